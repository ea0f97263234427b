"""The figures of `biscef-plots figure occurrence` and `climatology`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.base.arrays import Columns, Limits
from biscef_plots.base.choices import Aggregate, SkyView
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.figures.kinds.counted import CountedFigure, Panel
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.plots.binned import BinnedDrawing, BinnedLook, check_is_curve
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.panels import Panels
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.plots.parts.shared_axes import CurveLook
from biscef_plots.statistics.bin_axes import BinWidths, axes_of, group_of, with_step
from biscef_plots.statistics.binned import (
    MAP_CELL_KM,
    Binned,
    BinnedCount,
    Binning,
    SomeBinned,
    captions_of,
)
from biscef_plots.statistics.climatologies import Climatology, ClimatologyCount
from biscef_plots.statistics.occurrences import Occurrence, OccurrenceCount, threshold_for


def draw_occurrences(
    job: FigureJob, *, variables: Sequence[str], thresholds: PerVariable[float], **options: Any
) -> FinishedFigure | None:
    """Draw how often each variable exceeds each of its thresholds."""

    def counts_for(binning: Binning) -> list[BinnedCount[Occurrence]]:
        return [
            OccurrenceCount(name, binning, threshold)
            for name in variables
            for threshold in thresholds.all_of(name) or [threshold_for(name, None)]
        ]

    return draw_binned(job, counts_for, **options)


def draw_climatologies(
    job: FigureJob, *, variables: Sequence[str], aggregate: Aggregate = "mean", **options: Any
) -> FinishedFigure | None:
    """Draw each variable's mean, median or maximum."""

    def counts_for(binning: Binning) -> list[BinnedCount[Climatology]]:
        return [ClimatologyCount(name, binning, aggregate=aggregate) for name in variables]

    return draw_binned(job, counts_for, **options)


def draw_binned(
    job: FigureJob,
    counts_for: Callable[[Binning], Sequence[BinnedCount[SomeBinned]]],
    *,
    limits: PerVariable[Limits],
    layers: Layers,
    min_count: int,
    sky_view: SkyView = "down",
    local_time: bool = False,
    day_start: float = 0,
    bin_width: BinWidths | None = None,
    error_band: bool = False,
    occurrence_by: str | None = None,
    step: np.timedelta64 | None = None,
    oval: Oval | None = None,
    cell_size: float | None = None,
    panels: Panels | None = None,
    compare: Sequence[str] = (),
    cmap: str | None = None,
    columns_of: Callable[[Binned], Columns] = lambda result: result.to_columns(),
) -> FinishedFigure | None:
    """Draw the statistics that `counts_for` returns for the bins that the options ask for."""
    by = "hour-day" if occurrence_by is None else occurrence_by
    widths = with_step(by, bin_width, step)
    _refuse_options_of_other_bins(job, by, sky_view, layers, cell_size)
    has_one_axis = by != "map" and len(axes_of(by)) == 1
    if oval and by != "magnetic":
        raise job.refuse("--oval")
    if cmap and has_one_axis:
        raise job.refuse("--cmap")
    if error_band:
        check_is_curve(by)
    binning = Binning(by, cell_size or MAP_CELL_KM, local_time, day_start, widths, error_band)
    look = BinnedLook(
        min_count=min_count,
        layers=layers,
        sky_view=sky_view,
        cmap=cmap,
        oval=oval,
        has_own_bins=occurrence_by is not None,
    )
    drawn: list[Binned] = []

    def is_curve(results: Sequence[Binned]) -> bool:
        nonlocal look
        if not look.wants_one_curve(results):  # then no panel becomes a curve by itself
            look = replace(look, has_own_bins=True)
        return has_one_axis or not look.has_own_bins

    def draw(panel: Panel[SomeBinned], ax: Axes) -> None:
        own_limits = limits.of(panel.result.caption.variable.name)
        own = replace(look, limits=own_limits, curve=CurveLook(condition=panel.condition))
        drawing = BinnedDrawing.of(panel.as_drawn, panel.whole, own)
        drawn.append(drawing.whole)
        replace(drawing, leader=drawn[0]).draw(ax, panel.title)

    figure = CountedFigure[SomeBinned](
        job,
        draw=draw,
        lack=f"a place in --by {by}",
        shape_of=lambda whole: BinnedDrawing.of(whole, whole, look).shape,
        captions_of=captions_of,
        columns_of=columns_of,
        is_curve=is_curve,
        is_local=local_time,
        has_groups=bool(group_of(by)),
    )
    return figure.make(counts_for(binning), panels, compare)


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
