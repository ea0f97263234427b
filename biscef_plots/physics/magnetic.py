"""AACGM-v2 magnetic coordinates, through the extra `magnetic`."""

import datetime as dt
from types import ModuleType

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.errors import DataError, import_extra
from biscef_plots.physics.times import DAY, HOUR, floor_to

LOWEST_AACGM = 25  # degrees; nearer the equator, dip latitude takes its place
_HIGHEST_KM = 2000  # AACGM-v2 has no coefficients above
_TRACED_UP_TO = 30  # degrees; nearer the equator, its coefficients err by up to 400 km


def require_aacgm() -> ModuleType:
    """The aacgmv2 module, or a message that says how to install it."""
    return import_extra("aacgmv2", extra="magnetic", package="aacgmv2", purpose="Magnetic latitude")


def magnetic_coordinates(
    time: Times, latitude: Floats, longitude: Floats, height: Floats
) -> tuple[Floats, Floats]:
    """AACGM latitude (degrees) and magnetic local time (hours) of points `height` km up.

    Both are NaN near the magnetic equator, where the coordinates are not defined.
    """
    aacgm = require_aacgm()
    magnetic_latitude, local_time = np.full((2, len(time)), np.nan)
    days = time.astype("datetime64[D]")
    for day in np.unique(days[np.isfinite(latitude)]):
        rows = np.flatnonzero((days == day) & np.isfinite(latitude))
        magnetic_latitude[rows], magnetic_longitude = _convert(
            latitude[rows], longitude[rows], height[rows], day, "G2A"
        )
        # Magnetic local time is magnetic longitude plus an offset that depends on time alone.
        minutes, minute_of_row = np.unique(time[rows].astype("datetime64[s]"), return_inverse=True)
        offsets = aacgm.convert_mlt(np.zeros(len(minutes)), minutes.tolist(), m2a=False)
        local_time[rows] = (np.asarray(offsets)[minute_of_row] + magnetic_longitude / 15) % 24
    return magnetic_latitude, local_time


def magnetic_parallel(latitude: float, time: np.datetime64, height: float) -> tuple[Floats, Floats]:
    """Geographic latitudes and longitudes along a line of constant AACGM latitude."""
    longitudes = np.linspace(-180, 180, 361)
    everywhere = np.ones_like(longitudes)
    method = "A2G|TRACE" if abs(latitude) <= _TRACED_UP_TO else "A2G"
    return _convert(latitude * everywhere, longitudes, height * everywhere, time, method)


def _convert(
    latitude: Floats, longitude: Floats, height: Floats, time: np.datetime64, method: str
) -> tuple[Floats, Floats]:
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
    """The geographic latitudes and longitudes of these AACGM latitudes and local times."""
    moment = time.astype("datetime64[s]").item()
    at_longitude_0 = np.ravel(require_aacgm().convert_mlt(0.0, moment, m2a=False))[0]
    longitude = (15 * (local_time - at_longitude_0) + 180) % 360 - 180
    return _convert(latitude, longitude, np.full(len(latitude), height), time, "A2G")
