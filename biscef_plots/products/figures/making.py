"""From a request to a file."""

from biscef_plots.products.figures.context import draw_radar, draw_tec
from biscef_plots.products.figures.counts import draw_exceedance_panels, draw_occurrence_panels
from biscef_plots.products.figures.records import draw_map, draw_sheet, draw_variables
from biscef_plots.products.figures.request import FigureRequest
from biscef_plots.products.inputs import Inputs


def make_figure(request: FigureRequest, inputs: Inputs) -> None:
    """Draw and write the figure."""
    makers = {
        "map": draw_map,
        "occurrence": draw_occurrence_panels,
        "exceedance": draw_exceedance_panels,
        "overview": draw_sheet,
        "tec": draw_tec,
        "radar": draw_radar,
    }
    with request.look.settings():
        if made := makers.get(request.kind, draw_variables)(request, inputs):
            request.look.save(made[0], request.path, made[1])
            inputs.report.saved(request.path)
