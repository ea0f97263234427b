"""The days of the site, each with its receivers, its events and what needs attention."""

import datetime as dt
import itertools
import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.remembering import remembered
from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.facts import spell_of
from biscef_plots.products.quicklook.site.receiver_days import Fault, ReceiverDay
from biscef_plots.products.quicklook.state import Day, Product, State
from biscef_plots.statistics.event_lists import events_among, level_of
from biscef_plots.statistics.parts import north_to_south
from biscef_plots.statistics.spells import MINUTES_A_DAY, Spell, joined, time_of

_MISSED_FOR = dt.timedelta(30)  # after its last day, a receiver counts as retired
_KNOWN_AFTER, _KNOWN_URGENT_AFTER = 2, 7  # days of the same fault
_WHOLE_FROM = 0.95  # of the minutes, which must have a level for a day to be called quiet
RANKS = ("urgent", "new", "known")
SILENCE = Fault("sent nothing", "", ("silent",), is_urgent=True)


@dataclass
class SiteDay:
    """One day."""

    date: str
    products: Day
    receivers: dict[str, ReceiverDay]  # from north to south
    missing: list[str] = field(default_factory=list)
    events: list[Spell] = field(default_factory=list)  # that reach into it
    # By receiver and a fault's mark: on how many days running it was there before this one.
    ages: dict[str, dict[str, int]] = field(default_factory=dict)

    @property
    def network(self) -> Product:
        """The figures of all receivers."""
        return self.products.get("network", Product())

    @property
    def figures(self) -> list[str]:
        """The day's map and keogram."""
        return [name for name in self.network.files if name.startswith("Network_")]

    @property
    def frames(self) -> list[tuple[str, str]]:
        """Each five-minute map's file and time."""
        files = self.products.get("frames", Product()).files
        return [(name, re.sub(r".*_(\d\d)(\d\d)\.png", r"\1:\2 UTC", name)) for name in files]

    @property
    def notes(self) -> list[str]:
        """What the drawing had to say."""
        products = [product for _, product in sorted(self.products.items())]
        return list(dict.fromkeys(note for product in products for note in product.notes))

    @remembered
    def weak_runs(self) -> list[Spell]:
        """What would be events at the weak threshold, on a day without events."""
        facts = self.network.network
        if facts is None or self.events:
            return []
        return list(map(spell_of, facts.get("weak", ())))

    @remembered
    def judged_minutes(self) -> int:
        """The minutes in which some receiver has a level."""
        facts = self.network.network
        texts = facts.get("levels", {}).values() if facts else ()
        return int(np.count_nonzero(sum(map(levels.from_text, texts))))

    @property
    def level(self) -> str:
        """The word for its worst event or run; empty without any."""
        return max(map(level_of, self.events or self.weak_runs), key=levels.NAMES.index, default="")

    @property
    def calm(self) -> str:
        """The word for a day without a level."""
        facts = self.network.network
        if facts and facts["searched"] and "levels" not in facts:
            return "no event"
        if not (facts and self.judged_minutes) or facts["is_blind"]:
            return "unknown"
        return "quiet" if self.judged_minutes >= _WHOLE_FROM * MINUTES_A_DAY else "quiet in part"

    @remembered
    def faults(self) -> dict[str, list[Fault]]:
        """By receiver."""
        silent = {code: [SILENCE] for code in self.missing}
        return silent | {code: each.faults for code, each in self.receivers.items() if each.faults}

    def age_of(self, code: str, fault: Fault) -> int:
        """On how many days before this one the receiver had it."""
        return min((self.ages[code][mark] for mark in fault.marks), default=0)

    def rank_of(self, code: str, fault: Fault) -> str:
        """One of `RANKS`."""
        if fault.is_urgent:
            return "known" if self.age_of(code, fault) >= _KNOWN_URGENT_AFTER else "urgent"
        return "known" if self.age_of(code, fault) >= _KNOWN_AFTER else "new"

    def flag(self, *codes: str) -> str:
        """The highest rank among the faults of these receivers, or of all; empty without any."""
        ranks = [
            self.rank_of(code, fault)
            for code in codes or self.faults
            for fault in self.faults.get(code, ())
        ]
        return min(ranks, key=RANKS.index, default="")


def site_days(state: State) -> list[SiteDay]:
    """The days that have something to show, in order."""
    indices: dict[str, set[str]] = defaultdict(set)
    days = []
    for date, products in sorted(state.days.items()):
        day = SiteDay(date, products, _receivers(products, indices))
        if day.receivers or day.notes:
            days.append(day)
    _find_missing(days)
    for before, day in itertools.pairwise([SiteDay("", {}, {}), *days]):
        for code, faults in day.faults.items():
            earlier = before.ages.get(code, {})
            day.ages[code] = {mark: earlier.get(mark, -1) + 1 for f in faults for mark in f.marks}
    by_date = {day.date: day for day in days}
    for event in all_events(days):
        first, last = (time_of(minute).astype("M8[D]") for minute in (event.first, event.last))
        for reached in by_date.keys() & set(np.arange(first, last + 1).astype(str)):
            by_date[reached].events.append(event)
    return days


def all_events(days: list[SiteDay]) -> list[Spell]:
    """The events of all days. One that goes on over midnight is one."""
    stored = [day.network.network for day in days]
    spells = [spell_of(spell) for facts in stored if facts for spell in facts["spells"]]
    return events_among(joined(spells))


def _receivers(products: Day, indices: dict[str, set[str]]) -> dict[str, ReceiverDay]:
    """A day's receivers. The indices that each gives are added to those of its earlier days."""
    found = []
    for key, sheet in products.items():
        kind, _, code = key.partition(":")
        if kind != "sheet" or not sheet.facts:
            continue
        if "health" in sheet.facts:
            percent = sheet.facts["health"]["completeness"]
            indices[code] = indices[code] | {name for name in percent if percent[name]}
        plots = products.get(f"plots:{code}", Product()).files
        found.append(ReceiverDay(code, sheet, plots, indices[code]))
    found.sort(key=lambda each: north_to_south(each.latitude, each.code))
    return {each.code: each for each in found}


def _find_missing(days: list[SiteDay]) -> None:
    """A receiver is missed from its first day until it has long been silent for good."""
    last_dates = {code: day.date for day in days for code in day.receivers}
    known: set[str] = set()
    for day in days:
        recently = str(dt.date.fromisoformat(day.date) - _MISSED_FOR)
        absent = sorted(known - day.receivers.keys())
        day.missing = [code for code in absent if last_dates[code] >= recently]
        known.update(day.receivers)
