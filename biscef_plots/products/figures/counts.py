"""Figures of statistics that are counted file by file, and their tables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.captions import Caption
from biscef_plots.errors import DataError, UnknownVariableError
from biscef_plots.output.look import Origin
from biscef_plots.output.writing import csv_text, write_bytes
from biscef_plots.plots.exceedance import draw_exceedance
from biscef_plots.plots.occurrence import OccurrenceDrawing
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.products.figures.request import FigureRequest, Made, require, subject_of
from biscef_plots.products.inputs import Inputs
from biscef_plots.statistics.exceedances import Exceedance, exceedance
from biscef_plots.statistics.occurrences import MAP_CELL_KM, Occurrence, occurrence, threshold_for
from biscef_plots.variables import on_all_signals


def _counted(
    count: Callable[..., Any], variable: str, needed: Sequence[str], inputs: Inputs
) -> Any | None:
    """A statistic accumulated file by file; None if no file could be used."""
    try:
        result = count(inputs.stream(needed), variable)
    except UnknownVariableError:
        require([variable], inputs)
        raise
    except DataError:
        if inputs.found:
            raise
        return None
    return result if result.caption.count else None


def draw_occurrence_panels(request: FigureRequest, inputs: Inputs) -> Made:
    """A panel per variable and threshold."""
    options, results = request.options, []
    count = partial(
        occurrence, by=request.by or "hour-day", cell_size=options.cell_size or MAP_CELL_KM
    )
    for name in request.variables:
        for threshold in request.thresholds or [threshold_for(name, None)]:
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
    title = captions[0].title(subject_of(captions))

    def panel(drawing: OccurrenceDrawing, ax: Axes, is_top: bool) -> None:
        drawing.draw(ax, request.title(is_top, title))

    figure = request.figure(len(drawings), drawings[0].aspect)
    stack_panels(
        figure,
        [partial(panel, drawing) for drawing in drawings],
        _shared_footer(captions),
        add_axes=[drawing.add_axes() for drawing in drawings],
        # Another variable may cover other days.
        share_time=drawings[0].aspect is None and len(request.variables) == 1,
        lettered=True,
    )
    return _with_csv(request, inputs, figure, [drawing.result for drawing in drawings])


def draw_exceedance_panels(request: FigureRequest, inputs: Inputs) -> Made:
    """A panel per variable."""
    by: Any = request.by or "constellation"
    found = [
        _counted(
            partial(exceedance, by=by, limits=request.options.limits),
            name,
            on_all_signals(name) if by == "signal" else [name],
            inputs,
        )
        for name in request.variables
    ]
    if not (results := [result for result in found if result is not None]):
        return None
    captions = [result.caption for result in results]
    title = captions[0].title(subject_of(captions))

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
) -> Made:
    if request.csv:
        rows: list[Sequence[object]] = [["variable", *results[0].to_columns()]]
        for result in results:
            arrays = result.to_columns().values()
            columns = [(a.astype(str) if a.dtype.kind == "M" else a).tolist() for a in arrays]
            rows += [[result.caption.variable.name, *row] for row in zip(*columns, strict=True)]
        write_bytes(request.csv, csv_text(rows).encode("utf-8", "replace"))
        inputs.report.saved(request.csv, "table")
    return figure, Origin([str(path) for path in inputs.files], str(inputs.selection))
