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
from biscef_plots.formats.common.flaws import read_sound_lines
from biscef_plots.formats.common.format import Head, RecordFormat, Wanted
from biscef_plots.formats.common.record_tables import (
    in_single_precision,
    is_code,
    members_of,
    receiver_codes,
    svids_in_columns,
    variables_in,
    with_only,
    without_fills,
)
from biscef_plots.formats.common.sheets import (
    Sheet,
    header_in,
    read_sheet,
)
from biscef_plots.formats.common.text import Text
from biscef_plots.formats.common.time_columns import time_columns, times_of
from biscef_plots.formats.common.titles import (
    RECEIVER_TITLES,
    SATELLITE_TITLES,
    SYSTEM_TITLES,
    title_key,
    variable_titled,
)
from biscef_plots.physics.satellites import (
    constellation_letters,
    svid_of,
)
from biscef_plots.physics.times import TIME_TYPE, to_utc

# A word in the title of a column that may hold the time of day.
_TIME_WORD = re.compile(r"(?<![a-z])(\w*time|hours?|min(ute)?s?|sec(ond)?s?|utc?|lt|tow)(?![a-z])")
_GPS_TIME_TITLES = ("time_utc", "dt")  # of the ISMR Query Tool, and of eSWua


def _is_header(titles: list[str]) -> bool:
    if not any(title_key(title) in SATELLITE_TITLES for title in titles):
        return False
    has_values = bool(set(map(variable_titled, titles)) - {None, "SVID"})
    return has_values and bool(time_columns(titles))


def _is_utc_table(head: Head) -> bool:
    """Return whether a file is a table of this format.

    A table that also has a GPS week and a time of week is ISMR, unless its satellites are given as
    codes such as G05.
    """
    found = header_in(head, _is_header)
    if found is None:
        return False
    titles, first_row = found
    names = set(map(variable_titled, titles))
    return not {"GPSWeek", "TOW"} <= names or any(map(svid_of, first_row))


def read_utc_table(content: Content, wanted: Wanted) -> Records:
    """Return the table's records, with the requested variables."""
    records = read_sound_lines(content.source, content.data, partial(_records_in, content, wanted))
    return with_doubtful_tec(records)


def _records_in(content: Content, wanted: Wanted, text: Text) -> Records:
    sheet = read_sheet(text, _is_header)
    if sheet is None:
        raise DataError(f"{content.source}: there is no header with a time and a satellite")
    sheet = with_only(wanted.member, sheet)
    time, time_places = _times(sheet)
    keys = (*SATELLITE_TITLES, *SYSTEM_TITLES, *RECEIVER_TITLES, "unixtime")
    has_bare_numbers = not (_code_places(sheet) or sheet.places_of(*SYSTEM_TITLES))
    columns = variables_in(
        sheet, [*time_places, *sheet.places_of(*keys)], has_bare_numbers=has_bare_numbers
    )
    columns = without_fills(content.source, in_single_precision(columns))
    # In a file of several receivers, `wanted.member` is the code of the receiver to read.
    if wanted.member:  # an empty column belongs to other receivers
        columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    # An S4 that is the signal's only one is used as it is, unless its title calls it total.
    plain = {variable_titled(title, plain_s4="S4s") for title in sheet.titles}
    for n in SIGNALS:
        of_signal = columns.keys() & {f"S4uncors{n}", f"S4cors{n}", f"S4s{n}"}
        if of_signal == {f"S4uncors{n}"} and f"S4uncors{n}" not in plain:
            columns[f"S4s{n}"] = columns.pop(f"S4uncors{n}")
    code = next(filter(None, receiver_codes(sheet)), "")
    receiver = Receiver(
        wanted.member or code or code_in_name(content.source), _take_position(columns)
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


def _times(sheet: Sheet) -> tuple[Times, list[int]]:
    """Return each row's UTC time, and the indices of the columns that went into it."""
    places = time_columns(sheet.titles)
    if not len(sheet):
        return np.empty(0, TIME_TYPE), list(places.values())
    time, parts = times_of(sheet)
    has_minutes = "minute" in parts or any(":" in sheet.words(places[each])[0] for each in parts)
    if not has_minutes and (time == time.astype("datetime64[h]")).all():
        _check_no_time_column_is_ignored(sheet, list(places.values()))
    if _is_in_gps_time(sheet):
        time = to_utc(time, "GPS")
    return time, [places[part] for part in parts]


def _is_in_gps_time(sheet: Sheet) -> bool:
    """Return whether the table is an export whose times are GPS time, in spite of their title."""
    if not any({title, "svid"} <= set(sheet.titles) for title in _GPS_TIME_TITLES):
        return False
    return sheet.words(sheet.titles.index("svid"))[0].isdigit()


def _check_no_time_column_is_ignored(sheet: Sheet, known: list[int]) -> None:
    """Raise a `DataError` if an unknown column looks like a part of the time.

    This check is for tables whose times are all whole hours or days.
    """
    for place, title in enumerate(sheet.titles):
        if place in known or variable_titled(title) not in (None, "TOW"):
            continue
        if _TIME_WORD.search(title.lower()) or re.match(r"\d\d?:\d\d", sheet.words(place)[0]):
            raise DataError(
                f"{sheet.text.source}: {title!r} looks like a part of the time, which is not "
                "known; give UTC in a column time, in hour, minute and second, or in sod"
            )


def _svids(sheet: Sheet) -> Ints:
    """Return each row's SVID.

    A column of codes is preferred to a column of numbers. Several satellite columns must agree.
    """
    places = sheet.places_of(*SATELLITE_TITLES)
    svid_places = sheet.places_of("svid")
    first = [*_code_places(sheet), *svid_places, *places][0]
    system = sheet.place_of(*SYSTEM_TITLES)
    systems = None if system is None else sheet.words(system)
    svids = svids_in_columns(
        sheet.text, sheet.words(first), systems, are_svids=first in svid_places
    )
    letters = constellation_letters(svids).tolist()
    for place in set(places) - {first}:
        other = svids_in_columns(sheet.text, sheet.words(place), letters, are_svids=True)
        differing = np.flatnonzero((other != svids) & (other > 0) & (svids > 0)).tolist()
        cause = f"{sheet.titles[first]} and {sheet.titles[place]} name different satellites"
        sheet.text.check_rows(dict.fromkeys(differing, cause))
    return svids


def _code_places(sheet: Sheet) -> list[int]:
    """Return the columns that give the satellites as codes, such as G05."""
    places = sheet.places_of(*SATELLITE_TITLES)
    return [place for place in places if any(map(is_code, sheet.words(place)[:100]))]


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
