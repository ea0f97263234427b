"""A smooth field between scattered measurements on the sphere."""

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.base.choices import INTERPOLATION_DISTANCE_KM
from biscef_plots.base.views import VIEWS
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


class Interpolator:
    """Does what `interpolate` does, for many tables at the same places.

    The places are sorted into blocks only once.
    """

    def __init__(self, latitude: ArrayLike, longitude: ArrayLike, max_distance: float) -> None:
        check_distance(max_distance)
        lat, lon = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
        self._shape = lat.shape
        self._reach = max_distance / EARTH_RADIUS_KM
        self._places = unit_vectors(lat.ravel(), lon.ravel())
        block = EqualAreaCells(max(max_distance, 200)).index(lat.ravel(), lon.ravel())
        order = np.argsort(block, kind="stable")
        order = order[block[order] >= 0]
        blocks = np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(order) else []
        self._blocks = [(rows, *self._surroundings(rows)) for rows in blocks]

    def _surroundings(self, rows: Ints) -> tuple[Floats, float]:
        """Return a block's centre, and the cosine of the largest angle from it at which a
        measurement matters.
        """
        centre = self._places[rows].mean(axis=0)
        centre /= np.linalg.norm(centre)
        radius = np.arccos(min((self._places[rows] @ centre).min(), 1))
        return centre, float(np.cos(min(radius + self._reach, np.pi)))

    def __call__(self, obs: Observations, variable: str) -> Floats:
        """Return the field of one variable at the places."""
        rows = measured(obs, variable, "Latitude")
        points, values = unit_vectors(rows["Latitude"], rows["Longitude"]), rows[variable]
        field = np.full(len(self._places), np.nan)
        for block, centre, least_cosine in self._blocks:
            near = np.flatnonzero(points @ centre >= least_cosine)
            if not len(near):
                continue
            for part in np.array_split(block, 1 + len(block) * len(near) // _MOST_PAIRS):
                field[part] = self._weighted_mean(self._places[part], points[near], values[near])
        return field.reshape(self._shape)

    def _weighted_mean(self, places: Floats, points: Floats, values: Floats) -> Floats:
        # `share` is the squared straight-line distance, scaled so that it is 1 at `max_distance`.
        # The steps work in place, since fresh arrays of this size cost more than the arithmetic.
        share = 1 - places @ points.T
        share /= 1 - np.cos(self._reach)
        weights = np.maximum(1 - share, 0)
        weights *= weights
        share += _CORE**2
        weights /= share
        with np.errstate(invalid="ignore"):
            mean: Floats = weights @ values / weights.sum(axis=1)
        return np.clip(mean, values.min(), values.max())
