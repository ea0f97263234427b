"""A figure of panels above one another, and the measuring and placing of any layout's Axes."""

import math
from collections.abc import Callable, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from biscef_plots.plots.parts.figure_and_footer import (
    AddAxes,
    add_footer,
    add_plain_axes,
    footer_top,
)
from biscef_plots.plots.parts.style import font_size, plain_font
from biscef_plots.plots.parts.titles_and_legends import add_letter, fitted, set_title

_MOST_FOR_LABELS = 0.52  # of the page's height
Draw = Callable[[Axes, bool], object]  # takes the Axes, and whether it is the top one
SERIES_INCHES = 0.68  # the height that each series adds to a figure
_SERIES_HEIGHT = 0.17  # of a series' panel, as a share of a lone panel of records


def stack_panels(
    figure: Figure,
    panels: Sequence[Draw],
    footer: Callable[[], Sequence[str]],
    *,
    add_axes: AddAxes | Sequence[AddAxes] = add_plain_axes,
    share_time: bool = False,
    lettered: bool = False,
    above: Sequence[Callable[[Axes], object]] = (),
) -> None:
    """Draw the panels from the top down, above a footer, and lay them out.

    Each function in `above` draws a low panel, such as a series, on top of the others. These are
    drawn last, when the period is known.
    """
    weights = [_SERIES_HEIGHT * len(panels) ** 0.8] * len(above) + [1.0] * len(panels)
    grid = figure.add_gridspec(len(weights), 1, height_ratios=weights)
    adders = add_axes if isinstance(add_axes, Sequence) else [add_axes] * len(panels)
    adders = [*[add_plain_axes] * len(above), *adders]
    axes = [add(figure, grid[row]) for row, add in enumerate(adders)]
    first = axes[len(above)]
    if share_time:
        _share_time(axes, first)
    for ax, draw in zip(axes[len(above) :], panels, strict=True):
        draw(ax, ax is first)
    for ax, draw_above in zip(axes, above, strict=False):
        draw_above(ax)
    if above:
        set_title(axes[0], first.get_title())
        first.title.set_text("")
    if lettered and len(axes) > 1:
        for index, ax in enumerate(axes):
            add_letter(ax, index)
    if share_time:
        for ax in axes[:-1]:
            ax.label_outer()
    _pin_labels([ax for ax in axes if ax.name == "rectilinear"], aligned=share_time)
    lay_out(figure, footer(), weights)


def pair_dials(
    figure: Figure, panels: Sequence[Draw], footer: Callable[[], Sequence[str]], add_axes: AddAxes
) -> None:
    """Draw round panels in rows of two under one title, in a figure as high as they need."""
    figure.set_layout_engine("none")
    pad, page_width = page_pad(figure), figure.bbox.width
    axes = [add_axes(figure, 111) for _ in panels]
    for index, (ax, draw) in enumerate(zip(axes, panels, strict=True)):
        place(ax, 0, 0, 0.33 * page_width, 0.33 * page_width)
        draw(ax, index == 0)
        add_letter(ax, index)
    size = font_size("axes.titlesize")
    heading = fitted(
        axes[0].get_title().replace("\n", " "), 0.96 * 72 * figure.get_figwidth(), size
    )
    title = figure.suptitle(heading, size=size, va="top", **plain_font())
    notes = dict.fromkeys(ax.get_xlabel().replace("\n", " ") for ax in axes)
    for ax in axes:
        ax.set(title="", xlabel="")
    explanation = add_footer(figure, [*filter(None, notes), *footer()])
    left, below, right, above = np.max([margins_of(ax) for ax in axes], axis=0)
    side = (page_width - 4 * pad) / 2 - left - right
    row = above + side + below + pad
    head = pad + title.get_window_extent().height if heading else 0
    page = head + row * math.ceil(len(axes) / 2) + explanation.get_window_extent().height + 3 * pad
    figure.set_figheight(page / figure.dpi)
    title.set_y(1 - pad / page)
    for index, ax in enumerate(axes):
        x = pad + left + index % 2 * page_width / 2
        place(ax, x, page - head - row * (index // 2 + 1) + below, side, side)


def _share_time(axes: Sequence[Axes], first: Axes) -> None:
    for ax in axes:
        if ax is not first:
            ax.sharex(first)


def _pin_labels(axes: Sequence[Axes], *, aligned: bool) -> None:
    """Fix the places of the axes' labels.

    Otherwise matplotlib measures all ticks again at every step.
    """
    reaches = [_reach_of_ticks(ax.yaxis) for ax in axes]
    for ax, reach in zip(axes, reaches, strict=True):
        inches = ax.figure.dpi_scale_trans
        left = (max(reaches) if aligned else reach) / ax.figure.dpi + ax.yaxis.labelpad / 72
        ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(-left, 0, inches))
        down = _reach_of_ticks(ax.xaxis) / ax.figure.dpi + ax.xaxis.labelpad / 72
        ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, -down, inches))
        for spine in ax.spines.values():
            spine.set_in_layout(False)


def _reach_of_ticks(axis: Axis) -> float:
    """Return how many pixels the tick labels reach to the left of a y axis, or below an x axis."""
    along = int(isinstance(axis, YAxis))
    low, high = sorted(axis.get_view_interval())
    frame = axis.axes.bbox.min[1 - along]
    shown = [text for text in axis.get_ticklabels() if low <= text.get_position()[along] <= high]
    return max((frame - text.get_window_extent().min[1 - along] for text in shown), default=0.0)


def lay_out(figure: Figure, footer: Sequence[str], weights: Sequence[float] = (1,)) -> None:
    """Add the footer, and divide the height that labels do not need among the Axes, by `weights`.

    Matplotlib's constrained layout would measure everything twice, which takes a fifth of a
    figure's time, and would not centre a map together with its colour bar.
    """
    pad = page_pad(figure)
    small_print = add_footer(figure, footer)
    left, below, right, above = np.array([margins_of(ax) for ax in figure.axes]).T
    labels = (above + below + pad).sum() + pad
    # A legend of very many entries lengthens the page rather than crush its panel.
    lack = labels + footer_top(small_print) - _MOST_FOR_LABELS * figure.bbox.height
    if lack > 0:
        figure.set_figheight(figure.get_figheight() + lack / figure.dpi)
    page_width, page_height = figure.bbox.size
    width = page_width - left.max() - right.max() - 2 * pad
    heights = (page_height - footer_top(small_print) - labels) * np.divide(weights, sum(weights))
    top = page_height
    for ax, over, height, under in zip(figure.axes, above, heights, below, strict=True):
        top -= pad + over + height
        place(ax, pad + left.max(), top, width, height)
        top -= under
        _keep_on_page(ax, pad, page_width - pad)


def page_pad(figure: Figure) -> float:
    """Return the space between panels and around them, in pixels."""
    return float(mpl.rcParams["figure.constrained_layout.w_pad"] * figure.dpi)


def place(ax: Axes, left: float, bottom: float, width: float, height: float) -> None:
    """Set an Axes' position in pixels."""
    page_width, page_height = ax.figure.bbox.size
    box = np.array([left, bottom, max(width, 1), max(height, 1)])
    ax.set_position(tuple(box / [page_width, page_height, page_width, page_height]))


def _keep_on_page(ax: Axes, left: float, right: float) -> None:
    """Shift a title that is centred on its panel if it would pass the page's edge."""
    ax.apply_aspect()
    box = ax.title.get_window_extent()
    shift = max(left - box.x0, 0) + min(right - box.x1, 0)
    if ax.get_title() and shift:
        ax.title.set_x(0.5 + shift / ax.bbox.width)


def margins_of(ax: Axes) -> tuple[float, float, float, float]:
    """Return how many pixels the labels take to the left of the Axes, below it, to its right and
    above it.
    """
    whole = ax.get_tightbbox(for_layout_only=True) or ax.bbox
    return (
        ax.bbox.x0 - whole.x0,
        ax.bbox.y0 - whole.y0,
        whole.x1 - ax.bbox.x1,
        whole.y1 - ax.bbox.y1,
    )
