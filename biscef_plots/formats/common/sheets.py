"""The one reader of text with commas, semicolons or tabs between its fields.

It serves records, time series and lists. We find the header and the damaged lines, and pandas
parses the columns. pandas is imported only then, since its import takes a quarter of a second. A
file that has only whole rows of numbers goes to NumPy instead.
"""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.base.remembering import remembered
from biscef_plots.errors import DataError
from biscef_plots.formats.common.format import Head
from biscef_plots.formats.common.text import Text, check_line_count, to_number
from biscef_plots.formats.common.titles import title_key

if TYPE_CHECKING:
    import pandas

BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none"}  # in lower case; a missing value
PLAIN_NUMBERS = b"0123456789.+- naN"  # the bytes of plain numbers, and of "nan"
TITLE_LINES = 10  # the header must be within this many lines
_SPREADSHEET_ERRORS = ("#DIV/0!", "#VALUE!", "#REF!", "#NUM!")  # these are not comments
# Overlong rows count as a second layout, and not as damage, only from this number of rows on.
_LEAST_ROWS_OF_A_LAYOUT = 5
_LONGEST_QUOTE = 20  # characters of a damaged field, in a message
# A quoted number whose comma cannot separate thousands, such as "0,125" or "12,5".
_QUOTED_DECIMAL_COMMA = re.compile(r'" *[-+]?(0,\d+|\d+,(\d\d?|\d{4,})) *"')
# Matches a row of data, which must not be joined to a line with a stray quotation mark.
_A_ROW = re.compile(r'[^"]*[,;\t][^"]*[,;\t]')

LineTest = Callable[[list[str]], bool]  # a test of a line's fields


class Numbers(NamedTuple):
    """A column as numbers."""

    values: Floats  # NaN for a blank, and for a word
    word_rows: Ints  # the rows whose field is neither a number nor blank


@dataclass(frozen=True)
class Sheet:
    """A table of text, like a spreadsheet. A column's `place` is its index, from 0.

    Every row has all columns.
    """

    text: Text  # with a line for each row, so that errors can name the line
    delimiter: str
    titles: list[str]  # one for each column; "" for a column that is not to be read
    units: list[str]  # from the row below the titles; "" for a column without a unit
    # The bytes of a file that has only numbers. The lines of `text` are then left empty.
    plain_rows: bytes = b""
    _words: dict[int, list[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.text.lines)

    def only(self, rows: Sequence[int]) -> "Sheet":
        """Return the sheet with only these rows."""
        return replace(self, text=self.text.only(rows))

    def place_of(self, *keys: str) -> int | None:
        """Return the first of `places_of`, or None."""
        return next(iter(self.places_of(*keys)), None)

    def places_of(self, *keys: str) -> list[int]:
        """Return the columns whose `title_key` is one of these, in the order of the keys."""
        own = list(map(title_key, self.titles))
        return [place for key in keys for place, title in enumerate(own) if title == key]

    def words(self, place: int) -> list[str]:
        """Return a column's fields, without quotation marks and surrounding spaces."""
        if place not in self._words:
            spellings, index = self._spellings([place])[place]
            self._words[place] = np.array(spellings, object)[index].tolist()
        return self._words[place]

    def numbers(self, place: int) -> Floats:
        """Return a column's numbers, with NaN for blanks. Words raise a `DamagedRowsError`."""
        parsed = self.parse([place])
        self.check_numbers(parsed)
        return parsed[place].values

    def parse(self, places: Collection[int]) -> dict[int, Numbers]:
        """Return these columns as numbers. That is far faster than one column at a time."""
        try:
            table = self._table(sorted(places))
        except ValueError:  # some field is a word, or a rare spelling of a number or a blank
            return {place: self._numbers(*each) for place, each in self._spellings(places).items()}
        no_rows = np.empty(0, int)
        return {n: Numbers(row, no_rows) for n, row in zip(sorted(places), table, strict=True)}

    def check_numbers(self, parsed: Mapping[int, Numbers]) -> None:
        """Raise a `DamagedRowsError` for the rows that have a word in any of these columns."""
        causes: dict[int, str] = {}
        for place, column in parsed.items():
            for row in column.word_rows.tolist():
                word = self.words(place)[row][:_LONGEST_QUOTE]
                causes.setdefault(row, f"{self.titles[place]} is {word!r}, not a number")
        self.text.check_rows(causes)

    @remembered
    def _bytes(self) -> bytes:
        """The rows, with decimal points in place of decimal commas."""
        if self.plain_rows:
            return self.plain_rows
        rows = "\n".join(self.text.lines)
        if self.delimiter != ",":
            rows = re.sub(r",(?=\d)", ".", rows)
        return rows.encode(errors="replace")

    def _table(self, places: list[int]) -> Floats:
        """Return a row of numbers for each of these columns, or raise a `ValueError`."""
        if self.plain_rows:  # NumPy is faster on these, and spares the import of pandas
            rows = io.BytesIO(self.plain_rows)
            return np.loadtxt(rows, delimiter=",", usecols=places, ndmin=2, unpack=True)
        if any(word in self._bytes for word in (b"rue", b"RUE", b"alse", b"ALSE")):
            raise ValueError("pandas would take True and False for 1 and 0")
        return np.asarray(self._frame(places, "float64")).T

    def _frame(self, places: Collection[int], dtype: str) -> "pandas.DataFrame":
        """Return these columns as "float64" or as "object", in the order of their places."""
        import pandas

        if not (self.text.lines and places):
            return pandas.DataFrame(columns=sorted(places), dtype=dtype)
        return pandas.read_csv(
            io.BytesIO(self._bytes),
            sep=self.delimiter,
            header=None,
            usecols=list(places),
            dtype=dtype,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=["", "nan", "NaN"] if dtype == "float64" else None,
        )

    def _spellings(self, places: Collection[int]) -> dict[int, tuple[list[str], Ints]]:
        """Return each column's distinct fields, and the index of each row's field among them."""
        found = {}
        for place, column in self._frame(places, "object").items():
            index, distinct = column.factorize()
            found[place] = [word.strip() for word in distinct], index
        return found

    def _numbers(self, spellings: list[str], index: Ints) -> Numbers:
        """Return a column's numbers, from its distinct fields and the index of each row's field."""
        if self._has_quoted_decimal_commas:
            spellings = [word.replace(",", ".") for word in spellings]
        found = [
            np.nan if word.lower() in BLANKS else to_number(word.replace("−", "-"))
            for word in spellings
        ]
        is_word = np.array([number is None for number in found], bool)
        return Numbers(np.array(found, float)[index], np.flatnonzero(is_word[index]))

    @remembered
    def _has_quoted_decimal_commas(self) -> bool:
        return any(_QUOTED_DECIMAL_COMMA.search(line) for line in self.text.lines if '"' in line)


def fields_of(line: str, delimiter: str) -> list[str]:
    """Return the fields of one line, without quotation marks and surrounding spaces."""
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [each.strip() for each in row]


def first_line_that(test: LineTest, lines: Iterable[str]) -> tuple[int, str] | None:
    """Return the index of the first line whose fields pass the test, and that line's delimiter.

    Semicolons and tabs are tried first, since a comma may be a decimal sign.
    """
    for index, line in enumerate(lines):
        for delimiter in [each for each in ";\t," if each in line] or ",":
            if test(fields_of(line[:5000], delimiter)):
                return index, delimiter
    return None


def header_in(head: Head, is_header: LineTest) -> tuple[list[str], list[str]] | None:
    """Return the titles at the start of a file and the fields below them, or None."""
    starts = (line for line in head.text.split("\n") if _is_content(line))
    lines = list(itertools.islice(starts, TITLE_LINES + 1))
    found = first_line_that(is_header, lines[:TITLE_LINES])
    if found is None:
        return None
    index, delimiter = found
    below = "".join(lines[index + 1 : index + 2])
    return fields_of(lines[index], delimiter), fields_of(below, delimiter)


def without_empty_rows(text: Text) -> Text:
    """Return the text without "#" comments, and without rows that hold only delimiters."""
    return text.only([n for n, line in enumerate(text.lines) if _is_content(line)])


def _is_content(line: str) -> bool:
    start = line.lstrip(',; \t"')
    return start[:1] not in ("", "#") or start.startswith(_SPREADSHEET_ERRORS)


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
    if '"' not in line or line.lstrip().startswith("#"):
        return False
    without_closed = re.sub(r'(^|[,;\t]) *"(?:[^"]|"")*+"', r"\1", line)
    return bool(re.search(r'(^|[,;\t]) *"', without_closed))


def read_sheet(text: Text, is_header: LineTest, within: int = TITLE_LINES) -> Sheet | None:
    """Return the table below the first header `within` the first lines, or None if there is none.

    Comments, repeated headers and a row of units are no rows. Nor is a last line that is cut off.

    Raises:
        DamagedRowsError: For the rows with too few or too many fields.
    """
    text = without_empty_rows(with_whole_cells(text))
    found = first_line_that(is_header, text.lines[:within])
    if found is None:
        return None
    index, delimiter = found
    titles = fields_of(text.lines[index], delimiter)
    below = fields_of("".join(text.lines[index + 1 : index + 2]), delimiter)
    has_units = len(below) == len(titles) and not any(map(_is_data, below))
    units = [each.strip("()[] ") for each in below] if has_units else [""] * len(titles)
    header = text.lines[index : index + 1 + has_units]
    rows = text.only([n for n in range(index, len(text.lines)) if text.lines[n] not in header])
    width = max(count for count, title in enumerate(titles, 1) if title)
    rows = _whole_rows(rows, delimiter, width, _widths(rows, delimiter), "the header has")
    return Sheet(rows, delimiter, titles[:width], units[:width])


def _is_data(word: str) -> bool:
    """Return whether a field is a number or a date. A unit may be "1", or a power of ten."""
    return word != "1" and bool(re.search(r"^[-+.]?\d(?!0\^)|\d{4}|\d:", word))


def sheet_without_header(rows: Text, delimiter: str, most_columns: int) -> Sheet:
    """Return the table of these rows, without titles. It is as wide as most of its rows.

    In a tie, the larger width counts if it is not above `most_columns`.

    Raises:
        DataError: If many rows share a larger width. The shorter rows may then be the damaged ones.
        DamagedRowsError: For the rows of any other width.
    """
    widths = _widths(rows, delimiter)
    # A last row that may be cut off does not count, unless it is the only row.
    complete = widths[:-1] if rows.is_unterminated and len(widths) > 1 else widths
    counts = np.bincount(complete, minlength=1)
    commonest = np.flatnonzero(counts == counts.max())
    width = int(max(commonest[commonest <= most_columns + 1], default=commonest[0]))

    longer = np.bincount(widths[widths > width])
    if longer.max(initial=0) >= max(_LEAST_ROWS_OF_A_LAYOUT, len(widths) / 10):
        index = int(np.argmax(widths == longer.argmax()))
        cause = f"{longer.max():,} rows have {longer.argmax()} fields, and most have {width}"
        raise DataError(str(rows.error(index, f"{cause}; split the file, or mend the short rows")))

    usual = itertools.compress(rows.lines, widths == width)
    if rows.lines and all(line.rstrip(" ").endswith(delimiter) for line in usual):
        width -= 1  # the rows end in a delimiter
    rows = _whole_rows(rows, delimiter, width, widths, "the other rows have")
    return Sheet(rows, delimiter, [""] * width, [""] * width)


def plain_sheet(source: str, data: bytes) -> Sheet | None:
    """Return the table of a file that has only whole rows of numbers, with commas, or else None.

    Most receivers' files are like that. They need not be decoded, nor split into lines.
    """
    check_line_count(source, data)
    commas = data.translate(None, PLAIN_NUMBERS)  # and the line ends, and any other bytes
    row = commas[: commas.find(b"\n") + 1]
    if not re.fullmatch(b",{2,999}\r?\n", row) or not data.endswith(b"\n"):
        return None
    count, width = len(commas) // len(row), row.count(b",") + 1
    ends_in_comma = data[: data.find(b"\n")].rstrip().endswith(b",")
    if commas != row * count or ends_in_comma:
        return None
    text = Text(source, [""] * count, list(range(1, count + 1)), is_unterminated=False)
    return Sheet(text, ",", [""] * width, [""] * width, data)


def _widths(rows: Text, delimiter: str) -> Ints:
    """Return the number of fields in each row."""
    counts = [
        len(fields_of(line, delimiter)) if '"' in line else line.count(delimiter) + 1
        for line in rows.lines
    ]
    return np.array(counts, int)


def _whole_rows(rows: Text, delimiter: str, width: int, widths: Ints, whose: str) -> Text:
    """Return the rows without a last one that is cut off, and check that the others are whole.

    pandas would fill a short row with NaN, end a field at a zero byte, and let an open quote
    swallow the next lines. So such rows raise a `DamagedRowsError` here. `widths` has each row's
    number of fields, and `whose` says in a message where `width` comes from.
    """
    ends = [line.rpartition(delimiter)[2] for line in rows.lines[-200:]]
    if rows.is_unterminated and (widths[-1] < width or ends_short(ends)):
        rows.warn_of_cut()
        rows, widths = rows.only(range(len(widths) - 1)), widths[:-1]
    causes = {}
    for index in np.flatnonzero(widths != width).tolist():
        count = widths[index]
        if count < width or any(fields_of(rows.lines[index], delimiter)[width:]):
            causes[index] = f"{count} fields, where {whose} {width}"
    for index, line in enumerate(rows.lines):
        if "\0" in line:
            causes[index] = "the line holds zero bytes"
        elif '"' in line and fields_of(f"{line}{delimiter}", delimiter)[-1]:
            causes[index] = "a quotation mark is not closed"
    rows.check_rows(causes)
    return rows


def ends_short(ends: list[str]) -> bool:
    """Return whether a file's last field is cut off. `ends` has the last field of its last rows."""
    *others, last = (end.strip().lower().replace(",", ".") for end in ends)
    if last in others or last == "nan":
        return False
    if to_number(last) is None:
        return bool(others) and last in ("", "-", "n", "na")
    decimals = {len(other.partition(".")[2]) for other in others if other != "nan"}
    # A trailing zero shows that the writer always gives the same number of decimals.
    is_fixed = len(decimals) == 1 and any(other.endswith("0") for other in others)
    return last.endswith(".") or (is_fixed and len(last.partition(".")[2]) < min(decimals))
