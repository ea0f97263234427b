"""A panel's place in a grid of small multiples.

A plot function draws into such a panel as into any other. But it takes its scales from the whole
table, and the parts that draw titles, legends and colour bars hand them to the grid instead.
"""

import contextlib
from collections import Counter

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from biscef_plots.errors import quietly
from biscef_plots.observations import Observations
from biscef_plots.plots.parts.scales import ColorKey
from biscef_plots.statistics.by_panel import InPanels
from biscef_plots.statistics.over_many_tables import Part, Result, Sum, Tables, each_table

PANEL_NAME = "panel name"  # the gid of its text


class GridPanel(Artist):
    """Marks an Axes as one of a grid. It draws nothing."""

    def __init__(self, whole: Observations | None, panels: int, index: int, columns: int) -> None:
        super().__init__()
        self.set(visible=False, in_layout=False)
        self.whole = whole  # unless the panels are of numbers that are already counted
        self.panels = panels
        self.is_first = index == 0
        self.is_left = index % columns == 0
        self.is_right = index % columns == columns - 1
        self.is_top = index < columns
        self.is_bottom = index + columns >= panels
        self.color_keys: list[ColorKey] = []
        self.legend_keys: list[Artist] = []
        self.remark = ""  # that stands under its name
        self.notes: list[str] = []  # how to read the panel
        self.tally: Counter[str] = Counter()  # such as {"above 1 rad": 3}


def grid_panel_of(ax: Axes | None) -> GridPanel | None:
    """The Axes' place in a grid, if it has one."""
    if ax is None:
        return None
    return next((each for each in ax.artists if isinstance(each, GridPanel)), None)


def whole_of(ax: Axes | None, obs: Observations) -> Observations:
    """The table that scales must suit: that of all panels, if the Axes is one of a grid."""
    cell = grid_panel_of(ax)
    if cell is None or cell.whole is None:
        return obs
    return cell.whole


def counted_for(
    ax: Axes | None, statistic: Sum[Part, Result], tables: Tables
) -> tuple[Result, Result]:
    """Return a statistic of these tables, and the result that the plot's scales must suit.

    Outside a grid the two are the same. In a grid, the second is that of all panels together.
    """
    panel = grid_panel_of(ax)
    if panel is None or panel.whole is None:
        result = statistic.over(tables)
        return result, result
    in_panels = InPanels(statistic, lambda _: [((0, ""), table) for table in each_table(tables)])
    # Every panel counts the whole table, and its warnings are needed only once.
    with contextlib.nullcontext() if panel.is_first else quietly():
        split = in_panels.over(panel.whole)
    ((_, result),) = split.panels
    return result, split.whole


def share_of(ax: Axes | None, count: int) -> float:
    """The usual part of the whole table's `count` records that one panel shows."""
    cell = grid_panel_of(ax)
    return count if cell is None else count / cell.panels
