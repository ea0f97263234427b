"""Azimuth and elevation of RINEX records, from broadcast orbits and the station's position."""

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times
from biscef_plots.data.repairs import NO_ORBIT
from biscef_plots.errors import GIVE_A_POSITION, Notice
from biscef_plots.physics.geometry import look_angles
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellation_letters,
    constellations_among,
    in_usual_order,
    satellite_codes,
)
from biscef_plots.physics.times import gps_seconds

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
