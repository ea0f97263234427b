"""The colours and fonts that all figures share, and text that is safe to hand to matplotlib."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import matplotlib as mpl
import numpy as np
from matplotlib.colors import is_color_like, same_color, to_hex, to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.markers import MarkerStyle
from matplotlib.mathtext import MathTextParser
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.textpath import text_to_path

from biscef_plots.base.markup import as_it_shows, markup, own_words, printable
from biscef_plots.errors import OptionError
from biscef_plots.physics.satellites import CONSTELLATIONS

if TYPE_CHECKING:
    from matplotlib.typing import RcKeyType

# These are for what lies on a map or has a halo. On the page itself, use `ink` and `muted`.
INK, MUTED, GREY = "#1a1a1a", "#5c5c5c", "#ababab"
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


def suited(on_light: str, on_dark: str) -> str:
    """Return the colour that suits the background of the present style."""
    is_dark = np.mean(to_rgb(mpl.rcParams["figure.facecolor"])) < 0.5
    return on_dark if is_dark and mpl.rcParams["figure.facecolor"] != "none" else on_light


def ink() -> str:
    """Return the colour of lines that must stand out."""
    return suited(INK, "#eeeeee")


def muted() -> str:
    """Return the colour of small print."""
    return suited(MUTED, "#b8b8b8")


def halo() -> list[AbstractPathEffect]:
    """Return the outline that keeps something in `ink` legible on top of data."""
    return HALO if ink() == INK else [withStroke(linewidth=1.8, foreground="black")]


@functools.cache
def style_settings(name: str) -> mpl.RcParams:
    """Return the settings in one of the package's style files."""
    path = Path(__file__).parents[2] / f"{name}.mplstyle"
    return mpl.rc_params_from_file(path, use_default_template=False)


def beneath(own: Mapping[Any, object], ours: Mapping[Any, object]) -> dict[Any, object]:
    """Return those of our settings that can be used together with the user's own.

    Our colours suit only each other. So if the user sets any of them, or a background, all are
    dropped.
    """
    colors = {key for key in ours if key.endswith("color")}
    has_colors = any(key in own for key in (*colors, "figure.facecolor"))
    dropped = {*own, *(colors if has_colors else ())}
    return {key: value for key, value in ours.items() if key not in dropped}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the package's matplotlib settings, except where the user has changed a setting.

    Afterwards only those settings are restored. `rc_context` would also undo what a backend sets as
    it starts.
    """
    settings = style_settings("default")
    keys: list[Any] = [*settings, "figure.facecolor"]
    own = {key: mpl.rcParams[key] for key in keys if _is_changed(key)}
    ours = beneath(own, settings)
    before = {key: mpl.rcParams[key] for key in ours}
    mpl.rcParams.update(ours)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


def _is_changed(key: "RcKeyType") -> bool:
    """Return whether a setting differs from matplotlib's default. "white" and "w" are the same."""
    value, default = mpl.rcParams[key], mpl.rcParamsDefault[key]
    if key.endswith("color") and is_color_like(value) and is_color_like(default):
        return not same_color(value, default)
    return bool(value != default)


def font_size(setting: "RcKeyType") -> float:
    """Return the size in points of a matplotlib setting such as "legend.fontsize"."""
    return FontProperties(size=mpl.rcParams[setting]).get_size_in_points()


def small_size() -> float:
    """Return the font size of legends and remarks, in points."""
    return font_size("legend.fontsize")


class PlainFont(TypedDict):
    """Text options under which "_" means nothing to TeX, and Greek letters have a font."""

    parse_math: bool
    usetex: bool
    fontfamily: list[str]


def plain_font() -> PlainFont:
    """Return the options for drawing a remark, in which "$" is a plain character."""
    family = list(dict.fromkeys([*mpl.rcParams["font.family"], "DejaVu Sans"]))
    return PlainFont(parse_math=False, usetex=False, fontfamily=family)


def label_font() -> PlainFont:
    """Return the options for drawing the result of `markup`.

    Titles and labels are drawn so, since the user may give them mathtext at any time.
    """
    return {**plain_font(), "parse_math": True}


def check_mathtext(option: str, text: str) -> None:
    """Raise an `OptionError` if the user's text holds mathtext that matplotlib cannot typeset."""
    for line in markup(own_words(text)).splitlines():
        try:
            if "$" in line:
                MathTextParser("path").parse(line)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise OptionError(
                f"{option}: cannot typeset the mathtext in {text} ({cause}); write \\$ for a "
                "plain $"
            ) from None


def dot_area(s: float | None, markersize: float | None) -> float | None:
    """Return the dots' area in square points, from either of matplotlib's ways to give a size."""
    if s is not None and markersize is not None:
        raise OptionError("give s or markersize, not both")
    return s if markersize is None else markersize**2


def text_width(text: str, size: float) -> float:
    """Return the width of one line of text in points, without kerning."""
    return size * sum(map(_character_width, as_it_shows(text)))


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
