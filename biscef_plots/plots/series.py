"""A time series, drawn as its own field draws it."""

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
from biscef_plots.captions import shortened, with_unit
from biscef_plots.errors import DataError
from biscef_plots.physics.times import MINUTE, TimeLike, format_span, format_time
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import finish_panel, say_no_data
from biscef_plots.plots.parts.scale_axes import set_value_axis
from biscef_plots.plots.parts.scales import Scale
from biscef_plots.plots.parts.shared_axes import CurveLook, SharedAxes
from biscef_plots.plots.parts.style import MUTED
from biscef_plots.plots.parts.time_axis import (
    date_numbers,
    draw_broken_line,
    offer_time_axis,
    shown_span,
)
from biscef_plots.selection import parse_selection
from biscef_plots.series import Series, Track, is_kp, track_of
from biscef_plots.statistics.basics import checked_limits
from biscef_plots.tables.tracks import rows_at

_COLOR, _BAR_COLOR, _STORM_COLOR = "#30445c", "#8fa6bf", "#c53a6b"
_STORM = 4.5  # Kp of 5− and more
_SIGNED = ("Bx", "By", "Bz", "Dst", "SYM-H", "SYM-D", "AL")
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
    """Plot a series against time, and return the Axes.

    Kp and its kin are bars, hourly means are steps, soundings are points, and gaps stay empty.
    A second series in the same Axes takes the next colour, widens the limits and joins the legend.

    Args:
        series: What `read_series` returns.
        variable: The variable's name, such as "Bz".
        ax: The Axes to draw into; by default those of a new figure with a footer. If it shares
            its time axis with a plot of records, that plot's period is shown.
        start: The first UTC time; by default that of the series.
        end: The last one.
        color: Its colour.
        label: Its name in the legend.
        limits: The range of the value axis; by default that of the period shown.
        notes: Whether to write a new figure's footer.
        title: Your own title, or "" for none.
    """
    track = track_of(series, variable)
    period = parse_selection(start=start, end=end)
    first = track.start[0] if period.start is None else period.start
    last = track.end[-1] if period.end is None else period.end
    if last <= first:
        raise DataError(f"{', '.join(series.sources)}: {runs_from(track)}")
    track = rows_at(track, (track.end > first) & (track.start < last))
    with axes_for(ax, series_footer(series, [variable]), notes=notes) as ax:
        offer_time_axis(ax, (first, last))
        if track.name in _SIGNED:
            ax.axhline(0, color=MUTED, linewidth=0.6, zorder=2, gid="zero")
        shared = SharedAxes.entered(ax)
        shared.tracks.append(track)
        facts = [track.name, ", ".join(Path(each).name for each in series.sources)]
        own_color = shared.add(CurveLook(color, label), _COLOR, facts)
        _keep_drawn(ax, rows_at(track, np.isfinite(track.values)), own_color)
        _keep_fitted(ax, shared.tracks, limits)
        shared.share_footer(ax, series_footer(series, [variable]))
        heading = ""  # on a shared time axis, the period is not yet known
        if len(ax.get_shared_x_axes().get_siblings(ax)) == 1:
            names = ", ".join(dict.fromkeys(each.name for each in shared.tracks))
            period_shown = (first, last) if shared.calls == 1 else shown_span(ax)
            heading = f"{names}, {format_span(period_shown)}"
        finish_panel(ax, title, heading, shared.keys())
    return ax


def runs_from(track: Track) -> str:
    """Such as "Kp runs from 2023-01-01 00:00 to 2023-04-01 00:00"."""
    return f"{track.name} runs from {format_time(track.start[0])} to {format_time(track.end[-1])}"


def series_footer(series: Series, variables: Sequence[str]) -> list[str]:
    """Whom these variables come from, such as ["Bz, Kp: NASA OMNI"]."""
    by_agency = defaultdict(list)
    for track in (track_of(series, name) for name in variables):
        if track.agency:
            by_agency[track.agency].append(track.name)
    return [f"{', '.join(names)}: {shortened(agency, 60)}" for agency, names in by_agency.items()]


def _is_bars(track: Track) -> bool:
    return is_kp(track.name) or bool(re.fullmatch(r"ap\d*", track.name, re.IGNORECASE))


def _keep_drawn(ax: Axes, track: Track, color: ColorType) -> None:
    """A long series is thinned for the period shown, which may change later."""
    if len(track.values) <= _MOST_DRAWN:
        _draw(ax, track, color)
        return

    def redraw(_: Axes) -> None:
        for artist in [each for each in (*ax.lines, *ax.collections) if each in drawn]:
            artist.remove()
        before = {*ax.lines, *ax.collections}
        start, end = shown_span(ax)
        _draw(ax, rows_at(track, (track.end > start) & (track.start < end)), color)
        drawn.update({*ax.lines, *ax.collections} - before)

    drawn: set[Artist] = set()
    ax.set_xlim(ax.get_xlim())  # so that drawing does not move it
    redraw(ax)
    ax.callbacks.connect("xlim_changed", redraw)


def _thinned(track: Track) -> tuple[Track, np.timedelta64]:
    """The lowest and the highest value of each short period, which each stand for half of it."""
    step = (track.end[-1] - track.start[0]) // (_MOST_DRAWN // 3)
    period = (track.start - track.start[0]) // step
    by_value = np.lexsort((track.values, period))
    firsts = np.flatnonzero(starts_of_runs(period))
    lasts = np.append(firsts[1:], len(period)) - 1
    extremes = np.sort([by_value[firsts], by_value[lasts]], axis=0).T.ravel()
    start, end = track.start[firsts], track.end[lasts]
    middle = start + (end - start) // 2
    starts, ends = np.column_stack([start, middle]).ravel(), np.column_stack([middle, end]).ravel()
    return replace(track, start=starts, end=ends, values=track.values[extremes]), step


def _draw(ax: Axes, track: Track, color: ColorType) -> None:
    if not len(track.values):
        return
    cadence = np.median(track.end - track.start)
    is_steps = cadence >= _AS_STEPS_FROM and not track.is_sampled
    if len(track.values) > _MOST_DRAWN:
        track, step = _thinned(track)
        cadence = max(cadence, step)
    if _is_bars(track):
        _draw_bars(ax, track, color)
    elif is_steps:
        _draw_steps(ax, track, color)
    else:
        times = track.start + (track.end - track.start) // 2 if track.is_centred else track.start
        line = draw_broken_line(ax, times, track.values, cadence)
        line.set(color=color, linewidth=0.8, gid="series")
        if track.is_sampled:
            line.set(marker="o", markersize=2.2, markeredgewidth=0, markevery=None, linewidth=0.5)


def _draw_bars(ax: Axes, track: Track, color: ColorType) -> None:
    left, right = date_numbers(track.start), date_numbers(track.end)
    floor = np.zeros(len(left))
    corners = [(left, floor), (left, track.values), (right, track.values), (right, floor)]
    shapes = np.stack([np.column_stack(corner) for corner in corners], axis=1)
    is_storm = is_kp(track.name) & (track.values > _STORM)
    colors = np.where(is_storm, _STORM_COLOR, _BAR_COLOR)
    bars = PolyCollection(list(shapes), facecolors=colors, gid="series", zorder=2.6)
    # The outline parts the bars, and shows one of 0. Among very many it would be all there is.
    bars.set(edgecolor=_COLOR, linewidth=0.4 if len(left) < 400 else 0)
    if not same_color(color, _COLOR):  # then they must not hide another series
        bars.set(facecolor=color, edgecolor=color, alpha=0.5)
    ax.add_collection(bars, autolim=False)


def _draw_steps(ax: Axes, track: Track, color: ColorType) -> None:
    x = date_numbers(np.column_stack([track.start, track.end]).ravel())
    y = track.values.repeat(2)
    gaps = 2 * (np.flatnonzero(track.start[1:] > track.end[:-1]) + 1)
    ax.plot(
        np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), color=color, lw=0.9, gid="series"
    )


def _keep_fitted(ax: Axes, tracks: list[Track], limits: Limits | None) -> None:
    """Fit the value axis to the period shown, which a later plot on a shared axis may change.

    `tracks` are all that the Axes shows. The list grows if a later call adds one.
    """
    no_data = say_no_data(ax)

    def fit(_: Axes) -> None:
        start, end = shown_span(ax)
        shown = [
            t.values[(t.end > start) & (t.start < end) & np.isfinite(t.values)] for t in tracks
        ]
        lows, highs = zip(*map(_range_of, tracks, shown), strict=True)
        low, high = (min(lows), max(highs)) if limits is None else checked_limits(limits)
        label = ", ".join(dict.fromkeys(with_unit(each.name, each.unit) for each in tracks))
        set_value_axis(ax, Scale(low, high), label)
        if all(is_kp(each.name) for each in tracks) and limits is None:
            ax.set_yticks(np.arange(0, high + 0.1, 3))
        no_data.set_visible(not any(map(len, shown)))

    fit(ax)
    ax.callbacks.connect("xlim_changed", fit)


def _range_of(track: Track, values: Floats) -> Limits:
    if is_kp(track.name):
        return 0, max(9, float(np.ceil(values.max(initial=0))))  # Hp30 is open-ended
    starts_at_zero = _is_bars(track) or track.name in _FROM_ZERO
    if starts_at_zero or track.name in _SIGNED:
        values = np.append(values, 0)
    if not len(values):
        return 0, 1
    low, high = float(values.min()), float(values.max())
    margin = 0.1 * (high - low) or 1
    if starts_at_zero:
        return low, high + margin
    return low - margin, high + margin
