"""Derived variables, such as `LocalTime` and `MLAT`, which are computed when they are asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, first_of_run, starts_of_runs
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.variables import SIGNALS
from biscef_plots.errors import DataError
from biscef_plots.physics.magnetic import LOWEST_AACGM, dip_latitude, magnetic_coordinates
from biscef_plots.physics.sun import local_time, solar_zenith
from biscef_plots.physics.times import SECOND, cadence_of


class Stored(Protocol):
    """The parts of a table that derived variables are computed from."""

    @property
    def time(self) -> Times: ...
    @property
    def svid(self) -> Ints: ...
    @property
    def receiver_index(self) -> Ints: ...
    @property
    def receivers(self) -> tuple[Receiver, ...]: ...
    def __getitem__(self, name: str, /) -> Floats: ...


@dataclass(frozen=True)
class Derivation:
    """How a variable is derived: the column that it needs, and the function for it.

    The function may return other variables too, if they come from the same calculation.
    """

    needs: str
    compute: Callable[[Stored], dict[str, Floats]]


def shell_heights(table: Stored) -> Floats:
    """Return each row's shell height, in km."""
    return np.array([each.shell_height for each in table.receivers], float)[table.receiver_index]


def _local_time(table: Stored) -> dict[str, Floats]:
    return {"LocalTime": local_time(table.time, table["Longitude"].astype(float))}


def _solar_zenith(table: Stored) -> dict[str, Floats]:
    return {"SolarZenith": solar_zenith(table.time, table["Latitude"], table["Longitude"])}


def _magnetic(table: Stored) -> dict[str, Floats]:
    """Return `MLAT` and `MLT`. Raise a `DataError` for a receiver near the magnetic equator."""
    places = table["Latitude"], table["Longitude"], shell_heights(table)
    latitude, hours = magnetic_coordinates(table.time, *places)
    is_placed = np.isfinite(table["Latitude"])
    is_low = is_placed & ~(np.abs(latitude) >= LOWEST_AACGM)
    mostly_low = 2 * np.bincount(table.receiver_index, is_low) > np.bincount(
        table.receiver_index, is_placed
    )
    if mostly_low.any():
        codes = ", ".join(table.receivers[index].code for index in np.flatnonzero(mostly_low))
        raise DataError(
            f"{codes}: magnetic coordinates (MLAT and MLT) would cut the sky into two false bands, "
            f"as they do within {LOWEST_AACGM}° of the equator; use dip latitude (--over dip, or "
            "DipLatitude) and LocalTime there"
        )
    return {"MLAT": latitude, "MLT": hours}


def _dip_latitude(table: Stored) -> dict[str, Floats]:
    places = table["Latitude"], table["Longitude"], shell_heights(table)
    return {"DipLatitude": dip_latitude(table.time, *places)}


def _fading(table: Stored, signal: int) -> dict[str, Floats]:
    """Return the peak-to-peak fading in dB, 27.5 × S4^1.26, from ITU-R P.531.

    That formula ends at an S4 of 1, so a larger S4 gives 27.5 dB.
    """
    return {f"Fading{signal}": 27.5 * np.minimum(table[f"S4s{signal}"], 1) ** 1.26}


def lock_losses(table: Stored, signals: list[int]) -> dict[str, Floats]:
    """Return `LockLoss#`: 1 where a signal's lock time is shorter than one epoch earlier."""
    earlier = _one_epoch_earlier(table)
    losses: dict[str, Floats] = {}
    for signal in signals:
        lock_time = table[f"lockts{signal}"]
        is_loss = (earlier >= 0) & (lock_time < lock_time[earlier])
        losses[f"LockLoss{signal}"] = is_loss.astype(np.float32)
    return losses


def stopped_lock_times(table: Stored, signals: list[int]) -> dict[int, Mask]:
    """Return for each signal the rows whose lock time has stopped counting.

    Some receivers count only up to a limit, such as 254 s, and then repeat that value. The true
    lock time is longer. A lock time that is shorter than an epoch may be a new lock each time, and
    has not stopped.
    """
    earlier = _one_epoch_earlier(table)
    rows = np.flatnonzero(earlier >= 0)
    seconds = (table.time[rows] - table.time[earlier[rows]]) / SECOND
    stopped = {}
    for signal in signals:
        lock_time = table[f"lockts{signal}"]
        repeats = rows[(lock_time[rows] == lock_time[earlier[rows]]) & (lock_time[rows] > seconds)]
        stopped[signal] = np.zeros(len(earlier), bool)
        stopped[signal][repeats] = True
        # The first record after a gap has no earlier one, and is judged by the record after it.
        before = earlier[repeats]
        stopped[signal][before[earlier[before] < 0]] = True
    return stopped


def _one_epoch_earlier(table: Stored) -> Ints:
    """Return each row's previous row: its receiver and satellite one epoch earlier.

    The result is -1 where there is no such row.
    """
    earlier = np.full(len(table.time), -1)
    for index in np.flatnonzero(np.bincount(table.receiver_index)):
        rows = np.flatnonzero(table.receiver_index == index)
        rows = rows[np.argsort(table.time[rows].view(np.int64), kind="stable")]
        cadence = cadence_of(table.time[rows])
        rows = rows[np.argsort(table.svid[rows], kind="stable")]
        time, svid = table.time[rows], table.svid[rows]
        # Both copies of a repeated record get the same previous row.
        before = first_of_run(starts_of_runs(svid, time)) - 1
        is_next = (before >= 0) & (svid[before] == svid)
        is_next &= time - time[before] <= cadence * 3 // 2
        earlier[rows[is_next]] = rows[before[is_next]]
    return earlier


DERIVED = {
    "LocalTime": Derivation("Longitude", _local_time),
    "SolarZenith": Derivation("Longitude", _solar_zenith),
    "MLAT": Derivation("Longitude", _magnetic),
    "DipLatitude": Derivation("Longitude", _dip_latitude),
    "MLT": Derivation("Longitude", _magnetic),
    **{f"Fading{n}": Derivation(f"S4s{n}", partial(_fading, signal=n)) for n in SIGNALS},
    **{
        f"LockLoss{n}": Derivation(f"lockts{n}", partial(lock_losses, signals=[n])) for n in SIGNALS
    },
}
