"""Splitting of tables that hold several receivers.

Each receiver in such a table is called a member, and is read separately, as if it were a file.
"""

import re
from collections.abc import Callable

from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.delimited import fields_of, header_key, without_empty_rows
from biscef_plots.formats.common.record_tables import header_among, units_below
from biscef_plots.formats.common.text import Text, decode, numbered_lines

RECEIVER_TITLES = tuple(
    f"{word}{ending}"
    for ending in ("", "code", "id", "name")
    for word in ("receiver", "station", "site")
)
_TITLE_LINES = 10  # the header must be within this many lines

IsHeader = Callable[[list[str]], bool]


def members_of(is_header: IsHeader, content: Content) -> list[str]:
    """Return the receivers' codes if a table holds several receivers, and else an empty list."""
    if not re.search("receiver|station|site", decode(content.head()).lower()):
        return []
    text = without_empty_rows(numbered_lines(content.source, content.data))
    codes = [code for code in dict.fromkeys(_codes_by_line(text, is_header)) if code]
    return codes if len(codes) > 1 else []


def with_only(member: str, text: Text, is_header: IsHeader) -> Text:
    """Return the text without the rows of receivers other than `member`.

    Incomplete rows are kept, so that the reader reports them. If `member` is "", all rows are kept.
    """
    if not member:
        return text
    codes = _codes_by_line(text, is_header)
    text.check_rows({n: "the receiver's code is missing" for n, c in enumerate(codes) if c == ""})
    return text.only([n for n, code in enumerate(codes) if code in (None, member)])


def _codes_by_line(text: Text, is_header: IsHeader) -> list[str | None]:
    """Return the receiver's code on each line, or None for a header line or an incomplete row.

    Several columns may seem to name the receiver, such as a station and a receiver's model. The
    column with the most distinct values is used.
    """
    unknown: list[str | None] = [None] * len(text.lines)
    found = header_among(text.lines[:_TITLE_LINES], is_header)
    if found is None:
        return unknown
    keys = list(map(header_key, fields_of(text.lines[found[0]], found[1])))
    columns = [
        _codes_in_column(text, *found, keys.index(key)) for key in RECEIVER_TITLES if key in keys
    ]
    return max(columns, key=lambda codes: len(set(codes)), default=unknown)


def _codes_in_column(text: Text, index: int, delimiter: str, place: int) -> list[str | None]:
    """Return the code in column `place` of each line, or None where the line is not a whole row.

    `index` is the index of the header line.
    """
    titles = fields_of(text.lines[index], delimiter)
    width = max(count for count, title in enumerate(titles, 1) if title)
    first = index + 1 + any(units_below(text, index, delimiter))
    header = text.lines[index:first]
    codes: list[str | None] = [None] * len(text.lines)
    spellings: dict[str, str] = {}  # codes ignore letter case; the first spelling is kept
    for number, line in enumerate(text.lines[first:], first):
        row = fields_of(line, delimiter) if '"' in line else line.split(delimiter)
        if len(row) >= width and not any(row[len(titles) :]) and line not in header:
            code = row[place].strip()
            codes[number] = spellings.setdefault(code.upper(), code)
    if text.is_unterminated and codes[-1] not in codes[:-1]:  # the code itself may be cut off
        codes[-1] = None
    return codes
