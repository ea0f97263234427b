"""The range of a value axis or a colour bar, and how values beyond it are shown."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypedDict

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    NoNorm,
    Normalize,
)
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from biscef_plots.base.arrays import Floats, Limits
from biscef_plots.base.choices import Aggregate
from biscef_plots.captions import Caption, amount, within_sentence
from biscef_plots.errors import OptionError
from biscef_plots.plots.parts.cell import ColorKey, cell_of
from biscef_plots.plots.parts.panel import (
    counted_notes,
    height_of,
    marker_key,
    say_no_data,
    set_label,
    width_of,
)
from biscef_plots.plots.parts.style import GREY, INK, MUTED, plain_font, small_size
from biscef_plots.statistics.basics import checked_limits, robust_limits
from biscef_plots.variables import Variable

BAR_WIDTH, BAR_GAP = 8.5, 6.0  # points
COUNT_CMAP = "count"


# From a pale sand, which quiet values keep, to a dark violet. Lightness falls all the way, so
# that it reads in grey and without colour vision. No map starts at white, which means "no data".
_DISTURBANCE = (
    *("#e8e2d1", "#e3d6bb", "#e3c298", "#e7a56d", "#eb8259", "#e05a5d"),
    *("#c53a6b", "#953170", "#652c6d", "#3b265f", "#1a1a41"),
)


def _part_of(base: str, start: float, stop: float, name: str) -> Colormap:
    return ListedColormap(mpl.colormaps[base](np.linspace(start, stop, 256)), name)


_OWN_CMAPS = {
    "disturbance": LinearSegmentedColormap.from_list("disturbance", _DISTURBANCE),
    COUNT_CMAP: _part_of("viridis_r", 0.16, 1.0, COUNT_CMAP),
    "backdrop": _part_of("GnBu", 0.12, 0.78, "backdrop"),
}


class Colors(TypedDict):
    """The arguments by which matplotlib's functions turn values into colours."""

    norm: Normalize
    cmap: str | Colormap


GREY_CELLS: Colors = {"cmap": ListedColormap([GREY]), "norm": NoNorm()}
_AGGREGATE_WORDS = {"mean": "Mean", "median": "Median", "max": "Largest"}

_NEARLY_ALL = 0.9  # with this share of its values beyond its range, a panel looks empty

# By whether any value is below the range, and whether any is above.
_ARROWS = {
    (False, False): "neither",
    (True, False): "min",
    (False, True): "max",
    (True, True): "both",
}


@dataclass(frozen=True)
class Scale:
    """A range of values, linear or logarithmic, and the colours that go with it."""

    low: float
    high: float
    log: bool = False
    cmap: str | Colormap = "viridis"
    extend: str = "neither"  # which ends of a colour bar get an arrow

    @property
    def colors(self) -> Colors:
        """The scale as matplotlib takes it."""
        norm = LogNorm if self.log else Normalize
        return Colors(norm=norm(self.low, self.high), cmap=self.cmap)

    def with_arrows_for(self, values: Floats) -> Scale:
        """The scale with an arrow at each end that any of these values pass."""
        passed = bool(np.any(values < self.low)), bool(np.any(values > self.high))
        return replace(self, extend=_ARROWS[passed])

    def beyond(self, values: Floats, unit: str) -> dict[str, int]:
        """Such as {"above 0.5 rad": 3}."""
        sides = (("above", self.high, values > self.high), ("below", self.low, values < self.low))
        return {
            f"{word} {amount(float(f'{limit:.4g}'), unit)}": int(np.count_nonzero(passed))
            for word, limit, passed in sides
            if passed.any()
        }


def checked_cmap(cmap: str | Colormap) -> str | Colormap:
    """The colour map, or an `OptionError` if matplotlib has none of that name."""
    if not isinstance(cmap, str) or cmap in mpl.colormaps:
        return cmap
    if cmap not in _OWN_CMAPS:
        raise OptionError(f"{cmap!r} is not a matplotlib colour map; try viridis or magma_r")
    return _OWN_CMAPS[cmap]


def color_scale(
    variable: Variable, values: Floats, limits: Limits | None, cmap: str | Colormap | None
) -> Scale:
    """The user's range, else the variable's fixed one, else that of the values."""
    fixed = variable.color_range if limits is None else limits
    low, high = checked_limits(fixed or robust_limits(values, log=variable.log, reach=0.1))
    scale = Scale(low, high, variable.log and low > 0, checked_cmap(cmap or variable.cmap))
    return scale.with_arrows_for(values)


def aggregate_scale(
    variable: Variable,
    values: Floats,
    aggregate: Aggregate | None,
    limits: Limits | None,
    cmap: str | Colormap | None,
) -> Scale:
    """`color_scale`, except that counts have a scale of their own."""
    if aggregate == "count":
        most = max(float(np.nanmax(values, initial=0)), 2)
        variable = replace(variable, color_range=(1, most), log=most > 30, cmap=COUNT_CMAP)
    return color_scale(variable, values, limits, cmap)


def aggregate_label(caption: Caption, aggregate: Aggregate | None, cell: str) -> str:
    """Such as "Mean σᵩ, L1CA (rad), per 5 min"."""
    if aggregate is None:
        return caption.label
    if aggregate == "count":
        return f"Records of {within_sentence(caption.symbol)}, per {cell}"
    return f"{_AGGREGATE_WORDS[aggregate]} {within_sentence(caption.label)}, per {cell}"


def axis_scale(
    variable: Variable, values: Floats, limits: Limits | None, also: Iterable[float] = ()
) -> Scale:
    """As `color_scale`, for a value axis, which also shows the levels in `also`."""
    if limits is not None:
        low, high = checked_limits(limits)
        return Scale(low, high, variable.log and low > 0)
    ends = [*(variable.axis_range or robust_limits(values, log=variable.log)), *also]
    low, high = min(ends), max(ends)
    if variable.axis_range and (low, high) == variable.axis_range:
        return Scale(low, high)
    if variable.log and low > 0:
        return Scale(low / (high / low) ** 0.03, high * (high / low) ** 0.03, log=True)
    margin = 0.04 * (high - low)
    if variable.axis_range:
        return Scale(low, high + margin)
    return Scale(low - margin, high + margin)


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


def set_value_axis(ax: Axes, scale: Scale, label: str) -> None:
    """Make y an axis of this scale."""
    if scale.log:
        ax.set_yscale("log")
        use_plain_log_ticks(ax.yaxis, scale.low, scale.high, int(np.clip(height_of(ax) / 18, 3, 8)))
    else:
        ax.yaxis.set_major_locator(_round_ticks(height_of(ax)))
    ax.set_ylim(scale.low, scale.high)
    # In a grid, the label stands once beside all panels.
    set_label(ax.yaxis, label, room=None if cell_of(ax) else 0.95 * height_of(ax))


def mark_beyond(ax: Axes, scale: Scale, x: Floats, values: Floats, unit: str) -> list[Artist]:
    """Mark the values beyond the axis at its edge, and return legend entries that count them."""
    sides = ((scale.high, "^", values > scale.high), (scale.low, "v", values < scale.low))
    keys: list[Artist] = []
    for edge, marker, passed in sides:
        if not passed.any():
            continue
        tally = scale.beyond(values[passed], unit)
        (label,) = counted_notes(tally)
        if cell := cell_of(ax):  # the grid counts them for all its panels
            cell.tally.update(tally)
            (label,) = tally
        (line,) = ax.plot(x[passed], np.full(passed.sum(), edge), marker, color=INK, ms=3, mew=0)
        line.set(clip_on=False, in_layout=False, zorder=4, gid="beyond")
        line.set_rasterized(bool(passed.sum() > 500))
        keys.append(marker_key(label, INK, marker))
    measured = np.count_nonzero(np.isfinite(values))
    beyond = np.count_nonzero((values > scale.high) | (values < scale.low))
    if measured and beyond >= _NEARLY_ALL * measured:
        say_no_data(ax, f"{100 * beyond // measured} % of the values are beyond this range")
    return keys


def mark_thresholds(ax: Axes, scale: Scale, thresholds: Iterable[float]) -> None:
    """Draw level lines, each with its value beside the panel."""
    for level in thresholds:
        if scale.low <= level <= scale.high:
            ax.axhline(level, color=INK, lw=0.6, ls=(0, (4, 2)), zorder=3, gid="threshold")
            place = ((1, level), (3, 0), ax.get_yaxis_transform(), "offset points")
            ax.annotate(
                f"{level:g}", *place, va="center", size=small_size(), color=MUTED, **plain_font()
            )


def add_colorbar(
    ax: Axes, mappable: ScalarMappable, scale: Scale, label: str, gap: float = 0
) -> None:
    """A colour bar `gap` points further right than usual.

    It takes no room from the Axes, so panels with and without one keep their time axes aligned.
    """
    key = ColorKey(mappable, scale, label)
    if cell := cell_of(ax):
        cell.color_keys.append(key)
        return
    shift = ScaledTranslation((BAR_GAP + gap) / 72, 0, ax.figure.dpi_scale_trans)
    width = BAR_WIDTH / max(width_of(ax), 60) * 0.9
    fill_colorbar(
        ax.inset_axes((1, 0, width, 1), transform=ax.transAxes + shift), key, height_of(ax)
    )


def fill_colorbar(bar_axes: Axes, key: ColorKey, height: float) -> None:
    """Make these Axes a colour bar, which will be `height` points high."""
    scale = key.scale
    bar = bar_axes.figure.colorbar(key.mappable, cax=bar_axes, extend=scale.extend, extendfrac=0.04)
    if scale.log:
        use_plain_log_ticks(bar_axes.yaxis, scale.low, scale.high)
    else:
        bar.locator = _round_ticks(height)
    set_label(bar_axes.yaxis, key.label, room=0.95 * height)
