"""A series against time, such as Kp or the solar wind, drawn as is usual for that quantity."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import same_color
from matplotlib.typing import ColorType

from biscef_plots.base.arrays import Floats, Limits, starts_of_runs
from biscef_plots.base.markup import own_label
from biscef_plots.data.captions import shortened, with_unit
from biscef_plots.data.defaults import check_is_no_path
from biscef_plots.data.selection import parse_selection
from biscef_plots.data.series import Series, Trace, is_kp, rows_at, trace_of
from biscef_plots.data.variables import SIGNED_SERIES
from biscef_plots.errors import DataError
from biscef_plots.physics.times import MINUTE, TimeLike, format_span, format_time
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.scale_axes import set_value_axis
from biscef_plots.plots.parts.scales import Scale
from biscef_plots.plots.parts.shared_axes import CurveLook, SharedAxes
from biscef_plots.plots.parts.style import MUTED, small_size, suited
from biscef_plots.plots.parts.time_axis import (
    date_numbers,
    draw_broken_line,
    offer_time_axis,
    shown_span,
)
from biscef_plots.plots.parts.titles_and_legends import (
    finish_panel,
    height_of,
    say_no_data,
    set_label,
)
from biscef_plots.statistics.rows_and_ranges import checked_limits

_COLOR, _BAR_COLOR, _STORM_COLOR = "#30445c", "#8fa6bf", "#c53a6b"
_STORM = 4.5  # Kp of 5− and more
_FROM_ZERO = ("AE", "B", "Density", "Pressure")
_MOST_DRAWN = 12_000  # values; a page is far fewer pixels wide
_AS_STEPS_FROM = 30 * MINUTE


def plot_series(
    series: Series,
    variable: str,
    *,
    ax: Axes | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    color: ColorType | None = None,
    label: str | None = None,
    limits: Limits | None = None,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot a series against time.

    Kp, Hp30 and ap are bars, hourly means are steps, soundings are points, and gaps stay empty.
    A second series in the same Axes takes the next colour, widens the limits and joins the legend.

    Args:
        series: What `read_series` returns.
        variable: The variable's name, such as "Bz".
        ax: The Axes to draw into; by default those of a new figure with a footer. If it shares
            its time axis with a plot of records, that plot's period is shown.
        start: The first UTC time; by default that of the series.
        end: The last UTC time; by default that of the series.
        color: The curve's colour.
        label: The curve's name in the legend.
        limits: The range of the value axis; by default that of the period shown.
        notes: Whether to write a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The Axes.

    Raises:
        DataError: If the series lacks the variable, or if the period lies outside the series.
    """
    check_is_no_path(series, "read_series")
    trace = trace_of(series, variable)
    period = parse_selection(start=start, end=end)
    first = trace.start[0] if period.start is None else period.start
    last = trace.end[-1] if period.end is None else period.end
    if last <= first:
        raise DataError(f"{', '.join(series.sources)}: {runs_from(trace)}")
    trace = rows_at(trace, (trace.end > first) & (trace.start < last))
    with axes_for(
        ax, series_footer(series, [variable]), origin=Origin(series.sources), notes=notes
    ) as ax:
        offer_time_axis(ax, (first, last))
        if trace.name in SIGNED_SERIES:
            ax.axhline(0, color=MUTED, linewidth=0.6, zorder=2, gid="zero")
        shared = SharedAxes.entered(ax)
        shared.traces.append(trace)
        facts = [trace.name, ", ".join(Path(each).name for each in series.sources)]
        own_color = shared.add(CurveLook(color, label), suited(_COLOR, _BAR_COLOR), facts)
        _keep_drawn(ax, rows_at(trace, np.isfinite(trace.values)), own_color)
        _keep_fitted(ax, shared.traces, limits)
        shared.share_footer(ax, series_footer(series, [variable]))
        heading = ""  # on a shared time axis, the period is not yet known
        if len(ax.get_shared_x_axes().get_siblings(ax)) == 1:
            names = ", ".join(dict.fromkeys(each.name for each in shared.traces))
            period_shown = (first, last) if shared.calls == 1 else shown_span(ax)
            heading = f"{names}, {format_span(period_shown)}"
        finish_panel(ax, title, heading, shared.keys())
    return ax


def runs_from(trace: Trace) -> str:
    """Return a phrase such as "Kp runs from 2023-01-01 00:00 to 2023-04-01 00:00"."""
    return f"{trace.name} runs from {format_time(trace.start[0])} to {format_time(trace.end[-1])}"


def series_footer(series: Series, variables: Sequence[str]) -> list[str]:
    """Return the credits for these variables, such as ["Bz, Kp: NASA OMNI"]."""
    by_agency = defaultdict(list)
    for trace in (trace_of(series, name) for name in variables):
        if trace.agency:
            by_agency[trace.agency].append(trace.full_name)
    return [f"{', '.join(names)}: {shortened(agency, 60)}" for agency, names in by_agency.items()]


def _is_bars(trace: Trace) -> bool:
    return is_kp(trace.name) or bool(re.fullmatch(r"ap\d*", trace.name, re.IGNORECASE))


def _keep_drawn(ax: Axes, trace: Trace, color: ColorType) -> None:
    """Draw a trace.

    A long trace is thinned for the period shown, and is drawn again whenever that period changes.
    """
    if len(trace.values) <= _MOST_DRAWN:
        _draw(ax, trace, color)
        return

    def redraw(_: Axes) -> None:
        for artist in [each for each in (*ax.lines, *ax.collections) if each in drawn]:
            artist.remove()
        before = {*ax.lines, *ax.collections}
        start, end = shown_span(ax)
        _draw(ax, rows_at(trace, (trace.end > start) & (trace.start < end)), color)
        drawn.update({*ax.lines, *ax.collections} - before)

    drawn: set[Artist] = set()
    ax.set_xlim(ax.get_xlim())  # so that drawing does not move it
    redraw(ax)
    ax.callbacks.connect("xlim_changed", redraw)


def _thinned(trace: Trace) -> tuple[Trace, np.timedelta64]:
    """Keep only the lowest and the highest value of each short period.

    Return that trace, and the periods' length.
    """
    step = (trace.end[-1] - trace.start[0]) // (_MOST_DRAWN // 3)
    period = (trace.start - trace.start[0]) // step
    by_value = np.lexsort((trace.values, period))
    firsts = np.flatnonzero(starts_of_runs(period))
    lasts = np.append(firsts[1:], len(period)) - 1
    extremes = np.sort([by_value[firsts], by_value[lasts]], axis=0).T.ravel()
    start, end = trace.start[firsts], trace.end[lasts]
    middle = start + (end - start) // 2
    starts, ends = np.column_stack([start, middle]).ravel(), np.column_stack([middle, end]).ravel()
    return replace(trace, start=starts, end=ends, values=trace.values[extremes]), step


def _draw(ax: Axes, trace: Trace, color: ColorType) -> None:
    if not len(trace.values):
        return
    cadence = np.median(trace.end - trace.start)
    is_steps = cadence >= _AS_STEPS_FROM and not trace.is_sampled
    if len(trace.values) > _MOST_DRAWN:
        trace, step = _thinned(trace)
        cadence = max(cadence, step)
    if _is_bars(trace):
        _draw_bars(ax, trace, color)
    elif is_steps:
        _draw_steps(ax, trace, color)
    else:
        times = trace.start + (trace.end - trace.start) // 2 if trace.is_centred else trace.start
        line = draw_broken_line(ax, times, trace.values, cadence)
        line.set(color=color, linewidth=0.8, gid="series")
        if trace.is_sampled:
            line.set(marker="o", markersize=2.2, markeredgewidth=0, markevery=None, linewidth=0.5)


def _draw_bars(ax: Axes, trace: Trace, color: ColorType) -> None:
    left, right = date_numbers(trace.start), date_numbers(trace.end)
    floor = np.zeros(len(left))
    corners = [(left, floor), (left, trace.values), (right, trace.values), (right, floor)]
    shapes = np.stack([np.column_stack(corner) for corner in corners], axis=1)
    is_storm = is_kp(trace.name) & (trace.values > _STORM)
    colors = np.where(is_storm, _STORM_COLOR, _BAR_COLOR)
    bars = PolyCollection(list(shapes), facecolors=colors, gid="series", zorder=2.6)
    # The outline separates the bars, and makes a bar of height 0 visible. With very many bars, the
    # outlines would cover the fill.
    bars.set(edgecolor=_COLOR, linewidth=0.4 if len(left) < 400 else 0)
    if not same_color(color, _COLOR):  # the bars may share the Axes, so make them see-through
        bars.set(facecolor=color, edgecolor=color, alpha=0.5)
    ax.add_collection(bars, autolim=False)


def _draw_steps(ax: Axes, trace: Trace, color: ColorType) -> None:
    x = date_numbers(np.column_stack([trace.start, trace.end]).ravel())
    y = trace.values.repeat(2)
    gaps = 2 * (np.flatnonzero(trace.start[1:] > trace.end[:-1]) + 1)
    ax.plot(
        np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), color=color, lw=0.9, gid="series"
    )


def _keep_fitted(ax: Axes, traces: list[Trace], limits: Limits | None) -> None:
    """Fit the value axis to the period shown, which a later plot on a shared axis may change.

    `traces` are all that the Axes shows. The list grows if a later call adds one.
    """
    no_data = say_no_data(ax)
    label = ", ".join(dict.fromkeys(map(_label_of, traces)))
    set_label(ax.yaxis, label, room=max(0.95 * height_of(ax), 5 * small_size()))

    def fit(_: Axes) -> None:
        start, end = shown_span(ax)
        shown = [
            t.values[(t.end > start) & (t.start < end) & np.isfinite(t.values)] for t in traces
        ]
        lows, highs = zip(*map(_range_of, traces, shown), strict=True)
        low, high = (min(lows), max(highs)) if limits is None else checked_limits(limits)
        set_value_axis(ax, Scale(low, high), None)
        if all(is_kp(each.name) for each in traces) and limits is None:
            ax.set_yticks(np.arange(0, high + 0.1, 3))
        no_data.set_visible(not any(map(len, shown)))

    fit(ax)
    ax.callbacks.connect("xlim_changed", fit)


def _label_of(trace: Trace) -> str:
    return own_label(trace.name, with_unit(trace.full_name, trace.unit))


def _range_of(trace: Trace, values: Floats) -> Limits:
    if is_kp(trace.name):
        return 0, max(9, float(np.ceil(values.max(initial=0))))  # Hp30 is open-ended
    starts_at_zero = _is_bars(trace) or trace.name in _FROM_ZERO
    if starts_at_zero or trace.name in SIGNED_SERIES:
        values = np.append(values, 0)
    if not len(values):
        return 0, 1
    low, high = float(values.min()), float(values.max())
    margin = 0.1 * (high - low) or 1
    if starts_at_zero:
        return low, high + margin
    return low - margin, high + margin
