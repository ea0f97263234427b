"""The figure of `biscef-plots figure overview`: one receiver's main variables on one page."""

from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.variables import ANGLES, OVERVIEW_PANELS
from biscef_plots.errors import OptionError
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.figures.saving.look import Origin
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview, overview_footer
from biscef_plots.plots.parts.plot_traits import Shape


def draw_sheet(job: FigureJob, *, local_time: bool) -> FinishedFigure | None:
    """Draw the overview, at the width in `job.look`. Return None if there is nothing to draw."""
    if job.look.column == "single":
        raise OptionError("an overview fills a page; it does not fit --width single")
    variables = [name for kind in OVERVIEW_PANELS for name in kind]
    table = job.archive().table(variables, ANGLES, [RECEIVER_CLOCK])
    if table is None:
        return None
    width, height = SHEET_SIZE
    if job.look.column:
        width, _ = job.look.size()
        height = round(width * SHEET_SIZE[1] / SHEET_SIZE[0], 2)
    figure = job.look.figure((width, height))
    footer = job.footer(overview_footer(table))
    above = job.series_above(Shape())
    draw_overview(figure, table, job.title, local_time=local_time, footer=footer, above=above)
    return FinishedFigure(figure, Origin.of(table))
