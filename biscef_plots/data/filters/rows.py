"""The simple filters. They remove rows, or set values to NaN."""

import math
from collections.abc import Iterable

import numpy as np

from biscef_plots.data.columns import blanked, has_any, ingredient, with_receivers
from biscef_plots.data.derived import stopped_lock_times
from biscef_plots.data.filters.base import Codes, Filter, Least, Names, Present, Switch
from biscef_plots.data.table import SomeTable, Table, column_or_blank, with_reserve
from biscef_plots.data.variables import SIGNALS, lookup, on_all_signals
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


class ConstellationsFilter(Filter[Names, str]):
    keyword = "constellations"
    option = "the choice of constellations"
    in_footer = False

    def parse(self, given: Names) -> str:
        return parse_constellations(given)

    def combine(self, earlier: str, later: str) -> str:
        return "".join(letter for letter in earlier if letter in later)

    def apply(self, table: SomeTable, value: str) -> SomeTable:
        return table.take(np.isin(table.constellation, list(value)))

    def words(self, value: str) -> str:
        return f"constellations {value}"

    def what_is_there(self, table: Table, value: str) -> str:
        names = constellation_names(constellations_among(table.svid))
        return f"there is {names or 'no constellation'}"

    def blamed_as(self, value: str) -> str:
        flags = " ".join(f"-{letter}" for letter in value)
        return f"{self.option} ({flags})"


class _ByReceiver(Filter[Names, Codes]):
    def parse(self, given: Names) -> Codes:
        text = given if isinstance(given, str) else ",".join(given)
        return tuple(dict.fromkeys(code.strip() for code in text.split(",") if code.strip()))

    def what_is_there(self, table: Table, value: Codes) -> str:
        return f"there is {', '.join(each.code for each in table.receivers)}"

    def absent(self, value: Codes, present: Present) -> str:
        codes = [code for code in value if not _is_among(code, present.receivers)]
        if not codes:
            return ""
        there = ", ".join(present.receivers)
        return f"there is no receiver {' or '.join(codes)}; the input has {there}"


def _is_among(code: str, codes: Iterable[str]) -> bool:
    return code.upper() in (each.upper() for each in codes)


class ReceiversFilter(_ByReceiver):
    keyword = "receivers"
    option = "--only-receivers"

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(code for code in earlier if _is_among(code, later))

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return with_receivers(table, [_is_among(each.code, value) for each in table.receivers])

    def words(self, value: Codes) -> str:
        return f"receivers {', '.join(value)}"


class ExcludeReceiversFilter(_ByReceiver):
    keyword = "exclude_receivers"
    option = "--exclude-receivers"
    is_off_when_empty = True

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(dict.fromkeys(earlier + later))

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return with_receivers(table, [not _is_among(each.code, value) for each in table.receivers])

    def words(self, value: Codes) -> str:
        return f"without {', '.join(value)}"


class _TimeBound(Filter[TimeLike, np.datetime64]):
    in_footer = False

    def parse(self, given: TimeLike) -> np.datetime64:
        return parse_time(given)

    def what_is_there(self, table: Table, value: np.datetime64) -> str:
        first, last = format_time(table.time.min()), format_time(table.time.max())
        return f"the records run from {first} to {last}"


class StartFilter(_TimeBound):
    keyword = "start"
    option = "--start"

    def combine(self, earlier: np.datetime64, later: np.datetime64) -> np.datetime64:
        return max(earlier, later)

    def apply(self, table: SomeTable, value: np.datetime64) -> SomeTable:
        return table.take(table.time >= value)

    def words(self, value: np.datetime64) -> str:
        return f"from {format_time(value)}"


class EndFilter(_TimeBound):
    keyword = "end"
    option = "--end"

    def combine(self, earlier: np.datetime64, later: np.datetime64) -> np.datetime64:
        return min(earlier, later)

    def apply(self, table: SomeTable, value: np.datetime64) -> SomeTable:
        return table.take(table.time < value)

    def words(self, value: np.datetime64) -> str:
        return f"before {format_time(value)}"


class MinElevationFilter(Least):
    keyword = "min_elevation"
    option = "--elevationCutoff"

    def parse(self, given: float) -> float:
        if not math.isfinite(given):
            raise OptionError(f"the elevation cutoff must be a number, not {given}")
        return float(given)

    def apply(self, table: SomeTable, value: float) -> SomeTable:
        return table if value < 0 else table.take(table["Elevation"] >= value)

    def words(self, value: float) -> str:
        return f"elevation ≥ {value:g}°"

    def what_is_there(self, table: Table, value: float) -> str:
        if np.isnan(table["Elevation"]).all():
            return "no record has an elevation, and only a negative cutoff keeps such records"
        return f"the highest elevation is {np.nanmax(table['Elevation']):g}°"


class SatellitesFilter(Filter[Names, Codes]):
    keyword = "satellites"
    option = "--satellites"

    def parse(self, given: Names) -> Codes:
        return parse_satellites(given)

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(code for code in earlier if code in later)

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return table.take(np.isin(table.svid, [svid_of(code) for code in value]))

    def words(self, value: Codes) -> str:
        return f"satellites {', '.join(value)}"

    def what_is_there(self, table: Table, value: Codes) -> str:
        return f"there are {' '.join(in_usual_order(set(table.satellite.tolist())))}"

    def absent(self, value: Codes, present: Present) -> str:
        codes = [code for code in value if code not in present.satellites]
        if not codes:
            return ""
        there = " ".join(present.satellites)
        if not present.is_whole:
            return f"the selected input has no satellite {' or '.join(codes)}; it has {there}"
        return f"there is no satellite {' or '.join(codes)}; the input has {there}"


class ExcludeSatellitesFilter(SatellitesFilter):
    keyword = "exclude_satellites"
    option = "--exclude-satellites"
    is_off_when_empty = True

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(in_usual_order({*earlier, *later}))

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return table.take(~np.isin(table.svid, [svid_of(code) for code in value]))

    def words(self, value: Codes) -> str:
        return f"without {', '.join(value)}"


_STOPPED = "LockTimeStopped{}"  # a hidden column for each signal: 1 where its lock time is stuck


class MinLockTimeFilter(Least):
    keyword = "min_lock_time"
    option = "--min-lock-time"
    depends_on_order = True

    def parse(self, given: float) -> float:
        if not 0 <= given < math.inf:
            raise OptionError(f"the least lock time must be 0 s or more, not {given:g}")
        return float(given)

    def prepared(self, table: SomeTable, value: float) -> SomeTable:
        signals = [n for n in SIGNALS if f"lockts{n}" in table]
        stopped = stopped_lock_times(table, signals)
        return with_reserve(table, {_STOPPED.format(n): stopped[n].astype("f4") for n in signals})

    def apply(self, table: SomeTable, value: float) -> SomeTable:
        if value == 0:
            return table
        for signal in SIGNALS:
            table = self._apply_to_signal(table, signal, value)
        return table

    def _apply_to_signal(self, table: SomeTable, signal: int, seconds: float) -> SomeTable:
        lock_name = f"lockts{signal}"
        of_signal = [name for name in table.variables if lookup(name).signal == signal]
        names = [name for name in of_signal if name not in (lock_name, f"LockLoss{signal}")]
        lock_time = column_or_blank(table, lock_name)
        has_locks = np.zeros(len(table.receivers), bool)
        has_locks[table.receiver_index[np.isfinite(lock_time)]] = True
        checked = has_locks[table.receiver_index]
        for index in np.unique(table.receiver_index[~checked & has_any(table, names)]):
            warn(
                "no_lock_time",
                "{code} has no lock time for signal {signal}, so the lock-time filter is not "
                "applied to it",
                code=table.receivers[index].code,
                signal=signal,
            )
        has_stopped = ingredient(table, _STOPPED.format(signal)) == 1
        return blanked(table, names, checked & ~(lock_time >= seconds) & ~has_stopped)

    def words(self, value: float) -> str:
        return f"lock time ≥ {value:g} s"

    def what_is_there(self, table: Table, value: float) -> str:
        lock_times = [column_or_blank(table, f"lockts{signal}") for signal in SIGNALS]
        return f"the longest lock time is {np.nanmax(lock_times, initial=0):g} s"


class DropZeroS4Filter(Switch):
    keyword = "drop_zero_s4"
    option = "--drop-zero-s4"
    depends_on_order = True

    def apply(self, table: SomeTable, value: bool) -> SomeTable:
        for name in on_all_signals("S4s1"):
            if name in table:
                table = blanked(table, [name], table[name] == 0)
        return table

    def words(self, value: bool) -> str:
        return "S4 of 0 left out"

    def what_is_there(self, table: Table, value: bool) -> str:
        return "every S4 is 0"
