"""How often a variable is above a threshold, in bins."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Columns, Floats, Ints, Times
from biscef_plots.base.choices import OccurrenceBy
from biscef_plots.base.display import Result
from biscef_plots.captions import Caption, caption_of
from biscef_plots.errors import OptionError, check_choice, warn
from biscef_plots.observations import Observations
from biscef_plots.physics.times import HOUR, from_seconds, unix_seconds
from biscef_plots.statistics.basics import measured, value_bins
from biscef_plots.statistics.cells import EqualAreaCells
from biscef_plots.statistics.streams import Statistic, Tables
from biscef_plots.variables import lookup

MAP_CELL_KM = 200.0


@dataclass(frozen=True)
class BinAxis:
    """One of the two axes of a kind of bin."""

    name: str
    edges: Floats = field(default_factory=lambda: np.empty(0))
    calendar_unit: str = ""  # instead of fixed edges: numpy's "D" or "M"

    def edges_at(self, places: Ints) -> Floats | Times:
        """The edges with these numbers."""
        if self.calendar_unit:
            return places.astype(f"datetime64[{self.calendar_unit}]")
        return self.edges[places]


_HOURS = BinAxis("hour", np.arange(25.0))
AXES = {
    "hour-day": (BinAxis("day", calendar_unit="D"), _HOURS),
    "month-hour": (BinAxis("month", calendar_unit="M"), _HOURS),
    "azimuth-elevation": (
        BinAxis("azimuth", np.arange(0.0, 361, 15)),
        BinAxis("elevation", np.arange(0.0, 91, 10)),
    ),
    "magnetic": (
        BinAxis("mlt", np.arange(0, 24.1, 0.5)),
        BinAxis("magnetic_latitude", np.arange(-90.0, 91, 2)),
    ),
}
_NEEDS = {"azimuth-elevation": "direction", "magnetic": "magnetic position"}


@dataclass(frozen=True, repr=False)
class Occurrence(Result):
    """Counts in each bin that has measurements.

    `bins` has two arrays for each axis, such as `hour_from` and `hour_to`.
    """

    by: OccurrenceBy
    threshold: float
    bins: Columns
    total: Ints
    above: Ints
    cell_size: float | None  # km, on a map
    caption: Caption = field(repr=False)
    local_time: bool = False  # hours, days and months are those of the pierce points

    @property
    def percent(self) -> Floats:
        """The per cent of each bin's measurements that are above the threshold."""
        percent: Floats = 100 * self.above / self.total
        return percent

    def to_columns(self) -> Columns:
        """The numbers as equal columns, as `pandas.DataFrame` takes them."""
        counts = {"measurements": self.total, "above": self.above}
        threshold = np.full(len(self.total), self.threshold)
        prefix = "local_" if self.local_time else ""
        bins = {prefix + name: edges for name, edges in self.bins.items()}
        return {"threshold": threshold, **bins, **counts, "percent": self.percent}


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
    by: OccurrenceBy = "hour-day",
    cell_size: float = MAP_CELL_KM,
    local_time: bool = False,
) -> Occurrence:
    """Count all measurements, and those strictly above a threshold, in bins.

    Args:
        obs: A table, or many, such as `read_each` yields; only one is held at a time.
        variable: The variable's name.
        threshold: By default the usual one of an index, such as 0.25 rad for sigma-phi.
        by: The bins: "hour-day", "month-hour", "azimuth-elevation", "map" or "magnetic".
        cell_size: The width of a map's equal-area cells, in km.
        local_time: Bin hours, days and months by solar time at the pierce point, and not by UTC.
    """
    level = threshold_for(variable, threshold)
    return OccurrenceCount(variable, level, by, cell_size, local_time).over(obs)


@dataclass
class _Counts:
    total: Counter[int]  # by the bin's key
    above: Counter[int]
    unplaced: int
    caption: Caption


@dataclass(frozen=True)
class OccurrenceCount(Statistic[_Counts, Occurrence]):
    """The options of `occurrence`."""

    variable: str
    threshold: float
    by: OccurrenceBy
    cell_size: float
    local_time: bool

    def __post_init__(self) -> None:
        if self.local_time and "hour" not in self.by:
            raise OptionError(f"local time is for bins of hours, and not for {self.by!r}")
        check_choice("by", self.by, get_args(OccurrenceBy))
        EqualAreaCells(self.cell_size)

    def count(self, table: Observations) -> _Counts:
        """One table's counts."""
        rows = measured(table, self.variable)
        keys = _keys(rows, self.by, EqualAreaCells(self.cell_size), self.local_time)
        placed = keys >= 0
        return _Counts(
            total=_tally(keys[placed]),
            above=_tally(keys[placed & (rows[self.variable] > self.threshold)]),
            unplaced=int(np.count_nonzero(~placed)),
            caption=caption_of(rows, self.variable, placed),
        )

    def merge(self, parts: Iterator[_Counts]) -> Occurrence:
        """The sum of the counts."""
        whole = next(parts)
        for part in parts:
            whole.total.update(part.total)
            whole.above.update(part.above)
            whole.unplaced += part.unplaced
            whole.caption = whole.caption.including(part.caption)
        if whole.unplaced:
            lack = _NEEDS.get(self.by, "pierce point")
            warn(f"left out {whole.unplaced:,} measurements of {self.variable} that have no {lack}")
        order, cells = sorted(whole.total), EqualAreaCells(self.cell_size)
        return Occurrence(
            by=self.by,
            threshold=self.threshold,
            bins=_bins(np.array(order, int), self.by, cells),
            total=np.array([whole.total[key] for key in order], int),
            above=np.array([whole.above[key] for key in order], int),
            cell_size=cells.size if self.by == "map" else None,
            caption=whole.caption,
            local_time=self.local_time,
        )


def _tally(keys: Ints) -> Counter[int]:
    distinct, counts = np.unique(keys, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def _keys(rows: Observations, by: OccurrenceBy, cells: EqualAreaCells, local_time: bool) -> Ints:
    """One number per row for its bin, or -1 if it has none."""
    if by == "map":
        return cells.index(rows["Latitude"], rows["Longitude"])
    first_axis, second_axis = AXES[by]
    second_edges = second_axis.edges
    if by == "azimuth-elevation":
        first = value_bins(rows["Azimuth"] % 360, first_axis.edges)
        second = rows["Elevation"]
    elif by == "magnetic":
        first = value_bins(rows["MLT"], first_axis.edges)
        second = rows["MLAT"]
    else:
        time = _local_times(rows) if local_time else _within_own_days(rows)
        first = time.astype(f"datetime64[{first_axis.calendar_unit}]").astype(int)
        second = (time - time.astype("datetime64[D]")) / HOUR
    second_bin = value_bins(second, second_edges)
    return np.where((first >= 0) & (second_bin >= 0), first * len(second_edges) + second_bin, -1)


def _local_times(rows: Observations) -> Times:
    """NaT where there is no pierce point."""
    return from_seconds(unix_seconds(rows.time) + 240 * rows["Longitude"].astype(float))


def _within_own_days(rows: Observations) -> NDArray[np.datetime64]:
    """Times, with a record that spills past the table's span counted at the span's end."""
    if (span := rows.span) is None:
        return rows.time
    return np.clip(rows.time, span[0], span[1] - np.timedelta64(1, "ms"))


def _bins(keys: Ints, by: OccurrenceBy, cells: EqualAreaCells) -> Columns:
    if by == "map":
        names = ("longitude_from", "longitude_to", "latitude_from", "latitude_to")
        return dict(zip(names, cells.bounds(keys), strict=True))
    bins: Columns = {}
    _, second_axis = AXES[by]
    for axis, places in zip(AXES[by], np.divmod(keys, len(second_axis.edges)), strict=True):
        bins[f"{axis.name}_from"] = axis.edges_at(places)
        bins[f"{axis.name}_to"] = axis.edges_at(places + 1)
    return bins
