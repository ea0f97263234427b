"""How many measurements lie at each time and value."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from biscef_plots.base.arrays import Limits
from biscef_plots.captions import caption_of
from biscef_plots.observations import Observations
from biscef_plots.physics.times import cadence_of, format_duration
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import finish_panel, say_no_data
from biscef_plots.plots.parts.scales import (
    COUNT_CMAP,
    Scale,
    add_colorbar,
    axis_scale,
    checked_cmap,
    mark_beyond,
    set_value_axis,
)
from biscef_plots.plots.parts.time_axis import (
    broken_at_gaps,
    date_numbers,
    draw_cells,
    set_time_axis,
)
from biscef_plots.statistics.over_time import epoch_means, time_histogram

_MEAN_COLOR = "#e8321e"
_MOST_EPOCHS = 3000  # beyond two days of minutes, a line through every epoch is a blot


def plot_heatmap(
    obs: Observations,
    variable: str,
    *,
    ax: Axes | None = None,
    step: np.timedelta64 | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
) -> Axes:
    """Plot counts in cells of time and value, under a line for the mean at each epoch.

    Cells are `step` long (five minutes for a day) and a fiftieth of `limits` high.
    """
    caption, values = caption_of(obs, variable), obs[variable]
    scale = axis_scale(caption.variable, values, limits)
    cmap = checked_cmap(cmap or COUNT_CMAP)
    with axes_for(ax, caption.footer()) as ax:
        set_time_axis(ax, obs.span)
        set_value_axis(ax, scale, caption.label)
        if not caption.count:
            say_no_data(ax)
            finish_panel(ax, title, caption.title())
            return ax
        cells = time_histogram(obs, variable, limits=(scale.low, scale.high), step=step)
        step = cells.time_edges[1] - cells.time_edges[0]
        colors = Scale(1, max(int(cells.counts.max()), 2), log=True, cmap=cmap)
        counts = np.where(cells.counts > 0, cells.counts, np.nan)
        mesh = draw_cells(ax, cells.time_edges, cells.value_edges, counts, colors.colors)
        add_colorbar(ax, mesh, colors, f"Records per {format_duration(step)} cell")
        mean = _draw_mean(ax, obs, variable, step)
        beyond = mark_beyond(ax, scale, date_numbers(obs.time), values, caption.unit)
        finish_panel(ax, title, caption.title(), [mean, *beyond])
    return ax


def _draw_mean(ax: Axes, obs: Observations, variable: str, step: np.timedelta64) -> Line2D:
    times, means = epoch_means(obs, variable)
    spacing, label = cadence_of(obs.time), "Mean at each epoch"
    if len(times) > _MOST_EPOCHS:
        times, means = epoch_means(obs, variable, step=step)
        spacing, label = step, f"Mean per {format_duration(step)}"
    x, y = broken_at_gaps(times, means, spacing)
    padded = np.isnan(np.pad(y, 1, constant_values=np.nan))
    lone = padded[:-2] & padded[2:]  # a line cannot show these
    (line,) = ax.plot(x, y, color=_MEAN_COLOR, linewidth=0.6, label=label, gid="mean", zorder=2.6)
    line.set_path_effects([withStroke(linewidth=1.1, foreground="white")])
    if lone.any():
        line.set(marker="o", markersize=1.5, markeredgewidth=0, markevery=lone.tolist())
    return line
