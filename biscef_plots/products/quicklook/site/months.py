"""The days in months, as the tables of the index show them."""

import datetime as dt
import itertools
from collections import Counter
from dataclasses import dataclass

from biscef_plots.products.quicklook.site.days import SiteDay
from biscef_plots.statistics.parts import north_to_south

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

    @property
    def codes(self) -> list[str]:
        """Its receivers from north to south, with those that were missed."""
        latitudes: dict[str, float | None] = {
            code: None for day in self.days for code in day.missing
        }
        for day in self.days:
            for code, each in day.receivers.items():
                if latitudes.get(code) is None:
                    latitudes[code] = each.latitude
        return sorted(latitudes, key=lambda code: north_to_south(latitudes[code], code))


def months_of(days: list[SiteDay]) -> list[Month]:
    """The months that have data, the latest first."""
    earlier = {day.date: before.date for before, day in itertools.pairwise(days)}
    months = []
    for name, group in itertools.groupby(reversed(days), lambda day: day.date[:7]):
        own = list(group)
        rows: list[SiteDay | Silence] = []
        for day in own:
            rows += [day, *_silences(earlier.get(day.date, day.date), day.date)]
        months.append(Month(name, own, rows))
    return months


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
