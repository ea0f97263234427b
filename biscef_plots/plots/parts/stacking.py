"""Panels stacked in one figure."""

from collections.abc import Callable, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.plots.parts.page import AddAxes, add_footer, add_plain_axes
from biscef_plots.plots.parts.panel import add_letter

_MOST_FOR_LABELS = 0.52  # of the page's height
Draw = Callable[[Axes, bool], object]  # takes the Axes, and whether it is the top one


def stack_panels(
    figure: Figure,
    panels: Sequence[Draw],
    footer: Sequence[str],
    *,
    add_axes: AddAxes | Sequence[AddAxes] = add_plain_axes,
    share_time: bool = False,
    lettered: bool = False,
) -> None:
    """Draw the panels top down, above a footer, and lay them out."""
    grid = figure.add_gridspec(len(panels), 1)
    adders = add_axes if isinstance(add_axes, Sequence) else [add_axes] * len(panels)
    axes = [add(figure, grid[row]) for row, add in enumerate(adders)]
    if share_time:
        for ax in axes[1:]:
            ax.sharex(axes[0])
    for index, (ax, draw) in enumerate(zip(axes, panels, strict=True)):
        draw(ax, index == 0)
        if lettered and len(panels) > 1:
            add_letter(ax, index)
    if share_time:
        for ax in axes[:-1]:
            ax.label_outer()
        figure.align_ylabels(axes)
    lay_out(figure, footer)


def lay_out(figure: Figure, footer: Sequence[str]) -> None:
    """Add the footer, and give the stacked Axes equal shares of what their labels leave.

    Matplotlib's constrained layout would measure everything twice, which is a fifth of a
    figure's time, and would not centre a map together with its colour bar.
    """
    pad = mpl.rcParams["figure.constrained_layout.w_pad"] * figure.dpi
    small_print = add_footer(figure, footer)
    left, below, right, above = np.array([_margins(ax) for ax in figure.axes]).T
    labels = (above + below + pad).sum() + pad
    # A legend of very many entries lengthens the page rather than crush its panel.
    lack = labels + small_print.get_window_extent().y1 - _MOST_FOR_LABELS * figure.bbox.height
    if lack > 0:
        figure.set_figheight(figure.get_figheight() + lack / figure.dpi)
    page_width, page_height = figure.bbox.size
    width = page_width - left.max() - right.max() - 2 * pad
    height = (page_height - small_print.get_window_extent().y1 - labels) / len(figure.axes)
    top = page_height
    for ax, over, under in zip(figure.axes, above, below, strict=True):
        top -= pad + over + height
        box = np.array([pad + left.max(), top, max(width, 1), max(height, 1)])
        ax.set_position(tuple(box / [page_width, page_height, page_width, page_height]))
        top -= under
        _keep_on_page(ax, pad, page_width - pad)


def _keep_on_page(ax: Axes, left: float, right: float) -> None:
    """Shift a title that is centred on its panel if it would pass the page's edge."""
    ax.apply_aspect()
    box = ax.title.get_window_extent()
    shift = max(left - box.x0, 0) + min(right - box.x1, 0)
    if ax.get_title() and shift:
        ax.title.set_x(0.5 + shift / ax.bbox.width)


def _margins(ax: Axes) -> tuple[float, float, float, float]:
    """How many pixels the labels take to the left, below, to the right and above."""
    whole = ax.get_tightbbox(for_layout_only=True) or ax.bbox
    return (
        ax.bbox.x0 - whole.x0,
        ax.bbox.y0 - whole.y0,
        whole.x1 - ax.bbox.x1,
        whole.y1 - ax.bbox.y1,
    )
