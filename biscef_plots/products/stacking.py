"""Panels stacked in one figure."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.plots.page import AddAxes, add_footer, add_plain_axes
from biscef_plots.plots.panel import add_letter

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
    """Draw the panels top down, above a footer."""
    grid = figure.add_gridspec(len(panels), 1)
    adders = add_axes if isinstance(add_axes, Sequence) else [add_axes] * len(panels)
    axes = [add(figure, grid[row]) for row, add in enumerate(adders)]
    for ax in axes[1:] if share_time else ():
        ax.sharex(axes[0])
    for index, (ax, draw) in enumerate(zip(axes, panels, strict=True)):
        draw(ax, index == 0)
        if lettered and len(panels) > 1:
            add_letter(ax, index)
    if share_time:
        for ax in axes[:-1]:
            ax.label_outer()
        figure.align_ylabels(axes)
    add_footer(figure, footer)
