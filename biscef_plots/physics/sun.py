"""Where the Sun stands."""

import numpy as np

from biscef_plots.base.arrays import Floats, Mask, Times
from biscef_plots.physics.geometry import unit_vectors, wrap_longitude
from biscef_plots.physics.times import DAY, HOUR


def subsolar_point(time: Times | np.datetime64) -> tuple[Floats, Floats]:
    """Latitude and longitude where the Sun stands in the zenith, to about 0.02 degrees."""
    days = (time - np.datetime64("2000-01-01T12:00")) / DAY
    anomaly = np.radians(357.529 + 0.98560028 * days)
    mean_longitude = 280.459 + 0.98564736 * days
    ecliptic = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 3.6e-7 * days)
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    sidereal_time = 280.46061837 + 360.98564736629 * days
    return np.degrees(declination), wrap_longitude(np.degrees(right_ascension) - sidereal_time)


def is_night(times: Times, latitude: float, longitude: float) -> Mask:
    """Whether the Sun's centre is below the horizon of a place on the ground."""
    return unit_vectors(*subsolar_point(times)) @ unit_vectors(latitude, longitude) < 0


def solar_zenith(times: Times, latitude: Floats, longitude: Floats) -> Floats:
    """The Sun's angle from the zenith of each place at its time, in degrees."""
    epochs, epoch_of_row = np.unique(times, return_inverse=True)
    sun = unit_vectors(*subsolar_point(epochs))[epoch_of_row]
    cosine = (sun * unit_vectors(latitude, longitude)).sum(axis=-1)
    angle: Floats = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return angle


def local_time(times: Times, longitude: Floats | float) -> Floats:
    """Mean solar time, in hours."""
    hours: Floats = ((times - times.astype("datetime64[D]")) / HOUR + longitude / 15) % 24
    return hours
