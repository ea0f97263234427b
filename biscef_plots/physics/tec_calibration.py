"""Calibration and detrending of one receiver's slant TEC.

Measured TEC has an unknown offset in each arc, which is an unbroken run of one satellite's records.
A slant path crosses more plasma than a vertical one, by a known factor M. M changes as a satellite
moves and the offset does not, so one day's records give the offsets, with no file of biases. On a
thin shell 450 km up,

    measured = M (a0 + a1 x + a2 y + a3 y² + a4 xy + a5 x² + a6 y³) + offset,

where x and y are the pierce point's distances east and north of the receiver, in 1000 km. Each
coefficient is linear in time between knots an hour apart. The idea is that of Ciraolo et al.
(2007), "Calibration errors on experimental slant total electron content (TEC) determined with
GPS", Journal of Geodesy 81, 111–120. The terms, weights and thresholds are this project's own.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, first_of_run, starts_of_runs
from biscef_plots.physics.geometry import EARTH_RADIUS_KM, obliquity
from biscef_plots.physics.times import HOUR, MINUTE, SECOND, cadence_of, unix_seconds

SHELL_KM = 450.0  # fixed, whatever height the figures use for pierce points
# Hours of data that a calibration needs, and that a good one needs.
LEAST_HOURS, AMPLE_HOURS = 6, 12
LEAST_ELEVATION = 20.0  # degrees, of the records that are fitted
_LEAST_ARC = 20 * MINUTE  # an arc is fitted if it spends this long above `LEAST_ELEVATION`
_SAMPLE_SECONDS = 120
_SLOT_MINUTES = 10  # `hours_of_runs` counts the slots of this length that have data
_LONGEST_PAUSE = 6  # slots without data, within one run
_FITS = 3  # each fit gives less weight to the records with large residuals in the fit before
# How much a fit may magnify the errors of its records. A whole day gives 0.2 to 0.5, and six hours
# of GPS up to 1.6. Three satellites give 5 to 16, and were up to 125 TECU off.
_MOST_MAGNIFICATION = 2.0
_OUTLIER_SCALE = 3.54  # a residual of this many times the median residual halves a record's weight
# Regularisation: the penalties on each term's change between knots, and on its size. The last two
# terms resemble an offset, so they are held near zero unless the data requires them.
_COST_OF_CHANGE = (1e-6, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1)
_COST_OF_SIZE = (1e-9, 1e-6, 1e-6, 1e-6, 1e-6, 3.0, 3.0)


@dataclass(frozen=True)
class Arcs:
    """One receiver's measured slant TEC, in order of satellite and time. No value is missing."""

    time: Times
    azimuth: Floats  # degrees
    elevation: Floats
    tec: Floats  # TECU, with an unknown offset
    starts: Mask  # True at the first record of each arc

    @property
    def numbers(self) -> Ints:
        """The number of each record's arc, counted from 0."""
        return np.asarray(np.cumsum(self.starts.astype(int)) - 1)


def slant_factor(elevation: Floats) -> Floats:
    """Return M, the ratio of slant TEC to vertical TEC, for elevations in degrees."""
    return obliquity(elevation.astype(float), np.array(SHELL_KM))


def fitted_rows(arcs: Arcs) -> Mask:
    """Return a mask of the records to fit.

    The fit takes one record every two minutes, at elevations from 20° up, from the arcs that spend
    at least 20 minutes at such elevations.
    """
    is_high, numbers = arcs.elevation >= LEAST_ELEVATION, arcs.numbers
    is_long = np.bincount(numbers, is_high) >= _LEAST_ARC / cadence_of(arcs.time)
    is_sampled = starts_of_runs(numbers, unix_seconds(arcs.time) // _SAMPLE_SECONDS)
    return np.asarray(is_high & is_long[numbers] & is_sampled)


def hours_of_runs(time: Times) -> Floats:
    """Return, for each time, the hours of data in its run. A pause of over an hour ends a run.

    The ionosphere of one run says nothing of another, so their hours do not add up.
    """
    if not len(time):
        return np.empty(0)
    slot = (time - time.min()) // (_SLOT_MINUTES * MINUTE)
    used = np.flatnonzero(np.bincount(slot))
    run = np.cumsum(np.diff(used, prepend=0) > _LONGEST_PAUSE + 1)
    hours = np.zeros(used[-1] + 1)
    hours[used] = np.bincount(run)[run] * _SLOT_MINUTES / 60
    return np.asarray(hours[slot])


def without_steps(arcs: Arcs, is_step: Mask) -> Arcs:
    """Return the arcs without a false step of TEC at these records. Each arc keeps its mean.

    The true change there is taken to be the mean of the changes just before and just after.
    """
    changes = np.where(arcs.starts, np.nan, np.diff(arcs.tec, prepend=np.nan))
    beside = np.array([np.roll(changes, 1), np.roll(changes, -1)])
    true = np.nansum(beside, axis=0) / np.maximum(np.isfinite(beside).sum(axis=0), 1)
    error, arc = np.cumsum(np.where(is_step & ~arcs.starts, changes - true, 0)), arcs.numbers
    error -= (np.bincount(arc, error) / np.bincount(arc))[arc]
    return replace(arcs, tec=arcs.tec - error)


def never_negative(arcs: Arcs, slant: Floats) -> Floats:
    """Return calibrated TEC, with each arc raised until it has no negative value from 20° up."""
    judged = np.where(arcs.elevation >= LEAST_ELEVATION, slant, 0)
    lowest = np.fmin.reduceat(judged, np.flatnonzero(arcs.starts))
    return np.asarray(slant - np.fmin(lowest, 0)[arcs.numbers])


def falls_towards_horizon(arcs: Arcs, rows: Mask) -> bool:
    """Return whether the TEC of `rows` falls as M grows within the arcs.

    True slant TEC rises towards the horizon, so a fall means that the sign is reversed.
    """
    arc, elevation = arcs.numbers[rows], arcs.elevation[rows]
    factor, weights = slant_factor(elevation), np.sin(np.radians(elevation, dtype=float)) ** 2
    with np.errstate(invalid="ignore"):  # an arc may have none of these rows
        mean_factor = np.bincount(arc, weights * factor) / np.bincount(arc, weights)
    return bool(np.sum(weights * (factor - mean_factor[arc]) * arcs.tec[rows]) < 0)


def offsets_of(arcs: Arcs, groups: Ints, rows: Mask) -> Floats | None:
    """Return each record's offset in TECU, or NaN if none of its group's records is fitted.

    Return None if the satellites are too few or too high to separate offsets from vertical TEC.

    Args:
        arcs: The measurements.
        groups: The same number for the records that share an offset.
        rows: The records to fit, from `fitted_rows`.
    """
    chosen = np.flatnonzero(rows)
    chosen = chosen[np.argsort(arcs.time[chosen].view(np.int64), kind="stable")]
    fitted_groups, group = np.unique(groups[chosen], return_inverse=True)
    tec, sine = arcs.tec[chosen], np.sin(np.radians(arcs.elevation[chosen], dtype=float))
    model = _Model.of(arcs.time[chosen], arcs.azimuth[chosen], arcs.elevation[chosen])
    weights = sine**2
    # Fit repeatedly, and reduce the weights of outliers after each fit.
    for fit in range(_FITS):
        coefficients, offsets, magnification = _least_squares(model, group, tec, weights)
        if fit == 0 and magnification > _MOST_MAGNIFICATION:
            return None
        residuals = (tec - model.values(coefficients) - offsets[group]) * sine
        median_residual = max(float(np.median(np.abs(residuals))), 1e-6)
        weights = sine**2 / (1 + (residuals / (_OUTLIER_SCALE * median_residual)) ** 2)
    by_group = np.full(groups.max() + 1, np.nan)
    by_group[fitted_groups] = offsets
    return by_group[groups]


@dataclass(frozen=True)
class _Model:
    """The design matrix of the fit, with a row for each record, in order of time.

    The whole matrix has a column for each term at each knot. A record has entries only for the two
    knots around it, so only those are stored.
    """

    entries: Floats
    columns: Ints  # of each entry
    costs: Floats  # the matrix of regularisation penalties

    @classmethod
    def of(cls, time: Times, azimuth: Floats, elevation: Floats) -> "_Model":
        # Evaluate the terms at each pierce point.
        factor, direction = slant_factor(elevation), np.radians(azimuth, dtype=float)
        angle = np.pi / 2 - np.radians(elevation, dtype=float) - np.arccos(1 / factor)
        x, y = EARTH_RADIUS_KM / 1000 * angle * np.array([np.sin(direction), np.cos(direction)])
        terms = factor * np.array([np.ones(len(x)), x, y, y * y, x * y, x * x, y * y * y])
        # Share each record between the knots before and after it.
        hours = (time - time.min()) / HOUR
        steps = round(hours.max())
        place = hours * steps / hours.max()
        knot = np.minimum(place.astype(int), steps - 1)
        entries = np.vstack([terms * (1 + knot - place), terms * (place - knot)]).T.copy()
        columns = knot[:, None] * len(terms) + np.arange(2 * len(terms))
        # Penalise the size of each coefficient, and its change from knot to knot.
        changes = np.diff(np.eye(steps + 1), axis=0)
        costs = np.kron(changes.T @ changes, np.diag(_COST_OF_CHANGE))
        costs += np.diag(np.tile(_COST_OF_SIZE, steps + 1))
        return cls(entries, columns, costs)

    def values(self, coefficients: Floats) -> Floats:
        """Return the slant TEC of each record, without its offset."""
        return np.asarray(np.einsum("ij,ij->i", self.entries, coefficients[self.columns]))

    def sums(self, weights: Floats, group: Ints) -> Floats:
        """Return the weighted sum of the whole matrix's rows, for each group of records."""
        width, weighted = len(self.costs), self.entries * weights[:, None]
        places = group[:, None] * width + self.columns
        sums = np.bincount(places.ravel(), weighted.ravel(), (group.max() + 1) * width)
        return np.asarray(sums, float).reshape(-1, width)

    def normal_matrix(self, weights: Floats) -> Floats:
        """Return the whole matrix's weighted product with itself, plus the penalties."""
        normal = self.costs.copy()
        firsts = np.flatnonzero(starts_of_runs(self.columns[:, 0]))
        for first, end in itertools.pairwise([*firsts, len(weights)]):
            block = self.entries[first:end]
            own = slice(self.columns[first, 0], self.columns[first, -1] + 1)
            normal[own, own] += (block.T * weights[first:end]) @ block
        return normal


def _least_squares(
    model: _Model, group: Ints, tec: Floats, weights: Floats
) -> tuple[Floats, Floats, float]:
    """Return the coefficients, each group's offset, and how much the fit magnifies errors.

    The magnification is the error of the mean offset if a record at the zenith has an error of 1.
    An offset is the weighted mean residual of its group, so the offsets can be eliminated from the
    normal equations.
    """
    group_weights = np.bincount(group, weights)
    model_sums = model.sums(weights, group)
    tec_means = np.bincount(group, weights * tec) / group_weights
    model_means = model_sums / group_weights[:, None]
    normal = model.normal_matrix(weights) - model_sums.T @ model_means
    (right_side,) = model.sums(weights * (tec - tec_means[group]), np.zeros_like(group))
    mean_row = model_sums.sum(axis=0) / group_weights.sum()
    coefficients, response = np.linalg.solve(normal, np.column_stack([right_side, mean_row])).T
    magnification = np.sqrt(abs(mean_row @ response))
    return coefficients, tec_means - model_means @ coefficients, float(magnification)


def detrended(arcs: Arcs, minutes: int) -> Floats:
    """Return detrended TEC in TECU: the slant TEC minus its trend, divided by M.

    The trend is a parabola fitted to a window of `minutes` around each record, which is the filter
    of Savitzky and Golay (1964). The result is NaN within half a window of an arc's ends.
    """
    result = np.full(len(arcs.tec), np.nan)
    cadence = cadence_of(arcs.time)
    half = round(minutes * MINUTE / cadence / 2)
    if half < 2 or len(result) <= 2 * half:
        return result
    places = np.linspace(-1, 1, 2 * half + 1)
    kernel = np.linalg.pinv(np.vander(places, 3, increasing=True))[0]
    # The filter needs even steps, which an arc may lack where a receiver changes its interval.
    is_uneven = np.abs(np.diff(arcs.time, prepend=arcs.time[:1]) - cadence) > 2 * SECOND
    first = first_of_run(arcs.starts | is_uneven)
    is_unbroken = first[2 * half :] == first[: -2 * half]
    minus_trend = arcs.tec[half:-half] - np.convolve(arcs.tec, kernel, "valid")
    result[half:-half] = np.where(is_unbroken, minus_trend, np.nan)
    return np.asarray(result / slant_factor(arcs.elevation))
