"""Radar power against range and time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.patches import Patch

from biscef_plots.base.arrays import Ints, Limits, Times
from biscef_plots.base.markup import own_label
from biscef_plots.data.captions import counted_as
from biscef_plots.data.defaults import check_is_no_path
from biscef_plots.data.radar import RadarPower, soundings_at
from biscef_plots.data.variables import lookup
from biscef_plots.errors import OptionError, check_choice
from biscef_plots.physics.times import SECOND, ceil_to, floor_to, format_span
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.scale_axes import add_colorbar, set_value_axis
from biscef_plots.plots.parts.scales import GREY_CELLS, Scale, color_scale
from biscef_plots.plots.parts.style import GREY
from biscef_plots.plots.parts.time_axis import draw_cells, set_time_axis
from biscef_plots.plots.parts.titles_and_legends import finish_panel


def plot_range_time(
    radar: RadarPower,
    *,
    ax: Axes | None = None,
    beam: int | None = None,
    array: str = "main",
    frequency: float | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot a radar's power in dB against range and time.

    Args:
        radar: What `read_bfiq` returns.
        ax: The Axes to draw into, which may share its time axis with our other plots.
        beam: One beam. By default all beams are shown, each at the times when it was sounded.
        array: The antenna array, "main" or "intf".
        frequency: In kHz. It is needed if the radar used several, whose powers cannot be compared.
        limits: The range of the colours.
        cmap: The colour map.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to write the legend, and a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The Axes.

    Raises:
        ValueError: If the radar lacks this beam, array or frequency, or if it had several and none
            is chosen.
    """
    check_is_no_path(radar, "read_bfiq")
    check_choice("array", array, radar.arrays)
    is_one_of_several = len(frequencies_of(radar)) > 1
    radar = at_frequency(radar, frequency)
    rows = _soundings_of(radar, beam)
    power = radar.power[rows, radar.arrays.index(array)].T
    is_pulse = radar.transmitting[rows].T
    scale = color_scale(lookup("power"), power[~is_pulse], limits, cmap)
    scale = scale.with_norm(norm, power[~is_pulse])
    edges = _time_edges(radar, rows)
    echoes, pulses = np.full((2, len(radar.range), len(edges) - 1), np.nan)
    # Every other column is the pause, if any, between two soundings.
    echoes[:, ::2] = np.where(is_pulse, np.nan, power)
    pulses[:, ::2] = np.where(is_pulse, 0, np.nan)
    ranges = np.append(radar.range, radar.range[-1] + radar.range_step)
    span = floor_to(edges[0], SECOND), ceil_to(edges[-1], SECOND)
    which = "all beams" if beam is None else f"beam {beam}"
    if is_one_of_several:
        which += f", {radar.frequency / 1000:g} MHz"
    with axes_for(
        ax, radar_footer([radar], [beam]), origin=Origin(radar.sources), notes=notes
    ) as ax:
        set_time_axis(ax, span)
        set_value_axis(ax, Scale(ranges[0], ranges[-1]), own_label("range", "Range (km)"))
        mesh = draw_cells(ax, edges, ranges, echoes, scale.colors)
        draw_cells(ax, edges, ranges, pulses, GREY_CELLS)
        keys = []
        if notes and is_pulse.any():
            keys.append(Patch(color=GREY, linewidth=0, label="Transmitting"))
        if colorbar:
            add_colorbar(ax, mesh, scale, own_label("power", f"Power, {array} array (dB)"))
        finish_panel(ax, title, f"Radar power, {radar.station}, {which}, {format_span(span)}", keys)
    return ax


def frequencies_of(radar: RadarPower) -> list[float]:
    """Return the frequencies that the radar used, in kHz."""
    frequencies: list[float] = np.unique(radar.frequencies).tolist()
    return frequencies


def at_frequency(radar: RadarPower, frequency: float | None) -> RadarPower:
    """Return the soundings at one frequency, which may be None if the radar used only one."""
    frequencies = frequencies_of(radar)
    if frequency is None and len(frequencies) == 1:
        return radar
    if frequency not in frequencies:
        used = ", ".join(f"{each:g}" for each in frequencies)
        raise OptionError(f"{', '.join(radar.sources)}: choose a frequency from {used} kHz")
    return soundings_at(radar, np.flatnonzero(radar.frequencies == frequency))


def radar_footer(radars: Sequence[RadarPower], beams: Sequence[int | None]) -> list[str]:
    """Return the parts of the footer for plots of these beams.

    Each radar must have a single frequency.
    """
    sounded = np.concatenate([radar.beam for radar in radars]).tolist()
    count = sum(None in beams or beam in beams for beam in sounded)
    frequencies = " and ".join(f"{radar.frequency / 1000:g}" for radar in radars)
    return [f"{frequencies} MHz", counted_as(count, "sounding"), "power is uncalibrated"]


def _soundings_of(radar: RadarPower, beam: int | None) -> Ints:
    """Return the indices of one beam's soundings, or of all soundings if `beam` is None.

    None raises an `OptionError` if several beams were sounded at the same time.
    """
    beams = tuple(np.unique(radar.beam).tolist())
    if beam is not None:
        check_choice("beam", beam, beams)
        return np.flatnonzero(radar.beam == beam)
    if len(np.unique(radar.time)) < len(radar.time):
        raise OptionError(f"several beams were sounded at once; choose a beam from {beams}")
    return np.arange(len(radar.time))


def _time_edges(radar: RadarPower, rows: Ints) -> Times:
    """Return each sounding's start and end.

    A sounding is drawn up to the next, unless the next comes unusually late.
    """
    starts = radar.time[rows]
    ends = starts + np.round(radar.duration[rows] * 1000).astype("timedelta64[ms]")
    steps = np.diff(starts)
    if len(steps) > 1:
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        ends[:-1] = np.where(steps <= usual * 3 // 2, starts[1:], ends[:-1])
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    return np.column_stack([starts, ends]).ravel()
