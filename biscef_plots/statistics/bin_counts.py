"""Counting records in bins of any variables, one file at a time.

The range of a variable is not known until the last file. So a variable without bins of its own is
first counted in very fine bins, which are joined at the end.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Ints, Limits, round_step, starts_of_runs
from biscef_plots.data.series import is_kp
from biscef_plots.data.variables import lookup
from biscef_plots.statistics.rows_and_ranges import robust_limits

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
    # A column for each cell. Row 0 counts all records, and each further row those in one mask.
    counts: Ints

    @classmethod
    def of(cls, steps: Sequence[Steps], values: Sequence[Floats], *marks: ArrayLike) -> Tally:
        """Count all records, and the records in each mask of `marks`.

        `values` has a finite array for each axis.
        """
        cells = np.array([each.number_of(own) for each, own in zip(steps, values, strict=True)])
        return _summed(tuple(steps), cells, np.array([np.ones(cells.shape[1], int), *marks], int))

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
        return _summed(tuple(steps), self.cells // np.array(factors)[:, None], self.counts)

    def plus(self, other: Tally) -> Tally:
        """Return the sum of both tallies. Each axis gets the wider of their two bins."""
        steps = tuple(
            max(pair, key=lambda each: each.size)
            for pair in zip(self.steps, other.steps, strict=True)
        )
        one, two = self.on(steps), other.on(steps)
        return _summed(
            steps, np.hstack([one.cells, two.cells]), np.hstack([one.counts, two.counts])
        )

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


def _summed(steps: tuple[Steps, ...], cells: Ints, counts: Ints) -> Tally:
    """Return a tally in which the counts of equal cells are added up."""
    if not cells.size:
        return Tally(steps, cells, counts)
    offsets = cells - cells.min(axis=1, keepdims=True)
    sizes = (offsets.max(axis=1) + 1).tolist()
    if math.prod(sizes) <= cells.shape[1]:  # with so few cells, counting needs no sorting
        return _counted_by_cell(steps, cells.min(axis=1), offsets, counts)
    if math.prod(sizes) < 2**62:  # one key sorts several times as fast
        order = np.argsort(np.ravel_multi_index(tuple(offsets), sizes))
    else:
        order = np.lexsort(cells[::-1])
    cells = cells[:, order]
    firsts = np.flatnonzero(starts_of_runs(*cells))
    return Tally(steps, cells[:, firsts], np.add.reduceat(counts[:, order], firsts, axis=1))


def _counted_by_cell(steps: tuple[Steps, ...], corner: Ints, offsets: Ints, counts: Ints) -> Tally:
    """Add up the counts of cells that are given as offsets from the lowest bin on each axis."""
    sizes = offsets.max(axis=1) + 1
    keys = np.ravel_multi_index(tuple(offsets), sizes)
    filled = np.flatnonzero(np.bincount(keys))
    sums = np.array([np.bincount(keys, each)[filled] for each in counts], int)
    return Tally(steps, corner[:, None] + np.unravel_index(filled, sizes), sums)
