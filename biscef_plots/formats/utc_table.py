"""Reader of any CSV table of records that has a UTC time and a satellite in each row.

An example is a table from `to_pandas` that was saved as CSV.
"""

import re
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Times
from biscef_plots.data.receivers import Position, Receiver, checked_position
from biscef_plots.data.records import Records, with_doubtful_tec
from biscef_plots.data.variables import SIGNALS
from biscef_plots.errors import DataError, OptionError
from biscef_plots.formats.common.content import Content, code_in_name
from biscef_plots.formats.common.delimited import BLANKS, fields_of, header_key, without_empty_rows
from biscef_plots.formats.common.format import Head, RecordFormat, Wanted
from biscef_plots.formats.common.ismr_columns import column_named
from biscef_plots.formats.common.members import RECEIVER_TITLES, members_of, with_only
from biscef_plots.formats.common.record_tables import (
    Sheet,
    header_among,
    sheet_below,
    without_fills,
)
from biscef_plots.formats.common.satellite_columns import SYSTEM_TITLES, is_code, svids_in_columns
from biscef_plots.formats.common.sound_lines import read_sound_lines
from biscef_plots.formats.common.text import Text
from biscef_plots.formats.common.time_columns import time_columns, times_of
from biscef_plots.physics.satellites import (
    constellation_letters,
    svid_of,
)
from biscef_plots.physics.times import TIME_TYPE, to_utc

_SATELLITE_TITLES = ("satellite", "prn", "sat", "satid", "sv", "svid")
# A word in the title of a column that may hold the time of day.
_TIME_WORD = re.compile(r"(?<![a-z])(\w*time|hours?|min(ute)?s?|sec(ond)?s?|utc?|lt|tow)(?![a-z])")
_GPS_TIME_TITLES = ("time_utc", "dt")  # of the ISMR Query Tool, and of eSWua
_TITLE_LINES = 10  # the header must be within this many lines


def _is_header(titles: list[str]) -> bool:
    if not any(header_key(title) in _SATELLITE_TITLES for title in titles):
        return False
    has_values = bool(set(map(column_named, titles)) - {None, "SVID"})
    return has_values and bool(time_columns(titles))


def _is_utc_table(head: Head) -> bool:
    """Return whether a file is a table of this format.

    A table that also has a GPS week and a time of week is ISMR, unless its satellites are given as
    codes such as G05.
    """
    lines = [line for line in head.text.splitlines() if line.strip(",; \t") and line[0] != "#"]
    found = header_among(lines[:_TITLE_LINES], _is_header)
    if found is None:
        return False
    index, delimiter = found
    names = set(map(column_named, fields_of(lines[index], delimiter)))
    first_row = fields_of("".join(lines[index + 1 : index + 2]), delimiter)
    return not {"GPSWeek", "TOW"} <= names or any(map(svid_of, first_row))


def read_utc_table(content: Content, wanted: Wanted) -> Records:
    """Return the table's records, with the requested variables."""
    records = read_sound_lines(content.source, content.data, partial(_records_in, content, wanted))
    return with_doubtful_tec(records)


def _records_in(content: Content, wanted: Wanted, file_text: Text) -> Records:
    text = with_only(wanted.member, without_empty_rows(file_text), _is_header)
    found = header_among(text.lines[:_TITLE_LINES], _is_header)
    if found is None:
        raise DataError(f"{content.source}: there is no header with a time and a satellite")
    sheet = sheet_below(text, *found)  # the table's titles and fields
    time, time_places = _times(sheet)
    keys = (*_SATELLITE_TITLES, *SYSTEM_TITLES, *RECEIVER_TITLES, "unixtime")
    columns = sheet.variables([*time_places, *sheet.places_of(*keys)])
    columns = without_fills(content.source, columns)
    # In a file of several receivers, `wanted.member` is the code of the receiver to read.
    if wanted.member:  # an empty column belongs to other receivers
        columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    # An S4 without a correction is used as it is, unless a title calls it total or uncorrected.
    s4_titles = [title.lower() for title in sheet.titles if "s4" in title.lower()]
    is_plain = not any(re.search("tot|raw|uncor", title) for title in s4_titles)
    for n in SIGNALS if is_plain else ():
        if columns.keys() & {f"S4uncors{n}", f"S4cors{n}", f"S4s{n}"} == {f"S4uncors{n}"}:
            columns[f"S4s{n}"] = columns.pop(f"S4uncors{n}")
    receiver = Receiver(
        wanted.member or _receiver_code(sheet) or code_in_name(content.source),
        _take_position(columns),
    )
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=receiver,
        time=time,
        svid=_svids(sheet),
        columns={name: values for name, values in columns.items() if wanted.wants(name)},
        s4="corrected",
        has_negative_tec=True,
        is_member=bool(wanted.member),
    )


def _receiver_code(sheet: Sheet) -> str:
    """Return the receiver's code in a table of one receiver, or "" if no column gives it."""
    place = sheet.place_of(*RECEIVER_TITLES)
    codes = () if place is None else sheet.fields[place]
    return next(filter(None, codes), "")


def _times(sheet: Sheet) -> tuple[Times, list[int]]:
    """Return each row's UTC time, and the indices of the columns that went into it."""
    places = time_columns(sheet.titles)
    if not sheet.fields[0]:
        return np.empty(0, TIME_TYPE), list(places.values())
    time, parts = times_of(sheet.text, {part: sheet.fields[n] for part, n in places.items()})
    has_minutes = "minute" in parts or any(":" in sheet.fields[places[each]][0] for each in parts)
    if not has_minutes and (time == time.astype("datetime64[h]")).all():
        _check_no_time_column_is_ignored(sheet, list(places.values()))
    if _is_in_gps_time(sheet):
        time = to_utc(time, "GPS")
    return time, [places[part] for part in parts]


def _is_in_gps_time(sheet: Sheet) -> bool:
    """Return whether the table is an export whose times are GPS time, in spite of their title."""
    if not any({title, "svid"} <= set(sheet.titles) for title in _GPS_TIME_TITLES):
        return False
    return sheet.fields[sheet.titles.index("svid")][0].isdigit()


def _check_no_time_column_is_ignored(sheet: Sheet, known: list[int]) -> None:
    """Raise a `DataError` if an unknown column looks like a part of the time.

    This check is for tables whose times are all whole hours or days.
    """
    for place, (title, fields) in enumerate(zip(sheet.titles, sheet.fields, strict=False)):
        if place in known or column_named(title) not in (None, "TOW"):
            continue
        if _TIME_WORD.search(title.lower()) or re.match(r"\d\d?:\d\d", fields[0]):
            raise DataError(
                f"{sheet.text.source}: {title!r} looks like a part of the time, which is not "
                "known; give UTC in a column time, in hour, minute and second, or in sod"
            )


def _svids(sheet: Sheet) -> Ints:
    """Return each row's SVID.

    A column of codes is preferred to a column of numbers. Several satellite columns must agree.
    """
    places = sheet.places_of(*_SATELLITE_TITLES)
    svid_places = sheet.places_of("svid")
    code_places = [place for place in places if any(map(is_code, sheet.fields[place][:100]))]
    first = [*code_places, *svid_places, *places][0]
    system = sheet.place_of(*SYSTEM_TITLES)
    systems = None if system is None else sheet.fields[system]
    if system is None and not code_places:
        _check_no_words_beside_numbers(sheet)
    svids = svids_in_columns(
        sheet.text, sheet.fields[first], systems, are_svids=first in svid_places
    )
    letters = constellation_letters(svids).tolist()
    for place in set(places) - {first}:
        other = svids_in_columns(sheet.text, sheet.fields[place], letters, are_svids=True)
        differing = np.flatnonzero((other != svids) & (other > 0) & (svids > 0)).tolist()
        cause = f"{sheet.titles[first]} and {sheet.titles[place]} name different satellites"
        sheet.text.check_rows(dict.fromkeys(differing, cause))
    return svids


def _check_no_words_beside_numbers(sheet: Sheet) -> None:
    """Raise a `DataError` for an unknown column of words that may name each row's constellation."""
    for title, fields in zip(sheet.titles, sheet.fields, strict=False):
        words = {each for each in fields if each.isalpha() and each.lower() not in (*BLANKS, "nan")}
        if words and header_key(title) not in RECEIVER_TITLES and column_named(title) is None:
            raise DataError(
                f"{sheet.text.source}: the satellites are bare numbers, and {title!r} holds words "
                f"such as {min(words)!r}; title it System if it names their constellation, and "
                "else "
                "delete it"
            )


def _take_position(columns: dict[str, Floats]) -> Position | None:
    """Remove a constant Latitude and Longitude from `columns`, and return them as a position.

    A place that stays fixed while the angles change is the receiver's, and not a pierce point.
    Return None if there is no such place, or if it is not a valid position.
    """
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
    members=partial(members_of, _is_header),
)
