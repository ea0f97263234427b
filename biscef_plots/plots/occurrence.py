"""The per cent of measurements above a threshold, in bins."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap
from matplotlib.patches import Patch

from biscef_plots.base.arrays import Floats, Limits, Mask, Times, round_step
from biscef_plots.base.choices import MIN_CELL_COUNT, OccurrenceBy, Region, SkyView
from biscef_plots.base.remembering import remembered
from biscef_plots.captions import amount
from biscef_plots.errors import quietly, warn
from biscef_plots.observations import Observations
from biscef_plots.plots.map_parts.basemap import Basemap, map_shape
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.map_parts.raster import CellImage
from biscef_plots.plots.map_parts.view import Extent, View, choose_view
from biscef_plots.plots.parts.cell import cell_of
from biscef_plots.plots.parts.page import axes_for
from biscef_plots.plots.parts.panel import finish_panel, height_of, say_no_data, set_title, width_of
from biscef_plots.plots.parts.polar import (
    add_polar_axes,
    explain_dial,
    label_room,
    set_dial,
    set_rings,
    set_sky,
)
from biscef_plots.plots.parts.scale_axes import add_colorbar
from biscef_plots.plots.parts.scales import GREY_CELLS, Colors, Scale, checked_cmap
from biscef_plots.plots.parts.style import GREY
from biscef_plots.plots.parts.time_axis import date_numbers, set_calendar_axis, set_time_axis
from biscef_plots.plots.parts.traits import Options, Shape, Traits, among, with_traits
from biscef_plots.statistics.basics import checked_limits, measured
from biscef_plots.statistics.cells import EqualAreaCells
from biscef_plots.statistics.occurrences import AXES, MAP_CELL_KM, Occurrence, occurrence
from biscef_plots.statistics.streams import Tables

_ARC_PARTS = 8  # a polar cell is drawn in parts, so that its edges are round

_Layers = list[tuple[Mask, Colors]]  # the bins with enough records, and the others


def _shape(obs: Observations, variable: str, options: Options) -> Shape:
    with quietly():
        result = occurrence(obs, variable, threshold=0, **among(options, "by", "cell_size"))
    return OccurrenceDrawing(result, layers=Layers(**among(options, "region", "extent"))).shape


@with_traits(Traits(_shape))
def plot_occurrence(
    obs: Tables,
    variable: str,
    *,
    ax: Axes | None = None,
    threshold: float | None = None,
    by: OccurrenceBy = "hour-day",
    local_time: bool = False,
    min_count: int = MIN_CELL_COUNT,
    cell_size: float = MAP_CELL_KM,
    region: Region = "auto",
    extent: Extent | None = None,
    sky_view: SkyView = "down",
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
) -> Axes:
    """Plot the per cent of all measurements that are above a threshold, and return the Axes.

    Args:
        obs: A table, or many, such as `read_each` yields.
        variable: The variable's name.
        ax: The Axes to draw into: GeoAxes for a map, and polar ones for the sky or the dial. By
            default they are those of a new figure with a footer.
        threshold: By default the usual one of an index, such as 0.25 rad for sigma-phi.
        by: The bins: "hour-day", "month-hour", "azimuth-elevation", "map" or "magnetic".
        local_time: Bin hours, days and months by solar time at the pierce point, and not by UTC.
        min_count: Bins with fewer measurements are grey.
        cell_size: The width of a map's equal-area cells, in km.
        region: A map's view, as in `plot_map`.
        extent: The same, in degrees.
        sky_view: "down" or "up", as in `plot_sky`.
        limits: The range of the colours, in per cent.
        cmap: The colour map.
        colorbar: Whether to draw the colour bar.
        notes: Whether to explain the plot beside it, and write a new figure's footer.
        title: Your own title, or "" for none.
    """
    result = occurrence(
        obs, variable, threshold=threshold, by=by, cell_size=cell_size, local_time=local_time
    )
    layers = Layers(region, extent)
    drawing = OccurrenceDrawing(result, min_count, layers, sky_view, limits, cmap, colorbar, notes)
    with axes_for(ax, result.caption.footer(), drawing.shape.add_axes, notes=notes) as ax:
        drawing.draw(ax, title)
    return ax


@dataclass(frozen=True)
class OccurrenceDrawing:
    """Numbers that are already counted, and how to draw them."""

    result: Occurrence
    min_count: int = MIN_CELL_COUNT
    layers: Layers = field(default_factory=Layers)
    sky_view: SkyView = "down"
    limits: Limits | None = None
    cmap: str | Colormap | None = None
    colorbar: bool = True
    notes: bool = True

    @property
    def shape(self) -> Shape:
        """The Axes that these bins need."""
        if self.result.by == "map":
            return map_shape(self._view)
        if "hour" in self.result.by:
            return Shape()
        return Shape(add_polar_axes, aspect=1, against_time=False)

    def draw(self, ax: Axes, title: str | None) -> None:
        """Draw the bins, the colour bar and the title."""
        result, caption = self.result, self.result.caption
        enough = result.total >= self.min_count
        scale = self._scale(result.percent[enough])
        layers = [(enough, scale.colors), (~enough, GREY_CELLS)]
        remarks = [] if enough.all() else [f"grey: under {self.min_count} records"]
        title = caption.title() if title is None else title
        if result.by == "map":
            mappable = self._draw_map(ax, layers, remarks)
            set_title(ax, title)
        elif "hour" in result.by:
            mappable = self._draw_calendar(ax, layers)
            key = Patch(color=GREY, linewidth=0, label=f"Under {self.min_count} records")
            finish_panel(ax, title, title, [key] if remarks and self.notes else [])
        else:
            mappable = self._draw_polar(ax, layers, remarks)
            set_title(ax, title, pad=label_room())
        label = f"{caption.symbol} above {amount(result.threshold, caption.unit)} (% of records)"
        if self.colorbar:
            add_colorbar(ax, mappable, scale, label, gap=label_room() if ax.name == "polar" else 0)
        if not len(result.total):
            say_no_data(ax)

    def _scale(self, percent: Floats) -> Scale:
        most = max(float(np.quantile(np.append(percent, 0), 0.99, method="higher")), 1)
        step = round_step(most / 10)
        low, high = checked_limits(self.limits or (0, np.ceil(most / step) * step))
        scale = Scale(low, high, cmap=checked_cmap(self.cmap or "disturbance"))
        return scale.with_arrows_for(percent)

    def _grid(self, rows: Mask, x_edges: Floats | Times, y_edges: Floats) -> Floats:
        """The per cent in these bins as a full grid, masked elsewhere."""
        x_axis, y_axis = AXES[self.result.by]
        column = np.searchsorted(x_edges, self.result.bins[f"{x_axis.name}_from"][rows])
        row = np.searchsorted(y_edges, self.result.bins[f"{y_axis.name}_from"][rows])
        grid = np.full((len(y_edges) - 1, len(x_edges) - 1), np.nan)
        grid[row, column] = self.result.percent[rows]
        return np.ma.masked_invalid(grid)

    def _draw_calendar(self, ax: Axes, layers: _Layers) -> ScalarMappable:
        calendar, hours = AXES[self.result.by]
        starts = self.result.bins[f"{calendar.name}_from"]
        ends = self.result.bins[f"{calendar.name}_to"]
        clock = "local solar time" if self.result.local_time else "UTC"
        every = 3 if height_of(ax) > 110 else 12
        ax.set(ylim=(0, 24), yticks=range(0, 25, every), ylabel=f"Hour of day ({clock})")
        if not len(starts):
            set_time_axis(ax, None)
            return ScalarMappable(**layers[0][1])
        edges = np.append(np.arange(starts.min(), ends.max()), ends.max())
        set_calendar_axis(ax, self._days_of_all_panels(ax, edges), clock)
        ax.grid(False)
        return _meshes(
            ax,
            date_numbers(edges.astype("datetime64[ms]")),
            hours.edges,
            layers,
            lambda rows: self._grid(rows, edges, hours.edges),
        )

    def _days_of_all_panels(self, ax: Axes, edges: Times) -> Times:
        cell = cell_of(ax)
        if cell is None:
            return edges
        result = self.result
        name = result.caption.variable.name
        with quietly():
            whole = occurrence(
                cell.whole, name, threshold=0, by=result.by, local_time=result.local_time
            )
        axis = AXES[result.by][0].name
        first, last = whole.bins[f"{axis}_from"].min(), whole.bins[f"{axis}_to"].max()
        return np.append(np.arange(first, last), last)

    def _draw_polar(self, ax: Axes, layers: _Layers, remarks: list[str]) -> ScalarMappable:
        around, outward = (axis.edges for axis in AXES[self.result.by])
        if self.result.by == "magnetic":
            sign, hidden = self._set_magnetic_dial(ax)
            meaning = ["Magnetic local time (h) and AACGM latitude"]
        else:
            sign, hidden = 1, 0
            meaning = set_sky(ax, self.sky_view, np.degrees(self._quietest_angle()))
        if self.notes:
            explain_dial(
                ax, [*meaning, *remarks], {"records of the other hemisphere not shown": hidden}
            )
        angles = np.linspace(0, 2 * np.pi, (len(around) - 1) * _ARC_PARTS + 1)

        def grid(rows: Mask) -> Floats:
            return self._grid(rows, around, outward).repeat(_ARC_PARTS, axis=1)

        return _meshes(ax, angles, 90 - sign * outward, layers, grid)

    def _quietest_angle(self) -> float:
        """The direction, in radians, in which the labels of the rings hide the least activity."""
        around, _ = AXES[self.result.by]
        sectors = len(around.edges) - 1
        sector = np.searchsorted(around.edges, self.result.bins[f"{around.name}_from"])
        percent = np.where(self.result.total >= self.min_count, self.result.percent, 0)
        has_data = self.result.total > 0  # an empty sector is better still than a quiet one
        activity = np.bincount(sector, percent**2 + has_data, sectors)
        reach = sectors // 12
        nearby = sum(np.roll(activity, shift) for shift in range(-reach, reach + 1))
        angles = 2 * np.pi * (np.arange(sectors) + 0.5) / sectors
        # Labels are wider than high, and would run into each other along a level line.
        steep = np.abs(np.cos(angles)) > 0.6
        return float(angles[steep][np.argmin(np.asarray(nearby)[steep])])

    def _set_magnetic_dial(self, ax: Axes) -> tuple[int, int]:
        """Set up the dial of the hemisphere with more data. Returns its sign and what is lost."""
        bins, total = self.result.bins, self.result.total
        middle = (bins["magnetic_latitude_from"] + bins["magnetic_latitude_to"]) / 2
        latitudes, weights = middle, total
        if cell := cell_of(ax):  # all panels get the same dial
            latitudes = measured(cell.whole, self.result.caption.variable.name, "MLAT")["MLAT"]
            weights = np.ones(len(latitudes), int)
        sign = 1 if weights[latitudes > 0].sum() >= weights[latitudes < 0].sum() else -1
        if hidden := int(total[sign * middle < 0].sum()):
            warn(f"the dial shows one hemisphere, and not the {hidden:,} records of the other")
        lowest = np.abs(latitudes[sign * latitudes > 0]).min(initial=60)
        radius = 10 * np.ceil((90 - lowest) / 10)
        set_dial(ax, "S", False, tuple(f"{hour:02d}" for hour in range(0, 24, 3)))
        is_small = min(width_of(ax), height_of(ax)) < 120
        rings = np.arange(0, radius, 20 if radius > 50 or is_small else 10)[1:]
        hemisphere = "N" if sign > 0 else "S"
        labels = {ring: f"{90 - ring:g}°{hemisphere}" for ring in rings}
        set_rings(ax, radius, labels, self._quietest_angle())
        return sign, hidden

    @remembered
    def _view(self) -> View:
        bins = self.result.bins
        latitude = np.concatenate([bins["latitude_from"], bins["latitude_to"]] * 2)
        longitude = np.repeat([bins["longitude_from"], bins["longitude_to"]], 2, axis=0).ravel()
        return choose_view(latitude, longitude, self.layers.region, self.layers.extent)

    def _draw_map(self, ax: Axes, layers: _Layers, remarks: list[str]) -> ScalarMappable:
        bins, caption = self.result.bins, self.result.caption
        cells = EqualAreaCells(self.result.cell_size or MAP_CELL_KM)
        index = cells.index(
            (bins["latitude_from"] + bins["latitude_to"]) / 2,
            (bins["longitude_from"] + bins["longitude_to"]) / 2,
        )
        basemap = Basemap(ax, self._view, self.layers, caption.receivers, caption.span)
        if self.notes:
            basemap.set_remarks([], [f"Equal-area cells of {cells.size:g} km", *remarks])
        images = [CellImage(ax, cells, colors) for _, colors in layers]
        for image, (rows, _) in zip(images, layers, strict=True):
            image.show(index[rows], self.result.percent[rows])
        return images[0].artist


def _meshes(
    ax: Axes, x: Floats, y: Floats, layers: _Layers, grid: Callable[[Mask], Floats]
) -> ScalarMappable:
    """Draw the coloured bins and the grey ones, and return the former."""
    meshes = [ax.pcolormesh(x, y, grid(rows), rasterized=True, **colors) for rows, colors in layers]
    return meshes[0]
