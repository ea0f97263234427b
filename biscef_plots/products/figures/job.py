"""What every kind of figure is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from biscef_plots.base.arrays import Columns
from biscef_plots.base.kinds import Kind, not_applicable
from biscef_plots.captions import Caption
from biscef_plots.errors import OptionError, OutputError
from biscef_plots.inputs.formats import RECORD_FORMATS
from biscef_plots.inputs.paths import find_files
from biscef_plots.inputs.reading import Reading
from biscef_plots.observations import Observations
from biscef_plots.output.look import Look, Origin
from biscef_plots.output.report import Report
from biscef_plots.output.writing import check_none_is_replaced, csv_text, rows_of, write_bytes
from biscef_plots.products.inputs import Inputs, warn_of_receivers_without
from biscef_plots.readers.common.format import Format
from biscef_plots.selection import Selection

_MOST_PANELS = 12


@dataclass(frozen=True)
class FigureJob:
    """The part of a `figure` call that is the same for all kinds."""

    kind: Kind
    names: Sequence[str]  # files, patterns and folders
    selection: Selection
    reading: Reading
    look: Look
    title: str | None  # the user's own
    outputs: Sequence[Path]
    report: Report

    def files(self, formats: Sequence[Format]) -> list[Path]:
        """The input files. One that is missing is reported, and the rest are used."""
        files = find_files(self.names, self.report.error, formats=formats)
        check_none_is_replaced(files, self.outputs)
        return files

    def inputs(self) -> Inputs:
        """The input, for a figure of records."""
        return Inputs(self.files(RECORD_FORMATS), self.selection, self.reading, self.report)

    def panel_title(self, is_top: bool, default: str | None = None) -> str | None:
        """A panel's title: only the top one has any."""
        if not is_top:
            return ""
        return default if self.title is None else self.title

    def figure(self, panels: int, aspect: float | None = None) -> Figure:
        """An empty figure with room for these panels."""
        if panels > _MOST_PANELS:
            raise OptionError(f"{panels} panels are more than a figure can hold ({_MOST_PANELS})")
        return self.look.figure(self.look.size(panels, aspect))

    def refuse(self, option: str) -> OptionError:
        """The error for an option that this figure would ignore."""
        return not_applicable(option, self.kind)


@dataclass(frozen=True)
class Made:
    """A finished figure, and what it was made from."""

    figure: Figure
    origin: Origin


def require(variables: Sequence[str], inputs: Inputs) -> None:
    """Raise if no input has one of these variables."""
    for name in variables:
        if absence := inputs.explain_absent(name):
            raise OutputError(absence)


def table_for(inputs: Inputs, variables: Sequence[str], also: Sequence[str]) -> Observations | None:
    """The selected measurements with the columns `also`, or None if there are none."""
    table = inputs.table(variables, also)
    require(variables, inputs)
    if table is not None:
        for name in variables:
            warn_of_receivers_without(table, name)
    return table


def shared_title(captions: Sequence[Caption]) -> str:
    """The title for panels of several variables."""
    quantities = list(dict.fromkeys(caption.variable.quantity for caption in captions))
    if len(quantities) == 1:
        return captions[0].title()
    *symbols, last = dict.fromkeys(caption.variable.symbol for caption in captions)
    return captions[0].title(f"{', '.join(symbols)} and {last}")


def write_numbers(path: Path, tables: Sequence[tuple[str, Columns]], report: Report) -> None:
    """Write each variable's numbers, one table below the other, as CSV."""
    rows: list[Sequence[object]] = [["variable", *tables[0][1]]]
    for variable, columns in tables:
        rows += [[variable, *row] for row in rows_of(columns)]
    write_bytes(path, csv_text(rows).encode("utf-8", "replace"))
    report.saved(path, "table")
