"""The figure of `biscef-plots figure series`: time series, such as Kp, without any records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from biscef_plots.archive.instruments import series_files
from biscef_plots.base.arrays import Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.selection import within_period
from biscef_plots.data.series import Series, trace_of
from biscef_plots.data.traces import join_traces
from biscef_plots.errors import OptionError, note
from biscef_plots.figures.context import Context
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.figures.kinds.numbers import numbers_of_series
from biscef_plots.formats.catalogue import SERIES_FORMATS
from biscef_plots.physics.times import format_span
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.series import plot_series, runs_from

_MOST_PANELS_BY_DEFAULT = 4


def draw_series(
    job: FigureJob, *, limits: PerVariable[Limits], series: Sequence[str] = ()
) -> FinishedFigure | None:
    """Draw a panel for each variable in `series`. Return None if there is nothing to draw.

    If no variable is named, all are drawn, provided that the files hold only a few.
    """
    if isinstance(job.inputs, Series):
        whole = job.inputs
    elif files := series_files(job.files(SERIES_FORMATS)):
        whole = join_traces(files)
    else:
        return None
    if not series and len(whole.variables) > _MOST_PANELS_BY_DEFAULT:
        raise OptionError(f"choose with --series from {', '.join(whole.variables)}")
    context = Context(whole, series or whole.variables)
    traces = [trace_of(whole, name) for name in context.shown]
    first = min(trace.start[0] for trace in traces)
    last = max(trace.end[-1] for trace in traces)
    start, end = within_period((first, last), job.selection)
    if start >= end:
        note("emptied", f"nothing to draw: --start and --end leave nothing; {runs_from(traces[0])}")
        return None
    title = f"{', '.join(trace.name for trace in traces)}, {format_span((start, end))}"

    def panel(name: str, ax: Axes, is_top: bool) -> None:
        plot = partial(plot_series, whole, name, start=start, end=end, limits=limits.of(name))
        plot(ax=ax, title=job.panel_title(is_top, title))

    panels = [partial(panel, name) for name in context.shown]
    figure = job.stack(panels, context.footer(), [Shape()] * len(panels))
    origin = Origin(
        whole.sources, str(replace(job.selection, min_elevation=None)), span=(start, end)
    )
    return FinishedFigure(
        figure,
        origin,
        lambda: [numbers_of_series(whole, name, (start, end)) for name in context.shown],
    )
