"""Reader of NASA's OMNI files: the solar wind at the bow shock, and geomagnetic indices.

The files have no header. Each line is one interval, with space-separated numbers that OMNI calls
words. OMNI2 is hourly, and the high-resolution files have means over one or five minutes.
"""

import contextlib
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.series import Trace, in_thirds
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat, containing
from biscef_plots.formats.common.sheets import without_empty_rows
from biscef_plots.formats.common.text import Text, split_lines
from biscef_plots.formats.common.word_tables import (
    days_of_year,
    numbers_in_column,
    rows_of_words,
    within,
)
from biscef_plots.physics.times import HOUR, MINUTE

_AGENCY = "NASA OMNI"
_WORDS = 55  # in a line of OMNI2
# Each variable's word, counted from 1, its unit and its fill value.
_COLUMNS = {
    "B": (9, "nT", 999.9),
    "By": (16, "nT", 999.9),
    "Bz": (17, "nT", 999.9),
    "Density": (24, "cm⁻³", 999.9),
    "Speed": (25, "km/s", 9999),
    "Pressure": (29, "nPa", 99.99),
    "Kp": (39, "", 99),
    "Dst": (41, "nT", 99999),
    "AE": (42, "nT", 9999),
    "F10.7": (51, "sfu", 999.9),
    "AL": (53, "nT", 99999),
    "AU": (54, "nT", 99999),
}
# High-resolution files: the number of words in a line shows the interval in minutes.
_MINUTES_BY_WORDS = {46: 1, 49: 5}
_MINUTE_COLUMNS = {
    "B": (14, "nT", 9999.99),
    "By": (18, "nT", 9999.99),
    "Bz": (19, "nT", 9999.99),
    "Speed": (22, "km/s", 99999.9),
    "Density": (26, "cm⁻³", 999.99),
    "Pressure": (28, "nPa", 99.99),
    "AE": (38, "nT", 99999),
    "AL": (39, "nT", 99999),
    "AU": (40, "nT", 99999),
    "SYM-H": (42, "nT", 99999),
}
_Columns = dict[str, tuple[int, str, float]]


def read_omni(content: Content) -> list[Trace]:
    """Return the traces (time series) of an hourly OMNI2 file. By and Bz are in GSM coordinates."""
    text, words = _words(split_lines(content.source, content.data), _WORDS, _COLUMNS)
    traces = _traces(words, _COLUMNS, _hours(text, words), HOUR)
    return [_three_hourly_kp(each, words[3]) if each.name == "Kp" else each for each in traces]


def read_omni_by_minute(content: Content) -> list[Trace]:
    """Return the traces of a one-minute or five-minute file. By and Bz are in GSM coordinates."""
    file_text = without_empty_rows(split_lines(content.source, content.data))
    width = 49 if any(len(line.split()) == 49 for line in file_text.lines[:3]) else 46
    text, words = _words(file_text, width, _MINUTE_COLUMNS)
    start = _hours(text, words) + within(text, words[4], 0, 59, "the minute").astype(int) * MINUTE
    return _traces(words, _MINUTE_COLUMNS, start, _MINUTES_BY_WORDS[width] * MINUTE)


def _words(file_text: Text, width: int, columns: _Columns) -> tuple[Text, dict[int, Floats]]:
    """Return the lines of data, and an array of values for each word that is needed.

    The arrays are keyed by the word's number, counted from 1. They cover the time and `columns`.
    The last word, number `width`, is read too, so that a short line is noticed.
    """
    names = {1: "the year", 2: "the day", 3: "the hour", 4: "word 4", width: f"word {width}"}
    names |= {word: name for name, (word, _, _) in columns.items()}
    text = without_empty_rows(file_text)
    if text.lines and not text.is_unterminated:
        # A fast path, as a year of minutes is too large for lists.
        with contextlib.suppress(ValueError):
            table = np.loadtxt(text.lines, usecols=[word - 1 for word in names], ndmin=2)
            if np.isfinite(table).all():
                return text, dict(zip(names, table.T, strict=True))
    text, rows = rows_of_words(file_text, width)
    return text, {
        word: numbers_in_column(text, [row[word - 1] for row in rows], name)
        for word, name in names.items()
    }


def _hours(text: Text, words: dict[int, Floats]) -> Times:
    year = within(text, words[1], 1963, 2100, "the year")
    hour = within(text, words[3], 0, 23, "the hour")
    times: Times = days_of_year(text, year, words[2]) + hour.astype(int) * HOUR
    return times


def _traces(
    words: dict[int, Floats], columns: _Columns, start: Times, step: np.timedelta64
) -> list[Trace]:
    end = start + step
    traces = []
    for name, (word, unit, fill) in columns.items():
        values = np.where(words[word] == fill, np.nan, words[word])
        frame = "GSM" if name in ("By", "Bz") else ""
        traces.append(Trace(name, unit, start, end, values, _AGENCY, frame=frame))
    return traces


def _three_hourly_kp(trace: Trace, hour: Floats) -> Trace:
    """Return Kp with three-hour intervals. OMNI repeats Kp in each hour, and writes 2⅓ as 23."""
    start = trace.start - (hour % 3).astype(int) * HOUR
    return replace(trace, start=start, end=start + 3 * HOUR, values=in_thirds(trace.values / 10))


FORMAT = SeriesFormat(
    "OMNI2",
    "an OMNI2 file (see 'figure series', --context and read_series)",
    containing(r"^ *(19|20)\d\d +\d{1,3} +\d{1,2}( +-?\d+\.?\d*){52}"),
    read_omni,
)
BY_MINUTE = SeriesFormat(
    "OMNI by the minute",
    "an OMNI file (see 'figure series', --context and read_series)",
    containing(r"^ *(19|20)\d\d( +\d{1,3}){3}( +-?\d+\.?\d*){42}(( +-?\d+\.?\d*){3})? *$"),
    read_omni_by_minute,
)
