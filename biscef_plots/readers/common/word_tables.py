"""Tables of blank-separated words, in which the files of indices come."""

from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.errors import DataError, OptionError
from biscef_plots.physics.times import TIME_TYPE, in_year, parse_time
from biscef_plots.readers.common.delimited import without_empty_rows
from biscef_plots.readers.common.text import Text


def rows_of_words(text: Text, least: int) -> tuple[Text, list[list[str]]]:
    """The lines that are no comments, and their words. A last one that is cut off is left out."""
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
    if len(rows[-1]) < least:
        return True
    others = {len(line.rstrip()) for line in text.lines[-6:-1]}
    return len(others) == 1 and len(text.lines[-1].rstrip()) < min(others)  # in fixed columns


def numbers_in_column(text: Text, fields: list[str], what: str) -> Floats:
    """One field of each line as numbers, or an error with the line of the first that is none."""
    try:
        numbers = np.array(fields, float)
        if np.isfinite(numbers).all():
            return numbers
    except ValueError:
        pass
    return np.array([text.number(index, field, what) for index, field in enumerate(fields)])


def times_in_column(text: Text, fields: list[str]) -> Times:
    """One field of each line as UTC, or an error with the line of the first that is no time."""
    times = np.empty(len(fields), TIME_TYPE)
    for index, field in enumerate(fields):
        try:
            times[index] = parse_time(field)
        except OptionError as error:
            raise text.error(index, str(error)) from None
    return times


def days_of_year(text: Text, year: Floats, day: Floats) -> Times:
    """The times of these days, which count from 1, or an error for one that its year lacks."""
    times = in_year(year, (within(text, day, 1, 367, "the day") - 1) * 86_400)
    if (is_late := times >= in_year(year + 1, 0 * day)).any():
        index = int(np.argmax(is_late))
        raise text.error(index, f"{year[index]:g} has no day {day[index]:g}")
    return times


def within(text: Text, numbers: Floats, low: float, high: float, what: str) -> Floats:
    """The numbers, or an error with the line of the first that is impossible."""
    is_impossible = (numbers < low) | (numbers > high)
    if is_impossible.any():
        index = int(np.argmax(is_impossible))
        raise text.error(index, f"{what} is {numbers[index]:g}, which is impossible")
    return numbers
