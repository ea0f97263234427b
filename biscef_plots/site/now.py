"""The state of a quick-look site's network at the end of its data, for its status and front page.

The state is found from the "numbers", which are the summaries that the site has stored for each
receiver's latest days. An "index" is a variable that measures disturbance, such as S4. A receiver's
"level" is one of `levels.NAMES`, from "unknown" to "severe". A receiver is "late" if its last
measurement is older than the clock's `max_age`. Minutes are counted from 1970.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.base.remembering import remembered
from biscef_plots.data.selection import Selection, is_chosen
from biscef_plots.physics.times import DAY, MINUTE
from biscef_plots.reports.words import Regions
from biscef_plots.site import levels
from biscef_plots.site.due import (
    Clock,
    days_after,
    end_of,
    first_minute_of,
)
from biscef_plots.site.numbers import events_of
from biscef_plots.site.pages.receiver_days import SiteReceiverDay, indices_in
from biscef_plots.site.status import LONGEST_LOOK_BACK
from biscef_plots.site.store import Store
from biscef_plots.site.stored import Numbers, StoredReceiver
from biscef_plots.statistics.event_lists import TELLING_MINUTES, events_among
from biscef_plots.statistics.spells import LONGEST_PAUSE, MINUTES_A_DAY, Spell, joined, time_of

# A receiver that sends nothing is still expected for this many days after its last data. A receiver
# in the user's list is always expected.
MISSED_FOR = 30


@dataclass(frozen=True)
class ReceiverStatus:
    """A receiver's state at the time of its last record."""

    last: np.datetime64  # the time of the last measurement
    is_late: bool
    level: str
    is_disturbed: bool  # it was disturbed so recently that an event may still go on
    faults: list[str]
    first: int  # the minute in which `history` starts
    history: Ints  # the level in each minute up to the last record, as numbers

    @property
    def minute(self) -> int:
        """The minute of the receiver's last measurement."""
        return int(self.last.astype("datetime64[m]").astype(int))

    def last_at(self, level: int) -> np.datetime64 | None:
        """Return the start of the last minute in which the receiver had `level`, or None."""
        minutes = np.flatnonzero(self.history == level)
        return time_of(self.first + int(minutes[-1])) if len(minutes) else None


@dataclass(frozen=True)
class Now:
    """The network's state at `data_until`, the time of its last measurement if it has any."""

    clock: Clock
    data_until: np.datetime64 | None
    receivers: dict[str, ReceiverStatus]  # the expected receivers that have any measurement
    problems: dict[str, list[str]]  # by receiver, why its data cannot be relied on
    regions: Regions
    events: list[Spell]  # of the latest days

    @property
    def level(self) -> str:
        """The highest level at any receiver."""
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
        """The events that would go on if one of their receivers' next minutes were disturbed."""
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
        """Whether there is no data, or the data is older than the clock's `max_age`."""
        return self.data_until is None or _is_too_old(self.data_until, self.clock.time, self.clock)

    def levels_of_day_before(self, end: int) -> dict[str, Ints]:
        """Return each receiver's level in each minute of the 24 hours before the minute `end`."""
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
    """Return the time up to which these receivers' highest level is known; None without receivers.

    That is the time of the latest measurement among the receivers that have that level.
    """
    members = list(receivers)
    level = highest_level(members)
    return max((each.last for each in members if each.level == level), default=None)


def now_of(
    store: Store, clock: Clock, selection: Selection, listed: Iterable[str], regions: Regions
) -> Now:
    """Return the network's state. `listed` has the codes in the user's list of receivers."""
    histories, spells = _recent_histories(store, clock, selection)
    data_until = max(filter(None, (each.last for each in histories.values())), default=None)
    # If all data is old, the site as a whole is stale. Then only the receivers that are behind the
    # others count as late.
    reference = clock.time
    if data_until is not None and _is_too_old(data_until, clock.time, clock):
        reference = data_until
    # Find each receiver's status and problems.
    receivers, problems = {}, _clock_problems(store, clock, selection)
    for code, history in histories.items():
        if history.last is not None:
            is_late = _is_too_old(history.last, reference, clock)
            receivers[code] = history.status(history.last, is_late)
        is_sending = not _is_too_old(time_of(history.end), reference, clock)
        if is_sending or history.last is None:
            problems[code] += history.problems(clock)
    # A listed receiver without any recent day is a problem too.
    known = {code.upper() for code in (*histories, *problems)}
    ever = {code.upper() for code in store.site.receivers}
    for code in listed:
        if code.upper() not in known and is_chosen(selection, code):
            known.add(code.upper())
            when = (
                f"has not been heard in {MISSED_FOR} days"
                if code.upper() in ever
                else "has not been heard yet"
            )
            problems[code].append(f"is listed, but {when}")
    chosen = {code: name for code, name in regions.items() if is_chosen(selection, code)}
    problems = {code: own for code, own in sorted(problems.items()) if own}
    return Now(clock, data_until, receivers, problems, chosen, events_among(joined(spells)))


def _recent_histories(
    store: Store, clock: Clock, selection: Selection
) -> tuple[dict[str, "_ReceiverHistory"], list[Spell]]:
    """Return each chosen receiver's history, and the network's spells of the same days.

    The days go back to `MISSED_FOR` days before the newest day of any chosen receiver.
    """
    days: dict[str, dict[str, StoredReceiver]] = defaultdict(dict)  # by code, then by date
    spells = []
    newest = ""
    for date in reversed([each for each in store.dates if each <= clock.today]):
        if newest and date < days_after(newest, -MISSED_FOR):
            break
        day = store.day(date)
        expected = {code: each for code, each in day.numbers.items() if is_chosen(selection, code)}
        if expected.keys() <= day.network.keys():
            spells += day.events.spells
        else:  # --only-receivers has left some out of the day's page, but not out of the status
            spells += events_of(date, expected, None).spells
        for code in expected:
            days[code][date] = day.receivers[code]
            newest = newest or date
    return {code: _ReceiverHistory(code, days[code]) for code in sorted(days)}, spells


def _is_too_old(time: np.datetime64, reference: np.datetime64, clock: Clock) -> bool:
    return bool((reference - time) / MINUTE > clock.max_age)


def _clock_problems(store: Store, clock: Clock, selection: Selection) -> dict[str, list[str]]:
    """Return the problem of each receiver whose clock is ahead, by its code.

    A clock counts as wrong for `max_age` minutes after its last records from the future arrived.
    """
    problems: dict[str, list[str]] = defaultdict(list)
    for each in sorted(store.site.set_aside, key=lambda each: each.noted):
        if is_chosen(selection, each.code) and 0 <= clock.minute - each.noted <= clock.max_age:
            hours = (each.last - each.noted) / 60
            problems[each.code] = [f"has a clock that is {hours:.1f} hours ahead"]
    return problems


@dataclass(frozen=True)
class _ReceiverHistory:
    """One receiver's latest days, from which its status and its problems are found."""

    code: str
    days: Mapping[str, StoredReceiver]  # by date, the latest first

    @remembered
    def numbers(self) -> dict[str, Numbers]:
        return {date: each.numbers for date, each in self.days.items() if each.numbers}

    @property
    def _latest(self) -> list[tuple[str, Numbers]]:
        return list(self.numbers.items())[:2]

    @property
    def end(self) -> int:
        """The minute after the receiver's last record, which need not hold a measurement."""
        return end_of(*next(iter(self.numbers.items())))

    @remembered
    def last(self) -> np.datetime64 | None:
        """The time of the receiver's last measurement, or None if it has none."""
        times = (np.datetime64(each.last) for each in self.numbers.values() if each.last)
        return next(times, None)

    @remembered
    def lacking_index(self) -> str | None:
        """The index that best shows this receiver's storms, if its last minutes lack that index.

        It is None if nothing is lacking, and the word "index" if the receiver has no index at all.
        """
        usual = {name for each in self.numbers.values() for name in indices_in(each)}
        placed = (each for each in self.numbers.values() if each.judged)
        is_equatorial = next((each.is_equatorial for each in placed), False)
        latest = next(iter(self.numbers.values()))
        if latest.health and not is_equatorial:  # a column of sigma-phi counts even if it is empty
            usual |= latest.health.index_minutes.keys() & {"Phi60s1"}
        name = levels.leading_index(usual, is_equatorial=is_equatorial)
        judged = [
            first_minute_of(date) + levels.minutes_in(each.judged.get(name or "", []))
            for date, each in self._latest
        ]
        recent = np.count_nonzero(np.concatenate(judged) >= self.end - levels.NOW_MINUTES)
        return None if recent >= TELLING_MINUTES else name or "index"

    def status(self, last: np.datetime64, is_late: bool) -> ReceiverStatus:
        """Return the receiver's status. `last` is the time of its last measurement."""
        # Join the days' classes (each minute's level before smoothing), far enough back for
        # `biscef-plots status --last`.
        first = self.end - LONGEST_LOOK_BACK - MINUTES_A_DAY
        classes = np.full(self.end - first + MINUTES_A_DAY, levels.UNKNOWN, np.int8)
        for date, numbers in self.numbers.items():
            if (start := first_minute_of(date) - first) >= 0:
                classes[start : start + MINUTES_A_DAY] = levels.from_text(numbers.levels)
        classes = classes[: self.end - first]
        history = levels.sustained(classes)
        level = history[-1]
        # If the receiver lacks the index that best shows its storms, another index may still show a
        # storm. But that other index cannot prove that all is quiet.
        if is_late or (self.lacking_index and level == levels.QUIET):
            level = levels.UNKNOWN
        is_disturbed = not is_late and classes[-LONGEST_PAUSE:].max() >= levels.MODERATE
        latest_day = SiteReceiverDay(self.code, next(iter(self.days.values())), set())
        faults = [each.label for each in latest_day.faults if each.label]
        name = levels.NAMES[level]
        return ReceiverStatus(last, is_late, name, bool(is_disturbed), faults, first, history)

    def problems(self, clock: Clock) -> list[str]:
        """Return why the receiver's data cannot be relied on, in words that follow its code."""
        problems = []
        stuck = [
            first_minute_of(date) + levels.minutes_in(each.stuck) for date, each in self._latest
        ]
        if np.count_nonzero(np.concatenate(stuck) >= self.end - TELLING_MINUTES):
            problems.append("repeats the same values, so its logger may hang")
        elif self.lacking_index:
            problems.append(f"sends no usable {self.lacking_index}")
        if any(each.rivals_until >= self.end - clock.max_age for each in self.days.values()):
            problems.append("has files that disagree, as if two receivers shared its code")
        return problems
