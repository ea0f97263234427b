"""The tables that `read_each` yields: one for each file, with values from the file's whole day."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from biscef_plots.inputs.day_reader import DayReader
from biscef_plots.inputs.outlines import FileKey, Outline
from biscef_plots.inputs.receiver_days import ReceiverDay, batches_of
from biscef_plots.observations import Observations, as_parts_of_one, with_lineage
from biscef_plots.tables.joining import concatenate

_MOST_WAITING_ROWS = 1_000_000  # a day of 20 receivers

_Parts = dict[FileKey, list[Observations]]


class FileByFile:
    """Gives each file's table in turn, although the files are read a whole day at a time.

    The tables of a day's other files wait in memory until they are asked for. If too many rows are
    waiting, the oldest tables are dropped, and read again later.
    """

    def __init__(
        self, days: Sequence[ReceiverDay], reader: DayReader, *, is_for_user: bool = False
    ) -> None:
        """With `is_for_user`, later treatments of a table see its whole day."""
        self._reader, self._is_for_user = reader, is_for_user
        self._batches = list(batches_of(days))
        self._batches_of_file: dict[FileKey, dict[int, None]] = defaultdict(dict)
        for number, batch in enumerate(self._batches):
            for day in batch:
                for outline in day.files:
                    self._batches_of_file[outline.key][number] = None
        self._waiting: dict[int, _Parts] = {}  # by the number of the batch

    def table_of(self, outline: Outline) -> Observations | None:
        """Return a file's table, or None if the file could not be read.

        Call this only once for each outline, since the table is then forgotten.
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
        if not parts:
            return None
        if len(parts) == 1:
            return parts[0]
        return with_lineage(concatenate(parts)) if self._is_for_user else concatenate(parts)

    def _read(self, number: int) -> _Parts:
        parts: _Parts = defaultdict(list)
        for day, tables in self._reader.by_file(self._batches[number]):
            for table in as_parts_of_one(tables) if self._is_for_user else tables:
                key = next(each.key for each in day.files if str(each.path) == table.sources[0])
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
