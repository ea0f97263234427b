"""How often a variable is above a threshold, in bins."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Strings, Times, starts_of_runs
from biscef_plots.base.choices import OccurrenceBy
from biscef_plots.base.display import Result
from biscef_plots.data.captions import Caption, caption_of
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.table import column_or_blank, row_in, unit_in
from biscef_plots.data.variables import Variable, lookup
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.satellites import CONSTELLATIONS
from biscef_plots.physics.times import HOUR, from_seconds
from biscef_plots.statistics.bin_axes import (
    CALENDAR_UNITS,
    HOURS,
    NAMED_AXES,
    ROUND_BINS,
    TIMES,
    BinAxis,
    BinWidths,
    as_text,
    check_day_start,
    day_times,
    group_of,
    with_widths,
    wrapped,
)
from biscef_plots.statistics.bin_counts import Steps, Tally, steps_for
from biscef_plots.statistics.cells import EqualAreaCells, bounds_of
from biscef_plots.statistics.over_many_tables import Sum
from biscef_plots.statistics.rows_and_ranges import measured
from biscef_plots.statistics.spells import MINUTES_A_DAY, minute_of

MAP_CELL_KM = 200.0
_LEAST_DAYS = 5  # a bin with fewer days gets no standard error
_MOST_BINS = 30  # for a variable without fixed bins

Minutes = dict[int, Mask]  # for each day since 1970, its minutes that have a record


_NEEDS = {"azimuth-elevation": "direction", "magnetic": "magnetic position"}


@dataclass(frozen=True, repr=False)
class Occurrence(Result):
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

    by: OccurrenceBy | str
    threshold: float
    bins: Columns
    total: Ints
    above: Ints
    cell_size: float | None
    caption: Caption = field(repr=False)
    local_time: bool = False
    units: tuple[str, ...] = ("", "")
    day_start: float = 0
    days: Ints | None = None
    standard_error: Floats | None = None
    _minutes: Minutes = field(kw_only=True)
    _binned: tuple[Variable, ...] = field(kw_only=True)  # the axes' labels

    def _about(self) -> str:
        return f" of {self.caption.variable.name} above {self.threshold:g}, by {self.by}"

    @property
    def percent(self) -> Floats:
        """The per cent of each bin's measurements that are above the threshold."""
        percent: Floats = 100 * self.above / self.total
        return percent

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each bin."""
        counts = {"measurements": self.total, "above": self.above}
        threshold = np.full(len(self.total), self.threshold)
        bins = {}
        for name, edges in self.bins.items():
            is_local = self.local_time and name.rpartition("_")[0] in TIMES
            bins[f"local_{name}" if is_local else name] = edges
        columns: Columns = {"threshold": threshold, **bins, **counts, "percent": self.percent}
        if self.days is not None and self.standard_error is not None:
            columns |= {"days": self.days, "standard_error": self.standard_error}
        return columns


def rows_of(result: Occurrence, rows: Ints | Mask) -> Occurrence:
    """Return the result with only these bins."""
    return replace(
        result,
        bins={name: edges[rows] for name, edges in result.bins.items()},
        total=result.total[rows],
        above=result.above[rows],
        days=None if result.days is None else result.days[rows],
        standard_error=None if result.standard_error is None else result.standard_error[rows],
    )


def by_hour_alone(result: Occurrence) -> Occurrence:
    """Return an occurrence by "hour-day" with its days added up."""
    hours = (result.bins["hour_from"] - result.day_start) % 24
    _, first, index = np.unique(hours, return_index=True, return_inverse=True)
    return replace(
        result,
        by="hour",
        bins={name: result.bins[name][first] for name in ("hour_from", "hour_to")},
        total=np.bincount(index, result.total).astype(int),
        above=np.bincount(index, result.above).astype(int),
        units=result.units[1:],
        _binned=result._binned[1:],
    )


def times_counted_in(result: Occurrence) -> Times:
    """Return the middle of each minute that has a counted record.

    Only a result with `by="magnetic"` stores these minutes. Any other result gives no times.
    """
    by_day = result._minutes
    minutes = [MINUTES_A_DAY * day + np.flatnonzero(has) for day, has in by_day.items()]
    return from_seconds(60 * np.concatenate([[], *minutes]) + 30)


def captions_of(result: Occurrence) -> list[Caption]:
    """Return the result's own caption, and then one caption for each binning variable."""
    return [result.caption, *(replace(result.caption, variable=row) for row in result._binned)]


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
    options = cell_size, local_time, day_start, bin_width or {}, error_band
    count = OccurrenceCount(variable, level, as_text(by), *options)
    return count.over(count.viewed(obs, keep_noise, min_elevation))


@dataclass(frozen=True)
class _Counts:
    """What one table, or the sum of several tables, contributes to an occurrence."""

    # Counts all measurements, and those above the threshold. Its axes are those of the bins, then
    # that of any groups, and last that of the days if their errors are wanted.
    tally: Tally
    unplaced: int  # the measurements that lie in no bin
    caption: Caption
    units: tuple[str, ...]
    absent: set[str]  # the axes' variables that the table lacks
    minutes: Minutes
    binned: tuple[Variable, ...]
    groups: dict[int, str]  # the name of each receiver or constellation, by its number in the tally


@dataclass(frozen=True)
class OccurrenceCount(Sum[_Counts, Occurrence]):
    """The statistic behind `occurrence`, which counts one table at a time."""

    kind = "occurrence"
    variable: str
    threshold: float
    by: str
    cell_size: float
    local_time: bool
    day_start: float = 0
    bin_width: BinWidths = field(default_factory=dict)
    error_band: bool = False
    whole: Tally | None = None  # the counts of all of a figure's panels, whose bins are used

    def __post_init__(self) -> None:
        has_time = any(axis.source in TIMES for axis in self._axes)  # which checks `by`
        if self.local_time and not has_time:
            raise OptionError(f"local time is for bins of hours, and not for {self.by!r}")
        check_day_start(self.day_start)
        has_days = has_time or self.error_band or any(axis.source in HOURS for axis in self._axes)
        if self.day_start and (self.by in ROUND_BINS or not has_days):
            raise OptionError(f"the start of a day is for bins of hours, and not for {self.by!r}")
        EqualAreaCells(self.cell_size)  # raises an error for a wrong size

    @property
    def _axes(self) -> tuple[BinAxis, ...]:
        return with_widths(self.by, self.bin_width)

    @property
    def also(self) -> list[str]:
        """The variables that are binned."""
        return [axis.source for axis in self._axes if axis.source not in (*TIMES, "cell")]

    @property
    def uses_places(self) -> bool:
        """Whether the bins are cells of a map, or hours of local time."""
        return self.local_time or self.by == "map" or (self.error_band and self._has_local_days)

    @property
    def _has_local_bins(self) -> bool:
        """Whether bins of hours, days and months are in local time, and not in UTC."""
        return self.local_time or bool(self.day_start and "LocalTime" in self.also)

    @property
    def _has_local_days(self) -> bool:
        """Whether the days of an error band are local, so that no night is cut in two."""
        if self.local_time or "LocalTime" in self.also:
            return True
        return bool(self.day_start) and not any(axis.source in TIMES for axis in self._axes)

    def suited_to(self, whole: _Counts) -> Self:
        """Return the statistic with the bins of `whole`, so that panels can be compared."""
        return replace(self, whole=whole.tally)

    def count(self, table: Observations) -> _Counts:
        """Return one table's counts."""
        rows = measured(table, self.variable)
        values = [self._values(rows, axis) for axis in self._axes]
        groups: dict[int, str] = {}
        if group := group_of(self.by):
            numbers, groups = _group_numbers(getattr(rows, group))
            values.append(numbers)
        if self.error_band:
            days = day_times(rows, self.day_start, is_local=self._has_local_days)
            values.append(_calendar_numbers(days, "day"))
        placed = np.logical_and.reduce(np.isfinite(values))
        values = [each[placed] for each in values]
        steps = self._steps_for(values)
        return _Counts(
            tally=Tally.of(steps, values, rows[self.variable][placed] > self.threshold),
            unplaced=int(np.count_nonzero(~placed)),
            caption=caption_of(rows, self.variable, placed),
            units=tuple(unit_in(rows, axis.source) for axis in self._axes),
            absent={name for name in self.also if name not in table},
            minutes=_minutes_of(rows.time[placed]) if self.by == "magnetic" else {},
            binned=tuple(row_in(rows, axis.source) for axis in self._axes),
            groups=groups,
        )

    def _steps_for(self, values: list[Floats]) -> tuple[Steps, ...]:
        if self.whole:
            return self.whole.steps
        steps = [
            axis.steps or steps_for(axis.source, own, 100)
            for axis, own in zip(self._axes, values, strict=False)
        ]
        return (*steps, *[Steps(1)] * (len(values) - len(steps)))

    def _values(self, rows: Observations, axis: BinAxis) -> Floats:
        """Return each row's value on an axis, or NaN for a row that has no bin."""
        if axis.source == "cell":
            index = EqualAreaCells(self.cell_size).index(rows["Latitude"], rows["Longitude"])
            return np.where(index >= 0, index, np.nan)
        if axis.source == "Azimuth":
            return rows["Azimuth"] % 360
        if axis.source not in TIMES:
            values = column_or_blank(rows, axis.source)
            if self.day_start and axis.source in HOURS:
                return (values - self.day_start) % 24
            return values
        time = day_times(rows, self.day_start, is_local=self._has_local_bins)
        if axis.is_calendar:
            return _calendar_numbers(time, axis.source)
        hours: Floats = (time - time.astype("datetime64[D]")) / HOUR
        return hours

    def _joined(self, tally: Tally) -> Tally:
        """Return the tally with its fine bins joined into the final bins."""
        whole = self.whole or tally
        return tally.on(
            [each.widened(whole.span(n), _MOST_BINS) for n, each in enumerate(whole.steps)]
        )

    def plus(self, one: _Counts, other: _Counts) -> _Counts:
        """Return the sum of two tables' counts."""
        both = {day: has | one.minutes.get(day, False) for day, has in other.minutes.items()}
        return _Counts(
            tally=one.tally.plus(other.tally),
            unplaced=one.unplaced + other.unplaced,
            caption=one.caption.including(other.caption),
            units=other.units if one.absent else one.units,
            absent=one.absent & other.absent,
            minutes=one.minutes | both,
            binned=other.binned if one.absent else one.binned,
            groups=one.groups | other.groups,
        )

    def finish(self, whole: _Counts) -> Occurrence:
        """Choose the final bins, and return the counts in them."""
        for name in whole.absent:
            raise OptionError(
                f"the bins must be one of {', '.join(NAMED_AXES)}, or variables; there is no "
                f"{name} in the input, nor in any series that is given"
            )
        if whole.unplaced:
            lack = _NEEDS.get(self.by) or " or ".join(self.also) or "pierce point"
            warn(
                "unbinned",
                "left out {unplaced:,} measurements of {variable} that have no {lack}",
                unplaced=whole.unplaced,
                variable=self.variable,
                lack=lack,
            )
        tally = self._joined(whole.tally)
        days = errors = None
        if self.error_band:
            tally, days, errors = _over_days(tally)
        result = Occurrence(
            by=self.by,
            threshold=self.threshold,
            bins=self._bins(tally),
            total=tally.counts[0],
            above=tally.counts[1],
            cell_size=float(self.cell_size) if self.by == "map" else None,
            caption=whole.caption,
            local_time=self._has_local_bins,
            units=whole.units,
            day_start=self.day_start,
            days=days,
            standard_error=errors,
            _minutes=whole.minutes,
            _binned=whole.binned,
        )
        if group := group_of(self.by):
            names = np.array([whole.groups[number] for number in tally.cells[1].tolist()], str)
            result = replace(result, bins={group: names, **result.bins})
            return rows_of(result, np.argsort(_ranks_of(names), kind="stable"))
        return result

    def _bins(self, tally: Tally) -> Columns:
        if self.by == "map":
            return bounds_of(EqualAreaCells(self.cell_size), tally.cells[0])
        bins: Columns = {}
        for axis, steps, numbers in zip(self._axes, tally.steps, tally.cells, strict=False):
            for end, own in (("from", numbers), ("to", numbers + 1)):
                if axis.is_calendar:
                    bins[f"{axis.name}_{end}"] = own.astype(f"M8[{CALENDAR_UNITS[axis.source]}]")
                elif axis.source in HOURS and self.day_start:
                    hours = steps.edge(own) + self.day_start
                    bins[f"{axis.name}_{end}"] = wrapped(hours, is_end=end == "to")
                else:
                    bins[f"{axis.name}_{end}"] = steps.edge(own).astype(float)
        return bins


def _minutes_of(time: Times) -> Minutes:
    days, minutes = np.divmod(np.unique(minute_of(time)), MINUTES_A_DAY)
    every = np.arange(MINUTES_A_DAY)
    return {int(day): np.isin(every, minutes[days == day]) for day in np.unique(days)}


def _calendar_numbers(time: Times, unit: str) -> Floats:
    """Return the days or the months since 1970; NaN for NaT."""
    numbers = time.astype(f"datetime64[{CALENDAR_UNITS[unit]}]").astype(int)
    return np.where(np.isnat(time), np.nan, numbers)


def _group_numbers(codes: Strings) -> tuple[Floats, dict[int, str]]:
    """Return a number for each row's code that is the same in any table, and the numbers' names."""
    distinct, index = np.unique(codes, return_inverse=True)
    names = {zlib.crc32(code.encode()): code for code in distinct.tolist()}
    numbers = np.array([number if code else np.nan for number, code in names.items()])
    return numbers[index], names


def _ranks_of(names: Strings) -> Ints:
    """Return each name's place in the legend.

    Constellations have their usual order, and receivers are alphabetical.
    """
    usual = list(CONSTELLATIONS)
    order = sorted(set(names.tolist()), key=lambda n: (usual.index(n) if n in usual else 0, n))
    return np.array([order.index(name) for name in names.tolist()], int)


def _over_days(tally: Tally) -> tuple[Tally, Ints, Floats]:
    """Add up the last axis, which is of days. Return the sums, their days, and their errors.

    With k of n measurements above the threshold on each of D days, and p = sum k / sum n, the
    standard error of p is sqrt(D / (D - 1) * sum (k - p n)²) / sum n. That is the error of a ratio
    in a sample of clusters (Cochran 1977, "Sampling Techniques").
    """
    starts = starts_of_runs(*tally.cells[:-1])
    bin_of_day, size = np.cumsum(starts) - 1, int(starts.sum())
    total, above = (np.bincount(bin_of_day, counts, size) for counts in tally.counts)
    days = np.bincount(bin_of_day, minlength=size)
    misses = tally.counts[1] - (above / total)[bin_of_day] * tally.counts[0]
    spread = np.sqrt(days / np.maximum(days - 1, 1) * np.bincount(bin_of_day, misses**2, size))
    errors = np.where(days >= _LEAST_DAYS, 100 * spread / total, np.nan)
    sums = Tally(tally.steps[:-1], tally.cells[:-1, starts], np.array([total, above], int))
    return sums, days, errors
