"""The steps that all kinds of `biscef-plots figure` share: checking options, drawing and saving."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from biscef_plots.archive.archive import with_default_variable
from biscef_plots.archive.instruments import series_files
from biscef_plots.archive.paths import find_files
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.base.safe_writing import check_none_is_replaced
from biscef_plots.data.selection import needs_of
from biscef_plots.data.traces import join_traces
from biscef_plots.data.variables import standard_name
from biscef_plots.errors import OptionError, warn
from biscef_plots.figures.context import Context, oval_for
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.formats.catalogue import SERIES_FORMATS
from biscef_plots.plots.parts.plot_traits import Options
from biscef_plots.plots.parts.time_axis import mark_times


def make_figure(job: FigureJob, given: Options, path: Path) -> None:
    """Draw the figure and write it to `path`, unless there is nothing to draw.

    `given` holds the options that belong to the job's kind of figure. If that kind takes variables
    and the user has named none, the input's default variable is drawn.
    """
    # Turn the options into the arguments of the function that draws this kind of figure.
    options = dict(given)
    if "context" in job.kind.options:
        files, shown = options.pop("context", ()), options.pop("series", ())
        job = replace(job, context=_context(job, files, shown, options))
    if "oval" in options:
        options["oval"] = oval_for(options["oval"], job.context.series if job.context else None)
    if "thresholds" in options and not options["variables"]:  # as in --threshold S4s1=0.4
        options["variables"] = list(map(standard_name, options["thresholds"].names))
    if "variables" not in options or options["variables"]:
        _make_figure(job, options, path)
    else:
        with_default_variable(
            lambda name: _make_figure(job, {**options, "variables": [name]}, path), job.inputs
        )


def _make_figure(job: FigureJob, given: Options, path: Path) -> None:
    options = dict(given)
    marks = options.pop("marks", None)
    _check_names(job, options)
    draw = job.kind.load_maker()
    with job.look.settings():
        made = draw(job, **options)
        if not isinstance(made, FinishedFigure):
            return
        if marks is not None and mark_times(made.figure, marks) < len(set(marks)):
            warn("mark_outside", "a time of --mark lies outside the figure's period")
        sources = [*made.origin.sources, *(job.context.series.sources if job.context else ())]
        job.look.save(made.figure, path, replace(made.origin, sources=sources))
        job.report.saved(path)


def _context(
    job: FigureJob, names: Sequence[str], shown: Sequence[str], options: Options
) -> Context | None:
    """Read the time series in the files of `--context`. Return None if there are no such files."""
    if not names:
        if shown:
            raise OptionError("--series needs --context, with the files that hold it")
        return None
    files = find_files(names, formats=SERIES_FORMATS, newest_first=True)
    check_none_is_replaced(files, job.outputs)
    series = join_traces(series_files(files))
    used = [*needs_of(job.selection), *options.get("variables", ()), *_compared(options)]
    if not (shown or options.get("oval") == "auto" or any(name in series for name in used)):
        raise OptionError(f"name a series in --series or --where: {', '.join(series.variables)}")
    # The footer names the agencies that provide these series.
    credited = [*used, *(["AL", "Kp"] if options.get("oval") == "auto" else [])]
    return Context(series, shown, options.get("limits", PerVariable()), credited)


def _compared(options: Options) -> list[str]:
    """Return the names in `--against` and `--by`, which the variable is plotted against."""
    names = [options.get("against", ""), *options.get("occurrence_by", "").split(",")]
    return [name.strip() for name in names if name]


def _check_names(job: FigureJob, options: Options) -> None:
    """Check that `--threshold` and `--limits` name only variables that are in the figure."""
    variables = options.get("variables", [])
    if "thresholds" in options:
        options["thresholds"].check_names("--threshold", variables)
    if "limits" in options:
        series = job.context.shown if job.context else options.get("series", ())
        options["limits"].check_names(
            "--limits", [*variables, *series, *filter(None, [options.get("against")])]
        )
