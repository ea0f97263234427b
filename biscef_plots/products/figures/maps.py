"""Maps of the records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from biscef_plots.base.choices import INTERPOLATION_DISTANCE_KM
from biscef_plots.observations import Observations
from biscef_plots.output.look import Origin
from biscef_plots.plots.map import MapDrawing, MapPlan, plan_map
from biscef_plots.plots.map_parts.basemap import map_axes_adder
from biscef_plots.plots.map_parts.options import MapOptions
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.products.figures.job import FigureJob, Made, table_for
from biscef_plots.statistics.basics import located
from biscef_plots.variables import PIERCE_POINT


def draw_maps(job: FigureJob, *, variables: Sequence[str], map_options: MapOptions) -> Made | None:
    """A map for each variable, all with one view."""
    if map_options.cell_size is not None and not map_options.aggregate:
        raise job.refuse("--cell-size")
    if map_options.max_distance != INTERPOLATION_DISTANCE_KM and not map_options.interpolate:
        raise job.refuse("--max-distance")
    table = table_for(job.inputs(), variables, PIERCE_POINT)
    if table is None:
        return None
    tables = [located(table, name) for name in variables]
    plans = [
        plan_map(rows, name, map_options, [(rows.span, slice(None))])
        for rows, name in zip(tables, variables, strict=True)
    ]
    view = max((plan.view for plan in plans), key=lambda each: each.width_km)

    def panel(rows: Observations, plan: MapPlan, ax: Axes, is_top: bool) -> None:
        options = replace(plan.options, title=job.panel_title(is_top))
        MapDrawing(ax, replace(plan, view=view, options=options)).show(rows, rows.span)

    figure = job.figure(len(plans), view.aspect)
    panels = [partial(panel, rows, plan) for rows, plan in zip(tables, plans, strict=True)]
    stack_panels(figure, panels, plans[0].footer, add_axes=map_axes_adder(view), lettered=True)
    return Made(figure, Origin.of(table))
