"""Coasts and names that lie on top of every map frame, rasterised only once.

Agg, matplotlib's renderer, blends each stroke or fill into a pixel by the share of the pixel that
it covers. An overlay records those shares once. For each frame it repeats Agg's blending with
numpy, which gives exactly the pixels of ordinary drawing in less time. The manual's page on
performance has the measurements.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from matplotlib.transforms import Transform
from matplotlib.typing import ColorType
from numpy.typing import NDArray

from biscef_plots.base.arrays import Bytes, Ints, first_of_run, starts_of_runs


class Overlay:
    """Artists that are the same in every frame.

    If their pixels cannot be reproduced exactly, the artists are drawn in the ordinary way.
    """

    def __init__(self, artists: Sequence[Artist], renderer: RendererAgg) -> None:
        self._artists = artists
        self._renderer = renderer
        recorder = _Recorder(renderer.width, renderer.height, renderer.dpi)
        for artist in artists:
            artist.draw(recorder)
        self._coats: list[_Coat] | None = recorder.coats()
        if not self._is_exact(recorder):
            self._coats = None

    @property
    def is_cached(self) -> bool:
        """False if the artists are drawn anew each time."""
        return self._coats is not None

    def _is_exact(self, scratch: "_Recorder") -> bool:
        """Return whether our blending equals ordinary drawing, on a patterned background.

        This is checked in each run, since another version of matplotlib may blend differently.
        """
        canvas = _packed_pixels(scratch)
        # Opaque colours that differ from one pixel to the next.
        canvas[:] = np.arange(len(canvas), dtype=np.uint32) * np.uint32(0x030507) | 0xFF000000
        copied = canvas.copy()
        for coat in self._coats or ():
            coat.apply(copied)
        scratch.is_recording = False
        for artist in self._artists:
            artist.draw(scratch)
        return bool(np.array_equal(canvas, copied))

    def draw(self) -> None:
        """Draw the artists onto the renderer's canvas, which must be opaque."""
        if self._coats is None:
            for artist in self._artists:
                artist.draw(self._renderer)
            return
        for coat in self._coats:
            coat.apply(_packed_pixels(self._renderer))


def _packed_pixels(renderer: RendererAgg) -> NDArray[np.uint32]:
    return np.asarray(renderer.buffer_rgba()).view(np.uint32).reshape(-1)


@dataclass(frozen=True)
class _Coat:
    """One layer of paint on some pixels: new = (paint + old × keep) // whole, for each channel."""

    places: Ints
    paint: NDArray[np.uint32]
    keep: NDArray[np.uint32]
    whole: NDArray[np.uint32]
    # The pixels before and after the last use. Few of them differ from one frame to the next.
    before: NDArray[np.uint32]
    after: NDArray[np.uint32]

    @classmethod
    def of(cls, places: Ints, colors: Bytes) -> "_Coat":
        """Return the coat that blends these RGBA colours into these pixels, by Agg's rule.

        The rule is that for an opaque canvas, so the alpha channel stays at 255.
        """
        rgba = colors.astype(np.uint32)
        cover = rgba[:, 3:].repeat(4, axis=1)
        rgba[:, 3] = 255
        is_solid = cover == 255
        return cls(
            places,
            paint=np.where(is_solid, rgba, 256 * rgba * cover),
            keep=np.where(is_solid, 0, 255 * (256 - cover)).astype(np.uint32),
            whole=np.where(is_solid, 1, 256 * 255 + cover).astype(np.uint32),
            before=np.zeros(len(places), np.uint32),  # which no opaque pixel equals
            after=np.zeros(len(places), np.uint32),
        )

    def apply(self, pixels: NDArray[np.uint32]) -> None:
        found = pixels[self.places]
        rows = np.flatnonzero(found != self.before)
        old = found[rows].view(np.uint8).reshape(-1, 4)
        paint, keep, whole = (each.take(rows, 0) for each in (self.paint, self.keep, self.whole))
        new = (paint + old * keep) // whole
        self.before[rows] = found[rows]
        self.after[rows] = new.astype(np.uint8).view(np.uint32)[:, 0]
        pixels[self.places] = self.after


class _Recorder(RendererAgg):
    """A renderer that records the pixels of each fill and stroke, and then erases them."""

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self.is_recording = True
        self._places: list[Ints] = [np.empty(0, int)]
        self._colors: list[Bytes] = [np.empty((0, 4), np.uint8)]
        self.clear()

    def draw_path(
        self,
        gc: GraphicsContextBase,
        path: Path,
        transform: Transform,
        rgbFace: ColorType | None = None,
    ) -> None:
        if not self.is_recording:
            super().draw_path(gc, path, transform, rgbFace)
            return
        if rgbFace is not None:
            fill = self.new_gc()
            fill.copy_properties(gc)
            fill.set_linewidth(0)
            super().draw_path(fill, path, transform, rgbFace)
            self._take(path, transform, 0)
        if gc.get_linewidth():
            super().draw_path(gc, path, transform, None)
            self._take(path, transform, gc.get_linewidth())

    def _take(self, path: Path, transform: Transform, line_width: float) -> None:
        """Record the pixels that a path has just painted, and erase them from the canvas."""
        points = transform.transform(path.vertices)
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            return
        canvas = np.asarray(self.buffer_rgba())
        height, width, _ = canvas.shape
        margin = 3 * line_width * self.dpi / 72 + 3
        corners = [points.min(axis=0) - margin, points.max(axis=0) + margin]
        (left, bottom), (right, top) = np.clip(corners, 0, [width, height]).astype(int)
        region = canvas[height - top : height - bottom, left:right]
        rows, columns = np.nonzero(region[..., 3])
        self._places.append((rows + height - top) * width + columns + left)
        self._colors.append(region[rows, columns])
        region[rows, columns] = 0

    def coats(self) -> list[_Coat]:
        """Return the recorded paint in coats: each pixel's first paint, its second, and so on."""
        places, colors = np.concatenate(self._places), np.concatenate(self._colors)
        order = np.argsort(places, kind="stable")
        turn = np.arange(len(order)) - first_of_run(starts_of_runs(places[order]))
        turns = (order[turn == each] for each in np.unique(turn))
        return [_Coat.of(places[rows], colors[rows]) for rows in turns]
