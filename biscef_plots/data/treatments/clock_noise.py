"""Removing clock noise from sigma-phi, and finding the noise of each receiver's clock.

The formulas are in `physics.clock_noise`. This module applies them to a table. A table's reserve is
its hidden columns, and a `Mark` flags values for a figure's footer.
"""

from types import MappingProxyType

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask
from biscef_plots.data.columns import epoch_numbers, frequencies_in, ingredient
from biscef_plots.data.filters.base import Treatment
from biscef_plots.data.table import (
    Mark,
    SomeTable,
    Table,
    clock_column_of,
    reserve_of,
    with_marks,
    with_reserve,
    with_values,
)
from biscef_plots.data.variables import PHASE_INDICES, is_sigma_phi, lookup, on_all_signals
from biscef_plots.physics.clock_noise import Phases, clock_of, clock_scale, separate

RECEIVER_CLOCK = "ReceiverClockNoise"  # a hidden column, also stored in the files that we write
AS_MEASURED, LEFT_OUT = "still with clock noise", "left out for their clock noise"


class ClockNoise(Treatment):
    """Replaces each sigma-phi with the part that comes from the ionosphere."""

    keyword = "remove_clock_noise"
    option = "--remove-clock-noise"
    adjective = "clock-free"
    cannot_follow = MappingProxyType(
        {
            "vertical": "its values are vertical, so their noise can no longer be removed; use the "
            "original file, or --keep-noise (in Python, keep_noise=True)"
        }
    )

    def changes(self, variable: str) -> bool:
        return is_sigma_phi(variable)

    def ingredients(self, variable: str) -> list[str]:
        return [*on_all_signals(variable), "S4s1"]

    def apply(self, table: SomeTable, value: bool) -> SomeTable:
        columns: dict[str, Floats] = {}
        marks: dict[Mark, Mask] = {}
        clock: dict[str, Floats] = {}
        for family in PHASE_INDICES:
            names = on_all_signals(family.replace("#", "1"))
            if not any(name in table for name in names):
                continue
            phases = _phases(table, names, epoch_numbers(table))
            while names[-1] not in table:
                names.pop()
            parts = separate(phases, len(names))
            clock.setdefault(RECEIVER_CLOCK, parts.receiver_clock.astype(np.float32))
            for name, sky, is_kept in zip(names, parts.ionosphere, parts.as_measured, strict=True):
                if name in table:
                    measured = table[name]
                    columns[name] = np.where(is_kept, measured, sky).astype(measured.dtype)
                    marks[Mark(name, AS_MEASURED)] = is_kept
                    is_lost = np.isfinite(measured) & np.isnan(sky)
                    marks[Mark(name, LEFT_OUT, is_left_out=True)] = is_lost
        return with_reserve(with_marks(with_values(table, columns), marks), clock)

    def words(self, value: bool) -> str:
        return "clock noise removed"

    def what_is_there(self, table: Table, value: bool) -> str:
        return "it cannot treat a receiver whose clock is above 1 rad, or SBAS"


def receiver_clock(table: Table) -> Floats:
    """Return each row's receiver clock noise at L1, in radians, or NaN if unknown."""
    if RECEIVER_CLOCK in reserve_of(table):
        return reserve_of(table)[RECEIVER_CLOCK]
    return clock_of(_phases(table, on_all_signals("Phi60s1"), epoch_numbers(table)))


def clock_in(table: Table, variable: str) -> Floats:
    """Return what the receiver's clock adds to each row's value of a sigma-phi; NaN if unknown."""
    if clock_column_of(variable) in reserve_of(table):
        return reserve_of(table)[clock_column_of(variable)]
    phases = _phases(table, on_all_signals(variable), epoch_numbers(table))
    frequency = phases.frequency[(lookup(variable).signal or 1) - 1]
    return (clock_of(phases) * np.sqrt(clock_scale(frequency))).astype(np.float32)


def with_clocks_of_phases(table: SomeTable) -> SomeTable:
    """Return the table with `clock_in` as a hidden column for each of its sigma-phi.

    This must be done before filtering, since a filter may remove the records that show the noise.
    """
    names = filter(is_sigma_phi, table.variables)
    return with_reserve(table, {clock_column_of(name): clock_in(table, name) for name in names})


def with_receiver_clock(table: SomeTable) -> SomeTable:
    """Return the table with the receivers' clock noise as a hidden column.

    This must be done before filtering, since a filter may remove the records that show the noise.
    """
    return with_reserve(table, {RECEIVER_CLOCK: receiver_clock(table)})


def with_unknown_clock(table: SomeTable) -> SomeTable:
    """Return the table with its clock noise set to unknown, unless it is stored.

    This is for sigma-phi whose clock noise was removed earlier, and so can no longer be measured.
    """
    if RECEIVER_CLOCK in reserve_of(table):
        return table
    return with_reserve(table, {RECEIVER_CLOCK: np.full(len(table), np.nan, np.float32)})


def _phases(table: Table, names: list[str], epoch: Ints) -> Phases:
    return Phases(
        sigma_phi=np.array([ingredient(table, name) for name in names]),
        frequency=frequencies_in(table),
        s4=ingredient(table, "S4s1"),
        svid=table.svid,
        epoch=epoch,
    )
