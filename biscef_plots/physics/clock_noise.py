"""Separation of sigma-phi into the part from the ionosphere and the part from clock noise.

A clock shifts the phase in proportion to the frequency, and the ionosphere shifts it in inverse
proportion. Let v1 and v2 be the squares of sigma-phi on the frequencies f1 and f2, and g = (f1 /
f2)². The ionosphere's variance on f1 is then

    (v2 − v1 / g) / (g − 1 / g), clipped to the range from 0 to v1.

The rest of v1 is clock noise. The receiver's clock noise at an epoch is the median over that
epoch's witnesses. A witness is a GPS or Galileo record that has two frequencies and no strong S4.

The method and its thresholds are this project's own. The manual gives their checks and limits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Ints, Mask, median_by
from biscef_plots.physics.satellites import L1, is_of
from biscef_plots.physics.signal_noise import STRONG_S4

NOISY_CLOCK = 0.1  # rad; a receiver's clock counts as noisy above this
_UNUSABLE_CLOCK = 1.0  # rad; with more clock noise, the errors are as large as an event
_NOISY_FROM_MINUTES = 60  # a day with more noisy minutes than this has a noisy clock
# With fewer noisy minutes, a day still has a noisy clock if they pass both of these limits.
_NOISY_SHARE, _LEAST_NOISY_MINUTES = 0.25, 5
_LEAST_WITNESSES = 3
_WITNESS_SYSTEMS = "GE"  # GPS and Galileo, whose own clocks are quiet


@dataclass(frozen=True)
class Phases:
    """The inputs of the method, for a set of records.

    `sigma_phi` (radians) and `frequency` (MHz) are indexed by signal and record. The other arrays
    have one value for each record.
    """

    sigma_phi: Floats
    frequency: Floats
    s4: Floats
    svid: Ints
    epoch: Ints  # the same number for the records of one receiver at one time


@dataclass(frozen=True)
class Separation:
    """The parts of each record's sigma-phi, in radians."""

    ionosphere: Floats  # by signal and record; NaN where sigma-phi is missing or unusable
    receiver_clock: Floats  # at L1; NaN where it is unknown
    as_measured: Mask  # True where the clock noise is unknown, so sigma-phi is unchanged


def separate(phases: Phases, signals: int = 3) -> Separation:
    """Return the receiver's clock noise, and the ionosphere's sigma-phi on each signal.

    A record with two frequencies and no strong S4 is separated by the module's formula. From any
    other record, the variance of the receiver's clock is subtracted, or (v1 − v2) / (1 − 1 / g) if
    that is larger.

    Args:
        phases: The records.
        signals: The number of signals to return, counted from signal 1.
    """
    variance = np.square(phases.sigma_phi, dtype=float)
    # Separate the records that have two frequencies, and estimate the receiver's clock from them.
    frequency = phases.frequency
    second, ratio = _second_frequency(variance, frequency)
    by_pair = _ionosphere_variance(variance[0], second, ratio)
    has_pair = np.isfinite(by_pair)
    is_separable = has_pair & ~(phases.s4 > STRONG_S4)  # with diffraction, the formula fails
    clock = _clock_variance(phases, variance[0] - by_pair)

    # For the other records, subtract the receiver's clock.
    variance, frequency = variance[:signals], frequency[:signals]
    minus_clock = np.maximum(variance - clock * clock_scale(frequency), 0)
    # Even strong scintillation never gives less variance on the lower frequency. So if v1 > v2, at
    # least `least_clock` of v1 is clock noise.
    least_clock = np.clip((variance[0] - second) / (1 - 1 / ratio), 0, variance[0])
    at_most = np.where(least_clock > 0, variance[0] - least_clock, np.nan)
    # Choose the estimate for signal 1, and scale it to the other frequencies.
    on_signal_1 = np.where(is_separable, by_pair, np.fmin(minus_clock[0], at_most))
    scaled = on_signal_1 * (frequency[0] / frequency) ** 2
    ionosphere = np.where(np.isnan(scaled), minus_clock, scaled)

    # Keep the measured value where there is no estimate.
    is_measured = np.isfinite(variance)
    as_measured = is_measured & np.isnan(ionosphere)
    ionosphere = np.where(as_measured, variance, ionosphere)
    # SBAS repeats a signal from the ground, whose phase is neither a clock's nor the ionosphere's.
    is_unusable = is_of(phases.svid, "S") | (clock > _UNUSABLE_CLOCK**2)
    ionosphere[~is_measured | is_unusable] = np.nan
    return Separation(np.sqrt(ionosphere), np.sqrt(clock), as_measured & ~is_unusable)


def clock_of(phases: Phases) -> Floats:
    """Return each record's receiver clock noise at L1, in radians, or NaN if it is unknown.

    The result equals `separate(phases).receiver_clock`, and takes half the time.
    """
    variance = np.square(phases.sigma_phi, dtype=float)
    by_pair = _ionosphere_variance(variance[0], *_second_frequency(variance, phases.frequency))
    return np.sqrt(_clock_variance(phases, variance[0] - by_pair))


def is_noisy_clock(noisy_minutes: ArrayLike, measured_minutes: ArrayLike) -> Mask:
    """Return whether a day has a noisy clock, from its numbers of noisy and measured minutes."""
    noisy = np.asarray(noisy_minutes)
    is_large_share: Mask = noisy > _NOISY_SHARE * np.asarray(measured_minutes)
    is_long: Mask = noisy > _NOISY_FROM_MINUTES
    is_enough: Mask = noisy >= _LEAST_NOISY_MINUTES
    return is_long | (is_large_share & is_enough)


def clock_scale(frequency: Floats) -> Floats:
    """Return the factor (f / L1)² that scales a clock's variance from L1 to the frequency f.

    GLONASS G1 and BeiDou B1 count as L1.
    """
    ratio = frequency / L1
    return np.where(np.abs(ratio - 1) < 0.02, 1, ratio**2)


def _second_frequency(variance: Floats, frequency: Floats) -> tuple[Floats, Floats]:
    """Return each record's variance on its second frequency, and g = (f1 / f2)².

    The second frequency is signal 2 if that signal is usable, and else signal 3. If neither signal
    is usable, g is NaN.
    """
    is_usable = np.isfinite(variance + frequency) & (frequency != frequency[0])
    second = np.where(is_usable[1], variance[1], variance[2])
    ratio = np.square(frequency[0] / np.where(is_usable[1], frequency[1], frequency[2]))
    ratio[~(is_usable[1] | is_usable[2])] = np.nan
    return second, ratio


def _ionosphere_variance(first: Floats, second: Floats, ratio: Floats) -> Floats:
    """Return the ionosphere's variance on signal 1, from the variances v1 and v2 and from g."""
    ionosphere: Floats = np.clip((second - first / ratio) / (ratio - 1 / ratio), 0, first)
    return ionosphere


def _clock_variance(phases: Phases, on_signal_1: Floats) -> Floats:
    """Return, for each record, the median clock variance of the witnesses of its epoch.

    `on_signal_1` is each record's own clock variance on signal 1.
    """
    epochs = int(phases.epoch.max(initial=-1)) + 1
    return _epoch_medians(*_witnesses(phases, on_signal_1), epochs)[phases.epoch]


def _witnesses(phases: Phases, on_signal_1: Floats) -> tuple[Ints, Floats]:
    """Return the epoch of each witness, and its clock variance scaled to L1."""
    clock = on_signal_1 / clock_scale(phases.frequency[0])
    is_witness = (
        np.isfinite(clock) & ~(phases.s4 > STRONG_S4) & is_of(phases.svid, _WITNESS_SYSTEMS)
    )
    rows = np.flatnonzero(is_witness)
    return phases.epoch[rows], clock[rows]


def _epoch_medians(epoch: Ints, clock: Floats, epochs: int) -> Floats:
    """Return each epoch's median clock variance, or NaN for an epoch with too few witnesses."""
    medians = median_by(epoch, clock, epochs)
    medians[np.bincount(epoch, minlength=epochs) < _LEAST_WITNESSES] = np.nan
    return medians
