"""SVIDs from a table's satellite column, which holds codes such as G05, or numbers.

A second column may give each row's system, that is, its constellation.
"""

import re
from collections.abc import Sequence

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.formats.common.text import Text
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    clean_svids,
    constellation_letter,
    constellation_letters,
    svid_of,
)

_CODE = re.compile(r"([A-Za-z]) ?(\d{1,3})")
_NUMBER = re.compile(r"(\d{1,4})(\.0*)?")
_PRN_OFFSETS = {"S": 100, "J": 192}  # the PRN minus the satellite's number in RINEX


def is_code(word: str) -> bool:
    """Return whether a word has the form of a satellite's code, such as G05."""
    return bool(_CODE.fullmatch(word))


def svid_of_prn(letter: str, number: int) -> int:
    """Return the SVID for a system's letter and a PRN or RINEX number, or 0 if it is unknown."""
    return svid_of(f"{letter}{number}") or svid_of(
        f"{letter}{number - _PRN_OFFSETS.get(letter, 0)}"
    )


def svids_in_columns(
    text: Text, satellites: Sequence[str], systems: Sequence[str] | None, *, are_svids: bool
) -> Ints:
    """Return each row's SVID, which is 0 for a blank and for a code that no satellite has.

    Args:
        text: The table, with a line for each row.
        satellites: Each row's code or number.
        systems: Each row's system, such as "Galileo", if the table has such a column.
        are_svids: Whether the title of the column says that its numbers are SVIDs.

    Raises:
        DamagedRowsError: For the rows whose satellite is unclear, or is not of their system.
    """
    pairs = list(zip(satellites, systems or [""] * len(satellites), strict=True))
    if are_svids and _only_repeat_the_svids(set(pairs)):
        pairs = [(satellite, "") for satellite in satellites]
    svids, causes = {}, {}
    for pair in set(pairs):
        try:
            svids[pair] = _svid_in(*pair, is_svid=are_svids)
        except ValueError as error:
            causes[pair] = str(error)
    text.check_rows({n: causes[pair] for n, pair in enumerate(pairs) if pair in causes})
    return np.array([svids[pair] for pair in pairs], np.int16)


def _only_repeat_the_svids(pairs: set[tuple[str, str]]) -> bool:
    """Return whether the column of systems holds unknown words that add nothing to the SVIDs.

    Such words, for example a producer's own numbers for the systems, can be ignored. `pairs` has
    the distinct pairs of a satellite and a system.
    """
    pairs = {(satellite, system) for satellite, system in pairs if satellite.isdecimal()}
    words = {system for _, system in pairs}
    satellites = {satellite for satellite, _ in pairs}
    # If one number comes with two words, the word is needed to tell the satellites apart.
    if any(map(constellation_letter, words)) or len(satellites) < len(pairs):
        return False
    # Other text, such as the satellite's model "IIR-M", is harmless unless it may be an unusual
    # spelling of BeiDou, Galileo or GLONASS.
    if not all(word.isdecimal() for word in words):
        return not any(word[:3].upper() in ("BEI", "GAL", "GLO") for word in words)
    # Numbers are harmless if each stands for exactly one of the SVIDs' constellations.
    matches = {(constellation_letters(clean_svids([int(n)]))[0], word) for n, word in pairs}
    letters = {letter for letter, _ in matches}
    is_one_to_one = len(matches) == len(letters) == len(words)
    # SVIDs that all look like GPS could be another system's PRNs, unless the system is 0 (GPS).
    return is_one_to_one and (words == {"0"} or letters != {"G"})


def _svid_in(word: str, system: str, *, is_svid: bool) -> int:
    """Return the SVID for one row's satellite and system. Raise a `ValueError` if it is unclear."""
    letter = constellation_letter(system)
    if not word:
        return 0
    # A code such as G05 names its own system.
    if code := _CODE.fullmatch(word):
        own_letter = constellation_letter(code[1]) or ""
        if letter not in (None, own_letter):
            raise ValueError(f"{word} is no satellite of the row's system, {system}")
        return svid_of_prn(own_letter, int(code[2]))
    # A number is an SVID, or a PRN of the row's system.
    number = _NUMBER.fullmatch(word)
    if number is None or not (system or is_svid):
        raise ValueError(f"{word!r} is no satellite's code, such as G05; or title the column SVID")
    as_svid = clean_svids([int(number[1])])
    if not system:
        return int(as_svid[0])
    if letter is None:
        raise ValueError(f"the system {system!r} is not known; write its name, such as Galileo")
    by_prn = svid_of_prn(letter, int(number[1]))
    if constellation_letters(as_svid)[0] == letter and (is_svid or not by_prn):
        return int(as_svid[0])
    if not by_prn:
        raise ValueError(f"{CONSTELLATIONS[letter]} has no satellite {word}, by PRN or by SVID")
    return by_prn
