"""A simulated receiver network, for the demo, the tests and the benchmark.

Satellites fly circular Walker orbits. Each evening an auroral band drifts towards the equator
while a surge travels west along it. Sigma-phi is that ionosphere plus the noise of the satellites'
clocks and of the receiver's. Near the equator, narrow bubbles drift east after sunset instead.
TEC has a bias for each satellite. The numbers look plausible, but are no physical model.
"""

import itertools
from collections.abc import Iterator, Mapping
from zlib import crc32

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Times, first_of_run
from biscef_plots.data.observations import observations_of
from biscef_plots.data.receivers import SIMULATED_MODEL, Details, Position, Receiver, with_details
from biscef_plots.data.records import Records, corrected_s4, table_from
from biscef_plots.formats.biscef_files import file_bytes
from biscef_plots.physics.geometry import EARTH_RADIUS_KM, local_axes, pierce_points, wrap_longitude
from biscef_plots.physics.satellites import G1, G2, L1, L2, L5, constellation_letters
from biscef_plots.physics.signal_noise import thermal_roti
from biscef_plots.physics.sun import local_time
from biscef_plots.physics.tec_calibration import SHELL_KM, slant_factor
from biscef_plots.physics.times import HOUR, MINUTE, SECOND, gps_week_from_utc, unix_seconds

DAY_OF_DEMO = "2024-03-15"
NETWORK: Mapping[str, Position] = {
    "SIM1": (69.0, 19.0),
    "SIM2": (78.0, 15.0),
    "SIM3": (64.5, -19.0),
    "SIM4": (62.5, 10.0),
    "SIM5": (66.5, 28.0),
}
_RECEIVER_CLOCKS = {"SIM4": 0.3}  # the noise in rad at L1; the other clocks are quiet
_QUIET_CLOCK = 0.012
TRUE_PHASE, TRUE_S4, TRUE_ROTI = "TruePhi60s1", "TrueS4s1", "TrueROTI1Hz"
TRUE_VTEC = "TrueVTEC"
WAVE_TECU, WAVE_MINUTES = 0.3, 25  # the amplitude and the period of a travelling wave in TEC
EQUATORIAL_SITE = (-12.0, -77.0)
_BUBBLES_UP_TO = 20  # degrees of latitude
# First SVID, planes, satellites in a plane, inclination, orbital radius (km).
_CONSTELLATIONS = ((1, 6, 5, 55.0, 26_560), (38, 3, 8, 64.8, 25_510), (71, 3, 8, 56.0, 29_600))
_EARTH_GM, _EARTH_SPIN = 398_600.4, 7.292115e-5
_DETAILS: Details = {
    "SignalStatement": (
        "Sig1 means L1CA for GPS/GLONASS, E1 for Galileo. "
        "Sig2 means L2C for GPS/GLONASS, E5a for Galileo."
    ),
    "ReceiverSamplingRate": 50.0,
    "PhaseHighPassFilterFreqCutoff": 0.1,
    "PhaseHighPassFilterType": "none",
    "ElevationCutoff": 2.0,
    "Country": "XXX",
    "Contact": "none",
    "Comment": "Simulated data. Nothing in this file was measured.",
}


def simulate(
    code: str,
    position: Position,
    start: str = DAY_OF_DEMO,
    hours: float = 24,
    *,
    clock: float | None = None,
    with_truth: bool = False,
    varied_nights: bool = False,
) -> Records:
    """Return one receiver's simulated records. The same arguments give the same records.

    Args:
        code: The receiver's code.
        position: The receiver's latitude and longitude.
        start: The start of the first minute, in UTC.
        hours: The length of the data. There is one epoch a minute.
        clock: The typical noise of the receiver's clock, in radians.
        with_truth: Add the ionosphere's true values, as the columns `TRUE_PHASE`, `TRUE_S4`,
            `TRUE_ROTI` and `TRUE_VTEC`.
        varied_nights: Give the equator quiet nights too, and bubbles that start at various times.
    """
    receiver = Receiver(code, position, agency="biscef-plots simulator", model=SIMULATED_MODEL)
    receiver = with_details(receiver, _DETAILS)
    epochs = np.datetime64(start, "ms") + 30 * SECOND + np.arange(round(hours * 60)) * MINUTE
    svids, azimuth, elevation = _look_angles(position, epochs)
    satellite, epoch = np.nonzero(elevation > 2)
    time, azimuth, elevation = epochs[epoch], azimuth[satellite, epoch], elevation[satellite, epoch]
    latitude, longitude = pierce_points(position, azimuth, elevation, receiver.shell_height)
    # True at the first record of each pass. The factor keeps different satellites' epochs apart.
    is_rising = np.diff(epoch + 10 * len(epochs) * satellite, prepend=-2) != 1
    rows = np.arange(len(time))
    lock_time = 60.0 * (rows - first_of_run(is_rising)) + 30
    # RandomState's numbers are the same in every numpy version, as the tests' images need.
    random = np.random.RandomState(crc32(f"{code} {start}".encode()))
    week, time_of_week = gps_week_from_utc(time)
    svid = svids[satellite]
    if clock is None:
        clock = _RECEIVER_CLOCKS.get(code, _QUIET_CLOCK)
    receiver_clock = clock * np.exp(random.normal(0, 0.25, len(epochs)))[epoch]
    clocks = np.hypot(receiver_clock, _satellite_clock(svid, random))
    activity, s4_scale = _activity(time, latitude, longitude), 0.17
    if abs(position[0]) < _BUBBLES_UP_TO:
        activity, s4_scale = _bubbles(time, longitude), 0.75
        if varied_nights:
            activity = _varied_bubbles(time, latitude, longitude)
    columns = {
        "GPSWeek": week,
        "TOW": time_of_week,
        "Azimuth": azimuth,
        "Elevation": elevation,
        "Latitude": latitude,
        "Longitude": longitude,
        "lockts1": lock_time,
        "lockts2": lock_time,
        **_signals(activity, s4_scale, clocks, elevation, svid, random),
        **_tec(time, position, azimuth, elevation, svid),
    }
    if not with_truth:
        del columns[TRUE_PHASE], columns[TRUE_S4], columns[TRUE_ROTI], columns[TRUE_VTEC]
    stored: dict[str, Floats] = {
        name: values.astype(np.float32) for name, values in columns.items()
    }
    return Records(code, "simulation", receiver, time, svid, stored)


def _orbits() -> Iterator[tuple[float, ...]]:
    """Yield each satellite's SVID, node and phase (both in turns), inclination and radius."""
    for first, planes, size, degrees, km in _CONSTELLATIONS:
        for plane, place in itertools.product(range(planes), range(size)):
            node = (plane + 0.37 * first) / planes
            phase = (place + plane / planes) / size
            yield first + plane * size + place, node, phase, np.radians(degrees), km


def _look_angles(position: Position, epochs: Times) -> tuple[Ints, Floats, Floats]:
    """Return the SVIDs, and the azimuths and elevations indexed by satellite and epoch."""
    svid, plane, phase, tilt, radius = np.array(list(_orbits())).T[:, :, None]
    seconds = unix_seconds(epochs)
    along = 2 * np.pi * phase + np.sqrt(_EARTH_GM / radius**3) * seconds
    node = 2 * np.pi * plane - _EARTH_SPIN * seconds
    x = np.cos(along) * np.cos(node) - np.sin(along) * np.cos(tilt) * np.sin(node)
    y = np.cos(along) * np.sin(node) + np.sin(along) * np.cos(tilt) * np.cos(node)
    z = np.sin(along) * np.sin(tilt)
    east, north, up = local_axes(*position)
    sight = radius[..., None] * np.stack([x, y, z], axis=-1) - EARTH_RADIUS_KM * up
    azimuth = np.degrees(np.arctan2(sight @ east, sight @ north)) % 360
    elevation = np.degrees(np.arcsin(sight @ up / np.linalg.norm(sight, axis=-1)))
    return svid.ravel().astype(np.int16), azimuth.round(2), elevation.round(2)


def _activity(time: Times, latitude: Floats, longitude: Floats) -> Floats:
    """Return the auroral activity, from 0 (quiet) to about 1. It peaks at 21:00 UTC."""
    from_peak = (time - time.astype("datetime64[D]")) / HOUR - 21
    band = np.exp(-(((np.abs(latitude) - (70 - 1.6 * from_peak)) / 3.2) ** 2))
    surge = np.exp(-((wrap_longitude(longitude - (15 - 14 * from_peak)) / 20) ** 2))
    activity: Floats = np.exp(-((from_peak / 1.7) ** 2)) * band * (0.35 + 0.65 * surge)
    return activity


def _tec(
    time: Times, position: Position, azimuth: Floats, elevation: Floats, svid: Ints
) -> dict[str, Floats]:
    """Return the columns of TEC.

    TEC has a daytime peak, an evening trough that drifts towards the equator, and a wave at noon
    UTC.
    """
    latitude, longitude = pierce_points(position, azimuth, elevation, SHELL_KM)
    hours = (time - time.astype("datetime64[D]")) / HOUR
    daylight = np.cos(np.pi * (local_time(time, longitude) - 14) / 24) ** 4
    vertical = 8 + 40 * np.cos(np.radians(latitude)) * daylight
    from_trough = (np.abs(latitude) - (64 - 1.6 * (hours - 21))) / 3
    vertical *= 1 - 0.6 * np.exp(-(from_trough**2) - ((hours - 20) / 2.5) ** 4)
    crests = 60 * hours / WAVE_MINUTES + np.abs(latitude) / 10
    vertical += WAVE_TECU * np.sin(2 * np.pi * crests) * np.exp(-(((hours - 12) / 3) ** 4))
    slant = (vertical * slant_factor(elevation)).round(3)
    bias = svid * 37 % 41 - 25.5  # TECU; arbitrary, but fixed for each satellite
    return {TRUE_VTEC: vertical, "TECtow": slant, "TECtow_uncal": slant + bias}


def _bubbles(time: Times, longitude: Floats) -> Floats:
    """Return the activity of equatorial bubbles, from 0 to 1.

    The bubbles are 100 km thick and 900 km apart, and drift east from 20 to 24 h local time.
    """
    hours = local_time(time, longitude)
    # Degrees from the nearest bubble. The bubbles are 8° apart, and drift 3.2° an hour.
    from_wall = (longitude - 3.2 * hours) % 8 - 4
    activity: Floats = np.exp(-((from_wall / 0.45) ** 2) - ((hours - 21.8) / 1.6) ** 4)
    return activity


def _varied_bubbles(time: Times, latitude: Floats, longitude: Floats) -> Floats:
    """Return the activity of bubbles that come on about half of the nights."""
    hours = local_time(time, longitude)
    # Minutes of local time, counted from a noon, so that a night is not split at midnight.
    since_noon = time.astype("datetime64[m]").astype(int) + 4 * longitude - 720
    nights, night = np.unique(since_noon // 1440, return_inverse=True)
    # Three random numbers a night: whether it has bubbles, how strong they are, and how late.
    draws = np.array([np.random.RandomState(int(each)).uniform(size=3) for each in nights])[night].T
    strength = np.where(draws[0] < 0.5, 0.6 + 0.6 * draws[1], 0)
    after_peak = (hours - 21.5 - 2 * draws[2] + 12) % 24 - 12
    from_wall = (longitude - 3.2 * after_peak) % 8 - 4
    crests = 0.75 + 0.025 * np.abs(latitude - EQUATORIAL_SITE[0])
    activity: Floats = (
        strength * crests * np.exp(-((from_wall / 0.9) ** 2) - (after_peak / 1.8) ** 4)
    )
    return activity


def _satellite_clock(svid: Ints, random: np.random.RandomState) -> Floats:
    """Return the satellites' clock noise, in radians at L1.

    GLONASS is the noisiest constellation, and every fifth of its satellites is noisier still.
    """
    is_glonass = constellation_letters(svid) == "R"
    typical = np.select([is_glonass & (svid % 5 == 0), is_glonass], [0.2, 0.07], 0.025)
    noise: Floats = typical * np.exp(random.normal(0, 0.2, len(svid)))
    return noise


def _signals(
    activity: Floats,
    s4_scale: float,
    clocks: Floats,
    elevation: Floats,
    svid: Ints,
    random: np.random.RandomState,
) -> dict[str, Floats]:
    """Return the columns of both signals: C/N0, sigma-phi, S4, the spectra and ROTI."""

    def scatter(spread: float) -> Floats:
        return np.exp(random.normal(0, spread, len(activity)))

    sin_elevation = np.sin(np.radians(elevation))
    strength = activity * scatter(0.35)
    ionosphere = (0.015 + 0.06 * (1 - sin_elevation) ** 5 + 0.7 * strength) * scatter(0.16)
    columns: dict[str, Floats] = {TRUE_PHASE: ionosphere}
    letters = constellation_letters(svid)
    # The ratio f1 / f2 of each record's two frequencies.
    second = np.select([letters == "R", letters == "E"], [G1 / G2, L1 / L5], L1 / L2)
    for n, gain in ((1, 1.0), (2, second)):  # gain is f1 / f
        cn0 = 33 + 17 * np.sqrt(sin_elevation) - 2.5 * n + random.normal(0, 0.7, len(sin_elevation))
        phase = np.hypot(ionosphere * gain, clocks / gain) * scatter(0.01)
        noise = np.sqrt(100 / 10 ** (cn0 / 10)).round(3)
        amplitude = np.minimum(s4_scale * gain * strength, 1.1)
        columns.setdefault(TRUE_S4, amplitude)
        total = (np.hypot(noise, amplitude) * scatter(0.07)).round(3)
        columns |= {
            f"AvgCN0s{n}": cn0.round(1),
            f"Phi60s{n}": phase.round(3),
            f"S4uncors{n}": total,
            f"S4cors{n}": noise,
            f"S4s{n}": corrected_s4(total, noise),
            f"Ts{n}": (0.15 * phase**2 * scatter(0.5)).round(6),
            f"ps{n}": (-1.6 * scatter(0.12) - 0.8 * activity).round(2),
        }
    for part, slope in (("low", -1.5), ("mid", -2.1), ("high", -1.2)):
        columns[f"p{part}s1"] = (slope * scatter(0.2) - 0.5 * activity).round(2)
    cn0_of_both = np.array([columns["AvgCN0s1"], columns["AvgCN0s2"]])
    first = np.where(letters == "R", G1, L1)
    thermal_noise = thermal_roti(cn0_of_both, np.array([first, first / second]))
    roti = (0.2 + 9 * strength) * scatter(0.2)
    return columns | {
        TRUE_ROTI: roti,
        "ROTI1Hz": np.hypot(roti, thermal_noise * scatter(0.1)).round(3),
    }


def biscef_bytes(records: Records) -> bytes:
    """Return the bytes of a BiScEF 1.1 file with these records."""
    return file_bytes(observations_of(table_from(records)))
