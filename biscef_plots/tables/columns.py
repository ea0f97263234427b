"""A table with other columns or receivers: added, blanked or left out."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from biscef_plots.base.arrays import Floats, Mask
from biscef_plots.physics.times import Span
from biscef_plots.variables import standard_name

if TYPE_CHECKING:
    from biscef_plots.observations import Observations

# Columns whose names start so travel with the rows, and are not among a table's variables.
RESERVE = "reserve/"  # not asked for, and kept in case a filter needs it
CLOCK_STATE = "clock state/"  # what removing clock noise did to each value of a variable
HIDDEN = (RESERVE, CLOCK_STATE)

RECEIVER_CLOCK = f"{RESERVE}receiver clock"


def has_any(obs: Observations, names: Iterable[str]) -> Mask:
    """Mark the rows that hold a measurement of at least one of the variables."""
    found = np.zeros(len(obs), bool)
    for name in names:
        if name in obs:
            found |= np.isfinite(obs[name])
    return found


def first_measured(obs: Observations, names: Iterable[str]) -> str | None:
    """The first of these variables that has a measurement."""
    return next((name for name in names if has_any(obs, [name]).any()), None)


def blanked(obs: Observations, names: Iterable[str], rows: Mask) -> Observations:
    """The table with NaN in these variables on these rows."""
    return with_values(obs, {name: np.where(rows, np.nan, obs[name]) for name in names})


def with_values(obs: Observations, columns: Mapping[str, Floats]) -> Observations:
    """The table with these columns added or replaced."""
    return replace(obs, _columns=obs._columns | dict(columns))


def only(obs: Observations, names: Iterable[str], reserves: Iterable[str] = ()) -> Observations:
    """The table with exactly these variables; one that it lacks is added, all NaN.

    Those of `reserves` that it has are kept out of sight, for `in_reserve`.
    """
    found = [obs._find(name) or standard_name(name) for name in names]
    columns = {name: column_or_blank(obs, name) for name in found}
    for name in found:
        if CLOCK_STATE + name in obs._columns:
            columns[CLOCK_STATE + name] = obs._columns[CLOCK_STATE + name]
    if RECEIVER_CLOCK in obs._columns:
        columns[RECEIVER_CLOCK] = obs._columns[RECEIVER_CLOCK]
    for name in reserves:
        if name in obs._columns and name not in columns:
            columns[RESERVE + name] = obs._columns[name]
    return replace(obs, _columns=columns)


def in_reserve(obs: Observations, name: str) -> Floats:
    """A column's values, also if it is kept out of sight; all NaN if the table lacks it."""
    if name not in obs._columns and RESERVE + name in obs._columns:
        return obs._columns[RESERVE + name]
    return column_or_blank(obs, name)


def shell_heights(obs: Observations) -> Floats:
    """Each row's shell height, in km."""
    return np.array([each.shell_height for each in obs.receivers], float)[obs.receiver_index]


def with_receivers(obs: Observations, chosen: Sequence[bool]) -> Observations:
    """The table with only the chosen ones of its receivers, and their rows."""
    is_chosen = np.array(chosen, bool)
    rows = obs.take(is_chosen[obs.receiver_index])
    new_numbers = (np.cumsum(is_chosen) - 1).astype(np.int16)
    return replace(
        rows,
        receivers=tuple(itertools.compress(obs.receivers, chosen)),
        receiver_index=new_numbers[rows.receiver_index],
    )


def covering(obs: Observations, span: Span) -> Observations:
    """The same rows, as if their files had covered this span."""
    return replace(obs, _coverage=span)


def over_span(obs: Observations, span: Span) -> Observations:
    """The same rows, to be shown over exactly this span."""
    return replace(obs, _fixed_span=span)


def column_or_blank(obs: Observations, name: str) -> Floats:
    """The variable's values, or all NaN if the table lacks it."""
    if name in obs:
        return obs[name]
    return np.full(len(obs), np.nan, np.float32)
