"""The keogram: measurements by time, and by the latitude or longitude of their pierce points."""

from typing import get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D

from biscef_plots.base.arrays import Floats, Limits
from biscef_plots.base.choices import Aggregate, KeogramOver
from biscef_plots.base.markup import own_label
from biscef_plots.base.views import VIEWS
from biscef_plots.data.captions import caption_of
from biscef_plots.data.defaults import Viewing, variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.series import Series
from biscef_plots.data.variables import PIERCE_POINT
from biscef_plots.errors import OptionError, check_choice, warn
from biscef_plots.physics.auroral_oval import MODELLED_AL, oval_latitudes
from biscef_plots.physics.geometry import (
    middle_of_places,
)
from biscef_plots.physics.magnetic import magnetic_coordinates
from biscef_plots.physics.times import MINUTE, Duration, format_duration
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import whole_of
from biscef_plots.plots.parts.oval import (
    AT_THE_LIMIT,
    Oval,
    add_oval_line,
    one_line_of,
    times_across,
)
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Traits, among, with_counts, with_traits
from biscef_plots.plots.parts.scale_axes import (
    add_colorbar_of_cells,
    name_hemispheres,
    set_value_axis,
)
from biscef_plots.plots.parts.scales import Scale, aggregate_scale, for_largest
from biscef_plots.plots.parts.time_axis import date_numbers, draw_cells, set_axis_of_records
from biscef_plots.plots.parts.titles_and_legends import finish_panel, say_no_data
from biscef_plots.statistics.over_time import (
    LatitudeGrid,
    LongitudeGrid,
    latitude_edges,
    latitude_grid,
    longitude_edges,
    longitude_grid,
)
from biscef_plots.statistics.rows_and_ranges import located, measured, span_of

# The variable that each kind of keogram runs over, and its axis' label.
_OVER = {
    "latitude": ("Latitude", "Pierce-point latitude (°N)"),
    "magnetic": ("MLAT", "AACGM latitude (°)"),
    "dip": ("DipLatitude", "Dip latitude (°)"),
    "longitude": ("Longitude", "Pierce-point longitude (°E)"),
}


def _edges(whole: Observations, variable: str, over: KeogramOver) -> Floats:
    """Return the bands' edges. `whole` has the records of all panels, so that panels agree."""
    name, _ = _OVER[over]
    places = whole[name][np.isfinite(whole[variable])]
    return longitude_edges(places) if over == "longitude" else latitude_edges(places)


def _grid(
    whole: Observations, obs: Observations, variable: str, options: Options
) -> LatitudeGrid | LongitudeGrid:
    over = options.get("over", "latitude")
    edges = _edges(whole, variable, over)
    binning = {"keep_noise": True, **among(options, "aggregate", "step")}  # `obs` is treated
    if over == "longitude":
        return longitude_grid(obs, variable, edges=edges, **binning)
    return latitude_grid(
        obs, variable, edges=edges, magnetic=over == "magnetic", dip=over == "dip", **binning
    )


def _size_of(grid: LatitudeGrid | LongitudeGrid, edges: Floats) -> str:
    """Return the size of a cell, such as "5 min × 1°"."""
    return f"{format_duration(grid.time_edges[1] - grid.time_edges[0])} × {edges[1] - edges[0]:g}°"


def _cell(obs: Observations, variable: str, options: Options) -> str:
    edges = _edges(obs, variable, options.get("over", "latitude"))
    return _size_of(_grid(obs, obs, variable, options), edges)


_TRAITS = Traits(
    needs=PIERCE_POINT,
    numbers=with_counts(_grid),
    cell=_cell,
    has_legend=True,
    view=lambda *_: VIEWS["keogram"],
)


@with_traits(_TRAITS)
def plot_keogram(
    obs: Observations,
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
        obs: The table.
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
    variable = variable_for(obs, variable)
    obs = Viewing(VIEWS["keogram"], keep_noise, min_elevation).table(obs, variable)
    check_choice("over", over, get_args(KeogramOver))
    model = Oval.of(oval)
    if model and over != "magnetic":
        raise OptionError("a keogram shows the oval only over magnetic latitude")
    whole = whole_of(ax, obs)
    name, label = _OVER[over]
    edges = _edges(whole, variable, over)
    rows = located(obs, variable)
    if unplaced := np.count_nonzero(np.isnan(rows[name])):
        warn(
            "no_magnetic_coordinates",
            "left out {unplaced:,} measurements near the magnetic equator, where AACGM ends",
            unplaced=unplaced,
        )
    rows = measured(rows, name)
    caption = caption_of(rows, variable)
    with axes_for(ax, caption.footer(), origin=Origin.of(caption), notes=notes) as ax:
        set_axis_of_records(ax, obs, local_time)
        span = edges[0], edges[-1]
        label = name_hemispheres(ax.yaxis, name, own_label(name, label), span)
        set_value_axis(ax, Scale(*span), label)
        keys = [_draw_oval(ax, model, rows)] if model and len(rows) else []
        finish_panel(ax, title, caption.title(), keys if legend else ())
        if not caption.count:
            say_no_data(ax)
            return ax
        grid = _grid(whole, rows, variable, {"over": over, "aggregate": aggregate, "step": step})
        row = for_largest(caption.variable) if aggregate == "max" else caption.variable
        scale = aggregate_scale(row, grid.values, aggregate, limits, cmap)
        scale = scale.with_norm(norm, grid.values)
        mesh = draw_cells(ax, grid.time_edges, edges, grid.values, scale.colors)
        if colorbar:
            add_colorbar_of_cells(ax, mesh, scale, caption, aggregate, _size_of(grid, edges))
    return ax


def _draw_oval(ax: Axes, oval: Oval, rows: Observations) -> Line2D:
    """Draw the oval's edges in each hemisphere, above the middle of that hemisphere's pierce
    points.
    """
    start, end = span_of(rows)
    count = int(np.clip((end - start) // (5 * MINUTE), 100, 3000))
    times = times_across((start, end), count)
    al, edges = oval.al_at(times), []
    for sign in (1, -1):
        own = rows.take(sign * rows["MLAT"] > 0)
        if len(own):
            middle = middle_of_places(own["Latitude"], own["Longitude"])
            place = (np.full(count, each) for each in (*middle, own.receivers[0].shell_height))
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
