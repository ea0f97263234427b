"""The position of the Sun, and what follows from it: night, sunset and local solar time."""

import numpy as np

from biscef_plots.base.arrays import Floats, Mask, Times
from biscef_plots.physics.geometry import EARTH_RADIUS_KM, unit_vectors, wrap_longitude
from biscef_plots.physics.times import DAY, HOUR, MINUTE, TIME_TYPE

_MILLISECONDS_A_DEGREE = 240_000  # the time in which the Earth turns 1° relative to the Sun


def subsolar_point(time: Times | np.datetime64) -> tuple[Floats, Floats]:
    """Return the latitude and longitude where the Sun is at the zenith, to about 0.02°.

    The latitude is the Sun's declination, and the longitude is its right ascension minus Greenwich
    sidereal time. The series are the US Naval Observatory's "Approximate Solar Coordinates".
    """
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
    """Return a mask of the times when the Sun's centre is below a place's horizon on the ground."""
    return unit_vectors(*subsolar_point(times)) @ unit_vectors(latitude, longitude) < 0


def solar_zenith(times: Times, latitude: Floats, longitude: Floats) -> Floats:
    """Return the solar zenith angle, in degrees, for each pair of a time and a place."""
    epochs, epoch_of_row = np.unique(times, return_inverse=True)
    sun = unit_vectors(*subsolar_point(epochs))[epoch_of_row]
    cosine = (sun * unit_vectors(latitude, longitude)).sum(axis=-1)
    angle: Floats = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return angle


def local_time(times: Times, longitude: Floats | float) -> Floats:
    """Return mean solar time in hours, which is UTC plus longitude / 15°."""
    hours: Floats = ((times - times.astype("datetime64[D]")) / HOUR + longitude / 15) % 24
    return hours


def sunsets(evenings: Times, latitude: float, longitude: float, height: float) -> Times:
    """Return when the Sun sets `height` km above a place, in UTC; NaT where it does not set.

    At sunset, the zenith angle of the Sun's centre is 90° + acos(R / (R + height)), where R is the
    Earth's radius. Refraction is ignored.

    Args:
        evenings: The dates, in local solar time.
        latitude: Degrees north.
        longitude: Degrees east.
        height: In km, such as the height of the pierce points, or 0 for the ground.
    """
    zenith = np.pi / 2 + np.arccos(EARTH_RADIUS_KM / (EARTH_RADIUS_KM + height))
    north = np.radians(latitude)
    time = evenings.astype(TIME_TYPE) + 18 * HOUR - solar_offset(longitude)
    # Start from 18:00 local time. Two steps suffice, because the declination changes slowly.
    for _ in range(2):
        declination, sun_longitude = subsolar_point(time)
        sun = np.radians(declination)
        cosine = (np.cos(zenith) - np.sin(north) * np.sin(sun)) / (np.cos(north) * np.cos(sun))
        hour_angle = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
        # The Sun's present hour angle, wrapped to lie within 180° of the evening's 90°.
        present = wrap_longitude(longitude - sun_longitude - 90) + 90
        degrees_to_go = hour_angle - present
        time = time + np.round(degrees_to_go * _MILLISECONDS_A_DEGREE).astype("timedelta64[ms]")
    return np.where(np.abs(cosine) <= 1, time, np.datetime64("NaT", "ms"))


def solar_offset(longitude: float) -> np.timedelta64:
    """Return how far mean solar time at a longitude is ahead of UTC."""
    return np.timedelta64(round(float(wrap_longitude(longitude)) * _MILLISECONDS_A_DEGREE), "ms")


def solar_minutes_ahead(longitude: float) -> int:
    """Return `solar_offset` in whole minutes."""
    return round(solar_offset(longitude) / MINUTE)
