"""The figure of `biscef-plots figure exceedance`."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import ExceedanceBy
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.figures.kinds.counted import CountedFigure, Panel
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.plots.exceedance import draw_exceedance
from biscef_plots.plots.panels import Panels
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.parts.shared_axes import CurveLook
from biscef_plots.statistics.exceedances import Exceedance, ExceedanceCount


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
