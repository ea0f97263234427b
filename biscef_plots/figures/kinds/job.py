"""`FigureJob`, which each kind of figure is given, and `FinishedFigure`, which it returns.

The module also has the helpers that several kinds share. A figure's panels are either "stacked",
usually with one panel for each variable, or "small multiples", which are a grid of panels that show
parts of one variable's records on one scale.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.paths import find_files
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.workers import Workers
from biscef_plots.base import limits
from biscef_plots.base.choices import VIEWS, ViewDefaults
from biscef_plots.base.kinds import Kind, not_applicable
from biscef_plots.base.markup import chosen_title, markup
from biscef_plots.base.remembering import remembered
from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import check_outputs
from biscef_plots.data.observations import Observations
from biscef_plots.data.radar import RadarPower
from biscef_plots.data.selection import Selection, needs_of
from biscef_plots.data.series import Series
from biscef_plots.data.tec_maps import TecMaps
from biscef_plots.errors import OptionError
from biscef_plots.figures.context import Context
from biscef_plots.figures.kinds.inputs import FigureInput, FileRecords, TableRecords
from biscef_plots.figures.kinds.numbers import PanelNumbers
from biscef_plots.figures.saving.look import Look
from biscef_plots.formats.catalogue import INPUT_FORMATS, SERIES_FORMATS
from biscef_plots.formats.common.format import Format
from biscef_plots.plots.panels import Multiples, footer_of_grids, usual_title
from biscef_plots.plots.parts.layout import SERIES_INCHES, Draw, pair_dials, stack_panels
from biscef_plots.plots.parts.multiples_grid import Grid, finish_grids
from biscef_plots.plots.parts.plot_figure import Origin, PlotFigure
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.parts.polar import add_polar_axes

_NARROW_INCHES = 4.5
Value = TypeVar("Value")
Held = Observations | Series | TecMaps | RadarPower  # what the `read` functions return


@dataclass(frozen=True)
class GridPlan(Generic[Value]):
    """One variable's small multiples, and how to draw each of them."""

    multiples: Multiples[Value]
    shape: Shape
    draw: Callable[[Value, Axes], object]


@dataclass(frozen=True)
class FigureJob:
    """The inputs and options of a `biscef-plots figure` command that all kinds of figure have."""

    kind: Kind
    inputs: list[str] | Held  # a list names files, patterns and folders
    selection: Selection  # the user's own, without the defaults
    options: ReadOptions
    workers: Workers
    look: Look
    title: str | None  # the title that the user gave
    labels: Mapping[str, str]  # the user's own, by variable
    marks: Mapping[np.datetime64, str]  # times to mark, and their names
    letters: bool | None  # None letters the panels if there are several
    outputs: Sequence[Path]  # the files to be written, which must not replace an input
    report: Report
    context: Context | None = None
    has_footer: bool = True
    keep_noise: bool = False
    found_files: list[Path] = field(default_factory=list)  # `files` fills this in

    def files(self, formats: Sequence[Format]) -> list[Path]:
        """Return the input files. A missing file is reported, and the other files are used."""
        if not isinstance(self.inputs, list):
            held = type(self.inputs).__name__
            raise OptionError(f"a {self.kind.name} figure cannot be made from {held}")
        files = find_files(self.inputs, formats=formats, newest_first=formats is SERIES_FORMATS)
        check_outputs(files, self.outputs)
        self.found_files[:] = files
        return files

    @remembered
    def records(self) -> FigureInput:
        """The input of a figure of scintillation records."""
        series = self.context.series if self.context else None
        if isinstance(self.inputs, Observations):
            return TableRecords(self.inputs, self.selection, self.keep_noise, series)
        files = self.files(INPUT_FORMATS)
        archive = Archive(files, self.selection, self.options, self.workers, series)
        return FileRecords(archive, self.selection, self.keep_noise)

    @property
    def view(self) -> ViewDefaults:
        """What this kind of figure does by default about noise and low satellites."""
        return VIEWS[self.kind.name]

    def has_letters(self, panels: int) -> bool:
        """Return whether a figure of this many panels gets letters."""
        return panels > 1 if self.letters is None else self.letters

    def panel_title(self, is_top: bool, default: str | None = None) -> str | None:
        """Return the title of a stacked panel. Only the top panel has a title.

        The user's title, if any, is used in place of `default`. None means that the plot function
        chooses the title.
        """
        if not is_top:
            return ""
        if self.title is None and default is not None:
            return markup(default)
        return self.title

    def footer(self, parts: Sequence[str]) -> list[str]:
        """Return the parts of the footer, and add the providers of any time series.

        If the figure is to have no footer, print the text for the user's caption, and return no
        parts.
        """
        if self.context:
            parts = [*parts, *self.context.footer(needs_of(self.selection))]
        if self.has_footer:
            return list(parts)
        self.report.caption("; ".join(parts))
        return []

    def series_above(self, shape: Shape) -> list[Callable[[Axes], object]]:
        """Return a function for each panel of `--series`, which draws that panel.

        Raises:
            OptionError: If there are such panels, but a figure of this `shape` has no time axis.
        """
        panels = self.context.panels() if self.context else []
        if panels and not shape.against_time:
            raise self.refuse("--series")
        return panels

    def stack(
        self,
        panels: Sequence[Draw],
        footer: Sequence[str],
        shapes: Sequence[Shape],
        *,
        share_time: bool = True,
    ) -> PlotFigure:
        """Return a figure of panels with these shapes, below the panels of any time series.

        `footer` is read after the panels are drawn, so a
        panel may add to it.
        """
        above = self.series_above(shapes[0])
        if (count := len(above) + len(panels)) > limits.MAX_STACKED_PANELS:
            raise OptionError(
                f"{count} panels are more than the {limits.MAX_STACKED_PANELS} that fit"
            )
        width, height = self.look.size(len(panels), shapes[0].aspect)
        # Round panels, such as sky plots, go in rows of two, unless the figure is narrow.
        if len(panels) > 1 and shapes[0].add_axes is add_polar_axes and width > _NARROW_INCHES:
            figure = self.look.figure((width, width))
            pair_dials(
                figure, panels, lambda: self.footer(footer), lettered=self.has_letters(count)
            )
            return figure
        # The panels are taken to fill 77 % of the height. The rest is for titles and labels.
        height = max(height, sum(shape.least_height for shape in shapes) / 0.77)
        figure = self.look.figure((width, round(height + SERIES_INCHES * len(above), 2)))
        stack_panels(
            figure,
            panels,
            lambda: self.footer(footer),
            add_axes=[shape.add_axes for shape in shapes],
            share_time=shapes[0].against_time and (share_time or bool(above)),
            lettered=self.has_letters(count),
            above=above,
            # A narrow map has so many lines of words below it that its height cannot be foreseen.
            aspect=shapes[0].aspect if width <= _NARROW_INCHES else None,
        )
        return figure

    def grids(
        self, grids: Sequence[GridPlan[Value]], title: str | None = None, notes: Sequence[str] = ()
    ) -> PlotFigure:
        """Return a figure of small multiples: a grid for each variable, below any series.

        `title` is used in place of the usual one, unless the user has given a title. The footer
        gets the `notes` too.
        """
        figure = self.look.figure(self.look.size())
        multiples = [each.multiples for each in grids]
        drawn: list[Grid] = []
        for plan in grids:
            above = [] if drawn else self.series_above(plan.shape)
            drawn.append(plan.multiples.draw(figure, plan.shape, plan.draw, above, len(grids)))
        finish_grids(
            figure,
            drawn,
            chosen_title(self.title, title or usual_title(multiples, drawn)),
            self.footer(footer_of_grids(multiples, drawn, *notes)),
            in_turn=multiples[0].panels.by == "time",
            lettered=self.has_letters(sum(len(grid.axes) + len(grid.above) for grid in drawn)),
        )
        self.look.check_size(figure)
        return figure

    def refuse(self, option: str) -> OptionError:
        """Return the error to raise for an option that this figure would ignore."""
        return not_applicable(option, self.kind)


@dataclass(frozen=True)
class FinishedFigure:
    """A finished figure, and what it was made from."""

    figure: PlotFigure
    origin: Origin
    numbers: Callable[[], Iterable[PanelNumbers]]  # is called only for `--csv`
    subjects: Sequence[str] = ()  # words for its file's name, such as its variables
