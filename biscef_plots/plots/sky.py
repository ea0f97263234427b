"""Measurements by their direction in the sky."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from biscef_plots.base.arrays import Floats, Limits
from biscef_plots.base.choices import SkyView
from biscef_plots.captions import caption_of
from biscef_plots.observations import Observations
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import height_of, say_no_data, set_title, width_of
from biscef_plots.plots.parts.polar import add_polar_axes, label_room, set_sky
from biscef_plots.plots.parts.scales import Scale, add_colorbar, color_scale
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
        set_sky(ax, sky_view, _emptiest_azimuth(rows), remarks)
        points = ax.scatter(
            np.radians(rows["Azimuth"]),
            90 - rows["Elevation"],
            s=_dot_areas(ax, scale, values, is_index=row.color_range is not None),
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


def _emptiest_azimuth(rows: Observations) -> float:
    """Where the labels of the rings at 30 and 60 degrees hide the fewest dots."""
    on_rings = np.abs(np.abs(rows["Elevation"] - 45) - 15) < 5
    counts, _ = np.histogram(rows["Azimuth"][on_rings], 16, (0, 360))
    return float(22.5 * (counts.argmin() + 0.5))


def _dot_areas(ax: Axes, scale: Scale, values: Floats, *, is_index: bool) -> Floats:
    if not len(values):
        return values
    strength = np.clip(np.ma.filled(scale.colors["norm"](values), 0), 0, 1)
    # An index is mostly near zero and may grow large; C/N0 is mostly high, and must not.
    largest = 40 if is_index else 9
    diameter = min(width_of(ax), height_of(ax), 300)
    areas: Floats = (1.5 + largest * strength**1.5) * (diameter / 270) ** 1.7
    return areas
