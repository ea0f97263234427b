"""What many statistics need: the rows with a value, the range of values, and a value for each
group.
"""

import math
from dataclasses import dataclass
from typing import Self, get_args

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Limits, median_by
from biscef_plots.base.choices import Aggregate
from biscef_plots.data.captions import Caption
from biscef_plots.data.observations import Observations
from biscef_plots.errors import (
    GIVE_A_POSITION,
    DataError,
    OptionError,
    UnplacedError,
    check_choice,
    warn,
)
from biscef_plots.physics.geometry import (
    middle_of_places,
    wrap_longitude,
)
from biscef_plots.physics.times import Span


def measured(obs: Observations, *names: str) -> Observations:
    """Return the rows in which all these variables have a value."""
    return obs.take(np.logical_and.reduce([np.isfinite(obs[name]) for name in names]))


def located(obs: Observations, variable: str) -> Observations:
    """Return the rows that have a value of the variable and a pierce point.

    Warn of values without one.

    Raises:
        UnplacedError: If no value has a pierce point because a receiver's position is unknown.
    """
    rows = measured(obs, variable)
    Unplaced.of(rows).tell()
    return measured(rows, "Latitude")


@dataclass(frozen=True)
class Unplaced:
    """The measurements that have no pierce point, in tables that may come one by one."""

    count: int
    codes: tuple[str, ...]  # of their receivers that have no position
    sources: tuple[str, ...]
    are_all: bool  # no measurement has a pierce point

    @classmethod
    def of(cls, rows: Observations) -> Self:
        """Look at a table of measurements."""
        lost = np.isnan(rows["Latitude"])
        receivers = (rows.receivers[index] for index in np.unique(rows.receiver_index[lost]))
        codes = tuple(each.code for each in receivers if each.position is None)
        return cls(int(np.count_nonzero(lost)), codes, rows.sources[:3], bool(lost.all()))

    def plus(self, other: Self) -> Self:
        """Return the facts of both tables together."""
        return type(self)(
            self.count + other.count,
            tuple(dict.fromkeys(self.codes + other.codes)),
            (self.sources + other.sources)[:3],
            self.are_all and other.are_all,
        )

    def tell(self) -> None:
        """Warn of these measurements, or raise an `UnplacedError` if no receiver has a position."""
        if self.codes:
            cause = (
                f"{', '.join(self.codes)} cannot be mapped: its position is unknown (absent, or "
                "the "
                f"placeholder 0 N 0 E); {GIVE_A_POSITION}"
            )
            if self.are_all:
                raise UnplacedError(f"{', '.join(self.sources)}: {cause}")
            warn("no_position", cause)
        elif self.count:
            words = "left out {count:,} measurements that have no pierce point"
            warn("no_pierce_point", words, count=self.count)


def central_longitude(obs: Observations | Caption) -> float:
    """Return the receivers' mean longitude, for local time. Warn if they are far apart."""
    longitudes = [each.position[1] for each in obs.receivers if each.position]
    if not longitudes:
        codes = ", ".join(each.code for each in obs.receivers)
        raise UnplacedError(
            f"{', '.join(obs.sources[:3])}: local time needs the position of {codes}; "
            f"{GIVE_A_POSITION}"
        )
    _, middle = middle_of_places(0, longitudes)
    hours = np.abs(wrap_longitude(np.subtract(longitudes, middle))).max() / 15
    if hours > 1:
        warn(
            "local_times_differ",
            "the receivers' own local times differ from the axis by up to {hours:.1f} h",
            hours=hours,
        )
    return middle


def span_of(obs: Observations) -> Span:
    """Return the period that the table's figures show. Raise a `DataError` for an empty table."""
    if (span := obs.span) is None:
        raise DataError(f"{', '.join(obs.sources[:3])}: there are no records to place in time")
    return span


def checked_limits(limits: Limits) -> Limits:
    """Return the user's limits, or raise an `OptionError` unless they are two ascending numbers."""
    low, high = map(float, limits)
    if not (low < high and math.isfinite(high - low)):
        raise OptionError(f"the limits must be two numbers, the lower first, not {low:g} {high:g}")
    return low, high


def robust_limits(values: Floats, *, log: bool = False, reach: float = 1.0) -> Limits:
    """Return the range of the values, without the few that lie far from the rest.

    The outer thousandth on each side (at least one value) may stretch the range of the rest
    by at most `reach` times its width.
    """
    if log:
        low, high = _range_without_wild(np.log10(values[values > 0].astype(float)), reach)
    else:
        low, high = _range_without_wild(values[np.isfinite(values)].astype(float), reach)
    if high - low <= 1e-6 * abs(high):
        margin = 0.5 if log or high == 0 else 0.1 * abs(high)
        low, high = low - margin, high + margin
    if log:
        # The slack keeps the extreme values inside after the round trip through logarithms.
        return 10 ** (low - 1e-6), 10 ** (high + 1e-6)
    return low, high


def _range_without_wild(values: Floats, reach: float) -> Limits:
    if not len(values):
        return 0.0, 1.0
    ordered = np.sort(values)
    if len(ordered) >= 10:
        outer = max(1, len(ordered) // 1000)
        low, high = ordered[outer], ordered[-1 - outer]
        slack = reach * (high - low)
        if slack > 0:
            ordered = ordered[(ordered >= low - slack) & (ordered <= high + slack)]
    return float(ordered[0]), float(ordered[-1])


def value_bins(values: Floats, edges: Floats) -> Ints:
    """Return each value's bin, or -1 outside the edges. The last bin includes its upper edge."""
    own_edges = edges.astype(values.dtype)  # so that a stored 0.3 is in the bin from 0.3
    bins = np.minimum(np.searchsorted(own_edges, values, side="right") - 1, len(edges) - 2)
    return np.where(values <= own_edges[-1], bins, -1)


def aggregate_by(groups: Ints, values: Floats, size: int, how: Aggregate) -> Floats:
    """Return the mean, median, maximum or count of each group from 0 to `size` - 1.

    An empty group gets NaN.
    """
    check_choice("aggregate", how, get_args(Aggregate))
    if how == "median":
        return median_by(groups, values, size)
    counts = np.bincount(groups, minlength=size)
    filled = np.flatnonzero(counts)
    result = np.full(size, np.nan)
    if how == "count":
        result[filled] = counts[filled]
    elif how == "mean":
        result[filled] = np.bincount(groups, values, size)[filled] / counts[filled]
    else:
        np.fmax.at(result, groups, values.astype(float))
    return result
