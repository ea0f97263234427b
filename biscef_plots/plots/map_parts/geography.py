"""Land, lakes, coasts and borders from the bundled Natural Earth geometry.

The shapes are stored in tiles, so most can be projected vertex by vertex. Only those that the
projection cuts or turns inside out take cartopy's general route, which is far slower.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources

import numpy as np
import shapely
from cartopy.crs import Projection
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from biscef_plots.base.arrays import Floats, Ints, Mask
from biscef_plots.plots.map_parts.view import GEOGRAPHIC, is_within, project, unproject

TILE_DEGREES = 30
UNITS_PER_DEGREE = 180  # the finest that fits 16 bits: about 600 m
SEA, LAND = "#fdfeff", "#ebedf0"
_COLUMNS = 360 // TILE_DEGREES
_MOST_DETAILED_TILES = 36


class OnViewChange(Artist):
    """Calls a function just before the Axes is drawn with new limits, size or file format.

    The function gets the renderer, with which it must measure any text.
    """

    def __init__(self, ax: Axes, function: Callable[[RendererBase], None]) -> None:
        super().__init__()
        self._ax = ax
        self._function = function
        self._state: object = None
        self.set(zorder=-10, in_layout=False)
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        """Call the function if anything has changed."""
        state = (self._ax.viewLim.bounds, self._ax.bbox.bounds, type(renderer))
        if state != self._state:
            self._state = state
            self._function(renderer)


@dataclass(frozen=True)
class _Shapes:
    latitude: Floats
    longitude: Floats
    shape: Ints  # per vertex
    tile: Ints  # per vertex


@functools.cache
def _load(name: str) -> _Shapes:
    with (resources.files("biscef_plots") / "plots/map_parts/natural_earth.npz").open("rb") as file:
        archive = np.load(file)
        steps, lengths, tiles = (
            archive[f"{name}_{part}"] for part in ("steps", "lengths", "tiles")
        )
    lon, lat = np.cumsum(steps, axis=1, dtype=np.int16) / UNITS_PER_DEGREE
    tile = np.repeat(tiles.astype(int), lengths)
    # Move each vertex very slightly into its tile, so that one on the map's edge is projected to
    # the correct side.
    middle = (tile % _COLUMNS + 0.5) * TILE_DEGREES - 180
    lon = middle + (lon - middle) * (1 - 1e-7)
    return _Shapes(lat, lon, np.repeat(np.arange(len(lengths)), lengths), tile)


def pixel_places(ax: Axes, columns: int) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of square pixels that cover the view, with the bottom row
    first.
    """
    left, bottom, width, height = ax.viewLim.bounds
    rows = max(round(columns * abs(height / width)), 2)
    x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    return unproject(projection_of(ax), left + x * width, bottom + y * height)


def projection_of(ax: Axes) -> Projection:
    """Return the cartopy projection of a GeoAxes. Raise a `TypeError` for any other Axes."""
    projection = getattr(ax, "projection", None)
    if projection is None:
        raise TypeError("a map needs cartopy GeoAxes: fig.add_subplot(projection=ccrs.Robinson())")
    return projection


def broken_at_cuts(projection: Projection, points: Floats) -> Floats:
    """Return a projected line with NaN wherever it jumps from one edge of the map to another."""
    jumps = np.flatnonzero(_jumps(projection, points)) + 1
    return np.insert(points, jumps, np.nan, axis=0)


def _jumps(projection: Projection, points: Floats) -> Mask:
    steps = np.hypot(*np.diff(points, axis=0).T)
    is_jump: Mask = steps > 0.08 * np.ptp(projection.x_limits)
    return is_jump


class Geography:
    """The artists of the base map. They follow the view, and hold only what is in it."""

    def __init__(self, ax: Axes, *, filled: bool, borders: bool) -> None:
        self._ax, self._projection = ax, projection_of(ax)
        self._limits: object = None
        empty = Path(np.empty((0, 2)))
        self._fills = {}
        if filled:
            for name, color in (("land", LAND), ("lakes", SEA)):
                patch = PathPatch(empty, facecolor=color, linewidth=0, zorder=0.1, gid=name)
                self._fills[name] = patch
        self.lines = {
            "coast": Line2D([], [], color="#8c8c8c", linewidth=0.35, zorder=1, gid="coast")
        }
        if borders:
            self.lines["borders"] = Line2D(
                [], [], color="#b4b4b4", linewidth=0.3, zorder=1, gid="borders"
            )
        for artist in (*self._fills.values(), *self.lines.values()):
            ax.add_artist(artist).set_in_layout(False)
        ax.set_facecolor(SEA)
        OnViewChange(ax, self._update)

    def _update(self, _: RendererBase) -> None:
        if self._limits == self._ax.viewLim.bounds:
            return
        self._limits = self._ax.viewLim.bounds
        tiles = self._tiles_in_view()
        scale = "50m" if len(tiles) <= _MOST_DETAILED_TILES else "110m"
        box = self._ax.viewLim.frozen().expanded(1.02, 1.02)
        for name, patch in self._fills.items():
            rings = self._rings(_load(f"{name}_{scale}"), tiles)
            paths = [Path(ring, closed=True) for ring in rings if len(ring) > 3]
            patch.set_path(Path.make_compound_path(*paths).clip_to_bbox(box))
        for name, line in self.lines.items():
            points, shape = self._vertices(_load(f"{name}_{scale}"), tiles)
            points = np.insert(points, np.flatnonzero(np.diff(shape)) + 1, np.nan, axis=0)
            points = broken_at_cuts(self._projection, points)
            inside = np.pad(is_within(points, box), 2)
            near = inside[1:-3] | inside[2:-2] | inside[3:-1]
            # One point after each visible stretch is kept, as the NaN that breaks the line.
            keep = near | np.append(False, near[:-1])
            line.set_data(*np.where(near[:, None], points, np.nan)[keep].T)

    def _tiles_in_view(self) -> Ints:
        lat, lon = pixel_places(self._ax, 80)
        lat, lon = lat[np.isfinite(lat)], lon[np.isfinite(lat)]
        # The margin catches the corner of a tile that lies between the samples.
        north, east = np.meshgrid([-2, 0, 2], [-8, 0, 8])
        row = np.clip(lat[:, None] + north.ravel() + 90, 0, 179) // TILE_DEGREES
        column = (lon[:, None] + east.ravel() + 180) % 360 // TILE_DEGREES
        return np.unique((row * _COLUMNS + column).astype(int))

    def _vertices(self, shapes: _Shapes, tiles: Ints) -> tuple[Floats, Ints]:
        chosen = np.isin(shapes.tile, tiles)
        points = project(self._projection, shapes.latitude[chosen], shapes.longitude[chosen])
        return points, shapes.shape[chosen]

    def _rings(self, shapes: _Shapes, tiles: Ints) -> list[Floats]:
        """Return the projected outlines of the filled shapes in these tiles."""
        points, shape = self._vertices(shapes, tiles)
        if not len(shape):
            return []
        within = np.diff(shape) == 0
        x, y = points.T
        # Stored rings run anticlockwise, so a negative area means that the projection has turned a
        # ring inside out. Such a ring, or one with NaN, is `hard`, and is left to cartopy.
        cross_products = x[:-1] * y[1:] - x[1:] * y[:-1]
        area = np.bincount(shape[1:][within], cross_products[within], shape[-1] + 1)
        hard = ~(area > -1e-9 * np.ptp(self._projection.x_limits) ** 2)
        hard[shape[1:][within & _jumps(self._projection, points)]] = True
        rings = []
        projected = np.split(points, np.flatnonzero(~within) + 1)
        for number, ring in zip(np.unique(shape), projected, strict=True):
            if hard[number]:
                rings += self._cut_by_cartopy(shapes, number)
            else:
                rings.append(ring)
        return rings

    def _cut_by_cartopy(self, shapes: _Shapes, number: int) -> list[Floats]:
        own = shapes.shape == number
        polygon = shapely.Polygon(np.column_stack([shapes.longitude[own], shapes.latitude[own]]))
        parts = shapely.get_parts(self._projection.project_geometry(polygon, GEOGRAPHIC))
        # A sliver on the outline can come back as the whole map.
        parts = [p for p in parts if p.area < 0.3 * self._projection.domain.area]
        oriented = [shapely.geometry.polygon.orient(part) for part in parts]
        return [shapely.get_coordinates(ring) for ring in shapely.get_rings(oriented)]
