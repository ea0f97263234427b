"""The filters. Each says how it is checked, applied and worded, and why it may leave nothing."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.satellites import (
    constellation_names,
    constellations_among,
    in_usual_order,
    parse_constellations,
    parse_satellites,
    svid_of,
)
from biscef_plots.physics.times import TimeLike, format_time, parse_time
from biscef_plots.tables.columns import blanked, column_or_blank, has_any, with_receivers
from biscef_plots.variables import SIGNALS, lookup, on_all_signals

if TYPE_CHECKING:
    from biscef_plots.observations import Observations

Given = TypeVar("Given")
Value = TypeVar("Value")
Names = str | Iterable[str]
Codes = tuple[str, ...]


class Filter(ABC, Generic[Given, Value]):
    """One way to narrow a table. The user gives a `Given`, and a `Selection` holds a `Value`."""

    keyword: str  # of `Observations.select`, and the field of `Selection`
    option: str  # of the commands
    in_footer = True  # False if a figure's title shows it

    @abstractmethod
    def parse(self, given: Given) -> Value:
        """Check what the user gave, and put it in one form."""

    @abstractmethod
    def combine(self, earlier: Value, later: Value) -> Value:
        """What one such filter after another amounts to."""

    @abstractmethod
    def apply(self, obs: Observations, value: Value) -> Observations:
        """The narrowed table."""

    @abstractmethod
    def words(self, value: Value) -> str:
        """What footers and metadata say."""

    @abstractmethod
    def what_is_there(self, obs: Observations, value: Value) -> str:
        """What a table holds, for a user whom this filter has left nothing of it."""

    def blamed_as(self, value: Value) -> str:
        """How that message names the filter."""
        return self.option


class Switch(Filter[bool, bool]):
    """A filter that is on or off."""

    def parse(self, given: bool) -> bool:
        return bool(given)

    def combine(self, earlier: bool, later: bool) -> bool:
        return earlier or later


class _Constellations(Filter[Names, str]):
    keyword = "constellations"
    option = "the choice of constellations"
    in_footer = False

    def parse(self, given: Names) -> str:
        return parse_constellations(given)

    def combine(self, earlier: str, later: str) -> str:
        return "".join(letter for letter in earlier if letter in later)

    def apply(self, obs: Observations, value: str) -> Observations:
        return obs.take(np.isin(obs.constellation, list(value)))

    def words(self, value: str) -> str:
        return f"constellations {value}"

    def what_is_there(self, obs: Observations, value: str) -> str:
        names = constellation_names(constellations_among(obs.svid))
        return f"there is {names or 'no constellation'}"

    def blamed_as(self, value: str) -> str:
        flags = " ".join(f"-{letter}" for letter in value)
        return f"{self.option} ({flags})"


class _Receivers(Filter[Names, Codes]):
    keyword = "receivers"
    option = "the choice of receivers"
    in_footer = False

    def parse(self, given: Names) -> Codes:
        if isinstance(given, str):
            return (given,)
        return tuple(given)

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(code for code in earlier if code in later)

    def apply(self, obs: Observations, value: Codes) -> Observations:
        wanted = {code.upper() for code in value}
        return with_receivers(obs, [each.code.upper() in wanted for each in obs.receivers])

    def words(self, value: Codes) -> str:
        return f"receivers {', '.join(value)}"

    def what_is_there(self, obs: Observations, value: Codes) -> str:
        return f"there is {', '.join(each.code for each in obs.receivers)}"


class _TimeBound(Filter[TimeLike, np.datetime64]):
    in_footer = False

    def parse(self, given: TimeLike) -> np.datetime64:
        return parse_time(given)

    def what_is_there(self, obs: Observations, value: np.datetime64) -> str:
        first, last = format_time(obs.time.min()), format_time(obs.time.max())
        return f"the records run from {first} to {last}"


class _Start(_TimeBound):
    keyword = "start"
    option = "--start"

    def combine(self, earlier: np.datetime64, later: np.datetime64) -> np.datetime64:
        return max(earlier, later)

    def apply(self, obs: Observations, value: np.datetime64) -> Observations:
        return obs.take(obs.time >= value)

    def words(self, value: np.datetime64) -> str:
        return f"from {format_time(value)}"


class _End(_TimeBound):
    keyword = "end"
    option = "--end"

    def combine(self, earlier: np.datetime64, later: np.datetime64) -> np.datetime64:
        return min(earlier, later)

    def apply(self, obs: Observations, value: np.datetime64) -> Observations:
        return obs.take(obs.time < value)

    def words(self, value: np.datetime64) -> str:
        return f"before {format_time(value)}"


class _MinElevation(Filter[float, float]):
    keyword = "min_elevation"
    option = "--elevationCutoff"

    def parse(self, given: float) -> float:
        if not math.isfinite(given):
            raise OptionError(f"the elevation cutoff must be a number, not {given}")
        return float(given)

    def combine(self, earlier: float, later: float) -> float:
        return max(earlier, later)

    def apply(self, obs: Observations, value: float) -> Observations:
        return obs.take(obs["Elevation"] >= value)

    def words(self, value: float) -> str:
        return f"elevation ≥ {value:g}°"

    def what_is_there(self, obs: Observations, value: float) -> str:
        if np.isnan(obs["Elevation"]).all():
            return "no record has an elevation"
        return f"the highest elevation is {np.nanmax(obs['Elevation']):g}"


class _MinLockTime(Filter[float, float]):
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
        names = [name for name in of_signal if name != lock_name]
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


class _Satellites(Filter[Names, Codes]):
    keyword = "satellites"
    option = "--satellites"

    def parse(self, given: Names) -> Codes:
        return parse_satellites(given)

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(code for code in earlier if code in later)

    def apply(self, obs: Observations, value: Codes) -> Observations:
        return obs.take(np.isin(obs.svid, [svid_of(code) for code in value]))

    def words(self, value: Codes) -> str:
        return f"satellites {', '.join(value)}"

    def what_is_there(self, obs: Observations, value: Codes) -> str:
        return f"there are {' '.join(in_usual_order(set(obs.satellite.tolist())))}"


class _DropZeroS4(Switch):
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


AnyFilter = Filter[Any, Any]

# In the order in which they act and are worded.
FILTERS: tuple[AnyFilter, ...] = (
    _Constellations(),
    _Receivers(),
    _Start(),
    _End(),
    _MinElevation(),
    _MinLockTime(),
    _Satellites(),
    _DropZeroS4(),
)
