"""The probability that a variable exceeds each of a range of values, called levels."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Columns, Floats, Ints, Limits, Mask
from biscef_plots.base.choices import ExceedanceBy
from biscef_plots.base.display import Result
from biscef_plots.data.captions import Caption, caption_of
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import signal_name
from biscef_plots.data.table import only
from biscef_plots.data.variables import Variable, lookup, on_all_signals
from biscef_plots.errors import OptionError, check_choice, warn
from biscef_plots.physics.satellites import CONSTELLATIONS, constellations_among, usual_name_of
from biscef_plots.statistics.over_many_tables import Sum
from biscef_plots.statistics.rows_and_ranges import checked_limits, value_bins

_ELEVATION_EDGES = np.array([0.0, 15, 30, 45, 60, 90])
_MOST_LEVELS = 400
_POWERS = range(-10, 8)
_SMALLEST = 1e-8  # the smallest positive level

_Group = tuple[int, str]  # a rank that orders the curves, and a name


@dataclass(frozen=True, repr=False)
class Exceedance(Result):
    """How many measurements lie above each level, as `exceedance` returns it.

    Attributes:
        by: What the measurements are grouped by, or None for a single group.
        groups: The groups' names.
        levels: The levels, ascending.
        total: The number of measurements in each group.
        above: By group and level, the number of measurements that are strictly above the level.
        caption: What a figure says of the measurements.
        signals: With `by="signal"`, each group's signal, such as "L2C/E5a".
    """

    by: ExceedanceBy | None
    groups: tuple[str, ...]
    levels: Floats
    total: Ints
    above: Ints
    caption: Caption = field(repr=False)
    signals: tuple[str, ...] = ()

    def _about(self) -> str:
        return f" of {self.caption.variable.name}, for {', '.join(self.groups[:12]) or 'no group'}"

    @property
    def probability(self) -> Floats:
        """The share of each group's measurements that is above each level, from 0 to 1."""
        probability: Floats = self.above / self.total[:, None]
        return probability

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each group and level."""
        columns: Columns = {
            self.by or "group": np.repeat(np.array(self.groups, str), len(self.levels)),
            "level": np.tile(self.levels, len(self.groups)),
            "measurements": np.repeat(self.total, len(self.levels)),
            "above": self.above.ravel(),
            "probability": self.probability.ravel(),
        }
        if self.by == "signal" and len(self.signals) == len(self.groups):
            columns["signal_name"] = np.repeat(np.array(self.signals, str), len(self.levels))
        return columns


def exceedance(
    obs: Tables,
    variable: str | None = None,
    *,
    by: ExceedanceBy | None = "constellation",
    levels: ArrayLike | None = None,
    limits: Limits | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Exceedance:
    """Count the measurements strictly above each level, in groups.

    Args:
        obs: A table, or many, such as `read_each` yields; only one is held at a time.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        by: The groups: "signal", "constellation", "receiver" or "elevation".
        levels: The levels; by default round numbers that span `limits`.
        limits: The range of those levels; by default that of the measurements.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20. With
            bins of elevation it is 5.

    Returns:
        The counts and the probabilities, by group and level.

    Raises:
        DataError: If no table has the variable.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> result = bp.statistics.exceedance(bp.read("demo/data"), "S4s1", levels=[0.3, 0.5])
        >>> result.groups, result.probability.shape
        (('GPS', 'GLONASS', 'Galileo'), (3, 2))
    """
    obs, variable = with_variable_for(obs, variable)
    count = ExceedanceCount.of(variable, by, levels, limits)
    return count.over(count.viewed(obs, keep_noise, min_elevation))


@dataclass(frozen=True)
class _Histograms:
    counts: dict[_Group, Ints]  # how many measurements lie above exactly n levels
    caption: Caption
    signals: dict[_Group, set[str]]  # the names of each group's signals


@dataclass(frozen=True)
class ExceedanceCount(Sum[_Histograms, Exceedance]):
    """The statistic behind `exceedance`, which counts one table at a time.

    The range of the values is not known until the last table. So without given levels, the values
    are counted against the "ladder", which is a list of all numbers with three significant digits.
    The levels are chosen from the ladder at the end.
    """

    kind = "exceedance"
    variable: str
    by: ExceedanceBy | None
    levels: Floats | None  # ascending
    limits: Limits | None

    @classmethod
    def of(
        cls, variable: str, by: ExceedanceBy | None, levels: ArrayLike | None, limits: Limits | None
    ) -> "ExceedanceCount":
        """Make the statistic from the user's options, whose levels may be in any order."""
        given = None if levels is None else np.unique(np.asarray(levels, float))
        return cls(variable, by, given, limits)

    def __post_init__(self) -> None:
        check_choice("by", self.by, (*get_args(ExceedanceBy), None))
        if not (len(self._ladder) and np.isfinite(self._ladder).all()):
            raise OptionError("the levels must be numbers")

    @property
    def needed(self) -> list[str]:
        """The variable, on each signal that has a curve."""
        return on_all_signals(self.variable) if self.by == "signal" else [self.variable]

    @property
    def also(self) -> list[str]:
        """The elevation, if the curves are of its bands."""
        return ["Elevation"] if self.by == "elevation" else []

    @property
    def uses_places(self) -> bool:
        """False, since no grouping of the curves needs azimuths or pierce points."""
        return False

    @property
    def _ladder(self) -> Floats:
        return _every_round_level() if self.levels is None else self.levels

    def count(self, table: Observations) -> _Histograms:
        """Return each group's histogram for one table."""
        table = only(table, [*self.needed, "Elevation"])
        used = np.zeros(len(table), bool)
        counts: dict[_Group, Ints] = {}
        signals: dict[_Group, set[str]] = {}
        for group, name, rows in _groups(table, self.needed, self.by):
            rows = rows & np.isfinite(table[name])
            used |= rows
            if self.by == "signal":
                signals[group] = _names_of_signal(table, name, rows)
            passed = np.searchsorted(self._ladder.astype(table[name].dtype), table[name][rows])
            counts[group] = counts.get(group, 0) + np.bincount(
                passed, minlength=len(self._ladder) + 1
            )
        if left := np.count_nonzero(has_any(table, self.needed) & ~used):
            warn(
                "ungrouped",
                "left out {left:,} measurements that have no {by}",
                path=table.sources[0],
                left=left,
                by=self.by,
            )
        return _Histograms(counts, caption_of(table, self.variable, used), signals)

    def plus(self, one: _Histograms, other: _Histograms) -> _Histograms:
        """Return the sum of two tables' histograms."""
        counts, signals = dict(one.counts), dict(one.signals)
        for group, own in other.counts.items():
            counts[group] = counts.get(group, 0) + own
        for group, names in other.signals.items():
            signals[group] = signals.get(group, set()) | names
        return _Histograms(counts, one.caption.including(other.caption), signals)

    def finish(self, whole: _Histograms) -> Exceedance:
        """Choose the levels, and turn the histograms into counts above each level."""
        ladder, row = self._ladder, lookup(self.variable)
        groups = sorted(group for group, counts in whole.counts.items() if counts.any())
        stacked = np.array([whole.counts[each] for each in groups], int).reshape(
            -1, len(ladder) + 1
        )
        total = stacked.sum(axis=1)
        above = total[:, None] - np.cumsum(stacked, axis=1)[:, :-1]
        if self.levels is None:
            span = self.limits or _range_of(ladder, above.sum(axis=0), int(total.sum()), row)
            shown = _tidy_levels(ladder, *checked_limits(span), log=row.log)
            ladder, above = ladder[shown], above[:, shown]
        titles = tuple(name for _, name in groups)
        signals = (
            "/".join(sorted(whole.signals[each], reverse=True)) for each in groups if whole.signals
        )
        return Exceedance(self.by, titles, ladder, total, above, whole.caption, tuple(signals))


def _names_of_signal(table: Observations, variable: str, rows: Mask) -> set[str]:
    """Return the names of a variable's signal, as the receivers state them or else as BiScEF
    recommends.
    """
    signal = lookup(variable).signal
    if signal is None:
        return set()
    names = {
        signal_name(receiver, signal, letter) or usual_name_of(letter, signal)
        for letter in constellations_among(table.svid[rows])
        for receiver in table.receivers
    }
    return names - {""}


def _groups(
    table: Observations, names: list[str], by: ExceedanceBy | None
) -> Iterator[tuple[_Group, str, Mask]]:
    """Yield each group, the variable that the group counts, and the group's rows."""
    everything = np.ones(len(table), bool)
    if by == "constellation":
        for letter in constellations_among(table.svid):
            group = list(CONSTELLATIONS).index(letter), CONSTELLATIONS[letter]
            yield group, names[0], table.constellation == letter
    elif by == "receiver":
        for index, receiver in enumerate(table.receivers):
            yield (0, receiver.code), names[0], table.receiver_index == index
    elif by == "elevation":
        band = value_bins(table["Elevation"], _ELEVATION_EDGES)
        for n, (low, high) in enumerate(itertools.pairwise(_ELEVATION_EDGES)):
            lowest = max(low, table.selection.min_elevation or 0)
            yield (n, f"{lowest:g}–{high:g}°"), names[0], band == n
    else:
        for name in names:
            signal = lookup(name).signal if by else None
            yield (0, f"signal {signal}" if signal else "all"), name, everything


@functools.cache
def _every_round_level() -> Floats:
    """Return zero and all numbers of three significant digits, positive and negative, in ascending
    order.
    """
    positive = np.concatenate([_decimals(np.arange(100, 1000), power) for power in _POWERS])
    return np.concatenate([-positive[::-1], [0], positive])


def _decimals(digits: Ints, power: int) -> Floats:
    scaled: Floats = digits * 10.0**power if power >= 0 else digits / 10.0**-power
    return scaled


def _range_of(ladder: Floats, above: Ints, total: int, variable: Variable) -> Limits:
    """Return the range from the lowest measurement to the highest, without far outliers."""

    def bracket(spare: int) -> Limits:
        """Return the two levels that enclose all measurements but `spare` on each side."""
        first = max(int(np.count_nonzero(above >= total - spare)) - 1, 0)
        last = min(int(np.count_nonzero(above > spare)), len(ladder) - 1)
        ends = ladder[[first, last]]
        return tuple(np.where(np.abs(ends) <= _SMALLEST, 0, ends).tolist())

    low, high = bracket(0)
    inner_low, inner_high = bracket(total // 1000 + 1 if total >= 10 else 0)
    # An index such as S4 is mostly near zero, and its rare high values matter.
    if variable.axis_range:
        _, usual_top = variable.axis_range
        if high <= 0:
            return 0, usual_top
        return 0, min(high, 10 * usual_top)
    if variable.log:  # the curve is flat below the lowest thousandth, which may be decades away
        low = max(inner_low, _SMALLEST)
    elif reach := 10 * (inner_high - inner_low):
        low, high = max(low, inner_low - reach), min(high, inner_high + reach)
    return (low, high) if total and low < high else (0, 1)


def _tidy_levels(ladder: Floats, low: float, high: float, *, log: bool) -> Ints:
    """Return the indices in the ladder of evenly spaced levels from `low` to `high`."""
    if log and low > 0:  # those of two significant digits
        tidy = np.concatenate([_decimals(np.arange(100, 1000, 10), power) for power in _POWERS])
        first = max(int(np.searchsorted(tidy, low, side="right")) - 1, 0)
        return np.flatnonzero(np.isin(ladder, tidy[first : np.searchsorted(tidy, high) + 1]))
    # No finer than three significant digits, so that each level is on the ladder.
    finest = max((high - low) / _MOST_LEVELS, max(abs(low), abs(high)) / 999)
    power = int(np.ceil(np.log10(finest)))
    start, stop = (round(end / 10.0**power, 6) for end in (low, high))
    digits = np.arange(np.floor(start), np.ceil(stop) + 1).astype(int)
    return np.flatnonzero(np.isin(ladder, _decimals(digits, power)))
