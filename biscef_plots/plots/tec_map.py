"""Maps of vertical TEC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from biscef_plots.base.arrays import Floats, Limits
from biscef_plots.base.choices import Region
from biscef_plots.base.markup import own_label, own_words
from biscef_plots.base.remembering import remembered
from biscef_plots.data.defaults import check_is_no_path
from biscef_plots.data.tec_maps import TecMaps, weights_at
from biscef_plots.data.variables import lookup
from biscef_plots.physics.times import TimeLike, format_time, parse_time
from biscef_plots.plots.map_parts.basemap import Basemap, map_axes_adder
from biscef_plots.plots.map_parts.options import Extent, Layers
from biscef_plots.plots.map_parts.raster import ViewImage
from biscef_plots.plots.map_parts.view import View, choose_view
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.scale_axes import add_colorbar
from biscef_plots.plots.parts.scales import Scale, color_scale
from biscef_plots.plots.parts.titles_and_legends import say_no_data, set_title

TEC_LABEL = "Vertical TEC (TECU)"
_ON_DARK_COLORS: dict[str, dict[str, str | float]] = {
    "coast": {"color": "white", "linewidth": 0.5},
    "borders": {"color": "white", "alpha": 0.35},
    "graticule": {"color": "white", "alpha": 0.35},
    "terminator": {"color": "white", "linewidth": 1.0},
    "dip equator": {"color": "#e6ccff"},
    "magnetic": {"color": "#e6ccff"},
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
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Map vertical TEC at one time.

    Args:
        maps: What `read_ionex` returns.
        time: A UTC time that the maps cover. Between two maps, TEC is linear in time.
        ax: Any cartopy GeoAxes; by default those of a new figure with a footer.
        rotate: Before interpolating between two maps, shift each in longitude to follow the Sun.
        rms: Map the RMS error instead.
        region: "auto" fits the maps' area; or "nordic", "arctic", "antarctic" or "world".
        extent: West, east, south and north in degrees, instead of a region.
        borders: Whether to draw borders.
        night: Draw the line of sunrise and sunset.
        magnetic: Draw AACGM latitudes (needs the pip extra `magnetic`).
        limits: The range of the colours.
        cmap: The colour map.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to write the text below the map, and a new figure's footer.
        title: Your own title, or "" for none.

    Returns:
        The cartopy GeoAxes.

    Raises:
        DataError: If the maps do not cover the time, or have no RMS error when that is asked for.
        ValueError: If an argument has a value that makes no sense.
    """
    check_is_no_path(maps, "read_ionex")
    moment = parse_time(time)
    layers = Layers(region, extent, borders=borders, night=night, magnetic=magnetic)
    drawing = TecDrawing(maps, [moment], layers, rotate, rms, limits, cmap, norm)
    add_axes = map_axes_adder(drawing.view)
    with axes_for(ax, drawing.footer, add_axes, origin=Origin(maps.sources), notes=notes) as ax:
        drawing.draw(ax, moment, title, colorbar=colorbar, notes=notes)
    return ax


@dataclass(frozen=True)
class TecDrawing:
    """Maps at one or more times, on a colour scale that suits them all."""

    maps: TecMaps
    times: Sequence[np.datetime64]
    layers: Layers
    rotate: bool
    rms: bool
    limits: Limits | None
    cmap: str | Colormap | None
    norm: Normalize | str | None = None

    @remembered
    def view(self) -> View:
        """The view that the user asks for, or else the area that the TEC maps cover."""
        region, extent = self.layers.region, self.layers.extent
        south, north = self.maps.latitude[[0, -1]]
        west, east = self.maps.longitude[[0, -1]]
        is_regional = 0 < north - south < 150 and west < east
        if region == "auto" and extent is None and is_regional:
            extent = (west, east, south, north)
        return choose_view(np.empty(0), np.empty(0), region, extent)

    @property
    def footer(self) -> list[str]:
        """The parts of the footer."""
        parts = [f"IONEX shell at {self.maps.height:g} km"]
        if self.maps.agency:
            parts.append(f"data: {self.maps.agency}")
        return parts

    def draw(
        self,
        ax: Axes,
        time: np.datetime64,
        title: str | None,
        *,
        colorbar: bool = True,
        notes: bool = True,
    ) -> None:
        """Draw the map at one of the times."""
        basemap = Basemap(ax, self.view, self.layers, (), (time, time))
        image = ViewImage(ax, columns=600)
        places = image.latitude, image.longitude
        fields = [self.maps.at(t, *places, rotate=self.rotate, rms=self.rms) for t in self.times]
        scale = tec_scale(np.array(fields), self.limits, self.cmap)
        scale = scale.with_norm(self.norm, np.array(fields))
        image.artist.set(**scale.colors)
        image.set_values(fields[self.times.index(time)])
        for line in ax.lines:
            line.set(**_ON_DARK_COLORS.get(str(line.get_gid()), {}))
        if colorbar:
            label = "RMS error of TEC (TECU)" if self.rms else TEC_LABEL
            add_colorbar(ax, image.artist, scale, own_label("VTEC", label))
        if np.isnan(fields[self.times.index(time)]).all():
            say_no_data(ax, "Every value in this view is missing")
        basemap.night_legend = "dotted: sunrise and sunset"
        if notes:
            basemap.set_remarks(self._between(time))
        set_title(ax, self._title(time, title))

    def _title(self, time: np.datetime64, given: str | None) -> str:
        if given is None:
            quantity = "RMS error of vertical TEC" if self.rms else "Vertical TEC"
            return f"{quantity}, {format_time(time)} UTC"
        if len(self.times) == 1:
            return own_words(given)
        return ", ".join(filter(None, [own_words(given), format_time(time)]))

    def _between(self, time: np.datetime64) -> list[str]:
        """Return a remark on how the time lies between two maps, or nothing if a map has that very
        time.
        """
        epochs = [self.maps.time[index] for index, _ in weights_at(self.maps, time)]
        if len(epochs) == 1:
            return []
        before, after = (format_time(epoch).partition(" ")[2] for epoch in epochs)
        how = "Turned with the Sun" if self.rotate else "Linear in time"
        return [f"{how} between the maps of {before} and {after}"]


def tec_scale(values: Floats, limits: Limits | None, cmap: str | Colormap | None) -> Scale:
    """Return the colour scale for TEC: the user's limits, or else zero to the largest value."""
    top = float(np.ceil(np.nanmax(values, initial=1)))
    return color_scale(replace(lookup("TECtow"), color_range=(0, top)), values, limits, cmap)
