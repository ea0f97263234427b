"""The rate-of-TEC index, for formats that store only TEC."""

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, first_of_run, starts_of_runs
from biscef_plots.physics.times import MINUTE, cadence_of

_WINDOW = 5 * MINUTE
_LEAST_RATES = 3


def five_minute_roti(time: Times, svid: Ints, tec: Floats, new_arc: Mask) -> Floats:
    """The standard deviation of the rate of TEC (TECU/min) in the five minutes up to each record.

    It is NaN unless those five minutes lie within one arc. An arc ends at a missing value,
    at a skipped epoch, and before each record marked in `new_arc`.
    """
    roti = np.full(len(time), np.nan)
    cadence = cadence_of(time)
    count = round(_WINDOW / cadence)
    if count < _LEAST_RATES or not len(time):
        return roti
    order = np.lexsort((time, svid))
    steps = np.diff(time[order], prepend=time[order[0]])
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.diff(tec[order], prepend=np.nan) / (steps / MINUTE)
    starts = starts_of_runs(svid[order]) | new_arc[order] | ~np.isfinite(rate)
    starts |= steps > cadence * 3 // 2
    rate[starts] = 0
    ends = np.flatnonzero(np.arange(len(rate)) - first_of_run(starts) >= count)
    # One pass per place in the window: running sums would carry a wild value's rounding along.
    if not len(ends):
        return roti
    mean = sum(rate[ends - lag] for lag in range(count)) / count
    squares = sum((rate[ends - lag] - mean) ** 2 for lag in range(count))
    roti[order[ends]] = np.sqrt(squares / count)
    return roti
