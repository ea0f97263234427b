"""Reader of ISMR, the CSV that Septentrio's sbf2ismr and NovAtel's GSV4004B parser write.

Each row is one record, and starts with the GPS week, the time of week and the SVID. A file without
a header has the columns of `SEPTENTRIO` or `NOVATEL`. Exports with a header may have the columns
in any order.
"""

import contextlib
import itertools
import re
from dataclasses import replace
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Times
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.records import Records, with_doubtful_tec
from biscef_plots.data.variables import ANGLES
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import Content, code_in_name
from biscef_plots.formats.common.flaws import read_sound_lines
from biscef_plots.formats.common.format import Glance, Head, RecordFormat, Wanted, containing
from biscef_plots.formats.common.record_tables import (
    in_single_precision,
    members_of,
    svids_in_columns,
    variables_in,
    with_only,
)
from biscef_plots.formats.common.sheets import (
    Sheet,
    fields_of,
    first_line_that,
    plain_sheet,
    read_sheet,
    sheet_without_header,
    without_empty_rows,
)
from biscef_plots.formats.common.text import DamagedRowsError, Text, check_line_count, to_number
from biscef_plots.formats.common.titles import (
    RECEIVER_TITLES,
    SATELLITE_TITLES,
    SYSTEM_TITLES,
    title_key,
    variable_titled,
)
from biscef_plots.physics.satellites import clean_svids
from biscef_plots.physics.times import utc_from_gps_week

_OF_A_SIGNAL = (
    *("AvgCN0s#", "S4uncors#", "S4cors#", "Phi01s#", "Phi03s#", "Phi10s#", "Phi30s#", "Phi60s#"),
    *("AvgCCDs#", "SigmaCCDs#"),
)
_OF_A_FURTHER_SIGNAL = (*_OF_A_SIGNAL, "lockts#", "SIs#", "SInums#", "ps#")
SEPTENTRIO = (
    *("GPSWeek", "TOW", "SVID", "Sept_Rxstate", "Azimuth", "Elevation"),
    *(name.replace("#", "1") for name in _OF_A_SIGNAL),
    *("TEC45", "dTEC6045", "TEC30", "dTEC4530", "TEC15", "dTEC3015", "TECtow", "dTEC15tow"),
    *("lockts1", "Sept_sbf2ismrversion", "lockTEC", "CN0TEC", "SIs1", "SInums1", "ps1"),
    *(name.replace("#", "2") for name in _OF_A_FURTHER_SIGNAL),
    *(name.replace("#", "3") for name in _OF_A_FURTHER_SIGNAL),
    *("Ts1", "Ts2", "Ts3"),
)
NOVATEL = (*SEPTENTRIO[:25], "ChannelStatus", "lockTEC", "CN0TEC")

_EXPECTED_EXTRAS = ("timeutc", "filename")  # redundant columns of exports, which are ignored
_KEYS = ("GPSWeek", "TOW", "SVID")
_WEEK_AND_SECOND = re.compile(rb" *(\d{3,4}), *(\d{1,6}(?:\.\d+)?)")
# A line, and the lines after it that have the same first two fields.
_RUN_OF_LINES = re.compile(rb"([^,\n]*,?[^,\n]*).*\n?(?:\1,.*\n?)*+")
_ROW_END = re.compile(r"[-+.,\d\sna]+", re.IGNORECASE)  # numbers and "nan", and no title


def read_ismr(content: Content, wanted: Wanted) -> Records:
    """Return the records of an ISMR file, with the requested variables."""
    data = content.data if wanted.since is None else _lines_since(content.data, wanted.since)
    if (sheet := plain_sheet(content.source, data)) is not None:
        with contextlib.suppress(DamagedRowsError):
            return _records_in(content, wanted, _titled_by_place(sheet))
    return read_sound_lines(
        content.source, data, lambda text: _records_in(content, wanted, _sheet_of(text))
    )


def _records_in(content: Content, wanted: Wanted, whole: Sheet) -> Records:
    sheet = with_only(wanted.member, whole)
    used = sheet.places_of(*_EXPECTED_EXTRAS, *SYSTEM_TITLES, *RECEIVER_TITLES)
    _check_needed(sheet, used)
    system = sheet.place_of(*SYSTEM_TITLES)

    def is_needed(name: str) -> bool:
        """`wanted` notes each variable that it is asked about, and the SVID is no variable."""
        return name == "SVID" or wanted.wants(name) or name in _KEYS

    columns = variables_in(
        sheet,
        used,
        is_needed=is_needed,
        has_bare_numbers=system is None,
    )
    _check_keys(sheet.text, columns)
    numbers = columns.pop("SVID")
    records = Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(wanted.member or code_in_name(content.source)),
        time=utc_from_gps_week(columns["GPSWeek"], columns["TOW"]),
        svid=clean_svids(numbers) if system is None else _svids(sheet, system),
        columns=in_single_precision({n: each for n, each in columns.items() if wanted.wants(n)}),
        s4="corrected",
        has_negative_tec=True,
        is_member=bool(wanted.member),
    )
    return with_doubtful_tec(records)


def _sheet_of(text: Text) -> Sheet:
    """Return the table with its own titles, or else with those that the columns' places give.

    Other lines above the data, such as a caption, are dropped.
    """
    text = without_empty_rows(text)
    first, delimiter = first_line_that(_is_row, text.lines) or (len(text.lines), ",")
    width = len(fields_of(text.lines[first], delimiter)) if first < len(text.lines) else 3

    def may_be_header(titles: list[str]) -> bool:
        """A caption has few known titles, and leaves most of the columns empty."""
        known = sum(variable_titled(title) is not None for title in titles)
        return known >= 3 or sum(map(bool, titles)) >= max(width - 1, 3)

    for test in (_is_header, may_be_header):
        if first and (sheet := read_sheet(text, test, within=first)) is not None:
            return sheet

    fragments = [n for n in range(first) if _ROW_END.fullmatch(text.lines[n])]
    text.check_rows(dict.fromkeys(fragments, "this is only the end of a row"))
    rows = text.only(range(first, len(text.lines)))
    return _titled_by_place(sheet_without_header(rows, delimiter, len(SEPTENTRIO)))


def _titled_by_place(sheet: Sheet) -> Sheet:
    """Return a table without a header with the titles that its columns' places give."""
    width = max(len(sheet.titles), len(_KEYS))
    further = [f"column {place + 1}" for place in range(len(SEPTENTRIO), width)]
    titles = [*(NOVATEL if _is_novatel(sheet) else SEPTENTRIO), *further][:width]
    return replace(sheet, titles=titles, units=[""] * width)


def _is_header(titles: list[str]) -> bool:
    return set(_KEYS) <= set(map(variable_titled, titles))


def _is_row(fields: list[str]) -> bool:
    """Return whether a line is a row of data, or the start of a row that was cut off."""
    is_number = [to_number(field.replace(",", ".")) is not None for field in fields]
    is_cut_off = len(fields) in (2, 3) and all(is_number[:-1]) and (is_number[-1] or not fields[-1])
    return sum(is_number) >= 3 or is_cut_off


def _is_novatel(sheet: Sheet) -> bool:
    """Return whether the rows are from a GSV4004B.

    That receiver writes a status of eight hexadecimal digits where Septentrio has a version number.
    """
    if len(sheet.titles) != len(NOVATEL):
        return False
    statuses = sheet.words(NOVATEL.index("ChannelStatus"))[:3]
    return any(re.fullmatch(r"(0x)?[0-9a-f]{7,8}", each.lower()) for each in statuses)


def _check_needed(sheet: Sheet, used: list[int]) -> None:
    """Raise a `DataError` if a required column is missing. The columns `used` are no variables."""
    titles = [title for place, title in enumerate(sheet.titles) if title and place not in used]
    names = list(map(variable_titled, titles))
    unknown = [title for title, name in zip(titles, names, strict=True) if name is None]
    # Angles are optional. But if some titles are unknown, the angles may be among those columns.
    needed = [*_KEYS, *ANGLES] if unknown else _KEYS
    if absent := " or ".join(name for name in needed if name not in names):
        cause = f"there is no column for {absent}"
        if unknown:
            cause += f"; these titles are not known: {', '.join(unknown)}. Retitle the right ones"
        raise DataError(f"{sheet.text.source}: {cause}")


def _svids(sheet: Sheet, system: int) -> Ints:
    """Return each row's SVID, in a table whose column `system` gives each row's constellation."""
    place = list(map(variable_titled, sheet.titles)).index("SVID")
    key = title_key(sheet.titles[place])
    are_svids = key == "svid" or key not in SATELLITE_TITLES  # or Septentrio's long title
    return svids_in_columns(
        sheet.text, sheet.words(place), sheet.words(system), are_svids=are_svids
    )


def glance_at_ismr(content: Content) -> Glance | None:
    """Return the file's receiver and times, without parsing the other columns.

    Return None unless every line starts with a week and a time of week.
    """
    check_line_count(content.source, content.data)
    found = _runs_of(content.data)
    if found is None:
        return None
    times, _ = found
    receiver = Receiver(code_in_name(content.source))
    return Glance(receiver, times, can_be_joined=content.data.endswith(b"\n"))


def starts_with_row(head: Head) -> bool:
    """Return whether a file starts with a week, a time of week and an SVID. Only ISMR does."""
    return bool(re.match(_WEEK_AND_SECOND.pattern + rb", *\d{1,3},", head.data))


def _runs_of(data: bytes) -> tuple[Times, list[re.Match[bytes]]] | None:
    """Return each run of lines that start with one time, and those times.

    Return None if a line does not start with a time, or if it ends in a carriage return alone.
    """
    runs = [run for run in _RUN_OF_LINES.finditer(data) if run[1].strip()]
    starts = [_WEEK_AND_SECOND.fullmatch(run[1]) for run in runs]
    if not all(starts) or re.search(rb"\r(?!\r*\n)", data):
        return None
    week, second = np.array([each.groups() for each in starts if each], float).reshape(-1, 2).T
    return utc_from_gps_week(week, second), runs


def _lines_since(data: bytes, since: np.datetime64) -> bytes:
    """Return the lines from `since` on, or all the data if a line does not start with a time."""
    found = _runs_of(data)
    if found is None:
        return data
    times, runs = found
    recent = itertools.compress(runs, times >= since)
    return b"".join(run[0] for run in recent)


def _check_keys(text: Text, table: dict[str, Floats]) -> None:
    """Raise a `DamagedRowsError` for the rows without a valid week, time of week or SVID.

    The week and the SVID must be whole numbers: a week of 2.358 is 2358 with a thousands separator.
    """
    for name in _KEYS:
        values = table[name]
        # The limit is the number of seconds in a week. Weeks and SVIDs are far below it.
        is_valid = (values >= 0) & (values <= 604_800)
        if name != "TOW":
            is_valid &= values == np.round(values)
        damaged = np.flatnonzero(~is_valid).tolist()
        text.check_rows({n: f"the {name} is {values[n]:g}, which is impossible" for n in damaged})


# A row that starts with week, time of week and SVID, or a header that names the SVID.
_SIGNATURE = (
    r"^[ \"]*(\d{4}-[\d :T-]+\"?[,;\t][ \"]*)?\d{3,4}([.,]0+)?[ \"]*[,;\t][ \"]*\d{1,6}([.,]\d+)?"
    r"[ \"]*[,;\t][ \"]*\d{1,3}([.,]0+)?[ \"]*[,;\t]"
    r"|(^|[,;\t])[ \"]*(svid|prn)[ \"]*([,;\t]|$)"
)
FORMAT: RecordFormat = RecordFormat(
    "ISMR",
    "an ISMR file of scintillation records",
    containing(_SIGNATURE),
    read_ismr,
    suffixes="ismr",
    names_its_receiver=False,
    glance=glance_at_ismr,
    members=partial(members_of, _is_header),
)
