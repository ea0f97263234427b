"""Each satellite's measurements against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from biscef_plots.base.arrays import Limits, starts_of_runs
from biscef_plots.base.choices import Aggregate
from biscef_plots.captions import caption_of
from biscef_plots.observations import Observations
from biscef_plots.physics.times import format_duration
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import finish_panel, height_of, say_no_data
from biscef_plots.plots.parts.scales import add_colorbar, aggregate_label, aggregate_scale
from biscef_plots.plots.parts.style import MUTED, font_size
from biscef_plots.plots.parts.time_axis import draw_cells, set_time_axis
from biscef_plots.statistics.over_time import satellite_grid


def plot_satellites(
    obs: Observations,
    variable: str,
    *,
    ax: Axes | None = None,
    aggregate: Aggregate = "max",
    step: np.timedelta64 | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
) -> Axes:
    """Plot a row per satellite, coloured by the largest value (or other `aggregate`) per `step`."""
    caption = caption_of(obs, variable, np.isfinite(obs[variable]) & (obs.satellite != ""))
    with axes_for(ax, caption.footer()) as ax:
        set_time_axis(ax, obs.span)
        ax.set_ylabel("Satellite")
        finish_panel(ax, title, caption.title())
        if not caption.count:
            ax.set_yticks([])
            say_no_data(ax)
            return ax
        grid = satellite_grid(obs, variable, aggregate=aggregate, step=step)
        scale = aggregate_scale(caption.variable, grid.values, aggregate, limits, cmap)
        rows = np.arange(len(grid.satellites) + 1) - 0.5
        mesh = draw_cells(ax, grid.time_edges, rows, grid.values, scale.colors)
        cell = format_duration(grid.time_edges[1] - grid.time_edges[0])
        add_colorbar(ax, mesh, scale, aggregate_label(caption, aggregate, cell))
        _label_rows(ax, grid.satellites)
    return ax


def _label_rows(ax: Axes, codes: tuple[str, ...]) -> None:
    """Name as many rows as have room, starting afresh at each constellation."""
    stride = int(np.ceil(len(codes) * 1.2 * font_size("ytick.labelsize") / height_of(ax)))
    firsts = np.flatnonzero(starts_of_runs(np.array([code[0] for code in codes])))
    ticks: list[int] = []
    for first, end in zip(firsts, [*firsts[1:], len(codes) + stride], strict=True):
        rows = range(first, min(max(end - stride, first) + 1, len(codes)), stride)
        ticks += [row for row in rows if not ticks or row - ticks[-1] >= stride]
    ax.set_yticks(ticks, [codes[row] for row in ticks])
    ax.set_ylim(len(codes) - 0.5, -0.5)
    for first in firsts[1:]:
        ax.axhline(first - 0.5, color=MUTED, linewidth=0.5)
