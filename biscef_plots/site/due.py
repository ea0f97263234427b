"""The clock of a quick-look run, and how much of a day is "due": should have records by now.

A day is "in progress" until its records can be expected to be complete. Unless stated otherwise, a
minute is counted from 1970, and a date is text such as "2023-01-14".
"""

from dataclasses import dataclass

import numpy as np

from biscef_plots.site.stored import Due, Numbers
from biscef_plots.statistics.spells import MINUTES_A_DAY

_LONGEST_WAIT = 180  # minutes after midnight that a day's last records are waited for
# A receiver whose records end within this many minutes of midnight has no more files to send.
_LAST_GAP = 10


def first_minute_of(date: str) -> int:
    """Return 00:00 UTC of `date`, in minutes since 1970."""
    return int(np.datetime64(date, "m").astype(int))


def date_of(minute: int) -> str:
    """Return the date of a minute, such as "2023-01-14"."""
    return str(np.datetime64(minute // MINUTES_A_DAY, "D"))


def time_of_day(minutes: int) -> str:
    """Return a number of minutes after midnight as a time of day, such as "20:50"."""
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def days_after(date: str, days: int) -> str:
    """Return the date `days` days after `date`. A negative number gives an earlier date."""
    return str(np.datetime64(date) + np.timedelta64(days, "D"))


def end_of(date: str, numbers: Numbers) -> int:
    """Return the minute after a receiver's last record of a day. `numbers` summarises that day."""
    return first_minute_of(date) + max((end for _, end in numbers.recorded), default=0)


@dataclass(frozen=True)
class Clock:
    """The time of a run, and `max_age`: the minutes by which data may lag before it is late."""

    time: np.datetime64
    max_age: float
    # Whether the user has given the run's time. If so, records after that time are not taken as a
    # sign that a receiver's clock is wrong.
    is_replay: bool = False

    @property
    def minute(self) -> int:
        """The current minute. Records of this minute or later wait for a later run."""
        return int(self.time.astype("datetime64[m]").astype(int))

    @property
    def today(self) -> str:
        """The date of the last whole minute."""
        return date_of(self.minute - 1)

    def is_fresh(self, end: int) -> bool:
        """Return whether data that ends in the minute `end` is less than a day old."""
        return self.minute - end < MINUTES_A_DAY

    def due_of(self, date: str, end: int, network_end: int) -> Due | None:
        """Return how much of a receiver's day is due, or None if the day is over.

        After midnight, a day stays in progress for a while if its last records may still come.

        Args:
            date: The day.
            end: The minute after the receiver's last record of that day.
            network_end: The minute after the latest record of any receiver.
        """
        first = first_minute_of(date)
        midnight = first + MINUTES_A_DAY
        # A receiver is late if it lags the network by more than `max_age`. Its day is "behind" if
        # the network's data has not reached midnight, or if the receiver may still send its last
        # records.
        is_late = network_end - end > self.max_age
        is_behind = network_end < midnight or (end < midnight - _LAST_GAP and not is_late)
        is_awaited = self.minute < midnight + min(self.max_age, _LONGEST_WAIT)
        if not (self.minute < midnight or (is_awaited and is_behind)):
            return None
        until = (network_end if is_late else end) - first
        return Due(min(max(until, 1), MINUTES_A_DAY), is_late)
