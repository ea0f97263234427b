"""Figures of the records themselves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.captions import caption_of
from biscef_plots.errors import OptionError
from biscef_plots.observations import Observations
from biscef_plots.output.look import Origin
from biscef_plots.plots.boxes import plot_boxes
from biscef_plots.plots.heatmap import plot_heatmap
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.map import MapDrawing, MapPlan, plan_map
from biscef_plots.plots.map_parts.basemap import map_axes_adder
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview
from biscef_plots.plots.parts.page import add_plain_axes
from biscef_plots.plots.parts.polar import add_polar_axes
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.plots.satellites import plot_satellites
from biscef_plots.plots.sky import plot_sky
from biscef_plots.plots.timeseries import plot_timeseries
from biscef_plots.products.figures.request import FigureRequest, Made, require, subject_of
from biscef_plots.products.inputs import Inputs, warn_of_receivers_without
from biscef_plots.statistics.basics import located
from biscef_plots.tables.columns import has_any
from biscef_plots.variables import ANGLES, OVERVIEW_PANELS, PIERCE_POINT


def _table(request: FigureRequest, inputs: Inputs, also: Sequence[str]) -> Observations | None:
    table = inputs.table(request.variables, also)
    require(request.variables, inputs)
    if table is not None:
        for name in request.variables:
            warn_of_receivers_without(table, name)
    return table


def draw_variables(request: FigureRequest, inputs: Inputs) -> Made:
    """The kinds that are a plot function with a panel per variable."""
    kind, options = request.kind, request.options
    table = _table(request, inputs, {"sky": ANGLES, "keogram": PIERCE_POINT}.get(kind, ()))
    if table is None:
        return None
    colored: dict[str, Any] = {"cmap": options.cmap}
    gridded: dict[str, Any] = colored | (
        {"aggregate": options.aggregate} if options.aggregate else {}
    )
    plots: dict[str, Callable[..., Axes]] = {
        "timeseries": partial(
            plot_timeseries, color_by=request.color_by, thresholds=request.thresholds
        ),
        "boxes": plot_boxes,
        "heatmap": partial(plot_heatmap, **colored),
        "sky": partial(plot_sky, sky_view=request.sky_view, **colored),
        "satellites": partial(plot_satellites, **gridded),
        "keogram": partial(plot_keogram, **gridded),
    }
    shown = has_any(table, request.variables)
    shown &= np.isfinite(table["Latitude"]) if kind == "keogram" else True
    captions = [caption_of(table, name, shown) for name in request.variables]
    title = captions[0].title(subject_of(captions))

    def panel(name: str, ax: Axes, is_top: bool) -> None:
        legend = {"legend": is_top} if kind == "timeseries" else {}
        plots[kind](
            table, name, ax=ax, limits=options.limits, title=request.title(is_top, title), **legend
        )

    figure = request.figure(len(captions), 1 if kind == "sky" else None)
    stack_panels(
        figure,
        [partial(panel, name) for name in request.variables],
        captions[0].footer(),
        add_axes=add_polar_axes if kind == "sky" else add_plain_axes,
        share_time=kind != "sky",
        lettered=True,
    )
    return figure, Origin.of(table)


def draw_map(request: FigureRequest, inputs: Inputs) -> Made:
    """A map per variable, all with one view."""
    table = _table(request, inputs, PIERCE_POINT)
    if table is None:
        return None
    tables = [located(table, name) for name in request.variables]
    plans = [
        plan_map(rows, name, request.options, [(rows.span, slice(None))])
        for rows, name in zip(tables, request.variables, strict=True)
    ]
    view = max((plan.view for plan in plans), key=lambda each: each.width_km)

    def panel(rows: Observations, plan: MapPlan, ax: Axes, is_top: bool) -> None:
        options = replace(plan.options, title=request.title(is_top))
        MapDrawing(ax, replace(plan, view=view, options=options)).show(rows, rows.span)

    figure = request.figure(len(plans), view.aspect)
    panels = [partial(panel, rows, plan) for rows, plan in zip(tables, plans, strict=True)]
    stack_panels(figure, panels, plans[0].footer, add_axes=map_axes_adder(view), lettered=True)
    return figure, Origin.of(table)


def draw_sheet(request: FigureRequest, inputs: Inputs) -> Made:
    """The overview."""
    if request.look.column == "single":
        raise OptionError("an overview fills a page; it does not fit --width single")
    table = inputs.table([name for kind in OVERVIEW_PANELS for name in kind], ANGLES)
    if table is None:
        return None
    width = request.look.size()[0] if request.look.column else SHEET_SIZE[0]
    figure = request.look.figure((width, round(width * SHEET_SIZE[1] / SHEET_SIZE[0], 2)))
    draw_overview(figure, table, request.options.title)
    return figure, Origin.of(table)
