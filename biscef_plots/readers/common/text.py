"""Text as people really have it: any common encoding and line ending, perhaps cut off."""

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from biscef_plots.base import limits
from biscef_plots.errors import DataError, warn

# Windows-1252 is Latin-1 with these in place of control characters. Five bytes have no meaning.
_WINDOWS_PUNCTUATION = {
    byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0xA0)
}


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, and end every line with a line feed alone."""
    sample = data[:200]
    # In UTF-16 every second byte is zero. A power cut leaves whole runs of zeros.
    even_zeros, odd_zeros = sample[::2].count(0), sample[1::2].count(0)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif odd_zeros - even_zeros > len(sample) / 3:
        text = data.decode("utf-16-le", "replace")
    elif even_zeros - odd_zeros > len(sample) / 3:
        text = data.decode("utf-16-be", "replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("latin-1").translate(_WINDOWS_PUNCTUATION)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ").removesuffix("\x1a")  # the end-of-file mark of DOS


class LineError(DataError):
    """Something is wrong on one line of a text file."""

    line: int
    cause: str


class DamagedRowsError(DataError):
    """Rows of a table that cannot be read. The table may be sound without them."""

    causes: dict[int, str]  # by the number of the line
    rows: int  # in the whole table


@dataclass(frozen=True)
class Text:
    """A file's lines that are not blank, and their line numbers."""

    source: str
    lines: list[str]
    numbers: list[int]
    is_unterminated: bool  # no newline after the last line
    numbered: str = "line"  # what an error calls the things that the numbers count

    def error(self, index: int, cause: str) -> LineError:
        """An error that names the file and the line."""
        number = self.numbers[min(index, len(self.numbers) - 1)] if self.numbers else 1
        error = LineError(f"{self.source}, {self.numbered} {number}: {cause}")
        error.line, error.cause = number, cause
        return error

    def check_rows(self, causes: Mapping[int, str]) -> None:
        """Raise a `DamagedRowsError` if there are any causes. They are by the index of the line."""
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
        """Return the text with only these lines, which keep their numbers."""
        has_last_line = bool(indices) and indices[-1] == len(self.lines) - 1
        return Text(
            self.source,
            [self.lines[index] for index in indices],
            [self.numbers[index] for index in indices],
            is_unterminated=self.is_unterminated and has_last_line,
        )

    def may_be_cut(self, index: int) -> bool:
        """Whether this is a last line that its writer may not have finished."""
        return self.is_unterminated and index >= len(self.lines) - 1

    def warn_of_cut(self, what: str = "it") -> None:
        """Say that an unfinished last line is left out."""
        warn(
            f"{self.source}, line {self.numbers[-1]}: the last line is cut off; {what} is left out"
        )

    def number(self, index: int, field: str, what: str) -> float:
        """A finite number, or an error that says what it should have been."""
        value = to_number(field)
        if value is None or not math.isfinite(value):
            raise self.error(index, f"{what} is {field.strip()!r}, which is not a number")
        return value

    def numbers_in(self, index: int, fields: list[str], count: int, what: str) -> list[float]:
        """The first `count` fields as numbers."""
        if len(fields) < count:
            raise self.error(index, f"{what} needs {count} numbers, and has {len(fields)}")
        return [self.number(index, field, what) for field in fields[:count]]


def to_number(field: str) -> float | None:
    """The number that a field spells, or None."""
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


def numbered_lines(source: str, data: bytes) -> Text:
    """Decode a file and number its lines, however long they are."""
    check_line_count(source, data)
    everything = decode(data).split("\n")
    numbers = [n for n, line in enumerate(everything, 1) if line and not line.isspace()]
    lines = [everything[number - 1] for number in numbers]
    return Text(source, lines, numbers, is_unterminated=bool(everything[-1].strip()))


def split_lines(source: str, data: bytes) -> Text:
    """Decode a file and number its lines. A line that is longer than the limit is an error."""
    text = numbered_lines(source, data)
    text.check_lengths()
    return text
