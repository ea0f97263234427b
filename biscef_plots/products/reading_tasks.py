"""The workers' visits to a command's files and receiver-days, and what they bring back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from biscef_plots.base.choices import DEFAULT_VARIABLE
from biscef_plots.errors import DataError, go_on_after
from biscef_plots.inputs.day_reader import DayReader, Reading
from biscef_plots.inputs.outlines import Outline, outlines_in, with_monuments_told_apart
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.inputs.receiver_days import ReceiverDay, batches_of
from biscef_plots.inputs.selecting import ChosenRecords, Query, chosen_from
from biscef_plots.physics.times import ALL_TIME, Span, lie_outside
from biscef_plots.products.noise_watch import NoiseNote, noise_note
from biscef_plots.readers.common.content import COMPRESSION_SUFFIXES
from biscef_plots.readers.common.guard import guarded
from biscef_plots.selection import Selection, is_chosen
from biscef_plots.tables.columns import has_any
from biscef_plots.variables import SCINTILLATION_INDICES
from biscef_plots.workers.pool import Task, Workers

Part = TypeVar("Part")

_FEW = 3  # days that are read although they miss the period, to say what there is instead
_SECONDS_PER_BYTE = 0.07e-6
_COMPRESSION = 5
_GLANCE_SHARE, _SECONDS_TO_OPEN = 0.05, 0.001  # of the time to read a file, and for any file
_SECONDS_OF_GLANCES = 0.2  # in one task


@dataclass(frozen=True)
class Visit(Generic[Part]):
    """What is learnt of a receiver-day. Of one that the selection rules out, nothing is read."""

    day: ReceiverDay
    was_read: bool = False
    sources: tuple[str, ...] = ()
    svids: set[int] = field(default_factory=set)
    found: set[str] = field(default_factory=set)  # the wanted variables that it has
    has_measurements: bool = False  # after the selection
    has_sigma_phi: bool = False  # before the selection, if that variable was wanted
    selection: Selection = field(default_factory=Selection)  # with what the files had had done
    noise: NoiseNote | None = None
    part: Part | None = None


def seconds_to_read(paths: Iterable[Path]) -> float:
    """Return a guess of the time that it takes to read these files."""
    size = 0
    for path in paths:
        is_compressed = path.suffix.lower() in COMPRESSION_SUFFIXES
        size += stamp_of(path)[0] * (_COMPRESSION if is_compressed else 1)
    return size * _SECONDS_PER_BYTE


def seconds_to_glance(path: Path) -> float:
    """Return a guess of the time that it takes to find a file's outline."""
    return _SECONDS_TO_OPEN + _GLANCE_SHARE * seconds_to_read([path])


def outlines_of(files: Sequence[Path], folder: Path, workers: Workers) -> list[Outline]:
    """Let the workers glance at the files. One that cannot be read is reported, and left out."""
    outcomes = workers.run(_glancing_tasks(files, folder), "Sorting files", len(files))
    return with_monuments_told_apart([each for outcome in outcomes for each in outcome.value or ()])


def _glancing_tasks(files: Sequence[Path], folder: Path) -> Iterator[Task[list[Outline]]]:
    """A glance is short, so one task takes many."""
    group: list[Path] = []
    seconds = 0.0
    for path in files:
        group.append(path)
        seconds += seconds_to_glance(path)
        if seconds > _SECONDS_OF_GLANCES or path is files[-1]:
            yield Task(partial(_glance_at, group, folder), seconds, len(group))
            group, seconds = [], 0.0


def _glance_at(files: Sequence[Path], folder: Path) -> list[Outline]:
    outlines = []
    for path in files:
        try:
            outlines += outlines_in(path, folder)
        except DataError as error:
            go_on_after(error)
    return outlines


def reading_task(
    call: Callable[[], Part],
    batch: Sequence[ReceiverDay],
    reading: Reading,
    seconds_per_day: float = 0,
) -> Task[Part]:
    """Return the task for a call that reads these days, and then works so long on each."""
    files = {each.path: each for day in batch for each in reading.files_of(day)}
    only_file = next(iter(files.values())) if len(files) == 1 else None
    may_read_more = reading.derived and batch[0].earlier
    if only_file and only_file.format.is_guarded and not may_read_more:
        # A crash can only be this file's, so no column has to leave the helper that risks it.
        call = partial(guarded, call, str(only_file.path))
    return Task(call, seconds_to_read(files) + seconds_per_day * len(batch), len(batch))


def visits(
    days: Sequence[ReceiverDay],
    query: Query,
    part_of: Callable[[ChosenRecords], Part],
    workers: Workers,
) -> Iterator[Visit[Part]]:
    """Yield a visit to each day that holds records. Only the selected ones are read."""
    skipped = _SkippedDays[Part](query)
    period = query.period
    wanted = []
    for day in days:
        if day.reaches(period) and is_chosen(query.selection, day.receiver.code):
            wanted.append(day)
        else:
            yield skipped.noted(Visit(day))
    tasks = (_visiting_task(batch, query, period, part_of) for batch in batches_of(wanted))
    for outcome in workers.run(tasks, "Reading", len(wanted)):
        yield from map(skipped.noted, outcome.value or ())
    for day in skipped.worth_reading():
        task = _visiting_task([day], query, ALL_TIME, part_of)
        yield from map(skipped.noted, workers.told(workers.outcome_of(task.call)) or ())


class _SkippedDays(Generic[Part]):
    """The days that miss the period. They tell a variable that is absent then from a wrong name."""

    def __init__(self, query: Query) -> None:
        self._selection = query.selection
        self._unseen = set(_first_try_of(query).wanted)
        self._read_codes: set[str] = set()
        self._days: list[ReceiverDay] = []

    def noted(self, visit: Visit[Part]) -> Visit[Part]:
        code = visit.day.receiver.code
        if visit.was_read:
            self._read_codes.add(code)
            self._unseen -= visit.found
        elif is_chosen(self._selection, code):
            self._days.append(visit.day)
        return visit

    def worth_reading(self) -> Iterator[ReceiverDay]:
        """A few if none was read. Then, while a variable is unseen, one of each other receiver."""
        first_few = 0 if self._read_codes else _FEW
        yield from self._days[:first_few]
        for day in self._days[first_few:]:
            if self._unseen and day.receiver.code not in self._read_codes:
                yield day


def _visiting_task(
    batch: Sequence[ReceiverDay],
    query: Query,
    period: Span,
    part_of: Callable[[ChosenRecords], Part],
) -> Task[list[Visit[Part]]]:
    formats = {each.format for day in batch for each in day.files}
    if not (query.scintillation_first and any(each.has_scintillation for each in formats)):
        call = partial(_visit_each, batch, query, period, part_of)
        return reading_task(call, batch, query.reading(period))
    first_query = _first_try_of(query)
    first_task = _visiting_task(batch, first_query, period, part_of)
    second_try = partial(_visit_each, query=query, period=period, part_of=part_of)
    return replace(first_task, call=partial(_with_second_try, first_task.call, second_try))


def _first_try_of(query: Query) -> Query:
    if not query.scintillation_first:
        return query
    return replace(query, variables=SCINTILLATION_INDICES, scintillation_first=False)


def _with_second_try(
    first_try: Callable[[], list[Visit[Part]]],
    second_try: Callable[[Sequence[ReceiverDay]], list[Visit[Part]]],
) -> list[Visit[Part]]:
    """Visit again, for all variables, the days that have no S4 or sigma-phi."""
    found = first_try()
    in_vain = {each.day.date: each.day for each in found if each.was_read}
    for visit in found:
        if visit.has_measurements:
            in_vain.pop(visit.day.date, None)
    if not in_vain:
        return found
    kept = [visit for visit in found if visit.day.date not in in_vain]
    return sorted([*kept, *second_try(list(in_vain.values()))], key=lambda visit: visit.day.date)


def _visit_each(
    batch: Sequence[ReceiverDay],
    query: Query,
    period: Span,
    part_of: Callable[[ChosenRecords], Part],
) -> list[Visit[Part]]:
    reading = query.reading(period)
    found: list[Visit[Part]] = [Visit(day) for day in batch if not reading.files_of(day)]
    for day, table in DayReader(reading).joined(batch):
        if lie_outside(table.time, period):  # which falls into a gap
            found.append(Visit(day))
        elif len(table):
            found.append(visit_to(day, chosen_from(table, query), query, part_of))
    return found


def visit_to(
    day: ReceiverDay,
    records: ChosenRecords,
    query: Query,
    part_of: Callable[[ChosenRecords], Part],
) -> Visit[Part]:
    """Return what is learnt from records that have been read."""
    whole, selected = records.whole, records.selected
    return Visit(
        day,
        was_read=True,
        sources=whole.sources,
        svids=set(np.flatnonzero(np.bincount(whole.svid)).tolist()),
        found={name for name in query.wanted if name in whole},
        has_measurements=bool(has_any(selected, query.variables).any()),
        has_sigma_phi=bool(has_any(whole, [DEFAULT_VARIABLE]).any()),
        selection=selected.selection,
        noise=noise_note(whole, selected, [*query.variables, *query.also]),
        part=part_of(records),
    )
