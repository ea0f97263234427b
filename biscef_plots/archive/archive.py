"""`Archive`: the files that the user names, grouped into receiver-days.

A receiver-day is one receiver's records of one day, whichever files they are in. It is the unit of
all work. `Archive.map_days` reads each day that a `Request` needs, and runs a function on it: in
this process, on all cores, or on a cluster. Everything else here is built on that method.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from biscef_plots.archive.day_reader import DayReader, DayRecords
from biscef_plots.archive.paths import find_files, stamp_of
from biscef_plots.archive.read_options import ReadOptions, is_navigation
from biscef_plots.archive.receiver_days import (
    NO_DATE,
    Outline,
    ReceiverDay,
    batches_of,
    outlines_in,
    receiver_days,
    with_monuments_told_apart,
    with_position_assigned,
)
from biscef_plots.archive.request import Request
from biscef_plots.archive.survey import Seen, Survey, wanted_days
from biscef_plots.archive.workers import Task, Workers
from biscef_plots.base.remembering import remembered
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import Whereabouts
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.selection import Selection, is_chosen
from biscef_plots.data.series import Series, series_of
from biscef_plots.data.table import only
from biscef_plots.errors import DataError, OutputError, go_on_after, note, quietly, warn
from biscef_plots.formats.common.content import COMPRESSION_SUFFIXES
from biscef_plots.physics.times import DAY, Span, format_span

Item = TypeVar("Item")
Result = TypeVar("Result")

# Estimates of the time that work takes. They decide whether more cores are worth starting.
_SECONDS_PER_BYTE = 0.07e-6
_COMPRESSION = 5  # a compressed file is assumed to be this many times as large when unpacked
# A glance takes this share of the time to read the file, plus a fixed time to open it.
_GLANCE_SHARE, _SECONDS_TO_OPEN = 0.05, 0.001
_LONGEST_TASK = 2.0  # seconds
_TASKS_PER_JOB = 6  # at least, so that all workers end at about the same time


@dataclass
class Archive:
    """The files that the user named, and what to select from them.

    Creating an archive reads each file's outline, which is its receiver and its period.
    """

    files: list[Path]
    selection: Selection
    options: ReadOptions
    workers: Workers = field(default_factory=Workers)
    series: Series | None = None
    guess: str | None = None  # the variable that is tried, if the user has named none
    outlines: list[Outline] = field(init=False)
    survey: Survey = field(init=False)  # of the latest pass over the records
    _reader: DayReader | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.files, options = without_navigation(self.files, self.options)
        self.outlines = outlines_of(self.files, options.folder, self.workers)
        self.options = with_position_assigned(options, self.outlines)
        self.survey = Survey([], self.request(None))

    @classmethod
    def of(
        cls, names: Sequence[str], selection: Selection, options: ReadOptions, workers: Workers
    ) -> "Archive":
        """Return the archive of these files, patterns and folders."""
        return cls(find_files(names), selection, options, workers)

    @remembered
    def days(self) -> list[ReceiverDay]:
        """The receiver-days that the files hold."""
        return receiver_days(self.outlines, self.options)

    @property
    def has_failed(self) -> bool:
        """Whether an error has been reported, which may be why there is no result."""
        return bool(self.workers.report and self.workers.report.failed)

    def request(self, variables: Sequence[str] | None, also: Sequence[str] = ()) -> Request:
        """Return a request for these variables, with the archive's selection and series."""
        request = Request(self.options, variables, self.selection, also)
        if self.series is None:
            return request
        return replace(request, series=series_of(self.series, request.names))

    def map_days(
        self,
        function: Callable[[DayRecords], Result],
        request: Request,
        days: Sequence[ReceiverDay] | None = None,
        *,
        label: str = "Reading",
        seconds_per_day: float = 0,
        is_here: bool = False,
    ) -> Iterator[Result]:
        """Yield the result of `function` for each day that the request needs, in the days' order.

        A file or a day that fails is passed to `go_on_after`.

        Args:
            function: The workers call it, so it must be picklable.
            request: What is wanted of each day.
            days: The days to choose from; by default all of the archive.
            label: The label of the progress bar.
            seconds_per_day: An estimate of the time that `function` takes.
            is_here: Work in this process, so that the workers are free for other tasks.
        """
        is_here |= self.workers.report is None
        wanted = wanted_days(self.days if days is None else days, request)
        batches = list(batches_of(wanted))

        def seconds_for(batch: list[ReceiverDay]) -> float:
            paths = {each.path for day in batch for each in request.files_of(day)}
            return seconds_to_read(paths) + seconds_per_day * len(batch)

        def task_for(group: list[list[ReceiverDay]], seconds: float) -> Task[list[Result]]:
            own = [day for batch in group for day in batch]
            nearby = self._beside(own) if request.needs_days_tec else ()
            reader = self._own_reader(request) if is_here else DayReader(request, nearby)
            is_guarded = any(each.format.is_guarded for day in own for each in day.files)
            return Task(partial(_work_on, group, reader, function), seconds, len(own), is_guarded)

        # A task for TEC also reads the days beside its own, so fewer tasks are faster.
        longest = _LONGEST_TASK * (4 if request.derived_tec else 1)
        groups = _grouped(batches, seconds_for, self.workers.jobs, longest)
        workers = Workers() if is_here else self.workers
        for results in workers.run(itertools.starmap(task_for, groups), label, len(wanted)):
            yield from results or ()

    def _own_reader(self, request: Request) -> DayReader:
        """Return this process's reader, which keeps the days around the one that it read last."""
        if self._reader is None or self._reader.request is not request:
            self._reader = DayReader(request, self.days)
        return self._reader

    @remembered
    def _days_by_date(self) -> dict[tuple[Receiver, np.datetime64], ReceiverDay]:
        return {(day.receiver, day.date): day for day in self.days}

    def _beside(self, days: Sequence[ReceiverDay]) -> list[ReceiverDay]:
        """Return the days that the TEC of these days may depend on."""
        keys = {(day.receiver, day.date + shift * DAY) for day in days for shift in (-2, -1, 1)}
        return [self._days_by_date[key] for key in keys if key in self._days_by_date]

    def results(
        self, function: Callable[[Observations], Result], request: Request
    ) -> Iterator[Result]:
        """Like `map_days`, for a function of each day's selected records.

        At the end, the user is told of what the selection names but the input lacks, and of why it
        has left nothing. `survey` then has the facts.

        Raises:
            DataError: If the input holds no record, or if the removal of noise has left none.
        """
        self.survey = survey = Survey(self.days, request, found=set(self.survey.found))
        for found in self.map_days(partial(_seen_and_result, function), request):
            if found:
                seen, result = found
                survey.add(seen)
                yield result
        self.check_has_records()
        survey.check_selection()
        if self.guess in (request.variables or ()) and survey.tables:
            self._check_guess()
        survey.explain_emptiness()

    def check_has_records(self) -> None:
        """Report an error if all files could be opened, and none holds a record."""
        if len(self.outlines) >= len(self.files) > 0 and all(
            day.date == NO_DATE for day in self.days
        ):
            go_on_after(DataError("no input holds a record"))

    def _check_guess(self) -> None:
        """Raise `_WrongGuessError` if the records show another variable to be the default one."""
        # Without positions, only the values show that the receivers lie near the equator.
        whereabouts = self.survey.whereabouts
        is_equatorial = whereabouts.is_equatorial and not whereabouts.latitudes
        if self.guess not in self.survey.measured or (self.guess == "Phi60s1" and is_equatorial):
            raise _WrongGuessError

    def measurements(
        self, variables: Sequence[str], also: Sequence[str] = (), reserves: Sequence[str] = ()
    ) -> Iterator[Observations]:
        """Yield each receiver-day's selected records that have a value of any of `variables`.

        The tables also have the columns `also`. The columns `reserves` are kept as hidden columns:
        they are stored in the table, but are not among its variables.
        """
        days_lack: dict[str, list[bool]] = {}  # by receiver, with an entry for each day
        any_measured = False
        part_of = partial(_measurements, variables, also, reserves)
        for rows, has_none in self.results(part_of, self.request(variables, also=also)):
            days_lack.setdefault(rows.receivers[0].code, []).append(has_none)
            any_measured |= bool(len(rows))
            yield rows
        if not any_measured:
            return
        names = " or ".join(variables)
        always = [code for code, lacks in days_lack.items() if all(lacks)]
        sometimes = [code for code, lacks in days_lack.items() if any(lacks) and not all(lacks)]
        if always:
            note(
                "receiver_without_variable",
                "no {names} to plot",
                path=", ".join(always),
                names=names,
            )
        if sometimes:
            words = "no {names} to plot on some days"
            note("days_without_variable", words, path=", ".join(sometimes), names=names)

    def table(
        self, variables: Sequence[str], also: Sequence[str] = (), reserves: Sequence[str] = ()
    ) -> Observations | None:
        """Like `measurements`, but return one table, or None if there is no measurement."""
        tables = list(self.measurements(variables, also, reserves))
        if not any(map(len, tables)):
            return None
        return concatenate(_popped(tables))


class _WrongGuessError(Exception):
    """The records show that another variable than `Archive.guess` is the default one."""


def with_default_variable(make: Callable[[str], object], archive: Archive) -> None:
    """Call `make` with the variable that `defaults.default_variable` would choose.

    That variable is certain only once the records are read. So `make` is called with a guess from
    the receivers' positions and the files' formats, and is called again if the guess was wrong.

    Raises:
        DataError: If the input has no index of disturbance.
    """
    days = [day for day in archive.days if is_chosen(archive.selection, day.receiver.code)]
    guesses = Whereabouts.of_receivers(day.receiver for day in days).indices
    if days and not any(each.format.has_scintillation for day in days for each in day.files):
        guesses = ["ROTI"]
    surveys: list[Survey] = []
    for guess in guesses:
        if surveys and guess not in surveys[0].available:
            continue
        archive.guess = guess
        with contextlib.suppress(_WrongGuessError):
            make(guess)
            if surveys and not surveys[0].measured:
                words = "the input has no {first}, so {guess} is used"
                note("other_variable", words, first=guesses[0], guess=guess)
            return
        surveys.append(archive.survey)
    if absence := surveys[0].explain_absent(guesses[0]):
        raise DataError(absence)
    surveys[0].explain_emptiness()


def _work_on(
    batches: Sequence[Sequence[ReceiverDay]],
    reader: DayReader,
    function: Callable[[DayRecords], Result],
) -> list[Result]:
    """Read these days, and return the function's result for each. This runs in a worker."""
    results = []
    request = reader.request
    fallback = DayReader(request.with_fallback) if request.fallback else reader
    for batch in batches:
        can_have_them = any(each.format.has_scintillation for day in batch for each in day.files)
        for records in (reader if can_have_them else fallback).days(batch):
            try:
                if (
                    records.request.fallback
                    and not has_any(records.selected, records.request.variables or ()).any()
                ):
                    with quietly():  # the first reading has given the files' warnings
                        (records, *_) = fallback.days([records.day])
                results.append(function(records))
            except (DataError, OutputError) as error:
                go_on_after(error)
    return results


def _seen_and_result(
    function: Callable[[Observations], Result], records: DayRecords
) -> tuple[Seen, Result] | None:
    if not len(records.whole):
        return None
    seen = Seen.of(records.whole, records.selected, records.request, records.offered)
    return seen, function(records.selected)


def seconds_to_read(paths: Iterable[Path]) -> float:
    """Return an estimate of the seconds that it takes to read these files."""
    size = 0
    for path in paths:
        is_compressed = path.suffix.lower() in COMPRESSION_SUFFIXES
        size += stamp_of(path)[0] * (_COMPRESSION if is_compressed else 1)
    return size * _SECONDS_PER_BYTE


def _grouped(
    items: Sequence[Item], seconds_for: Callable[[Item], float], jobs: int, longest: float
) -> Iterator[tuple[list[Item], float]]:
    """Yield the items in groups that make a task each, with each group's estimated seconds.

    Handing a task to a worker takes about a millisecond, so short pieces of work go together.
    """
    costs = list(map(seconds_for, items))
    enough = min(sum(costs) / (jobs * _TASKS_PER_JOB), longest)
    group: list[Item] = []
    seconds = 0.0
    for item, cost in zip(items, costs, strict=True):
        group.append(item)
        seconds += cost
        if seconds >= enough:
            yield group, seconds
            group, seconds = [], 0.0
    if group:
        yield group, seconds


def outlines_of(files: Sequence[Path], folder: Path, workers: Workers) -> list[Outline]:
    """Return the files' outlines, found by the workers. A bad file is passed to `go_on_after`."""

    def seconds_for(path: Path) -> float:
        return _SECONDS_TO_OPEN + _GLANCE_SHARE * seconds_to_read([path])

    tasks = (
        Task(partial(_glance_at, group, folder), seconds, len(group), opens_hdf5=True)
        for group, seconds in _grouped(files, seconds_for, workers.jobs, _LONGEST_TASK)
    )
    found = [each for own in workers.run(tasks, "Sorting files", len(files)) for each in own or ()]
    # Two RINEX antennas ("monuments") at one station must get different receiver codes.
    return with_monuments_told_apart(found)


def _glance_at(files: Sequence[Path], folder: Path) -> list[Outline]:
    outlines = []
    for path in files:
        try:
            outlines += outlines_in(path, folder)
        except DataError as error:
            go_on_after(error, path)
    return outlines


def without_navigation(
    files: Iterable[Path], options: ReadOptions, *, may_be_empty: bool = False
) -> tuple[list[Path], ReadOptions]:
    """Separate RINEX navigation files from the files of records.

    Returns:
        The files of records, and the options with the navigation files added.
    """
    holds_orbits = {path: is_navigation(path) for path in files}
    orbits = [path for path in holds_orbits if holds_orbits[path]]
    others = [path for path in holds_orbits if not holds_orbits[path]]
    if orbits and not (others or may_be_empty):
        raise DataError(f"{orbits[0]}: this holds only orbits; name observation files too")
    return others, replace(options, navigation=options.navigation.including(orbits))


def _measurements(
    variables: Sequence[str], also: Sequence[str], reserves: Sequence[str], table: Observations
) -> tuple[Observations, bool]:
    """Return the rows that have a value, and whether the table lacks all of `variables`."""
    present = [name for name in variables if name in table]
    return only(table, [*present, *also], reserves).take(has_any(table, present)), not present


def _popped(tables: list[Observations]) -> Iterator[Observations]:
    """Empty the list while yielding its tables, so that their memory can be freed."""
    while tables:
        yield tables.pop(0)


def warn_of_receivers_without(table: Observations, variable: str) -> None:
    """Warn of receivers that have records in the table, but no value of `variable`."""
    present = np.unique(table.receiver_index[has_any(table, [variable])])
    absent = np.setdiff1d(table.receiver_index, present)
    if len(present) and len(absent) and table.span:
        codes = [table.receivers[index].code for index in absent]
        warn_of_absent_receivers(codes, variable, table.span)


def warn_of_absent_receivers(codes: Iterable[str], variable: str, span: Span) -> None:
    """Warn that a figure of this variable and period lacks these receivers."""
    warn(
        "receiver_without_variable",
        "{codes}: no {variable} to plot for {period}",
        codes=", ".join(codes),
        variable=variable,
        period=format_span(span),
    )
