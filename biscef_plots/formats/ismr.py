"""Reader of ISMR, the CSV that Septentrio's sbf2ismr and NovAtel's GSV4004B parser write.

Each row is one record, and starts with the GPS week, the time of week and the SVID. A file without
a header has the columns listed in `common.ismr_columns`. Exports with a header may have the columns
in any order.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Times
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.records import Records, with_doubtful_tec
from biscef_plots.data.variables import ANGLES, VARIABLES, standard_name
from biscef_plots.errors import DataError, warn
from biscef_plots.formats.common.content import Content, code_in_name
from biscef_plots.formats.common.delimited import (
    BLANKS,
    delimiter_of,
    fields_of,
    header_key,
    without_empty_rows,
)
from biscef_plots.formats.common.format import Glance, RecordFormat, Wanted, containing
from biscef_plots.formats.common.ismr_columns import (
    NOVATEL,
    SEPTENTRIO,
    STATUS_WORDS,
    column_named,
)
from biscef_plots.formats.common.members import RECEIVER_TITLES, members_of, with_only
from biscef_plots.formats.common.satellite_columns import SYSTEM_TITLES, svids_in_columns
from biscef_plots.formats.common.sound_lines import read_sound_lines
from biscef_plots.formats.common.text import Text, check_line_count, to_number
from biscef_plots.physics.satellites import clean_svids
from biscef_plots.physics.times import utc_from_gps_week

_EXPECTED_EXTRAS = {"timeutc", "filename"}  # redundant columns of exports, which are ignored
_KEYS = ("GPSWeek", "TOW", "SVID")
# Overlong rows count as a second layout, and not as damage, only from this number of rows on.
_LEAST_ROWS_OF_A_LAYOUT = 5
_LONGEST_QUOTE = 20  # characters of a damaged field, in a message
_WEEK_AND_SECOND = re.compile(rb" *(\d{3,4}), *(\d{1,6}(?:\.\d+)?)")
_ROW_END = re.compile(r"[-+.,\d\sna]+", re.IGNORECASE)  # numbers and "nan", and no title

_Places = dict[str, int]  # the index of each variable's field in a row


def read_ismr(content: Content, wanted: Wanted) -> Records:
    """Return the records of an ISMR file, with the requested variables.

    A line with a damaged field is left out, even if that field's variable is not requested.
    """
    data = content.data if wanted.since is None else _lines_since(content.data, wanted.since)
    records = read_sound_lines(content.source, data, partial(_records_in, content, wanted))
    return with_doubtful_tec(records)


def _records_in(content: Content, wanted: Wanted, file_text: Text) -> Records:
    # In a file of several receivers, `wanted.member` is the code of the receiver to read.
    # Bring the rows into one form: commas between the fields, decimal points, and equal widths.
    text = with_only(wanted.member, without_empty_rows(file_text), _is_header)
    delimiter = delimiter_of(text)
    header, text = _split_header(text, delimiter)
    if delimiter != "," or any('"' in line for line in text.lines):
        rows = (fields_of(line, delimiter) for line in text.lines)
        text = replace(text, lines=[",".join(f.replace(",", ".") for f in row) for row in rows])
    text, width = _with_equal_rows(text, header)
    # Identify the columns, and parse them.
    places = _places(text, header, width)
    numeric = {name: place for name, place in places.items() if name not in STATUS_WORDS}
    table = dict(zip(numeric, _parse(text, numeric).T, strict=True))
    _check_keys(text, table)
    with np.errstate(over="ignore"):
        columns: dict[str, Floats] = {name: each.astype(np.float32) for name, each in table.items()}
    for name in places.keys() & STATUS_WORDS:
        columns[name] = _status_words(text, places[name], is_novatel="ChannelStatus" in places)
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(wanted.member or code_in_name(content.source)),
        time=utc_from_gps_week(table["GPSWeek"], table["TOW"]),
        svid=_svids(text, header, places["SVID"], table["SVID"]),
        columns={name: columns[name] for name in places if name != "SVID" and wanted.wants(name)},
        s4="corrected",
        has_negative_tec=True,
        is_member=bool(wanted.member),
    )


def _is_header(titles: list[str]) -> bool:
    return set(_KEYS) <= set(map(column_named, titles))


def _svids(text: Text, header: list[str], place: int, numbers: Floats) -> Ints:
    """Return each row's SVID. The numbers are SVIDs, unless a column gives each row's system."""
    keys = list(map(header_key, header))
    system = next((n for n, key in enumerate(keys) if key in SYSTEM_TITLES), None)
    if system is None:
        return clean_svids(numbers)
    rows = [line.split(",") for line in text.lines]
    satellites, systems = ([row[n].strip() for row in rows] for n in (place, system))
    return svids_in_columns(text, satellites, systems, are_svids=keys[place].startswith("svid"))


def glance_at_ismr(content: Content) -> Glance | None:
    """Return the file's receiver and times, without parsing the other columns.

    Return None unless every line starts with a week and a time of week.
    """
    check_line_count(content.source, content.data)
    rows = _rows_by_time(content.data)
    if rows is None:
        return None
    return Glance(Receiver(code_in_name(content.source)), rows.times)


@dataclass(frozen=True)
class _TimedRows:
    """The lines of a file without a header, grouped by their week and time of week."""

    times: Times
    lines: list[list[bytes]]  # for each time


def _rows_by_time(data: bytes) -> _TimedRows | None:
    """Return the lines grouped by time, or None if a line does not start with a time."""
    by_start: dict[bytes, list[bytes]] = defaultdict(list)
    for line in data.splitlines():
        if line:
            by_start[line[: line.find(b",", line.find(b",") + 1)]].append(line)
    matches = list(map(_WEEK_AND_SECOND.fullmatch, by_start))
    if not all(matches):
        return None
    week, second = np.array([match.groups() for match in matches if match], float).reshape(-1, 2).T
    return _TimedRows(utc_from_gps_week(week, second), list(by_start.values()))


def _lines_since(data: bytes, since: np.datetime64) -> bytes:
    """Return the lines from `since` on, or all the data if a line does not start with a time."""
    rows = _rows_by_time(data)
    if rows is None:
        return data
    recent = itertools.compress(rows.lines, rows.times >= since)
    return b"".join(line + b"\n" for lines in recent for line in lines)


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


def _split_header(text: Text, delimiter: str) -> tuple[list[str], Text]:
    """Return the header's fields, or an empty list if there is no header, and the rows of data.

    Other lines above the data, such as a caption, are dropped.
    """
    above = []
    width = 0
    for line in text.lines:
        fields = fields_of(line, delimiter)
        if _is_row(fields):
            width = len(fields)
            break
        above.append(line)
    candidates = [line for line in above if _may_be_header(fields_of(line, delimiter), width)]
    header = max(candidates, key=lambda line: _known_names(fields_of(line, delimiter)), default="")
    if not header:
        fragments = [n for n, line in enumerate(above) if _ROW_END.fullmatch(line)]
        text.check_rows(dict.fromkeys(fragments, "this is only the end of a row"))
    # Files that were concatenated repeat their header.
    keep = [n for n in range(len(above), len(text.lines)) if text.lines[n] != header]
    rows = text.only(keep)
    if not header:
        return [], rows
    return fields_of(header, delimiter), rows


def _is_row(fields: list[str]) -> bool:
    """Return whether a line is a row of data, or the start of a row that was cut off."""
    is_number = [to_number(field.replace(",", ".")) is not None for field in fields]
    is_cut_off = len(fields) in (2, 3) and all(is_number[:-1]) and (is_number[-1] or not fields[-1])
    return sum(is_number) >= 3 or is_cut_off or "\0" in fields[0]


def _may_be_header(fields: list[str], width: int) -> bool:
    """Return whether a line may be the header, rather than a caption.

    A caption has few known names, and leaves most of the table's `width` columns empty.
    """
    return _known_names(fields) >= 3 or sum(map(bool, fields)) >= max(width - 1, 3)


def _known_names(fields: list[str]) -> int:
    return sum(column_named(field) is not None for field in fields)


def _with_equal_rows(text: Text, header: list[str]) -> tuple[Text, int]:
    """Return the rows without a cut-off last row, and the usual number of fields in a row.

    Rows with another number of fields raise a `DamagedRowsError`.
    """
    widths = np.array([line.count(",") + 1 for line in text.lines], int)
    complete = widths[:-1] if text.is_unterminated else widths
    if len(complete):
        width = _usual_width(complete, header)
    else:
        width = max([len(header) - header[-1:].count(""), *widths])
    if len(widths) and text.is_unterminated and (widths[-1] < width or _ends_short(text.lines)):
        text.warn_of_cut()
        text = replace(text, lines=text.lines[:-1], is_unterminated=False)
    _check_one_layout(text, widths[: len(text.lines)], width)
    odd = np.flatnonzero(widths[: len(text.lines)] != width).tolist()
    text.check_rows({n: f"{widths[n]} fields, where the other rows have {width}" for n in odd})
    return text, width


def _check_one_layout(text: Text, widths: Ints, usual: int) -> None:
    """Raise a `DataError` if many rows share a number of fields that is larger than `usual`.

    In that case the shorter rows may be the damaged ones, although they are the majority. So
    leaving out the longer rows would be wrong.
    """
    counts = np.bincount(widths[widths > usual])
    if counts.max(initial=0) >= max(_LEAST_ROWS_OF_A_LAYOUT, len(widths) / 10):
        index = int(np.argmax(widths == counts.argmax()))
        cause = f"{counts.max():,} rows have {counts.argmax()} fields, and most have {usual}"
        raise DataError(str(text.error(index, f"{cause}; split the file, or mend the short rows")))


def _usual_width(widths: Ints, header: list[str]) -> int:
    """Return the most common number of fields. In a tie, prefer the largest plausible number."""
    counts = np.bincount(widths)
    most_common = np.flatnonzero(counts == counts.max())
    possible = most_common[most_common <= (len(header) or len(SEPTENTRIO)) + 1]
    return int(possible[-1] if len(possible) else most_common[0])


def _ends_short(lines: list[str]) -> bool:
    """Return whether the file's last field is cut off, judged by how earlier rows end."""
    *others, last = (line.rpartition(",")[2].strip().lower() for line in lines[-200:])
    if not others or last in others or last == "nan":
        return False
    if to_number(last) is None:
        return last in ("", "-", "n", "na")
    decimals = {len(other.partition(".")[2]) for other in others if other != "nan"}
    # A trailing zero shows that the writer always gives the same number of decimals.
    is_fixed = len(decimals) == 1 and any(other.endswith("0") for other in others)
    return is_fixed and len(last.partition(".")[2]) < min(decimals)


def _places(text: Text, header: list[str], width: int) -> _Places:
    """Return each variable's field index, from the header's titles or else from the usual order."""
    ends_in_delimiter = text.lines and all(line.rstrip().endswith(",") for line in text.lines)
    if ends_in_delimiter and not any(header[width - 1 :]):
        width -= 1
    if any(header[width:]):
        raise text.error(0, f"{width} fields, where the header has {len(header)}")
    layout = NOVATEL if _is_novatel(text, width) else SEPTENTRIO
    titles = header[:width] + [""] * (width - len(header))
    names = [column_named(title) for title in titles]
    named = [(place, name) for place, name in enumerate(names) if titles[place]]
    # Untitled columns are identified by position only if every title is in its usual position.
    if all(layout[place : place + 1] == (name,) for place, name in named):
        names = [*layout, *[None] * width][:width]
    places = _distinct_places(text, titles, names)
    unknown = [
        place
        for place, name in enumerate(names)
        if name is None
        and header_key(titles[place]) not in (*_EXPECTED_EXTRAS, *SYSTEM_TITLES, *RECEIVER_TITLES)
    ]
    _check_needed(text, places, [titles[place] for place in unknown if titles[place]])
    return places | _under_own_names(text, titles, unknown)


def _is_novatel(text: Text, width: int) -> bool:
    """Return whether the rows are from a GSV4004B.

    That receiver writes a status of eight hexadecimal digits where Septentrio has a version number.
    """
    if width != len(NOVATEL) or not text.lines:
        return False
    statuses = [line.split(",")[NOVATEL.index("ChannelStatus")] for line in text.lines[:3]]
    return any(re.fullmatch(r"(0x)?[0-9a-f]{7,8}", each.strip().lower()) for each in statuses)


def _distinct_places(text: Text, titles: list[str], names: Sequence[str | None]) -> _Places:
    places: _Places = {}
    for place, name in enumerate(names):
        if name is None:
            continue
        if name in places:
            both = f"{titles[places[name]]!r} and {titles[place]!r}"
            raise DataError(f"{text.source}: the columns {both} both mean {name}; rename one")
        places[name] = place
    return places


def _check_needed(text: Text, places: _Places, unknown: list[str]) -> None:
    """Raise a `DataError` if a required column is missing. `unknown` lists the unknown titles."""
    # Angles are optional. But if some titles are unknown, the angles may be among those columns.
    needed = [*_KEYS, *ANGLES] if unknown else _KEYS
    if absent := [name for name in needed if name not in places]:
        hint = f"; these titles are not known: {', '.join(unknown)}" if unknown else ""
        raise DataError(f"{text.source}: there is no column for {' or '.join(absent)}{hint}")


def _under_own_names(text: Text, titles: list[str], unknown: list[int]) -> _Places:
    """Return the field indices of the unknown columns that hold numbers, by their titles.

    Other unknown columns are left out, with a warning unless they are blank.
    """
    places: _Places = {}
    left_out = []
    for place in unknown:
        title = titles[place]
        fields = {line.split(",", place + 1)[place].strip().lower() for line in text.lines}
        is_numeric = all(to_number(field) is not None for field in fields - BLANKS)
        if title and is_numeric and title not in places and standard_name(title) not in VARIABLES:
            places[title] = place
        elif fields - BLANKS:
            left_out.append(title or f"column {place + 1}")
    if left_out:
        warn(
            "odd_columns",
            "left out columns without a name or numbers: {names}",
            path=text.source,
            names=", ".join(left_out),
        )
    return places


def _parse(text: Text, places: _Places) -> Floats:
    if not text.lines:
        return np.empty((0, len(places)))
    try:
        return np.loadtxt(
            text.lines, delimiter=",", usecols=list(places.values()), ndmin=2, comments=None
        )
    except ValueError:
        # Some fields are blank or damaged. Go field by field, to fill blanks and to locate damage.
        return _parse_by_field(text, places)


def _parse_by_field(text: Text, places: _Places) -> Floats:
    table = np.full((len(text.lines), len(places)), np.nan)
    damaged: dict[int, str] = {}
    for index, line in enumerate(text.lines):
        fields = line.split(",")
        for column, (name, place) in enumerate(places.items()):
            field = fields[place].strip()
            if (value := to_number(field)) is not None:
                table[index, column] = value
            elif field.lower() not in BLANKS:
                quote = repr(field[:_LONGEST_QUOTE])
                damaged.setdefault(index, f"field {place + 1} ({name}) is {quote}, not a number")
    text.check_rows(damaged)
    return table


def _status_words(text: Text, place: int, *, is_novatel: bool) -> Floats:
    """Return a status column as numbers.

    The whole column is hexadecimal if it is NovAtel's, or if any row has a hexadecimal letter or
    eight digits with a leading zero.
    """
    fields = [line.split(",", place + 1)[place].strip().lower() for line in text.lines]
    spellings = set(fields) - BLANKS - {"nan"}
    hex_only = r"0\d{7}|(0x)?[0-9a-f]*[a-fx][0-9a-f]*"
    is_hex = is_novatel or any(re.fullmatch(hex_only, each) for each in spellings)
    pattern = r"(0x)?[0-9a-f]{1,16}" if is_hex else r"-?[0-9]{1,20}(\.0*)?"
    if odd := {each for each in spellings if not re.fullmatch(pattern, each)}:
        damaged = [n for n, field in enumerate(fields) if field in odd]
        text.check_rows({n: f"field {place + 1} is {fields[n]!r}, not a status" for n in damaged})
    values = {each: int(each, 16) if is_hex else float(each) for each in spellings}
    return np.array([values.get(field, np.nan) for field in fields], float)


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
