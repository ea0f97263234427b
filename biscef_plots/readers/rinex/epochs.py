"""Where the epochs are among an observation file's lines, and which of them are used."""

import contextlib
import itertools
import math
import re
from dataclasses import dataclass, field

from biscef_plots.errors import DataError
from biscef_plots.readers.common import rinex_style
from biscef_plots.readers.common.rinex_style import Header
from biscef_plots.readers.common.text import Text
from biscef_plots.readers.rinex.header import LABELS, TYPES_2, TYPES_3, Types, types_of
from biscef_plots.readers.rinex.lines import Lines

STEP = 30_000  # milliseconds; of a faster file, one epoch in each such step is used
_JITTER = 5  # milliseconds by which an unsteered clock may miss the second
_TIME = rb"((?: +\d{1,4}){5} *\d{0,2}\.\d+)"
_EPOCH_3 = re.compile(rb">(?:" + _TIME + rb")? +([0-6])([ \d]{2}\d)")
_EPOCH_2 = re.compile(rb"(?:" + _TIME + rb"| {26})  ([0-6])([ \d]{2}\d)")
_POWER_FAILURE, _EVENTS, _SLIP_RECORDS = 1, range(2, 6), 6
_SATELLITES_A_LINE, _TYPES_A_LINE = 12, 5


@dataclass
class Batch:
    """Whole epochs. A row is a satellite's code and all its fields, as version 3 writes them."""

    types: Types
    rows: list[bytes] = field(default_factory=list)
    places: list[int] = field(default_factory=list)  # each row's index among the waiting lines
    counts: list[int] = field(default_factory=list)  # this and the rest are by epoch
    times: list[int] = field(default_factory=list)
    is_used: list[bool] = field(default_factory=list)
    after_failure: list[bool] = field(default_factory=list)
    end: int = 0  # the number of lines that it took


class EpochFinder:
    """Takes batch after batch from the lines after the header."""

    def __init__(self, lines: Lines, header: Header, version: float) -> None:
        self._lines, self._header = lines, header
        self.is_version_2 = version < 3
        self._types = types_of(header)
        self._last_step: int | None = None
        if not self._types:
            raise lines.error(-1, "the header lists no observation types")

    def batch(self) -> Batch:
        """The whole epochs among the waiting lines, up to any change of the types."""
        batch = Batch(self._types)
        while batch.types is self._types and (end := self._epoch(batch, batch.end)):
            batch.end = end
        return batch

    def _epoch(self, batch: Batch, start: int) -> int | None:
        """Enter the epoch on this line, and return where it ends; None if it is not whole."""
        waiting = self._lines.waiting
        if start >= len(waiting):
            return None
        if not waiting[start].strip():
            return start + 1
        match = (_EPOCH_2 if self.is_version_2 else _EPOCH_3).match(waiting[start])
        if match is None or not match[3].strip().isdigit():
            raise self._lines.error(start, "an epoch line should be here")
        flag, count = int(match[2]), int(match[3])
        if flag in _EVENTS:
            return self._event(start, count)
        found = self._rows_2(start, count) if self.is_version_2 else self._rows_3(start, count)
        if found is None:
            return None
        rows, places, end = found
        if flag != _SLIP_RECORDS:
            batch.rows += rows
            batch.places += places
            batch.counts.append(count)
            batch.after_failure.append(flag == _POWER_FAILURE)
            self._enter_time(batch, start, match[1] or b"")
        return end

    def _enter_time(self, batch: Batch, index: int, stamp: bytes) -> None:
        text = Text(self._lines.source, [""], [self._lines.first + index], is_unterminated=False)
        time = rinex_style.epoch_milliseconds(text, 0, stamp.decode().split())
        if abs(time - round(time, -3)) <= _JITTER:
            time = round(time, -3)
        batch.times.append(time)
        batch.is_used.append(time // STEP != self._last_step)
        self._last_step = time // STEP

    def _event(self, start: int, count: int) -> int | None:
        end = start + 1 + count
        if end > len(self._lines.waiting):
            return None
        header = Header(self._lines.text(start, end), self._header.records)
        event = rinex_style.read_event(header, LABELS, 0, count)
        if event.records.keys() & {TYPES_2, TYPES_3}:
            self._types = self._types | types_of(event)
        return end

    def _rows_3(self, start: int, count: int) -> tuple[list[bytes], list[int], int] | None:
        waiting = self._lines.waiting
        places = list(range(start + 1, start + 1 + count))
        if not all(map(bytes.strip, waiting[start + 1 : start + 1 + count])):
            filled = (n for n in range(start + 1, len(waiting)) if waiting[n].strip())
            places = list(itertools.islice(filled, count))
        end = max(places, default=start) + 1
        if len(places) < count or end > len(waiting):
            return None
        return [waiting[n] for n in places], places, end

    def _rows_2(self, start: int, count: int) -> tuple[list[bytes], list[int], int] | None:
        waiting = self._lines.waiting
        first = start + max(math.ceil(count / _SATELLITES_A_LINE), 1)
        height = max(math.ceil(len(self._types["G"]) / _TYPES_A_LINE), 1)
        end = first + count * height
        if end > len(waiting):
            return None
        codes = b"".join(line[32:68].ljust(36) for line in waiting[start:first])
        padded = [line[:80].ljust(80) for line in waiting[first:end]]
        rows = [
            codes[3 * n : 3 * n + 3] + b"".join(padded[n * height : (n + 1) * height])
            for n in range(count)
        ]
        return rows, list(range(first, end, height)), end


def epochs_among(lines: list[bytes]) -> list[int]:
    """The milliseconds of the lines that look like epochs, in any version."""
    text = Text("", [], [], is_unterminated=False)
    times = []
    for line in lines:
        match = (_EPOCH_3 if line.startswith(b">") else _EPOCH_2).match(line)
        if match and match[1]:
            with contextlib.suppress(DataError):
                times.append(rinex_style.epoch_milliseconds(text, 0, match[1].decode().split()))
    return times
