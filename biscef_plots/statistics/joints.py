"""One variable against another: their density, quartiles by bin, and correlation."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Limits, starts_of_runs
from biscef_plots.base.display import Result
from biscef_plots.data.captions import Caption, caption_of
from biscef_plots.data.columns import frequencies_in
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.table import column_or_blank, with_values
from biscef_plots.data.variables import lookup, standard_name
from biscef_plots.errors import OptionError
from biscef_plots.statistics.bin_axes import HOURS, check_day_start, unwrapped, wrapped
from biscef_plots.statistics.bin_counts import Steps, Tally, steps_for
from biscef_plots.statistics.over_many_tables import Sum

FEW = 2000  # up to this many pairs are kept one by one, and drawn as dots
_MOST_BINS, _MOST_CELLS = 25, 110
_QUARTILES = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True, repr=False)
class Joint(Result):
    """One variable in bins of another, as `joint` returns it. Only bins with records are listed.

    The quartiles are exact for up to 2,000 records. For more, they are accurate to a thousandth of
    the variable's usual range, and `bin_at` to a hundredth of the range of `against`.

    Attributes:
        variable: The variable whose quartiles are given.
        against: The variable that is binned.
        count: The number of records that have both variables.
        correlation: Pearson's correlation of those records. It is NaN if either variable is
            constant.
        bin_from: Where each bin starts.
        bin_to: Where each bin ends.
        bin_at: The median of `against` in each bin. It is the bin's middle instead if `against` is
            an angle or a local time, and there are over 2,000 records.
        total: The number of records in each bin.
        q1: The lower quartile in each bin.
        median: The median in each bin.
        q3: The upper quartile in each bin.
        caption: What a figure says of the measurements.
        day_start: If `against` is in hours, the hour at which the first bin starts.
    """

    variable: str
    against: str
    count: int
    correlation: float
    bin_from: Floats
    bin_to: Floats
    bin_at: Floats
    total: Ints
    q1: Floats
    median: Floats
    q3: Floats
    caption: Caption
    day_start: float = 0
    _pairs: "Pairs" = field(kw_only=True)

    def _about(self) -> str:
        pairs = f"{self.count:,} pairs, correlation {self.correlation:.3f}"
        return f" of {self.variable} against {self.against}; {pairs}"

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each bin."""
        return {
            f"{self.against}_from": self.bin_from,
            f"{self.against}_to": self.bin_to,
            f"{self.against}_at": self.bin_at,
            "measurements": self.total,
            "q1": self.q1,
            "median": self.median,
            "q3": self.q3,
        }


def joint(
    obs: Tables,
    variable: str | None = None,
    *,
    against: str,
    day_start: float = 0,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Joint:
    """Compute one variable's quartiles in bins of another variable, and their correlation.

    Args:
        obs: A table, or many, such as `read_each` yields; only one is held at a time.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        against: The name of the variable to bin. Add a series such as Kp with `with_variable`.
        day_start: For `LocalTime` or `MLT`: the hour of the first bin. With 12, midnight is in the
            middle.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20. With
            bins of elevation it is 5.

    Returns:
        The quartiles in each bin, and the correlation of all records.

    Raises:
        DataError: If no table has the variable.
        ValueError: If no table has `against`, or if both names are the same.
    """
    obs, variable = with_variable_for(obs, variable)
    count = JointCount(standard_name(variable), standard_name(against), day_start)
    return count.over(count.viewed(obs, keep_noise, min_elevation))


@dataclass(frozen=True)
class Pairs:
    """A summary of pairs of values, which can be added to another.

    In each pair, the binned variable comes first.
    """

    tally: Tally
    count: int
    means: Floats
    products: Floats  # the sums of the products of the deviations from the means
    points: Floats | None  # the pairs themselves, or None if they are many
    captions: tuple[Caption, Caption]
    log_ratios: Floats  # the sum and the number of the logarithms of the frequencies' ratios
    has_against: bool  # whether any table had the binned variable

    @property
    def frequency_ratio(self) -> float | None:
        """For one quantity on two signals, the usual ratio of the first signal's frequency to the
        second's.
        """
        total, number = self.log_ratios
        return float(np.exp(total / number)) if number else None

    def plus(self, other: "Pairs") -> "Pairs":
        """Return the summary of both sets of pairs together."""
        count = self.count + other.count
        shift, share = other.means - self.means, other.count / max(count, 1)
        points = None
        if self.points is not None and other.points is not None and count <= FEW:
            points = np.hstack([self.points, other.points])
        first, second = (a.including(b) for a, b in zip(self.captions, other.captions, strict=True))
        return Pairs(
            self.tally.plus(other.tally),
            count,
            self.means + shift * share,
            self.products + other.products + np.outer(shift, shift) * self.count * share,
            points,
            (first, second),
            self.log_ratios + other.log_ratios,
            self.has_against or other.has_against,
        )

    def density(self, spans: tuple[Limits, Limits]) -> tuple[Floats, Floats, Ints]:
        """Return a grid over these two ranges: its x edges, its y edges, and its counts by row and
        column.
        """
        steps = [
            own.widened(span, _MOST_CELLS)
            for own, span in zip(self.tally.steps, spans, strict=True)
        ]
        tally = self.tally.on(steps)
        numbers = [own.number_of(np.array(span)) for own, span in zip(steps, spans, strict=True)]
        bins = [np.arange(first, last + 2) - 0.5 for first, last in numbers]
        counts, *_ = np.histogram2d(tally.cells[0], tally.cells[1], bins, weights=tally.counts[0])
        return steps[0].edge(bins[0] + 0.5), steps[1].edge(bins[1] + 0.5), counts.T.astype(int)


def pairs_of(result: Joint) -> Pairs:
    """Return the summary of pairs from which a result's figure is drawn."""
    return result._pairs


@dataclass(frozen=True)
class JointCount(Sum[Pairs, Joint]):
    """The statistic behind `joint`, which counts one table at a time."""

    kind = "joint"
    variable: str
    against: str
    day_start: float = 0
    whole: Tally | None = None  # the counts of all of a figure's panels, whose bins are used

    def __post_init__(self) -> None:
        if self.variable.lower() == self.against.lower():
            raise OptionError(f"{self.variable} can only be set against another variable")
        check_day_start(self.day_start)
        if self.day_start and self.against not in HOURS:
            raise OptionError(f"the start of a day is for an axis of hours, not for {self.against}")

    @property
    def also(self) -> list[str]:
        """The variable that is binned."""
        return [self.against]

    def suited_to(self, whole: Pairs) -> Self:
        """Return the statistic with the bins of `whole`, so that panels can be compared."""
        return replace(self, whole=whole.tally)

    def count(self, table: Observations) -> Pairs:
        """Return the summary of one table's pairs."""
        has_against, names = self.against in table, (self.against, self.variable)
        if not has_against:
            table = with_values(table, {self.against: column_or_blank(table, self.against)})
        is_pair = np.isfinite(table[self.against]) & np.isfinite(table[self.variable])
        x, y = (table[name][is_pair] for name in names)
        if self.day_start:
            x = unwrapped(x, self.day_start)
        points = np.array([x, y], float)
        means = points.sum(axis=1) / max(len(x), 1)
        departures = points - means[:, None]
        return Pairs(
            Tally.of(self._steps_for(x, y), (x, y)),
            len(x),
            means,
            departures @ departures.T,
            np.array([x, y]) if len(x) <= FEW else None,
            (caption_of(table, self.against, is_pair), caption_of(table, self.variable, is_pair)),
            self._log_ratios(table.take(is_pair)) if self._is_one_quantity else np.zeros(2),
            has_against,
        )

    def _steps_for(self, x: Floats, y: Floats) -> tuple[Steps, ...]:
        if self.whole:
            return self.whole.steps
        # Under its own name, an angle or Kp would get bins too wide for quartiles.
        is_coarse = steps_for(self.variable, y[:0], 1).is_fixed
        name = "" if is_coarse else self.variable
        return steps_for(self.against, x, 100), steps_for(name, y, 1000)

    @property
    def _is_one_quantity(self) -> bool:
        family = lookup(self.variable).family
        return bool(family) and family == lookup(self.against).family

    def _log_ratios(self, rows: Observations) -> Floats:
        frequency = frequencies_in(rows)
        first, second = (
            frequency[(lookup(n).signal or 1) - 1] for n in (self.against, self.variable)
        )
        logarithms = np.log(first / second)
        return np.array([np.nansum(logarithms), np.isfinite(logarithms).sum()])

    def plus(self, one: Pairs, other: Pairs) -> Pairs:
        """Return the summary of two tables' pairs together."""
        return one.plus(other)

    def finish(self, pairs: Pairs) -> Joint:
        """Choose the bins, and compute their quartiles and the correlation."""
        if not pairs.has_against:
            raise OptionError(
                f"nothing can be set against {self.against}, which is no variable of the input "
                "or of any series that is given"
            )
        whole = self.whole or pairs.tally
        bins = whole.steps[0].widened(whole.span(0), _MOST_BINS)
        numbers, total, quartiles = _quartiles(pairs, bins, axis=1)
        _, _, quartiles_of_against = _quartiles(pairs, bins, axis=0)
        spread = np.sqrt(np.prod(np.diag(pairs.products)))
        is_varied = (np.diag(pairs.products) > 1e-20 * pairs.count * pairs.means**2).all()
        starts, ends, middles = bins.edge(numbers), bins.edge(numbers + 1), quartiles_of_against[1]
        if self.day_start:
            starts, ends, middles = wrapped(starts), wrapped(ends, is_end=True), wrapped(middles)
        return Joint(
            self.variable,
            self.against,
            pairs.count,
            float(pairs.products[0, 1] / spread) if is_varied else np.nan,
            starts,
            ends,
            middles,
            total,
            quartiles[0],
            quartiles[1],
            quartiles[2],
            pairs.captions[1],
            self.day_start,
            _pairs=pairs,
        )


def _quartiles(pairs: Pairs, bins: Steps, axis: int) -> tuple[Ints, Ints, Floats]:
    """Return the numbers of the filled bins, their counts, and the quartiles of variable `axis`,
    interpolated as numpy does.
    """
    if not pairs.count:
        return np.empty(0, int), np.empty(0, int), np.empty((3, 0))
    if pairs.points is None:
        tally = pairs.tally
        numbers = bins.number_of(tally.steps[0].edge(tally.cells[0] + 0.5))
        # A cell's lower edge keeps a median of 0 at 0. The wide cells of x count at their middle.
        within_cell = 0.5 if axis == 0 else 0
        values = tally.steps[axis].edge(tally.cells[axis] + within_cell)
        counts = tally.counts[0]
    else:
        numbers, values = bins.number_of(pairs.points[0]), pairs.points[axis]
        counts = np.ones(pairs.count, int)
    order = np.lexsort((values, numbers))
    numbers, values, counts = numbers[order], values[order], counts[order]
    firsts = np.flatnonzero(starts_of_runs(numbers))
    total, through = np.add.reduceat(counts, firsts), np.cumsum(counts)
    ranks = np.cumsum(total) - total + _QUARTILES[:, None] * (total - 1)
    lower, upper = (
        values[np.searchsorted(through, each, side="right")].astype(float)
        for each in (np.floor(ranks), np.ceil(ranks))
    )
    return numbers[firsts], total, lower + (upper - lower) * (ranks % 1)
