"""The pages and the summary table of a quick-look folder."""

import bisect
import contextlib
import datetime as dt
import hashlib
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biscef_plots.base.choices import FRAMES_PER_SECOND
from biscef_plots.captions import amount
from biscef_plots.errors import OutputError
from biscef_plots.inputs.records import NO_RECORDS
from biscef_plots.output.pages import render_page
from biscef_plots.output.writing import csv_text, safe_name, write_if_changed
from biscef_plots.products.quicklook.state import STATE_FOLDER, Day, Product, State
from biscef_plots.variables import lookup
from biscef_plots.version import __version__

_LEVELS = (1, 2, 5, 10)  # per cent at which the colour changes
_OPEN_MONTHS = 2
_CSV_FACTS = ("records", "completeness", "variable", "threshold", "measurements", "above")
_CSV_HEADER = (
    *("date", "receiver", "records", "completeness_percent", "variable", "threshold"),
    *("measurements", "above_threshold", "activity_percent", "selection"),
)


@dataclass(frozen=True)
class _Cell:
    """One receiver's day."""

    code: str
    sheet: Product

    @property
    def anchor(self) -> str:
        return safe_name(self.code)

    @property
    def completeness(self) -> int:
        return int(self.sheet.facts["completeness"])  # rounded down, so that 100 means whole

    @property
    def activity(self) -> float | None:
        facts = self.sheet.facts
        return 100 * facts["above"] / facts["measurements"] if "above" in facts else None

    @property
    def level(self) -> str:
        activity = self.activity
        return (
            "unrated" if activity is None else f"level{bisect.bisect(_LEVELS, round(activity, 1))}"
        )

    @property
    def definition(self) -> str:
        facts = self.sheet.facts
        if "above" not in facts:
            return ""
        row, level = lookup(facts["variable"]), amount(facts["threshold"], facts["unit"])
        return f"{row.symbol} ({row.name}) above {level}, for {facts['selection']}"


def check_folder_is_ours(folder: Path) -> None:
    """Refuse to replace an index page that another program made."""
    with contextlib.suppress(OSError):
        if (
            not (folder / STATE_FOLDER).is_dir()
            and b"biscef-plots" not in (folder / "index.html").read_bytes()
        ):
            raise OutputError(f"{folder} has an index.html of its own; choose a folder within it")


def write_site(state: State, folder: Path) -> Iterator[Path]:
    """Write the pages that have changed, and yield their paths."""
    days = {date: day for date, day in sorted(state.days.items()) if _cells(day) or _notes(day)}
    problems = [
        (entry.problem or f"{path}: {NO_RECORDS}").replace(path, Path(path).name)
        for path, entry in sorted(state.inputs.items())
        if entry.problem or not entry.days
    ]
    pages = [folder / date / "index.html" for date in days]
    pages += [folder / "summary.csv", folder / "index.html"]
    marker, digest = folder / STATE_FOLDER / "pages.txt", _digest(folder, problems)
    if marker.exists() and marker.read_bytes() == digest.encode() and all(map(Path.exists, pages)):
        return
    marker.unlink(missing_ok=True)
    dates = [None, *days, None]
    texts = itertools.chain(
        (_day_page(date, days[date], dates[n], dates[n + 2]) for n, date in enumerate(days)),
        [csv_text([_CSV_HEADER, *_csv_rows(days)]), _index_page(days, problems)],
    )
    yield from (
        page for page, text in zip(pages, texts, strict=True) if write_if_changed(page, text)
    )
    write_if_changed(marker, digest)


def _digest(folder: Path, problems: list[str]) -> str:
    """Changes whenever a page would."""
    digest = hashlib.sha256(ascii([__version__, problems]).encode())
    for path in sorted((folder / STATE_FOLDER).glob("????-??-??.json")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def _cells(day: Day) -> dict[str, _Cell]:
    sheets = (
        (key.partition(":")[2], p) for key, p in sorted(day.items()) if key.startswith("sheet:")
    )
    return {code: _Cell(code, sheet) for code, sheet in sheets if sheet.facts}


def _notes(day: Day) -> list[str]:
    return list(dict.fromkeys(note for _, product in sorted(day.items()) for note in product.notes))


def _csv_rows(days: dict[str, Day]) -> Iterator[list[Any]]:
    for date, day in days.items():
        for code, cell in _cells(day).items():
            facts = cell.sheet.facts
            activity = "" if cell.activity is None else round(cell.activity, 3)
            yield [
                date,
                code,
                *(facts.get(key, "") for key in _CSV_FACTS),
                activity,
                facts["selection"],
            ]


def _index_page(days: dict[str, Day], problems: list[str]) -> str:
    cells = {date: _cells(day) for date, day in days.items()}
    everything = [cell for row in cells.values() for cell in row.values()]
    definitions = Counter(cell.definition for cell in everything if cell.definition)
    earliest, latest, months = min(days, default=""), max(days, default=""), []
    for month in sorted({date[:7] for date in days}, reverse=True):
        first = dt.date.fromisoformat(f"{month}-01")
        dates = (str(first + dt.timedelta(n)) for n in range(30, -1, -1))
        months.append((month, [d for d in dates if d[:7] == month and earliest <= d <= latest]))
    return render_page(
        "index.html",
        title="Scintillation quick-looks",
        codes=sorted({cell.code for cell in everything}),
        cells=cells,
        months=months,
        open_months=_OPEN_MONTHS,
        levels=_LEVELS,
        # The usual definition has no mark; the others are numbered.
        marks={text: n or "" for n, (text, _) in enumerate(definitions.most_common())},
        problems=problems,
    )


def _day_page(date: str, day: Day, previous: str | None, following: str | None) -> str:
    frames = day.get("frames", Product()).files
    network = day.get("network", Product()).files
    cells = _cells(day)
    return render_page(
        "day.html",
        title=date,
        previous=previous,
        following=following,
        network=list(zip(("Map", "Keogram"), network[::2], network[1::2], strict=False)),
        frames=[(name, re.sub(r".*_(\d\d)(\d\d)\.png", r"\1:\2 UTC", name)) for name in frames],
        fps=FRAMES_PER_SECOND,
        cells=cells.values(),
        plots={
            code: [(name, _plot_label(name)) for name in day.get(f"plots:{code}", Product()).files]
            for code in cells
        },
        notes=_notes(day),
    )


def _plot_label(name: str) -> str:
    return re.sub(r".*_\d{8}_|\.png$", "", name).replace("_", " ")
