"""`biscef-plots quicklook` and `biscef-plots info`."""

import json
from pathlib import Path
from typing import Annotated

from biscef_plots.base.choices import DEFAULT_VARIABLE
from biscef_plots.cli.options.declaring import what
from biscef_plots.cli.options.drawing import (
    ContextFiles,
    SeriesNames,
    Thresholds,
    Variables,
    parse_thresholds,
)
from biscef_plots.cli.options.records import (
    DenoisedFilters,
    Files,
    Period,
    ReadingOptions,
)
from biscef_plots.cli.options.running import OUTPUT_PATH, Json, Work
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError


def quicklook(
    files: Files,
    *,
    folder: Annotated[Path, OUTPUT_PATH],
    all_plots: Annotated[bool, what("Also the MakeDataPlots figures.", "--all-plots")] = False,
    maps: Annotated[bool, what("Also five-minute maps, with a player.", "--maps")] = False,
    variables: Variables = None,
    thresholds: Thresholds = None,
    context: ContextFiles = None,
    series: SeriesNames = None,
    filters: DenoisedFilters,
    reading_options: ReadingOptions,
    work: Work,
) -> None:
    """Daily sheets and a site to browse them. Redraws only what has changed.

    One --variable and --threshold define activity; by default, sigma-phi above 0.25 rad, or S4
    above 0.3 near the equator. Activity, events and maps leave out noise. With --context, Kp stands
    above the keogram.
    """
    from biscef_plots.inputs.many_files import without_navigation
    from biscef_plots.inputs.paths import find_files
    from biscef_plots.products.quicklook.settings import Settings
    from biscef_plots.products.quicklook.state import STATE_FOLDER
    from biscef_plots.products.quicklook.update import update_quicklook
    from biscef_plots.statistics.occurrences import threshold_for
    from biscef_plots.variables import standard_name

    with reporting() as report, work.workers(report) as workers:
        if len(variables or ()) > 1 or len(thresholds or ()) > 1:
            raise OptionError("a quick-look takes one --variable and one --threshold")
        levels = parse_thresholds(thresholds)
        names = variables or levels.names
        levels.check_names("--threshold", names)
        variable = standard_name(names[0]) if names else None
        threshold = levels.of(variable or "")
        if variable or thresholds:  # a threshold means nothing without its variable
            variable = variable or DEFAULT_VARIABLE
            threshold = threshold_for(variable, threshold)
        settings = Settings(filters.selection(Period()), variable, threshold)
        settings = settings.with_context(context or [], series or [])
        options = reading_options.checked()
        extras = [name for name, asked in (("plots", all_plots), ("frames", maps)) if asked]
        found = find_files(files, report.error, exclude=[folder, folder / STATE_FOLDER])
        found, options = without_navigation(found, options)
        update_quicklook(found, folder, settings, options, extras, workers, report)


def info(
    files: Files,
    *,
    as_json: Json = False,
    reading_options: ReadingOptions,
    work: Work,
) -> None:
    """What each file holds, and what about it departs from the spec."""
    from biscef_plots.inputs.many_files import settled
    from biscef_plots.inputs.paths import find_files
    from biscef_plots.products.info import as_text, describe_each

    with reporting() as report, work.workers(report) as workers:
        options = reading_options.checked()
        described = describe_each(*settled(find_files(files, report.error), options), workers)
        if as_json:
            print(json.dumps(list(described), indent=2))
            return
        for number, facts in enumerate(described):
            if number:
                print()
            print(as_text(facts))
