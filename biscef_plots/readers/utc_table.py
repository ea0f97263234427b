"""Any table of records with a UTC time and a satellite's code, such as our own `to_pandas`."""

import re
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Times
from biscef_plots.errors import DataError, OptionError
from biscef_plots.physics.satellites import clean_svids, constellation_letter, svid_of
from biscef_plots.physics.times import TIME_TYPE, to_utc
from biscef_plots.readers.common.content import Content, code_in_name
from biscef_plots.readers.common.delimited import fields_of, header_key, without_empty_rows
from biscef_plots.readers.common.format import Head, RecordFormat, Request
from biscef_plots.readers.common.ismr_columns import SYSTEM_TITLES, column_named
from biscef_plots.readers.common.record_tables import (
    Sheet,
    header_among,
    sheet_below,
    without_fills,
)
from biscef_plots.readers.common.series_tables import time_columns, times_of
from biscef_plots.readers.common.sound_lines import read_sound_lines
from biscef_plots.readers.common.text import Text
from biscef_plots.receivers import Position, Receiver, checked_position
from biscef_plots.tables.records import Records
from biscef_plots.variables import SIGNALS

_SATELLITE_TITLES = ("satellite", "prn", "sat", "satid", "sv", "svid")
_RECEIVER_TITLES = ("receiver", "station", "site")
_BY_PRN = {f"S{100 + n}": f"S{n}" for n in range(20, 59)} | {
    f"J{192 + n}": f"J{n}" for n in range(1, 11)
}
_TITLE_LINES = 10  # that may stand above the header


def _is_header(titles: list[str]) -> bool:
    if not any(header_key(title) in _SATELLITE_TITLES for title in titles):
        return False
    has_values = bool(set(map(column_named, titles)) - {None, "SVID"})
    return has_values and bool(time_columns(titles))


def _is_utc_table(head: Head) -> bool:
    """With a week and its second, it is ISMR unless its satellites have codes."""
    lines = [line for line in head.text.splitlines() if line.strip(",; \t") and line[0] != "#"]
    found = header_among(lines[:_TITLE_LINES], _is_header)
    if found is None:
        return False
    index, delimiter = found
    names = set(map(column_named, fields_of(lines[index], delimiter)))
    first_row = fields_of("".join(lines[index + 1 : index + 2]), delimiter)
    return not {"GPSWeek", "TOW"} <= names or any(map(svid_of, first_row))


def read_utc_table(content: Content, request: Request) -> Records:
    """Read the wanted columns, or all."""
    return read_sound_lines(content.source, content.data, partial(_records_in, content, request))


def _records_in(content: Content, request: Request, whole: Text) -> Records:
    text = without_empty_rows(whole)
    found = header_among(text.lines[:_TITLE_LINES], _is_header)
    if found is None:
        raise DataError(f"{content.source}: there is no header with a time and a satellite")
    sheet = sheet_below(text, *found)
    time, of_time = _times(sheet)
    keys = (*_SATELLITE_TITLES, *SYSTEM_TITLES, *_RECEIVER_TITLES, "unixtime")
    columns = sheet.variables([*of_time, *map(sheet.place_of, keys)])
    columns = without_fills(content.source, columns)
    of_s4 = [title.lower() for title in sheet.titles if "s4" in title.lower()]
    is_plain = not any(re.search("tot|raw|uncor", title) for title in of_s4)
    for n in SIGNALS if is_plain else ():  # a lone, plain S4 is what its producer wants used
        if columns.keys() & {f"S4uncors{n}", f"S4cors{n}", f"S4s{n}"} == {f"S4uncors{n}"}:
            columns[f"S4s{n}"] = columns.pop(f"S4uncors{n}")
    receiver = Receiver(_code(sheet) or code_in_name(content.source), _take_position(columns))
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=receiver,
        time=time,
        svid=_svids(sheet),
        columns={name: values for name, values in columns.items() if request.wants(name)},
        s4="corrected",
        has_negative_tec=True,
    )


def _times(sheet: Sheet) -> tuple[Times, list[int]]:
    places = time_columns(sheet.titles)
    if not sheet.fields[0]:
        return np.empty(0, TIME_TYPE), list(places.values())
    time, parts = times_of(sheet.text, {part: list(sheet.fields[n]) for part, n in places.items()})
    # The ISMR Query Tool writes GPS time under this title.
    if {"time_utc", "svid"} <= set(sheet.titles) and sheet.fields[sheet.titles.index("svid")][
        0
    ].isdigit():
        time = to_utc(time, "GPS")
    return time, [places[part] for part in parts]


def _svids(sheet: Sheet) -> Ints:
    place, system = sheet.place_of(*_SATELLITE_TITLES), sheet.place_of(*SYSTEM_TITLES)
    assert place is not None
    words = sheet.words(place)
    is_number = np.char.isdigit(words)
    if header_key(sheet.titles[place]) == "svid" and 2 * is_number.sum() >= len(words):
        return clean_svids(sheet.numbers(place))
    if system is not None and is_number.any():
        letters = [constellation_letter(name) or "" for name in sheet.fields[system]]
        words = np.where(is_number, np.char.add(letters, words), words)
    distinct, index = np.unique(words, return_inverse=True)
    odd = [word for word in distinct.tolist() if not re.fullmatch(r"([A-Za-z] ?\d{1,3})?", word)]
    advice = "is no satellite's code, such as G05; or title the column SVID"
    odd_rows = np.flatnonzero(np.isin(words, odd)).tolist()
    sheet.text.check_rows({n: f"{str(words[n])!r} {advice}" for n in odd_rows})
    codes = [_BY_PRN.get(word, word) for word in distinct.tolist()]
    return np.array(list(map(svid_of, codes)), np.int16)[index]


def _code(sheet: Sheet) -> str:
    place = sheet.place_of(*_RECEIVER_TITLES)
    codes = [] if place is None else list(dict.fromkeys(sheet.fields[place]))
    if len(codes) > 1:
        raise DataError(
            f"{sheet.text.source}: it holds {len(codes)} receivers, such as {codes[0]} and "
            f"{codes[1]}; write a file for each, or use Observations.from_columns"
        )
    return "".join(codes)


def _take_position(columns: dict[str, Floats]) -> Position | None:
    """A place that never changes is the receiver's, and no pierce point."""
    places = [columns.get(name, np.empty(0)) for name in ("Latitude", "Longitude")]
    if not all(len(each) > 1 and (each == each[0]).all() for each in places):
        return None
    if all(np.ptp(columns.get(name, 0)) == 0 for name in ("Azimuth", "Elevation")):
        return None
    del columns["Latitude"], columns["Longitude"]
    try:
        return checked_position((round(float(places[0][0]), 5), round(float(places[1][0]), 5)))
    except OptionError:
        return None


FORMAT: RecordFormat = RecordFormat(
    "CSV",
    "a table of scintillation records",
    _is_utc_table,
    read_utc_table,
    names_its_receiver=False,
)
