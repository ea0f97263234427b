"""Measurements by their direction in the sky."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import SkyView
from biscef_plots.captions import caption_of
from biscef_plots.observations import Observations
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import height_of, say_no_data, set_title, width_of
from biscef_plots.plots.parts.polar import add_polar_axes, label_room, set_sky
from biscef_plots.plots.parts.scales import add_colorbar, color_scale
from biscef_plots.plots.parts.style import DOT, RASTERIZE_FROM
from biscef_plots.plots.parts.traits import Traits, with_traits
from biscef_plots.statistics.basics import measured
from biscef_plots.variables import ANGLES


@with_traits(Traits(add_polar_axes, aspect=1, against_time=False, needs=ANGLES))
def plot_sky(
    obs: Observations,
    variable: str,
    *,
    ax: Axes | None = None,
    sky_view: SkyView = "down",
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
) -> Axes:
    """Plot a skyplot in which colour and size show the value, and strong values lie on top.

    Azimuth runs clockwise from north, as on a map; `sky_view="up"` mirrors it, as the sky looks
    from the ground. `ax` must be polar.
    """
    rows = measured(obs, variable, "Azimuth", "Elevation")
    rows = rows.take(np.argsort(rows[variable], kind="stable"))
    caption, values = caption_of(rows, variable), rows[variable]
    row = replace(caption.variable, color_range=caption.variable.axis_range)
    scale = color_scale(row, values, limits, cmap)
    remarks = scale.beyond(values, caption.unit)
    if lost := np.count_nonzero(np.isfinite(obs[variable])) - len(rows):
        remarks.append(f"{lost:,} without a direction")
    with axes_for(ax, caption.footer(), add_polar_axes) as ax:
        on_rings = np.abs(np.abs(rows["Elevation"] - 45) - 15) < 5
        emptiest = np.histogram(rows["Azimuth"][on_rings], 16, (0, 360))[0].argmin()
        set_sky(ax, sky_view, 22.5 * (emptiest + 0.5), remarks)
        strength = np.clip(np.ma.filled(scale.colors["norm"](values), 0), 0, 1) if len(rows) else 0
        # An index is mostly near zero and may grow large; C/N0 is mostly high, and must not.
        largest = 40 if row.color_range else 9
        points = ax.scatter(
            np.radians(rows["Azimuth"]),
            90 - rows["Elevation"],
            s=(1.5 + largest * strength**1.5)
            * (min(width_of(ax), height_of(ax), 300) / 270) ** 1.7,
            c=values,
            marker=DOT,
            linewidths=0,
            rasterized=len(rows) > RASTERIZE_FROM,
            **scale.colors,
        )
        add_colorbar(ax, points, scale, caption.label, gap=label_room())
        set_title(ax, caption.title() if title is None else title, pad=label_room())
        if not len(rows):
            say_no_data(ax)
    return ax
