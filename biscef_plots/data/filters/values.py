"""The filters that set values to NaN and keep every row: by lock time, and S4 of 0."""

import math

import numpy as np

from biscef_plots.data.columns import blanked, has_any, ingredient
from biscef_plots.data.derived import stopped_lock_times
from biscef_plots.data.filters.base import Least, Switch
from biscef_plots.data.table import SomeTable, Table, column_or_blank, with_reserve
from biscef_plots.data.variables import SIGNALS, lookup, on_all_signals
from biscef_plots.errors import OptionError, warn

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
