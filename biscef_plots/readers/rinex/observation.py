"""An observation file as records of TEC, ROTI, C/N0 and angles."""

import contextlib

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times
from biscef_plots.physics.geometry import look_angles
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.roti import five_minute_roti
from biscef_plots.physics.satellites import (
    constellation_names,
    constellations_among,
    in_usual_order,
    satellite_codes,
)
from biscef_plots.physics.tec import arc_starts, levelled_tec
from biscef_plots.physics.times import TIME_TYPE, cadence_of, gps_seconds
from biscef_plots.readers.common import rinex_style
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import RecordFormat, Request, containing
from biscef_plots.readers.common.rinex_style import Header
from biscef_plots.readers.rinex.body import Body, Rows, read_body
from biscef_plots.readers.rinex.epochs import EpochFinder
from biscef_plots.readers.rinex.glance import glance_at_rinex
from biscef_plots.readers.rinex.header import (
    channels_of,
    scales_of,
    site_of,
    station_of,
    take_header,
    types_of,
    version_of,
)
from biscef_plots.readers.rinex.lines import Lines
from biscef_plots.readers.rinex.signals import carriers_of, strengths_of
from biscef_plots.receivers import with_details
from biscef_plots.tables.records import Finding, Records
from biscef_plots.tables.repairs import NO_ORBIT

NAME = "RINEX"
_MOST_NAMED = 8


def read_rinex(content: Content, request: Request) -> Records:
    """Read the wanted variables, or all."""
    with contextlib.closing(Lines(content)) as lines:
        header = take_header(lines)
        version = version_of(header)
        body = read_body(lines, EpochFinder(lines, header, version))
    systems = body.systems()
    for (letter, name), factor in scales_of(header, types_of(header)).items():
        if letter in systems and name in systems[letter].values:
            systems[letter].values[name] /= factor
    times = {
        letter: rinex_style.utc_of(header, rows.time, set(systems))
        for letter, rows in systems.items()
    }
    time = np.concatenate([np.empty(0, TIME_TYPE), *times.values()])
    svid = np.concatenate([np.empty(0, np.int16), *(rows.svid for rows in systems.values())])
    orbits = request.orbits_for((time.min(), time.max())) if len(time) else Orbits.joined([])
    parts = [
        _measurements(header, letter, rows, times[letter], orbits)
        for letter, rows in systems.items()
    ]
    columns = _stacked(parts)
    receiver = station_of(header)
    if np.isfinite(body.shortest_step):
        receiver = with_details(receiver, {"ReceiverSamplingRate": 1000 / body.shortest_step})
    site = site_of(header, receiver, request.position_of(receiver.code))
    angles, remarks = _angles(time, svid, site, orbits)
    columns |= angles
    return Records(
        source=content.source,
        format=f"{NAME} {version:.2f}",
        receiver=receiver,
        time=time,
        svid=svid,
        columns={name: columns[name].astype(np.float32) for name in filter(request.wants, columns)},
        departures=tuple(_unread(body)),
        repairs=tuple(remarks),
        has_negative_tec=True,
    )


def _measurements(
    header: Header, letter: str, rows: Rows, time: Times, orbits: Orbits
) -> dict[str, Floats]:
    if not len(time):
        return {"ROTI": np.empty(0)}
    listed = channels_of(header)
    now = float(gps_seconds(time[:1])[0])
    carriers = carriers_of(letter, rows, time, lambda n: listed.get(n, orbits.channel(n, now)))
    starts = arc_starts(carriers, cadence_of(time, 1))
    return {
        "ROTI": five_minute_roti(time, rows.svid, carriers.phase_tec, starts),
        "TECtow_uncal": levelled_tec(carriers, starts),
        **strengths_of(letter, rows),
    }


def _stacked(parts: list[dict[str, Floats]]) -> dict[str, Floats]:
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        own = [part.get(name, np.full(len(part["ROTI"]), np.nan)) for part in parts]
        columns[name] = np.concatenate(own)
    return columns


def _angles(
    time: Times, svid: Ints, site: Floats | None, orbits: Orbits
) -> tuple[dict[str, Floats], list[Finding]]:
    """Azimuth and elevation, and why any are missing."""
    if site is None:
        message = (
            "the header has no position, so there are no angles; give it with "
            "--receiver-position LAT LON or --receivers FILE.csv"
        )
        return {}, [Finding("no_angles", message)]
    azimuth, elevation = look_angles(site, orbits.positions(svid, gps_seconds(time)))
    lacking = np.isnan(elevation)
    remarks = [_no_orbit(time, svid, lacking)] if lacking.any() else []
    # A satellite that is tracked just below the horizon is on it, for all that we do.
    elevation[(elevation < 0) & (elevation > -2)] = 0
    return {"Azimuth": azimuth, "Elevation": elevation}, remarks


def _no_orbit(time: Times, svid: Ints, lacking: Mask) -> Finding:
    day = np.sort(time[lacking])[lacking.sum() // 2].astype("datetime64[D]")
    day_of_year = (day - day.astype("datetime64[Y]")).astype(int) + 1
    example = f"BRDC00IGS_R_{str(day)[:4]}{day_of_year:03d}0000_01D_MN.rnx.gz"
    codes = in_usual_order(satellite_codes(np.unique(svid[lacking])).tolist())
    who = ", ".join(codes)
    if lacking.all():
        who = "any satellite"
    elif len(codes) > _MOST_NAMED:
        who = (
            f"{len(codes)} satellites of {constellation_names(constellations_among(svid[lacking]))}"
        )
    message = (
        f"there is no current orbit for {who} on {day}, so their records have no angles; put a "
        f"navigation file such as {example} among the inputs, or name it with --navigation"
    )
    return Finding(NO_ORBIT, message, int(lacking.sum()))


def _unread(body: Body) -> list[Finding]:
    if not body.others:
        return []
    count = body.others.total()
    codes = ", ".join(sorted(body.others)[:_MOST_NAMED])
    message = f"{count:,} records are of satellites that give no TEC here, such as {codes}"
    return [Finding("unread_satellites", message, count)]


FORMAT = RecordFormat(
    NAME,
    "a RINEX file of observations",
    containing(r"^ *\d\.?\d* +O.*RINEX *VERS(ION)? *[/ ] *TYPE"),
    read_rinex,
    suffixes=r"\d\d[od]|crx",
    glance=glance_at_rinex,
)
