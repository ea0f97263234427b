"""Where a figure's records come from: from files, or from a table that the user holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from biscef_plots.archive.archive import Archive, warn_of_receivers_without, with_default_variable
from biscef_plots.archive.survey import wanted_days
from biscef_plots.base.choices import ViewDefaults
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import NoiseLosses, variable_for, with_defaults
from biscef_plots.data.observations import Observations, own_selection_of, reselected
from biscef_plots.data.selection import Selection, needs_of, within_period
from biscef_plots.data.series import Series, trace_of
from biscef_plots.data.table import column_or_blank, with_values
from biscef_plots.data.variables import PLACE
from biscef_plots.errors import DataError, UnknownVariableError
from biscef_plots.physics.times import ALL_TIME
from biscef_plots.statistics.over_many_tables import Part, Result, Statistic


class FigureInput(Protocol):
    """The records of a figure. Each method gives them with the defaults of a view."""

    def table(
        self,
        view: ViewDefaults,
        variables: Sequence[str],
        also: Sequence[str],
        reserves: Sequence[str] = (),
    ) -> Observations | None:
        """Return the records that have a value of any of `variables`, or None if none has."""

    def each(
        self, view: ViewDefaults, variables: Sequence[str], function: Callable[[Observations], Part]
    ) -> Iterator[Part]:
        """Yield the function's result for each part of the records."""

    def statistic(self, view: ViewDefaults, count: Statistic[Part, Result]) -> Result | None:
        """Return a statistic of all records, or None if they have no value of its variable."""

    def require(self, variables: Sequence[str]) -> None:
        """Raise a `DataError` if the records that were read lack one of these variables."""

    def with_default_variable(self, make: Callable[[str], object]) -> None:
        """Call `make` with the variable that is drawn if the user names none."""

    @property
    def is_emptied(self) -> bool:
        """Whether the selection has left no value, which the user has then been told."""

    @property
    def day_count(self) -> int:
        """The number of different dates that have records, within --start and --end."""


@dataclass
class FileRecords:
    """The records in files. The workers read them, one receiver-day at a time."""

    archive: Archive
    selection: Selection  # the user's own, without the defaults
    keep_noise: bool

    def _viewed(self, view: ViewDefaults) -> Archive:
        self.archive.selection = with_defaults(self.selection, view, keep_noise=self.keep_noise)
        return self.archive

    def table(
        self,
        view: ViewDefaults,
        variables: Sequence[str],
        also: Sequence[str],
        reserves: Sequence[str] = (),
    ) -> Observations | None:
        """See `FigureInput`."""
        return self._viewed(view).table(variables, also, reserves)

    def each(
        self, view: ViewDefaults, variables: Sequence[str], function: Callable[[Observations], Part]
    ) -> Iterator[Part]:
        """See `FigureInput`."""
        archive = self._viewed(view)
        return archive.results(function, archive.request(variables))

    def statistic(self, view: ViewDefaults, count: Statistic[Part, Result]) -> Result | None:
        """See `FigureInput`."""
        archive = self._viewed(view)
        also = [*count.also, *(PLACE if count.uses_places else ())]
        request = replace(archive.request(count.needed, also), is_lean=True)
        try:
            return count.result_of(archive.results(count.part_of, request))
        except UnknownVariableError:
            archive.survey.require(count.needed[:1])
            raise
        except DataError:
            if archive.survey.found:
                raise
            return None

    def require(self, variables: Sequence[str]) -> None:
        """See `FigureInput`."""
        self.archive.survey.require(variables)

    def with_default_variable(self, make: Callable[[str], object]) -> None:
        """See `FigureInput`."""
        with_default_variable(make, self.archive)

    @property
    def is_emptied(self) -> bool:
        """See `FigureInput`."""
        return not self.archive.survey.losses.any_left

    @property
    def day_count(self) -> int:
        """See `FigureInput`."""
        days = wanted_days(self.archive.days, self.archive.request(None))
        return len({day.date for day in days})


@dataclass
class TableRecords:
    """The records in a table that the user holds."""

    obs: Observations
    selection: Selection  # the options' own, without the defaults
    keep_noise: bool
    series: Series | None
    is_emptied = False

    @property
    def day_count(self) -> int:
        """See `FigureInput`."""
        start, end = within_period(ALL_TIME, self.selection)
        times = self.obs.time[(self.obs.time >= start) & (self.obs.time < end)]
        return len(np.unique(times.astype("datetime64[D]")))

    def _viewed(
        self, view: ViewDefaults, variables: Sequence[str], also: Sequence[str]
    ) -> Observations:
        """Return the table with the series that are named, the selection and the defaults."""
        obs = self.obs
        for name in (*variables, *also, *needs_of(self.selection)):
            if self.series and name in self.series and name not in obs:
                unit = trace_of(self.series, name).unit
                obs = obs.with_variable(name, self.series.at(name, obs.time), unit=unit)
        obs = reselected(obs, self.selection)
        chosen = own_selection_of(obs)
        wanted = with_defaults(chosen, view, keep_noise=self.keep_noise)
        defaults = Selection(
            min_elevation=wanted.min_elevation if chosen.min_elevation is None else None,
            remove_noise=wanted.remove_noise and not obs.selection.remove_noise,
        )
        obs = reselected(obs, defaults)
        NoiseLosses.of(obs, variables).check(variables)
        return obs

    def table(
        self,
        view: ViewDefaults,
        variables: Sequence[str],
        also: Sequence[str],
        reserves: Sequence[str] = (),
    ) -> Observations | None:
        """See `FigureInput`."""
        obs = self._viewed(view, variables, also)
        rows = obs.take(has_any(obs, variables))
        return rows if len(rows) else None

    def each(
        self, view: ViewDefaults, variables: Sequence[str], function: Callable[[Observations], Part]
    ) -> Iterator[Part]:
        """See `FigureInput`."""
        yield function(self._viewed(view, variables, ()))

    def statistic(self, view: ViewDefaults, count: Statistic[Part, Result]) -> Result | None:
        """See `FigureInput`."""
        return count.over(self._viewed(view, count.needed, count.also))

    def require(self, variables: Sequence[str]) -> None:
        """See `FigureInput`."""
        for name in variables:
            if name not in self.obs and not (self.series and name in self.series):
                raise UnknownVariableError(name, "the table", self.obs.variables)

    def with_default_variable(self, make: Callable[[str], object]) -> None:
        """See `FigureInput`."""
        make(
            variable_for(reselected(self.obs, Selection(receivers=self.selection.receivers)), None)
        )


def table_for(
    records: FigureInput,
    view: ViewDefaults,
    variables: Sequence[str],
    also: Sequence[str],
    background: Sequence[str] = (),
) -> Observations | None:
    """Return the selected records of `variables`, or None if there are none.

    `also` names further columns to include. FigureInput that have a value only of a variable in
    `background` are kept too.
    """
    table = records.table(view, [*variables, *background], also)
    records.require([*variables, *background])
    if table is not None:
        table = with_values(
            table, {name: column_or_blank(table, name) for name in variables if name not in table}
        )
        for name in variables:
            warn_of_receivers_without(table, name)
    return table
