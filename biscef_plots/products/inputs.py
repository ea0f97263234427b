"""A command's input: read, selected, and explained where nothing is left to draw."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.errors import AND_ITS_LIKE, OptionError, OutputError, quietly, warn
from biscef_plots.inputs.paths import find_files
from biscef_plots.inputs.reading import Reading
from biscef_plots.inputs.records import Source
from biscef_plots.observations import Observations, apply_filter, apply_selection
from biscef_plots.output.report import Report
from biscef_plots.physics.satellites import SVID_COUNT
from biscef_plots.physics.times import format_span
from biscef_plots.products.clock_watch import ClockWatch
from biscef_plots.selection import Selection, filters_of, is_chosen, needs_of, warn_of_absent_codes
from biscef_plots.series import Series, track_of
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.records import measurements_of
from biscef_plots.tables.table import column_or_blank, only, with_unit, with_values
from biscef_plots.tables.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.variables import VARIABLES, is_scintillation, standard_name

_MOST_EXPLANATIONS = 3
_ALTERNATIVES = {"TECtow": "TECtow_uncal", "ROTI1Hz": "ROTI", "S4s1": "S4uncors1"}


@dataclass
class Inputs:
    """The files that the user named, and what to take from them."""

    files: list[Path]
    selection: Selection
    reading: Reading
    report: Report
    series: Series | None = None  # whose variables count as those of every record
    found: set[str] = field(default_factory=set)  # the wanted variables that some file has
    _first: Path | None = None  # that held records

    def __post_init__(self) -> None:
        self.reading, self.files = self.reading.sorting_out(self.files)

    @classmethod
    def of(
        cls, names: Sequence[str], selection: Selection, reading: Reading, report: Report
    ) -> "Inputs":
        """Find the files. One that is missing is reported, and the rest are used."""
        return cls(find_files(names, report.error), selection, reading, report)

    def each_file(self, variables: Sequence[str]) -> Iterator[tuple[Observations, Observations]]:
        """Each file's whole table, and its selected records."""
        return self._selected(self._source(variables).tables(self.report.error), variables)

    def stream(self, variables: Sequence[str]) -> Iterator[Observations]:
        """Each file's selected records, less those of earlier files."""
        tables = self._source(variables).distinct_tables(self.report.error)
        reasons: list[str] = []
        any_left = False
        for whole, table in self._selected(tables, variables):
            if has_any(table, variables).any():
                any_left = True
            elif len(reasons) < _MOST_EXPLANATIONS and any(name in whole for name in variables):
                reasons.append(why_empty(whole, variables, self.selection))
            yield table
        if not any_left:
            for reason in reasons:
                self.report.note(reason)

    def measurements(
        self, variables: Sequence[str], also: Sequence[str] = ()
    ) -> Iterator[Observations]:
        """Each file's selected measurements, with the columns `also`."""
        lacking = {}
        any_measured = False
        for table in self.stream(variables):
            present = [name for name in variables if name in table]
            rows = only(table, [*present, *also], [RECEIVER_CLOCK]).take(has_any(table, present))
            lacking[table.receivers[0].code] = not present
            any_measured |= bool(len(rows))
            yield rows
        codes = [code for code, lacks in lacking.items() if lacks]
        if codes and any_measured:
            self.report.note(f"{', '.join(codes)}: no {' or '.join(variables)} to plot")

    def table(self, variables: Sequence[str], also: Sequence[str] = ()) -> Observations | None:
        """The same in one table; None without any."""
        tables = list(self.measurements(variables, also))
        if not any(map(len, tables)):
            return None
        return concatenate(_handed_over(tables))

    def _source(self, variables: Sequence[str]) -> Source:
        return Source.of(self.files, [*variables, *needs_of(self.selection)], self.reading)

    def _selected(
        self, tables: Iterator[Observations], variables: Sequence[str]
    ) -> Iterator[tuple[Observations, Observations]]:
        """The tables of the chosen receivers. At the end, whatever was named in vain is said."""
        wanted = [*variables, *needs_of(self.selection)]
        watch = ClockWatch()
        lacking: dict[str, list[str]] = defaultdict(list)  # files, by a variable of --where
        codes = []
        has_svid = np.zeros(SVID_COUNT, bool)
        for whole in filter(len, tables):
            codes.append(whole.receivers[0].code)
            has_svid[whole.svid] = True
            if not is_chosen(self.selection, codes[-1]):
                continue
            whole = with_series(whole, self.series, wanted)
            self._first = self._first or Path(whole.sources[0])
            self.found.update(name for name in wanted if name in whole)
            for name in needs_of(self.selection):
                if name not in whole:
                    lacking[name].append(whole.sources[0])
            whole = watch.prepared(whole, self.selection, variables)
            selected = select(whole, self.selection)
            watch.look_at(whole, selected, variables)
            yield whole, selected
        if not codes and not self.report.failed:
            self.report.error("no input holds a record")
        if codes:
            self._check_selection(codes, np.flatnonzero(has_svid), lacking)

    def _check_selection(
        self, codes: list[str], svids: Ints, lacking: dict[str, list[str]]
    ) -> None:
        warn_of_absent_codes(self.selection, codes, svids)
        if self._first is None:
            self.report.note("nothing to draw: the choice of receivers leaves none")
        for name, files in lacking.items():
            if absence := self.explain_absent(name):
                raise OutputError(absence)
            warn(f"--where leaves out {len(files):,} file(s) without {name}, such as {files[0]}")

    def explain_absent(self, variable: str) -> str | None:
        """Why there is nothing to plot, if no file has this variable. Call it after reading."""
        if variable in self.found or self._first is None:
            return None
        with quietly():
            names = list(measurements_of(self.reading.records_of(self._first)))
        where = str(self._first) if len(self.files) == 1 else "the input"
        listing = f"{where} has no {variable}; it has {', '.join(names)}"
        if standard_name(variable) not in VARIABLES:
            raise OptionError(listing)
        if (other := _ALTERNATIVES.get(standard_name(variable))) in names:
            return f"{where} has no {variable}, only {other}; plot that with --variable {other}"
        if "ROTI" in names and is_scintillation(variable):
            return f"{listing}; --variable ROTI is the usual stand-in for scintillation"
        return listing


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


def with_series(table: Observations, series: Series | None, names: Sequence[str]) -> Observations:
    """The table with each of these variables that it lacks and the series has, at its own times."""
    if series is None:
        return table
    for name in names:
        if name in table or name not in series:
            continue
        values = series.at(name, table.time)
        if np.isnan(values).any():
            cause = f"the series has no {name} for some of its records, which are left out"
            warn(f"{table.sources[0]}{AND_ITS_LIKE}{cause}")
        table = with_unit(with_values(table, {name: values}), name, track_of(series, name).unit)
    return table


def select(table: Observations, selection: Selection) -> Observations:
    """Apply the selection, and leave out what is no navigation satellite."""
    table = apply_selection(_with_what_is_compared(table, selection), selection)
    unknown = table.constellation == ""
    if not unknown.any():
        return table
    svids = ", ".join(map(str, np.unique(table.svid[unknown])[:8]))
    warn(f"{table.sources[0]}: left out {unknown.sum():,} records of no satellite (SVID {svids})")
    return table.take(~unknown)


def _with_what_is_compared(table: Observations, selection: Selection) -> Observations:
    """A file that lacks a variable of --where gets it as missing, so that no record passes."""
    absent = [name for name in needs_of(selection) if name not in table]
    return with_values(table, {name: column_or_blank(table, name) for name in absent})


def why_empty(table: Observations, variables: Sequence[str], selection: Selection) -> str:
    """Which filter leaves no measurement of these variables, and what there was before it."""
    start = f"{table.sources[0]}: nothing to draw:"
    if has_any(table, variables).any():
        with quietly():
            table = _with_what_is_compared(table, selection)
            for each, value in filters_of(selection):
                narrowed = apply_filter(table, each, value)
                if not has_any(narrowed, variables).any():
                    there = each.what_is_there(table.take(has_any(table, variables)), value)
                    return f"{start} {each.blamed_as(value)} leaves no measurement; {there}"
                table = narrowed
    return f"{start} there is no measurement of {', '.join(variables[:4])}"
