"""Bringing a quick-look site up to date. `biscef-plots quicklook` calls `update_quicklook`.

The package's docstring lists the steps. The site's "memory" is what it stores between runs: each
day's summary, and the "kept records", which are a copy of the recent days' records.
"""

import contextlib
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biscef_plots.archive.many_files import read
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.workers import Workers
from biscef_plots.base.report import Report
from biscef_plots.data.selection import needs_of, warn_of_absent_codes
from biscef_plots.data.variables import VARIABLES
from biscef_plots.errors import DataError, OptionError, quietly
from biscef_plots.site.deliveries import Deliveries
from biscef_plots.site.drawing import Drawing
from biscef_plots.site.due import Clock, days_after
from biscef_plots.site.memory import Cache, Memory, locked
from biscef_plots.site.now import MISSED_FOR, Now, now_of
from biscef_plots.site.pages.pages import Site, check_folder_is_ours, write_site
from biscef_plots.site.pages.receiver_days import COMPLETE_FROM
from biscef_plots.site.remaking import OpenDay, Remaking
from biscef_plots.site.settings import Settings, selection_in
from biscef_plots.site.status_file import StatusFile
from biscef_plots.site.upgrading import upgrade
from biscef_plots.statistics.spells import MINUTES_A_DAY

# The site keeps the records of this many of its latest days. That is enough for files that are
# delayed over a long weekend.
KEPT_DAYS = 5
# Older days are made in groups of this size. Their records are kept only until they are drawn.
_DAYS_AT_ONCE = 8


@dataclass(frozen=True)
class Run:
    """The options of one call of `biscef-plots quicklook`."""

    folder: Path
    settings: Settings
    options: ReadOptions
    extras: Collection[str]  # the optional figures to draw: "plots", "frames" or both
    clock: Clock


def update_quicklook(files: list[Path], run: Run, workers: Workers, report: Report) -> None:
    """Add these files to the site, and bring its status, figures and pages up to date.

    The status is written as soon as it is known, so that an alarm does not wait for the figures.
    """
    check_folder_is_ours(run.folder)
    with locked(run.folder, report):
        # Load the memory, and find what the input files hold.
        upgrade(run.folder, report)
        memory, cache = Memory(run.folder, report), Cache(run.folder)
        _check_variables(run.settings, files, memory)
        deliveries = Deliveries(memory, cache, run.clock, report)
        paths = [os.path.abspath(file) for file in files]  # noqa: PTH100 (resolving is slow)
        deliveries.look_at(paths, run.options, workers)
        memory.save_site()
        remaking = Remaking(
            memory, deliveries, run.settings, run.options, run.clock, workers, report
        )
        drawing = Drawing(run.folder, run.extras, memory, cache, workers, report)
        status = StatusFile(run.folder, report)

        # Make the recent days first, since the status depends mainly on them.
        dates = remaking.dates_to_visit()
        newest = max(
            [*dates, *(each for each in memory.dates if each <= run.clock.today)], default=""
        )
        recent = [each for each in dates if each > days_after(newest, -KEPT_DAYS)]
        days = remaking.remake(recent, are_old=False)
        now = _now_of(memory, run)
        status.write(now)
        memory.site.has_been_live |= now.is_fresh
        memory.save_site()
        _draw(days, remaking, drawing, now)

        # Make the older days in groups, so that few of their records are on disk at once.
        older = dates[len(recent) :]
        for start in range(0, len(older), _DAYS_AT_ONCE):
            days = remaking.remake(older[start : start + _DAYS_AT_ONCE], are_old=True)
            failed = _draw(days, remaking, drawing)
            _delete_kept_records([day for day in days if day.date not in failed], memory, run.clock)
        # The older days show which receivers there are and what they usually send, so the status
        # may have changed.
        if older:
            now = _now_of(memory, run)
            status.write(now)

        # Write the pages and the tables.
        _check_inputs(deliveries, memory, run, report)
        deliveries.save()
        site = Site(
            run.folder, now, run.settings.selection, deliveries.problems, status.is_daily(now)
        )
        write_site(site, memory, cache, report)


def _listed_codes(run: Run) -> list[str]:
    """Return the codes in the user's list of receivers."""
    placement = run.options.placement
    return [*placement.positions, *placement.regions, *placement.details]


def _now_of(memory: Memory, run: Run) -> Now:
    regions = run.options.placement.regions
    return now_of(memory, run.clock, run.settings.selection, _listed_codes(run), regions)


def _draw(
    days: Sequence[OpenDay], remaking: Remaking, drawing: Drawing, now: Now | None = None
) -> set[str]:
    """Draw these days' outdated figures, and return the dates on which a figure failed.

    If `now` is given, the figures of the last 24 hours are drawn too.
    """
    outdated = drawing.outdated(days)
    wanted: dict[str, set[str]] = {day.date: set() for day in days}
    for figures in outdated:
        wanted[figures.day.date].update(figures.receivers)
    remaking.recall((day, sorted(wanted[day.date])) for day in days if wanted[day.date])
    latest = drawing.task_for_latest(days, now, remaking.network_end) if now else None
    return drawing.draw(outdated, latest)


def _delete_kept_records(days: Sequence[OpenDay], memory: Memory, clock: Clock) -> None:
    """Delete the kept records of these old days, which have been drawn.

    A receiver's records stay if its day is incomplete and a file for that day came within the last
    24 hours, since more files may follow.
    """
    for day in days:
        kept = [each for each in day.stored.receivers.values() if each.records]
        for receiver in kept:
            minutes = receiver.numbers.measured_minutes if receiver.numbers else 0
            is_whole = 100 * minutes >= COMPLETE_FROM * MINUTES_A_DAY
            if is_whole or abs(clock.minute - receiver.arrived) > MINUTES_A_DAY:
                receiver.records = ""
        if kept:
            memory.save_day(day.date, day.stored)


def _check_variables(settings: Settings, files: list[Path], memory: Memory) -> None:
    """Raise an `OptionError` for a mistyped variable, before it can make the site's days empty."""
    known = set(VARIABLES)
    if memory.dates and (before := memory.day(memory.dates[-1]).made_with):
        known |= {before.variable or "", *needs_of(selection_in(before))}
    compared = [
        name for name in needs_of(settings.selection) if name not in (settings.series or ())
    ]
    for name in filter(None, [settings.variable, *compared]):
        if name not in known and not any(_has_variable(path, name) for path in files):
            raise OptionError(
                f"no input has a variable {name}; 'biscef-plots info' lists those there are"
            )


def _has_variable(path: Path, name: str) -> bool:
    with contextlib.suppress(DataError), quietly():
        return name in read(path, variables=name)
    return False


def _check_inputs(deliveries: Deliveries, memory: Memory, run: Run, report: Report) -> None:
    """Report if there are no records at all, or if the options name an unknown receiver."""
    if not (memory.dates or deliveries.is_waiting or report.failed):
        report.error("no input holds a record")
    selection = replace(run.settings.selection, satellites=None, exclude_satellites=None)
    if not (selection.receivers or selection.exclude_receivers):
        return
    codes = [code for own in deliveries.by_date.values() for code in own]
    codes += [code for date in memory.dates[-MISSED_FOR:] for code in memory.day(date).receivers]
    if codes:
        warn_of_absent_codes(selection, [*codes, *_listed_codes(run)], np.empty(0, int))
