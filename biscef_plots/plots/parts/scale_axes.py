"""Drawing a `Scale`, which is a range of values: as an axis, or as a colour bar."""

from collections.abc import Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, MultipleLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from biscef_plots.base.arrays import Floats, Ints, Limits
from biscef_plots.base.choices import Aggregate
from biscef_plots.base.markup import own_label
from biscef_plots.data.captions import Caption
from biscef_plots.data.series import is_kp
from biscef_plots.data.variables import lookup
from biscef_plots.physics.geometry import wrap_longitude
from biscef_plots.plots.parts.multiples_panel import grid_panel_of
from biscef_plots.plots.parts.scales import ColorKey, Scale, aggregate_label
from biscef_plots.plots.parts.style import font_size, ink, muted, plain_font, small_size
from biscef_plots.plots.parts.titles_and_legends import (
    counted_notes,
    fitted,
    height_of,
    marker_key,
    note_local_time,
    say_no_data,
    set_label,
    width_of,
)

BAR_WIDTH, BAR_GAP = 8.5, 6.0  # points
_HEMISPHERES = {"Latitude": ("N", "S"), "Longitude": ("E", "W")}
_MOST_LINES = 2  # of a colour bar's label
_NEARLY_ALL = 0.9  # with this share of its values beyond its range, a panel looks empty


def use_plain_log_ticks(axis: Axis, low: float, high: float, most: int = 7) -> None:
    """Write 0.01 rather than a power of ten, whose exponent would be tiny type."""
    decades = np.log10(high / low)
    if decades < 0.7:
        digits = list(range(1, 10))
    elif decades < 2.2:
        digits = [1, 2, 5]
    else:
        digits = [1]
    axis.set_major_locator(LogLocator(subs=digits, numticks=most + 2))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _round_ticks(height: float) -> MaxNLocator:
    return MaxNLocator(int(np.clip(height / 14, 2, 8)), steps=[1, 2, 5, 10])


def set_value_axis(ax: Axes, scale: Scale, label: str | None) -> None:
    """Give the y axis this scale and this label. With None, it keeps the label that it has."""
    if scale.log:
        ax.set_yscale("log")
        use_plain_log_ticks(ax.yaxis, scale.low, scale.high, int(np.clip(height_of(ax) / 18, 3, 8)))
    else:
        ax.yaxis.set_major_locator(_round_ticks(height_of(ax)))
    ax.set_ylim(scale.low, scale.high)
    # In a figure of many panels, the label is written once beside all of them.
    if label is not None:
        set_label(ax.yaxis, label, room=None if grid_panel_of(ax) else 0.95 * height_of(ax))


def name_hemispheres(axis: Axis, name: str, label: str, span: Limits) -> str:
    """Write "16°S" and "47°W" on an axis of `Latitude` or `Longitude` with negative values.

    Return the label that the axis then needs, which is `label` in all other cases.
    """
    if name not in _HEMISPHERES or 0 <= span[0] <= span[1] <= 180:
        return label
    positive, negative = _HEMISPHERES[name]

    def degrees(value: float, _: int | None) -> str:
        wrapped = float(wrap_longitude(value))
        side = "" if wrapped % 180 == 0 else (positive if wrapped > 0 else negative)
        return f"{abs(wrapped):g}°{side}"

    axis.set_major_formatter(FuncFormatter(degrees))
    return own_label(name, lookup(name).quantity)


def set_bin_axis(axis: Axis, name: str, label: str, span: Limits) -> None:
    """Give the x or y axis the range, the label and the ticks that suit a binned variable."""
    ax, letter = axis.axes, "y" if isinstance(axis, YAxis) else "x"
    room = height_of(ax) if letter == "y" else width_of(ax) / 2.5
    if lookup(name).log and span[0] > 0:
        ax.set(**{f"{letter}scale": "log"})
        use_plain_log_ticks(axis, *span)
    elif name in ("hour", "LocalTime", "MLT"):
        axis.set_major_locator(MultipleLocator(3 if room > 70 else 6))
        if span[1] > 24:  # the axis starts at another hour than midnight
            axis.set_major_formatter(FuncFormatter(lambda hour, _: f"{hour % 24:g}"))
    elif name == "Azimuth":
        axis.set_major_locator(MultipleLocator(90))
    elif is_kp(name):
        axis.set_major_locator(MultipleLocator(1))
    else:
        axis.set_major_locator(_round_ticks(room))
    ax.set(**{f"{letter}lim": span})
    if name in ("LocalTime", "MLT"):
        note_local_time(ax)
    label = name_hemispheres(axis, name, label, span)
    set_label(axis, label, room=0.95 * room if letter == "y" and not grid_panel_of(ax) else None)


def mark_beyond(
    ax: Axes, scale: Scale, x: Floats, values: Floats, unit: str, weights: Ints | None = None
) -> list[Artist]:
    """Mark the values beyond the axis at its edge, and return legend entries that count them.

    `weights` says how many measurements each value stands for; by default one.
    """
    weights = np.ones(len(values), int) if weights is None else weights
    sides = ((scale.high, "^", values > scale.high), (scale.low, "v", values < scale.low))
    keys: list[Artist] = []
    for edge, marker, passed in sides:
        if not passed.any():
            continue
        tally = dict.fromkeys(scale.beyond(values[passed], unit), int(weights[passed].sum()))
        (label,) = counted_notes(tally)
        if grid_panel := grid_panel_of(ax):  # the grid counts them for all its panels
            grid_panel.tally.update(tally)
            (label,) = tally
        (line,) = ax.plot(x[passed], np.full(passed.sum(), edge), marker, color=ink(), ms=3, mew=0)
        line.set(clip_on=False, in_layout=False, zorder=4, gid="beyond")
        line.set_rasterized(bool(passed.sum() > 500))
        keys.append(marker_key(label, ink(), marker))
    measured = weights[np.isfinite(values)].sum()
    beyond = weights[(values > scale.high) | (values < scale.low)].sum()
    if measured and beyond >= _NEARLY_ALL * measured:
        say_no_data(ax, f"{100 * beyond // measured} % of the values are beyond this range")
    return keys


def mark_thresholds(ax: Axes, scale: Scale, thresholds: Iterable[float]) -> None:
    """Draw a horizontal line at each threshold, with its value beside the panel."""
    for level in thresholds:
        if scale.low <= level <= scale.high:
            ax.axhline(level, color=ink(), lw=0.6, ls=(0, (4, 2)), zorder=3, gid="threshold")
            place = ((1, level), (3, 0), ax.get_yaxis_transform(), "offset points")
            ax.annotate(
                f"{level:g}", *place, va="center", size=small_size(), color=muted(), **plain_font()
            )


def add_colorbar(
    ax: Axes, mappable: ScalarMappable, scale: Scale, label: str, gap: float = 0
) -> None:
    """Add a colour bar beside the Axes, `gap` points further right than usual.

    It takes no room from the Axes, so panels with and without one keep their time axes aligned.
    """
    key = ColorKey(mappable, scale, label)
    if grid_panel := grid_panel_of(ax):
        grid_panel.color_keys.append(key)
        return
    shift = ScaledTranslation((BAR_GAP + gap) / 72, 0, ax.figure.dpi_scale_trans)
    width = BAR_WIDTH / max(width_of(ax), 60) * 0.9
    fill_colorbar(
        ax.inset_axes((1, 0, width, 1), transform=ax.transAxes + shift), key, height_of(ax)
    )


def add_colorbar_of_cells(
    ax: Axes, mesh: ScalarMappable, scale: Scale, caption: Caption, aggregate: Aggregate, cell: str
) -> None:
    """Add the colour bar of aggregated cells. Its label gives their size if two lines hold that."""
    label = aggregate_label(caption, aggregate, cell)
    lines = fitted(label, 0.95 * height_of(ax), font_size("axes.labelsize")).splitlines()
    if len(lines) > _MOST_LINES and not grid_panel_of(ax):
        label = aggregate_label(caption, aggregate)
    add_colorbar(ax, mesh, scale, label)


def add_colorbar_below(ax: Axes, key: ColorKey, points: float) -> None:
    """Add a level colour bar, whose top is this many points below the Axes."""
    shift = ScaledTranslation(0, -points / 72, ax.figure.dpi_scale_trans)
    height = 0.7 * BAR_WIDTH / max(height_of(ax), 60)
    place = ax.inset_axes((0.1, -height, 0.8, height), transform=ax.transAxes + shift)
    extend = key.scale.extend
    ax.figure.colorbar(key.mappable, cax=place, extend=extend, orientation="horizontal")
    set_label(place.xaxis, key.label)


def fill_colorbar(bar_axes: Axes, key: ColorKey, height: float) -> None:
    """Make these Axes a colour bar, which will be `height` points high."""
    scale = key.scale
    bar = bar_axes.figure.colorbar(key.mappable, cax=bar_axes, extend=scale.extend, extendfrac=0.04)
    if scale.log:
        use_plain_log_ticks(bar_axes.yaxis, scale.low, scale.high)
    elif scale.norm is None:
        bar.locator = _round_ticks(height)
    # A label may be longer than a short bar, so that it needs no third line.
    room, size = 0.95 * max(height, 1), font_size("axes.labelsize")
    while "\n" not in key.label and fitted(key.label, room, size).count("\n") >= _MOST_LINES:
        room *= 1.05
    set_label(bar_axes.yaxis, key.label, room)
