"""The figure of `biscef-plots figure occurrence`."""

from collections.abc import Sequence

import numpy as np

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import SkyView
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.figures.kinds.counted import CountedFigure
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.physics.times import HOUR
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.occurrence import OccurrenceDrawing, check_is_curve
from biscef_plots.plots.panels import Panels
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.statistics.bin_axes import HOURS, ROUND_BINS, BinWidths, axes_of
from biscef_plots.statistics.occurrences import (
    MAP_CELL_KM,
    Occurrence,
    OccurrenceCount,
    by_hour_alone,
    captions_of,
    threshold_for,
)


def draw_occurrences(
    job: FigureJob,
    *,
    variables: Sequence[str],
    thresholds: PerVariable[float],
    limits: PerVariable[Limits],
    min_count: int,
    sky_view: SkyView,
    layers: Layers,
    local_time: bool,
    day_start: float,
    bin_width: BinWidths,
    error_band: bool,
    occurrence_by: str | None = None,
    step: np.timedelta64 | None = None,
    oval: Oval | None = None,
    cell_size: float | None = None,
    panels: Panels | None = None,
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw how often a variable exceeds a threshold, in a panel for each variable and threshold.

    With `panels`, each gets a grid, with a panel for each part of the records.
    """
    by = "hour-day" if occurrence_by is None else occurrence_by
    if step is not None:
        bin_width = {**bin_width, _clock_axis(job, by): float(step / HOUR)}
    _refuse_options_of_other_bins(job, by, sky_view, layers, cell_size)
    if oval and by != "magnetic":
        raise job.refuse("--oval")
    if cmap and by != "map" and len(axes_of(by)) == 1:
        raise job.refuse("--cmap")
    if error_band:
        check_is_curve(by)
    wanted = [
        (name, threshold)
        for name in variables
        for threshold in thresholds.all_of(name) or [threshold_for(name, None)]
    ]

    options = cell_size or MAP_CELL_KM, local_time, day_start, bin_width, error_band
    counts = [OccurrenceCount(name, level, by, *options) for name, level in wanted]

    shown: list[Occurrence] = []  # the results of all panels, once they are counted

    def is_curve_wanted() -> bool:
        """Return whether these are the usual bins of a single day, and no option needs a grid."""
        needs_grid = cmap or day_start or job.marks or (job.context and job.context.shown)
        days = {day for each in shown for day in each.caption.days}
        return occurrence_by is None and not needs_grid and len(days) == 1

    def drawing_of(result: Occurrence, whole: Occurrence) -> OccurrenceDrawing:
        if is_curve_wanted():
            result, whole = by_hour_alone(result), by_hour_alone(whole)
        own_limits = limits.of(result.caption.variable.name)
        return OccurrenceDrawing(
            result,
            min_count,
            layers,
            sky_view,
            own_limits,
            cmap,
            oval=oval,
            whole=whole,
            leader=shown[0],
        )

    figure = CountedFigure[Occurrence](
        job,
        draw=lambda result, whole, ax, title: drawing_of(result, whole).draw(ax, title),
        shape_of=lambda whole: drawing_of(whole, whole).shape,
        captions_of=captions_of,
        is_local=local_time,
        on_counted=shown.extend,
        lack=f"a place in --by {by}",
    )
    return figure.make(counts, panels)


def _refuse_options_of_other_bins(
    job: FigureJob, by: str, sky_view: SkyView, layers: Layers, cell_size: float | None
) -> None:
    """Raise an `OptionError` for an option that has no meaning with this value of `--by`."""
    if by != "azimuth-elevation" and sky_view != "down":
        raise job.refuse("--sky-view")
    if by != "map" and cell_size is not None:
        raise job.refuse("--cell-size")
    if by != "map" and layers != Layers():
        raise job.refuse("a map's view or layer")


def _clock_axis(job: FigureJob, by: str) -> str:
    """Return the name of the axis of hours, which `--step` applies to."""
    for axis in axes_of(by):
        if axis.source in HOURS and by not in ROUND_BINS:
            return axis.source
    raise job.refuse("--step")
