"""Reader of RINEX observation files, which turns them into records of TEC, ROTI, C/N0 and angles.

The files hold code, phase and signal strength for each satellite and epoch. TEC and ROTI are
computed from two carriers, and the angles from the orbits that the request supplies.

An "arc" is a period in which a satellite's phase is tracked without a break. TEC is "levelled" by
shifting the phase TEC of each arc to match its code TEC. A "body" holds one file's values, and a
"stream" joins the bodies of one day. Of the findings, `repairs` become warnings, while `departures`
are only listed by `biscef-plots info`.
"""

from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.across_epochs import from_tracks
from biscef_plots.data.receivers import Details, Receiver, with_details
from biscef_plots.data.records import Records
from biscef_plots.data.repairs import ODD_STRENGTH, impossible_times_in
from biscef_plots.data.tec_arcs import LEVELLED
from biscef_plots.data.variables import ARC_START, TEC_KIND, TRACKS
from biscef_plots.errors import Notice
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import (
    FILE_NUMBER,
    DayFiles,
    RecordFormat,
    Wanted,
    containing,
)
from biscef_plots.formats.rinex.angles import angles_of
from biscef_plots.formats.rinex.body import ANY_TIME, Body, Rows, read_body
from biscef_plots.formats.rinex.glance import glance_at_rinex, systems_of
from biscef_plots.formats.rinex.header import (
    STRENGTH_UNIT,
    channels_of,
    site_of,
    station_of,
    version_of,
)
from biscef_plots.formats.rinex.signals import (
    carriers_of,
    is_in_db_hz,
    signal_name_of,
    strength_types,
)
from biscef_plots.formats.rinex.stream import (
    Stream,
    periods_of,
    read_bodies,
    runs_of,
    step_findings,
    stream_of,
    unused,
)
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.times import TIME_TYPE, gps_seconds

NAME = "RINEX"
_Columns = dict[str, Floats]
_NO_ROWS: _Columns = {"ROTI": np.empty(0), ARC_START: np.empty(0)}


def read_rinex(content: Content, wanted: Wanted) -> Records:
    """Return the records of one file, with the requested variables, without using other files."""
    body = read_body(content)
    records = _records_of(stream_of([body], ANY_TIME), wanted)
    return replace(records, repairs=(*body.findings, *records.repairs))


def read_rinex_days(files: DayFiles, wanted: Wanted) -> list[Records]:
    """Return a `Records` for each day. A day is split where the step between epochs changes.

    A day's signals are chosen, and its TEC is levelled, from that day and the ten minutes before
    it. So a day's values do not depend on whether its files are shorter or longer than a day.
    """
    earlier, own = read_bodies(files)
    if not own:
        return []
    streams = (
        stream_of(run, day, files.precedence)
        for run in runs_of([*earlier, *own])
        for day in periods_of(files)
    )
    found = [_records_of(stream, wanted) for stream in streams if len(stream.epochs)]
    first, *others = found or [_records_of(Stream(own, {}, 0, np.empty(0, int)), wanted)]
    flaws = [finding for body in own for finding in (*body.findings, *_impossible_times(body))]
    return [replace(first, repairs=(*flaws, *first.repairs)), *others]


def _impossible_times(body: Body) -> list[Notice]:
    """Return findings for the records with impossible times.

    Such records belong to no requested day, so their loss would otherwise not be reported.
    """
    stamps = [part.time for parts in body.parts.values() for part in parts]
    times = np.concatenate([np.empty(0, int), *stamps]).astype(TIME_TYPE)
    return [replace(each, path=body.source) for each in impossible_times_in(times)]


def _records_of(stream: Stream, wanted: Wanted) -> Records:
    # Find the records from the stream's start on. Earlier records only help to compute their
    # values.
    header, systems = stream.bodies[0].header, stream.systems
    stamps = np.concatenate([np.empty(0, int), *(rows.time for rows in systems.values())])
    is_own = stamps >= stream.start
    time = rinex_style.utc_of(header, stamps[is_own], systems_of(header))
    svid = np.concatenate([np.empty(0, np.int16), *(each.svid for each in systems.values())])[
        is_own
    ]
    orbits = wanted.orbits_for((time.min(), time.max())) if len(time) else Orbits.joined([])
    # Compute TEC, ROTI and C/N0.
    parts = [_measurements(stream, letter, rows, orbits) for letter, rows in systems.items()]
    columns = {name: values[is_own] for name, values in _stacked([_NO_ROWS, *parts]).items()}
    is_arc_start = columns.pop(ARC_START)
    tracks = {name: columns.pop(name) for name in TRACKS if name in columns}
    columns, odd_strength = _with_true_strengths(columns, header.content(STRENGTH_UNIT).strip())
    # Add the angles.
    receiver = _receiver(stream)
    # A site stores the angles for good, so the user's position must not replace the header's.
    keeps_header = wanted.keeps_tracks and receiver.position
    site = site_of(header, receiver, None if keeps_header else wanted.position_of(receiver.code))
    angles, without_angles = angles_of(time, svid, site, orbits)
    columns |= angles
    # Records without TEC deserve a warning only if no record has TEC.
    departures = unused(stream)  # the epochs and satellites that give no record
    warnings = [*step_findings(stream), *odd_strength, *without_angles]
    for finding in _without_tec(columns):
        if finding.value == len(time):
            warnings.append(finding)
        else:  # every real file has some records without TEC
            departures.append(finding)
    return Records(
        source=header.text.source,
        format=f"{NAME} {version_of(header):.2f}",
        receiver=receiver,
        time=time,
        svid=svid,
        columns={name: columns[name].astype(np.float32) for name in filter(wanted.wants, columns)},
        reserve={  # hidden columns, for calibrating TEC and for sorting the records by file
            **(tracks if wanted.keeps_tracks else {}),
            ARC_START: is_arc_start.astype(np.float32),
            TEC_KIND: np.full(len(time), LEVELLED, np.float32),
            FILE_NUMBER: np.concatenate([[], *stream.files.values()])[is_own],
        },
        day_start=rinex_style.day_start_of(stamps[is_own], time),
        departures=tuple(departures),  # only `info` lists these
        repairs=tuple(warnings),  # each of these is also a warning to the user
        has_negative_tec=True,
    )


def _receiver(stream: Stream) -> Receiver:
    names = [
        (signal, letter, signal_name_of(letter, rows, name))
        for letter, rows in stream.systems.items()
        for signal, name in strength_types(letter, rows).items()
    ]
    details: Details = {}
    if intervals := [body.interval for body in stream.bodies if body.interval]:
        details["ReceiverSamplingRate"] = 1000 / min(intervals)
    for finding in step_findings(stream):
        details["Comment"] = finding.message
    receiver = replace(station_of(stream.bodies[0].header), signal_names=tuple(sorted(names)))
    return with_details(receiver, details)


def _measurements(stream: Stream, letter: str, rows: Rows, orbits: Orbits) -> _Columns:
    """Return ROTI, TEC, what they come from, and C/N0 for the records of one system."""
    if not len(rows.time):
        return _NO_ROWS
    time: Times = rows.time.astype(TIME_TYPE)  # the file's own time system, not converted to UTC
    listed = {svid: k for body in stream.bodies for svid, k in channels_of(body.header).items()}
    now = float(gps_seconds(time[:1])[0])
    tracks = carriers_of(letter, rows, time, lambda n: listed.get(n, orbits.channel(n, now))).tracks
    combinations = tracks.phase_tec, tracks.code_tec, tracks.wide_lane, tracks.lost_lock * 1.0
    types = strength_types(letter, rows)
    return {
        **from_tracks(tracks),
        **dict(zip(TRACKS, combinations, strict=True)),
        **{f"AvgCN0s{signal}": rows.values[name] for signal, name in types.items()},
    }


def _stacked(parts: list[_Columns]) -> _Columns:
    """Return the columns of all systems joined, with NaN where a system lacks a column."""
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        own = [part.get(name, np.full(len(part["ROTI"]), np.nan)) for part in parts]
        columns[name] = np.concatenate(own)
    return columns


def _with_true_strengths(columns: _Columns, unit: str) -> tuple[_Columns, list[Notice]]:
    """Return the columns and findings. If signal strength is not in dB-Hz, C/N0 becomes NaN."""
    strengths = {
        name: values
        for name, values in columns.items()
        if name.startswith("AvgCN0") and np.isfinite(values).any()
    }
    if not strengths or is_in_db_hz(strengths, unit):
        return columns, []
    blanks = {name: np.full(len(values), np.nan) for name, values in strengths.items()}
    message = "its signal strength is in the receiver's own units, not dB-Hz, so C/N0 is missing"
    return columns | blanks, [Notice(ODD_STRENGTH, message)]


def _without_tec(columns: _Columns) -> list[Notice]:
    if "TECtow_uncal" not in columns:
        return []
    count = int(np.count_nonzero(np.isnan(columns["TECtow_uncal"]) & np.isnan(columns["ROTI"])))
    message = (
        f"{count:,} records give no TEC or ROTI: they lack phase or code on two carriers, or their "
        "GLONASS channel is unknown"
    )
    return [Notice("no_tec", message, count)] if count else []


FORMAT = RecordFormat(
    NAME,
    "a RINEX file of observations",
    containing(r"^ *\d\.?\d* +O.*RINEX *VERS(ION)? *[/ ] *TYPE"),
    read_rinex,
    suffixes=r"\d\d[od]|crx",
    has_scintillation=False,
    glance=glance_at_rinex,  # finds the receiver and the times without a full read
    read_days=read_rinex_days,
)
