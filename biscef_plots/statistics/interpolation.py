"""A smooth field between scattered measurements on the sphere."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.base.choices import INTERPOLATION_DISTANCE_KM, VIEWS
from biscef_plots.data.defaults import Viewing
from biscef_plots.data.observations import Observations
from biscef_plots.errors import OptionError
from biscef_plots.physics.geometry import EARTH_RADIUS_KM, unit_vectors
from biscef_plots.statistics.cells import EqualAreaCells
from biscef_plots.statistics.rows_and_ranges import measured

_DISTANCE_RANGE_KM = (10, 5000)
_CORE = 1 / 6  # of `max_distance`; nearer than this, weights stop growing, to avoid a spike
_MOST_PAIRS = 500_000


def interpolate(
    obs: Observations,
    variable: str,
    latitude: ArrayLike,
    longitude: ArrayLike,
    *,
    max_distance: float = INTERPOLATION_DISTANCE_KM,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Floats:
    """Compute a smooth field at any places, as a weighted mean of the measurements near each.

    Weights fall with the square of distance and reach zero smoothly at `max_distance`. None is
    negative, so the field stays within the range of the measurements.

    Args:
        obs: The table.
        variable: The variable's name.
        latitude: The places' degrees north, as a number or an array.
        longitude: Their degrees east.
        max_distance: In km. The field is NaN where no measurement is within this distance.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.

    Returns:
        The field at each place, in the shape of `latitude` and `longitude`.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If `max_distance` is not from 10 to 5000 km.
    """
    obs = Viewing(VIEWS["map"], keep_noise, min_elevation).table(obs, variable)
    return Interpolator(latitude, longitude, max_distance)(obs, variable)


def check_distance(kilometres: float) -> None:
    """Raise an `OptionError` unless this is a sensible `max_distance` for an interpolation."""
    least, most = _DISTANCE_RANGE_KM
    if not least <= kilometres <= most:
        raise OptionError(f"the largest distance must be {least} to {most} km, not {kilometres:g}")


@dataclass(frozen=True)
class _Block:
    """Some places that lie close together.

    Their squared distances from points, in units of `max_distance`, are the matrix product
    `(points - centre) @ terms` plus the squares of both sides' distances from the centre. Counting
    from the centre keeps single precision exact enough.
    """

    rows: Ints  # among all places
    centre: Floats  # a unit vector
    least_cosine: float  # of the angle between the centre and a point that matters
    terms: Floats
    squares: Floats  # of the places' distances from the centre


class Interpolator:
    """Does what `interpolate` does, for many tables at the same places.

    The places are sorted into blocks only once.
    """

    def __init__(self, latitude: ArrayLike, longitude: ArrayLike, max_distance: float) -> None:
        check_distance(max_distance)
        lat, lon = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
        self._shape = lat.shape
        self._reach = max_distance / EARTH_RADIUS_KM
        self._unit = 2 * np.sin(self._reach / 2)  # `max_distance` as a straight line
        places = unit_vectors(lat.ravel(), lon.ravel())
        size = np.clip(1.5 * max_distance, 200, _DISTANCE_RANGE_KM[1])
        cell = EqualAreaCells(size).index(lat.ravel(), lon.ravel())
        order = np.argsort(cell, kind="stable")
        order = order[cell[order] >= 0]
        cells = np.split(order, np.flatnonzero(np.diff(cell[order])) + 1) if len(order) else []
        self._blocks = [self._block_of(rows, places[rows]) for rows in cells]

    def _block_of(self, rows: Ints, places: Floats) -> _Block:
        centre = places.mean(axis=0)
        centre /= np.linalg.norm(centre)
        radius = np.arccos(min((places @ centre).min(), 1))
        least_cosine = float(np.cos(min(radius + self._reach, np.pi)))
        offsets = ((places - centre) / self._unit).astype(np.float32)
        return _Block(rows, centre, least_cosine, -2 * offsets.T.copy(), (offsets**2).sum(axis=1))

    def __call__(self, obs: Observations, variable: str) -> Floats:
        """Return the field of one variable at the places."""
        rows = measured(obs, variable, "Latitude")
        points, values = unit_vectors(rows["Latitude"], rows["Longitude"]), rows[variable]
        # Each place gets the sum of its weighted values, and the sum of its weights.
        summands = np.array([values, np.ones(len(values))], np.float32)
        sums = np.zeros((2, math.prod(self._shape)), np.float32)
        for block in self._blocks:
            (near,) = (points @ block.centre >= block.least_cosine).nonzero()
            step = 1 + _MOST_PAIRS // len(block.rows)
            for part in (near[n : n + step] for n in range(0, len(near), step)):
                sums[:, block.rows] += summands[:, part] @ self._weights(points[part], block)
        with np.errstate(invalid="ignore"):
            field: Floats = np.divide(*sums, dtype=float).reshape(self._shape)
        return field.clip(values.min(), values.max()) if len(values) else field

    def _weights(self, points: Floats, block: _Block) -> Floats:
        """Return the weight of each point at each of the block's places."""
        offsets = ((points - block.centre) / self._unit).astype(np.float32)
        # The steps work in place, since fresh arrays of this size cost more than the arithmetic.
        squares = offsets @ block.terms
        squares += block.squares
        squares += (offsets**2).sum(axis=1, keepdims=True)
        weights: Floats = np.maximum(1 - squares, 0)
        weights *= weights
        squares += _CORE**2
        weights /= squares
        return weights
