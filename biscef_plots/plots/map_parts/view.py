"""Which part of the Earth a map shows, and in which projection."""

import functools
from dataclasses import dataclass
from typing import Literal

import cartopy.crs as ccrs
import numpy as np
from cartopy.crs import Projection
from matplotlib.transforms import BboxBase
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Mask
from biscef_plots.base.choices import Region
from biscef_plots.physics.geometry import coordinates_of, unit_vectors, wrap_longitude
from biscef_plots.plots.map_parts.options import Extent, check_view

GEOGRAPHIC = ccrs.PlateCarree()
_WIDEST_AZIMUTHAL = 65  # degrees from the centre; further out, shapes are too distorted
_ASPECTS = (1.25, 1.7)  # of a fitted view, so that it fills a 4:3 figure
_LEAST_HALF_HEIGHT = 500e3  # metres
_MARGIN = 1.06
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class View:
    """A projection, and the part of its plane that is shown (None for all)."""

    kind: Literal["azimuthal", "cylindrical", "world"]
    latitude: float = 0
    longitude: float = 0
    bounds: Extent | None = None

    @property
    def projection(self) -> Projection:
        """The cartopy projection."""
        return _projection(self.kind, self.latitude, self.longitude)

    @property
    def limits(self) -> Extent:
        """Left, right, bottom and top, in the projection's plane."""
        return self.bounds or (*self.projection.x_limits, *self.projection.y_limits)

    @property
    def aspect(self) -> float:
        """Width over height."""
        left, right, bottom, top = self.limits
        return (right - left) / (top - bottom)

    def sampled(self, columns: int, rows: int) -> tuple[Floats, Floats]:
        """Return the latitudes and longitudes of a grid that covers the view from edge to edge."""
        left, right, bottom, top = self.limits
        x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(bottom, top, rows))
        return unproject(self.projection, x, y)

    @property
    def width_km(self) -> float:
        """About how much ground the view spans."""
        left, right, _, _ = self.limits
        km_per_unit = _KM_PER_DEGREE if self.kind == "cylindrical" else 1e-3
        return (right - left) * km_per_unit


_REGIONS = {
    "nordic": View("azimuthal", 70, -10, (-2.5e6, 2.5e6, -2.5e6, 2.5e6)),
    "arctic": View("azimuthal", 90, 0, (-4.4e6, 4.4e6, -4.4e6, 4.4e6)),  # to 50 degrees
    "antarctic": View("azimuthal", -90, 0, (-4.4e6, 4.4e6, -4.4e6, 4.4e6)),
    "world": View("world"),
}


@functools.lru_cache(maxsize=8)
def _projection(kind: str, latitude: float, longitude: float) -> Projection:
    if kind == "azimuthal":
        return ccrs.LambertAzimuthalEqualArea(longitude, latitude)
    if kind == "world":
        return ccrs.EqualEarth(longitude)
    return ccrs.PlateCarree(longitude)


def project(projection: Projection, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return places in the projection's plane, with x and y along the last axis.

    A place that it cannot show gives NaN.
    """
    lat, lon = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
    with_height = projection.transform_points(GEOGRAPHIC, wrap_longitude(lon.ravel()), lat.ravel())
    points = with_height[:, :2]
    return np.where(np.isfinite(points), points, np.nan).reshape(*lat.shape, 2)


def unproject(projection: Projection, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of points in the plane, with NaN for points that are off
    the Earth.
    """
    places = GEOGRAPHIC.transform_points(projection, x.ravel(), y.ravel())
    lon, lat = np.where(np.isfinite(places), places, np.nan)[:, :2].T
    if not isinstance(projection, ccrs.LambertAzimuthalEqualArea):
        # Many projections give a place even for a point beyond their outline. Projecting that place
        # again gives another point, which shows that the place is false.
        error = np.abs(project(projection, lat, lon) - np.column_stack([x.ravel(), y.ravel()]))
        lat = np.where(error.max(axis=1) < 1e-4 * np.ptp(projection.x_limits), lat, np.nan)
    return lat.reshape(x.shape), np.where(np.isnan(lat), np.nan, lon).reshape(x.shape)


def is_within(points: Floats, box: BboxBase) -> Mask:
    """Mark the projected points that lie in the box or on its edge."""
    return np.asarray(((points >= box.min) & (points <= box.max)).all(axis=1))


def choose_view(latitude: Floats, longitude: Floats, region: Region, extent: Extent | None) -> View:
    """Return the view of the extent or of the named region.

    For "auto", return a view that fits these places.
    """
    check_view(region, extent)
    if extent is not None:
        return _view_of_extent(*extent)
    if region != "auto":
        return _REGIONS[region]
    if not len(latitude):
        return _REGIONS["world"]
    # For speed, keep one place in each cell of 0.1°. That gives the same view as millions would.
    occupied = np.zeros((1801, 3601), bool)
    occupied[
        np.rint(10 * latitude).astype(np.int16) + 900,
        np.rint(10 * longitude).astype(np.int16) + 1800,
    ] = True
    rows, columns = np.nonzero(occupied)
    lat, lon = rows / 10 - 90, columns / 10 - 180
    return _azimuthal(lat, lon, padded=True) or View("world", longitude=_world_centre(lon))


def _azimuthal(lat: Floats, lon: Floats, *, padded: bool) -> View | None:
    """Return an equal-area view that holds these places, or None if they are too far apart."""
    points = unit_vectors(lat, lon)
    centre = points[0]
    for step in range(1, 100):  # Bădoiu and Clarkson's walk to the smallest enclosing ball
        centre = centre + (points[np.argmin(points @ centre)] - centre) / (step + 1)
    length = np.linalg.norm(centre)
    if length < 0.1 or (points @ centre).min() < length * np.cos(np.radians(_WIDEST_AZIMUTHAL)):
        return None
    north, east = (float(np.round(angle)) for angle in coordinates_of(centre))
    if abs(north) >= 86:
        north, east = float(np.copysign(90, north)), 0.0
    plane = project(_projection("azimuthal", north, east), lat, lon)
    x, y = (plane.max(axis=0) + plane.min(axis=0)) / 2
    half_x, half_y = np.ptp(plane, axis=0) / 2
    if padded:
        half_x = half_x * _MARGIN
        half_y = max(half_y * _MARGIN, _LEAST_HALF_HEIGHT)
        narrowest, widest = _ASPECTS
        half_x, half_y = max(half_x, half_y * narrowest), max(half_y, half_x / widest)
    return View("azimuthal", north, east, (x - half_x, x + half_x, y - half_y, y + half_y))


def _view_of_extent(west: float, east: float, south: float, north: float) -> View:
    width = (east - west) % 360 or 360
    lat, lon = np.meshgrid(np.linspace(south, north, 25), west + np.linspace(0, width, 73))
    is_polar = min(abs(south), abs(north)) >= 30 and south * north > 0
    if width <= 100 or is_polar:
        fitted = _azimuthal(lat.ravel(), lon.ravel(), padded=False)
        if fitted:
            return fitted
    middle = float(wrap_longitude(west + width / 2))
    return View("cylindrical", 0, middle, (-width / 2, width / 2, south, north))


def _world_centre(lon: Floats) -> float:
    """Return the central longitude of a world map.

    It is 0, unless another keeps the map's edge clear of the data.
    """
    sector_of_point = ((lon + 195) % 360 // 30).astype(int)  # sector 0 lies around 180 degrees
    occupied = np.bincount(sector_of_point, minlength=12) > 0
    nearest_first = sorted(range(12), key=lambda sector: min(sector, 12 - sector))
    for sector in nearest_first:
        if not occupied[sector]:
            return float(wrap_longitude(30.0 * sector))
    return 0.0
