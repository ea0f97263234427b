"""Grouping of an observation file's lines into epochs. Damaged epochs are logged and skipped.

The "waiting" lines are those that have been read from the file, but not yet used. An "event" is an
epoch line with a flag from 2 to 5, which is followed by header lines instead of observations.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from biscef_plots.errors import DataError
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.flaws import END, EPOCHS, HEADER, LINES
from biscef_plots.formats.common.rinex_style import END_OF_HEADER, Header
from biscef_plots.formats.rinex.header import (
    LABELS,
    TYPES_2,
    TYPES_3,
    VERSION,
    Types,
    scales_of,
    types_of,
    version_of,
)
from biscef_plots.formats.rinex.lines import Lines

_TIME = rb"((?: +\d{1,4}){5} *\d{0,2}\.\d+)"
_EPOCH_3 = re.compile(rb">(?:" + _TIME + rb")? +([0-6])(  \d| \d\d|\d{3})")
_EPOCH_2 = re.compile(rb"(?:" + _TIME + rb"| {26})  ([0-6])(  \d| \d\d|\d{3})")
_OBSERVATIONS = re.compile(rb"(?: {14}..)*[ \d-]{10}\.\d{3}")
# Values of an epoch line's flag.
_POWER_FAILURE, _EVENTS, _SLIP_RECORDS = 1, range(2, 6), 6
_SATELLITES_A_LINE, _TYPES_A_LINE = 12, 5
_MOST_HEADER_LINES = 2000


@dataclass
class Batch:
    """A run of complete epochs that share their observation types.

    Each row is a satellite's code followed by all its fields, as one line of RINEX 3 has them.
    """

    types: Types
    rows: list[bytes] = field(default_factory=list)
    places: list[int] = field(default_factory=list)  # each row's index among the waiting lines
    counts: list[int] = field(default_factory=list)  # the number of rows in each epoch
    times: list[int] = field(default_factory=list)  # of each epoch, in milliseconds
    after_failure: list[bool] = field(default_factory=list)  # whether a power failure preceded it
    end: int = 0  # the number of waiting lines that the batch covers


@dataclass(frozen=True)
class _EpochRows:
    """The rows that follow an epoch line, and the index of the line after them.

    `rows` is None if the lines do not match the number of satellites that the epoch announces.
    """

    end: int
    rows: list[bytes] | None = None
    places: list[int] = field(default_factory=list)


class EpochFinder:
    """Splits the lines after the header into batches of epochs."""

    def __init__(self, lines: Lines, header: Header) -> None:
        self._lines, self._header = lines, header
        self._version = version_of(header)
        self.is_version_2 = self._version < 3
        self._pattern = _EPOCH_2 if self.is_version_2 else _EPOCH_3
        self._types = types_of(header, self._version, lines.flaws)
        self._is_at_end = False  # no further lines will come
        self._has_stopped = False  # the rest of the file does not match the header
        self.lost_lines = 0
        if not self._types:
            raise lines.error(-1, "the header lists no observation types")

    def batches(self) -> Iterator[Batch]:
        """Yield batches until the file ends. Observation types change only between batches."""
        lines = self._lines
        while not self._has_stopped:
            batch = Batch(self._types)
            while batch.types is self._types and (end := self._epoch(batch, batch.end)):
                batch.end = end
            yield batch
            lines.use(batch.end)
            if not (batch.end or lines.more() or lines.finish_last_line()):
                if self._is_at_end:
                    return
                self._is_at_end = True

    def _epoch(self, batch: Batch, start: int) -> int | None:
        """Add the epoch at the line `start` to the batch, and return the index of the next line.

        Events and damaged lines are handled without adding an epoch. Return None if more lines are
        needed, or if reading has stopped.
        """
        waiting = self._lines.waiting
        if start >= len(waiting) or self._has_stopped:
            return None
        if not waiting[start].strip():
            return start + 1
        match = self._pattern.match(waiting[start])
        if match is None:
            return self._no_epoch(start)
        flag, count = int(match[2]), int(match[3])
        if flag in _EVENTS:
            return self._event(start, count)
        found = (
            self._rows_of_version_2(start, count)
            if self.is_version_2
            else self._rows_of_version_3(start, count)
        )
        if found is None:
            return None
        time = _milliseconds(match)
        if found.rows is None:
            self._lose(EPOCHS, start, found.end, f"the epoch does not have its {count} satellites")
        elif time is None:
            self._lose(EPOCHS, start, found.end, "the epoch is not a date and time")
        elif flag != _SLIP_RECORDS:
            batch.rows += found.rows
            batch.places += found.places
            batch.counts.append(count)
            batch.after_failure.append(flag == _POWER_FAILURE)
            batch.times.append(time)
        return found.end

    def _lose(self, kind: str, start: int, end: int, cause: str) -> None:
        """Log the lines from `start` to `end` as lost."""
        self.lost_lines += end - start
        self._lines.note(kind, start, cause, end - start if kind == LINES else 1)

    def _next_start(self, first: int, stop: int | None = None) -> int | None:
        """Return the index of the next line that starts an epoch or a header, or None."""
        waiting = self._lines.waiting
        for index in range(first, len(waiting) if stop is None else min(stop, len(waiting))):
            if self._pattern.match(waiting[index]) or VERSION.encode() in waiting[index]:
                return index
        return None

    def _no_epoch(self, start: int) -> int | None:
        """Skip lines up to the next epoch, or handle a header. Return where to continue."""
        if VERSION.encode() in self._lines.waiting[start]:
            return self._second_header(start)
        end = self._next_start(start + 1) or len(self._lines.waiting)
        self._lose(LINES, start, end, "an epoch line should be here")
        return end

    def _second_header(self, start: int) -> int | None:
        """Handle a further header, as in files joined with `cat`. Return where to continue."""
        lines = self._lines.waiting[start : start + _MOST_HEADER_LINES]
        length = next((n for n, line in enumerate(lines, 1) if END_OF_HEADER.encode() in line), 0)
        if not length and len(lines) < _MOST_HEADER_LINES:
            return None
        with contextlib.suppress(DataError):
            header = rinex_style.read_header(self._lines.text(start, start + length), LABELS)
            is_alike = (version_of(header) < 3) == self.is_version_2
            if is_alike and scales_of(header) == scales_of(self._header):
                self._version = version_of(header)
                self._lines.note(HEADER, start, "another header starts here, as in joined files")
                return self._header_lines(start, start + length)
        return self._stop(start, "another header starts here, and does not fit the first")

    def _event(self, start: int, count: int) -> int | None:
        end = self._next_start(start + 1, start + 1 + count) or start + 1 + count
        return None if end > len(self._lines.waiting) else self._header_lines(start, end)

    def _header_lines(self, start: int, end: int) -> int | None:
        """Apply the lines of an event or of a further header, and return where to continue."""
        header = Header(self._lines.text(start, end), self._header.records)
        try:
            event = rinex_style.read_event(header, LABELS, 0, end - start - 1)
            if event.records.keys() & {TYPES_2, TYPES_3}:
                self._types = self._types | types_of(event, self._version, self._lines.flaws)
        except DataError:
            return self._stop(start, "the receiver, its site or its types change here")
        return end

    def _stop(self, start: int, cause: str) -> int:
        self._lines.note(END, start, f"{cause}; the rest is left out, so split the file")
        self._has_stopped = True
        return start

    def _rows_of_version_3(self, start: int, count: int) -> _EpochRows | None:
        """Return the rows of an epoch in RINEX 3 or 4, or None if more lines are needed."""
        waiting = self._lines.waiting
        rows = waiting[start + 1 : start + 1 + count]
        if len(rows) == count and min(rows, default=b"A") >= b"A":  # all start with a letter
            end = start + 1 + count
            return _EpochRows(end, rows, list(range(start + 1, end)))

        places: list[int] = []
        end = start + 1
        while len(places) < count:
            if end == len(waiting):
                return None
            line = waiting[end]
            if line.startswith(b">") or (line.startswith(b"  ") and VERSION.encode() in line):
                return _EpochRows(end)
            if line and not line.isspace():
                places.append(end)
            end += 1
        return _EpochRows(end, [waiting[n] for n in places], places)

    def _rows_of_version_2(self, start: int, count: int) -> _EpochRows | None:
        """Return the rows of an epoch in RINEX 2, or None if more lines are needed.

        A line of observations does not name its satellite. Only the order of the lines shows the
        satellite, so the epoch must have exactly the expected number of lines.
        """
        waiting = self._lines.waiting
        first = start + max(math.ceil(count / _SATELLITES_A_LINE), 1)
        height = max(math.ceil(len(self._types["G"]) / _TYPES_A_LINE), 1)
        end = first + count * height
        # The next epoch should start at `end`. If it does not, look for missing or extra lines.
        if end >= len(waiting) or not self._pattern.match(waiting[end]):
            if early := self._next_start(start + 1, end):
                return _EpochRows(early)
            if end > len(waiting) or (end == len(waiting) and not self._is_at_end):
                return None
            if end < len(waiting) and _OBSERVATIONS.match(waiting[end]):
                return _EpochRows(self._next_start(end) or end)
        # Join each satellite's code and lines into one row.
        codes = b"".join(line[32:68].ljust(36) for line in waiting[start:first])
        padded = [line[:80].ljust(80) for line in waiting[first:end]]
        rows = [
            codes[3 * n : 3 * n + 3] + b"".join(padded[n * height : (n + 1) * height])
            for n in range(count)
        ]
        return _EpochRows(end, rows, list(range(first, end, height)))


def _milliseconds(epoch: re.Match[bytes]) -> int | None:
    return rinex_style.milliseconds_of((epoch[1] or b"").split())


def epochs_among(lines: list[bytes], *, is_version_2: bool) -> list[int]:
    """Return the times, in milliseconds, of the lines that look like epochs of observations."""
    if is_version_2:  # only a line of observations has a decimal point in column 11
        matches = [_EPOCH_2.match(line) for line in lines if line[10:11] != b"."]
    else:
        matches = [_EPOCH_3.match(line) for line in lines if line[:1] == b">"]
    times = (_milliseconds(match) for match in matches if match and int(match[2]) <= _POWER_FAILURE)
    return [time for time in times if time is not None]
