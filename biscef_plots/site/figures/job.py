"""What a worker is given to draw a quick-look site's figures of one day.

On a day in progress, only the minutes that are "due", which should have records already, are drawn.
"""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biscef_plots.archive.survey import select
from biscef_plots.base.safe_writing import write_bytes
from biscef_plots.data.observations import Observations
from biscef_plots.physics.times import DAY, MINUTE, Span
from biscef_plots.site.due import first_minute_of
from biscef_plots.site.numbers import without_minutes
from biscef_plots.site.records import StoredRecords
from biscef_plots.site.settings import Settings
from biscef_plots.site.stored import StoredReceiver
from biscef_plots.statistics.spells import MINUTES_A_DAY

PAGE_PARTS = "page/"  # the subfolder of a day's folder for files that only the day's page uses
LATEST_FIGURES = {name: f"latest/{name}.png" for name in ("map", "keogram", "levels")}


@dataclass(frozen=True)
class DrawingJob:
    """A day, its folder, and the receivers to draw, none of which is frozen."""

    date: str
    folder: Path
    receivers: Mapping[str, StoredReceiver]
    records: Mapping[str, StoredRecords]
    settings: Settings
    until: int | None  # on a day in progress: how many of its minutes are due
    # If set, the receiver's one-page overview or the day's map is not redrawn in this run. The
    # value is the number of minutes that the existing figure shows.
    overview_until: int | None = None

    @property
    def stamp(self) -> str:
        """The date as it is written in file names, such as "20230114"."""
        return self.date.replace("-", "")

    @property
    def span(self) -> Span:
        """The whole day, from 00:00 to 24:00 UTC."""
        start = np.datetime64(self.date, "ms")
        return start, start + DAY

    @property
    def first_minute(self) -> int:
        """The day's 00:00, in minutes since 1970."""
        return first_minute_of(self.date)

    @property
    def due_span(self) -> Span:
        """The part of the day that should have records."""
        start, end = self.span
        return start, start + self.until * MINUTE if self.until else end

    @property
    def activity_variables(self) -> list[str]:
        """The variables for which the receivers' values above a threshold were counted."""
        numbers = (each.numbers for each in self.receivers.values() if each.numbers)
        return list(dict.fromkeys(each.activity.variable for each in numbers if each.activity))

    def records_of(
        self, code: str, variables: Sequence[str], *, is_lean: bool = False
    ) -> Observations:
        """Return a receiver's records that are due, before any selection.

        With `is_lean`, the variables come without their azimuths, pierce points and lock times.
        """
        # A day may have a record just after midnight.
        end = self.first_minute + (self.until or MINUTES_A_DAY + 2)
        return self.records[code].table(variables, self.settings, end, is_lean=is_lean)

    def selected(self, code: str, whole: Observations) -> Observations:
        """Return those of a receiver's records that its events and levels are found in."""
        numbers = self.receivers[code].numbers
        stuck = numbers.stuck if numbers else []
        return without_minutes(select(whole, self.settings.selection), stuck, self.date)

    def write_part(self, name: str, data: bytes) -> str:
        """Write a file that the day's page uses, and return its path within the day's folder."""
        write_bytes(self.folder / PAGE_PARTS / name, data)
        return PAGE_PARTS + name

    def version_of(self, parts: Sequence[str]) -> str:
        """Return a checksum of these files, whose names are as `write_part` returns them."""
        checksum = 0
        for name in parts:
            checksum = zlib.crc32((self.folder / name).read_bytes(), checksum)
        return f"{checksum:08x}"
