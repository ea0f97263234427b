"""Faults that producers are known to leave in their files, and their repair."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Mask, Times
from biscef_plots.base.choices import StoredS4
from biscef_plots.data.receivers import S4_CONTENT, UNKNOWN, with_details
from biscef_plots.data.records import (
    MISPLACED_KM,
    Records,
    has_pierce_points,
    is_measurement,
    measurements_of,
    with_doubtful_tec,
    with_time_offset,
)
from biscef_plots.data.variables import ANGLES, PIERCE_POINT, SIGNALS, lookup, standard_unit
from biscef_plots.errors import Notice, tell
from biscef_plots.physics.geometry import distance_km, km_off_sight, pierce_points
from biscef_plots.physics.times import HOUR, ends_of, leap_seconds_at, plausible_times

MISPLACED, TOTAL_S4, DOUBTFUL_S4 = "misplaced_pierce_points", "total_s4", "perhaps_total_s4"
NO_ORBIT, ODD_STEP, ODD_STRENGTH = "no_orbit", "odd_step", "strength_in_other_units"
# These faults are usually in all files of an archive, so only the first file gives a warning.
_OF_WHOLE_ARCHIVES = (TOTAL_S4, DOUBTFUL_S4, NO_ORBIT, ODD_STEP, ODD_STRENGTH)
_SHELL_SLACK_KM = 50
_STRAY_FROM = HOUR  # a record with a TOW of 0 is left out if no other record is this near
_CONVERTER_AHEAD_OF_GPS = 9  # seconds
# The factor from a file's unit to the unit of our thresholds and formulas, by those two units.
_FACTORS = {
    ("°", "rad"): math.pi / 180,
    ("cycles", "rad"): 2 * math.pi,
    ("mrad", "rad"): 1e-3,
    ("rad", "°"): 180 / math.pi,
    ("TECU/s", "TECU/min"): 60.0,
}


def _noting(records: Records, kind: str, message: str, value: float | None = None) -> Records:
    """Return the records with a repair added to their list of repairs."""
    return replace(records, repairs=(*records.repairs, Notice(kind, message, value)))


def _loss(times: Times, is_bad: Mask, kind: str, what: str) -> list[Notice]:
    """Return a finding that counts the bad records, or no finding if there are none."""
    if not is_bad.any():
        return []
    count = int(np.count_nonzero(is_bad))
    example = np.datetime_as_string(times[is_bad][0], "s")
    message = f"left out {count:,} of {len(is_bad):,} records {what}, such as {example}"
    return [Notice(kind, message, count)]


def _keeping(records: Records, keep: Mask, findings: list[Notice]) -> Records:
    """Return the records with only the rows in `keep`, and with these findings added."""
    if keep.all():
        return records
    return replace(
        records,
        time=records.time[keep],
        svid=records.svid[keep],
        columns={name: values[keep] for name, values in records.columns.items()},
        reserve={name: values[keep] for name, values in records.reserve.items()},
        repairs=(*records.repairs, *findings),
    )


def in_standard_units(records: Records) -> Records:
    """Return the records with each variable in BiScEF's unit, such as sigma-phi in radians."""
    columns, units = dict(records.columns), dict(records.units)
    for name, unit in records.units.items():
        standard = lookup(name).unit
        factor = _FACTORS.get((standard_unit(unit), standard))
        if factor and name in columns:
            with np.errstate(over="ignore"):  # a huge value marks a missing one, and stays huge
                columns[name], units[name] = columns[name] * factor, standard
    return replace(records, columns=columns, units=units)


def impossible_times_in(times: Times) -> list[Notice]:
    """Return a finding if some of these times cannot be right, or else none."""
    return _loss(times, ~plausible_times(times), "impossible_times", "with an impossible time")


def without_impossible_times(records: Records) -> Records:
    """Leave out records whose time cannot be right."""
    is_possible = plausible_times(records.time)
    if is_possible.all():
        return records
    return _keeping(records, is_possible, impossible_times_in(records.time))


def without_strays(records: Records) -> Records:
    """Leave out the few records whose unreadable time of week a converter stored as 0."""
    if "TOW" not in records.columns:
        return records
    at_zero = records.columns["TOW"] == 0
    if not 0 < np.count_nonzero(at_zero) < len(at_zero) / 2:
        return records
    others = np.sort(records.time[~at_zero])
    suspects = records.time[at_zero]
    first_near = np.searchsorted(others, suspects - _STRAY_FROM, side="left")
    past_near = np.searchsorted(others, suspects + _STRAY_FROM, side="right")
    is_stray = at_zero.copy()
    is_stray[at_zero] = first_near == past_near
    what = "with a time of week of 0, far from all others"
    return _keeping(records, ~is_stray, _loss(records.time, is_stray, "stray_times", what))


def with_sound_pierce_points(records: Records) -> Records:
    """Replace stored pierce points that lie far from their line of sight.

    A point is kept if it is near the line of sight at any height within 50 km of the stated height.
    """
    position, height = records.receiver.position, records.receiver.shell_height
    if position is None or not has_pierce_points(records.columns):
        return records
    names = [*ANGLES, *PIERCE_POINT]
    geometry = {name: records.columns[name] for name in names if name in records.columns}
    checked = measurements_of(replace(records, columns=geometry))
    azimuth, elevation, latitude, longitude = (checked[name] for name in names)
    shells = (height - _SHELL_SLACK_KM, height + _SHELL_SLACK_KM)
    is_far = km_off_sight(position, azimuth, elevation, latitude, longitude, shells) > MISPLACED_KM
    if not is_far.any():
        return records
    computed = pierce_points(position, azimuth[is_far], elevation[is_far], height)
    largest = round(float(distance_km(latitude[is_far], longitude[is_far], *computed).max()))
    latitude[is_far], longitude[is_far] = computed
    columns = {**records.columns, "Latitude": latitude, "Longitude": longitude}
    message = (
        f"replaced {np.count_nonzero(is_far):,} stored pierce point(s) by computed ones, from "
        f"which they lay up to {largest:,} km"
    )
    return _noting(replace(records, columns=columns), MISPLACED, message, largest)


def is_from_converter(records: Records) -> bool:
    """Return whether the times show that Kartverket's converter made the file from ISMR."""
    if records.time_offset is None or not len(records.time):
        return False
    ends = ends_of(records.time)  # both ends, since a leap second may lie between them
    return any(records.time_offset - leap_seconds_at(t) == _CONVERTER_AHEAD_OF_GPS for t in ends)


def with_corrected_s4(records: Records, stored: StoredS4) -> Records:
    """Return the records with corrected S4 in `S4s#`.

    `stored` says whether the file's `S4s#` is "total" or "corrected". With "auto", the content
    decides.
    """
    if records.s4 == "corrected" or stored == "corrected":
        return records
    if stored == "total":
        return _corrected(records)
    if not _may_be_total(records):
        return records
    if is_from_converter(records):
        message = (
            "S4s# holds total S4, as Kartverket's ISMR converter stores it, so it is corrected "
            "here; the stored values are S4uncors#, and --s4 total confirms this"
        )
        return _noting(_corrected(records), TOTAL_S4, message)
    message = (
        "S4s# may hold total S4, since its correction is stored and no value is 0; it is used as "
        "it is, until --s4 total or --s4 corrected settles this"
    )
    # The doubt is stored as an attribute, so that a file that `convert` writes gives this warning
    # too.
    receiver = with_details(records.receiver, {S4_CONTENT: UNKNOWN})
    return _noting(replace(records, receiver=receiver), DOUBTFUL_S4, message)


def shows_corrected_s4(columns: Mapping[str, Floats]) -> bool:
    """Return whether a tracked signal has an S4 of 0. Only corrected S4 can be 0."""
    for n in SIGNALS:
        s4, strength = f"S4s{n}", f"AvgCN0s{n}"
        if s4 in columns and strength in columns:
            is_tracked = is_measurement(columns[strength], lookup(strength))
            if np.any(is_tracked & (columns[s4] == 0)):
                return True
    return False


def _may_be_total(records: Records) -> bool:
    """Return whether `S4s#` may be total S4.

    That is so if the file has a correction, has no `S4uncors#`, and has no S4 of 0.
    """
    stored = records.columns
    signals = [n for n in SIGNALS if f"S4s{n}" in stored]
    if any(f"S4uncors{n}" in stored for n in signals):
        return False
    if not any(f"S4cors{n}" in stored for n in signals):
        return False
    names = [f"{quantity}{n}" for quantity in ("S4s", "AvgCN0s") for n in signals]
    columns = {name: stored[name] for name in names if name in stored}
    measured = measurements_of(replace(records, columns=columns))
    values = np.concatenate([measured[f"S4s{n}"] for n in signals])
    return bool(np.any(values > 0) and not np.any(values == 0))


def _corrected(records: Records) -> Records:
    """Move S4s# to S4uncors#. The corrected values are then derived, as for ISMR."""
    columns = dict(records.columns)
    for n in SIGNALS:
        if f"S4s{n}" not in columns:
            continue
        columns.setdefault(f"S4uncors{n}", columns.pop(f"S4s{n}"))
        if not columns.keys() & {f"S4cors{n}", f"AvgCN0s{n}"}:
            message = f"there is no S4cors{n} to correct S4s{n} with, so it is only S4uncors{n}"
            records = _noting(records, "no_s4_correction", message)
    return replace(records, columns=columns)


def repaired(records: Records, s4: StoredS4) -> Records:
    """Return a file's records with every repair made, and listed in `repairs`."""
    records = with_time_offset(without_strays(without_impossible_times(in_standard_units(records))))
    if is_from_converter(records):  # the converter keeps ISMR's TEC, which is not calibrated
        records = with_doubtful_tec(replace(records, has_negative_tec=True))
    return with_corrected_s4(with_sound_pierce_points(records), s4)


def warn_of_repairs(records: Records, needless: Collection[str] = ()) -> None:
    """Warn of each repair, except those of the `needless` kinds."""
    for repair in records.repairs:
        if repair.kind not in needless:
            is_common = repair.kind in _OF_WHOLE_ARCHIVES
            tell(replace(repair, path=repair.path or records.source, is_common=is_common))
