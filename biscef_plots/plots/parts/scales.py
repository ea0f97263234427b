"""The range of a value axis or a colour bar, and its colours."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypedDict

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    NoNorm,
    Normalize,
)

from biscef_plots.base.arrays import Floats, Ints, Limits
from biscef_plots.base.choices import Aggregate
from biscef_plots.base.markup import own_label
from biscef_plots.data.captions import Caption, amount, within_sentence
from biscef_plots.data.variables import Variable
from biscef_plots.errors import OptionError
from biscef_plots.plots.parts.style import GREY
from biscef_plots.statistics.rows_and_ranges import checked_limits, robust_limits

COUNT_CMAP = "count"


# From pale sand for quiet values to dark violet for strong values. The lightness falls all the way,
# so the colours can be told apart in greyscale and without colour vision. None of our colour maps
# starts at white, since white means "no data".
_DISTURBANCE = (
    *("#e8e2d1", "#e3d6bb", "#e3c298", "#e7a56d", "#eb8259", "#e05a5d"),
    *("#c53a6b", "#953170", "#652c6d", "#3b265f", "#1a1a41"),
)


_SIGNED = ("#053061", "#2f7bb6", "#94c0da", "#e2e0dc", "#eda888", "#c6453c", "#67001f")


def _part_of(base: str, start: float, stop: float, name: str) -> Colormap:
    return ListedColormap(mpl.colormaps[base](np.linspace(start, stop, 256)), name)


_OWN_CMAPS = {
    "disturbance": LinearSegmentedColormap.from_list("disturbance", _DISTURBANCE),
    COUNT_CMAP: _part_of("Blues", 0.25, 1.0, COUNT_CMAP),
    # Its middle is a light grey, since white means "no data".
    "signed": LinearSegmentedColormap.from_list("signed", _SIGNED),
    "backdrop": _part_of("GnBu", 0.12, 0.78, "backdrop"),
}


class Colors(TypedDict):
    """The arguments by which matplotlib's functions turn values into colours."""

    norm: Normalize
    cmap: str | Colormap


GREY_CELLS: Colors = {"cmap": ListedColormap([GREY]), "norm": NoNorm()}
_AGGREGATE_WORDS = {"mean": "Mean", "median": "Median", "max": "Largest"}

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
    norm: Normalize | None = None  # the user's own, which then maps the values to colours

    @property
    def colors(self) -> Colors:
        """The scale as keyword arguments for matplotlib's functions."""
        usual = LogNorm if self.log else Normalize
        return Colors(norm=self.norm or usual(self.low, self.high), cmap=self.cmap)

    def with_norm(self, norm: Normalize | str | None, values: Floats) -> Scale:
        """Return the scale with the user's own norm, if there is one.

        An end that the norm leaves open is that of this scale.
        """
        if norm is None:
            return self
        mappable = ScalarMappable()
        mappable.set_norm(norm)  # which also reads names, such as "log"
        own = copy.deepcopy(mappable.norm)
        assert isinstance(own, Normalize)
        is_log = isinstance(own, LogNorm)
        low = robust_limits(values, log=True)[0] if is_log and self.low <= 0 else self.low
        own.autoscale_None(np.array([low, self.high]))
        assert own.vmin is not None
        assert own.vmax is not None
        scale = replace(self, low=own.vmin, high=own.vmax, log=is_log, norm=own)
        return scale.with_arrows_for(values)

    @property
    def is_signed(self) -> bool:
        """Whether zero is the middle of the range, so that both ends mean a large magnitude."""
        return self.low == -self.high

    def strongest_last(self, values: Floats) -> Ints:
        """Return the order in which to draw these values, so that the strongest lie on top."""
        return np.argsort(np.abs(values) if self.is_signed else values, kind="stable")

    def with_arrows_for(self, values: Floats) -> Scale:
        """Return the scale with an arrow at each end that any of these values lies beyond."""
        passed = bool(np.any(values < self.low)), bool(np.any(values > self.high))
        return replace(self, extend=_ARROWS[passed])

    def beyond(self, values: Floats, unit: str) -> dict[str, int]:
        """Count the values beyond each end of the scale, as in {"above 0.5 rad": 3}."""
        sides = (("above", self.high, values > self.high), ("below", self.low, values < self.low))
        return {
            f"{word} {amount(float(f'{limit:.4g}'), unit)}": int(np.count_nonzero(passed))
            for word, limit, passed in sides
            if passed.any()
        }


@dataclass(frozen=True)
class ColorKey:
    """What a colour bar shows."""

    mappable: ScalarMappable
    scale: Scale
    label: str


def checked_cmap(cmap: str | Colormap) -> str | Colormap:
    """Return the colour map, or raise an `OptionError` if neither matplotlib nor this package has
    its name.
    """
    if not isinstance(cmap, str) or cmap in mpl.colormaps:
        return cmap
    if cmap not in _OWN_CMAPS:
        raise OptionError(f"{cmap!r} is not a matplotlib colour map; try viridis or magma_r")
    return _OWN_CMAPS[cmap]


def color_scale(
    variable: Variable, values: Floats, limits: Limits | None, cmap: str | Colormap | None
) -> Scale:
    """Return a colour scale over the user's limits, else over the variable's fixed range, else over
    the values.
    """
    fixed = variable.color_range if limits is None else limits
    if variable.is_signed:
        fixed, cmap = fixed or _about_zero(values), cmap or "signed"
    low, high = checked_limits(fixed or robust_limits(values, log=variable.log, reach=0.1))
    scale = Scale(low, high, variable.log and low > 0, checked_cmap(cmap or variable.cmap))
    return scale.with_arrows_for(values)


def _about_zero(values: Floats) -> Limits:
    """Return a range around zero that suits most values, and not the few largest.

    In detrended TEC, for example, a few large structures would otherwise hide all the small waves.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return -1.0, 1.0
    usual, highest = np.percentile(sizes, [80, 99])
    top = float(f"{min(2 * usual, highest):.2g}")
    return -top, top


def aggregate_scale(
    variable: Variable,
    values: Floats,
    aggregate: Aggregate | None,
    limits: Limits | None,
    cmap: str | Colormap | None,
) -> Scale:
    """Return the colour scale for aggregated cells.

    Counts get their own scale, and other values that of `color_scale`.
    """
    if aggregate == "count":
        most = max(float(np.nanmax(values, initial=0)), 2)
        variable = replace(
            variable, color_range=(1, most), log=most > 30, cmap=COUNT_CMAP, is_signed=False
        )
    return color_scale(variable, values, limits, cmap)


def for_largest(variable: Variable) -> Variable:
    """Return the variable with a higher colour range, for cells that show maxima.

    With the usual range, too many maxima would get the colour of its top.
    """
    if not variable.axis_range:
        return variable
    top = max(variable.axis_range[1], *(variable.event_levels or (0,)))
    return replace(variable, color_range=(0, top))


def aggregate_label(caption: Caption, aggregate: Aggregate | None, cell: str = "") -> str:
    """Return the label of a colour bar for cells, such as "Mean σᵩ, L1CA (rad), per 5 min"."""
    if aggregate is None:
        return caption.label
    if own := own_label(caption.variable.name, ""):
        # A reader takes a cell for a mean, so the label must name any other aggregate.
        prefixes = {**_AGGREGATE_WORDS, "mean": "", "count": "Number of records of"}
        return f"{prefixes[aggregate]} {own}".strip()
    if aggregate == "count":
        words = f"Records of {within_sentence(caption.symbol)}"
    else:
        words = f"{_AGGREGATE_WORDS[aggregate]} {within_sentence(caption.label)}"
    return f"{words}, per {cell}" if cell else words


def axis_scale(
    variable: Variable, values: Floats, limits: Limits | None, also: Iterable[float] = ()
) -> Scale:
    """Return the scale of a value axis: the user's limits, or else a range that suits the variable
    and includes the levels in `also`.
    """
    if limits is not None:
        low, high = checked_limits(limits)
        return Scale(low, high, variable.log and low > 0)
    ends = [*(variable.axis_range or robust_limits(values, log=variable.log)), *also]
    if variable.is_signed:
        ends += [-end for end in ends]
    low, high = min(ends), max(ends)
    if variable.axis_range and (low, high) == variable.axis_range:
        return Scale(low, high)
    if variable.log and low > 0:
        return Scale(low / (high / low) ** 0.03, high * (high / low) ** 0.03, log=True)
    margin = 0.04 * (high - low)
    if variable.axis_range:
        return Scale(low, high + margin)
    return Scale(low - margin, high + margin)
