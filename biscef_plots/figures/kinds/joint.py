"""The figure of `biscef-plots figure joint`."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from biscef_plots.base.arrays import Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.errors import OptionError
from biscef_plots.figures.kinds.counted import CountedFigure, Panel
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.plots.joint import JOINT_SHAPE, draw_joint, joint_title
from biscef_plots.plots.panels import Panels
from biscef_plots.statistics.joints import Joint, JointCount, pairs_of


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
