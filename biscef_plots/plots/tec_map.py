"""Maps of vertical TEC."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from biscef_plots.base.arrays import Floats, Limits
from biscef_plots.base.choices import Region
from biscef_plots.physics.times import TimeLike, format_time, parse_time
from biscef_plots.plots.map_parts.basemap import Basemap, map_axes_adder
from biscef_plots.plots.map_parts.options import Layers, MapOptions
from biscef_plots.plots.map_parts.raster import ViewImage
from biscef_plots.plots.map_parts.view import Extent, View, choose_view
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import set_title
from biscef_plots.plots.parts.scales import Scale, add_colorbar, color_scale
from biscef_plots.tec_maps import TecMaps, weights_at
from biscef_plots.variables import lookup

TEC_LABEL = "Vertical TEC (TECU)"
_ON_DARK_COLORS: dict[str, dict[str, Any]] = {
    "coast": {"color": "white", "linewidth": 0.5},
    "borders": {"color": "white", "alpha": 0.35},
    "graticule": {"color": "white", "alpha": 0.35},
    "terminator": {"color": "white", "linewidth": 1.0},
    "magnetic": {"color": "#8ff0c8"},
}


def plot_tec_map(
    maps: TecMaps,
    time: TimeLike,
    *,
    ax: Axes | None = None,
    rotate: bool = False,
    rms: bool = False,
    region: Region = "auto",
    extent: Extent | None = None,
    borders: bool = True,
    night: bool = False,
    magnetic: bool = False,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
) -> Axes:
    """Map vertical TEC, or with `rms` its error, at a time that the maps cover.

    Between two maps it is linear in time, or with `rotate` it turns with the Sun. The view and
    the layers are as in `plot_map`.
    """
    moment = parse_time(time)
    layers = Layers(region, extent, borders=borders, night=night, magnetic=magnetic)
    options = MapOptions(layers, limits=limits, cmap=cmap, title=title)
    with axes_for(ax, tec_footer(maps), map_axes_adder(tec_view(maps, layers))) as ax:
        draw_tec_map(ax, maps, moment, [moment], options, rotate=rotate, rms=rms)
    return ax


def draw_tec_map(
    ax: Axes,
    maps: TecMaps,
    time: np.datetime64,
    all_times: Sequence[np.datetime64],
    options: MapOptions,
    *,
    rotate: bool,
    rms: bool,
) -> None:
    """Draw the map at `time`, on a colour scale that also suits the other times."""
    basemap = Basemap(ax, tec_view(maps, options.layers), options.layers, (), (time, time))
    image = ViewImage(ax, 600)
    fields = [
        maps.at(t, image.latitude, image.longitude, rotate=rotate, rms=rms) for t in all_times
    ]
    scale = tec_scale(np.array(fields), options.limits, options.cmap)
    image.artist.set(**scale.colors)
    image.set_values(fields[all_times.index(time)])
    for line in ax.lines:
        line.set(**_ON_DARK_COLORS.get(str(line.get_gid()), {}))
    add_colorbar(ax, image.artist, scale, "RMS error of TEC (TECU)" if rms else TEC_LABEL)
    basemap.night_legend = "dotted: sunrise and sunset"
    basemap.set_remarks(_between(maps, time, rotate=rotate))
    title = f"Vertical TEC, {format_time(time)} UTC"
    if options.title is not None:
        when = format_time(time) if len(all_times) > 1 else ""
        title = ", ".join(filter(None, [options.title, when]))
    set_title(ax, title)


def tec_view(maps: TecMaps, layers: Layers) -> View:
    """The view that the user asks for, or else the grid's own."""
    if layers.region == "auto" and layers.extent is None and np.ptp(maps.latitude) < 150:
        south, north, west, east = *maps.latitude[[0, -1]], *maps.longitude[[0, -1]]
        if south < north and west < east:
            layers = replace(layers, extent=(west, east, south, north))
    return choose_view(np.empty(0), np.empty(0), layers.region, layers.extent)


def tec_footer(maps: TecMaps) -> list[str]:
    """The small print under a TEC map."""
    return [
        f"IONEX shell at {maps.height:g} km",
        *([f"data: {maps.agency}"] if maps.agency else []),
    ]


def tec_scale(values: Floats, limits: Limits | None, cmap: str | Colormap | None) -> Scale:
    """From zero up to the largest value."""
    top = float(np.ceil(np.nanmax(values, initial=1)))
    return color_scale(replace(lookup("TECtow"), color_range=(0, top)), values, limits, cmap)


def _between(maps: TecMaps, time: np.datetime64, *, rotate: bool) -> list[str]:
    epochs = [format_time(maps.time[index])[11:] for index, _ in weights_at(maps, time)]
    how = "Turned with the Sun" if rotate else "Linear in time"
    return [f"{how} between the maps of {' and '.join(epochs)}"] if len(epochs) > 1 else []
