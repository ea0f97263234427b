"""Measurements by their direction in the sky."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from biscef_plots.base.arrays import Floats, Limits
from biscef_plots.base.choices import SkyView
from biscef_plots.base.markup import chosen_title
from biscef_plots.data.captions import caption_of
from biscef_plots.data.defaults import variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import ANGLES
from biscef_plots.physics.satellites import in_usual_order, svid_of
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import grid_panel_of, whole_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Shape, Traits, with_traits
from biscef_plots.plots.parts.polar import add_polar_axes, explain_dial, label_room, set_sky
from biscef_plots.plots.parts.scale_axes import add_colorbar
from biscef_plots.plots.parts.scales import Scale, color_scale
from biscef_plots.plots.parts.style import (
    DOT,
    HALO,
    INK,
    RASTERIZE_FROM,
    SPECK,
    dot_area,
    small_size,
)
from biscef_plots.plots.parts.titles_and_legends import height_of, say_no_data, set_title, width_of
from biscef_plots.statistics.rows_and_ranges import measured

_MANY_DOTS = 10_000
_FEW_SATELLITES = 16


@with_traits(Traits(lambda *_: Shape(add_polar_axes, aspect=1, against_time=False), needs=ANGLES))
def plot_sky(
    obs: Observations,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    sky_view: SkyView = "down",
    labels: bool | None = None,
    s: float | None = None,
    markersize: float | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot each measurement at its satellite's direction in the sky.

    Colour and size show the value.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The polar Axes to draw into; by default those of a new figure with a footer.
        sky_view: "down" has azimuth clockwise from north, as on a map. "up" mirrors it, as the
            sky looks from the ground.
        labels: Whether to name each satellite where its pass ends; by default, if there are
            at most 16.
        s: The area of each dot, in square points, as in matplotlib's `scatter`.
        markersize: The width of each dot in points, instead of `s`.
        limits: The range of the colours.
        cmap: The colour map.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to write the line below the plot, and a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The polar Axes.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If an argument has a value that makes no sense.
        TypeError: If `ax` is not polar.

    Examples:
        >>> obs = bp.read("demo/data/XXXSIM120240315.nc").select(constellations="G")
        >>> ax = bp.plot_sky(obs, "Phi60s1")
    """
    variable = variable_for(obs, variable)
    rows = measured(obs, variable, "Azimuth", "Elevation")
    caption = caption_of(rows, variable)
    whole = measured(whole_of(ax, rows), variable, "Azimuth", "Elevation")
    row = replace(caption.variable, color_range=caption.variable.axis_range)
    if row.axis_range is None:
        row = caption.variable
    scale = color_scale(row, whole[variable], limits, cmap).with_norm(norm, whole[variable])
    rows = rows.take(scale.strongest_last(rows[variable]))
    values = rows[variable]
    tally = scale.beyond(values, caption.unit)
    tally["without a direction"] = int(np.count_nonzero(np.isfinite(obs[variable]))) - len(rows)
    if labels is None:
        labels = grid_panel_of(ax) is None and len(np.unique(rows.svid)) <= _FEW_SATELLITES
    with axes_for(
        ax, caption.footer(), add_polar_axes, origin=Origin.of(caption), notes=notes
    ) as ax:
        meaning = set_sky(ax, sky_view, _emptiest_azimuth(rows))
        points = ax.scatter(
            np.radians(rows["Azimuth"]),
            90 - rows["Elevation"],
            s=dot_area(s, markersize)
            or _dot_areas(ax, scale, values, is_index=row.axis_range is not None),
            c=values,
            marker=SPECK if len(rows) > _MANY_DOTS else DOT,
            linewidths=0,
            rasterized=len(rows) > RASTERIZE_FROM,
            **scale.colors,
        )
        if labels and len(rows):
            _name_passes(ax, rows)
            meaning.append("names at the tracks' ends")
        if notes:
            explain_dial(ax, meaning, tally)
        if colorbar:
            add_colorbar(ax, points, scale, caption.label, gap=label_room())
        set_title(ax, chosen_title(title, caption.title()), pad=label_room())
        if not len(rows):
            say_no_data(ax)
    return ax


def _name_passes(ax: Axes, rows: Observations) -> None:
    """Name each satellite on its path across the sky, as late in time as there is room."""
    rows = rows.take(np.argsort(rows.time, kind="stable")[::-1])
    azimuth, zenith = np.radians(rows["Azimuth"]), 90 - rows["Elevation"]
    points_per_degree = 0.85 * min(width_of(ax), height_of(ax)) / 180
    places = np.column_stack([np.sin(azimuth), np.cos(azimuth)]) * zenith[:, None]
    room = np.array([3.0, 1.4]) * small_size() / points_per_degree
    rings = [text.get_position() for text in ax.texts]
    taken = [np.array([np.sin(angle), np.cos(angle)]) * radius for angle, radius in rings]
    for code in in_usual_order(set(rows.satellite.tolist()) - {""}):
        own = np.flatnonzero((rows.svid == svid_of(code)) & (zenith < 90 - room[1]))
        own = own if len(own) else np.flatnonzero(rows.svid == svid_of(code))
        distances = np.abs(places[own, None] - np.reshape(taken, (1, -1, 2)))
        free = own[(distances > room).any(axis=2).all(axis=1)]
        if len(free):
            taken.append(places[free[0]])
            point = azimuth[free[0]], zenith[free[0]]
            name = ax.annotate(code, point, (0, 1.5), textcoords="offset points", ha="center")
            name.set(va="bottom", size=small_size(), zorder=5, in_layout=False)
            name.set(color=INK, path_effects=HALO)


def _emptiest_azimuth(rows: Observations) -> float:
    """Return the azimuth at which the labels of the rings at 30 and 60 degrees hide the fewest
    dots.
    """
    # Within 5° of an elevation of 30° or 60°.
    on_rings = np.abs(np.abs(rows["Elevation"] - 45) - 15) < 5
    counts, _ = np.histogram(rows["Azimuth"][on_rings], 16, (0, 360))
    return float(22.5 * (counts.argmin() + 0.5))


def _dot_areas(ax: Axes, scale: Scale, values: Floats, *, is_index: bool) -> Floats:
    if not len(values):
        return values
    strength = np.clip(np.ma.filled(scale.colors["norm"](values), 0), 0, 1)
    if scale.is_signed:
        strength = np.abs(2 * strength - 1)
    # An index such as S4 is mostly near zero, so its few high values can have large dots. C/N0 is
    # mostly high, and large dots would cover each other.
    largest = 40 if is_index else 9
    diameter = min(width_of(ax), height_of(ax), 300)
    areas: Floats = (1.5 + largest * strength**1.5) * (diameter / 270) ** 1.7
    return areas
