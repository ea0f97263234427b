"""Reader of RINEX observation files, which turns them into records of TEC, ROTI, C/N0 and angles.

The files hold code, phase and signal strength for each satellite and epoch. TEC and ROTI are
computed from two carriers, and the angles from the orbits that the request supplies.

An "arc" is a period in which a satellite's phase is tracked without a break. TEC is "levelled" by
shifting the phase TEC of each arc to match its code TEC. A "body" holds one file's values, and a
"stream" joins the bodies of one day. Of the findings, `repairs` become warnings, while `departures`
are only listed by `biscef-plots info`.
"""

import contextlib
import re
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times
from biscef_plots.data.across_epochs import from_tracks
from biscef_plots.data.day_of_tec import LEVELLED
from biscef_plots.data.receivers import Details, Receiver, with_details
from biscef_plots.data.records import Records
from biscef_plots.data.repairs import NO_ORBIT, ODD_STRENGTH, impossible_times_in
from biscef_plots.data.variables import ARC_START, TEC_KIND, TRACKS
from biscef_plots.errors import GIVE_A_POSITION, Notice
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import (
    FILE_NUMBER,
    DayFiles,
    Glance,
    RecordFormat,
    Wanted,
    containing,
)
from biscef_plots.formats.common.rinex_style import Header
from biscef_plots.formats.rinex.body import ANY_TIME, Body, Rows, read_body
from biscef_plots.formats.rinex.epochs import epochs_among
from biscef_plots.formats.rinex.header import (
    FIRST,
    STRENGTH_UNIT,
    SYSTEMS,
    VERSION,
    channels_of,
    monument_of,
    site_of,
    station_of,
    take_header,
    types_of,
    version_of,
    without_damaged_position,
)
from biscef_plots.formats.rinex.lines import Lines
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
from biscef_plots.physics.geometry import look_angles
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellation_letters,
    constellations_among,
    in_usual_order,
    satellite_codes,
)
from biscef_plots.physics.times import TIME_TYPE, gps_seconds


def glance_at_rinex(content: Content) -> Glance:
    """Return the file's station and epochs, from its header and its epoch lines.

    The period that the header states is not used, because it is often wrong.
    """
    with contextlib.closing(Lines(content)) as lines:
        header = without_damaged_position(take_header(lines), lines.flaws)
        stamps = _stamps_in(lines, is_version_2=version_of(header) < 3)
    epochs = rinex_style.utc_of(header, stamps, systems_of(header))
    return Glance(
        station_of(header),
        epochs,
        rinex_style.day_start_of(stamps, epochs),
        monument_of(header),
        _layout_of(header),
    )


def systems_of(header: Header) -> set[str]:
    """Return the letters of the systems that the header says the file holds."""
    letter = header.content(VERSION)[40:41]
    if letter.strip() and letter in SYSTEMS:
        return {letter}
    return set(types_of(header, version_of(header))) & set(SYSTEMS)


def _stamps_in(lines: Lines, *, is_version_2: bool) -> Ints:
    """Return the milliseconds of all epochs, rounded to seconds, since time tags may drift."""
    stamps: list[int] = []
    while lines.waiting or lines.more():
        stamps += epochs_among(lines.waiting, is_version_2=is_version_2)
        lines.use(len(lines.waiting))
    return np.array(stamps, np.int64).round(-3)


def _layout_of(header: Header) -> str:
    """Return a key that is equal for files that can be joined and read together.

    Such files have the same position (rounded to 0.1°), the same phase types and the same time
    system.
    """
    site = [round(degrees, 1) for degrees in station_of(header).position or ()]
    time_system = re.findall("[A-Za-z]+", header.content(FIRST))
    types = types_of(header, version_of(header))
    phases = {
        (letter, name) for letter in SYSTEMS for name in types.get(letter, ()) if name[0] == "L"
    }
    return str([site, sorted(phases), time_system])


_MOST_NAMED = 8  # above this many satellites, a message calls a whole constellation "all of GPS"
_MOST_TRIES = 4
_BELOW_HORIZON = -2  # degrees; a receiver cannot track a satellite below this elevation


def angles_of(
    time: Times, svid: Ints, site: Floats | None, orbits: Orbits
) -> tuple[dict[str, Floats], list[Notice]]:
    """Return the columns Azimuth and Elevation, and findings that explain any missing angles.

    `site` is the antenna's geocentric position. If it is None, no columns are returned.
    """
    if site is None:
        message = f"the header has no position, so there are no angles; {GIVE_A_POSITION}"
        return {}, [Notice("no_angles", message)]
    seconds = gps_seconds(time)
    azimuth, elevation = _from_healthy_orbits(site, orbits.flagged(healthy=True), svid, seconds)
    # Where there is no healthy orbit, use the orbits that are flagged as unhealthy. They are
    # usually accurate enough for angles, but may belong to another satellite, so they count only
    # above the horizon.
    rest = np.flatnonzero(np.isnan(elevation))
    doubtful = look_angles(site, orbits.flagged(healthy=False).positions(svid[rest], seconds[rest]))
    azimuth[rest], elevation[rest] = np.where(doubtful[1] > 0, doubtful, np.nan)
    remarks = []
    if (lacking := np.isnan(elevation)).any():
        remarks.append(_no_orbit(time, svid, lacking, orbits))
    if (is_hidden := elevation <= _BELOW_HORIZON).any():
        message = (
            f"{is_hidden.sum():,} records have no angles, since the orbits put "
            f"{_codes_text(svid, is_hidden)} below the horizon; is the position right?"
        )
        remarks.append(Notice("below_horizon", message, int(is_hidden.sum())))
        azimuth[is_hidden] = elevation[is_hidden] = np.nan
    elevation[elevation < 0] = 0
    return {"Azimuth": azimuth, "Elevation": elevation}, remarks


def _from_healthy_orbits(
    site: Floats, orbits: Orbits, svid: Ints, seconds: Floats
) -> tuple[Floats, Floats]:
    """Return azimuths and elevations from healthy orbits.

    An orbit that puts a tracked satellite below the horizon belongs to another satellite, whatever
    its health flag says. Such an orbit is dropped, and the next nearest orbit is tried.
    """
    azimuth, elevation = look_angles(site, orbits.positions(svid, seconds))
    for _ in range(_MOST_TRIES):
        is_hidden = elevation <= _BELOW_HORIZON
        if not is_hidden.any():
            break
        orbits = orbits.without_those_for(svid[is_hidden], seconds[is_hidden])
        rows = np.flatnonzero(np.isin(svid, svid[is_hidden]))
        again = np.array(look_angles(site, orbits.positions(svid[rows], seconds[rows])))
        has_other_orbit = np.isfinite(again[1])
        azimuth[rows[has_other_orbit]], elevation[rows[has_other_orbit]] = again[:, has_other_orbit]
    return azimuth, elevation


def _no_orbit(time: Times, svid: Ints, lacking: Mask, orbits: Orbits) -> Notice:
    """Return the finding for the records in `lacking`, which have no current orbit."""
    middle = np.sort(time[lacking])[lacking.sum() // 2 :][:1]
    day = middle[0].astype("datetime64[D]")
    if not lacking.all() or orbits.has_any_at(float(gps_seconds(middle)[0])):
        message = (
            f"the navigation files have no current orbit for {_codes_text(svid, lacking)} on "
            f"{day}, so those records have no angles"
        )
    else:
        day_of_year = (day - day.astype("datetime64[Y]")).astype(int) + 1
        example = f"BRDC00IGS_R_{str(day)[:4]}{day_of_year:03d}0000_01D_MN.rnx.gz"
        message = (
            f"there is no current orbit for any satellite on {day}, so no record has angles; put a "
            f"navigation file such as {example} among the inputs, or name it with --navigation"
        )
    return Notice(NO_ORBIT, message, int(lacking.sum()))


def _codes_text(svid: Ints, rows: Mask) -> str:
    """Return the codes of the satellites in `rows`, as text for a message.

    If `rows` has all records of a system with many satellites, the text says "all of GPS", for
    example.
    """
    names = []
    for letter in constellations_among(svid[rows]):
        is_own = constellation_letters(svid) == letter
        codes = in_usual_order(satellite_codes(np.unique(svid[rows & is_own])).tolist())
        if rows[is_own].all() and len(codes) > _MOST_NAMED:
            codes = [f"all of {CONSTELLATIONS[letter]}"]
        names += codes
    return ", ".join(names)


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
