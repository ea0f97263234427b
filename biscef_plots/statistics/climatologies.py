"""How large a variable usually is: its mean, median or maximum in bins."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from biscef_plots.base.arrays import Columns, Floats, Ints
from biscef_plots.base.choices import Aggregate, OccurrenceBy
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.errors import OptionError, check_choice
from biscef_plots.statistics.bin_axes import BinWidths, as_text
from biscef_plots.statistics.bin_counts import Summary
from biscef_plots.statistics.binned import MAP_CELL_KM, Binned, BinnedCount, Binning


@dataclass(frozen=True, repr=False, kw_only=True)
class Climatology(Binned):
    """A variable's mean, median or maximum in bins, as `climatology` returns it.

    Only bins with measurements are listed. The attributes `by`, `bins`, `days` and
    `standard_error` are as in `Occurrence`.

    Attributes:
        aggregate: "mean", "median" or "max".
        values: That aggregate of each bin's measurements.
        q1: With medians, each bin's lower quartile; else None.
        q3: With medians, each bin's upper quartile; else None.
    """

    aggregate: Aggregate
    q1: Floats | None = None
    q3: Floats | None = None

    def _about(self) -> str:
        return f" of the {self.aggregate} of {self.caption.variable.name}, by {self.by}"

    @property
    def count(self) -> Ints:
        """The number of measurements in each bin."""
        return self.total

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each bin."""
        columns: Columns = {self.aggregate: self.values, "count": self.total}
        if self.q1 is not None and self.q3 is not None:
            columns |= {"q1": self.q1, "q3": self.q3}
        return {**self._bin_columns(), **columns, **self._error_columns()}


def climatology(
    obs: Tables,
    variable: str | None = None,
    *,
    by: OccurrenceBy | str | Sequence[str] = "hour-day",
    aggregate: Aggregate = "mean",
    cell_size: float = MAP_CELL_KM,
    local_time: bool = False,
    day_start: float = 0,
    bin_width: BinWidths | None = None,
    error_band: bool = False,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Climatology:
    """Compute the mean, median or maximum of a variable in bins.

    Args:
        obs: A table, or many, such as `read_each` yields; only one is held at a time.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        by: The bins, as in `occurrence`, such as "magnetic", "LocalTime" or "month,MLAT".
        aggregate: "mean", "median" or "max". A median and its quartiles are within 1.5 % of the
            exact ones.
        cell_size: The width of a map's equal-area cells, in km.
        local_time: Bin hours, days and months by solar time at the pierce point, and not by UTC.
        day_start: The hour at which days and axes of hours start. With 12, a night is not cut
            at midnight, and has its evening's date.
        bin_width: The width of a variable's bins, such as {"DipLatitude": 1}.
        error_band: Also give each mean's standard error, with days as the independent units.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20. With
            bins of elevation it is 5.

    Returns:
        The aggregate and the count in each bin that has measurements.

    Raises:
        DataError: If no table has the variable.
        ValueError: If `by` names no bins, or if an option does not suit the bins.

    Examples:
        >>> result = bp.statistics.climatology(bp.read("demo/data"), "Phi60s1", by="hour")
        >>> float(result.bins["hour_from"][result.values.argmax()])
        21.0
    """
    obs, variable = with_variable_for(obs, variable)
    binning = Binning(as_text(by), cell_size, local_time, day_start, bin_width or {}, error_band)
    count = ClimatologyCount(variable, binning, aggregate=aggregate)
    return count.over(count.viewed(obs, keep_noise, min_elevation))


@dataclass(frozen=True)
class ClimatologyCount(BinnedCount[Climatology]):
    """The statistic behind `climatology`."""

    kind = "climatology"

    def __post_init__(self) -> None:
        check_choice("aggregate", self.aggregate, get_args(Aggregate))
        if self.binning.error_band and self.aggregate != "mean":
            raise OptionError("an error band is for means; a curve of medians has its quartiles")

    def _result(
        self, summary: Summary, errors: Floats | None, shared: dict[str, Any]
    ) -> Climatology:
        q1, q3 = (None, None) if summary.quartiles is None else summary.quartiles
        return Climatology(
            aggregate=self.aggregate,
            values=summary.values,
            q1=q1,
            q3=q3,
            standard_error=errors,
            **shared,
        )
