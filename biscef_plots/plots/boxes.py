"""Box-and-whisker plots against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from biscef_plots.base.arrays import Columns, Floats, Limits
from biscef_plots.data.captions import caption_of
from biscef_plots.data.defaults import variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.physics.times import Duration, bin_of, format_duration
from biscef_plots.plots.parts.clock_curve import draw_clocks
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import whole_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Traits, among, with_traits
from biscef_plots.plots.parts.scale_axes import mark_beyond, set_value_axis
from biscef_plots.plots.parts.scales import axis_scale
from biscef_plots.plots.parts.style import ACCENT, BLUE, PALE_BLUE, RASTERIZE_FROM, muted
from biscef_plots.plots.parts.time_axis import date_numbers, set_axis_of_records
from biscef_plots.plots.parts.titles_and_legends import finish_panel, say_no_data
from biscef_plots.statistics.over_time import Boxes, box_statistics


def _numbers(obs: Observations, variable: str, options: Options) -> Columns:
    return box_statistics(obs, variable, **among(options, "step")).to_columns()


@with_traits(Traits(numbers=_numbers))
def plot_boxes(
    obs: Observations,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    step: Duration | None = None,
    color: ColorType | None = None,
    local_time: bool = False,
    limits: Limits | None = None,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot quartiles, whiskers and outliers against time.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The Axes to draw into; by default those of a new figure with a footer.
        step: The time in each box, such as "30min". By default an hour for one day.
        color: The colour of the boxes.
        local_time: Label the axis in the receiver's local solar time.
        limits: The range of the value axis. Values beyond it are marked at the edge, and are still
            used for the quartiles.
        notes: Whether to write the legend, and a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The Axes.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> obs = bp.read("demo/data/XXXSIM120240315.nc")
        >>> ax = bp.plot_boxes(obs, "AvgCN0s1")
    """
    variable = variable_for(obs, variable)
    caption = caption_of(obs, variable)
    scale = axis_scale(caption.variable, whole_of(ax, obs)[variable], limits)
    with axes_for(ax, caption.footer(), origin=Origin.of(caption), notes=notes) as ax:
        set_value_axis(ax, scale, caption.label)
        if not caption.count:
            set_axis_of_records(ax, obs, local_time)
            say_no_data(ax)
            finish_panel(ax, title, caption.title())
            return ax
        boxes = box_statistics(obs, variable, step=step)
        edges = boxes.time_edges
        set_axis_of_records(ax, obs, local_time, (edges[0], edges[-1]))
        middles = date_numbers(edges[:-1] + np.diff(edges) // 2)
        line, fill = (BLUE, PALE_BLUE) if color is None else (color, to_rgba(color, 0.3))
        _draw_boxes(ax, boxes, middles, line, fill)
        label = f"Quartiles per {format_duration(edges[1] - edges[0])}"
        key = Patch(facecolor=fill, edgecolor=line, linewidth=0.6, label=label)
        x = middles[bin_of(obs.time, edges)]
        keys = [key, *mark_beyond(ax, scale, x, obs[variable], caption.unit)]
        finish_panel(
            ax, title, caption.title(), [*(keys if notes else ()), *draw_clocks(ax, obs, variable)]
        )
    return ax


def _draw_boxes(ax: Axes, boxes: Boxes, middles: Floats, line: ColorType, fill: ColorType) -> None:
    """Draw all boxes with one collection for each of their parts. `Axes.bxp` is far slower."""
    filled = boxes.count > 0
    half = 0.32 * np.diff(date_numbers(boxes.time_edges))

    def shapes(*corners: tuple[float, Floats]) -> list[Floats]:
        points = [np.column_stack([middles + side * half, height]) for side, height in corners]
        return list(np.stack(points, axis=1)[filled])

    low, high = boxes.whisker_low, boxes.whisker_high
    whiskers = shapes((0, low), (0, high))
    caps = shapes((-0.45, low), (0.45, low)) + shapes((-0.45, high), (0.45, high))
    bodies = shapes((-1, boxes.q1), (1, boxes.q1), (1, boxes.q3), (-1, boxes.q3))
    medians = shapes((-1, boxes.median), (1, boxes.median))
    for collection in (
        LineCollection(whiskers + caps, color=line, linewidth=0.6, gid="whiskers"),
        PolyCollection(bodies, facecolor=fill, edgecolor=line, linewidth=0.6, gid="boxes"),
        LineCollection(medians, color=ACCENT, linewidth=1.1, gid="medians"),
    ):
        collection.set_zorder(2.6)
        ax.add_collection(collection, autolim=False)
    ax.scatter(
        middles[boxes.outlier_bins],
        boxes.outliers,
        s=2.5,
        color=muted(),
        alpha=0.55,
        linewidths=0,
        gid="outliers",
        rasterized=len(boxes.outliers) > RASTERIZE_FROM,
    )
