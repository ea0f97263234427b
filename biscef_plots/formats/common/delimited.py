"""Splitting of comma-, semicolon- or tab-separated text from receivers and spreadsheets."""

import csv
import re
from dataclasses import replace

from biscef_plots.formats.common.text import Text

BLANKS = {"", "na", "n/a", "#n/a", "null", "none"}  # in lower case; they mean a missing value
_SPREADSHEET_ERRORS = ("#DIV/0!", "#VALUE!", "#REF!", "#NUM!")  # these are not comments
# Matches a row of data, which must not be joined to a line with a stray quotation mark.
_A_ROW = re.compile(r'[^"]*[,;\t][^"]*[,;\t]')


def delimiter_of(text: Text) -> str:
    """Return the text's delimiter.

    Semicolons and tabs are tried first, since a comma may be a decimal separator.
    """
    sample = text.lines[:6] + text.lines[-4:]
    for delimiter in ";\t":
        delimited = [line for line in sample if line.strip().count(delimiter) >= 2]
        if len(sample) >= 2 and len(delimited) > len(sample) / 2 - 1:
            return delimiter
    return ","


def without_empty_rows(text: Text) -> Text:
    """Return the text without "#" comments, and without rows that hold only delimiters."""
    starts = (line.lstrip(',; \t"') for line in text.lines)
    keep = [
        i
        for i, start in enumerate(starts)
        # An empty `start` is also "in" the string, so empty rows are dropped too.
        if start[:1] not in "#" or start.startswith(_SPREADSHEET_ERRORS)
    ]
    return text.only(keep)


def with_whole_cells(text: Text) -> Text:
    """Return the text with each line break inside a quoted cell replaced by a space."""
    lines: list[str] = []
    numbers = []
    for line, number in zip(text.lines, text.numbers, strict=True):
        if lines and _ends_within_quotes(lines[-1]) and not _A_ROW.match(line):
            lines[-1] = f"{lines[-1].rstrip()} {line.lstrip()}"
        else:
            lines.append(line)
            numbers.append(number)
    return replace(text, lines=lines, numbers=numbers)


def _ends_within_quotes(line: str) -> bool:
    """Return whether a line ends inside a quoted cell.

    A quotation mark opens a quote only at the start of a cell, since it can also mean arcseconds.
    """
    if line.lstrip().startswith("#"):
        return False
    without_closed = re.sub(r'(^|[,;\t]) *"(?:[^"]|"")*+"', r"\1", line)
    return bool(re.search(r'(^|[,;\t]) *"', without_closed))


def fields_of(line: str, delimiter: str) -> list[str]:
    """Return the fields of one line, without quotation marks and surrounding spaces."""
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter)]
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in row]


def header_key(name: str) -> str:
    """Return a column's title in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())
