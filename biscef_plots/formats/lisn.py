"""Reader of the `.s4` files of LISN, South America's network of receivers.

Each line is one minute. It has the year, the day of the year, the second of the day and the number
of satellites, and then a group of fields for each satellite. A group has 4 fields in the short
layout, and 24 in the long layout.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.records import Records
from biscef_plots.data.variables import ANGLES, SIGNALS
from biscef_plots.formats.common.content import Content, code_in_name
from biscef_plots.formats.common.flaws import read_sound_lines
from biscef_plots.formats.common.format import RecordFormat, Wanted, containing
from biscef_plots.formats.common.record_tables import is_code, svid_of_prn, without_fills
from biscef_plots.formats.common.sheets import without_empty_rows
from biscef_plots.formats.common.text import Text, check_record_count, to_number
from biscef_plots.formats.common.word_tables import days_of_year, within
from biscef_plots.physics.satellites import clean_svids
from biscef_plots.physics.times import from_seconds

_EARLIEST_SECOND = -3600  # a day's first records in GPS time lie just before midnight in UTC


@dataclass(frozen=True)
class _Layout:
    """The group of fields that a line has for each satellite."""

    width: int  # the number of fields
    columns: tuple[str, ...]  # the variables of the first fields; any further fields are unknown


_SHORT = _Layout(4, ("SVID", "S4s1", "Azimuth", "Elevation"))
_LONG = _Layout(
    24, ("SVID", *ANGLES, *(f"{name}{n}" for n in SIGNALS for name in ("S4uncors", "S4cors")))
)


def read_lisn(content: Content, wanted: Wanted) -> Records:
    """Return the records of a LISN file, with the requested variables.

    The times are assumed to be UTC, and the short layout's S4 is assumed to be corrected. The files
    state neither.
    """
    return read_sound_lines(content.source, content.data, partial(_records_in, content, wanted))


def _records_in(content: Content, wanted: Wanted, file_text: Text) -> Records:
    text = without_empty_rows(file_text)
    layout = _layout_of(text)
    check_record_count(content.source, sum(map(_stated_count, text.lines)))
    if text.lines and text.is_unterminated and _is_cut(text.lines[-1], layout):
        text.warn_of_cut()
        text = text.only(range(len(text.lines) - 1))
    # Parse each line into its first four numbers and a row for each satellite.
    line_starts, satellites, causes = [], [np.empty((0, len(layout.columns)), np.float32)], {}
    for index, line in enumerate(text.lines):
        try:
            start, rows_of_line = _numbers_on(line, layout)
        except ValueError as error:
            causes[index] = str(error)
            continue
        line_starts.append(start)
        satellites.append(rows_of_line)
    text.check_rows(causes)
    # Build the times and the columns.
    year, day, second, count = np.array(line_starts).reshape(-1, 4).T
    within(text, second, _EARLIEST_SECOND, 86_400, "the second")
    year = within(
        text, year + np.select([year < 80, year < 100], [2000, 1900]), 1980, 2100, "the year"
    )
    time = days_of_year(text, year, day) + (from_seconds(second) - np.datetime64(0, "ms"))
    columns = dict(zip(layout.columns, np.concatenate(satellites).T.copy(), strict=True))
    svid = clean_svids(columns.pop("SVID"))
    columns = without_fills(content.source, columns)
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=Receiver(code_in_name(content.source)),
        time=time.repeat(count.astype(int)),
        svid=svid,
        columns={name: each for name, each in columns.items() if wanted.wants(name)},
        s4="corrected",
    )


def _layout_of(text: Text) -> _Layout:
    """Return the layout that fits more of a sample of the lines."""
    sample = text.lines[:: 1 + len(text.lines) // 100]

    def fitting_lines(layout: _Layout) -> int:
        return sum(
            len(_words_of(line, layout)) == 4 + layout.width * _stated_count(line)
            for line in sample
        )

    return max(_SHORT, _LONG, key=fitting_lines)


def _stated_count(line: str) -> int:
    """Return the number of satellites that a line states, or 0 if that number is impossible."""
    word = "".join(line.split(None, 4)[3:4])
    count = to_number(word) or 0
    return int(count) if 0 <= count <= len(line) else 0


def _words_of(line: str, layout: _Layout) -> list[str]:
    """Return a line's fields. An empty field between the tabs of the long layout becomes "nan"."""
    if layout is _SHORT or "\t" not in line:
        return line.split()
    words = [word.strip() or "nan" for word in line.split("\t")]
    return words[:-1] if words[-1] == "nan" and (len(words) - 4) % layout.width == 1 else words


def _is_cut(line: str, layout: _Layout) -> bool:
    """Return whether a line is cut off: it lacks fields, or its last field lacks its decimals."""
    words = _words_of(line, layout)
    if len(words) < 4 + layout.width * _stated_count(line):
        return True
    return len(words) > 4 and "." in words[-2] and not words[-1].partition(".")[2]


def _numbers_on(line: str, layout: _Layout) -> tuple[list[float], Floats]:
    """Return a line's year, day, second and count, and an array with a row for each satellite.

    A damaged line raises a `ValueError`.
    """
    words = _words_of(line, layout)
    if layout is _LONG:
        words[4 :: layout.width] = map(_svid_of_name, words[4 :: layout.width])
    try:
        numbers = np.array(list(map(float, words)))
    except ValueError:
        word = next(word for word in words if to_number(word) is None)
        raise ValueError(f"a field is {word!r}, which is not a number") from None
    if len(words) < 4 or not np.isfinite(numbers[:4]).all():
        raise ValueError("the line does not start with four numbers, for the time and the count")
    count = numbers[3]
    needed = 4 + layout.width * count
    if len(words) != needed or count % 1:
        raise ValueError(f"{len(words)} fields, where {count:g} satellite(s) need {needed:g}")
    with np.errstate(over="ignore"):
        rows = numbers[4:].reshape(-1, layout.width)[:, : len(layout.columns)].astype(np.float32)
    return numbers[:4].tolist(), rows


def _svid_of_name(name: str) -> str:
    """Return the SVID for a code such as G10 or for a PRN of SBAS, and any other word as it is."""
    if is_code(name):
        return str(svid_of_prn(name[0], int(name[1:])))
    if name.isdecimal() and 120 <= int(name) <= 158:
        return str(svid_of_prn("S", int(name)))
    return name


FORMAT: RecordFormat = RecordFormat(
    "LISN",
    "a LISN file of S4",
    containing(
        r"^[ \t]*(20)?\d\d[ \t]+\d{1,3}[ \t]+-?\d{1,5}(\.0*)?[ \t]+"
        r"(0|\d{1,2}([ \t]+\d{1,3}([ \t]+(-?[\d.]+|nan)){3})+"
        r"|\d{1,2}[ \t]+[A-Z]?\d{1,3}(\t[^\t\n]*){23,})[ \t]*$"
    ),
    read_lisn,
    suffixes="s4",
    names_its_receiver=False,
)
