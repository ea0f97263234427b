"""What every drawing task of a quick-look is given. It holds at most one day's data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biscef_plots.errors import quietly, warn
from biscef_plots.inputs.chains import Chain, chains_of
from biscef_plots.inputs.one_file import read_file
from biscef_plots.inputs.selecting import select, why_empty, with_series
from biscef_plots.observations import Observations
from biscef_plots.output.writing import write_bytes
from biscef_plots.physics.times import DAY, Span, days_of
from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.state import PAGE_PARTS, InputFile
from biscef_plots.selection import Selection, needs_of
from biscef_plots.statistics.spells import minute_of
from biscef_plots.statistics.tracking import is_equatorial
from biscef_plots.tables.columns import first_measured
from biscef_plots.tables.joining import join
from biscef_plots.tables.table import covering


@dataclass(frozen=True)
class DayJob:
    """A day, its folder, the receiver if the task is for one, and the files to draw from."""

    date: str
    folder: Path
    code: str
    inputs: Mapping[str, InputFile]
    settings: Settings
    earlier: Mapping[str, InputFile]  # of the day before, whose arcs the inputs continue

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
        return int(minute_of(np.array(self.span))[0])

    def each_receiver(self, variables: Sequence[str]) -> Iterator[Observations]:
        """All of each receiver's records of the day."""
        wanted = (*variables, *needs_of(self.settings.selection))
        for code in dict.fromkeys(entry.code for entry in self.inputs.values()):
            table = join([self._read(chain, wanted) for chain in self._chains_of(code)])
            yield with_series(covering(table, self.span), self.settings.series, wanted)

    def _chains_of(self, code: str) -> list[Chain]:
        entries = {**self.earlier, **self.inputs}
        chains = chains_of([Path(path) for path, entry in entries.items() if entry.code == code])
        return [each for each in chains if any(str(path) in self.inputs for path in each.files)]

    def _read(self, chain: Chain, variables: tuple[str, ...]) -> Observations:
        entry = next(self.inputs[str(path)] for path in chain.files if str(path) in self.inputs)
        if entry.monument:
            chain = replace(chain, monument=entry.code.removeprefix(entry.stored_code))
        with quietly():  # the scan has given this file's warnings
            table = read_file(chain, entry.options, variables)
        if not len(table):
            return table
        return table.take(days_of(table.time) == self.span[0])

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


def selected(whole: Observations, variables: Sequence[str], selection: Selection) -> Observations:
    """The selected records, with a warning if there are none."""
    table = select(whole, selection)
    if not len(table):
        warn(why_empty(whole, variables, selection))
    return table
