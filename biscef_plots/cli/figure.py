"""The command `biscef-plots figure KIND`. Each kind's options come from `base.kinds`."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar, get_args

import typer

from biscef_plots.base import choices
from biscef_plots.base.choices import VIEWS
from biscef_plots.base.kinds import KINDS, Kind
from biscef_plots.base.report import Report
from biscef_plots.cli.entry import Entry
from biscef_plots.cli.help import HelpPage
from biscef_plots.cli.options.catalogue import CATALOGUE
from biscef_plots.cli.options.declaring import flag_of, grouped, keyword, options_in, output
from biscef_plots.cli.options.drawing import Letters, OwnLabels, Title, parse_labels, parse_marks
from biscef_plots.cli.options.records import Files, Period, PlotFilters, ReadingOptions
from biscef_plots.cli.options.running import Csv, Paper, Work
from biscef_plots.cli.recipe import recipe
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError, check_choice

if TYPE_CHECKING:
    from biscef_plots.figures.kinds.job import FigureJob, Held
    from biscef_plots.plots.parts.plot_figure import PlotFigure

_PROGRAM = "biscef-plots figure"
_Options = TypeVar("_Options")
_KindName = Annotated[str, typer.Argument(metavar="KIND", help="One of the kinds below.")]
_ARGUMENTS = [keyword("kind_name", _KindName), keyword("files", Files)]


@dataclass(frozen=True)
class _Page:
    """The options that every kind has."""

    path: Annotated[
        Path | None,
        output(
            "The figure's file; by default a name in this folder.", "-o", "--output", metavar="FILE"
        ),
    ] = None
    csv: Csv = None
    no_footer: Annotated[
        bool, output("Leave out the footer, and print it for your caption.", "--no-footer")
    ] = False
    title: Title = None
    own_labels: OwnLabels = None
    letters: Letters = None


_OUTPUT = [keyword("page", _Page), keyword("paper", Paper)]


def _parameters(names: Iterable[str]) -> list[inspect.Parameter]:
    return [keyword(name, CATALOGUE[name].annotation, CATALOGUE[name].default) for name in names]


def _options_of_all_kinds() -> list[inspect.Parameter]:
    """Return each option that any kind has, so that options may stand before the kind's name."""
    options: dict[str, inspect.Parameter] = {}
    for parameter in _parameters(CATALOGUE):
        for each in options_in(parameter):
            options.setdefault(flag_of(each), each)
    return list(options.values())


def any_kind() -> Entry:
    """Return the command for when no known kind is named. Its help lists the kinds."""

    def figure(*, kind_name: str, **_: object) -> None:
        """Any one figure, of all the files together.

        Each kind has options of its own, which `figure KIND --help` shows.
        """
        with reporting():
            check_choice("KIND", kind_name, tuple(KINDS))

    others = _options_of_all_kinds()
    page = HelpPage(
        examples=[f"{name} {KINDS[name].example}" for name in ("timeseries", "map")],
        unlisted={each.name for each in others},
        kinds={kind.name: kind.summary for kind in KINDS.values()},
    )
    return Entry(figure, page, parameters=[*_ARGUMENTS, *_OUTPUT, *others])


def options_of(kind: Kind) -> list[inspect.Parameter]:
    """Return each single option of a kind of figure."""
    return [each for group in (*_parameters(kind.options), *_OUTPUT) for each in options_in(group)]


def _one_kind(kind: Kind) -> Entry:
    """Return the command for one kind of figure."""

    def figure(*, kind_name: str, files: list[str], **values: object) -> None:
        with reporting() as report:
            draw_and_write(kind, files, values, report)

    figure.__doc__ = kind.summary
    if "variables" in kind.options:
        figure.__doc__ += (
            " The variable is sigma-phi, or S4 near the equator, or ROTI if there is neither, "
            "unless --variable says otherwise; several give lettered panels."
        )
    if kind.name in VIEWS:
        figure.__doc__ += f" {VIEWS[kind.name].in_words}"
    help_page = HelpPage(
        examples=[kind.example],
        unlisted={"kind_name"},
        subcommand=kind.name,
    )
    return Entry(figure, help_page, parameters=[*_ARGUMENTS, *options_of(kind)])


def run_figure(arguments: Sequence[str]) -> int:
    """Run the command of the kind that the arguments name, and return the exit status."""
    name = arguments[0] if arguments else ""
    if name not in KINDS and len(arguments) > 1:  # options may come before the kind
        name = str(any_kind().peek(_PROGRAM, arguments).get("kind_name"))
    entry = _one_kind(KINDS[name]) if name in KINDS else any_kind()
    return entry.run(_PROGRAM, arguments)


def draw_and_write(
    kind: Kind, inputs: "list[str] | Held", values: Mapping[str, object], report: Report | None
) -> "PlotFigure | None":
    """Make a figure, and write the files that the options ask for. Return None if it is empty.

    Args:
        kind: The kind of figure.
        inputs: The names of files, or what Python has already read.
        values: The value of each of `options_of(kind)`.
        report: The command's report, or None in Python. A command always writes the figure.
    """
    from biscef_plots.base.safe_writing import check_is_replaceable
    from biscef_plots.figures.kinds.figure_command import make_figure, usual_name
    from biscef_plots.figures.kinds.numbers import write_numbers

    given = grouped([*_parameters(kind.options), *_OUTPUT], values)
    page, paper = _take(given, "page", _Page()), _take(given, "paper", Paper())
    path, file_format = _with_format(page.path, paper.format)
    job = _job(
        kind, inputs, replace(page, path=path), replace(paper, format=file_format), given, report
    )
    with job.workers:
        made = make_figure(job, _converted(given))
    if made is None:
        return None
    figure = made.figure
    if job.found_files:
        command = recipe(kind.name, job.found_files, options_of(kind), values)
        figure.origin = replace(figure.origin, command=command)
    if report and path is None:
        path = usual_name(job, made)
        _outputs(path, page.csv)
        check_is_replaceable(path)
    if path:
        with job.look.settings():
            job.look.save(figure, path, figure.origin)
    if page.csv:
        write_numbers(page.csv, made.numbers())
    if report and page.csv:
        report.saved(page.csv, "table")
    if report and path:
        report.saved(path)
    return figure


def _job(
    kind: Kind,
    inputs: "list[str] | Held",
    page: _Page,
    paper: Paper,
    given: dict[str, object],
    report: Report | None,
) -> "FigureJob":
    """Check the options that all kinds share, and return them. They are removed from `given`."""
    from biscef_plots.archive.workers import Workers
    from biscef_plots.base.safe_writing import check_none_is_replaced, check_outputs
    from biscef_plots.figures.kinds.job import FigureJob
    from biscef_plots.plots.parts.style import check_mathtext

    filters = _take(given, "filters", PlotFilters())
    period = _take(given, "period", Period())
    reading = _take(given, "reading", ReadingOptions())
    work = _take(given, "work", Work())
    marks = parse_marks(_take(given, "marks", []))
    labels = parse_labels(page.own_labels)
    texts = {"--title": [page.title or ""], "--label": labels.values(), "--mark": marks.values()}
    for flag, own in texts.items():
        for text in own:
            check_mathtext(flag, text)
    outputs = _outputs(page.path, page.csv)
    check_none_is_replaced(filter(None, [reading.receiver_list, Path(paper.style)]), outputs)
    if not isinstance(inputs, list):
        check_outputs([], outputs)
        if reading != ReadingOptions():
            raise OptionError("the options for reading need files; give them to `read` instead")
    uses_workers = report or work != Work()
    return FigureJob(
        kind=kind,
        inputs=inputs,
        selection=filters.selection(period),
        options=reading.checked(),
        workers=work.workers(report or Report()) if uses_workers else Workers(),
        look=paper.look(),
        title=page.title,
        labels=labels,
        marks=marks,
        letters=page.letters,
        outputs=outputs,
        report=report or Report(),
        has_footer=not page.no_footer,
        keep_noise=filters.chooses_noise,
    )


def _take(given: dict[str, object], name: str, default: _Options) -> _Options:
    """Remove a group of options from `given`, and return it, or `default` if it is absent."""
    group = given.pop(name, None) or default
    assert isinstance(group, type(default))
    return group


def _converted(given: Mapping[str, object]) -> dict[str, object]:
    """Return the options converted for the function that draws, without those that are unset."""
    values = {name: CATALOGUE[name].convert(value) for name, value in given.items()}
    return {name: value for name, value in values.items() if value is not None}


def _outputs(figure: Path | None, table: Path | None) -> list[Path]:
    if figure and table and table.resolve() == figure.resolve():
        raise OptionError(f"{figure} cannot be both the figure and the table")
    return list(filter(None, [figure, table]))


def _with_format(
    path: Path | None, asked: choices.FileFormat | None
) -> tuple[Path | None, choices.FileFormat]:
    """Return the figure's path and its format, from the path's extension and `--format`."""
    if path is None:
        return None, asked or "png"
    suffix = path.suffix.lower().removeprefix(".")
    if asked and path.name and not suffix:
        return path.with_suffix(f".{asked}"), asked
    allowed: Sequence[choices.FileFormat] = [asked] if asked else get_args(choices.FileFormat)
    for file_format in allowed:
        if suffix == file_format or (suffix, file_format) == ("tif", "tiff"):
            return path, file_format
    raise OptionError(f"{path}: the name must end in .{asked or 'png, .pdf, .svg, .eps or .tiff'}")
