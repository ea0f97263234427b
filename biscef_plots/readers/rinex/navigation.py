"""Broadcast orbits from navigation files."""

import contextlib
import datetime as dt
import re

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Times
from biscef_plots.physics.orbits import ELEMENT_NAMES, ELEMENTS, STATES, Orbits
from biscef_plots.physics.satellites import svid_of
from biscef_plots.physics.times import GPS_EPOCH, SECOND, TIME_TYPE, gps_seconds, to_utc
from biscef_plots.readers.common import rinex_style
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import Format, containing
from biscef_plots.readers.common.text import Text, split_lines, to_number
from biscef_plots.readers.rinex.header import LABELS, SYSTEMS, VERSION, version_of

_FIELD = 19
_FIRST_LINE = re.compile(
    r"([A-Z]?)([ \d]\d) +(\d{1,4} +\d\d? +\d\d? +\d\d? +\d\d? +\d\d?(?:\.\d)?)(?=[ +-])"
)
_USED_MESSAGES = re.compile(r"> EPH \S+ +(LNAV|INAV|FNAV|D1|D2|FDMA) *$")
_SYSTEMS_OF_VERSION_2 = {"G": "R", "E": "E", "L": "E", "J": "J", "H": "S"}  # by the file's type
_TIME_SYSTEMS = {"R": "GLO", "C": "BDT"}
_WEEK = 604_800


def read_navigation(content: Content) -> Orbits:
    """The orbits of the systems that we read. A record that is cut off is left out."""
    text = split_lines(content.source, content.data)
    header = rinex_style.read_header(text, LABELS)
    indent = 3 if version_of(header) < 3 else 4
    kind = header.content(VERSION)[20:21].upper()
    found = _first_lines(text, header.end, _SYSTEMS_OF_VERSION_2.get(kind, "G"))
    parts = []
    for letter in SYSTEMS:
        own = [(index, match) for system, index, match in found if system == letter]
        if own:
            parts.append(_orbits(text, letter, own, indent))
    return Orbits.joined(parts)


def _first_lines(text: Text, start: int, implied: str) -> list[tuple[str, int, re.Match[str]]]:
    """The system, the index and the match of each whole record's first line."""
    found = []
    index, is_used = start, True
    while index < len(text.lines):
        line = text.lines[index]
        match = _FIRST_LINE.match(line)
        if line.startswith(">"):
            is_used = bool(_USED_MESSAGES.match(line))
        elif match and is_used:
            letter = match[1] or implied
            last = index + (3 if letter in "RS" else 5)
            if last >= len(text.lines) or (text.may_be_cut(last) and len(text.lines[last]) < 79):
                text.warn_of_cut("its orbit")
                break
            found.append((letter, index, match))
        elif is_used and line[:3].strip() and not text.may_be_cut(index):
            raise text.error(index, "a satellite and an epoch should be here")
        index += 1
    return found


def _orbits(
    text: Text, letter: str, records: list[tuple[int, re.Match[str]]], indent: int
) -> Orbits:
    indices = np.array([index for index, _ in records])
    svid = [svid_of(f"{letter}{match[2].strip()}") for _, match in records]
    stamps = [rinex_style.epoch_milliseconds(text, n, match[3].split()) for n, match in records]
    epochs = np.array(stamps).astype(TIME_TYPE)
    time = gps_seconds(to_utc(epochs, _TIME_SYSTEMS.get(letter, "GPS")))
    table = np.zeros(len(records), STATES if letter == "R" else ELEMENTS)
    table["svid"] = svid
    if letter == "R":
        numbers = _numbers(text, indices, indent, 0, 12).reshape(-1, 3, 4)
        for place, name in enumerate(("position", "velocity", "pull")):
            table[name] = 1000 * numbers[:, :, place]
        channel = numbers[:, 1, 3]
        table["channel"] = np.where(channel > 127, channel - 256, channel)  # stored as a byte
        table["time"] = time
        return Orbits(np.empty(0, ELEMENTS), table)
    for name, column in zip(ELEMENT_NAMES, _numbers(text, indices, indent, 1, 17).T, strict=True):
        table[name] = column
    # The epoch is the clock's. The orbit's is near it, and given in the system's own week.
    second_of_week = (epochs - GPS_EPOCH) / SECOND % _WEEK
    table["time"] = time + (table["toe"] - second_of_week + _WEEK / 2) % _WEEK - _WEEK / 2
    return Orbits(table, np.empty(0, STATES))


def _numbers(text: Text, indices: Ints, indent: int, first: int, stop: int) -> Floats:
    """By record, these of the fields that follow its first line, four to a line."""
    columns = []
    for place in range(first, stop):
        start = indent + place % 4 * _FIELD
        lines = indices + 1 + place // 4
        words = [text.lines[n][start : start + _FIELD].upper().replace("D", "E") for n in lines]
        numbers = np.array([to_number(word.strip() or "0") for word in words], float)
        for bad in np.flatnonzero(~np.isfinite(numbers))[:1]:
            raise text.error(lines[bad], f"{words[bad].strip()!r} is not a number")
        columns.append(numbers)
    return np.column_stack(columns)


def days_in(head: str) -> Times:
    """The days of the records in the first part of a file."""
    days = []
    for match in filter(
        None, map(_FIRST_LINE.match, head.partition("END OF HEADER")[2].split("\n"))
    ):
        year, month, day = map(int, match[3].split()[:3])

        with contextlib.suppress(ValueError):
            days.append(dt.date(rinex_style.full_year(year), month, day))
    return np.array(days, "datetime64[D]")


FORMAT = Format(
    "RINEX navigation",
    "a RINEX file of orbits",
    containing(r"^ *\d\.?\d* +[NGHELJ].*RINEX *VERS(ION)? *[/ ] *TYPE"),
)
