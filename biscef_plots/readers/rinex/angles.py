"""Where a station's satellites are in its sky, and why that is not known of some."""

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times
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
from biscef_plots.tables.records import Finding
from biscef_plots.tables.repairs import NO_ORBIT

_MOST_NAMED = 8
_MOST_TRIES = 4
_BELOW_HORIZON = -2  # degrees, down to which a satellite can be tracked


def angles_of(
    time: Times, svid: Ints, site: Floats | None, orbits: Orbits
) -> tuple[dict[str, Floats], list[Finding]]:
    """Azimuth and elevation, and why any are missing."""
    if site is None:
        message = (
            "the header has no position, so there are no angles; give it with "
            "--receiver-position LAT LON or --receivers FILE.csv"
        )
        return {}, [Finding("no_angles", message)]
    seconds = gps_seconds(time)
    azimuth, elevation = _by_healthy(site, orbits.flagged(healthy=True), svid, seconds)
    # An unhealthy orbit is mostly good enough for this, but may be another satellite's.
    rest = np.flatnonzero(np.isnan(elevation))
    doubtful = look_angles(site, orbits.flagged(healthy=False).positions(svid[rest], seconds[rest]))
    azimuth[rest], elevation[rest] = np.where(doubtful[1] > 0, doubtful, np.nan)
    remarks = []
    if (lacking := np.isnan(elevation)).any():
        remarks.append(_no_orbit(time, svid, lacking, orbits))
    if (is_hidden := elevation <= _BELOW_HORIZON).any():
        message = (
            f"{is_hidden.sum():,} records have no angles, since the orbits put "
            f"{_named(svid, is_hidden)} below the horizon; is the position right?"
        )
        remarks.append(Finding("below_horizon", message, int(is_hidden.sum())))
        azimuth[is_hidden] = elevation[is_hidden] = np.nan
    elevation[elevation < 0] = 0
    return {"Azimuth": azimuth, "Elevation": elevation}, remarks


def _by_healthy(site: Floats, orbits: Orbits, svid: Ints, seconds: Floats) -> tuple[Floats, Floats]:
    """An orbit that hides a tracked satellite is another's, whatever its flag: try the next."""
    azimuth, elevation = look_angles(site, orbits.positions(svid, seconds))
    for _ in range(_MOST_TRIES):
        is_hidden = elevation <= _BELOW_HORIZON
        if not is_hidden.any():
            break
        orbits = orbits.without_those_for(svid[is_hidden], seconds[is_hidden])
        rows = np.flatnonzero(np.isin(svid, svid[is_hidden]))
        again = np.array(look_angles(site, orbits.positions(svid[rows], seconds[rows])))
        is_served = np.isfinite(again[1])
        azimuth[rows[is_served]], elevation[rows[is_served]] = again[:, is_served]
    return azimuth, elevation


def _no_orbit(time: Times, svid: Ints, lacking: Mask, orbits: Orbits) -> Finding:
    middle = np.sort(time[lacking])[lacking.sum() // 2 :][:1]
    day = middle[0].astype("datetime64[D]")
    if not lacking.all() or orbits.has_any_at(float(gps_seconds(middle)[0])):
        message = (
            f"the navigation files have no current orbit for {_named(svid, lacking)} on {day}, so "
            "those records have no angles"
        )
    else:
        day_of_year = (day - day.astype("datetime64[Y]")).astype(int) + 1
        example = f"BRDC00IGS_R_{str(day)[:4]}{day_of_year:03d}0000_01D_MN.rnx.gz"
        message = (
            f"there is no current orbit for any satellite on {day}, so no record has angles; put a "
            f"navigation file such as {example} among the inputs, or name it with --navigation"
        )
    return Finding(NO_ORBIT, message, int(lacking.sum()))


def _named(svid: Ints, rows: Mask) -> str:
    """These rows' satellites. Many of them, if they are all of a system, go by its name."""
    names = []
    for letter in constellations_among(svid[rows]):
        is_own = constellation_letters(svid) == letter
        codes = in_usual_order(satellite_codes(np.unique(svid[rows & is_own])).tolist())
        if rows[is_own].all() and len(codes) > _MOST_NAMED:
            codes = [f"all of {CONSTELLATIONS[letter]}"]
        names += codes
    return ", ".join(names)
