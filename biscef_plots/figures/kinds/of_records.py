"""The kinds of figure that call a plot function on the records, and the overview of a day."""

import importlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.data.captions import caption_of, footer_of, in_utc, joined_words, shared_title
from biscef_plots.data.columns import has_any
from biscef_plots.data.observations import Observations
from biscef_plots.data.table import unit_in
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.variables import ANGLES, OVERVIEW_PANELS
from biscef_plots.errors import OptionError, quietly
from biscef_plots.figures.kinds.inputs import table_for
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure, GridPlan
from biscef_plots.figures.kinds.numbers import PanelNumbers, columns_of_records
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview, overview_footer, panel_variables
from biscef_plots.plots.panels import Panels, multiples_of
from biscef_plots.plots.parts.plot_figure import Origin, PlotFigure
from biscef_plots.plots.parts.plot_traits import Options, Plot, Shape, traits_of
from biscef_plots.plots.parts.titles_and_legends import add_letter


def draw_variables(
    job: FigureJob, *, variables: Sequence[str], panels: Panels | None = None, **given: object
) -> FinishedFigure | None:
    """Draw a panel for each variable, or for each part that `panels` splits the records into.

    The options in `given` are passed to the kind's plot function. Return None if there is nothing
    to draw.
    """
    plot: Plot = getattr(importlib.import_module(job.kind.plot_home), job.kind.plot_name)
    traits = traits_of(plot)
    table = table_for(job.records, job.view, variables, traits.needs)
    if table is None:
        return None
    options = {name: _options_for(name, given) for name in variables}
    if panels:
        grids = {name: _grid(plot, table, name, options[name], panels) for name in options}
        figure = job.grids(list(grids.values()))
        parts = [
            ({"variable": name, "panel": label}, part)
            for name, grid in grids.items()
            for label, part in grid.multiples.parts
        ]
    else:
        figure = _stacked(job, plot, table, options)
        parts = [({"variable": name}, table) for name in options]

    def numbers() -> Iterator[PanelNumbers]:
        for labels, part in parts:
            name = labels["variable"]
            if traits.numbers:
                columns = traits.numbers(part, name, options[name])
            else:
                columns = columns_of_records(part, name, traits.needs)
            is_count = options[name].get("aggregate") == "count"
            yield PanelNumbers(labels, columns, "" if is_count else unit_in(table, name))

    return FinishedFigure(figure, Origin.of(table), numbers)


def _grid(
    plot: Plot, table: Observations, name: str, options: Options, panels: Panels
) -> GridPlan[Observations]:
    traits = traits_of(plot)
    return GridPlan(
        multiples_of(table, name, traits.needs, panels),
        traits.shape(table, name, options),
        lambda part, ax: plot(part, name, ax=ax, title="", **options),
    )


def _options_for(variable: str, given: Options) -> Options:
    """Return the options, with the limits and the thresholds that apply to this variable."""
    options = dict(given)
    if "limits" in options:
        options["limits"] = options["limits"].of(variable)
    if "thresholds" in options:
        options["thresholds"] = options["thresholds"].all_of(variable)
    return options


def _stacked(
    job: FigureJob, plot: Plot, table: Observations, options: Mapping[str, Options]
) -> PlotFigure:
    """Return a figure with a panel for each variable in `options`."""
    traits = traits_of(plot)
    shown = has_any(table, options)
    for name in traits.needs:
        shown &= np.isfinite(table[name])
    captions = [caption_of(table, name, shown) for name in options]
    title = shared_title(captions)
    if any(own.get("local_time") for own in options.values()):
        title = in_utc(title)

    def panel(name: str, ax: Axes, is_top: bool) -> None:
        legend = {"legend": is_top} if traits.has_legend else {}
        plot(table, name, ax=ax, title=job.panel_title(is_top, title), **options[name], **legend)

    shapes = [traits.shape(table, name, options[name]) for name in options]
    notes = []
    is_one_of_several = len(options) > 1 or job.labels or job.series_above(shapes[0])
    if traits.cell and is_one_of_several:  # a colour bar's label may then lack the cells' size
        with quietly():
            cells = [traits.cell(table, name, own) for name, own in options.items()]
        notes.append(f"cells of {joined_words(dict.fromkeys(cells))}")
    footer = footer_of(captions, *notes)
    return job.stack([partial(panel, name) for name in options], footer, shapes)


_LEAST_INCHES = 5.5


def draw_sheet(job: FigureJob, *, local_time: bool) -> FinishedFigure | None:
    """Draw the overview, at the width in `job.look`. Return None if there is nothing to draw."""
    if job.look.size()[0] < _LEAST_INCHES:
        raise OptionError(
            "an overview fills a page; it needs a --width of at least 140 mm, or double"
        )
    variables = [name for kind in OVERVIEW_PANELS for name in kind]
    table = job.records.table(job.view, variables, ANGLES, [RECEIVER_CLOCK])
    if table is None:
        return None
    width, height = SHEET_SIZE
    if job.look.column:
        width, _ = job.look.size()
        height = round(width * SHEET_SIZE[1] / SHEET_SIZE[0], 2)
    figure = job.look.figure((width, height))
    footer = job.footer(overview_footer(table))
    above = job.series_above(Shape())
    draw_overview(figure, table, job.title, local_time=local_time, footer=footer, above=above)
    if job.letters:
        for index, ax in enumerate(each for each in figure.axes if each.axison):
            add_letter(ax, index)

    def numbers() -> Iterator[PanelNumbers]:
        for name in panel_variables(table):
            columns = columns_of_records(table, name, ())
            yield PanelNumbers({"variable": name}, columns, unit_in(table, name))

    return FinishedFigure(figure, Origin.of(table), numbers)
