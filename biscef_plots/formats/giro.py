"""Reader of an ionosonde's characteristics, as the Lowell GIRO Data Center exports them.

The file is text with a line for each ionogram. Comment lines give the station, the units and the
titles of the columns.
"""

import re

import numpy as np

from biscef_plots.data.series import Trace, open_ends
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat, containing
from biscef_plots.formats.common.text import split_lines
from biscef_plots.formats.common.time_columns import times_in_column
from biscef_plots.formats.common.word_tables import (
    numbers_in_column,
    rows_of_words,
)

_HEADER = r"^# ?Time +CS\b"
_MISSING = "---"
_MANUAL, _UNKNOWN = 999, -1  # the confidence scores that mean "scaled manually" and "unknown"


def read_giro(content: Content) -> list[Trace]:
    """Return a trace (a time series) for each characteristic, such as foF2.

    The trace CS is the confidence score of the ionograms' automatic scaling, from 0 to 100.
    """
    file_text = split_lines(content.source, content.data)
    comments = "\n".join(line for line in file_text.lines if line.startswith("#"))
    header = next(line for line in file_text.lines if re.match(_HEADER, line, re.IGNORECASE))
    titles = header.lstrip("# ").split()
    units = dict(re.findall(r"^# *(\S+) +\[(.*?)\]", comments, re.MULTILINE))
    station = re.search(r"URSI-Code +(\w+)", comments)
    code = station[1] if station else ""
    text, rows = rows_of_words(file_text, len(titles))
    start = times_in_column(text, [row[0] for row in rows])
    traces = []
    for place, title in enumerate(titles[1:], 1):
        if title == "QD":  # letters that qualify the value in the column before
            continue
        fields = [row[place] for row in rows]
        values = numbers_in_column(
            text, ["0" if each == _MISSING else each for each in fields], title
        )
        values[np.array(fields) == _MISSING] = np.nan
        if title == "CS":
            values[values == _UNKNOWN] = np.nan
            values[values == _MANUAL] = 100
        name = title.replace("`", "'")
        agency = f"Lowell GIRO Data Center, {code}".strip(", ")
        unit = units.get(title, "")
        traces.append(
            Trace(name, unit, start, open_ends(start), values, agency, code, is_sampled=True)
        )
    return traces


FORMAT = SeriesFormat(
    "GIRO",
    "an ionosonde's characteristics (see 'figure series', --context and read_series)",
    containing(_HEADER),
    read_giro,
)
