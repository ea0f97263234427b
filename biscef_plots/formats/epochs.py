"""A list of moments, such as storms' onsets, which gives the variable `EpochHours`."""

import re
from pathlib import Path

import numpy as np

from biscef_plots.data.series import EPOCH_HOURS, Trace
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import small_file
from biscef_plots.formats.common.dates import times_in_column
from biscef_plots.formats.common.delimited import (
    delimiter_of,
    fields_of,
    header_key,
    without_empty_rows,
)
from biscef_plots.formats.common.text import split_lines
from biscef_plots.physics.times import ALL_TIME, TIME_TYPE, format_time, unix_seconds

_TITLES = ("start", "onset", "time", "epoch")


def read_epochs(path: Path) -> Trace:
    """Read a file with a UTC time in each line, or a table with a column of such times.

    Lines that start with "#" are comments.

    Raises:
        DataError: If it is not clear which column holds the times, or if a time cannot be read.
    """
    text = without_empty_rows(split_lines(str(path), small_file(path)))
    text = text.only([n for n, line in enumerate(text.lines) if not line.lstrip().startswith("#")])
    if not text.lines:
        raise DataError(f"{path}: it lists no moment")
    delimiter = delimiter_of(text)
    rows = [fields_of(line, delimiter) for line in text.lines]
    fields = [" ".join(row).strip() for row in rows]  # a date and a time may be two fields
    if not re.search(r"\d\d", text.lines[0]):  # then it is a header
        column = _column_of_times(path, [header_key(title) for title in rows[0]])
        fields = ["".join(row[column : column + 1]) for row in rows[1:]]
        text = text.only(list(range(1, len(rows))))
    if not fields:
        raise DataError(f"{path}: it lists no moment")
    moments = np.unique(times_in_column(text, fields))
    # Each moment holds from halfway after the one before it to halfway before the next.
    halfway = moments[:-1] + np.diff(moments) // 2
    edges = np.concatenate([ALL_TIME[:1], halfway, ALL_TIME[1:]]).astype(TIME_TYPE)
    hours = unix_seconds(moments) / 3600
    credit = f"hours from the nearest of {len(moments):,} epochs"
    if len(moments) == 1:
        credit = f"hours from {format_time(moments[0])}"
    return Trace(EPOCH_HOURS, "h", edges[:-1], edges[1:], hours, credit, is_elapsed=True)


def _column_of_times(path: Path, titles: list[str]) -> int:
    columns = [n for n, title in enumerate(titles) if title in _TITLES or len(titles) == 1]
    if len(columns) != 1:
        raise DataError(
            f"{path}: exactly one column must be titled {', '.join(_TITLES[:-1])} or {_TITLES[-1]}"
        )
    return columns[0]
