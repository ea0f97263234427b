"""Parsing of a column of dates and times, as ISO 8601 and spreadsheets write them.

A column is refused if the order of day, month and year is ambiguous.
"""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from biscef_plots.base.arrays import Ints, Times
from biscef_plots.errors import DataError
from biscef_plots.formats.common.text import Text
from biscef_plots.physics.times import DAY, TIME_TYPE

_WORD, _GAP = r"(\d{1,4}|[a-z]{3,9})", r"(?:\.? |[-/.]|, )"
_DATE_AND_CLOCK = re.compile(rf"{_WORD}{_GAP}{_WORD}{_GAP}{_WORD}(?:(?:t|,? +)(\d.*))?", re.I)
# pandas would also take "2020", "now" and a cut-off "2020-09-26 10:3" for ISO 8601.
_ISO_TIME = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d)([T ]\d\d(:?\d\d){0,2}(\.\d+)?(Z|[+-][\d:]+)?)?")
_END_OF_DAY = re.compile(r"(?<=\d[T ])24(?=(:00){0,2}Z?$)")
# The formats of a date, for each order of its year, month and day. 26-Sep-20 ends with its year.
_ORDERS = (
    ("%Y %m %d", "%y %m %d", "%Y %b %d", "%Y %B %d"),
    ("%d %m %Y", "%d %m %y", "%d %b %Y", "%d %b %y", "%d %B %Y", "%d %B %y"),
    ("%m %d %Y", "%m %d %y", "%b %d %Y", "%b %d %y", "%B %d %Y", "%B %d %y"),
)
_CLOCKS = (
    *("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M%p", "%I:%M:%S%p", "%I:%M:%S.%f%p"),
    *("%H:%M%z", "%H:%M:%S%z", "%H:%M:%S.%f%z"),
)
_DAY_OF_CLOCKS = np.datetime64("1900-01-01")  # the date that pandas gives a time of day


def times_in_column(text: Text, fields: Sequence[str]) -> Times:
    """Return the UTC times in `fields`, which has one field for each line of `text`.

    Raises:
        DamagedRowsError: For the fields that are not a time.
        DataError: If the column does not show whether its days or its months come first.
    """
    import pandas

    index, distinct = pandas.factorize(np.array(fields, object))
    # pandas knows no 24:00.
    ends = [_END_OF_DAY.subn("00", each.strip()) for each in distinct]
    spellings = [spelling for spelling, _ in ends]
    times = _parsed([each if _ISO_TIME.fullmatch(each) else "" for each in spellings], ["ISO8601"])
    if (is_other := np.isnat(times)).any():
        others = list(itertools.compress(spellings, is_other))
        times[is_other] = _in_one_order(text.source, others, np.bincount(index)[is_other])
    times += DAY * np.array([is_end for _, is_end in ends], int)
    damaged = np.flatnonzero(np.isnat(times[index])).tolist()
    advice = "is not a time; write it like 2023-01-14 or 2023-01-14T20:50"
    text.check_rows({n: f"{fields[n]!r} {advice}" for n in damaged})
    of_rows: Times = times[index]
    return of_rows


def _parsed(fields: Sequence[str], formats: Sequence[str]) -> Times:
    """Return each field's UTC time in the first of the formats that fits it, or else NaT."""
    import pandas

    times = np.full(len(fields), "NaT", TIME_TYPE)
    for each in formats:
        is_open = np.isnat(times)
        rest = np.array(fields, object)[is_open]
        found = pandas.to_datetime(rest, format=each, errors="coerce", utc=True)
        times[is_open] = found.tz_localize(None).to_numpy()
    return times


def _in_one_order(source: str, fields: list[str], rows_of_each: Ints) -> Times:
    """Return the times of distinct fields, in the order of day, month and year that fits most rows.

    `rows_of_each` says how many rows have each field. A field that does not fit gives NaT. An
    ambiguous or mixed order raises a `DataError`.
    """
    dates, clocks = zip(*map(_date_and_clock, fields), strict=True)
    time_of_day = _parsed(clocks, _CLOCKS) - _DAY_OF_CLOCKS
    readings = [_parsed(dates, formats) + time_of_day for formats in _ORDERS]
    best, *others = sorted(readings, key=lambda each: np.dot(np.isnat(each), rows_of_each))
    for other in others:
        differs = ~np.isnat(other) & (other != best)
        fits_as_well = np.dot(np.isnat(other), rows_of_each) == np.dot(np.isnat(best), rows_of_each)
        # One row that fits only the other order is damage. Several mean that orders are mixed.
        is_mixed = np.dot(~np.isnat(other) & np.isnat(best), rows_of_each) > 1
        if differs.any() and (fits_as_well or is_mixed):
            raise DataError(
                f"{source}: dates such as {fields[int(np.argmax(differs))]!r} do not show the "
                "order of day, month and year; write them like 2020-09-26"
            )
    return best


def _date_and_clock(field: str) -> tuple[str, str]:
    """Return a field's date and time of day, spelled as `_ORDERS` and `_CLOCKS` expect them."""
    match = _DATE_AND_CLOCK.fullmatch(field)
    if match is None or re.search(r":\d(?!\d)", field):  # minutes and seconds have two digits
        return "", ""
    date = " ".join(match.group(1, 2, 3)).lower().replace("sept ", "sep ")
    clock = re.sub(" |utc?|gmt", "", (match[4] or "00:00").lower())
    return date, clock.replace(",", ".").upper()
