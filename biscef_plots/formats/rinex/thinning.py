"""Thinning of a RINEX file's epochs to about one in 30 s. All times are in milliseconds.

Many receivers let their time tags drift, so epochs are not assumed to fall on whole seconds.
"""

import math

import numpy as np

from biscef_plots.base.arrays import Ints, Mask

USUAL_STEP = 30_000
_SHORTEST_STEP = 0.9  # as a fraction of the file's usual step


def interval_of(times: Ints) -> int | None:
    """Return the median step between epochs, rounded to seconds, or to 10 ms if it is short.

    Return None if no time is later than the time before it.
    """
    steps = np.sort(np.diff(times))
    steps = steps[steps > 0]
    if not len(steps):
        return None
    usual = int(steps[(len(steps) - 1) // 2])
    return round(usual, -3) if usual > 750 else max(round(usual, -1), 10)


def on_steps(times: Ints, interval: int) -> Mask:
    """Return a mask that keeps one epoch in each step.

    The step is the multiple of `interval` that is nearest to 30 s.
    """
    step = interval * max(math.ceil(USUAL_STEP / interval - 0.5), 1)
    return (times + interval // 2) % step < interval


def evenly_spaced(times: Ints) -> Ints:
    """Return `times` without each time that comes too soon after the last time that is kept.

    `times` must be sorted and distinct. Too soon means after less than 90 % of the usual step.
    """
    least = _SHORTEST_STEP * (interval_of(times) or 0)
    if not (np.diff(times) < least).any():
        return times
    kept = times[:1].tolist()
    for time in times[1:].tolist():
        if time - kept[-1] >= least:
            kept.append(time)
    return np.array(kept)
