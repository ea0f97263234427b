"""Reader of time series in a CSV table: columns of UTC time, and a column for each quantity.

The time series of one quantity is called a trace.
"""

from biscef_plots.data.series import Trace
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.delimited import fields_of, header_key, without_empty_rows
from biscef_plots.formats.common.format import Head, SeriesFormat
from biscef_plots.formats.common.record_tables import header_among, rows_below, units_below
from biscef_plots.formats.common.series_tables import traces_of
from biscef_plots.formats.common.text import split_lines
from biscef_plots.formats.common.time_columns import time_columns

_ISMR_TITLES = {"svid", "prn", "tow", "wn"}
_TITLE_LINES = 10  # the header must be within this many lines


def _is_header(titles: list[str]) -> bool:
    is_of_records = bool(_ISMR_TITLES.intersection(map(header_key, titles)))
    return len(titles) >= 2 and bool(time_columns(titles)) and not is_of_records


def _is_time_table(head: Head) -> bool:
    lines = [line[:1000] for line in head.text.splitlines() if line.strip() and line[0] != "#"]
    return header_among(lines[:_TITLE_LINES], _is_header) is not None


def read_series_csv(content: Content) -> list[Trace]:
    """Return a trace for each numeric column.

    A unit may follow the column's title in brackets, or be in a row below the titles.
    """
    file_text = without_empty_rows(split_lines(content.source, content.data))
    found = header_among(file_text.lines[:_TITLE_LINES], _is_header)
    if found is None:
        raise DataError(f"{content.source}: there is no header with a column time")
    index, delimiter = found
    titles = fields_of(file_text.lines[index], delimiter)
    text, rows = rows_below(file_text, index, delimiter)
    if not rows:
        raise DataError(f"{text.source}: the file holds no values")
    time_places = time_columns(titles).values()
    for place, unit in enumerate(units_below(file_text, index, delimiter)):
        if (
            unit not in ("", "-")
            and place not in time_places
            and not titles[place].endswith((")", "]"))
        ):
            titles[place] += f" ({unit})"
    return traces_of(text, titles, rows)


FORMAT = SeriesFormat(
    "CSV",
    "a table of time series (see 'figure series', --context and read_series)",
    _is_time_table,
    read_series_csv,
)
