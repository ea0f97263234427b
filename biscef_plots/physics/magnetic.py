"""Altitude-adjusted corrected geomagnetic (AACGM-v2) coordinates.

The package aacgmv2, from the extra `magnetic`, does the conversions. The coordinates are defined in
S. G. Shepherd (2014), Journal of Geophysical Research: Space Physics 119, 7501–7521,
doi:10.1002/2014JA020264.
"""

import datetime as dt
from types import ModuleType

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.errors import DataError, import_extra
from biscef_plots.physics.times import DAY, HOUR, floor_to

LOWEST_AACGM = 25  # degrees; nearer the equator, callers use dip latitude, as AACGM is unreliable
_HIGHEST_KM = 2000  # AACGM-v2 has no coefficients above this height
# Up to this latitude, in degrees, `magnetic_parallel` traces field lines, because AACGM-v2's
# coefficients would misplace the parallel by up to 400 km.
_TRACED_UP_TO = 30


def require_aacgm() -> ModuleType:
    """Return the module aacgmv2, or raise an error that says how to install it."""
    return import_extra("aacgmv2", extra="magnetic", package="aacgmv2", purpose="Magnetic latitude")


def magnetic_coordinates(
    time: Times, latitude: Floats, longitude: Floats, height: Floats
) -> tuple[Floats, Floats]:
    """Return the AACGM latitude (degrees) and magnetic local time (hours) of points at `height` km.

    Both results are NaN near the magnetic equator, where the coordinates are not defined.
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
        epochs, epoch_of_row = np.unique(time[rows].astype("datetime64[s]"), return_inverse=True)
        offsets = aacgm.convert_mlt(np.zeros(len(epochs)), epochs.tolist(), m2a=False)
        local_time[rows] = (np.asarray(offsets)[epoch_of_row] + magnetic_longitude / 15) % 24
    return magnetic_latitude, local_time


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
