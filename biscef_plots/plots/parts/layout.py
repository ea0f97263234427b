"""The one layout of a page, and the figure of panels that each have their own scale.

A page is a column of blocks, between a title and a footer. A block has rows of equally wide panels.
Matplotlib's constrained layout would measure everything twice, which takes a fifth of a figure's
time, and would not centre a map together with its colour bar.

Lengths are in pixels, unless a name says otherwise.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from biscef_plots.base.markup import markup, own_words
from biscef_plots.plots.parts.figure_and_footer import (
    AddAxes,
    add_footer,
    add_plain_axes,
)
from biscef_plots.plots.parts.plot_figure import PlotFigure
from biscef_plots.plots.parts.polar import add_polar_axes
from biscef_plots.plots.parts.scale_axes import BAR_GAP, BAR_WIDTH
from biscef_plots.plots.parts.style import font_size, label_font
from biscef_plots.plots.parts.titles_and_legends import add_letter, fitted, set_title

TALLEST_PAGE = 8.8  # inches: a journal's page, less a caption
LONGEST_BAR = 3.6  # inches
_LEAST_GAP_INCHES = 0.045
_MOST_FOR_LABELS = 0.52  # of the height of a page whose size is fixed


@dataclass(frozen=True)
class Block:
    """Rows of panels, and the label and the colour bars that they share."""

    rows: Sequence[Sequence[Axes]]
    inches: Sequence[float]  # each row's height; on a page of a fixed size, only their ratios count
    aspect: float | None = None  # a panel's width over its height, which then goes before `inches`
    y_label: Text | None = None
    bars: Sequence[Axes] = ()


@dataclass(frozen=True)
class Margins:
    """How far an Axes' labels reach beyond each of its sides."""

    left: float
    below: float
    right: float
    above: float


def margins_of(ax: Axes) -> Margins:
    """Measure an Axes' labels. A legend counts only in height, since it may span several panels."""
    legend = ax.get_legend()
    if legend:
        legend.set_in_layout(False)
    whole = ax.get_tightbbox(for_layout_only=True) or ax.bbox
    top = max(whole.y1, legend.get_window_extent().y1) if legend else whole.y1
    if legend:
        legend.set_in_layout(True)
    frame = ax.bbox
    return Margins(frame.x0 - whole.x0, frame.y0 - whole.y0, whole.x1 - frame.x1, top - frame.y1)


def place(ax: Axes, left: float, bottom: float, width: float, height: float) -> None:
    """Set an Axes' position in pixels."""
    page_width, page_height = ax.figure.bbox.size
    box = np.array([left, bottom, max(width, 1), max(height, 1)])
    ax.set_position(tuple(box / [page_width, page_height, page_width, page_height]))


def lay_out(
    figure: Figure,
    blocks: Sequence[Block],
    footer: Sequence[str],
    title: str | None = None,
    *,
    keeps_size: bool = False,
) -> None:
    """Write the footer and any title, and place the blocks between them.

    The page becomes as high as the panels need. With `keeps_size`, the panels share the height that
    the page has.
    """
    heading = None
    if title is not None:
        size = font_size("axes.titlesize")
        text = fitted(title, 0.96 * 72 * figure.get_figwidth(), size)
        heading = figure.suptitle(markup(text), size=size, va="top", **label_font())
    _Page(figure, blocks, heading, add_footer(figure, footer), keeps_size).arrange()


def lay_out_alone(figure: Figure, footer: Sequence[str]) -> None:
    """Give a figure's only Axes all the room that its labels and the footer leave."""
    lay_out(figure, [Block([figure.axes], [1])], footer, keeps_size=True)


class _Page:
    """Measures the labels, and places everything. It can do so again after a label has changed."""

    def __init__(
        self,
        figure: Figure,
        blocks: Sequence[Block],
        title: Text | None,
        footer: Text,
        keeps_size: bool,
    ) -> None:
        self._figure, self._blocks = figure, blocks
        self._title, self._footer = title, footer
        self._keeps_size = keeps_size
        self._inches = figure.get_figheight()
        pad = mpl.rcParams["figure.constrained_layout.w_pad"]
        self._gap = max(pad, _LEAST_GAP_INCHES) * figure.dpi
        self._margins: dict[Axes, Margins] = {}

    def arrange(self) -> None:
        figure, gap = self._figure, self._gap
        rows = [row for block in self._blocks for row in block.rows]
        self._margins = {ax: margins_of(ax) for row in rows for ax in row}
        # Across the page: the panels share the width that labels and colour bars do not need.
        left = gap + max(map(self._left_margin, self._blocks))
        beside = [self._right_margin(each) + sum(self._bar_widths(each)) for each in self._blocks]
        right = figure.bbox.width - gap - max(beside)
        columns = [self._columns(block, left, right) for block in self._blocks]
        # Down the page: the labels need their height, and the panels get theirs.
        head, foot = self._room_for(self._title), gap + self._room_for(self._footer)
        labels = head + foot + sum(self._over(row) + self._under(row) for row in rows)
        heights = self._heights([width for _, width in columns], labels)
        page = labels + sum(map(sum, heights))
        if abs(page - figure.bbox.height) > 0.5:
            figure.set_figheight(page / figure.dpi)
        self._footer.set_y(gap / page)
        if self._title:
            self._title.set_y(1 - gap / page)
        y = page - head
        for block, (lefts, width), own in zip(self._blocks, columns, heights, strict=True):
            top = y - self._over(block.rows[0])
            for row, height in zip(block.rows, own, strict=True):
                y -= self._over(row) + height
                for ax, x in zip(row, lefts, strict=False):
                    place(ax, x, y, width, height)
                    self._keep_title_on_page(ax)
                y -= self._under(row)
            self._place_beside(block, right, y + self._under(block.rows[-1]), top)
        if isinstance(figure, PlotFigure):
            figure.keep_arranged(self.arrange)

    def _heights(self, widths: Sequence[float], labels: float) -> list[list[float]]:
        """Return the height of each row of each block."""
        dpi = self._figure.dpi
        if self._keeps_size:
            # A legend of very many entries lengthens the page rather than crush its panel.
            page = self._inches * dpi
            room = max(page - labels, (1 - _MOST_FOR_LABELS) * page)
            dpi = room / sum(sum(block.inches) for block in self._blocks)
        return [
            [width / block.aspect if block.aspect else inches * dpi for inches in block.inches]
            for block, width in zip(self._blocks, widths, strict=True)
        ]

    def _place_beside(self, block: Block, right: float, bottom: float, top: float) -> None:
        """Place a block's label and colour bars, at the middle of its height."""
        page_width, page_height = self._figure.bbox.size
        middle = (bottom + top) / 2
        if block.y_label:
            block.y_label.set_position((self._gap / page_width, middle / page_height))
        length = min(top - bottom, LONGEST_BAR * self._figure.dpi)
        x = right + self._right_margin(block) + self._points(BAR_GAP)
        for bar, room in zip(block.bars, self._bar_widths(block), strict=True):
            place(bar, x, middle - length / 2, self._points(BAR_WIDTH), length)
            x += room

    def _points(self, points: float) -> float:
        return points * self._figure.dpi / 72

    def _room_for(self, text: Text | None) -> float:
        if text is None or not text.get_text():
            return 0
        return self._gap + float(text.get_window_extent().height)

    def _over(self, row: Sequence[Axes]) -> float:
        return self._gap + max(self._margins[ax].above for ax in row)

    def _under(self, row: Sequence[Axes]) -> float:
        return max(self._margins[ax].below for ax in row)

    def _left_margin(self, block: Block) -> float:
        margin = max(self._margins[row[0]].left for row in block.rows)
        if block.y_label and block.y_label.get_text():
            margin += block.y_label.get_window_extent().width + self._gap
        return margin

    def _right_margin(self, block: Block) -> float:
        full_rows = [row for row in block.rows if len(row) == len(block.rows[0])]
        return max(self._margins[row[-1]].right for row in full_rows)

    def _bar_widths(self, block: Block) -> list[float]:
        return [self._points(BAR_GAP + BAR_WIDTH) + margins_of(bar).right for bar in block.bars]

    def _columns(self, block: Block, left: float, right: float) -> tuple[list[float], float]:
        """Return each column's left edge, and the width that all columns have."""
        pairs = [pair for row in block.rows for pair in itertools.pairwise(row)]
        labels = [self._margins[one].right + self._margins[other].left for one, other in pairs]
        between = self._gap + max(labels, default=0)
        count = len(block.rows[0])
        width = (right - left - (count - 1) * between) / count
        return [left + n * (width + between) for n in range(count)], width

    def _keep_title_on_page(self, ax: Axes) -> None:
        """Shift a title that is centred on its panel if it would pass the page's edge."""
        if not ax.get_title():
            return
        ax.apply_aspect()
        ax.title.set_x(0.5)
        box = ax.title.get_window_extent()
        shift = max(self._gap - box.x0, 0) + min(self._figure.bbox.width - self._gap - box.x1, 0)
        ax.title.set_x(0.5 + shift / ax.bbox.width)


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
