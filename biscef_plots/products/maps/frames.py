"""Map frames, fast: what does not change is drawn once, and restored for each frame."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import AxesImage

from biscef_plots.observations import Observations
from biscef_plots.output.look import Look, Origin
from biscef_plots.physics.times import Span
from biscef_plots.plots.map import MapDrawing, MapPlan
from biscef_plots.plots.map_parts.basemap import map_axes_adder
from biscef_plots.plots.parts.stacking import lay_out


@dataclass(frozen=True)
class Scene:
    """All that a worker needs to draw any frame of a run."""

    plan: MapPlan
    look: Look
    origin: Origin
    layout_span: Span | None  # the frame whose title needs most room
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Frame:
    """One map: its measurements, its period and its file."""

    rows: Observations
    span: Span | None
    path: Path


class FrameRenderer:
    """One figure that shows frame after frame. Use it within its look's `settings`."""

    def __init__(self, scene: Scene, no_rows: Observations) -> None:
        self._scene = scene
        look, view = scene.look, scene.plan.view
        self.figure = look.figure(look.size(aspect=view.aspect if look.column else None))
        self.drawing = MapDrawing(map_axes_adder(view)(self.figure, 111), scene.plan)
        # Laid out without data, so that the result is the same whichever frame comes first.
        self.drawing.show(no_rows, scene.layout_span)
        lay_out(self.figure, scene.plan.footer)
        self._changing = self.drawing.changing_artists
        self._background: object = None

    def render(self, rows: Observations, span: Span | None) -> None:
        """Put a frame on the figure's canvas."""
        canvas = self.figure.canvas
        assert isinstance(canvas, FigureCanvasAgg)
        if self._background is None:
            self._background = self._draw_background(canvas)
        canvas.restore_region(self._background)
        self.drawing.show(rows, span)
        for artist in self._changing:
            artist.draw(canvas.get_renderer())

    def _draw_background(self, canvas: FigureCanvasAgg) -> object:
        # Animated artists are skipped by draw, though not by savefig. Images are the exception
        # before matplotlib 3.11, so they are hidden.
        images = [artist for artist in self._changing if isinstance(artist, AxesImage)]
        for artist in self._changing:
            artist.set(animated=True, visible=artist.get_visible() and artist not in images)
        canvas.draw()
        for image in images:
            image.set_visible(True)
        return canvas.copy_from_bbox(self.figure.bbox)

    def save(self, frame: Frame) -> None:
        """Draw and write a frame."""
        look, origin = self._scene.look, self._scene.origin
        if look.format != "png":
            self.drawing.show(frame.rows, frame.span)
            look.save(self.figure, frame.path, origin)
            return
        self.render(frame.rows, frame.span)
        look.write_canvas(self.figure, frame.path, origin)


_latest: dict[str, FrameRenderer] = {}  # kept between tasks, so that a worker sets it up once


def draw_frames(scene: Scene, frames: Sequence[Frame]) -> list[Path]:
    """Write frames of a run."""
    with scene.look.settings():
        if scene.key not in _latest:
            _latest.clear()
            _latest[scene.key] = FrameRenderer(scene, frames[0].rows.take(slice(0)))
        for frame in frames:
            _latest[scene.key].save(frame)
    return [frame.path for frame in frames]
