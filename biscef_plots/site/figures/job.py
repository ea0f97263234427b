"""What a worker is given to draw a quick-look site's figures of one day.

The figures are drawn from the "kept records", the site's own copy of the day's records. On a day in
progress, only the minutes that are "due", which should have records already, are drawn.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.base.safe_writing import write_bytes
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import needs_of
from biscef_plots.physics.times import DAY, MINUTE, Span
from biscef_plots.site.due import first_minute_of
from biscef_plots.site.kept_records import read_records
from biscef_plots.site.numbers import prepared
from biscef_plots.site.settings import Settings
from biscef_plots.site.stored import StoredReceiver

PAGE_PARTS = "page/"  # the subfolder of a day's folder for files that only the day's page uses
LATEST_FIGURES = {name: f"latest/{name}.png" for name in ("map", "keogram", "levels")}


@dataclass(frozen=True)
class DrawingJob:
    """A day, its folder, and the receivers to draw, all of which have kept records."""

    date: str
    folder: Path
    receivers: Mapping[str, StoredReceiver]
    records_folder: Path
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

    def each_receiver(self, variables: Sequence[str]) -> Iterator[Observations]:
        """Yield each receiver's records that are due, before any selection."""
        wanted = [*variables, *needs_of(self.settings.selection)]
        for receiver in self.receivers.values():
            path = self.records_folder / receiver.records
            table = read_records(path, self.date, ReadOptions(s4="corrected"), wanted)
            table = replace(table, sources=tuple(sorted({each.path for each in receiver.sources})))
            if self.until:
                table = table.take(table.time < self.due_span[1])
            yield prepared(table, self.date, variables, self.settings)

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
