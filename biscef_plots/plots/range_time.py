"""Radar power against range and time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.patches import Patch

from biscef_plots.base.arrays import Ints, Limits, Times
from biscef_plots.captions import counted_as
from biscef_plots.errors import OptionError, check_choice
from biscef_plots.physics.times import SECOND, ceil_to, floor_to, format_span
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import finish_panel
from biscef_plots.plots.parts.scales import (
    GREY_CELLS,
    Scale,
    add_colorbar,
    color_scale,
    set_value_axis,
)
from biscef_plots.plots.parts.style import GREY
from biscef_plots.plots.parts.time_axis import draw_cells, set_time_axis
from biscef_plots.radar import RadarPower
from biscef_plots.variables import lookup


def plot_range_time(
    radar: RadarPower,
    *,
    ax: Axes | None = None,
    beam: int | None = None,
    array: str = "main",
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
) -> Axes:
    """Plot power in dB for one `beam`, or for all in turn, from the "main" or "intf" `array`.

    `ax` may share its time axis with the other plots.
    """
    check_choice("array", array, radar.arrays)
    rows = _soundings_of(radar, beam)
    power = radar.power[rows, radar.arrays.index(array)].T
    is_pulse = radar.transmitting[rows].T
    scale = color_scale(lookup("power"), power[~is_pulse], limits, cmap)
    edges = _time_edges(radar, rows)
    echoes, pulses = np.full((2, len(radar.range), len(edges) - 1), np.nan)
    # Every other column is the pause, if any, between two soundings.
    echoes[:, ::2] = np.where(is_pulse, np.nan, power)
    pulses[:, ::2] = np.where(is_pulse, 0, np.nan)
    ranges = np.append(radar.range, radar.range[-1] + radar.range_step)
    span = floor_to(edges[0], SECOND), ceil_to(edges[-1], SECOND)
    which = "all beams" if beam is None else f"beam {beam}"
    with axes_for(ax, radar_footer(radar, [beam])) as ax:
        set_time_axis(ax, span)
        set_value_axis(ax, Scale(ranges[0], ranges[-1]), "Range (km)")
        mesh = draw_cells(ax, edges, ranges, echoes, scale.colors)
        draw_cells(ax, edges, ranges, pulses, GREY_CELLS)
        keys = [Patch(color=GREY, linewidth=0, label="Transmitting")] if is_pulse.any() else []
        add_colorbar(ax, mesh, scale, f"Power, {array} array (dB)")
        finish_panel(ax, title, f"Radar power, {radar.station}, {which}, {format_span(span)}", keys)
    return ax


def radar_footer(radar: RadarPower, beams: Sequence[int | None]) -> list[str]:
    """The small print under a radar plot."""
    count = counted_as(sum(len(_soundings_of(radar, beam)) for beam in beams), "sounding")
    return [f"{radar.frequency / 1000:g} MHz", count, "power is uncalibrated"]


def _soundings_of(radar: RadarPower, beam: int | None) -> Ints:
    """The indices of one beam's soundings, or of all if they follow one another."""
    beams = tuple(np.unique(radar.beam).tolist())
    if beam is not None:
        check_choice("beam", beam, beams)
        return np.flatnonzero(radar.beam == beam)
    if len(np.unique(radar.time)) < len(radar.time):
        raise OptionError(f"several beams were sounded at once; choose a beam from {beams}")
    return np.arange(len(radar.time))


def _time_edges(radar: RadarPower, rows: Ints) -> Times:
    """Each sounding's start and end. It lasts until the next, unless that comes unusually late."""
    starts = radar.time[rows]
    ends = starts + np.round(radar.duration[rows] * 1000).astype("timedelta64[ms]")
    steps = np.diff(starts)
    if len(steps) > 1:
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        ends[:-1] = np.where(steps <= usual * 3 // 2, starts[1:], ends[:-1])
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    return np.column_stack([starts, ends]).ravel()
