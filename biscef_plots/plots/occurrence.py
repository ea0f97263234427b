"""The per cent of measurements above a threshold, in bins."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap
from matplotlib.patches import Patch

from biscef_plots.base.arrays import Floats, Limits, Mask, Times, round_step
from biscef_plots.base.choices import MIN_CELL_COUNT, OccurrenceBy, Region, SkyView
from biscef_plots.captions import amount
from biscef_plots.errors import warn
from biscef_plots.plots.map_parts.basemap import Basemap, map_axes_adder
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.map_parts.raster import CellImage
from biscef_plots.plots.map_parts.view import Extent, View, choose_view
from biscef_plots.plots.parts.page import AddAxes, add_plain_axes, axes_for
from biscef_plots.plots.parts.panel import finish_panel, say_no_data, set_title
from biscef_plots.plots.parts.polar import add_polar_axes, label_room, set_dial, set_rings, set_sky
from biscef_plots.plots.parts.scales import GREY_CELLS, Colors, Scale, add_colorbar, checked_cmap
from biscef_plots.plots.parts.style import GREY
from biscef_plots.plots.parts.time_axis import date_numbers, set_calendar_axis, set_time_axis
from biscef_plots.statistics.basics import checked_limits
from biscef_plots.statistics.cells import EqualAreaCells
from biscef_plots.statistics.occurrences import AXES, MAP_CELL_KM, Occurrence, occurrence
from biscef_plots.statistics.streams import Tables

_ARC_PARTS = 8  # a polar cell is drawn in parts, so that its edges are round

_Layers = list[tuple[Mask, Colors]]  # the bins with enough records, and the others


def plot_occurrence(
    obs: Tables,
    variable: str,
    *,
    ax: Axes | None = None,
    threshold: float | None = None,
    by: OccurrenceBy = "hour-day",
    min_count: int = MIN_CELL_COUNT,
    cell_size: float = MAP_CELL_KM,
    region: Region = "auto",
    extent: Extent | None = None,
    sky_view: SkyView = "down",
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
) -> Axes:
    """Plot the per cent of all measurements that are above `threshold`.

    `by` is "hour-day", "month-hour", "azimuth-elevation" (polar `ax`), "map" (GeoAxes; see
    `cell_size`, `region` and `extent`) or "magnetic" (polar `ax`). Bins with fewer than
    `min_count` measurements are grey. `obs` is a table, or many, such as `read_each` yields.
    """
    result = occurrence(obs, variable, threshold=threshold, by=by, cell_size=cell_size)
    drawing = OccurrenceDrawing(result, min_count, Layers(region, extent), sky_view, limits, cmap)
    with axes_for(ax, result.caption.footer(), drawing.add_axes()) as ax:
        drawing.draw(ax, title)
    return ax


@dataclass(frozen=True)
class OccurrenceDrawing:
    """Numbers that are already counted, and how to draw them."""

    result: Occurrence
    min_count: int
    layers: Layers
    sky_view: SkyView
    limits: Limits | None
    cmap: str | Colormap | None

    @property
    def aspect(self) -> float | None:
        """Width over height of a map or a dial; None for a panel against time."""
        if self.result.by == "map":
            return self._view.aspect
        return None if "hour" in self.result.by else 1

    def add_axes(self) -> AddAxes:
        """What makes the kind of Axes that these bins need."""
        if self.result.by == "map":
            return map_axes_adder(self._view)
        return add_plain_axes if "hour" in self.result.by else add_polar_axes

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
            finish_panel(ax, title, title, [key] if remarks else [])
        else:
            mappable = self._draw_polar(ax, layers, remarks)
            set_title(ax, title, pad=label_room())
        label = f"{caption.symbol} above {amount(result.threshold, caption.unit)} (% of records)"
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
        ax.set(ylim=(0, 24), yticks=range(0, 25, 3), ylabel="Hour of day (UTC)")
        if not len(starts):
            set_time_axis(ax, None)
            return ScalarMappable(**layers[0][1])
        edges = np.append(np.arange(starts.min(), ends.max()), ends.max())
        set_calendar_axis(ax, edges)
        ax.grid(False)
        return _meshes(
            ax,
            date_numbers(edges.astype("datetime64[ms]")),
            hours.edges,
            layers,
            lambda rows: self._grid(rows, edges, hours.edges),
        )

    def _draw_polar(self, ax: Axes, layers: _Layers, remarks: list[str]) -> ScalarMappable:
        around, outward = (axis.edges for axis in AXES[self.result.by])
        if self.result.by == "magnetic":
            sign = self._set_magnetic_dial(ax, remarks)
        else:
            sign = 1
            set_sky(ax, self.sky_view, 11.25, remarks)
        angles = np.linspace(0, 2 * np.pi, (len(around) - 1) * _ARC_PARTS + 1)

        def grid(rows: Mask) -> Floats:
            return self._grid(rows, around, outward).repeat(_ARC_PARTS, axis=1)

        return _meshes(ax, angles, 90 - sign * outward, layers, grid)

    def _set_magnetic_dial(self, ax: Axes, remarks: list[str]) -> int:
        """Set up the dial of the hemisphere that has more data, and return its sign."""
        bins, total = self.result.bins, self.result.total
        middle = (bins["magnetic_latitude_from"] + bins["magnetic_latitude_to"]) / 2
        sign = 1 if total[middle > 0].sum() >= total[middle < 0].sum() else -1
        if hidden := int(total[sign * middle < 0].sum()):
            remarks = [*remarks, f"{hidden:,} records of the other hemisphere not shown"]
            warn(f"the dial shows one hemisphere, and not the {hidden:,} records of the other")
        lowest = np.abs(middle[sign * middle > 0]).min(initial=60)
        radius = 10 * np.ceil((90 - lowest) / 10)
        set_dial(ax, "S", False, tuple(f"{hour:02d}" for hour in range(0, 24, 3)))
        rings = np.arange(0, radius, 10 if radius <= 50 else 20)[1:]
        hemisphere = "N" if sign > 0 else "S"
        labels = {ring: f"{90 - ring:g}°{hemisphere}" for ring in rings}
        meaning = ", ".join(["Magnetic local time (h) and AACGM latitude", *remarks])
        set_rings(ax, radius, labels, np.radians(157.5), meaning)
        return sign

    @functools.cached_property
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
        basemap = Basemap(
            ax, self._view, self.layers, caption.receivers, caption.span, dots=np.empty((0, 2))
        )
        basemap.set_remarks([f"Equal-area cells of {cells.size:g} km", *remarks])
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
