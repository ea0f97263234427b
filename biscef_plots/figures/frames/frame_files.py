"""Writing a run of maps with the workers, and making an animation of it.

A run is one variable's maps, with a frame for each window of time.
"""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from biscef_plots.archive.workers import Task, Workers
from biscef_plots.figures.frames.frame_plans import MapRun, frame_path
from biscef_plots.figures.frames.frame_renderer import draw_and_encode, draw_frames, pixels_of_frame
from biscef_plots.figures.saving.animation import Animation
from biscef_plots.figures.saving.encoders import Encoder

_FRAMES_PER_TASK = 6
# A task that encodes takes more frames, since it must also draw the frame before its first.
_ENCODED_PER_TASK = 18
_SECONDS_PER_FRAME = 0.03


class _FrameFailedError(Exception):
    """A frame has failed. The run ends, since later frames would fail too.

    The error has already been reported to the user.
    """


def write_run(run: MapRun, folder: Path, animation: Animation | None, workers: Workers) -> None:
    """Write the frames into `folder`, and then any animation, if all frames have succeeded."""
    with contextlib.suppress(_FrameFailedError):
        if animation and animation.encoder_type:
            # The workers encode the frames as they draw them. The encoder is set up from the frame
            # with the most records.
            (sample,) = run.frames(folder, slice(run.fullest, run.fullest + 1))
            encoder = animation.encoder_type.like(pixels_of_frame(run.scene, sample), animation.fps)
            animation.write_encoded(encoder, _drawn(run, folder, encoder, workers))
        else:
            # Any other animation is made from the frames' files.
            list(_drawn(run, folder, None, workers))
            if animation:
                titles = [run.scene.plan.title(span) for span, _ in run.windows]
                animation.write_from_files([frame_path(folder, n) for n in run.names], titles)
        if animation:
            workers.saved(animation.path, "animation")


def _drawn(run: MapRun, folder: Path, encoder: Encoder | None, workers: Workers) -> Iterator[bytes]:
    """Let the workers write the frames, and yield each frame's encoded part of the animation.

    Without an `encoder`, the parts are empty.
    """
    names = iter(run.names)
    for parts in workers.run(_tasks(run, folder.absolute(), encoder), "Mapping", len(run.names)):
        if parts is None:
            raise _FrameFailedError
        for part in parts:
            workers.saved(frame_path(folder, next(names)))
            yield part


def _tasks(run: MapRun, folder: Path, encoder: Encoder | None) -> Iterator[Task[list[bytes]]]:
    """Yield the tasks that draw the run, each for a few consecutive frames."""
    plan = run.scene.plan
    has_images = plan.options.interpolate or plan.options.aggregate or plan.tec_scale
    # Images, encoding, and PDF or SVG make a frame about four times slower.
    slowness = 4 if has_images or encoder or run.scene.look.format != "png" else 1
    size = _ENCODED_PER_TASK if encoder else _FRAMES_PER_TASK
    previous = None
    for start in range(0, len(run.names), size):
        frames = run.frames(folder, slice(start, start + size))
        call = partial(draw_frames, run.scene, frames)
        if encoder:
            call = partial(draw_and_encode, run.scene, frames, encoder, start, previous)
        yield Task(call, len(frames) * _SECONDS_PER_FRAME * slowness, len(frames))
        previous = frames[-1]
