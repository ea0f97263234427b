"""Radar power."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.base.arrays import Limits
from biscef_plots.inputs.instruments import bfiq_files
from biscef_plots.output.look import Origin
from biscef_plots.physics.times import format_time
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.plots.range_time import plot_range_time, radar_footer
from biscef_plots.products.figures.job import FigureJob, Made
from biscef_plots.radar import RadarPower, soundings_at
from biscef_plots.readers import bfiq
from biscef_plots.selection import Selection


def draw_radar(
    job: FigureJob,
    *,
    beams: Sequence[int] = (),
    arrays: Sequence[str] = ("main",),
    limits: Limits | None = None,
    cmap: str | None = None,
) -> Made | None:
    """A panel for each beam and antenna array."""
    files = bfiq_files(job.files([bfiq.FORMAT]), job.report.error)
    if not files:
        return None
    whole = bfiq.join_soundings(files)
    radar = _within(whole, job.selection)
    if not len(radar.time):
        covered = f"{format_time(whole.time[0])} to {format_time(whole.time[-1])}"
        job.report.note(f"nothing to draw: --start and --end leave nothing of {covered}")
        return None
    shown: Sequence[int | None] = beams or [None]

    def panel(beam: int | None, array: str, ax: Axes, is_top: bool) -> None:
        title = job.panel_title(is_top)
        if len(shown) > 1 and job.title is None:
            title = None  # each panel's own title names its beam
        plot_range_time(radar, ax=ax, beam=beam, array=array, limits=limits, cmap=cmap, title=title)

    panels = [partial(panel, beam, array) for beam in shown for array in arrays]
    figure = job.figure(len(panels))
    stack_panels(figure, panels, radar_footer(radar, shown), share_time=True, lettered=True)
    chosen = ", ".join(map(str, beams)) or "all"
    period = replace(job.selection, min_elevation=None)
    return Made(figure, Origin(radar.sources, f"beams {chosen}; {period}"))


def _within(radar: RadarPower, selection: Selection) -> RadarPower:
    keep = np.ones(len(radar.time), bool)
    if selection.start is not None:
        keep &= radar.time >= selection.start
    if selection.end is not None:
        keep &= radar.time < selection.end
    return soundings_at(radar, np.flatnonzero(keep))
