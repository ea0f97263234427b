"""Constellations, and conversion between BiScEF's SVID numbers and RINEX satellite codes.

An SVID is one number for a satellite of any constellation. A RINEX code, such as "G05", is the
constellation's letter and the satellite's number.
"""

import functools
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
