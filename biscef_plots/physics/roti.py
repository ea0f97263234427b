"""The five-minute rate-of-TEC index, for formats that store only TEC or its changes."""

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.physics.times import MINUTE, cadence_of

WINDOW = 5 * MINUTE
_LEAST_RATES = 3


def five_minute_roti(time: Times, svid: Ints, tec: Floats, new_arc: Mask) -> Floats:
    """The standard deviation of the rate of TEC (TECU/min) in the five minutes up to each record.

    It is NaN unless those five minutes lie within one arc. An arc ends at a missing value,
    at a skipped epoch, and before each record marked in `new_arc`.
    """
    cadence = cadence_of(time)
    count = round(WINDOW / cadence)
    roti = np.full(len(time), np.nan)
    if count < _LEAST_RATES or not len(time):
        return roti
    order = np.lexsort((time, svid))
    steps = np.diff(time[order], prepend=time[order[0]])
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.diff(tec[order], prepend=np.nan) / (steps / MINUTE)
    starts = starts_of_runs(svid[order]) | new_arc[order] | (steps > cadence * 3 // 2)
    rate[starts | ~np.isfinite(rate)] = np.nan
    roti[order] = _deviation_up_to(rate[None, :], count)
    return roti


def roti_from_changes(time: Times, svid: Ints, changes: Floats, lock_time: Floats) -> Floats:
    """The same from records that each hold a minute's four changes of TEC, one every 15 s.

    `changes` is indexed by quarter and record. The five minutes must follow each other, and the
    lock must have held throughout.
    """
    order = np.lexsort((time, svid))
    rates = 4 * changes[:, order].astype(float)
    is_untracked = (rates == 0).all(axis=0)  # as NovAtel's receivers write it
    rates[:, is_untracked | (lock_time[order] < 60)] = np.nan
    deviation = _deviation_up_to(rates, 5)
    sorted_time, sorted_svid = time[order], svid[order]
    is_unbroken = np.zeros(len(time), bool)
    is_unbroken[4:] = (sorted_time[4:] - sorted_time[:-4] == 4 * MINUTE) & (
        sorted_svid[4:] == sorted_svid[:-4]
    )
    roti = np.full(len(time), np.nan)
    roti[order[is_unbroken]] = deviation[is_unbroken]
    return roti


def _deviation_up_to(rates: Floats, count: int) -> Floats:
    """For each column, the deviation of all rates in it and the `count` - 1 columns before it."""
    length = rates.shape[1]
    deviation = np.full(length, np.nan)
    if length < count:
        return deviation
    # One pass for each place in the window: running sums would carry a wild value's rounding along.
    places = [row[lag : length - count + 1 + lag] for row in rates for lag in range(count)]
    mean = sum(places) / len(places)
    deviation[count - 1 :] = np.sqrt(sum((each - mean) ** 2 for each in places) / len(places))
    return deviation
