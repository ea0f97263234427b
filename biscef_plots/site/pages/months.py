"""The months of a quick-look site: their tables of days, their totals, and months.csv.

All totals of a month are counted over the same days: those of its days that lie between the site's
first and latest day, whether or not they have data. Data is "due" from a receiver while the
receiver is expected to send any.
"""

import datetime as dt
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.remembering import remembered
from biscef_plots.data.selection import Selection, is_chosen
from biscef_plots.physics.times import DAY
from biscef_plots.site import levels
from biscef_plots.site.due import date_of, days_after, first_minute_of
from biscef_plots.site.now import MISSED_FOR
from biscef_plots.site.pages.days import SiteDay, all_events
from biscef_plots.statistics.event_lists import level_of
from biscef_plots.statistics.over_many_tables import north_to_south
from biscef_plots.statistics.spells import MINUTES_A_DAY, Spell

_MOST_EMPTY_ROWS = 3  # a longer stretch without data is shown as one row
_ONE_DAY = dt.timedelta(1)
_EVENT_LEVELS = ("severe", "moderate")
_HOUR_LEVELS = levels.NAMES[::-1]


@dataclass(frozen=True)
class Silence:
    """One or more consecutive days without any data, which are one row of a month's table."""

    first: str
    last: str


@dataclass(frozen=True)
class Month:
    """A month of the site, which need not have any data."""

    name: str  # such as "2023-01"
    first: str  # the first and the last date that the totals cover
    last: str
    days: list[SiteDay]  # the days that have data, the latest first
    service: dict[str, tuple[str, str]]  # by receiver: its first and last day with data due

    @property
    def rows(self) -> list[SiteDay | Silence]:
        """The rows of the month's table, the latest first."""
        rows: list[SiteDay | Silence] = []
        later = days_after(self.last, 1)
        for day in self.days:
            rows += [*_silences(day.date, later), day]
            later = day.date
        return rows + _silences(days_after(self.first, -1), later)

    @property
    def day_count(self) -> int:
        """The number of days from `first` to `last`."""
        return _minutes_from(self.first, self.last) // MINUTES_A_DAY

    @remembered
    def hours(self) -> dict[str, float]:
        """For each level, such as "severe", the hours in which it was the network's highest level.

        A day without data counts as "unknown".
        """
        minutes = np.zeros(len(levels.NAMES), int)
        minutes[levels.UNKNOWN] = (self.day_count - len(self.days)) * MINUTES_A_DAY
        for day in self.days:
            minutes += day.brief.minutes_by_level
        return dict(zip(levels.NAMES, (minutes / 60).tolist(), strict=True))

    @remembered
    def events(self) -> list[Spell]:
        """The events that began in the month, in order of time."""
        found = all_events(self.days[::-1])
        return [each for each in found if date_of(each.first).startswith(self.name)]

    def peak_day_of(self, event: Spell) -> SiteDay:
        """Return the month's day on which an event was strongest."""
        reached = [day for day in self.days if event in day.events]
        return max(reached, key=lambda day: day.part_of(event).peak)

    @property
    def events_by_level(self) -> Counter[str]:
        """How many of the month's events had each level."""
        return Counter(map(level_of, self.events))

    def minutes_of(self, code: str) -> tuple[float, int]:
        """Return a receiver's minutes with data, and the minutes in which data was due."""
        since, until = self.service[code]
        since, until = max(since, self.first), min(until, self.last)
        given, due = 0.0, max(_minutes_from(since, until), 0)
        for day in self.days:
            missed = day.due_minutes if code in day.missing else 0
            own_given, own_due = day.brief.minutes.get(code, (0, missed))
            given += own_given
            if since <= day.date <= until:
                due -= MINUTES_A_DAY - own_due
        return given, due

    def availability(self, code: str) -> int | None:
        """Return the percentage of its due time in which a receiver gave data, if any was due."""
        given, due = self.minutes_of(code)
        # Round down, so that 100 means complete. The 1e-6 makes up for floating-point error.
        return int(100 * given / due + 1e-6) if due else None


def _minutes_from(first: str, last: str) -> int:
    """Return the minutes from the start of the date `first` to the end of the date `last`."""
    return first_minute_of(last) - first_minute_of(first) + MINUTES_A_DAY


def columns_of(days: list[SiteDay]) -> list[str]:
    """Return all receivers' codes from north to south. They are every month's columns."""
    latitudes: dict[str, float | None] = {}
    for day in days:
        for code, latitude in day.brief.latitudes.items():
            if latitudes.get(code) is None:
                latitudes[code] = latitude
    return sorted(latitudes, key=lambda code: north_to_south(latitudes[code], code))


def _service(days: list[SiteDay], selection: Selection) -> dict[str, tuple[str, str]]:
    """Return the first and the last date on which data was due from each receiver."""
    firsts = {code: day.date for day in reversed(days) for code in day.brief.latitudes}
    lasts = {code: day.date for day in days for code in (*day.brief.latitudes, *day.missing)}
    last_with_data = {code: day.date for day in days for code in day.brief.latitudes}
    for code, date in last_with_data.items():
        # The receiver is also expected on days on which no receiver has data.
        if is_chosen(selection, code):
            lasts[code] = max(lasts[code], min(days_after(date, MISSED_FOR), days[-1].date))
    return {code: (first, lasts[code]) for code, first in firsts.items()}


def months_of(days: list[SiteDay], selection: Selection) -> list[Month]:
    """Return every month from the site's latest day back to its first."""
    if not days:
        return []
    first, last, service = days[0].date, days[-1].date, _service(days, selection)
    groups = itertools.groupby(reversed(days), lambda day: day.date[:7])
    by_month = {name: list(own) for name, own in groups}
    months = []
    a_month = np.timedelta64(1, "M")
    all_months = np.arange(np.datetime64(first[:7]), np.datetime64(last[:7]) + a_month, a_month)
    for month in all_months[::-1]:
        name, last_day = str(month), str((month + a_month).astype("datetime64[D]") - DAY)
        period = max(f"{name}-01", first), min(last_day, last)
        months.append(Month(name, *period, by_month.get(name, []), service))
    return months


def month_rows(months: Sequence[Month], codes: Sequence[str]) -> Iterator[list[object]]:
    """Yield the rows of months.csv: for each month, the network's totals and each receiver's."""
    totals = [
        *(f"{level}_hours" for level in _HOUR_LEVELS),
        "events",
        *(f"{level}_events" for level in _EVENT_LEVELS),
    ]
    yield [
        *("month", "receiver", "first_day", "last_day"),
        *("due_hours", "hours_with_data", "availability_percent", *totals),
    ]
    for month in reversed(months):
        hours = [round(month.hours[level], 2) for level in _HOUR_LEVELS]
        events = [len(month.events), *(month.events_by_level[each] for each in _EVENT_LEVELS)]
        due_hours = round(sum(month.hours.values()), 2)
        yield [month.name, None, month.first, month.last, due_hours, None, None, *hours, *events]
        for code in sorted(codes):
            given, due = month.minutes_of(code)
            since, until = month.service[code]
            if due:
                period = max(since, month.first), min(until, month.last)
                shares = [round(each, 2) for each in (due / 60, given / 60, 100 * given / due)]
                yield [month.name, code, *period, *shares, *[None] * len(totals)]


def _silences(before: str, after: str) -> list[SiteDay | Silence]:
    """Return the rows for the days between two dates, the latest first."""
    first = dt.date.fromisoformat(before) + _ONE_DAY
    last = dt.date.fromisoformat(after) - _ONE_DAY
    count = (last - first).days + 1
    if count > _MOST_EMPTY_ROWS:
        return [Silence(str(first), str(last))]
    return [Silence(date, date) for date in (str(last - n * _ONE_DAY) for n in range(count))]


def marks_for(months: list[Month]) -> dict[str, int]:
    """Return a footnote number for each definition of activity in these months' tables.

    "Activity" is the percentage of measurements above a threshold. A definition says which
    variable, threshold and selection a cell's percentage is for. The usual definition gets 0, which
    means no footnote.
    """
    cells = [each for month in months for day in month.days for each in day.receivers.values()]
    definitions = Counter(each.definition for each in cells if each.definition)
    # Definitions that include noise come last. So they always get a footnote if any other
    # definition is without noise.
    noisy = {each.definition for each in cells if each.has_noise}
    ordered = sorted(definitions, key=lambda text: (text in noisy, -definitions[text]))
    return {text: number for number, text in enumerate(ordered)}
