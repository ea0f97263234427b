"""From a file to its selected records, and why there may be none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.errors import AND_ITS_LIKE, quietly, warn
from biscef_plots.inputs.chains import Chain
from biscef_plots.inputs.many_files import distinct_tables, treated_file
from biscef_plots.inputs.one_file import less_earlier, read_file
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.observations import Observations, apply_filter
from biscef_plots.physics.times import Span, cadence_of
from biscef_plots.selection import Selection, filters_of, needs_of
from biscef_plots.series import Series, track_of
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.joining import reach_of
from biscef_plots.tables.table import column_or_blank, with_unit, with_values
from biscef_plots.tables.treatments.clock_noise import with_receiver_clock
from biscef_plots.variables import is_sigma_phi, lookup


@dataclass(frozen=True)
class Query:
    """What is taken from each file. It can be pickled."""

    variables: Sequence[str]
    selection: Selection
    options: ReadOptions
    series: Series | None = None  # whose variables count as those of every record
    also: Sequence[str] = ()  # further variables, which are no reason to keep a record

    @property
    def wanted(self) -> list[str]:
        """The variables, and those that the filters compare."""
        return [*self.variables, *self.also, *needs_of(self.selection)]

    @property
    def measured_phases(self) -> list[str]:
        """The variables that are sigma-phi with its clock noise."""
        if self.selection.remove_clock_noise:
            return []
        return list(filter(is_sigma_phi, [*self.variables, *self.also]))


@dataclass(frozen=True)
class FileRecords:
    """A file's records, before and after the selection."""

    whole: Observations
    selected: Observations
    reach: Span | None  # by which overlaps are found


def records_in(chain: Chain, query: Query, earlier: Sequence[Chain] = ()) -> FileRecords:
    """Read, repair, treat and filter one file, less the records that `earlier` files gave."""
    table = read_file(chain, query.options, query.wanted)
    whole = less_earlier(table, earlier, query.options, query.wanted)
    whole = with_series(whole, query.series, query.wanted)
    if any(name in whole for name in query.measured_phases):
        whole = with_receiver_clock(whole)
    reach = reach_of(table)
    if reach and any(lookup(name).family == "LockLoss#" for name in query.wanted):
        first, last = reach  # which then also touches the file that follows
        reach = first, last + cadence_of(table.time) * 3 // 2
    return FileRecords(whole, select(whole, query.selection), reach)


def selected_in(chains: Sequence[Chain], query: Query) -> Iterator[Observations]:
    """Each file's selected records, less those of earlier files, all read in this process."""
    for table in distinct_tables(chains, query.options, query.wanted):
        yield select(with_series(table, query.series, query.wanted), query.selection)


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
    table = treated_file(_with_what_is_compared(table, selection), selection)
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
