"""Reading of space-separated tables, such as files of indices, and checks of numeric columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.errors import DataError
from biscef_plots.formats.common.sheets import without_empty_rows
from biscef_plots.formats.common.text import Text, to_number
from biscef_plots.physics.times import in_year


def rows_of_words(text: Text, least: int) -> tuple[Text, list[list[str]]]:
    """Return the lines that are not comments, and the words of each line.

    A cut-off last line is left out, with a warning. Any other line with fewer than `least` words
    raises a `LineError`.
    """
    text = without_empty_rows(text)
    rows = [line.split() for line in text.lines]
    if rows and text.is_unterminated and _is_cut(text, rows, least):
        text.warn_of_cut()
        rows.pop()
        text = replace(text, lines=text.lines[:-1], is_unterminated=False)
    for index, row in enumerate(rows):
        if len(row) < least:
            raise text.error(index, f"{len(row)} fields, where there should be {least}")
    if not rows:
        raise DataError(f"{text.source}: the file holds no values")
    return text, rows


def _is_cut(text: Text, rows: list[list[str]], least: int) -> bool:
    """Return whether the last line has too few words, or is too short for fixed columns."""
    if len(rows[-1]) < least:
        return True
    others = {len(line.rstrip()) for line in text.lines[-6:-1]}
    return len(others) == 1 and len(text.lines[-1].rstrip()) < min(others)  # in fixed columns


def numbers_in_column(text: Text, fields: Sequence[str], what: str) -> Floats:
    """Return `fields`, one for each line of `text`, as finite numbers.

    Raises:
        DamagedRowsError: For the fields that are not finite numbers. `what` names the column.
    """
    try:
        numbers = np.array(fields, float)
    except ValueError:
        numbers = np.array(list(map(to_number, fields)), float)  # None becomes NaN
    damaged = np.flatnonzero(~np.isfinite(numbers)).tolist()
    text.check_rows({n: f"{what} is {fields[n].strip()!r}, which is not a number" for n in damaged})
    return numbers


def days_of_year(text: Text, year: Floats, day: Floats) -> Times:
    """Return the times for years and days of the year. Day 1 is 1 January.

    Raises:
        DamagedRowsError: For the days that do not exist in their year.
    """
    times = in_year(year, (within(text, day, 1, 367, "the day") - 1) * 86_400)
    too_late = np.flatnonzero(times >= in_year(year + 1, 0 * day)).tolist()
    text.check_rows({n: f"{year[n]:g} has no day {day[n]:g}" for n in too_late})
    return times


def within(text: Text, numbers: Floats, low: float, high: float, what: str) -> Floats:
    """Return `numbers` unchanged, after checking that they lie from `low` to `high`.

    Raises:
        DamagedRowsError: For the numbers outside that range. `what` names the column.
    """
    impossible = np.flatnonzero((numbers < low) | (numbers > high)).tolist()
    text.check_rows({n: f"{what} is {numbers[n]:g}, which is impossible" for n in impossible})
    return numbers
