"""Small multiples: a grid of panels, with one plot for each receiver, satellite or period.

A window is the period that one panel shows.
"""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.base.choices import PanelsBy
from biscef_plots.base.markup import chosen_title, markup
from biscef_plots.data.captions import (
    Caption,
    caption_of,
    footer_of_counts,
    in_utc,
    shared_title,
    title_against,
)
from biscef_plots.data.defaults import Viewing, check_is_no_path, variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.errors import OptionError
from biscef_plots.physics.times import Duration
from biscef_plots.plots.parts.figure_and_footer import new_figure
from biscef_plots.plots.parts.multiples_grid import Grid, add_name, finish_grids
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Shape, among, traits_of
from biscef_plots.plots.parts.titles_and_legends import has_local_time
from biscef_plots.statistics.over_many_tables import check_panels, parts_of
from biscef_plots.statistics.rows_and_ranges import located, span_of

Part = TypeVar("Part")

_MOST_IN_A_COLUMN = 12


def plot_panels(
    plot: Callable[..., Axes],
    obs: Observations,
    variable: str | None = None,
    *,
    by: PanelsBy = "receiver",
    step: Duration | None = None,
    columns: int | None = None,
    width: float | None = None,
    letters: bool = True,
    notes: bool = True,
    title: str | None = None,
    **options: object,
) -> Figure:
    """Draw one plot for each part of a table, all on one scale and in one view.

    Args:
        plot: A plot function of records, such as `plot_map`. To give it an option that this
            function has too, use `functools.partial(plot_occurrence, by="magnetic")`.
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        by: A panel for each "receiver", from north to south, "satellite", "constellation" or
            window of "time".
        step: The length of those windows; by default a round one that gives at most six.
        columns: The number of panels side by side.
        width: The figure's width in inches; by default matplotlib's. The height follows.
        letters: Whether to letter the panels (a), (b) and so on.
        notes: Whether to write the footer.
        title: Your own title, or "" for none.
        **options: Further options of the plot function, such as `limits`.

    Returns:
        The Figure.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If there would be too many panels, or if `plot` does not plot records.

    Examples:
        >>> obs = bp.read("demo/data")
        >>> figure = bp.plot_panels(bp.plot_timeseries, obs, "Phi60s1", by="receiver")
    """
    while isinstance(plot, functools.partial):
        options = plot.keywords | options
        plot = plot.func
    check_is_no_path(obs)
    if not isinstance(obs, Observations) or "ax" not in inspect.signature(plot).parameters:
        raise OptionError("panels need a table of records, and a plot function that takes `ax`")
    traits = traits_of(plot)
    variable = variable_for(obs, variable)
    viewing = Viewing(
        traits.view(variable, options), **among(options, "keep_noise", "min_elevation")
    )
    obs = viewing.table(obs, variable)
    against = [str(options["against"])] if traits.is_joint and "against" in options else []
    multiples = multiples_of(obs, variable, [*traits.needs, *against], Panels(by, step, columns))
    if against and title is None:
        shown = np.isfinite(obs[variable]) & np.isfinite(obs[against[0]])
        title = markup(title_against([multiples.caption], caption_of(obs, against[0], shown)))
    options = dict(traits.shared([part for _, part in multiples.parts], options))
    with new_figure(None if width is None else (width, width), Origin.of(obs)) as figure:
        draw = functools.partial(plot, variable=variable, title="", **options)
        shape = traits.shape(obs, variable, options)
        grid = multiples.draw(figure, shape, lambda part, ax: draw(part, ax=ax))
        heading = chosen_title(title, usual_title([multiples], [grid]))
        footer = footer_of_grids([multiples], [grid]) if notes else []
        lettered = letters and len(grid.axes) > 1
        finish_grids(figure, [grid], heading, footer, in_turn=by == "time", lettered=lettered)
    return figure


@dataclass(frozen=True)
class Panels:
    """How a table is to be cut into panels."""

    by: PanelsBy
    step: Duration | None = None
    columns: int | None = None

    def __post_init__(self) -> None:
        check_panels(self.by, self.step)
        if self.columns is not None and self.columns < 1:
            raise OptionError(f"there must be at least one column, not {self.columns}")


@dataclass(frozen=True)
class Multiples(Generic[Part]):
    """The contents of a grid: a name and a part for each panel.

    A part is a table, or a statistic that is already counted.
    """

    parts: list[tuple[str, Part]]
    panels: Panels
    caption: Caption
    whole: Observations | None = None  # all panels' records, if the parts are tables

    def draw(
        self,
        figure: Figure,
        shape: Shape,
        draw: Callable[[Part, Axes], object],
        above: Sequence[Callable[[Axes], object]] = (),
        grids: int = 1,
    ) -> Grid:
        """Draw the panels into a figure that will hold this many grids, and set its height."""
        count = len(self.parts)
        usual = 1 if above and grids > 1 else _usual_columns(count, shape, figure, grids)
        columns = min(self.panels.columns or usual, count)
        if above and (columns > 1 or self.panels.by == "time"):
            raise OptionError("series can stand above one column of panels that share their time")
        grid = Grid(figure, self.whole, shape, count, columns, len(above), grids)
        if shape.against_time and self.panels.by != "time":
            for ax in [*grid.axes[1:], *grid.above]:
                ax.sharex(grid.axes[0])
        for ax, (name, part) in zip(grid.axes, self.parts, strict=True):
            draw(part, ax)
            add_name(ax, name)
        for ax, draw_above in zip(grid.above, above, strict=True):
            draw_above(ax)
        return grid


def usual_title(multiples: Sequence[Multiples[Part]], grids: Sequence[Grid]) -> str:
    """Return the one title of these grids."""
    title = shared_title([each.caption for each in multiples])
    return in_utc(title) if any(map(has_local_time, grids[0].axes)) else title


def footer_of_grids(
    multiples: Sequence[Multiples[Part]], grids: Sequence[Grid], *further: str
) -> list[str]:
    """Return the parts of the one footer that these grids share."""
    notes = [*further, *dict.fromkeys(note for grid in grids for note in grid.notes())]
    if multiples[0].panels.by == "time" and any(map(has_local_time, grids[0].axes)):
        notes.append("the panels are named in UTC")
    return footer_of_counts([each.caption for each in multiples], *notes)


def multiples_of(
    obs: Observations, variable: str, needs: Sequence[str], panels: Panels
) -> Multiples[Observations]:
    """Cut a table into panels. A panel needs a measurement that also has the columns `needs`."""
    if "Latitude" in needs:
        obs = located(obs, variable)
    shown = np.logical_and.reduce([np.isfinite(obs[name]) for name in (variable, *needs)])
    parts = parts_of(obs, shown, panels.by, panels.step) or [("", obs)]
    caption = caption_of(obs, variable, shown)
    if panels.by == "time" and shown.any():
        caption = replace(caption, span=(span_of(parts[0][1])[0], span_of(parts[-1][1])[1]))
    return Multiples(parts, panels, caption, obs)


def _usual_columns(count: int, shape: Shape, figure: Figure, grids: int) -> int:
    if shape.against_time:
        return math.ceil(count * grids / _MOST_IN_A_COLUMN)
    if figure.get_figwidth() < 4:  # one column of a journal
        return 1 if count <= 2 else 2
    if count == 4:
        return 2
    return max(3, math.ceil(math.sqrt(count)))
