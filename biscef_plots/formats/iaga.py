"""Reader of IAGA-2002, the text format of magnetometers and of Kyoto's Dst, AE and SYM-H.

Header lines and a line of titles are followed by a line for each time.
"""

import re
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Times
from biscef_plots.data.series import Trace
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat, containing
from biscef_plots.formats.common.text import split_lines
from biscef_plots.formats.common.time_columns import times_in_column
from biscef_plots.formats.common.word_tables import (
    numbers_in_column,
    rows_of_words,
)
from biscef_plots.physics.times import DAY, HOUR, MINUTE, TIME_TYPE

_MISSING_FROM = 88888  # for "not recorded"; 99999 is for "missing"
_USUAL_SPELLINGS = {"DST": "Dst"}
# Finds a header's statement that means are centred on their time stamps. The header says so in
# words, or by an interval such as (00:30-01:29). The interval (00:00-00:59) is not centred.
_CENTRED = re.compile(r"cent(e)?red|\(00:(?!00)\d\d *- *01:\d\d\)", re.IGNORECASE)
_ANGLES = "DI"  # the elements D and I are in minutes of arc; all others are in nT


def read_iaga(content: Content) -> list[Trace]:
    """Return a trace (a time series) for each magnetic element or index, named by its title."""
    file_text = split_lines(content.source, content.data)
    # Split the file into its header and its rows.
    is_titles = [bool(re.match(r"\s*DATE\s+TIME\s+DOY", line, re.I)) for line in file_text.lines]
    if not any(is_titles):
        raise file_text.error(len(file_text.lines), "the file ends before the line DATE TIME DOY")
    start = is_titles.index(True) + 1
    titles = file_text.lines[start - 1].replace("|", " ").split()
    header = {line[:24].strip().lower(): line[24:].strip(" |") for line in file_text.lines[:start]}
    body = replace(file_text, lines=file_text.lines[start:], numbers=file_text.numbers[start:])
    text, rows = rows_of_words(body, len(titles))
    # Find the interval of each row.
    times, step = _intervals(times_in_column(text, [f"{row[0]}T{row[1]}" for row in rows]))
    is_centred = bool(step < HOUR and _CENTRED.search(" ".join(file_text.lines[:start])))
    if is_centred:
        times = times - step.astype("timedelta64[ms]") // 2
    code = header.get("iaga code", "")
    traces = []
    for place, title in enumerate(titles[3:], 3):
        values = numbers_in_column(text, [row[place] for row in rows], title)
        values[values >= _MISSING_FROM] = np.nan
        if title.upper().endswith("NUL"):  # a placeholder, as the format needs four elements
            continue
        is_angle = len(title) == 4 and title[:3] == code and title[3] in _ANGLES
        name = _USUAL_SPELLINGS.get(title.upper(), title)
        unit = "arcmin" if is_angle else "nT"
        agency = header.get("source of data", "")
        traces.append(Trace(name, unit, times, times + step, values, agency, is_centred=is_centred))
    return traces


def _intervals(stamps: Times) -> tuple[Times, np.timedelta64]:
    """Return the start of each value's interval, and the length of the intervals."""
    steps = np.diff(np.unique(stamps))
    step = steps.min() if len(steps) else MINUTE
    # Hourly and daily means may be stamped at their middle, such as 00:30 or 00:29:30.
    if step in (HOUR, DAY):
        return stamps.astype("M8[h]" if step == HOUR else "M8[D]").astype(TIME_TYPE), step
    return stamps, step


FORMAT = SeriesFormat(
    "IAGA-2002",
    "an IAGA-2002 file (see 'figure series', --context and read_series)",
    containing(r"^\s*Format\s+IAGA-2002"),
    read_iaga,
)
