"""Joining many tables into one table, in which each receiver is listed once."""

from collections.abc import Iterable

import numpy as np

from biscef_plots.data.columns import epoch_numbers
from biscef_plots.data.receivers import (
    Receiver,
    is_same_receiver,
    merged_receiver,
)
from biscef_plots.data.table import (
    SomeTable,
    stack,
)
from biscef_plots.data.variables import PIERCE_POINT
from biscef_plots.errors import warn
from biscef_plots.physics.satellites import SVID_COUNT


def concatenate(tables: Iterable[SomeTable]) -> SomeTable:
    """Return all rows of the tables in order of time, with each receiver listed once."""
    table = _stack(list(tables))  # the parts can be freed before the sorting
    # One key sorts several times as fast as three.
    keys = epoch_numbers(table) * SVID_COUNT + table.svid
    return table.take(np.argsort(keys, kind="stable")) if (np.diff(keys) < 0).any() else table


def _stack(tables: list[SomeTable]) -> SomeTable:
    receivers: list[Receiver] = []
    new_indices = [[enrol(receivers, each) for each in table.receivers] for table in tables]
    units: dict[str, str] = {}
    for table in tables:
        for name, unit in table.units.items():
            if units.setdefault(name, unit) != unit and name not in PIERCE_POINT:
                warn(
                    "other_unit",
                    "{name} is in {unit!r}, but in {detail!r} in an earlier file; its values are "
                    "not converted",
                    path=table.sources[0],
                    name=name,
                    unit=unit,
                    detail=units[name],
                )
    return stack(tables, receivers, new_indices)


def enrol(receivers: list[Receiver], new: Receiver) -> int:
    """Return a receiver's index in the list, and add the receiver to the list if it is new."""
    for index, known in enumerate(receivers):
        if is_same_receiver(known, new):
            receivers[index] = merged_receiver(known, new)
            return index
    if any(known.code == new.code for known in receivers):
        warn(
            "shared_code", "two receivers at different sites are both called {code}", code=new.code
        )
    receivers.append(new)
    return len(receivers) - 1
