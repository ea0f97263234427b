"""A CSV list of receiver positions: code, latitude, longitude."""

import re
from pathlib import Path

from biscef_plots.errors import DataError, OptionError
from biscef_plots.readers.common.content import small_file
from biscef_plots.readers.common.delimited import (
    delimiter_of,
    fields_of,
    header_key,
    without_empty_rows,
)
from biscef_plots.readers.common.text import Text, split_lines
from biscef_plots.receivers import Position, checked_position

_COLUMNS = (
    r"(receiver|station|site)?(code|id|name|)",
    r"lat(itude)?(deg)?n?",
    r"lon(g|gitude)?(deg)?e?",
)


def read_receiver_list(path: Path) -> dict[str, Position]:
    """Positions by code. A header may name the columns in any order, below a title."""
    text = without_empty_rows(split_lines(str(path), small_file(path)))
    delimiter = delimiter_of(text)
    rows = [fields_of(line, delimiter) for line in text.lines]
    start, columns, width = _layout(text, rows)
    positions: dict[str, Position] = {}
    codes: dict[str, str] = {}
    for index, row in enumerate(rows[start:], start):
        if start and row == rows[start - 1]:
            continue
        if len(row) <= max(columns) or not row[columns[0]]:
            raise text.error(index, "a row needs a code, a latitude and a longitude")
        if any(row[width:]):
            raise text.error(index, f"more than {width} fields; decimal commas need semicolons")
        code = codes.setdefault(row[columns[0]].upper(), row[columns[0]])
        latitude, longitude = (
            text.number(index, _plain(row[column]), f"the {what} of {code}")
            for column, what in zip(columns[1:], ("latitude", "longitude"), strict=True)
        )
        try:
            position = checked_position((latitude, longitude))
        except OptionError as error:
            raise text.error(index, str(error)) from None
        if positions.setdefault(code, position) != position:
            raise text.error(index, f"{code} is listed twice, with different positions")
    if not positions:
        raise DataError(f"{path}: no row gives a code, a latitude and a longitude")
    return positions


def _plain(number: str) -> str:
    return number.replace(",", ".").replace("−", "-")


def _layout(text: Text, rows: list[list[str]]) -> tuple[int, list[int], int]:
    """The first row of data, the columns of code, latitude and longitude, and a row's width."""
    for index, row in enumerate(rows):
        keys = [header_key(name) for name in row]
        found = [
            [n for n, key in enumerate(keys) if key and re.fullmatch(p, key)] for p in _COLUMNS
        ]
        if found[1] and found[2]:
            others = [n for n in range(len(row)) if n not in found[1] + found[2]]
            coded = [n for n in found[0] if keys[n].endswith("code")]
            if not others:
                raise text.error(index, "the header has no column for the receiver's code")
            return index + 1, [(coded + found[0] + others)[0], found[1][0], found[2][0]], len(row)
        if any(re.match(r"\W*\d", field) for field in row[1:3]):
            return index, [0, 1, 2], 4  # a fourth field may be a height; a fifth is suspect
    return len(rows), [0, 1, 2], 4
