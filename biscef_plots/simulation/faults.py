"""The faults of real receivers, added to simulated records."""

from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Mask
from biscef_plots.data.records import Records
from biscef_plots.physics.satellites import svid_of
from biscef_plots.physics.times import MINUTE


def _changed(records: Records, rows: Mask, **values: Floats | float) -> Records:
    columns = dict(records.columns)
    for name, value in values.items():
        columns[name] = np.where(rows, value, columns[name]).astype(np.float32)
    return replace(records, columns=columns)


def with_false_s4(records: Records, satellite: str) -> Records:
    """Return the records with a tracking fault: one satellite's S4 on signal 1 is 0.8."""
    return _changed(records, records.svid == svid_of(satellite), S4s1=0.8, S4uncors1=0.8)


def with_interference(records: Records, start: str, minutes: int) -> Records:
    """Return the records with interference: signal 1 loses 8 dB, and its S4 is 0.6."""
    since = records.time - np.datetime64(start)
    rows = (since >= 0 * MINUTE) & (since < minutes * MINUTE)
    weaker = records.columns["AvgCN0s1"] - 8
    return _changed(records, rows, AvgCN0s1=weaker, S4s1=0.6, S4uncors1=0.6)


def with_unheld(records: Records, satellite: str) -> Records:
    """Return the records with a satellite that keeps losing lock, and has no sigma-phi."""
    # The lock times look random, and are always under 29 s, so each minute has a loss of lock.
    seconds = (records.time.astype("datetime64[m]").astype(int) * 13 % 29).astype(float)
    rows = records.svid == svid_of(satellite)
    return _changed(records, rows, lockts1=seconds, lockts2=seconds, Phi60s1=np.nan, Phi60s2=np.nan)


def with_weak_band(records: Records) -> Records:
    """Return the records with signal 2 weaker by 15 dB, and so without ROTI."""
    everywhere = np.ones(len(records.time), bool)
    return _changed(records, everywhere, AvgCN0s2=records.columns["AvgCN0s2"] - 15, ROTI1Hz=np.nan)
