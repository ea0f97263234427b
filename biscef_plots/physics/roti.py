"""The five-minute rate-of-TEC index (ROTI), for formats that store only TEC or its changes.

ROTI is the standard deviation of the rate of TEC, in TECU/min:

    ROTI = sqrt(mean(ROT²) − mean(ROT)²), where ROT = ΔTEC / Δt.

The index is from Pi, Mannucci, Lindqwister and Ho (1997), "Monitoring of global ionospheric
irregularities using the worldwide GPS network", Geophysical Research Letters 24, 2283.
"""

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.physics.times import MINUTE, cadence_of

WINDOW = 5 * MINUTE
_LEAST_RATES = 3


def five_minute_roti(time: Times, svid: Ints, tec: Floats, new_arc: Mask) -> Floats:
    """Return ROTI, in TECU/min, for the five minutes that end at each record.

    ROTI is NaN unless the five minutes lie within one arc and hold at least three rates. An arc
    ends at a missing value, at a skipped epoch, and before each record marked in `new_arc`.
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
    roti[order] = _trailing_deviation(rate[None, :], count)
    return roti


def roti_from_changes(time: Times, svid: Ints, changes: Floats, lock_time: Floats) -> Floats:
    """Return five-minute ROTI from one-minute records that hold four changes of TEC each.

    Each change covers 15 s, and `changes` is indexed by quarter of a minute and by record. ROTI is
    NaN unless the satellite has five consecutive records, each with a `lock_time` of at least 60 s
    or a missing `lock_time`.
    """
    order = np.lexsort((time, svid))
    rates = 4 * changes[:, order].astype(float)  # from TECU in 15 s to TECU/min
    rates[:, untracked_minutes(changes, lock_time)[order]] = np.nan
    deviation = _trailing_deviation(rates, 5)
    sorted_time, sorted_svid = time[order], svid[order]
    is_unbroken = np.zeros(len(time), bool)
    is_unbroken[4:] = (sorted_time[4:] - sorted_time[:-4] == 4 * MINUTE) & (
        sorted_svid[4:] == sorted_svid[:-4]
    )
    roti = np.full(len(time), np.nan)
    roti[order[is_unbroken]] = deviation[is_unbroken]
    return roti


def untracked_minutes(changes: Floats, lock_time: Floats) -> Mask:
    """Return a mask of the records whose four changes of TEC lack an unbroken lock.

    NovAtel's receivers write four zeros for a satellite that they do not track.
    """
    is_all_zero = (changes == 0).all(axis=0)
    return np.asarray(is_all_zero | (lock_time < 60))


def _trailing_deviation(rates: Floats, count: int) -> Floats:
    """Return the standard deviation of `rates` in a window of `count` columns.

    Each window ends at the column of its result, and includes all rows.
    """
    length = rates.shape[1]
    deviation = np.full(length, np.nan)
    if length < count:
        return deviation
    # Sum each window afresh. A running sum would carry an outlier's rounding error into later
    # windows.
    shifted = [row[lag : length - count + 1 + lag] for row in rates for lag in range(count)]
    mean = sum(shifted) / len(shifted)
    deviation[count - 1 :] = np.sqrt(sum((each - mean) ** 2 for each in shifted) / len(shifted))
    return deviation
