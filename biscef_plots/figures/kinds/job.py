"""`FigureJob`, which each kind of figure is given, and `FinishedFigure`, which it returns.

The module also has the helpers that several kinds share. A figure's panels are either "stacked",
usually with one panel for each variable, or "small multiples", which are a grid of panels that show
parts of one variable's records on one scale.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.archive.archive import Archive, warn_of_receivers_without
from biscef_plots.archive.paths import find_files
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.workers import Workers
from biscef_plots.base import limits
from biscef_plots.base.kinds import Kind, not_applicable
from biscef_plots.base.remembering import remembered
from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import check_outputs, csv_text, rows_of, write_bytes
from biscef_plots.base.views import VIEWS, ViewDefaults
from biscef_plots.data.captions import Caption, symbols_of
from biscef_plots.data.defaults import with_defaults
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import Selection, needs_of
from biscef_plots.data.table import column_or_blank, with_values
from biscef_plots.errors import OptionError
from biscef_plots.figures.context import Context
from biscef_plots.figures.saving.look import Look, Origin
from biscef_plots.formats.catalogue import INPUT_FORMATS, SERIES_FORMATS
from biscef_plots.formats.common.format import Format
from biscef_plots.plots.panels import Multiples
from biscef_plots.plots.parts.plot_traits import Numbers, Shape
from biscef_plots.plots.parts.polar import add_polar_axes
from biscef_plots.plots.parts.stacked_panels import SERIES_INCHES, Draw, pair_dials, stack_panels

Value = TypeVar("Value")


@dataclass(frozen=True)
class FigureJob:
    """The inputs and options of a `biscef-plots figure` command that all kinds of figure have."""

    kind: Kind
    names: Sequence[str]  # files, patterns and folders
    selection: Selection  # the user's own, without the defaults
    options: ReadOptions
    workers: Workers
    look: Look
    title: str | None  # the title that the user gave
    outputs: Sequence[Path]  # the files to be written, which must not replace an input
    report: Report
    context: Context | None = None
    has_footer: bool = True
    keep_noise: bool = False

    def files(self, formats: Sequence[Format]) -> list[Path]:
        """Return the input files. A missing file is reported, and the other files are used."""
        files = find_files(self.names, formats=formats, newest_first=formats is SERIES_FORMATS)
        check_outputs(files, self.outputs)
        return files

    def archive(self, view: ViewDefaults | None = None) -> Archive:
        """Return the input files, with the defaults of this view, or else of the figure's kind."""
        view = view or VIEWS[self.kind.name]
        self.inputs.selection = with_defaults(self.selection, view, keep_noise=self.keep_noise)
        self.inputs.series = self.context.series if self.context else None
        return self.inputs

    @remembered
    def inputs(self) -> Archive:
        """The input files of a figure of scintillation records."""
        files = self.files(INPUT_FORMATS)
        return Archive(files, self.selection, self.options, self.workers)

    def panel_title(self, is_top: bool, default: str | None = None) -> str | None:
        """Return the title of a stacked panel. Only the top panel has a title.

        The user's title, if any, is used in place of `default`. None means that the plot function
        chooses the title.
        """
        if not is_top:
            return ""
        return default if self.title is None else self.title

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
    ) -> Figure:
        """Return a figure of panels with these shapes, below the panels of any time series.

        The panels are labelled with letters. `footer` is read after the panels are drawn, so a
        panel may add to it.
        """
        above = self.series_above(shapes[0])
        if (count := len(above) + len(panels)) > limits.MAX_STACKED_PANELS:
            raise OptionError(
                f"{count} panels are more than the {limits.MAX_STACKED_PANELS} that fit"
            )
        width, height = self.look.size(len(panels), shapes[0].aspect)
        # Round panels, such as sky plots, go in rows of two, unless the figure is narrow.
        if (
            len(panels) > 1
            and shapes[0].add_axes is add_polar_axes
            and self.look.column != "single"
        ):
            figure = self.look.figure((width, width))
            pair_dials(figure, panels, lambda: self.footer(footer), add_polar_axes)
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
            lettered=True,
            above=above,
        )
        return figure

    def grid(
        self, multiples: Multiples[Value], shape: Shape, draw: Callable[[Value, Axes], object]
    ) -> Figure:
        """Return a figure of small multiples, below the panels of any series."""
        figure = self.look.figure(self.look.size())
        grid = multiples.draw(figure, shape, draw, self.series_above(shape))
        multiples.finish(grid, self.title, self.footer(multiples.footer(grid)))
        self.look.check_size(figure)
        return figure

    def refuse(self, option: str) -> OptionError:
        """Return the error to raise for an option that this figure would ignore."""
        return not_applicable(option, self.kind)


@dataclass(frozen=True)
class FinishedFigure:
    """A finished figure, and what it was made from."""

    figure: Figure
    origin: Origin


def table_for(
    archive: Archive, variables: Sequence[str], also: Sequence[str], background: Sequence[str] = ()
) -> Observations | None:
    """Return the selected records of `variables`, or None if there are none.

    `also` names further columns to include. Records that have a value only of a variable in
    `background` are kept too.
    """
    table = archive.table([*variables, *background], also)
    archive.survey.require([*variables, *background])
    if table is not None:
        table = with_values(
            table, {name: column_or_blank(table, name) for name in variables if name not in table}
        )
        for name in variables:
            warn_of_receivers_without(table, name)
    return table


def shared_title(captions: Sequence[Caption]) -> str:
    """Return one title for the panels that have these captions."""
    quantities = list(dict.fromkeys(caption.variable.quantity for caption in captions))
    if len(quantities) == 1:
        return captions[0].title()
    return captions[0].title(symbols_of(captions))


def only_one(what: str, values: Sequence[Value]) -> Value:
    """Return the only item in `values`. Raise an `OptionError` if there are several."""
    if len(values) > 1:
        raise OptionError(f"--panels shows one {what}, on one scale")
    return values[0]


def write_numbers(
    path: Path, tables: Sequence[tuple[dict[str, str], Numbers]], report: Report
) -> None:
    """Write each panel's plotted values to a CSV file. A row starts with its panel's labels."""
    rows: list[Sequence[object]] = []
    for labels, numbers in tables:
        columns = numbers.to_columns()
        if not rows:
            rows.append([*labels, *columns])
        rows += [[*labels.values(), *row] for row in rows_of(columns)]
    write_bytes(path, csv_text(rows).encode("utf-8", "replace"))
    report.saved(path, "table")
