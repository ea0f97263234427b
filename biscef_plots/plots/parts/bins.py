"""Occurrence on plain axes: a curve over one variable, or a grid over two."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, NoNorm
from matplotlib.lines import Line2D

from biscef_plots.base.arrays import Array, Floats, Limits, Mask
from biscef_plots.captions import symbol_of, with_unit
from biscef_plots.plots.parts.cell import cell_of
from biscef_plots.plots.parts.panel import add_grid, counted_notes, write_in_corner
from biscef_plots.plots.parts.scale_axes import mark_beyond, set_bin_axis, set_value_axis
from biscef_plots.plots.parts.scales import Colors, Scale
from biscef_plots.plots.parts.style import BLUE, GREY
from biscef_plots.plots.parts.time_axis import date_numbers, set_calendar_axis, set_time_axis
from biscef_plots.statistics.basics import checked_limits
from biscef_plots.statistics.occurrences import BinAxis, Occurrence, axes_of
from biscef_plots.variables import PIERCE_POINT, lookup

THIN = "#e0e5ee"  # a bin with too few records: no darker than a quiet one, and cool beside it
THIN_CELLS: Colors = {"cmap": ListedColormap([THIN]), "norm": NoNorm()}
THIN_ON_MAPS: Colors = {"cmap": ListedColormap(["#d2d6de"]), "norm": NoNorm()}  # unlike land
BinLayers = list[tuple[Mask, Colors]]  # the bins with enough records, and the others
_FULL_RANGES = {"hour": (0, 24), "LocalTime": (0, 24), "MLT": (0, 24), "Azimuth": (0, 360)}
_WIDEST_GAP = 15  # bins; a few records beyond it are wild


def draw_grid(ax: Axes, result: Occurrence, whole: Occurrence, layers: BinLayers) -> ScalarMappable:
    """Draw the cells, and return the coloured ones. The axes suit `whole`."""
    _set_axes(ax, result, whole)
    if not len(result.total):
        return ScalarMappable(**layers[0][1])
    x_edges, y_edges = (_edges(result, axis) for axis in axes_of(result.by))
    ax.grid(False)
    return draw_meshes(
        ax, _numbers(x_edges), y_edges, layers, lambda rows: grid_of(result, rows, x_edges, y_edges)
    )


def draw_curve(
    ax: Axes, result: Occurrence, whole: Occurrence, enough: Mask, limits: Limits | None, label: str
) -> Line2D:
    """Draw a line that breaks at empty and thin bins, and return the marks of the thin ones."""
    (axis,) = axes_of(result.by)
    starts, ends = (_numbers(result.bins[f"{axis.name}_{end}"]) for end in ("from", "to"))
    middles, percent = (starts + ends) / 2, result.percent
    scale = Scale(*checked_limits(limits or (0, 1.08 * percent[enough].max(initial=0) or 1)))
    add_grid(ax)
    _set_axes(ax, result, whole)
    set_value_axis(ax, scale, label)
    gaps = np.flatnonzero(starts[enough][1:] != ends[enough][:-1]) + 1
    x, y = (np.insert(each[enough], gaps, np.nan) for each in (middles, percent))
    ax.plot(x, y, "o-", color=BLUE, lw=1.2, ms=3, zorder=3, gid="occurrence")
    mark_beyond(ax, scale, middles[enough], percent[enough], "%")
    is_beyond = ~enough & (percent > scale.high)
    if (cell := cell_of(ax)) and is_beyond.any():  # whose axis the grid may yet lengthen
        cell.notes.append("bins with few records may lie above the axis")
        is_beyond[:] = False
    is_thin = ~enough & ~is_beyond
    (thin,) = ax.plot(middles[is_thin], percent[is_thin], "o", gid="thin")
    (arrows,) = ax.plot(middles[is_beyond], np.full(is_beyond.sum(), scale.high), "^")
    arrows.set(clip_on=False, in_layout=False, gid="thin and beyond")
    for marks in (thin, arrows):
        marks.set(color=GREY, markerfacecolor="white", markersize=3, markeredgewidth=0.7)
    return thin


def grid_of(result: Occurrence, rows: Mask, x_edges: Array, y_edges: Array) -> Floats:
    """The per cent in these bins as a full grid, masked elsewhere."""
    x_axis, y_axis = axes_of(result.by)
    column = np.searchsorted(x_edges, result.bins[f"{x_axis.name}_from"][rows])
    row = np.searchsorted(y_edges, result.bins[f"{y_axis.name}_from"][rows])
    grid = np.full((len(y_edges) - 1, len(x_edges) - 1), np.nan)
    grid[row, column] = result.percent[rows]
    return np.ma.masked_invalid(grid)


def draw_meshes(
    ax: Axes, x: Floats, y: Floats, layers: BinLayers, grid: Callable[[Mask], Floats]
) -> ScalarMappable:
    """Draw the coloured bins and the grey ones, and return the former."""
    meshes = [ax.pcolormesh(x, y, grid(rows), rasterized=True, **colors) for rows, colors in layers]
    return meshes[0]


def _edges(result: Occurrence, axis: BinAxis) -> Array:
    """Those of the filled bins. A run of empty ones is one, except in a calendar."""
    edges = np.union1d(result.bins[f"{axis.name}_from"], result.bins[f"{axis.name}_to"])
    if axis.is_calendar:
        return np.append(np.arange(edges[0], edges[-1]), edges[-1])
    return np.arange(25.0) if axis.source == "hour" else edges


def _numbers(edges: Array) -> Floats:
    return date_numbers(edges.astype("datetime64[ms]")) if edges.dtype.kind == "M" else edges


def _set_axes(ax: Axes, result: Occurrence, whole: Occurrence) -> None:
    clock = "local solar time" if result.local_time else "UTC"
    is_beyond = np.zeros(len(result.total), bool)
    sides: tuple[Axis, Axis] = ax.xaxis, ax.yaxis
    for side, axis, unit in zip(sides, axes_of(result.by), result.units, strict=False):
        if axis.is_calendar and len(whole.total):
            set_calendar_axis(ax, _edges(whole, axis), clock)
        elif axis.is_calendar:
            set_time_axis(ax, None)
        else:
            low, high = _FULL_RANGES.get(axis.source) or _range_of(whole, axis)
            row = lookup(axis.source)
            words = (
                row.quantity
                if row.name in PIERCE_POINT
                else symbol_of(row, result.caption.selection)
            )
            if row.signal:
                words += f", {replace(result.caption, variable=row).signal}"
            label = with_unit(words, unit)
            if axis.source == "hour":
                label = f"Hour of day ({clock})"
            set_bin_axis(side, axis.source, label, (low, high))
            starts = result.bins[f"{axis.name}_from"]
            is_beyond |= (starts < low) | (starts >= high)
    if beyond := counted_notes({"beyond the axes": int(result.total[is_beyond].sum())}):
        write_in_corner(ax, beyond)


def _range_of(result: Occurrence, axis: BinAxis) -> Limits:
    """That of the bins, less any that hold a thousandth of the records far from the rest."""
    if not len(result.total):
        return (1, 10) if lookup(axis.source).log else (0, 1)
    starts, index = np.unique(result.bins[f"{axis.name}_from"], return_inverse=True)
    ends = np.unique(result.bins[f"{axis.name}_to"])
    below = np.cumsum(np.bincount(index, result.total)) / result.total.sum()
    first, last = np.searchsorted(below, [1e-3, 1 - 1e-3])
    reach = _WIDEST_GAP * (ends - starts)
    is_near = (starts >= starts[first] - reach[first]) & (ends <= ends[last] + reach[last])
    return float(starts[is_near][0]), float(ends[is_near][-1])
