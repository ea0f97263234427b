"""Every measurement against time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.typing import ColorType

from biscef_plots.base.arrays import Floats, Ints, Limits
from biscef_plots.base.choices import ColorBy
from biscef_plots.data.captions import caption_of
from biscef_plots.data.defaults import variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.errors import OptionError, check_choice
from biscef_plots.physics.satellites import CONSTELLATIONS, SVID_COUNT, in_usual_order
from biscef_plots.physics.times import cadence_of
from biscef_plots.plots.parts.clock_curve import draw_clocks
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import share_of, whole_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Traits, with_traits
from biscef_plots.plots.parts.scale_axes import mark_beyond, mark_thresholds, set_value_axis
from biscef_plots.plots.parts.scales import axis_scale
from biscef_plots.plots.parts.style import BLUE, RASTERIZE_FROM, colors_for, dot_area, variants_for
from biscef_plots.plots.parts.time_axis import date_numbers, draw_broken_line, set_axis_of_records
from biscef_plots.plots.parts.titles_and_legends import finish_panel, marker_key, say_no_data

_MARKERS, _LINE_STYLES = "osDXP*p<>h", ("-", "--", ":", "-.")


@with_traits(Traits(has_legend=True))
def plot_timeseries(
    obs: Observations,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    color_by: ColorBy | None = "constellation",
    color: ColorType | None = None,
    lines: bool = False,
    thresholds: float | Iterable[float] = (),
    local_time: bool = False,
    s: float | None = None,
    markersize: float | None = None,
    limits: Limits | None = None,
    legend: bool = True,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot each measurement against time.

    Over measured sigma-phi, a receiver's noisy clock is drawn as a curve.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The Axes to draw into; by default those of a new figure with a footer.
        color_by: "constellation", "satellite", "receiver", or None for one colour.
        color: One colour for all, instead of `color_by`.
        lines: Join each satellite's pass into a line, which breaks at gaps. Colours by
            constellation then become colours by satellite.
        thresholds: The levels at which to draw a dashed line.
        local_time: Label the axis in the receiver's local solar time.
        s: The area of each dot, in square points, as in matplotlib's `scatter`.
        markersize: The width of each dot in points, instead of `s`.
        limits: The range of the value axis. Values beyond it are marked at the edge and counted.
        legend: Whether to name the colours.
        notes: Whether to write the number of values beyond `limits`, and a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The Axes.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> obs = bp.read("demo/data/XXXSIM120240315.nc").select(min_elevation=20)
        >>> bp.plot_timeseries(obs, "Phi60s1", thresholds=0.25).get_xlabel()
        'Time (UTC)'
    """
    variable = variable_for(obs, variable)
    levels = _levels(thresholds)
    if lines and color_by == "constellation":
        color_by = "satellite"
    caption = caption_of(obs, variable)
    whole = whole_of(ax, obs)
    groups = _Groups.of(obs, whole, color_by if color is None else None)
    if color is not None:
        groups = replace(groups, colors=[to_hex(color, keep_alpha=True)])
    scale = axis_scale(caption.variable, whole[variable], limits, levels)
    with axes_for(ax, caption.footer(), origin=Origin.of(caption), notes=notes) as ax:
        set_axis_of_records(ax, obs, local_time)
        set_value_axis(ax, scale, caption.label)
        if lines:
            keys = _draw_lines(ax, obs, variable, groups)
        else:
            count = share_of(ax, int(np.isfinite(whole[variable]).sum()))
            area = dot_area(s, markersize) or float(np.clip(190 / np.sqrt(count + 1), 1.2, 9))
            keys = _draw_dots(ax, obs, variable, groups, area)
        if not legend or len(keys) == 1:
            keys = []
        keys += draw_clocks(ax, obs, variable)
        mark_thresholds(ax, scale, levels)
        beyond = mark_beyond(ax, scale, date_numbers(obs.time), obs[variable], caption.unit)
        finish_panel(ax, title, caption.title(), [*keys, *beyond] if notes else keys)
        if not caption.count:
            say_no_data(ax)
    return ax


def _levels(thresholds: float | Iterable[float]) -> Floats:
    if not isinstance(thresholds, Iterable):
        thresholds = [thresholds]
    levels = np.array(list(thresholds), float)
    if not np.isfinite(levels).all():
        raise OptionError("a threshold must be a number")
    return levels


@dataclass(frozen=True)
class _Groups:
    """The groups' names in their usual order, their colours, and each row's group."""

    names: list[str]
    colors: list[str]
    of_row: Ints

    @classmethod
    def of(cls, obs: Observations, whole: Observations, color_by: ColorBy | None) -> "_Groups":
        """Group the rows of `obs`.

        The groups come from `whole`, the table of all panels, so that panels agree on the colours.
        """
        check_choice("color_by", color_by, (*get_args(ColorBy), None))
        if color_by is None or not len(whole):
            return cls([""], [BLUE], np.zeros(len(obs), int))
        codes = np.unique(getattr(whole, color_by))
        order = codes.tolist() if color_by == "receiver" else in_usual_order(codes.tolist())
        spelled = CONSTELLATIONS if color_by == "constellation" else {}
        names = [spelled.get(code, code) or "unknown" for code in order]
        group_of_code = np.array([order.index(code) for code in codes], int)
        of_row = group_of_code[np.searchsorted(codes, getattr(obs, color_by))]
        return cls(names, colors_for(names), of_row)


def _draw_dots(
    ax: Axes, obs: Observations, variable: str, groups: _Groups, area: float
) -> list[Artist]:
    rows = np.flatnonzero(np.isfinite(obs[variable]))
    colors = to_rgba_array(groups.colors)
    if len(colors) > 1:
        rows = np.random.RandomState(0).permutation(rows)  # so that no group buries another
        colors = colors[groups.of_row[rows]]
    dots = ax.scatter(
        date_numbers(obs.time[rows]),
        obs[variable][rows],
        s=area,
        color=colors,
        linewidths=0,
        rasterized=len(rows) > RASTERIZE_FROM,
        zorder=2.6,  # above the frame, which would hide an S4 of zero
    )
    markers = variants_for(groups.names, _MARKERS)
    if len(set(markers)) > 1:
        shapes = [m.get_path().transformed(m.get_transform()) for m in map(MarkerStyle, markers)]
        dots.set_paths([shapes[n] for n in groups.of_row[rows]])
    return list(map(marker_key, groups.names, groups.colors, markers))


def _draw_lines(ax: Axes, obs: Observations, variable: str, groups: _Groups) -> list[Artist]:
    link = obs.receiver_index.astype(int) * SVID_COUNT + obs.svid
    is_measured = np.isfinite(obs[variable])
    cadence = cadence_of(obs.time)
    styles = variants_for(groups.names, _LINE_STYLES)
    for each in np.unique(link[is_measured]):
        rows = np.flatnonzero((link == each) & is_measured)
        rows = rows[np.argsort(obs.time[rows], kind="stable")]
        group = groups.of_row[rows[0]]
        line = draw_broken_line(ax, obs.time[rows], obs[variable][rows], cadence)
        line.set(color=groups.colors[group], linestyle=styles[group], linewidth=0.9, zorder=2.6)
    return list(map(_line_key, groups.names, groups.colors, styles))


def _line_key(name: str, color: str, style: str) -> Artist:
    key = Line2D([], [], label=name)
    key.set(color=color, linestyle=style, linewidth=1.2)
    return key
