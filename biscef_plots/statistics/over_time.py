"""Statistics in bins of time. Unless `step` is given, the bins adapt to the table's span."""

from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Limits, Times, round_step
from biscef_plots.base.choices import Aggregate
from biscef_plots.errors import OptionError
from biscef_plots.observations import Observations
from biscef_plots.physics.satellites import SVID_COUNT, in_usual_order, satellite_codes, svid_of
from biscef_plots.physics.times import MINUTE, bin_of, cadence_of, edges_for, step_for
from biscef_plots.statistics.basics import (
    aggregate_by,
    checked_limits,
    measured,
    robust_limits,
    span_of,
    value_bins,
)
from biscef_plots.variables import lookup

_MOST_BOXES = 31  # hourly for a day, daily for a month
_MOST_COLUMNS = 300  # five minutes for a day
_WHISKER_REACH = 1.5


@dataclass(frozen=True)
class Boxes:
    """Box statistics per bin of time, as matplotlib defines them; NaN in an empty bin."""

    time_edges: Times
    count: Ints
    whisker_low: Floats
    q1: Floats
    median: Floats
    q3: Floats
    whisker_high: Floats
    outliers: Floats
    outlier_bins: Ints


@dataclass(frozen=True)
class TimeHistogram:
    """Counts by bin of value (rows) and bin of time (columns)."""

    time_edges: Times
    value_edges: Floats
    counts: Ints


@dataclass(frozen=True)
class SatelliteGrid:
    """A value by satellite (rows) and bin of time (columns); NaN without measurements."""

    time_edges: Times
    satellites: tuple[str, ...]
    values: Floats


@dataclass(frozen=True)
class LatitudeGrid:
    """A value by pierce-point latitude (rows) and time (columns); NaN without measurements."""

    time_edges: Times
    latitude_edges: Floats
    values: Floats


def _time_edges(obs: Observations, step: np.timedelta64 | None, most: int) -> Times:
    span = span_of(obs)
    if step is None:
        step = step_for(span, most, max(MINUTE, min(cadence_of(obs.time), 15 * MINUTE)))
    elif isinstance(step, int | float) or not np.timedelta64(step, "ms") > np.timedelta64(0, "ms"):
        raise OptionError(f"the step must be a positive timedelta, not {step}")
    return edges_for(span, np.timedelta64(step, "ms"))


def box_statistics(
    obs: Observations, variable: str, *, step: np.timedelta64 | None = None
) -> Boxes:
    """Quartiles, whiskers (the last values within 1.5 interquartile ranges) and outliers."""
    edges = _time_edges(obs, step, _MOST_BOXES)
    rows = measured(obs, variable)
    values, bins = rows[variable].astype(float), bin_of(rows.time, edges)
    counts = np.bincount(bins, minlength=len(edges) - 1)
    numbers = np.full((len(counts), 5), np.nan)
    groups = np.split(values[np.argsort(bins, kind="stable")], np.cumsum(counts)[:-1])
    for index in np.flatnonzero(counts):
        group = groups[index]
        q1, median, q3 = np.percentile(group, [25, 50, 75])
        reach = _WHISKER_REACH * (q3 - q1)
        inside = group[(group >= q1 - reach) & (group <= q3 + reach)]
        numbers[index] = inside.min(initial=q1), q1, median, q3, inside.max(initial=q3)
    low, q1s, medians, q3s, high = numbers.T
    outside = (values < low[bins]) | (values > high[bins])
    return Boxes(edges, counts, low, q1s, medians, q3s, high, values[outside], bins[outside])


def time_histogram(
    obs: Observations,
    variable: str,
    *,
    limits: Limits | None = None,
    step: np.timedelta64 | None = None,
    bins: int = 50,
) -> TimeHistogram:
    """Count the measurements within `limits` by time and value."""
    row = lookup(variable)
    rows = measured(obs, variable)
    limits = limits or row.axis_range or robust_limits(rows[variable], log=row.log)
    low, high = checked_limits(limits)
    if row.log and low > 0:
        value_edges = np.geomspace(low, high, bins + 1)
    else:
        value_edges = np.linspace(low, high, bins + 1)
    time_edges = _time_edges(obs, step, _MOST_COLUMNS)
    value_bin, columns = value_bins(rows[variable], value_edges), len(time_edges) - 1
    cells = (value_bin * columns + bin_of(rows.time, time_edges))[value_bin >= 0]
    counts = np.bincount(cells, minlength=bins * columns).reshape(bins, columns)
    return TimeHistogram(time_edges, value_edges, counts)


def epoch_means(
    obs: Observations, variable: str, *, step: np.timedelta64 | None = None
) -> tuple[Times, Floats]:
    """Times and means: at each epoch with a measurement, or in the middle of each such step."""
    rows = measured(obs, variable)
    time = rows.time
    if step is not None:
        edges = _time_edges(obs, step, 0)
        time = (edges[:-1] + np.diff(edges) // 2)[bin_of(time, edges)]
    epochs, groups = np.unique(time, return_inverse=True)
    return epochs, aggregate_by(groups, rows[variable], len(epochs), "mean")


def satellite_grid(
    obs: Observations,
    variable: str,
    *,
    aggregate: Aggregate = "max",
    step: np.timedelta64 | None = None,
) -> SatelliteGrid:
    """Aggregate by satellite and time. Each satellite in the table has a row, measured or not."""
    known = obs.take(obs.satellite != "")
    rows = measured(known, variable)
    codes = in_usual_order(satellite_codes(np.unique(known.svid)).tolist())
    row_of_svid = np.zeros(SVID_COUNT, int)
    row_of_svid[[svid_of(code) for code in codes]] = np.arange(len(codes))
    edges = _time_edges(obs, step, _MOST_COLUMNS)
    values = _grid(rows, variable, row_of_svid[rows.svid], len(codes), edges, aggregate)
    return SatelliteGrid(edges, tuple(codes), values)


def latitude_grid(
    obs: Observations,
    variable: str,
    *,
    aggregate: Aggregate = "mean",
    step: np.timedelta64 | None = None,
) -> LatitudeGrid:
    """Aggregate by pierce-point latitude, in at most about 60 bands, and time."""
    rows = measured(obs, variable, "Latitude")
    latitude = rows["Latitude"]
    south, north = (float(latitude.min()), float(latitude.max())) if len(rows) else (-90, 90)
    band = round_step(max(north - south, 15) / 60)
    first = np.floor(min(south, 90 - band) / band)
    latitude_edges = np.arange(first, max(np.ceil(north / band), first + 1) + 1) * band
    edges = _time_edges(obs, step, _MOST_COLUMNS)
    bands = value_bins(latitude, latitude_edges)
    values = _grid(rows, variable, bands, len(latitude_edges) - 1, edges, aggregate)
    return LatitudeGrid(edges, latitude_edges, values)


def _grid(
    obs: Observations, variable: str, rows: Ints, height: int, edges: Times, how: Aggregate
) -> Floats:
    width = len(edges) - 1
    cells = rows * width + bin_of(obs.time, edges)
    return aggregate_by(cells, obs[variable], height * width, how).reshape(height, width)
