"""A worker's visit to each of a command's files, and the plain data that it brings back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from biscef_plots.inputs.one_file import glance_at, safely
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.inputs.selecting import FileRecords, Query, records_in
from biscef_plots.output.parallel import Task, Workers
from biscef_plots.physics.times import ALL_TIME, DAY, MINUTE, Span, ceil_to, floor_to
from biscef_plots.products.clock_watch import ClockNote, clock_note
from biscef_plots.readers.common.content import COMPRESSION_SUFFIXES
from biscef_plots.receivers import Receiver
from biscef_plots.selection import is_chosen, within_period
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.joining import OverlapFinder

Part = TypeVar("Part")

_MARGIN = 3 * MINUTE  # more than any producer's times are off
_FEW = 3  # files that are read although they miss the period, to say what there is instead
_SECONDS_PER_BYTE = 0.07e-6
_COMPRESSION = 5


@dataclass(frozen=True)
class Visit(Generic[Part]):
    """What is learnt of a file. Of one that a glance has ruled out, only its receiver."""

    path: Path
    receiver: Receiver
    was_read: bool = False
    reach: Span | None = None
    svids: set[int] = field(default_factory=set)
    found: set[str] = field(default_factory=set)  # the wanted variables that it has
    has_measurements: bool = False  # after the selection
    clock: ClockNote | None = None
    part: Part | None = None


def reading_task(call: Callable[[], Part], path: Path) -> Task[Part]:
    """A call that reads this file, with a guess of its time."""
    size, _ = stamp_of(path)
    if path.suffix.lower() in COMPRESSION_SUFFIXES:
        size *= _COMPRESSION
    return Task(call, size * _SECONDS_PER_BYTE)


def visits(
    files: Sequence[Path],
    query: Query,
    part_of: Callable[[FileRecords], Part],
    workers: Workers,
    *,
    apart: bool = False,
) -> Iterator[Visit[Part]]:
    """A visit to each file that holds records, in order.

    Files seldom overlap, so each is read as if none did, and read again if it turns out that one
    does. Files that are taken `apart` keep the records that they share, whatever their period.
    """
    visit = partial(_safe_visit, query, part_of)
    period = ALL_TIME if apart else _period_of(query)
    tasks = (reading_task(partial(visit, path, period), path) for path in files)
    overlaps = OverlapFinder()
    entered: list[Path] = []
    spares = _Spares[Part](query)
    for outcome in workers.outcomes(tasks, "Reading", len(files)):
        if (seen := outcome.value) and seen.was_read and not apart:
            earlier = [entered[number] for number in overlaps.add(seen.receiver, seen.reach)]
            entered.append(seen.path)
            if earlier:
                outcome = workers.outcome_of(partial(visit, seen.path, ALL_TIME, earlier))
        if (seen := workers.told(outcome)) and (seen.svids or not seen.was_read):
            spares.note(seen)
            yield seen
    for path in spares.worth_reading():
        if seen := workers.told(workers.outcome_of(partial(visit, path, ALL_TIME))):
            spares.note(seen)
            yield seen


class _Spares(Generic[Part]):
    """The files that miss the period. They tell a variable that is absent then from a wrong one."""

    def __init__(self, query: Query) -> None:
        self._selection = query.selection
        self._unseen = set(query.wanted)
        self._read_codes: set[str] = set()
        self._missed: dict[Path, str] = {}

    def note(self, visit: Visit[Part]) -> None:
        code = visit.receiver.code
        if is_chosen(self._selection, code) and visit.was_read:
            self._read_codes.add(code)
            self._unseen -= visit.found
        elif is_chosen(self._selection, code):
            self._missed[visit.path] = code

    def worth_reading(self) -> Iterator[Path]:
        """A few if none was read. Then, while a variable is unseen, one of each other receiver."""
        if not self._read_codes:
            yield from list(self._missed)[:_FEW]
        for path, code in self._missed.items():
            if self._unseen and code not in self._read_codes:
                yield path


def _period_of(query: Query) -> Span:
    """The period outside which no record matters."""
    start, end = within_period(ALL_TIME, query.selection)
    if (start, end) == ALL_TIME:
        return ALL_TIME
    if query.measured_phases:  # a clock is judged by its whole day
        return min(start - _MARGIN, floor_to(start, DAY)), max(end + _MARGIN, ceil_to(end, DAY))
    return start - _MARGIN, end + _MARGIN


def _safe_visit(
    query: Query,
    part_of: Callable[[FileRecords], Part],
    path: Path,
    period: Span,
    earlier: Sequence[Path] = (),
) -> Visit[Part]:
    """Guarded as a whole, so that only the small part, and no column, has to leave the helper."""
    return safely(path, query.options, partial(_visit, query, part_of, path, period, earlier))


def _visit(
    query: Query,
    part_of: Callable[[FileRecords], Part],
    path: Path,
    period: Span,
    earlier: Sequence[Path],
) -> Visit[Part]:
    selection = query.selection
    if period != ALL_TIME or selection.receivers is not None or selection.exclude_receivers:
        seen = glance_at(path, query.options, period)
        if seen and (seen.is_outside or not is_chosen(selection, seen.receiver.code)):
            return Visit(path, seen.receiver)
    records = records_in(path, query, earlier)
    whole, selected = records.whole, records.selected
    phases = [name for name in query.measured_phases if name in whole]
    is_wanted = len(whole) and is_chosen(selection, whole.receivers[0].code)
    return Visit(
        path,
        whole.receivers[0],
        was_read=True,
        reach=records.reach,
        svids=set(np.flatnonzero(np.bincount(whole.svid)).tolist()),
        found={name for name in query.wanted if name in whole},
        has_measurements=bool(has_any(selected, query.variables).any()),
        clock=clock_note(whole, selected, phases) if phases else None,
        part=part_of(records) if is_wanted else None,
    )
