"""Variables that are computed when they are asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, first_of_run, starts_of_runs
from biscef_plots.physics.magnetic import magnetic_coordinates
from biscef_plots.physics.sun import local_time, solar_zenith
from biscef_plots.physics.times import cadence_of
from biscef_plots.tables.columns import RESERVE, shell_heights, with_values
from biscef_plots.variables import SIGNALS

if TYPE_CHECKING:
    from biscef_plots.observations import Observations


@dataclass(frozen=True)
class Derivation:
    """The column that a variable needs, and what computes it, with any that come along."""

    needs: str
    compute: Callable[[Observations], dict[str, Floats]]


def _local_time(obs: Observations) -> dict[str, Floats]:
    return {"LocalTime": local_time(obs.time, obs["Longitude"].astype(float))}


def _solar_zenith(obs: Observations) -> dict[str, Floats]:
    return {"SolarZenith": solar_zenith(obs.time, obs["Latitude"], obs["Longitude"])}


def _magnetic(obs: Observations) -> dict[str, Floats]:
    places = obs["Latitude"], obs["Longitude"], shell_heights(obs)
    latitude, hours = magnetic_coordinates(obs.time, *places)
    return {"MLAT": latitude, "MLT": hours}


def _lock_loss(signal: int, obs: Observations) -> dict[str, Floats]:
    name = f"LockLoss{signal}"
    if RESERVE + name in obs._columns:
        return {name: obs._columns[RESERVE + name]}
    return {name: _losses(obs[f"lockts{signal}"], _one_epoch_earlier(obs))}


def _losses(lock_time: Floats, earlier: Ints) -> Floats:
    is_loss: Mask = (earlier >= 0) & (lock_time < lock_time[earlier])
    return is_loss.astype(np.float32)


def _one_epoch_earlier(obs: Observations) -> Ints:
    """For each row, the row of the same receiver and satellite one epoch earlier, or -1."""
    earlier = np.full(len(obs), -1)
    for index in np.unique(obs.receiver_index):
        rows = np.flatnonzero(obs.receiver_index == index)
        rows = rows[np.lexsort((obs.time[rows], obs.svid[rows]))]
        time, svid = obs.time[rows], obs.svid[rows]
        before = first_of_run(starts_of_runs(svid, time)) - 1  # a record stored twice has one past
        is_next = (before >= 0) & (svid[before] == svid)
        is_next &= time - time[before] <= cadence_of(time) * 3 // 2
        earlier[rows[is_next]] = rows[before[is_next]]
    return earlier


def with_lock_losses_in_reserve(obs: Observations) -> Observations:
    """Find the losses of lock now, since a filter may take away the record before one."""
    signals = [
        n for n in SIGNALS if f"lockts{n}" in obs and f"{RESERVE}LockLoss{n}" not in obs._columns
    ]
    if not signals:
        return obs
    earlier = _one_epoch_earlier(obs)
    losses = {f"{RESERVE}LockLoss{n}": _losses(obs[f"lockts{n}"], earlier) for n in signals}
    return with_values(obs, losses)


DERIVED = {
    "LocalTime": Derivation("Longitude", _local_time),
    "SolarZenith": Derivation("Longitude", _solar_zenith),
    "MLAT": Derivation("Longitude", _magnetic),
    "MLT": Derivation("Longitude", _magnetic),
    **{f"LockLoss{n}": Derivation(f"lockts{n}", partial(_lock_loss, n)) for n in SIGNALS},
}
