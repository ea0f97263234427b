"""The one layout of a page, for stacks, grids and dials.

A page is a column of blocks, between a title and a footer. A block has rows of equally wide panels.
Matplotlib's constrained layout would measure everything twice, which takes a fifth of a figure's
time, and would not centre a map together with its colour bar.

Lengths are in pixels, unless a name says otherwise.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from biscef_plots.base.markup import markup
from biscef_plots.plots.parts.figure_and_footer import add_footer
from biscef_plots.plots.parts.plot_figure import PlotFigure
from biscef_plots.plots.parts.scale_axes import BAR_GAP, BAR_WIDTH
from biscef_plots.plots.parts.style import font_size, label_font
from biscef_plots.plots.parts.titles_and_legends import fitted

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
