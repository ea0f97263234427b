"""The figure of `biscef-plots figure map`: maps of the records at their pierce points."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.base.arrays import Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import PIERCE_POINT
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure, only_one, table_for
from biscef_plots.figures.saving.look import Origin
from biscef_plots.plots.map import MapDrawing, aggregate_for, plan_one_map, rows_to_map, view_for
from biscef_plots.plots.map_parts.basemap import map_shape
from biscef_plots.plots.map_parts.options import MapOptions
from biscef_plots.plots.panels import Panels, multiples_of
from biscef_plots.plots.parts.oval import Oval


def draw_maps(
    job: FigureJob,
    *,
    variables: Sequence[str],
    map_options: MapOptions,
    limits: PerVariable[Limits],
    panels: Panels | None = None,
    oval: Oval | None = None,
) -> FinishedFigure | None:
    """Draw a map for each variable, or for each part that `panels` splits the records into.

    All maps have the same view. Return None if there is nothing to draw.
    """
    if panels:
        only_one("variable", variables)
    background = ["VTEC"] if map_options.has_own_tec else []
    table = table_for(job.archive(), variables, map_options.further_columns, background)
    if table is None:
        return None
    options = {name: replace(map_options, limits=limits.of(name), oval=oval) for name in variables}
    if panels:
        figure = _multiples(job, table, variables[0], options[variables[0]], panels)
    else:
        figure = _stacked(job, table, options)
    return FinishedFigure(figure, Origin.of(table))


def _multiples(
    job: FigureJob, table: Observations, name: str, options: MapOptions, panels: Panels
) -> Figure:
    """Return a grid of maps of one variable, with a map for each part of the records."""
    multiples = multiples_of(table, name, PIERCE_POINT, panels)
    options = _with_aggregate(options, [rows for _, rows in multiples.parts])

    def panel(rows: Observations, ax: Axes) -> None:
        plan = plan_one_map(rows, name, replace(options, title=""), ax)
        MapDrawing(ax, plan).show(rows, rows.span)

    assert multiples.whole is not None
    return job.grid(multiples, map_shape(view_for(multiples.whole, options.layers)), panel)


def _stacked(job: FigureJob, table: Observations, options: Mapping[str, MapOptions]) -> Figure:
    """Return a figure with a map for each variable, all with the widest of their views."""
    tables = {name: rows_to_map(table, name, options[name]) for name in options}
    options = {name: _with_aggregate(own, list(tables.values())) for name, own in options.items()}
    plans = {name: plan_one_map(tables[name], name, options[name]) for name in options}
    view = max((plan.view for plan in plans.values()), key=lambda each: each.width_km)
    footer = next(iter(plans.values())).footer

    def panel(name: str, ax: Axes, is_top: bool) -> None:
        own = replace(options[name], title=job.panel_title(is_top), notes=job.has_footer)
        drawing = MapDrawing(ax, replace(plans[name], view=view, options=own))
        drawing.show(tables[name], tables[name].span)
        if not job.has_footer:  # the small print below the map goes into the caption too
            footer.extend(note for note in drawing.small_print if note not in footer)

    return job.stack(
        [partial(panel, name) for name in options], footer, [map_shape(view)] * len(plans)
    )


def _with_aggregate(options: MapOptions, maps: Sequence[Observations]) -> MapOptions:
    """Return the options with the choice of dots or cells that suits these maps."""
    return replace(options, aggregate=aggregate_for(maps, options.aggregate, options.interpolate))
