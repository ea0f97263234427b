"""Each satellite's measurements against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.transforms import ScaledTranslation

from biscef_plots.base.arrays import Columns, Ints, Limits, starts_of_runs
from biscef_plots.base.choices import Aggregate
from biscef_plots.data.captions import caption_of
from biscef_plots.data.defaults import variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import Variable
from biscef_plots.physics.times import Duration, format_duration
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Shape, Traits, among, with_traits
from biscef_plots.plots.parts.scale_axes import add_colorbar_of_cells
from biscef_plots.plots.parts.scales import aggregate_scale
from biscef_plots.plots.parts.style import MUTED, font_size, small_size, text_width
from biscef_plots.plots.parts.time_axis import draw_cells, set_axis_of_records
from biscef_plots.plots.parts.titles_and_legends import finish_panel, height_of, say_no_data
from biscef_plots.statistics.over_time import SatelliteGrid, satellite_grid

_MOST_LABEL_COLUMNS = 3
_LINE_HEIGHT = 1.05  # of a label, in units of its font size


def _shape(obs: Observations, variable: str, options: Options) -> Shape:
    """Return a shape that is high enough to name every satellite, in two staggered columns."""
    rows = len(np.unique(obs.svid))
    return Shape(least_height=rows / 2 * _LINE_HEIGHT * small_size() / 72 * 1.05, has_own_rows=True)


def _grid(obs: Observations, variable: str, options: Options) -> SatelliteGrid:
    aggregate = _aggregate_for(caption_of(obs, variable).variable, options.get("aggregate", "max"))
    return satellite_grid(obs, variable, aggregate=aggregate, **among(options, "step"))


def _numbers(obs: Observations, variable: str, options: Options) -> Columns:
    """Return the cells' values, with each cell's count."""
    counts = _grid(obs, variable, {**options, "aggregate": "count"}).to_columns()
    return {**_grid(obs, variable, options).to_columns(), "count": counts["value"].astype(int)}


def _cell(obs: Observations, variable: str, options: Options) -> str:
    edges = _grid(obs, variable, options).time_edges
    return format_duration(edges[1] - edges[0])


def _aggregate_for(variable: Variable, asked: Aggregate) -> Aggregate:
    return "mean" if variable.is_signed and asked == "max" else asked


@with_traits(Traits(_shape, numbers=_numbers, cell=_cell))
def plot_satellites(
    obs: Observations,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    aggregate: Aggregate = "max",
    step: Duration | None = None,
    local_time: bool = False,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot a row of coloured cells for each satellite, against time.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The Axes to draw into; by default those of a new figure with a footer.
        aggregate: The "mean", "median", "max" or "count" of each cell. A signed variable has
            its mean in place of its "max", which would show only one sign.
        step: The length of a cell, such as "1min". By default five minutes for one day.
        local_time: Label the axis in the receiver's local solar time.
        limits: The range of the colours.
        cmap: The colour map.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to write a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The Axes.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> obs = bp.read("demo/data/XXXSIM120240315.nc").select(constellations="G")
        >>> ax = bp.plot_satellites(obs, "Phi60s1")
    """
    variable = variable_for(obs, variable)
    caption = caption_of(obs, variable, np.isfinite(obs[variable]) & (obs.satellite != ""))
    with axes_for(ax, caption.footer(), origin=Origin.of(caption), notes=notes) as ax:
        set_axis_of_records(ax, obs, local_time)
        ax.set_ylabel("Satellite")
        finish_panel(ax, title, caption.title())
        if not caption.count:
            ax.set_yticks([])
            say_no_data(ax)
            return ax
        aggregate = _aggregate_for(caption.variable, aggregate)
        grid = satellite_grid(obs, variable, aggregate=aggregate, step=step)
        scale = aggregate_scale(caption.variable, grid.values, aggregate, limits, cmap)
        scale = scale.with_norm(norm, grid.values)
        rows = np.arange(len(grid.satellites) + 1) - 0.5
        mesh = draw_cells(ax, grid.time_edges, rows, grid.values, scale.colors)
        if colorbar:
            cell = format_duration(grid.time_edges[1] - grid.time_edges[0])
            add_colorbar_of_cells(ax, mesh, scale, caption, aggregate, cell)
        _label_rows(ax, grid.satellites)
    return ax


def _label_rows(ax: Axes, codes: tuple[str, ...]) -> None:
    """Name every row, in staggered columns if need be. With too little room, name some."""
    size = min(small_size(), font_size("ytick.labelsize"))
    stride = int(np.ceil(len(codes) * _LINE_HEIGHT * size / height_of(ax)))
    firsts = np.flatnonzero(starts_of_runs(np.array([code[0] for code in codes])))
    if stride <= _MOST_LABEL_COLUMNS:
        ax.set_yticks(range(len(codes)), codes, size=size)
        _stagger(ax, stride, text_width("G00", size) + 3)
    else:
        rows = _some_rows(firsts, len(codes), stride + 1)
        ax.set_yticks(rows, [codes[row] for row in rows], size=size)
    ax.set_ylim(len(codes) - 0.5, -0.5)
    for first in firsts[1:]:
        ax.axhline(first - 0.5, color=MUTED, linewidth=0.5)


def _stagger(ax: Axes, columns: int, width: float) -> None:
    """Spread the rows' labels over several columns. Outer labels get longer ticks."""
    for row, tick in enumerate(ax.yaxis.get_major_ticks()):
        further = row % columns * width
        if further:
            tick.tick1line.set(markersize=tick.tick1line.get_markersize() + further, mec="#c4c4c4")
            shift = ScaledTranslation(-further / 72, 0, ax.figure.dpi_scale_trans)
            tick.label1.set_transform(tick.label1.get_transform() + shift)
            tick.gridline.set_visible(False)


def _some_rows(firsts: Ints, count: int, stride: int) -> list[int]:
    """Choose the rows to name. They are `stride` apart, and start afresh at each constellation."""
    chosen: list[int] = []
    for first, end in zip(firsts, [*firsts[1:], count + stride], strict=True):
        last = min(max(end - stride, first), count - 1)
        for row in range(first, last + 1, stride):
            if not chosen or row - chosen[-1] >= stride:
                chosen.append(row)
    return chosen
