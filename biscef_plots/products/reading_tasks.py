"""The tasks in which workers read a command's files, and the results that they return.

Reading has two steps. First, a "glance" at each file finds its outline, which is its receiver and
its period. The outlines group the files into receiver-days: one receiver's records of one day. Then
a "visit" reads a receiver-day, selects its records, and reduces them to a "part", which is whatever
the command needs of them. `archive.Archive` is the main caller.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from biscef_plots.defaults import NoiseLosses, Whereabouts
from biscef_plots.errors import DataError, go_on_after
from biscef_plots.inputs.day_reader import DayReader, Reading
from biscef_plots.inputs.outlines import Outline, outlines_in, with_monuments_told_apart
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.inputs.receiver_days import ReceiverDay, batches_of
from biscef_plots.inputs.selecting import ChosenRecords, Query, chosen_from
from biscef_plots.physics.times import ALL_TIME, Span, lie_outside
from biscef_plots.readers.common.content import COMPRESSION_SUFFIXES
from biscef_plots.readers.common.guard import guarded
from biscef_plots.selection import Selection, is_chosen
from biscef_plots.tables.columns import has_any
from biscef_plots.variables import SCINTILLATION_INDICES
from biscef_plots.workers.pool import Task, Workers

Part = TypeVar("Part")

# If no day has records in the period, this number of days is read, to tell the user what there is.
_MOST_DAYS_OUTSIDE_PERIOD = 3
_SECONDS_PER_BYTE = 0.07e-6
_COMPRESSION = 5  # a compressed file is assumed to be this many times as large when unpacked
# A glance takes this share of the time to read the file, plus a fixed time to open it.
_GLANCE_SHARE, _SECONDS_TO_OPEN = 0.05, 0.001
_SECONDS_OF_GLANCES = 0.2  # the work that is put into one task


@dataclass(frozen=True)
class Visit(Generic[Part]):
    """The result of reading one receiver-day.

    If the selection rules the day out, nothing is read, and only `day` is set.
    """

    day: ReceiverDay
    was_read: bool = False
    sources: tuple[str, ...] = ()
    svids: set[int] = field(default_factory=set)
    found: set[str] = field(default_factory=set)  # the wanted variables that the day has
    has_measurements: bool = False  # after the selection
    measured: set[str] = field(default_factory=set)  # the variables with a value before it
    losses: NoiseLosses = field(default_factory=NoiseLosses)
    whereabouts: Whereabouts = field(default_factory=Whereabouts)
    # The user's selection, combined with any selection that the files were written with.
    selection: Selection = field(default_factory=Selection)
    part: Part | None = None


def seconds_to_read(paths: Iterable[Path]) -> float:
    """Return an estimate of the seconds that it takes to read these files."""
    size = 0
    for path in paths:
        is_compressed = path.suffix.lower() in COMPRESSION_SUFFIXES
        size += stamp_of(path)[0] * (_COMPRESSION if is_compressed else 1)
    return size * _SECONDS_PER_BYTE


def seconds_to_glance(path: Path) -> float:
    """Return an estimate of the seconds that it takes to find a file's outline."""
    return _SECONDS_TO_OPEN + _GLANCE_SHARE * seconds_to_read([path])


def outlines_of(files: Sequence[Path], folder: Path, workers: Workers) -> list[Outline]:
    """Return the files' outlines, found by the workers. A bad file is reported and left out."""
    outcomes = workers.run(_glancing_tasks(files, folder), "Sorting files", len(files))
    # Two RINEX antennas ("monuments") at one station must get different receiver codes.
    return with_monuments_told_apart([each for outcome in outcomes for each in outcome.value or ()])


def _glancing_tasks(files: Sequence[Path], folder: Path) -> Iterator[Task[list[Outline]]]:
    """Yield the tasks that find the outlines. A glance is short, so a task takes many files."""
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
    """Return the task for `call`, which reads the days in `batch`.

    `seconds_per_day` is an estimate of the time that `call` spends on each day after reading it.
    """
    files = {each.path: each for day in batch for each in reading.files_of(day)}
    only_file = next(iter(files.values())) if len(files) == 1 else None
    # ROTI and losses of lock may need the last minutes of a file of the day before.
    may_read_more = reading.derived and batch[0].earlier
    if only_file and only_file.format.is_guarded and not may_read_more:
        # A damaged HDF5 file can crash its reader, so such a file is read in a helper process. With
        # only one file, a crash can only be that file's fault. The whole call can then run in the
        # helper, and the columns need not be sent back from it.
        call = partial(guarded, call, str(only_file.path))
    return Task(call, seconds_to_read(files) + seconds_per_day * len(batch), len(batch))


def visits(
    days: Sequence[ReceiverDay],
    query: Query,
    part_of: Callable[[ChosenRecords], Part],
    workers: Workers,
) -> Iterator[Visit[Part]]:
    """Yield a `Visit` for each day, with the result of `part_of` if the day has records.

    Days outside the query's period, and days of receivers that are not chosen, are yielded first
    and unread. Some days outside the period may be read at the end and yielded a second time, as
    `_SkippedDays` explains.
    """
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
        yield from map(skipped.noted, workers.reported(workers.outcome_of(task.call)) or ())


class _SkippedDays(Generic[Part]):
    """The chosen receivers' days that were not read, since they have no records in the period.

    Reading a few of these days lets a message say what the input holds instead. It also shows
    whether a variable is only absent in the period, or whether its name is wrong.
    """

    def __init__(self, query: Query) -> None:
        self._selection = query.selection
        self._unseen = set(_first_try_of(query).wanted)
        self._read_codes: set[str] = set()
        self._days: list[ReceiverDay] = []

    def noted(self, visit: Visit[Part]) -> Visit[Part]:
        """Take note of a visit, and return it unchanged."""
        code = visit.day.receiver.code
        if visit.was_read:
            self._read_codes.add(code)
            self._unseen -= visit.found
        elif is_chosen(self._selection, code):
            self._days.append(visit.day)
        return visit

    def worth_reading(self) -> Iterator[ReceiverDay]:
        """Yield the skipped days that should be read after all.

        If no day was read, these are the first few days. Then, for as long as a wanted variable has
        not been seen, a day of each receiver that has not been read follows.
        """
        first_few = 0 if self._read_codes else _MOST_DAYS_OUTSIDE_PERIOD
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
    """Return the task that visits a batch of days, in two tries if the query asks for that."""
    formats = {each.format for day in batch for each in day.files}
    if not (query.scintillation_first and any(each.has_scintillation for each in formats)):
        call = partial(_visit_each, batch, query, period, part_of)
        return reading_task(call, batch, query.reading(period))
    first_query = _first_try_of(query)
    first_task = _visiting_task(batch, first_query, period, part_of)
    second_try = partial(_visit_each, query=query, period=period, part_of=part_of)
    return replace(first_task, call=partial(_with_second_try, first_task.call, second_try))


def _first_try_of(query: Query) -> Query:
    """Return the query to try first: for S4 and sigma-phi only, if `scintillation_first` is set."""
    if not query.scintillation_first:
        return query
    return replace(query, variables=SCINTILLATION_INDICES, scintillation_first=False)


def _with_second_try(
    first_try: Callable[[], list[Visit[Part]]],
    second_try: Callable[[Sequence[ReceiverDay]], list[Visit[Part]]],
) -> list[Visit[Part]]:
    """Return the visits of `first_try`. Days without a measurement get those of `second_try`."""
    found = first_try()
    empty_days = {each.day.date: each.day for each in found if each.was_read}
    for visit in found:
        if visit.has_measurements:
            empty_days.pop(visit.day.date, None)
    if not empty_days:
        return found
    kept = [visit for visit in found if visit.day.date not in empty_days]
    return sorted([*kept, *second_try(list(empty_days.values()))], key=lambda visit: visit.day.date)


def _visit_each(
    batch: Sequence[ReceiverDay],
    query: Query,
    period: Span,
    part_of: Callable[[ChosenRecords], Part],
) -> list[Visit[Part]]:
    """Read a batch of days, and return their visits. This runs in a worker."""
    reading = query.reading(period)
    found: list[Visit[Part]] = [Visit(day) for day in batch if not reading.files_of(day)]
    for day, table in DayReader(reading).joined(batch):
        if lie_outside(table.time, period):  # the period falls into a gap in the records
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
    """Return the `Visit` for a day's records, which have been read and selected."""
    whole, selected = records.whole, records.selected  # before and after the selection
    return Visit(
        day,
        was_read=True,
        sources=whole.sources,
        svids=set(np.flatnonzero(np.bincount(whole.svid)).tolist()),
        found={name for name in query.wanted if name in whole},
        has_measurements=bool(has_any(selected, query.variables).any()),
        measured={name for name in query.variables if has_any(whole, [name]).any()},
        losses=NoiseLosses.of(selected, query.variables),
        whereabouts=Whereabouts.of(whole),
        selection=selected.selection,
        part=part_of(records),
    )
