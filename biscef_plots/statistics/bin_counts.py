"""Counting records in bins of any variables, one file at a time, and their aggregate in each.

The range of a variable is not known until the last file. So a variable without bins of its own is
first counted in very fine bins, which are joined at the end.

Counts, sums and maxima add up exactly. For a median, the tally has a further, last axis of very
narrow bins of the values themselves. A value then counts as the mean of its narrow bin.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Array, Floats, Ints, Limits, round_step, starts_of_runs
from biscef_plots.base.choices import Aggregate
from biscef_plots.base.remembering import remembered
from biscef_plots.data.series import is_kp
from biscef_plots.data.variables import lookup
from biscef_plots.statistics.rows_and_ranges import robust_limits

_LEAST_TO_ADD, _MOST_WAITING = 100_000, 50  # cells, and tallies
_WILD = 1e-3  # at each end of a range, this share of the values may be dropped as outliers


@dataclass(frozen=True)
class Steps:
    """Numbered bins of equal width. Bin number 0 starts at the value 0, or is centred on it."""

    size: float
    is_centred: bool = False
    top: float = math.inf  # a value that belongs to the bin below it, such as 90° of elevation
    is_log: bool = False  # the size is in decades
    is_fixed: bool = True  # false for fine bins that will be joined at the end

    def number_of(self, values: Floats) -> Ints:
        """Return the number of the bin that holds each value. The values must be finite."""
        numbers = values.astype(float)
        if self.is_log:
            numbers = np.log10(np.maximum(numbers, 1e-30))
        numbers = np.clip(numbers / self.size, -1e15, 1e15) + self.is_centred / 2
        if values.dtype == np.float32:  # so that a stored 0.3 is in the bin from 0.3
            numbers += 1e-7 * np.abs(numbers)
        bins: Ints = (np.floor(numbers + 1e-9) - (values == self.top)).astype(np.int64)
        return bins

    def edge(self, numbers: ArrayLike) -> Floats:
        """Return the value at which each of these bins starts."""
        edges: Floats = (np.asarray(numbers) - self.is_centred / 2) * self.size
        if self.is_log:
            return 10.0**edges
        return np.round(edges, 9 - math.floor(math.log10(self.size)))

    def widened(self, span: Limits, most: int) -> Steps:
        """Return bins of a round width, of which about `most` or fewer cover the span.

        Fixed bins stay as they are.
        """
        if not self.is_fixed:
            low, high = np.log10(span) if self.is_log else span
            return replace(
                self, size=round_step(max((high - low) / most, self.size)), is_fixed=True
            )
        return self


_OWN_STEPS = {
    "Elevation": Steps(5, top=90),
    "Azimuth": Steps(15, top=360),
    "Latitude": Steps(2, top=90),
    "MLAT": Steps(2, top=90),
    "DipLatitude": Steps(2, top=90),
    "Longitude": Steps(5, top=180),
    "LocalTime": Steps(0.5, top=24),
    "MLT": Steps(0.5, top=24),
    "SolarZenith": Steps(5, top=180),
    "LockLoss#": Steps(1, is_centred=True),
    "EpochHours": Steps(1),
    "SVID": Steps(1, is_centred=True),
}


def steps_for(name: str, values: Floats, fineness: int) -> Steps:
    """Return the bins in which a variable is counted.

    Angles, local times and Kp have fixed bins. Any other variable gets fine bins whose width is a
    power of ten, and of which at least `fineness` cover its usual range.
    """
    row = lookup(name)
    if is_kp(name):
        return Steps(1 / 3, is_centred=True)
    if own := _OWN_STEPS.get(row.family or row.name):
        return own
    if row.log:
        return Steps(10 / fineness, is_log=True, is_fixed=False)
    if not len(values):
        return Steps(1e-12, is_fixed=False)
    low, high = row.axis_range or robust_limits(values, reach=0.1)
    power = math.floor(math.log10((high - low) / fineness) + 1e-9)
    return Steps(10.0 ** max(power, -12), is_fixed=False)


@dataclass(frozen=True)
class Tally:
    """Counts in the cells of a grid with any number of axes.

    Only filled cells are kept, in ascending order.
    """

    steps: tuple[Steps, ...]
    cells: Ints  # by axis and cell: the number of the cell's bin on that axis
    # A column for each cell. Row 0 counts all records, and each further row sums one of their
    # values. The sum of a mask is a count too.
    counts: Array
    peaks: Floats | None = None  # each cell's largest value, if that is wanted

    @classmethod
    def of(
        cls,
        steps: Sequence[Steps],
        places: Sequence[Floats],
        *summed: Array,
        peaks: Floats | None = None,
    ) -> Tally:
        """Count the records in each cell, and add up each array of `summed`.

        `places` has a finite array for each axis.
        """
        cells = np.array([each.number_of(own) for each, own in zip(steps, places, strict=True)])
        counts = np.array([np.ones(cells.shape[1], int), *summed])
        return _summed(
            cls(tuple(steps), cells, counts, None if peaks is None else peaks.astype(float))
        )

    def moved(self, cells: Ints) -> Tally:
        """Return the tally with each cell added to the given cell of another grid."""
        return _summed(replace(self, steps=(Steps(1),) * len(cells), cells=cells))

    def on(self, steps: Sequence[Steps]) -> Tally:
        """Return the counts in wider bins.

        Each new width must be a whole multiple of the old width.
        """
        if tuple(steps) == self.steps:
            return self
        factors = [
            min(round(new.size / old.size), 2**62)
            for new, old in zip(steps, self.steps, strict=True)
        ]
        cells = self.cells // np.array(factors)[:, None]
        return _summed(replace(self, steps=tuple(steps), cells=cells))

    def plus(self, *others: Tally) -> Tally:
        """Return the sum of the tallies. Each axis gets the widest of their bins."""
        by_axis = zip(self.steps, *(other.steps for other in others), strict=True)
        steps = tuple(max(own, key=lambda each: each.size) for own in by_axis)
        parts = [each.on(steps) for each in (self, *others)]
        cells, counts = np.hstack([p.cells for p in parts]), np.hstack([p.counts for p in parts])
        peaks = [each.peaks for each in parts if each.peaks is not None]
        return _summed(Tally(steps, cells, counts, np.hstack(peaks) if peaks else None))

    def span(self, axis: int) -> Limits:
        """Return the range of the filled bins on one axis, without a few outliers' bins."""
        steps, order = self.steps[axis], np.argsort(self.cells[axis])
        numbers, below = self.cells[axis][order], np.cumsum(self.counts[0][order])
        if not len(numbers):
            return (1, 10) if steps.is_log else (0, 1)
        if not steps.is_fixed and below[-1] >= 10:
            spare = max(int(_WILD * below[-1]), 1)
            low, high = numbers[np.searchsorted(below, [spare + 1, below[-1] - spare])]
            slack = (high - low) // 2 + 1
            if high > low:
                numbers = numbers[(numbers >= low - slack) & (numbers <= high + slack)]
        return float(steps.edge(numbers[0])), float(steps.edge(numbers[-1] + 1))


@dataclass(frozen=True)
class Tallies:
    """A running sum of tallies.

    Adding takes time for every cell, so new tallies wait until they have as many as the sum has.
    """

    parts: Sequence[Tally]

    def plus(self, other: Tallies) -> Tallies:
        """Return the running sum of both."""
        both = Tallies([*self.parts, *other.parts])
        first, *waiting = (each.cells.shape[1] for each in both.parts)
        is_due = sum(waiting) >= max(first, _LEAST_TO_ADD) or len(waiting) >= _MOST_WAITING
        return Tallies([both.total]) if is_due else both

    @remembered
    def total(self) -> Tally:
        """The sum."""
        first, *others = self.parts
        return first.plus(*others) if others else first


def _summed(tally: Tally) -> Tally:
    """Return a tally in which equal cells are added up."""
    if not tally.cells.size:
        return tally
    offsets = tally.cells - tally.cells.min(axis=1, keepdims=True)
    sizes = (offsets.max(axis=1) + 1).tolist()
    if math.prod(sizes) <= offsets.shape[1]:  # with so few cells, counting needs no sorting
        keys = np.ravel_multi_index(tuple(offsets), sizes)
        is_filled = np.bincount(keys) > 0
        cell_of_row = (np.cumsum(is_filled) - 1)[keys]
        some_row = np.empty(np.count_nonzero(is_filled), int)
        some_row[cell_of_row] = np.arange(len(keys))
    elif math.prod(sizes) < 2**62:  # one key sorts several times as fast as many
        keys = np.ravel_multi_index(tuple(offsets), sizes)
        cell_of_row, some_row = _runs_in(np.argsort(keys), keys)
    else:
        cell_of_row, some_row = _runs_in(np.lexsort(offsets[::-1]), *offsets)
    counts = np.array([np.bincount(cell_of_row, each) for each in tally.counts], tally.counts.dtype)
    peaks = None
    if tally.peaks is not None:
        peaks = np.full(len(some_row), -np.inf)
        np.maximum.at(peaks, cell_of_row, tally.peaks)
    return Tally(tally.steps, tally.cells[:, some_row], counts, peaks)


def _runs_in(order: Ints, *keys: Ints) -> tuple[Ints, Ints]:
    """Number the distinct keys, which `order` sorts.

    Return each row's number, and for each number one of its rows.
    """
    is_first = starts_of_runs(*(each[order] for each in keys))
    numbers = np.empty(len(order), int)
    numbers[order] = np.cumsum(is_first) - 1
    return numbers, order[is_first]


_RATIO = 1.015  # of a narrow bin's two edges, so a median is off by under 1.5 %
_LEAST = 1e-12  # smaller values count as 0


@dataclass(frozen=True)
class Summary:
    """The aggregate of each bin that has values."""

    cells: Ints  # by axis and bin, as in `Tally`
    count: Ints
    values: Floats
    quartiles: Floats | None = None  # with medians: the lower ones, and the upper ones


def tally_for(
    how: Aggregate, steps: Sequence[Steps], places: Sequence[Floats], values: Floats
) -> Tally:
    """Tally the values at their places, which are a finite array for each axis."""
    if how == "median":
        sizes = np.log(np.maximum(np.abs(values), _LEAST) / _LEAST) / np.log(_RATIO)
        steps, places = [*steps, Steps(1)], [*places, np.sign(values) * np.ceil(sizes)]
    return Tally.of(steps, places, values, peaks=values if how == "max" else None)


def summary_of(tally: Tally, how: Aggregate) -> Summary:
    """Return each bin's aggregate, from a sum of the results of `tally_for`."""
    count, sums = tally.counts
    if how != "median":
        values = {"mean": sums / count, "max": tally.peaks, "count": count.astype(float)}[how]
        assert values is not None
        return Summary(tally.cells, count.astype(int), values)
    firsts = np.flatnonzero(starts_of_runs(*tally.cells[:-1]))
    passed = np.append(0, np.cumsum(count))  # the number of values before each narrow bin
    total = np.diff(passed[firsts], append=passed[-1])

    def value_of(rank: Floats) -> Floats:
        """Return each bin's value of this rank, where its lowest value has the rank 0."""
        narrow = np.searchsorted(passed, passed[firsts] + rank, side="right") - 1
        means: Floats = sums[narrow] / count[narrow]
        return means

    def quantile(share: float) -> Floats:
        rank = share * (total - 1)
        low, high = value_of(np.floor(rank)), value_of(np.ceil(rank))
        between: Floats = low + rank % 1 * (high - low)
        return between

    quartiles = np.array([quantile(0.25), quantile(0.75)])
    return Summary(tally.cells[:-1, firsts], total.astype(int), quantile(0.5), quartiles)
