"""Finding which figures of a quick-look site are out of date, and letting the workers draw them.

On a day in progress, which is a day that still gets records, the slow "overviews" are not redrawn
in every run. The overviews are each receiver's "sheet" (one page about its day), the day's map, and
the day's keogram of VTEC.
"""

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

from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.workers import Outcome, Task, Workers
from biscef_plots.base.safe_writing import PARTIAL_PATTERN
from biscef_plots.errors import tell
from biscef_plots.site.due import date_of
from biscef_plots.site.figures.job import LATEST_FIGURES, PAGE_PARTS, DrawingJob
from biscef_plots.site.now import Now
from biscef_plots.site.numbers import public_notes
from biscef_plots.site.remaking import OpenDay
from biscef_plots.site.settings import Settings
from biscef_plots.site.store import Cache, Store, digest_of
from biscef_plots.site.stored import Drawn, StoredReceiver
from biscef_plots.statistics.spells import MINUTES_A_DAY

# For each kind of figures: the function in `figures/` that draws it, and about how many seconds
# that takes. The functions are imported only when they are called, since a run with nothing new
# does not need matplotlib.
DRAWERS = {
    "frames": ("network:draw_day_frames", 8.0),
    "network": ("network:draw_network", 3.0),
    "plots": ("sheets:draw_plots", 10.0),
    "sheet": ("sheets:draw_sheet", 1.0),
    "latest": ("latest:draw_latest", 2.0),
}
# On a day in progress, each overview is redrawn about once in this many minutes of new data.
_MINUTES_BETWEEN_OVERVIEWS = 150


@dataclass(frozen=True)
class Figures:
    """One kind of figures of a day: of the receiver `code`, or of the network if `code` is ""."""

    day: OpenDay
    settings: Settings
    kind: str
    code: str = ""

    @property
    def place(self) -> dict[str, Drawn]:
        """The dictionary in the stored day that holds these figures' `Drawn`, by kind."""
        return (
            self.day.stored.receivers[self.code].figures if self.code else self.day.stored.figures
        )

    @property
    def receivers(self) -> dict[str, StoredReceiver]:
        """The receivers that the figures should show, by code."""
        stored = self.day.stored
        codes = stored.numbers.keys() & {self.code} if self.code else stored.network
        return {code: stored.receivers[code] for code in codes}

    @property
    def until(self) -> int | None:
        """How many minutes the figures should show of a day in progress; None on other days."""
        if not self.code:
            return self.day.stored.until
        due = self.day.stored.receivers[self.code].due
        return due.until if due else None

    def job(self, site: Path) -> DrawingJob:
        """Return the job that draws the figures, from the receivers that are not frozen."""
        date, records = self.day.date, self.day.records
        shown = {code: each for code, each in self.receivers.items() if code in records}
        own_records = {code: records[code] for code in shown}
        settings = self.settings.for_any_receiver.for_day(date, shows_series=self.kind == "network")
        return DrawingJob(date, site.absolute() / date, shown, own_records, settings, self.until)

    @property
    def signature(self) -> str:
        """A digest of what the figures should show."""
        shown = {code: each.signature for code, each in self.receivers.items()}
        series = ""
        if self.kind == "network":
            series = self.settings.for_day(self.day.date, shows_series=True).digest
        return digest_of([shown, self.until, series])


def _drawer_of(kind: str) -> Callable[..., Drawn]:
    """Import and return the function that draws this kind of figures."""
    name, _ = DRAWERS[kind]
    is_new = "matplotlib" not in sys.modules
    drawer: Callable[..., Drawn] = pkgutil.resolve_name(f"{__package__}.figures.{name}")
    if is_new:
        # Otherwise the garbage collection after each task would go through all of matplotlib.
        gc.freeze()
    return drawer


def _draw(kind: str, *arguments: object) -> Drawn:
    return _drawer_of(kind)(*arguments)


def _task(kind: str, *arguments: object) -> Task[Drawn]:
    _, seconds = DRAWERS[kind]
    return Task(partial(_draw, kind, *arguments), seconds, seconds)


@dataclass(frozen=True)
class Drawing:
    """Draws one run's outdated figures, and lists them in the site's store."""

    site: Path
    extras: Collection[str]  # the optional kinds that the run asks for: "plots", "frames" or both
    settings: Settings
    store: Store
    cache: Cache
    workers: Workers

    def _outdated(self, days: Sequence[OpenDay]) -> list[Figures]:
        """Return the figures that are missing or out of date, each day's network figures first."""
        found = []
        for day in days:
            present = _names_in(self.site / day.date)
            for figures in _all_figures_of(day, self.settings):
                # Figures that exist are kept up to date, even if this run does not ask for their
                # kind.
                if old := figures.place.get(figures.kind):
                    is_intact = present >= {*old.files}
                    is_intact &= old.size in (0, _size_of(self.site / day.date, old.files))
                    is_outdated = old.signature != figures.signature or not is_intact
                else:
                    is_wanted = figures.kind in ("sheet", "network", *self.extras)
                    is_outdated = is_wanted and bool(figures.receivers)
                if is_outdated:
                    found.append(figures)
        return found

    def draw(self, opened: Sequence[OpenDay], latest: Task[Drawn] | None = None) -> None:
        """Draw these days' figures that are out of date, as far as their records are there.

        `latest` is the task from `task_for_latest`, if any. It is run first.
        """
        outdated = self._outdated(opened)
        days = {each.day.date: each.day for each in outdated}
        jobs = self._jobs_for([each for each in outdated if self._can_be_drawn(each)])
        # Clear and save the signatures first. If the run is interrupted, the figures then count as
        # out of date.
        for figures, _ in jobs:
            figures.place.setdefault(figures.kind, Drawn()).signature = ""
        for date, day in days.items():
            self.store.save_day(date, day.stored)
            self._remove(date, (self.site / date).rglob(PARTIAL_PATTERN))
        # Draw, and save what was drawn.
        tasks = [_task(figures.kind, job) for figures, job in jobs]
        tasks = [latest, *tasks] if latest else tasks
        outcomes = self.workers.outcomes(tasks, "Drawing", sum(task.seconds for task in tasks))
        outcomes = map(_told, outcomes)
        if latest:
            self._store_latest(next(outcomes))
        for (figures, job), outcome in zip(jobs, outcomes, strict=True):
            self._store(figures, job, outcome)
        for date, day in days.items():
            self.store.save_day(date, day.stored)

    def task_for_latest(self, days: Sequence[OpenDay], now: Now, end: int) -> Task[Drawn] | None:
        """Return the task that draws the figures of the 24 hours before the minute `end`.

        Return None if those figures are up to date, or if the data is more than a day old.
        """
        dates = {date_of(end - MINUTES_A_DAY), date_of(end - 1)}
        networks = [
            Figures(day, self.settings, "frames") for day in reversed(days) if day.date in dates
        ]
        if not (networks and now.clock.is_fresh(end)):
            return None
        signature = digest_of([[each.signature for each in networks], end, dict(now.regions)])
        old = self.cache.load("latest", Drawn)
        if old and old.signature == signature and all((self.site / n).exists() for n in old.files):
            return None
        self.cache.drop("latest")
        jobs = [each.job(self.site) for each in networks]
        task = _task("latest", jobs, now.levels_of_day_before(end), end, now.regions)
        return replace(task, call=partial(_signed, task.call, signature))

    def _store_latest(self, outcome: Outcome[Drawn]) -> None:
        """Report and cache the new figures of the last 24 hours, and delete any others."""
        names = outcome.value.files if outcome.value else []
        # An old figure that was not drawn again would be mistaken for the latest.
        for name in set(LATEST_FIGURES.values()) - set(names):
            with contextlib.suppress(OSError):
                (self.site / name).unlink()
        for name in names:
            self.workers.saved(self.site / name)
        if outcome.value:
            self.cache.save("latest", outcome.value)

    def _can_be_drawn(self, figures: Figures) -> bool:
        """Return whether the figures can be drawn without losing a receiver that they show.

        Existing figures stay as they are if they show a frozen receiver.
        Figures that have no receiver left to show are deleted here.
        """
        receivers, date = figures.receivers, figures.day.date
        old = figures.place.get(figures.kind, Drawn())
        paths = [self.site / date / name for name in old.files]
        if not receivers:
            self._remove(date, paths)
            del figures.place[figures.kind]
        kept = receivers.keys() & figures.day.records
        if any(map(Path.exists, paths)):
            return bool(kept) and kept >= receivers.keys() & old.receivers.keys()
        return bool(kept)

    def _jobs_for(self, outdated: list[Figures]) -> list[tuple[Figures, DrawingJob]]:
        """Return each group of figures with the job that draws it, the slowest first.

        On a day in progress the overviews take turns. Only the oldest are redrawn, and their number
        grows with the minutes of new data.
        """
        jobs = [(each, each.job(self.site)) for each in outdated]
        # Find how far each existing overview goes, and by how many minutes the data has advanced.
        shown_minutes = {}
        advance = 0
        for number, (figures, job) in enumerate(jobs):
            old = figures.place.get(figures.kind, Drawn())
            is_there = old.files and (job.folder / old.files[0]).exists()
            if job.until and old.until and old.overview_until and is_there:
                shown_minutes[number] = old.overview_until
                advance = max(advance, job.until - old.until)
        if advance:  # without new data, the options must have changed, so redraw all
            count = max(round(len(shown_minutes) * advance / _MINUTES_BETWEEN_OVERVIEWS), 1)
            for number in sorted(shown_minutes, key=shown_minutes.__getitem__)[count:]:
                figures, job = jobs[number]
                jobs[number] = figures, replace(job, overview_until=shown_minutes[number])
        # The slowest jobs go first, so that no worker is left alone with a slow job at the end.
        return sorted(
            jobs, key=lambda pair: (bool(pair[0].code), pair[1].overview_until is not None)
        )

    def _store(self, figures: Figures, job: DrawingJob, outcome: Outcome[Drawn]) -> None:
        """Note newly drawn figures in their day, delete files that they replace, and report them.

        After a failure the old figures stay, and are still out of date.
        """
        if outcome.value is None:
            return
        old = figures.place[figures.kind]
        shown = {code: each.signature for code, each in job.receivers.items()}
        figures.place[figures.kind] = new = structs.replace(
            outcome.value,
            signature=figures.signature,
            receivers=shown,
            size=_size_of(job.folder, outcome.value.files),
            notes=public_notes(outcome.notices),
            until=job.until,
        )
        self._remove(job.date, (job.folder / name for name in {*old.files} - {*new.files}))
        # If the overviews were not redrawn in this run, do not report them as saved.
        has_waited = job.overview_until is not None
        for name in new.files:
            is_overview = name.endswith(("_Overview.png", "_Map.png", "_Overview.jpg", "_Map.jpg"))
            if not name.startswith(PAGE_PARTS) and not (has_waited and is_overview):
                what = "plot" if name.endswith(".png") else "thumbnail"
                self.workers.saved(self.site / job.date / name, what)

    def _remove(self, date: str, paths: Iterable[Path]) -> None:
        """Delete these files, but only if they are inside the day's folder."""
        folder = (self.site / date).resolve()
        for path in paths:
            if path.resolve().is_relative_to(folder):
                with contextlib.suppress(OSError):
                    path.unlink()


def _signed(draw: Callable[[], Drawn], signature: str) -> Drawn:
    return structs.replace(draw(), signature=signature)


def _all_figures_of(day: OpenDay, settings: Settings) -> Iterator[Figures]:
    yield from (Figures(day, settings, kind) for kind in ("frames", "network"))
    for kind in ("plots", "sheet"):
        for code, receiver in sorted(day.stored.receivers.items()):
            if not receiver.is_left_out or receiver.figures:
                yield Figures(day, settings, kind, code)


def _names_in(folder: Path) -> set[str]:
    """Return the paths of all files below a folder, relative to the folder."""
    names: set[str] = set()
    for parent, _, files in os.walk(folder):
        within = Path(parent).relative_to(folder).as_posix()
        names.update(f"{within}/{name}".removeprefix("./") for name in files)
    return names


def _size_of(folder: Path, names: Iterable[str]) -> int:
    return sum(stamp_of(f"{folder}/{name}")[0] for name in names)


def _told(outcome: Outcome[Drawn]) -> Outcome[Drawn]:
    for notice in outcome.notices:
        tell(notice)
    return outcome
