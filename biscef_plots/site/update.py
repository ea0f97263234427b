"""Bringing a quick-look site up to date. `biscef-plots quicklook` calls `update_quicklook`.

The package's docstring lists the steps.
"""

import contextlib
import functools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec import structs

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.workers import Workers
from biscef_plots.base.report import Report
from biscef_plots.data.selection import (
    Selection,
    as_json,
    is_chosen,
    needs_of,
    warn_of_absent_codes,
)
from biscef_plots.data.variables import VARIABLES
from biscef_plots.errors import Notice, OptionError, listening, quietly, tell
from biscef_plots.site.deliveries import Deliveries
from biscef_plots.site.drawing import Drawing
from biscef_plots.site.due import Clock, days_after
from biscef_plots.site.folders import check_folders, check_is_own_store
from biscef_plots.site.migrations import upgrade
from biscef_plots.site.now import Now, now_of
from biscef_plots.site.pages.pages import Site, write_site
from biscef_plots.site.records import path_of
from biscef_plots.site.remaking import EDITION, Remaking
from biscef_plots.site.settings import Settings
from biscef_plots.site.status_file import StatusFile
from biscef_plots.site.store import Cache, Store, digest_of, locked
from biscef_plots.site.stored import StoredReceiver

_DAYS_AT_ONCE = 16  # older days are made in groups, so that an interrupted run keeps its progress
_DAYS_FOR_STATUS = 3  # the newest days, which are made before the status is first written


@dataclass(frozen=True)
class Run:
    """The options of one call of `biscef-plots quicklook`."""

    folder: Path
    state: Path  # the store's folder
    settings: Settings
    options: ReadOptions
    extras: Collection[str]  # the optional figures to draw: "plots", "frames" or both
    clock: Clock
    keep_days: int | None = None


def update_quicklook(files: list[Path], run: Run, workers: Workers, report: Report) -> None:
    """Add these files to the site, and bring its status, figures and pages up to date.

    The status is written as soon as it is known, so that an alarm does not wait for the figures.
    """
    check_folders(run.folder, run.state)
    with locked(run.state):
        upgrade(run.folder, run.state)
        store, cache = Store(run.state), Cache(run.state)
        check_is_own_store(run.folder, store)
        _check_variables(run.settings, files, store)
        if not store.save_site():  # the file marks the folder as a store, so it comes first
            return
        deliveries = Deliveries(store, run.options, run.clock, run.settings.chosen)
        deliveries.deliver(files, workers)
        if store.save_site():  # else the next run must set the same records aside again
            deliveries.save()
        expected = _expected(run.settings.chosen, store.site.receivers)
        placement = replace(deliveries.options.placement, positions=deliveries.positions)
        remaking = Remaking(
            store,
            run.settings,
            replace(deliveries.options, placement=placement),
            run.clock,
            workers,
            expected,
            deliveries.named_days(),
            deliveries.joined,
        )
        drawing = Drawing(run.folder, run.extras, run.settings, store, cache, workers)
        status = StatusFile(run.folder, report)

        # Make the newest days first, since the status depends mainly on them.
        dates = sorted({*store.dates, *store.dates_with_records()}, reverse=True)
        coming = [date for date in dates if date > run.clock.today]
        recent = dates[: len(coming) + _DAYS_FOR_STATUS]
        days = remaking.remake(recent)
        now = _now_of(store, run, expected)
        status.write(now)
        store.site.has_been_live |= now.is_fresh
        store.save_site()
        drawing.draw(days, drawing.task_for_latest(days, now, remaking.network_end))

        # Make the older days on which anything has changed.
        settled = _Settled(run, remaking, cache)
        older = settled.changed_among(dates[len(recent) :])
        with _noting_errors() as errors:
            for start in range(0, len(older), _DAYS_AT_ONCE):
                drawing.draw(remaking.remake(older[start : start + _DAYS_AT_ONCE]))
        if older:  # they show which receivers there are, and what those usually send
            now = _now_of(store, run, expected)
            status.write(now)
        # A slip in the options must not be frozen for good, so new options wait for a second run.
        if run.keep_days and not errors and store.site.options in ("", settled.options):
            _freeze_old_days(store, run.keep_days, run.clock)
        store.site.options = settled.options
        store.save_site()

        # Write the pages and the tables.
        _check_inputs(deliveries, store, run, report)
        site = Site(run.folder, now, expected, deliveries.problems, status.is_daily(now))
        write_site(site, store, cache, report)
        settled.save(set(dates) - {*recent, *(older if errors else ())})


class _Settled:
    """Remembers the days that were up to date, so that a run need not load years of days.

    A day's key changes with the options, and with any file of the day or of the days beside it.
    """

    def __init__(self, run: Run, remaking: Remaking, cache: Cache) -> None:
        self._run, self._remaking, self._cache = run, remaking, cache
        self._keys = cache.load("settled", dict[str, str]) or {}
        is_wanted = functools.cache(functools.partial(is_chosen, run.settings.chosen))
        self._unchosen = {date for code, date in remaking.named if not is_wanted(code)}
        placement = remaking.options.placement
        reading = dict(placement.positions), placement.shell_height, remaking.options.s4
        settings = run.settings
        # A digest of the options that decide the numbers.
        self.options = digest_of(
            [as_json(settings.chosen), reading, settings.variable, settings.threshold]
        )
        self._options = digest_of([EDITION, self.options, sorted(run.extras)])

    def changed_among(self, dates: Sequence[str]) -> list[str]:
        """Return the dates that may be out of date, in the given order."""
        touched = {days_after(each.date, n) for each in self._remaking.joined for n in (-1, 0, 1)}
        keys = self._keys_of(dates)
        return [date for date in dates if date in touched or self._keys.get(date) != keys[date]]

    def save(self, dates: Collection[str]) -> None:
        """Note that just these dates are up to date."""
        self._cache.save("settled", self._keys_of(dates))

    def _keys_of(self, dates: Collection[str]) -> dict[str, str]:
        store, settings = self._remaking.store, self._run.settings
        # Renaming a file into a folder, or deleting one, changes the folder's stamp.
        records = functools.cache(lambda date: stamp_of(f"{store.records_folder}/{date}"))
        same = None if settings.series else settings.digest
        keys = {}
        for date in dates:
            files = [records(days_after(date, shift)) for shift in (-1, 0, 1)]
            files.append(stamp_of(f"{self._run.folder}/{date}"))
            own = same or settings.for_day(date, shows_series=True).digest
            keys[date] = digest_of(
                [self._options, own, files, store.mark_of(date), date in self._unchosen]
            )
        return keys


@contextlib.contextmanager
def _noting_errors() -> Iterator[list[Notice]]:
    """Yield a list that receives the errors of the block. They are reported as usual too."""
    errors: list[Notice] = []

    def hear(notice: Notice) -> None:
        if notice.level == "error":
            errors.append(notice)
        tell(notice)

    with listening(hear):
        yield errors


def _expected(chosen: Selection, known: Collection[str]) -> Selection:
    """Return a selection of the expected receivers.

    Only excluding a receiver retires it. A run for some receivers still expects the site's others.
    """
    if chosen.receivers is None:
        return chosen
    return replace(chosen, receivers=(*chosen.receivers, *sorted(known)))


def _listed_codes(run: Run) -> list[str]:
    """Return the codes in the user's list of receivers."""
    placement = run.options.placement
    return [*placement.positions, *placement.regions, *placement.details]


def _now_of(store: Store, run: Run, expected: Selection) -> Now:
    return now_of(store, run.clock, expected, _listed_codes(run), run.options.placement.regions)


def _freeze_old_days(store: Store, keep_days: int, clock: Clock) -> None:
    """Delete the records of all but the site's latest days, if those records have been counted."""
    newest = max((date for date in store.dates if date <= clock.today), default=clock.today)
    for date in store.dates_with_records():
        if date > days_after(newest, -keep_days):
            continue
        day = store.day(date)
        counted = [code for code, each in day.receivers.items() if _is_counted_and_drawn(each)]
        for code in counted:
            day.receivers[code] = structs.replace(
                day.receivers[code], is_frozen=True, records=None, tried=""
            )
        # The day is saved first, so that a file never goes while the day counts on it.
        if counted and store.save_day(date, day):
            with contextlib.suppress(OSError):
                for code in counted:
                    path_of(store.records_folder, date, code).unlink()
                (store.records_folder / date).rmdir()


def _is_counted_and_drawn(receiver: StoredReceiver) -> bool:
    if receiver.is_frozen or not (receiver.numbers and receiver.numbers.records):
        return False
    return all(each.signature for each in receiver.figures.values())


def _check_variables(settings: Settings, files: list[Path], store: Store) -> None:
    """Raise an `OptionError` for a mistyped variable, before it can make the site's days empty."""
    compared = [
        name for name in needs_of(settings.selection) if name not in (settings.series or ())
    ]
    for name in filter(None, [settings.variable, *compared]):
        if name in VARIABLES or name in store.site.variables:
            continue
        latest = (store.records_folder / date for date in store.dates_with_records()[-2:])
        stored = [path for folder in latest for path in folder.glob("*.nc")]
        if not any(_has_variable(path, name) for path in [*files, *stored]):
            raise OptionError(
                f"no input has a variable {name}; 'biscef-plots info' lists those there are"
            )
        store.site.variables.add(name)


def _has_variable(path: Path, name: str) -> bool:
    with quietly(errors=True):
        archive = Archive([path], Selection(), ReadOptions())
        return any(archive.map_days(lambda day: name in day.whole, archive.request([name])))


def _check_inputs(deliveries: Deliveries, store: Store, run: Run, report: Report) -> None:
    """Report if there are no records at all, or if the options name an unknown receiver."""
    if not (store.dates or deliveries.is_waiting or report.failed):
        report.error("no input holds a record")
    selection = replace(run.settings.selection, satellites=None, exclude_satellites=None)
    codes = {*store.site.receivers, *(code for code, _ in deliveries.named_days())}
    if codes and (selection.receivers or selection.exclude_receivers):
        warn_of_absent_codes(selection, [*sorted(codes), *_listed_codes(run)], np.empty(0, int))
