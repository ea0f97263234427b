"""How many measurements lie at each time and value."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from biscef_plots.base.arrays import Limits
from biscef_plots.data.captions import caption_of
from biscef_plots.data.defaults import variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import lookup
from biscef_plots.physics.times import Duration, cadence_of, format_duration
from biscef_plots.plots.parts.clock_curve import draw_clocks
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import whole_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Traits, with_traits
from biscef_plots.plots.parts.scale_axes import add_colorbar, mark_beyond, set_value_axis
from biscef_plots.plots.parts.scales import COUNT_CMAP, Scale, axis_scale, checked_cmap
from biscef_plots.plots.parts.time_axis import (
    date_numbers,
    draw_broken_line,
    draw_cells,
    set_axis_of_records,
)
from biscef_plots.plots.parts.titles_and_legends import finish_panel, say_no_data
from biscef_plots.statistics.over_time import TimeHistogram, epoch_means, time_histogram

_MEAN_COLOR = "#e8321e"
_MOST_EPOCHS = 3000  # about two days of minutes; a line through more epochs is unreadable


def _cells(
    whole: Observations, obs: Observations, variable: str, options: Options
) -> TimeHistogram:
    scale = axis_scale(lookup(variable), whole[variable], options.get("limits"))
    return time_histogram(obs, variable, limits=(scale.low, scale.high), step=options.get("step"))


@with_traits(Traits(numbers=lambda *arguments: _cells(*arguments).to_columns()))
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
    caption = caption_of(obs, variable)
    whole = whole_of(ax, obs)
    scale = axis_scale(caption.variable, whole[variable], limits)
    cmap = checked_cmap(cmap or COUNT_CMAP)
    with axes_for(ax, caption.footer(), origin=Origin.of(caption), notes=notes) as ax:
        set_axis_of_records(ax, obs, local_time)
        set_value_axis(ax, scale, caption.label)
        if not caption.count:
            say_no_data(ax)
            finish_panel(ax, title, caption.title())
            return ax
        cells = _cells(whole, obs, variable, {"limits": limits, "step": step})
        step = cells.time_edges[1] - cells.time_edges[0]
        colors = Scale(1, max(int(cells.counts.max()), 2), log=True, cmap=cmap)
        counts = np.where(cells.counts > 0, cells.counts, np.nan)
        colors = colors.with_norm(norm, counts)
        mesh = draw_cells(ax, cells.time_edges, cells.value_edges, counts, colors.colors)
        if colorbar:
            add_colorbar(ax, mesh, colors, f"Records per {format_duration(step)} cell")
        mean = _draw_mean(ax, obs, variable, step)
        beyond = mark_beyond(ax, scale, date_numbers(obs.time), obs[variable], caption.unit)
        keys = [mean, *beyond] if notes else []
        finish_panel(ax, title, caption.title(), [*keys, *draw_clocks(ax, obs, variable)])
    return ax


def _draw_mean(ax: Axes, obs: Observations, variable: str, step: np.timedelta64) -> Line2D:
    times, means = epoch_means(obs, variable)
    spacing, label = cadence_of(obs.time), "Mean at each epoch"
    if len(times) > _MOST_EPOCHS:
        times, means = epoch_means(obs, variable, step=step)
        spacing, label = step, f"Mean per {format_duration(step)}"
    line = draw_broken_line(ax, times, means, spacing)
    line.set(color=_MEAN_COLOR, linewidth=0.6, label=label, gid="mean", zorder=2.6)
    line.set_path_effects([withStroke(linewidth=1.1, foreground="white")])
    return line
