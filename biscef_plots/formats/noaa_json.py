"""Reader of NOAA's live JSON feeds of the solar wind and Kp.

A file is either a list of objects, or a list of rows of which the first holds the titles.
"""

import json
import re
from dataclasses import replace

from biscef_plots.data.series import Trace
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat, containing
from biscef_plots.formats.common.sheets import Sheet
from biscef_plots.formats.common.text import Text, check_column_count, check_record_count, decode
from biscef_plots.formats.series_csv import traces_of

_UNITS = {r"b[xyz](_gs[em])?|bt": "nT", "(proton_)?speed": "km/s", "(proton_)?density": "cm⁻³"}
# What the feeds of the spacecraft say of their instruments.
_FLAGS = (
    "range",
    "scale",
    "sensitivity",
    "manual_mode",
    "sample_size",
    "overall_quality",
    "max_telemetry_flag",
    "max_data_flag",
    "max_convergence_flag",
    "max_error_count_flag",
)


def read_noaa_json(content: Content) -> list[Trace]:
    """Return a trace, which is a time series of one quantity, for each field that holds numbers."""
    source = content.source
    # Count the rows by their opening brackets, to refuse a huge file before it is parsed.
    check_record_count(source, max(content.data.count(b"{"), content.data.count(b"[") - 1))
    try:
        items = json.loads(decode(content.data))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{source}: the JSON is damaged or cut off ({error})") from None
    if all(isinstance(each, dict) for each in items):
        titles = list(dict.fromkeys(title for each in items for title in each))
        check_column_count(source, len(titles))
        rows = [[each.get(title) for title in titles] for each in items]
    elif all(isinstance(each, list) and len(each) == len(items[0]) for each in items):
        titles, *rows = items
        check_column_count(source, len(titles))
    else:
        raise DataError(f"{source}: its rows are not all objects, nor all lists of one length")
    if not rows:
        raise DataError(f"{source}: the file holds no values")
    lines = ["\t".join(map(_as_field, row)) for row in rows]
    # Errors name rows, since JSON's line breaks mean nothing.
    numbers = list(range(1, len(rows) + 1))
    text = Text(source, lines, numbers, is_unterminated=False, numbered="row")
    sheet = Sheet(text, "\t", _as_we_name(list(map(str, titles))), [""] * len(titles))
    return _with_units(traces_of(sheet))


def _as_field(value: object) -> str:
    """Return a value as a field of a table with tabs."""
    return "" if value is None else re.sub(r'[\s"\0]', " ", str(value))


def _as_we_name(titles: list[str]) -> list[str]:
    """Return a feed's titles with our names. A column that is not read gets no title."""
    names = dict.fromkeys(_FLAGS, "") if "source" in titles else {}
    if "estimated_kp" in titles:  # it starts again from 0 every three hours, so it is not Kp
        names |= {"kp": "", "kp_index": ""}
    if "propagated_time_tag" in titles:  # that is when the wind reaches the Earth
        names |= {"time_tag": "", "propagated_time_tag": "time_tag"}
    return [names.get(title, title) for title in titles]


def _with_units(traces: list[Trace]) -> list[Trace]:
    """Return the traces with the units in `_UNITS`, which NOAA's feeds use but do not state."""
    result = []
    for trace in traces:
        units = (unit for names, unit in _UNITS.items() if re.fullmatch(names, trace.name))
        result.append(replace(trace, unit=next(units, trace.unit)))
    return result


FORMAT = SeriesFormat(
    "JSON",
    "a time series in JSON (see 'figure series', --context and read_series)",
    containing(r'\A\s*\[\s*[\[{][^\]}]*"time_tag"'),
    read_noaa_json,
)
