"""The days of a quick-look site as its pages show them, with their receivers, events and faults.

This module also works out what depends on several days: events that cross midnight, receivers that
are missing, and how long each fault has lasted.

A "spell" is a run of disturbed minutes, and an event is a spell that is long enough. A "weak run"
is like an event, but for the lower threshold of weak activity. A day's "brief" is a small cached
summary of that day. A day is "in progress" while it still gets records.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from biscef_plots.base.remembering import remembered
from biscef_plots.data.captions import joined_words
from biscef_plots.data.selection import Selection, is_chosen
from biscef_plots.site import levels
from biscef_plots.site.due import date_of, days_after, first_minute_of, time_of_day
from biscef_plots.site.now import MISSED_FOR
from biscef_plots.site.pages.briefs import Brief, Indices, receivers_of, with_indices
from biscef_plots.site.pages.receiver_days import Fault, SiteReceiverDay, is_behind
from biscef_plots.site.store import Store, digest_of
from biscef_plots.site.stored import Drawn, StoredDay
from biscef_plots.statistics.event_lists import TELLING_MINUTES, events_among, level_of
from biscef_plots.statistics.spells import MINUTES_A_DAY, Spell, joined

# A fault is ranked as "known" once it has lasted this many days. The second number is for an urgent
# fault.
_KNOWN_AFTER, _KNOWN_URGENT_AFTER = 2, 7
_QUIET_FROM = 0.95  # the share of the minutes that must have a level for a day to be called quiet
RANKS = ("urgent", "new", "known")  # how much attention a fault needs, the most first
SILENCE = Fault("sent nothing", "", ("silent",), is_urgent=True, plural="sent nothing")


class Calm(StrEnum):
    """What can be said of a day without an event or a weak run."""

    QUIET = "quiet"
    SO_FAR = "quiet so far"
    IN_PART = "quiet in part"
    NO_EVENT = "no event"  # weak activity was not looked for
    UNKNOWN = "unknown"


@dataclass
class SiteDay:
    """One day of the site. Its file is loaded only if more than its `brief` is needed."""

    date: str
    brief: Brief
    store: Store
    indices: Indices  # the indices that each receiver gave on earlier days
    has_next_day: bool = False  # whether the site has the following day
    # For each receiver that is expected but has no records: the last earlier date on which it had
    # any.
    missing: dict[str, str] = field(default_factory=dict)
    events: list[Spell] = field(default_factory=list)  # the events that overlap this day
    weak_runs: list[Spell] = field(default_factory=list)  # only on a day without events
    # The number of days in a row, before this day, on which a fault was present. The keys are the
    # receiver's code, and then the fault's identifier from `Fault.marks`.
    ages: dict[str, dict[str, int]] = field(default_factory=dict)

    @remembered
    def stored(self) -> StoredDay:
        """All that the site remembers of the day."""
        return self.store.day(self.date)

    @remembered
    def receivers(self) -> dict[str, SiteReceiverDay]:
        """The receivers that have records, by code and from north to south."""
        return receivers_of(self.stored, self.indices)

    @property
    def due_minutes(self) -> int:
        """The number of minutes that should have records: all, unless the day is in progress."""
        return self.brief.until or MINUTES_A_DAY

    @property
    def until(self) -> str:
        """The time that a day in progress has reached, such as "21:00"; empty on other days."""
        return time_of_day(self.brief.until) if self.brief.until else ""

    def part_of(self, event: Spell) -> Spell:
        """Return the part of an event or a weak run that lies on this day."""
        parts = [
            each
            for each in (*self.brief.spells, *self.brief.weak)
            if (each.variable, each.threshold) == (event.variable, event.threshold)
            and event.first <= each.first <= event.last
        ]
        return max(parts, key=lambda each: each.peak, default=event)

    def cuts_off(self, event: Spell) -> bool:
        """Return whether an event ends on this day only because its receivers' data ends."""
        end = event.last + 1 - first_minute_of(self.date)
        if end >= MINUTES_A_DAY:
            return end == MINUTES_A_DAY and not self.has_next_day
        # The event has really ended if a receiver has records in the few minutes after it.
        numbers = self.stored.numbers
        return not any(
            first < end + TELLING_MINUTES and end < after_last
            for code in numbers.keys() & event.receivers
            for first, after_last in numbers[code].recorded
        )

    @remembered
    def digest(self) -> str:
        """A digest that changes whenever anything changes that the pages show of this day."""
        spells = repr(self.events or self.weak_runs)
        return digest_of(
            [self.date, self.brief.key, self.missing, self.ages, spells, self.has_next_day]
        )

    @property
    def network(self) -> Drawn:
        """The figures that show all receivers together."""
        return self.stored.figures.get("network", Drawn())

    @property
    def figures(self) -> list[str]:
        """The file names of the day's map, its keogram, and any keogram of VTEC."""
        return [name for name in self.network.files if name.startswith("Network_")]

    @property
    def frames(self) -> list[tuple[str, str]]:
        """Each five-minute map's file and time."""
        files = self.stored.figures.get("frames", Drawn()).files
        return [(name, re.sub(r".*_(\d\d)(\d\d)\.png", r"\1:\2 UTC", name)) for name in files]

    @property
    def notes(self) -> list[str]:
        """Sentences on what the day's numbers and figures lack, each once."""
        stored = self.stored
        notes = [note for each in stored.numbers.values() for note in each.notes]
        for place in (stored.figures, *(each.figures for each in stored.receivers.values())):
            notes += [note for _, drawn in sorted(place.items()) for note in drawn.notes]
        for code, each in sorted(stored.receivers.items()):
            if each.uncounted and each.numbers:
                notes.append(
                    f"{each.uncounted:,} records of {code} have come since its day was frozen. "
                    f"They will replace its numbers once they are {each.numbers.records:,} or "
                    "more, "
                    "and cover the same minutes."
                )
        behind = [
            code for code in stored.network if is_behind(self.network, code, stored.receivers[code])
        ]
        if behind and self.network.files:
            notes.append(
                f"The maps and keograms are older than the numbers of {joined_words(behind)}, and "
                "may "
                "lack those records. The events and the numbers include them."
            )
        return list(dict.fromkeys(notes))

    @remembered
    def judged_minutes(self) -> int:
        """The number of minutes in which an event would have been seen.

        In those minutes, at least one receiver has usable values of its leading index. That is S4
        near the equator, and sigma-phi elsewhere.
        """
        periods = []
        for code, numbers in self.stored.network.items():
            usual = self.receivers[code].usual_indices
            leading = levels.leading_index(usual, is_equatorial=numbers.is_equatorial)
            if numbers.has_details:
                periods += numbers.judged.get(leading or "", [])
        return max(len(np.unique(levels.minutes_in(periods))), self.stored.events.judged_minutes)

    @property
    def level(self) -> str:
        """The level of the day's worst event or weak run, such as "severe"; empty without any."""
        return max(map(level_of, self.events or self.weak_runs), key=levels.NAMES.index, default="")

    @property
    def calm(self) -> Calm:
        """The words for a day without an event or a weak run, such as "quiet" or "unknown"."""
        found = self.stored.events
        if found.searched and found.caveat:
            return Calm.NO_EVENT
        if not self.judged_minutes or found.is_blind:
            return Calm.UNKNOWN
        if self.judged_minutes < _QUIET_FROM * self.due_minutes:
            return Calm.IN_PART
        return Calm.SO_FAR if self.until else Calm.QUIET

    @property
    def calm_in_past(self) -> Calm:
        """Like `calm`, for when the day's data has stopped coming."""
        return Calm.IN_PART if self.calm is Calm.SO_FAR else self.calm

    @property
    def severe_minutes(self) -> int | None:
        """The minutes with a severe value at any receiver, or None if no minute has a level."""
        by_level = self.brief.minutes_by_level
        return by_level[levels.SEVERE] if any(by_level[levels.QUIET :]) else None

    @remembered
    def faults(self) -> dict[str, list[Fault]]:
        """Each receiver's faults. A missing receiver has the fault `SILENCE`."""
        return {code: [SILENCE] for code in self.missing} | self.brief.faults

    def age_of(self, code: str, fault: Fault) -> int:
        """Return the number of the site's days in a row, just before this day, that had `fault`."""
        return min((self.ages[code][mark] for mark in fault.marks), default=0)

    def rank_of(self, code: str, fault: Fault) -> str:
        """Return the rank of a receiver's fault, which is one of `RANKS`."""
        if fault.is_urgent:
            return "known" if self.age_of(code, fault) >= _KNOWN_URGENT_AFTER else "urgent"
        return "known" if self.age_of(code, fault) >= _KNOWN_AFTER else "new"

    def flag(self, *codes: str) -> str:
        """Return the most urgent rank among these receivers' faults, or "" if they have no fault.

        Without `codes`, all receivers count.
        """
        ranks = [
            self.rank_of(code, fault)
            for code in codes or self.faults
            for fault in self.faults.get(code, ())
        ]
        return min(ranks, key=RANKS.index, default="")


def site_days(
    store: Store, briefs: dict[str, Brief], selection: Selection, late: Collection[str]
) -> list[SiteDay]:
    """Return the days that have any records, in order of date.

    `selection` says which receivers are still expected, and `late` has the codes of the receivers
    that are late at present.
    """
    indices: Indices = {}
    days = []
    for date, brief in briefs.items():
        if brief.latitudes:
            days.append(SiteDay(date, brief, store, indices))
        if brief.new_indices:
            indices = with_indices(indices, brief)
    _find_missing(days, selection)
    for day in days[-2:]:
        if day.until:  # a receiver that is not late may still send the day's first file
            day.missing = {code: date for code, date in day.missing.items() if code in late}
    _count_ages_of_faults(days)
    _find_events(days)
    return days


def _count_ages_of_faults(days: list[SiteDay]) -> None:
    """Set each day's `ages`."""
    ages: dict[str, dict[str, int]] = {}
    for day in days:
        ages = day.ages = {
            code: {
                mark: ages.get(code, {}).get(mark, -1) + 1 for fault in own for mark in fault.marks
            }
            for code, own in day.faults.items()
        }


def _find_events(days: list[SiteDay]) -> None:
    """Set each day's `events`, `weak_runs` and `has_next_day`."""
    by_date = {day.date: day for day in days}
    for day in days:
        day.has_next_day = days_after(day.date, 1) in by_date
    for event in _runs_among(day.brief.spells for day in days):
        for day in _days_overlapped_by(event, by_date):
            day.events.append(event)
    for run in _runs_among(day.brief.weak for day in days):
        for day in _days_overlapped_by(run, by_date):
            if not day.events:
                day.weak_runs.append(run)


def all_events(days: list[SiteDay]) -> list[Spell]:
    """Return the events of these days. An event that crosses midnight is listed once."""
    return list({id(event): event for day in days for event in day.events}.values())


def _runs_among(stored: Iterable[list[Spell]]) -> list[Spell]:
    """Return the spells that are long enough, after joining those that continue over midnight."""
    return events_among(joined(spell for own in stored for spell in own))


def _days_overlapped_by(spell: Spell, by_date: dict[str, SiteDay]) -> list[SiteDay]:
    numbers = range(spell.first // MINUTES_A_DAY, spell.last // MINUTES_A_DAY + 1)
    dates = (date_of(number * MINUTES_A_DAY) for number in numbers)
    return [by_date[date] for date in dates if date in by_date]


def _find_missing(days: list[SiteDay], selection: Selection) -> None:
    """Set each day's `missing`: the receivers that were expected, but have no records.

    A receiver is expected from its first day until `MISSED_FOR` days after its last day. After a
    longer gap in the site, it is still expected on the site's next day. A receiver that the
    selection excludes is expected only until its last day.
    """
    last_dates = {code: day.date for day in days for code in day.brief.latitudes}
    last_seen: dict[str, str] = {}
    for number, day in enumerate(days):
        recently = days_after(day.date, -MISSED_FOR)
        # The receivers of the site's previous day count as recent, however long ago that day was.
        if number:
            recently = min(recently, days[number - 1].date)
        absent = sorted(last_seen.keys() - day.brief.latitudes.keys())
        day.missing = {
            code: last_seen[code]
            for code in absent
            if last_dates[code] >= (recently if is_chosen(selection, code) else day.date)
        }
        last_seen |= dict.fromkeys(day.brief.latitudes, day.date)
