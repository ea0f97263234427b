"""Holding the records for a sequence of maps: in memory if they are few, and otherwise on disk."""

import contextlib
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

from biscef_plots.base.safe_writing import check_writable, write_bytes
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.physics.times import Span

MOST_ROWS_IN_MEMORY = 800_000  # three days of ten receivers, in about 30 MB


class RecordStore(contextlib.ExitStack):
    """Collects tables one by one. Use it in a `with` block.

    When there are too many records, the tables are moved to a hidden folder inside `folder`. The
    hidden folder is deleted when the block ends.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._parent = folder  # not the system's temporary folder, which is often in memory
        self._folder: Path | None = None
        self._held: list[Observations] = []
        self._stored: list[tuple[Span, Path]] = []
        self.rows = 0

    @property
    def is_on_disk(self) -> bool:
        """Whether the records are too many to hold at once."""
        return self.rows > MOST_ROWS_IN_MEMORY

    def add(self, table: Observations) -> None:
        """Add a table to the store."""
        self.rows += len(table)
        self._held.append(table)
        if self.is_on_disk:
            for each in filter(len, self._held):
                self._write_to_disk(each)
            self._held.clear()

    def _write_to_disk(self, table: Observations) -> None:
        if self._folder is None:
            check_writable(self._parent)
            hidden = tempfile.TemporaryDirectory(prefix=".records-", dir=self._parent)
            self._folder = Path(self.enter_context(hidden))
        path = self._folder / f"{len(self._stored)}.pickle"
        write_bytes(path, pickle.dumps(table))
        self._stored.append(((table.time.min(), table.time.max()), path))

    def whole(self) -> Observations:
        """Return all records in one table, sorted by time."""
        if self.is_on_disk:
            return concatenate(self.tables())
        self._held = [concatenate(self._held)]
        return self._held[0]

    def tables(self, span: Span | None = None) -> Iterator[Observations]:
        """Yield the tables that are on disk: all of them, or those that overlap `span`."""
        for (first, last), path in self._stored:
            if span is None or (first < span[1] and last >= span[0]):
                yield pickle.loads(path.read_bytes())
