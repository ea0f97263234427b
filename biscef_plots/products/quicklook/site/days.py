"""The days of the site, each with its receivers, its events and what needs attention."""

import datetime as dt
import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.products.quicklook.facts import spell_of
from biscef_plots.products.quicklook.site.receiver_days import ReceiverDay
from biscef_plots.products.quicklook.state import Day, Product, State
from biscef_plots.statistics.event_lists import events_among, severity_of
from biscef_plots.statistics.parts import north_to_south
from biscef_plots.statistics.spells import Spell, joined, time_of

_MISSED_FOR = dt.timedelta(30)  # after its last day, a receiver counts as retired


@dataclass
class SiteDay:
    """One day."""

    date: str
    products: Day
    receivers: dict[str, ReceiverDay]  # from north to south
    missing: list[str] = field(default_factory=list)
    events: list[Spell] = field(default_factory=list)  # that reach into it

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

    @property
    def is_searched(self) -> bool:
        """Whether events were looked for, so that having none means that it was quiet."""
        return bool(self.network.network and self.network.network["searched"])

    @property
    def severity(self) -> str:
        """That of its worst event; empty without any."""
        severities = set(map(severity_of, self.events))
        return "severe" if "severe" in severities else "".join(severities)

    @property
    def fault_count(self) -> int:
        """How many receivers need attention."""
        return len(self.missing) + sum(bool(each.faults) for each in self.receivers.values())


def site_days(state: State) -> list[SiteDay]:
    """The days that have something to show, in order."""
    indices: dict[str, set[str]] = defaultdict(set)
    days = []
    for date, products in sorted(state.days.items()):
        day = SiteDay(date, products, _receivers(products, indices))
        if day.receivers or day.notes:
            days.append(day)
    _find_missing(days)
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
