"""Noise in S4 and ROTI: tracking faults, multipath and thermal noise.

The rules for false S4 and for multipath, and their thresholds, are this project's own. The manual
gives their checks and limits.
"""

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask

STRONG_S4 = 0.3
_MULTIPATH_CODE_SCATTER = 0.5  # metres, as the standard deviation of the code-carrier divergence
# A burst is an epoch with at least this number of strong S4 that the second signal does not show.
_LEAST_IN_A_BURST = 3
_LOOP_BANDWIDTH = 2.0  # Hz; this value fits the Norwegian receivers
_SPEED_OF_LIGHT = 299.792458  # the speed of light, in metres times MHz
_TECU = 40.308e4  # a TEC unit's delay in metres, times the square of the frequency in MHz


def false_s4(first: Floats, second: Floats, epoch: Ints) -> Mask:
    """Return a mask of the strong S4 values that do not come from the ionosphere.

    The ionosphere never gives a much smaller S4 on a lower frequency. So an S4 above `STRONG_S4` is
    false if the S4 on the lower frequency is less than half as large. If an epoch has three or more
    such records, its strong S4 values without a second frequency are false too.

    Args:
        first: S4 on signal 1.
        second: S4 on a lower frequency, or NaN.
        epoch: The same number for the records of one receiver at one time.
    """
    is_strong = first > STRONG_S4
    is_contradicted = is_strong & (second < first / 2)
    in_burst = np.bincount(epoch, is_contradicted)[epoch] >= _LEAST_IN_A_BURST
    is_false: Mask = is_contradicted | (is_strong & np.isnan(second) & in_burst)
    return is_false


def thermal_roti(cn0: Floats, frequency: Floats) -> Floats:
    """Return the ROTI, in TECU/min, that thermal noise alone gives in TEC sampled at 1 Hz.

    With the wavelengths λ in metres, the frequencies f in Hz, C/N0 as the ratios c, and the
    tracking loop's bandwidth B, the result is

        60 sqrt(2 B (λ1² / c1 + λ2² / c2)) / 2π × f1² f2² / (f1² − f2²) / 40.308e16.

    Args:
        cn0: C/N0 in dB-Hz, with a row for each of two signals.
        frequency: The frequencies in MHz, with a row for each of the two signals.
    """
    per_signal = np.square(_SPEED_OF_LIGHT / frequency) / 10 ** (cn0.astype(float) / 10)
    square_metres = _LOOP_BANDWIDTH / (2 * np.pi) ** 2 * per_signal.sum(axis=0)
    first, second = np.square(frequency)
    tecu_per_metre = first * second / (first - second) / _TECU
    noise: Floats = 60 * np.sqrt(2 * square_metres) * tecu_per_metre
    return noise


def is_multipath(s4: Floats, second_s4: Floats, code_scatter: Floats) -> Mask:
    """Return a mask of the strong S4 values that a reflection from the ground explains.

    A reflection makes the code range vary by metres, and the ionosphere does not.

    Args:
        s4: S4 on signal 1.
        second_s4: S4 on a lower frequency, or NaN. If it is at least `s4`, the S4 counts as real.
        code_scatter: The standard deviation of signal 1's code-carrier divergence, in metres.
    """
    has_noisy_code = (code_scatter > _MULTIPATH_CODE_SCATTER) & (code_scatter > s4)
    return (s4 > STRONG_S4) & has_noisy_code & ~(second_s4 >= s4)


def thermal_s4(strength: Floats) -> Floats:
    """Return the S4 of thermal noise alone at this C/N0 in dB-Hz (Van Dierendonck, 1993)."""
    ratio = 10 ** (strength.astype(float) / 10)
    s4: Floats = np.sqrt(100 / ratio * (1 + 500 / (19 * ratio)))
    return s4
