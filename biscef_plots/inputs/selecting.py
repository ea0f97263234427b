"""Selecting from one receiver's records of one day, and saying why a selection is empty.

Those records are called a receiver-day.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.errors import AND_ITS_LIKE, quietly, warn
from biscef_plots.inputs.day_reader import DayReader, Reading
from biscef_plots.inputs.many_files import treated_file
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.receiver_days import ReceiverDay, batches_of
from biscef_plots.observations import Observations, apply_filter
from biscef_plots.physics.satellites import CONSTELLATIONS, is_of
from biscef_plots.physics.times import ALL_TIME, MINUTE, Span
from biscef_plots.selection import Selection, filters_of, needs_of, within_period
from biscef_plots.series import Series, trace_of
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.derived import DERIVED
from biscef_plots.tables.table import column_or_blank, with_unit, with_values
from biscef_plots.tables.treatments.clock_noise import with_clocks_of_phases
from biscef_plots.variables import (
    DERIVED_TEC,
    LOCK_LOSSES,
    LOCK_TIMES,
    PIERCE_POINT,
    PLACE,
    SPECTRAL_SLOPES,
    TEC_INGREDIENTS,
    standard_name,
)

# Two producers' files may stamp the same record up to half a minute apart. The period is read with
# this margin, so that both copies are seen and the record counts once.
_MARGIN = 3 * MINUTE


@dataclass(frozen=True)
class Query:
    """What a command takes from each receiver-day. It can be pickled, to be sent to a worker."""

    variables: Sequence[str]
    selection: Selection
    options: ReadOptions
    series: Series | None = None  # its variables, such as Kp, are added to every record
    also: Sequence[str] = ()  # read too, but a record that has only these is not kept
    # If set, S4 and sigma-phi are read first, and the other variables only for a day without them.
    scintillation_first: bool = False
    # Columns that are usually read with the variables, but are not needed.
    unused: Sequence[str] = ()

    @property
    def wanted(self) -> list[str]:
        """The variables to read, including those that `--where` compares."""
        return [*self.variables, *self.also, *needs_of(self.selection)]

    @property
    def period(self) -> Span:
        """The period outside which no record can be selected."""
        start, end = within_period(ALL_TIME, self.selection)
        if (start, end) == ALL_TIME:
            return ALL_TIME
        return start - _MARGIN, end + _MARGIN

    def reading(self, period: Span) -> Reading:
        """Return what has to be read for the records of this period."""
        unused = set(self.unused) - self._needed_companions()
        return Reading(self.options, self.wanted, period, self.selection, unused=unused)

    def _needed_companions(self) -> set[str]:
        """Return the columns that the selection and the wanted variables are worked out from."""
        needed = set(map(standard_name, self.wanted))
        needed |= {DERIVED[name].needs for name in needed if name in DERIVED}
        if needed.intersection([*DERIVED_TEC, "TECtow_uncal"]):
            needed.update(TEC_INGREDIENTS)
        if needed.intersection(PIERCE_POINT):
            needed.update(PLACE)
        if self.selection.min_lock_time or needed.intersection(LOCK_LOSSES):
            needed.update(LOCK_TIMES)
        if self.selection.vertical:
            needed.update(SPECTRAL_SLOPES)
        return needed


@dataclass(frozen=True)
class ChosenRecords:
    """The records of a receiver-day or of a file, before and after the selection."""

    whole: Observations
    selected: Observations


def chosen_from(table: Observations, query: Query) -> ChosenRecords:
    """Add the series' variables to a table that has been read, and apply the selection."""
    whole = with_series(table, query.series, query.wanted)
    return ChosenRecords(whole, select(whole, query.selection))


def selected_in(days: Sequence[ReceiverDay], query: Query) -> Iterator[Observations]:
    """Yield each day's selected records, all read in this process."""
    reader = DayReader(query.reading(query.period))
    for batch in batches_of(days):
        for _, table in reader.joined(batch):
            yield chosen_from(table, query).selected


def with_series(table: Observations, series: Series | None, names: Sequence[str]) -> Observations:
    """Return the table with values from `series`, such as Kp, at each record's time.

    Only those of `names` are added that the table lacks and the series has. A record in a gap of
    the series gets NaN, so the filters and statistics that use the variable will leave it out.
    """
    if series is None:
        return table
    for name in names:
        if name in table or name not in series:
            continue
        values = series.at(name, table.time)
        if np.isnan(values).any():
            cause = f"the series has no {name} for some of its records, which are left out"
            warn(f"{table.sources[0]}{AND_ITS_LIKE}{cause}")
        table = with_unit(with_values(table, {name: values}), name, trace_of(series, name).unit)
    return table


def select(table: Observations, selection: Selection) -> Observations:
    """Return the selected records, without those whose SVID is no navigation satellite."""
    if not selection.remove_clock_noise:
        table = with_clocks_of_phases(table)
    table = treated_file(_with_what_is_compared(table, selection), selection)
    unknown = ~is_of(table.svid, "".join(CONSTELLATIONS))
    if not unknown.any():
        return table
    svids = ", ".join(map(str, np.unique(table.svid[unknown])[:8]))
    warn(f"{table.sources[0]}: left out {unknown.sum():,} records of no satellite (SVID {svids})")
    return table.take(~unknown)


def _with_what_is_compared(table: Observations, selection: Selection) -> Observations:
    """Return the table with NaN for any variable of `--where` that it lacks.

    None of the table's records then passes that comparison.
    """
    absent = [name for name in needs_of(selection) if name not in table]
    return with_values(table, {name: column_or_blank(table, name) for name in absent})


def why_empty(table: Observations, variables: Sequence[str], selection: Selection) -> str:
    """Return a message that names the filter which leaves no measurement of the variables.

    The message also says what the table held before that filter.
    """
    files, *others = table.sources
    if others:
        files += f" and {len(others):,} more"
    start = f"{files}: nothing to draw:"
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
