"""What is not the ionosphere's in S4 and ROTI. docs/clock-noise.md has the methods."""

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask

STRONG_S4 = 0.3
_SHAKEN_CODE = 0.5  # metres
_LEAST_IN_A_BURST = 3  # false records of one epoch
_LOOP_BANDWIDTH = 2.0  # Hz
_LIGHT = 299.792458  # metres times MHz
_TECU = 40.308e4  # a TEC unit's delay in metres, times the square of the frequency in MHz


def false_s4(first: Floats, second: Floats, epoch: Ints) -> Mask:
    """Mark the strong S4 that a lower frequency contradicts, or that comes in a burst of such.

    `epoch` has the same number for the records of one receiver at one time.
    """
    is_strong = first > STRONG_S4
    is_contradicted = is_strong & (second < first / 2)
    in_burst = np.bincount(epoch, is_contradicted)[epoch] >= _LEAST_IN_A_BURST
    is_false: Mask = is_contradicted | (is_strong & np.isnan(second) & in_burst)
    return is_false


def thermal_roti(cn0: Floats, frequency: Floats) -> Floats:
    """The ROTI, in TECU/min, that thermal noise gives at 1 Hz. Each argument has two signals."""
    per_signal = np.square(_LIGHT / frequency) / 10 ** (cn0.astype(float) / 10)
    square_metres = _LOOP_BANDWIDTH / (2 * np.pi) ** 2 * per_signal.sum(axis=0)
    first, second = np.square(frequency)
    tecu_per_metre = first * second / (first - second) / _TECU
    noise: Floats = 60 * np.sqrt(2 * square_metres) * tecu_per_metre
    return noise


def is_multipath(s4: Floats, second_s4: Floats, code_scatter: Floats) -> Mask:
    """Mark each strong S4 that a reflection from the ground explains.

    A reflection shakes the code by metres, and the ionosphere does not.

    Args:
        s4: S4 on signal 1.
        second_s4: S4 on a lower frequency, or NaN. One that is as large shows true scintillation.
        code_scatter: The standard deviation of signal 1's code-carrier divergence, in metres.
    """
    is_shaken = (code_scatter > _SHAKEN_CODE) & (code_scatter > s4)
    return (s4 > STRONG_S4) & is_shaken & ~(second_s4 >= s4)
