"""Curves of the probability that a variable exceeds each of a range of values, called levels.

A grid is a figure of many small panels, and `whole` is the result of all its panels together.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import ExceedanceBy, ViewDefaults
from biscef_plots.base.markup import own_label
from biscef_plots.data.captions import RESCALED, counted_as, with_unit
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.data.variables import is_sigma_phi
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import counted_for, grid_panel_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Shape, Traits, with_traits
from biscef_plots.plots.parts.scale_axes import set_value_axis, use_plain_log_ticks
from biscef_plots.plots.parts.scales import Scale
from biscef_plots.plots.parts.shared_axes import NO_LOOK, CurveLook, SharedAxes, facts_of
from biscef_plots.plots.parts.style import colors_for, ordered_colors, variants_for
from biscef_plots.plots.parts.titles_and_legends import (
    add_grid,
    finish_panel,
    say_no_data,
    set_label,
    write_in_corner,
)
from biscef_plots.statistics.exceedances import Exceedance, ExceedanceCount
from biscef_plots.statistics.rows_and_ranges import checked_limits

_STYLES = ("-", "--", ":", "-.")


def _view(variable: str, options: Options) -> ViewDefaults:
    return ExceedanceCount.of(variable, options.get("by", "constellation"), None, None).view


@with_traits(Traits(lambda *_: Shape(against_time=False), view=_view))
def plot_exceedance(
    obs: Tables,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    by: ExceedanceBy | None = "constellation",
    levels: ArrayLike | None = None,
    color: ColorType | None = None,
    label: str | None = None,
    limits: Limits | None = None,
    notes: bool = True,
    title: str | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Axes:
    """Plot the share of measurements above each level, on a logarithmic axis.

    A second call on the same Axes takes the next colours, widens the limits and joins the legend.

    Args:
        obs: A table, or many, such as `read_each` yields.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The Axes to draw into; by default those of a new figure with a footer.
        by: A curve for each "signal", "constellation", "receiver" or "elevation" band, or with
            None one for all.
        levels: The levels; by default round numbers that span the limits or the measurements.
        color: The colour of the curves, which then differ in their line style.
        label: The curves' name in the legend.
        limits: The range of the levels' axis.
        notes: Whether to write the legend, and a new figure's footer.
        title: Your own title, or "" for none.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20. With
            bins of elevation it is 5.

    Returns:
        The Axes.

    Raises:
        DataError: If no table has the variable.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> ax = bp.plot_exceedance(bp.read("demo/data"), "S4s1", by="receiver")
    """
    obs, variable = with_variable_for(obs, variable)
    count = ExceedanceCount.of(variable, by, levels, limits)
    result, whole = counted_for(ax, count, count.viewed(obs, keep_noise, min_elevation))
    with axes_for(ax, result.caption.footer(), origin=Origin.of(result.caption), notes=notes) as ax:
        draw_exceedance(ax, result, whole, limits, title, notes=notes, look=CurveLook(color, label))
    return ax


def _looks(ax: Axes, result: Exceedance, whole: Exceedance) -> list[tuple[str, str, str]]:
    """Return each curve's label, colour and line style. A group looks the same in all panels."""
    everyone = whole.groups
    labels = list(everyone)
    colors = colors_for(everyone)
    if result.by == "elevation" and labels:
        labels[0] = f"Elevation {labels[0]}"
        colors = ordered_colors(len(everyone))
    if whole.signals:
        named = zip(everyone, whole.signals, strict=True)
        labels = [with_unit(group.capitalize(), signal) for group, signal in named]
    # A grid's one legend cannot give each panel's counts.
    if whole.signals and not grid_panel_of(ax):
        counts = zip(labels, whole.total, strict=True)
        labels = [f"{label}: {counted_as(total, 'record')}" for label, total in counts]
    styles = variants_for(everyone, _STYLES)
    looks = dict(zip(everyone, zip(labels, colors, styles, strict=True), strict=True))
    return [looks[name] for name in result.groups]


def _warn_of_unfair_signals(ax: Axes, result: Exceedance) -> None:
    """Say in the panel why its signals' curves cannot be compared, if they cannot."""
    caption, remarks = result.caption, []
    is_rescaled = is_sigma_phi(caption.variable.name) and caption.selection.remove_clock_noise
    if is_rescaled and len(result.groups) > 1:
        remarks.append(f"Circular: {RESCALED}")
    if np.ptp(result.total):
        remarks.append("The curves are not of the same records")
    if grid_panel := grid_panel_of(ax):
        grid_panel.notes += [remark[0].lower() + remark[1:] for remark in remarks]
        counts = zip(result.groups, result.total, strict=True)
        remarks = [f"{group}: {total:,}" for group, total in counts]
    write_in_corner(ax, remarks, is_right=True)


def draw_exceedance(
    ax: Axes,
    result: Exceedance,
    whole: Exceedance,
    limits: Limits | None,
    title: str | None,
    *,
    notes: bool = True,
    look: CurveLook = NO_LOOK,
) -> None:
    """Draw a result that is already counted.

    Each curve looks as it does in `whole`, the result of all panels.
    """
    caption, names = result.caption, result.groups
    curves = np.where(result.above > 0, result.probability, np.nan)
    least = np.nanmin(curves, initial=0.1)
    add_grid(ax)
    top = 4 if grid_panel_of(ax) else 1.3  # in a grid, with room for the panel's name
    shared = SharedAxes.entered(ax)
    scale = Scale(*shared.widened("y", (10 ** np.floor(np.log10(least * 0.9)), top)), log=True)
    set_value_axis(ax, scale, "Probability of exceeding")
    quantity = own_label(caption.variable.name, with_unit(caption.variable.symbol, caption.unit))
    if result.by != "signal":
        quantity = caption.label
    facts = facts_of(caption, quantity)
    for number, (label, usual_color, style) in enumerate(_looks(ax, result, whole)):
        style = style if look.color is None else _STYLES[number % len(_STYLES)]
        is_named = result.by and not (look.label and len(names) == 1)
        color = shared.add(look, usual_color, facts, label if is_named else "", style)
        line_label = label if is_named else look.label or label
        ax.plot(result.levels, curves[number], color=color, lw=1.2, ls=style, label=line_label)
    if limits is not None:
        ax.set_xlim(checked_limits(limits))
    elif len(result.levels) > 1:
        ax.set_xlim(shared.widened("x", (result.levels[0], result.levels[-1])))
    low, high = ax.get_xlim()
    if caption.variable.log and low > 0:
        ax.set_xscale("log")
        use_plain_log_ticks(ax.xaxis, low, high, 5)
    set_label(ax.xaxis, quantity if shared.shows_one_quantity else "Level")
    shared.share_footer(ax, caption.footer())
    heading = shared.title(caption.title(), facts)
    finish_panel(ax, title, heading, shared.keys() if notes or look.label else ())
    if result.by == "signal" and len(whole.groups) > 1 and names:
        _warn_of_unfair_signals(ax, result)
    if not names:
        say_no_data(ax)
    elif not result.above.any():
        say_no_data(ax, f"No value is above {low:g}")
