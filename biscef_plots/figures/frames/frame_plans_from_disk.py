"""A run of maps over more records than fit in memory: holding them on disk, and planning it.

A run is one variable's maps, with a frame for each window of time. The records are in a
`RecordStore` on disk. A first pass surveys them, and a second pass loads a sample of the windows.
The run's view and colour scale are chosen from that sample. The sample always includes the window
with the most records, the windows with the lowest and the highest value, and a window of each
receiver.
"""

import contextlib
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Ints, Times
from biscef_plots.base.safe_writing import check_writable, write_bytes
from biscef_plots.data.captions import Caption, caption_of
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.errors import UnplacedError, quietly, warn
from biscef_plots.figures.frames.frame_plans import (
    MapPlots,
    MapRun,
    Windows,
    frame_path,
    windows_of,
)
from biscef_plots.figures.frames.frame_renderer import Frame
from biscef_plots.physics.times import DAY, TIME_TYPE, Span, floor_to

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


# The golden ratio minus 1. The fractional parts of its multiples spread evenly from 0 to 1. So
# windows that are chosen by them do not fall on the same hours of every day.
_GOLDEN = 0.6180339887


def long_run_of(plots: MapPlots, store: RecordStore, variable: str, part: str) -> MapRun | None:
    """Return the run for the records in `store`, or None if there is no measurement to map."""
    survey = _Survey(variable)
    for rows in _located_tables(plots, store, variable):
        survey.add(rows)
    if survey.caption is None or not survey.caption.count:
        return None
    minutes = np.array(sorted(survey.counts), "datetime64[m]").astype(TIME_TYPE)
    windows = windows_of(minutes, plots.minutes)
    # Plan the run from the sample, but give it the caption of all the records.
    sample = _sample(plots, store, variable, windows, survey)
    in_sample = [slice(*np.searchsorted(sample.time, span).tolist()) for span in windows.spans]
    run = plots.planned(sample, variable, part, replace(windows, rows=in_sample))
    scene = replace(run.scene, plan=replace(run.scene.plan, caption=survey.caption))
    no_rows = sample.take(slice(0))
    return _LongRun(
        no_rows, run.windows, run.names, run.skipped, scene, _WindowReader(plots, store, variable)
    )


def _sample(
    plots: MapPlots, store: RecordStore, variable: str, windows: Windows, survey: "_Survey"
) -> Observations:
    """Return the records of a sample of whole windows.

    The slices in `windows.rows` refer to the survey's sorted minutes, and not to records.
    """
    starts = np.array([start for start, _ in windows.spans])

    def window_of(times: Times) -> Ints:
        return np.searchsorted(starts, times, side="right") - 1

    by_minute = np.array([count for _, count in sorted(survey.counts.items())])
    by_window = [by_minute[minutes].sum() for minutes in windows.rows]
    # Aim for a sample with a third of the records that may be held in memory.
    share = MOST_ROWS_IN_MEMORY / 3 / by_minute.sum()
    is_sampled = np.arange(len(starts)) * _GOLDEN % 1 < share
    is_sampled[window_of(survey.notable_times())] = True
    is_sampled[np.argmax(by_window)] = True
    with quietly():  # the first pass has given the warnings
        tables = _located_tables(plots, store, variable)
        return concatenate(rows.take(is_sampled[window_of(rows.time)]) for rows in tables)


def _located_tables(
    plots: MapPlots, store: RecordStore, variable: str, span: Span | None = None
) -> Iterator[Observations]:
    """Yield the rows to map from each stored table, or from the tables that overlap `span`."""
    for table in store.tables(span):
        try:
            rows = plots.rows_of(table, variable)
        except UnplacedError as error:
            warn("no_position", str(error))
            continue
        if len(rows):
            yield rows


class _Survey:
    """What the first pass learns: the caption, the records in each minute, and the extremes."""

    def __init__(self, variable: str) -> None:
        self._variable = variable
        self.caption: Caption | None = None
        self.counts: Counter[int] = Counter()  # records in each minute, counted from 1970
        self._extremes: list[tuple[float, np.datetime64]] = []
        self._firsts: dict[str, np.datetime64] = {}

    def add(self, rows: Observations) -> None:
        caption = caption_of(rows, self._variable)
        self.caption = self.caption.including(caption) if self.caption else caption
        self.counts.update(rows.time.astype("datetime64[m]").astype(int).tolist())
        values = rows[self._variable]
        if caption.count:  # otherwise the rows hold only the TEC for the background
            extremes = np.nanargmin(values), np.nanargmax(values)
            self._extremes += [(values[n], rows.time[n]) for n in extremes]
        self._firsts.setdefault(rows.receivers[0].code, rows.time[0])

    def notable_times(self) -> Times:
        """Return the times of the lowest and the highest value, and each receiver's first time."""
        return np.array([min(self._extremes)[1], max(self._extremes)[1], *self._firsts.values()])


class _WindowReader:
    """Reads the records of any window from the store. It keeps about a day of them in memory."""

    def __init__(self, plots: MapPlots, store: RecordStore, variable: str) -> None:
        self._plots, self._store, self._variable = plots, store, variable
        self._span: Span | None = None
        self._table: Observations | None = None

    def rows(self, span: Span) -> Observations | None:
        start, end = span
        if self._span is None or start < self._span[0] or end > self._span[1]:
            self._table = None
            self._span = start, max(end, floor_to(start, DAY) + DAY)
            self._table = self._read(self._span)
        if self._table is None:
            return None
        return self._table.take(np.arange(*np.searchsorted(self._table.time, span)))

    def _read(self, span: Span) -> Observations | None:
        with quietly():  # the first pass has given the warnings
            tables = [
                each.take((each.time >= span[0]) & (each.time < span[1]))
                for each in _located_tables(self._plots, self._store, self._variable, span)
            ]
        return concatenate(tables) if tables else None


@dataclass(frozen=True)
class _LongRun(MapRun):
    """A run whose frames get their records from the store. Its own table `rows` is empty."""

    days: _WindowReader

    def frames(self, folder: Path, part: slice = slice(None)) -> list[Frame]:
        frames = []
        for (span, _), name in zip(self.windows[part], self.names[part], strict=True):
            assert span
            frames.append(Frame(self.days.rows(span) or self.rows, span, frame_path(folder, name)))
        return frames
