"""The commands for daily operation: `biscef-plots quicklook`, `status` and `info`.

`quicklook` writes a "site", which is a folder of web pages. Its "sheets" are the summary figures of
a day. `status` reports the site's "level" of scintillation, from quiet to severe.
"""

import datetime as dt
import io
import json
import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from biscef_plots.base.choices import MAX_AGE_MINUTES
from biscef_plots.base.report import one_line
from biscef_plots.cli.options.declaring import option, output, what
from biscef_plots.cli.options.drawing import (
    ContextFiles,
    EpochsFile,
    SeriesNames,
    parse_thresholds,
)
from biscef_plots.cli.options.records import (
    Files,
    Filters,
    Period,
    ReadingOptions,
)
from biscef_plots.cli.options.running import OUTPUT_PATH, Json, Work
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError
from biscef_plots.site.status import LONGEST_LOOK_BACK, UNKNOWN, check, utc

_Variable = Annotated[
    list[str] | None, what("The variable that defines activity.", "--variable", metavar="NAME")
]
_Threshold = Annotated[
    list[str] | None, what("A value above this counts as activity.", "--threshold", metavar="LEVEL")
]
_StatePath = Annotated[
    Path | None,
    output(
        "The private folder that keeps all records; by default SITE.state.",
        "--state-path",
        metavar="DIR",
    ),
]
_KeepDays = Annotated[
    int | None,
    output(
        "Keep only the last N days' stored records; 2 or more.", "--keep-days", least=2, metavar="N"
    ),
]
_Last = Annotated[
    float | None,
    option("Time", "Report the worst level in this period.", "--last", metavar="MINUTES"),
]


@dataclass(frozen=True)
class Timing:
    """The options `--now` and `--max-age`."""

    now: Annotated[
        str | None,
        option("Time", "UTC time to use in place of the clock.", "--now", metavar="TIME"),
    ] = None
    max_age: Annotated[
        float | None,
        option(
            "Time",
            f"Data that is older is late or stale. By default {MAX_AGE_MINUTES:g}; status uses the "
            "value that quicklook was given.",
            "--max-age",
            metavar="MINUTES",
        ),
    ] = None

    def checked_now(self) -> dt.datetime:
        """Check both options, and return the time of `--now`, or else the clock's time."""
        if self.max_age is not None and not 0 < self.max_age < math.inf:
            raise OptionError(
                f"--max-age must be a positive number of minutes, not {self.max_age:g}"
            )
        try:
            return utc(self.now) if self.now else dt.datetime.now(dt.UTC)
        except (ValueError, OverflowError):
            raise OptionError(
                f"{self.now!r} is not a time; write it like 2023-01-14T20:50"
            ) from None


def quicklook(
    files: Files,
    *,
    folder: Annotated[Path, OUTPUT_PATH],
    state: _StatePath = None,
    keep_days: _KeepDays = None,
    all_plots: Annotated[bool, what("Also the MakeDataPlots figures.", "--all-plots")] = False,
    maps: Annotated[bool, what("Also five-minute maps, with a player.", "--maps")] = False,
    variables: _Variable = None,
    thresholds: _Threshold = None,
    context: ContextFiles = None,
    epochs: EpochsFile = None,
    series: SeriesNames = None,
    timing: Timing,
    filters: Filters,
    reading_options: ReadingOptions,
    work: Work,
) -> None:
    """Daily sheets and a site to browse them. Redraws only what has changed.

    One --variable and --threshold define activity; by default, sigma-phi above 0.25 rad, or S4
    above 0.3 near the equator. Activity, events and maps leave out noise and the satellites under
    20°. With --context, Kp stands
    above the keogram.
    """
    from biscef_plots.archive.archive import without_navigation
    from biscef_plots.archive.paths import find_files
    from biscef_plots.data.variables import standard_name
    from biscef_plots.physics.times import parse_time
    from biscef_plots.site.due import Clock
    from biscef_plots.site.folders import is_a_site, store_beside
    from biscef_plots.site.settings import Settings
    from biscef_plots.site.update import Run, update_quicklook
    from biscef_plots.statistics.occurrences import threshold_for

    with reporting() as report, work.workers(report) as workers:
        if len(variables or ()) > 1 or len(thresholds or ()) > 1:
            raise OptionError("a quick-look takes one --variable and one --threshold")
        parsed_thresholds = parse_thresholds(thresholds)
        names = variables or parsed_thresholds.names
        parsed_thresholds.check_names("--threshold", names)
        variable = standard_name(names[0]) if names else None
        threshold = parsed_thresholds.of(variable or "")
        if variable or thresholds:
            threshold = threshold_for(variable or "the activity", threshold)
        chosen = replace(filters.selection(Period()), remove_noise=not filters.keep_noise)
        settings = Settings(chosen, variable, threshold)
        settings = settings.with_context(context or [], series or []).with_epochs(epochs)
        max_age = timing.max_age or MAX_AGE_MINUTES
        clock = Clock(parse_time(timing.checked_now()), max_age, is_replay=bool(timing.now))
        options = reading_options.checked()
        extras = [name for name, asked in (("plots", all_plots), ("frames", maps)) if asked]
        # If the site exists, having no input is not an error: new files may not have arrived yet.
        state = state or store_beside(folder)
        is_site = is_a_site(folder, state)
        output_folders = [folder, folder / "state", state]
        found = find_files(files, exclude=output_folders, may_be_empty=is_site)
        found, options = without_navigation(found, options, may_be_empty=is_site)
        run = Run(folder, state, settings, options, extras, clock, keep_days)
        update_quicklook(found, run, workers, report)


def status(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="A quick-look folder.")],
    *,
    last: _Last = None,
    timing: Timing,
) -> None:
    """One line on a site's level now, and an exit status for monitoring.

    0: quiet or weak. 1: moderate, or a receiver has no fresh data that can be used. 2: severe.
    3: stale, unreadable or unknown.
    """
    try:
        code = print_status(site, timing, last)
    except OptionError as error:
        raise typer.BadParameter(str(error)) from None
    raise typer.Exit(code)


def print_status(site: Path, timing: Timing, last: float | None = None) -> int:
    """Print a site's line of status, and return the exit status for a monitor."""
    if last is not None and not 0 < last <= LONGEST_LOOK_BACK:
        raise OptionError(f"--last must be above 0 and at most {LONGEST_LOOK_BACK}, not {last:g}")
    verdict = check(site, timing.checked_now(), timing.max_age, last)
    try:
        print(one_line(verdict.line), flush=True)
    except OSError:  # Python would exit with 1 or 120, and 1 means "moderate"
        sys.stdout = io.StringIO()
        return UNKNOWN
    return verdict.code


def info(
    files: Files,
    *,
    as_json: Json = False,
    reading_options: ReadingOptions,
    work: Work,
) -> None:
    """What each file holds, its receiver's faults, and what departs from the spec."""
    from biscef_plots.archive.archive import Archive
    from biscef_plots.data.selection import Selection
    from biscef_plots.reports.info import as_text, describe_each

    with reporting() as report, work.workers(report) as workers:
        described = describe_each(
            Archive.of(files, Selection(), reading_options.checked(), workers)
        )
        if as_json:
            print(json.dumps(list(described), indent=2))
            return
        for number, facts in enumerate(described):
            if number:
                print()
            print(as_text(facts))
