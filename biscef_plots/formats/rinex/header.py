"""The header of a RINEX observation file: its version, observation types, station and position."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.data.receivers import COORDINATES, Details, Position, Receiver, with_details
from biscef_plots.errors import DataError
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.flaws import HEADER, Flaws
from biscef_plots.formats.common.rinex_style import END_OF_HEADER, Header, Labels
from biscef_plots.formats.rinex.lines import Lines
from biscef_plots.physics.geometry import geocentric_position
from biscef_plots.physics.satellites import svid_of

VERSION, POSITION = "RINEX VERSION / TYPE", "APPROX POSITION XYZ"
TYPES_2, TYPES_3 = "# / TYPES OF OBSERV", "SYS / # / OBS TYPES"
_CHANNELS, _SCALES, _ANTENNA = "GLONASS SLOT / FRQ #", "SYS / SCALE FACTOR", "ANT # / TYPE"
STRENGTH_UNIT = "SIGNAL STRENGTH UNIT"
FIRST, LAST = "TIME OF FIRST OBS", "TIME OF LAST OBS"
LABELS = Labels(VERSION, LAST, STRENGTH_UNIT, TYPES_2, TYPES_3, _CHANNELS, _SCALES, _ANTENNA)
SYSTEMS = "GRECJ"  # the systems that are read; they have two carriers and a supported orbit
_MOST_LINES, _MOST_TYPES = 20_000, 200
_LONG_NAME = re.compile(r"(\w{4})(\d\d)([A-Z]{3})(?:[_.]|$)")
_SHORT_NAME = re.compile(r"(\w{4})\d{3}\w(\d\d)?\.\d\d[od]", re.IGNORECASE)
# Version 2.12 has a letter in place of the band for L1 C/A, L1C, L2C and GLONASS's L2 C/A.
_CIVIL_OF_2_12 = {"A": "1C", "B": "1X", "C": "2X", "D": "2C"}

Types = dict[str, list[str]]  # by system, such as {"G": ["C1C", "L1C"]}


def take_header(lines: Lines) -> Header:
    """Return the header at the start of `lines`, and remove the header's lines from `lines`."""
    while True:
        ends = (n for n, line in enumerate(lines.waiting) if END_OF_HEADER.encode() in line[40:])
        if (end := next(ends, None)) is not None:
            header = rinex_style.read_header(lines.text(0, end + 1), LABELS)
            lines.use(header.end)
            return header
        if len(lines.waiting) > _MOST_LINES or not lines.more():
            raise lines.error(len(lines.waiting), f"the file ends before {END_OF_HEADER}")


def version_of(header: Header) -> float:
    """Return the RINEX version. Raise a `DataError` unless it is 2.x, 3.x or 4.x."""
    numbers = header.numbers(VERSION, 1)
    if numbers is None:
        raise header.text.error(0, f"the line {VERSION} is damaged")
    if not 2 <= numbers[0] < 5:
        cause = f"this is RINEX {numbers[0]:g}; versions 2 to 4 can be read"
        raise header.text.error(header.records[VERSION][0][0], cause)
    return numbers[0]


def types_of(header: Header, version: float, flaws: Flaws | None = None) -> Types:
    """Return each system's observation types, with the names of RINEX 3.04 where they are known.

    If `flaws` is given, a wrong number of types is logged in it.
    """
    if TYPES_2 in header.records:  # one list serves all systems
        index = header.records[TYPES_2][0][0]
        words = " ".join(content for _, content in header.records[TYPES_2]).split()
        lists = dict.fromkeys(SYSTEMS, _listed_types(header, index, words, flaws))
    else:
        found: dict[str, tuple[int, list[str]]] = {}
        words = []
        for index, content in header.records.get(TYPES_3, []):
            if re.match(r"[A-Z] ", content):
                words = []
                found[content[0]] = index, words
            words += content[1:].split()
        lists = {letter: _listed_types(header, *each, flaws) for letter, each in found.items()}
    return {letter: _renamed(letter, types, version) for letter, types in lists.items()}


def _listed_types(header: Header, index: int, words: list[str], flaws: Flaws | None) -> list[str]:
    """Return the types in `words`, whose first word is the announced number of types.

    If a whole line of types seems to be lost, its types are added as "??", to keep their columns.
    """
    count, *types = words or ["0"]
    announced = int(count) if re.fullmatch("[0-9]{1,3}", count) else 0
    if max(announced, len(types)) > _MOST_TYPES:
        raise header.text.error(index, f"more than {_MOST_TYPES} types")
    if announced != len(types) and flaws:
        cause = f"{count} types are announced and {len(types)} listed; the listed ones are read"
        flaws.add(HEADER, header.text.numbers[index], cause)
    # A full line of RINEX 2 lists nine types.
    is_line_lost = announced > len(types) and len(types) % 9 == 0
    return types + ["??"] * (announced - len(types)) * is_line_lost


def _renamed(letter: str, types: list[str], version: float) -> list[str]:
    """Return the types with the names of RINEX 2.12, and of BeiDou's B1I, brought up to date."""
    # In a file that has the letters of version 2.12, the bands 1 and 2 mean the P codes.
    if any(name[1:] in _CIVIL_OF_2_12 for name in types):
        signals = _CIVIL_OF_2_12 | {"1": "1P", "2": "2P"}
        types = [name[0] + signals.get(name[1:], name[1:]) for name in types]
    if letter != "C":
        return types
    # BeiDou's band 1 was B1I, until version 3.04 gave it to B1C, which has no I or Q.
    renamed = []
    for name in types:
        as_band_2 = f"{name[0]}2{name[2:]}"
        is_b1i = name[1:2] == "1" and (version < 3.04 or name[2:] in ("I", "Q"))
        renamed.append(as_band_2 if is_b1i and as_band_2 not in types else name)
    return renamed


def scales_of(header: Header) -> dict[tuple[str, str], float]:
    """Return the factor that stored values were multiplied by, by system and observation type."""
    version = version_of(header)
    types = types_of(header, version)
    scales: dict[tuple[str, str], float] = {}
    letter, factor = "", 1.0
    for index, content in header.records.get(_SCALES, []):
        names = content[10:].split()
        if content[:1].strip():
            letter = content[0]
            factor = header.text.number(index, content[1:6], "the scale factor") or 1
            names = names or types.get(letter, [])
        scales |= {(letter, name): factor for name in _renamed(letter, names, version)}
    return scales


def channels_of(header: Header) -> dict[int, float]:
    """Return the GLONASS frequency channels that the header lists, by SVID."""
    text = " ".join(content for _, content in header.records.get(_CHANNELS, []))
    pairs = re.findall(r"(R[ \d]\d) +(-?\d\d?)", text)
    return {svid_of(code): float(channel) for code, channel in pairs}


def _long_name(header: Header) -> re.Match[str] | None:
    """Match a station's long name, such as TRO100NOR, in the marker's name or the file's name."""
    marker = header.content("MARKER NAME").strip().upper()
    return _LONG_NAME.match(marker) or _LONG_NAME.match(Path(header.text.source).name)


def monument_of(header: Header) -> str:
    """Return the two digits of the station's long name, or "" if there is no long name.

    The digits, such as 00 in TRO100NOR, number the station's monument (antenna mount) and receiver.
    """
    long_name = _long_name(header)
    return long_name[2] if long_name else ""


def without_damaged_position(header: Header, flaws: Flaws) -> Header:
    """Return the header without its position if that is not three numbers, and log the flaw."""
    try:
        header.numbers(POSITION, 3)
    except DataError:
        index, _ = header.records[POSITION][0]
        flaws.add(HEADER, header.text.numbers[index], "the position is not three numbers")
        return replace(header, records={k: v for k, v in header.records.items() if k != POSITION})
    return header


def station_of(header: Header) -> Receiver:
    """Return the receiver, with a four-character code if the marker or file name has one."""
    receiver = rinex_style.receiver_of(header)
    file_name = Path(header.text.source).name
    long_name = _long_name(header)
    standard_name = long_name or _SHORT_NAME.match(file_name)
    code = receiver.code
    if len(code) != 4 and standard_name:
        code = standard_name[1]
    details: Details = {
        "ReceiverFWVersion": header.content("REC # / TYPE / VERS")[40:].strip(),
        "AntennaType": " ".join(header.content(_ANTENNA)[20:40].split()),
        "Country": long_name[3] if long_name else "",
        "PhaseHighPassFilterType": "none",
        "PhaseHighPassFilterFreqCutoff": 0.0,
    }
    if receiver.position and (xyz := header.numbers(POSITION, 3)):
        details[COORDINATES] = tuple(xyz)
    return with_details(replace(receiver, code=code.upper() if len(code) == 4 else code), details)


def site_of(header: Header, receiver: Receiver, given: Position | None) -> Floats | None:
    """Return the antenna's geocentric position in metres, or None if it is unknown.

    The latitude and longitude that the user has `given` take precedence over the header.
    """
    if given:
        return geocentric_position(*given)
    if receiver.position is None:
        return None
    xyz = header.numbers(POSITION, 3)
    return np.array(xyz) if xyz else geocentric_position(*receiver.position)
