"""The Axes of small multiples, and what their panels share: limits, labels, the legend and colour
bars.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text

from biscef_plots.base.arrays import Floats
from biscef_plots.base.markup import markup, own_words, printable
from biscef_plots.data.observations import Observations
from biscef_plots.plots.parts.figure_and_footer import AddAxes, add_plain_axes
from biscef_plots.plots.parts.layout import (
    LONGEST_BAR,
    TALLEST_PAGE,
    Block,
    lay_out,
    margins_of,
    place,
)
from biscef_plots.plots.parts.multiples_panel import PANEL_NAME, GridPanel, grid_panel_of
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.parts.scale_axes import fill_colorbar
from biscef_plots.plots.parts.scales import ColorKey
from biscef_plots.plots.parts.style import (
    HALO,
    INK,
    font_size,
    label_font,
    plain_font,
    small_size,
    text_width,
)
from biscef_plots.plots.parts.titles_and_legends import (
    LETTER,
    add_legend,
    add_letter,
    counted_notes,
    fitted,
    letter_for,
    width_of,
)

_PANEL_HEIGHTS = (0.45, 1.7)  # inches, for panels of no fixed shape
_SERIES_INCHES = 0.6


class Grid:
    """The Axes of a grid of small panels, and of any wide panels of time series above the grid.

    Draw into `axes` and `above`, and then call `finish_grids`.

    Args:
        figure: The empty figure.
        whole: The records of all panels together, which the panels' shared scales must suit.
        shape: The kind and the proportions of each panel's Axes.
        count: The number of panels in the grid.
        columns: The number of panels side by side.
        series: The number of wide panels above the grid, for series such as Kp.
        grids: The number of such grids that share the page's height.
    """

    def __init__(
        self,
        figure: Figure,
        whole: Observations | None,
        shape: Shape,
        count: int,
        columns: int,
        series: int,
        grids: int = 1,
    ) -> None:
        self._figure = figure
        self._shape = shape
        self._columns = columns
        self._rows = math.ceil(count / columns)
        self._height = self._first_guess(series, self._rows * grids)
        self.above = [self._add(add_plain_axes, _SERIES_INCHES) for _ in range(series)]
        self.axes = [self._add(shape.add_axes, self._height) for _ in range(count)]
        self._panels = [GridPanel(whole, count, index, columns) for index in range(count)]
        for ax, grid_panel in zip(self.axes, self._panels, strict=True):
            ax.add_artist(grid_panel)
        self.below: list[Axes] = []
        self._inches_below: list[float] = []

    def add_below(self, inches: float) -> Axes:
        """Add and return Axes of this height below the grid, as wide as the grid."""
        ax = add_plain_axes(self._figure, 111)
        dpi = self._figure.dpi
        place(ax, 0, 0, self._columns * self._width * dpi, inches * dpi)
        self.below.append(ax)
        self._inches_below.append(inches)
        return ax

    def _first_guess(self, series: int, rows: int) -> float:
        """Give the figure about its final height, and return a panel's height in inches."""
        figure = self._figure
        figure.set_layout_engine("none")
        # About 1.1 inches of the width, and of the height, go to labels, the title and the footer.
        self._width = (figure.get_figwidth() - 1.1) / self._columns
        if self._shape.aspect:
            height = self._width / self._shape.aspect
        else:
            room = TALLEST_PAGE - 1.1 - series * (_SERIES_INCHES + 0.1)
            lowest, highest = _PANEL_HEIGHTS
            height = float(np.clip(room / rows - 0.1, lowest, min(highest, self._width)))
            least = self._shape.least_height
            height = max(height, least if self._shape.has_own_rows else min(least, self._width))
        figure.set_figheight(rows * height + series * _SERIES_INCHES + 1.1)
        return height

    def _add(self, add_axes: AddAxes, height: float) -> Axes:
        """Add Axes of about their final size, since plots choose ticks and dots by that size."""
        ax = add_axes(self._figure, 111)
        place(ax, 0, 0, self._width * self._figure.dpi, height * self._figure.dpi)
        return ax

    def notes(self) -> list[str]:
        """Return what the panels have to say in the footer."""
        tally = sum((grid_panel.tally for grid_panel in self._panels), Counter[str]())
        notes = dict.fromkeys(note for grid_panel in self._panels for note in grid_panel.notes)
        return [*counted_notes(tally), *notes]

    def blocks(self, *, in_turn: bool) -> list[Block]:
        """Give the panels shared scales, colour bars and outer labels, and return them as blocks.

        `in_turn` says that the panels follow each other in time, each on its own time axis.
        """
        y_label = None
        if self._shape.aspect is None:
            shares_x = not (in_turn and self._shape.against_time)
            y_label = self._add_y_label(self._keep_outer_labels(shares_x))
        self._add_legend()
        bars = [self._add_colorbar(keys) for keys in self._color_keys()]
        starts = range(0, len(self.axes), self._columns)
        rows = [self.axes[start : start + self._columns] for start in starts]
        self._figure.align_ylabels(self.above)
        blocks = [
            Block([[ax] for ax in self.above], [_SERIES_INCHES] * len(self.above)),
            Block(rows, [self._height] * len(rows), self._shape.aspect, y_label, bars),
            Block([[ax] for ax in self.below], self._inches_below),
        ]
        return [block for block in blocks if block.rows]

    def _add_y_label(self, label: str) -> Text:
        """Write the label of all panels. That of the first grid is the figure's `supylabel`."""
        size = font_size("axes.labelsize")
        text = markup(fitted(label, 72 * self._rows * self._height, size))
        if self._figure.get_supylabel():
            words = self._figure.text(0, 0.5, text, rotation="vertical", va="center")
        else:
            words = self._figure.supylabel(text)
        words.set(size=size, ma="center", **label_font())
        return words

    def _keep_outer_labels(self, shares_x: bool) -> str:
        """Give the panels common limits, and remove the inner labels.

        Return the y label, which is written once.
        """
        with_data = [ax for ax in self.axes if ax.has_data()] or self.axes
        x_label = _label_for_all(ax.get_xlabel() for ax in with_data)
        y_label = _label_for_all(own_words(ax.get_ylabel()) for ax in with_data)
        x_limits = [limit for ax in with_data for limit in ax.get_xlim()]
        y_limits = [limit for ax in with_data for limit in ax.get_ylim()]
        for ax, grid_panel in zip(self.axes, self._panels, strict=True):
            ax.set_ylabel("")
            if not self._shape.has_own_rows:
                ax.set_ylim(min(y_limits), max(y_limits))
                ax.tick_params(axis="y", labelleft=grid_panel.is_left)
            if shares_x:
                ax.set_xlim(min(x_limits), max(x_limits))
                ax.tick_params(axis="x", labelbottom=grid_panel.is_bottom)
                ax.xaxis.label.set_text(x_label)
            if not grid_panel.is_bottom:
                ax.set_xlabel("")
        for ax in self.above:
            ax.tick_params(axis="x", labelbottom=False)
            ax.set_xlabel("")
        return y_label

    def _add_legend(self) -> None:
        keys: dict[str, Artist] = {}
        for grid_panel in self._panels:
            for key in grid_panel.legend_keys:
                keys.setdefault(str(key.get_label()), key)
        if keys:
            top_right = self.axes[min(self._columns, len(self.axes)) - 1]
            add_legend(top_right, list(keys.values()), 0.9 * 72 * self._width * self._columns)

    def _color_keys(self) -> list[list[ColorKey]]:
        """Return a list for each colour bar of the figure, which holds what each panel wants that
        bar to show.
        """
        most = max(len(grid_panel.color_keys) for grid_panel in self._panels)
        return [
            [
                grid_panel.color_keys[n]
                for grid_panel in self._panels
                if len(grid_panel.color_keys) > n
            ]
            for n in range(most)
        ]

    def _add_colorbar(self, keys: list[ColorKey]) -> Axes:
        """Add one colour bar whose scale covers those of all panels, and bring every panel to that
        scale.
        """
        values = [np.ma.compressed(np.ma.masked_invalid(_values_of(key))) for key in keys]
        filled = [key for key, own in zip(keys, values, strict=True) if len(own)]
        scales = [key.scale for key in filled or keys[:1]]
        widest = max(scales, key=lambda scale: scale.high)
        scale = replace(widest, low=min(each.low for each in scales))
        scale = scale.with_arrows_for(np.concatenate(values))
        norm = scale.colors["norm"]
        for key in keys:
            key.mappable.set_norm(norm)
        bar = self._figure.add_axes((0, 0, 0.02, 0.5))
        inches = min(self._rows * self._height, LONGEST_BAR)
        label = _label_for_all(key.label for key in filled or keys)
        fill_colorbar(bar, replace(keys[0], scale=scale, label=label), 72 * inches)
        return bar


def finish_grids(
    figure: Figure,
    grids: Sequence[Grid],
    title: str,
    footer: Sequence[str],
    *,
    in_turn: bool,
    lettered: bool,
) -> None:
    """Letter the panels of these grids, and lay the grids out above one another.

    `in_turn` says that each grid's panels follow each other in time.
    """
    blocks = [block for grid in grids for block in grid.blocks(in_turn=in_turn)]
    panels = [ax for block in blocks for row in block.rows for ax in row]
    for index, ax in enumerate(panels if lettered else ()):
        if names := [text for text in ax.texts if text.get_gid() == PANEL_NAME]:
            _add_letter_before(names[0], index)
        else:
            add_letter(ax, index)
    lay_out(figure, blocks, footer, title)


def _add_letter_before(name: Text, index: int) -> None:
    """Write a panel's letter in its corner, and move its name aside if that stands there."""
    assert isinstance(name, Annotation)
    assert isinstance(name.axes, Axes)
    is_in_corner = name.get_horizontalalignment() == "left"
    x, y = name.get_position() if is_in_corner else (0, -small_size())
    text = letter_for(index)
    letter = name.axes.annotate(text, (0, 1), (x, y), "axes fraction", "offset points")
    letter.update_from(name)
    letter.set(ha="left", zorder=name.zorder, in_layout=False, gid=LETTER)
    if is_in_corner:
        name.set_position((x + 1.2 * text_width(f"{text} ", small_size()), y))


def _label_for_all(labels: Iterable[str]) -> str:
    """Merge labels that differ only in their signal into one, such as "σᵩ, L2C/E5a (rad)"."""
    words = [label.split(" ") for label in dict.fromkeys(labels)]
    if len(words) == 1:
        return " ".join(words[0])
    start = _shared_start(words)
    rests = [each[len(start) :] for each in words]
    end = _shared_start([rest[::-1] for rest in rests])[::-1]
    signals = [" ".join(rest[: len(rest) - len(end)]) for rest in rests]
    names = [name for signal in signals for name in signal.rstrip(",").split("/") if name]
    middle = "/".join(dict.fromkeys(names))
    if all(signal.endswith(",") for signal in signals):
        middle += ","
    return " ".join([*start, middle, *end])


def _shared_start(labels: list[list[str]]) -> list[str]:
    shared = itertools.takewhile(lambda words: len(set(words)) == 1, zip(*labels, strict=False))
    return [words[0] for words in shared]


def _values_of(key: ColorKey) -> Floats:
    values = key.mappable.get_array()
    return np.empty(0) if values is None else values


def add_name(ax: Axes, name: str) -> None:
    """Write a panel's name into its top left corner. A long name goes above a round panel."""
    lines = [printable(name)]
    if (grid_panel := grid_panel_of(ax)) and grid_panel.remark:
        lines.append(grid_panel.remark)
    label = ax.annotate("\n".join(lines), (0, 1), (3, -3), "axes fraction", "offset points")
    label.set(size=small_size(), weight="bold", zorder=7, in_layout=False, **plain_font())
    label.set(va="top", color=INK, path_effects=HALO, gid=PANEL_NAME)
    if ax.name != "polar":
        return
    fits_in_corner = len(lines) == 1 and text_width(f"(a) {name}", small_size()) <= 0.45 * width_of(
        ax
    )
    label.set(va="bottom", position=(0, 0))  # above the corner, where it is clear of the circle
    if not fits_in_corner:
        above_that_label = margins_of(ax).above * 72 / ax.figure.dpi + 2
        label.xy = (0.5, 1)
        label.set(ha="center", position=(0, above_that_label), in_layout=True)
