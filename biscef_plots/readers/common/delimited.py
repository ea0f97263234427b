"""Comma-, semicolon- or tab-separated text, as receivers and spreadsheets write it."""

import csv
import re
from dataclasses import replace

from biscef_plots.readers.common.text import Text

BLANKS = {"", "na", "n/a", "#n/a", "null", "none"}  # in lower case; they mean a missing value
_ERRORS = ("#DIV/0!", "#VALUE!", "#REF!", "#NUM!")  # of spreadsheets, and no comments
_A_ROW = re.compile(r'[^"]*[,;\t][^"]*[,;\t]')  # which a stray quotation mark must not swallow


def delimiter_of(text: Text) -> str:
    """The delimiter. Semicolons and tabs go first, since commas may then be decimal."""
    sample = text.lines[:6] + text.lines[-4:]
    for delimiter in ";\t":
        delimited = [line for line in sample if line.strip().count(delimiter) >= 2]
        if len(sample) >= 2 and len(delimited) > len(sample) / 2 - 1:
            return delimiter
    return ","


def without_empty_rows(text: Text) -> Text:
    """Drop "#" comments, and the rows of bare delimiters that spreadsheets leave."""
    starts = (line.lstrip(',; \t"') for line in text.lines)
    keep = [
        i for i, start in enumerate(starts) if start[:1] not in "#" or start.startswith(_ERRORS)
    ]
    return text.only(keep)


def with_whole_cells(text: Text) -> Text:
    """Join the lines that a line break within a quoted cell has parted, with a blank between."""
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
    """A quotation mark counts only at the start of a cell, since it also stands for seconds."""
    if line.lstrip().startswith("#"):
        return False
    without_closed = re.sub(r'(^|[,;\t]) *"(?:[^"]|"")*+"', r"\1", line)
    return bool(re.search(r'(^|[,;\t]) *"', without_closed))


def fields_of(line: str, delimiter: str) -> list[str]:
    """One line's fields, unquoted and trimmed."""
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter)]
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in row]


def header_key(name: str) -> str:
    """A column's name without letter case or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())
