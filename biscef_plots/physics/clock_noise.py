"""Sigma-phi split into the ionosphere and the noise of clocks. docs/clock-noise.md has the method.

A clock moves phase in proportion to frequency, and the ionosphere in inverse proportion.
"""

from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, median_by
from biscef_plots.physics.frequencies import L1
from biscef_plots.physics.satellites import is_of
from biscef_plots.physics.signal_noise import STRONG_S4

NOISY_CLOCK = 0.1  # rad
_UNUSABLE_CLOCK = 1.0  # rad; under such a clock the errors are as large as an event
_LEAST_WITNESSES = 3
WITNESS_SYSTEMS = "GE"  # GPS and Galileo, whose own clocks are quiet


@dataclass(frozen=True)
class Phases:
    """What the method needs of some records. The first two are indexed by signal and record."""

    sigma_phi: Floats
    frequency: Floats
    s4: Floats
    svid: Ints
    epoch: Ints  # the same number for the records of one receiver at one time


@dataclass(frozen=True)
class Separation:
    """The parts of sigma-phi, in radians, for each record."""

    ionosphere: Floats  # by signal and record; NaN where sigma-phi is missing or unusable
    receiver_clock: Floats  # at L1; NaN where it is unknown
    as_measured: Mask  # there was nothing to tell the clocks by


def separate(phases: Phases, signals: int = 3) -> Separation:
    """Estimate the receiver's clock, and the ionosphere's sigma-phi on the first `signals`."""
    variance = np.square(phases.sigma_phi, dtype=float)
    frequency = phases.frequency
    second, ratio = _second_frequency(variance, frequency)
    by_pair = _by_two_frequencies(variance[0], second, ratio)
    has_pair = np.isfinite(by_pair)
    is_separable = has_pair & ~(phases.s4 > STRONG_S4)  # diffraction breaks the scaling
    clock = _clock_variance(phases, variance[0] - by_pair)

    variance, frequency = variance[:signals], frequency[:signals]
    less_clock = np.maximum(variance - clock * _share_of_clock(frequency), 0)
    # Even strong scatter never makes the lower frequency the quieter one, so this much is clock.
    sure_clock = np.clip((variance[0] - second) / (1 - 1 / ratio), 0, variance[0])
    at_most = np.where(sure_clock > 0, variance[0] - sure_clock, np.nan)
    on_signal_1 = np.where(is_separable, by_pair, np.fmin(less_clock[0], at_most))
    scaled = on_signal_1 * (frequency[0] / frequency) ** 2
    ionosphere = np.where(np.isnan(scaled), less_clock, scaled)

    is_measured = np.isfinite(variance)
    as_measured = is_measured & np.isnan(ionosphere)
    ionosphere = np.where(as_measured, variance, ionosphere)
    # SBAS repeats a signal from the ground, whose phase is neither a clock's nor the ionosphere's.
    is_unusable = is_of(phases.svid, "S") | (clock > _UNUSABLE_CLOCK**2)
    ionosphere[~is_measured | is_unusable] = np.nan
    return Separation(np.sqrt(ionosphere), np.sqrt(clock), as_measured & ~is_unusable)


def clock_of(phases: Phases) -> Floats:
    """The `receiver_clock` of `separate` alone, which takes half the time."""
    variance = np.square(phases.sigma_phi, dtype=float)
    by_pair = _by_two_frequencies(variance[0], *_second_frequency(variance, phases.frequency))
    return np.sqrt(_clock_variance(phases, variance[0] - by_pair))


def noisy_epochs(phases: Phases) -> Ints:
    """Return the epochs in which `clock_of` is above `NOISY_CLOCK`, in half of that time."""
    variance = np.square(phases.sigma_phi, dtype=float)
    by_pair = _by_two_frequencies(variance[0], *_second_frequency(variance, phases.frequency))
    epoch, clock = _witnesses(phases, variance[0] - by_pair)
    # Medians are slow to find, and one can be high only where half of the witnesses are.
    may_be_noisy = 2 * np.bincount(epoch, clock > NOISY_CLOCK**2) >= np.bincount(epoch)
    rows = may_be_noisy[epoch]
    medians = _medians(epoch[rows], clock[rows], len(may_be_noisy))
    return np.flatnonzero(np.sqrt(medians) > NOISY_CLOCK)


def _share_of_clock(frequency: Floats) -> Floats:
    """How much of a clock's variance at L1 a signal gets. G1 and B1 count as L1."""
    ratio = frequency / L1
    return np.where(np.abs(ratio - 1) < 0.02, 1, ratio**2)


def _second_frequency(variance: Floats, frequency: Floats) -> tuple[Floats, Floats]:
    """Each record's variance on signal 2 or else 3, and the squared ratio of the frequencies."""
    is_usable = np.isfinite(variance + frequency) & (frequency != frequency[0])
    second = np.where(is_usable[1], variance[1], variance[2])
    ratio = np.square(frequency[0] / np.where(is_usable[1], frequency[1], frequency[2]))
    ratio[~(is_usable[1] | is_usable[2])] = np.nan
    return second, ratio


def _by_two_frequencies(first: Floats, second: Floats, ratio: Floats) -> Floats:
    """The ionosphere's variance on signal 1."""
    ionosphere: Floats = np.clip((second - first / ratio) / (ratio - 1 / ratio), 0, first)
    return ionosphere


def _clock_variance(phases: Phases, on_signal_1: Floats) -> Floats:
    """For each record, the median clock variance of its epoch's witnesses."""
    epochs = int(phases.epoch.max(initial=-1)) + 1
    return _medians(*_witnesses(phases, on_signal_1), epochs)[phases.epoch]


def _witnesses(phases: Phases, on_signal_1: Floats) -> tuple[Ints, Floats]:
    """Return the epoch and the clock variance at L1 of each record that shows the clock."""
    clock = on_signal_1 / _share_of_clock(phases.frequency[0])
    is_witness = np.isfinite(clock) & ~(phases.s4 > STRONG_S4) & is_of(phases.svid, WITNESS_SYSTEMS)
    rows = np.flatnonzero(is_witness)
    return phases.epoch[rows], clock[rows]


def _medians(epoch: Ints, clock: Floats, epochs: int) -> Floats:
    """Return each epoch's median, or NaN if it has too few witnesses."""
    medians = median_by(epoch, clock, epochs)
    medians[np.bincount(epoch, minlength=epochs) < _LEAST_WITNESSES] = np.nan
    return medians
