"""The usual figure: a plot function, with a panel for each variable."""

import importlib
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.captions import caption_of, footer_of
from biscef_plots.output.look import Origin
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.plots.parts.traits import Plot, traits_of
from biscef_plots.products.figures.job import FigureJob, Made, shared_title, table_for
from biscef_plots.tables.columns import has_any


def draw_variables(job: FigureJob, *, variables: Sequence[str], **options: object) -> Made | None:
    """Draw the panels. The kind's further options go to its plot function as they are."""
    plot: Plot = getattr(importlib.import_module(job.kind.plot_home), job.kind.plot_name)
    traits = traits_of(plot)
    table = table_for(job.inputs(), variables, traits.needs)
    if table is None:
        return None
    shown = has_any(table, variables)
    for name in traits.needs:
        shown &= np.isfinite(table[name])
    captions = [caption_of(table, name, shown) for name in variables]
    title = shared_title(captions)

    def panel(name: str, ax: Axes, is_top: bool) -> None:
        if traits.has_legend:
            options["legend"] = is_top
        plot(table, name, ax=ax, title=job.panel_title(is_top, title), **options)

    figure = job.figure(len(variables), traits.aspect)
    stack_panels(
        figure,
        [partial(panel, name) for name in variables],
        footer_of(captions),
        add_axes=traits.add_axes,
        share_time=traits.against_time,
        lettered=True,
    )
    return Made(figure, Origin.of(table))
