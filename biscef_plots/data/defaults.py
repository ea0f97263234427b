"""What is shown if the user does not say: which variable, and which of its values.

`base.views` has the table of defaults. This module applies it to a command's selection, and to the
tables that a function in Python is given.
"""

import itertools
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from biscef_plots.base.choices import HORIZON, IONOSPHERE, RECEIVER, VIEWS, WHOLE_SKY, ViewDefaults
from biscef_plots.data.columns import first_measured, has_any, ingredient
from biscef_plots.data.filters.rows import MinElevationFilter
from biscef_plots.data.filters.where import elevations_that_pass
from biscef_plots.data.observations import (
    Observations,
    own_selection_of,
    reselected,
    unselected_rows,
)
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.selection import Selection, parse_selection
from biscef_plots.data.table import marks_of
from biscef_plots.data.variables import INDICES, lookup, source_of, with_stand_ins
from biscef_plots.errors import DataError
from biscef_plots.physics.satellites import is_of

EQUATORIAL_UP_TO = 35  # degrees of latitude; the equatorial ionisation anomaly lies within this


def view_of_figure(kind: str, variables: Iterable[str]) -> ViewDefaults:
    """Return the view of a panel that shows, or is binned by, all these variables.

    There are two exceptions to the table `VIEWS`. A panel that compares one signal with another is
    a view of the receiver, since the removal of noise makes all signals from one estimate. And a
    figure with bins of elevation shows the whole sky.
    """
    rows = {lookup(name) for name in variables}
    families = [row.family for row in rows if row.family]
    if len(set(families)) < len(families):
        return RECEIVER
    if VIEWS[kind] == IONOSPHERE and lookup("Elevation") in rows:
        return WHOLE_SKY
    return VIEWS[kind]


def view_of_panels(views: Collection[ViewDefaults]) -> ViewDefaults:
    """Return the one view for a figure whose panels have these views: the one that hides least."""
    return min(views, key=lambda view: (view.removes_noise, view.min_elevation))


def with_defaults(
    selection: Selection, view: ViewDefaults, *, keep_noise: bool = False
) -> Selection:
    """Return the user's selection, with the view's defaults for what the user has not chosen."""
    if view.removes_noise and not keep_noise:
        selection = replace(selection, remove_noise=True)
    if selection.min_elevation is not None:
        return selection
    # "Elevation > 10" and "Elevation < 15" are the user's own choice of the lowest elevation.
    passing = elevations_that_pass(selection.where or ())
    is_chosen = HORIZON not in passing or not (passing >= view.min_elevation).any()
    return replace(selection, min_elevation=HORIZON if is_chosen else view.min_elevation)


@dataclass
class NoiseLosses:
    """Notes whether the removal of noise has left any value, in tables that come one by one."""

    any_left: bool = False
    codes: set[str] = field(default_factory=set)  # the receivers that had values and have none left

    @classmethod
    def of(cls, selected: Observations, variables: Collection[str]) -> Self:
        """Look at one table, after its selection."""
        if has_any(selected, variables).any():
            return cls(any_left=True)
        sources = set(map(source_of, variables))
        indices: set[int] = set()
        for mark, rows in marks_of(selected).items():
            if mark.is_left_out and mark.variable in sources:
                indices.update(selected.receiver_index[rows].tolist())
        return cls(codes={selected.receivers[index].code for index in indices})

    def add(self, other: Self) -> None:
        """Add what another table has shown."""
        self.any_left |= other.any_left
        self.codes |= other.codes

    def check(self, variables: Iterable[str]) -> None:
        """Raise a `DataError` if there were values, and the removal of noise has left none."""
        if self.codes and not self.any_left:
            raise DataError(
                f"{', '.join(sorted(self.codes))}: the removal of noise leaves no "
                f"{' or '.join(variables)}, since none of it can be told from noise; to see the "
                "values as measured, give --keep-noise (in Python, keep_noise=True)"
            )


@dataclass(frozen=True)
class Viewing:
    """A view, and the two arguments by which a caller in Python changes its defaults."""

    view: ViewDefaults
    keep_noise: bool = False
    min_elevation: float | None = None

    def table(self, obs: Observations, variable: str) -> Observations:
        """Return the table as the view shows it. See `tables`."""
        (viewed,) = self.tables([obs], [variable])
        return viewed

    def tables(self, tables: "Tables", variables: Sequence[str]) -> Iterator[Observations]:
        """Yield each table as the view shows it.

        Raises:
            DataError: At the end, if there were values of the variables, and the removal of noise
                or the default cutoff of elevation has left none.
        """
        losses, too_low = NoiseLosses(), ""
        for table in each_table(tables):
            wanted = self._selection_for(table)
            viewed = reselected(table, wanted)
            losses.add(NoiseLosses.of(viewed, variables))
            is_default_cutoff = self.min_elevation is None and wanted.min_elevation is not None
            if is_default_cutoff and not losses.any_left and has_any(table, variables).any():
                too_low = _about_low_satellites(table, variables, wanted)
            yield viewed
        losses.check(variables)
        if too_low and not losses.any_left:
            raise DataError(too_low)

    def _selection_for(self, table: Observations) -> Selection:
        """Return the filters that the table must still get."""
        given = parse_selection(min_elevation=self.min_elevation)
        if not self.view.removes_noise:
            return given
        chosen = own_selection_of(table)
        wanted = with_defaults(chosen, self.view, keep_noise=self.keep_noise)
        if given.min_elevation is None and chosen.min_elevation is None:
            given = replace(given, min_elevation=wanted.min_elevation)
        return replace(given, remove_noise=wanted.remove_noise and not table.selection.remove_noise)


Tables = Observations | Iterable[Observations]


def each_table(tables: Tables) -> Iterable[Observations]:
    """Return the tables as an iterable, also if a single table was given."""
    check_is_no_path(tables)
    if isinstance(tables, Observations):
        return [tables]
    return tables


def check_is_no_path(given: object, reader: str = "read") -> None:
    """Raise a `TypeError` if the user has given the name of a file in place of its content."""
    first = given[0] if isinstance(given, list | tuple) and given else given
    if isinstance(first, str | os.PathLike):
        name = os.fspath(first)
        raise TypeError(
            f"this function takes data, and not the name of a file; give it bp.{reader}({name!r}), "
            f"or let bp.figure(KIND, {name!r}) make the whole figure"
        )


def _about_low_satellites(table: Observations, variables: Sequence[str], wanted: Selection) -> str:
    codes = ", ".join(each.code for each in table.receivers)
    there = MinElevationFilter().what_is_there(table.take(has_any(table, variables)), 0)
    return (
        f"{codes}: there is no {' or '.join(variables)} from {wanted.min_elevation:g}° up, which "
        f"is the default; give another min_elevation ({there})"
    )


@dataclass
class Whereabouts:
    """What tells whether receivers lie near the equator, where scintillation is mostly in S4."""

    latitudes: dict[str, float] = field(default_factory=dict)  # by code, of those that are known
    # How many more records have a disturbed S4 than a disturbed sigma-phi.
    lead_of_s4: int = 0

    @classmethod
    def of_receivers(cls, receivers: Iterable[Receiver]) -> Self:
        """Look only at the receivers' positions."""
        return cls({each.code: each.position[0] for each in receivers if each.position})

    @classmethod
    def of(cls, table: Observations) -> Self:
        """Look at the receivers' positions, or at the values if no position is known."""
        found = cls.of_receivers(table.receivers)
        if not found.latitudes:
            whole, _ = unselected_rows(table)
            is_counted = ~is_of(whole.svid, "S")  # the sigma-phi of SBAS is mostly clock noise
            amplitude, phase = (ingredient(whole, n)[is_counted] > 0.3 for n in ("S4s1", "Phi60s1"))
            found.lead_of_s4 = int(amplitude.sum() - phase.sum())
        return found

    def add(self, other: Self) -> None:
        """Add what another table has shown."""
        self.latitudes |= other.latitudes
        self.lead_of_s4 += other.lead_of_s4

    @property
    def is_equatorial(self) -> bool:
        """Whether most receivers lie near the equator.

        If no position is known, they do when S4 is more often disturbed than sigma-phi.
        """
        if self.latitudes:
            return bool(np.median(np.abs(list(self.latitudes.values()))) < EQUATORIAL_UP_TO)
        return self.lead_of_s4 > 0

    @property
    def indices(self) -> list[str]:
        """The indices of disturbance, in order of preference: S4 comes first near the equator."""
        return with_stand_ins(["S4s1", *INDICES] if self.is_equatorial else INDICES)


def is_equatorial(obs: Observations) -> bool:
    """Return whether the table's receivers lie near the equator."""
    return Whereabouts.of(obs).is_equatorial


def default_variable(obs: Observations) -> str | None:
    """Return the first of `Whereabouts.indices` that the table has values of, or None."""
    return first_measured(obs, Whereabouts.of(obs).indices)


def variable_for(obs: Observations, given: str | None) -> str:
    """Return the given variable, or else the table's default one.

    Raises:
        DataError: If none is given, and the table has no index of disturbance.
    """
    check_is_no_path(obs)
    if not isinstance(obs, Observations):
        raise TypeError("this function takes one table, from `read`; bp.figure takes many files")
    if given is not None:
        return _one_name(given)
    # An empty table has no values to choose by, and gives a panel that says "No data".
    stored = [name for name in Whereabouts.of(obs).indices if name in obs]
    if not stored:
        raise DataError(
            f"the table has none of {', '.join(INDICES)}; name one of {', '.join(obs.variables)}"
        )
    return default_variable(obs) or stored[0]


def _one_name(variable: str) -> str:
    if not isinstance(variable, str):
        raise TypeError("this function takes the name of one variable; bp.figure takes several")
    return variable


def with_variable_for(tables: Tables, given: str | None) -> tuple[Tables, str]:
    """Return the tables, and the given variable or else the default one.

    Of many tables, the first that has an index of disturbance decides.
    """
    check_is_no_path(tables)
    if given is not None:
        return tables, _one_name(given)
    if isinstance(tables, Observations):
        return tables, variable_for(tables, None)
    rest, seen = iter(tables), []
    for table in rest:
        seen.append(table)
        if name := default_variable(table):
            return itertools.chain(seen, rest), name
    raise DataError(f"no table has any of {', '.join(INDICES)}; name a variable")
