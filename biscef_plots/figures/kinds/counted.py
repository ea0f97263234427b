"""What the figures of counts share, such as those of occurrence and exceedance.

The workers count each receiver-day by itself, and the counts are added up. So the records never
have to be in memory together.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.archive.archive import warn_of_absent_receivers
from biscef_plots.base.arrays import Columns
from biscef_plots.base.choices import HORIZON, ViewDefaults
from biscef_plots.data.captions import (
    Caption,
    counted_as,
    footer_of,
    in_utc,
    joined_words,
    shared_title,
)
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import view_of_panels
from biscef_plots.data.filters.where import elevations_that_pass
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import Selection, needs_of
from biscef_plots.errors import Notice, OptionError, listening, note, tell
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure, GridPlan
from biscef_plots.figures.kinds.numbers import PanelNumbers
from biscef_plots.physics.times import Duration, Span
from biscef_plots.plots.panels import Multiples, Panels
from biscef_plots.plots.parts.plot_figure import Origin, PlotFigure
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.statistics.over_many_tables import (
    InPanels,
    PanelWindows,
    Part,
    Split,
    Sum,
    check_panel_count,
    cut_by,
    cut_by_tests,
)


class Counted(Protocol):
    """The result of a statistic that a figure can show."""

    @property
    def caption(self) -> Caption:
        """What a figure says of the measurements."""

    def to_columns(self) -> Columns:
        """Return the numbers as a dict of equally long arrays."""


Counts = TypeVar("Counts", bound=Counted)


@dataclass(frozen=True)
class Panel(Generic[Counts]):
    """A result to draw."""

    result: Counts
    whole: Counts  # that of all the records that share its scales
    title: str | None = ""
    condition: str = ""  # of `--compare`, with its count, if the result is one of several curves
    name: str | None = None  # in a grid or a comparison, for the CSV file

    @property
    def as_drawn(self) -> Counts:
        """The result. A compared curve gets the shared caption, so only its test sets it apart."""
        if not self.condition:
            return self.result
        result: Any = self.result  # every result is a dataclass
        captioned: Counts = replace(result, caption=self.whole.caption)
        return captioned


@dataclass(frozen=True)
class CountedFigure(Generic[Counts]):
    """Counts the records, and makes a figure of the results.

    Attributes:
        job: The input, and the options that all kinds of figure have.
        draw: Draws one result.
        lack: What a record needs to be counted, in words for a message.
        shape_of: Returns the shape of the Axes for a result.
        captions_of: Returns a result's own caption, and then those of the variables on its axes.
        title_of: Returns the title of these results, if it is not the usual one.
        notes_of: Returns what the footer should add about these results.
        columns_of: Returns a result's numbers for the CSV file.
        is_curve: Returns whether these results are curves, of which one variable's share a panel.
        is_local: Whether the hours are in local time.
        always_shares_time: Whether different variables share their axis of time too.
        has_unit: Whether the numbers have the variable's unit.
        has_groups: Whether one result has several curves. Each test then gets a panel of its own.
    """

    job: FigureJob
    draw: Callable[[Panel[Counts], Axes], None]
    lack: str
    shape_of: Callable[[Counts], Shape] = lambda _: Shape()
    captions_of: Callable[[Counts], Sequence[Caption]] = lambda result: [result.caption]
    title_of: Callable[[Sequence[Counts]], str] | None = None
    notes_of: Callable[[Sequence[Counts]], Sequence[str]] = lambda _: ()
    columns_of: Callable[[Counts], Columns] = lambda result: result.to_columns()
    is_curve: Callable[[Sequence[Counts]], bool] = lambda _: False
    is_local: bool = False
    always_shares_time: bool = False
    has_unit: bool = True
    has_groups: bool = False

    def make(
        self,
        counts: Sequence[Sum[Part, Counts]],
        panels: Panels | None,
        compare: Sequence[str] = (),
    ) -> FinishedFigure | None:
        """Return a figure with a panel for each statistic, or with `panels` a grid for each.

        With the tests in `compare`, each gets a curve or a panel. Return None if there is nothing
        to draw.
        """
        view = view_of_panels([each.view for each in counts])
        if compare and panels:
            raise OptionError("give --compare or --panels, not both")
        if compare:
            return self._compared(view, counts, compare)
        if panels:
            grids = [self._in_panels(view, each, panels) for each in counts]
            return self._of_grids(list(filter(None, grids)))
        is_one_story = self.always_shares_time and len(counts) > 1
        with listening(_all_but_files_without_variable if is_one_story else tell):
            found = [self.job.records.statistic(view, each) for each in counts]
        results = [each for each in found if each and self._has_records(each)]
        if is_one_story:
            _warn_of_uneven_receivers([each.caption for each in results])
        return self._stacked([Panel(each, each) for each in results])

    def _compared(
        self, view: ViewDefaults, counts: Sequence[Sum[Part, Counts]], tests: Sequence[str]
    ) -> FinishedFigure | None:
        """Return a figure of the records that pass each test."""
        # As in --where, a test that only low satellites pass replaces the default cutoff.
        highest = [elevations_that_pass((test,)).max(initial=-1) for test in tests]
        if min(highest) < view.min_elevation:
            view = replace(view, min_elevation=HORIZON)
        splits = list(filter(None, (self._by_test(view, count, tests) for count in counts)))
        wholes = [split.whole for split in splits]
        if splits and self.is_curve(wholes) and not self.has_groups:
            return self._stacked([curve for split in splits for curve in _as_curves(split)])
        return self._of_grids([_as_grid(split) for split in splits])

    def _by_test(
        self, view: ViewDefaults, count: Sum[Part, Counts], tests: Sequence[str]
    ) -> Split[Counts] | None:
        """Count the records that pass each test, in one pass. Return None without records."""
        names = needs_of(Selection(where=tuple(tests)))
        statistic = InPanels(count, partial(cut_by_tests, tests), compared=names)
        split = self.job.records.statistic(view, statistic)
        self.job.records.require(names)
        return split if split and self._has_records(split.whole) else None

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

    def _stacked(self, panels: Sequence[Panel[Counts]]) -> FinishedFigure | None:
        if not panels:
            return None
        wholes = [panel.whole for panel in panels]
        is_curve, title = self.is_curve(wholes), self._title(wholes)
        # One variable's curves share an Axes. Any other result gets its own.
        groups: dict[object, list[Panel[Counts]]] = defaultdict(list)
        for number, panel in enumerate(panels):
            groups[panel.whole.caption.variable.name if is_curve else number].append(panel)

        def draw(group: Sequence[Panel[Counts]], ax: Axes, is_top: bool) -> None:
            filled = [each for each in group if each.result.caption.count]
            for panel in filled or group[:1]:  # an empty result writes "No data"
                self.draw(replace(panel, title=self.job.panel_title(is_top, title)), ax)

        notes = list(self.notes_of(wholes))
        unmet = (each.name for each in panels if not each.result.caption.count)
        notes += [f"no record has {name}" for name in dict.fromkeys(unmet)]
        if not panels[0].condition:  # else the legend has the counts
            counts = dict.fromkeys(f"{each.caption.count:,}" for each in wholes)
            notes.insert(0, f"{joined_words(counts)} records")
        captions = [caption for each in wholes for caption in self.captions_of(each)]
        is_one_variable = len({each.caption.variable.name for each in wholes}) == 1
        figure = self.job.stack(
            [partial(draw, group) for group in groups.values()],
            footer_of(captions, *notes, counted=False),
            [self.shape_of(group[0].whole) for group in groups.values()],
            share_time=is_one_variable or self.always_shares_time,  # another may cover other days
        )
        return self._finished(figure, panels)

    def _in_panels(
        self, view: ViewDefaults, count: Sum[Part, Counts], panels: Panels
    ) -> Multiples[Panel[Counts]] | None:
        """Count each part of the records."""
        windows = self._windows(view, count.needed, panels.step) if panels.by == "time" else None
        cut = windows.cut if windows else partial(cut_by, panels.by)
        split = self.job.records.statistic(view, InPanels(count, cut, panels.by == "receiver"))
        if split is None or not self._has_records(split.whole):
            return None
        caption = split.whole.caption
        parts = [(name, Panel(each, split.whole, name=name)) for (_, name), each in split.panels]
        if windows:
            caption = replace(caption, span=(windows.spans[0][0], windows.spans[-1][1]))
        else:
            parts = [(name, each) for name, each in parts if each.result.caption.count]
        check_panel_count(len(parts), panels.by)
        return Multiples(parts, panels, caption)

    def _of_grids(self, grids: Sequence[Multiples[Panel[Counts]]]) -> FinishedFigure | None:
        if not grids:
            return None
        wholes = [grid.parts[0][1].whole for grid in grids]
        shapes = map(self.shape_of, wholes)
        notes = self.notes_of([grid.parts[0][1].result for grid in grids])
        plans = [
            GridPlan(grid, shape, self.draw) for grid, shape in zip(grids, shapes, strict=True)
        ]
        figure = self.job.grids(plans, self._title(wholes) if self.title_of else None, notes)
        return self._finished(figure, [panel for grid in grids for _, panel in grid.parts])

    def _finished(self, figure: PlotFigure, panels: Sequence[Panel[Counts]]) -> FinishedFigure:
        def numbers() -> Iterator[PanelNumbers]:
            for panel in panels:
                caption = panel.result.caption
                labels = {"variable": caption.variable.name}
                if panel.name is not None:
                    labels["panel"] = panel.name
                unit = caption.unit if self.has_unit else ""
                yield PanelNumbers(labels, self.columns_of(panel.result), unit)

        return FinishedFigure(figure, Origin.of(panels[0].whole.caption), numbers)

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


def _with_count(name: str, caption: Caption) -> str:
    return f"{name} ({counted_as(caption.count, 'record')})"


def _as_curves(split: Split[Counts]) -> list[Panel[Counts]]:
    """Return the tests' results as curves for one panel, whose legend names the tests."""
    return [
        Panel(result, split.whole, condition=_with_count(test, result.caption), name=test)
        for (_, test), result in split.panels
    ]


def _as_grid(split: Split[Counts]) -> Multiples[Panel[Counts]]:
    """Return the tests' results as a grid, whose panels are named for the tests."""
    parts = [
        (_with_count(test, result.caption), Panel(result, split.whole, name=test))
        for (_, test), result in split.panels
    ]
    # Like constellations, the tests share one period, so they get the same layout.
    layout = Panels("constellation", columns=2 if len(parts) == 2 else None)
    return Multiples(parts, layout, split.whole.caption)


def _all_but_files_without_variable(notice: Notice) -> None:
    if notice.kind != "files_without_variable":
        tell(notice)


def _warn_of_uneven_receivers(captions: Sequence[Caption]) -> None:
    """Warn of the receivers that some of a figure's panels show, and others lack."""
    everyone = {each.code for caption in captions for each in caption.receivers}
    for caption in captions:
        if caption.span and (absent := everyone - {each.code for each in caption.receivers}):
            warn_of_absent_receivers(sorted(absent), caption.variable.name, caption.span)


def _times_of(names: list[str], table: Observations) -> tuple[Span, Span] | None:
    """Return the table's period and the period of its measurements, or None if it has none."""
    times = table.time[has_any(table, names)]
    if table.span is None or not len(times):
        return None
    return table.span, (times.min(), times.max())
