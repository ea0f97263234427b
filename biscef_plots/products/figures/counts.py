"""Figures of statistics that are counted file by file, and their tables."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import ExceedanceBy, OccurrenceBy, SkyView
from biscef_plots.captions import Caption, footer_of
from biscef_plots.errors import DataError, UnknownVariableError
from biscef_plots.output.look import Origin
from biscef_plots.plots.exceedance import draw_exceedance
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.occurrence import OccurrenceDrawing
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.products.figures.job import FigureJob, Made, require, shared_title, write_numbers
from biscef_plots.products.inputs import Inputs
from biscef_plots.statistics.exceedances import Exceedance, exceedance
from biscef_plots.statistics.occurrences import MAP_CELL_KM, Occurrence, occurrence, threshold_for
from biscef_plots.statistics.streams import Tables
from biscef_plots.variables import on_all_signals

Counts = TypeVar("Counts", Occurrence, Exceedance)


def draw_occurrences(
    job: FigureJob,
    *,
    variables: Sequence[str],
    min_count: int,
    sky_view: SkyView,
    layers: Layers,
    occurrence_by: OccurrenceBy = "hour-day",
    thresholds: Sequence[float] = (),
    cell_size: float | None = None,
    csv: Path | None = None,
    limits: Limits | None = None,
    cmap: str | None = None,
) -> Made | None:
    """A panel for each variable and threshold."""
    _refuse_options_of_other_bins(job, occurrence_by, sky_view, layers, cell_size)
    inputs = job.inputs()
    drawings = []
    for name in variables:
        for threshold in thresholds or [threshold_for(name, None)]:
            count = partial(
                occurrence,
                threshold=threshold,
                by=occurrence_by,
                cell_size=cell_size or MAP_CELL_KM,
            )
            if result := _counted(count, name, [name], inputs):
                drawings.append(
                    OccurrenceDrawing(result, min_count, layers, sky_view, limits, cmap)
                )
    if not drawings:
        return None
    results = [drawing.result for drawing in drawings]
    title = shared_title([result.caption for result in results])

    def panel(drawing: OccurrenceDrawing, ax: Axes, is_top: bool) -> None:
        drawing.draw(ax, job.panel_title(is_top, title))

    figure = job.figure(len(drawings), drawings[0].aspect)
    stack_panels(
        figure,
        [partial(panel, drawing) for drawing in drawings],
        _shared_footer([result.caption for result in results]),
        add_axes=[drawing.add_axes() for drawing in drawings],
        # Another variable may cover other days.
        share_time=drawings[0].aspect is None and len(variables) == 1,
        lettered=True,
    )
    return _finished(figure, results, csv, inputs)


def _refuse_options_of_other_bins(
    job: FigureJob, by: OccurrenceBy, sky_view: SkyView, layers: Layers, cell_size: float | None
) -> None:
    if by != "azimuth-elevation" and sky_view != "down":
        raise job.refuse("--sky-view")
    if by != "map" and cell_size is not None:
        raise job.refuse("--cell-size")
    if by != "map" and layers != Layers():
        raise job.refuse("a map's view or layer")


def draw_exceedances(
    job: FigureJob,
    *,
    variables: Sequence[str],
    exceedance_by: ExceedanceBy = "constellation",
    csv: Path | None = None,
    limits: Limits | None = None,
) -> Made | None:
    """A panel for each variable."""
    inputs = job.inputs()
    count = partial(exceedance, by=exceedance_by, limits=limits)
    results = []
    for name in variables:
        needed = on_all_signals(name) if exceedance_by == "signal" else [name]
        if result := _counted(count, name, needed, inputs):
            results.append(result)
    if not results:
        return None
    captions = [result.caption for result in results]
    title = shared_title(captions)

    def panel(result: Exceedance, ax: Axes, is_top: bool) -> None:
        draw_exceedance(ax, result, limits, job.panel_title(is_top, title))

    figure = job.figure(len(results))
    panels = [partial(panel, result) for result in results]
    stack_panels(figure, panels, _shared_footer(captions), lettered=True)
    return _finished(figure, results, csv, inputs)


def _counted(
    count: Callable[[Tables, str], Counts], variable: str, needed: Sequence[str], inputs: Inputs
) -> Counts | None:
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


def _shared_footer(captions: Sequence[Caption]) -> list[str]:
    counts = " and ".join(dict.fromkeys(f"{caption.count:,}" for caption in captions))
    return footer_of(captions, f"{counts} records", counted=False)


def _finished(
    figure: Figure, results: Sequence[Occurrence | Exceedance], csv: Path | None, inputs: Inputs
) -> Made:
    if csv:
        tables = [(result.caption.variable.name, result.to_columns()) for result in results]
        write_numbers(csv, tables, inputs.report)
    return Made(figure, Origin([str(path) for path in inputs.files], str(inputs.selection)))
