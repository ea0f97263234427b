"""One variable against another."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import ViewDefaults
from biscef_plots.data.captions import (
    counted_as,
    footer_of,
    title_against,
)
from biscef_plots.data.defaults import Tables, view_of_figure, with_variable_for
from biscef_plots.data.variables import is_s4, is_sigma_phi, standard_name
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import counted_for, grid_panel_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Shape, Traits, with_traits
from biscef_plots.plots.parts.scale_axes import add_colorbar, set_bin_axis, set_value_axis
from biscef_plots.plots.parts.scales import COUNT_CMAP, Scale, checked_cmap
from biscef_plots.plots.parts.style import ACCENT, BLUE, DOT, ink
from biscef_plots.plots.parts.titles_and_legends import (
    add_grid,
    counted_notes,
    finish_panel,
    say_no_data,
    warn_if_circular,
    write_in_corner,
)
from biscef_plots.statistics.bin_axes import unwrapped
from biscef_plots.statistics.joints import Joint, JointCount, Pairs, pairs_of
from biscef_plots.statistics.rows_and_ranges import checked_limits

JOINT_SHAPE = Shape(against_time=False, least_height=2.9)
_LEAST_IN_A_BIN = 10  # a bin with fewer records gets no quartiles
_CYCLIC = ("MLT", "LocalTime", "Azimuth", "Longitude")  # a correlation with these means nothing
_WEAK_SCATTER = 1.5  # in weak scatter, S4 is proportional to the frequency to the power -1.5


def _view(variable: str, options: Options) -> ViewDefaults:
    return view_of_figure("joint", [variable, options.get("against", variable)])


@with_traits(Traits(lambda *_: JOINT_SHAPE, is_joint=True, view=_view))
def plot_joint(
    obs: Tables,
    variable: str | None = None,
    *,
    against: str,
    ax: Axes | None = None,
    day_start: float = 0,
    limits: Limits | None = None,
    against_limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Axes:
    """Plot one variable against another, with its median and quartiles.

    Up to 2,000 records are dots, and more are a density. For one index on two signals, lines show
    what the ionosphere and a clock would give.

    Args:
        obs: A table, or many, such as `read_each` yields.
        variable: The name of the variable on the vertical axis. By default sigma-phi, or S4 near
            the equator, or ROTI if there is neither.
        against: The name of the variable on the horizontal axis.
        ax: The Axes to draw into; by default those of a new figure with a footer.
        day_start: Against `LocalTime` or `MLT`: the hour at which the axis starts, such as 12.
        limits: The range of the vertical axis.
        against_limits: The range of the horizontal axis.
        cmap: The colour map of the density.
        norm: Your own mapping of the density to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to write the legend, which has the count and the correlation, and a new
            figure's footer.
        title: Your own title, or "" for none.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20. With
            bins of elevation it is 5.

    Returns:
        The Axes.

    Raises:
        DataError: If no table has the variable.
        ValueError: If no table has `against`, or if an argument makes no sense.

    Examples:
        >>> obs = bp.read("demo/data/XXXSIM120240315.nc")
        >>> ax = bp.plot_joint(obs, "S4s1", against="Elevation")
    """
    obs, variable = with_variable_for(obs, variable)
    count = JointCount(standard_name(variable), standard_name(against), day_start)
    result, whole = counted_for(ax, count, count.viewed(obs, keep_noise, min_elevation))
    footer = footer_of(pairs_of(result).captions[::-1], counted=False)
    with axes_for(ax, footer, origin=Origin.of(result.caption), notes=notes) as ax:
        both = against_limits, limits
        draw_joint(ax, result, whole, both, cmap, title, norm=norm, colorbar=colorbar, notes=notes)
    return ax


def joint_title(*results: Joint) -> str:
    """Return a title such as "ROTI against σᵩ, TRO2, GPS, 2023-01-14"."""
    across, _ = pairs_of(results[0]).captions
    return title_against([each.caption for each in results], across)


def draw_joint(
    ax: Axes,
    result: Joint,
    whole: Joint,
    limits: tuple[Limits | None, Limits | None],
    cmap: str | Colormap | None,
    title: str | None,
    *,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
) -> None:
    """Draw a result that is already counted.

    The axes' ranges are chosen for `whole`. In a figure of many panels, that is the result of all
    panels together.
    """
    pairs, all_pairs = pairs_of(result), pairs_of(whole)
    across, up = pairs.captions
    spans = _spans(all_pairs, limits)
    add_grid(ax)
    set_value_axis(ax, Scale(*spans[1], log=up.variable.log and spans[1][0] > 0), up.label)
    set_bin_axis(ax.xaxis, result.against, across.label, spans[0])
    keys: list[Artist] = []
    if pairs.count:
        shown = _draw_records(
            ax, pairs, spans, cmap, norm, colorbar=colorbar, are_few=all_pairs.points is not None
        )
        keys = [*_draw_quartiles(ax, result), *_draw_expectations(ax, result, spans[0])]
        keys += _state_numbers(ax, result, pairs.count - shown)
        warn_if_circular(ax, pairs.captions)
    else:
        say_no_data(ax)
    finish_panel(ax, title, joint_title(result), keys if notes else ())


def _state_numbers(ax: Axes, result: Joint, beyond: int) -> list[Artist]:
    """Write the count and the correlation in a corner.

    Where that would hide records, return them as legend entries.
    """
    correlation = []
    if np.isfinite(result.correlation) and result.against not in _CYCLIC:
        correlation.append(f"r = {result.correlation:.2f}".replace("-", "−"))
    tally = {"beyond the axes": beyond}
    if grid_panel := grid_panel_of(ax):
        grid_panel.tally.update(tally)
        write_in_corner(ax, [f"n = {result.count:,}", *correlation])
        return []
    labels = [", ".join([counted_as(result.count, "record"), *correlation]), *counted_notes(tally)]
    if pairs_of(result).frequency_ratio:  # the records follow the diagonal
        write_in_corner(ax, labels)
        return []
    return [Line2D([], [], linestyle="", label=label) for label in labels]


def _spans(pairs: Pairs, given: tuple[Limits | None, Limits | None]) -> tuple[Limits, Limits]:
    """Return the ranges of the x and y axes: the given ranges, or else those of the records."""
    spans = [pairs.tally.span(axis) for axis in (0, 1)]
    if pairs.frequency_ratio:  # one quantity gets one range
        spans = [(min(low for low, _ in spans), max(high for _, high in spans))] * 2
    for axis, (caption, own) in enumerate(zip(pairs.captions, given, strict=True)):
        low, high = spans[axis]
        steps = pairs.tally.steps[axis]
        if own:
            spans[axis] = checked_limits(own)
        elif not (steps.is_fixed or steps.is_log):
            margin = 0.03 * (high - low)
            spans[axis] = (0 if caption.variable.axis_range else low - margin), high + margin
    return spans[0], spans[1]


def _draw_records(
    ax: Axes,
    pairs: Pairs,
    spans: tuple[Limits, Limits],
    cmap: str | Colormap | None,
    norm: Normalize | str | None,
    *,
    colorbar: bool,
    are_few: bool,
) -> int:
    """Draw the records as dots or as a density. Return how many of them lie within the axes."""
    if are_few and pairs.points is not None:
        x, y = pairs.points
        ax.scatter(x, y, s=7, c=BLUE, alpha=0.5, lw=0, marker=DOT, gid="measurements")
        low, high = np.transpose(spans)[:, :, None]
        return int(((pairs.points >= low) & (pairs.points <= high)).all(axis=0).sum())
    x_edges, y_edges, counts = pairs.density(spans)
    scale = Scale(1, max(counts.max(), 10), log=True, cmap=checked_cmap(cmap or COUNT_CMAP))
    scale = scale.with_norm(norm, counts[counts > 0].astype(float))
    cells = np.ma.masked_equal(counts, 0)
    mesh = ax.pcolormesh(x_edges, y_edges, cells, rasterized=True, gid="density", **scale.colors)
    if colorbar:
        add_colorbar(ax, mesh, scale, "Records in a cell")
    return int(counts.sum())


def _draw_quartiles(ax: Axes, result: Joint) -> list[Artist]:
    is_full = result.total >= _LEAST_IN_A_BIN
    if not is_full.any():
        return []
    starts, ends, middles = result.bin_from, result.bin_to, result.bin_at
    if result.day_start:
        starts, middles = unwrapped(starts, result.day_start), unwrapped(middles, result.day_start)
        ends = unwrapped(ends, result.day_start, is_end=True)
    gaps = np.flatnonzero(starts[is_full][1:] != ends[is_full][:-1]) + 1
    middle, q1, median, q3 = (
        np.insert(values[is_full], gaps, np.nan)
        for values in (middles, result.q1, result.median, result.q3)
    )
    ax.vlines(middle, q1, q3, color=ACCENT, linewidth=0.6, zorder=3.5, gid="quartiles")
    (line,) = ax.plot(middle, median, "o-", color=ACCENT, lw=0.7, ms=1.8, zorder=4, gid="median")
    line.set_label("Median and quartiles")
    return [line]


def _draw_expectations(ax: Axes, result: Joint, span: Limits) -> list[Artist]:
    """For one index on two signals, draw the lines that the ionosphere and a clock would give."""
    ratio = pairs_of(result).frequency_ratio
    slopes = {}
    if ratio and is_sigma_phi(result.variable):
        slopes = {"Ionosphere": ratio, "Clock": 1 / ratio}
    elif ratio and is_s4(result.variable):
        slopes = {"Ionosphere, in weak scatter": ratio**_WEAK_SCATTER}
    lines: list[Artist] = []
    for (label, slope), style in zip(slopes.items(), ("--", ":"), strict=False):
        ends = np.array(span)
        lines += ax.plot(ends, slope * ends, style, color=ink(), lw=0.9, zorder=3, label=label)
    return lines
