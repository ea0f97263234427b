"""Geometry of lines of sight: pierce points, distances and look angles.

Pierce points and distances use a spherical Earth, with the ionosphere as a thin shell above it.
Geocentric positions use the WGS 84 ellipsoid. Angles are in degrees and heights in km, unless a
function says otherwise. A `position` is a receiver's latitude and longitude.
"""

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats

EARTH_RADIUS_KM = 6371.0

_DEGREE = np.float32(np.pi / 180)
_EQUATOR_METRES, _SQUARED_AXIS_RATIO = 6_378_137.0, (1 - 1 / 298.257223563) ** 2  # of WGS 84


def wrap_longitude(longitude: ArrayLike) -> Floats:
    """Return longitudes wrapped to -180 to 180. Longitudes in that range keep their exact value."""
    degrees = np.asarray(longitude)
    is_outside = np.abs(degrees) > 180
    return (
        np.where(is_outside, (degrees + 180) % 360 - 180, degrees) if is_outside.any() else degrees
    )


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return the points on the unit sphere, with x, y and z along the last axis."""
    lat, lon = np.broadcast_arrays(_radians(latitude), _radians(longitude))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def middle_of_places(latitude: ArrayLike, longitude: ArrayLike) -> tuple[float, float]:
    """Return the latitude and longitude of the mean of these places on the sphere."""
    north, east = coordinates_of(unit_vectors(latitude, longitude).mean(axis=0))
    return float(north), float(east)


def coordinates_of(vectors: Floats) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of vectors that have x, y and z along the last axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def distance_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """Return the great-circle distance between points on the ground, in km."""
    chord = np.linalg.norm(unit_vectors(lat1, lon1) - unit_vectors(lat2, lon2), axis=-1)
    distance: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
    return distance


def local_axes(
    latitude: float | Floats, longitude: float | Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the unit vectors that point east, north and up at a place."""
    up, east = unit_vectors(latitude, longitude), unit_vectors(0, longitude + 90)
    return east, np.cross(up, east), up


def central_angle(elevation: Floats, shell_height: float) -> Floats:
    """Return the angle at the Earth's centre between a receiver and a pierce point.

    The angle is π/2 − e − asin(R cos e / (R + h)), for the elevation e, the Earth's radius R and
    the shell's height h. Both `elevation` and the result are in radians.
    """
    ratio = EARTH_RADIUS_KM / (EARTH_RADIUS_KM + shell_height)
    angle: Floats = np.pi / 2 - elevation - np.arcsin(ratio * np.cos(elevation))
    return angle


def obliquity(elevation: Floats, shell_height: Floats) -> Floats:
    """Return the ratio of a slant path through a thin shell to a vertical path.

    This is the thin-shell mapping function 1 / sqrt(1 − (R cos e / (R + h))²), for the elevation e,
    the Earth's radius R and the shell's height h.
    """
    sine = EARTH_RADIUS_KM * np.cos(np.radians(elevation)) / (EARTH_RADIUS_KM + shell_height)
    factor: Floats = 1 / np.sqrt(1 - sine**2)
    return factor


def pierce_points(
    position: tuple[float, float], azimuth: ArrayLike, elevation: ArrayLike, shell_height: float
) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes where lines of sight cross the thin shell."""
    az = _radians(azimuth)[..., None]
    angle = central_angle(_radians(elevation)[..., None], shell_height)
    # Vectors have no special case at the pole or at 180 degrees.
    east, north, up = local_axes(*position)
    heading = np.cos(az) * north + np.sin(az) * east
    return coordinates_of(np.cos(angle) * up + np.sin(angle) * heading)


def km_off_sight(
    position: tuple[float, float],
    azimuth: Floats,
    elevation: Floats,
    latitude: Floats,
    longitude: Floats,
    shell_heights: tuple[float, float],
) -> Floats:
    """Return the ground distance, in km, from each given point to the nearest pierce point.

    The pierce point of each line of sight may be on any shell between the two `shell_heights`, of
    which the lower comes first.
    """
    # Single precision is good to a few metres here, and several times as fast.
    az, el, lat, lon = np.array([azimuth, elevation, latitude, longitude], np.float32) * _DEGREE
    points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east, north, up = np.einsum("ij,jk", np.array(local_axes(*position), np.float32), points)
    # Split each point's offset into the parts along and across the azimuth.
    forward = np.cos(az) * north + np.sin(az) * east
    sideways = np.cos(az) * east - np.sin(az) * north
    angle = np.arctan2(forward, up)
    nearest, furthest = (central_angle(el, height) for height in shell_heights)
    beyond = angle - np.clip(angle, nearest, furthest)
    distance: Floats = EARTH_RADIUS_KM * np.sqrt(beyond**2 + sideways**2)
    return distance


def geodetic_position(x: float, y: float, z: float) -> tuple[float, float]:
    """Return the WGS 84 latitude and longitude of a geocentric position near the ground."""

    latitude, longitude = coordinates_of(np.array([x, y, z / _SQUARED_AXIS_RATIO]))
    return float(latitude), float(longitude)


def geocentric_position(latitude: float, longitude: float) -> Floats:
    """Return the geocentric x, y and z, in metres, of a place on the WGS 84 ellipsoid."""
    up = unit_vectors(latitude, longitude)
    radius_of_curvature = _EQUATOR_METRES / np.sqrt(1 - (1 - _SQUARED_AXIS_RATIO) * up[2] ** 2)
    return np.asarray(radius_of_curvature * up * [1, 1, _SQUARED_AXIS_RATIO])


def look_angles(site: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Return the azimuths and elevations of `targets`, as seen from a `site` near the ground.

    Both arguments are geocentric positions, in metres.
    """
    east, north, up = ((targets - site) @ axis for axis in local_axes(*geodetic_position(*site)))
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    return azimuth, np.degrees(np.arctan2(up, np.hypot(east, north)))


def _radians(degrees: ArrayLike) -> Floats:
    return np.asarray(np.radians(np.asarray(degrees, float)))
