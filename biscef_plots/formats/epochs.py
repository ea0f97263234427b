"""A list of moments, such as storms' onsets, which gives the variable `EpochHours`."""

import re
from pathlib import Path

import numpy as np

from biscef_plots.data.series import EPOCH_HOURS, Trace
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import small_file
from biscef_plots.formats.common.sheets import read_sheet, without_empty_rows
from biscef_plots.formats.common.text import split_lines
from biscef_plots.formats.common.time_columns import times_in_column
from biscef_plots.formats.common.titles import title_key
from biscef_plots.physics.times import ALL_TIME, TIME_TYPE, format_time, unix_seconds

_TITLES = ("start", "onset", "time", "epoch")


def read_epochs(path: Path) -> Trace:
    """Read a file with a UTC time in each line, or a table with a column of such times.

    Lines that start with "#" are comments.

    Raises:
        DataError: If it is not clear which column holds the times, or if a time cannot be read.
    """
    text = without_empty_rows(split_lines(str(path), small_file(path)))
    sheet = read_sheet(text, _is_header)
    if sheet is not None:
        place, *others = sheet.places_of(*_TITLES)
        if others:
            raise DataError(f"{path}: only one column may be titled {', '.join(_TITLES)}")
        text, fields = sheet.text, sheet.words(place)
    else:  # a date and its time may be two fields
        fields = [re.sub(r"[;\t]|,(?! )", " ", line).strip() for line in text.lines]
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


def _is_header(titles: list[str]) -> bool:
    return any(title_key(title) in _TITLES for title in titles)
