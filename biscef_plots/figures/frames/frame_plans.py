"""Planning a run of maps: its windows of time, their file names, and what their frames share.

A run is one variable's maps, with a frame for each window. All frames have the same view and the
same colour scale.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from biscef_plots.archive.archive import warn_of_receivers_without
from biscef_plots.base import limits
from biscef_plots.base.arrays import Limits, Times
from biscef_plots.base.choices import FRAME_MINUTES
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.base.safe_writing import safe_name
from biscef_plots.data.columns import has_any
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import within_period
from biscef_plots.data.table import only
from biscef_plots.data.variables import lookup
from biscef_plots.errors import OptionError
from biscef_plots.figures.frames.frame_renderer import Frame, Scene
from biscef_plots.figures.saving.look import Look
from biscef_plots.physics.times import DAY, HOUR, MINUTE, Span, floor_to, format_time
from biscef_plots.plots.map import Window, plan_map, rows_to_map
from biscef_plots.plots.map_parts.options import MapOptions
from biscef_plots.plots.parts.plot_figure import Origin


@dataclass(frozen=True)
class Windows:
    """Successive windows of time, and the records in each."""

    spans: list[Span]  # each includes its start, but not its end
    rows: list[slice]  # for each window, its slice of the sorted times
    skipped: list[Span]  # the long gaps, which have no windows


def windows_of(times: Times, minutes: int) -> Windows:
    """Return windows that are `minutes` long, from the first of these sorted times to the last.

    The first window starts at a multiple of `minutes` within its hour. A gap of more than a day
    between two times gets no windows.
    """
    step = minutes * MINUTE
    hour = floor_to(times[0], HOUR)
    origin = hour + (times[0] - hour) // step * step
    # Number the windows from `origin`, and find the first and last window of each stretch of data.
    gaps = np.flatnonzero(np.diff(times) > DAY)
    firsts = (times[np.append(0, gaps + 1)] - origin) // step
    lasts = (times[np.append(gaps, len(times) - 1)] - origin) // step
    if (count := int((lasts - firsts + 1).sum())) > limits.MAX_FRAMES:
        raise OptionError(
            f"{count:,} frames are more than the limit of {limits.MAX_FRAMES:,}; raise "
            "--minutesPerPlot, or narrow the run with --start and --end"
        )
    numbers = np.unique(
        np.concatenate([np.arange(a, b + 1) for a, b in zip(firsts, lasts, strict=True)])
    )
    starts = origin + numbers * step
    begins, ends = np.searchsorted(times, starts), np.searchsorted(times, starts + step)
    return Windows(
        spans=list(zip(starts, starts + step, strict=True)),
        rows=list(map(slice, begins.tolist(), ends.tolist())),
        skipped=[(starts[n] + step, starts[n + 1]) for n in np.flatnonzero(np.diff(numbers) > 1)],
    )


def window_stamp(start: np.datetime64) -> str:
    """Return a window's start as it is written in a file name, such as "20230114_2050"."""
    return format_time(start).replace("-", "").replace(":", "").replace(" ", "_")[:13]


def dates_stamp(times: Times) -> str:
    """Return the dates of sorted times for a file name: "20230114" or "20230113to20230115"."""
    return "to".join(dict.fromkeys(window_stamp(time)[:8] for time in (times[0], times[-1])))


@dataclass(frozen=True)
class MapRun:
    """The plan of one variable's maps: the records, the windows, and what all frames share."""

    rows: Observations
    windows: list[Window]
    names: list[str]  # the file name of each window's frame
    skipped: list[Span]  # long gaps in the records, which get no frames
    scene: Scene

    @property
    def fullest(self) -> int:
        """The index of the window with the most records."""
        sizes = [(rows.stop or 0) - (rows.start or 0) for _, rows in self.windows]
        return sizes.index(max(sizes))

    def frames(self, folder: Path, part: slice = slice(None)) -> list[Frame]:
        """Return the frames that are to be written into `folder`: all, or the slice `part`."""
        return [
            Frame(self.rows.take(rows), span, frame_path(folder, name))
            for (span, rows), name in zip(self.windows[part], self.names[part], strict=True)
        ]


@dataclass(frozen=True)
class MapPlots:
    """The user's options for runs of maps."""

    minutes: int = FRAME_MINUTES  # the length of a window; 0 for one map of all records
    base: str = "Plot"  # the start of each file name
    options: MapOptions = field(default_factory=MapOptions)
    look: Look = field(default_factory=Look)
    s4_limits: Limits | None = None  # the colour range for S4, unless `limits` has one
    limits: PerVariable[Limits] = field(default_factory=PerVariable)

    def run_of(self, table: Observations, variable: str, part: str) -> MapRun | None:
        """Return the run for a table that is sorted by time, or None if there is nothing to map.

        `part` is the part of the file names that says what the maps show.
        """
        warn_of_receivers_without(table, variable)
        rows = self.rows_of(table, variable)
        if not has_any(rows, [variable]).any():
            return None
        found = windows_of(rows.time, self.minutes) if self.minutes else None
        return self.planned(rows, variable, part, found)

    def rows_of(self, table: Observations, variable: str) -> Observations:
        """Return the rows and the columns that a variable's maps show."""
        slim = only(table, dict.fromkeys([variable, *self.options.further_columns]))
        return rows_to_map(slim, variable, self.options)

    def planned(
        self, rows: Observations, variable: str, part: str, found: Windows | None
    ) -> MapRun:
        """Return the run for the windows `found`, or for one map of all rows if `found` is None.

        `rows` must come from `rows_of`.
        """
        windows: list[Window] = [(rows.span, slice(None))]
        stamps, skipped = [dates_stamp(rows.time)], []
        if found:
            spans = [within_period(span, rows.selection) for span in found.spans]
            windows, skipped = list(zip(spans, found.rows, strict=True)), found.skipped
            stamps = [window_stamp(start) for start, _ in found.spans]
        options = replace(self.options, limits=self.limits.of(variable))
        if lookup(variable).family == "S4s#" and options.aggregate != "count":
            options = replace(options, limits=options.limits or self.s4_limits)
        plan = plan_map(rows, variable, options, windows)
        # The longest title decides the layout. To save time, only 300 titles are compared.
        widest = max((span for span, _ in windows[:300]), key=lambda span: len(plan.title(span)))
        scene = Scene(plan, self.look, Origin.of(rows), widest)
        names = [f"{self.base}_Map_{part}_{stamp}.{self.look.format}" for stamp in stamps]
        return MapRun(rows, windows, names, skipped, scene)


def frame_path(folder: Path, name: str) -> Path:
    """Return the path of a frame.

    The folder and the name are joined as text, as in the original MakeMapPlots script. So a name
    that starts with "/" stays in the folder.
    """
    return Path(f"{folder}/{name}")


def file_part(variable: str) -> str:
    """Return the part of a map's file name that names its variable, such as "PhaseScint1"."""
    row = lookup(variable)
    return f"{row.file_part}{row.signal or ''}" if row.file_part else safe_name(variable)
