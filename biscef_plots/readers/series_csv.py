"""A plain table with UTC times in one column or several, and a column for each quantity."""

from dataclasses import replace

from biscef_plots.errors import DataError
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.delimited import fields_of, header_key, without_empty_rows
from biscef_plots.readers.common.format import Head, SeriesFormat
from biscef_plots.readers.common.series_tables import time_columns, tracks_of
from biscef_plots.readers.common.text import Text, split_lines
from biscef_plots.series import Track

_OF_ISMR = {"svid", "prn", "tow", "wn"}
_TITLE_LINES = 10  # that may stand above the header


def _is_header(titles: list[str]) -> bool:
    is_of_records = bool(_OF_ISMR.intersection(map(header_key, titles)))
    return len(titles) >= 2 and bool(time_columns(titles)) and not is_of_records


def _header_of(lines: list[str]) -> tuple[int, str] | None:
    """The header's line and its delimiter."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ";\t,":
            if _is_header(fields_of(line, delimiter)):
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
    if delimiter != ",":
        rows = [[field.replace(",", ".") for field in row] for row in rows]
    return tracks_of(text, titles, rows)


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


FORMAT = SeriesFormat(
    "CSV",
    "a table of time series (see 'figure series', --context and read_series)",
    _is_time_table,
    read_series_csv,
)
