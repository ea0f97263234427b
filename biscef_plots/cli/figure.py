"""The command `biscef-plots figure KIND`. Each kind's options come from `base.kinds`."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, TypeVar, get_args

import typer

from biscef_plots.base import choices
from biscef_plots.base.kinds import KINDS, Kind
from biscef_plots.base.report import Report
from biscef_plots.base.views import VIEWS
from biscef_plots.cli.entry import Entry
from biscef_plots.cli.help import HelpPage
from biscef_plots.cli.options.catalogue import CATALOGUE
from biscef_plots.cli.options.declaring import flag_of, keyword, options_in, output
from biscef_plots.cli.options.drawing import Title
from biscef_plots.cli.options.records import Files, Period, PlotFilters, ReadingOptions
from biscef_plots.cli.options.running import Paper, Work
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError, check_choice

_PROGRAM = "biscef-plots figure"
_Options = TypeVar("_Options")
_KindName = Annotated[str, typer.Argument(metavar="KIND", help="One of the kinds below.")]
_ARGUMENTS = [keyword("kind_name", _KindName), keyword("files", Files)]


@dataclass(frozen=True)
class _Page:
    """The options that every kind has."""

    path: Annotated[
        Path, output("The figure: a .png, .pdf or .svg.", "-o", "--output", metavar="FILE")
    ]
    no_footer: Annotated[
        bool, output("Leave out the footer, and print it for your caption.", "--no-footer")
    ] = False
    title: Title = None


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


def _one_kind(kind: Kind) -> Entry:
    """Return the command for one kind of figure."""
    own = _parameters(kind.options)

    def figure(
        *,
        kind_name: str,
        files: list[str],
        page: _Page,
        paper: Paper,
        **given: object,
    ) -> None:
        with reporting() as report:
            _draw(kind, files, page, paper, given, report)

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
    return Entry(figure, help_page, parameters=[*_ARGUMENTS, *own, *_OUTPUT])


def run_figure(arguments: Sequence[str]) -> int:
    """Run the command of the kind that the arguments name, and return the exit status."""
    name = arguments[0] if arguments else ""
    if name not in KINDS and len(arguments) > 1:  # options may come before the kind
        name = str(any_kind().peek(_PROGRAM, arguments).get("kind_name"))
    entry = _one_kind(KINDS[name]) if name in KINDS else any_kind()
    return entry.run(_PROGRAM, arguments)


def _draw(
    kind: Kind,
    files: list[str],
    page: _Page,
    paper: Paper,
    given: dict[str, object],
    report: Report,
) -> None:
    from biscef_plots.base.safe_writing import check_none_is_replaced
    from biscef_plots.figures.kinds.figure_command import make_figure
    from biscef_plots.figures.kinds.job import FigureJob

    filters = _take(given, "filters", PlotFilters())
    period = _take(given, "period", Period())
    reading_options = _take(given, "reading", ReadingOptions())
    path, file_format = _with_format(page.path, paper.format)
    outputs = _outputs(path, given.get("csv"))
    if reading_options.receiver_list:
        check_none_is_replaced([reading_options.receiver_list], outputs)
    job = FigureJob(
        kind=kind,
        names=files,
        selection=filters.selection(period),
        options=reading_options.checked(),
        workers=_take(given, "work", Work()).workers(report),
        look=replace(paper, format=file_format).look(),
        title=page.title,
        outputs=outputs,
        report=report,
        has_footer=not page.no_footer,
        keep_noise=filters.chooses_noise,
    )
    with job.workers:
        make_figure(job, _converted(given), path)


def _take(given: dict[str, object], name: str, default: _Options) -> _Options:
    """Remove a group of options from `given`, and return it, or `default` if it is absent."""
    group = given.pop(name, default)
    assert isinstance(group, type(default))
    return group


def _converted(given: Mapping[str, object]) -> dict[str, object]:
    """Return the options converted for the function that draws, without those that are unset."""
    values = {name: CATALOGUE[name].convert(value) for name, value in given.items()}
    return {name: value for name, value in values.items() if value is not None}


def _outputs(figure: Path, table: object) -> list[Path]:
    if not isinstance(table, Path):
        return [figure]
    if table.resolve() == figure.resolve():
        raise OptionError(f"{figure} cannot be both the figure and the table")
    return [figure, table]


def _with_format(path: Path, asked: choices.FileFormat | None) -> tuple[Path, choices.FileFormat]:
    """Return the figure's path and its format, from the path's extension and `--format`."""
    suffix = path.suffix.lower().removeprefix(".")
    if asked and path.name and not suffix:
        return path.with_suffix(f".{asked}"), asked
    allowed: Sequence[choices.FileFormat] = [asked] if asked else get_args(choices.FileFormat)
    for file_format in allowed:
        if suffix == file_format:
            return path, file_format
    raise OptionError(f"{path}: the name must end in .{asked or 'png, .pdf or .svg'}")
