"""Every measurement against time."""

from collections.abc import Iterable
from typing import get_args

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.markers import MarkerStyle

from biscef_plots.base.arrays import Ints, Limits
from biscef_plots.base.choices import ColorBy
from biscef_plots.captions import caption_of
from biscef_plots.errors import OptionError, check_choice
from biscef_plots.observations import Observations
from biscef_plots.physics.satellites import CONSTELLATIONS, in_usual_order
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import finish_panel, marker_key, say_no_data
from biscef_plots.plots.parts.scales import axis_scale, mark_beyond, mark_thresholds, set_value_axis
from biscef_plots.plots.parts.style import BLUE, RASTERIZE_FROM, colors_for, variants_for
from biscef_plots.plots.parts.time_axis import date_numbers, set_time_axis
from biscef_plots.plots.parts.traits import Traits, with_traits


@with_traits(Traits(has_legend=True))
def plot_timeseries(
    obs: Observations,
    variable: str,
    *,
    ax: Axes | None = None,
    color_by: ColorBy | None = "constellation",
    thresholds: float | Iterable[float] = (),
    limits: Limits | None = None,
    legend: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot each measurement as a dot, with a level line at each of `thresholds`.

    `color_by` is "constellation", "satellite", "receiver", or None for one colour; `legend`
    names the colours. Values beyond `limits` are marked at the edge and counted.
    """
    if not isinstance(thresholds, Iterable):
        thresholds = [thresholds]
    levels = np.array(list(thresholds), float)
    if not np.isfinite(levels).all():
        raise OptionError("a threshold must be a number")
    caption = caption_of(obs, variable)
    # Groups come from all rows, so that stacked panels agree on the colours.
    names, group = _groups(obs, color_by)
    colors = colors_for(names) if names else [BLUE]
    rows = np.flatnonzero(np.isfinite(obs[variable]))
    if len(colors) > 1:
        rows = np.random.RandomState(0).permutation(rows)  # so that no group buries another
    x, values = date_numbers(obs.time[rows]), obs[variable][rows]
    scale = axis_scale(caption.variable, values, limits, levels)
    with axes_for(ax, caption.footer()) as ax:
        set_time_axis(ax, obs.span)
        set_value_axis(ax, scale, caption.label)
        dots = ax.scatter(
            x,
            values,
            s=float(np.clip(190 / np.sqrt(len(rows) + 1), 1.2, 9)),
            color=to_rgba_array(colors)[group[rows]] if len(colors) > 1 else colors[0],
            linewidths=0,
            rasterized=len(rows) > RASTERIZE_FROM,
            zorder=2.6,  # above the frame, which would hide an S4 of zero
        )
        markers = variants_for(names, "osDXP*p<>h")
        if len(set(markers)) > 1:
            shapes = [
                m.get_path().transformed(m.get_transform()) for m in map(MarkerStyle, markers)
            ]
            dots.set_paths([shapes[n] for n in group[rows]])
        mark_thresholds(ax, scale, levels)
        keys: list[Artist] = []
        if legend and len(names) > 1:
            keys += map(marker_key, names, colors, markers)
        keys += mark_beyond(ax, scale, x, values, caption.unit)
        finish_panel(ax, title, caption.title(), keys)
        if not len(rows):
            say_no_data(ax)
    return ax


def _groups(obs: Observations, color_by: ColorBy | None) -> tuple[list[str], Ints]:
    """The groups' names in their usual order, and each row's group."""
    check_choice("color_by", color_by, (*get_args(ColorBy), None))
    if color_by is None:
        return [], np.zeros(len(obs), int)
    distinct, index = np.unique(getattr(obs, color_by), return_inverse=True)
    codes = distinct.tolist()
    order = codes if color_by == "receiver" else in_usual_order(codes)
    spelled = CONSTELLATIONS if color_by == "constellation" else {}
    names = [spelled.get(code, code) or "unknown" for code in order]
    return names, np.array([order.index(code) for code in codes], int)[index]
