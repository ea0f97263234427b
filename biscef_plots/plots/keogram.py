"""Pierce-point latitude against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import Aggregate
from biscef_plots.captions import caption_of
from biscef_plots.observations import Observations
from biscef_plots.physics.times import format_duration
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import finish_panel, say_no_data
from biscef_plots.plots.parts.scales import (
    Scale,
    add_colorbar,
    aggregate_label,
    aggregate_scale,
    set_value_axis,
)
from biscef_plots.plots.parts.time_axis import draw_cells, set_time_axis
from biscef_plots.plots.parts.traits import Traits, with_traits
from biscef_plots.statistics.basics import located
from biscef_plots.statistics.over_time import latitude_grid
from biscef_plots.variables import PIERCE_POINT

_LABEL = "Pierce-point latitude (°N)"


@with_traits(Traits(needs=PIERCE_POINT))
def plot_keogram(
    obs: Observations,
    variable: str,
    *,
    ax: Axes | None = None,
    aggregate: Aggregate = "mean",
    step: np.timedelta64 | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
) -> Axes:
    """Plot the mean (or other `aggregate`) by latitude and `step`, over all longitudes."""
    rows = located(obs, variable)
    caption = caption_of(rows, variable)
    with axes_for(ax, caption.footer()) as ax:
        set_time_axis(ax, obs.span)
        finish_panel(ax, title, caption.title())
        if not caption.count:
            set_value_axis(ax, Scale(-90, 90), _LABEL)
            say_no_data(ax)
            return ax
        grid = latitude_grid(rows, variable, aggregate=aggregate, step=step)
        edges = grid.latitude_edges
        set_value_axis(ax, Scale(edges[0], edges[-1]), _LABEL)
        scale = aggregate_scale(caption.variable, grid.values, aggregate, limits, cmap)
        mesh = draw_cells(ax, grid.time_edges, edges, grid.values, scale.colors)
        duration = format_duration(grid.time_edges[1] - grid.time_edges[0])
        cell = f"{duration} × {edges[1] - edges[0]:g}°"
        add_colorbar(ax, mesh, scale, aggregate_label(caption, aggregate, cell))
    return ax
