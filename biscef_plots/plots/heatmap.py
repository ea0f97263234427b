"""How many measurements lie at each time and value."""

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from biscef_plots.base.arrays import Limits
from biscef_plots.data.clocks import joined_curves
from biscef_plots.data.defaults import variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import lookup, standard_name
from biscef_plots.physics.times import Duration, cadence_of, format_duration
from biscef_plots.plots.parts.clock_curve import draw_clock_curves
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import whole_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.scale_axes import add_colorbar, mark_beyond, set_value_axis
from biscef_plots.plots.parts.scales import COUNT_CMAP, Scale, axis_scale, checked_cmap
from biscef_plots.plots.parts.time_axis import (
    date_numbers,
    draw_broken_line,
    draw_cells,
    set_time_axis,
)
from biscef_plots.plots.parts.titles_and_legends import finish_panel, say_no_data
from biscef_plots.statistics.rows_and_ranges import central_longitude
from biscef_plots.statistics.time_grids import Heatmap, HeatmapCount

_MEAN_COLOR = "#e8321e"


def plot_heatmap(
    obs: Observations,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    step: Duration | None = None,
    local_time: bool = False,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot how many measurements lie at each time and value, under a line for their mean.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The Axes to draw into; by default those of a new figure with a footer.
        step: The length of a cell, such as "1min". By default five minutes for one day.
        local_time: Label the axis in the receiver's local solar time.
        limits: The range of the value axis, which has fifty cells.
        cmap: The colour map of the counts.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to write the legend, and a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The Axes.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> obs = bp.read("demo/data/XXXSIM120240315.nc")
        >>> ax = bp.plot_heatmap(obs, "Phi60s1")
    """
    variable = variable_for(obs, variable)
    scale = axis_scale(lookup(variable), whole_of(ax, obs)[variable], limits)
    count = HeatmapCount(standard_name(variable), (scale.low, scale.high), step)
    result = count.finish(count.count(obs))
    caption = result.caption
    with axes_for(ax, caption.footer(), origin=Origin.of(caption), notes=notes) as ax:
        whole = replace(result, caption=replace(caption, receivers=whole_of(ax, obs).receivers))
        draw_heatmap(
            ax,
            result,
            whole,
            title,
            local_time=local_time,
            cmap=cmap,
            norm=norm,
            colorbar=colorbar,
            notes=notes,
        )
    return ax


def draw_heatmap(
    ax: Axes,
    result: Heatmap,
    whole: Heatmap,
    title: str | None,
    *,
    local_time: bool,
    cmap: str | Colormap | None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
) -> None:
    """Draw a heat map that is already counted. `whole` is that of all panels together."""
    caption, cells = result.caption, result.cells
    cmap = checked_cmap(cmap or COUNT_CMAP)
    scale = axis_scale(caption.variable, np.empty(0), tuple(cells.value_edges[[0, -1]]))
    set_time_axis(ax, caption.span, central_longitude(whole.caption) if local_time else None)
    set_value_axis(ax, scale, caption.label)
    if not (caption.count and caption.span):
        say_no_data(ax)
        finish_panel(ax, title, caption.title())
        return
    step = cells.time_edges[1] - cells.time_edges[0]
    counts = np.where(cells.counts > 0, cells.counts, np.nan)
    colors = Scale(1, max(int(cells.counts.max()), 2), log=True, cmap=cmap).with_norm(norm, counts)
    mesh = draw_cells(ax, cells.time_edges, cells.value_edges, counts, colors.colors)
    if colorbar:
        add_colorbar(ax, mesh, colors, f"Records per {format_duration(step)} cell")
    keys = [_draw_mean(ax, result), *_mark_beyond(ax, result, scale)]
    clocks = (each for each in joined_curves(result.clocks, caption.span) if each.is_noisy)
    curves = draw_clock_curves(ax, clocks)
    finish_panel(ax, title, caption.title(), [*keys, *curves] if notes else curves)


def _mark_beyond(ax: Axes, result: Heatmap, scale: Scale) -> list[Artist]:
    """Mark each cell of time that has values beyond the axis, and return the legend's entries."""
    edges = result.cells.time_edges
    middles = date_numbers(edges[:-1] + (edges[1] - edges[0]) // 2)
    # Each cell of time has three counts: within the axis, below it and above it. One value stands
    # for all the measurements of a count.
    counts = np.array([result.cells.counts.sum(axis=0), *result.beyond])
    stand_ins = np.array([scale.low, scale.low - 1, scale.high + 1])
    side, cell = np.nonzero(counts)
    unit = result.caption.unit
    return mark_beyond(ax, scale, middles[cell], stand_ins[side], unit, counts[side, cell])


def _draw_mean(ax: Axes, result: Heatmap) -> Line2D:
    spacing, label = cadence_of(result.mean_times), "Mean at each epoch"
    if result.mean_step is not None:
        spacing, label = result.mean_step, f"Mean per {format_duration(result.mean_step)}"
    line = draw_broken_line(ax, result.mean_times, result.means, spacing)
    line.set(color=_MEAN_COLOR, linewidth=0.6, label=label, gid="mean", zorder=2.6)
    line.set_path_effects([withStroke(linewidth=1.1, foreground="white")])
    return line
