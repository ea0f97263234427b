"""Small helpers for a table's columns: masks, group numbers, frequencies, and blanking."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, group_numbers
from biscef_plots.data.derived import lock_losses
from biscef_plots.data.receivers import signal_name
from biscef_plots.data.table import (
    SomeTable,
    Table,
    column_or_blank,
    days_in,
    reserve_of,
    with_reserve,
    with_values,
)
from biscef_plots.data.variables import SIGNALS
from biscef_plots.physics.satellites import (
    SVID_COUNT,
    constellation_letters,
    constellations_among,
    frequency_of,
)


def has_any(table: Table, names: Iterable[str]) -> Mask:
    """Return a mask of the rows that have a measurement of at least one of the variables."""
    found = np.zeros(len(table), bool)
    for name in names:
        if name in table:
            found |= np.isfinite(table[name])
    return found


def first_measured(table: Table, names: Iterable[str]) -> str | None:
    """Return the first of these variables that has a measurement, or None."""
    return next((name for name in names if has_any(table, [name]).any()), None)


def ingredient(table: Table, name: str) -> Floats:
    """Return a variable's values or a hidden column's, or all NaN if the table has neither."""
    if name not in table and name in reserve_of(table):
        return reserve_of(table)[name]
    return column_or_blank(table, name)


def blanked(table: SomeTable, names: Iterable[str], rows: Mask) -> SomeTable:
    """Return the table with NaN in these variables on these rows."""
    return with_values(table, {name: np.where(rows, np.nan, table[name]) for name in names})


def with_receivers(table: SomeTable, chosen: Sequence[bool]) -> SomeTable:
    """Return the table with only some of its receivers, and only their rows.

    `chosen` has one entry for each of the table's receivers.
    """
    is_chosen = np.array(chosen, bool)
    rows = table.take(is_chosen[table.receiver_index])
    new_numbers = (np.cumsum(is_chosen) - 1).astype(np.int16)
    return replace(
        rows,
        receivers=tuple(itertools.compress(table.receivers, chosen)),
        receiver_index=new_numbers[rows.receiver_index],
    )


def with_lock_losses(table: SomeTable) -> SomeTable:
    """Return the table with its losses of lock worked out, as hidden columns.

    This must be done before filtering, since a filter may remove the record before a loss.
    """
    known = reserve_of(table)
    signals = [n for n in SIGNALS if f"lockts{n}" in table and f"LockLoss{n}" not in known]
    return with_reserve(table, lock_losses(table, signals)) if signals else table


def frequencies_in(table: Table) -> Floats:
    """Return the frequencies in MHz, indexed by signal and row. NaN means unknown."""
    letters = constellation_letters(np.arange(SVID_COUNT))
    known = np.full((len(SIGNALS), len(table.receivers), SVID_COUNT), np.nan)
    for letter in constellations_among(table.svid):
        for signal, (index, receiver) in itertools.product(SIGNALS, enumerate(table.receivers)):
            name = signal_name(receiver, signal, letter)
            known[signal - 1, index, letters == letter] = frequency_of(letter, signal, name)
    places = table.receiver_index.astype(int) * SVID_COUNT + table.svid
    frequencies: Floats = known.reshape(len(SIGNALS), -1).take(places, axis=1)
    return frequencies


def epoch_numbers(table: Table) -> Ints:
    """Return a number for each row, which is shared by one receiver's rows of one time."""
    return group_numbers(table.time.astype(np.int64) * len(table.receivers) + table.receiver_index)


def day_numbers(table: Table) -> Ints:
    """Return a number for each row, which is shared by one receiver's rows of one day."""
    if not len(table):
        return np.empty(0, int)
    days = days_in(table).astype(np.int64)
    return group_numbers(days * len(table.receivers) + table.receiver_index)
