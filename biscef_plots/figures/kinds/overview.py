"""The figure of `biscef-plots figure overview`: one receiver's main variables on one page."""

from collections.abc import Iterator

from biscef_plots.data.table import unit_in
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.variables import ANGLES, OVERVIEW_PANELS
from biscef_plots.errors import OptionError
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.figures.kinds.numbers import PanelNumbers, columns_of_records
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview, overview_footer, panel_variables
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.parts.titles_and_legends import add_letter

_LEAST_INCHES = 5.5


def draw_sheet(job: FigureJob, *, local_time: bool) -> FinishedFigure | None:
    """Draw the overview, at the width in `job.look`. Return None if there is nothing to draw."""
    if job.look.size()[0] < _LEAST_INCHES:
        raise OptionError(
            "an overview fills a page; it needs a --width of at least 140 mm, or double"
        )
    variables = [name for kind in OVERVIEW_PANELS for name in kind]
    table = job.records.table(job.view, variables, ANGLES, [RECEIVER_CLOCK])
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
    if job.letters:
        for index, ax in enumerate(each for each in figure.axes if each.axison):
            add_letter(ax, index)

    def numbers() -> Iterator[PanelNumbers]:
        for name in panel_variables(table):
            columns = columns_of_records(table, name, ())
            yield PanelNumbers({"variable": name}, columns, unit_in(table, name))

    return FinishedFigure(figure, Origin.of(table), numbers)
