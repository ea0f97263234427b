"""A table for each file in turn, with values from the file's whole day."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.day_reader import DayRecords
from biscef_plots.archive.receiver_days import (
    FileKey,
    Outline,
    ReceiverDay,
    batches_of,
    receiver_days_of_copies,
)
from biscef_plots.archive.request import Request
from biscef_plots.archive.survey import Seen, Survey, select
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.errors import DataError, go_on_after

_MOST_WAITING_ROWS = 1_000_000  # a day of 20 receivers

_Parts = dict[FileKey, list[Observations]]
TablesOfFiles = Callable[[DayRecords], list[Observations]]


class FileByFile:
    """Gives each file's table in turn, although the files are read a whole day at a time.

    The tables of a day's other files wait in memory until they are asked for. If too many rows are
    waiting, the oldest tables are dropped, and read again later.

    Args:
        archive: The files. They are read in this process.
        request: What is wanted of each file.
        days: The days in which the files are read.
        tables_of: Returns a table for each file of a day.
    """

    def __init__(
        self,
        archive: Archive,
        request: Request,
        days: Sequence[ReceiverDay],
        tables_of: TablesOfFiles,
    ) -> None:
        self._map = partial(archive.map_days, partial(_by_key, tables_of), request, is_here=True)
        self._batches = list(batches_of(days))
        self._batches_of_file: dict[FileKey, dict[int, None]] = defaultdict(dict)
        for number, batch in enumerate(self._batches):
            for day in batch:
                for outline in day.files:
                    self._batches_of_file[outline.key][number] = None
        self._waiting: dict[int, _Parts] = {}  # by the number of the batch
        self.offered: dict[str, None] = {}  # all variables of the files that have been read

    def parts_of(self, outline: Outline) -> list[Observations]:
        """Return a file's table of each of its days, or no table if the file could not be read.

        Call this only once for each outline, since the tables are then forgotten.
        """
        parts = []
        for number in self._batches_of_file.get(outline.key, ()):
            if number not in self._waiting:
                self._make_room()
                self._waiting[number] = self._read(number)
            parts += self._waiting[number].pop(outline.key, [])
            if not self._waiting[number]:
                del self._waiting[number]
        self._batches_of_file.pop(outline.key, None)
        return parts

    def _read(self, number: int) -> _Parts:
        parts: _Parts = defaultdict(list)
        for tables, offered in self._map(self._batches[number]):
            self.offered |= dict.fromkeys(offered)
            for key, table in tables:
                if key in self._batches_of_file:  # else the file's table has been given already
                    parts[key].append(table)
        return parts

    def _make_room(self) -> None:
        while sum(map(len, self._waiting_tables())) > _MOST_WAITING_ROWS:
            del self._waiting[next(iter(self._waiting))]

    def _waiting_tables(self) -> Iterator[Observations]:
        for parts in self._waiting.values():
            for tables in parts.values():
                yield from tables


def each_file_of(
    archive: Archive, variables: Sequence[str]
) -> Iterator[tuple[Observations, Observations]]:
    """Yield the records of each file of the chosen receivers, before and after the selection.

    A file is read even if it lies outside the selected period. `archive.survey` gets the facts.
    """
    request = replace(archive.request(variables), is_by_file=True)
    days = receiver_days_of_copies(archive.outlines, archive.options)
    archive.survey = survey = Survey(days, request)
    tables = FileByFile(archive, request, days, attrgetter("by_file"))
    for outline in archive.outlines:
        parts = tables.parts_of(outline)
        if not any(map(len, parts)):
            continue
        whole = parts[0] if len(parts) == 1 else concatenate(parts)
        try:
            selected = select(whole, request.selection)
        except DataError as error:
            go_on_after(error)
            continue
        survey.add(Seen.of(whole, selected, request, list(tables.offered)))
        yield whole, selected
    archive.check_has_records()
    survey.check_selection()


def _by_key(
    tables_of: TablesOfFiles, records: DayRecords
) -> tuple[list[tuple[FileKey, Observations]], list[str]]:
    keys = {str(each.path): each.key for each in records.day.files}
    return [(keys[table.sources[0]], table) for table in tables_of(records)], records.offered
