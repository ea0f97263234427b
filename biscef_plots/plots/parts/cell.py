"""A panel's place in a grid of small multiples.

A plot function draws into such a panel as into any other. But it takes its scales from the whole
table, and the parts that draw titles, legends and colour bars hand them to the grid instead.
"""

from collections import Counter

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from biscef_plots.observations import Observations
from biscef_plots.plots.parts.scales import ColorKey

PANEL_NAME = "panel name"  # the gid of its text


class Cell(Artist):
    """Marks an Axes as one of a grid. It draws nothing."""

    def __init__(self, whole: Observations, panels: int, index: int, columns: int) -> None:
        super().__init__()
        self.set(visible=False, in_layout=False)
        self.whole = whole
        self.panels = panels
        self.is_first = index == 0
        self.is_left = index % columns == 0
        self.is_right = index % columns == columns - 1
        self.is_top = index < columns
        self.is_bottom = index + columns >= panels
        self.color_keys: list[ColorKey] = []
        self.legend_keys: list[Artist] = []
        self.notes: list[str] = []  # how to read the panel
        self.tally: Counter[str] = Counter()  # such as {"above 1 rad": 3}


def cell_of(ax: Axes | None) -> Cell | None:
    """The Axes' place in a grid, if it has one."""
    if ax is None:
        return None
    return next((each for each in ax.artists if isinstance(each, Cell)), None)


def whole_of(ax: Axes | None, obs: Observations) -> Observations:
    """The table that scales must suit: that of all panels, if the Axes is one of a grid."""
    cell = cell_of(ax)
    return obs if cell is None else cell.whole


def share_of(ax: Axes | None, count: int) -> float:
    """The usual part of the whole table's `count` records that one panel shows."""
    cell = cell_of(ax)
    return count if cell is None else count / cell.panels
