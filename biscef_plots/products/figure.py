"""Any one figure, for `biscef-plots figure`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.captions import Caption, caption_of
from biscef_plots.choices import ColorBy, FigureKind, SkyView
from biscef_plots.errors import DataError, OptionError, OutputError, UnknownVariableError
from biscef_plots.observations import Observations, has_any
from biscef_plots.plots.boxes import plot_boxes
from biscef_plots.plots.exceedance import draw_exceedance
from biscef_plots.plots.heatmap import plot_heatmap
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.maps.basemap import map_axes_adder
from biscef_plots.plots.maps.options import MapOptions
from biscef_plots.plots.maps.scintillation import MapDrawing, MapPlan, plan_map
from biscef_plots.plots.maps.tec import draw_tec_map, tec_footer, tec_view
from biscef_plots.plots.occurrence import OccurrenceDrawing
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview
from biscef_plots.plots.page import add_plain_axes
from biscef_plots.plots.polar import add_polar_axes
from biscef_plots.plots.range_time import plot_range_time, radar_footer
from biscef_plots.plots.satellites import plot_satellites
from biscef_plots.plots.sky import plot_sky
from biscef_plots.plots.timeseries import plot_timeseries
from biscef_plots.products.inputs import Inputs
from biscef_plots.products.look import Look, Origin
from biscef_plots.products.stacking import stack_panels
from biscef_plots.products.writing import csv_text, write_bytes
from biscef_plots.radar import RadarPower
from biscef_plots.readers.bfiq import join_bfiq, read_bfiq_file
from biscef_plots.readers.ionex import join_ionex, read_ionex_file
from biscef_plots.statistics.basics import located
from biscef_plots.statistics.exceedances import Exceedance, exceedance
from biscef_plots.statistics.occurrences import MAP_CELL_KM, Occurrence, occurrence, threshold_for
from biscef_plots.times import format_time, parse_time
from biscef_plots.variables import ANGLES, OVERVIEW_PANELS, PIERCE_POINT, on_all_signals

_MOST_PANELS = 12


@dataclass(frozen=True)
class FigureRequest:
    """Everything that the command line can say about one figure."""

    kind: FigureKind
    path: Path
    look: Look
    variables: Sequence[str]
    options: MapOptions  # with the limits, colour map and title of any kind
    thresholds: Sequence[float]
    color_by: ColorBy
    sky_view: SkyView
    by: Any
    min_count: int
    csv: Path | None
    times: Sequence[str]
    rotate: bool
    rms: bool
    beams: Sequence[int]
    arrays: Sequence[str]

    def title(self, is_top: bool, default: str | None = None) -> str | None:
        """A panel's title: only the top one has any."""
        if not is_top:
            return ""
        return default if self.options.title is None else self.options.title

    def figure(self, panels: int, aspect: float | None = None) -> Figure:
        """An empty figure with room for these panels."""
        if panels > _MOST_PANELS:
            raise OptionError(f"{panels} panels are more than a figure can hold ({_MOST_PANELS})")
        return self.look.figure(self.look.size(panels, aspect))


_Made = tuple[Figure, Origin] | None  # None if there is nothing to draw


def make_figure(request: FigureRequest, inputs: Inputs) -> None:
    """Draw and write the figure."""
    makers = {
        "map": _map,
        "occurrence": _occurrence,
        "exceedance": _exceedance,
        "overview": _overview,
        "tec": _tec,
        "radar": _radar,
    }
    with request.look.settings():
        if made := makers.get(request.kind, _of_variables)(request, inputs):
            request.look.save(made[0], request.path, made[1])
            inputs.report.saved(request.path)


def _table(request: FigureRequest, inputs: Inputs, also: Sequence[str]) -> Observations | None:
    table = inputs.table(request.variables, also)
    _require(request.variables, inputs)
    return table


def _require(variables: Sequence[str], inputs: Inputs) -> None:
    for name in variables:
        if absence := inputs.explain_absent(name):
            raise OutputError(absence)


def _origin(table: Observations) -> Origin:
    return Origin(table.sources, str(table.selection))


def _subject(captions: Sequence[Caption]) -> str:
    """What the panels have in common, for their title."""
    quantities = list(dict.fromkeys(caption.variable.quantity for caption in captions))
    symbols = list(dict.fromkeys(caption.variable.symbol for caption in captions))
    return quantities[0] if len(quantities) == 1 else f"{', '.join(symbols[:-1])} and {symbols[-1]}"


def _of_variables(request: FigureRequest, inputs: Inputs) -> _Made:
    """The kinds that are a plot function with a panel per variable."""
    kind, options = request.kind, request.options
    table = _table(request, inputs, {"sky": ANGLES, "keogram": PIERCE_POINT}.get(kind, ()))
    if table is None:
        return None
    colored: dict[str, Any] = {"cmap": options.cmap}
    gridded = colored | ({"aggregate": options.aggregate} if options.aggregate else {})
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
    title = captions[0].title(_subject(captions))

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
    return figure, _origin(table)


def _map(request: FigureRequest, inputs: Inputs) -> _Made:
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
    return figure, _origin(table)


def _overview(request: FigureRequest, inputs: Inputs) -> _Made:
    if request.look.column == "single":
        raise OptionError("an overview fills a page; it does not fit --width single")
    table = inputs.table([name for kind in OVERVIEW_PANELS for name in kind], ANGLES)
    if table is None:
        return None
    width = request.look.size()[0] if request.look.column else SHEET_SIZE[0]
    figure = request.look.figure((width, round(width * SHEET_SIZE[1] / SHEET_SIZE[0], 2)))
    draw_overview(figure, table, request.options.title)
    return figure, _origin(table)


def _counted(
    count: Callable[..., Any], variable: str, needed: Sequence[str], inputs: Inputs
) -> Any | None:
    """A statistic accumulated file by file; None if no file could be used."""
    try:
        result = count(inputs.stream(needed), variable)
    except UnknownVariableError:
        _require([variable], inputs)
        raise
    except DataError:
        if inputs.found:
            raise
        return None
    return result if result.caption.count else None


def _occurrence(request: FigureRequest, inputs: Inputs) -> _Made:
    options, results = request.options, []
    count = partial(
        occurrence, by=request.by or "hour-day", cell_size=options.cell_size or MAP_CELL_KM
    )
    for name in request.variables:
        for given in request.thresholds or [None]:
            threshold = threshold_for(name, given)
            results.append(_counted(partial(count, threshold=threshold), name, [name], inputs))
    drawings = [
        OccurrenceDrawing(
            r, request.min_count, options.layers, request.sky_view, options.limits, options.cmap
        )
        for r in results
        if r is not None
    ]
    if not drawings:
        return None
    captions = [drawing.result.caption for drawing in drawings]
    title = captions[0].title(_subject(captions))

    def panel(drawing: OccurrenceDrawing, ax: Axes, is_top: bool) -> None:
        drawing.draw(ax, request.title(is_top, title))

    figure = request.figure(len(drawings), drawings[0].aspect)
    stack_panels(
        figure,
        [partial(panel, drawing) for drawing in drawings],
        _shared_footer(captions),
        add_axes=[drawing.add_axes() for drawing in drawings],
        share_time=drawings[0].aspect is None,
        lettered=True,
    )
    return _with_csv(request, inputs, figure, [drawing.result for drawing in drawings])


def _exceedance(request: FigureRequest, inputs: Inputs) -> _Made:
    by = request.by or "constellation"
    found = [
        _counted(
            partial(exceedance, by=by),
            name,
            on_all_signals(name) if by == "signal" else [name],
            inputs,
        )
        for name in request.variables
    ]
    if not (results := [result for result in found if result is not None]):
        return None
    captions = [result.caption for result in results]
    title = captions[0].title(_subject(captions))

    def panel(result: Exceedance, ax: Axes, is_top: bool) -> None:
        draw_exceedance(ax, result, request.options.limits, request.title(is_top, title))

    figure = request.figure(len(results))
    panels = [partial(panel, result) for result in results]
    stack_panels(figure, panels, _shared_footer(captions), lettered=True)
    return _with_csv(request, inputs, figure, results)


def _shared_footer(captions: Sequence[Caption]) -> list[str]:
    counts = " and ".join(dict.fromkeys(f"{caption.count:,}" for caption in captions))
    return captions[0].footer(f"{counts} records", counted=False)


def _with_csv(
    request: FigureRequest,
    inputs: Inputs,
    figure: Figure,
    results: Sequence[Occurrence | Exceedance],
) -> _Made:
    if request.csv:
        rows: list[Sequence[object]] = [["variable", *results[0].to_columns()]]
        for result in results:
            arrays = result.to_columns().values()
            columns = [(a.astype(str) if a.dtype.kind == "M" else a).tolist() for a in arrays]
            rows += [[result.caption.variable.name, *row] for row in zip(*columns, strict=True)]
        write_bytes(request.csv, csv_text(rows).encode("utf-8", "replace"))
        inputs.report.saved(request.csv, "table")
    return figure, Origin([str(path) for path in inputs.files], str(inputs.selection))


def _each_readable(inputs: Inputs, read_file: Callable[[Path], Any]) -> list[Any]:
    contents = []
    for path in inputs.files:
        try:
            contents.append(read_file(path))
        except DataError as error:
            inputs.report.error(error)
    return contents


def _tec(request: FigureRequest, inputs: Inputs) -> _Made:
    moments = [parse_time(time) for time in request.times]
    if not (files := _each_readable(inputs, read_ionex_file)):
        return None
    maps = join_ionex(files)
    if not moments:
        covered = f"{format_time(maps.time[0])} to {format_time(maps.time[-1])}"
        raise OptionError(f"a TEC map needs --time; these maps run from {covered}")
    options, view = request.options, tec_view(maps, request.options.layers)

    def panel(moment: np.datetime64, ax: Axes, is_top: bool) -> None:
        draw_tec_map(ax, maps, moment, moments, options, rotate=request.rotate, rms=request.rms)

    figure = request.figure(len(moments), view.aspect)
    panels = [partial(panel, moment) for moment in moments]
    stack_panels(figure, panels, tec_footer(maps), add_axes=map_axes_adder(view), lettered=True)
    return figure, Origin(maps.sources, ", ".join(map(format_time, moments)))


def _radar(request: FigureRequest, inputs: Inputs) -> _Made:
    if not (files := _each_readable(inputs, read_bfiq_file)):
        return None
    whole, options = join_bfiq(files), request.options
    radar = _within(whole, inputs.selection.start, inputs.selection.end)
    if not len(radar.time):
        covered = f"{format_time(whole.time[0])} to {format_time(whole.time[-1])}"
        inputs.report.note(f"nothing to draw: --start and --end leave nothing of {covered}")
        return None
    beams: Sequence[int | None] = request.beams or [None]

    def panel(beam: int | None, array: str, ax: Axes, is_top: bool) -> None:
        title = request.title(is_top or len(beams) > 1) if is_top or options.title is None else ""
        plot_range_time(
            radar,
            ax=ax,
            beam=beam,
            array=array,
            limits=options.limits,
            cmap=options.cmap,
            title=title,
        )

    panels = [partial(panel, beam, array) for beam in beams for array in request.arrays or ["main"]]
    figure = request.figure(len(panels))
    stack_panels(figure, panels, radar_footer(radar, beams), share_time=True, lettered=True)
    chosen = f"beams {', '.join(map(str, request.beams)) or 'all'}"
    return figure, Origin(
        radar.sources, f"{chosen}; {replace(inputs.selection, min_elevation=None)}"
    )


def _within(
    radar: RadarPower, start: np.datetime64 | None, end: np.datetime64 | None
) -> RadarPower:
    first = 0 if start is None else np.searchsorted(radar.time, start)
    rows = slice(first, None if end is None else np.searchsorted(radar.time, end))
    per_sounding = ("time", "duration", "beam", "power")
    return replace(radar, **{name: getattr(radar, name)[rows] for name in per_sounding})
