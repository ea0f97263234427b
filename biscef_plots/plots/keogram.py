"""The keogram: measurements by time, and by the latitude or longitude of their pierce points."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import VIEWS, Aggregate, KeogramOver
from biscef_plots.base.markup import own_label
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.data.series import Series
from biscef_plots.data.variables import PIERCE_POINT, standard_name
from biscef_plots.errors import OptionError, check_choice
from biscef_plots.physics.auroral_oval import MODELLED_AL, oval_latitudes
from biscef_plots.physics.geometry import (
    coordinates_of,
)
from biscef_plots.physics.magnetic import magnetic_coordinates
from biscef_plots.physics.times import MINUTE, Duration, format_duration
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import counted_for
from biscef_plots.plots.parts.oval import (
    AT_THE_LIMIT,
    Oval,
    add_oval_line,
    one_line_of,
    times_across,
)
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Traits, with_traits
from biscef_plots.plots.parts.scale_axes import (
    add_colorbar_of_cells,
    name_hemispheres,
    set_value_axis,
)
from biscef_plots.plots.parts.scales import Scale, aggregate_scale, for_largest
from biscef_plots.plots.parts.time_axis import (
    date_numbers,
    draw_cells,
    set_time_axis,
)
from biscef_plots.plots.parts.titles_and_legends import finish_panel, say_no_data
from biscef_plots.statistics.rows_and_ranges import central_longitude
from biscef_plots.statistics.time_grids import Keogram, KeogramCount

# The variable that each kind of keogram runs over, and its axis' label.
BANDS = {
    "latitude": ("Latitude", "Pierce-point latitude (°N)"),
    "magnetic": ("MLAT", "AACGM latitude (°)"),
    "dip": ("DipLatitude", "Dip latitude (°)"),
    "longitude": ("Longitude", "Pierce-point longitude (°E)"),
}


@dataclass(frozen=True)
class KeogramLook:
    """The options for drawing a keogram. `plot_keogram` explains them."""

    over: KeogramOver
    local_time: bool
    oval: Oval | None
    limits: Limits | None = None
    cmap: str | Colormap | None = None
    norm: Normalize | str | None = None
    colorbar: bool = True
    legend: bool = True

    def __post_init__(self) -> None:
        check_choice("over", self.over, get_args(KeogramOver))
        if self.oval and self.over != "magnetic":
            raise OptionError("a keogram shows the oval only over magnetic latitude")


@with_traits(Traits(needs=PIERCE_POINT, view=lambda *_: VIEWS["keogram"]))
def plot_keogram(
    obs: Tables,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    over: KeogramOver = "latitude",
    aggregate: Aggregate = "mean",
    step: Duration | None = None,
    local_time: bool = False,
    oval: float | Series | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    legend: bool = True,
    notes: bool = True,
    title: str | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Axes:
    """Plot the measurements in cells of time and of their pierce points' latitude or longitude.

    Args:
        obs: A table, or many, such as `read_each` yields.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The Axes to draw into; by default those of a new figure with a footer.
        over: "latitude" or "longitude". With the extra `magnetic`, also "magnetic" or "dip".
        aggregate: The "mean", "median", "max" or "count" of each cell.
        step: The length of a cell, such as "1min". By default five minutes for one day.
        local_time: Label the axis in the receiver's local solar time.
        oval: Draw a model of the auroral oval at the middle of the pierce points. Give a Kp, or
            series from `read_series` that have AL or Kp. This needs `over="magnetic"`.
        limits: The range of the colours.
        cmap: The colour map.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        legend: Whether to name the oval.
        notes: Whether to write a new figure's footer.
        title: Your own title, or "" for none.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.

    Returns:
        The Axes.

    Raises:
        DataError: If the table lacks the variable, or if no receiver has a position.
        ValueError: If an argument has a value that makes no sense.
        ImportError: If magnetic or dip latitude is asked for without the extra `magnetic`.

    Examples:
        >>> obs = bp.read("demo/data")
        >>> bp.plot_keogram(obs, "Phi60s1").get_ylabel()
        'Pierce-point latitude (°N)'
    """
    obs, variable = with_variable_for(obs, variable)
    look = KeogramLook(over, local_time, Oval.of(oval), limits, cmap, norm, colorbar, legend)
    count = KeogramCount(standard_name(variable), BANDS[over][0], aggregate, step, bool(look.oval))
    result, whole = counted_for(ax, count, count.viewed(obs, keep_noise, min_elevation))
    caption = result.caption
    with axes_for(ax, caption.footer(), origin=Origin.of(caption), notes=notes) as ax:
        draw_keogram(ax, result, whole, look, title)
    return ax


def cell_of(result: Keogram) -> str:
    """Return the size of a cell, such as "5 min × 1°"."""
    duration = format_duration(result.time_edges[1] - result.time_edges[0])
    return f"{duration} × {result.edges[1] - result.edges[0]:g}°"


def draw_keogram(
    ax: Axes, result: Keogram, whole: Keogram, look: KeogramLook, title: str | None
) -> None:
    """Draw a keogram that is already counted. `whole` is that of all panels together."""
    caption, (name, label) = result.caption, BANDS[look.over]
    set_time_axis(ax, caption.span, central_longitude(whole.caption) if look.local_time else None)
    span = result.edges[0], result.edges[-1]
    label = name_hemispheres(ax.yaxis, name, own_label(name, label), span)
    set_value_axis(ax, Scale(*span), label)
    keys = [_draw_oval(ax, look.oval, result)] if look.oval and caption.count else []
    finish_panel(ax, title, caption.title(), keys if look.legend else ())
    if not caption.count:
        say_no_data(ax)
        return
    row = for_largest(caption.variable) if result.aggregate == "max" else caption.variable
    scale = aggregate_scale(row, result.values, result.aggregate, look.limits, look.cmap)
    scale = scale.with_norm(look.norm, result.values)
    mesh = draw_cells(ax, result.time_edges, result.edges, result.values, scale.colors)
    if look.colorbar:
        add_colorbar_of_cells(ax, mesh, scale, caption, result.aggregate, cell_of(result))


def _draw_oval(ax: Axes, oval: Oval, result: Keogram) -> Line2D:
    """Draw the oval's edges in each hemisphere, above the middle of its pierce points there."""
    assert result.caption.span
    start, end = result.caption.span
    count = int(np.clip((end - start) // (5 * MINUTE), 100, 3000))
    times = times_across((start, end), count)
    al, edges = oval.al_at(times), []
    height = result.caption.receivers[0].shell_height
    for sign, middle in zip((1, -1), result.middles, strict=True):
        if middle.any():
            place = (np.full(count, each) for each in (*coordinates_of(middle), height))
            _, hours = magnetic_coordinates(times, *place)
            edges.append(sign * oval_latitudes(hours, al))
    line = add_oval_line(ax)
    line.set_data(one_line_of(*[date_numbers(times)] * (2 * len(edges))), one_line_of(*edges))
    low, high = ax.get_ylim()
    label = oval.key(times)
    if (al < MODELLED_AL[0]).any():
        label += f"; {AT_THE_LIMIT}"
    if np.isnan(al).all():
        label = "No oval: the series do not cover this time"
    elif not any(((own > low) & (own < high)).any() for own in edges):
        label = "The auroral oval is outside the view"
    line.set_label(label)
    return line
