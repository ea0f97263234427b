"""Which of a file's epochs are used. Times are milliseconds.

Many receivers let their time tags drift, so no epoch is expected to be on the second.
"""

import math

import numpy as np

from biscef_plots.base.arrays import Ints, Mask

USUAL_STEP = 30_000
_SHORTEST_STEP = 0.9  # of a file's usual one


def interval_of(times: Ints) -> int | None:
    """The round interval that these epochs were meant to have, if they are enough to show one."""
    steps = np.sort(np.diff(times))
    steps = steps[steps > 0]
    if not len(steps):
        return None
    usual = int(steps[(len(steps) - 1) // 2])
    return round(usual, -3) if usual > 750 else max(round(usual, -1), 10)


def on_steps(times: Ints, interval: int) -> Mask:
    """Mark one epoch in each step. That is the multiple of the interval nearest to 30 s."""
    step = interval * max(math.ceil(USUAL_STEP / interval - 0.5), 1)
    return (times + interval // 2) % step < interval


def evenly_spaced(times: Ints) -> Ints:
    """These distinct, sorted times, less those that follow another much sooner than is usual."""
    least = _SHORTEST_STEP * (interval_of(times) or 0)
    if not (np.diff(times) < least).any():
        return times
    kept = times[:1].tolist()
    for time in times[1:].tolist():
        if time - kept[-1] >= least:
            kept.append(time)
    return np.array(kept)
