"""`Archive`: a command's input files, read by the workers, with messages if nothing can be drawn.

A receiver-day is one receiver's records of one day, whichever files they are in. A worker process
reads a receiver-day and reduces it to a "part", such as the counts of a histogram or a smaller
table. The worker returns a `Visit`, which holds the part and facts about what was read.
Checks that concern several days are made in this process, in the order of the days. So neither the
result nor the warnings depend on which worker has read which day.
"""

import contextlib
import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from biscef_plots.base.remembering import remembered
from biscef_plots.defaults import NoiseLosses, Whereabouts
from biscef_plots.errors import (
    OptionError,
    OutputError,
    passing_errors_to,
    quietly,
    warn,
)
from biscef_plots.inputs.day_reader import DayReader, Reading
from biscef_plots.inputs.file_by_file import FileByFile
from biscef_plots.inputs.many_files import without_navigation
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.outlines import Outline, with_position_assigned
from biscef_plots.inputs.paths import find_files
from biscef_plots.inputs.receiver_days import (
    ReceiverDay,
    batches_of,
    receiver_days,
    receiver_days_of_copies,
)
from biscef_plots.inputs.selecting import ChosenRecords, Query, chosen_from, why_empty, with_series
from biscef_plots.observations import Observations
from biscef_plots.output.report import Report
from biscef_plots.physics.times import ALL_TIME, format_span
from biscef_plots.products.reading_tasks import Visit, outlines_of, visit_to, visits
from biscef_plots.selection import (
    Selection,
    TreatmentCheck,
    common_to,
    is_chosen,
    needs_of,
    warn_of_absent_codes,
)
from biscef_plots.series import Series, series_of
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.table import only
from biscef_plots.variables import PIERCE_POINT, VARIABLES, is_scintillation, standard_name
from biscef_plots.workers.pool import Workers, perform

Part = TypeVar("Part")

# The number of messages, at most, about why the selection has left nothing.
_MOST_EXPLANATIONS = 3
# If the input lacks a variable, the user is told of a similar variable that the input has.
_ALTERNATIVES = {"TECtow": "TECtow_uncal", "ROTI1Hz": "ROTI", "S4s1": "S4uncors1"}


class _WrongGuessError(Exception):
    """The records show that another variable than `Archive.guess` is the default one."""


def with_default_variable(make: Callable[[str], Part], archive: "Archive") -> Part:
    """Return the result of `make` for the variable that `defaults.default_variable` would choose.

    That variable is certain only once the records are read. So `make` is called with a guess from
    the receivers' positions and the files' formats, and is called again if the guess was wrong.
    """
    days = [day for day in archive.days if is_chosen(archive.selection, day.receiver.code)]
    guesses = Whereabouts.of_receivers(day.receiver for day in days).indices
    if days and not any(each.format.has_scintillation for day in days for each in day.files):
        guesses = ["ROTI"]
    for guess in guesses:
        archive.guess = guess
        with contextlib.suppress(_WrongGuessError):
            result = make(guess)
            if guess != guesses[0] and guesses[0] not in archive.measured:
                archive.report.note(f"the input has no {guesses[0]}, so {guess} is used")
            return result
    archive.guess = None
    return make(guesses[0])  # which tells the user what the input has instead


@dataclass
class Archive:
    """The files that the user named, and what to select from them.

    Creating an archive reads each file's outline, which is its receiver and its period. The records
    are read later, by `parts`, `measurements`, `table` or `each_file`.
    """

    files: list[Path]
    selection: Selection
    options: ReadOptions
    workers: Workers
    report: Report
    series: Series | None = None
    guess: str | None = None  # the variable that is tried, if the user has named none
    found: set[str] = field(default_factory=set)  # the wanted variables that some file has
    measured: set[str] = field(default_factory=set)  # those that have a value before the selection
    has_measurements: bool = False  # whether the latest call of `parts` selected any value
    _selections: set[Selection] = field(default_factory=set)
    _outlines: list[Outline] = field(default_factory=list)
    _first_day_read: ReceiverDay | None = None  # the first day that was read and held records
    _all_days_were_read: bool = True

    def __post_init__(self) -> None:
        self.files, options = without_navigation(self.files, self.options)
        self._outlines = outlines_of(self.files, options.folder, self.workers)
        self.options = with_position_assigned(options, self._outlines)

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        selection: Selection,
        options: ReadOptions,
        workers: Workers,
        report: Report,
    ) -> "Archive":
        """Return the archive of these files, patterns and folders.

        A missing file is reported and skipped.
        """
        return cls(find_files(names, report.error), selection, options, workers, report)

    @property
    def full_selection(self) -> Selection:
        """The user's selection, combined with any selection that the files were written with.

        It is complete only after the records have been read.
        """
        return functools.reduce(common_to, self._selections or [self.selection])

    @remembered
    def days(self) -> list[ReceiverDay]:
        """The receiver-days that the files hold."""
        return receiver_days(self._outlines, self.options)

    def query(self, variables: Sequence[str], also: Sequence[str] = ()) -> Query:
        """Return the query that takes `variables`, and the columns `also`, from a receiver-day."""
        query = Query(variables, self.selection, self.options, also=also)
        if self.series is None:
            return query
        return replace(query, series=series_of(self.series, query.wanted))

    def each_file(self, variables: Sequence[str]) -> Iterator[ChosenRecords]:
        """Yield the records of each file, before and after the selection.

        A file is read even if it lies outside the selected period. It is read in this process, so
        that the workers are free to draw.
        """
        for visit in self._checked(self._visits_to_files(self.query(variables))):
            if visit.part:
                yield visit.part

    @remembered
    def files_of_several_receivers(self) -> set[Path]:
        """The files that hold several receivers. `each_file` yields each receiver separately."""
        return {outline.path for outline in self._outlines if outline.member}

    def _visits_to_files(self, query: Query) -> Iterator[Visit[ChosenRecords]]:
        """Read the files one by one, and yield a `Visit` for each. A failure is reported."""
        days = receiver_days_of_copies(self._outlines, self.options)
        day_of_file = {outline.key: day for day in days for outline in day.files}
        tables = FileByFile(days, DayReader(query.reading(ALL_TIME)))

        def visit(outline: Outline) -> Visit[ChosenRecords] | None:
            day = day_of_file[outline.key]
            if not is_chosen(self.selection, day.receiver.code):
                return Visit(day)
            table = tables.table_of(outline)
            return visit_to(day, chosen_from(table, query), query, _unchanged) if table else None

        for outline in self._outlines:
            if result := self.workers.reported(perform(partial(visit, outline))):
                yield result

    def parts(
        self,
        variables: Sequence[str],
        part_of: Callable[[Observations], Part],
        also: Sequence[str] = (),
        *,
        scintillation_first: bool = False,
        unused: Sequence[str] = (),
    ) -> Iterator[Part]:
        """Yield the result of `part_of` for the selected records of each receiver-day.

        The workers call `part_of`, so it must be picklable. `also`, `scintillation_first` and
        `unused` say what to read, as `Query` explains. If the selection leaves no measurement at
        all, the user is told why.

        Raises:
            DataError: If the removal of noise has left no value.
        """
        query = replace(
            self.query(variables, also), scintillation_first=scintillation_first, unused=unused
        )
        # The days that have a wanted variable, but no selected value of it.
        emptied_days: list[ReceiverDay] = []
        self.has_measurements = False
        all_visits = visits(self.days, query, partial(_of_selected, part_of), self.workers)
        treatments = TreatmentCheck()  # refuses to mix values with and without noise removal
        losses, whereabouts = NoiseLosses(), Whereabouts()
        for visit in self._checked(all_visits):
            losses.add(visit.losses)
            whereabouts.add(visit.whereabouts)
            self.measured |= visit.measured
            if visit.has_measurements:
                treatments.add(visit.sources[0], visit.selection, visit.found)
                self._selections.add(visit.selection)
            self.has_measurements |= visit.has_measurements
            if not visit.has_measurements and visit.found.intersection(variables):
                emptied_days.append(visit.day)
            if visit.part is not None:
                yield visit.part
        if self.guess in variables and self._first_day_read:
            # Without positions, only the values show that the receivers lie near the equator.
            prefers_s4 = (
                self.guess == "Phi60s1" and whereabouts.is_equatorial and not whereabouts.latitudes
            )
            if self.guess not in self.measured or prefers_s4:
                raise _WrongGuessError
        losses.check(variables)
        # Read a few of the emptied days again, to find the filter that has left nothing.
        if not self.has_measurements:
            for batch in itertools.islice(batches_of(emptied_days), _MOST_EXPLANATIONS):
                with quietly():
                    table = concatenate(self._read_again(batch, query.wanted))
                    unselected = with_series(table, query.series, query.wanted)
                self.report.note(why_empty(unselected, variables, self.selection))

    def _read_again(
        self, days: list[ReceiverDay], variables: Sequence[str] | None
    ) -> list[Observations]:
        """Read whole days in this process, without repeating their warnings and errors."""
        reader = DayReader(Reading(self.options, variables))
        with quietly(), passing_errors_to(lambda _: None):
            return [table for _, table in reader.joined(days)]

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
        for rows, has_none in self.parts(variables, part_of, also):
            days_lack.setdefault(rows.receivers[0].code, []).append(has_none)
            any_measured |= bool(len(rows))
            yield rows
        if not any_measured:
            return
        message = f"no {' or '.join(variables)} to plot"
        always = [code for code, lacks in days_lack.items() if all(lacks)]
        sometimes = [code for code, lacks in days_lack.items() if any(lacks) and not all(lacks)]
        if always:
            self.report.note(f"{', '.join(always)}: {message}")
        if sometimes:
            self.report.note(f"{', '.join(sometimes)}: {message} on some days")

    def table(
        self, variables: Sequence[str], also: Sequence[str] = (), reserves: Sequence[str] = ()
    ) -> Observations | None:
        """Like `measurements`, but return one table, or None if there is no measurement."""
        tables = list(self.measurements(variables, also, reserves))
        if not any(map(len, tables)):
            return None
        return concatenate(_popped(tables))

    def _checked(self, all_visits: Iterator[Visit[Part]]) -> Iterator[Visit[Part]]:
        """Yield the visits to the chosen receivers' days that were read.

        After the last visit, warn of any receiver, satellite or variable that the
        selection names but the input lacks.
        """
        # For each variable that --where compares, the files that lack the variable.
        lacking: dict[str, dict[str, None]] = defaultdict(dict)
        codes: set[str] = set()
        svids: set[int] = set()
        for visit in all_visits:
            codes.add(visit.day.receiver.code)
            svids |= visit.svids
            self._all_days_were_read &= visit.was_read
            if not (visit.was_read and is_chosen(self.selection, visit.day.receiver.code)):
                continue
            self._first_day_read = self._first_day_read or visit.day
            self.found |= visit.found
            for name in needs_of(self.selection):
                if name not in visit.found:
                    lacking[name] |= dict.fromkeys(visit.sources)
            yield visit
        if not codes and not self.report.failed:
            self.report.error("no input holds a record")
        if codes:
            self._check_selection(sorted(codes), svids, lacking)

    def _check_selection(
        self, codes: list[str], svids: set[int], lacking: dict[str, dict[str, None]]
    ) -> None:
        """Tell the user what the selection names but the input lacks.

        Args:
            codes: The codes of all receivers in the input.
            svids: The satellites in the records that were read.
            lacking: For each variable that `--where` compares, the files that lack the variable.
        """
        selection = (
            self.selection
            if svids
            else replace(self.selection, satellites=None, exclude_satellites=None)
        )
        warn_of_absent_codes(
            selection, codes, np.array(list(svids), int), is_whole=self._all_days_were_read
        )
        if self._first_day_read is None:
            self.report.note("nothing to draw: the choice of receivers leaves none")
        for name, files in lacking.items():
            if absence := self.explain_absent(name):
                raise OutputError(absence)
            has_alternatives = any(" or " in text for text in self.selection.where or ())
            effect = "is false for" if has_alternatives else "leaves out"
            example = next(iter(files))
            warn(f"--where {effect} {len(files):,} file(s) without {name}, such as {example}")

    def explain_absent(self, variable: str) -> str | None:
        """Return a message if no file has `variable`, or else None. Call it after reading.

        Raises:
            OptionError: If no file has the variable, and its name is not a known one either.
        """
        if variable in self.found or self._first_day_read is None:
            return None
        tables = self._read_again([self._first_day_read], None)
        names = list(dict.fromkeys(name for table in tables for name in _measured_columns(table)))
        where = "the input" if self._all_days_were_read else "the selected input"
        if len(self.files) == 1:
            where = str(self.files[0])
        listing = f"{where} has no {variable}; it has {', '.join(names)}"
        if standard_name(variable) not in VARIABLES:
            raise OptionError(listing)
        if (other := _ALTERNATIVES.get(standard_name(variable))) in names:
            return f"{where} has no {variable}, only {other}; plot that with --variable {other}"
        if "ROTI" in names and is_scintillation(variable):
            return f"{listing}; --variable ROTI is the usual stand-in for scintillation"
        return listing


def _measured_columns(table: Observations) -> list[str]:
    """Return the names of the table's variables, without any empty column of the pierce point.

    A table always has those columns, even if the pierce points are unknown.
    """
    return [n for n in table.variables if n not in PIERCE_POINT or has_any(table, [n]).any()]


def _unchanged(records: ChosenRecords) -> ChosenRecords:
    return records


def _of_selected(part_of: Callable[[Observations], Part], records: ChosenRecords) -> Part:
    return part_of(records.selected)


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
        codes = ", ".join(table.receivers[index].code for index in absent)
        warn(f"{codes}: no {variable} to plot for {format_span(table.span)}")
