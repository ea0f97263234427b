"""Reading of delimited text with a header line: finding the header, the rows and the columns."""

import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.data.variables import TEC_SOURCES, VARIABLES, is_s4, is_sigma_phi, standard_name
from biscef_plots.errors import DataError, warn
from biscef_plots.formats.common.delimited import BLANKS, fields_of, header_key
from biscef_plots.formats.common.ismr_columns import STATUS_WORDS, column_named
from biscef_plots.formats.common.text import Text, to_number
from biscef_plots.formats.common.time_columns import check_time_units

_HIGHEST_S4 = 5
_A_TITLE = re.compile("[g-mo-z]", re.IGNORECASE)  # a letter that is in no number and not in "nan"


@dataclass(frozen=True)
class Sheet:
    """A table of text, like a spreadsheet: its titles, and its fields by column and then row.

    `text` has one line for each row, so that errors can name the line.
    """

    text: Text
    titles: list[str]
    fields: list[Sequence[str]]
    units: list[str]  # from the row below the titles; "" for a column without a unit

    def place_of(self, *keys: str) -> int | None:
        """Return the index of the column for the first key that matches a title, or None.

        The keys are titles as `header_key` returns them.
        """
        return next(iter(self.places_of(*keys)), None)

    def places_of(self, *keys: str) -> list[int]:
        """Return the indices of all columns whose title matches a key, in the order of the keys."""
        own = list(map(header_key, self.titles))
        return [place for key in keys for place, title in enumerate(own) if title == key]

    def numbers(self, place: int) -> Floats:
        """Return the numbers in the column `place`, with NaN for blank fields.

        Raises:
            DamagedRowsError: For the fields that are not numbers.
        """
        fields = self.fields[place]
        values = {
            each: np.nan if each.lower() in BLANKS else to_number(each.replace("−", "-"))
            for each in set(fields)
        }
        if None in values.values():
            damaged = [n for n, field in enumerate(fields) if values[field] is None]
            title = self.titles[place]
            self.text.check_rows({n: f"{title} is {fields[n]!r}, not a number" for n in damaged})
        return np.array([values[each] for each in fields], float)

    def variables(self, used: Sequence[int | None]) -> dict[str, Floats]:
        """Return the numeric columns by name, except the columns whose indices are in `used`.

        A column with a known title gets its BiScEF name. Columns that cannot become variables are
        left out, with a warning.
        """
        columns: dict[str, Floats] = {}
        left_out = []
        for place, title in enumerate(self.titles):
            if place in used or not title:
                continue
            name = self._name_of(place)
            if name is None:
                left_out.append(title)
                continue
            with np.errstate(over="ignore"):
                values = self.numbers(place).astype(np.float32)
            if not np.array_equal(columns.setdefault(name, values), values, equal_nan=True):
                raise DataError(
                    f"{self.text.source}: two columns mean {name}, and differ; rename {title!r}"
                )
        if left_out:
            warn(
                "odd_columns",
                "left out the columns {names}",
                path=self.text.source,
                names=", ".join(left_out),
            )
        return columns

    def _name_of(self, place: int) -> str | None:
        """Return the name of the variable for a column, or None if the column must be left out."""
        title, unit = self.titles[place], self.units[place]
        name = column_named(title)
        if (
            header_key(title) == "stec"
            and sum(column_named(t) in TEC_SOURCES for t in self.titles) > 1
        ):
            return "STEC"  # next to a column of measured TEC, STEC is a derived value
        if name is None:
            is_free = standard_name(title) not in VARIABLES
            return title if is_free and self._is_numeric(place) else None
        if name in STATUS_WORDS and not self._is_numeric(place):
            return None
        if unit and column_named(f"{title} ({unit})") != name:
            raise DataError(
                f"{self.text.source}: {title} is in {unit!r}, and not in {name}'s unit; convert "
                "the column, or rename it"
            )
        return name

    def _is_numeric(self, place: int) -> bool:
        words = {each.lower() for each in self.fields[place]} - BLANKS
        return all(to_number(each) is not None for each in words)


def without_fills(source: str, columns: dict[str, Floats]) -> dict[str, Floats]:
    """Replace impossible S4 and sigma-phi values, such as 999, by NaN, and warn of them.

    The columns are changed in place, and returned.
    """
    for name, values in columns.items():
        is_fill = (is_s4(name) & (values > _HIGHEST_S4)) | (is_sigma_phi(name) & (values >= 99))
        if is_fill.any():
            warn(
                "impossible_values",
                "{count:,} value(s) of {name}, such as {example:g}, are impossible, and are taken"
                " as missing",
                path=source,
                count=is_fill.sum(),
                name=name,
                example=values[is_fill][0],
            )
            values[is_fill] = np.nan
    return columns


def header_among(
    lines: Sequence[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str] | None:
    """Return the index and delimiter of the first header line, or None if there is no header."""
    for index, line in enumerate(lines):
        if not _A_TITLE.search(line):  # this saves a slow search in files that hold only numbers
            continue
        for delimiter in ";\t,":
            if is_header(fields_of(line[:5000], delimiter)):
                return index, delimiter
    return None


def rows_below(text: Text, index: int, delimiter: str) -> tuple[Text, list[list[str]]]:
    """Return the lines of data below the header at `index`, and the fields of each line.

    Repeated headers, the row of units and a cut-off last line are left out. Decimal commas become
    decimal points.

    Raises:
        DamagedRowsError: For the rows with too few or too many fields.
    """
    header = text.lines[index : index + 1 + any(units_below(text, index, delimiter))]
    keep = [n for n in range(index + 1, len(text.lines)) if text.lines[n] not in header]
    body = text.only(keep)
    titles = fields_of(text.lines[index], delimiter)
    width = max(place for place, title in enumerate(titles, 1) if title)
    # Equal fields share one string, which saves memory in a large table.
    rows = [list(map(sys.intern, fields_of(line, delimiter))) for line in body.lines]
    if rows and body.is_unterminated and (len(rows[-1]) < width or rows[-1][-1].endswith(".")):
        body.warn_of_cut()
        rows.pop()
    odd = [n for n, row in enumerate(rows) if len(row) < width or any(row[len(titles) :])]
    body.check_rows({n: f"{len(rows[n])} fields, where the header has {width}" for n in odd})
    if delimiter != ",":
        rows = [[_with_decimal_point(field) for field in row] for row in rows]
    return body, [row[:width] for row in rows]


def _with_decimal_point(field: str) -> str:
    """Replace decimal commas by points. A field like "Sep 26, 2020" is unchanged."""
    return field if ", " in field else field.replace(",", ".")


def units_below(text: Text, index: int, delimiter: str) -> list[str]:
    """Return each column's unit from the row below the header, or all "" if that row is data."""
    titles = fields_of(text.lines[index], delimiter)
    row = fields_of("".join(text.lines[index + 1 : index + 2]), delimiter)
    # A unit may be "1", or hold a power of ten. Any other number or date is data.
    has_data = any(re.search(r"^[-+.]?\d(?!0\^)|\d{4}|\d:", each) for each in row if each != "1")
    if has_data or len(row) != len(titles):
        return [""] * len(titles)
    units = [field.strip("()[] ") for field in row]
    check_time_units(text.source, titles, units)
    return units


def sheet_below(text: Text, index: int, delimiter: str) -> Sheet:
    """Return the table below the header at `index` as a `Sheet`, with the rows of `rows_below`."""
    body, rows = rows_below(text, index, delimiter)
    titles = fields_of(text.lines[index], delimiter)
    fields: list[Sequence[str]] = list(zip(*rows, strict=True))
    return Sheet(body, titles, fields or [()] * len(titles), units_below(text, index, delimiter))
