"""The `.s4` files of LISN, South America's network: a line for each minute, with its satellites."""

import math
from functools import partial

import numpy as np

from biscef_plots.physics.satellites import clean_svids
from biscef_plots.physics.times import from_seconds
from biscef_plots.readers.common.content import Content, code_in_name
from biscef_plots.readers.common.delimited import without_empty_rows
from biscef_plots.readers.common.format import RecordFormat, Request, containing
from biscef_plots.readers.common.record_tables import without_fills
from biscef_plots.readers.common.sound_lines import read_sound_lines
from biscef_plots.readers.common.text import Text, to_number
from biscef_plots.readers.common.word_tables import days_of_year, within
from biscef_plots.receivers import Receiver
from biscef_plots.tables.records import Records

_COLUMNS = ("S4s1", "Azimuth", "Elevation")


def read_lisn(content: Content, request: Request) -> Records:
    """Times are taken as UTC, and S4 as corrected. The files say neither."""
    return read_sound_lines(content.source, content.data, partial(_records_in, content, request))


def _records_in(content: Content, request: Request, whole: Text) -> Records:
    text = without_empty_rows(whole)
    rows = [line.split() for line in text.lines]
    if rows and text.is_unterminated and _is_cut(rows[-1]):
        text.warn_of_cut()
        rows.pop()
    text.check_rows({n: cause for n, row in enumerate(rows) if (cause := _damage_in(row))})
    year, day, second, count = np.array([row[:4] for row in rows], float).reshape(-1, 4).T
    within(text, second, 0, 86_400, "the second")
    year = within(
        text, year + np.select([year < 80, year < 100], [2000, 1900]), 1980, 2100, "the year"
    )
    time = days_of_year(text, year, day) + (from_seconds(second) - np.datetime64(0, "ms"))
    svid, *values = np.array([word for row in rows for word in row[4:]], float).reshape(-1, 4).T
    columns = dict(zip(_COLUMNS, np.array(values, np.float32), strict=True))
    columns = without_fills(content.source, columns)
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(code_in_name(content.source)),
        time=time.repeat(count.astype(int)),
        svid=clean_svids(svid),
        columns={name: each for name, each in columns.items() if request.wants(name)},
        s4="corrected",
    )


def _is_cut(row: list[str]) -> bool:
    if len(row) < 4 or len(row) < 4 + 4 * (to_number(row[3]) or 0):
        return True
    return len(row) > 4 and "." in row[-2] and not row[-1].partition(".")[2]


def _damage_in(row: list[str]) -> str:
    """Return why a line's words are not a time, a count and that many satellites; else ""."""
    try:
        numbers = list(map(float, row))
    except ValueError:
        word = next(word for word in row if to_number(word) is None)
        return f"a field is {word!r}, which is not a number"
    if len(row) < 4 or not math.isfinite(sum(numbers[:4])):
        return "the line does not start with four numbers, for the time and the count"
    count = numbers[3]
    if len(row) != 4 + 4 * count or count % 1:
        return f"{len(row)} fields, where {count:g} satellite(s) need {4 + 4 * count:g}"
    return ""


FORMAT: RecordFormat = RecordFormat(
    "LISN",
    "a LISN file of S4",
    containing(
        r"^[ \t]*(20)?\d\d[ \t]+\d{1,3}[ \t]+\d{1,5}(\.0*)?[ \t]+"
        r"(0|\d{1,2}([ \t]+\d{1,3}([ \t]+(-?[\d.]+|nan)){3})+)[ \t]*$"
    ),
    read_lisn,
    suffixes="s4",
    names_its_receiver=False,
)
