"""What an occurrence and a climatology share: a variable's aggregate in bins of any variables.

An occurrence is the mean of a yes or a no.
"""

import zlib
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Strings, Times, starts_of_runs
from biscef_plots.base.choices import Aggregate, OccurrenceBy
from biscef_plots.base.display import Result
from biscef_plots.data.captions import Caption, caption_of
from biscef_plots.data.observations import Observations
from biscef_plots.data.table import column_or_blank, row_in, unit_in
from biscef_plots.data.variables import Variable
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.satellites import CONSTELLATIONS
from biscef_plots.physics.times import HOUR, TIME_TYPE, from_seconds
from biscef_plots.statistics.bin_axes import (
    CALENDAR_UNITS,
    HOURS,
    NAMED_AXES,
    ROUND_BINS,
    TIMES,
    BinAxis,
    BinWidths,
    check_day_start,
    day_times,
    group_of,
    with_widths,
    wrapped,
)
from biscef_plots.statistics.bin_counts import (
    Steps,
    Summary,
    Tallies,
    Tally,
    steps_for,
    summary_of,
    tally_for,
)
from biscef_plots.statistics.cells import EqualAreaCells, bounds_of
from biscef_plots.statistics.over_many_tables import Sum
from biscef_plots.statistics.rows_and_ranges import measured
from biscef_plots.statistics.spells import MINUTES_A_DAY, minute_of

MAP_CELL_KM = 200.0
_LEAST_DAYS = 5  # a bin with fewer days gets no standard error
_MOST_BINS = 30  # for a variable without fixed bins

Minutes = dict[int, Mask]  # for each day since 1970, its minutes that have a record


_NEEDS = {"azimuth-elevation": "direction", "magnetic": "magnetic position"}


@dataclass(frozen=True, repr=False, kw_only=True)
class Binned(Result):
    """A value for each bin that has measurements. `Occurrence` explains the attributes."""

    by: OccurrenceBy | str
    bins: Columns
    total: Ints
    values: Floats
    cell_size: float | None
    caption: Caption = field(repr=False)
    local_time: bool
    units: tuple[str, ...]
    day_start: float
    days: Ints | None
    standard_error: Floats | None
    _minutes: Minutes
    _binned: tuple[Variable, ...]  # the axes' labels

    def _bin_columns(self) -> Columns:
        columns = {}
        for name, edges in self.bins.items():
            is_local = self.local_time and name.rpartition("_")[0] in TIMES
            columns[f"local_{name}" if is_local else name] = edges
        return columns

    def _error_columns(self) -> Columns:
        if self.days is None or self.standard_error is None:
            return {}
        return {"days": self.days, "standard_error": self.standard_error}


SomeBinned = TypeVar("SomeBinned", bound=Binned)


def rows_of(result: SomeBinned, rows: Ints | Mask) -> SomeBinned:
    """Return the result with only these bins."""
    arrays: dict[str, Any] = {
        name: each[rows] for name, each in vars(result).items() if isinstance(each, np.ndarray)
    }
    return replace(
        result, bins={name: edges[rows] for name, edges in result.bins.items()}, **arrays
    )


def along_time(result: SomeBinned) -> SomeBinned:
    """Return a result by "hour-day" with one axis of time, whose bins have dates and hours."""
    days = result.bins["day_from"].astype(TIME_TYPE)
    bins: Columns = {
        f"day_{end}": days + np.rint(3600 * result.bins[f"hour_{end}"]).astype("timedelta64[s]")
        for end in ("from", "to")
    }
    return replace(result, by="day", bins=bins, units=result.units[:1], _binned=result._binned[:1])


def times_counted_in(result: Binned) -> Times:
    """Return the middle of each minute that has a counted record.

    Only a result with `by="magnetic"` stores these minutes. Any other result gives no times.
    """
    by_day = result._minutes
    minutes = [MINUTES_A_DAY * day + np.flatnonzero(has) for day, has in by_day.items()]
    return from_seconds(60 * np.concatenate([[], *minutes]) + 30)


def captions_of(result: Binned) -> list[Caption]:
    """Return the result's own caption, and then one caption for each binning variable."""
    return [result.caption, *(replace(result.caption, variable=row) for row in result._binned)]


@dataclass(frozen=True)
class _Counts:
    """What one table, or the sum of several tables, contributes to the result."""

    # Its axes are those of the bins, then that of any groups. The last is that of the days if their
    # errors are wanted, or that of the values if their median is.
    tallies: Tallies
    unplaced: int  # the measurements that lie in no bin
    caption: Caption
    units: tuple[str, ...]
    absent: set[str]  # the axes' variables that the table lacks
    minutes: Minutes
    binned: tuple[Variable, ...]
    groups: dict[int, str]  # the name of each receiver or constellation, by its number in the tally


@dataclass(frozen=True)
class Binning:
    """The options that say what the bins are. `occurrence` explains them."""

    by: str
    cell_size: float = MAP_CELL_KM
    local_time: bool = False
    day_start: float = 0
    bin_width: BinWidths = field(default_factory=dict)
    error_band: bool = False

    def __post_init__(self) -> None:
        has_time = any(axis.source in TIMES for axis in self.axes)  # which checks `by`
        if self.local_time and not has_time:
            raise OptionError(f"local time is for bins of hours, and not for {self.by!r}")
        check_day_start(self.day_start)
        has_days = has_time or self.error_band or any(axis.source in HOURS for axis in self.axes)
        if self.day_start and (self.by in ROUND_BINS or not has_days):
            raise OptionError(f"the start of a day is for bins of hours, and not for {self.by!r}")
        EqualAreaCells(self.cell_size)  # raises an error for a wrong size

    @property
    def axes(self) -> tuple[BinAxis, ...]:
        """The one or two axes."""
        return with_widths(self.by, self.bin_width)

    @property
    def also(self) -> list[str]:
        """The variables that are binned."""
        return [axis.source for axis in self.axes if axis.source not in (*TIMES, "cell")]

    @property
    def uses_places(self) -> bool:
        """Whether the bins are cells of a map, or hours of local time."""
        return self.local_time or self.by == "map" or (self.error_band and self.has_local_days)

    @property
    def has_local_bins(self) -> bool:
        """Whether bins of hours, days and months are in local time, and not in UTC."""
        return self.local_time or bool(self.day_start and "LocalTime" in self.also)

    @property
    def has_local_days(self) -> bool:
        """Whether the days of an error band are local, so that no night is cut in two."""
        if self.local_time or "LocalTime" in self.also:
            return True
        return bool(self.day_start) and not any(axis.source in TIMES for axis in self.axes)

    def places(self, rows: Observations, axis: BinAxis) -> Floats:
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
        time = day_times(rows, self.day_start, is_local=self.has_local_bins)
        if axis.is_calendar:
            return _calendar_numbers(time, axis.source)
        hours: Floats = (time - time.astype("datetime64[D]")) / HOUR
        return hours

    def columns(self, steps_of_axes: Sequence[Steps], cells: Ints) -> Columns:
        """Return the edges of these cells' bins."""
        if self.by == "map":
            return bounds_of(EqualAreaCells(self.cell_size), cells[0])
        bins: Columns = {}
        for axis, steps, numbers in zip(self.axes, steps_of_axes, cells, strict=False):
            for end, own in (("from", numbers), ("to", numbers + 1)):
                if axis.is_calendar:
                    bins[f"{axis.name}_{end}"] = own.astype(f"M8[{CALENDAR_UNITS[axis.source]}]")
                elif axis.source in HOURS and self.day_start:
                    hours = steps.edge(own) + self.day_start
                    bins[f"{axis.name}_{end}"] = wrapped(hours, is_end=end == "to")
                else:
                    bins[f"{axis.name}_{end}"] = steps.edge(own).astype(float)
        return bins


@dataclass(frozen=True)
class BinnedCount(Sum[_Counts, SomeBinned]):
    """A statistic that aggregates a variable in bins, one table at a time."""

    variable: str
    binning: Binning
    aggregate: Aggregate = field(default="mean", kw_only=True)
    # The counts of all of a figure's panels, whose bins are used.
    whole: Tallies | None = field(default=None, kw_only=True)

    @property
    def also(self) -> list[str]:
        """The variables that are binned."""
        return self.binning.also

    @property
    def uses_places(self) -> bool:
        """Whether the bins need pierce points."""
        return self.binning.uses_places

    def _measure(self, values: Floats) -> Floats:
        """Return the numbers that are aggregated, for these measurements."""
        return values

    @abstractmethod
    def _result(
        self, summary: Summary, errors: Floats | None, shared: dict[str, Any]
    ) -> SomeBinned:
        """Return the result. `shared` has the attributes that do not depend on its kind."""

    def suited_to(self, whole: _Counts) -> Self:
        """Return the statistic with the bins of `whole`, so that panels can be compared."""
        return replace(self, whole=whole.tallies)

    def count(self, table: Observations) -> _Counts:
        """Return one table's counts."""
        rows = measured(table, self.variable)
        values = [self.binning.places(rows, axis) for axis in self.binning.axes]
        groups: dict[int, str] = {}
        if group := group_of(self.binning.by):
            numbers, groups = _group_numbers(getattr(rows, group))
            values.append(numbers)
        if self.binning.error_band:
            days = day_times(rows, self.binning.day_start, is_local=self.binning.has_local_days)
            values.append(_calendar_numbers(days, "day"))
        placed = np.logical_and.reduce(np.isfinite(values))
        values = [each[placed] for each in values]
        steps = self._steps_for(values)
        measures = self._measure(rows[self.variable][placed])
        return _Counts(
            tallies=Tallies([tally_for(self.aggregate, steps, values, measures)]),
            unplaced=int(np.count_nonzero(~placed)),
            caption=caption_of(rows, self.variable, placed),
            units=tuple(unit_in(rows, axis.source) for axis in self.binning.axes),
            absent={name for name in self.also if name not in table},
            minutes=_minutes_of(rows.time[placed]) if self.binning.by == "magnetic" else {},
            binned=tuple(row_in(rows, axis.source) for axis in self.binning.axes),
            groups=groups,
        )

    def _steps_for(self, values: list[Floats]) -> tuple[Steps, ...]:
        if self.whole:
            return self.whole.total.steps[: len(values)]
        steps = [
            axis.steps or steps_for(axis.source, own, 100)
            for axis, own in zip(self.binning.axes, values, strict=False)
        ]
        return (*steps, *[Steps(1)] * (len(values) - len(steps)))

    def _joined(self, tally: Tally) -> Tally:
        """Return the tally with its fine bins joined into the final bins."""
        whole = self.whole.total if self.whole else tally
        return tally.on(
            [each.widened(whole.span(n), _MOST_BINS) for n, each in enumerate(whole.steps)]
        )

    def plus(self, one: _Counts, other: _Counts) -> _Counts:
        """Return the sum of two tables' counts."""
        both = {day: has | one.minutes.get(day, False) for day, has in other.minutes.items()}
        return _Counts(
            tallies=one.tallies.plus(other.tallies),
            unplaced=one.unplaced + other.unplaced,
            caption=one.caption.including(other.caption),
            units=other.units if one.absent else one.units,
            absent=one.absent & other.absent,
            minutes=one.minutes | both,
            binned=other.binned if one.absent else one.binned,
            groups=one.groups | other.groups,
        )

    def finish(self, whole: _Counts) -> SomeBinned:
        """Choose the final bins, and return the counts in them."""
        for name in whole.absent:
            raise OptionError(
                f"the bins must be one of {', '.join(NAMED_AXES)}, or variables; there is no "
                f"{name} in the input, nor in any series that is given"
            )
        if whole.unplaced:
            lack = _NEEDS.get(self.binning.by) or " or ".join(self.also) or "pierce point"
            warn(
                "unbinned",
                "left out {unplaced:,} measurements of {variable} that have no {lack}",
                unplaced=whole.unplaced,
                variable=self.variable,
                lack=lack,
            )
        binning, tally = self.binning, self._joined(whole.tallies.total)
        days = errors = None
        if binning.error_band:
            tally, days, errors = _over_days(tally)
        summary = summary_of(tally, self.aggregate)
        shared = {
            "by": binning.by,
            "bins": binning.columns(tally.steps, summary.cells),
            "total": summary.count,
            "cell_size": float(binning.cell_size) if binning.by == "map" else None,
            "caption": whole.caption,
            "local_time": binning.has_local_bins,
            "units": whole.units,
            "day_start": binning.day_start,
            "days": days,
            "_minutes": whole.minutes,
            "_binned": whole.binned,
        }
        result = self._result(summary, errors, shared)
        if group := group_of(self.binning.by):
            names = np.array([whole.groups[number] for number in summary.cells[1].tolist()], str)
            result = replace(result, bins={group: names, **result.bins})
            return rows_of(result, np.argsort(_ranks_of(names), kind="stable"))
        return result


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

    With n values whose sum is k on each of D days, and their mean p = sum k / sum n, the
    standard error of p is sqrt(D / (D - 1) * sum (k - p n)²) / sum n. That is the error of a ratio
    in a sample of clusters (Cochran 1977, "Sampling Techniques").
    """
    starts = starts_of_runs(*tally.cells[:-1])
    bin_of_day, size = np.cumsum(starts) - 1, int(starts.sum())
    total, sums = (np.bincount(bin_of_day, counts, size) for counts in tally.counts)
    days = np.bincount(bin_of_day, minlength=size)
    misses = tally.counts[1] - (sums / total)[bin_of_day] * tally.counts[0]
    spread = np.sqrt(days / np.maximum(days - 1, 1) * np.bincount(bin_of_day, misses**2, size))
    errors = np.where(days >= _LEAST_DAYS, spread / total, np.nan)
    summed = Tally(tally.steps[:-1], tally.cells[:-1, starts], np.array([total, sums]))
    return summed, days, errors
