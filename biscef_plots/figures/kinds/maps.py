"""The figure of `biscef-plots figure map`: maps of the records at their pierce points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from matplotlib.axes import Axes

from biscef_plots.base.arrays import Columns, Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import PIERCE_POINT
from biscef_plots.figures.kinds.binned import draw_climatologies
from biscef_plots.figures.kinds.inputs import table_for
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure, GridPlan
from biscef_plots.figures.kinds.numbers import PanelNumbers, columns_of_records
from biscef_plots.plots.map import (
    MapDrawing,
    MapPlan,
    aggregate_for,
    plan_one_map,
    rows_to_map,
    view_for,
)
from biscef_plots.plots.map_parts.basemap import map_shape
from biscef_plots.plots.map_parts.options import MapOptions
from biscef_plots.plots.panels import Panels, multiples_of
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.plots.parts.plot_figure import Origin, PlotFigure
from biscef_plots.statistics.binned import Binned
from biscef_plots.statistics.cells import in_cells

_MOST_DAYS_HELD = 3  # a map of more days is counted day by day, if it can be
_CELL_KM = 100.0  # of such a map, whose view is not known until the last day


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
    if job.records.day_count > _MOST_DAYS_HELD and _has_only_cells(map_options, oval):
        return _streamed(job, variables, map_options, limits, panels)
    background = ["VTEC"] if map_options.has_own_tec else []
    table = table_for(job.records, job.view, variables, map_options.further_columns, background)
    if table is None:
        return None
    options = {name: replace(map_options, limits=limits.of(name), oval=oval) for name in variables}
    shown: list[_ShownMap] = []
    if panels:
        figure = job.grids(
            [_grid(table, name, own, panels, shown) for name, own in options.items()]
        )
    else:
        figure = _stacked(job, table, options, shown)
    return FinishedFigure(figure, Origin.of(table), lambda: [each.numbers() for each in shown])


def _has_only_cells(options: MapOptions, oval: Oval | None) -> bool:
    """Return whether a map of many days has cells, and no layer that needs the records."""
    has_layers = options.interpolate or options.tec_background or oval
    return options.aggregate != "none" and not has_layers


def _streamed(
    job: FigureJob,
    variables: Sequence[str],
    options: MapOptions,
    limits: PerVariable[Limits],
    panels: Panels | None,
) -> FinishedFigure | None:
    """Draw the map as a climatology, which never holds all records."""
    how = options.cells or "mean"

    def columns_of(result: Binned) -> Columns:
        return {**result.bins, "value": result.values, "count": result.total}

    return draw_climatologies(
        job,
        variables=variables,
        aggregate=how,
        occurrence_by="map",
        limits=limits,
        layers=options.layers,
        min_count=1,
        cell_size=options.cell_size or _CELL_KM,
        panels=panels,
        cmap=options.cmap,
        columns_of=columns_of,
    )


@dataclass(frozen=True)
class _ShownMap:
    """A map that has been drawn."""

    plan: MapPlan
    rows: Observations
    panel: str | None = None

    def numbers(self) -> PanelNumbers:
        """Return its cells with their counts, or else its dots."""
        plan, how = self.plan, self.plan.options.cells
        name = plan.caption.variable.name
        labels = (
            {"variable": name} if self.panel is None else {"variable": name, "panel": self.panel}
        )
        if how is None:
            columns = columns_of_records(self.rows, name, PIERCE_POINT)
        else:
            columns = in_cells(self.rows, name, how, plan.cell_size).to_columns()
            columns["count"] = in_cells(self.rows, name, "count", plan.cell_size).values.astype(int)
        return PanelNumbers(labels, columns, "" if how == "count" else plan.caption.unit)


def _grid(
    table: Observations, name: str, options: MapOptions, panels: Panels, shown: list[_ShownMap]
) -> GridPlan[Observations]:
    """Return a grid of maps of one variable. Each map is added to `shown` as it is drawn."""
    multiples = multiples_of(table, name, PIERCE_POINT, panels)
    options = _with_aggregate(options, [rows for _, rows in multiples.parts])
    labels = (label for label, _ in multiples.parts)

    def panel(rows: Observations, ax: Axes) -> None:
        plan = plan_one_map(rows, name, replace(options, title=""), ax)
        MapDrawing(ax, plan).show(rows, rows.span)
        shown.append(_ShownMap(plan, rows, next(labels)))

    assert multiples.whole is not None
    return GridPlan(multiples, map_shape(view_for(multiples.whole, options.layers)), panel)


def _stacked(
    job: FigureJob, table: Observations, options: Mapping[str, MapOptions], shown: list[_ShownMap]
) -> PlotFigure:
    """Return a figure with a map for each variable, all with the widest of their views."""
    tables = {name: rows_to_map(table, name, options[name]) for name in options}
    options = {name: _with_aggregate(own, list(tables.values())) for name, own in options.items()}
    plans = {name: plan_one_map(tables[name], name, options[name]) for name in options}
    shown += [_ShownMap(plans[name], tables[name]) for name in options]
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
