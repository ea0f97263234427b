"""The command `biscef-plots events`."""

from pathlib import Path
from typing import Annotated

from biscef_plots.base.choices import VIEWS
from biscef_plots.cli.options.declaring import what
from biscef_plots.cli.options.drawing import (
    ContextFiles,
    EpochsFile,
    LocalTime,
    Thresholds,
    Variables,
    parse_thresholds,
)
from biscef_plots.cli.options.records import Files, Filters, Period, ReadingOptions
from biscef_plots.cli.options.running import OUTPUT_PATH, Csv, Json, Paper, Work
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError, warn

_Nights = Annotated[
    bool, what("A row for each receiver and local night, quiet ones too.", "--nights")
]


def events(
    files: Files,
    *,
    folder: Annotated[Path | None, OUTPUT_PATH] = None,
    csv: Csv = None,
    as_json: Json = False,
    nights: _Nights = False,
    local_time: LocalTime = False,
    variables: Variables = None,
    thresholds: Thresholds = None,
    context: ContextFiles = None,
    epochs: EpochsFile = None,
    filters: Filters,
    period: Period,
    reading_options: ReadingOptions,
    paper: Paper,
    work: Work,
) -> None:
    """List the periods in which the network was disturbed. With --output-path, draw each.

    By default it looks at sigma-phi and S4, or else at ROTI, without noise and from 20° up.
    """
    from biscef_plots.archive.archive import Archive, with_default_variable
    from biscef_plots.archive.instruments import series_for, with_epochs
    from biscef_plots.base.safe_writing import check_outputs
    from biscef_plots.data.selection import needs_of
    from biscef_plots.reports.listing import Outputs, Search, list_events
    from biscef_plots.reports.nights import list_nights

    # A sheet is the figure of one event. Import matplotlib only if sheets are wanted, and do so
    # before the workers are forked.
    if folder:
        from biscef_plots.figures.event_sheets import draw_sheets

    with reporting() as report, work.workers(report) as workers:
        _check_options_of_sheets(folder, paper, nights=nights)
        parsed_thresholds = parse_thresholds(thresholds)
        search = Search.of(variables or [], parsed_thresholds)
        look = paper.look() if folder else None
        selection, options = (
            filters.with_defaults(period, VIEWS["events"]),
            reading_options.checked(),
        )
        archive = Archive.of(files, selection, options, workers)
        used = [*search.variables, *needs_of(selection)]
        archive.series = with_epochs(series_for(context, used), epochs, used)
        if csv:
            check_outputs([*archive.files, *filter(None, [epochs])], [csv])
        outputs = Outputs(csv, as_json, report)

        def run(search: Search) -> None:
            if nights:
                list_nights(archive, search, outputs)
                return
            found = list_events(archive, search, outputs, local_time=local_time)
            if folder and look:
                for path in draw_sheets(found, archive, look, folder, local_time=local_time):
                    report.saved(path)

        # Without --variable, a threshold that names no variable is for the default variable.
        if search.variables and not variables:
            with_default_variable(lambda name: run(Search.of([], parsed_thresholds, name)), archive)
        else:
            run(search)


def _check_options_of_sheets(folder: Path | None, paper: Paper, *, nights: bool) -> None:
    if nights and folder:
        raise OptionError("--nights draws no sheets; leave out --output-path, and use --csv")
    if not folder and paper != Paper():
        warn(
            "idle_option",
            "--format, --dpi, --style and --width do nothing without sheets; give --output-path",
        )
