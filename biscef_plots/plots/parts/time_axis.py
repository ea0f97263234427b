"""A UTC time axis, the same in any locale and time zone."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import matplotlib.dates as mdates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.ticker import Formatter, Locator

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.physics.times import DAY, MINUTE, SECOND, Span, ceil_to, from_seconds, step_for
from biscef_plots.plots.parts.panel import add_grid, width_of
from biscef_plots.plots.parts.style import font_size

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_LABEL_ROOM = 4.6  # in units of the font size


def _epoch() -> np.datetime64:
    return np.datetime64(str(mdates.get_epoch()), "ms")


def date_numbers(times: Times | Span) -> Floats:
    """Times as matplotlib's numbers."""
    return np.asarray((np.asarray(times) - _epoch()) / DAY)


def _times(numbers: Any) -> Times:
    return from_seconds(np.asarray(numbers) * 86_400, _epoch())


class _RoundTimes(Locator):
    """Ticks at round times, as many as have room."""

    def __init__(self, most: float) -> None:
        self.most = most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        start, end = np.sort(_times([vmin, vmax]))
        step = step_for((start, end), self.most, SECOND)
        if step < 28 * DAY:
            ticks = np.arange(ceil_to(start, min(step, DAY)), end + np.timedelta64(1, "ms"), step)
        else:
            months = np.arange(start.astype("M8[M]"), end.astype("M8[M]") + np.timedelta64(1, "M"))
            stride = next(
                (n for n in (1, 2, 3, 6, 12, 24, 60) if len(months) <= n * self.most), 120
            )
            ticks = months[months.astype(int) % stride == 0].astype("M8[ms]")
        return list(date_numbers(ticks))


class _UtcLabels(Formatter):
    """Clock times within a day, which ends at 24:00; dates at the midnights of longer spans."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return str(_times(x).astype("M8[s]")).replace("T", " ")

    def format_ticks(self, values: list[float]) -> list[str]:
        ticks = _times(values)
        step = ticks[1] - ticks[0] if len(ticks) > 1 else DAY
        moments: list[dt.datetime] = ticks.tolist()
        is_short = len(ticks) > 1 and ticks[-1] - ticks[0] <= DAY and step < DAY
        labels = []
        for n, moment in enumerate(moments):
            month = _MONTHS[moment.month - 1]
            if step >= 28 * DAY:
                labels.append(month if moment.month > 1 else str(moment.year))
            elif moment.time() != dt.time() or (is_short and n == 0):
                labels.append(f"{moment:%H:%M:%S}" if step < MINUTE else f"{moment:%H:%M}")
            else:
                labels.append(
                    "24:00" if is_short and n == len(moments) - 1 else f"{moment.day} {month}"
                )
        return labels


def set_time_axis(ax: Axes, span: Span | None) -> None:
    """Make x a time axis over the span. One that is shared with our other plots only grows."""
    add_grid(ax)
    ax.set_xlabel("Time (UTC)")
    in_use = isinstance(ax.xaxis.get_major_locator(), _RoundTimes)
    if span is None:
        if not in_use:
            ax.set_xticks([])
        return
    limits = [*date_numbers(span), *(ax.get_xlim() if in_use else ())]
    ax.xaxis_date(dt.UTC)
    room = _LABEL_ROOM * (1.3 if span[1] - span[0] < 10 * MINUTE else 1)
    most = np.clip(width_of(ax) / (room * font_size("xtick.labelsize")), 3, 9)
    ax.xaxis.set_major_locator(_RoundTimes(float(most)))
    ax.xaxis.set_major_formatter(_UtcLabels())
    ax.set_xlim(min(limits), max(limits))


def set_calendar_axis(ax: Axes, edges: Times) -> None:
    """Make x an axis of whole days or months, each label under the middle of its own."""
    is_months, numbers = edges.dtype == "M8[M]", date_numbers(edges.astype("M8[ms]"))
    most = width_of(ax) / ((6 if is_months else _LABEL_ROOM) * font_size("xtick.labelsize"))
    stride = int(np.ceil((len(edges) - 1) / np.clip(most, 3, 9)))
    labels = [
        f"{_MONTHS[day.month - 1]} {day.year}"
        if is_months
        else f"{day.day} {_MONTHS[day.month - 1]}"
        for day in edges[:-1:stride].tolist()
    ]
    ax.xaxis_date(dt.UTC)
    ax.set_xticks(((numbers[:-1] + numbers[1:]) / 2)[::stride], labels)
    ax.set(xlim=numbers[[0, -1]], xlabel="Month" if is_months else "Day (UTC)")


def broken_at_gaps(times: Times, values: Floats, cadence: np.timedelta64) -> tuple[Floats, Floats]:
    """Points for a line, with NaN wherever an epoch is missing."""
    gaps = np.flatnonzero(np.diff(times) > cadence * 3 // 2) + 1
    return np.insert(date_numbers(times), gaps, np.nan), np.insert(
        values.astype(float), gaps, np.nan
    )


def draw_cells(
    ax: Axes, time_edges: Times, y_edges: Floats, values: Floats, colors: dict[str, Any]
) -> QuadMesh:
    """Colour cells of time and y. Those with NaN stay blank."""
    cells = np.ma.masked_invalid(values)
    return ax.pcolormesh(date_numbers(time_edges), y_edges, cells, rasterized=True, **colors)
