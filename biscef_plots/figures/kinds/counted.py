"""What the figures of counts share, such as those of occurrence and exceedance.

The workers count each receiver-day by itself, and the counts are added up. So the records never
have to be in memory together.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Protocol, TypeVar

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.base.arrays import Columns
from biscef_plots.base.views import ViewDefaults
from biscef_plots.data.captions import Caption, footer_of, in_utc, shared_title
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import view_of_panels
from biscef_plots.data.observations import Observations
from biscef_plots.errors import note
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure, GridPlan
from biscef_plots.figures.kinds.numbers import PanelNumbers
from biscef_plots.physics.times import Duration, Span
from biscef_plots.plots.panels import Multiples, Panels
from biscef_plots.plots.parts.plot_figure import Origin, PlotFigure
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.statistics.by_panel import InPanels, PanelWindows, check_panel_count, cut_by
from biscef_plots.statistics.over_many_tables import Part, Sum


class Counted(Protocol):
    """The result of a statistic that a figure can show."""

    @property
    def caption(self) -> Caption:
        """What a figure says of the measurements."""

    def to_columns(self) -> Columns:
        """Return the numbers as a dict of equally long arrays."""


Counts = TypeVar("Counts", bound=Counted)


@dataclass(frozen=True)
class CountedFigure(Generic[Counts]):
    """Counts the records, and makes a figure of the results.

    Attributes:
        job: The input, and the options that all kinds of figure have.
        draw: Draws one panel. It takes the panel's result, the result of all panels that share its
            scale, the Axes and a title.
        shape_of: Returns the shape of the Axes for a result.
        captions_of: Returns a result's own caption, and then those of the variables on its axes.
        lack: What a record needs to be counted, in words for a message.
        title_of: Returns the title of these results, if it is not the usual one.
        is_local: Whether bins of hours are in local time.
        on_counted: Is called with the results before any is drawn.
    """

    job: FigureJob
    draw: Callable[[Counts, Counts, Axes, str | None], None]
    shape_of: Callable[[Counts], Shape]
    captions_of: Callable[[Counts], Sequence[Caption]]
    lack: str
    title_of: Callable[[Sequence[Counts]], str] | None = None
    is_local: bool = False
    on_counted: Callable[[Sequence[Counts]], object] = lambda _: None

    def make(
        self, counts: Sequence[Sum[Part, Counts]], panels: Panels | None
    ) -> FinishedFigure | None:
        """Return a figure with a panel for each statistic, or with `panels` a grid for each.

        Return None if there is nothing to draw.
        """
        view = view_of_panels([each.view for each in counts])
        if panels:
            grids = [self._grid(view, each, panels) for each in counts]
            return self._of_grids(list(filter(None, grids)))
        found = [self.job.records.statistic(view, each) for each in counts]
        return self._stacked([each for each in found if each and self._has_records(each)])

    def _has_records(self, result: Counts) -> bool:
        """Return whether the result has counted any record. If it has not, tell the user why."""
        if not (result.caption.count or self.job.records.is_emptied):
            name = result.caption.variable.name
            note("emptied", f"nothing to draw: no record of {name} has {self.lack}")
        return bool(result.caption.count)

    def _title(self, results: Sequence[Counts]) -> str:
        title = shared_title([result.caption for result in results])
        if self.title_of:
            title = self.title_of(results)
        names = [caption.variable.name for each in results for caption in self.captions_of(each)]
        return in_utc(title) if self.is_local or "LocalTime" in names else title

    def _stacked(self, results: Sequence[Counts]) -> FinishedFigure | None:
        if not results:
            return None
        self.on_counted(results)
        title = self._title(results)

        def panel(result: Counts, ax: Axes, is_top: bool) -> None:
            self.draw(result, result, ax, self.job.panel_title(is_top, title))

        counts = " and ".join(dict.fromkeys(f"{each.caption.count:,}" for each in results))
        captions = [caption for each in results for caption in self.captions_of(each)]
        figure = self.job.stack(
            [partial(panel, result) for result in results],
            footer_of(captions, f"{counts} records", counted=False),
            [self.shape_of(result) for result in results],
            # Another variable may cover other days.
            share_time=len({each.caption.variable.name for each in results}) == 1,
        )
        return _finished(figure, results[0], [(None, result) for result in results])

    def _grid(
        self, view: ViewDefaults, count: Sum[Part, Counts], panels: Panels
    ) -> tuple[Counts, GridPlan[Counts]] | None:
        """Count each part of the records. Return the result of all parts, and their grid."""
        windows = self._windows(view, count.needed, panels.step) if panels.by == "time" else None
        cut = windows.cut if windows else partial(cut_by, panels.by)
        split = self.job.records.statistic(view, InPanels(count, cut, panels.by == "receiver"))
        if split is None or not self._has_records(split.whole):
            return None
        whole, caption = split.whole, split.whole.caption
        self.on_counted([whole])
        parts = [(name, each) for (_, name), each in split.panels]
        if windows:
            caption = replace(caption, span=(windows.spans[0][0], windows.spans[-1][1]))
        else:
            parts = [(name, each) for name, each in parts if each.caption.count]
        check_panel_count(len(parts), panels.by)

        def panel(result: Counts, ax: Axes) -> None:
            self.draw(result, whole, ax, "")

        return whole, GridPlan(Multiples(parts, panels, caption), self.shape_of(whole), panel)

    def _of_grids(self, grids: Sequence[tuple[Counts, GridPlan[Counts]]]) -> FinishedFigure | None:
        if not grids:
            return None
        wholes, plans = [whole for whole, _ in grids], [plan for _, plan in grids]
        figure = self.job.grids(plans, self._title(wholes) if self.title_of else None)
        return _finished(
            figure, wholes[0], [part for plan in plans for part in plan.multiples.parts]
        )

    def _windows(
        self, view: ViewDefaults, names: list[str], step: Duration | None
    ) -> PanelWindows | None:
        """Return the panels' windows of time, or None if there is no measurement.

        The windows depend on the period of all the records, so the files are read an extra time.
        """
        found = list(filter(None, self.job.records.each(view, names, partial(_times_of, names))))
        if not found:
            return None
        periods, shown = (np.array(each) for each in zip(*found, strict=True))
        has_start = self.job.selection.start is not None
        return PanelWindows.of((periods.min(), periods.max()), shown, step, has_start=has_start)


def _finished(
    figure: PlotFigure, whole: Counted, panels: Sequence[tuple[str | None, Counted]]
) -> FinishedFigure:
    """Return the finished figure of these results, each with the name of its panel in a grid."""

    def numbers() -> Iterator[PanelNumbers]:
        for name, result in panels:
            labels = {"variable": result.caption.variable.name}
            if name is not None:
                labels["panel"] = name
            yield PanelNumbers(labels, result.to_columns(), result.caption.unit)

    return FinishedFigure(figure, Origin.of(whole.caption), numbers)


def _times_of(names: list[str], table: Observations) -> tuple[Span, Span] | None:
    """Return the table's period and the period of its measurements, or None if it has none."""
    times = table.time[has_any(table, names)]
    if table.span is None or not len(times):
        return None
    return table.span, (times.min(), times.max())
