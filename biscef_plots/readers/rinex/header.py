"""What an observation file's header says."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.physics.geometry import geocentric_position
from biscef_plots.physics.satellites import svid_of
from biscef_plots.readers.common import rinex_style
from biscef_plots.readers.common.rinex_style import END_OF_HEADER, Header, Labels
from biscef_plots.readers.rinex.lines import Lines
from biscef_plots.receivers import Details, Position, Receiver, with_details

VERSION = "RINEX VERSION / TYPE"
TYPES_2, TYPES_3 = "# / TYPES OF OBSERV", "SYS / # / OBS TYPES"
_CHANNELS, _SCALES, _ANTENNA = "GLONASS SLOT / FRQ #", "SYS / SCALE FACTOR", "ANT # / TYPE"
FIRST, LAST = "TIME OF FIRST OBS", "TIME OF LAST OBS"
LABELS = Labels(VERSION, LAST, TYPES_2, TYPES_3, _CHANNELS, _SCALES, _ANTENNA)
SYSTEMS = "GRECJ"  # those that we have two carriers and an orbit for
_MOST_LINES, _MOST_TYPES = 20_000, 200
_LONG_NAME = re.compile(r"(\w{4})\d\d([A-Z]{3})(?:_|$)")
_SHORT_NAME = re.compile(r"(\w{4})\d{3}\w(\d\d)?\.\d\d[od]", re.IGNORECASE)

Types = dict[str, list[str]]  # by system, such as {"G": ["C1C", "L1C"]}


def take_header(lines: Lines) -> Header:
    """Read the header off the start of the lines."""
    while True:
        ends = (n for n, line in enumerate(lines.waiting) if END_OF_HEADER.encode() in line[40:])
        if (end := next(ends, None)) is not None:
            header = rinex_style.read_header(lines.text(0, end + 1), LABELS)
            lines.use(header.end)
            return header
        if len(lines.waiting) > _MOST_LINES or not lines.more():
            raise lines.error(len(lines.waiting), f"the file ends before {END_OF_HEADER}")


def version_of(header: Header) -> float:
    """The version, if it is one that we read."""
    numbers = header.numbers(VERSION, 1)
    if numbers is None:
        raise header.text.error(0, f"the line {VERSION} is damaged")
    if not 2 <= numbers[0] < 5:
        cause = f"this is RINEX {numbers[0]:g}; versions 2 to 4 can be read"
        raise header.text.error(header.records[VERSION][0][0], cause)
    return numbers[0]


def types_of(header: Header) -> Types:
    """The lists of observation types. In version 2, one list serves all systems."""
    if TYPES_2 in header.records:
        index = header.records[TYPES_2][0][0]
        words = " ".join(content for _, content in header.records[TYPES_2]).split()
        return dict.fromkeys(SYSTEMS, _counted(header, index, words))
    lists: dict[str, tuple[int, list[str]]] = {}
    words = []
    for index, content in header.records.get(TYPES_3, []):
        if re.match(r"[A-Z] ", content):
            words = []
            lists[content[0]] = index, words
        words += content[1:].split()
    return {letter: _counted(header, *found) for letter, found in lists.items()}


def _counted(header: Header, index: int, words: list[str]) -> list[str]:
    count, *types = words or ["0"]
    if header.text.number(index, count, "the number of types") != len(types):
        raise header.text.error(index, f"{count} types are announced, {len(types)} listed")
    if len(types) > _MOST_TYPES:
        raise header.text.error(index, f"more than {_MOST_TYPES} types")
    return types


def scales_of(header: Header, types: Types) -> dict[tuple[str, str], float]:
    """By system and type, the factor that stored values have been multiplied by."""
    scales: dict[tuple[str, str], float] = {}
    letter, factor = "", 1.0
    for index, content in header.records.get(_SCALES, []):
        names = content[10:].split()
        if content[:1].strip():
            letter = content[0]
            factor = header.text.number(index, content[1:6], "the scale factor") or 1
            names = names or types.get(letter, [])
        scales |= {(letter, name): factor for name in names}
    return scales


def channels_of(header: Header) -> dict[int, float]:
    """GLONASS frequency channels by SVID."""
    text = " ".join(content for _, content in header.records.get(_CHANNELS, []))
    pairs = re.findall(r"(R[ \d]\d) +(-?\d\d?)", text)
    return {svid_of(code): float(channel) for code, channel in pairs}


def station_of(header: Header) -> Receiver:
    """The receiver, under its four-letter code if the marker's or the file's name has one."""
    receiver = rinex_style.receiver_of(header)
    file_name = Path(header.text.source).name
    long_name = _LONG_NAME.match(receiver.code.upper()) or _LONG_NAME.match(file_name)
    standard_name = long_name or _SHORT_NAME.match(file_name)
    code = receiver.code
    if len(code) != 4 and standard_name:
        code = standard_name[1]
    details: Details = {
        "ReceiverFWVersion": header.content("REC # / TYPE / VERS")[40:].strip(),
        "AntennaType": " ".join(header.content(_ANTENNA)[20:40].split()),
        "Country": long_name[2] if long_name else "",
        "PhaseHighPassFilterType": "none",
        "PhaseHighPassFilterFreqCutoff": 0.0,
    }
    return with_details(replace(receiver, code=code.upper() if len(code) == 4 else code), details)


def site_of(header: Header, receiver: Receiver, given: Position | None) -> Floats | None:
    """The antenna's geocentric position: from the user's latitude and longitude, or the header."""
    if given:
        return geocentric_position(*given)
    if receiver.position is None:
        return None
    xyz = header.numbers("APPROX POSITION XYZ", 3)
    return np.array(xyz) if xyz else geocentric_position(*receiver.position)
