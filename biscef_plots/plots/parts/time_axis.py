"""A time axis, the same in any locale and time zone. Its numbers are UTC, whatever its labels."""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import matplotlib.dates as mdates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, Locator
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.base.markup import markup, own_words
from biscef_plots.data.observations import Observations
from biscef_plots.errors import OptionError
from biscef_plots.physics.times import DAY, MINUTE, SECOND, Span, ceil_to, from_seconds, step_for
from biscef_plots.plots.parts.multiples_panel import whole_of
from biscef_plots.plots.parts.scales import Colors
from biscef_plots.plots.parts.style import font_size, halo, ink, label_font, small_size
from biscef_plots.plots.parts.titles_and_legends import add_grid, note_local_time, width_of
from biscef_plots.statistics.rows_and_ranges import central_longitude

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_LABEL_ROOM = 4.6  # in units of the font size
_SHIFTS: WeakKeyDictionary[Axes, np.timedelta64] = WeakKeyDictionary()


def _epoch() -> np.datetime64:
    return np.datetime64(str(mdates.get_epoch()), "ms")


def date_numbers(times: Times | Span) -> Floats:
    """Return times as matplotlib's date numbers."""
    return np.asarray((np.asarray(times) - _epoch()) / DAY)


def _times(numbers: ArrayLike) -> Times:
    return from_seconds(np.asarray(numbers) * 86_400, _epoch())


class _RoundTimes(Locator):
    """Ticks at round times, as many as have room."""

    def __init__(self, most: float, offset: float, *, is_provisional: bool) -> None:
        self.most = most
        self.offset = offset  # days by which the labels are ahead of UTC
        self.is_provisional = is_provisional  # true if a plot of records may replace the limits

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        start, end = np.sort(_times([vmin + self.offset, vmax + self.offset]))
        step = step_for((start, end), self.most, SECOND)
        if step < 28 * DAY:
            ticks = np.arange(ceil_to(start, min(step, DAY)), end + np.timedelta64(1, "ms"), step)
        else:
            ticks = self._months(start, end)
        return list(date_numbers(ticks) - self.offset)

    def _months(self, start: np.datetime64, end: np.datetime64) -> Times:
        months = np.arange(start.astype("M8[M]"), end.astype("M8[M]") + np.timedelta64(1, "M"))
        fitting = [n for n in (1, 2, 3, 6, 12, 24, 60) if len(months) <= n * self.most]
        stride = min(fitting, default=120)
        ticks: Times = months[months.astype(int) % stride == 0].astype("M8[ms]")
        return ticks


class _ClockLabels(Formatter):
    """Clock times within a day, which ends at 24:00; dates at the midnights of longer spans."""

    def __init__(self, offset: float) -> None:
        self.days_ahead = offset

    def __call__(self, x: float, pos: int | None = None) -> str:
        return str(_times(x + self.days_ahead).astype("M8[s]")).replace("T", " ")

    def format_ticks(self, values: list[float]) -> list[str]:
        ticks = _times(np.add(values, self.days_ahead))
        step = ticks[1] - ticks[0] if len(ticks) > 1 else DAY
        moments: list[dt.datetime] = ticks.tolist()
        is_short = len(ticks) > 1 and ticks[-1] - ticks[0] <= DAY and step < DAY
        if step >= 28 * DAY:
            return [_month_or_year(moment) for moment in moments]
        clock = "%H:%M:%S" if step < MINUTE else "%H:%M"
        labels = []
        for moment in moments:
            is_midnight = moment.time() == dt.time()
            if not is_midnight or (is_short and moment == moments[0]):
                labels.append(moment.strftime(clock))
            elif is_short and moment == moments[-1]:
                labels.append("24:00")
            else:
                labels.append(_day_and_month(moment))
        return labels


def _month_or_year(date: dt.date) -> str:
    return _MONTHS[date.month - 1] if date.month > 1 else str(date.year)


def _day_and_month(date: dt.date) -> str:
    return f"{date.day} {_MONTHS[date.month - 1]}"


def _month_and_year(date: dt.date) -> str:
    return f"{_MONTHS[date.month - 1]} {date.year}"


def set_time_axis(ax: Axes, span: Span | None, longitude: float | None = None) -> None:
    """Make x a time axis over the span: in UTC, or in the local solar time of a longitude.

    If the axis is shared with another plot of records, it grows to cover both periods. A period
    that a series has set is replaced.
    """
    add_grid(ax)
    if longitude is None:
        ax.set_xlabel("Time (UTC)")
    else:
        ax.set_xlabel(f"Local solar time at {abs(longitude):.1f}°{'W' if longitude < 0 else 'E'}")
        note_local_time(ax)
    locator = ax.xaxis.get_major_locator()
    in_use = isinstance(locator, _RoundTimes) and not locator.is_provisional
    if span is not None:
        _set_ticks(ax, span, (longitude or 0) / 360, grow=in_use, is_provisional=False)
    elif not isinstance(locator, _RoundTimes):
        ax.set_xticks([])


def offer_time_axis(ax: Axes, span: Span) -> None:
    """Make x a time axis for a series, unless a plot of records has already set it.

    A series may be months longer than the records that it explains, so it must not stretch their
    axis.
    """
    add_grid(ax)
    locator = ax.xaxis.get_major_locator()
    is_ours = isinstance(locator, _RoundTimes)
    is_free = locator.is_provisional if isinstance(locator, _RoundTimes) else ax.get_autoscalex_on()
    if is_free:
        _set_ticks(ax, span, 0, grow=is_ours, is_provisional=True)
    shared = (each.get_xlabel() for each in ax.get_shared_x_axes().get_siblings(ax))
    ax.set_xlabel(next(filter(None, shared), "Time (UTC)"))


def _set_ticks(ax: Axes, span: Span, offset: float, *, grow: bool, is_provisional: bool) -> None:
    limits = list(date_numbers(span))
    if grow:
        limits += ax.get_xlim()
    ax.xaxis_date(dt.UTC)
    room = _LABEL_ROOM
    if span[1] - span[0] < 10 * MINUTE:
        room *= 1.3  # for the seconds
    most = np.clip(width_of(ax) / (room * font_size("xtick.labelsize")), 3, 9)
    ax.xaxis.set_major_locator(_RoundTimes(float(most), offset, is_provisional=is_provisional))
    ax.xaxis.set_major_formatter(_ClockLabels(offset))
    ax.set_xlim(min(limits), max(limits))


def shown_span(ax: Axes) -> Span:
    """Return the period that a time axis shows."""
    start, end = _times(ax.get_xlim())
    return start, end


def set_axis_of_records(
    ax: Axes, obs: Observations, local_time: bool, span: Span | None = None
) -> None:
    """Make x a time axis for a table. It covers the table's span, unless another span is given."""
    longitude = central_longitude(whole_of(ax, obs)) if local_time else None
    set_time_axis(ax, span or obs.span, longitude)


def set_calendar_axis(ax: Axes, edges: Times, clock: str, day_start: float = 0) -> None:
    """Make x an axis of whole days or months, with each label centred on its day or month."""
    if edges.dtype == "M8[M]":
        name, label_of, room = "Month", _month_and_year, 6.0
    else:
        name, label_of, room = f"Day ({clock})", _day_and_month, _LABEL_ROOM
        if day_start:
            name = f"Day, from {day_start:g} h ({clock})"
    numbers = date_numbers(edges.astype("M8[ms]"))
    middles = (numbers[:-1] + numbers[1:]) / 2
    most = width_of(ax) / (room * font_size("xtick.labelsize"))
    stride = int(np.ceil(len(middles) / np.clip(most, 3, 9)))
    ax.xaxis_date(dt.UTC)
    ax.set_xticks(middles[::stride], [label_of(day) for day in edges[:-1:stride].tolist()])
    ax.set(xlim=numbers[[0, -1]], xlabel=name)


def broken_at_gaps(times: Times, values: Floats, cadence: np.timedelta64) -> tuple[Floats, Floats]:
    """Return the x and y of a line, with NaN wherever an epoch is missing."""
    gaps = np.flatnonzero(np.diff(times) > cadence * 3 // 2) + 1
    x = np.insert(date_numbers(times), gaps, np.nan)
    y = np.insert(values.astype(float), gaps, np.nan)
    return x, y


def draw_broken_line(ax: Axes, times: Times, values: Floats, cadence: np.timedelta64) -> Line2D:
    """Draw and return a line that breaks at gaps. A value with a gap on both sides gets a dot."""
    x, y = broken_at_gaps(times, values, cadence)
    is_gap = np.isnan(np.pad(y, 1, constant_values=np.nan))
    is_lone = is_gap[:-2] & ~is_gap[1:-1] & is_gap[2:]
    (line,) = ax.plot(x, y)
    if is_lone.any():
        line.set(marker="o", markersize=1.8, markeredgewidth=0, markevery=is_lone.tolist())
    return line


def draw_cells(
    ax: Axes, time_edges: Times, y_edges: Floats, values: Floats, colors: Colors
) -> QuadMesh:
    """Draw coloured cells between edges of time and edges of y. A cell with NaN stays blank."""
    cells = np.ma.masked_invalid(values)
    return ax.pcolormesh(date_numbers(time_edges), y_edges, cells, rasterized=True, **colors)


def shift_marks(ax: Axes, shift: np.timedelta64) -> None:
    """Note that the dates on this Axes are ahead of UTC by `shift`, as those of local days are.

    `mark_times` then shifts its vertical lines to match.
    """
    _SHIFTS[ax] = shift


def mark_times(figure: Figure, marks: Mapping[np.datetime64, str]) -> int:
    """Draw a line at each time through all panels against time, and return how many of them show.

    A mark's name, if it has one, is written in the first panel that shows the mark.

    Raises:
        OptionError: If the figure has no axis of time.
    """
    panels = [ax for ax in figure.axes if ax.xaxis.get_units() is dt.UTC]
    if not panels:
        raise OptionError("--mark is for figures against time")
    shown: dict[np.datetime64, tuple[Axes, float]] = {}
    for ax, time in itertools.product(panels, sorted(marks)):
        (number,) = date_numbers(np.array([time + _SHIFTS.get(ax, np.timedelta64(0, "ms"))]))
        start, end = ax.get_xlim()
        if start <= number <= end:
            line = ax.axvline(number, color=ink(), linewidth=0.8, zorder=4.5, gid="mark")
            line.set_path_effects(halo())
            shown.setdefault(time, (ax, number))
    for time, (ax, number) in shown.items():
        if marks[time]:
            _name_mark(ax, number, marks[time])
    return len(shown)


def _name_mark(ax: Axes, number: float, name: str) -> None:
    """Write a mark's name beside the top of its line, clear of other texts and marks."""
    taken = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    lines = [line.get_window_extent().padded(1) for line in ax.lines if line.get_gid() == "mark"]
    words = ax.annotate(
        markup(own_words(name)), (number, 1), (0, 0), ax.get_xaxis_transform(), "offset points"
    )
    words.set(va="top", size=small_size(), color=ink(), path_effects=halo(), **label_font())
    words.set(zorder=7, in_layout=False, gid="name of mark")
    # If no place is clear of the other marks' lines, the name may cross them.
    sides = ("left", 3), ("right", -3)
    for avoided, line, (side, shift) in itertools.product([taken + lines, taken], range(4), sides):
        words.set(ha=side, position=(shift, -3 - 1.3 * small_size() * line))
        box = words.get_window_extent()
        if ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1 and not box.count_overlaps(avoided):
            return
