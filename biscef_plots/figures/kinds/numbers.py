"""The CSV file of `--csv`: the numbers behind a figure, with a row for each thing that is drawn."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Columns, Floats
from biscef_plots.base.safe_writing import csv_text, rows_of, write_bytes
from biscef_plots.data.observations import Observations
from biscef_plots.data.series import Series, trace_of
from biscef_plots.physics.times import Span
from biscef_plots.statistics.rows_and_ranges import measured


@dataclass(frozen=True)
class PanelNumbers:
    """The numbers of one panel."""

    labels: Mapping[str, str]  # the first columns, such as the variable's name
    columns: Columns
    unit: str


def numbers_of_series(series: Series, name: str, span: Span) -> PanelNumbers:
    """Return the values of a series that a panel shows in this period."""
    trace = trace_of(series, name)
    shown = (trace.end > span[0]) & (trace.start < span[1]) & np.isfinite(trace.values)
    columns: Columns = {"time_from": trace.start, "time_to": trace.end, "value": trace.values}
    own = {title: values[shown] for title, values in columns.items()}
    return PanelNumbers({"variable": trace.name}, own, trace.unit)


def columns_of_records(table: Observations, variable: str, places: Sequence[str]) -> Columns:
    """Return a row for each measurement that has the variables `places`, such as its angles."""
    rows = measured(table, variable, *places)
    rows = rows.take(np.argsort(rows.time, kind="stable"))
    return {
        "time": rows.time,
        "receiver": rows.receiver,
        "satellite": rows.satellite,
        **{name.lower(): short_floats(rows[name]) for name in places},
        "value": short_floats(rows[variable]),
    }


def short_floats(values: Floats) -> Floats:
    """Return 32-bit numbers so that they print with their own digits: 0.3, and not 0.30000001."""
    return values.astype(str).astype(float)


def write_numbers(path: Path, panels: Iterable[PanelNumbers]) -> None:
    """Write the panels' numbers into one table. A panel leaves blank the columns that it lacks."""
    panels = list(panels)
    labels = dict.fromkeys(title for panel in panels for title in panel.labels)
    titles = dict.fromkeys(title for panel in panels for title in panel.columns)
    rows: list[list[object]] = [[*labels, *titles, "unit"]]
    for panel in panels:
        first = [panel.labels.get(title, "") for title in labels]
        for values in rows_of(panel.columns):
            row = dict(zip(panel.columns, values, strict=True))
            rows.append([*first, *(row.get(title, "") for title in titles), panel.unit])
    write_bytes(path, csv_text(rows).encode("utf-8", "replace"))
