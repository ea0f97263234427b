"""Planning a run of maps over more records than fit in memory.

A run is one variable's maps, with a frame for each window of time. The records are in a
`RecordStore` on disk. A first pass surveys them, and a second pass loads a sample of the windows.
The run's view and colour scale are chosen from that sample. The sample always includes the window
with the most records, the windows with the lowest and the highest value, and a window of each
receiver.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Ints, Times
from biscef_plots.data.captions import Caption, caption_of
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.errors import UnplacedError, quietly, warn
from biscef_plots.figures.frames import record_store as stores
from biscef_plots.figures.frames.frame_plans import MapPlots, MapRun, frame_path
from biscef_plots.figures.frames.frame_renderer import Frame
from biscef_plots.figures.frames.record_store import RecordStore
from biscef_plots.figures.frames.windows import Windows, windows_of
from biscef_plots.physics.times import DAY, TIME_TYPE, Span, floor_to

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
    share = stores.MOST_ROWS_IN_MEMORY / 3 / by_minute.sum()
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
