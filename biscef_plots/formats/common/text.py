"""Decoding of text files into numbered lines, and errors that name a line.

A file may have any common encoding and line ending, and its last line may be cut off.
"""

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from biscef_plots.base import limits
from biscef_plots.errors import DataError, warn

# With further encodings to choose from, Tromsø would become Tromsř.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252", "latin_1"]


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and end every line with a line feed alone."""
    import charset_normalizer  # most commands read no text, and this takes 20 ms

    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data[: len(data) // 2 * 2]  # a file may be cut off within a character
    readings = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1)
    # UTF-8 goes first, since bytes are hardly ever valid UTF-8 by chance.
    best = max(readings, key=lambda each: "utf_8" in each.could_be_from_charset, default=None)
    # A file with much damage fits no encoding. Its sound lines must still be read.
    text = data.decode("latin-1") if best is None else str(best)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ").removesuffix("\x1a")  # the end-of-file mark of DOS


class LineError(DataError):
    """An error on one line of a text file. `line` is the line's number in the file."""

    line: int
    cause: str


class DamagedRowsError(DataError):
    """Some rows of a table cannot be read. The table may be readable without these rows."""

    causes: dict[int, str]  # what is wrong, by line number
    rows: int  # the number of rows in the whole table


@dataclass(frozen=True)
class Text:
    """The non-blank lines of a file, with their line numbers.

    An `index` counts from 0 in `lines`. A line's number counts from 1 in the file.
    """

    source: str
    lines: list[str]
    numbers: list[int]
    is_unterminated: bool  # no newline after the last line
    numbered: str = "line"  # the word before a number in an error message, such as "row"

    def error(self, index: int, cause: str) -> LineError:
        """Return an error that names the file and the line at `index`."""
        number = self.numbers[min(index, len(self.numbers) - 1)] if self.numbers else 1
        error = LineError(f"{self.source}, {self.numbered} {number}: {cause}")
        error.line, error.cause = number, cause
        return error

    def check_rows(self, causes: Mapping[int, str]) -> None:
        """Raise a `DamagedRowsError` unless `causes` is empty.

        `causes` maps the index of each damaged line to what is wrong with the line.
        """
        if not causes:
            return
        first = min(causes)
        error = DamagedRowsError(str(self.error(first, causes[first])))
        error.causes = {self.numbers[index]: cause for index, cause in causes.items()}
        error.rows = len(self.lines)
        raise error

    def check_lengths(self) -> None:
        """Raise a `DamagedRowsError` for the lines that are longer than the limit."""
        limit = limits.MAX_LINE_LENGTH
        if max(map(len, self.lines), default=0) > limit:
            too_long = [index for index, line in enumerate(self.lines) if len(line) > limit]
            self.check_rows(
                dict.fromkeys(too_long, f"longer than the limit of {limit:,} characters")
            )

    def only(self, indices: Sequence[int]) -> "Text":
        """Return the text with the lines at ascending `indices`. They keep their numbers."""
        if len(indices) == len(self.lines):
            return self
        has_last_line = bool(indices) and indices[-1] == len(self.lines) - 1
        return Text(
            self.source,
            [self.lines[index] for index in indices],
            [self.numbers[index] for index in indices],
            is_unterminated=self.is_unterminated and has_last_line,
            numbered=self.numbered,
        )

    def may_be_cut(self, index: int) -> bool:
        """Return whether the final newline is missing, and `index` is the last line or beyond."""
        return self.is_unterminated and index >= len(self.lines) - 1

    def warn_of_cut(self, what: str = "it") -> None:
        """Warn that the last line is cut off, and that `what` is left out."""
        place = f"{self.source}, line {self.numbers[-1]}"
        warn("cut_off", "the last line is cut off; {what} is left out", path=place, what=what)

    def number(self, index: int, field: str, what: str) -> float:
        """Return `field` as a finite number, or raise a `LineError` that calls the field `what`."""
        value = to_number(field)
        if value is None or not math.isfinite(value):
            raise self.error(index, f"{what} is {field.strip()!r}, which is not a number")
        return value

    def numbers_in(self, index: int, fields: list[str], count: int, what: str) -> list[float]:
        """Return the first `count` fields as numbers, or raise a `LineError` about `what`."""
        if len(fields) < count:
            raise self.error(index, f"{what} needs {count} numbers, and has {len(fields)}")
        return [self.number(index, field, what) for field in fields[:count]]


def to_number(field: str) -> float | None:
    """Return the field as a float, or None if the field is not a number."""
    try:
        return None if "_" in field else float(field)
    except ValueError:
        return None


def check_line_count(source: str, data: bytes) -> None:
    """Raise a `DataError` if a file has more lines than the limit on records."""
    if len(data) <= limits.MAX_RECORDS:
        return
    if (data.count(b"\n") or data.count(b"\r")) > limits.MAX_RECORDS:
        raise DataError(f"{source}: more lines than the limit of {limits.MAX_RECORDS:,}")


def check_record_count(source: str, count: float) -> None:
    """Raise a `DataError` if a file has more records than the limit."""
    if count > limits.MAX_RECORDS:
        raise DataError(
            f"{source}: {count:,.0f} records are more than the limit of {limits.MAX_RECORDS:,}"
        )


def check_expansion(source: str, records: int, size: int) -> None:
    """Raise a `DataError` if a binary file declares far more records than `size` bytes can hold."""
    if records > max(1_000_000, limits.MAX_RECORDS_PER_BYTE * size):
        raise DataError(
            f"{source}: it declares {records:,} records in {size:,} bytes, which is more than the "
            f"limit of {limits.MAX_RECORDS_PER_BYTE} for each byte"
        )


def check_column_count(source: str, count: int) -> None:
    """Raise a `DataError` if a time series has more quantities than the limit."""
    if count > limits.MAX_COLUMNS:
        raise DataError(f"{source}: more quantities than the limit of {limits.MAX_COLUMNS:,}")


def numbered_lines(source: str, data: bytes) -> Text:
    """Return a file's decoded and numbered lines, without checking their length."""
    check_line_count(source, data)
    everything = decode(data).split("\n")
    numbers = [n for n, line in enumerate(everything, 1) if line and not line.isspace()]
    lines = [everything[number - 1] for number in numbers]
    return Text(source, lines, numbers, is_unterminated=bool(everything[-1].strip()))


def split_lines(source: str, data: bytes) -> Text:
    """Return a file's decoded and numbered lines. Raise an error if a line is too long."""
    text = numbered_lines(source, data)
    text.check_lengths()
    return text
