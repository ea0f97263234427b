"""The types of a site's memory. Every value is checked against them when it is loaded.

A "minute" is counted from 1970, and a "minute of the day" from that day's 00:00 UTC.
"""

from typing import Annotated

from msgspec import Meta, Struct, field

from biscef_plots.base.choices import StoredS4
from biscef_plots.receivers import Position
from biscef_plots.statistics.spells import PEAK_BYTES, Spell

FORMAT_VERSION = 4

Stamp = tuple[int, int]  # a file's size, and its time of change in nanoseconds
Periods = list[tuple[int, int]]  # the first minute of each period, and the minute after its last
Classes = Annotated[str, Meta(pattern=r"^([uqwms]\d{1,4})*$")]  # as `levels.as_text` writes them
FileName = Annotated[str, Meta(pattern=r"^(?!/|.*\.\.)[^\\:]*$")]  # which cannot leave its folder


class Source(Struct, frozen=True):
    """One version of an input file, as far as it holds records of one receiver's day."""

    path: str
    stamp: Stamp
    first: int  # the times of those records, in milliseconds since 1970
    last: int
    last_date: str  # of the whole file
    set_aside: int = 0  # how many of the file's records have a wrong time, and are not used
    is_gone: bool = False  # the file has been deleted or changed
    rival: str = ""  # another file that gives other values under the same receiver's code

    def overlaps(self, other: "Source") -> bool:
        """Whether the two sources' periods have any time in common."""
        return self.first <= other.last and other.first <= self.last


class ReadWith(Struct, frozen=True):
    """The user's options for reading a receiver's files, from the latest run that named one."""

    position: Position | None = None
    shell_height: float | None = None
    s4: StoredS4 = "auto"
    navigation: dict[str, Stamp] = {}  # the files of orbits, by path
    monument: str = ""  # the digits that are added to a RINEX station's code


class MadeWith(Struct, frozen=True):
    """The user's options for a day's numbers and figures."""

    selection: str  # the keywords of `select`, as JSON
    variable: str | None
    threshold: float | None


class Counts(Struct, frozen=True):
    """How many measurements there are, and how many of them are above the threshold."""

    measurements: int
    above: int


class Activity(Struct, frozen=True):
    """How much of one variable was above a threshold."""

    variable: str
    unit: str
    threshold: float
    measured: Counts
    clock_free: Counts | None = None  # for sigma-phi, if its noise was removed
    denoised: Counts | None = None  # for another index, if its noise was removed


class Health(Struct, frozen=True):
    """A receiver's gaps and faults, over the whole day from 00 to 24 UTC."""

    index_minutes: dict[str, float]  # for each index, the minutes with a measurement
    gaps: int
    noisy_minutes: float | None
    lock_losses: int | None
    interference: list[int] | None = None  # this and all below are the fields of `Faults`
    unheld: list[str] = []
    weak: dict[str, float] = {}
    multipath: int = 0


class Peaks(Struct, frozen=True):
    """A receiver's part of the events: its satellites' values in its disturbed minutes."""

    variable: str
    threshold: float
    rows: bytes

    def __post_init__(self) -> None:
        if len(self.rows) % PEAK_BYTES:
            raise ValueError("the peaks are cut off")


class Numbers(Struct, frozen=True):
    """All that the tables, the pages and the status need of one receiver's day."""

    records: int
    measured_minutes: float  # in which a selected satellite gave any measurement
    selection: str  # in words
    recorded: Periods  # the minutes of the day that have any record
    constellations: str = ""  # the letters of all records
    position: Position | None = None
    last: str | None = None  # the time of the last record with any measurement
    activity: Activity | None = None
    health: Health | None = None
    levels: Classes = ""
    judged: dict[str, Periods] = {}  # for each index, the minutes of the day that have a level
    is_equatorial: bool = False
    is_blind: bool = False  # the removal of noise left hardly any sigma-phi
    is_clock_free: bool = False
    untreated: list[str] = []  # the indices whose noise was to be removed, and could not be
    unchecked: int = 0  # strong values of S4, from 20° up, that no second frequency could check
    peaks: list[Peaks] = []  # above the threshold of events
    weak_peaks: list[Peaks] = []  # above the weak threshold, unless the receiver has an event
    notes: list[str] = []
    written_in: int = FORMAT_VERSION  # earlier formats lack the fields that have a default


class Due(Struct, frozen=True):
    """How many minutes of a day in progress should have records, and if the receiver is late."""

    until: int
    is_late: bool = False


class Band(Struct, frozen=True):
    """A picture from 00 to 24 UTC without labels, which the page writes beside it."""

    name: str
    label: str
    file: FileName
    ticks: dict[str, float]  # each label's height, from 0 to 1


class Scrubber(Struct, frozen=True):
    """The files of the map to scrub, and the map's size in pixels."""

    base: FileName
    names: FileName
    records: FileName
    width: int
    height: int
    keograms: list[Band]  # one for each variable
    series: list[Band]
    footer: str


class Drawn(Struct):
    """A group of figures that are drawn together."""

    files: list[FileName] = []  # relative to the day's folder
    signature: str = ""  # a digest of what they show; empty while they are being redrawn
    receivers: dict[str, str] = {}  # for each receiver in them, the signature of its numbers
    version: str = ""  # a digest of what a page shows of them, so that browsers drop the old
    notes: list[str] = []
    until: int | None = None  # on a day in progress: the minutes that were due
    overview_until: int | None = None  # likewise: the minutes that the sheet or the map shows
    strip: FileName | None = None
    scrubber: Scrubber | None = None
    written_in: int = FORMAT_VERSION


class StoredReceiver(Struct):
    """One receiver's day."""

    sources: list[Source] = []
    read_with: ReadWith = field(default_factory=ReadWith)
    records: FileName = ""  # the file of its kept records, as long as there is one
    arrived: int = 0  # the minute in which its latest file came
    signature: str = ""  # a digest of all that the numbers were made from
    numbers: Numbers | None = None  # None without any record
    due: Due | None = None  # None once the day is over
    is_left_out: bool = False  # of the day's events and network figures, by the user's options
    figures: dict[str, Drawn] = {}  # by kind: "sheet" or "plots"


class DayEvents(Struct, frozen=True):
    """What a search of one day has found at all receivers together."""

    searched: list[str] = []  # the variables
    spells: list[Spell] = []  # the events, and what may be part of one across midnight
    weak: list[Spell] = []  # like `spells` for the weak threshold, on a day without events
    is_clock_free: bool = False
    is_blind: bool = False
    judged_minutes: int = 0  # only of an earlier release, which did not store which minutes
    written_in: int = FORMAT_VERSION


class StoredDay(Struct):
    """One day of the site."""

    receivers: dict[str, StoredReceiver] = {}
    made_with: MadeWith | None = None  # None if an earlier release made the day
    until: int | None = None  # on a day in progress: how many of its minutes are due
    events: DayEvents = field(default_factory=DayEvents)
    inherited: DayEvents | None = None  # at receivers whose numbers an earlier release made
    figures: dict[str, Drawn] = {}  # by kind: "network" or "frames"
    format: int = FORMAT_VERSION

    @property
    def numbers(self) -> dict[str, Numbers]:
        """The numbers of each receiver that has records, by code."""
        return {code: each.numbers for code, each in sorted(self.receivers.items()) if each.numbers}

    @property
    def network(self) -> dict[str, Numbers]:
        """The numbers of the receivers that count for the day's events and network figures."""
        return {
            code: each
            for code, each in self.numbers.items()
            if not self.receivers[code].is_left_out
        }


class SetAside(Struct, frozen=True):
    """Records that were stamped well after their arrival, by a clock that is ahead."""

    code: str
    marks: bytes  # of each record, as `wrong_times.marks_of` gives them
    first: int  # the minutes that they are stamped with
    last: int
    noted: int  # the minute in which they arrived

    def __post_init__(self) -> None:
        if len(self.marks) % 8:
            raise ValueError("the marks are cut off")


class StoredSite(Struct):
    """What belongs to no single day."""

    set_aside: list[SetAside] = []
    left_out: dict[str, set[str]] = {}  # by receiver, the dates on which it `is_left_out`
    has_been_live: bool = False  # some run has found data that was less than a day old
    first_monuments: dict[str, str] = {}  # by a RINEX site's code, the monument that goes by it
    format: int = FORMAT_VERSION
