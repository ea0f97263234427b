"""Reader of time series in a CSV table: columns of UTC time, and a column for each quantity.

The time series of one quantity is called a trace.
"""

from biscef_plots.data.series import Trace
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat
from biscef_plots.formats.common.series_tables import traces_of
from biscef_plots.formats.common.sheets import header_in, read_sheet
from biscef_plots.formats.common.text import split_lines
from biscef_plots.formats.common.time_columns import time_columns
from biscef_plots.formats.common.titles import title_key

_ISMR_TITLES = {"svid", "prn", "tow", "wn"}


def _is_header(titles: list[str]) -> bool:
    is_of_records = bool(_ISMR_TITLES.intersection(map(title_key, titles)))
    return len(titles) >= 2 and bool(time_columns(titles)) and not is_of_records


def read_series_csv(content: Content) -> list[Trace]:
    """Return a trace for each numeric column.

    A unit may follow the column's title in brackets, or be in a row below the titles.
    """
    sheet = read_sheet(split_lines(content.source, content.data), _is_header)
    if sheet is None:
        raise DataError(f"{content.source}: there is no header with a column time")
    if not len(sheet):
        raise DataError(f"{content.source}: the file holds no values")
    return traces_of(sheet)


FORMAT = SeriesFormat(
    "CSV",
    "a table of time series (see 'figure series', --context and read_series)",
    lambda head: bool(header_in(head, _is_header)),
    read_series_csv,
)
