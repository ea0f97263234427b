"""A station's observation files as records of TEC, ROTI, C/N0 and angles."""

from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.roti import five_minute_roti
from biscef_plots.physics.tec import arc_starts, levelled_tec
from biscef_plots.physics.times import TIME_TYPE, cadence_of, gps_seconds
from biscef_plots.readers.common import rinex_style
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import RecordFormat, Request, containing
from biscef_plots.readers.rinex.angles import angles_of
from biscef_plots.readers.rinex.body import Rows
from biscef_plots.readers.rinex.glance import glance_at_rinex
from biscef_plots.readers.rinex.header import (
    STRENGTH_UNIT,
    channels_of,
    site_of,
    station_of,
    version_of,
)
from biscef_plots.readers.rinex.signals import (
    carriers_of,
    is_in_db_hz,
    signal_name_of,
    strength_types,
)
from biscef_plots.readers.rinex.stream import Stream, read_streams, step_findings, unused
from biscef_plots.receivers import Details, Receiver, with_details
from biscef_plots.tables.records import Finding, Records
from biscef_plots.tables.repairs import ODD_STRENGTH

NAME = "RINEX"
_Columns = dict[str, Floats]


def read_rinex(content: Content, request: Request) -> Records:
    """Read the wanted variables, or all."""
    streams = read_streams([content, *request.further], request.lead_in)
    parts = [_records_of(stream, request) for stream in streams]
    columns = _stacked([{"ROTI": np.empty(0), **part.columns} for part in parts])
    source, *further = (body.header.text.source for each in streams for body in each.bodies)
    return replace(
        parts[0],
        source=source,
        further_sources=tuple(further),
        time=np.concatenate([part.time for part in parts]),
        svid=np.concatenate([part.svid for part in parts]),
        columns={name: columns[name].astype(np.float32) for name in filter(request.wants, columns)},
        departures=tuple(each for part in parts for each in part.departures),
        repairs=tuple(each for part in parts for each in part.repairs),
    )


def _records_of(stream: Stream, request: Request) -> Records:
    header, systems = stream.bodies[0].header, stream.systems
    stamps = np.concatenate([np.empty(0, int), *(rows.time for rows in systems.values())])
    is_own = stamps >= stream.start
    time = rinex_style.utc_of(header, stamps[is_own], set(systems))
    svid = np.concatenate([np.empty(0, np.int16), *(each.svid for each in systems.values())])[
        is_own
    ]
    orbits = request.orbits_for((time.min(), time.max())) if len(time) else Orbits.joined([])
    parts = [_measurements(stream, letter, rows, orbits) for letter, rows in systems.items()]
    columns = {name: values[is_own] for name, values in _stacked(parts).items()}
    columns, odd_strength = _with_true_strengths(columns, header.content(STRENGTH_UNIT).strip())
    receiver = _receiver(stream)
    site = site_of(header, receiver, request.position_of(receiver.code))
    angles, without_angles = angles_of(time, svid, site, orbits)
    columns |= angles
    flaws = [finding for body in stream.bodies for finding in body.findings]
    departures = unused(stream)
    remarks = [*flaws, *step_findings(stream), *odd_strength, *without_angles]
    for finding in _without_tec(columns):
        if finding.value == len(time):
            remarks.append(finding)
        else:  # every real file has some
            departures.append(finding)
    return Records(
        source=header.text.source,
        format=f"{NAME} {version_of(header):.2f}",
        receiver=receiver,
        time=time,
        svid=svid,
        columns=columns,
        departures=tuple(departures),
        repairs=tuple(remarks),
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
    if not len(rows.time):
        return {"ROTI": np.empty(0)}
    time: Times = rows.time.astype(TIME_TYPE)  # which, unlike UTC, has no leap seconds
    listed = {svid: k for body in stream.bodies for svid, k in channels_of(body.header).items()}
    now = float(gps_seconds(time[:1])[0])
    carriers = carriers_of(letter, rows, time, lambda n: listed.get(n, orbits.channel(n, now)))
    starts = arc_starts(carriers, cadence_of(time, 1))
    types = strength_types(letter, rows)
    return {
        "ROTI": five_minute_roti(time, rows.svid, carriers.phase_tec, starts),
        "TECtow_uncal": levelled_tec(carriers, starts),
        **{f"AvgCN0s{signal}": rows.values[name] for signal, name in types.items()},
    }


def _stacked(parts: list[_Columns]) -> _Columns:
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        own = [part.get(name, np.full(len(part["ROTI"]), np.nan)) for part in parts]
        columns[name] = np.concatenate(own)
    return columns


def _with_true_strengths(columns: _Columns, unit: str) -> tuple[_Columns, list[Finding]]:
    strengths = {
        name: values
        for name, values in columns.items()
        if name.startswith("AvgCN0") and np.isfinite(values).any()
    }
    if not strengths or is_in_db_hz(strengths, unit):
        return columns, []
    blanks = {name: np.full(len(values), np.nan) for name, values in strengths.items()}
    message = "its signal strength is in the receiver's own units, not dB-Hz, so C/N0 is missing"
    return columns | blanks, [Finding(ODD_STRENGTH, message)]


def _without_tec(columns: _Columns) -> list[Finding]:
    if "TECtow_uncal" not in columns:
        return []
    count = int(np.count_nonzero(np.isnan(columns["TECtow_uncal"]) & np.isnan(columns["ROTI"])))
    message = (
        f"{count:,} records give no TEC or ROTI: they lack phase or code on two carriers, or their "
        "GLONASS channel is unknown"
    )
    return [Finding("no_tec", message, count)] if count else []


FORMAT = RecordFormat(
    NAME,
    "a RINEX file of observations",
    containing(r"^ *\d\.?\d* +O.*RINEX *VERS(ION)? *[/ ] *TYPE"),
    read_rinex,
    suffixes=r"\d\d[od]|crx",
    glance=glance_at_rinex,
)
