"""A command's files, read by the workers, and explained where nothing is left to draw.

Each receiver-day becomes a part by itself. What concerns several days is settled here, in their
order, so neither the result nor the warnings depend on which worker has read what.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from biscef_plots.base.choices import DEFAULT_VARIABLE, SECOND_VARIABLE
from biscef_plots.base.remembering import remembered
from biscef_plots.errors import OptionError, OutputError, passing_errors_to, quietly, warn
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
from biscef_plots.products.noise_watch import NoiseWatch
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

_MOST_EXPLANATIONS = 3
_ALTERNATIVES = {"TECtow": "TECtow_uncal", "ROTI1Hz": "ROTI", "S4s1": "S4uncors1"}


class NoSigmaPhiError(Exception):
    """The input has S4 and no sigma-phi, and the user has named no variable."""


def with_default_variable(make: Callable[[str], Part], report: Report) -> Part:
    """Return what `make` gives for sigma-phi, or for S4 if its archive finds only that."""
    try:
        return make(DEFAULT_VARIABLE)
    except NoSigmaPhiError:
        report.note(f"the input has no {DEFAULT_VARIABLE}, so {SECOND_VARIABLE} is used")
        return make(SECOND_VARIABLE)


@dataclass
class Archive:
    """The files that the user named, and what to take from them."""

    files: list[Path]
    selection: Selection
    options: ReadOptions
    workers: Workers
    report: Report
    series: Series | None = None
    may_take_s4: bool = False  # in place of sigma-phi, since the user has named no variable
    found: set[str] = field(default_factory=set)  # the wanted variables that some file has
    has_measurements: bool = False  # after the selection, in the latest reading
    _selections: set[Selection] = field(default_factory=set)
    _outlines: list[Outline] = field(default_factory=list)
    _first: ReceiverDay | None = None  # that was read, and held records
    _is_whole: bool = True  # no day has been passed over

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
        """Find the files. One that is missing is reported, and the rest are used."""
        return cls(find_files(names, report.error), selection, options, workers, report)

    @property
    def full_selection(self) -> Selection:
        """With what had been done to the files before they were written. Call it after reading."""
        return functools.reduce(common_to, self._selections or [self.selection])

    @remembered
    def days(self) -> list[ReceiverDay]:
        """The receiver-days that the files hold."""
        return receiver_days(self._outlines, self.options)

    def query(self, variables: Sequence[str], also: Sequence[str] = ()) -> Query:
        """What takes these variables from a receiver-day."""
        query = Query(variables, self.selection, self.options, also=also)
        if self.series is None:
            return query
        return replace(query, series=series_of(self.series, query.wanted))

    def each_file(self, variables: Sequence[str]) -> Iterator[ChosenRecords]:
        """Yield each file's own records, whatever their period. The workers are left to draw."""
        for visit in self._checked(self._visits_to_files(self.query(variables))):
            if visit.part:
                yield visit.part

    @remembered
    def files_of_several_receivers(self) -> set[Path]:
        """The files for which `each_file` yields each receiver's records by themselves."""
        return {outline.path for outline in self._outlines if outline.member}

    def _visits_to_files(self, query: Query) -> Iterator[Visit[ChosenRecords]]:
        days = receiver_days_of_copies(self._outlines, self.options)
        day_of_file = {outline.key: day for day in days for outline in day.files}
        tables = FileByFile(days, DayReader(query.reading(ALL_TIME)))

        def visit(outline: Outline) -> Visit[ChosenRecords] | None:
            day = day_of_file[outline.key]
            if not is_chosen(self.selection, day.receiver.code):
                return Visit(day)
            table = tables.table_of(outline)
            return visit_to(day, chosen_from(table, query), query, _as_it_is) if table else None

        for outline in self._outlines:
            if seen := self.workers.told(perform(partial(visit, outline))):
                yield seen

    def parts(
        self,
        variables: Sequence[str],
        part_of: Callable[[Observations], Part],
        also: Sequence[str] = (),
        *,
        scintillation_first: bool = False,
        unused: Sequence[str] = (),
    ) -> Iterator[Part]:
        """Yield the part that each receiver-day's selected records give.

        `also`, `scintillation_first` and `unused` say what to read, as `Query` explains.
        """
        query = replace(
            self.query(variables, also), scintillation_first=scintillation_first, unused=unused
        )
        in_vain: list[ReceiverDay] = []
        self.has_measurements = False
        every = visits(self.days, query, partial(_of_selected, part_of), self.workers)
        treatments = TreatmentCheck()
        has_sigma_phi = False
        for visit in self._checked(every):
            has_sigma_phi |= visit.has_sigma_phi
            if visit.has_measurements:
                treatments.add(visit.sources[0], visit.selection, visit.found)
                self._selections.add(visit.selection)
            self.has_measurements |= visit.has_measurements
            if not visit.has_measurements and visit.found.intersection(variables):
                in_vain.append(visit.day)
            if visit.part is not None:
                yield visit.part
        if self.may_take_s4 and DEFAULT_VARIABLE in variables and not has_sigma_phi:
            self._check_for_s4()
        if not self.has_measurements:
            for batch in itertools.islice(batches_of(in_vain), _MOST_EXPLANATIONS):
                with quietly():
                    table = concatenate(self._read_again(batch, query.wanted))
                    whole = with_series(table, query.series, query.wanted)
                self.report.note(why_empty(whole, variables, self.selection))

    def _check_for_s4(self) -> None:
        """Raise `NoSigmaPhiError` if the first day of any receiver has S4."""
        first_days = {day.receiver.code: day for day in reversed(self.days)}
        for day in filter(None, [self._first, *first_days.values()]):
            if any(each.format.has_scintillation for each in day.files):
                tables = self._read_again([day], [SECOND_VARIABLE])
                if any(has_any(table, [SECOND_VARIABLE]).any() for table in tables):
                    raise NoSigmaPhiError

    def _read_again(
        self, days: list[ReceiverDay], variables: Sequence[str] | None
    ) -> list[Observations]:
        """Read whole days in this process. Their warnings and errors have been given."""
        reader = DayReader(Reading(self.options, variables))
        with quietly(), passing_errors_to(lambda _: None):
            return [table for _, table in reader.joined(days)]

    def measurements(
        self, variables: Sequence[str], also: Sequence[str] = (), reserves: Sequence[str] = ()
    ) -> Iterator[Observations]:
        """Each day's selected measurements, with the columns `also`, and those `reserves`."""
        lacking = {}
        any_measured = False
        part_of = partial(_measurements, variables, also, reserves)
        for rows, has_none in self.parts(variables, part_of, also):
            lacking[rows.receivers[0].code] = has_none
            any_measured |= bool(len(rows))
            yield rows
        codes = [code for code, lacks in lacking.items() if lacks]
        if codes and any_measured:
            self.report.note(f"{', '.join(codes)}: no {' or '.join(variables)} to plot")

    def table(
        self, variables: Sequence[str], also: Sequence[str] = (), reserves: Sequence[str] = ()
    ) -> Observations | None:
        """The same in one table; None without any."""
        tables = list(self.measurements(variables, also, reserves))
        if not any(map(len, tables)):
            return None
        return concatenate(_handed_over(tables))

    def _checked(self, every: Iterator[Visit[Part]]) -> Iterator[Visit[Part]]:
        """The days that were read. At the end, whatever was named in vain is said."""
        watch = NoiseWatch()
        lacking: dict[str, dict[str, None]] = defaultdict(dict)  # files, by a variable of --where
        codes: set[str] = set()
        svids: set[int] = set()
        for visit in every:
            codes.add(visit.day.receiver.code)
            svids |= visit.svids
            self._is_whole &= visit.was_read
            if not (visit.was_read and is_chosen(self.selection, visit.day.receiver.code)):
                continue
            self._first = self._first or visit.day
            self.found |= visit.found
            for name in needs_of(self.selection):
                if name not in visit.found:
                    lacking[name] |= dict.fromkeys(visit.sources)
            if visit.noise:
                watch.add(visit.noise)
            yield visit
        watch.warn()
        if not codes and not self.report.failed:
            self.report.error("no input holds a record")
        if codes:
            self._check_selection(sorted(codes), svids, lacking)

    def _check_selection(
        self, codes: list[str], svids: set[int], lacking: dict[str, dict[str, None]]
    ) -> None:
        selection = self.selection if svids else replace(self.selection, exclude_satellites=None)
        warn_of_absent_codes(selection, codes, np.array(list(svids), int), is_whole=self._is_whole)
        if self._first is None:
            self.report.note("nothing to draw: the choice of receivers leaves none")
        for name, files in lacking.items():
            if absence := self.explain_absent(name):
                raise OutputError(absence)
            has_others = any(" or " in text for text in self.selection.where or ())
            effect = "is false for" if has_others else "leaves out"
            example = next(iter(files))
            warn(f"--where {effect} {len(files):,} file(s) without {name}, such as {example}")

    def explain_absent(self, variable: str) -> str | None:
        """Why there is nothing to plot, if no file has this variable. Call it after reading."""
        if variable in self.found or self._first is None:
            return None
        tables = self._read_again([self._first], None)
        names = list(dict.fromkeys(name for table in tables for name in _measured_columns(table)))
        where = "the input" if self._is_whole else "the selected input"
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
    """A table always has pierce points, also where nothing is known of them."""
    return [n for n in table.variables if n not in PIERCE_POINT or has_any(table, [n]).any()]


def _as_it_is(records: ChosenRecords) -> ChosenRecords:
    return records


def _of_selected(part_of: Callable[[Observations], Part], records: ChosenRecords) -> Part:
    return part_of(records.selected)


def _measurements(
    variables: Sequence[str], also: Sequence[str], reserves: Sequence[str], table: Observations
) -> tuple[Observations, bool]:
    """The measured rows, and whether the table lacks all the variables."""
    present = [name for name in variables if name in table]
    return only(table, [*present, *also], reserves).take(has_any(table, present)), not present


def _handed_over(tables: list[Observations]) -> Iterator[Observations]:
    """Empty the list while yielding its tables, so that their memory can be freed."""
    while tables:
        yield tables.pop(0)


def warn_of_receivers_without(table: Observations, variable: str) -> None:
    """Name the receivers that have records in the table, and yet will not be in this figure."""
    present = np.unique(table.receiver_index[has_any(table, [variable])])
    absent = np.setdiff1d(table.receiver_index, present)
    if len(present) and len(absent) and table.span:
        codes = ", ".join(table.receivers[index].code for index in absent)
        warn(f"{codes}: no {variable} to plot for {format_span(table.span)}")
