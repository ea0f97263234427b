"""A command's input: read, selected, and explained where nothing is left to draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from biscef_plots.errors import OptionError, quietly, warn
from biscef_plots.inputs.paths import find_files
from biscef_plots.inputs.reading import Reading
from biscef_plots.inputs.records import Source, read_records
from biscef_plots.observations import Observations
from biscef_plots.output.report import Report
from biscef_plots.physics.times import format_span
from biscef_plots.selection import Selection, apply_filter, apply_selection, filters_of
from biscef_plots.tables.columns import has_any, only
from biscef_plots.tables.joining import concatenate
from biscef_plots.variables import VARIABLES, standard_name

_MOST_EXPLANATIONS = 3
_ALTERNATIVES = {"TECtow": "TECtow_uncal", "ROTI1Hz": "ROTI", "S4s1": "S4uncors1"}


@dataclass
class Inputs:
    """The files that the user named, and what to take from them."""

    files: list[Path]
    selection: Selection
    reading: Reading
    report: Report
    found: set[str] = field(default_factory=set)  # the wanted variables that some file has
    _first: Path | None = None  # that held records

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        selection: Selection,
        reading: Reading,
        report: Report,
    ) -> "Inputs":
        """Find the files. One that is missing is reported, and the rest are used."""
        return cls(find_files(names, report.error), selection, reading, report)

    def each_file(self, variables: Sequence[str]) -> Iterator[Observations]:
        """Each file's whole table, not yet selected."""
        source = Source.of(self.files, variables, self.reading)
        return self._with_records(source.tables(self.report.error), variables)

    def stream(self, variables: Sequence[str]) -> Iterator[Observations]:
        """Each file's selected records, less those of earlier files."""
        source = Source.of(self.files, variables, self.reading)
        reasons: list[str] = []
        any_left = False
        for whole in self._with_records(source.distinct_tables(self.report.error), variables):
            table = select(whole, self.selection)
            if has_any(table, variables).any():
                any_left = True
            elif len(reasons) < _MOST_EXPLANATIONS and any(name in whole for name in variables):
                reasons.append(why_empty(whole, variables, self.selection))
            yield table
        if not any_left:
            for reason in reasons:
                self.report.note(reason)

    def table(self, variables: Sequence[str], also: Sequence[str] = ()) -> Observations | None:
        """The selected measurements of all files, with the columns `also`; None without any."""
        tables = []
        lacking = {}
        for table in self.stream(variables):
            present = [name for name in variables if name in table]
            tables.append(only(table, [*present, *also]).take(has_any(table, present)))
            lacking[table.receivers[0].code] = not present
        if not any(map(len, tables)):
            return None
        if codes := [code for code, lacks in lacking.items() if lacks]:
            self.report.note(f"{', '.join(codes)}: no {' or '.join(variables)} to plot")
        return concatenate(_handed_over(tables))

    def _with_records(
        self, tables: Iterator[Observations], variables: Sequence[str]
    ) -> Iterator[Observations]:
        for table in filter(len, tables):
            self._first = self._first or Path(table.sources[0])
            self.found.update(name for name in variables if name in table)
            yield table
        if self._first is None and not self.report.failed:
            self.report.error("no input holds a record")

    def explain_absent(self, variable: str) -> str | None:
        """Why there is nothing to plot, if no file has this variable. Call it after reading."""
        if variable in self.found or self._first is None:
            return None
        with quietly():
            names = list(read_records(self._first).columns)
        where = str(self._first) if len(self.files) == 1 else "the input"
        listing = f"{where} has no {variable}; it has {', '.join(names)}"
        if standard_name(variable) not in VARIABLES:
            raise OptionError(listing)
        if (other := _ALTERNATIVES.get(standard_name(variable))) in names:
            return f"{where} has no {variable}, only {other}; plot that with --variable {other}"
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


def select(table: Observations, selection: Selection) -> Observations:
    """Apply the selection, and leave out what is no navigation satellite."""
    table = apply_selection(table, selection)
    unknown = table.constellation == ""
    if not unknown.any():
        return table
    svids = ", ".join(map(str, np.unique(table.svid[unknown])[:8]))
    warn(f"{table.sources[0]}: left out {unknown.sum():,} records of no satellite (SVID {svids})")
    return table.take(~unknown)


def why_empty(table: Observations, variables: Sequence[str], selection: Selection) -> str:
    """Which filter leaves no measurement of these variables, and what there was before it."""
    start = f"{table.sources[0]}: nothing to draw:"
    if has_any(table, variables).any():
        for each, value in filters_of(selection):
            with quietly():
                narrowed = apply_filter(table, each, value)
            if not has_any(narrowed, variables).any():
                there = each.what_is_there(table.take(has_any(table, variables)), value)
                return f"{start} {each.blamed_as(value)} leaves no measurement; {there}"
            table = narrowed
    return f"{start} there is no measurement of {', '.join(variables[:4])}"
