"""The filters that change or blank values, and keep every row."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.geometry import obliquity
from biscef_plots.tables.clocks import with_receiver_clock, without_clock_noise
from biscef_plots.tables.columns import (
    blanked,
    column_or_blank,
    has_any,
    in_reserve,
    shell_heights,
    with_values,
)
from biscef_plots.tables.filters.base import Filter, Switch
from biscef_plots.variables import SIGNALS, is_projected, is_sigma_phi, lookup, on_all_signals

if TYPE_CHECKING:
    from biscef_plots.observations import Observations


_USUAL_SLOPE = 2.6


class ClockNoiseFilter(Switch):
    keyword = "remove_clock_noise"
    option = "--remove-clock-noise"

    def apply(self, obs: Observations, value: bool) -> Observations:
        if obs.selection.remove_clock_noise:
            return obs
        if obs.selection.vertical:
            raise OptionError("remove the clock noise before projecting to the vertical, not after")
        return without_clock_noise(obs)

    def words(self, value: bool) -> str:
        return "clock noise removed"

    def what_is_there(self, obs: Observations, value: bool) -> str:
        return "it cannot treat a receiver whose clock is above 1 rad, or SBAS with one frequency"


class VerticalFilter(Switch):
    keyword = "vertical"
    option = "--vertical"

    def apply(self, obs: Observations, value: bool) -> Observations:
        if obs.selection.vertical:
            return obs
        factor = obliquity(obs["Elevation"], shell_heights(obs))
        columns = {}
        for name in filter(is_projected, obs.variables):
            projected = obs[name] / factor ** self._exponent(obs, name)
            columns[name] = projected.astype(obs[name].dtype)
        # Projected values no longer show the clocks.
        return with_values(with_receiver_clock(obs), columns)

    def _exponent(self, obs: Observations, name: str) -> Floats | float:
        if is_sigma_phi(name):
            return 0.5
        slope = np.abs(in_reserve(obs, f"ps{lookup(name).signal}"))  # producers differ in its sign
        exponent: Floats = (np.where(np.isnan(slope), _USUAL_SLOPE, slope) + 1) / 4
        return exponent

    def words(self, value: bool) -> str:
        return "projected to the vertical"

    def what_is_there(self, obs: Observations, value: bool) -> str:
        return "no record has an elevation"


class MinLockTimeFilter(Filter[float, float]):
    keyword = "min_lock_time"
    option = "--min-lock-time"

    def parse(self, given: float) -> float:
        if not 0 <= given < math.inf:
            raise OptionError(f"the least lock time must be 0 s or more, not {given:g}")
        return float(given)

    def combine(self, earlier: float, later: float) -> float:
        return max(earlier, later)

    def apply(self, obs: Observations, value: float) -> Observations:
        if value == 0:
            return obs
        for signal in SIGNALS:
            obs = self._apply_to_signal(obs, signal, value)
        return obs

    def _apply_to_signal(self, obs: Observations, signal: int, seconds: float) -> Observations:
        lock_name = f"lockts{signal}"
        of_signal = [name for name in obs.variables if lookup(name).signal == signal]
        names = [name for name in of_signal if name not in (lock_name, f"LockLoss{signal}")]
        lock_time = column_or_blank(obs, lock_name)
        has_locks = np.zeros(len(obs.receivers), bool)
        has_locks[obs.receiver_index[np.isfinite(lock_time)]] = True
        checked = has_locks[obs.receiver_index]
        for index in np.unique(obs.receiver_index[~checked & has_any(obs, names)]):
            warn(
                f"{obs.receivers[index].code} has no lock time for signal {signal}, so the "
                "lock-time filter is not applied to it"
            )
        return blanked(obs, names, checked & ~(lock_time >= seconds))

    def words(self, value: float) -> str:
        return f"lock time ≥ {value:g} s"

    def what_is_there(self, obs: Observations, value: float) -> str:
        lock_times = [column_or_blank(obs, f"lockts{signal}") for signal in SIGNALS]
        return f"the longest lock time is {np.nanmax(lock_times, initial=0):g} s"


class DropZeroS4Filter(Switch):
    keyword = "drop_zero_s4"
    option = "--drop-zero-s4"

    def apply(self, obs: Observations, value: bool) -> Observations:
        for name in on_all_signals("S4s1"):
            if name in obs:
                obs = blanked(obs, [name], obs[name] == 0)
        return obs

    def words(self, value: bool) -> str:
        return "S4 of 0 left out"

    def what_is_there(self, obs: Observations, value: bool) -> str:
        return "every S4 is 0"
