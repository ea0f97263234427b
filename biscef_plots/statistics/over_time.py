"""Statistics in bins of time. Unless `step` is given, the bins adapt to the table's span."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Array, Columns, Floats, Ints, Limits, Mask, Times, round_step
from biscef_plots.base.choices import VIEWS, Aggregate
from biscef_plots.base.display import Result
from biscef_plots.data.defaults import Viewing, variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import Variable, lookup
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.satellites import SVID_COUNT, in_usual_order, satellite_codes, svid_of
from biscef_plots.physics.times import (
    MINUTE,
    Duration,
    Span,
    bin_of,
    cadence_of,
    edges_for,
    format_duration,
    parse_duration,
    step_for,
)
from biscef_plots.statistics.rows_and_ranges import (
    aggregate_by,
    checked_limits,
    measured,
    robust_limits,
    span_of,
    value_bins,
)

_MOST_BOXES = 31  # hourly for a day, daily for a month
MOST_COLUMNS = 300  # five minutes for a day
_WHISKER_REACH = 1.5


@dataclass(frozen=True, repr=False)
class Boxes(Result):
    """The numbers of a box plot, as `box_statistics` returns them. An empty bin has NaN.

    Attributes:
        time_edges: The edges of the bins of time, in UTC.
        count: The number of measurements in each bin.
        whisker_low: The lowest value within 1.5 interquartile ranges of `q1`.
        q1: The lower quartile.
        median: The median.
        q3: The upper quartile.
        whisker_high: The highest value within 1.5 interquartile ranges of `q3`.
        outliers: All values beyond the whiskers.
        outlier_bins: The bin of each outlier.
    """

    time_edges: Times
    count: Ints
    whisker_low: Floats
    q1: Floats
    median: Floats
    q3: Floats
    whisker_high: Floats
    outliers: Floats
    outlier_bins: Ints

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each bin that has data."""
        columns: Columns = {
            "time_from": self.time_edges[:-1],
            "time_to": self.time_edges[1:],
            "measurements": self.count,
            "whisker_low": self.whisker_low,
            "q1": self.q1,
            "median": self.median,
            "q3": self.q3,
            "whisker_high": self.whisker_high,
            "outliers": np.bincount(self.outlier_bins, minlength=len(self.count)),
        }
        return {name: values[self.count > 0] for name, values in columns.items()}


def cell_columns(
    time_edges: Times, rows: Columns, name: str, values: Array, filled: Mask
) -> Columns:
    """Return columns with an entry for each filled cell of a grid.

    `rows` has the labels of the grid's rows.
    """
    column, row = np.nonzero(filled.T)
    return {
        "time_from": time_edges[column],
        "time_to": time_edges[column + 1],
        **{key: labels[row] for key, labels in rows.items()},
        name: values[row, column],
    }


def bands_of(name: str, edges: Floats) -> Columns:
    """Return the columns `name_from` and `name_to`, with an entry for each band."""
    rounded = np.array([float(f"{edge:.12g}") for edge in edges])  # 0.06, and not 0.06000000001
    return {f"{name}_from": rounded[:-1], f"{name}_to": rounded[1:]}


@dataclass(frozen=True, repr=False)
class TimeHistogram(Result):
    """Counts by value and time, as `time_histogram` returns them.

    Attributes:
        time_edges: The edges of the bins of time, in UTC.
        value_edges: The edges of the bins of value.
        counts: The number of measurements, by bin of value and bin of time.
    """

    time_edges: Times
    value_edges: Floats
    counts: Ints

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each cell that has data."""
        rows = bands_of("value", self.value_edges)
        return cell_columns(self.time_edges, rows, "measurements", self.counts, self.counts > 0)


@dataclass(frozen=True, repr=False)
class SatelliteGrid(Result):
    """A value for each satellite and bin of time, as `satellite_grid` returns it.

    Attributes:
        time_edges: The edges of the bins of time, in UTC.
        satellites: The satellites' codes.
        values: The values by satellite and bin of time, with NaN where there is no measurement.
    """

    time_edges: Times
    satellites: tuple[str, ...]
    values: Floats

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each cell that has data."""
        rows: Columns = {"satellite": np.array(self.satellites, str)}
        return cell_columns(self.time_edges, rows, "value", self.values, np.isfinite(self.values))


@dataclass(frozen=True, repr=False)
class LatitudeGrid(Result):
    """A value for each band of latitude and bin of time, as `latitude_grid` returns it.

    Attributes:
        time_edges: The edges of the bins of time, in UTC.
        latitude_edges: The edges of the bands, in degrees.
        values: The values by band and bin of time, with NaN where there is no measurement.
        magnetic: Whether the latitudes are those of AACGM.
        dip: Whether the latitudes are dip latitudes.
    """

    time_edges: Times
    latitude_edges: Floats
    values: Floats
    magnetic: bool = False
    dip: bool = False

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each cell that has data."""
        name = "magnetic_latitude" if self.magnetic else "latitude"
        rows = bands_of("dip_latitude" if self.dip else name, self.latitude_edges)
        return cell_columns(self.time_edges, rows, "value", self.values, np.isfinite(self.values))


@dataclass(frozen=True, repr=False)
class LongitudeGrid(Result):
    """A value for each band of longitude and bin of time, as `longitude_grid` returns it.

    Attributes:
        time_edges: The edges of the bins of time, in UTC.
        longitude_edges: The edges of the bands, in degrees east. They ascend, so they pass 180 if
            the data crosses the date line.
        values: The values by band and bin of time, with NaN where there is no measurement.
    """

    time_edges: Times
    longitude_edges: Floats
    values: Floats

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each cell that has data."""
        rows = bands_of("longitude", self.longitude_edges)
        return cell_columns(self.time_edges, rows, "value", self.values, np.isfinite(self.values))


def step_of_cells(
    span: Span, cadence: np.timedelta64, given: Duration | None, most: int
) -> np.timedelta64:
    """Return the user's length of a cell, or else a round one that gives at most `most` cells."""
    if given is None:
        return step_for(span, most, max(MINUTE, min(cadence, 15 * MINUTE)))
    step = parse_duration(given)
    if step < 0.9 * cadence:
        warn(
            "short_step",
            "the step is shorter than the {interval} between records, so many cells stay empty",
            interval=format_duration(cadence),
        )
    return step


def _time_edges(obs: Observations, step: Duration | None, most: int) -> Times:
    span = span_of(obs)
    return edges_for(span, step_of_cells(span, cadence_of(obs.time), step, most))


def value_edges_for(variable: Variable, limits: Limits, bins: int) -> Floats:
    """Return the edges of this many bins between the limits, which are equal on its axis."""
    low, high = checked_limits(limits)
    spaced = np.geomspace if variable.log and low > 0 else np.linspace
    return np.asarray(spaced(low, high, bins + 1))


def box_statistics(
    obs: Observations, variable: str | None = None, *, step: Duration | None = None
) -> Boxes:
    """Compute the quartiles, whiskers and outliers in each bin of time, as matplotlib defines them.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        step: The length of a bin of time; by default a round one that suits the table's span.

    Returns:
        The numbers of each box.

    Raises:
        DataError: If the table lacks the variable, or has no records.

    Examples:
        >>> boxes = bp.statistics.box_statistics(bp.read("demo/data"), "Phi60s1")
        >>> len(boxes.median)  # one for each hour
        24
    """
    variable = variable_for(obs, variable)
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
    variable: str | None = None,
    *,
    limits: Limits | None = None,
    step: Duration | None = None,
    bins: int = 50,
) -> TimeHistogram:
    """Count the measurements by time and value.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        limits: The range of values to count; by default one that suits the variable.
        step: The length of a bin of time; by default a round one that suits the table's span.
        bins: The number of bins of value.

    Returns:
        The counts in each cell. Values outside the limits are not counted.

    Raises:
        DataError: If the table lacks the variable, or has no records.
        ValueError: If an argument has a value that makes no sense.
    """
    variable = variable_for(obs, variable)
    row = lookup(variable)
    rows = measured(obs, variable)
    limits = limits or row.axis_range or robust_limits(rows[variable], log=row.log)
    value_edges = value_edges_for(row, limits, bins)
    time_edges = _time_edges(obs, step, MOST_COLUMNS)
    value_bin, columns = value_bins(rows[variable], value_edges), len(time_edges) - 1
    cells = (value_bin * columns + bin_of(rows.time, time_edges))[value_bin >= 0]
    counts = np.bincount(cells, minlength=bins * columns).reshape(bins, columns)
    return TimeHistogram(time_edges, value_edges, counts)


def epoch_means(
    obs: Observations, variable: str | None = None, *, step: Duration | None = None
) -> tuple[Times, Floats]:
    """Average a variable over all satellites at each epoch.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        step: Average over bins of this length instead, and give the middle of each.

    Returns:
        The UTC times that have measurements, and the mean at each of those times.

    Raises:
        DataError: If the table lacks the variable.
    """
    variable = variable_for(obs, variable)
    rows = measured(obs, variable)
    time = rows.time
    if step is not None:
        edges = _time_edges(obs, step, 0)
        time = (edges[:-1] + np.diff(edges) // 2)[bin_of(time, edges)]
    epochs, groups = np.unique(time, return_inverse=True)
    return epochs, aggregate_by(groups, rows[variable], len(epochs), "mean")


def satellite_grid(
    obs: Observations,
    variable: str | None = None,
    *,
    aggregate: Aggregate = "max",
    step: Duration | None = None,
) -> SatelliteGrid:
    """Aggregate by satellite and time. Each satellite in the table has a row, measured or not.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        aggregate: The "max", "mean", "median" or "count" of each cell.
        step: The length of a bin of time; by default a round one that suits the table's span.

    Returns:
        A value for each satellite and bin of time.

    Raises:
        DataError: If the table lacks the variable, or has no records.
        ValueError: If an argument has a value that makes no sense.
    """
    variable = variable_for(obs, variable)
    known = obs.take(obs.satellite != "")
    rows = measured(known, variable)
    codes = in_usual_order(satellite_codes(np.unique(known.svid)).tolist())
    row_of_svid = np.zeros(SVID_COUNT, int)
    row_of_svid[[svid_of(code) for code in codes]] = np.arange(len(codes))
    edges = _time_edges(obs, step, MOST_COLUMNS)
    values = _grid(rows, variable, row_of_svid[rows.svid], len(codes), edges, aggregate)
    return SatelliteGrid(edges, tuple(codes), values)


def latitude_grid(
    obs: Observations,
    variable: str | None = None,
    *,
    aggregate: Aggregate = "mean",
    step: Duration | None = None,
    magnetic: bool = False,
    dip: bool = False,
    edges: ArrayLike | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> LatitudeGrid:
    """Aggregate by pierce-point latitude and time. These are the numbers of a keogram.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        aggregate: The "mean", "median", "max" or "count" of each cell.
        step: The length of a cell, such as "1min". By default five minutes for one day.
        magnetic: Use AACGM latitude, which needs the extra `magnetic`.
        dip: Use dip latitude, which needs the same extra.
        edges: The edges of the bands; by default at most about 60 bands that hold all records.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.

    Returns:
        A value for each band of latitude and bin of time.

    Raises:
        DataError: If the table lacks the variable, or has no records.
        ValueError: If an argument has a value that makes no sense.
    """
    variable = variable_for(obs, variable)
    obs = Viewing(VIEWS["keogram"], keep_noise, min_elevation).table(obs, variable)
    if magnetic and dip:
        raise OptionError("give magnetic=True or dip=True, not both")
    name = "MLAT" if magnetic else "Latitude"
    if dip:
        name = "DipLatitude"
    rows = measured(obs, variable, name)
    bands = latitude_edges(rows[name]) if edges is None else _checked_edges(edges)
    time_edges = _time_edges(obs, step, MOST_COLUMNS)
    values = _banded(rows, variable, rows[name], bands, time_edges, aggregate)
    return LatitudeGrid(time_edges, bands, values, magnetic, dip)


def longitude_grid(
    obs: Observations,
    variable: str | None = None,
    *,
    aggregate: Aggregate = "mean",
    step: Duration | None = None,
    edges: ArrayLike | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> LongitudeGrid:
    """Aggregate by pierce-point longitude and time.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        aggregate: The "mean", "median", "max" or "count" of each cell.
        step: The length of a cell, such as "1min". By default five minutes for one day.
        edges: The ascending edges of the bands; by default at most about 60 that hold all records.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.

    Returns:
        A value for each band of longitude and bin of time.

    Raises:
        DataError: If the table lacks the variable, or has no records.
        ValueError: If an argument has a value that makes no sense.
    """
    variable = variable_for(obs, variable)
    obs = Viewing(VIEWS["keogram"], keep_noise, min_elevation).table(obs, variable)
    rows = measured(obs, variable, "Longitude")
    bands = longitude_edges(rows["Longitude"]) if edges is None else _checked_edges(edges)
    east = (rows["Longitude"].astype(float) - bands[0]) % 360 + bands[0]
    time_edges = _time_edges(obs, step, MOST_COLUMNS)
    return LongitudeGrid(
        time_edges, bands, _banded(rows, variable, east, bands, time_edges, aggregate)
    )


def latitude_edges(latitude: Floats) -> Floats:
    """Return the edges of bands of a round width that hold all these latitudes."""
    known = latitude[np.isfinite(latitude)]
    if not len(known):
        return _round_bands(-90, 90)
    return _round_bands(min(float(known.min()), 90 - 1e-3), float(known.max()))


def longitude_edges(longitude: Floats) -> Floats:
    """Return the edges of bands that hold all these longitudes, and leave out the widest empty
    stretch.
    """
    known = np.unique(longitude[np.isfinite(longitude)]).astype(float)
    gaps = np.diff(known, append=known[:1] + 360)
    if not len(known) or gaps.max() < 10:
        return _round_bands(-180, 180)
    last = int(np.argmax(gaps))
    west = known[(last + 1) % len(known)]
    return _round_bands(west, west + (known[last] - west) % 360)


def _round_bands(low: float, high: float) -> Floats:
    band = round_step(max(high - low, 15) / 60)
    first = np.floor(low / band)
    edges: Floats = np.arange(first, max(np.ceil(high / band), first + 1) + 1) * band
    return edges


def _checked_edges(given: ArrayLike) -> Floats:
    edges = np.asarray(given, float)
    if edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise OptionError("the edges must be two or more ascending numbers")
    return edges


def _banded(
    obs: Observations, variable: str, places: Floats, bands: Floats, edges: Times, how: Aggregate
) -> Floats:
    """Return a grid of values by band of `places` and bin of time."""
    band = value_bins(places, bands)
    return _grid(obs.take(band >= 0), variable, band[band >= 0], len(bands) - 1, edges, how)


def _grid(
    obs: Observations, variable: str, rows: Ints, height: int, edges: Times, how: Aggregate
) -> Floats:
    """Return a grid of values with `height` rows and a column for each bin of time.

    `rows` has each record's row.
    """
    width = len(edges) - 1
    cells = rows * width + bin_of(obs.time, edges)
    return aggregate_by(cells, obs[variable], height * width, how).reshape(height, width)
