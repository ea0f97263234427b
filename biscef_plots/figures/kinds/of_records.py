"""The kinds of figure that call a plot function on the records, such as `plot_timeseries`."""

import importlib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.base.views import VIEWS
from biscef_plots.data.captions import caption_of, footer_of, in_utc
from biscef_plots.data.columns import has_any
from biscef_plots.data.observations import Observations
from biscef_plots.figures.kinds.job import (
    FigureJob,
    FinishedFigure,
    only_one,
    shared_title,
    table_for,
    write_numbers,
)
from biscef_plots.figures.saving.look import Origin
from biscef_plots.plots.panels import Panels, multiples_of
from biscef_plots.plots.parts.plot_traits import Options, Plot, traits_of


def draw_variables(
    job: FigureJob,
    *,
    variables: Sequence[str],
    panels: Panels | None = None,
    csv: Path | None = None,
    **given: object,
) -> FinishedFigure | None:
    """Draw a panel for each variable, or for each part that `panels` splits the records into.

    The options in `given` are passed to the kind's plot function. With `csv`, the plotted values
    are also written to that file. Return None if there is nothing to draw.
    """
    plot: Plot = getattr(importlib.import_module(job.kind.plot_home), job.kind.plot_name)
    traits = traits_of(plot)
    if panels:
        only_one("variable", variables)
    table = table_for(job.archive(), variables, traits.needs)
    if table is None:
        return None
    if VIEWS[job.kind.name].removes_noise:  # the table has had the command's selection
        given["keep_noise"] = True
    options = {name: _options_for(name, given) for name in variables}
    if panels:
        (name,) = variables
        multiples = multiples_of(table, name, traits.needs, panels)
        draw = partial(plot, variable=name, title="", **options[name])
        figure = job.grid(
            multiples, traits.shape(table, name, options[name]), lambda part, ax: draw(part, ax=ax)
        )
        parts = [({"variable": name, "panel": label}, part) for label, part in multiples.parts]
    else:
        figure = _stacked(job, plot, table, options)
        parts = [({"variable": name}, table) for name in variables]
    if csv and traits.numbers:
        numbers = [
            (labels, traits.numbers(table, part, labels["variable"], options[labels["variable"]]))
            for labels, part in parts
        ]
        write_numbers(csv, numbers, job.report)
    return FinishedFigure(figure, Origin.of(table))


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
) -> Figure:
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
    return job.stack([partial(panel, name) for name in options], footer_of(captions), shapes)
