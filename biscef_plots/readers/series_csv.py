"""A plain table with a column of UTC times, and a column for each quantity."""

import re
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.errors import DataError, warn
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.delimited import BLANKS, fields_of, header_key, without_empty_rows
from biscef_plots.readers.common.format import Head, SeriesFormat
from biscef_plots.readers.common.text import Text, split_lines
from biscef_plots.readers.common.word_tables import numbers_in_column, times_in_column
from biscef_plots.series import Track
from biscef_plots.tables.tracks import open_ends
from biscef_plots.variables import standard_unit

_TIME_TITLES = "(date)?time(stamp|tag)?(utc|ut)?|utc|ut|epoch"
_OF_ISMR = {"svid", "prn", "tow", "wn"}
_TITLE_LINES = 10  # that may stand above the header


def _time_columns(titles: list[str]) -> list[int]:
    """The column of times, after that of dates if they are apart."""
    keys = [header_key(title) for title in titles]
    dates = [place for place, key in enumerate(keys) if re.fullmatch("date(utc)?", key)]
    times = [place for place, key in enumerate(keys) if re.fullmatch(_TIME_TITLES, key)]
    if len(keys) < 2 or _OF_ISMR & set(keys):
        return []
    return dates[:1] + times[:1]


def _header_of(lines: list[str]) -> tuple[int, str] | None:
    """The header's line and its delimiter."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ";\t,":
            if _time_columns(fields_of(line, delimiter)):
                return index, delimiter
    return None


def _is_time_table(head: Head) -> bool:
    lines = [line[:1000] for line in head.text.splitlines() if line.strip() and line[0] != "#"]
    return _header_of(lines) is not None


def read_series_csv(content: Content) -> list[Track]:
    """Each column of numbers. A unit may follow its name in brackets."""
    whole = without_empty_rows(split_lines(content.source, content.data))
    found = _header_of(whole.lines)
    if found is None:
        raise DataError(f"{content.source}: there is no header with a column time")
    index, delimiter = found
    titles = fields_of(whole.lines[index], delimiter)
    keep = [n for n in range(index + 1, len(whole.lines)) if whole.lines[n] != whole.lines[index]]
    text = replace(
        whole, lines=[whole.lines[n] for n in keep], numbers=[whole.numbers[n] for n in keep]
    )
    rows = _rows(text, delimiter, len(titles))
    time_columns = _time_columns(titles)
    start = times_in_column(text, [_stamp([row[n] for n in time_columns]) for row in rows])
    tracks: dict[str, Track] = {}
    for place, title in enumerate(titles):
        if place in time_columns or not title:
            continue
        name, unit = _name_and_unit(title)
        if name in tracks:
            raise whole.error(index, f"two columns are called {name}")
        values = _values(text, [row[place] for row in rows], name, delimiter)
        if values is not None:
            tracks[name] = Track(name, unit, start, open_ends(start), values)
    if not tracks:
        raise DataError(f"{content.source}: there is no column of numbers")
    return list(tracks.values())


def _rows(text: Text, delimiter: str, width: int) -> list[list[str]]:
    rows = [fields_of(line, delimiter) for line in text.lines]
    if rows and text.is_unterminated and len(rows[-1]) < width:
        text.warn_of_cut()
        rows.pop()
    for index, row in enumerate(rows):
        if len(row) < width or any(row[width:]):
            raise text.error(index, f"{len(row)} fields, where the header has {width}")
    if not rows:
        raise DataError(f"{text.source}: the file holds no values")
    return rows


def _stamp(fields: list[str]) -> str:
    return fields[-1] if len(fields[-1]) > 12 else " ".join(fields)  # a whole time needs no date


def _name_and_unit(title: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+?)\s+[(\[](.*)[)\]]|(.+?)\[(.*)\]", title)
    if match is None:
        return title, ""
    return match[1] or match[3], standard_unit(match[2] or match[4] or "")


def _values(text: Text, fields: list[str], name: str, delimiter: str) -> Floats | None:
    """A column's numbers, or None, with a warning, for a column of words."""
    is_blank = np.array([field.lower() in BLANKS or field.lower() == "nan" for field in fields])
    plain = [field.replace("−", "-") for field in fields]
    if delimiter != ",":
        plain = [field.replace(",", ".") for field in plain]
    if not is_blank.all() and not any(re.match(r"[-+]?\.?\d", field) for field in plain):
        warn(f"{text.source}: left out the column {name}, which holds no numbers")
        return None
    filled = ["0" if blank else field for field, blank in zip(plain, is_blank, strict=True)]
    return np.where(is_blank, np.nan, numbers_in_column(text, filled, name))


FORMAT = SeriesFormat(
    "CSV",
    "a table of time series (see 'figure series', --context and read_series)",
    _is_time_table,
    read_series_csv,
)
