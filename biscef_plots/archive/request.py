"""`Request`: what is wanted of each receiver-day, and which files and columns that takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.receiver_days import NO_DATE, Outline, ReceiverDay
from biscef_plots.base.remembering import remembered
from biscef_plots.data.across_epochs import ACROSS_EPOCHS
from biscef_plots.data.derived import DERIVED
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import Position
from biscef_plots.data.selection import (
    Selection,
    needs_of,
    reserves_for,
    surroundings_for,
    within_period,
)
from biscef_plots.data.series import Series, trace_of
from biscef_plots.data.table import (
    only,
    with_derived,
    with_marks_counted,
    with_unit,
    with_values,
    without_reserve,
)
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.treatments.noise import without_unheld
from biscef_plots.data.variables import (
    ARC_START,
    DERIVED_TEC,
    LOCK_LOSSES,
    LOCK_TIMES,
    PIERCE_POINT,
    PLACE,
    SPECTRAL_SLOPES,
    TEC_KIND,
    UNROUNDED_TEC,
    Surroundings,
    on_all_signals,
    standard_name,
    with_companions,
    with_ingredients,
)
from biscef_plots.errors import warn
from biscef_plots.formats.common.format import Wanted
from biscef_plots.physics.times import ALL_TIME, MINUTE, Span

# Two producers' files may stamp the same record up to half a minute apart. The period is read with
# this margin, so that both copies are seen and the record counts once.
_MARGIN = 3 * MINUTE


@dataclass(frozen=True)
class Request:
    """What is wanted of each receiver-day. It can be pickled, to be sent to a worker."""

    options: ReadOptions
    variables: Sequence[str] | None = None  # None is for all that the files hold
    selection: Selection = field(default_factory=Selection)
    also: Sequence[str] = ()  # wanted too, but a record that has only these counts as empty
    fallback: Sequence[str] = ()  # wanted only of a day that has no value of `variables`
    series: Series | None = None  # its variables, such as Kp, are added to every record
    # Usually a variable comes with its angles, pierce points and lock times. A lean request gets
    # only the columns that it names, and those that they are worked out from.
    is_lean: bool = False
    is_for_user: bool = False  # the table will get further selections, of any kind
    # Each file's table must hold that file's own variables. All periods are read.
    is_by_file: bool = False
    # The tables will be stored and joined with later ones, so nothing is derived across files.
    is_for_store: bool = False
    describes_files: bool = False  # a file's warnings are kept with it, and are not told

    @property
    def names(self) -> list[str]:
        """All variables that are named, including those that `--where` compares."""
        return [*(self.variables or ()), *self.also, *needs_of(self.selection)]

    @property
    def with_fallback(self) -> "Request":
        """The request for a day that has no value of `variables`."""
        return replace(self, variables=[*(self.variables or ()), *self.fallback], fallback=())

    @property
    def period(self) -> Span:
        """The period outside which no record is wanted."""
        start, end = within_period(ALL_TIME, self.selection)
        if (start, end) == ALL_TIME or self.is_by_file:
            return ALL_TIME
        return start - _MARGIN, end + _MARGIN

    @remembered
    def across_epochs(self) -> list[str]:
        """The wanted variables that are derived from several epochs, such as ROTI."""
        if self.variables is None:
            return list(ACROSS_EPOCHS)
        wanted = {*map(standard_name, self.names), *(LOCK_LOSSES if self.is_for_user else ())}
        return [name for name in ACROSS_EPOCHS if name in wanted]

    @remembered
    def derived_tec(self) -> list[str]:
        """The kinds of calibrated and detrended TEC that are asked for by name."""
        return [name for name in map(standard_name, self.names) if name in DERIVED_TEC]

    @property
    def needs_days_tec(self) -> bool:
        """Whether a wanted variable, or the sign of stored TEC, comes from the whole day's TEC."""
        if self.variables is None:
            return not self.is_for_store
        return bool(self.derived_tec) or "TECtow_uncal" in map(standard_name, self.names)

    @remembered
    def surroundings(self) -> Surroundings:
        """How much must be read outside the period, to get the values inside it."""
        return surroundings_for([*self.across_epochs, *self.names], self.selection)

    @property
    def period_with_lead_in(self) -> Span | None:
        """`period` and the minutes before it that its values need, or None if it is all time."""
        start, end = self.period
        if (start, end) == ALL_TIME:
            return None
        return start - self.surroundings.minutes_before * MINUTE, end

    def files_of(self, day: ReceiverDay) -> list[Outline]:
        """Return the day's files that the values in the period depend on."""
        if self.period_with_lead_in is None or self.surroundings.whole_day or day.date == NO_DATE:
            return list(day.files)
        start, end = self.period_with_lead_in
        needed = []
        for outline in day.files:
            first, last = day.span_in(outline)
            if outline.format.read_days or (first < end and last >= start):
                needed.append(outline)
        return needed

    @remembered
    def _kept(self) -> set[str]:
        """The columns that the finished table has, as far as the files have them."""
        if not self.is_lean:
            return with_companions(self.names)
        kept = {"Elevation", *map(standard_name, self.names)}
        kept |= {DERIVED[name].needs for name in kept if name in DERIVED}
        if kept.intersection(PIERCE_POINT):
            kept.update(PLACE)
        if self.selection.min_lock_time:
            kept.update(LOCK_TIMES)
        return kept

    @remembered
    def _reserves(self) -> list[str]:
        """The hidden columns that the treatments may need."""
        reserves = reserves_for(self._kept)
        if self.is_lean and not self.selection.vertical:
            return [name for name in reserves if name not in SPECTRAL_SLOPES]
        return reserves

    def wanted(self, outline: Outline) -> Wanted:
        """Return what the reader of this file is asked for."""
        wanted = Wanted()
        if self.variables is not None:
            wanted = Wanted.of(with_ingredients(self._kept, self._reserves))
            if self.options.s4 != "total":
                corrections = frozenset(on_all_signals("S4cors1"))
                wanted = replace(wanted, spare_corrections=corrections - self._kept)
        return replace(
            wanted,
            orbits_for=self.options.navigation.orbits_for,
            position_of=partial(_position_of, self.options, outline.code_suffix),
            member=outline.member,
            keeps_tracks=self.is_for_store,
        )

    def finished(self, table: Observations) -> Observations:
        """Return the table with only the wanted variables, and what their treatments may need."""
        table = without_reserve(table, [UNROUNDED_TEC])
        if table.selection.remove_noise:  # a treated file does not store its losses of lock
            table = without_unheld(table)
        table = with_marks_counted(table)
        if self.variables is not None:
            losses = [name for name in LOCK_LOSSES if name in self._kept]
            table = with_derived(table, [*self.derived_tec, *losses])
            hidden = [*self._reserves, RECEIVER_CLOCK, ARC_START, TEC_KIND, *self.across_epochs]
            table = only(table, filter(Wanted.of(self._kept).wants, table.variables), hidden)
        return self._with_series(table)

    def _with_series(self, table: Observations) -> Observations:
        """Return the table with the named variables that it lacks and the series has, such as Kp.

        A record in a gap of the series gets NaN, so filters and statistics will leave it out.
        """
        for name in self.names:
            if self.series is None or name in table or name not in self.series:
                continue
            values = self.series.at(name, table.time)
            if np.isnan(values).any():
                words = "the series has no {name} for some of its records, which are left out"
                warn("series_gap", words, path=table.sources[0], is_common=True, name=name)
            table = with_values(table, {name: values})
            table = with_unit(table, name, trace_of(self.series, name).unit)
        return table


def _position_of(options: ReadOptions, code_suffix: str, code: str) -> Position | None:
    return options.placement.position_of(code + code_suffix)
