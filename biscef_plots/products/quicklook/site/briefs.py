"""What the other pages need of each day. It is cached, so that a run opens only the days in use."""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from biscef_plots.output.safe_writing import csv_text
from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.memory import Memory, digest_of
from biscef_plots.products.quicklook.site.receiver_days import Fault, SiteReceiverDay, indices_in
from biscef_plots.products.quicklook.site.summary_csv import summary_rows
from biscef_plots.products.quicklook.stored import StoredDay
from biscef_plots.statistics.by_panel import north_to_south
from biscef_plots.statistics.spells import Spell

Indices = dict[str, set[str]]  # by receiver: those that it has ever given


class Brief(Struct):
    """One day, in short."""

    key: str  # changes with all that the rest is made from
    until: int | None
    latitudes: dict[str, float | None]  # of its receivers
    new_indices: dict[str, list[str]]
    faults: dict[str, list[Fault]]
    spells: list[Spell]
    weak: list[Spell]
    minutes_by_level: list[int]  # how many due minutes had each class as the highest anywhere
    minutes: dict[str, tuple[float, int]]  # by receiver: those with data, and those that were due
    has_map: bool
    summary: str  # its lines of summary.csv


def current_briefs(memory: Memory, cached: Mapping[str, Brief]) -> dict[str, Brief]:
    """Return a brief of every day, in order."""
    indices: Indices = {}
    history = ""  # a digest of `indices`
    briefs = {}
    for date in memory.dates:
        key = f"{memory.mark_of(date)} {history}"
        brief = cached.get(date)
        if brief is None or brief.key != key:
            brief = _brief_of(key, date, memory.day(date), indices)
        briefs[date] = brief
        if brief.new_indices:
            history = digest_of([history, brief.new_indices])
            indices = with_indices(indices, brief)
    return briefs


def with_indices(indices: Indices, brief: Brief) -> Indices:
    """Return the indices with those that first came on this day."""
    return indices | {
        code: {*indices.get(code, ()), *new} for code, new in brief.new_indices.items()
    }


def receivers_of(day: StoredDay, earlier: Indices) -> dict[str, SiteReceiverDay]:
    """Return a day's receivers, from north to south."""
    found = [
        SiteReceiverDay(code, day.receivers[code], earlier.get(code, set()) | indices_in(numbers))
        for code, numbers in day.numbers.items()
    ]
    found.sort(key=lambda each: north_to_south(each.latitude, each.code))
    return {each.code: each for each in found}


def _brief_of(key: str, date: str, day: StoredDay, indices: Indices) -> Brief:
    receivers = receivers_of(day, indices)
    new = {
        code: sorted(each.usual_indices - indices.get(code, set()))
        for code, each in receivers.items()
    }
    classes = levels.highest_of(levels.from_text(each.levels) for each in day.network.values())
    due_classes = classes[: day.until]
    return Brief(
        key=key,
        until=day.until,
        latitudes={code: each.latitude for code, each in receivers.items()},
        new_indices={code: names for code, names in new.items() if names},
        faults={code: each.faults for code, each in receivers.items() if each.faults},
        spells=day.events.spells,
        weak=day.events.weak,
        minutes_by_level=np.bincount(due_classes, minlength=len(levels.NAMES)).tolist(),
        minutes={
            code: (min(each.numbers.measured_minutes, each.due_minutes), each.due_minutes)
            for code, each in receivers.items()
        },
        has_map="network" in day.figures and day.figures["network"].scrubber is not None,
        summary=csv_text(summary_rows(date, receivers)),
    )
