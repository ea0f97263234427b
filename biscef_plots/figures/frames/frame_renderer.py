"""Drawing the frames of a run of maps quickly. The workers call this module.

A run is one variable's maps, with a frame for each window of time. What is equal in all frames is
drawn once, as a background. For each frame the background is restored, and the rest is drawn on it.
"""

import itertools
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from biscef_plots.base.arrays import Bytes
from biscef_plots.base.safe_writing import write_bytes
from biscef_plots.data.observations import Observations
from biscef_plots.figures.saving.animation import Change, Encoder
from biscef_plots.figures.saving.look import Look
from biscef_plots.figures.saving.overlay import Overlay
from biscef_plots.physics.times import Span
from biscef_plots.plots.map import MapDrawing, MapPlan
from biscef_plots.plots.map_parts.basemap import map_axes_adder
from biscef_plots.plots.parts.layout import lay_out_alone
from biscef_plots.plots.parts.plot_figure import Origin, pixels_of


@dataclass(frozen=True)
class Scene:
    """All that a worker needs to draw any frame of a run."""

    plan: MapPlan
    look: Look
    origin: Origin
    layout_span: Span | None  # the period of the frame whose title needs most room
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Frame:
    """One map: its measurements, its period and its file."""

    rows: Observations
    span: Span | None
    path: Path


class FrameRenderer:
    """One figure that shows frame after frame. Use it inside `with scene.look.settings()`."""

    def __init__(self, scene: Scene, no_rows: Observations) -> None:
        self._scene = scene
        look, view = scene.look, scene.plan.view
        self.figure = look.figure(look.size(aspect=view.aspect if look.column else None))
        self._ax = map_axes_adder(view)(self.figure, 111)
        self.drawing = MapDrawing(self._ax, scene.plan)
        # Lay the figure out without data, so that the layout does not depend on which frame a
        # worker draws first.
        self.drawing.show(no_rows, scene.layout_span)
        lay_out_alone(self.figure, scene.plan.footer)
        # The calls that draw a frame on the background.
        self._steps: list[Callable[[], object]] = []
        self._background: object = None

    def render(self, rows: Observations, span: Span | None) -> None:
        """Draw a frame on the figure's canvas."""
        canvas = self.figure.canvas
        assert isinstance(canvas, FigureCanvasAgg)
        if self._background is None:
            self._prepare(canvas)
        canvas.restore_region(self._background)
        self.drawing.show(rows, span)
        for step in self._steps:
            step()

    def _prepare(self, canvas: FigureCanvasAgg) -> None:
        """Draw the background, and list the steps that draw a frame on it.

        The steps draw the artists that change, and the artists that cover those, in their z-order.
        """
        covering = self.drawing.covering_artists
        on_top = [*self.drawing.changing_artists, *covering]
        on_top = sorted((a for a in self._ax.get_children() if a in on_top), key=Artist.get_zorder)
        self._background = _draw_without(canvas, on_top)
        renderer = canvas.get_renderer()

        def is_fixed(artist: Artist) -> bool:
            has_markers = isinstance(artist, Line2D) and artist.get_marker() != "None"
            return artist in covering and not has_markers  # an `Overlay` cannot copy markers

        for are_fixed, artists in itertools.groupby(on_top, is_fixed):
            if are_fixed and self._scene.plan.is_run:
                self._steps.append(Overlay(list(artists), renderer).draw)
            else:
                self._steps += [partial(artist.draw, renderer) for artist in artists]

    def save(self, frame: Frame) -> None:
        """Draw and write a frame."""
        look, origin = self._scene.look, self._scene.origin
        if look.format != "png":
            self.drawing.show(frame.rows, frame.span)
            look.save(self.figure, frame.path, origin)
            return
        self.render(frame.rows, frame.span)
        self.figure.origin = origin
        write_bytes(frame.path, self.figure.canvas_as_png())


def _draw_without(canvas: FigureCanvasAgg, artists: list[Artist]) -> object:
    """Draw the figure without these artists, and return a copy of the canvas."""
    # `draw` skips animated artists, though `savefig` does not. Before matplotlib 3.11, `draw` does
    # not skip animated images, so those are hidden.
    images = [artist for artist in artists if isinstance(artist, AxesImage)]
    for artist in artists:
        artist.set(animated=True, visible=artist.get_visible() and artist not in images)
    canvas.draw()
    for image in images:
        image.set_visible(True)
    return canvas.copy_from_bbox(canvas.figure.bbox)


# The renderer of the latest scene, by the scene's key. It is kept between tasks, so that a worker
# sets it up only once.
_latest_renderer: dict[str, FrameRenderer] = {}


def _renderer_for(scene: Scene, frame: Frame) -> FrameRenderer:
    if scene.key not in _latest_renderer:
        _latest_renderer.clear()
        _latest_renderer[scene.key] = FrameRenderer(scene, frame.rows.take(slice(0)))
    return _latest_renderer[scene.key]


def pixels_of_frame(scene: Scene, frame: Frame) -> Bytes:
    """Draw a frame and return its pixels, without writing a file."""
    with scene.look.settings():
        renderer = _renderer_for(scene, frame)
        renderer.render(frame.rows, frame.span)
    return pixels_of(renderer.figure).copy()


def draw_frames(scene: Scene, frames: Sequence[Frame]) -> list[bytes]:
    """Write the frames. Like `draw_and_encode`, but return empty bytes for each frame."""
    with scene.look.settings():
        for frame in frames:
            _renderer_for(scene, frame).save(frame)
    return [b""] * len(frames)


def draw_and_encode(
    scene: Scene, frames: Sequence[Frame], encoder: Encoder, first: int, previous: Frame | None
) -> list[bytes]:
    """Write the frames, and return each frame's encoded part of an animation.

    `first` is the number of the first of these frames in the run. An encoded part holds only the
    change from the preceding frame. So `previous` must be the frame that precedes `frames`, or None
    at the start of the run.
    """
    before = pixels_of_frame(scene, previous) if previous else None
    parts = []
    with scene.look.settings():
        for number, frame in enumerate(frames, first):
            renderer = _renderer_for(scene, frame)
            renderer.save(frame)
            pixels = pixels_of(renderer.figure).copy()
            parts.append(encoder.frame(number, Change.between(before, pixels)))
            before = pixels
    return parts
