"""The command `biscef-plots events`."""

from pathlib import Path
from typing import Annotated

from biscef_plots.cli.options.declaring import what
from biscef_plots.cli.options.drawing import (
    ContextFiles,
    LocalTime,
    Thresholds,
    Variables,
    parse_thresholds,
)
from biscef_plots.cli.options.records import EventFilters, Files, Period, ReadingOptions
from biscef_plots.cli.options.running import OUTPUT_PATH, Csv, Json, Paper, Work
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError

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
    filters: EventFilters,
    period: Period,
    reading_options: ReadingOptions,
    paper: Paper,
    work: Work,
) -> None:
    """List the periods in which the network was disturbed. With --output-path, draw each.

    By default it looks at sigma-phi and S4, or else at ROTI, all without noise.
    """
    from biscef_plots.inputs.instruments import read_series
    from biscef_plots.output.safe_writing import check_none_is_replaced
    from biscef_plots.products.archive import Archive, with_default_variable
    from biscef_plots.products.events.listing import Outputs, list_events
    from biscef_plots.products.events.nights import list_nights
    from biscef_plots.products.events.search import Search

    # A sheet is the figure of one event. Import matplotlib only if sheets are wanted, and do so
    # before the workers are forked.
    if folder:
        from biscef_plots.products.events.sheets import draw_sheets

    with reporting() as report, work.workers(report) as workers:
        if nights and folder:
            raise OptionError("--nights draws no sheets; leave out --output-path, and use --csv")
        parsed_thresholds = parse_thresholds(thresholds)
        # Without --variable, a threshold that names no variable applies to the default variable.
        has_default_variable = (
            bool(Search.of(variables or [], parsed_thresholds).variables) and not variables
        )
        look = paper.look() if folder else None
        selection, options = filters.selection(period), reading_options.checked()
        archive = Archive.of(files, selection, options, workers, report)
        archive.series = read_series(context) if context else None
        archive.may_take_s4 = has_default_variable
        if csv:
            series_files = map(Path, archive.series.sources if archive.series else ())
            check_none_is_replaced([*archive.files, *series_files], [csv])
        outputs = Outputs(csv, as_json, report)

        def search_for(default: str) -> None:
            search = Search.of(variables or [], parsed_thresholds, default)
            if nights:
                list_nights(archive, search, outputs)
                return
            found = list_events(archive, search, outputs, local_time=local_time)
            if folder and look:
                for path in draw_sheets(found, archive, look, folder, local_time=local_time):
                    report.saved(path)

        with_default_variable(search_for, report)
