"""The kinds of figure for other instruments: time series, maps of TEC, and radar."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.archive.instruments import bfiq_files, ionex_files, series_files
from biscef_plots.base.arrays import Columns, Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.radar import RadarPower, soundings_at
from biscef_plots.data.selection import Selection, within_period
from biscef_plots.data.series import Series, join_traces, trace_of
from biscef_plots.data.tec_maps import TecMaps
from biscef_plots.errors import OptionError, check_choice, note
from biscef_plots.figures.context import Context
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.figures.kinds.numbers import PanelNumbers, numbers_of_series, short_floats
from biscef_plots.formats import bfiq, ionex
from biscef_plots.formats.catalogue import SERIES_FORMATS
from biscef_plots.physics.times import format_span, format_time, parse_time
from biscef_plots.plots.map_parts.basemap import map_shape
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.range_time import (
    at_frequency,
    frequencies_of,
    plot_range_time,
    radar_footer,
)
from biscef_plots.plots.series import plot_series, runs_from
from biscef_plots.plots.tec_map import TecDrawing

_MOST_PANELS_BY_DEFAULT = 4


def draw_series(
    job: FigureJob, *, limits: PerVariable[Limits], series: Sequence[str] = ()
) -> FinishedFigure | None:
    """Draw a panel for each variable in `series`. Return None if there is nothing to draw.

    If no variable is named, all are drawn, provided that the files hold only a few.
    """
    if isinstance(job.inputs, Series):
        whole = job.inputs
    elif files := series_files(job.files(SERIES_FORMATS)):
        whole = join_traces(files)
    else:
        return None
    if not series and len(whole.variables) > _MOST_PANELS_BY_DEFAULT:
        raise OptionError(f"choose with --series from {', '.join(whole.variables)}")
    context = Context(whole, series or whole.variables)
    traces = [trace_of(whole, name) for name in context.shown]
    first = min(trace.start[0] for trace in traces)
    last = max(trace.end[-1] for trace in traces)
    start, end = within_period((first, last), job.selection)
    if start >= end:
        note("emptied", f"nothing to draw: --start and --end leave nothing; {runs_from(traces[0])}")
        return None
    title = f"{', '.join(trace.name for trace in traces)}, {format_span((start, end))}"

    def panel(name: str, ax: Axes, is_top: bool) -> None:
        plot = partial(plot_series, whole, name, start=start, end=end, limits=limits.of(name))
        plot(ax=ax, title=job.panel_title(is_top, title))

    panels = [partial(panel, name) for name in context.shown]
    figure = job.stack(panels, context.footer(), [Shape()] * len(panels))
    origin = Origin(
        whole.sources, str(replace(job.selection, min_elevation=None)), span=(start, end)
    )
    return FinishedFigure(
        figure,
        origin,
        lambda: [numbers_of_series(whole, name, (start, end)) for name in context.shown],
    )


def draw_tec_maps(
    job: FigureJob,
    *,
    view: Layers,
    rotate: bool,
    rms: bool,
    limits: PerVariable[Limits],
    times: Sequence[str] = (),
    cmap: str | None = None,
) -> FinishedFigure | None:
    """Draw a map for each time, all with one colour scale. Return None if no file can be read."""
    moments = [parse_time(time) for time in times]
    if isinstance(job.inputs, TecMaps):
        maps = job.inputs
    elif files := ionex_files(job.files([ionex.FORMAT])):
        maps = ionex.join_maps(files)
    else:
        return None
    if not moments and len(maps.time) == 1:
        moments = list(maps.time)
    if not moments:
        covered = f"{format_time(maps.time[0])} to {format_time(maps.time[-1])}"
        raise OptionError(f"a TEC map needs --time; these maps run from {covered}")
    drawing = TecDrawing(maps, moments, view, rotate, rms, limits.of(""), cmap)

    def panel(moment: np.datetime64, ax: Axes, is_top: bool) -> None:
        drawing.draw(ax, moment, job.title)

    panels = [partial(panel, moment) for moment in moments]
    figure = job.stack(panels, drawing.footer, [map_shape(drawing.view)] * len(panels))

    def numbers() -> Iterator[PanelNumbers]:
        """Yield the values at the points of the maps' own grid."""
        north, east = (each.ravel() for each in np.meshgrid(maps.latitude, maps.longitude))
        for moment in moments:
            values = maps.at(moment, north, east, rotate=rotate, rms=rms)
            time = np.full(len(values), moment)
            columns: Columns = {"time": time, "latitude": north, "longitude": east, "value": values}
            known = {title: each[np.isfinite(values)] for title, each in columns.items()}
            yield PanelNumbers({"variable": "RMS" if rms else "VTEC"}, known, "TECU")

    times_shown = ", ".join(map(format_time, moments))
    origin = Origin(maps.sources, times_shown, span=(min(moments), max(moments)))
    return FinishedFigure(figure, origin, numbers)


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
