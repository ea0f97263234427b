"""Magnetic coordinates: AACGM-v2, and the dip latitude of equatorial studies.

The package aacgmv2, from the extra `magnetic`, does the conversions. The coordinates are defined in
S. G. Shepherd (2014), Journal of Geophysical Research: Space Physics 119, 7501–7521,
doi:10.1002/2014JA020264.

The dip latitude is atan(tan I / 2), where I is the inclination of the International Geomagnetic
Reference Field (IGRF). The package ppigrf takes seconds for a day's pierce points, so the field is
interpolated on a grid.
"""

import datetime as dt
import functools
from types import ModuleType

import numpy as np

from biscef_plots.base.arrays import Floats, Times, distinct_among
from biscef_plots.errors import DataError, import_extra, warn
from biscef_plots.physics.times import DAY, HOUR, MINUTE, SECOND, floor_to

LOWEST_AACGM = 25  # degrees; nearer the equator, callers use dip latitude, as AACGM is unreliable
_HIGHEST_KM = 2000  # AACGM-v2 has no coefficients above this height
# Up to this latitude, in degrees, `magnetic_parallel` traces field lines, because AACGM-v2's
# coefficients would misplace the parallel by up to 400 km.
_TRACED_UP_TO = 30
_GRID = (1.0, 2.0)  # degrees of latitude and longitude between the nodes that are converted
_MINUTES_BETWEEN_OFFSETS = 10  # of magnetic local time, which are interpolated too
_GRIDDED_FROM = 40  # degrees of AACGM latitude; nearer the equator, the coordinates bend too much


def require_aacgm() -> ModuleType:
    """Return the module aacgmv2, or raise an error that says how to install it."""
    return import_extra("aacgmv2", extra="magnetic", package="aacgmv2", purpose="Magnetic latitude")


def magnetic_coordinates(
    time: Times, latitude: Floats, longitude: Floats, height: Floats
) -> tuple[Floats, Floats]:
    """Return the AACGM latitude (degrees) and magnetic local time (hours) of points at `height` km.

    Both results are NaN near the magnetic equator, where the coordinates are not defined.
    """
    require_aacgm()
    magnetic_latitude, local_time = np.full((2, len(time)), np.nan)
    days = time.astype("datetime64[D]")
    for day in distinct_among(days[np.isfinite(latitude)]):
        rows = np.flatnonzero((days == day) & np.isfinite(latitude))
        magnetic_latitude[rows], magnetic_longitude = _of_many_points(
            latitude[rows], longitude[rows], height[rows], day
        )
        # Magnetic local time is magnetic longitude plus an offset that depends on time alone.
        offset = np.interp((time[rows] - day) / SECOND, *_offsets_of_local_time(day))
        local_time[rows] = (offset + magnetic_longitude / 15) % 24
    return magnetic_latitude, local_time


@functools.lru_cache(maxsize=4096)  # all receivers of a network need the same days
def _offsets_of_local_time(day: np.datetime64) -> tuple[Floats, Floats]:
    """Return some seconds of a day, and the magnetic local time of magnetic longitude 0 at each."""
    knots = day + np.arange(0, 24 * 60 + 1, _MINUTES_BETWEEN_OFFSETS) * MINUTE
    moments = np.minimum(knots, day + DAY - SECOND).astype("datetime64[s]")
    offsets = require_aacgm().convert_mlt(np.zeros(len(moments)), moments.tolist(), m2a=False)
    return (moments - day) / SECOND, np.unwrap(offsets, period=24)


def _of_many_points(
    latitude: Floats, longitude: Floats, height: Floats, day: np.datetime64
) -> tuple[Floats, Floats]:
    """Return AACGM latitudes and longitudes, interpolated in a grid where that is exact enough.

    The nodes' unit vectors are interpolated, since longitude itself jumps. Points at low magnetic
    latitudes, and points off the first point's shell, are converted one by one.
    """
    rows, columns = round(180 / _GRID[0]), round(360 / _GRID[1])
    north, east = (latitude.astype(float) + 90) / _GRID[0], longitude % 360.0 / _GRID[1]
    row = np.minimum(north.astype(int), rows - 1)
    column = np.minimum(np.nan_to_num(east).astype(int), columns - 1)
    north, east = north - row, east - column
    # Convert the corners of the cells that hold any point.
    cell, steps = row * (columns + 1) + column, np.array([0, 1, columns + 1, columns + 2])
    nodes = np.unique(np.flatnonzero(np.bincount(cell))[:, None] + steps)
    node_row, node_column = np.divmod(nodes, columns + 1)
    shell = np.full(len(nodes), height[0])
    found = _convert(node_row * _GRID[0] - 90, node_column * _GRID[1], shell, day, "G2A")
    lat, lon = np.radians(np.where(np.abs(found[0]) >= _GRIDDED_FROM, found, np.nan))
    vectors = np.empty((3, nodes[-1] + 1))
    vectors[:, nodes] = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    # Interpolate between each point's four corners.
    weights = (1 - north) * (1 - east), (1 - north) * east, north * (1 - east), north * east
    x, y, z = interpolated = np.zeros((3, len(cell)))
    for step, weight in zip(steps, weights, strict=True):
        interpolated += vectors.take(cell + step, axis=1) * weight
    lat, lon = np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))
    if (alone := np.isnan(lat) | (height != height[0])).any():
        lat[alone], lon[alone] = _convert(
            latitude[alone], longitude[alone], height[alone], day, "G2A"
        )
    return lat, lon


def magnetic_parallel(latitude: float, time: np.datetime64, height: float) -> tuple[Floats, Floats]:
    """Return the geographic latitudes and longitudes of a line of constant AACGM latitude."""
    longitudes = np.linspace(-180, 180, 361)
    everywhere = np.ones_like(longitudes)
    method = "A2G|TRACE" if abs(latitude) <= _TRACED_UP_TO else "A2G"
    return _convert(latitude * everywhere, longitudes, height * everywhere, time, method)


def _convert(
    latitude: Floats, longitude: Floats, height: Floats, time: np.datetime64, method: str
) -> tuple[Floats, Floats]:
    """Return converted latitudes and longitudes.

    `method` is aacgmv2's code: "G2A" from geographic to AACGM coordinates, or "A2G" for the
    reverse. With "|TRACE" added, aacgmv2 traces field lines instead of using its coefficients.
    """
    if np.max(height) > _HIGHEST_KM:
        raise DataError(
            f"magnetic coordinates reach up to {_HIGHEST_KM} km, and the shell is at "
            f"{np.max(height):g} km"
        )
    # The field drifts too slowly for the hour to matter.
    noon: dt.datetime = (floor_to(time, DAY) + 12 * HOUR).astype(dt.datetime)
    arrays = (np.array(each, float) for each in (latitude, longitude, height))
    try:
        lat, lon, _ = require_aacgm().convert_latlon_arr(*arrays, noon, method_code=method)
    except RuntimeError as error:
        raise DataError(f"the installed aacgmv2 has no field model for {noon:%Y-%m-%d}") from error
    return np.asarray(lat, float), np.asarray(lon, float)


def places_at(
    latitude: Floats, local_time: Floats, time: np.datetime64, height: float
) -> tuple[Floats, Floats]:
    """Return geographic latitudes and longitudes for AACGM latitudes and magnetic local times."""
    moment = time.astype("datetime64[s]").item()
    at_longitude_0 = np.ravel(require_aacgm().convert_mlt(0.0, moment, m2a=False))[0]
    longitude = (15 * (local_time - at_longitude_0) + 180) % 360 - 180
    return _convert(latitude, longitude, np.full(len(latitude), height), time, "A2G")


_LATITUDES, _LONGITUDES = np.linspace(-90, 90, 91), np.linspace(-180, 180, 91)
_EPOCH_YEARS = 5  # IGRF has a model every five years, and is linear in time between them
_LAST_YEAR = 2030  # the end of IGRF-14


def require_igrf() -> ModuleType:
    """Return the module ppigrf, or raise an error that says how to install it."""
    return import_extra("ppigrf", extra="magnetic", package="ppigrf", purpose="Dip latitude")


def dip_latitude(time: Times, latitude: Floats, longitude: Floats, height: Floats) -> Floats:
    """Return the dip latitude atan(tan I / 2), in degrees, of points at `height` km.

    The result is NaN where the latitude or the longitude is NaN. For times after the end of IGRF,
    the field is extrapolated, with a warning.
    """
    result = np.full(len(time), np.nan)
    is_placed = np.isfinite(latitude + longitude)
    years = 1970 + time.astype("datetime64[D]").astype(int) / 365.2425
    if (years[is_placed] > _LAST_YEAR).any():
        warn(
            "field_model_ended",
            "the model of the magnetic field ends in {year}, and is extrapolated",
            year=_LAST_YEAR,
        )
    # Interpolate the field in space, and then in time between two IGRF epochs.
    epochs = np.minimum(years // _EPOCH_YEARS * _EPOCH_YEARS, _LAST_YEAR - _EPOCH_YEARS)
    for epoch in np.unique(epochs[is_placed]).tolist():
        for own_height in np.unique(height[is_placed]).tolist():
            rows = is_placed & (epochs == epoch) & (height == own_height)
            before, after = _interpolated(
                _field_grids(int(epoch), own_height), latitude[rows], longitude[rows]
            )
            east, north, up = before + (after - before) * (years[rows] - epoch) / _EPOCH_YEARS
            result[rows] = np.degrees(np.arctan2(-up, 2 * np.hypot(east, north)))
    return result


@functools.lru_cache(maxsize=8)
def _field_grids(epoch: int, height: float) -> Floats:
    """Return the IGRF field on the grid, for the year `epoch` and for five years later.

    The axes are year, component (east, north, up), latitude and longitude.
    """
    dates = [dt.datetime(year, 1, 1) for year in (epoch, epoch + _EPOCH_YEARS)]
    latitude = np.clip(_LATITUDES, -89.99, 89.99)[:, None]  # east is undefined at a pole
    east_north_up = require_igrf().igrf(_LONGITUDES[None, :], latitude, height, dates)
    return np.swapaxes(np.array(east_north_up, float), 0, 1)


def _interpolated(grids: Floats, latitude: Floats, longitude: Floats) -> Floats:
    """Interpolate `grids` bilinearly. Their last two axes are latitude and longitude."""
    y = np.interp(latitude, _LATITUDES, np.arange(len(_LATITUDES)))
    x = np.interp((longitude + 180) % 360 - 180, _LONGITUDES, np.arange(len(_LONGITUDES)))
    row = np.minimum(y.astype(int), len(_LATITUDES) - 2)
    column = np.minimum(x.astype(int), len(_LONGITUDES) - 2)
    north, east = y - row, x - column  # the position within the grid's cell, from 0 to 1
    below = grids[..., row, column] * (1 - east) + grids[..., row, column + 1] * east
    above = grids[..., row + 1, column] * (1 - east) + grids[..., row + 1, column + 1] * east
    return np.asarray(below * (1 - north) + above * north)


def dip_parallel(dip: float, time: np.datetime64, height: float) -> tuple[Floats, Floats]:
    """Return the geographic latitudes and longitudes of a line of constant dip latitude.

    This works for low dip latitudes, up to about 25°. `height` is in km.
    """
    latitudes, longitudes = np.arange(-60.0, 61), np.linspace(-180, 180, 361)
    north, east = (each.ravel() for each in np.meshgrid(latitudes, longitudes))
    dips = dip_latitude(np.full(len(north), time), north, east, np.full(len(north), height))
    # `np.interp` needs values that never decrease, here from south to north along each meridian.
    meridians = np.maximum.accumulate(dips.reshape(len(longitudes), -1), axis=1)
    found = [np.interp(dip, meridian, latitudes, np.nan, np.nan) for meridian in meridians]
    return np.array(found), longitudes
