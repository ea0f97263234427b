"""What a worker is given to bring one receiver's day up to date, and how it reads the files.

`remaking` makes the jobs, and `merging` carries them out. A "source" is one version of an input
file. "Kept records" are the site's own copy of a day's records. A day's "lead-in" is the records of
the minutes before it, which variables such as ROTI need for their first values. A day's "numbers"
are its stored summary: its counts, faults and levels of disturbance.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from biscef_plots.archive.day_reader import DayReader, rows_of_day
from biscef_plots.archive.navigation import Navigation
from biscef_plots.archive.outlines import Outline, outlines_in
from biscef_plots.archive.placement import Placement
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.receiver_days import LONGEST_LEAD_IN, ReceiverDay, receiver_days
from biscef_plots.archive.request import Request
from biscef_plots.data.across_epochs import ACROSS_EPOCHS, UNROUNDED_TEC
from biscef_plots.data.observations import Observations
from biscef_plots.data.repeats import without_repeats
from biscef_plots.data.variables import ARC_START
from biscef_plots.errors import DataError, collecting, go_on_after, quietly, tell
from biscef_plots.physics.times import MILLISECOND, ends_of
from biscef_plots.site.due import MILLISECONDS_A_MINUTE, days_after, first_minute_of
from biscef_plots.site.kept_records import read_records
from biscef_plots.site.memory import digest_of
from biscef_plots.site.settings import Settings
from biscef_plots.site.stored import ReadWith, SetAside, Source, StoredReceiver
from biscef_plots.site.wrong_times import is_set_aside
from biscef_plots.statistics.spells import MINUTES_A_DAY

LEAD_IN_MILLISECONDS = int(LONGEST_LEAD_IN / MILLISECOND)
# Increase this when the same records and options would give other numbers or figures.
_EDITION = 2
_LEAD_IN_COLUMNS = (*ACROSS_EPOCHS, ARC_START, UNROUNDED_TEC)  # the columns that a lead-in needs


@dataclass(frozen=True)
class ReceiverJob:
    """A receiver's day as the site remembers it, and all that has changed since."""

    date: str
    code: str
    known: StoredReceiver  # with each source's `is_gone` up to date
    arrivals: list[Source]  # the versions of files that are new to `known`
    read_with: ReadWith
    # The sources of the day before that have records in that day's last minutes.
    earlier: list[Source]
    earlier_records: str  # the file of kept records of the day before, or empty
    set_aside: list[SetAside]
    settings: Settings
    now: int  # the current minute, since 1970; records from then on wait for a later run
    folder: Path  # the folder of the kept records

    def signature_of(self, sources: Sequence[Source]) -> str:
        """Return a digest of all that the day's numbers depend on, if made from these sources.

        The numbers are out of date when this differs from the signature that is stored with them.
        """
        present = [each for each in sources if not each.is_gone]
        # A source that is gone loses to an overlapping file that is present.
        outranked = [each for each in sources if each.is_gone and any(map(each.overlaps, present))]
        # While some records have a time that is still in the future, the numbers change with every
        # minute.
        waits = any(each.last >= self.now * MILLISECONDS_A_MINUTE for each in sources)
        return digest_of(
            [
                _EDITION,
                sorted((each.path, each.stamp, each.first, each.last) for each in sources),
                sorted(each.path for each in outranked),
                sorted({(each.path, each.stamp) for each in self.earlier}),
                self.read_with,
                self.settings.digest,
                self.now if waits else None,
                self.is_past_rinex_day,
            ]
        )

    @property
    def is_past_rinex_day(self) -> bool:
        """Whether this is a day of RINEX that has ended.

        All its files are then read together, so that TEC is levelled over whole arcs.
        """
        is_past = self.now >= first_minute_of(self.date) + MINUTES_A_DAY
        return is_past and bool(self.read_with.navigation)

    @property
    def can_read_again(self) -> bool:
        """Whether the known files can be read as before. RINEX needs its files of orbits."""
        return all(map(os.path.exists, self.known.read_with.navigation))

    @property
    def options(self) -> ReadOptions:
        """The options for reading the receiver's files."""
        given = self.read_with
        positions = {self.code: given.position} if given.position else {}
        orbits = Navigation(tuple(filter(Path.exists, map(Path, given.navigation))))
        return ReadOptions(Placement(positions, None, given.shell_height), given.s4, orbits)


@dataclass
class SourceReader:
    """Reads a job's input files. A file that cannot be read is noted in `unreadable`."""

    job: ReceiverJob
    unreadable: dict[str, str] = field(default_factory=dict)  # by path, the error

    def tables_of(self, sources: Sequence[Source]) -> dict[str, list[Observations]]:
        """Return, by path, the day's records in each file that can be read."""
        found: dict[str, list[Observations]] = defaultdict(list)
        with collecting(errors=True) as notices:
            outlines = self._outlines_of(sources)
            for day in self._days_in(outlines, sources):
                for records in DayReader(Request(self.job.options)).days([day]):
                    for table in (each for file in records.files for each in file.tables):
                        found[table.sources[0]].append(rows_of_day(table, day))
        for notice in notices:
            if isinstance(notice.error, DataError):
                self._note_unreadable(notice.error, sources)
            else:
                tell(notice)
        return {
            source.path: [self._without_set_aside(table, source) for table in found[source.path]]
            for source in sources
            if source.path not in self.unreadable
        }

    def lead_in_of(self, tables: Sequence[Observations]) -> list[Observations]:
        """Return the records of the day before that these tables' first values depend on."""
        job = self.job
        first = min(ends_of(table.time)[0] for table in tables)
        since = first - LONGEST_LEAD_IN
        earlier = [each for each in job.earlier if each.last >= since.astype(np.int64)]
        present = [each for each in earlier if not each.is_gone]
        date = np.datetime64(job.date)
        # Warnings and errors about these records are given when their own day is read.
        with quietly(errors=True):
            files = tuple(self._outlines_of(present))
            day = ReceiverDay(tables[0].receivers[0], date, (date,), (first, first), (), files)
            lead_in = DayReader(Request(job.options)).lead_in(day, tables)
            if len(present) < len(earlier) and job.earlier_records:
                lead_in += self._kept_since(since)
            return without_repeats(lead_in, [None] * len(lead_in))

    def _without_set_aside(self, table: Observations, source: Source) -> Observations:
        """Return the table without the records that are set aside for a wrong time."""
        if not source.set_aside:
            return table
        return table.take(~is_set_aside(table, self.job.set_aside))

    def _kept_since(self, since: np.datetime64) -> list[Observations]:
        """Return the kept records of the day before from `since` on, or no table on failure."""
        path, date = self.job.folder / self.job.earlier_records, days_after(self.job.date, -1)
        try:
            table = read_records(path, date, self.job.options, _LEAD_IN_COLUMNS)
        except DataError:  # the day before may have been made again since the job was planned
            return []
        return [table.take(table.time >= since)]

    def _outlines_of(self, sources: Sequence[Source]) -> list[Outline]:
        outlines = []
        for source in sources:
            try:
                found = outlines_in(Path(source.path), member=self.job.code)
            except DataError as error:
                go_on_after(error)
                continue
            outlines += [replace(each, code_suffix=self.job.read_with.monument) for each in found]
        return outlines

    def _days_in(self, outlines: list[Outline], sources: Sequence[Source]) -> list[ReceiverDay]:
        """Return the job's day in these files, as receiver-days to read.

        Each file is grouped by itself, so that the day of a record does not depend on other files.
        The exception is RINEX, whose files must be read together, with the files that end just
        before them.
        """
        groups = [[each] for each in outlines if not each.format.read_days]
        if with_arcs := [each for each in outlines if each.format.read_days]:
            leading = self._outlines_of(self._leading_into(sources))
            groups.append([*with_arcs, *(each for each in leading if each.format.read_days)])
        with quietly():
            days = [day for group in groups for day in receiver_days(group, self.job.options)]
        return [day for day in days if str(day.date) == self.job.date]

    def _leading_into(self, sources: Sequence[Source]) -> list[Source]:
        """Return the other files that exist and end in the minutes before any of `sources`."""
        paths = {each.path for each in sources}
        return [
            other
            for other in [*self.job.earlier, *self.job.known.sources]
            if not other.is_gone and other.path not in paths
            if any(0 < each.first - other.last <= LEAD_IN_MILLISECONDS for each in sources)
        ]

    def _note_unreadable(self, error: DataError, sources: Sequence[Source]) -> None:
        """Note an error in `unreadable`, under the path of the source that it is about."""
        paths = [each.path for each in sources if str(error).startswith(each.path)]
        if paths:
            self.unreadable[max(paths, key=len)] = str(error)
        else:  # the error is about a file of orbits, or a file of the lead-in
            go_on_after(error)
