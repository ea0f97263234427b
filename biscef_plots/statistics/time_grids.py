"""Cells of time and of one more variable, for keograms and heat maps of any length.

The cells' length is not known until the last day has been read. So each day is tallied in short
steps of time, which are joined as the period grows.
"""

import math
from dataclasses import dataclass, replace
from typing import Self, get_args

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Limits, Times
from biscef_plots.base.choices import Aggregate
from biscef_plots.data.captions import Caption, caption_of
from biscef_plots.data.clocks import ClockCurve, clock_curves_of
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import within_period
from biscef_plots.data.variables import lookup
from biscef_plots.errors import check_choice, warn
from biscef_plots.physics.geometry import unit_vectors
from biscef_plots.physics.times import (
    DAY,
    MILLISECOND,
    ROUND_STEPS,
    TIME_TYPE,
    Duration,
    Span,
    bin_of,
    cadence_of,
    edges_for,
    from_seconds,
    natural_span,
    unix_seconds,
)
from biscef_plots.statistics.bin_counts import Steps, Tallies, Tally, summary_of, tally_for
from biscef_plots.statistics.over_many_tables import Sum
from biscef_plots.statistics.over_time import (
    MOST_COLUMNS,
    TimeHistogram,
    bands_of,
    cell_columns,
    latitude_edges,
    longitude_edges,
    step_of_cells,
    value_edges_for,
)
from biscef_plots.statistics.rows_and_ranges import Unplaced, measured, value_bins

_FINE_BAND = Steps(0.5)  # degrees; every band of a keogram is a whole number of these
_MOST_EPOCHS = 3000  # about two days of minutes; a line through more epochs is unreadable
_BAND_NAMES = {"MLAT": "magnetic_latitude", "DipLatitude": "dip_latitude"}


@dataclass(frozen=True)
class _InTime:
    """A tally whose first axis is time, and what it is of."""

    tallies: Tallies
    caption: Caption
    cadence: np.timedelta64
    step: Duration | None  # the user's own

    @classmethod
    def of(
        cls,
        rows: Observations,
        caption: Caption,
        step: Duration | None,
        second: tuple[Steps, Floats],
        how: Aggregate,
    ) -> Self:
        """Tally the caption's variable by time, and by the values of a second axis."""
        steps = _fine_steps(caption.span, step), second[0]
        places = unix_seconds(rows.time), second[1]
        tally = tally_for(how, steps, places, rows[caption.variable.name])
        return cls(Tallies([tally]), caption, cadence_of(rows.time), step)

    def plus(self, other: Self) -> Self:
        """Return the sum of both, in steps of time that suit their period together."""
        caption = self.caption.including(other.caption)
        if not (self.caption.count and other.caption.count):
            return replace(other if other.caption.count else self, caption=caption)
        if self.caption.span != other.caption.span:  # a long period is shown in whole days
            rounded = natural_span(*_span_of(caption))
            caption = replace(caption, span=within_period(rounded, caption.selection))
        last = other.tallies.total
        coarse = last.on([_fine_steps(caption.span, self.step), *last.steps[1:]])
        tallies = self.tallies.plus(Tallies([coarse]))
        return replace(
            self, tallies=tallies, caption=caption, cadence=min(self.cadence, other.cadence)
        )

    def in_columns(self, span: Span, rows: Ints) -> tuple[Times, Tally]:
        """Return the edges of the cells of time, and the tally by those cells and these rows."""
        edges = edges_for(span, step_of_cells(span, self.cadence, self.step, MOST_COLUMNS))
        tally = self.tallies.total
        starts = from_seconds(tally.cells[0] * tally.steps[0].size)
        return edges, tally.moved(np.array([bin_of(starts, edges), rows, *tally.cells[2:]]))


def _fine_steps(span: Span | None, given: Duration | None) -> Steps:
    """Return steps, in seconds, that divide the cells of this period and of any longer one."""
    if span is None:
        return Steps(1)
    step = step_of_cells(span, MILLISECOND, given, MOST_COLUMNS)
    edges_for(span, step)  # raises an error for too many cells
    possible = [step] if given else [each for each in ROUND_STEPS if each >= step]
    lengths = [int(each / MILLISECOND) for each in possible]
    if max(possible) > DAY:  # such cells start at a midnight
        lengths.append(int(DAY / MILLISECOND))
    return Steps(math.gcd(*lengths) / 1000)


@dataclass(frozen=True)
class Keogram:
    """A value for each band of latitude or longitude and each cell of time. NaN is no data."""

    band: str  # the variable that the bands are of
    aggregate: Aggregate
    caption: Caption
    time_edges: Times
    edges: Floats
    values: Floats
    counts: Ints
    middles: Floats  # by hemisphere, north first: the sum of the pierce points' unit vectors

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each cell that has data."""
        bands = bands_of(_BAND_NAMES.get(self.band, self.band.lower()), self.edges)
        columns = cell_columns(self.time_edges, bands, "value", self.values, self.counts > 0)
        return {**columns, "count": self.counts.T[self.counts.T > 0]}


@dataclass(frozen=True)
class _KeogramPart:
    in_time: _InTime
    unplaced: Unplaced
    unbanded: int  # the measurements that have a pierce point, but no magnetic latitude
    middles: Floats


@dataclass(frozen=True)
class KeogramCount(Sum[_KeogramPart, Keogram]):
    """The statistic behind a keogram."""

    kind = "keogram"
    variable: str
    band: str  # the variable that the bands are of
    aggregate: Aggregate
    step: Duration | None = None
    has_middles: bool = False  # the oval needs them
    shares_period: bool = False  # a panel shows the period of all panels, and not its own
    whole: _KeogramPart | None = None

    def __post_init__(self) -> None:
        check_choice("aggregate", self.aggregate, get_args(Aggregate))

    @property
    def also(self) -> list[str]:
        """The variable of the bands."""
        return [self.band]

    def suited_to(self, whole: _KeogramPart) -> Self:
        """Return the statistic with the bands of `whole`, so that panels can be compared."""
        return replace(self, whole=whole)

    def count(self, table: Observations) -> _KeogramPart:
        """Return one table's tally."""
        with_value = measured(table, self.variable)
        placed = measured(with_value, "Latitude")
        rows = measured(placed, self.band)
        caption = replace(caption_of(rows, self.variable), span=table.span)
        middles = np.zeros((2, 3))
        if self.has_middles:
            vectors = unit_vectors(rows["Latitude"], rows["Longitude"])
            middles = np.array([vectors[sign * rows["MLAT"] > 0].sum(axis=0) for sign in (1, -1)])
        bands = replace(_FINE_BAND, top=180 if self.band == "Longitude" else 90), rows[self.band]
        in_time = _InTime.of(rows, caption, self.step, bands, self.aggregate)
        return _KeogramPart(in_time, Unplaced.of(with_value), len(placed) - len(rows), middles)

    def plus(self, one: _KeogramPart, other: _KeogramPart) -> _KeogramPart:
        """Return the sum of two tables' tallies."""
        return _KeogramPart(
            one.in_time.plus(other.in_time),
            one.unplaced.plus(other.unplaced),
            one.unbanded + other.unbanded,
            one.middles + other.middles,
        )

    def finish(self, part: _KeogramPart) -> Keogram:
        """Choose the cells, and return their aggregates."""
        part.unplaced.tell()
        if part.unbanded:
            warn(
                "no_magnetic_coordinates",
                "left out {unplaced:,} measurements near the magnetic equator, where AACGM ends",
                unplaced=part.unbanded,
            )
        whole, caption = (self.whole or part).in_time, part.in_time.caption
        if self.shares_period:
            caption = replace(caption, span=whole.caption.span)
        filled = np.unique(_middles_of(whole))
        edges = longitude_edges(filled) if self.band == "Longitude" else latitude_edges(filled)
        places = (_middles_of(part.in_time) - edges[0]) % 360 + edges[0]
        time_edges, tally = part.in_time.in_columns(_span_of(caption), value_bins(places, edges))
        summary = summary_of(tally, self.aggregate)
        shape = len(edges) - 1, len(time_edges) - 1
        values, counts = np.full(shape, np.nan), np.zeros(shape, int)
        column, row = summary.cells
        values[row, column], counts[row, column] = summary.values, summary.count
        return Keogram(
            self.band, self.aggregate, caption, time_edges, edges, values, counts, part.middles
        )


def _middles_of(in_time: _InTime) -> Floats:
    """Return the middle of the fine band of each of the tally's cells."""
    middles: Floats = (in_time.tallies.total.cells[1] + 0.5) * _FINE_BAND.size
    return middles


def _span_of(caption: Caption) -> Span:
    """Return the caption's period. An empty table has none, and gets one that is never drawn."""
    return caption.span or (np.datetime64(0, "ms"), np.datetime64(1, "D"))


@dataclass(frozen=True)
class Heatmap:
    """The number of measurements by value and time, and the curves that are drawn over them."""

    caption: Caption
    cells: TimeHistogram
    beyond: Ints  # by cell of time: the measurements below the range, and those above it
    mean_times: Times
    means: Floats
    mean_step: np.timedelta64 | None  # None if there is a mean for each epoch
    clocks: list[ClockCurve]

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each cell that has data."""
        return self.cells.to_columns()


@dataclass(frozen=True)
class _HeatmapPart:
    in_time: _InTime
    epochs: Tally | None  # None once there are too many to draw
    clocks: list[ClockCurve]


@dataclass(frozen=True)
class HeatmapCount(Sum[_HeatmapPart, Heatmap]):
    """The statistic behind a heat map."""

    kind = "heatmap"
    variable: str
    limits: Limits
    step: Duration | None = None
    shares_period: bool = False  # a panel shows the period of all panels, and not its own
    period: Span | None = None

    def suited_to(self, whole: _HeatmapPart) -> Self:
        """Return the statistic with the period of `whole`, if the panels share that."""
        return replace(self, period=whole.in_time.caption.span if self.shares_period else None)

    @property
    def _edges(self) -> Floats:
        return value_edges_for(lookup(self.variable), self.limits, 50)

    def count(self, table: Observations) -> _HeatmapPart:
        """Return one table's tally. Bin -1 lies below the range, and the last bin above it."""
        rows, edges = measured(table, self.variable), self._edges
        values = rows[self.variable]
        bins = np.where(values > edges[-1], len(edges) - 1, value_bins(values, edges))
        caption = caption_of(table, self.variable)
        in_time = _InTime.of(rows, caption, self.step, (Steps(1), bins.astype(float)), "mean")
        epochs = Tally.of([Steps(1)], [rows.time.astype(TIME_TYPE).astype(float)], values)
        return _HeatmapPart(in_time, _if_few(epochs), clock_curves_of(table, self.variable))

    def plus(self, one: _HeatmapPart, other: _HeatmapPart) -> _HeatmapPart:
        """Return the sum of two tables' tallies."""
        epochs = _if_few(one.epochs.plus(other.epochs)) if one.epochs and other.epochs else None
        return _HeatmapPart(one.in_time.plus(other.in_time), epochs, one.clocks + other.clocks)

    def finish(self, part: _HeatmapPart) -> Heatmap:
        """Choose the cells of time, and return their counts and means."""
        caption = replace(part.in_time.caption, span=self.period or part.in_time.caption.span)
        rows = part.in_time.tallies.total.cells[1] + 1
        time_edges, tally = part.in_time.in_columns(_span_of(caption), rows)
        counts = np.zeros((len(self._edges) + 1, len(time_edges) - 1), int)
        counts[tally.cells[1], tally.cells[0]] = tally.counts[0]
        if part.epochs:
            step, means = None, summary_of(part.epochs, "mean")
            times = means.cells[0].astype(TIME_TYPE)
        else:
            step, means = (
                time_edges[1] - time_edges[0],
                summary_of(tally.moved(tally.cells[:1]), "mean"),
            )
            times = time_edges[means.cells[0]] + step // 2
        cells = TimeHistogram(time_edges, self._edges, counts[1:-1])
        return Heatmap(caption, cells, counts[[0, -1]], times, means.values, step, part.clocks)


def _if_few(epochs: Tally) -> Tally | None:
    return epochs if epochs.cells.shape[1] <= _MOST_EPOCHS else None
