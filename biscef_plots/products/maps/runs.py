"""The runs of MakeMapPlots: a frame per window, for each variable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import FRAME_MINUTES
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.errors import UnplacedError
from biscef_plots.observations import Observations
from biscef_plots.output.animation import Animation
from biscef_plots.output.look import Look, Origin
from biscef_plots.output.parallel import Task, Workers
from biscef_plots.output.writing import safe_name
from biscef_plots.physics.times import Span, format_span
from biscef_plots.plots.map import Window, plan_map
from biscef_plots.plots.map_parts.options import MapOptions
from biscef_plots.products.inputs import Inputs, warn_of_receivers_without
from biscef_plots.products.maps.frames import Frame, Scene, draw_frames
from biscef_plots.products.maps.windows import dates_stamp, window_stamp, windows_of
from biscef_plots.selection import within_period
from biscef_plots.statistics.basics import located
from biscef_plots.tables.columns import only
from biscef_plots.variables import PIERCE_POINT, lookup, stand_in, standard_name, with_stand_ins

_FRAMES_PER_TASK = 6
_SECONDS_PER_FRAME = 0.03


@dataclass(frozen=True)
class MapRun:
    """One variable's maps: the windows, and what their frames share."""

    rows: Observations
    windows: list[Window]
    names: list[str]
    skipped: list[Span]
    scene: Scene

    def frames(self, folder: Path, part: slice = slice(None)) -> list[Frame]:
        """The frames, or some of them."""
        return [
            Frame(self.rows.take(rows), span, _joined(folder, name))
            for (span, rows), name in zip(self.windows[part], self.names[part], strict=True)
        ]


@dataclass(frozen=True)
class MapPlots:
    """How to make maps."""

    minutes: int = FRAME_MINUTES  # 0 for one map of everything
    base: str = "Plot"
    options: MapOptions = field(default_factory=MapOptions)
    look: Look = field(default_factory=Look)
    s4_limits: Limits | None = None  # unless the user gives others
    limits: PerVariable[Limits] = field(default_factory=PerVariable)

    def run_of(self, table: Observations, variable: str, part: str) -> MapRun | None:
        """Plan the maps of a table sorted by time; None if it has no measurement to map."""
        warn_of_receivers_without(table, variable)
        rows = located(only(table, [variable, *PIERCE_POINT]), variable)
        if not len(rows):
            return None
        windows: list[Window] = [(rows.span, slice(None))]
        stamps, skipped = [dates_stamp(rows.time)], []
        if self.minutes:
            found = windows_of(rows.time, self.minutes)
            spans = [within_period(span, rows.selection) for span in found.spans]
            windows, skipped = list(zip(spans, found.rows, strict=True)), found.skipped
            stamps = [window_stamp(start) for start, _ in found.spans]
        options = replace(self.options, limits=self.limits.of(variable))
        if lookup(variable).family == "S4s#" and options.aggregate != "count":
            options = replace(options, limits=options.limits or self.s4_limits)
        plan = plan_map(rows, variable, options, windows)
        widest = max((span for span, _ in windows[:300]), key=lambda span: len(plan.title(span)))
        scene = Scene(plan, self.look, Origin.of(rows), widest)
        names = [f"{self.base}_Map_{part}_{stamp}.{self.look.format}" for stamp in stamps]
        return MapRun(rows, windows, names, skipped, scene)


def _joined(folder: Path, name: str) -> Path:
    """Joined as text, as the original does it, so that a name from "/" stays in the folder."""
    return Path(f"{folder}/{name}")


def file_part(variable: str) -> str:
    """What a standard map's file name says it shows, such as "PhaseScint1"."""
    row = lookup(variable)
    return f"{row.file_part}{row.signal or ''}" if row.file_part else safe_name(variable)


def make_maps(
    inputs: Inputs,
    standard: Sequence[str],
    others: Sequence[str],
    plots: MapPlots,
    folder: Path,
    animation: Animation | None,
    workers: Workers,
) -> None:
    """Write the maps of the variables that have a flag of their own, and of any others."""
    others = [standard_name(name) for name in others]
    plots.limits.check_names("--limits", [*with_stand_ins(standard), *others])
    table = inputs.table([*with_stand_ins(standard), *others], also=PIERCE_POINT)
    variables = {file_part(name): stand_in(name, inputs.found) for name in standard}
    for name in others:
        is_taken = variables.get(safe_name(name), name) != name
        part = f"{safe_name(name)}_variable" if is_taken else safe_name(name)
        variables[part] = name
    absences = {name: inputs.explain_absent(name) for name in variables.values()}
    for part, name in variables.items():
        if absences[name]:
            inputs.report.note(absences[name])
        elif table is not None and (run := _planned(inputs, plots, table, name, part)):
            written = _write(run, folder, inputs, workers)
            if animation and written == len(run.names):
                target = animation.for_part(part) if len(variables) > 1 else animation
                titles = [run.scene.plan.title(span) for span, _ in run.windows]
                target.write([_joined(folder, each) for each in run.names], titles)
                inputs.report.saved(target.path, "animation")


def _planned(
    inputs: Inputs, plots: MapPlots, table: Observations, variable: str, part: str
) -> MapRun | None:
    try:
        run = plots.run_of(table, variable, part)
    except UnplacedError as error:
        inputs.report.error(error)
        return None
    if run is None:
        inputs.report.note(
            f"nothing to draw: no selected {variable} has a value and a pierce point"
        )
        return None
    for gap in run.skipped:
        inputs.report.note(f"no frames for {format_span(gap)}: no records for more than a day")
    return run


def _write(run: MapRun, folder: Path, inputs: Inputs, workers: Workers) -> int:
    """Write the frames and return how many. The first failure ends the run: all would fail."""
    written = 0
    for outcome in workers.run(_tasks(run, folder.absolute()), "Mapping", len(run.names)):
        if outcome.value is None:
            break
        for name in run.names[written : written + len(outcome.value)]:
            inputs.report.saved(_joined(folder, name))
        written += len(outcome.value)
    return written


def _tasks(run: MapRun, folder: Path) -> Iterator[Task[list[Path]]]:
    plan = run.scene.plan
    has_images = plan.options.interpolate or plan.options.aggregate or plan.tec_scale
    slowness = 8 if has_images or run.scene.look.format != "png" else 1
    for start in range(0, len(run.names), _FRAMES_PER_TASK):
        frames = run.frames(folder, slice(start, start + _FRAMES_PER_TASK))
        seconds = len(frames) * _SECONDS_PER_FRAME * slowness
        yield Task(partial(draw_frames, run.scene, frames), seconds, len(frames))
