"""Delimited text under a header, as columns of records."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats, Strings
from biscef_plots.errors import DataError, warn
from biscef_plots.readers.common.delimited import BLANKS, fields_of, header_key
from biscef_plots.readers.common.ismr_columns import column_named
from biscef_plots.readers.common.text import Text, to_number
from biscef_plots.variables import VARIABLES, is_s4, is_sigma_phi, standard_name

_HIGHEST_S4 = 5
_A_TITLE = re.compile("[g-mo-z]", re.IGNORECASE)  # a letter that no number has, nor "nan"


@dataclass(frozen=True)
class Sheet:
    """The titles, and the fields by column and row. The text has a line for each row."""

    text: Text
    titles: list[str]
    fields: list[Sequence[str]]

    def place_of(self, *keys: str) -> int | None:
        """The column with the first of these titles that there is, as `header_key` gives them."""
        own = list(map(header_key, self.titles))
        return next((own.index(key) for key in keys if key in own), None)

    def words(self, place: int) -> Strings:
        """A column as it is."""
        return np.array(self.fields[place], str)

    def numbers(self, place: int) -> Floats:
        """A column with NaN for blanks, or a `DamagedRowsError` for fields that are no numbers."""
        fields = self.fields[place]
        values = {
            each: np.nan if each.lower() in BLANKS else to_number(each) for each in set(fields)
        }
        if None in values.values():
            damaged = [n for n, field in enumerate(fields) if values[field] is None]
            title = self.titles[place]
            self.text.check_rows({n: f"{title} is {fields[n]!r}, not a number" for n in damaged})
        return np.array([values[each] for each in fields], float)

    def variables(self, used: Sequence[int | None]) -> dict[str, Floats]:
        """The other columns of numbers, under BiScEF's names where their titles are known."""
        columns: dict[str, Floats] = {}
        left_out = []
        for place, title in enumerate(self.titles):
            if place in used or not title:
                continue
            name = column_named(title)
            is_taken = standard_name(title) in VARIABLES
            if name is None and (is_taken or not self._is_numeric(place)):
                left_out.append(title)
            elif (name := name or title) in columns:
                raise DataError(f"{self.text.source}: two columns mean {name}; rename {title!r}")
            else:
                with np.errstate(over="ignore"):
                    columns[name] = self.numbers(place).astype(np.float32)
        if left_out:
            warn(f"{self.text.source}: left out the columns {', '.join(left_out)}")
        return columns

    def _is_numeric(self, place: int) -> bool:
        words = {each.lower() for each in self.fields[place]} - BLANKS
        return all(to_number(each) is not None for each in words)


def without_fills(source: str, columns: dict[str, Floats]) -> dict[str, Floats]:
    """The columns with NaN for an index that is beyond all that is possible, such as 999."""
    for name, values in columns.items():
        is_fill = (is_s4(name) & (values > _HIGHEST_S4)) | (is_sigma_phi(name) & (values >= 99))
        if is_fill.any():
            warn(
                f"{source}: {is_fill.sum():,} value(s) of {name}, such as {values[is_fill][0]:g}, "
                "are impossible, and are taken as missing"
            )
            values[is_fill] = np.nan
    return columns


def header_among(
    lines: Sequence[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str] | None:
    """The line and the delimiter of the first header."""
    for index, line in enumerate(lines):
        if not _A_TITLE.search(line):  # which spares every file of bare numbers a slow search
            continue
        for delimiter in ";\t,":
            if is_header(fields_of(line[:5000], delimiter)):
                return index, delimiter
    return None


def rows_below(text: Text, index: int, delimiter: str) -> tuple[Text, list[list[str]]]:
    """The rows under the header on this line, less its repeats, with decimal points."""
    keep = [n for n in range(index + 1, len(text.lines)) if text.lines[n] != text.lines[index]]
    body = text.only(keep)
    titles = fields_of(text.lines[index], delimiter)
    width = max(place for place, title in enumerate(titles, 1) if title)
    rows = [fields_of(line, delimiter) for line in body.lines]
    if rows and body.is_unterminated and (len(rows[-1]) < width or rows[-1][-1].endswith(".")):
        body.warn_of_cut()
        rows.pop()
    odd = [n for n, row in enumerate(rows) if len(row) < width or any(row[len(titles) :])]
    body.check_rows({n: f"{len(rows[n])} fields, where the header has {width}" for n in odd})
    if delimiter != ",":
        rows = [[field.replace(",", ".") for field in row] for row in rows]
    return body, [row[:width] for row in rows]


def sheet_below(text: Text, index: int, delimiter: str) -> Sheet:
    """The same by column."""
    body, rows = rows_below(text, index, delimiter)
    titles = fields_of(text.lines[index], delimiter)
    fields: list[Sequence[str]] = list(zip(*rows, strict=True))
    return Sheet(body, titles, fields or [()] * len(titles))
