"""Placing the panels of small multiples on the page.

Lengths are in pixels, unless a name says otherwise.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from biscef_plots.plots.parts.figure_and_footer import add_footer
from biscef_plots.plots.parts.scale_axes import BAR_GAP, BAR_WIDTH
from biscef_plots.plots.parts.stacked_panels import margins_of, page_pad, place
from biscef_plots.plots.parts.style import font_size, plain_font
from biscef_plots.plots.parts.titles_and_legends import fitted

TALLEST_PAGE = 8.8  # inches: a journal's page, less a caption
LONGEST_BAR = 3.6  # inches
_LEAST_GAP_INCHES = 0.045


@dataclass(frozen=True)
class Row:
    """A row of panels, and its height in inches. Panels with a fixed aspect ignore that height."""

    axes: list[Axes]
    inches: float


@dataclass(frozen=True)
class Words:
    """The texts that are written once for all panels."""

    title: str
    y_label: str
    footer: Sequence[str]


class GridLayout:
    """Measures the panels' labels, places the panels, and makes the page as high as they need."""

    def __init__(self, figure: Figure, rows: list[Row], series: int, aspect: float | None) -> None:
        self._figure = figure
        self._rows = rows
        self._series = series  # the number of rows above the grid that show series, such as Kp
        self._aspect = aspect
        self._gap = max(page_pad(figure), _LEAST_GAP_INCHES * figure.dpi)
        self._margins = {ax: _margins_without_legend(ax) for row in rows for ax in row.axes}

    def lay_out(self, words: Words, bars: list[Axes], below: Sequence[Row] = ()) -> None:
        """Write the words, and place everything. The panels `below` are as wide as the grid."""
        figure, gap = self._figure, self._gap
        title = self._add_title(words.title)
        small_print = add_footer(figure, words.footer)
        y_label = self._add_y_label(words.y_label)
        # Across the page: the panels share the width that labels and colour bars do not need.
        margins_below = [margins_of(row.axes[0]) for row in below]
        left = gap + max([self._left_margin(y_label), *(each[0] for each in margins_below)])
        bar_widths = [self._points(BAR_GAP + BAR_WIDTH) + margins_of(bar)[2] for bar in bars]
        beside = [sum(bar_widths) + self._right_margin(), *(each[2] for each in margins_below)]
        right = figure.bbox.width - gap - max(beside)
        lefts, width = self._columns(left, right)
        # Down the page: add up everything's height, and make the figure that high.
        heights = [self._height(row, width) for row in self._rows]

        overs = [gap + self._over(row) for row in self._rows]
        unders = [max(self._margins[ax][1] for ax in row.axes) for row in self._rows]
        head = gap + _height_of(title) if words.title else 0
        foot = 2 * gap + _height_of(small_print) if words.footer else gap
        places_below = []
        for row, (_, under_it, _, over_it) in zip(below[::-1], margins_below[::-1], strict=True):
            places_below.append((row.axes[0], foot + under_it, row.inches * figure.dpi))
            foot += under_it + row.inches * figure.dpi + over_it + 2 * gap
        page = head + sum(overs) + sum(heights) + sum(unders) + foot
        figure.set_figheight(page / figure.dpi)
        title.set(y=1 - gap / page, va="top")
        small_print.set_y(gap / page)
        for ax, bottom, height in places_below:
            place(ax, left, bottom, right - left, height)

        # Place the rows from the top down, and then the colour bars beside them.
        bottoms = []
        y = page - head
        for row, over, height, under in zip(self._rows, overs, heights, unders, strict=True):
            y -= over + height
            for ax, x in zip(row.axes, lefts, strict=False):
                place(ax, x, y, width, height)
            bottoms.append(y)
            y -= under
        top = bottoms[self._series] + heights[self._series]
        y_label.set(x=gap / figure.bbox.width, y=(top + bottoms[-1]) / 2 / page)
        x = right + self._right_margin()
        for bar, room in zip(bars, bar_widths, strict=True):
            self._place_bar(bar, x, bottoms[-1], top)
            x += room
        figure.align_ylabels([row.axes[0] for row in self._rows[: self._series]])

    def _place_bar(self, bar: Axes, left: float, bottom: float, top: float) -> None:
        length = min(top - bottom, LONGEST_BAR * self._figure.dpi)
        low = (bottom + top - length) / 2
        place(bar, left + self._points(BAR_GAP), low, self._points(BAR_WIDTH), length)

    def _points(self, points: float) -> float:
        return points * self._figure.dpi / 72

    def _add_title(self, title: str) -> Text:
        size = font_size("axes.titlesize")
        text = fitted(title, 0.96 * 72 * self._figure.get_figwidth(), size)
        return self._figure.suptitle(text, size=size, **plain_font())

    def _add_y_label(self, label: str) -> Text:
        size = font_size("axes.labelsize")
        inches = sum(row.inches for row in self._rows[self._series :])
        text = fitted(label, 72 * inches, size)
        return self._figure.supylabel(text, size=size, ma="center", **plain_font())

    def _left_margin(self, y_label: Text) -> float:
        margins = [self._margins[row.axes[0]][0] for row in self._rows]
        of_grid = max(margins[self._series :])
        if y_label.get_text():
            of_grid += y_label.get_window_extent().width + self._gap
        return max([of_grid, *margins])

    def _right_margin(self) -> float:
        return max(self._margins[row.axes[-1]][2] for row in self._rows if self._is_full(row))

    def _is_full(self, row: Row) -> bool:
        return len(row.axes) == len(self._rows[self._series].axes)

    def _columns(self, left: float, right: float) -> tuple[list[float], float]:
        """Return each column's left edge, and the width that all columns have."""
        between = 0.0
        for row in self._rows:
            for one, other in itertools.pairwise(row.axes):
                between = max(between, self._margins[one][2] + self._margins[other][0])
        between += self._gap
        count = len(self._rows[self._series].axes)
        width = (right - left - (count - 1) * between) / count
        return [left + n * (width + between) for n in range(count)], width

    def _height(self, row: Row, width: float) -> float:
        return width / self._aspect if self._aspect else row.inches * self._figure.dpi

    def _over(self, row: Row) -> float:
        """Return the room that a row needs above it, for its labels and for any legend."""
        rooms = [self._margins[ax][3] for ax in row.axes]
        for ax in row.axes:
            if legend := ax.get_legend():
                rooms.append(legend.get_window_extent().y1 - ax.bbox.y1)
        return max(rooms)


def _margins_without_legend(ax: Axes) -> tuple[float, float, float, float]:
    """Return the margins of an Axes without its legend, which may be as wide as the whole grid."""
    if legend := ax.get_legend():
        legend.set_in_layout(False)
    return margins_of(ax)


def _height_of(text: Text) -> float:
    return float(text.get_window_extent().height)
