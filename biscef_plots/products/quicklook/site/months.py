"""The days in months, as the tables of the index show them."""

import datetime as dt
import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.due import date_of, first_minute_of
from biscef_plots.products.quicklook.site.days import SiteDay, all_events
from biscef_plots.statistics.event_lists import level_of
from biscef_plots.statistics.parts import north_to_south
from biscef_plots.statistics.spells import MINUTES_A_DAY

_MOST_EMPTY_ROWS = 3  # a longer stretch without data is folded into one row
_ONE_DAY = dt.timedelta(1)


@dataclass(frozen=True)
class Silence:
    """Days without any data."""

    first: str
    last: str


@dataclass(frozen=True)
class Month:
    """A month that has data. Its rows run back in time, to the day after the data before it."""

    name: str
    days: list[SiteDay]
    rows: list[SiteDay | Silence]
    service: dict[str, tuple[str, str]]  # by receiver: its first and last day of it with data due

    @property
    def hours(self) -> dict[str, float]:
        """By level, how long it was the highest at any receiver. Days without data are left out."""
        minutes = np.sum([day.brief.minutes_by_level for day in self.days], axis=0)
        return {
            name: count / 60 for name, count in zip(levels.NAMES, minutes.tolist(), strict=True)
        }

    @property
    def events(self) -> Counter[str]:
        """By level, those that began in it."""
        own = (each for each in all_events(self.days) if date_of(each.first).startswith(self.name))
        return Counter(map(level_of, own))

    def availability(self, code: str) -> int | None:
        """The per cent of its due time in which a receiver gave data; None if none was due."""
        since, until = self.service[code]
        due, given = first_minute_of(until) - first_minute_of(since) + MINUTES_A_DAY, 0.0
        for day in self.days:
            if own := day.receivers.get(code):
                minutes = own.due_minutes
                given += 100 * min(own.numbers.measured_minutes, minutes)
            else:
                minutes = day.due_minutes if code in day.missing else 0
            if since <= day.date <= until:
                due -= MINUTES_A_DAY - minutes
        return int(given / due + 1e-6) if due > 0 else None


def columns_of(days: list[SiteDay]) -> list[str]:
    """All receivers from north to south, so that every month has the same."""
    latitudes: dict[str, float | None] = {}
    for day in days:
        for code, latitude in day.brief.latitudes.items():
            if latitudes.get(code) is None:
                latitudes[code] = latitude
    return sorted(latitudes, key=lambda code: north_to_south(latitudes[code], code))


def _service(days: list[SiteDay]) -> dict[str, tuple[str, str]]:
    firsts = {code: day.date for day in reversed(days) for code in day.brief.latitudes}
    lasts = {code: day.date for day in days for code in (*day.brief.latitudes, *day.missing)}
    return {code: (first, lasts[code]) for code, first in firsts.items()}


def months_of(days: list[SiteDay]) -> list[Month]:
    """The months that have data, the latest first."""
    earlier = {day.date: before.date for before, day in itertools.pairwise(days)}
    months = []
    service = _service(days)
    for name, group in itertools.groupby(reversed(days), lambda day: day.date[:7]):
        own = list(group)
        rows: list[SiteDay | Silence] = []
        for day in own:
            rows += [day, *_silences(earlier.get(day.date, day.date), day.date)]
        within = {
            code: (max(a, f"{name}-01"), min(b, _last_day(name)))
            for code, (a, b) in service.items()
        }
        months.append(Month(name, own, rows, within))
    return months


def _last_day(month: str) -> str:
    return str((np.datetime64(month) + 1).astype("datetime64[D]") - 1)


def _silences(before: str, after: str) -> list[Silence]:
    """The rows for the days between these two."""
    first = dt.date.fromisoformat(before) + _ONE_DAY
    last = dt.date.fromisoformat(after) - _ONE_DAY
    count = (last - first).days + 1
    if count > _MOST_EMPTY_ROWS:
        return [Silence(str(first), str(last))]
    return [Silence(date, date) for date in (str(last - n * _ONE_DAY) for n in range(count))]


def marks_for(months: list[Month]) -> dict[str, int]:
    """A number for each definition of activity. The usual one is 0, and needs no mark."""
    cells = [each for month in months for day in month.days for each in day.receivers.values()]
    definitions = Counter(each.definition for each in cells if each.definition)
    # What is as measured is always marked, if anything is not.
    ordered = sorted(definitions, key=lambda text: ("as measured" in text, -definitions[text]))
    return {text: number for number, text in enumerate(ordered)}
