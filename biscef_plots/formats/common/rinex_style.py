"""Headers and epochs in the style of RINEX, which SCINTEX, GTEX and IONEX share.

Each header line has its content first, and ends with a label such as "MARKER NAME". An "event" is
an epoch line that is followed by header lines instead of observations.

In SCINTEX and GTEX, an epoch is a line with the time and a count, followed by that many records.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Ints, Times
from biscef_plots.data.receivers import Position, Receiver, is_same_receiver, known_position
from biscef_plots.errors import Notice, warn
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.flaws import LINES, Flaws
from biscef_plots.formats.common.text import LineError, Text, numbered_lines
from biscef_plots.physics.geometry import EARTH_RADIUS_KM, geodetic_position
from biscef_plots.physics.satellites import clean_svids, svid_of
from biscef_plots.physics.times import MIDNIGHT, TIME_SYSTEMS, TIME_TYPE, to_utc

END_OF_HEADER = "END OF HEADER"
_COMMON_LABELS = (
    "COMMENT",
    "DESCRIPTION",
    END_OF_HEADER,
    "PGM / RUN BY / DATE",
    "MARKER NAME",
    "OBSERVER / AGENCY",
    "REC # / TYPE / VERS",
    "APPROX POSITION XYZ",
    "POSITION LON LAT ALT",
    "POSITION LAT LON ALT",
    "TIME OF FIRST OBS",
)
_DEFAULT_TIME_SYSTEMS = {"R": "GLO", "C": "BDT", "B": "BDT"}
_UNIX_EPOCH = dt.datetime(1970, 1, 1)


class Labels:
    """The header labels of a format. A label is found at a line's end, in any column or spacing."""

    def __init__(self, *labels: str) -> None:
        self._labels = (*_COMMON_LABELS, *labels)
        spelled = (re.escape(label).replace(r"\ ", "[ _]*") for label in self._labels)
        spaced = (each.replace("[ _]*/[ _]*", "/").replace("/", " ?/ ?") for each in spelled)
        self._pattern = re.compile("|".join(f"({each})$" for each in spaced))

    def split(self, line: str) -> tuple[str, str]:
        """Return the line's label and the text before it, or "" and the whole line."""
        line = line.rstrip()
        # A label has up to 20 characters. Search a few more, to allow for extra spaces.
        match = self._pattern.search(line, max(0, len(line) - 26))
        if match is None or match.lastindex is None:
            return "", line
        return self._labels[match.lastindex - 1], line[: match.start()]


@dataclass
class Header:
    """A file's header lines. `records` maps each label to its lines' indices and contents."""

    text: Text
    records: dict[str, list[tuple[int, str]]] = field(default_factory=dict)
    end: int = 0  # the index of the first line after the header

    def content(self, label: str) -> str:
        """Return the content of the first line with this label, or "" if the label is absent."""
        return self.records[label][0][1] if label in self.records else ""

    def numbers(self, label: str, count: int) -> list[float] | None:
        """Return the first `count` numbers of the first line with this label.

        Return None if the line is absent or blank. A line with too few numbers raises a
        `LineError`.
        """
        if not self.content(label).strip():
            return None
        index, content = self.records[label][0]
        return self.text.numbers_in(index, split_numbers(content), count, label)


def split_numbers(content: str) -> list[str]:
    """Split text at spaces, and also before a sign that follows a digit, as in 87.5-180.0."""
    return re.sub(r"(?<=\d)(?=[-+])", " ", content).split()


def collect(text: Text, labels: Labels, start: int, stop: int) -> Header:
    """Return the lines from `start` as a `Header`, up to `stop` or to END OF HEADER."""
    header = Header(text, end=stop)
    for index in range(start, stop):
        label, content = labels.split(text.lines[index])
        header.records.setdefault(label, []).append((index, content))
        if label == END_OF_HEADER:
            header.end = index + 1
            break
    return header


def read_header(text: Text, labels: Labels) -> Header:
    """Return the file's header. Raise a `LineError` if END OF HEADER is missing."""
    header = collect(text, labels, 0, len(text.lines))
    if END_OF_HEADER not in header.records:
        raise text.error(len(text.lines), f"the file ends before {END_OF_HEADER}")
    return header


def read_event(header: Header, labels: Labels, index: int, count: int) -> Header:
    """Return the `count` header lines that follow the event at the line `index`.

    Raises:
        LineError: If the lines change the receiver's name or position, or if the file ends within
            them. A file whose last line is cut off may still be growing, and is no such error.
    """
    text = header.text
    if index + count >= len(text.lines) and not text.is_unterminated:
        raise text.error(index, f"the file ends within this event's {count} records")
    event = collect(text, labels, index + 1, min(index + 1 + count, len(text.lines)))
    before = receiver_of(header)
    after = Receiver(event.content("MARKER NAME").strip() or before.code, _position(event))
    if not is_same_receiver(before, after):
        raise text.error(index, "the receiver changes its name or site here; split the file")
    return event


def receiver_of(header: Header) -> Receiver:
    """Return the receiver that the header describes.

    Without a marker name, the code is the first four characters of the file's name.
    """
    agency = _second_field(header.content("OBSERVER / AGENCY"), 60)
    return Receiver(
        code=header.content("MARKER NAME").strip() or Path(header.text.source).name[:4],
        position=_position(header),
        agency=agency or _second_field(header.content("PGM / RUN BY / DATE"), 40),
        model=_second_field(header.content("REC # / TYPE / VERS"), 40),
    )


def _second_field(content: str, end: int) -> str:
    """Return the field from column 21 to column `end`, or "" if the line has lost its alignment."""
    value = content[20:end].strip() if len(content) >= 56 else ""
    return "" if value.lower() == "unknown" else value


def _position(header: Header) -> Position | None:
    if (lon_lat := header.numbers("POSITION LON LAT ALT", 2)) and any(lon_lat):
        return known_position(lon_lat[1], lon_lat[0])
    if (lat_lon := header.numbers("POSITION LAT LON ALT", 2)) and any(lat_lon):
        return known_position(lat_lon[0], lat_lon[1])
    xyz = header.numbers("APPROX POSITION XYZ", 3)
    # Accept only a position within 100 km of the Earth's surface. Files often have 0, 0, 0.
    if xyz and abs(np.hypot.reduce(xyz) / 1000 - EARTH_RADIUS_KM) < 100:
        return known_position(*geodetic_position(*xyz))
    return None


def full_year(year: float) -> int:
    """Return a year with its century. Two digits stand for 1980 to 2079."""
    if 0 <= year < 80:
        return int(year) + 2000
    if 80 <= year < 100:
        return int(year) + 1900
    return int(year)


def epoch_milliseconds(text: Text, index: int, fields: list[str]) -> int:
    """Return milliseconds since 1970 for six fields, from the year to the second.

    Hour 24 and second 60 are allowed. An invalid time raises a `LineError` for the line `index`.
    """
    milliseconds = milliseconds_of(text.numbers_in(index, fields, 6, "the epoch"))
    if milliseconds is None:
        raise text.error(index, f"{' '.join(fields[:6])!r} is not a date and time")
    return milliseconds


def milliseconds_of(fields: Sequence[str | bytes | float]) -> int | None:
    """Like `epoch_milliseconds`, but return None for an invalid time."""
    try:
        year, month, day, hour, minute, second = map(float, fields)
        midnight = dt.datetime(full_year(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    if not (0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61):
        return None
    seconds = (midnight - _UNIX_EPOCH).total_seconds() + hour * 3600 + minute * 60 + second
    return round(seconds * 1000)


def utc_of(header: Header, milliseconds: list[int] | Ints, letters: set[str]) -> Times:
    """Convert a file's epochs from milliseconds in its own time system to UTC.

    If the header names no time system, the constellations in `letters` imply it. If they imply
    several time systems, GPS time is assumed.
    """
    named = re.search(r"[A-Za-z]+", header.content("TIME OF FIRST OBS"))
    implied = {_DEFAULT_TIME_SYSTEMS.get(letter, "GPS") for letter in letters}
    if named:
        system = named[0].upper()
    elif len(implied) == 1:
        (system,) = implied
    else:
        system = "GPS"
    if system not in TIME_SYSTEMS:
        index = header.records["TIME OF FIRST OBS"][0][0]
        raise header.text.error(index, f"the time system {system!r} is unknown")
    return to_utc(np.array(milliseconds, np.int64).astype(TIME_TYPE), system)


def svids_of(source: str, codes: list[str]) -> Ints:
    """Return the SVIDs for satellite codes. A code without an SVID gives 0, with a warning."""
    svids = {code: svid_of(code) for code in set(codes)}
    if unknown := sorted(code for code, svid in svids.items() if not svid):
        warn(
            "unknown_satellites",
            "BiScEF has no SVID for {names}; their records get SVID 0",
            path=source,
            names=", ".join(unknown),
        )
    return clean_svids([svids[code] for code in codes])


def day_start_of(milliseconds: list[int] | Ints, utc: Times) -> np.timedelta64:
    """Return the offset from 00:00 UTC at which a day of the file's own time system starts.

    The two arguments are the same epochs, in the file's time system and in UTC.
    """
    if not len(utc):
        return MIDNIGHT
    start: np.timedelta64 = utc[0] - np.datetime64(int(milliseconds[0]), "ms")
    return start


def lines_of(content: Content) -> Text:
    """Return the file's lines. An overlong line is replaced by "…", which fails to parse."""
    text = numbered_lines(content.source, content.data)
    lines = [line if len(line) <= limits.MAX_LINE_LENGTH else "…" for line in text.lines]
    return replace(text, lines=lines)


class EpochWalk:
    """Goes through a file's epochs, in `epochs`, and counts the lines that cannot be used.

    The three groups of `pattern` are an epoch's time, its flag, and its number of records.
    """

    def __init__(self, header: Header, pattern: re.Pattern[str]) -> None:
        self._text, self._pattern = header.text, pattern
        self._first = header.end
        self._flaws = Flaws.of_file(header.text.source)

    def epochs(self) -> Iterator[tuple[re.Match[str], range]]:
        """Yield the match of each epoch line, and the indices of the epoch's lines.

        The indices run from the epoch line itself up to the next epoch line.
        """
        text = self._text
        start = self._first
        while start < len(text.lines):
            end = self._next_epoch(start + 1)
            match = self._epoch_on(start)
            if text.may_be_cut(start) and not (match and int(match[3]) == 0):
                text.warn_of_cut()
            elif match is None:
                self.leave_out(text.error(start, "an epoch line should be here"), end - start)
            else:
                yield match, range(start, end)
            start = end

    def _epoch_on(self, index: int) -> re.Match[str] | None:
        match = self._pattern.match(self._text.lines[index])
        # An epoch that marks an event, such as a new header, may leave its time blank. So the
        # digits of a damaged line could be mistaken for such an epoch's flag and count.
        if match and not match[1] and match.end(2) == match.start(3):
            return None
        return match

    def _next_epoch(self, start: int) -> int:
        end = len(self._text.lines)
        return next((index for index in range(start, end) if self._epoch_on(index)), end)

    def attempt(self, read_epoch: Callable[[], None], lines: range) -> None:
        """Call `read_epoch`. If it raises a `LineError`, count all `lines` as left out."""
        try:
            read_epoch()
        except LineError as error:
            self.leave_out(error, len(lines))

    def leave_out(self, error: LineError, count: int = 1) -> None:
        """Count `count` lines as left out because of `error`."""
        self._flaws.add(LINES, error.line, error.cause, count)

    def leave_out_surplus(self, surplus: range) -> None:
        """Count the lines between an epoch's last record and the next epoch as left out."""
        if not surplus:
            return
        if self._text.may_be_cut(surplus.start):
            self._text.warn_of_cut()
        else:
            error = self._text.error(surplus.start, "an epoch line should be here")
            self.leave_out(error, len(surplus))

    def findings(self) -> tuple[Notice, ...]:
        """Return findings about the lines that were left out.

        Raises:
            DataError: If more than half of the lines after the header were left out.
        """
        if 2 * self._flaws.counts[LINES] > len(self._text.lines) - self._first:
            raise self._flaws.refusal()
        return tuple(self._flaws.findings())
