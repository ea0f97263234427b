"""The types of what a site's store holds besides its records.

Every value is checked against these types when it is loaded. The fields' names are part of the
stored format.

Words that are used here:

- A "minute" is counted from 1970, and a "minute of the day" from that day's 00:00 UTC.
- A receiver-day's "numbers" are its counts, faults and levels. See `Numbers`.
- A day is "in progress" while more records are expected. Its minutes that should have records
  already are "due".
- A "sheet" is the overview of a receiver's day, and a "strip" is its small bar chart.
- An "index" is a variable that measures disturbance, such as S4. A "spell" is a run of disturbed
  minutes. A "level" or "class" is one of unknown, quiet, weak, moderate and severe.
"""

from typing import Annotated

from msgspec import Meta, Struct, field

from biscef_plots.data.receivers import Position
from biscef_plots.statistics.spells import PEAK_BYTES, Spell

FORMAT_VERSION = 5

Stamp = tuple[int, int]  # a file's size, and its time of change in nanoseconds
Periods = list[tuple[int, int]]  # the first minute of each period, and the minute after its last
# A class, from unknown to severe, for each minute of a day, as `levels.as_text` writes them.
Classes = Annotated[str, Meta(pattern=r"^([uqwms]\d{1,4})*$")]
# A relative path. The pattern makes sure that it cannot lead out of its folder.
FileName = Annotated[str, Meta(pattern=r"^(?!/|.*\.\.)[^\\:]*$")]


class RecordFile(Struct, frozen=True):
    """What is known of the file with one receiver's records of one day."""

    stamp: Stamp
    digest: str  # of its content
    first: int  # the times of the first and the last record, in milliseconds since 1970
    last: int
    position: Position | None
    count: int  # of its records

    def is_less_than(self, earlier: "RecordFile | None") -> bool:
        """Return whether an earlier version of the file had more records."""
        return earlier is not None and self.count < earlier.count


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
    stuck: Periods = []  # the minutes of the day in which it only repeated its earlier values
    notes: list[str] = []  # sentences for the day's page, on what the numbers lack
    has_details: bool = True  # False if `peaks` is unknown, and `judged` is only an estimate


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
    size: int = 0  # of all its files, in bytes; it shows if others have replaced them. 0 is unknown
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
    strip_shows_second: bool = False  # the second most disturbed satellite, also of S4
    bands_show_means: bool = False  # and not each cell's highest value


class StoredReceiver(Struct):
    """All that the site remembers of one receiver's day."""

    records: RecordFile | None = None
    content: str = ""  # the digest of its records, which stays when they are deleted
    signature: str = ""  # a digest of all that the numbers were made from
    tried: str = ""  # the latest such digest, which differs if the numbers were kept frozen
    is_frozen: bool = False  # the store lacks records that the numbers were made from
    counted_with: str = "{}"  # the filters of `numbers.records`, as the keywords of `select`
    uncounted: int = 0  # the records that have come since it was frozen, and are too few
    rivals_until: int = 0  # the last minute for which two files disagreed, or 0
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
    # Sentences on how the search differed from today's. Such a day is never called quiet.
    caveat: str = ""


class StoredDay(Struct):
    """All that the site remembers of one day."""

    receivers: dict[str, StoredReceiver] = {}
    options: str = ""  # those that the day was last made with, in words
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
    """Records that are not used, since their times lay far in the future when they arrived."""

    code: str
    marks: bytes  # a fingerprint of each record, from `wrong_times.marks_of`
    last: int  # the last minute of the records' wrong times
    noted: int  # the minute in which the records arrived
    file: FileName = ""  # where in the store they are kept; moving that file away frees them

    def __post_init__(self) -> None:
        if len(self.marks) % 8:
            raise ValueError("the marks are cut off")


class StoredSite(Struct):
    """The part of the store that belongs to no single day."""

    set_aside: list[SetAside] = []
    receivers: set[str] = set()  # the codes of all receivers that the site has had
    variables: set[str] = set()  # any that the options have named, and that are not standard
    positions: dict[str, Position] = {}  # the user's latest, of receivers whose files have none
    options: str = ""  # a digest of those of the latest run
    has_been_live: bool = False  # some run has found data that was less than a day old
    # For each RINEX station's code, the monument (antenna) that uses the code without added digits.
    first_monuments: dict[str, str] = {}
    format: int = FORMAT_VERSION


class Holding(Struct, frozen=True):
    """What an input file holds of one receiver. Few files hold more than one receiver."""

    code: str  # from the file's content or from its name
    naming_file: str  # the file's name, if the code comes from that name
    has_position: bool
    dates: list[str]
    needs_orbits: bool


class InputFile(Struct, omit_defaults=True):
    """An input file, and the version of it that has been delivered."""

    holdings: list[Holding] = []
    stamp: Stamp = (0, 0)  # by default, a stamp that no file has
    codes: list[str] = []  # the receivers whose records were stored
    orbits: dict[str, Stamp] = {}  # the files of orbits that it was read with
    doubted: Stamp | None = None  # the stamp of a later version that seemed unfinished


class Ledger(Struct):
    """The input files that the site has seen."""

    files: dict[str, InputFile] = {}  # by path
    orbits: list[str] = []  # the paths of the navigation files
    newest: int = 0  # the last minute of any file
    format: int = FORMAT_VERSION
