"""Writing the pages and the CSV tables of a quick-look site.

Each page has a digest of all that it shows. The digests are cached, and a page is rendered only if
its digest has changed or its file is missing.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import Struct

from biscef_plots.archive.paths import stamp_of
from biscef_plots.base.choices import FRAME_MINUTES, FRAMES_PER_SECOND
from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import csv_text, write_if_changed
from biscef_plots.data.selection import Selection
from biscef_plots.errors import OutputError
from biscef_plots.figures.saving.html_templates import render_page
from biscef_plots.physics.times import DAY, MINUTE, format_time
from biscef_plots.reports.words import event_rows
from biscef_plots.site import levels
from biscef_plots.site.figures.job import LATEST_FIGURES
from biscef_plots.site.now import (
    MISSED_FOR,
    Now,
    ReceiverStatus,
    data_until_of,
    highest_level,
)
from biscef_plots.site.pages.briefs import Brief, current_briefs
from biscef_plots.site.pages.days import SiteDay, all_events, site_days
from biscef_plots.site.pages.months import (
    Month,
    columns_of,
    marks_for,
    month_rows,
    months_of,
)
from biscef_plots.site.pages.receiver_days import LEVELS
from biscef_plots.site.pages.sentences import EventText, summary_of, text_of, text_on
from biscef_plots.site.pages.summary_csv import SUMMARY_HEADER
from biscef_plots.site.store import Cache, Store, digest_of

_TEMPLATES = "biscef_plots.site"
_MONTHS_ON_THE_INDEX = 2


@dataclass(frozen=True)
class Site:
    """A site's folder, and what its pages show besides the days."""

    folder: Path
    now: Now
    selection: Selection  # it says which receivers are still expected
    problems: Mapping[str, str]  # by its name, why a file that the run named cannot be used
    is_daily: bool  # the data comes a whole day at a time


class _Written(Struct):
    """What the cache holds about the pages that were last written."""

    briefs: dict[str, Brief] = {}  # a short summary of each day, by date
    digests: dict[str, str] = {}  # a digest of what each page shows, by its file name


@dataclass(frozen=True)
class _Page:
    """A page or a table: a digest of what it shows, and a function that makes its text."""

    digest: str
    text: Callable[[], str]


def write_site(site: Site, store: Store, cache: Cache, report: Report) -> None:
    """Write the tables and pages that have changed. A failure does not stop the other files."""
    written = cache.load("pages", _Written) or _Written()
    briefs = current_briefs(store, written.briefs)
    days = site_days(store, briefs, site.selection, site.now.late)
    pages = _Pages(site, days, has_been_live=store.site.has_been_live).all()

    def digest_with_file(name: str) -> str:
        """Return a digest that also changes if the file is deleted, or restored from a backup."""
        return f"{pages[name].digest} {stamp_of(f'{site.folder}/{name}')}"

    digests = {name: digest_with_file(name) for name in pages}
    outdated = [name for name in pages if written.digests.get(name) != digests[name]]
    if not outdated:
        return
    cache.drop("pages")  # so that an interrupted run leaves no wrong digest
    for name in outdated:
        try:
            if write_if_changed(site.folder / name, pages[name].text()):
                report.saved(site.folder / name, "table" if name.endswith(".csv") else "page")
            digests[name] = digest_with_file(name)
        except OutputError as error:
            report.error(error)
            del digests[name]
    cache.save("pages", _Written(briefs, digests))


class _Pages:
    """Every page and table of a site, each with a digest of what it shows."""

    def __init__(self, site: Site, days: list[SiteDay], *, has_been_live: bool) -> None:
        self._site, self._now, self._days = site, site.now, days
        self._months, self._codes = months_of(days, site.selection), columns_of(days)
        self._age = age_of(site.now, is_daily=site.is_daily, has_been_live=has_been_live)
        self._top = top_of(site.now) if self._age else None
        self._regions = list(site.now.regions.items())

    def all(self) -> dict[str, _Page]:
        """Return the pages by file name. index.html is last, so that its links never break."""
        everything = digest_of([[day.digest for day in self._days], self._regions])
        summary = [csv_text([SUMMARY_HEADER]), *(day.brief.summary for day in self._days)]
        return {
            "summary.csv": _Page(everything, partial("".join, summary)),
            "events.csv": _Page(everything, self._events_table),
            "months.csv": _Page(
                everything, lambda: csv_text(month_rows(self._months, self._codes))
            ),
            **dict(self._day_pages()),
            **dict(self._month_pages()),
            "index.html": self._index(everything),
        }

    def _events_table(self) -> str:
        return csv_text(event_rows(all_events(self._days), self._now.regions))

    def _day_pages(self) -> Iterator[tuple[str, _Page]]:
        dates = [None, *(day.date for day in self._days), None]
        for day, previous, following in zip(self._days, dates, dates[2:], strict=False):
            live = [self._age, self._top] if self._can_change(day) else None
            digest = digest_of([day.digest, previous, following, self._regions, live])
            text = partial(self._day_text, day, previous, following)
            yield f"{day.date}/index.html", _Page(digest, text)

    def _day_text(self, day: SiteDay, previous: str | None, following: str | None) -> str:
        return self._rendered(
            "day.html",
            title=day.date,
            age=self._age if self._can_change(day) else None,
            day=day,
            previous=previous,
            following=following,
            summary=summary_of(day, self._now),
            notes=day.notes,
            scrubber=day.network.scrubber,
            version=day.network.version,
            window=FRAME_MINUTES,
            frames=day.frames,
            fps=FRAMES_PER_SECOND,
        )

    def _month_pages(self) -> Iterator[tuple[str, _Page]]:
        names = [None, *(month.name for month in self._months), None]
        for month, following, previous in zip(self._months, names, names[2:], strict=False):
            due = {
                c: (max(a, month.first), min(b, month.last)) for c, (a, b) in month.service.items()
            }
            shown: list[object] = [[day.digest for day in month.days], month.first, month.last, due]
            if any(map(self._can_change, month.days)):
                shown += [self._age, self._top]
            digest = digest_of([shown, self._codes, previous, following, self._regions])
            text = partial(self._month_text, month, previous, following)
            yield f"{month.name}.html", _Page(digest, text)

    def _can_change(self, day: SiteDay) -> bool:
        """Return whether a day's page follows the site. The latest day gets a link to the next."""
        return bool(day.until) or day is self._days[-1]

    def _month_text(self, month: Month, previous: str | None, following: str | None) -> str:
        reaching = all_events(month.days[::-1])  # includes events that began in the month before
        events = [text_on(month.peak_day_of(event), event, self._now) for event in reaching]
        return self._with_tables(
            "month.html",
            [month],
            title=month.name,
            age=self._age if any(map(self._can_change, month.days)) else None,
            previous=previous,
            following=following,
            events=events,
            dates_with_map={day.date for day in self._days if day.brief.has_map},
        )

    def _index(self, everything: str) -> _Page:
        """Return the index page. `everything` is a digest of all the days and the regions."""
        site, latest = self._site, self._days[-1] if self._days else None
        problems = [f"{name} {cause}" for name, cause in sorted(site.problems.items())]
        figures = {n: path for n, path in LATEST_FIGURES.items() if (site.folder / path).exists()}
        stamps = [stamp_of(site.folder / path) for path in figures.values()] if self._top else None
        with_data = [month for month in self._months if month.days]

        def text() -> str:
            return self._with_tables(
                "index.html",
                with_data[:_MONTHS_ON_THE_INDEX],
                title="Scintillation quick-looks",
                age=self._age,
                top=self._top,
                figures=figures,
                version=digest_of(
                    [self._age and self._age.stamp, latest and latest.network.version]
                ),
                latest=latest,
                summary=summary_of(latest, self._now) if latest else None,
                earlier=with_data[_MONTHS_ON_THE_INDEX:],
                problems=problems,
            )

        return _Page(digest_of([everything, problems, self._age, self._top, stamps]), text)

    def _with_tables(self, template: str, months: list[Month], **more: object) -> str:
        marks = marks_for(months)
        return self._rendered(
            template, months=months, codes=self._codes, marks=marks, levels=LEVELS, **more
        )

    def _rendered(self, template: str, **values: object) -> str:
        written = f"{self._now.clock.time.astype('datetime64[s]')}Z"
        return render_page(template, _TEMPLATES, written=written, **values)


# If a site gets a whole day each morning, its data may be this many minutes old without a fault.
_DAILY_PATIENCE = 36 * 60


@dataclass(frozen=True)
class Age:
    """How old the data was when a page was written. In the browser, age.js keeps it up to date."""

    until: str  # the time of the last measurement, such as "2023-01-14 20:59"
    stamp: str  # that time in ISO 8601
    fresh_for: float  # up to this age in minutes, the page uses the present tense
    patience: float  # the minutes after which the lack of new data is a fault
    is_past: bool  # the data was already older than `fresh_for`
    stale_for: str  # such as "3 days"; empty while the age is no fault


@dataclass(frozen=True)
class Level:
    """The level (quiet to severe) of the network or a region, and the data's time if it is old."""

    name: str
    level: str
    stamp: str = ""  # the time of `until` in ISO 8601
    until: str = ""  # such as "19:35", if that is well before the network's latest data


@dataclass(frozen=True)
class Top:
    """What the index page shows above its latest day."""

    levels: list[Level]  # the network's level, and then each region's
    events: list[EventText]  # the events that have not ended
    problems: list[str]  # a sentence for each late receiver, and for each other problem


def age_of(now: Now, *, is_daily: bool, has_been_live: bool) -> Age | None:
    """Return the data's age, or None if the page should not show an age.

    No age is shown if there is no data, or if the site was made from an old archive and has never
    had live data.
    """
    if now.data_until is None:
        return None
    age = now.clock.time - now.data_until
    if age > MISSED_FOR * DAY and not has_been_live:
        return None
    patience = max(_DAILY_PATIENCE if is_daily else 0, now.clock.max_age)
    minutes = int(age // MINUTE)
    return Age(
        until=_to_the_minute(now.data_until),
        stamp=f"{now.data_until}Z",
        fresh_for=now.clock.max_age,
        patience=patience,
        is_past=now.is_stale,
        stale_for=_in_words(minutes) if age / MINUTE > patience else "",
    )


def _in_words(minutes: int) -> str:
    """Return an age in minutes, hours or days. `inWords` in age.js must follow the same rule."""
    if minutes >= 2 * 1440:
        return f"{minutes // 1440} days"
    return f"{minutes // 60} hours" if minutes >= 120 else f"{minutes} min"


def _to_the_minute(time: np.datetime64) -> str:
    return format_time(time.astype("datetime64[m]"))


def top_of(now: Now) -> Top:
    """Return the levels, the ongoing events and the problems, in words for the index page."""
    members = [("Network", list(now.receivers.values())), *now.by_region.items()]
    late = [
        f"{code} is late, last heard at {_to_the_minute(each.last)} UTC"
        for code, each in now.late.items()
    ]
    return Top(
        levels=[_level_of(name, own, now) for name, own in members],
        events=[text_of(event, event, now.regions, now) for event in now.ongoing],
        problems=late + [f"{code} {words}" for code, own in now.problems.items() for words in own],
    )


def _level_of(name: str, members: list[ReceiverStatus], now: Now) -> Level:
    last, level = data_until_of(members), highest_level(members)
    if last is None or now.data_until is None:
        return Level(name, level)
    if level == "unknown" or now.data_until - last <= levels.NOW_MINUTES * MINUTE:
        return Level(name, level)
    until = _to_the_minute(last).removeprefix(f"{_to_the_minute(now.data_until)[:10]} ")
    return Level(name, level, f"{last}Z", until)
