"""The work of MakeMapPlots: writing a run of maps for each variable, and its animation.

A run is one variable's maps, with a frame for each window of time.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.workers import Task, Workers
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.base.safe_writing import safe_name
from biscef_plots.data.columns import has_any
from biscef_plots.data.day_of_tec import UNCALIBRATED
from biscef_plots.data.observations import Observations
from biscef_plots.data.table import marks_among
from biscef_plots.data.variables import stand_in, standard_name, with_stand_ins
from biscef_plots.errors import UnplacedError, go_on_after, note
from biscef_plots.figures.frames.frame_plans import MapPlots, MapRun, file_part, frame_path
from biscef_plots.figures.frames.frame_plans_from_disk import RecordStore, long_run_of
from biscef_plots.figures.frames.frame_renderer import draw_and_encode, draw_frames, pixels_of_frame
from biscef_plots.figures.saving.animation import Animation, Encoder
from biscef_plots.physics.times import format_span


def make_maps(
    archive: Archive,
    standard: Sequence[str],
    others: Sequence[str],
    plots: MapPlots,
    folder: Path,
    animation: Animation | None,
) -> None:
    """Write a run of maps for each variable into `folder`.

    Args:
        archive: The input files, and what to select from them.
        standard: The variables that were chosen by a flag of their own. Their files keep the names
            that the original script gave them.
        others: The variables that were chosen by name.
        plots: The options for the maps.
        folder: The folder to write into.
        animation: The animation to make of each run, if any.
    """
    others = [standard_name(name) for name in others]
    wanted = [*with_stand_ins(standard), *others]
    wants_tec = "TECtow" in standard
    plots.limits.check_names("--limits", [*wanted, "VTEC"] if wants_tec else wanted)
    plain = [name for name in standard if name != "TECtow"]
    has_several = len(_by_file_part(standard, others, set())) > 1
    write = partial(_write_run, archive, folder=folder, animation=animation)
    with RecordStore(folder) as store:
        if plain or others:
            for table in _measurements(archive, [*with_stand_ins(plain), *others], plots):
                store.add(table)
        for part, name in _by_file_part(standard, others, archive.survey.found).items():
            if wants_tec and part == file_part("TECtow"):
                _make_tec_maps(
                    archive, plots, folder, animation, "VTEC" in others, has_several=has_several
                )
            else:
                write(store, part, name, plots, has_several=has_several)


def _make_tec_maps(
    archive: Archive,
    plots: MapPlots,
    folder: Path,
    animation: Animation | None,
    has_vtec_maps: bool,
    *,
    has_several: bool,
) -> None:
    """Write the maps of `--TEC`, from the best TEC that there is.

    That is the files' own calibrated TEC, or else VTEC, or else the files' uncalibrated TEC. A
    file's own TEC is slant TEC, so it cannot share a map with VTEC. If only some receivers have it,
    VTEC therefore gets a run of its own.
    """
    write = partial(_write_run, archive, folder=folder, animation=animation)
    part = file_part("TECtow")
    with RecordStore(folder) as calibrated, RecordStore(folder) as uncalibrated:
        lacking: dict[str, None] = {}  # the codes of the receivers without calibrated TEC, in order
        for table in _measurements(archive, ["TECtow"], plots):
            is_measured = has_any(table, ["TECtow"])
            if is_measured.any() and not marks_among(table, "TECtow", is_measured).get(
                UNCALIBRATED
            ):
                calibrated.add(table)
                continue
            lacking[table.receivers[0].code] = None
            if is_measured.any():
                uncalibrated.add(table)
        needs_vtec = bool(lacking) and not (calibrated.rows and has_vtec_maps)
        if calibrated.rows:
            has_several |= needs_vtec
            write(calibrated, part, "TECtow", plots, has_several=has_several)
        if not needs_vtec:
            return
        with RecordStore(folder) as vertical:
            for table in _measurements(archive, ["VTEC"], plots):
                vertical.add(table)
            if uncalibrated.rows and not (vertical.rows or calibrated.rows):
                write(uncalibrated, part, "TECtow", plots, has_several=has_several)
                return
            if calibrated.rows:
                part = "VTEC"
            else:
                plots = _with_limits_of_tec_for_vtec(plots)
            if vertical.rows:
                cause = f"{', '.join(lacking)}: no calibrated TEC of their own"
                note("other_variable", f"{cause}, so the {part} maps show VTEC")
            write(vertical, part, "VTEC", plots, has_several=has_several)


def _with_limits_of_tec_for_vtec(plots: MapPlots) -> MapPlots:
    """Return the options with the limits of `TECtow` applied to `VTEC`, unless it has its own."""
    limits = plots.limits.of("VTEC") or plots.limits.of("TECtow")
    if limits is None:
        return plots
    return replace(plots, limits=PerVariable((("VTEC", limits),)))


def _measurements(
    archive: Archive, wanted: Sequence[str], plots: MapPlots
) -> Iterator[Observations]:
    """Yield each receiver-day's records of these variables, and of any background of TEC."""
    background = ["VTEC"] if plots.options.has_own_tec else []
    return archive.measurements([*wanted, *background], plots.options.further_columns)


def _write_run(
    archive: Archive,
    store: RecordStore,
    part: str,
    variable: str,
    plots: MapPlots,
    folder: Path,
    animation: Animation | None,
    *,
    has_several: bool,
) -> None:
    """Write a variable's maps, with `part` in their file names.

    `has_several` says that the command writes several runs. Then each run's animation gets a file
    name of its own.
    """
    if absence := archive.survey.explain_absent(variable):
        note("absent_variable", absence)
    elif store.rows and (run := _planned(plots, store, variable, part)):
        own = animation.for_part(part) if animation and has_several else animation
        write_run(run, folder, own, archive.workers)


def _by_file_part(
    standard: Sequence[str], others: Sequence[str], found: set[str]
) -> dict[str, str]:
    """Return the variables to map, keyed by the text that names them in the maps' file names."""
    variables = {file_part(name): stand_in(name, found) for name in standard}
    for name in others:
        is_taken = variables.get(safe_name(name), name) != name
        part = f"{safe_name(name)}_variable" if is_taken else safe_name(name)
        variables[part] = name
    return variables


def _planned(plots: MapPlots, store: RecordStore, variable: str, part: str) -> MapRun | None:
    """Return the plan of a variable's maps. If there is nothing to map, say why and return None."""
    try:
        if store.is_on_disk and plots.minutes:
            run = long_run_of(plots, store, variable, part)
        else:
            run = plots.run_of(store.whole(), variable, part)
    except UnplacedError as error:
        go_on_after(error)
        return None
    if run is None:
        note("emptied", f"nothing to draw: no selected {variable} has a value and a pierce point")
        return None
    for gap in run.skipped:
        note("gap_in_frames", f"no frames for {format_span(gap)}: no records for more than a day")
    return run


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
