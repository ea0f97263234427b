"""The state of the network at the end of its data, from the latest days' numbers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.base.remembering import remembered
from biscef_plots.physics.times import DAY, MINUTE
from biscef_plots.products.events.words import Regions
from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.due import (
    MILLISECONDS_A_MINUTE,
    Clock,
    days_after,
    end_of,
    first_minute_of,
)
from biscef_plots.products.quicklook.memory import Memory
from biscef_plots.products.quicklook.site.receiver_days import SiteReceiverDay, indices_in
from biscef_plots.products.quicklook.stored import Numbers, StoredReceiver
from biscef_plots.products.status import LONGEST_LOOK_BACK
from biscef_plots.selection import Selection, is_chosen
from biscef_plots.statistics.event_lists import TELLING_MINUTES, events_among
from biscef_plots.statistics.spells import LONGEST_PAUSE, MINUTES_A_DAY, Spell, joined, time_of

MISSED_FOR = 30  # days after its last one, unless a receiver is in the user's list


@dataclass(frozen=True)
class ReceiverStatus:
    """A receiver, as it was last heard."""

    last: np.datetime64  # the time of its last measurement
    is_late: bool
    level: str
    is_disturbed: bool  # it has been, so lately that an event may go on
    faults: list[str]
    first: int  # the minute in which `history` starts
    history: Ints  # its level in each minute, up to its last record

    @property
    def minute(self) -> int:
        """The minute of its last measurement, since 1970."""
        return int(self.last.astype("datetime64[m]").astype(int))

    def last_at(self, level: int) -> np.datetime64 | None:
        """Return the start of the last minute in which it had this level, if it has had it."""
        minutes = np.flatnonzero(self.history == level)
        return time_of(self.first + int(minutes[-1])) if len(minutes) else None


@dataclass(frozen=True)
class Now:
    """The network's state. It is as old as `data_until`, which is None without any measurement."""

    clock: Clock
    data_until: np.datetime64 | None
    receivers: dict[str, ReceiverStatus]  # those that are expected, and have been heard
    problems: dict[str, list[str]]  # by receiver, why its data cannot be relied on
    regions: Regions
    events: list[Spell]  # of the latest days

    @property
    def level(self) -> str:
        """The network's level."""
        return highest_level(self.receivers.values())

    @property
    def by_region(self) -> dict[str, list[ReceiverStatus]]:
        """Each region's receivers, with the regions in the order of the user's list."""
        members: dict[str, list[ReceiverStatus]] = {name: [] for name in self.regions.values()}
        for code, each in self.receivers.items():
            if code.upper() in self.regions:
                members[self.regions[code.upper()]].append(each)
        return members

    @property
    def late(self) -> dict[str, ReceiverStatus]:
        """The receivers that are late, by code."""
        return {code: each for code, each in self.receivers.items() if each.is_late}

    @remembered
    def ongoing(self) -> list[Spell]:
        """The events that one more disturbed minute, at one of their receivers, would lengthen."""
        disturbed = {
            code: each.minute for code, each in self.receivers.items() if each.is_disturbed
        }
        return [
            event
            for event in self.events
            if any(
                disturbed[code] - event.last < LONGEST_PAUSE
                for code in disturbed.keys() & event.receivers
            )
        ]

    @property
    def is_fresh(self) -> bool:
        """Whether the data is less than a day old."""
        return self.data_until is not None and bool(self.clock.time - self.data_until < DAY)

    @property
    def is_stale(self) -> bool:
        """Whether the data is older than it may be."""
        return self.data_until is None or _is_too_old(self.data_until, self.clock.time, self.clock)

    def levels_of_day_before(self, end: int) -> dict[str, Ints]:
        """Return each receiver's level in the 24 hours before this minute."""
        minutes = np.arange(end - MINUTES_A_DAY, end)
        found = {}
        for code, each in self.receivers.items():
            padded = np.concatenate([[levels.UNKNOWN], each.history, [levels.UNKNOWN]])
            found[code] = padded[np.clip(minutes - each.first + 1, 0, len(padded) - 1)]
        return found


def highest_level(receivers: Iterable[ReceiverStatus]) -> str:
    """Return the highest of these receivers' levels, or "unknown" if there are none."""
    return max((each.level for each in receivers), key=levels.NAMES.index, default="unknown")


def data_until_of(receivers: Iterable[ReceiverStatus]) -> np.datetime64 | None:
    """Return how far the data goes that these receivers' level rests on; None without any data.

    That is the latest measurement among the receivers that have the level.
    """
    members = list(receivers)
    level = highest_level(members)
    return max((each.last for each in members if each.level == level), default=None)


def now_of(
    memory: Memory, clock: Clock, selection: Selection, listed: Iterable[str], regions: Regions
) -> Now:
    """Return the network's state. `listed` has the codes in the user's list of receivers."""
    days: dict[str, dict[str, StoredReceiver]] = defaultdict(dict)  # by code, then by date
    spells = []
    newest = ""
    for date in reversed([each for each in memory.dates if each <= clock.today]):
        if newest and date < days_after(newest, -MISSED_FOR):
            break
        day = memory.day(date)
        spells += day.events.spells
        for code in (each for each in day.numbers if is_chosen(selection, each)):
            days[code][date] = day.receivers[code]
            newest = newest or date
    pasts = {code: _Past(code, days[code]) for code in sorted(days)}
    data_until = max(filter(None, (each.last for each in pasts.values())), default=None)
    # When all data is old, the site as a whole is stale, and only those behind the rest are late.
    reference = clock.time
    if data_until is not None and _is_too_old(data_until, clock.time, clock):
        reference = data_until
    receivers, problems = {}, _clock_problems(memory, clock, selection)
    for code, past in pasts.items():
        if past.last is not None:
            receivers[code] = past.status(past.last, _is_too_old(past.last, reference, clock))
        if not _is_too_old(time_of(past.end), reference, clock) or past.last is None:
            problems[code] += past.problems(clock)
    known = {code.upper() for code in (*pasts, *problems)}
    for code in listed:
        if code.upper() not in known and is_chosen(selection, code):
            known.add(code.upper())
            problems[code].append(f"is listed, but has not been heard in {MISSED_FOR} days")
    chosen = {code: name for code, name in regions.items() if is_chosen(selection, code)}
    problems = {code: own for code, own in sorted(problems.items()) if own}
    return Now(clock, data_until, receivers, problems, chosen, events_among(joined(spells)))


def _is_too_old(time: np.datetime64, reference: np.datetime64, clock: Clock) -> bool:
    return bool((reference - time) / MINUTE > clock.max_age)


def _clock_problems(memory: Memory, clock: Clock, selection: Selection) -> dict[str, list[str]]:
    """A clock counts as wrong for as long after its last false records as data may be old."""
    problems: dict[str, list[str]] = defaultdict(list)
    for each in sorted(memory.site.set_aside, key=lambda each: each.noted):
        if is_chosen(selection, each.code) and 0 <= clock.minute - each.noted <= clock.max_age:
            hours = (each.last - each.noted) / 60
            problems[each.code] = [f"has a clock that is {hours:.1f} hours ahead"]
    return problems


@dataclass(frozen=True)
class _Past:
    """One receiver's latest days."""

    code: str
    days: Mapping[str, StoredReceiver]  # by date, the latest first

    @remembered
    def numbers(self) -> dict[str, Numbers]:
        return {date: each.numbers for date, each in self.days.items() if each.numbers}

    @property
    def end(self) -> int:
        """The minute after its last record, which need not hold a measurement."""
        return end_of(*next(iter(self.numbers.items())))

    @remembered
    def last(self) -> np.datetime64 | None:
        """The time of its last measurement."""
        times = (np.datetime64(each.last) for each in self.numbers.values() if each.last)
        return next(times, None)

    @remembered
    def lacking_index(self) -> str | None:
        """The index that shows this receiver's storms, if its last minutes lack that index."""
        usual = {name for each in self.numbers.values() for name in indices_in(each)}
        placed = (each for each in self.numbers.values() if each.judged)
        is_equatorial = next((each.is_equatorial for each in placed), False)
        latest = next(iter(self.numbers.values()))
        if latest.health and not is_equatorial:  # a column of sigma-phi counts even if it is empty
            usual |= latest.health.index_minutes.keys() & {"Phi60s1"}
        name = levels.leading_index(usual, is_equatorial=is_equatorial)
        judged = [
            first_minute_of(date) + levels.minutes_in(each.judged.get(name or "", []))
            for date, each in list(self.numbers.items())[:2]
        ]
        recent = np.count_nonzero(np.concatenate(judged) >= self.end - levels.NOW_MINUTES)
        return None if recent >= TELLING_MINUTES else name or "index"

    def status(self, last: np.datetime64, is_late: bool) -> ReceiverStatus:
        first = self.end - LONGEST_LOOK_BACK - MINUTES_A_DAY
        classes = np.full(self.end - first + MINUTES_A_DAY, levels.UNKNOWN, np.int8)
        for date, numbers in self.numbers.items():
            if (start := first_minute_of(date) - first) >= 0:
                classes[start : start + MINUTES_A_DAY] = levels.from_text(numbers.levels)
        classes = classes[: self.end - first]
        history = levels.sustained(classes)
        level = history[-1]
        # Another index may show a storm, but it cannot show that there is none.
        if is_late or (self.lacking_index and level == levels.QUIET):
            level = levels.UNKNOWN
        is_disturbed = not is_late and classes[-LONGEST_PAUSE:].max() >= levels.MODERATE
        latest_day = SiteReceiverDay(self.code, next(iter(self.days.values())), set())
        faults = [each.label for each in latest_day.faults if each.label]
        name = levels.NAMES[level]
        return ReceiverStatus(last, is_late, name, bool(is_disturbed), faults, first, history)

    def problems(self, clock: Clock) -> list[str]:
        problems = []
        if self.lacking_index:
            problems.append(f"sends no usable {self.lacking_index}")
        since = (self.end - clock.max_age) * MILLISECONDS_A_MINUTE
        sources = [source for each in list(self.days.values())[:2] for source in each.sources]
        if any(each.rival and each.last >= since for each in sources):
            problems.append("has files that disagree, as if two receivers shared its code")
        return problems
