"""`TecMaps`: maps of vertical total electron content, and values between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Ints, Times
from biscef_plots.errors import DataError
from biscef_plots.physics.times import HOUR, TimeLike, format_time, parse_time

if TYPE_CHECKING:
    import pandas
    import xarray

_AXES = ("time", "latitude", "longitude")


@dataclass(frozen=True, eq=False, repr=False)
class TecMaps:
    """Maps of vertical total electron content (TEC). Make them with `biscef_plots.read_ionex`.

    Attributes:
        time: The maps' times in UTC, ascending.
        latitude: The grid's latitudes in degrees north, ascending.
        longitude: The grid's longitudes in degrees east, ascending.
        tec: Vertical TEC in TECU, by time, latitude and longitude. A missing value is NaN.
        rms: The RMS error of `tec`, or None if the files give none.
        height: The height of the maps' shell, in km.
        interval: The longest step between two maps that is not a gap.
        agency: Who made the maps.
        sources: The names of the files that were read.
    """

    time: Times
    latitude: Floats
    longitude: Floats
    tec: Floats
    rms: Floats | None
    height: float
    interval: np.timedelta64
    agency: str
    sources: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"<TecMaps: {len(self.time)} maps of {len(self.latitude)} x {len(self.longitude)}, "
            f"{format_time(self.time[0])} to {format_time(self.time[-1])} UTC>"
        )

    @property
    def is_global(self) -> bool:
        """Whether the longitudes go all the way round."""
        steps = np.diff(self.longitude)
        return bool(len(steps) and steps.sum() + steps[0] >= 360 - 1e-6)

    def to_pandas(self) -> pandas.DataFrame:
        """Return a DataFrame with a row for each time, latitude and longitude."""
        import pandas

        places = np.meshgrid(self.time, self.latitude, self.longitude, indexing="ij")
        columns = dict(zip(_AXES, places, strict=True)) | self._grids()
        return pandas.DataFrame({name: values.ravel() for name, values in columns.items()})

    def to_xarray(self) -> xarray.Dataset:
        """Return a Dataset with `tec`, and `rms` if there is any. It needs xarray."""
        import xarray

        variables = {
            n: (_AXES, grid.copy(), {"units": "TECU"}) for n, grid in self._grids().items()
        }
        axes = dict(zip(_AXES, (self.time, self.latitude, self.longitude), strict=True))
        return xarray.Dataset(variables, axes, {"height_km": self.height, "agency": self.agency})

    def _grids(self) -> dict[str, Floats]:
        return {"tec": self.tec} if self.rms is None else {"tec": self.tec, "rms": self.rms}

    def at(
        self,
        time: TimeLike,
        latitude: ArrayLike,
        longitude: ArrayLike,
        *,
        rotate: bool = False,
        rms: bool = False,
    ) -> Floats:
        """Interpolate the maps, bilinearly in space and linearly in time.

        Args:
            time: One UTC time.
            latitude: Degrees north, as a number or an array. Places off the grid give NaN.
            longitude: Degrees east, as a number or an array.
            rotate: First shift the two maps in longitude to follow the Sun. The daytime peak of TEC
                then moves between the maps, and does not fade from one place to another.
            rms: Give the error of the TEC instead.

        Returns:
            Vertical TEC in TECU at each place.

        Raises:
            DataError: If the time is outside the maps or in a gap between their files, or if `rms`
                is asked for and the maps have no errors.
        """
        grids = self.rms if rms else self.tec
        if grids is None:
            raise DataError(f"{', '.join(self.sources)}: there are no RMS maps")
        moment = parse_time(time)
        lat, lon = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
        total = np.zeros(lat.shape)
        for index, weight in weights_at(self, moment):
            # The Sun moves 15° of longitude in an hour.
            turn = 15 * ((moment - self.time[index]) / HOUR) if rotate else 0
            total = total + weight * self._in_space(grids[index], lat, lon + turn)
        return total

    def _in_space(self, grid: Floats, lat: Floats, lon: Floats) -> Floats:
        lats, lons = self.latitude, self.longitude
        if self.is_global:
            lats, grid = _with_poles(lats, grid[:, lons < lons[0] + 360])
            lons = np.append(lons[: grid.shape[1]], lons[0] + 360)
            grid = np.column_stack([grid, grid[:, 0]])
        total = np.zeros(lat.shape)
        for row, row_weight in _neighbours(lats, lat):
            for column, column_weight in _neighbours(lons, (lon - lons[0]) % 360 + lons[0]):
                weight = row_weight * column_weight
                # A missing neighbour that has no weight must not blank the result.
                total = total + np.where(weight == 0, 0, weight * grid[row, column])
        return total


def weights_at(maps: TecMaps, time: np.datetime64) -> list[tuple[int, float]]:
    """Return the index and the weight of the one or two maps for a time.

    Raise a `DataError` if the maps do not cover it.
    """
    after = int(np.searchsorted(maps.time, time))
    if after < len(maps.time) and maps.time[after] == time:
        return [(after, 1.0)]
    inside = 0 < after < len(maps.time)
    if not inside or maps.time[after] - maps.time[after - 1] > maps.interval:
        gap = ", with a gap there" if inside else ""
        raise DataError(
            f"{', '.join(maps.sources)}: the TEC maps do not cover {format_time(time)}; they run "
            f"from {format_time(maps.time[0])} to {format_time(maps.time[-1])}{gap}"
        )
    share = float((time - maps.time[after - 1]) / (maps.time[after] - maps.time[after - 1]))
    return [(after - 1, 1 - share), (after, share)]


def _neighbours(axis: Floats, values: Floats) -> list[tuple[Ints, Floats]]:
    """Return the grid line below and above each value, each with its weight.

    Off the grid, the weights are NaN.
    """
    place = np.interp(values, axis, np.arange(len(axis)), left=np.nan, right=np.nan)
    below = np.nan_to_num(place).astype(int)
    return [(below, 1 - (place - below)), (np.minimum(below + 1, len(axis) - 1), place - below)]


def _with_poles(latitudes: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Add a row for each pole, which global grids lack. It gets the mean of the nearest row."""
    step = latitudes[1] - latitudes[0] if len(latitudes) > 1 else 0
    if 0 < latitudes[0] + 90 <= step:
        latitudes = np.append(-90, latitudes)
        grid = np.vstack([np.full(grid.shape[1], grid[0].mean()), grid])
    if 0 < 90 - latitudes[-1] <= step:
        latitudes = np.append(latitudes, 90)
        grid = np.vstack([grid, np.full(grid.shape[1], grid[-1].mean())])
    return latitudes, grid
