"""How often a variable is above a threshold, in bins."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Times
from biscef_plots.base.choices import OccurrenceBy
from biscef_plots.base.display import Result
from biscef_plots.captions import Caption, caption_of
from biscef_plots.errors import OptionError, warn
from biscef_plots.observations import Observations
from biscef_plots.physics.times import HOUR, from_seconds, unix_seconds
from biscef_plots.statistics.basics import measured
from biscef_plots.statistics.cells import EqualAreaCells, bounds_of
from biscef_plots.statistics.spells import MINUTES_A_DAY, minute_of
from biscef_plots.statistics.streams import Sum, Tables
from biscef_plots.statistics.tallies import Steps, Tally, steps_for
from biscef_plots.tables.table import column_or_blank, unit_in
from biscef_plots.variables import lookup, standard_name

MAP_CELL_KM = 200.0
_MOST_BINS = 30  # of a variable that has none of its own
_CALENDAR_UNITS = {"day": "D", "month": "M"}

Minutes = dict[int, Mask]  # by day since 1970, those that have a record


@dataclass(frozen=True)
class BinAxis:
    """What is binned: a variable, "hour", "day", "month", or a map's "cell"."""

    source: str
    name: str  # of its columns
    steps: Steps | None = None  # unless they are those that suit the variable

    @property
    def is_calendar(self) -> bool:
        """Whether its bins are days or months."""
        return self.source in _CALENDAR_UNITS


_TIMES = {name: BinAxis(name, name, Steps(1)) for name in ("day", "month", "hour")}
_NAMED_AXES = {
    "hour-day": (_TIMES["day"], _TIMES["hour"]),
    "month-hour": (_TIMES["month"], _TIMES["hour"]),
    "azimuth-elevation": (
        BinAxis("Azimuth", "azimuth", Steps(15)),
        BinAxis("Elevation", "elevation", Steps(10, top=90)),
    ),
    "magnetic": (BinAxis("MLT", "mlt"), BinAxis("MLAT", "magnetic_latitude")),
    "map": (BinAxis("cell", "cell", Steps(1)),),
}
_NEEDS = {"azimuth-elevation": "direction", "magnetic": "magnetic position"}


def axes_of(by: str) -> tuple[BinAxis, ...]:
    """The one or two axes that `by` names. Days or months come first."""
    if by in _NAMED_AXES:
        return _NAMED_AXES[by]
    names = [standard_name(word.strip()) for word in str(by).split(",")]
    axes = [_TIMES.get(name.lower()) or BinAxis(name, name) for name in names]
    is_sound = (
        all(names) and len(set(axes)) == len(axes) <= 2 and not set(names) & {*_NAMED_AXES, "cell"}
    )
    if not is_sound or sum(axis.is_calendar for axis in axes) > 1:
        raise OptionError(
            f"the bins must be one of {', '.join(_NAMED_AXES)}, or one or two variables such as "
            f"'Elevation' or 'month,MLAT', not {by!r}"
        )
    return tuple(sorted(axes, key=lambda axis: not axis.is_calendar))


@dataclass(frozen=True, repr=False)
class Occurrence(Result):
    """Counts in each bin that has measurements.

    `bins` has two arrays for each axis, such as `hour_from` and `hour_to`.
    """

    by: OccurrenceBy | str
    threshold: float
    bins: Columns
    total: Ints
    above: Ints
    cell_size: float | None  # km, on a map
    caption: Caption = field(repr=False)
    local_time: bool = False  # hours, days and months are those of the pierce points
    units: tuple[str, ...] = ("", "")  # of the axes
    _minutes: Minutes | None = field(default=None, kw_only=True)

    def _about(self) -> str:
        return f" of {self.caption.variable.name} above {self.threshold:g}, by {self.by}"

    @property
    def percent(self) -> Floats:
        """The per cent of each bin's measurements that are above the threshold."""
        percent: Floats = 100 * self.above / self.total
        return percent

    def to_columns(self) -> Columns:
        """The numbers as equal columns, as `pandas.DataFrame` takes them."""
        counts = {"measurements": self.total, "above": self.above}
        threshold = np.full(len(self.total), self.threshold)
        bins = {}
        for name, edges in self.bins.items():
            is_local = self.local_time and name.rpartition("_")[0] in _TIMES
            bins[f"local_{name}" if is_local else name] = edges
        return {"threshold": threshold, **bins, **counts, "percent": self.percent}


def times_counted_in(result: Occurrence) -> Times:
    """For the magnetic dial: the middle of each minute that has a counted record."""
    by_day = result._minutes or {}
    minutes = [MINUTES_A_DAY * day + np.flatnonzero(has) for day, has in by_day.items()]
    return from_seconds(60 * np.concatenate([[], *minutes]) + 30)


def captions_of(result: Occurrence) -> list[Caption]:
    """Its own, and one for each variable that it is binned by."""
    binned = [lookup(axis.source) for axis in axes_of(result.by)]
    return [result.caption, *(replace(result.caption, variable=row) for row in binned)]


def threshold_for(variable: str, given: float | None) -> float:
    """The given threshold, or the variable's usual one."""
    threshold = lookup(variable).threshold if given is None else given
    if threshold is None or not math.isfinite(threshold):
        raise OptionError(f"{variable} needs a threshold, which must be a number")
    return float(threshold)


def occurrence(
    obs: Tables,
    variable: str,
    *,
    threshold: float | None = None,
    by: OccurrenceBy | str = "hour-day",
    cell_size: float = MAP_CELL_KM,
    local_time: bool = False,
) -> Occurrence:
    """Count all measurements, and those strictly above a threshold, in bins.

    Args:
        obs: A table, or many, such as `read_each` yields; only one is held at a time.
        variable: The variable's name.
        threshold: By default the usual one of an index, such as 0.25 rad for sigma-phi.
        by: The bins: "hour-day", "month-hour", "azimuth-elevation", "map" or "magnetic". Or one
            or two of the table's variables, "hour", "day" and "month", such as "month,MLAT".
        cell_size: The width of a map's equal-area cells, in km.
        local_time: Bin hours, days and months by solar time at the pierce point, and not by UTC.
    """
    level = threshold_for(variable, threshold)
    return OccurrenceCount(variable, level, by, cell_size, local_time).over(obs)


@dataclass(frozen=True)
class _Counts:
    tally: Tally  # of all measurements, and of those above the threshold
    unplaced: int
    caption: Caption
    units: tuple[str, ...]
    absent: set[str]  # the axes' variables that the table lacks
    minutes: Minutes


@dataclass(frozen=True)
class OccurrenceCount(Sum[_Counts, Occurrence]):
    """The options of `occurrence`."""

    variable: str
    threshold: float
    by: str
    cell_size: float
    local_time: bool
    whole: Tally | None = None  # of a larger table, whose bins it takes

    def __post_init__(self) -> None:
        has_time = any(axis.source in _TIMES for axis in self._axes)  # which checks `by`
        if self.local_time and not has_time:
            raise OptionError(f"local time is for bins of hours, and not for {self.by!r}")
        EqualAreaCells(self.cell_size)

    @property
    def _axes(self) -> tuple[BinAxis, ...]:
        return axes_of(self.by)

    @property
    def also(self) -> list[str]:
        """The variables that are binned."""
        return [axis.source for axis in self._axes if axis.source not in (*_TIMES, "cell")]

    @property
    def uses_places(self) -> bool:
        """Whether the bins are cells of a map, or hours of local time."""
        return self.local_time or self.by == "map"

    def suited_to(self, whole: _Counts) -> Self:
        """With the bins that the whole gets."""
        return replace(self, whole=whole.tally)

    def count(self, table: Observations) -> _Counts:
        """One table's counts."""
        rows = measured(table, self.variable)
        values = [self._values(rows, axis) for axis in self._axes]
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
        )

    def _steps_for(self, values: list[Floats]) -> tuple[Steps, ...]:
        if self.whole:
            return self.whole.steps
        return tuple(
            axis.steps or steps_for(axis.source, own, 100)
            for axis, own in zip(self._axes, values, strict=True)
        )

    def _values(self, rows: Observations, axis: BinAxis) -> Floats:
        """NaN for a row that has no bin."""
        if axis.source == "cell":
            index = EqualAreaCells(self.cell_size).index(rows["Latitude"], rows["Longitude"])
            return np.where(index >= 0, index, np.nan)
        if axis.source == "Azimuth":
            return rows["Azimuth"] % 360
        if axis.source not in _TIMES:
            return column_or_blank(rows, axis.source)
        time = _local_times(rows) if self.local_time else _within_own_days(rows)
        if axis.is_calendar:
            numbers = time.astype(f"datetime64[{_CALENDAR_UNITS[axis.source]}]").astype(int)
            return np.where(np.isnat(time), np.nan, numbers)
        hours: Floats = (time - time.astype("datetime64[D]")) / HOUR
        return hours

    def _joined(self, tally: Tally) -> Tally:
        whole = self.whole or tally
        return tally.on(
            [each.widened(whole.span(n), _MOST_BINS) for n, each in enumerate(whole.steps)]
        )

    def plus(self, one: _Counts, other: _Counts) -> _Counts:
        """The sum of the counts."""
        both = {day: has | one.minutes.get(day, False) for day, has in other.minutes.items()}
        return _Counts(
            tally=one.tally.plus(other.tally),
            unplaced=one.unplaced + other.unplaced,
            caption=one.caption.including(other.caption),
            units=other.units if one.absent else one.units,
            absent=one.absent & other.absent,
            minutes=one.minutes | both,
        )

    def finish(self, whole: _Counts) -> Occurrence:
        """The counts in their final bins."""
        for name in whole.absent:
            raise OptionError(
                f"the bins must be one of {', '.join(_NAMED_AXES)}, or variables; there is no "
                f"{name} in the input, nor in any series that is given"
            )
        if whole.unplaced:
            lack = _NEEDS.get(self.by) or " or ".join(self.also) or "pierce point"
            warn(f"left out {whole.unplaced:,} measurements of {self.variable} that have no {lack}")
        tally = self._joined(whole.tally)
        return Occurrence(
            by=self.by,
            threshold=self.threshold,
            bins=self._bins(tally),
            total=tally.counts[0],
            above=tally.counts[1],
            cell_size=float(self.cell_size) if self.by == "map" else None,
            caption=whole.caption,
            local_time=self.local_time,
            units=whole.units,
            _minutes=whole.minutes,
        )

    def _bins(self, tally: Tally) -> Columns:
        if self.by == "map":
            return bounds_of(EqualAreaCells(self.cell_size), tally.cells[0])
        bins: Columns = {}
        for axis, steps, numbers in zip(self._axes, tally.steps, tally.cells, strict=True):
            for end, own in (("from", numbers), ("to", numbers + 1)):
                if axis.is_calendar:
                    bins[f"{axis.name}_{end}"] = own.astype(f"M8[{_CALENDAR_UNITS[axis.source]}]")
                else:
                    bins[f"{axis.name}_{end}"] = steps.edge(own).astype(float)
        return bins


def _minutes_of(time: Times) -> Minutes:
    days, minutes = np.divmod(np.unique(minute_of(time)), MINUTES_A_DAY)
    every = np.arange(MINUTES_A_DAY)
    return {int(day): np.isin(every, minutes[days == day]) for day in np.unique(days)}


def _local_times(rows: Observations) -> Times:
    """NaT where there is no pierce point."""
    return from_seconds(unix_seconds(rows.time) + 240 * rows["Longitude"].astype(float))


def _within_own_days(rows: Observations) -> NDArray[np.datetime64]:
    """Times, with a record that spills past the table's span counted at the span's end."""
    if (span := rows.span) is None:
        return rows.time
    return np.clip(rows.time, span[0], span[1] - np.timedelta64(1, "ms"))
