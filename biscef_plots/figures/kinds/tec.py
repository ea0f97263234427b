"""The figure of `biscef-plots figure tec`: maps of vertical TEC from IONEX files."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.archive.instruments import ionex_files
from biscef_plots.base.arrays import Columns, Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.tec_maps import TecMaps
from biscef_plots.errors import OptionError
from biscef_plots.figures.kinds.job import FigureJob, FinishedFigure
from biscef_plots.figures.kinds.numbers import PanelNumbers
from biscef_plots.formats import ionex
from biscef_plots.physics.times import format_time, parse_time
from biscef_plots.plots.map_parts.basemap import map_shape
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.tec_map import TecDrawing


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
