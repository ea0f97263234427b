"""A simulated receiver network, for the demo, the tests and the benchmark.

Satellites fly circular Walker orbits. Each evening an auroral band drifts towards the equator
while a surge travels west along it. The numbers look plausible, and model nothing.
"""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from zlib import crc32

import netCDF4
import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Times, first_of_run
from biscef_plots.base.hdf5_lock import HDF5_LOCK
from biscef_plots.physics.geometry import EARTH_RADIUS_KM, local_axes, pierce_points, wrap_longitude
from biscef_plots.physics.times import HOUR, MINUTE, SECOND, gps_week_from_utc, unix_seconds
from biscef_plots.receivers import SIMULATED_MODEL, Position, Receiver
from biscef_plots.tables.records import Records, corrected_s4
from biscef_plots.variables import lookup

DAY_OF_DEMO = "2024-03-15"
NETWORK: Mapping[str, Position] = {
    "SIM1": (69.0, 19.0),
    "SIM2": (78.0, 15.0),
    "SIM3": (64.5, -19.0),
    "SIM4": (62.5, 10.0),
    "SIM5": (66.5, 28.0),
}
# First SVID, planes, satellites in a plane, inclination, orbital radius (km).
_CONSTELLATIONS = ((1, 6, 5, 55.0, 26_560), (38, 3, 8, 64.8, 25_510), (71, 3, 8, 56.0, 29_600))
_EARTH_GM, _EARTH_SPIN = 398_600.4, 7.292115e-5
_SIGNAL_STATEMENT = (
    "Sig1 means L1CA for GPS/GLONASS, E1 for Galileo. "
    "Sig2 means L2C for GPS/GLONASS, E5a for Galileo."
)


def simulate(code: str, position: Position, start: str = DAY_OF_DEMO, hours: float = 24) -> Records:
    """One receiver's records, once a minute. The same arguments give the same records."""
    receiver = Receiver(code, position, agency="biscef-plots simulator", model=SIMULATED_MODEL)
    epochs = np.datetime64(start, "ms") + 30 * SECOND + np.arange(round(hours * 60)) * MINUTE
    svids, azimuth, elevation = _look_angles(position, epochs)
    satellite, epoch = np.nonzero(elevation > 2)
    time, azimuth, elevation = epochs[epoch], azimuth[satellite, epoch], elevation[satellite, epoch]
    latitude, longitude = pierce_points(position, azimuth, elevation, receiver.shell_height)
    is_rising = np.diff(epoch + 10 * len(epochs) * satellite, prepend=-2) != 1
    rows = np.arange(len(time))
    lock_time = 60.0 * (rows - first_of_run(is_rising)) + 30
    # RandomState's numbers are frozen across numpy versions, as the baseline images need.
    random = np.random.RandomState(crc32(f"{code} {start}".encode()))
    week, time_of_week = gps_week_from_utc(time)
    columns = {
        "GPSWeek": week,
        "TOW": time_of_week,
        "Azimuth": azimuth,
        "Elevation": elevation,
        "Latitude": latitude,
        "Longitude": longitude,
        "lockts1": lock_time,
        "lockts2": lock_time,
        **_signals(_activity(time, latitude, longitude), elevation, svids[satellite], random),
    }
    stored: dict[str, Floats] = {
        name: values.astype(np.float32) for name, values in columns.items()
    }
    return Records(code, "simulation", receiver, time, svids[satellite], stored)


def _look_angles(position: Position, epochs: Times) -> tuple[Ints, Floats, Floats]:
    """SVIDs, and azimuth and elevation by satellite and epoch."""
    svid, plane, phase, tilt, radius = np.array(
        [
            (
                first + p * size + n,
                (p + 0.37 * first) / planes,
                (n + p / planes) / size,
                degrees,
                km,
            )
            for first, planes, size, degrees, km in _CONSTELLATIONS
            for p in range(planes)
            for n in range(size)
        ]
    ).T[:, :, None]
    seconds, tilt = unix_seconds(epochs), np.radians(tilt)
    along = 2 * np.pi * phase + np.sqrt(_EARTH_GM / radius**3) * seconds
    node = 2 * np.pi * plane - _EARTH_SPIN * seconds
    x = np.cos(along) * np.cos(node) - np.sin(along) * np.cos(tilt) * np.sin(node)
    y = np.cos(along) * np.sin(node) + np.sin(along) * np.cos(tilt) * np.cos(node)
    east, north, up = local_axes(*position)
    sight = (
        radius[..., None] * np.stack([x, y, np.sin(along) * np.sin(tilt)], -1)
        - EARTH_RADIUS_KM * up
    )
    azimuth = np.degrees(np.arctan2(sight @ east, sight @ north)) % 360
    elevation = np.degrees(np.arcsin(sight @ up / np.linalg.norm(sight, axis=-1)))
    return svid.ravel().astype(np.int16), azimuth.round(2), elevation.round(2)


def _activity(time: Times, latitude: Floats, longitude: Floats) -> Floats:
    """From 0 (quiet) to about 1, peaking at 21:00 UTC."""
    from_peak = (time - time.astype("datetime64[D]")) / HOUR - 21
    band = np.exp(-(((np.abs(latitude) - (70 - 1.6 * from_peak)) / 3.2) ** 2))
    surge = np.exp(-((wrap_longitude(longitude - (15 - 14 * from_peak)) / 20) ** 2))
    activity: Floats = np.exp(-((from_peak / 1.7) ** 2)) * band * (0.35 + 0.65 * surge)
    return activity


def _signals(
    activity: Floats, elevation: Floats, svid: Ints, random: np.random.RandomState
) -> dict[str, Floats]:
    def scatter(spread: float) -> Floats:
        return np.exp(random.normal(0, spread, len(activity)))

    height, strength = np.sin(np.radians(elevation)), activity * scatter(0.35)
    columns: dict[str, Floats] = {}
    for n, gain in ((1, 1.0), (2, 1.28)):
        cn0 = 33 + 17 * np.sqrt(height) - 2.5 * n + random.normal(0, 0.7, len(height))
        phase = gain * (0.025 + 0.07 * (1 - height) ** 5 + 0.55 * strength) * scatter(0.16)
        noise = np.sqrt(100 / 10 ** (cn0 / 10)).round(3)
        total = (np.hypot(noise, 0.17 * gain * strength) * scatter(0.07)).round(3)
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
    slant_tec = ((11 + 9 * activity) / np.sqrt(1 - 0.9 * (1 - height**2))).round(3)
    return columns | {
        "TECtow": slant_tec,
        "TECtow_uncal": slant_tec + (svid * 37 % 41 - 25.5),
        "ROTI1Hz": ((0.5 + 1.2 * (1 - height) ** 4 + 6 * strength) * scatter(0.2)).round(3),
    }


def biscef_bytes(records: Records) -> bytes:
    """Simulated records as a BiScEF 1.1 file."""
    receiver = records.receiver
    attributes = {
        "BiScEFVersion": "1.1",
        "ReceiverType": receiver.model,
        "ReceiverCode": receiver.code,
        "ReceiverLatitude": receiver.latitude,
        "ReceiverLongitude": receiver.longitude,
        "ReceiverSamplingRate": 50.0,
        "SignalStatement": _SIGNAL_STATEMENT,
        "PhaseHighPassFilterFreqCutoff": 0.1,
        "PhaseHighPassFilterType": "none",
        "ElevationCutoff": 2.0,
        "SLMHeight": receiver.shell_height * 1000,
        "Agency": receiver.agency,
        "Comment": "Simulated data. Nothing in this file was measured.",
    }
    keys = {"UNIXTime": unix_seconds(records.time).astype(np.int64), "SVID": records.svid}
    # A file that netCDF4 makes in memory cannot be opened for editing later.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.nc")
        with HDF5_LOCK, netCDF4.Dataset(path, "w") as file:
            file.setncatts(attributes)
            file.createDimension("UNIXTime", len(records.time))
            for name, values in {**keys, **records.columns}.items():
                row = lookup(name)
                dataset = file.createVariable(
                    name, values.dtype.name, "UNIXTime", zlib=True, complevel=1
                )
                dataset.setncatts(
                    {"Description": row.quantity} | ({"Unit": row.unit} if row.unit else {})
                )
                dataset[:] = values
        return path.read_bytes()
