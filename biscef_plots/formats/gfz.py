"""Reader of GFZ's text files of the geomagnetic indices Kp, Hp30 and Hp60.

A comment line names the space-separated columns. A file has a line for each interval or for each
day, and -1 marks a missing value.
"""

import re

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.series import Trace, in_thirds
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat, containing
from biscef_plots.formats.common.text import Text, split_lines
from biscef_plots.formats.common.time_columns import times_in_column
from biscef_plots.formats.common.word_tables import (
    numbers_in_column,
    rows_of_words,
    within,
)
from biscef_plots.physics.times import DAY, HOUR, MINUTE

_HEADER = r"^# ?Y?YYY +MM +DD +(hh\.h +hh\._m +)?days +days_m\b"
_AGENCY = "GFZ"
# The daily columns: each title, with the name and the unit of its trace.
_DAILY = {"Ap": ("Ap", ""), "SN": ("SN", ""), "F10.7obs": ("F10.7", "sfu")}


def read_gfz(content: Content) -> list[Trace]:
    """Return a trace, which is a time series of one quantity, for each index in the file."""
    file_text = split_lines(content.source, content.data)
    header = next(line for line in file_text.lines if re.match(_HEADER, line, re.IGNORECASE))
    titles = header.lstrip("# ").split()
    text, rows = rows_of_words(file_text, len(titles))
    columns = {
        title: numbers_in_column(text, [row[place] for row in rows], title)
        for place, title in enumerate(titles)
    }
    day = times_in_column(text, ["{}-{:0>2}-{:0>2}".format(*row[:3]) for row in rows])
    for title in titles[3:]:
        columns[title][columns[title] == -1] = np.nan
    if "hh.h" in columns:
        return _by_interval(text, day, columns)
    return _by_day(text, day, columns)


def _by_interval(text: Text, day: Times, columns: dict[str, Floats]) -> list[Trace]:
    """Return the traces of a file whose lines give the start and the middle of each interval."""
    first_hour = within(text, np.nan_to_num(columns["hh.h"], nan=-1), 0, 23.5, "the hour")
    middle = np.nan_to_num(columns["hh._m"])
    # The intervals are from 0.5 h (Hp30) to 3 h (Kp) long. The limits allow for rounding.
    hours = within(text, 2 * (middle - first_hour), 0.4, 3.1, "the interval in hours")
    start = day + np.round(60 * first_hour).astype(int) * MINUTE
    end = start + np.round(60 * hours).astype(int) * MINUTE
    traces = []
    for title, values in columns.items():
        if re.fullmatch(r"Kp|Hp\d+", title):  # multiples of 1/3, which the file has rounded
            traces.append(Trace(title, "", start, end, in_thirds(values), _AGENCY))
        elif re.fullmatch(r"ap\d*", title):
            traces.append(Trace(title, "", start, end, values, _AGENCY))
    return traces


def _by_day(text: Text, day: Times, columns: dict[str, Floats]) -> list[Trace]:
    """Return the traces of a file whose lines give a day's eight three-hour values of Kp and ap."""

    def eight_values(name: str) -> Floats:
        titles = [f"{name}{n}" for n in range(1, 9)]
        if not set(titles) <= columns.keys():
            raise DataError(f"{text.source}: the header lacks the columns {name}1 to {name}8")
        return np.column_stack([columns[title] for title in titles]).ravel()

    start = (day[:, None] + np.arange(8) * 3 * HOUR).ravel()
    traces = [
        Trace("Kp", "", start, start + 3 * HOUR, in_thirds(eight_values("Kp")), _AGENCY),
        Trace("ap", "", start, start + 3 * HOUR, eight_values("ap"), _AGENCY),
    ]
    for title, (name, unit) in _DAILY.items():
        if title in columns:
            traces.append(Trace(name, unit, day, day + DAY, columns[title], _AGENCY))
    return traces


FORMAT = SeriesFormat(
    "GFZ",
    "a file of GFZ's indices (see 'figure series', --context and read_series)",
    containing(_HEADER),
    read_gfz,
)
