"""Writing the pages and the tables that have changed."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from msgspec import Struct

from biscef_plots.base.choices import FRAME_MINUTES, FRAMES_PER_SECOND
from biscef_plots.errors import OutputError
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.output.pages import render_page
from biscef_plots.output.report import Report
from biscef_plots.output.writing import csv_text, write_if_changed
from biscef_plots.products.events.words import event_rows
from biscef_plots.products.quicklook.figures.job import LATEST_FIGURES
from biscef_plots.products.quicklook.memory import STATE_FOLDER, Cache, Memory, digest_of
from biscef_plots.products.quicklook.now import Now
from biscef_plots.products.quicklook.site.briefs import Brief, current_briefs
from biscef_plots.products.quicklook.site.days import SiteDay, all_events, site_days
from biscef_plots.products.quicklook.site.months import Month, columns_of, marks_for, months_of
from biscef_plots.products.quicklook.site.receiver_days import LEVELS
from biscef_plots.products.quicklook.site.sentences import summary_of, top_of
from biscef_plots.products.quicklook.site.summary_csv import SUMMARY_HEADER
from biscef_plots.selection import Selection

_TEMPLATES = "biscef_plots.products.quicklook"
_MONTHS_ON_THE_INDEX = 2


def check_folder_is_ours(folder: Path) -> None:
    """Refuse to replace an index page that another program made."""
    if (folder / STATE_FOLDER).is_dir():
        return
    with contextlib.suppress(OSError):
        if b"biscef-plots" not in (folder / "index.html").read_bytes():
            raise OutputError(f"{folder} has an index.html of its own; choose a folder within it")


@dataclass(frozen=True)
class Site:
    """A site's folder, and what its pages show besides the days."""

    folder: Path
    now: Now
    selection: Selection  # which says whether a receiver is retired
    problems: Mapping[str, str]  # by path, why a file that the run named cannot be used
    is_daily: bool


class _Written(Struct):
    """The cache of the pages."""

    briefs: dict[str, Brief] = {}  # by date
    digests: dict[str, str] = {}  # of what each page shows, by its name


@dataclass(frozen=True)
class _Page:
    digest: str  # of what it shows
    text: Callable[[], str]


def write_site(site: Site, memory: Memory, cache: Cache, report: Report) -> None:
    """Write the tables and pages that have changed. One that fails does not stop the others."""
    written = cache.load("pages", _Written) or _Written()
    briefs = current_briefs(memory, written.briefs)
    days = site_days(memory, briefs, site.selection)
    for day in days[-2:]:
        if day.until:  # then a receiver that is not late may yet send its first file
            day.missing = {
                code: date for code, date in day.missing.items() if code in site.now.late
            }
    pages = _pages(days, site.now) | {"index.html": _index(site, days)}
    digests = {name: page.digest for name, page in pages.items()}
    due = [
        name
        for name in pages
        if written.digests.get(name) != digests[name] or not (site.folder / name).exists()
    ]
    if not due:
        return
    cache.drop("pages")  # so that an interrupted run leaves no wrong digest
    for name in due:
        try:
            if write_if_changed(site.folder / name, pages[name].text()):
                report.saved(site.folder / name, "table" if name.endswith(".csv") else "page")
        except OutputError as error:
            report.error(error)
            del digests[name]
    cache.save("pages", _Written(briefs, digests))


def _pages(days: list[SiteDay], now: Now) -> dict[str, _Page]:
    """All but the index, which comes last, when all that it links to is there."""
    pages = {}
    regions = list(now.regions.items())
    named = digest_of(regions)
    dates = [None, *(day.date for day in days), None]
    for day, previous, following in zip(days, dates, dates[2:], strict=False):
        live = repr(now.ongoing) if day.until else None
        digest = digest_of([day.digest, previous, following, named, live])
        pages[f"{day.date}/index.html"] = _Page(
            digest, partial(_day_page, day, previous, following, now)
        )
    codes = columns_of(days)
    for month in months_of(days)[_MONTHS_ON_THE_INDEX:]:
        text = partial(_table_page, "month.html", month.name, [month], codes)
        pages[f"{month.name}.html"] = _Page(_digest_of_months([month], codes), text)
    everything = digest_of([[day.digest for day in days], named])
    summary = [csv_text([SUMMARY_HEADER]), *(day.brief.summary for day in days)]
    pages["summary.csv"] = _Page(everything, partial("".join, summary))
    pages["events.csv"] = _Page(
        everything, lambda: csv_text(event_rows(all_events(days), now.regions))
    )
    return pages


def _digest_of_months(months: list[Month], codes: list[str]) -> str:
    rows = [
        row.digest if isinstance(row, SiteDay) else row.last + row.first
        for month in months
        for row in month.rows
    ]
    return digest_of([rows, codes, [month.service for month in months]])


def _index(site: Site, days: list[SiteDay]) -> _Page:
    folder, now = site.folder, site.now
    problems = [text.replace(path, Path(path).name) for path, text in sorted(site.problems.items())]
    top = None
    if now.is_fresh:
        top = top_of(now, is_daily=site.is_daily)
    figures = {name: path for name, path in LATEST_FIGURES.items() if (folder / path).exists()}
    version = digest_of([stamp_of(folder / path) for path in figures.values()]) if top else ""

    def text() -> str:
        months = months_of(days)
        return _table_page(
            "index.html",
            "Scintillation quick-looks",
            months[:_MONTHS_ON_THE_INDEX],
            columns_of(days),
            top=top,
            figures=figures,
            version=digest_of([top and top.stamp, days[-1].network.version if days else ""]),
            latest=days[-1] if days else None,
            summary=summary_of(days[-1], now) if days else None,
            earlier=months[_MONTHS_ON_THE_INDEX:],
            problems=problems,
        )

    shown = [[day.digest for day in days], problems, repr(top), version, list(now.regions.items())]
    return _Page(digest_of(shown), text)


def _table_page(
    template: str, title: str, months: list[Month], codes: list[str], **more: object
) -> str:
    return render_page(
        template,
        _TEMPLATES,
        title=title,
        months=months,
        codes=codes,
        marks=marks_for(months),
        levels=LEVELS,
        **more,
    )


def _day_page(day: SiteDay, previous: str | None, following: str | None, now: Now) -> str:
    return render_page(
        "day.html",
        _TEMPLATES,
        title=day.date,
        day=day,
        previous=previous,
        following=following,
        summary=summary_of(day, now),
        scrubber=day.network.scrubber,
        version=day.network.version,
        window=FRAME_MINUTES,
        frames=day.frames,
        fps=FRAMES_PER_SECOND,
    )
