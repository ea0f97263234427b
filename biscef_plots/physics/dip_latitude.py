"""Dip latitude, the magnetic latitude of equatorial studies. It needs the extra `magnetic`.

The dip latitude is atan(tan I / 2), where I is the inclination of the International Geomagnetic
Reference Field (IGRF). The package ppigrf takes seconds for a day's pierce points, so the field is
interpolated on a grid.
"""

import datetime as dt
import functools
from types import ModuleType

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.errors import import_extra, warn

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
