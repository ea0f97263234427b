"""ISMR, the CSV that Septentrio's sbf2ismr writes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.errors import warn
from biscef_plots.physics.satellites import clean_svids
from biscef_plots.physics.times import utc_from_gps_week
from biscef_plots.readers.common.content import Content, stem_of
from biscef_plots.readers.common.delimited import (
    delimiter_of,
    fields_of,
    header_key,
    without_empty_rows,
)
from biscef_plots.readers.common.format import RecordFormat, Request, containing
from biscef_plots.readers.common.text import Text, split_lines, to_number
from biscef_plots.receivers import Receiver
from biscef_plots.tables.records import Records

# Each column's BiScEF name, and its name in the header of an ISMR Query Tool export.
_FURTHER_SIGNAL = (
    "AvgCN0s#:avg_cn0_@ S4uncors#:s4_@ S4cors#:s4_correction_@ Phi01s#:phi01_@ Phi03s#:phi03_@ "
    "Phi10s#:phi10_@ Phi30s#:phi30_@ Phi60s#:phi60_@ AvgCCDs#:avgccd_@ SigmaCCDs#:sigmaccd_@ "
    "lockts#:locktime_@ SIs#:si_@ SInums#:numerator_si_@ ps#:p_@ "
)
_LAYOUT = (
    "GPSWeek:wn TOW:tow SVID:svid Sept_Rxstate:sbf_block Azimuth:azim Elevation:elev "
    "AvgCN0s1:avg_cn0_l1 S4uncors1:s4 S4cors1:s4_correction Phi01s1:phi01l1 Phi03s1:phi03l1 "
    "Phi10s1:phi10l1 Phi30s1:phi30l1 Phi60s1:phi60l1 AvgCCDs1:avgccd_l1 SigmaCCDs1:sigmaccd_l1 "
    "TEC45:tec_45 dTEC6045:dtec_6045 TEC30:tec_30 dTEC4530:dtec_4530 TEC15:tec_15 "
    "dTEC3015:dtec_3015 TECtow:tec dTEC15tow:dtec_15tow lockts1:locktime_l1 "
    "Sept_sbf2ismrversion:sbf2ismr_version lockTEC:f2nd_tec_locktime CN0TEC:f2nd_tec_cn0 "
    "SIs1:si_l1 SInums1:numerator_si_l1 ps1:p_l1 "
    + _FURTHER_SIGNAL.replace("#", "2").replace("@", "l2")
    + _FURTHER_SIGNAL.replace("#", "3").replace("@", "l5")
    + "Ts1:t_l1 Ts2:t_l2 Ts3:t_l5"
)
_PAIRS = [entry.split(":") for entry in _LAYOUT.split()]
_NAMES = [name for name, _ in _PAIRS]
_NAME_OF_KEY = {header_key(spelling): pair[0] for pair in _PAIRS for spelling in pair} | {
    "week": "GPSWeek",
    "gpsweeknumber": "GPSWeek",
    "timeofweek": "TOW",
    "gpstimeofweek": "TOW",
    "rxstate": "Sept_Rxstate",
}
_EXPECTED_EXTRAS = {"", "timeutc", "filename"}
_KEYS = _NAMES[:3]
_STATE = "Sept_Rxstate"
_BLANKS = {"", "na", "n/a", "#n/a", "null", "none"}


def read_ismr(content: Content, request: Request) -> Records:
    """Read the wanted columns, or all. Damage in any column is an error."""
    text = without_empty_rows(split_lines(content.source, content.data))
    delimiter = delimiter_of(text)
    header, text = _split_header(text, delimiter)
    if delimiter != "," or any('"' in line for line in text.lines):
        rows = (fields_of(line, delimiter) for line in text.lines)
        text = replace(text, lines=[",".join(f.replace(",", ".") for f in row) for row in rows])
    text, width = _with_equal_rows(text, header)
    places = _places(text, header, width)
    numeric = {name: place for name, place in places.items() if name != _STATE}
    table = dict(zip(numeric, _parse(text, numeric).T, strict=True))
    _check_keys(text, table)
    with np.errstate(over="ignore"):
        columns: dict[str, Floats] = {
            name: values.astype(np.float32)
            for name, values in table.items()
            if name != "SVID" and request.wants(name)
        }
    if _STATE in places:
        states = _receiver_states(text, places[_STATE])
        if request.wants(_STATE):
            columns[_STATE] = states
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(_code_from_name(content.source)),
        time=utc_from_gps_week(table["GPSWeek"], table["TOW"]),
        svid=clean_svids(table["SVID"]),
        columns=columns,
    )


def _check_keys(text: Text, table: dict[str, Floats]) -> None:
    """Every row needs its time and satellite. A week of 2.358 is 2358 with a separator."""
    for name, values in ((name, table[name]) for name in _KEYS):
        is_sound = (
            (values >= 0) & (values <= 604_800) & ((values == np.round(values)) | (name == "TOW"))
        )
        for index in np.flatnonzero(~is_sound)[:1]:
            raise text.error(index, f"the {name} is {values[index]:g}, which is impossible")


def _code_from_name(source: str) -> str:
    """Four characters of a name like PRU1305C or PRU1_any; else the name up to its date."""
    stem = stem_of(Path(source))
    start = re.match(r"[A-Za-z0-9]{4}(?=\d{3}|[^A-Za-z0-9]|$)|.+?(?=[_ -]?\d{6}|\.|$)", stem)
    return start[0] if start else stem


def _split_header(text: Text, delimiter: str) -> tuple[list[str], Text]:
    """The header's fields, if there is one, and the rows of data below it and any title."""
    header: list[str] = []
    header_line, start = None, 0
    for line in text.lines:
        fields = fields_of(line, delimiter)
        if sum(to_number(field.replace(",", ".")) is not None for field in fields) >= 3:
            break
        if sum(map(bool, fields)) >= 4 and _known_names(fields) >= _known_names(header):
            header, header_line = fields, line
        start += 1
    # Files that were concatenated repeat their header.
    keep = [i for i in range(start, len(text.lines)) if text.lines[i] != header_line]
    lines, numbers = [text.lines[i] for i in keep], [text.numbers[i] for i in keep]
    return header, replace(text, lines=lines, numbers=numbers)


def _known_names(fields: list[str]) -> int:
    return sum(header_key(field) in _NAME_OF_KEY for field in fields)


def _with_equal_rows(text: Text, header: list[str]) -> tuple[Text, int]:
    """The rows without a cut-off last one, and their number of fields, which must not vary."""
    widths = np.array([line.count(",") + 1 for line in text.lines], int)
    complete = widths[:-1] if text.is_unterminated else widths
    if len(complete):
        width = int(np.bincount(complete).argmax())
    else:
        width = max([len(header) - header[-1:].count(""), *widths])
    if len(widths) and text.is_unterminated and (widths[-1] < width or _ends_short(text.lines)):
        text.warn_of_cut()
        text = replace(text, lines=text.lines[:-1], is_unterminated=False)
    for index in np.flatnonzero(widths[: len(text.lines)] != width)[:1]:
        raise text.error(index, f"{widths[index]} fields, where the other rows have {width}")
    return text, width


def _ends_short(lines: list[str]) -> bool:
    """Whether the very last field is an unfinished copy of those that end the rows before."""
    *others, last = (line.rpartition(",")[2].strip().lower() for line in lines[-200:])
    if not others or last in others or last == "nan":
        return False
    if to_number(last) is None:
        return last in ("", "-", "n", "na")
    decimals = {len(other.partition(".")[2]) for other in others if other != "nan"}
    is_fixed = len(decimals) == 1 and any(other.endswith("0") for other in others)
    return is_fixed and len(last.partition(".")[2]) < min(decimals)


def _places(text: Text, header: list[str], width: int) -> dict[str, int]:
    """The field number of each variable: by the header's names, else by sbf2ismr's order."""
    if text.lines and all(line.rstrip().endswith(",") for line in text.lines):
        width -= not any(header[width - 1 :])  # a delimiter at the end starts no column
    named = {_NAME_OF_KEY[k]: n for n, k in enumerate(map(header_key, header)) if k in _NAME_OF_KEY}
    shift = named.get("SVID", 2) - 2
    in_order = {name: n + shift for n, name in enumerate(_NAMES) if 0 <= n + shift < width}
    if any(header[width:]):
        raise text.error(0, f"{width} fields, where the header has {len(header)}")
    if any(in_order.get(name) != place for name, place in named.items()):
        places = named
    else:
        extras = {n for n, name in enumerate(header) if header_key(name) in _EXPECTED_EXTRAS}
        places = {name: place for name, place in in_order.items() if place not in extras}
    if absent := [name for name in _KEYS if name not in places]:
        raise text.error(0, f"there is no column for {' and '.join(absent)}")
    titles = header + [f"column {n + 1}" for n in range(len(header), width)]
    unknown = [n for n in range(width) if n not in places.values()]
    if left := [titles[n] for n in unknown if header_key(titles[n]) not in _EXPECTED_EXTRAS]:
        warn(f"{text.source}: left out columns that ISMR does not define: {', '.join(left)}")
    return places


def _parse(text: Text, places: dict[str, int]) -> Floats:
    if not text.lines:
        return np.empty((0, len(places)))
    try:
        return np.loadtxt(
            text.lines, delimiter=",", usecols=list(places.values()), ndmin=2, comments=None
        )
    except ValueError:
        # Blank fields or damage: go field by field, to fill the one and to locate the other.
        return np.array([_parse_row(text, index, places) for index in range(len(text.lines))])


def _parse_row(text: Text, index: int, places: dict[str, int]) -> list[float]:
    fields = text.lines[index].split(",")
    values = []
    for name, place in places.items():
        value = to_number(fields[place])
        if value is None and fields[place].strip().lower() not in _BLANKS:
            field = fields[place].strip()
            raise text.error(index, f"field {place + 1} ({name}) is {field!r}, not a number")
        values.append(np.nan if value is None else value)
    return values


def _receiver_states(text: Text, place: int) -> Floats:
    """The state is hexadecimal throughout if any row has a hex digit or leading zeros."""
    fields = [line.split(",", place + 1)[place].strip().lower() for line in text.lines]
    spellings = set(fields) - _BLANKS - {"nan"}
    is_hex = any(re.fullmatch(r"0\d{7}|(0x)?[0-9a-f]*[a-fx][0-9a-f]*", each) for each in spellings)
    pattern = r"(0x)?[0-9a-f]{1,16}" if is_hex else r"-?[0-9]{1,20}(\.0*)?"
    for index in (i for i, each in enumerate(fields) if each in spellings):
        if not re.fullmatch(pattern, fields[index]):
            raise text.error(index, f"the receiver state is {fields[index]!r}, not a number")
    values = {each: int(each, 16) if is_hex else float(each) for each in spellings}
    return np.array([values.get(field, np.nan) for field in fields], float)


# A row that starts with week, time of week and SVID, or a header that names the SVID.
_SIGNATURE = (
    r"^[ \"]*(\d{4}-[\d :T-]+\"?[,;\t][ \"]*)?\d{3,4}([.,]0+)?[ \"]*[,;\t][ \"]*\d{1,6}([.,]\d+)?"
    r"[ \"]*[,;\t][ \"]*\d{1,3}([.,]0+)?[ \"]*[,;\t]"
    r"|(^|[,;\t])[ \"]*svid[ \"]*([,;\t]|$)"
)
FORMAT: RecordFormat = RecordFormat(
    "ISMR",
    "an ISMR file of scintillation records",
    containing(_SIGNATURE),
    read_ismr,
    suffixes="ismr",
    names_its_receiver=False,
)
