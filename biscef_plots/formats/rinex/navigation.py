"""Reader of RINEX navigation files, which hold the satellites' broadcast orbits.

A record's first line has the satellite and the epoch. Each further line has four numbers.
"""

import contextlib
import datetime as dt
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Times
from biscef_plots.errors import tell
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.flaws import ORBITS, Flaws
from biscef_plots.formats.common.format import Format, containing
from biscef_plots.formats.common.text import Text, split_lines, to_number
from biscef_plots.formats.rinex.header import LABELS, SYSTEMS, VERSION, version_of
from biscef_plots.physics.orbits import ELEMENT_NAMES, ELEMENTS, STATES, Orbits
from biscef_plots.physics.satellites import svid_of
from biscef_plots.physics.times import GPS_EPOCH, SECOND, TIME_TYPE, gps_seconds, to_utc

_FIELD = 19  # the width of a number, in characters
_HEALTH = 21  # the index of the health flag among the fields after the first line
_FIRST_LINE = re.compile(
    r"([A-Z]?)([ \d]\d) +(\d{1,4} +\d\d? +\d\d? +\d\d? +\d\d? +\d\d?(?:\.\d)?)(?=[ +-])"
)
_LABEL = re.compile(r"[A-Z][A-Z0-9 /,:#-]+")
_USED_MESSAGES = re.compile(r"> EPH \S+ +(LNAV|INAV|FNAV|D1|D2|FDMA) *$")
# RINEX 2 gives the system by a letter for the file's type, in which G means GLONASS and not GPS.
_SYSTEMS_OF_VERSION_2 = {"G": "R", "E": "E", "L": "E", "J": "J", "H": "S"}
_TIME_SYSTEMS = {"R": "GLO", "C": "BDT"}
_WEEK = 604_800


@dataclass(frozen=True)
class _Record:
    letter: str
    svid: int
    epoch: int  # milliseconds, in the time system of the satellite's constellation
    numbers: list[float]  # the fields that are used from the lines after the first


def read_navigation(content: Content) -> Orbits:
    """Return the file's orbits for the systems in `SYSTEMS`.

    A damaged orbit is left out, with a warning. If most orbits are damaged, a `DataError` is
    raised.
    """
    text = split_lines(content.source, content.data)
    header = rinex_style.read_header(text, LABELS)
    version_of(header)
    implied = _SYSTEMS_OF_VERSION_2.get(header.content(VERSION)[20:21].upper(), "G")
    flaws = Flaws.of_file(content.source)
    records = []
    for start, end in _used_blocks(text, header.end):
        try:
            records += _record_in(text.lines[start:end], implied)
        except _FlawError as flaw:
            offset, cause = flaw.args
            flaws.add(ORBITS, text.numbers[start + offset], cause)
    if flaws.counts[ORBITS] > len(records):
        raise flaws.refusal()
    for finding in flaws.findings():
        tell(finding)
    by_system = [[each for each in records if each.letter == letter] for letter in SYSTEMS]
    return Orbits.joined([_orbits(own) for own in by_system if own])


class _FlawError(Exception):
    """A damaged record. The arguments are the line's index within the record, and the cause."""


def _used_blocks(text: Text, start: int) -> Iterator[tuple[int, int]]:
    """Yield the start and end index of each record's lines. Lines after the first are indented.

    In RINEX 4, only the message types in `_USED_MESSAGES` are yielded.
    """
    begins = [n for n in range(start, len(text.lines)) if text.lines[n][:3].strip()]
    is_used = True
    for begin, end in itertools.pairwise([*begins, len(text.lines)]):
        line = text.lines[begin]
        if line.startswith(">"):
            is_used = bool(_USED_MESSAGES.match(line))
        # Skips the headers inside a file that was made by joining several files.
        elif is_used and not _LABEL.fullmatch(line[60:].strip()):
            yield begin, end


def _record_in(lines: list[str], implied: str) -> list[_Record]:
    """Return a list with the record in `lines`, or an empty list if its system is not read.

    `implied` is the system of a record that has no letter, as in RINEX 2.
    """
    match = _FIRST_LINE.match(lines[0])
    if match is None:
        raise _FlawError(0, "a satellite and an epoch should be here")
    letter = match[1] or implied
    if letter not in SYSTEMS:
        return []
    # A GLONASS record has at least 4 lines, and other records have 8. `places` has the indices of
    # the fields to read, counted from the start of the second line.
    least_lines, places = (4, range(12)) if letter == "R" else (8, [*range(17), _HEALTH])
    if len(lines) < least_lines or (letter == "R" and len(lines[3].rstrip()) < 60):
        raise _FlawError(len(lines) - 1, "the orbit is cut off")
    indent = 4 if match[1] else 3  # RINEX 2.12 also indents by four if it names the system
    rows = "".join(line[indent:].ljust(4 * _FIELD)[: 4 * _FIELD] for line in lines[1:least_lines])
    rows = rows.upper().replace("D", "E")
    words = [rows[_FIELD * place : _FIELD * (place + 1)].strip() or "0" for place in places]
    numbers = []
    for place, word in zip(places, words, strict=True):
        number = to_number(word)
        if number is None or not math.isfinite(number):
            raise _FlawError(1 + place // 4, f"{word!r} is not a number")
        numbers.append(number)

    epoch = rinex_style.milliseconds_of(match[3].split())
    if epoch is None:
        raise _FlawError(0, f"{match[3]!r} is not a date and time")
    return [_Record(letter, svid_of(f"{letter}{match[2].strip()}"), epoch, numbers)]


def _orbits(records: list[_Record]) -> Orbits:
    """Return the orbits for records that all belong to one system."""
    letter = records[0].letter
    epochs = np.array([each.epoch for each in records]).astype(TIME_TYPE)
    time = gps_seconds(to_utc(epochs, _TIME_SYSTEMS.get(letter, "GPS")))
    numbers = np.array([each.numbers for each in records])
    table = np.zeros(len(records), STATES if letter == "R" else ELEMENTS)
    table["svid"] = [each.svid for each in records]
    if letter == "R":
        # GLONASS gives these in km. The pull is the acceleration by the Sun and the Moon.
        by_axis = numbers.reshape(-1, 3, 4)
        for place, name in enumerate(("position", "velocity", "pull")):
            table[name] = 1000 * by_axis[:, :, place]
        health, channel, _ = by_axis[:, :, 3].T
        table["is_healthy"] = health == 0
        table["channel"] = np.where(channel > 127, channel - 256, channel)  # stored as a byte
        table["time"] = time
        return Orbits(np.empty(0, ELEMENTS), table)
    _, *elements, health = numbers.T
    for name, column in zip(ELEMENT_NAMES, elements, strict=True):
        table[name] = column
    table["is_healthy"] = health == 0
    # The record's epoch is the clock's reference time. The orbit's reference time, `toe`, is near
    # that epoch, and is given in seconds of the system's own week.
    second_of_week = (epochs - GPS_EPOCH) / SECOND % _WEEK
    table["time"] = time + (table["toe"] - second_of_week + _WEEK / 2) % _WEEK - _WEEK / 2
    return Orbits(table, np.empty(0, STATES))


def days_in(head: str) -> Times:
    """Return the date of each record in `head`, which is the first part of a navigation file."""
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
