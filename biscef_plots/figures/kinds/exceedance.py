"""The figure of `biscef-plots figure exceedance`."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import ExceedanceBy
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.figures.kinds.counted import CountedFigure
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.plots.exceedance import draw_exceedance
from biscef_plots.plots.panels import Panels
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.statistics.exceedances import Exceedance, ExceedanceCount


def draw_exceedances(
    job: FigureJob,
    *,
    variables: Sequence[str],
    limits: PerVariable[Limits],
    exceedance_by: ExceedanceBy = "constellation",
    panels: Panels | None = None,
) -> FinishedFigure | None:
    """Draw exceedance curves, with a panel for each variable or for each part of the records."""
    counts = [ExceedanceCount(name, exceedance_by, None, limits.of(name)) for name in variables]

    def draw(result: Exceedance, whole: Exceedance, ax: Axes, title: str | None) -> None:
        draw_exceedance(ax, result, whole, limits.of(result.caption.variable.name), title)

    figure = CountedFigure[Exceedance](
        job,
        draw=draw,
        shape_of=lambda _: Shape(against_time=False),
        captions_of=lambda result: [result.caption],
        lack=f"a place in --by {exceedance_by}",
    )
    return figure.make(counts, panels)
