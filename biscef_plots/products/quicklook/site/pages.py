"""Writing the pages and the tables that have changed."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from biscef_plots.base.choices import FRAME_MINUTES, FRAMES_PER_SECOND
from biscef_plots.errors import OutputError
from biscef_plots.inputs.one_file import NO_RECORDS
from biscef_plots.output.pages import render_page
from biscef_plots.output.writing import csv_text, write_if_changed
from biscef_plots.products.events.words import event_rows
from biscef_plots.products.quicklook.site.days import SiteDay, all_events, site_days
from biscef_plots.products.quicklook.site.months import Month, marks_for, months_of
from biscef_plots.products.quicklook.site.receiver_days import LEVELS
from biscef_plots.products.quicklook.site.sentences import summary_of
from biscef_plots.products.quicklook.site.tables import summary_rows
from biscef_plots.products.quicklook.state import FORMAT_VERSION, STATE_FOLDER, State
from biscef_plots.version import __version__

_TEMPLATES = "biscef_plots.products.quicklook"
_MONTHS_ON_THE_INDEX = 2


def check_folder_is_ours(folder: Path) -> None:
    """Refuse to replace an index page that another program made."""
    if (folder / STATE_FOLDER).is_dir():
        return
    with contextlib.suppress(OSError):
        if b"biscef-plots" not in (folder / "index.html").read_bytes():
            raise OutputError(f"{folder} has an index.html of its own; choose a folder within it")


def write_site(state: State, folder: Path) -> Iterator[Path]:
    """Write the pages that have changed, and yield their paths."""
    problems = [
        (entry.problem or f"{path}: {NO_RECORDS}").replace(path, Path(path).name)
        for path, entry in sorted(state.inputs.items())
        if entry.problem or not entry.days
    ]
    # The marker holds a digest of what the pages show, and then their names.
    marker = folder / STATE_FOLDER / "pages.txt"
    digest = _digest(folder, problems)
    with contextlib.suppress(OSError, ValueError):
        stored, *names = marker.read_text("ascii").split()
        if stored == digest and all((folder / name).exists() for name in names):
            return
    marker.unlink(missing_ok=True)
    pages = _pages(site_days(state), problems)
    for name, text_of in pages.items():
        if write_if_changed(folder / name, text_of()):
            yield folder / name
    write_if_changed(marker, "\n".join([digest, *pages]))


def _digest(folder: Path, problems: list[str]) -> str:
    """Changes whenever a page would."""
    digest = hashlib.sha256(ascii([__version__, FORMAT_VERSION, problems]).encode())
    for path in sorted((folder / STATE_FOLDER).glob("????-??-??.json")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def _pages(days: list[SiteDay], problems: list[str]) -> dict[str, Callable[[], str]]:
    """What makes each file's text. The index comes last, when all that it links to is there."""
    pages: dict[str, Callable[[], str]] = {}
    dates = [None, *(day.date for day in days), None]
    for day, previous, following in zip(days, dates, dates[2:], strict=False):
        pages[f"{day.date}/index.html"] = partial(_day_page, day, previous, following)
    months = months_of(days)
    for month in months[_MONTHS_ON_THE_INDEX:]:
        pages[f"{month.name}.html"] = partial(_table_page, "month.html", month.name, [month])
    pages["summary.csv"] = partial(csv_text, summary_rows(days))
    pages["events.csv"] = partial(csv_text, event_rows(all_events(days)))
    pages["index.html"] = partial(
        _table_page,
        "index.html",
        "Scintillation quick-looks",
        months[:_MONTHS_ON_THE_INDEX],
        latest=days[-1] if days else None,
        summary=summary_of(days[-1]) if days else None,
        earlier=months[_MONTHS_ON_THE_INDEX:],
        problems=problems,
    )
    return pages


def _table_page(template: str, title: str, months: list[Month], **more: object) -> str:
    return render_page(
        template,
        _TEMPLATES,
        title=title,
        months=months,
        marks=marks_for(months),
        levels=LEVELS,
        **more,
    )


def _day_page(day: SiteDay, previous: str | None, following: str | None) -> str:
    facts = day.network.network
    return render_page(
        "day.html",
        _TEMPLATES,
        title=day.date,
        day=day,
        previous=previous,
        following=following,
        summary=summary_of(day),
        scrubber=facts.get("scrubber") if facts else None,
        version=day.network.signature,  # so that a browser does not keep a redrawn day's old parts
        window=FRAME_MINUTES,
        frames=day.frames,
        fps=FRAMES_PER_SECOND,
    )
