"""The steps that all kinds of figure share: checking the options, drawing, and writing files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import numpy as np

from biscef_plots.archive.instruments import series_files, with_epochs
from biscef_plots.archive.paths import find_files
from biscef_plots.base.markup import check_labels_are_used, relabelled
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.base.safe_writing import check_none_is_replaced, safe_name
from biscef_plots.data.selection import Selection, needs_of
from biscef_plots.data.series import Series, join_traces
from biscef_plots.data.variables import standard_name
from biscef_plots.errors import OptionError, warn
from biscef_plots.figures.context import Context, oval_for
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.figures.kinds.numbers import PanelNumbers, numbers_of_series
from biscef_plots.formats.catalogue import SERIES_FORMATS
from biscef_plots.physics.times import SECOND, format_time
from biscef_plots.plots.parts.plot_traits import Options
from biscef_plots.plots.parts.time_axis import mark_times, shown_span


def make_figure(job: FigureJob, given: Options) -> FinishedFigure | None:
    """Draw and return the figure, or return None if there is nothing to draw.

    `given` holds the options that belong to the job's kind of figure. If that kind takes variables
    and the user has named none, the input's default variable is drawn.
    """
    # Turn the options into the arguments of the function that draws this kind of figure.
    options = dict(given)
    if "context" in job.kind.options:
        files, shown = options.pop("context", ()), options.pop("series", ())
        job = replace(
            job, context=_context(job, files, options.pop("epochs", None), shown, options)
        )
    if "oval" in options:
        options["oval"] = oval_for(options["oval"], job.context.series if job.context else None)
    if "thresholds" in options and not options["variables"]:  # as in --threshold S4s1=0.4
        options["variables"] = list(map(standard_name, options["thresholds"].names))
    if "variables" not in options or options["variables"]:
        return _make_figure(job, options)
    made: list[FinishedFigure | None] = []
    job.records.with_default_variable(
        lambda name: made.append(_make_figure(job, {**options, "variables": [name]}))
    )
    return made[-1] if made else None


def _make_figure(job: FigureJob, given: Options) -> FinishedFigure | None:
    options = dict(given)
    marks = job.marks
    _check_names(job, options)
    draw = job.kind.load_maker()
    with job.look.settings(), relabelled(job.labels):
        made = draw(job, **options)
        if not isinstance(made, FinishedFigure):
            return None
        check_labels_are_used(job.labels)
        if marks and mark_times(made.figure, marks) < len(marks):
            warn("mark_outside", "a time of --mark lies outside the figure's period")
        made.figure.settings = {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"}
    sources = [*made.origin.sources, *(job.context.series.sources if job.context else ())]
    made.figure.origin = replace(made.origin, sources=sources)
    return _with_series(job, replace(made, subjects=_subjects(job, options)))


def _subjects(job: FigureJob, options: Options) -> list[str]:
    """Return the words that tell this figure from others of its kind and of its input."""
    choices = ("against", "over", "occurrence_by", "exceedance_by", "aggregate")
    words = [*options.get("variables", ()), *options.get("series", ())]
    words += [options.get(name, "") for name in choices if options.get(name) != "latitude"]
    words += job.context.shown if job.context else ()
    words += [options["panels"].by] if "panels" in options else []
    return [part for word in words for part in re.findall(r"[A-Za-z0-9]+", word)]


def _with_series(job: FigureJob, made: FinishedFigure) -> FinishedFigure:
    """Return the figure with the numbers of the series that stand above its own panels."""
    context = job.context
    if context is None or not context.shown:
        return made

    def numbers() -> list[PanelNumbers]:
        span = shown_span(made.figure.axes[0])
        of_series = [numbers_of_series(context.series, name, span) for name in context.shown]
        return [*made.numbers(), *of_series]

    return replace(made, numbers=numbers)


def usual_name(job: FigureJob, made: FinishedFigure) -> Path:
    """Return a name for the figure's file, such as keogram_Phi60s1_TRO2_2023-01-14.png."""
    origin = made.origin
    words = [job.kind.name, *made.subjects[:8]]
    if len(origin.receivers) == 1:
        words.append(safe_name(origin.receivers[0].code))
    if origin.span:
        start, end = origin.span
        days = np.array([start, max(start, end - SECOND)]).astype("datetime64[D]")
        words += dict.fromkeys(map(str, days))
        if start != days[0]:
            words.append(format_time(start).partition(" ")[2].replace(":", ""))
    return Path(f"{'_'.join(words)}.{job.look.format}")


def _context(
    job: FigureJob,
    given: Sequence[str] | Series,
    epochs: Path | None,
    shown: Sequence[str],
    options: Options,
) -> Context | None:
    """Read the files of `--context` and `--epochs`. Return None if there are no such files."""
    if shown and not given:
        raise OptionError("--series needs --context, with the files that hold it")
    series = given if isinstance(given, Series) else None
    if given and not isinstance(given, Series):
        files = find_files(given, formats=SERIES_FORMATS, newest_first=True)
        check_none_is_replaced(files, job.outputs)
        series = join_traces(series_files(files))
    used = [*needs_of(job.selection), *options.get("variables", ()), *_compared(options)]
    check_none_is_replaced(filter(None, [epochs]), job.outputs)
    series = with_epochs(series, epochs, used)
    if series is None:
        return None
    if not (shown or options.get("oval") == "auto" or any(name in series for name in used)):
        raise OptionError(f"name a series in --series or --where: {', '.join(series.variables)}")
    # The footer names the agencies that provide these series.
    credited = [*used, *(["AL", "Kp"] if options.get("oval") == "auto" else [])]
    return Context(series, shown, options.get("limits", PerVariable()), credited)


def _compared(options: Options) -> list[str]:
    """Return the names in `--against`, `--by` and `--compare`."""
    names = [options.get("against", ""), *options.get("occurrence_by", "").split(",")]
    tested = needs_of(Selection(where=options.get("compare")))
    return [*(name.strip() for name in names if name), *tested]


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
