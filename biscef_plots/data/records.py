"""`Records`, which is what a reader finds in a file, and how records become a table.

That step replaces every kind of missing value with NaN, corrects S4, and adds pierce points.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Array, Floats, Ints, Mask, Times
from biscef_plots.base.choices import StoredS4
from biscef_plots.data.day_of_tec import NOT_CALIBRATED
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.table import (
    Mark,
    Table,
    new_table,
    only,
    with_marks,
    with_marks_counted,
    with_reserve,
)
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.variables import (
    ANGLES,
    PHASE_INDICES,
    PIERCE_POINT,
    SIGNALS,
    SLANT_TEC,
    TEC_KIND,
    Variable,
    lookup,
    standard_unit,
)
from biscef_plots.errors import Notice, OptionError
from biscef_plots.physics.geometry import distance_km, pierce_points, wrap_longitude
from biscef_plots.physics.signal_noise import thermal_s4
from biscef_plots.physics.times import MIDNIGHT, SECOND, utc_from_gps_week

MISPLACED_KM = 150  # correct pierce points are within about 60 km of the thin-shell formula
_TELLING_ROWS = 2000  # this many rows, spread over a file, are enough to find its time offset


@dataclass(frozen=True)
class Records:
    """One receiver's records as a reader found them, in columns with BiScEF's names.

    Missing values still have whatever form the file gave them, such as 0 or -1.
    """

    source: str
    format: str
    receiver: Receiver
    time: Times
    svid: Ints
    columns: Mapping[str, Floats]
    units: Mapping[str, str] = field(default_factory=dict)
    # How the file breaks its format's spec; `info` lists these.
    departures: tuple[Notice, ...] = ()
    repairs: tuple[Notice, ...] = ()  # the repairs made so far; each gives a warning
    zero_s4_checked: bool = False  # the reader has already decided which S4 of 0 are missing
    s4: StoredS4 = "auto"  # what S4s# holds, where the format leaves no doubt
    has_negative_tec: bool = False  # a negative TEC is a value, and marks nothing as missing
    is_treated: bool = False  # noise was removed, so a sigma-phi or ROTI of 0 is a value
    # What was done to the values before we wrote them: in words, and as keywords of `select`.
    selection: str = ""
    filters: Mapping[str, object] = field(default_factory=dict)
    # Notes such as "left out as multipath", by the name of the column that flags their rows.
    marks: Mapping[str, Mark] = field(default_factory=dict)
    # Hidden columns, for deriving variables.
    reserve: Mapping[str, Floats] = field(default_factory=dict)
    day_start: np.timedelta64 = MIDNIGHT  # when the producer's days start, after 00:00 UTC
    is_member: bool = False  # whether the file holds other receivers too
    offered: tuple[str, ...] = ()  # all variables of the file, also those that were not read
    time_offset: float | None = None  # seconds ahead of UTC; set by `with_time_offset`


def with_time_offset(records: Records) -> Records:
    """Return the records with the seconds by which their times are ahead of UTC.

    True UTC comes from GPSWeek and TOW. Records without those columns are returned unchanged.
    """
    if not {"GPSWeek", "TOW"} <= records.columns.keys():
        return records
    week, time_of_week = records.columns["GPSWeek"], records.columns["TOW"]
    rows = np.flatnonzero(np.isfinite(week + time_of_week))
    rows = rows[:: 1 + len(rows) // _TELLING_ROWS]
    offsets = (records.time[rows] - utc_from_gps_week(week[rows], time_of_week[rows])) / SECOND
    offsets = offsets[np.isfinite(offsets)]
    return replace(records, time_offset=float(np.median(offsets))) if len(offsets) else records


def table_from(records: Records, *, recompute: bool = False) -> Table:
    """Return the table of one receiver's repaired records, with NaN for missing values.

    If `recompute` is true, the pierce points are computed even if the file stores them.
    """
    columns = _with_pierce_points(measurements_of(records), records.receiver, recompute=recompute)
    units = {name: standard_unit(unit) for name, unit in records.units.items() if unit}
    table = new_table(
        (records.source,),
        records.receiver,
        records.time,
        records.svid,
        columns,
        units,
        records.time_offset,
    )
    table = with_reserve(table, records.reserve)
    if not (records.selection or records.filters or records.marks):
        return table
    table = with_marks(table, {mark: table[name] == 1 for name, mark in records.marks.items()})
    variables = [name for name in columns if name not in (*records.marks, RECEIVER_CLOCK)]
    return with_marks_counted(only(table, variables, [RECEIVER_CLOCK, *records.reserve]))


def as_floats(values: ArrayLike) -> Floats:
    """Return a copy of the values as floats, with NaN for masked values.

    float32 stays float32, so that a stored 0.3 is not above a threshold of 0.3.
    """
    array: Array = values if isinstance(values, np.ndarray) else np.ma.asarray(values)
    is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    return np.ma.filled(array.astype(np.float32 if is_single else np.float64), np.nan)


def as_column(name: str, values: ArrayLike, length: int) -> Floats:
    """Return a user's numbers as a column of this length, with NaN for any that is not finite."""
    if np.asarray(values).dtype.kind not in "biufO":
        raise OptionError(f"the values of {name} must be numbers")
    numbers = as_floats(values)
    if numbers.shape not in ((), (length,)):
        raise OptionError(f"{name} has {numbers.size:,} values, and the table {length:,} rows")
    return np.where(np.isfinite(np.broadcast_to(numbers, length)), numbers, np.nan)


def corrected_s4(total: Floats, correction: Floats) -> Floats:
    """Return S4 without thermal noise: sqrt(total² − correction²), and at least 0."""
    squares = np.square(total, dtype=float) - np.square(correction, dtype=float)
    corrected: Floats = np.sqrt(np.maximum(squares, 0)).astype(total.dtype)
    return corrected


def is_measurement(values: Floats, variable: Variable) -> Mask:
    """Return a mask of the values that are measurements, by the variable's own rule."""
    measured: Mask = np.abs(values) < 1e30  # also false for NaN and for netCDF's default fill
    if variable.valid in ("nonzero", "positive"):
        measured &= values != 0
    if variable.valid in ("nonnegative", "positive"):
        measured &= values >= 0
    if variable.bounds:
        measured &= (values >= variable.bounds[0]) & (values <= variable.bounds[1])
    return measured


def measurements_of(records: Records) -> dict[str, Floats]:
    """Return the columns with NaN wherever there is no measurement, and with corrected S4."""
    columns: dict[str, Floats] = {}
    for name, values in records.columns.items():
        variable = lookup(name)
        if records.has_negative_tec and name in SLANT_TEC:
            variable = replace(variable, valid="nonzero")
        if records.is_treated and (variable.family in PHASE_INDICES or name == "ROTI1Hz"):
            variable = replace(variable, valid="nonnegative")
        columns[name] = np.where(is_measurement(values, variable), values, np.nan)
    for name in ANGLES:
        columns.setdefault(name, np.full(len(records.time), np.nan, np.float32))
    for n in SIGNALS:
        corrected, total = f"S4s{n}", f"S4uncors{n}"
        if corrected not in columns and total in columns:
            noise = _s4_of_noise(columns, n)
            if noise is not None:
                columns[corrected] = corrected_s4(columns[total], noise)
        if f"AvgCN0s{n}" in columns and not records.zero_s4_checked:
            untracked = np.isnan(columns[f"AvgCN0s{n}"])
            for name in columns.keys() & {corrected, total}:
                columns[name][untracked & (columns[name] == 0)] = np.nan
    return columns


def _s4_of_noise(columns: Mapping[str, Floats], signal: int) -> Floats | None:
    """Return a signal's stored correction of S4, or else the one that its C/N0 gives, if any."""
    stored, strength = columns.get(f"S4cors{signal}"), columns.get(f"AvgCN0s{signal}")
    if strength is None:
        return stored
    if stored is None:
        return thermal_s4(strength)
    return np.where(np.isnan(stored), thermal_s4(strength), stored)


def _with_pierce_points(
    columns: dict[str, Floats], receiver: Receiver, *, recompute: bool
) -> dict[str, Floats]:
    """Add pierce points: the stored ones, or computed ones, or NaN if neither can be had."""
    azimuth, elevation = (columns[name] for name in ANGLES)
    latitude = longitude = np.full(len(azimuth), np.nan, np.float32)
    if _has_usable_pierce_points(columns, receiver) and not (recompute and receiver.position):
        latitude, longitude = columns["Latitude"], wrap_longitude(columns["Longitude"])
    elif receiver.position and np.isfinite(azimuth).any():
        points = pierce_points(receiver.position, azimuth, elevation, receiver.shell_height)
        latitude, longitude = (each.astype(np.float32) for each in points)
    missing = np.isnan(azimuth + elevation + latitude + longitude)
    return columns | {
        "Latitude": np.where(missing, np.nan, latitude),
        "Longitude": np.where(missing, np.nan, longitude),
    }


def has_pierce_points(columns: Mapping[str, Floats]) -> bool:
    """Return whether pierce points are stored, and are not all zero or missing."""
    if not all(name in columns for name in PIERCE_POINT):
        return False
    return bool(np.any((np.abs(columns["Latitude"]) + np.abs(columns["Longitude"])) > 0))


def _has_usable_pierce_points(columns: Mapping[str, Floats], receiver: Receiver) -> bool:
    if not has_pierce_points(columns):
        return False
    if receiver.position:
        return True
    # A producer that lacks the position may compute the points from 0° N 0° E. Those are useless.
    computed = pierce_points(
        (0, 0), columns["Azimuth"], columns["Elevation"], receiver.shell_height
    )
    errors = distance_km(columns["Latitude"], columns["Longitude"], *computed)
    errors = errors[np.isfinite(errors)]
    return not (len(errors) and np.median(errors) < MISPLACED_KM)


def with_doubtful_tec(records: Records) -> Records:
    """Return the records with a hidden column that says that `TECtow` may not be calibrated."""
    if "TECtow" not in records.columns:
        return records
    kind = np.full(len(records.time), NOT_CALIBRATED, np.float32)
    return replace(records, reserve={**records.reserve, TEC_KIND: kind})
