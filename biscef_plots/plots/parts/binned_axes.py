"""Bins on plain axes: a curve over one variable, or a grid of cells over two.

A thin bin has too few records, and is drawn grey. `whole` is the result of all panels together, in
a figure of many panels.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, NoNorm
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from biscef_plots.base.arrays import Array, Floats, Limits, Mask
from biscef_plots.base.markup import own_label
from biscef_plots.data.captions import Caption, symbol_of, with_unit
from biscef_plots.data.selection import needs_of
from biscef_plots.data.series import EPOCH_HOURS
from biscef_plots.data.variables import PIERCE_POINT, lookup
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.geometry import (
    distance_km,
    middle_of_places,
)
from biscef_plots.physics.satellites import CONSTELLATIONS
from biscef_plots.physics.sun import local_time, sunsets
from biscef_plots.physics.times import TIME_TYPE
from biscef_plots.plots.parts.multiples_panel import grid_panel_of
from biscef_plots.plots.parts.scale_axes import mark_beyond, set_bin_axis, set_value_axis
from biscef_plots.plots.parts.scales import Colors, Scale, axis_scale
from biscef_plots.plots.parts.shared_axes import CurveLook, SharedAxes, facts_of
from biscef_plots.plots.parts.style import BLUE, GREY, HALO, colors_for, halo, ink, variants_for
from biscef_plots.plots.parts.time_axis import (
    date_numbers,
    set_calendar_axis,
    set_time_axis,
    shift_marks,
)
from biscef_plots.plots.parts.titles_and_legends import (
    add_grid,
    counted_notes,
    note_local_time,
    write_in_corner,
)
from biscef_plots.statistics.bin_axes import HOURS, TIMES, BinAxis, axes_of, group_of, unwrapped
from biscef_plots.statistics.binned import Binned, captions_of, rows_of
from biscef_plots.statistics.climatologies import Climatology
from biscef_plots.statistics.occurrences import Occurrence
from biscef_plots.statistics.rows_and_ranges import checked_limits

THIN = "#e0e5ee"  # a bluish grey, no darker than the colour of a quiet bin
THIN_CELLS: Colors = {"cmap": ListedColormap([THIN]), "norm": NoNorm()}
THIN_ON_MAPS: Colors = {"cmap": ListedColormap(["#d2d6de"]), "norm": NoNorm()}  # unlike land
BinLayers = list[tuple[Mask, Colors]]  # the bins with enough records, and the others
THIN_MARKS = {"color": GREY, "markerfacecolor": "white", "markersize": 3, "markeredgewidth": 0.7}
BAND_ALPHA = 0.22
_AROUND_AN_EPOCH = -24, 48  # hours; by default, an axis of `EpochHours` shows no more
_DAYS_AND_HOURS = (["day", "hour"], ["day", "LocalTime"])
_ONE_SUNSET_KM = 800  # from the middle of the receivers
_WIDEST_GAP = 15  # bins; a few records that lie further than this from the rest are outliers


def draw_grid(ax: Axes, result: Binned, whole: Binned, layers: BinLayers) -> ScalarMappable:
    """Draw a result over two axes, and return its coloured cells.

    The axes suit `whole`, the result of all panels.
    """
    result, whole = _from_the_days_start(result), _from_the_days_start(whole)
    _set_axes(ax, result, whole)
    if not len(result.total):
        return ScalarMappable(**layers[0][1])
    x_edges, y_edges = (_edges(result, axis) for axis in axes_of(result.by))
    ax.grid(False)
    return draw_meshes(
        ax, _numbers(x_edges), y_edges, layers, lambda rows: grid_of(result, rows, x_edges, y_edges)
    )


def draw_sunset(ax: Axes, result: Binned) -> list[Artist]:
    """Draw the sunset at the pierce points' height, and return its legend entry.

    Only a plot by day and hour whose `day_start` is not 0 gets the line. Receivers that are far
    apart have no sunset in common, and get no line.
    """
    axes = [axis.source for axis in axes_of(result.by)]
    sites = [each.position for each in result.caption.receivers if each.position]
    if not (result.day_start and sites and len(result.total)) or axes not in _DAYS_AND_HOURS:
        return []
    latitude, longitude = middle_of_places(*np.transpose(sites))
    if distance_km(latitude, longitude, *np.transpose(sites)).max() > _ONE_SUNSET_KM:
        return []
    days, height = _edges(result, axes_of(result.by)[0]), result.caption.receivers[0].shell_height
    hours = local_time(
        sunsets(days, latitude, longitude, height), longitude if result.local_time else 0
    )
    hours = unwrapped(hours, result.day_start)
    hours[1:][np.abs(np.diff(hours)) > 12] = np.nan  # where it leaves the axis and comes back
    (line,) = ax.plot(_numbers(days), hours, color=BLUE, lw=1, path_effects=HALO, gid="sunset")
    line.set_label(f"Sunset at {height:g} km")
    return [line] if np.isfinite(hours).any() else []


def _from_the_days_start(result: Binned) -> Binned:
    """Return the result with its hours as they lie on the axis, where they may pass 24."""
    bins = dict(result.bins)
    for axis in axes_of(result.by):
        for end in ("from", "to") if result.day_start and axis.source in HOURS else ():
            key = f"{axis.name}_{end}"
            bins[key] = unwrapped(bins[key], result.day_start, is_end=end == "to")
    return replace(result, bins=bins)


def draw_curves(
    ax: Axes,
    result: Binned,
    whole: Binned,
    enough: Mask,
    limits: Limits | None,
    words: tuple[str, str],
    look: CurveLook,
) -> SharedAxes:
    """Draw a line, or one for each group, beside any that the Axes has. The axes suit `whole`.

    `words` are what the values are, and the label of their axis.
    """
    result, whole = _from_the_days_start(result), _from_the_days_start(whole)
    if look.color is not None and group_of(result.by):
        raise OptionError(f"one colour cannot tell the curves of {result.by!r} apart")
    shared = SharedAxes.entered(ax)
    shared.check_x_axis(_x_axis_in_words(result))
    own = _scale_for(rows_of(result, enough), limits)
    low, high = limits or shared.widened("y", (own.low, own.high))
    scale = Scale(low, high, log=own.log and low > 0)
    add_grid(ax)
    _set_axes(ax, result, whole, shared)
    quantity, label = words
    facts = facts_of(result.caption, quantity)
    for name, usual_color, style, rows in _groups_of(result, whole):
        color = shared.add(look, usual_color, facts, name, style)
        line = _draw_curve(ax, rows_of(result, rows), enough[rows], scale, color)
        line.set(linestyle=style)
    if not shared.shows_one_quantity:
        is_share = isinstance(result, Occurrence)
        label = (
            "Above the threshold (% of records)"
            if is_share
            else with_unit("Value", _unit_of(result))
        )
    set_value_axis(ax, scale, label)
    return shared


def _x_axis_in_words(result: Binned) -> str:
    """Return all that decides where a curve lies along the x axis."""
    words = source = axes_of(result.by)[0].source
    if source in TIMES:
        words += " in local time" if result.local_time else " in UTC"
    if source in (*TIMES, *HOURS):
        words += f" with day_start={result.day_start:g}"
    return words


def _groups_of(result: Binned, whole: Binned) -> Iterator[tuple[str, str, str, Mask]]:
    """Yield each curve's name, colour, line style and bins. It looks the same in all panels."""
    group = group_of(result.by)
    if group is None or not len(result.total):
        yield "", BLUE, "-", np.ones(len(result.total), bool)
        return
    codes = list(dict.fromkeys(whole.bins[group].tolist()))
    names = [CONSTELLATIONS[code] for code in codes] if group == "constellation" else codes
    styles = variants_for(names, ("-", "--", ":", "-."))
    for code, name, color, style in zip(codes, names, colors_for(names), styles, strict=True):
        if (rows := result.bins[group] == code).any():
            yield name, color, style, rows


def _band_of(result: Binned) -> tuple[Floats, Floats] | None:
    """Return the edges of the band around a curve: its quartiles, or its standard error."""
    if isinstance(result, Climatology) and result.q1 is not None and result.q3 is not None:
        return result.q1, result.q3
    if result.standard_error is None:
        return None
    low = result.values - result.standard_error
    floor = 0 if isinstance(result, Occurrence) else -np.inf
    return np.maximum(low, floor), result.values + result.standard_error


def _unit_of(result: Binned) -> str:
    return "%" if isinstance(result, Occurrence) else result.caption.unit


def _scale_for(result: Binned, limits: Limits | None) -> Scale:
    """Return a range that holds the curve and its band. That of a share or an index starts at 0."""
    values = np.hstack([result.values, *(_band_of(result) or ())])
    variable = result.caption.variable
    if isinstance(result, Occurrence) or variable.threshold:
        return Scale(*checked_limits(limits or (0, 1.08 * np.nanmax(values, initial=0) or 1)))
    ends = [np.nanmin(values), np.nanmax(values)] if len(values) else []
    return axis_scale(replace(variable, axis_range=None), np.array(ends), limits)


def _draw_curve(ax: Axes, result: Binned, enough: Mask, scale: Scale, color: ColorType) -> Line2D:
    """Draw a line that breaks at empty and thin bins, any error band, and marks for thin bins."""
    (axis,) = axes_of(result.by)
    starts, ends = (_numbers(result.bins[f"{axis.name}_{end}"]) for end in ("from", "to"))
    middles, values = (starts + ends) / 2, result.values
    gaps = np.flatnonzero(starts[enough][1:] != ends[enough][:-1]) + 1
    x, y, *edges = (
        np.insert(each[enough], gaps, np.nan)
        for each in (middles, values, *(_band_of(result) or ()))
    )
    (line,) = ax.plot(x, y, "o-", color=color, lw=1.2, ms=3, zorder=3, gid="occurrence")
    if edges:
        band = ax.fill_between(x, edges[0], edges[1], gid="error band")
        band.set(color=color, alpha=BAND_ALPHA, linewidth=0, zorder=2.5)
    mark_beyond(ax, scale, middles[enough], values[enough], _unit_of(result))
    is_beyond = ~enough & (values > scale.high)
    # Among many panels, the axis may be made longer later, so these bins get a note and no arrows.
    if (grid_panel := grid_panel_of(ax)) and is_beyond.any():
        grid_panel.notes.append("bins with few records may lie above the axis")
        is_beyond[:] = False
    is_thin = ~enough & ~is_beyond
    (thin,) = ax.plot(middles[is_thin], values[is_thin], "o", gid="thin")
    (arrows,) = ax.plot(middles[is_beyond], np.full(is_beyond.sum(), scale.high), "^")
    arrows.set(clip_on=False, in_layout=False, gid="thin and beyond")
    for marks in (thin, arrows):
        marks.set(**THIN_MARKS)
    return line


def grid_of(result: Binned, rows: Mask, x_edges: Array, y_edges: Array) -> Floats:
    """Return the values of the bins `rows` as a full grid, with all other cells masked."""
    x_axis, y_axis = axes_of(result.by)
    column = np.searchsorted(x_edges, result.bins[f"{x_axis.name}_from"][rows])
    row = np.searchsorted(y_edges, result.bins[f"{y_axis.name}_from"][rows])
    grid = np.full((len(y_edges) - 1, len(x_edges) - 1), np.nan)
    grid[row, column] = result.values[rows]
    return np.ma.masked_invalid(grid)


def draw_meshes(
    ax: Axes, x: Floats, y: Floats, layers: BinLayers, grid: Callable[[Mask], Floats]
) -> ScalarMappable:
    """Draw the coloured bins and the grey bins, and return the coloured ones for the colour bar."""
    meshes = [ax.pcolormesh(x, y, grid(rows), rasterized=True, **colors) for rows, colors in layers]
    return meshes[0]


def _edges(result: Binned, axis: BinAxis) -> Array:
    """Return the edges of the filled bins on one axis.

    Neighbouring empty bins are joined, except in a calendar.
    """
    edges = np.union1d(result.bins[f"{axis.name}_from"], result.bins[f"{axis.name}_to"])
    if axis.is_calendar:
        return np.append(np.arange(edges[0], edges[-1]), edges[-1])
    if axis.source == "hour":
        return np.union1d(edges, [result.day_start, result.day_start + 24])
    return edges


def _numbers(edges: Array) -> Floats:
    return date_numbers(edges.astype("datetime64[ms]")) if edges.dtype.kind == "M" else edges


def _ahead_of_utc(result: Binned) -> np.timedelta64:
    """Return what must be added to a time in UTC, for its date to be that of its bin."""
    hours = -result.day_start
    sites = [each.position for each in result.caption.receivers if each.position]
    if result.local_time and sites:
        _, longitude = middle_of_places(*np.transpose(sites))
        hours += longitude / 15
    return np.timedelta64(round(3600 * hours), "s")


def _set_axes(ax: Axes, result: Binned, whole: Binned, shared: SharedAxes | None = None) -> None:
    clock = "local solar time" if result.local_time else "UTC"
    if result.local_time:
        note_local_time(ax)
    is_beyond = np.zeros(len(result.total), bool)
    sides: tuple[Axis, Axis] = ax.xaxis, ax.yaxis
    captions = captions_of(result)[1:]
    for side, axis, caption, unit in zip(
        sides, axes_of(result.by), captions, result.units, strict=False
    ):
        if result.bins[f"{axis.name}_from"].dtype == TIME_TYPE:  # see `along_time`
            set_time_axis(ax, result.caption.span)
        elif axis.is_calendar and len(whole.total):
            shift_marks(ax, _ahead_of_utc(whole))
            edges = _edges(whole, axis)
            if shared:
                first, last = shared.widened("x", tuple(edges[[0, -1]].astype(int)))
                edges = np.arange(first, last + 1).astype(edges.dtype)
            set_calendar_axis(ax, edges, clock, result.day_start)
        elif axis.is_calendar:
            set_time_axis(ax, None)
        else:
            low, high = _limits_of(whole, axis)
            if shared:
                low, high = shared.widened("x", (low, high))
            label = f"Hour of day ({clock})" if axis.source == "hour" else _label_of(caption, unit)
            label = own_label(axis.source, label)
            _mark_epoch(side, axis)
            set_bin_axis(side, axis.source, label, (low, high))
            starts = result.bins[f"{axis.name}_from"]
            is_beyond |= (starts < low) | (starts >= high)
    tally = {"beyond the axes": int(result.total[is_beyond].sum())}
    if grid_panel := grid_panel_of(ax):
        grid_panel.tally.update(tally)
    elif beyond := counted_notes(tally):
        write_in_corner(ax, beyond)


def _mark_epoch(side: Axis, axis: BinAxis) -> None:
    """On an axis of `EpochHours`, draw a line at the epoch itself."""
    ax = side.axes
    if axis.source == EPOCH_HOURS:
        draw_line = ax.axvline if side is ax.xaxis else ax.axhline
        draw_line(0, color=ink(), linewidth=0.7, zorder=4, path_effects=halo(), gid="epoch")


def _label_of(caption: Caption, unit: str) -> str:
    row = caption.variable
    if row.name == EPOCH_HOURS:
        return "Time from the nearest epoch (h)"
    words = row.quantity if row.name in PIERCE_POINT else symbol_of(row, caption.selection)
    if row.signal:
        words += f", {caption.signal}"
    return with_unit(words, unit)


def _limits_of(result: Binned, axis: BinAxis) -> Limits:
    if axis.source in HOURS:
        return result.day_start, result.day_start + 24
    low, high = _range_of(result, axis)
    if axis.source == EPOCH_HOURS and EPOCH_HOURS not in needs_of(result.caption.selection):
        start, end = max(low, _AROUND_AN_EPOCH[0]), min(high, _AROUND_AN_EPOCH[1])
        if start < end:
            return start, end
        if len(result.total):
            warn("far_epochs", "no record lies within two days of an epoch; check the file's dates")
    return (0, 360) if axis.source == "Azimuth" else (low, high)


def _range_of(result: Binned, axis: BinAxis) -> Limits:
    """Return the range of the bins on one axis, without bins that lie far off and hold under a
    thousandth of the records.
    """
    if not len(result.total):
        return (1, 10) if lookup(axis.source).log else (0, 1)
    starts, index = np.unique(result.bins[f"{axis.name}_from"], return_inverse=True)
    ends = np.unique(result.bins[f"{axis.name}_to"])
    below = np.cumsum(np.bincount(index, result.total)) / result.total.sum()
    first, last = np.searchsorted(below, [1e-3, 1 - 1e-3])
    reach = _WIDEST_GAP * (ends - starts)
    is_near = (starts >= starts[first] - reach[first]) & (ends <= ends[last] + reach[last])
    return float(starts[is_near][0]), float(ends[is_near][-1])
