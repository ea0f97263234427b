"""What the other pages need of each day. It is kept, so that a run opens only the days in use."""

import contextlib
import json
from collections import defaultdict
from dataclasses import dataclass, field

from biscef_plots.output.writing import csv_text, write_bytes
from biscef_plots.products.quicklook.site.receiver_days import ReceiverDay
from biscef_plots.products.quicklook.site.summary_csv import summary_rows
from biscef_plots.products.quicklook.staleness import digest_of
from biscef_plots.products.quicklook.state import FORMAT_VERSION, Day, Product, State
from biscef_plots.products.quicklook.stored_results import SpellFacts
from biscef_plots.statistics.parts import north_to_south
from biscef_plots.version import __version__

Indices = dict[str, set[str]]  # by receiver: those that it has ever given


@dataclass
class Brief:
    """One day, as plain data."""

    key: str  # changes with all that the rest is made from
    is_shown: bool
    until: int | None
    latitudes: dict[str, float | None]  # of its receivers
    new_indices: dict[str, list[str]]
    faults: dict[str, list[tuple[str, str, list[str], bool]]]  # the fields of each `Fault`
    spells: list[SpellFacts]
    weak: list[SpellFacts]
    summary: str  # its lines of summary.csv


@dataclass
class Memory:
    """The briefs by date, and a digest of what each page shows by its name. It may be deleted."""

    briefs: dict[str, Brief] = field(default_factory=dict)
    pages: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, state: State) -> "Memory":
        """As this release has left it, or empty."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads((state.folder / "pages.json").read_bytes())
            if stored["version"] == [__version__, FORMAT_VERSION]:
                briefs = {date: Brief(**each) for date, each in stored["briefs"].items()}
                return cls(briefs, stored["pages"])
        return cls()

    def save(self, state: State) -> None:
        """Store it."""
        briefs = {date: vars(each) for date, each in self.briefs.items()}
        content = {"version": [__version__, FORMAT_VERSION], "briefs": briefs, "pages": self.pages}
        write_bytes(state.folder / "pages.json", json.dumps(content).encode())


def current_briefs(state: State, known: dict[str, Brief]) -> dict[str, Brief]:
    """A brief of every day, in order."""
    indices: Indices = defaultdict(set)
    history = ""  # a digest of `indices`
    briefs = {}
    for date in state.days:
        key = f"{state.days.stamp(date)} {history}"
        brief = known.get(date)
        if brief is None or brief.key != key:
            brief = _brief_of(key, date, state.days[date], indices)
        briefs[date] = brief
        if brief.new_indices:
            history = digest_of([history, brief.new_indices])
            indices = with_indices(indices, brief)
    return briefs


def with_indices(indices: Indices, brief: Brief) -> Indices:
    """With those that first came on this day."""
    return indices | {
        code: {*indices.get(code, ()), *new} for code, new in brief.new_indices.items()
    }


def receivers_of(products: Day, earlier: Indices) -> dict[str, ReceiverDay]:
    """A day's receivers, from north to south."""
    found = []
    for key, sheet in products.items():
        kind, _, code = key.partition(":")
        if kind != "sheet" or not sheet.facts:
            continue
        percent = sheet.facts["health"]["completeness"] if "health" in sheet.facts else {}
        indices = {*earlier.get(code, ()), *(name for name in percent if percent[name])}
        plots = products.get(f"plots:{code}", Product()).files
        found.append(ReceiverDay(code, sheet, plots, indices))
    found.sort(key=lambda each: north_to_south(each.latitude, each.code))
    return {each.code: each for each in found}


def _brief_of(key: str, date: str, products: Day, indices: Indices) -> Brief:
    receivers = receivers_of(products, indices)
    network = products.get("network", Product())
    new = {
        code: sorted(each.usual_indices - indices.get(code, set()))
        for code, each in receivers.items()
    }
    return Brief(
        key=key,
        is_shown=bool(receivers) or any(product.notes for product in products.values()),
        until=network.until,
        latitudes={code: each.latitude for code, each in receivers.items()},
        new_indices={code: names for code, names in new.items() if names},
        faults={
            code: [(f.words, f.label, list(f.marks), f.is_urgent) for f in each.faults]
            for code, each in receivers.items()
            if each.faults
        },
        spells=network.network["spells"] if network.network else [],
        weak=network.network.get("weak", []) if network.network else [],
        summary=csv_text(summary_rows(date, receivers)),
    )
