"""How often a variable is above a threshold, in bins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints
from biscef_plots.base.choices import OccurrenceBy
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.data.variables import lookup
from biscef_plots.errors import OptionError
from biscef_plots.statistics.bin_axes import (
    BinWidths,
    as_text,
)
from biscef_plots.statistics.bin_counts import Summary
from biscef_plots.statistics.binned import MAP_CELL_KM, Binned, BinnedCount, Binning


@dataclass(frozen=True, repr=False, kw_only=True)
class Occurrence(Binned):
    """How often a variable is above a threshold, as `occurrence` returns it.

    Only bins with measurements are listed.

    Attributes:
        by: What the measurements are binned by.
        threshold: The level that the counted values exceed.
        bins: Two arrays for each axis, such as `hour_from` and `hour_to`. There is also an array
            `receiver` or `constellation` if `by` names it.
        total: The number of measurements in each bin.
        above: The number of those that are strictly above the threshold.
        cell_size: The width of a map's cells in km, or None for other bins.
        caption: What a figure says of the measurements.
        local_time: Whether hours, days and months are in solar time at the pierce points.
        units: The unit of each axis.
        day_start: The hour at which a day, and an axis of hours, starts.
        days: With `error_band`, the number of days that have measurements in each bin.
        standard_error: With `error_band`, the standard error of each bin's `percent`. It is NaN for
            fewer than five days.
    """

    threshold: float
    above: Ints

    def _about(self) -> str:
        return f" of {self.caption.variable.name} above {self.threshold:g}, by {self.by}"

    @property
    def percent(self) -> Floats:
        """The per cent of each bin's measurements that are above the threshold."""
        return self.values

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each bin."""
        counts = {"measurements": self.total, "above": self.above}
        threshold = np.full(len(self.total), self.threshold)
        columns: Columns = {"threshold": threshold, **self._bin_columns(), **counts}
        return {**columns, "percent": self.percent, **self._error_columns()}


def threshold_for(variable: str, given: float | None) -> float:
    """Return the given threshold, or else the variable's usual one.

    Raise an `OptionError` if it has none.
    """
    threshold = lookup(variable).threshold if given is None else given
    if threshold is None or not math.isfinite(threshold):
        raise OptionError(f"{variable} needs a threshold, which must be a number")
    return float(threshold)


def occurrence(
    obs: Tables,
    variable: str | None = None,
    *,
    threshold: float | None = None,
    by: OccurrenceBy | str | Sequence[str] = "hour-day",
    cell_size: float = MAP_CELL_KM,
    local_time: bool = False,
    day_start: float = 0,
    bin_width: BinWidths | None = None,
    error_band: bool = False,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Occurrence:
    """Count all measurements, and those strictly above a threshold, in bins.

    Args:
        obs: A table, or many, such as `read_each` yields; only one is held at a time.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        threshold: By default the usual one of an index, such as 0.25 rad for sigma-phi.
        by: The bins: "hour-day", "month-hour", "azimuth-elevation", "map" or "magnetic". Or one
            or two of the table's variables, "hour", "day" and "month", such as "month,MLAT". The
            second may be "receiver" or "constellation", as in ["LocalTime", "receiver"].
        cell_size: The width of a map's equal-area cells, in km.
        local_time: Bin hours, days and months by solar time at the pierce point, and not by UTC.
        day_start: The hour at which days and axes of hours start. With 12, a night is not cut
            at midnight, and has its evening's date.
        bin_width: The width of a variable's bins, such as {"DipLatitude": 1}.
        error_band: Also give each bin's standard error, with days as the independent units.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20. With
            bins of elevation it is 5.

    Returns:
        The counts and the per cent in each bin that has measurements.

    Raises:
        DataError: If no table has the variable.
        ValueError: If `by` names no bins, or if an option does not suit the bins.

    Examples:
        >>> obs = bp.read("demo/data")
        >>> result = bp.statistics.occurrence(obs, "Phi60s1", by="hour")
        >>> float(result.bins["hour_from"][result.percent.argmax()])
        21.0
    """
    obs, variable = with_variable_for(obs, variable)
    level = threshold_for(variable, threshold)
    binning = Binning(as_text(by), cell_size, local_time, day_start, bin_width or {}, error_band)
    count = OccurrenceCount(variable, binning, level)
    return count.over(count.viewed(obs, keep_noise, min_elevation))


@dataclass(frozen=True)
class OccurrenceCount(BinnedCount[Occurrence]):
    """The statistic behind `occurrence`: the mean of 1 above the threshold, and of 0 below it."""

    kind = "occurrence"
    threshold: float

    def _measure(self, values: Floats) -> Floats:
        return (values > self.threshold).astype(float)

    def _result(
        self, summary: Summary, errors: Floats | None, shared: dict[str, Any]
    ) -> Occurrence:
        above = np.rint(summary.values * summary.count).astype(int)
        return Occurrence(
            threshold=self.threshold,
            above=above,
            values=100 * above / summary.count,
            standard_error=None if errors is None else 100 * errors,
            **shared,
        )
