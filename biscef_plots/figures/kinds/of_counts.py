"""The kinds of figure that draw counts: keogram, heatmap, exceedance and joint."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import Aggregate, ExceedanceBy, KeogramOver
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.captions import joined_words
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import lookup
from biscef_plots.errors import OptionError, quietly
from biscef_plots.figures.kinds.counted import CountedFigure, Panel
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.plots.exceedance import draw_exceedance
from biscef_plots.plots.heatmap import draw_heatmap
from biscef_plots.plots.joint import JOINT_SHAPE, draw_joint, joint_title
from biscef_plots.plots.keogram import BANDS, KeogramLook, cell_of, draw_keogram
from biscef_plots.plots.panels import Panels
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.parts.scales import axis_scale
from biscef_plots.plots.parts.shared_axes import CurveLook
from biscef_plots.statistics.bin_counts import Tally, steps_for
from biscef_plots.statistics.exceedances import Exceedance, ExceedanceCount
from biscef_plots.statistics.joints import Joint, JointCount, pairs_of
from biscef_plots.statistics.rows_and_ranges import measured
from biscef_plots.statistics.time_grids import Heatmap, HeatmapCount, Keogram, KeogramCount


def draw_keograms(
    job: FigureJob,
    *,
    variables: Sequence[str],
    limits: PerVariable[Limits],
    over: KeogramOver,
    local_time: bool,
    aggregate: Aggregate = "mean",
    step: np.timedelta64 | None = None,
    oval: Oval | None = None,
    panels: Panels | None = None,
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw a keogram for each variable, or for each part of the records."""
    look = KeogramLook(over, local_time, oval, cmap=cmap)
    is_shared = panels is not None and panels.by != "time"
    counts = [
        KeogramCount(name, BANDS[over][0], aggregate, step, bool(oval), is_shared)
        for name in variables
    ]
    drawn: list[Axes] = []

    def draw(panel: Panel[Keogram], ax: Axes) -> None:
        own_limits = limits.of(panel.result.caption.variable.name)
        own = replace(look, limits=own_limits, legend=bool(panels) or not drawn)
        draw_keogram(ax, panel.result, panel.whole, own, panel.title)
        drawn.append(ax)

    def notes_of(results: Sequence[Keogram]) -> list[str]:
        """Name the cells' size, which the label of a low colour bar may lack."""
        return [f"cells of {joined_words(dict.fromkeys(map(cell_of, results)))}"]

    figure = CountedFigure[Keogram](
        job,
        draw=draw,
        lack="a pierce point",
        notes_of=notes_of,
        is_local=local_time,
        always_shares_time=True,
        has_unit=aggregate != "count",
    )
    return figure.make(counts, panels)


def draw_heatmaps(
    job: FigureJob,
    *,
    variables: Sequence[str],
    limits: PerVariable[Limits],
    local_time: bool,
    step: np.timedelta64 | None = None,
    panels: Panels | None = None,
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw a heat map for each variable, or for each part of the records."""
    is_shared = panels is not None and panels.by != "time"
    counts = [
        HeatmapCount(name, limits.of(name) or _range_of(job, name), step, is_shared)
        for name in variables
    ]

    def draw(panel: Panel[Heatmap], ax: Axes) -> None:
        draw_heatmap(ax, panel.result, panel.whole, panel.title, local_time=local_time, cmap=cmap)

    figure = CountedFigure[Heatmap](
        job, draw=draw, lack="a value", is_local=local_time, always_shares_time=True
    )
    return figure.make(counts, panels)


def _range_of(job: FigureJob, name: str) -> Limits:
    """Return the range of the value axis. Unless it is fixed, the files are read an extra time."""
    values = np.empty(0)
    if lookup(name).axis_range is None:
        total = None
        with quietly():  # the second reading gives the warnings
            for tally in filter(None, job.records.each(job.view, [name], partial(_tally_of, name))):
                total = total.plus(tally) if total else tally
        values = np.array(total.span(0) if total else ())
    scale = axis_scale(lookup(name), values, None)
    return scale.low, scale.high


def _tally_of(name: str, table: Observations) -> Tally | None:
    values = measured(table, name)[name] if name in table else np.empty(0)
    return Tally.of([steps_for(name, values, 1000)], [values]) if len(values) else None


def draw_exceedances(
    job: FigureJob,
    *,
    variables: Sequence[str],
    limits: PerVariable[Limits],
    exceedance_by: ExceedanceBy | None = None,
    compare: Sequence[str] = (),
    panels: Panels | None = None,
) -> FinishedFigure | None:
    """Draw exceedance curves, with a panel for each variable or for each part of the records."""
    by = exceedance_by or (None if compare else "constellation")
    counts = [ExceedanceCount(name, by, None, limits.of(name)) for name in variables]

    def draw(panel: Panel[Exceedance], ax: Axes) -> None:
        own_limits = limits.of(panel.result.caption.variable.name)
        look = CurveLook(condition=panel.condition)
        draw_exceedance(ax, panel.as_drawn, panel.whole, own_limits, panel.title, look=look)

    figure = CountedFigure[Exceedance](
        job,
        draw=draw,
        shape_of=lambda _: Shape(against_time=False),
        is_curve=lambda _: True,
        has_groups=by is not None,
        lack=f"a place in --by {by}",
    )
    return figure.make(counts, panels, compare)


def draw_joints(
    job: FigureJob,
    *,
    variables: Sequence[str],
    limits: PerVariable[Limits],
    day_start: float,
    against: str | None = None,
    panels: Panels | None = None,
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw the joint distribution of each variable and `against`, with a panel for each variable.

    With `panels`, each variable gets a grid, with a panel for each part of the records.
    """
    if against is None:
        raise OptionError("a joint figure needs --against NAME, such as --against Elevation")
    counts = [JointCount(name, against, day_start) for name in variables]
    is_named = against.lower() in map(str.lower, limits.names)

    def draw(panel: Panel[Joint], ax: Axes) -> None:
        own_limits = limits.of(against) if is_named else None, limits.of(panel.result.variable)
        draw_joint(ax, panel.result, panel.whole, own_limits, cmap, panel.title)

    figure = CountedFigure[Joint](
        job,
        draw=draw,
        shape_of=lambda _: JOINT_SHAPE,
        captions_of=lambda result: pairs_of(result).captions[::-1],
        title_of=lambda results: joint_title(*results),
        lack=f"a value of {against} too",
    )
    return figure.make(counts, panels)
