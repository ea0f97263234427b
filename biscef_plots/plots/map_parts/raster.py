"""The layers of a map that are images: cells, fields, night and relief.

Each pixel looks up the value at its own place on the Earth. So nothing smears at a pole or at 180
degrees, in any projection.
"""

import copy
from typing import Any, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import MouseEvent, RendererBase
from matplotlib.colors import to_rgba
from matplotlib.image import PcolorImage
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, Bbox
from PIL import Image

from biscef_plots.base.arrays import Bytes, Floats, Ints, Mask
from biscef_plots.errors import warn
from biscef_plots.physics.geometry import coordinates_of, distance_km, local_axes, unit_vectors
from biscef_plots.physics.sun import subsolar_point
from biscef_plots.plots.map_parts.geography import broken_at_cuts, pixel_places, projection_of
from biscef_plots.plots.map_parts.options import relief_file
from biscef_plots.plots.map_parts.view import project
from biscef_plots.plots.parts.scales import Colors
from biscef_plots.statistics.cells import EqualAreaCells

FIELD_ORDER = 0.5  # above land, and below coasts and the graticule
_NIGHT = to_rgba("#1c2852", 0.13)
_TWILIGHT_DEGREES = 2
_CELL_PIXELS = 900  # across the view


class _NearestImage(PcolorImage):
    """An image over a fixed box of the map, in which each pixel takes the nearest value.

    That is several times as fast as `imshow`'s resampling. Blank margins are not drawn at all.
    """

    box: Bbox  # in the map's coordinates
    _value_of_pixel: Ints | None = None

    def show(self, values: Floats | Bytes, value_of_pixel: Ints | None = None) -> None:
        """Show a value for each pixel, or one row of values and each pixel's index among them."""
        rows, columns = values.shape[:2]
        x = np.linspace(self.box.xmin, self.box.xmax, columns + 1)
        self.set_data(x, np.linspace(self.box.ymin, self.box.ymax, rows + 1), values)
        self._value_of_pixel = value_of_pixel

    def get_cursor_data(self, event: MouseEvent) -> Any:
        """Return the value under the pointer, for matplotlib's toolbar."""
        x, y = event.xdata, event.ydata
        if self._value_of_pixel is None or x is None or y is None or not self.box.contains(x, y):
            return super().get_cursor_data(event)
        shares = (y - self.box.y0) / self.box.height, (x - self.box.x0) / self.box.width
        shape = np.array(self._value_of_pixel.shape)
        row, column = np.minimum(shares * shape, shape - 1).astype(int)
        return np.ma.asarray(self.get_array())[0, self._value_of_pixel[row, column]]

    def make_image(
        self, renderer: RendererBase, magnification: float = 1.0, unsampled: bool = False
    ) -> tuple[Bytes, float, float, Affine2D]:
        """Return the pixels that show anything, and the place of their lower left corner."""
        colors = np.pad(self._colors(), [(1, 1), (1, 1), (0, 0)])  # blank beyond the box
        is_shown = colors[..., 3] > 0
        left, columns = self._along(0, np.any(is_shown, axis=0), magnification)
        bottom, rows = self._along(1, np.any(is_shown, axis=1), magnification)
        packed = colors.view(np.uint32).take(columns, axis=1).take(rows, axis=0)
        return packed.view(np.uint8), left, bottom, Affine2D()

    def _along(self, axis: int, is_shown: Mask, magnification: float) -> tuple[float, Ints]:
        """Return the first pixel that shows anything along x (0) or y (1), and each pixel's source.

        The sources are the padded image's columns or rows. `is_shown` has an entry for each.
        """
        assert self.axes
        start, end = (self.axes.bbox.get_points()[:, axis] * magnification + 0.5).astype(int)
        low, high = self.axes.viewLim.get_points()[:, axis]
        middles = low + (np.arange(end - start) + 0.5) / (end - start) * (high - low)
        near, far = self.box.get_points()[:, axis]
        sources = np.ceil((middles - near) / (far - near) * (len(is_shown) - 2))
        sources = sources.clip(0, len(is_shown) - 1).astype(int)
        shown = np.flatnonzero(is_shown[sources])
        first, last = shown[[0, -1]] if len(shown) else (0, 0)
        return (start + first) / magnification, sources[first : last + 1]

    def _colors(self) -> Bytes:
        """Return the colour of each of the image's own pixels."""
        colors: Bytes = self.to_rgba(np.ma.asarray(self.get_array()), bytes=True)
        if self._value_of_pixel is not None:
            colors = colors[0].view(np.uint32).take(self._value_of_pixel, axis=0).view(np.uint8)
        return colors


class ViewImage:
    """An image that covers the view, and the place of each of its pixels."""

    def __init__(
        self, ax: Axes, columns: int, colors: Colors | None = None, zorder: float = FIELD_ORDER
    ) -> None:
        self.latitude, self.longitude = pixel_places(ax, columns)
        self._add_artist(ax, colors, zorder)

    def _add_artist(self, ax: Axes, colors: Colors | None, zorder: float) -> None:
        self.artist = _NearestImage(ax, zorder=zorder, in_layout=False)
        self.artist.box = ax.viewLim.frozen()
        if colors:
            self.artist.set(**colors)
        self.artist.set_clip_path(ax.patch)
        self.set_values(np.full(self.latitude.shape, np.nan))
        ax.add_image(self.artist)

    def twin(self, ax: Axes, colors: Colors) -> Self:
        """Add a second image above this image.

        The two share their pixels' latitudes and longitudes, which are slow to compute.
        """
        other = copy.copy(self)
        other._add_artist(ax, colors, self.artist.zorder)
        return other

    def set_values(self, values: Floats | Bytes) -> None:
        """Show a number (NaN for nothing) or an RGBA colour per pixel."""
        self.artist.show(values)


class CellImage(ViewImage):
    """An image of values in equal-area cells."""

    def __init__(self, ax: Axes, cells: EqualAreaCells, colors: Colors) -> None:
        super().__init__(ax, _CELL_PIXELS, colors)
        self._seen, self._cell_of_pixel = np.unique(
            cells.index(self.latitude, self.longitude), return_inverse=True
        )
        if cells.size < 2 * self._pixel_km():
            warn(
                "tiny_cells",
                "cells of {size:g} km are too small for this view, and some may not show",
                size=cells.size,
            )

    def _pixel_km(self) -> float:
        """Return the width of the pixel in the middle of the view, in km."""
        row, column = (size // 2 for size in self.latitude.shape)
        here = self.latitude[row, column], self.longitude[row, column]
        beside = self.latitude[row, column + 1], self.longitude[row, column + 1]
        return float(distance_km(*here, *beside))

    def show(self, index: Ints, values: Floats) -> None:
        """Colour these cells, and clear the others."""
        _, seen, given = np.intersect1d(self._seen, index, assume_unique=True, return_indices=True)
        by_cell = np.full(len(self._seen), np.nan, np.float32)
        by_cell[seen] = values[given]
        # Cells are far fewer than pixels, so they get their colours first.
        self.artist.show(by_cell[None], self._cell_of_pixel.reshape(self.latitude.shape))


class Night:
    """The night side of the Earth, as a shade and an outline.

    The shade lies under the data, so it changes no colour.
    """

    def __init__(self, ax: Axes) -> None:
        self._projection = projection_of(ax)
        self._shade = ViewImage(ax, 200, zorder=0.3)
        self._up = unit_vectors(self._shade.latitude, self._shade.longitude)
        self._outline = Line2D(
            [], [], color="#2b3560", lw=0.7, ls=":", zorder=1.3, gid="terminator"
        )
        ax.add_artist(self._outline).set_in_layout(False)
        self.artists: list[Artist] = [self._shade.artist, self._outline]

    def show(self, time: np.datetime64) -> None:
        """Show the night side at this time."""
        sun = subsolar_point(time)
        depth = -np.degrees(np.nan_to_num(self._up @ unit_vectors(*sun), nan=1))
        darkness = np.clip(0.5 + depth / _TWILIGHT_DEGREES, 0, 1)
        pixels = np.tile(np.round(np.multiply(_NIGHT, 255)).astype(np.uint8), (*depth.shape, 1))
        pixels[..., 3] = np.round(255 * _NIGHT[3] * darkness)
        self._shade.set_values(pixels)
        east, north, _ = local_axes(*sun)
        angle = np.linspace(0, 2 * np.pi, 721)[:, None]
        terminator = coordinates_of(np.cos(angle) * east + np.sin(angle) * north)
        circle = project(self._projection, *terminator)
        self._outline.set_data(*broken_at_cuts(self._projection, circle).T)


def add_relief(ax: Axes) -> None:
    """Draw shaded relief, paled so that the data stands out."""
    image = ViewImage(ax, 1000, zorder=0.1)
    with Image.open(relief_file()) as file:
        file.draft("RGB", (file.width // 2, file.height // 2))  # a quarter of the memory
        world = np.asarray(file.convert("RGB"))
    height, width, _ = world.shape
    row = np.clip((90 - np.nan_to_num(image.latitude)) / 180 * height, 0, height - 1)
    column = (np.nan_to_num(image.longitude) + 180) / 360 * width % width
    colors = 255 - (255 - world[row.astype(int), column.astype(int)]) * 0.6
    image.set_values(np.dstack([colors, 255 * np.isfinite(image.latitude)]).astype(np.uint8))
