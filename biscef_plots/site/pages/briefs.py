"""A "brief" of each day of a quick-look site: what the tables and other days' pages need of it.

The briefs are cached, so that a run loads only the days that have changed or that it shows in full.
An "index" here is a variable that measures disturbance, such as sigma-phi, S4 or ROTI.
"""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from biscef_plots.base.safe_writing import csv_text
from biscef_plots.site import levels
from biscef_plots.site.pages.receiver_days import Fault, SiteReceiverDay, indices_in
from biscef_plots.site.pages.summary_csv import summary_rows
from biscef_plots.site.store import Store, digest_of
from biscef_plots.site.stored import StoredDay
from biscef_plots.statistics.over_many_tables import north_to_south
from biscef_plots.statistics.spells import Spell

Indices = dict[str, set[str]]  # for each receiver, the indices that it has ever given


class Brief(Struct):
    """A short summary of one day."""

    key: str  # changes whenever anything changes that the brief is made from
    until: int | None  # on a day in progress: how many of its minutes should have records
    latitudes: dict[str, float | None]  # by receiver; every receiver with records is in it
    new_indices: dict[str, list[str]]  # by receiver, the indices that it first gave on this day
    faults: dict[str, list[Fault]]
    # Runs of disturbed minutes; this field and the next are those of `DayEvents`.
    spells: list[Spell]
    weak: list[Spell]
    # For each level from unknown to severe: the number of minutes in which that level was the
    # highest among all receivers.
    minutes_by_level: list[int]
    # By receiver: the minutes with data, and the minutes that should have had data.
    minutes: dict[str, tuple[float, int]]
    has_map: bool
    summary: str  # the day's lines of summary.csv


def current_briefs(store: Store, cached: Mapping[str, Brief]) -> dict[str, Brief]:
    """Return a brief of every day, in order of date. A cached brief is used if it is current."""
    indices: Indices = {}
    history = ""  # a digest of `indices`
    briefs = {}
    for date in store.dates:
        key = f"{store.mark_of(date)} {history}"
        brief = cached.get(date)
        if brief is None or brief.key != key:
            brief = _brief_of(key, date, store.day(date), indices)
        briefs[date] = brief
        if brief.new_indices:
            history = digest_of([history, brief.new_indices])
            indices = with_indices(indices, brief)
    return briefs


def with_indices(indices: Indices, brief: Brief) -> Indices:
    """Return `indices`, with those added that a receiver first gave on the brief's day."""
    return indices | {
        code: {*indices.get(code, ()), *new} for code, new in brief.new_indices.items()
    }


def receivers_of(day: StoredDay, earlier: Indices) -> dict[str, SiteReceiverDay]:
    """Return a day's receivers from north to south. `earlier` has their indices of earlier days."""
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
