"""Which part of a day is due, at the time of a run. Times are minutes since 1970."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from biscef_plots.products.quicklook.state import InputFile
from biscef_plots.statistics.spells import MINUTES_A_DAY

_LONGEST_WAIT = 180  # minutes after midnight, for a day's last records
_LAST_GAP = 10  # minutes before midnight; a receiver that ends within them has no file to come


def first_minute_of(date: str) -> int:
    """A day's."""
    return int(np.datetime64(date, "m").astype(int))


def date_of(minute: int) -> str:
    """Such as "2023-01-14"."""
    return str(np.datetime64(minute // MINUTES_A_DAY, "D"))


@dataclass(frozen=True)
class Due:
    """How many minutes of a day in progress should be there, and whether a receiver is late."""

    until: int
    is_late: bool = False


@dataclass(frozen=True)
class Clock:
    """The time of a run, and by how many minutes data may lag."""

    time: np.datetime64
    max_age: float

    @property
    def minute(self) -> int:
        """The one that has begun. Its records, and any later ones, wait for a later run."""
        return int(self.time.astype("datetime64[m]").astype(int))

    def has_begun(self, entry: InputFile) -> bool:
        """Whether any of the file's records is in the past."""
        return not entry.minutes or entry.minutes[0] < self.minute

    def end_of(self, entries: Iterable[InputFile]) -> int:
        """The minute after the last past record of these files; 0 without any."""
        ends = (each.minutes[1] + 1 for each in entries if each.minutes and self.has_begun(each))
        return min(max(ends, default=0), self.minute)

    def is_fresh(self, end: int) -> bool:
        """Whether data that ends then is less than a day old."""
        return self.minute - end < MINUTES_A_DAY

    def due_of(self, date: str, files: Mapping[str, InputFile], network_end: int) -> Due | None:
        """For these files of one receiver, or of all. None once the day is over."""
        first = first_minute_of(date)
        midnight = first + MINUTES_A_DAY
        end = self.end_of(files.values())
        is_late = network_end - end > self.max_age
        is_behind = network_end < midnight or (end < midnight - _LAST_GAP and not is_late)
        is_awaited = self.minute < midnight + min(self.max_age, _LONGEST_WAIT)
        if not (self.minute < midnight or (is_awaited and is_behind)):
            return None
        return Due(max((network_end if is_late else end) - first, 1), is_late)
