"""How a plot function knows that its Axes is part of a grid, a figure of many small panels.

A plot function draws into such a panel as into any other Axes. But it takes its scales from the
table of all panels. Its legend, colour bar and notes are not drawn; they are collected in the
`GridPanel`, and the grid draws them once.
"""

import contextlib
from collections import Counter

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from biscef_plots.data.defaults import Tables, each_table
from biscef_plots.data.observations import Observations
from biscef_plots.errors import quietly
from biscef_plots.plots.parts.scales import ColorKey
from biscef_plots.statistics.over_many_tables import InPanels, Part, Result, Sum

PANEL_NAME = "panel name"  # the gid of its text


class GridPanel(Artist):
    """Marks an Axes as a panel of a grid, and collects what the grid must draw for it.

    It draws nothing itself.
    """

    def __init__(self, whole: Observations | None, panels: int, index: int, columns: int) -> None:
        super().__init__()
        self.set(visible=False, in_layout=False)
        # The table of all panels; None if they show statistics that are already computed.
        self.whole = whole
        self.panels = panels
        self.is_first = index == 0
        self.is_left = index % columns == 0
        self.is_right = index % columns == columns - 1
        self.is_top = index < columns
        self.is_bottom = index + columns >= panels
        self.color_keys: list[ColorKey] = []
        self.legend_keys: list[Artist] = []
        self.remark = ""  # written under the panel's name
        self.notes: list[str] = []  # how to read the panel
        self.tally: Counter[str] = Counter()  # such as {"above 1 rad": 3}


def grid_panel_of(ax: Axes | None) -> GridPanel | None:
    """Return the Axes' `GridPanel`, or None if the Axes is not part of a grid."""
    if ax is None:
        return None
    return next((each for each in ax.artists if isinstance(each, GridPanel)), None)


def whole_of(ax: Axes | None, obs: Observations) -> Observations:
    """Return the table that a plot's scales must suit: the table of all panels in a grid, and else
    `obs`.
    """
    grid_panel = grid_panel_of(ax)
    if grid_panel is None or grid_panel.whole is None:
        return obs
    return grid_panel.whole


def counted_for(
    ax: Axes | None, statistic: Sum[Part, Result], tables: Tables
) -> tuple[Result, Result]:
    """Compute a statistic of these tables, and the result that the plot's scales must suit.

    In a grid that knows the records of all its panels, the second result is that of all panels
    together. Otherwise the two results are the same.
    """
    panel = grid_panel_of(ax)
    if panel is None or panel.whole is None:
        result = statistic.over(tables)
        return result, result
    in_panels = InPanels(statistic, lambda _: [((0, ""), table) for table in each_table(tables)])
    # Every panel computes the whole table's statistic, and its warnings are needed only once.
    with contextlib.nullcontext() if panel.is_first else quietly():
        split = in_panels.over(panel.whole)
    ((_, result),) = split.panels
    return result, split.whole


def share_of(ax: Axes | None, count: int) -> float:
    """Return about how many of `count` records one panel shows.

    Outside a grid, that is all of them.
    """
    grid_panel = grid_panel_of(ax)
    return count if grid_panel is None else count / grid_panel.panels
