"""Parsing of a column of dates and times, as ISO 8601 and spreadsheets write them.

A column is refused if the order of day, month and year is ambiguous.
"""

import contextlib
import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from biscef_plots.base.arrays import Times
from biscef_plots.errors import DataError, OptionError
from biscef_plots.formats.common.text import Text
from biscef_plots.physics.times import TIME_TYPE, parse_time

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, None)
}
_WORD, _GAP = r"(\d{1,4}|[a-z]{3,9})", r"(?:\.? |[-/.]|, )"
_DATE_AND_CLOCK = re.compile(rf"{_WORD}{_GAP}{_WORD}{_GAP}{_WORD}(?:(?:t|,? +)(\d.*))?", re.I)
_CLOCK = re.compile(r"(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([ap]m)?(?: ?(?:utc?|gmt))?", re.I)
# The possible orders of a date's three words. Each gives the positions of year, month and day.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
_FIRST_SHORT_YEAR = 1980  # two-digit years stand for 1980 to 2079


def times_in_column(text: Text, fields: Sequence[str]) -> Times:
    """Return the UTC times in `fields`, which has one field for each line of `text`.

    Raises:
        DamagedRowsError: For the fields that are not a time.
        DataError: If the column does not show whether its days or its months come first.
    """
    distinct, index = np.unique(np.array(fields, str), return_inverse=True)
    spellings = distinct.tolist()
    times = np.array(list(map(_iso_time, spellings)), TIME_TYPE)
    if (is_other := np.isnat(times)).any():
        others = distinct[is_other].tolist()
        times[is_other] = _in_one_order(text.source, others, np.bincount(index)[is_other].tolist())
    damaged = np.flatnonzero(np.isnat(times[index])).tolist()
    advice = "is not a time; write it like 2023-01-14 or 2023-01-14T20:50"
    text.check_rows({n: f"{fields[n]!r} {advice}" for n in damaged})
    return times[index]


def _iso_time(field: str) -> np.datetime64 | None:
    with contextlib.suppress(OptionError):
        return parse_time(field)
    return None


def _in_one_order(source: str, fields: list[str], rows_of_each: list[int]) -> Times:
    """Return the times of distinct fields, in the order of day, month and year that fits most rows.

    `rows_of_each` says how many rows have each field. A field that does not fit gives NaT. An
    ambiguous or mixed order raises a `DataError`.
    """
    readings = [np.array([_time_in(f, order) for f in fields], TIME_TYPE) for order in _ORDERS]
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


def _time_in(field: str, order: tuple[int, int, int]) -> np.datetime64 | None:
    """Return a field's time for one of `_ORDERS`, or None if the field is invalid in that order."""
    match = _DATE_AND_CLOCK.fullmatch(field.strip())
    if match is None:
        return None
    year, month, day = (match[place + 1].lower() for place in order)
    if month in _MONTHS and order[0] == 0 and len(year) == 2:  # 26-Sep-20 ends with its year
        return None
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        date = dt.date(_full_year(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return _iso_time(f"{date}T{_in_24_hours(match[4] or '00:00')}")


def _full_year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    return _FIRST_SHORT_YEAR + (int(digits) - _FIRST_SHORT_YEAR) % 100


def _in_24_hours(clock: str) -> str:
    """Return 13:05 for 1:05 PM, and 01:05 for 1:05."""
    match = _CLOCK.fullmatch(clock)
    if match is None:
        return clock
    hour, half = int(match[1]), (match[3] or "").lower()
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "pm" else 0)
    return f"{hour:02d}{match[2]}"
