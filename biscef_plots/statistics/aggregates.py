"""The mean, median, maximum or count in each bin, from tallies that can be added up day by day.

Counts, sums and maxima add up exactly. For a median, the tally has a further, last axis of very
narrow bins of the values themselves. A value then counts as the mean of its narrow bin.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, starts_of_runs
from biscef_plots.base.choices import Aggregate
from biscef_plots.statistics.bin_counts import Steps, Tally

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
