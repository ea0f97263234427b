"""Handing a run's frames to the workers, and making its animation."""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from biscef_plots.output.animation import Animation
from biscef_plots.output.encoders import Encoder
from biscef_plots.output.report import Report
from biscef_plots.products.maps.frame_plans import MapRun, frame_path
from biscef_plots.products.maps.frame_renderer import draw_and_encode, draw_frames, pixels_of_frame
from biscef_plots.workers.pool import Task, Workers

_FRAMES_PER_TASK = 6
_ENCODED_PER_TASK = 18  # more, since each task also draws the frame before its first
_SECONDS_PER_FRAME = 0.03


class _FrameFailedError(Exception):
    """The failure is reported already. It ends the run, since all later frames would fail too."""


def write_run(
    run: MapRun, folder: Path, animation: Animation | None, workers: Workers, report: Report
) -> None:
    """Write the frames, and the animation if all of them succeed."""
    with contextlib.suppress(_FrameFailedError):
        if animation and animation.encoder_type:
            (sample,) = run.frames(folder, slice(run.fullest, run.fullest + 1))
            encoder = animation.encoder_type.like(pixels_of_frame(run.scene, sample), animation.fps)
            animation.write_encoded(encoder, _drawn(run, folder, encoder, workers, report))
        else:
            list(_drawn(run, folder, None, workers, report))
            if animation:
                titles = [run.scene.plan.title(span) for span, _ in run.windows]
                animation.write_from_files([frame_path(folder, n) for n in run.names], titles)
        if animation:
            report.saved(animation.path, "animation")


def _drawn(
    run: MapRun, folder: Path, encoder: Encoder | None, workers: Workers, report: Report
) -> Iterator[bytes]:
    """Each frame's part of the animation, once the frame is written."""
    names = iter(run.names)
    for outcome in workers.run(_tasks(run, folder.absolute(), encoder), "Mapping", len(run.names)):
        if outcome.value is None:
            raise _FrameFailedError
        for part in outcome.value:
            report.saved(frame_path(folder, next(names)))
            yield part


def _tasks(run: MapRun, folder: Path, encoder: Encoder | None) -> Iterator[Task[list[bytes]]]:
    plan = run.scene.plan
    has_images = plan.options.interpolate or plan.options.aggregate or plan.tec_scale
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
