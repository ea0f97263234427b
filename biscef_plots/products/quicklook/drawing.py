"""Which figures are out of date, and having the workers draw them from the kept records."""

import contextlib
import gc
import os
import pkgutil
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from msgspec import structs

from biscef_plots.output.report import Report
from biscef_plots.output.safe_writing import PARTIAL_PATTERN
from biscef_plots.products.quicklook.due import date_of
from biscef_plots.products.quicklook.figures.job import LATEST_FIGURES, PAGE_PARTS, DrawingJob
from biscef_plots.products.quicklook.memory import Cache, Memory, digest_of
from biscef_plots.products.quicklook.now import Now
from biscef_plots.products.quicklook.remaking import OpenDay
from biscef_plots.products.quicklook.stored import Drawn, StoredReceiver
from biscef_plots.statistics.spells import MINUTES_A_DAY
from biscef_plots.workers.pool import Outcome, Task, Workers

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
class Figures:
    """One kind of figures of a day: of one receiver, or without a code of the network."""

    day: OpenDay
    kind: str
    code: str = ""

    @property
    def place(self) -> dict[str, Drawn]:
        """Where the memory has them, by kind."""
        return (
            self.day.stored.receivers[self.code].figures if self.code else self.day.stored.figures
        )

    @property
    def receivers(self) -> dict[str, StoredReceiver]:
        """The receivers that they should show."""
        stored = self.day.stored
        codes = stored.numbers.keys() & {self.code} if self.code else stored.network
        return {code: stored.receivers[code] for code in codes}

    @property
    def until(self) -> int | None:
        """On a day in progress, how many of its minutes they should show."""
        if not self.code:
            return self.day.stored.until
        due = self.day.stored.receivers[self.code].due
        return due.until if due else None

    def job(self, site: Path, memory: Memory) -> DrawingJob:
        """Return the job that draws them from the receivers whose records are kept."""
        date, settings = self.day.date, self.day.settings.for_any_receiver
        kept = {code: each for code, each in self.receivers.items() if each.records}
        settings = settings.for_day(date, shows_series=self.kind == "network")
        return DrawingJob(date, site / date, kept, memory.records_folder, settings, self.until)

    @property
    def signature(self) -> str:
        """A digest of what they should show."""
        shown = {code: each.signature for code, each in self.receivers.items()}
        series = ""
        if self.kind == "network":
            series = self.day.settings.for_day(self.day.date, shows_series=True).digest
        return digest_of([shown, self.until, series])


def _drawer_of(kind: str) -> Callable[..., Drawn]:
    name, _ = DRAWERS[kind]
    is_new = "matplotlib" not in sys.modules
    drawer: Callable[..., Drawn] = pkgutil.resolve_name(f"{__package__}.figures.{name}")
    if is_new:
        gc.freeze()  # else the collection after each task would go through all of matplotlib
    return drawer


def _draw(kind: str, *arguments: object) -> Drawn:
    return _drawer_of(kind)(*arguments)


def _task(kind: str, *arguments: object) -> Task[Drawn]:
    _, seconds = DRAWERS[kind]
    return Task(partial(_draw, kind, *arguments), seconds, seconds)


@dataclass(frozen=True)
class Drawing:
    """One run's drawing."""

    site: Path
    extras: Collection[str]  # the kinds among "plots" and "frames" that the run asks for
    memory: Memory
    cache: Cache
    workers: Workers
    report: Report

    def outdated(self, days: Sequence[OpenDay]) -> list[Figures]:
        """Return the figures that are missing or out of date, with each day's slowest first."""
        found = []
        for day in days:
            present = _names_in(self.site / day.date)
            for figures in _all_figures_of(day):
                if old := figures.place.get(figures.kind):  # an extra is kept current, asked or not
                    is_outdated = old.signature != figures.signature or not present >= {*old.files}
                else:
                    is_wanted = figures.kind in ("sheet", "network", *self.extras)
                    is_outdated = is_wanted and bool(figures.receivers)
                if is_outdated:
                    found.append(figures)
        return found

    def draw(self, outdated: Sequence[Figures], latest: Task[Drawn] | None) -> set[str]:
        """Draw those of the figures whose records are kept. Return the dates where that failed."""
        days = {each.day.date: each.day for each in outdated}
        jobs = self._jobs_for([each for each in outdated if self._can_be_drawn(each)])
        # First, so that a drawing that is interrupted is never taken for the old one.
        for figures, _ in jobs:
            figures.place.setdefault(figures.kind, Drawn()).signature = ""
        for date, day in days.items():
            self.memory.save_day(date, day.stored)
            self._remove(date, (self.site / date).rglob(PARTIAL_PATTERN))
        tasks = [_task(figures.kind, job) for figures, job in jobs]
        tasks = [latest, *tasks] if latest else tasks
        outcomes = self.workers.run(tasks, "Drawing", sum(task.seconds for task in tasks))
        if latest:
            self._store_latest(next(outcomes))
        failed = set()
        for (figures, job), outcome in zip(jobs, outcomes, strict=True):
            self._store(figures, job, outcome)
            if outcome.value is None:
                failed.add(job.date)
        for date, day in days.items():
            self.memory.save_day(date, day.stored)
        return failed

    def task_for_latest(self, days: Sequence[OpenDay], now: Now, end: int) -> Task[Drawn] | None:
        """Return the task for the figures of the last 24 hours, unless they are current or old."""
        dates = {date_of(end - MINUTES_A_DAY), date_of(end - 1)}
        networks = [Figures(day, "frames") for day in reversed(days) if day.date in dates]
        if not (networks and now.clock.is_fresh(end)):
            return None
        signature = digest_of([[each.signature for each in networks], end, dict(now.regions)])
        old = self.cache.load("latest", Drawn)
        if old and old.signature == signature and all((self.site / n).exists() for n in old.files):
            return None
        self.cache.drop("latest")
        jobs = [each.job(self.site.absolute(), self.memory) for each in networks]
        task = _task("latest", jobs, now.levels_of_day_before(end), end, now.regions)
        return replace(task, call=partial(_signed, task.call, signature))

    def _store_latest(self, outcome: Outcome[Drawn]) -> None:
        names = outcome.value.files if outcome.value else []
        for name in set(LATEST_FIGURES.values()) - set(names):  # which would pass for the latest
            with contextlib.suppress(OSError):
                (self.site / name).unlink()
        for name in names:
            self.report.saved(self.site / name)
        if outcome.value:
            self.cache.save("latest", outcome.value)

    def _can_be_drawn(self, figures: Figures) -> bool:
        """Figures stay while they show records that are gone. Those of no receiver are removed."""
        receivers, date = figures.receivers, figures.day.date
        old = figures.place.get(figures.kind, Drawn())
        paths = [self.site / date / name for name in old.files]
        if not receivers:
            self._remove(date, paths)
            del figures.place[figures.kind]
        kept = {code for code, each in receivers.items() if each.records}
        if any(map(Path.exists, paths)):
            return bool(kept) and kept >= receivers.keys() & old.receivers.keys()
        return bool(kept)

    def _jobs_for(self, outdated: list[Figures]) -> list[tuple[Figures, DrawingJob]]:
        """On a day in progress the overviews take turns, and the oldest is redrawn first."""
        jobs = [(each, each.job(self.site.absolute(), self.memory)) for each in outdated]
        shown_minutes = {}
        advance = 0
        for number, (figures, job) in enumerate(jobs):
            old = figures.place.get(figures.kind, Drawn())
            is_there = old.files and (job.folder / old.files[0]).exists()
            if job.until and old.until and old.overview_until and is_there:
                shown_minutes[number] = old.overview_until
                advance = max(advance, job.until - old.until)
        if advance:  # else it is the options that have changed
            count = max(round(len(shown_minutes) * advance / _OVERVIEW_TURN), 1)
            for number in sorted(shown_minutes, key=shown_minutes.__getitem__)[count:]:
                figures, job = jobs[number]
                jobs[number] = figures, replace(job, overview_until=shown_minutes[number])
        # The slowest go first, so that no worker is left alone with one at the end.
        return sorted(
            jobs, key=lambda pair: (bool(pair[0].code), pair[1].overview_until is not None)
        )

    def _store(self, figures: Figures, job: DrawingJob, outcome: Outcome[Drawn]) -> None:
        """After a failure the old figures stay, still out of date. Notes name no folders."""
        if outcome.value is None:
            return
        old, notes = figures.place[figures.kind], outcome.warnings
        for path in (each.path for own in job.receivers.values() for each in own.sources):
            notes = [note.replace(path, Path(path).name) for note in notes]
        shown = {code: each.signature for code, each in job.receivers.items()}
        figures.place[figures.kind] = new = structs.replace(
            outcome.value,
            signature=figures.signature,
            receivers=shown,
            notes=notes,
            until=job.until,
        )
        self._remove(job.date, (job.folder / name for name in {*old.files} - {*new.files}))
        has_waited = job.overview_until is not None
        for name in new.files:
            is_overview = name.endswith(("_Overview.png", "_Map.png", "_Overview.jpg", "_Map.jpg"))
            if not name.startswith(PAGE_PARTS) and not (has_waited and is_overview):
                what = "plot" if name.endswith(".png") else "thumbnail"
                self.report.saved(self.site / job.date / name, what)

    def _remove(self, date: str, paths: Iterable[Path]) -> None:
        folder = (self.site / date).resolve()
        for path in paths:
            if path.resolve().is_relative_to(folder):
                with contextlib.suppress(OSError):
                    path.unlink()


def _signed(draw: Callable[[], Drawn], signature: str) -> Drawn:
    return structs.replace(draw(), signature=signature)


def _all_figures_of(day: OpenDay) -> Iterator[Figures]:
    yield from (Figures(day, kind) for kind in ("frames", "network"))
    for kind in ("plots", "sheet"):
        for code, receiver in sorted(day.stored.receivers.items()):
            if not receiver.is_left_out:
                yield Figures(day, kind, code)


def _names_in(folder: Path) -> set[str]:
    names: set[str] = set()
    for parent, _, files in os.walk(folder):
        within = Path(parent).relative_to(folder).as_posix()
        names.update(f"{within}/{name}".removeprefix("./") for name in files)
    return names
