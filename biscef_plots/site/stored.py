"""The types of a quick-look site's memory, which is what the site stores between runs.

Every value is checked against these types when it is loaded. The fields' names are part of the
stored format.

Words that are used here:

- A "minute" is counted from 1970, and a "minute of the day" from that day's 00:00 UTC.
- A receiver-day's "numbers" are its counts, faults and levels. See `Numbers`.
- "Kept records" are the site's own copy of a recent receiver-day's records.
- A "signature" is a digest of all that something was made from. If the signature would be different
  now, that thing is out of date.
- A day is "in progress" while more records are expected. Its minutes that should have records
  already are "due".
- A "sheet" is the overview of a receiver's day, and a "strip" is its small bar chart.

An "index" is a variable that measures disturbance, such as S4. A "spell" is a run of disturbed
minutes. A "level" or "class" is one of unknown, quiet, weak, moderate and severe.
"""

from typing import Annotated

from msgspec import Meta, Struct, field

from biscef_plots.base.choices import StoredS4
from biscef_plots.data.receivers import Position
from biscef_plots.statistics.spells import PEAK_BYTES, Spell

FORMAT_VERSION = 4

Stamp = tuple[int, int]  # a file's size, and its time of change in nanoseconds
Periods = list[tuple[int, int]]  # the first minute of each period, and the minute after its last
# A class, from unknown to severe, for each minute of a day, as `levels.as_text` writes them.
Classes = Annotated[str, Meta(pattern=r"^([uqwms]\d{1,4})*$")]
# A relative path. The pattern makes sure that it cannot lead out of its folder.
FileName = Annotated[str, Meta(pattern=r"^(?!/|.*\.\.)[^\\:]*$")]


class Source(Struct, frozen=True):
    """One version of an input file, and the period of its records in one receiver's day."""

    path: str
    stamp: Stamp
    first: int  # the times of the day's first and last record, in milliseconds since 1970
    last: int
    last_date: str  # the last date on which the file has any records
    set_aside: int = 0  # how many of the file's records have a wrong time, and are not used
    is_gone: bool = False  # the file has been deleted or changed
    rival: str = ""  # another file that gives other values under the same receiver's code

    def overlaps(self, other: "Source") -> bool:
        """Return whether the two sources' periods have any time in common."""
        return self.first <= other.last and other.first <= self.last


class ReadWith(Struct, frozen=True):
    """The user's options for reading a receiver's files, from the latest run that gave them."""

    position: Position | None = None
    shell_height: float | None = None
    s4: StoredS4 = "auto"
    navigation: dict[str, Stamp] = {}  # the files of satellite orbits, by path
    monument: str = ""  # the antenna's digits, which are added to a RINEX station's code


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
    """How many of a variable's values were above a threshold, with and without noise."""

    variable: str
    unit: str
    threshold: float
    measured: Counts  # as the receiver's sheet shows them
    clock_free: Counts | None = None  # for sigma-phi, if its noise was removed
    denoised: Counts | None = None  # for another index, if its noise was removed
    with_noise: Counts | None = None  # if no noise was removed
    # The filters of the three counts above, in words. It is empty if an earlier release made them,
    # with the filters of `measured`.
    selection: str = ""

    @property
    def of_ionosphere(self) -> Counts:
        """The counts that the pages and the plain columns of summary.csv show."""
        return self.clock_free or self.denoised or self.with_noise or self.measured


class Health(Struct, frozen=True):
    """A receiver's gaps and faults, over the whole day from 00 to 24 UTC."""

    index_minutes: dict[str, float]  # for each index, the minutes with a measurement
    gaps: int
    noisy_minutes: float | None
    lock_losses: int | None
    # This field and the following ones are those of `Faults`.
    interference: list[int] | None = None
    unheld: list[str] = []  # the satellites on which lock is lost very often
    weak: dict[str, float] = {}  # for each weak signal, its strength in dB relative to signal 1
    multipath: int = 0  # the number of S4 values that come from reflections


class Peaks(Struct, frozen=True):
    """A receiver's values above the threshold in its disturbed minutes. Events are made of them."""

    variable: str
    threshold: float
    rows: bytes  # the bytes of an array of `statistics.spells.Peaks`

    def __post_init__(self) -> None:
        if len(self.rows) % PEAK_BYTES:
            raise ValueError("the peaks are cut off")


class Numbers(Struct, frozen=True):
    """All that the tables, the pages and the status need of one receiver's day."""

    records: int
    measured_minutes: float  # in which a selected satellite gave any measurement
    selection: str  # the selection, in words
    recorded: Periods  # the minutes of the day that have any record
    constellations: str = ""  # the letters of the constellations that have any record
    position: Position | None = None
    last: str | None = None  # the time of the last record with any measurement
    activity: Activity | None = None
    health: Health | None = None
    levels: Classes = ""  # for each minute, the highest class of any index
    judged: dict[str, Periods] = {}  # for each index, the minutes of the day that have a level
    is_equatorial: bool = False
    is_blind: bool = False  # the removal of noise left hardly any sigma-phi
    is_clock_free: bool = False  # clock noise was removed
    untreated: list[str] = []  # the indices whose noise was to be removed, and could not be
    unchecked: int = 0  # strong values of S4 that no second frequency could check
    peaks: list[Peaks] = []  # above the threshold of events
    weak_peaks: list[Peaks] = []  # above the weak threshold, unless the receiver has an event
    notes: list[str] = []  # the warnings that were given when the numbers were made
    # The format in which the numbers were made. Earlier formats lack the fields with a default.
    written_in: int = FORMAT_VERSION


class Due(Struct, frozen=True):
    """How many minutes of a day in progress are due, and whether the receiver is late."""

    until: int
    is_late: bool = False


class Band(Struct, frozen=True):
    """A picture of a keogram or a series from 00 to 24 UTC. The page writes its labels."""

    name: str
    label: str
    file: FileName
    ticks: dict[str, float]  # each label's height, from 0 to 1


class Scrubber(Struct, frozen=True):
    """The files of a day's interactive map, and the map's size in pixels."""

    base: FileName  # the picture of the empty map
    names: FileName  # a transparent picture of the receivers and their names
    records: FileName  # a script with the records, which the browser draws as dots
    width: int
    height: int
    keograms: list[Band]  # one for each variable
    series: list[Band]
    footer: str


class Drawn(Struct):
    """The files of a group of figures that are drawn together, and what they were drawn from."""

    files: list[FileName] = []  # relative to the day's folder
    signature: str = ""  # a digest of what the figures show; empty while they are being redrawn
    receivers: dict[str, str] = {}  # for each receiver shown, the signature of its numbers
    # A digest of the files that a page shows. It is added to their addresses, so that browsers do
    # not show an old copy.
    version: str = ""
    notes: list[str] = []
    until: int | None = None  # on a day in progress: the minutes that were due
    # On a day in progress: the minutes that the sheet or the day's map shows. It may be less than
    # `until`, since those figures are not redrawn in every run.
    overview_until: int | None = None
    strip: FileName | None = None
    scrubber: Scrubber | None = None
    written_in: int = FORMAT_VERSION


class StoredReceiver(Struct):
    """All that the site remembers of one receiver's day."""

    sources: list[Source] = []
    read_with: ReadWith = field(default_factory=ReadWith)
    records: FileName = ""  # the file of the kept records; empty if they are not kept
    arrived: int = 0  # the minute in which the latest file came
    signature: str = ""  # a digest of all that the numbers were made from
    numbers: Numbers | None = None  # None without any record
    due: Due | None = None  # None once the day is over
    # Whether the user's options leave the receiver out of the day's events and network figures.
    is_left_out: bool = False
    figures: dict[str, Drawn] = {}  # by kind: "sheet" or "plots"


class DayEvents(Struct, frozen=True):
    """The events of one day, found in the numbers of all receivers together."""

    searched: list[str] = []  # the variables that were searched
    # The events, and any shorter spells near midnight, which may be part of an event that crosses
    # midnight.
    spells: list[Spell] = []
    weak: list[Spell] = []  # like `spells` for the weak threshold, on a day without events
    is_clock_free: bool = False  # clock noise was removed at all receivers
    is_blind: bool = False  # at some receiver, the removal of noise left hardly any sigma-phi
    # The number of minutes that have a level. It is set only for a day from an earlier release,
    # which did not store which minutes those were.
    judged_minutes: int = 0
    written_in: int = FORMAT_VERSION


class StoredDay(Struct):
    """All that the site remembers of one day."""

    receivers: dict[str, StoredReceiver] = {}
    made_with: MadeWith | None = None  # None if an earlier release made the day
    until: int | None = None  # on a day in progress: how many of its minutes are due
    events: DayEvents = field(default_factory=DayEvents)
    # The events that an earlier release found, at receivers whose numbers have not been made again.
    inherited: DayEvents | None = None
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
    """Records that are never used, since their times were in the future when they arrived."""

    code: str
    marks: bytes  # a fingerprint of each record, from `wrong_times.marks_of`
    first: int  # the first and the last minute of the records' wrong times
    last: int
    noted: int  # the minute in which the records arrived

    def __post_init__(self) -> None:
        if len(self.marks) % 8:
            raise ValueError("the marks are cut off")


class StoredSite(Struct):
    """The part of the memory that belongs to no single day."""

    set_aside: list[SetAside] = []
    left_out: dict[str, set[str]] = {}  # by receiver, the dates on which it `is_left_out`
    has_been_live: bool = False  # some run has found data that was less than a day old
    # For each RINEX station's code, the monument (antenna) that uses the code without added digits.
    first_monuments: dict[str, str] = {}
    format: int = FORMAT_VERSION
