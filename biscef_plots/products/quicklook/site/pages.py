"""Writing the pages and the tables that have changed."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import MappingProxyType

import numpy as np

from biscef_plots.base.choices import FRAME_MINUTES, FRAMES_PER_SECOND, MAX_AGE_MINUTES
from biscef_plots.errors import OutputError
from biscef_plots.inputs.one_file import NO_RECORDS
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.output.pages import render_page
from biscef_plots.output.writing import csv_text, write_if_changed
from biscef_plots.products.events.words import Regions, event_rows
from biscef_plots.products.quicklook.due import Clock
from biscef_plots.products.quicklook.site.briefs import Memory, current_briefs
from biscef_plots.products.quicklook.site.days import SiteDay, all_events, site_days
from biscef_plots.products.quicklook.site.months import Month, columns_of, marks_for, months_of
from biscef_plots.products.quicklook.site.now import Now, now_of
from biscef_plots.products.quicklook.site.receiver_days import LEVELS
from biscef_plots.products.quicklook.site.sentences import summary_of, top_of
from biscef_plots.products.quicklook.site.summary_csv import SUMMARY_HEADER
from biscef_plots.products.quicklook.staleness import digest_of
from biscef_plots.products.quicklook.state import LATEST_FIGURES, STATE_FOLDER, State
from biscef_plots.products.status import STATUS_FILE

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
class _Page:
    digest: str  # of what it shows
    text: Callable[[], str]


def write_site(
    state: State, folder: Path, clock: Clock | None = None, regions: Regions = MappingProxyType({})
) -> Iterator[Path]:
    """Write the pages that have changed, and yield their paths. Then write the status."""
    memory = Memory.of(state)
    briefs = current_briefs(state, memory.briefs)
    days = site_days(state, briefs)
    now = now_of(days, clock or Clock(np.datetime64("now"), MAX_AGE_MINUTES), regions)
    for day in days[-2:]:
        if day.until:  # then a receiver that is not late may yet send its first file
            day.missing = {code: date for code, date in day.missing.items() if code in now.late}
    is_daily = now.is_daily(_earlier_status(folder))
    pages = _pages(days, now) | {"index.html": _index(state, folder, days, now, is_daily=is_daily)}
    due = [
        name
        for name, page in pages.items()
        if memory.pages.get(name) != page.digest or not (folder / name).exists()
    ]
    if due:  # so that an interrupted run leaves no wrong digest
        (state.folder / "pages.json").unlink(missing_ok=True)
        (state.folder / "pages.txt").unlink(missing_ok=True)  # of earlier formats
    for name in due:
        if write_if_changed(folder / name, pages[name].text()):
            yield folder / name
    if due:
        Memory(briefs, {name: page.digest for name, page in pages.items()}).save(state)
    write_if_changed(folder / STATUS_FILE, now.as_json(is_daily=is_daily))


def _earlier_status(folder: Path) -> bytes:
    with contextlib.suppress(OSError):
        return (folder / STATUS_FILE).read_bytes()
    return b""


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


def _index(state: State, folder: Path, days: list[SiteDay], now: Now, *, is_daily: bool) -> _Page:
    problems = [
        (entry.problem or f"{path}: {NO_RECORDS}").replace(path, Path(path).name)
        for path, entry in sorted(state.inputs.items())
        if entry.problem or not (entry.days or entry.doubted)
    ]
    top = None
    if now.is_fresh:
        top = top_of(now, is_daily=is_daily)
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
    facts = day.network.network
    return render_page(
        "day.html",
        _TEMPLATES,
        title=day.date,
        day=day,
        previous=previous,
        following=following,
        summary=summary_of(day, now),
        scrubber=facts.get("scrubber") if facts else None,
        version=day.network.version or day.network.signature,
        window=FRAME_MINUTES,
        frames=day.frames,
        fps=FRAMES_PER_SECOND,
    )
