"""Satellites' positions from their broadcast orbits, good to far better than 0.01° of the sky.

Times are seconds of GPS time since its epoch, and positions are earth-fixed metres.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.physics.satellites import constellation_letters, svid_of

_GM, _ROTATION = 3.986004418e14, 7.2921151467e-5  # m³/s², rad/s
_BEIDOU_ROTATION = 7.292115e-5
_J2, _RADIUS = 1.08262575e-3, 6_378_136.0
_GEOSTATIONARY = [svid_of(f"C{n:02d}") for n in (*range(1, 6), *range(59, 64))]
_GEOSTATIONARY_TILT = np.radians(5)
_OLDEST_ELEMENTS, _OLDEST_STATE = 4 * 3600, 2 * 3600  # seconds; beyond, an orbit is stale
_LONGEST_STEP = 180  # seconds
_SOUND_RADII = (1.5e7, 5e7)

Table = NDArray[np.void]
# Keplerian elements as the interface documents name them; `time` is that of `toe`.
ELEMENT_NAMES = (
    *("crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a", "toe"),
    *("cic", "omega0", "cis", "i0", "crc", "omega", "omega_dot", "i_dot"),
)
_KEYS = (("svid", "i2"), ("time", "f8"), ("is_healthy", "?"))
ELEMENTS = np.dtype([*_KEYS, *((name, "f8") for name in ELEMENT_NAMES)])
# GLONASS broadcasts its state instead, and the pull of the Sun and the Moon.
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
    """Broadcast orbits: rows of `ELEMENTS` and of `STATES`."""

    elements: Table
    states: Table

    @classmethod
    def joined(cls, parts: "list[Orbits]") -> "Orbits":
        """All orbits of several files, or of none."""
        elements = [np.empty(0, ELEMENTS), *(part.elements for part in parts)]
        states = [np.empty(0, STATES), *(part.states for part in parts)]
        return cls(np.concatenate(elements), np.concatenate(states))

    def flagged(self, *, healthy: bool) -> "Orbits":
        """Only the healthy orbits, or only the others."""
        return Orbits(
            *(table[table["is_healthy"] == healthy] for table in (self.elements, self.states))
        )

    def without_those_for(self, svid: Ints, time: Floats) -> "Orbits":
        """Without the orbits that would serve these records."""
        _, elements = _nearest(self.elements, svid, time, _OLDEST_ELEMENTS)
        _, states = _nearest(self.states, svid, time, _OLDEST_STATE)
        return Orbits(np.delete(self.elements, elements), np.delete(self.states, states))

    def has_any_at(self, time: float) -> bool:
        """Whether any satellite has a current orbit."""
        epochs = np.append(self.elements["time"], self.states["time"])
        return bool((np.abs(epochs - time) <= _OLDEST_ELEMENTS).any())

    def positions(self, svid: Ints, time: Floats) -> Floats:
        """Each record's x, y and z by the nearest orbit; NaN without one that is current."""
        result = np.full((len(time), 3), np.nan)
        with np.errstate(all="ignore"):  # a damaged orbit gives NaN, or fails the last check
            rows, nearest = _nearest(self.elements, svid, time, _OLDEST_ELEMENTS)
            orbits = self.elements[nearest]
            result[rows] = _from_elements(orbits, time[rows] - orbits["time"])
            rows, nearest = _nearest(self.states, svid, time, _OLDEST_STATE)
            orbits = self.states[nearest]
            result[rows] = _from_states(orbits, time[rows] - orbits["time"])
            radius = np.linalg.norm(result, axis=1)
        result[~((radius > _SOUND_RADII[0]) & (radius < _SOUND_RADII[1]))] = np.nan
        return result

    def channel(self, svid: int, time: float) -> float:
        """A GLONASS satellite's frequency channel at about this time, or NaN."""
        own = self.states[self.states["svid"] == svid]
        if own["is_healthy"].any():
            own = own[own["is_healthy"]]
        if not len(own):
            return np.nan
        return float(own["channel"][np.argmin(np.abs(own["time"] - time))])


def _nearest(table: Table, svid: Ints, time: Floats, oldest: float) -> tuple[Ints, Ints]:
    """The records that have an orbit in the table, and the nearest in time for each."""
    if not len(table):
        return np.empty(0, int), np.empty(0, int)
    apart = 1e11  # seconds by which the satellites are set apart on one axis
    keys, wanted = table["svid"] * apart + table["time"], svid * apart + time
    order = np.argsort(keys)
    known = keys[order]
    after = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(wanted - known[before] <= known[after] - wanted, before, after)
    rows = np.flatnonzero(np.abs(known[nearest] - wanted) <= oldest)
    return rows, order[nearest[rows]]


def _from_elements(orbit: Table, elapsed: Floats) -> Floats:
    axis, eccentricity = orbit["sqrt_a"] ** 2, orbit["e"]
    mean_anomaly = orbit["m0"] + (np.sqrt(_GM / axis**3) + orbit["delta_n"]) * elapsed
    anomaly = mean_anomaly
    for _ in range(8):
        anomaly = mean_anomaly + eccentricity * np.sin(anomaly)
    true_anomaly = np.arctan2(
        np.sqrt(1 - eccentricity**2) * np.sin(anomaly), np.cos(anomaly) - eccentricity
    )
    argument = true_anomaly + orbit["omega"]
    sine, cosine = np.sin(2 * argument), np.cos(2 * argument)
    argument = argument + orbit["cus"] * sine + orbit["cuc"] * cosine
    radius = axis * (1 - eccentricity * np.cos(anomaly))
    radius += orbit["crs"] * sine + orbit["crc"] * cosine
    tilt = orbit["i0"] + orbit["i_dot"] * elapsed + orbit["cis"] * sine + orbit["cic"] * cosine
    rotation = np.where(constellation_letters(orbit["svid"]) == "C", _BEIDOU_ROTATION, _ROTATION)
    node = orbit["omega0"] + orbit["omega_dot"] * elapsed - rotation * orbit["toe"]

    x, y = radius * np.cos(argument), radius * np.sin(argument)
    y, z = _turned(y, np.zeros(len(y)), tilt)
    x, y = _turned(x, y, node)
    # BeiDou describes its geostationary orbits in a tilted frame.
    y, z = _turned(y, z, _GEOSTATIONARY_TILT * np.isin(orbit["svid"], _GEOSTATIONARY))
    x, y = _turned(x, y, -rotation * elapsed)
    return np.column_stack([x, y, z])


def _turned(one: Floats, other: Floats, angle: Floats) -> tuple[Floats, Floats]:
    sine, cosine = np.sin(angle), np.cos(angle)
    return one * cosine - other * sine, one * sine + other * cosine


def _from_states(orbit: Table, elapsed: Floats) -> Floats:
    """Integrate the motion with Runge and Kutta's classic rule."""
    steps = int(np.abs(elapsed).max(initial=0) // _LONGEST_STEP) + 1
    step = elapsed / steps
    state, pull = np.vstack([orbit["position"].T, orbit["velocity"].T]), orbit["pull"].T
    for _ in range(steps):
        first = _change(state, pull)
        second = _change(state + first * step / 2, pull)
        third = _change(state + second * step / 2, pull)
        fourth = _change(state + third * step, pull)
        state = state + (first + 2 * second + 2 * third + fourth) * step / 6
    return np.asarray(state[:3].T)


def _change(state: Floats, pull: Floats) -> Floats:
    """Velocity and acceleration in the rotating frame, under a flattened Earth."""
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
