"""The occurrence, exceedance and joint figures, and their CSV tables.

These figures show counts. The workers count each receiver-day by itself, and the counts are added
up, so the records never have to be in memory together. Each `draw_` function returns None if there
is nothing to draw.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.archive.archive import Archive
from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import ExceedanceBy, SkyView
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.captions import Caption, footer_of, in_utc
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import view_of_panels
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import PLACE
from biscef_plots.errors import DataError, OptionError, UnknownVariableError, note
from biscef_plots.figures.kinds.job import (
    FigureJob,
    FinishedFigure,
    only_one,
    shared_title,
    write_numbers,
)
from biscef_plots.figures.saving.look import Origin
from biscef_plots.physics.times import Span
from biscef_plots.plots.exceedance import draw_exceedance
from biscef_plots.plots.joint import JOINT_SHAPE, draw_joint, joint_title
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.occurrence import OccurrenceDrawing, check_is_curve
from biscef_plots.plots.panels import Multiples, Panels
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.statistics.bin_axes import BinWidths, axes_of
from biscef_plots.statistics.by_panel import InPanels, PanelWindows, check_panel_count, cut_by
from biscef_plots.statistics.exceedances import Exceedance, ExceedanceCount
from biscef_plots.statistics.joints import Joint, JointCount, pairs_of
from biscef_plots.statistics.occurrences import (
    MAP_CELL_KM,
    Occurrence,
    OccurrenceCount,
    captions_of,
    threshold_for,
)
from biscef_plots.statistics.over_many_tables import Part, Result, Statistic, Sum

Counts = TypeVar("Counts", Occurrence, Exceedance, Joint)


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
    occurrence_by: str = "hour-day",
    oval: Oval | None = None,
    cell_size: float | None = None,
    panels: Panels | None = None,
    csv: Path | None = None,
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw how often a variable exceeds a threshold, in a panel for each variable and threshold.

    With `panels`, draw one variable and threshold, with a panel for each part of the records.
    """
    _refuse_options_of_other_bins(job, occurrence_by, sky_view, layers, cell_size)
    if oval and occurrence_by != "magnetic":
        raise job.refuse("--oval")
    if cmap and occurrence_by != "map" and len(axes_of(occurrence_by)) == 1:
        raise job.refuse("--cmap")
    if error_band:
        check_is_curve(occurrence_by)
    wanted = [
        (name, threshold)
        for name in variables
        for threshold in thresholds.all_of(name) or [threshold_for(name, None)]
    ]

    options = cell_size or MAP_CELL_KM, local_time, day_start, bin_width, error_band
    counts = [OccurrenceCount(name, level, occurrence_by, *options) for name, level in wanted]

    results: list[Occurrence | None] = []

    def drawing_of(result: Occurrence) -> OccurrenceDrawing:
        own_limits = limits.of(result.caption.variable.name)
        drawing = OccurrenceDrawing(
            result, min_count, layers, sky_view, own_limits, cmap, oval=oval
        )
        return replace(drawing, leader=next(filter(None, results), None))

    def draw(result: Occurrence, whole: Occurrence, ax: Axes, title: str | None) -> None:
        replace(drawing_of(result), whole=whole).draw(ax, title)

    archive = job.archive(view_of_panels([each.view for each in counts]))
    figure = _CountsFigure(job, archive, csv, draw, lambda result: drawing_of(result).shape)
    if panels:
        return figure.multiples(only_one("variable and threshold", counts), panels)
    results += [_counted(each, archive) for each in counts]
    return figure.stacked(results)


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


def draw_exceedances(
    job: FigureJob,
    *,
    variables: Sequence[str],
    limits: PerVariable[Limits],
    exceedance_by: ExceedanceBy = "constellation",
    panels: Panels | None = None,
    csv: Path | None = None,
) -> FinishedFigure | None:
    """Draw exceedance curves, with a panel for each variable or for each part of the records."""
    counts = [ExceedanceCount(name, exceedance_by, None, limits.of(name)) for name in variables]

    def draw(result: Exceedance, whole: Exceedance, ax: Axes, title: str | None) -> None:
        draw_exceedance(ax, result, whole, limits.of(result.caption.variable.name), title)

    archive = job.archive(view_of_panels([each.view for each in counts]))
    figure = _CountsFigure(job, archive, csv, draw, lambda _: Shape(against_time=False))
    if panels:
        return figure.multiples(only_one("variable", counts), panels)
    return figure.stacked([_counted(each, archive) for each in counts])


def draw_joints(
    job: FigureJob,
    *,
    variables: Sequence[str],
    limits: PerVariable[Limits],
    day_start: float,
    against: str | None = None,
    panels: Panels | None = None,
    csv: Path | None = None,
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw the joint distribution of each variable and `against`, with a panel for each variable.

    With `panels`, draw one variable, with a panel for each part of the records.
    """
    if against is None:
        raise OptionError("a joint figure needs --against NAME, such as --against Elevation")
    counts = [JointCount(name, against, day_start) for name in variables]
    is_named = against.lower() in map(str.lower, limits.names)

    def draw(result: Joint, whole: Joint, ax: Axes, title: str | None) -> None:
        own_limits = limits.of(against) if is_named else None, limits.of(result.variable)
        draw_joint(ax, result, whole, own_limits, cmap, title)

    archive = job.archive(view_of_panels([each.view for each in counts]))
    figure = _CountsFigure(job, archive, csv, draw, lambda _: JOINT_SHAPE)
    if panels:
        return figure.multiples(only_one("variable", counts), panels)
    return figure.stacked([_counted(each, archive) for each in counts])


def _has_local_time(result: Occurrence | Exceedance | Joint) -> bool:
    if isinstance(result, Occurrence) and result.local_time:
        return True
    return any(each.variable.name == "LocalTime" for each in _captions_of(result))


def _captions_of(result: Occurrence | Exceedance | Joint) -> Sequence[Caption]:
    if isinstance(result, Joint):
        return pairs_of(result).captions[::-1]
    if isinstance(result, Occurrence):
        return captions_of(result)
    return [result.caption]


@dataclass(frozen=True)
class _CountsFigure(Generic[Counts]):
    """Makes a figure of counts, and writes its CSV table.

    The occurrence, exceedance and joint figures differ in `draw` and `shape_of`.
    """

    job: FigureJob
    archive: Archive
    csv: Path | None
    # Draws one panel. It takes the panel's counts, the total counts of all panels that share its
    # scale, the Axes and a title.
    draw: Callable[[Counts, Counts, Axes, str | None], None]
    shape_of: Callable[[Counts], Shape]

    def stacked(self, found: Sequence[Counts | None]) -> FinishedFigure | None:
        """Return a figure with a panel for each result that is not None."""
        results = [result for result in found if result is not None]
        if not results:
            return None
        captions = [result.caption for result in results]
        title = shared_title(captions)
        if joints := [result for result in results if isinstance(result, Joint)]:
            title = joint_title(*joints)
        if any(map(_has_local_time, results)):
            title = in_utc(title)

        def panel(result: Counts, ax: Axes, is_top: bool) -> None:
            self.draw(result, result, ax, self.job.panel_title(is_top, title))

        counts = " and ".join(dict.fromkeys(f"{caption.count:,}" for caption in captions))
        figure = self.job.stack(
            [partial(panel, result) for result in results],
            footer_of(
                [each for r in results for each in _captions_of(r)],
                f"{counts} records",
                counted=False,
            ),
            [self.shape_of(result) for result in results],
            # Another variable may cover other days.
            share_time=len({caption.variable.name for caption in captions}) == 1,
        )
        return self._finished(figure, [({"variable": r.caption.variable.name}, r) for r in results])

    def multiples(self, count: Sum[Part, Counts], panels: Panels) -> FinishedFigure | None:
        """Count each part that `panels` splits the records into, and return a grid of panels."""
        windows = None
        if panels.by == "time":
            windows = _windows(count.needed, self.archive, panels.step)
        cut = windows.cut if windows else partial(cut_by, panels.by)
        split = _streamed(InPanels(count, cut, panels.by == "receiver"), self.archive)
        if split is None or not _has_records(split.whole, self.archive):
            return None
        whole, caption = split.whole, split.whole.caption
        parts = [(name, each) for (_, name), each in split.panels]
        if windows:
            caption = replace(caption, span=(windows.spans[0][0], windows.spans[-1][1]))
        else:
            parts = [(name, each) for name, each in parts if each.caption.count]
        check_panel_count(len(parts), panels.by)

        def panel(result: Counts, ax: Axes) -> None:
            self.draw(result, whole, ax, "")

        job = self.job
        if isinstance(whole, Joint) and job.title is None:
            title = joint_title(whole)
            job = replace(job, title=in_utc(title) if _has_local_time(whole) else title)
        figure = job.grid(Multiples(parts, panels, caption), self.shape_of(whole), panel)
        tables = [({"variable": count.variable, "panel": name}, each) for name, each in parts]
        return self._finished(figure, tables)

    def _finished(
        self, figure: Figure, tables: Sequence[tuple[dict[str, str], Counts]]
    ) -> FinishedFigure:
        """Write the CSV table if one is wanted, and return the finished figure."""
        if self.csv:
            write_numbers(self.csv, tables, self.job.report)
        return FinishedFigure(
            figure,
            Origin([str(path) for path in self.archive.files], str(self.archive.survey.selection)),
        )


def _streamed(count: Statistic[Part, Result], archive: Archive) -> Result | None:
    """Return a statistic that is added up day by day, or None if no file could be used."""
    also = [*count.also, *(PLACE if count.uses_places else ())]
    request = replace(archive.request(count.needed, also), is_lean=True)
    try:
        return count.result_of(archive.results(count.part_of, request))
    except UnknownVariableError:
        archive.survey.require(count.needed[:1])
        raise
    except DataError:
        if archive.survey.found:
            raise
        return None


def _counted(count: Statistic[Part, Counts], archive: Archive) -> Counts | None:
    """Return the statistic of all the input, or None if it has counted no record."""
    result = _streamed(count, archive)
    return result if result and _has_records(result, archive) else None


def _has_records(result: Counts, archive: Archive) -> bool:
    """Return whether the result has counted any record. If it has not, tell the user why.

    If the selection has left no measurement at all, the archive has already said why.
    """
    if result.caption.count or not archive.survey.losses.any_left:
        return bool(result.caption.count)
    name = result.caption.variable.name
    if isinstance(result, Joint):
        note("emptied", f"nothing to draw: no record has both {name} and {result.against}")
    else:
        note("emptied", f"nothing to draw: no record of {name} has a place in --by {result.by}")
    return False


def _windows(
    names: list[str], archive: Archive, step: np.timedelta64 | None
) -> PanelWindows | None:
    """Return the panels' windows of time, or None if there is no measurement.

    The windows depend on the period of all the records, so the files are read an extra time.
    """
    found = list(filter(None, archive.results(partial(_times_of, names), archive.request(names))))
    if not found:
        return None
    periods, shown = (np.array(each) for each in zip(*found, strict=True))
    has_start = archive.selection.start is not None
    return PanelWindows.of((periods.min(), periods.max()), shown, step, has_start=has_start)


def _times_of(names: list[str], table: Observations) -> tuple[Span, Span] | None:
    """Return the table's period and the period of its measurements, or None if it has none."""
    times = table.time[has_any(table, names)]
    if table.span is None or not len(times):
        return None
    return table.span, (times.min(), times.max())
