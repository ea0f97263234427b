"""The exports of NovAtel's GPStation-6, which have a row for each signal."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Strings
from biscef_plots.errors import DataError, warn
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    SVID_COUNT,
    constellation_letter,
    constellation_letters,
    svid_of,
)
from biscef_plots.physics.times import utc_from_gps_week
from biscef_plots.readers.common.content import Content, code_in_name
from biscef_plots.readers.common.delimited import header_key, without_empty_rows
from biscef_plots.readers.common.format import RecordFormat, Request, containing
from biscef_plots.readers.common.ismr_columns import SYSTEM_TITLES
from biscef_plots.readers.common.record_tables import (
    Sheet,
    header_among,
    sheet_below,
    without_fills,
)
from biscef_plots.readers.common.sound_lines import read_sound_lines
from biscef_plots.readers.common.text import Text
from biscef_plots.readers.common.word_tables import within
from biscef_plots.receivers import Receiver
from biscef_plots.tables.records import Records
from biscef_plots.variables import is_sigma_phi, lookup

# By system and SigType: BiScEF's number of the signal, and its name. The better of two is first.
_SIGNALS = {
    "G": {1: (1, "L1CA"), 5: (2, "L2C"), 6: (2, "L2P"), 4: (2, "L2Y"), 7: (3, "L5")},
    "R": {1: (1, "L1CA"), 3: (2, "L2CA"), 4: (2, "L2P")},
    "E": {1: (1, "E1"), 2: (2, "E5a"), 3: (3, "E5b")},
}
# The system ends the name. A ".GPS" before it is only the ending of the receiver's own log.
_SYSTEM_IN_NAME = re.compile(
    r"[_ -](?:([GRE])(\d{1,2})|(gps|glo|gal)(?:nass|ileo)?)(?=(?:\.[a-z]\w*)*$)", re.IGNORECASE
)
_LETTERS = {"gps": "G", "glo": "R", "gal": "E"}
# A week, its day and perhaps an hour. Only after REDOBS is that sure not to be a date.
_WEEK_IN_NAME = re.compile(r"(?<![^_. -])([12]\d{3})_([0-6])(?:_\d\d)?(?=[_.])")
_STATED_WEEK = re.compile(
    r"(?<![a-z])week(?: ?(?:number|no))?[\W_]{0,9}(\d{4})(?![\d-])", re.IGNORECASE
)
_SETTLED_AFTER = 240  # seconds of lock, before which sigma-phi is absurd
_WEEK = 604_800
_TITLE_LINES = 40


def _is_header(titles: list[str]) -> bool:
    return "sigtype" in map(header_key, titles)


def read_gpstation(content: Content, request: Request) -> Records:
    """A record for each satellite and epoch."""
    return read_sound_lines(content.source, content.data, partial(_records_in, content, request))


def _records_in(content: Content, request: Request, whole: Text) -> Records:
    text = without_empty_rows(whole)
    found = header_among(text.lines[:_TITLE_LINES], _is_header)
    if found is None:
        raise DataError(f"{content.source}: there is no header with a column SigType")
    sheet = sheet_below(text, *found)
    preamble = "\n".join(whole.lines[: whole.numbers.index(text.numbers[found[0]])])
    seconds, svid = _gps_seconds(sheet, preamble), _svids(sheet)
    keys = ("gpstow", "tow", "gpsweek", "week", "prn", "freq", "sigtype", *SYSTEM_TITLES)
    stored = sheet.variables(list(map(sheet.place_of, keys)))
    for name in filter(is_sigma_phi, stored):
        stored[name][stored.get("lockts1", np.inf) < _SETTLED_AFTER] = np.nan
    stored = without_fills(content.source, stored)
    records, record = np.unique(
        np.round(1000 * seconds).astype(np.int64) * SVID_COUNT + svid, return_inverse=True
    )
    signal, names = _signals(sheet, svid)
    slots = (4 * record + signal)[signal > 0]
    if repeats := len(slots) - len(np.unique(slots)):
        warn(f"{content.source}: {repeats:,} row(s) repeat an epoch and signal; the last is used")
    columns: dict[str, Floats] = {}
    for name, values in stored.items():
        for number in sorted(set(signal.tolist()) - {0}, reverse=True):
            own_name = lookup(name).family.replace("#", str(number)) or name
            column = columns.setdefault(own_name, np.full(len(records), np.nan, np.float32))
            column[record[signal == number]] = values[signal == number]
    week, time_of_week = np.divmod(records // SVID_COUNT / 1000, _WEEK)
    columns |= {"GPSWeek": week, "TOW": time_of_week}
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(_code(content.source), model="NovAtel GPStation-6", signal_names=names),
        time=utc_from_gps_week(week, time_of_week),
        svid=(records % SVID_COUNT).astype(np.int16),
        columns={name: values for name, values in columns.items() if request.wants(name)},
        s4="corrected",
        has_negative_tec=True,
    )


def _whole_column(sheet: Sheet, most: float, *keys: str) -> Floats | None:
    place = sheet.place_of(*keys)
    if place is None:
        return None
    numbers = sheet.numbers(place)
    blank_rows = np.flatnonzero(np.isnan(numbers)).tolist()
    sheet.text.check_rows(dict.fromkeys(blank_rows, f"{sheet.titles[place]} is blank"))
    return within(sheet.text, numbers, 0, most, sheet.titles[place])


def _gps_seconds(sheet: Sheet, preamble: str) -> Floats:
    source = sheet.text.source
    seconds = _whole_column(sheet, _WEEK, "gpstow", "tow")
    if seconds is None:
        raise DataError(f"{source}: there is no column GPS TOW")
    week = _whole_column(sheet, 9999, "gpsweek", "week")
    if week is None:
        week = _week(source, preamble, seconds)
    return week * _WEEK + seconds


def _week(source: str, preamble: str, seconds: Floats) -> Floats:
    """A file that runs past the week's end starts again at 0."""
    name = Path(source).name
    if stated := _STATED_WEEK.search(preamble) or _STATED_WEEK.search(name):
        return np.where(seconds < seconds[:1] - _WEEK / 2, 1.0, 0.0) + int(stated[1])
    if named := _WEEK_IN_NAME.search(name):
        days_later = (seconds / 86_400 - int(named[2])) % 7
        if name.upper().startswith("REDOBS") or (days_later < 1.01).all():
            return np.where(seconds < 86_400 * int(named[2]) - _WEEK / 2, 1.0, 0.0) + int(named[1])
    raise DataError(
        f"{source}: the GPS week is neither in its name nor above its header; add a first line "
        "such as 'Week: 2119'"
    )


def _svids(sheet: Sheet) -> Ints:
    source = sheet.text.source
    named = list(_SYSTEM_IN_NAME.finditer(Path(source).name))[-1:]
    numbers = _whole_column(sheet, 255, "prn")
    if numbers is None and named and named[0][2]:
        numbers = np.full(len(sheet.fields[0]), float(named[0][2]))
    if numbers is None:
        raise DataError(f"{source}: there is no column PRN")
    letters = _letters(sheet, named[0] if named else None)
    slots = np.where((letters == "R") & (numbers > 37), numbers - 37, numbers)  # NovAtel adds 37
    codes, index = np.unique(
        np.char.add(letters, slots.astype(int).astype(str)), return_inverse=True
    )
    return np.array(list(map(svid_of, codes.tolist())), np.int16)[index]


def _letters(sheet: Sheet, named: re.Match[str] | None) -> Strings:
    place = sheet.place_of(*SYSTEM_TITLES)
    if place is not None:
        letters = [constellation_letter(word) or "" for word in sheet.fields[place]]
        if all(letters):
            return np.array(letters, str)
    if named is None or (place is not None and len(set(sheet.fields[place])) > 1):
        raise DataError(
            f"{sheet.text.source}: its system is not known; export each of GPS, GLONASS and "
            "Galileo by itself, with a name that ends in _gps, _glo or _gal"
        )
    letter = named[1].upper() if named[1] else _LETTERS[named[3].lower()]
    return np.full(len(sheet.fields[0]), letter)


def _signals(sheet: Sheet, svid: Ints) -> tuple[Ints, tuple[tuple[int, str, str], ...]]:
    """Each row's signal, or 0 if it is left out, and the signals' names."""
    kind, letters = _whole_column(sheet, 99, "sigtype"), constellation_letters(svid)
    signal = np.zeros(len(svid), int)
    names: dict[tuple[int, str], str] = {}
    for letter, table in _SIGNALS.items():
        for number, (own, name) in table.items():
            is_free: Mask = ~np.isin(svid, svid[signal == own])
            if (rows := (letters == letter) & (kind == number) & is_free).any():
                signal[rows] = own
                names[own, letter] = name[:2] if (own, letter) in names else name
    if (is_left := (signal == 0) & (letters != "")).any():
        kinds = dict.fromkeys(zip(letters[is_left], np.asarray(kind)[is_left], strict=True))
        listed = ", ".join(f"{number:g} of {CONSTELLATIONS[letter]}" for letter, number in kinds)
        warn(
            f"{sheet.text.source}: left out {is_left.sum():,} rows of SigType {listed}, since "
            "BiScEF's three signals are others"
        )
    return signal, tuple(sorted((own, letter, name) for (own, letter), name in names.items()))


def _code(source: str) -> str:
    """RX1 of REDOBS_2119_6_00_RX1.GPS_G1.csv, or else the start of the name."""
    name = re.sub(r"^REDOBS_?", "", Path(source).name, flags=re.IGNORECASE)
    rest = _SYSTEM_IN_NAME.sub("", _WEEK_IN_NAME.sub("", name)).lstrip("_ -")
    return "GPS6" if rest.startswith(".") else code_in_name(rest)


FORMAT: RecordFormat = RecordFormat(
    "GPStation-6",
    "a GPStation-6 export of scintillation records",
    containing(r'[,;\t][ "]*Sig ?Type[ "]*[,;\t]'),
    read_gpstation,
    names_its_receiver=False,
)
