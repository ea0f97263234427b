"""Satellite positions from broadcast orbits, for the azimuth and elevation of RINEX records.

The resulting angles are accurate to far better than 0.01°. Times are seconds of GPS time since the
GPS epoch. Positions are earth-fixed coordinates in metres.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.physics.satellites import constellation_letters, svid_of

_GM, _ROTATION = 3.986004418e14, 7.2921151467e-5  # m³/s², rad/s
_BEIDOU_ROTATION = 7.292115e-5
_J2, _RADIUS = 1.08262575e-3, 6_378_136.0  # the Earth's oblateness, and its radius in metres
# BeiDou's geostationary satellites.
_GEOSTATIONARY = [svid_of(f"C{n:02d}") for n in (*range(1, 6), *range(59, 64))]
_GEOSTATIONARY_TILT = np.radians(5)
# Seconds; an orbit is not used further from its own time than this.
_OLDEST_ELEMENTS, _OLDEST_STATE = 4 * 3600, 2 * 3600
_LONGEST_STEP = 180  # seconds, in the integration of a GLONASS orbit
_PLAUSIBLE_RADII = (1.5e7, 5e7)  # metres from the Earth's centre

Table = NDArray[np.void]
# Keplerian elements, named as in the interface documents. The field `time` is `toe` as GPS time.
ELEMENT_NAMES = (
    *("crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a", "toe"),
    *("cic", "omega0", "cis", "i0", "crc", "omega", "omega_dot", "i_dot"),
)
_KEYS = (("svid", "i2"), ("time", "f8"), ("is_healthy", "?"))
ELEMENTS = np.dtype([*_KEYS, *((name, "f8") for name in ELEMENT_NAMES)])
# GLONASS broadcasts a state vector instead. `pull` is the acceleration by the Sun and the Moon.
STATES = np.dtype(
    [
        *_KEYS,
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("pull", "f8", 3),
        ("channel", "f8"),
    ]
)


@dataclass(frozen=True)
class Orbits:
    """Broadcast orbits: GLONASS in `states`, and the other constellations in `elements`."""

    elements: Table
    states: Table

    @classmethod
    def joined(cls, parts: "list[Orbits]") -> "Orbits":
        """Return the orbits of all `parts` together. The list may be empty."""
        elements = [np.empty(0, ELEMENTS), *(part.elements for part in parts)]
        states = [np.empty(0, STATES), *(part.states for part in parts)]
        return cls(np.concatenate(elements), np.concatenate(states))

    def flagged(self, *, healthy: bool) -> "Orbits":
        """Return only the orbits that are flagged as healthy, or only the unhealthy orbits."""
        return Orbits(
            *(table[table["is_healthy"] == healthy] for table in (self.elements, self.states))
        )

    def without_those_for(self, svid: Ints, time: Floats) -> "Orbits":
        """Return a copy without the orbits that `positions` would use for these records."""
        _, elements = _nearest(self.elements, svid, time, _OLDEST_ELEMENTS)
        _, states = _nearest(self.states, svid, time, _OLDEST_STATE)
        return Orbits(np.delete(self.elements, elements), np.delete(self.states, states))

    def has_any_at(self, time: float) -> bool:
        """Return whether any satellite has an orbit within four hours of `time`."""
        epochs = np.append(self.elements["time"], self.states["time"])
        return bool((np.abs(epochs - time) <= _OLDEST_ELEMENTS).any())

    def positions(self, svid: Ints, time: Floats) -> Floats:
        """Return each record's x, y and z, from the satellite's orbit that is nearest in time.

        The position is NaN if the satellite has no current orbit, or if the orbit is damaged.
        """
        result = np.full((len(time), 3), np.nan)
        with np.errstate(all="ignore"):  # a damaged orbit gives NaN, or fails the last check
            rows, nearest = _nearest(self.elements, svid, time, _OLDEST_ELEMENTS)
            orbits = self.elements[nearest]
            result[rows] = _from_elements(orbits, time[rows] - orbits["time"])
            rows, nearest = _nearest(self.states, svid, time, _OLDEST_STATE)
            orbits = self.states[nearest]
            result[rows] = _from_states(orbits, time[rows] - orbits["time"])
            radius = np.linalg.norm(result, axis=1)
        result[~((radius > _PLAUSIBLE_RADII[0]) & (radius < _PLAUSIBLE_RADII[1]))] = np.nan
        return result

    def channel(self, svid: int, time: float) -> float:
        """Return a GLONASS satellite's frequency channel near `time`, or NaN if it has no orbit."""
        own = self.states[self.states["svid"] == svid]
        if own["is_healthy"].any():
            own = own[own["is_healthy"]]
        if not len(own):
            return np.nan
        return float(own["channel"][np.argmin(np.abs(own["time"] - time))])


def _nearest(table: Table, svid: Ints, time: Floats, oldest: float) -> tuple[Ints, Ints]:
    """Match records to orbits that are at most `oldest` seconds away.

    Returns:
        The indices of the records that have such an orbit, and the index in `table` of the nearest
        orbit for each of these records.
    """
    if not len(table):
        return np.empty(0, int), np.empty(0, int)
    apart = 1e11  # seconds between satellites, so that one sorted key holds SVID and time
    keys, wanted = table["svid"] * apart + table["time"], svid * apart + time
    order = np.argsort(keys)
    known = keys[order]
    after = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(wanted - known[before] <= known[after] - wanted, before, after)
    rows = np.flatnonzero(np.abs(known[nearest] - wanted) <= oldest)
    return rows, order[nearest[rows]]


def _from_elements(orbit: Table, elapsed: Floats) -> Floats:
    """Return positions from Keplerian elements, `elapsed` seconds after their reference time.

    This is the user algorithm of the GPS interface specification IS-GPS-200, table 20-IV.
    """
    # Solve Kepler's equation by iteration.
    axis, eccentricity = orbit["sqrt_a"] ** 2, orbit["e"]
    mean_anomaly = orbit["m0"] + (np.sqrt(_GM / axis**3) + orbit["delta_n"]) * elapsed
    anomaly = mean_anomaly
    for _ in range(8):
        anomaly = mean_anomaly + eccentricity * np.sin(anomaly)
    true_anomaly = np.arctan2(
        np.sqrt(1 - eccentricity**2) * np.sin(anomaly), np.cos(anomaly) - eccentricity
    )
    # Correct the argument of latitude, the radius and the inclination.
    argument = true_anomaly + orbit["omega"]
    sine, cosine = np.sin(2 * argument), np.cos(2 * argument)
    argument = argument + orbit["cus"] * sine + orbit["cuc"] * cosine
    radius = axis * (1 - eccentricity * np.cos(anomaly))
    radius += orbit["crs"] * sine + orbit["crc"] * cosine
    tilt = orbit["i0"] + orbit["i_dot"] * elapsed + orbit["cis"] * sine + orbit["cic"] * cosine
    rotation = np.where(constellation_letters(orbit["svid"]) == "C", _BEIDOU_ROTATION, _ROTATION)
    node = orbit["omega0"] + orbit["omega_dot"] * elapsed - rotation * orbit["toe"]

    # Rotate from the orbital plane to earth-fixed axes.
    x, y = radius * np.cos(argument), radius * np.sin(argument)
    y, z = _rotated(y, np.zeros(len(y)), tilt)
    x, y = _rotated(x, y, node)
    # BeiDou describes its geostationary orbits in a tilted frame.
    y, z = _rotated(y, z, _GEOSTATIONARY_TILT * np.isin(orbit["svid"], _GEOSTATIONARY))
    x, y = _rotated(x, y, -rotation * elapsed)
    return np.column_stack([x, y, z])


def _rotated(one: Floats, other: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """Return the two coordinates of points after a rotation by `angle` radians in their plane."""
    sine, cosine = np.sin(angle), np.cos(angle)
    return one * cosine - other * sine, one * sine + other * cosine


def _from_states(orbit: Table, elapsed: Floats) -> Floats:
    """Return positions from GLONASS state vectors, by fourth-order Runge-Kutta integration."""
    steps = np.abs(elapsed) // _LONGEST_STEP + 1
    states = np.vstack([orbit["position"].T, orbit["velocity"].T])
    for done in range(int(steps.max(initial=0))):
        rows = np.flatnonzero(steps > done)
        state, pull, step = states[:, rows], orbit["pull"][rows].T, elapsed[rows] / steps[rows]
        first = _derivative(state, pull)
        second = _derivative(state + first * step / 2, pull)
        third = _derivative(state + second * step / 2, pull)
        fourth = _derivative(state + third * step, pull)
        states[:, rows] = state + (first + 2 * second + 2 * third + fourth) * step / 6
    return np.asarray(states[:3].T)


def _derivative(state: Floats, pull: Floats) -> Floats:
    """Return the time derivative of a state vector: the velocity and the acceleration.

    The frame rotates with the Earth, and gravity includes the Earth's flattening (J2).
    """
    x, y, z, vx, vy, vz = state
    squared = x**2 + y**2 + z**2
    central = -_GM / squared**1.5
    flattening = 1.5 * _J2 * _RADIUS**2 / squared
    sideways = central * (1 + flattening * (1 - 5 * z**2 / squared)) + _ROTATION**2
    upward = central * (1 + flattening * (3 - 5 * z**2 / squared))
    acceleration = [
        sideways * x + 2 * _ROTATION * vy,
        sideways * y - 2 * _ROTATION * vx,
        upward * z,
    ]
    return np.vstack([vx, vy, vz, acceleration + pull])
