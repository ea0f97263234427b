"""What every drawing task of a quick-look is given. It holds at most one day's data."""

import contextlib
import pickle
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from biscef_plots.errors import DataError, quietly, warn
from biscef_plots.inputs.day_reader import DayReader, Reading
from biscef_plots.inputs.outlines import outline_of
from biscef_plots.inputs.receiver_days import receiver_days
from biscef_plots.inputs.selecting import select, why_empty, with_series
from biscef_plots.observations import Observations
from biscef_plots.output.writing import write_bytes
from biscef_plots.physics.times import DAY, MINUTE, Span
from biscef_plots.products.quicklook.due import Due, first_minute_of
from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.state import PAGE_PARTS, InputFile
from biscef_plots.selection import Selection, needs_of
from biscef_plots.statistics.tracking import is_equatorial
from biscef_plots.tables.columns import first_measured
from biscef_plots.tables.filters.order import reserves_for
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.table import covering, only
from biscef_plots.tables.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.variables import LOCK_LOSSES, with_companions


@dataclass(frozen=True)
class DayJob:
    """A day, its folder, the receiver if the task is for one, and the files to draw from."""

    date: str
    folder: Path
    code: str
    inputs: Mapping[str, InputFile]
    settings: Settings
    earlier: Mapping[str, InputFile]  # of the day before, whose arcs the inputs continue
    due: Due | None = None  # if the day is in progress
    kept: Mapping[str, Path] = field(default_factory=dict)  # by receiver: its records, ready read
    overview_until: int | None = None  # of a sheet or a map of the day that is to stay as it is

    @property
    def stamp(self) -> str:
        """The date as file names have it."""
        return self.date.replace("-", "")

    @property
    def span(self) -> Span:
        """From 00:00 to 24:00."""
        start = np.datetime64(self.date, "ms")
        return start, start + DAY

    @property
    def first_minute(self) -> int:
        """Counted from 1970."""
        return first_minute_of(self.date)

    @property
    def due_span(self) -> Span:
        """The part of the day that should have records."""
        start, end = self.span
        return start, start + self.due.until * MINUTE if self.due else end

    @property
    def kept_variables(self) -> list[str]:
        """All that the sheet and the network read."""
        return [*self.settings.sheet_variables, *needs_of(self.settings.selection)]

    def each_receiver(self, variables: Sequence[str]) -> Iterator[Observations]:
        """All of each receiver's records of the day."""
        wanted = [*variables, *needs_of(self.settings.selection)]
        for code in dict.fromkeys(entry.code for entry in self.inputs.values()):
            table = self._as_kept(code, wanted)
            if table is None:
                table = self.read(code, wanted, list(self.inputs))
            if table is None:
                raise DataError(f"{self.date}: the files of {code} cannot be read")
            if self.due:
                table = table.take(table.time < self.due_span[1])
            yield with_series(covering(table, self.span), self.settings.series, wanted)

    def _as_kept(self, code: str, wanted: list[str]) -> Observations | None:
        if code not in self.kept or not set(wanted) <= set(self.kept_variables):
            return None
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            table: Observations = pickle.loads(self.kept[code].read_bytes())[1]
            names = with_companions(wanted)
            return only(
                table,
                [name for name in table.variables if name in names],
                [*reserves_for(names), RECEIVER_CLOCK, *LOCK_LOSSES],
            )
        return None

    def read(
        self, code: str, variables: Sequence[str], paths: Sequence[str]
    ) -> Observations | None:
        """Return a receiver's records of the day, as far as these files hold them."""
        entries = {**self.earlier, **{path: self.inputs[path] for path in paths}}
        entries = {path: entry for path, entry in entries.items() if entry.code == code}
        outlines = []
        for path, entry in entries.items():
            with contextlib.suppress(DataError):
                suffix = code.removeprefix(entry.stored_code) if entry.monument else ""
                outlines.append(replace(outline_of(Path(path)), code_suffix=suffix))
        options = next(reversed(entries.values())).options
        days = [day for day in receiver_days(outlines, options) if str(day.date) == self.date]
        reader = DayReader(Reading(options, variables, keeps_lock_losses=True))
        with quietly():  # the scan has given these files' warnings
            tables = [table for day in days for _, table in reader.joined([day])]
        return concatenate(tables) if tables else None

    def activity_variable(self, table: Observations) -> str | None:
        """The first candidate that has measurements. Near the equator, S4 leads."""
        names = self.settings.candidates
        if "S4s1" in names and is_equatorial(table):
            names = ["S4s1", *names]
        return first_measured(table, names)

    def write_part(self, name: str, data: bytes) -> str:
        """Write a part of the day's page, and return its name within the day's folder."""
        write_bytes(self.folder / PAGE_PARTS / name, data)
        return PAGE_PARTS + name

    def version_of(self, parts: Sequence[str]) -> str:
        """A digest of these parts of the page."""
        checksum = 0
        for name in parts:
            checksum = zlib.crc32((self.folder / name).read_bytes(), checksum)
        return f"{checksum:08x}"


def selected(whole: Observations, variables: Sequence[str], selection: Selection) -> Observations:
    """The selected records, with a warning if there are none."""
    table = select(whole, selection)
    if not len(table):
        warn(why_empty(whole, variables, selection))
    return table
