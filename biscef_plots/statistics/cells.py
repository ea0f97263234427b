"""Cells of equal area on the sphere, and values aggregated in them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Columns, Floats, Ints
from biscef_plots.base.choices import VIEWS, Aggregate
from biscef_plots.base.display import Result
from biscef_plots.data.defaults import Viewing, variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.errors import OptionError
from biscef_plots.physics.geometry import EARTH_RADIUS_KM
from biscef_plots.statistics.rows_and_ranges import aggregate_by, measured

_SIZE_RANGE_KM = (5, 5000)


class EqualAreaCells:
    """The sphere, cut into rings of latitude and those into numbered cells of exactly equal area.

    Args:
        size: About how wide a cell is, from 5 to 5000 km.
    """

    def __init__(self, size: float) -> None:
        smallest, largest = _SIZE_RANGE_KM
        if not smallest <= size <= largest:
            raise OptionError(f"the cell size must be {smallest} to {largest} km, not {size:g}")
        self.size = float(size)
        rings = round(np.pi * EARTH_RADIUS_KM / size)
        middles = (np.arange(rings) + 0.5) / rings * np.pi
        self._per_ring = np.maximum(np.round(2 * rings * np.sin(middles)), 1).astype(int)
        self._first = np.append(0, np.cumsum(self._per_ring))
        # Area grows with the sine of latitude, so this gives each ring just its cells' share.
        self._ring_edges = np.degrees(np.arcsin(2 * self._first / self._first[-1] - 1))

    def __repr__(self) -> str:
        return f"EqualAreaCells({self.size:g})"

    def __len__(self) -> int:
        return int(self._first[-1])

    def index(self, latitude: ArrayLike, longitude: ArrayLike) -> Ints:
        """Find the cell that holds each point.

        Args:
            latitude: Degrees north, as a number or an array.
            longitude: Degrees east, as a number or an array.

        Returns:
            The cells' numbers, with -1 for a point that is NaN.
        """
        lat, lon = np.asarray(latitude, float), np.asarray(longitude, float)
        ring = np.searchsorted(self._ring_edges[1:-1], lat, side="right")
        turn = (np.nan_to_num(lon) + 180) % 360 / 360
        column = np.minimum((turn * self._per_ring[ring]).astype(int), self._per_ring[ring] - 1)
        return np.where(np.isfinite(lat + lon), self._first[ring] + column, -1)

    def bounds(self, index: ArrayLike) -> tuple[Floats, Floats, Floats, Floats]:
        """Find the edges of cells.

        Args:
            index: The cells' numbers.

        Returns:
            Four arrays, in degrees: the cells' west, east, south and north edges.
        """
        cell = np.asarray(index, int)
        ring = np.searchsorted(self._first, cell, side="right") - 1
        width = 360 / self._per_ring[ring]
        west = (cell - self._first[ring]) * width - 180
        return west, west + width, self._ring_edges[ring], self._ring_edges[ring + 1]


@dataclass(frozen=True, repr=False)
class CellValues(Result):
    """A value for each cell that has measurements, as `cell_values` returns it.

    Attributes:
        cells: The division of the sphere into cells.
        index: The numbers of the cells that have measurements, ascending.
        values: The value of each of those cells.
    """

    cells: EqualAreaCells
    index: Ints
    values: Floats

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays: each cell's edges and its value."""
        return {**bounds_of(self.cells, self.index), "value": self.values}


def bounds_of(cells: EqualAreaCells, index: Ints) -> Columns:
    """Return the edges of these cells as named columns."""
    names = ("longitude_from", "longitude_to", "latitude_from", "latitude_to")
    return dict(zip(names, cells.bounds(index), strict=True))


def cell_values(
    obs: Observations,
    variable: str | None = None,
    *,
    aggregate: Aggregate = "mean",
    cell_size: float = 100,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> CellValues:
    """Aggregate the measurements by their pierce points, in cells of equal area.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        aggregate: The "mean", "median", "max" or "count" of each cell.
        cell_size: About how wide a cell is, in km.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.

    Returns:
        The value of each cell that has measurements.

    Raises:
        DataError: If the table lacks the variable.
        ValueError: If an argument has a value that makes no sense.
    """
    variable = variable_for(obs, variable)
    obs = Viewing(VIEWS["map"], keep_noise, min_elevation).table(obs, variable)
    return in_cells(obs, variable, aggregate, cell_size)


def in_cells(
    obs: Observations, variable: str, aggregate: Aggregate, cell_size: float
) -> CellValues:
    """Do what `cell_values` does, with the table's values as they are."""
    cells, rows = EqualAreaCells(cell_size), measured(obs, variable, "Latitude")
    index, groups = np.unique(cells.index(rows["Latitude"], rows["Longitude"]), return_inverse=True)
    return CellValues(cells, index, aggregate_by(groups, rows[variable], len(index), aggregate))
