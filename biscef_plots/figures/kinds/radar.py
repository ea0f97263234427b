"""The figure of `biscef-plots figure radar`: a radar's echo power against range and time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.archive.instruments import bfiq_files
from biscef_plots.base.arrays import Columns, Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.radar import RadarPower, soundings_at
from biscef_plots.data.selection import Selection
from biscef_plots.errors import OptionError, check_choice, note
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.figures.kinds.numbers import PanelNumbers, short_floats
from biscef_plots.formats import bfiq
from biscef_plots.physics.times import format_time
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.range_time import (
    at_frequency,
    frequencies_of,
    plot_range_time,
    radar_footer,
)


def draw_radar(
    job: FigureJob,
    *,
    limits: PerVariable[Limits],
    beams: Sequence[int] = (),
    arrays: Sequence[str] = ("main",),
    frequencies: Sequence[float] = (),
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw a panel for each frequency, beam and antenna array. Return None if there is no data."""
    if isinstance(job.inputs, RadarPower):
        whole = job.inputs
    elif files := bfiq_files(job.files([bfiq.FORMAT])):
        whole = bfiq.join_soundings(files)
    else:
        return None
    radar = _within(whole, job.selection)
    if not len(radar.time):
        covered = f"{format_time(whole.time[0])} to {format_time(whole.time[-1])}"
        note("emptied", f"nothing to draw: --start and --end leave nothing of {covered}")
        return None
    # List the pairs of a frequency and a beam to show. None stands for all beams.
    shown: Sequence[int | None] = beams or [None]
    for beam in beams:
        check_choice("beam", beam, tuple(np.unique(radar.beam).tolist()))
    parts = [at_frequency(radar, each) for each in frequencies or frequencies_of(radar)]
    soundings = [
        (part.frequency, beam) for part in parts for beam in shown if beam in [None, *part.beam]
    ]
    if not soundings:
        raise OptionError("no chosen beam was sounded at a chosen frequency")

    def panel(frequency: float, beam: int | None, array: str, ax: Axes, is_top: bool) -> None:
        title = job.panel_title(is_top)
        if len(soundings) > 1 and job.title is None:
            title = None  # each panel's own title names its beam and frequency
        plot = partial(plot_range_time, radar, frequency=frequency, beam=beam, array=array)
        plot(ax=ax, limits=limits.of(""), cmap=cmap, title=title)

    panels = [partial(panel, *sounding, array) for sounding in soundings for array in arrays]
    figure = job.stack(panels, radar_footer(parts, shown), [Shape()] * len(panels))
    chosen = ", ".join(map(str, beams)) or "all"
    period = replace(job.selection, min_elevation=None)
    origin = Origin(
        radar.sources, f"beams {chosen}; {period}", span=(radar.time[0], radar.time[-1])
    )
    return FinishedFigure(
        figure,
        origin,
        lambda: [_numbers(radar, *each, array) for each in soundings for array in arrays],
    )


def _numbers(radar: RadarPower, frequency: float, beam: int | None, array: str) -> PanelNumbers:
    """Return the power in each range gate of one panel, unless the radar was transmitting."""
    is_shown = (radar.frequencies == frequency) & (beam is None or radar.beam == beam)
    sounding, gate = np.nonzero(is_shown[:, None] & ~radar.transmitting)
    columns: Columns = {
        "time": radar.time[sounding],
        "beam": radar.beam[sounding],
        "frequency_khz": radar.frequencies[sounding],
        "range_km_from": radar.range[gate],
        "range_km_to": radar.range[gate] + radar.range_step,
        "value": short_floats(radar.power[sounding, radar.arrays.index(array), gate]),
    }
    return PanelNumbers({"variable": "power", "array": array}, columns, "dB")


def _within(radar: RadarPower, selection: Selection) -> RadarPower:
    """Return the soundings in the selection's period."""
    keep = np.ones(len(radar.time), bool)
    if selection.start is not None:
        keep &= radar.time >= selection.start
    if selection.end is not None:
        keep &= radar.time < selection.end
    return soundings_at(radar, np.flatnonzero(keep))
