"""Figures of other instruments: TEC maps and radar."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.errors import OptionError
from biscef_plots.inputs.instruments import bfiq_files, ionex_files
from biscef_plots.output.look import Origin
from biscef_plots.physics.times import format_time, parse_time
from biscef_plots.plots.map_parts.basemap import map_axes_adder
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.plots.range_time import plot_range_time, radar_footer
from biscef_plots.plots.tec_map import draw_tec_map, tec_footer, tec_view
from biscef_plots.products.figures.request import FigureRequest, Made
from biscef_plots.products.inputs import Inputs
from biscef_plots.radar import RadarPower
from biscef_plots.readers.bfiq import join_soundings
from biscef_plots.readers.ionex import join_maps


def draw_tec(request: FigureRequest, inputs: Inputs) -> Made:
    """A TEC map per time."""
    moments = [parse_time(time) for time in request.times]
    if not (files := ionex_files(inputs.files, inputs.report.error)):
        return None
    maps = join_maps(files)
    if not moments:
        covered = f"{format_time(maps.time[0])} to {format_time(maps.time[-1])}"
        raise OptionError(f"a TEC map needs --time; these maps run from {covered}")
    options, view = request.options, tec_view(maps, request.options.layers)

    def panel(moment: np.datetime64, ax: Axes, is_top: bool) -> None:
        draw_tec_map(ax, maps, moment, moments, options, rotate=request.rotate, rms=request.rms)

    figure = request.figure(len(moments), view.aspect)
    panels = [partial(panel, moment) for moment in moments]
    stack_panels(figure, panels, tec_footer(maps), add_axes=map_axes_adder(view), lettered=True)
    return figure, Origin(maps.sources, ", ".join(map(format_time, moments)))


def draw_radar(request: FigureRequest, inputs: Inputs) -> Made:
    """A panel per beam and antenna array."""
    if not (files := bfiq_files(inputs.files, inputs.report.error)):
        return None
    whole, options = join_soundings(files), request.options
    radar = _within(whole, inputs.selection.start, inputs.selection.end)
    if not len(radar.time):
        covered = f"{format_time(whole.time[0])} to {format_time(whole.time[-1])}"
        inputs.report.note(f"nothing to draw: --start and --end leave nothing of {covered}")
        return None
    beams: Sequence[int | None] = request.beams or [None]

    def panel(beam: int | None, array: str, ax: Axes, is_top: bool) -> None:
        title = request.title(is_top or len(beams) > 1) if is_top or options.title is None else ""
        plot_range_time(
            radar,
            ax=ax,
            beam=beam,
            array=array,
            limits=options.limits,
            cmap=options.cmap,
            title=title,
        )

    panels = [partial(panel, beam, array) for beam in beams for array in request.arrays or ["main"]]
    figure = request.figure(len(panels))
    stack_panels(figure, panels, radar_footer(radar, beams), share_time=True, lettered=True)
    chosen = f"beams {', '.join(map(str, request.beams)) or 'all'}"
    return figure, Origin(
        radar.sources, f"{chosen}; {replace(inputs.selection, min_elevation=None)}"
    )


def _within(
    radar: RadarPower, start: np.datetime64 | None, end: np.datetime64 | None
) -> RadarPower:
    first = 0 if start is None else np.searchsorted(radar.time, start)
    rows = slice(first, None if end is None else np.searchsorted(radar.time, end))
    per_sounding = ("time", "duration", "beam", "power", "transmitting")
    return replace(radar, **{name: getattr(radar, name)[rows] for name in per_sounding})
