"""The choice of the RINEX observation types that give a satellite's TEC and C/N0.

A type such as L2W is a kind (L for phase), a band (2) and a tracking mode (W).
"""

import itertools
from collections.abc import Callable

import numpy as np

from biscef_plots.base.arrays import Floats, Times, starts_of_runs
from biscef_plots.formats.rinex.body import Rows
from biscef_plots.physics.satellites import (
    B1I,
    B3I,
    E5,
    E5B,
    E6,
    G1,
    G1_STEP,
    G2,
    G2_STEP,
    L1,
    L2,
    L5,
)
from biscef_plots.physics.tec import Carriers

# MHz by system and band.
_BANDS = {
    "G": {"1": L1, "2": L2, "5": L5},
    "J": {"1": L1, "2": L2, "5": L5},
    "R": {"1": G1, "2": G2},
    "E": {"1": L1, "5": L5, "7": E5B, "8": E5, "6": E6},
    "C": {"2": B1I, "1": L1, "6": B3I, "7": E5B, "5": L5},
}
_CHANNEL_STEPS = {"1": G1_STEP, "2": G2_STEP}
# In order of preference: the pairs of bands for TEC, and the tracking modes of each signal.
_PAIRS = {"G": "12 15", "J": "12 15", "R": "12", "E": "15 17 18 16", "C": "26 27 16 17 15 25"}
_FIRST_MODES, _SECOND_MODES = "CIXPWLSBDQ", "WPYIQXLSCD"
# The bands of BiScEF's signals 1, 2 and 3.
_SIGNAL_BANDS = {"G": "125", "J": "125", "R": "12", "E": "157", "C": "276"}
_CIVIL_MODES = "CLXSQIBDPWE"
# A signal's name, by system, and then by band and mode. A band alone gives the default name.
_GPS_NAMES = {
    **{"1": "L1CA", "2": "L2C", "5": "L5"},
    **dict.fromkeys(["1L", "1S", "1X"], "L1C"),
    **dict.fromkeys(["1P", "1W", "1Y"], "L1P(Y)"),
    **dict.fromkeys(["2P", "2W", "2Y", "2D"], "L2P(Y)"),
}
_NAMES = {
    "G": _GPS_NAMES,
    "J": _GPS_NAMES,
    "R": {"1": "L1CA", "1P": "L1P", "2": "L2C", "2P": "L2P"},
    "E": {"1": "E1", "5": "E5a", "7": "E5b"},
    "C": {"2": "B1I", "1": "B1C", "7": "B2I", "7D": "B2b", "7P": "B2b", "7Z": "B2b", "6": "B3I"},
}
_STRONG_CN0 = (25, 65)  # dB-Hz; on any receiver, the 95th percentile of signal 1 is in this range
_LEAST_COMPLETENESS = 0.5  # a preferred pair needs this fraction of the most complete pair's epochs


def _types_in_band(rows: Rows, kinds: str, band: str, modes: str) -> list[str]:
    """Return the file's types of these kinds in a band, sorted in the order of `modes`."""
    names = [name for name in rows.values if name[0] in kinds and name[1:2] == band]
    return sorted(names, key=lambda name: (modes + name[2:3]).index(name[2:3]))


def carriers_of(
    letter: str, rows: Rows, time: Times, channel_of: Callable[[int], float]
) -> Carriers:
    """Return the phase and code on two signals, for the records of one system.

    Each satellite gets its own pair of signals, and keeps that pair in all of `rows`. `channel_of`
    returns the GLONASS frequency channel for an SVID.
    """
    phase, code, frequency = np.full((3, 2, len(time)), np.nan)
    lost_lock = np.zeros(len(time), bool)
    edges = [*np.flatnonzero(starts_of_runs(rows.svid)), len(time)]
    for own in itertools.starmap(slice, itertools.pairwise(edges)):
        svid = int(rows.svid[own.start])
        for signal, name in enumerate(_phase_pair(letter, rows, own)):
            phase[signal, own] = rows.values[name][own]
            code[signal, own] = _code_for(rows, name, own)
            frequency[signal, own] = _frequency(letter, name, channel_of(svid))
            # A loss of lock in an epoch that is thinned out counts for the next epoch that is kept.
            slip_times, slip_svids = rows.slips[name]
            after = own.start + np.searchsorted(rows.time[own], slip_times[slip_svids == svid])
            lost_lock[after[after < own.stop]] = True
    return Carriers(time, rows.svid, phase, code, frequency, lost_lock)


def _phase_pair(letter: str, rows: Rows, own: slice) -> tuple[str, ...]:
    """Return the two phase types for the satellite in the rows `own`, or () if it has no pair."""
    counts = {}
    for first, second in map(tuple, _PAIRS[letter].split()):
        firsts = _types_in_band(rows, "L", first, _FIRST_MODES)
        for pair in itertools.product(firsts, _types_in_band(rows, "L", second, _SECOND_MODES)):
            counts[pair] = np.isfinite(rows.values[pair[0]][own] + rows.values[pair[1]][own]).sum()
    least = max(_LEAST_COMPLETENESS * max(counts.values(), default=0), 1)
    return next((pair for pair, count in counts.items() if count >= least), ())


def _code_for(rows: Rows, phase: str, own: slice) -> Floats | float:
    """Return the most complete code in the band of `phase`, or NaN if the band has no code.

    Among codes that are about equally complete, the phase's own tracking mode is preferred.
    """
    columns = [rows.values[name][own] for name in _types_in_band(rows, "CP", phase[1], phase[2:])]
    if not columns:
        return np.nan
    counts = np.isfinite(columns).sum(axis=1)
    return columns[int(np.argmax(counts >= 0.9 * counts.max()))]


def _frequency(letter: str, name: str, channel: float) -> float:
    band = name[1]
    if letter == "R":
        return _BANDS[letter][band] + _CHANNEL_STEPS[band] * channel
    return _BANDS[letter][band]


def strength_types(letter: str, rows: Rows) -> dict[int, str]:
    """Return the observation type that gives C/N0, by BiScEF's number of the signal.

    All satellites of the system use the same type, so that their values are comparable.
    """
    types = {}
    for signal, band in enumerate(_SIGNAL_BANDS[letter], 1):
        names = _types_in_band(rows, "S", band, _CIVIL_MODES)
        if letter == "C" and signal == 1:
            names += _types_in_band(rows, "S", "1", _CIVIL_MODES)
        if filled := [name for name in names if np.isfinite(rows.values[name]).any()]:
            types[signal] = filled[0]
    return types


def signal_name_of(letter: str, rows: Rows, name: str) -> str:
    """Return the name of the signal, such as "L2C", that the strength type `name` measures.

    RINEX 2 has no tracking modes, so there the signal is inferred from the codes on the same band.
    """
    band = name[1]
    if name == "S2" and letter in "GRJ":
        has_civil, has_precise = (
            np.isfinite(rows.values.get(code, np.nan)).any() for code in ("C2", "P2")
        )
        if has_civil == has_precise:
            return "L2"
        name = "S2P" if has_precise else "S2"
    return _NAMES[letter].get(name[1:], _NAMES[letter][band])


def is_in_db_hz(strengths: dict[str, Floats], stated_unit: str) -> bool:
    """Return whether the signal strengths are C/N0 in dB-Hz, judged by their unit and their size.

    RINEX 2 also allows the receiver's own units.
    """
    if stated_unit and stated_unit.upper().replace("-", "") != "DBHZ":
        return False
    least, most = _STRONG_CN0
    strong = {name: np.nanpercentile(values, 95) for name, values in strengths.items()}
    is_too_weak = not stated_unit and strong.get("AvgCN0s1", least) < least
    return not is_too_weak and all(each <= most for each in strong.values())
