"""Which part of a day is due, at the time of a run. Minutes are counted from 1970."""

from dataclasses import dataclass

import numpy as np

from biscef_plots.products.quicklook.stored import Due, Numbers
from biscef_plots.statistics.spells import MINUTES_A_DAY

MILLISECONDS_A_MINUTE = 60_000
_LONGEST_WAIT = 180  # minutes after midnight, for a day's last records
_LAST_GAP = 10  # minutes before midnight; a receiver that ends within them has no file to come


def first_minute_of(date: str) -> int:
    """Return 00:00 UTC of `date`, in minutes since 1970."""
    return int(np.datetime64(date, "m").astype(int))


def date_of(minute: int) -> str:
    """Return the date of a minute, such as "2023-01-14"."""
    return str(np.datetime64(minute // MINUTES_A_DAY, "D"))


def time_of_day(minutes: int) -> str:
    """Return so many minutes after midnight as a time, such as "20:50"."""
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def days_after(date: str, days: int) -> str:
    """Return the date so many days later, or earlier for a negative number."""
    return str(np.datetime64(date) + days)


def end_of(date: str, numbers: Numbers) -> int:
    """Return the minute after a receiver's last record of this date."""
    return first_minute_of(date) + max((end for _, end in numbers.recorded), default=0)


@dataclass(frozen=True)
class Clock:
    """The time of a run, and by how many minutes data may lag."""

    time: np.datetime64
    max_age: float
    is_replay: bool = False  # the user has given the time, so later records are not wrong

    @property
    def minute(self) -> int:
        """The minute that has begun. Its records, and any later ones, wait for a later run."""
        return int(self.time.astype("datetime64[m]").astype(int))

    @property
    def today(self) -> str:
        """The date of the last whole minute."""
        return date_of(self.minute - 1)

    def is_fresh(self, end: int) -> bool:
        """Whether data that ends in this minute is less than a day old."""
        return self.minute - end < MINUTES_A_DAY

    def due_of(self, date: str, end: int, network_end: int) -> Due | None:
        """Return what is due of a day whose records stop at `end`, or None once the day is over."""
        first = first_minute_of(date)
        midnight = first + MINUTES_A_DAY
        is_late = network_end - end > self.max_age
        is_behind = network_end < midnight or (end < midnight - _LAST_GAP and not is_late)
        is_awaited = self.minute < midnight + min(self.max_age, _LONGEST_WAIT)
        if not (self.minute < midnight or (is_awaited and is_behind)):
            return None
        until = (network_end if is_late else end) - first
        return Due(min(max(until, 1), MINUTES_A_DAY), is_late)
