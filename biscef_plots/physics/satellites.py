"""The constellations: their satellites' numbers and codes, and their carrier frequencies.

An SVID is one number for a satellite of any constellation. A RINEX code, such as "G05", is the
constellation's letter and the satellite's number.
"""

import functools
import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from biscef_plots.base.arrays import Ints, Mask, Times
from biscef_plots.errors import OptionError

CONSTELLATIONS = {
    "G": "GPS",
    "R": "GLONASS",
    "E": "Galileo",
    "C": "BeiDou",
    "S": "SBAS",
    "J": "QZSS",
    "I": "NavIC",
}
_OTHER_LETTERS = {"T": "I", "B": "C"}
_LETTER_OF_NAME = {name.upper(): letter for letter, name in CONSTELLATIONS.items()} | {
    "GLO": "R",
    "GAL": "E",
    "QZS": "J",
    "COMPASS": "C",
    "BDS": "C",
    "IRNSS": "I",
}

# Each row: first SVID, last SVID, letter, and the SVID minus the satellite's number.
_SVID_RANGES = (
    (1, 37, "G", 0),
    (38, 61, "R", 37),
    (62, 62, "R", 62),  # slot unknown: R00
    (63, 68, "R", 38),
    (71, 106, "E", 70),
    (120, 140, "S", 100),
    (141, 180, "C", 140),
    (181, 190, "J", 180),  # BiScEF's table stops at 187, but Septentrio's continues
    (191, 197, "I", 190),
    (198, 215, "S", 157),
    (216, 222, "I", 208),
    (223, 245, "C", 182),
)
_SVID_OF_CODE = {
    f"{letter}{svid - offset:02d}": svid
    for first, last, letter, offset in _SVID_RANGES
    for svid in range(first, last + 1)
}
SVID_COUNT = 1024  # a larger SVID is damaged, and is stored as 0, which means "do not use"
_CODES = np.full(SVID_COUNT, "", "U3")
_CODES[list(_SVID_OF_CODE.values())] = list(_SVID_OF_CODE)
_LETTERS = _CODES.astype("U1")


def clean_svids(stored: ArrayLike) -> Ints:
    """Return stored SVIDs as 16-bit integers, with 0 for each value that cannot be an SVID."""
    numbers = np.asarray(stored, float)
    usable = (numbers >= 0) & (numbers < SVID_COUNT) & (numbers == np.round(numbers))
    return np.where(usable, numbers, 0).astype(np.int16)


def satellite_codes(svids: Ints) -> NDArray[np.str_]:
    """Return RINEX codes such as "G05", with "" where the SVID is not a navigation satellite."""
    return _CODES[svids]


def constellation_letters(svids: Ints) -> NDArray[np.str_]:
    """Return RINEX letters such as "G", with "" where the SVID is not a navigation satellite."""
    return _LETTERS.take(svids)


def is_of(svids: Ints, letters: str) -> Mask:
    """Return a mask of the SVIDs that belong to the constellations with these letters."""
    return _members_of(letters).take(svids)


@functools.cache
def _members_of(letters: str) -> Mask:
    return np.isin(_LETTERS, list(letters))


def constellations_among(svids: Ints) -> str:
    """Return the letters of the constellations in `svids`, in the order of `CONSTELLATIONS`."""
    is_present = np.zeros(SVID_COUNT, bool)
    is_present[svids] = True
    present = set(_LETTERS[is_present].tolist())
    return "".join(letter for letter in CONSTELLATIONS if letter in present)


def constellation_names(letters: str) -> str:
    """Return the constellations' names as text, such as "GPS, Galileo" for "GE"."""
    return ", ".join(CONSTELLATIONS[letter] for letter in letters)


def in_usual_order(codes: Iterable[str]) -> list[str]:
    """Return satellite codes sorted in the order of `CONSTELLATIONS`, and then by number."""
    return sorted(codes, key=lambda code: ("".join(CONSTELLATIONS).find(code[:1]), code))


def constellation_letter(name: str) -> str | None:
    """Return the RINEX letter for a constellation's name or letter, or None if it is unknown."""
    name = name.strip().upper()
    letter = _LETTER_OF_NAME.get(name) or _OTHER_LETTERS.get(name, name)
    return letter if letter in CONSTELLATIONS else None


def svid_of(code: str) -> int:
    """Return the SVID for a code such as "G05", "g5" or "B01", or 0 if the code has no SVID."""
    match = re.fullmatch(r"([A-Za-z]) ?([0-9]{1,2})", code.strip())
    if match is None:
        return 0
    return _SVID_OF_CODE.get(f"{constellation_letter(match[1])}{int(match[2]):02d}", 0)


def parse_constellations(given: str | Iterable[str]) -> str:
    """Return the constellation letters for input such as "GE", "GPS, Galileo" or ["G", "Galileo"].

    The letters are in the order of `CONSTELLATIONS`. An unknown word raises an `OptionError`.
    """
    letters = set()
    for word in _words(given):
        is_one_name = constellation_letter(word) is not None
        parts = [word] if is_one_name else list(word)
        for part in parts:
            letter = constellation_letter(part)
            if letter is None:
                known = ", ".join(f"{key} ({name})" for key, name in CONSTELLATIONS.items())
                raise OptionError(f"{word!r} is not a constellation; they are {known}")
            letters.add(letter)
    return "".join(letter for letter in CONSTELLATIONS if letter in letters)


def parse_satellites(given: str | Iterable[str]) -> tuple[str, ...]:
    """Return sorted RINEX codes for input such as "G05,e11" or ["G5", "E11"].

    An unknown satellite raises an `OptionError`.
    """
    codes = set()
    for word in _words(given):
        if not svid_of(word):
            raise OptionError(f"{word!r} is not a satellite; use RINEX codes such as G05 or E11")
        codes.add(str(_CODES[svid_of(word)]))
    return tuple(in_usual_order(codes))


def _words(given: str | Iterable[str]) -> list[str]:
    text = given if isinstance(given, str) else " ".join(map(str, given))
    return text.replace(",", " ").split()


def record_keys(time: Times, svid: Ints) -> Ints:
    """Return a number for each pair of a time and a satellite, which ascends with the time."""
    return time.astype("datetime64[ms]").view(np.int64) * SVID_COUNT + svid


L1, L2, L5 = 1575.42, 1227.60, 1176.45
E5B, E5, E6 = 1207.14, 1191.795, 1278.75
B1I, B3I = 1561.098, 1268.52
# GLONASS; G1 and G2 are for channel 0, and G1 / G2 is the same on every channel.
G1, G2, G3 = 1602.0, 1246.0, 1202.025
G1_STEP, G2_STEP = 0.5625, 0.4375  # from one GLONASS channel to the next

# Frequencies by the start of a signal's name. The first match counts, so the order matters.
_BY_NAME = {
    **{"L1": L1, "L2": L2, "L5": L5, "L6": E6},
    **{"E1": L1, "E5A": L5, "E5B": E5B, "E5": E5, "E6": E6},
    **{"B1C": L1, "B1": B1I, "B2A": L5, "B2": E5B, "B3": B3I},
    "S": 2492.028,
}
_GLONASS_BY_NAME = {"L1": G1, "L2": G2, "L3": G3, "G1": G1, "G2": G2, "G3": G3}
# For each constellation, the signals that BiScEF recommends as signals 1, 2 and 3.
_RECOMMENDED = {
    "G": ("L1", "L2", "L5"),
    "J": ("L1", "L2", "L5"),
    "R": ("L1", "L2", ""),
    "E": ("E1", "E5a", "E5b"),
    "C": ("B1", "B2", "B3"),
    "S": ("L1", "L5", ""),
    "I": ("L5", "", ""),
}


def usual_name_of(letter: str, signal: int) -> str:
    """Return the name that BiScEF recommends for a constellation's signal 1, 2 or 3, or ""."""
    return _RECOMMENDED[letter][signal - 1]


def frequency_of(letter: str, signal: int, name: str = "") -> float:
    """Return a signal's carrier frequency in MHz, or NaN if the signal is unknown.

    Args:
        letter: The constellation's RINEX letter, such as "G".
        signal: BiScEF's number of the signal: 1, 2 or 3.
        name: The signal's name, such as "L2C". If it is empty, BiScEF's recommendation is used.
    """
    name = name or usual_name_of(letter, signal)
    table = _GLONASS_BY_NAME if letter == "R" else _BY_NAME
    for start, frequency in table.items():
        if name.upper().startswith(start):
            return frequency
    return math.nan
