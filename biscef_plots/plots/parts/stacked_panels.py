"""A figure of panels that each have their own scale: above one another, or dials in pairs."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from biscef_plots.base.markup import own_words
from biscef_plots.plots.parts.figure_and_footer import (
    AddAxes,
    add_plain_axes,
)
from biscef_plots.plots.parts.layout import Block, lay_out, place
from biscef_plots.plots.parts.polar import add_polar_axes
from biscef_plots.plots.parts.titles_and_legends import add_letter, set_title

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
    aspect: float | None = None,
) -> None:
    """Draw the panels from the top down, above a footer, and lay them out.

    Each function in `above` draws a low panel, such as a series, on top of the others. These are
    drawn last, when the period is known. With `aspect`, which is a panel's width over its height,
    the panels fill the page's width, and the page becomes as high as they need.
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
        set_title(axes[0], own_words(first.get_title()))
        first.title.set_text("")
    if lettered:
        for index, ax in enumerate(axes):
            add_letter(ax, index)
    if share_time:
        for ax in axes[:-1]:
            ax.label_outer()
    _pin_labels([ax for ax in axes if ax.name == "rectilinear"], aligned=share_time)
    block = Block([[ax] for ax in axes], weights, aspect)
    lay_out(figure, [block], footer(), keeps_size=aspect is None)


def pair_dials(
    figure: Figure, panels: Sequence[Draw], footer: Callable[[], Sequence[str]], *, lettered: bool
) -> None:
    """Draw round panels in rows of two under one title, in a figure as high as they need."""
    axes = [add_polar_axes(figure, 111) for _ in panels]
    side = 0.33 * figure.bbox.width
    for index, (ax, draw) in enumerate(zip(axes, panels, strict=True)):
        place(ax, 0, 0, side, side)
        draw(ax, index == 0)
        if lettered:
            add_letter(ax, index)
    # The first panel's title, and the notes below all panels, are written once.
    title = own_words(axes[0].get_title()).replace("\n", " ")
    lines = (own_words(ax.get_xlabel()).replace("\n", " ") for ax in axes)
    notes = dict.fromkeys(note for line in lines for note in line.split(", "))
    for ax in axes:
        ax.set(title="", xlabel="")
    rows = [axes[start : start + 2] for start in range(0, len(axes), 2)]
    block = Block(rows, [1] * len(rows), aspect=1)
    lay_out(figure, [block], [*filter(None, notes), *footer()], title)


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
