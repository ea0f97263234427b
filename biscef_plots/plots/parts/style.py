"""The colours and fonts that all figures share, and text that is safe to hand to matplotlib."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.font_manager import FontProperties
from matplotlib.markers import MarkerStyle
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.textpath import text_to_path

from biscef_plots.physics.satellites import CONSTELLATIONS

if TYPE_CHECKING:
    from matplotlib.typing import RcKeyType

INK, MUTED, GRID, GREY = "#1a1a1a", "#5c5c5c", "#e3e3e3", "#ababab"
BLUE, PALE_BLUE, ACCENT = "#0072b2", "#bcdcf0", "#d55e00"

# A white outline keeps a small label legible, and hides far less data than a box.
HALO: list[AbstractPathEffect] = [withStroke(linewidth=1.8, foreground=(1, 1, 1, 0.9))]
# A polygon: it looks round, and draws much faster than a circle.
DOT = MarkerStyle((16, 0, 0))
SPECK = MarkerStyle((8, 0, 0))  # for very many dots, which are too small to show corners
SEPARATOR = "  ·  "
RASTERIZE_FROM = 2000  # points; fewer stay vectors in PDF and SVG

# Okabe and Ito's colours, then some of Paul Tol's: both sets are made for colour-blind readers.
_PALETTE = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", ACCENT, "#000000")
_PALETTE_REST = ("#999933", "#882255", "#888888", "#332288", "#ddcc77")
PALETTE = _PALETTE + _PALETTE_REST
_DISTINCT_COLORS = len(PALETTE)
_CONSTELLATION_COLORS = dict(zip(CONSTELLATIONS.values(), _PALETTE, strict=True))


def colors_for(names: Sequence[str]) -> list[str]:
    """Return a colour for each name. A constellation has the same colour in every figure."""
    if all(name in _CONSTELLATION_COLORS for name in names):
        return [_CONSTELLATION_COLORS[name] for name in names]
    return [PALETTE[n % _DISTINCT_COLORS] for n in range(len(names))]


def variants_for(names: Sequence[str], variants: Sequence[str]) -> list[str]:
    """Return a marker or a line style for each name. It changes whenever the colours start over."""
    return [variants[n // _DISTINCT_COLORS % len(variants)] for n in range(len(names))]


def ordered_colors(count: int) -> list[str]:
    """Return colours from dark to light, for things that have an order."""
    return [to_hex(color) for color in mpl.colormaps["viridis"](np.linspace(0, 0.92, count))]


@functools.cache
def style_settings(name: str) -> mpl.RcParams:
    """Return the settings in one of the package's style files."""
    path = Path(__file__).parents[2] / f"{name}.mplstyle"
    return mpl.rc_params_from_file(path, use_default_template=False)


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the package's matplotlib settings, except where the user has changed a setting.

    Afterwards only those settings are restored. `rc_context` would also undo what a backend sets as
    it starts.
    """
    settings = style_settings("default").items()
    ours = {key: value for key, value in settings if mpl.rcParams[key] == mpl.rcParamsDefault[key]}
    before = {key: mpl.rcParams[key] for key in ours}
    mpl.rcParams.update(ours)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


def font_size(setting: "RcKeyType") -> float:
    """Return the size in points of a matplotlib setting such as "legend.fontsize"."""
    return FontProperties(size=mpl.rcParams[setting]).get_size_in_points()


def small_size() -> float:
    """Return the font size of legends and remarks, in points."""
    return font_size("legend.fontsize")


class PlainFont(TypedDict):
    """Text options under which "$" and "_" mean nothing, and Greek letters have a font."""

    parse_math: bool
    usetex: bool
    fontfamily: list[str]


def plain_font() -> PlainFont:
    """Return the options for drawing any text that comes from a file or from a user."""
    family = list(dict.fromkeys([*mpl.rcParams["font.family"], "DejaVu Sans"]))
    return PlainFont(parse_math=False, usetex=False, fontfamily=family)


def printable(text: str) -> str:
    """Return the text with spaces for control characters, which fonts lack and SVG forbids."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def text_width(text: str, size: float) -> float:
    """Return the width of one line of text in points, without kerning."""
    return size * sum(map(_character_width, text))


@functools.cache
def _character_width(character: str) -> float:
    if ord(character) > 0x2E00 or not character.isprintable():
        return 1.0
    font = FontProperties(family="DejaVu Sans", size=1)
    with_it, without = (
        text_to_path.get_text_width_height_descent(sample, font, ismath=False)[0]
        for sample in (f"H{character}H", "HH")
    )
    return float(with_it - without)


def wrapped(parts: Iterable[str], separator: str, width: float, size: float) -> str:
    """Join the parts into lines of at most `width` points, breaking a part only if need be."""
    lines: list[str] = []
    for part in map(printable, parts):
        if lines and text_width(lines[-1] + separator + part, size) <= width:
            lines[-1] += separator + part
        elif " " in part and text_width(part, size) > width:
            lines += wrapped(part.split(), " ", width, size).split("\n")
        else:
            lines.append(part)
    return "\n".join(lines)
