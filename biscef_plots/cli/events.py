"""`biscef-plots events`."""

from pathlib import Path
from typing import Annotated

from biscef_plots.cli.options.drawing import ContextFiles, Thresholds, Variables, parse_thresholds
from biscef_plots.cli.options.records import EventFilters, Files, Period, ReadingOptions
from biscef_plots.cli.options.running import OUTPUT_PATH, Csv, Json, Paper, Work
from biscef_plots.cli.running import reporting


def events(
    files: Files,
    *,
    folder: Annotated[Path | None, OUTPUT_PATH] = None,
    csv: Csv = None,
    as_json: Json = False,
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
    from biscef_plots.output.writing import check_none_is_replaced, csv_text, write_bytes
    from biscef_plots.products.archive import Archive
    from biscef_plots.products.events import listing
    from biscef_plots.products.events.search import Search
    from biscef_plots.products.events.words import event_rows

    if folder:  # matplotlib is slow to import, and the workers inherit it if it comes before them
        from biscef_plots.products.events.sheets import draw_sheets

    with reporting() as report, work.workers(report) as workers:
        search = Search.of(variables or [], parse_thresholds(thresholds))
        look = paper.look() if folder else None
        selection, options = filters.selection(period), reading_options.checked()
        archive = Archive.of(files, selection, options, workers, report)
        archive.series = read_series(context) if context else None
        if csv:
            series_files = map(Path, archive.series.sources if archive.series else ())
            check_none_is_replaced([*archive.files, *series_files], [csv])
        found = listing.find_events(archive, search)
        if found is None:
            return
        regions = options.placement.regions
        if as_json:
            print(listing.events_as_json(found, regions))
            report.lists_files = False  # so that the output is JSON and nothing else
        else:
            print(listing.events_as_text(found, search, archive))
        if csv:
            write_bytes(csv, csv_text(event_rows(found, regions)).encode("utf-8", "replace"))
            report.saved(csv, "table")
        if folder and look:
            for path in draw_sheets(found, archive, look, folder):
                report.saved(path)
