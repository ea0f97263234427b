"""The state of the network at the end of its data: the top of the index, and status.json."""

import contextlib
import datetime as dt
import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.base.remembering import remembered
from biscef_plots.physics.times import DAY, HOUR, MINUTE, SECOND, floor_to, parse_time
from biscef_plots.products.events.words import Regions, regions_of
from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.due import Clock, first_minute_of
from biscef_plots.products.quicklook.site.days import MISSED_FOR, SiteDay
from biscef_plots.products.status import STATUS_FORMAT
from biscef_plots.statistics.event_lists import level_of
from biscef_plots.statistics.spells import LONGEST_PAUSE, MINUTES_A_DAY, Spell, time_of


@dataclass(frozen=True)
class Heard:
    """A receiver, as it was last heard."""

    last: np.datetime64
    is_late: bool
    level: str
    is_disturbed: bool  # it has been, so lately that an event may go on
    faults: list[str]

    @property
    def minute(self) -> int:
        """That of its last record, since 1970."""
        return int(self.last.astype("datetime64[m]").astype(int))


@dataclass(frozen=True)
class Now:
    """It is as old as `data_until`, which is None on a site without records."""

    clock: Clock
    data_until: np.datetime64 | None
    receivers: dict[str, Heard]  # all but the retired ones
    regions: Regions
    events: list[Spell]  # of the last two days

    @property
    def level(self) -> str:
        """The network's."""
        return _highest(self.receivers.values())

    @property
    def region_levels(self) -> dict[str, str]:
        """In the order of the list."""
        return {
            name: _highest(
                each
                for code, each in self.receivers.items()
                if self.regions.get(code.upper()) == name
            )
            for name in self.regions.values()
        }

    @property
    def late(self) -> dict[str, Heard]:
        """By code."""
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
        """Whether it is older than it may be."""
        if self.data_until is None:
            return True
        return bool((self.clock.time - self.data_until) / MINUTE > self.clock.max_age)

    def is_daily(self, earlier_status: bytes) -> bool:
        """Whether the data comes a whole day at a time, so that an age of hours is no fault."""
        if self.data_until is None:
            return False
        since_midnight = (self.data_until - floor_to(self.data_until, DAY)) / MINUTE
        if 2 < since_midnight < MINUTES_A_DAY - 60:
            return False
        with contextlib.suppress(ValueError, LookupError, TypeError):
            earlier = json.loads(earlier_status)
            advance = self.data_until - parse_time(earlier["data_until"])
            return bool(earlier["daily"] or advance > 20 * HOUR)
        return True

    def as_json(self, *, is_daily: bool) -> str:
        """The text of status.json."""
        status = {
            "format": STATUS_FORMAT,
            "updated": _stamp(self.clock.time),
            "data_until": None if self.data_until is None else _stamp(self.data_until),
            "max_age_minutes": self.clock.max_age,
            "daily": is_daily,
            "level": self.level,
            "ongoing": [
                {
                    "variable": event.variable,
                    "start": _stamp(time_of(event.first)),
                    "peak": float(f"{event.peak:.3g}"),
                    "level": level_of(event),
                    "regions": regions_of(event, self.regions),
                }
                for event in self.ongoing
            ],
            "regions": {name: {"level": level} for name, level in self.region_levels.items()},
            "receivers": {
                code: {
                    "last_record": _stamp(each.last),
                    "late": each.is_late,
                    "level": each.level,
                    "faults": each.faults,
                }
                for code, each in self.receivers.items()
            },
        }
        return json.dumps(status, indent=2) + "\n"


def _stamp(time: np.datetime64) -> str:
    return f"{time.astype('datetime64[s]')}Z"


def _highest(receivers: Iterable[Heard]) -> str:
    return max((each.level for each in receivers), key=levels.NAMES.index, default="unknown")


def now_of(days: list[SiteDay], clock: Clock, regions: Regions) -> Now:
    """From the days that have begun."""
    days = [day for day in days if first_minute_of(day.date) < clock.minute and day.brief.latitudes]
    if not days:
        return Now(clock, None, {}, regions, [])
    retired_before = str(dt.date.fromisoformat(days[-1].date) - MISSED_FOR)
    last_days = {
        code: day for day in days if day.date >= retired_before for code in day.brief.latitudes
    }
    lasts = {code: _last_record(day, code) for code, day in sorted(last_days.items())}
    data_until = max(lasts.values())
    receivers = {}
    for code, last in lasts.items():
        is_late = bool((data_until - last) / MINUTE > clock.max_age)
        classes = _classes_until(last, code, [] if is_late else days[-3:])
        level = levels.NAMES[levels.sustained(classes)[-1]]
        is_disturbed = bool(classes.max() >= levels.MODERATE)
        labels = (label for _, label, _, _ in last_days[code].brief.faults.get(code, ()))
        receivers[code] = Heard(
            last, is_late, level, is_disturbed, [each for each in labels if each]
        )
    events = {id(event): event for day in days[-2:] for event in day.events}
    return Now(clock, data_until, receivers, regions, list(events.values()))


def _last_record(day: SiteDay, code: str) -> np.datetime64:
    """Earlier releases did not note it, and then the day's data is taken to be its first part."""
    sheet = day.products[f"sheet:{code}"]
    start = np.datetime64(day.date, "s")
    if "last" in sheet.facts:
        return np.datetime64(sheet.facts["last"])
    seconds_per_percent = DAY // SECOND // 100
    seconds = seconds_per_percent * sheet.facts["completeness"]
    return start + int(seconds - 1) * SECOND


def _classes_until(time: np.datetime64, code: str, days: list[SiteDay]) -> Ints:
    """Those of a receiver's last 20 minutes."""
    minute = int(time.astype("datetime64[m]").astype(int))
    window = np.full(LONGEST_PAUSE, levels.UNKNOWN)
    for day in days:
        if code in day.classes:
            of_day = minute - first_minute_of(day.date) - np.arange(LONGEST_PAUSE)[::-1]
            is_within = (of_day >= 0) & (of_day < MINUTES_A_DAY)
            window[is_within] = day.classes[code][of_day[is_within]]
    return window
