"""Handing the stale products to the workers, and storing what comes back."""

import contextlib
import pkgutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from biscef_plots.output.parallel import Outcome, Task, Workers
from biscef_plots.output.report import Report
from biscef_plots.output.writing import PARTIAL_PATTERN, write_if_changed
from biscef_plots.products.events.words import Regions
from biscef_plots.products.quicklook import kept_records
from biscef_plots.products.quicklook.day_job import DayJob
from biscef_plots.products.quicklook.due import Clock, date_of
from biscef_plots.products.quicklook.staleness import Files, Schedule, Stale, digest_of, is_usable
from biscef_plots.products.quicklook.state import (
    FORMAT_VERSION,
    LATEST_FIGURES,
    LATEST_MARK,
    PAGE_PARTS,
    Product,
    State,
)
from biscef_plots.statistics.spells import MINUTES_A_DAY

# What draws each kind, and in about how many seconds. They are named, and imported only where the
# drawing is done, since a run with nothing new has no need of matplotlib.
DRAWERS = {
    "frames": ("network:draw_day_frames", 8.0),
    "network": ("network:draw_network", 3.0),
    "plots": ("sheets:draw_plots", 10.0),
    "sheet": ("sheets:draw_sheet", 1.0),
    "latest": ("latest:draw_latest", 2.0),
}
_OVERVIEW_TURN = 150  # minutes of a day in progress, in which each sheet and its map are redrawn


@dataclass(frozen=True)
class Latest:
    """The last 24 hours, while they are less than a day old."""

    networks: list[Stale]  # of the one or two days
    sheets: list[Stale]
    end: int  # the minute after the last record
    regions: Regions

    @property
    def signature(self) -> str:
        """The digest of what its figures are drawn from."""
        return digest_of([[each.signature for each in self.networks], self.end, dict(self.regions)])


def latest_of(schedule: Schedule, clock: Clock, regions: Regions) -> Latest | None:
    """None if the data is older."""
    if not clock.is_fresh(schedule.end):
        return None
    dates = dict.fromkeys([date_of(schedule.end - MINUTES_A_DAY), date_of(schedule.end - 1)])
    items = [item for date in dates for item in schedule.products(date) if item.inputs]
    networks, sheets = (
        [each for each in items if each.kind == kind] for kind in ("network", "sheet")
    )
    return Latest(networks, sheets, schedule.end, regions)


def _draw(kind: str, *arguments: object) -> Product:
    name, _ = DRAWERS[kind]
    drawer: Callable[..., Product] = pkgutil.resolve_name(f"{__package__}.figures.{name}")
    return drawer(*arguments)


def _task(kind: str, *arguments: object) -> Task[Product]:
    _, seconds = DRAWERS[kind]
    return Task(partial(_draw, kind, *arguments), seconds, seconds)


class Redrawing:
    """One run's drawing."""

    def __init__(self, state: State, folder: Path, workers: Workers, report: Report) -> None:
        self._state, self._folder = state, folder
        self._workers, self._report = workers, report
        self._kept: dict[tuple[str, str], Path] = {}

    def carry_out(self, stale: list[Stale], latest: Latest | None) -> None:
        """Draw these, and the figures of the last 24 hours if they have changed."""
        if latest and not stale and self._is_drawn(latest):
            return
        self._mark_as_stale(stale)
        unfinished = [each for each in stale if each.kind == "sheet" and self._old(each).until]
        sheets = {
            (each.date, each.code): each
            for each in (*(latest.sheets if latest else ()), *unfinished)
        }
        receivers = [self._job(item, item.inputs) for item in sheets.values() if item.inputs]
        self._kept = kept_records.keep(
            receivers, self._state.folder.absolute() / "recent", self._workers
        )
        jobs = list(self._jobs(stale))
        tasks = [_task(item.kind, job) for item, job in jobs]
        redraws_latest = latest is not None and not self._is_drawn(latest)
        if latest and redraws_latest:
            days = [self._job(item, self._usable(item)) for item in latest.networks]
            tasks.insert(0, _task("latest", days, latest.end, latest.regions))
        outcomes = self._workers.run(tasks, "Drawing", sum(task.seconds for task in tasks))
        if latest and redraws_latest:
            self._store_latest(latest, next(outcomes))
        for (item, job), outcome in zip(jobs, outcomes, strict=True):
            self._store(item, job, outcome)

    def _old(self, item: Stale) -> Product:
        return self._state.days[item.date][item.key]

    def _is_drawn(self, latest: Latest) -> bool:
        with contextlib.suppress(OSError, ValueError):
            signature, *names = (self._state.folder / LATEST_MARK).read_text("ascii").split()
            return signature == latest.signature and all((self._folder / n).exists() for n in names)
        return False

    def _store_latest(self, latest: Latest, outcome: Outcome[Product]) -> None:
        names = outcome.value.files if outcome.value else []
        for name in set(LATEST_FIGURES.values()) - set(names):  # which would pass for the latest
            (self._folder / name).unlink(missing_ok=True)
        for name in names:
            self._report.saved(self._folder / name)
        if outcome.value:
            write_if_changed(self._state.folder / LATEST_MARK, " ".join([latest.signature, *names]))

    def _mark_as_stale(self, stale: list[Stale]) -> None:
        """Done first, so that an interrupted redrawing is never taken for the old one."""
        days = self._state.days
        for item in stale:
            days.setdefault(item.date, {}).setdefault(item.key, Product()).signature = ""
        for date in dict.fromkeys(item.date for item in stale):
            self._state.save_day(date)
            for leftover in (self._folder / date).rglob(PARTIAL_PATTERN):
                leftover.unlink()

    def _usable(self, item: Stale) -> Files:
        return {
            path: entry
            for path, entry in item.inputs.items()
            if (item.date, entry.code) in self._kept or is_usable(path, entry)
        }

    def _job(self, item: Stale, inputs: Files) -> DayJob:
        kept = {code: path for (date, code), path in self._kept.items() if date == item.date}
        return DayJob(
            item.date,
            self._folder.absolute() / item.date,
            item.code,
            inputs,
            item.settings,
            item.earlier,
            item.due,
            kept,
        )

    def _jobs(self, stale: list[Stale]) -> Iterator[tuple[Stale, DayJob]]:
        waiting = self._overviews_that_wait(stale)
        for item in sorted(
            stale, key=lambda each: (each.date, bool(each.code), (each.date, each.key) in waiting)
        ):
            if usable := self._usable(item):
                until = waiting.get((item.date, item.key))
                yield item, replace(self._job(item, usable), overview_until=until)
            elif not item.inputs:
                self._replace(item, None)

    def _overviews_that_wait(self, stale: list[Stale]) -> dict[tuple[str, str], int]:
        """On a day in progress they take turns, the oldest first. Gives each one's minutes."""
        drawn = {}
        advance = 0
        for item in stale:
            old = self._old(item)
            is_there = old.files and (self._folder / item.date / old.files[0]).exists()
            if item.due and old.until and is_there and "overview_until" in old.facts:
                drawn[item.date, item.key] = old.facts["overview_until"]
                advance = max(advance, item.due.until - old.until)
        if not advance:  # then it is the options that have changed
            return {}
        count = max(round(len(drawn) * advance / _OVERVIEW_TURN), 1)
        return dict(sorted(drawn.items(), key=lambda pair: pair[1])[count:])

    def _store(self, item: Stale, job: DayJob, outcome: Outcome[Product]) -> None:
        lost = [path for path in item.inputs if path not in job.inputs]
        notes = [f"{item.date}: redrawn without {p}, which is gone or unreadable" for p in lost]
        for note in notes:
            self._report.warning(note)
        self._replace(item, _product_of(outcome, self._old(item), item, notes))
        written = outcome.value.files if outcome.value else []
        if job.overview_until is not None:
            written = written[2:]  # all but it and its thumbnail
        for name in written:
            if not name.startswith(PAGE_PARTS):
                what = "plot" if name.endswith(".png") else "thumbnail"
                self._report.saved(self._folder / item.date / name, what)

    def _replace(self, item: Stale, product: Product | None) -> None:
        day, day_folder = self._state.days[item.date], (self._folder / item.date).resolve()
        outdated = set(day.pop(item.key).files) - set(product.files if product else ())
        if product:
            day[item.key] = product
        self._state.save_day(item.date)
        for path in ((day_folder / name).resolve() for name in outdated):
            if path.is_relative_to(day_folder):
                path.unlink(missing_ok=True)


def _product_of(outcome: Outcome[Product], old: Product, item: Stale, notes: list[str]) -> Product:
    """The new product, or after a failure the old one, still stale. Notes name no folders."""
    notes = [*notes, *outcome.warnings, *outcome.bad_files, *filter(None, [outcome.error])]
    for path in item.inputs if notes else ():
        notes = [note.replace(path, Path(path).name) for note in notes]
    if outcome.value is None:
        return replace(old, notes=notes)
    until = item.due.until if item.due else None
    return replace(
        outcome.value, signature=item.signature, notes=notes, written_in=FORMAT_VERSION, until=until
    )
