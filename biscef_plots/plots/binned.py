"""Drawing an occurrence or a climatology: as curves, a grid, a dial or a map.

A dial is a polar plot: of the sky, or of magnetic local time and latitude. `whole` is the result of
all panels together, in a figure of many panels. A thin bin has too few records, and is grey.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from biscef_plots.base.arrays import Floats, Limits, Mask, round_step
from biscef_plots.base.choices import MIN_CELL_COUNT, SkyView, ViewDefaults
from biscef_plots.base.markup import chosen_title, own_label
from biscef_plots.base.remembering import remembered
from biscef_plots.data.captions import amount, footer_of
from biscef_plots.data.defaults import Tables, view_of_figure
from biscef_plots.data.observations import Observations
from biscef_plots.errors import OptionError, quietly, warn
from biscef_plots.physics.times import DAY
from biscef_plots.plots.map_parts.basemap import Basemap, map_shape
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.map_parts.raster import CellImage
from biscef_plots.plots.map_parts.view import choose_view
from biscef_plots.plots.parts.binned_axes import (
    BAND_ALPHA,
    THIN,
    THIN_CELLS,
    THIN_MARKS,
    THIN_ON_MAPS,
    BinLayers,
    draw_curves,
    draw_grid,
    draw_meshes,
    draw_sunset,
    grid_of,
)
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import counted_for, grid_panel_of
from biscef_plots.plots.parts.oval import AROUND, AT_THE_LIMIT, Oval, add_oval_line, one_line_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Shape, Traits, among
from biscef_plots.plots.parts.polar import (
    add_polar_axes,
    explain_dial,
    label_room,
    set_dial,
    set_rings,
    set_sky,
)
from biscef_plots.plots.parts.scale_axes import add_colorbar
from biscef_plots.plots.parts.scales import Scale, aggregate_label, aggregate_scale, checked_cmap
from biscef_plots.plots.parts.shared_axes import NO_LOOK, CurveLook, facts_of
from biscef_plots.plots.parts.style import INK, ink
from biscef_plots.plots.parts.titles_and_legends import (
    finish_panel,
    height_of,
    say_no_data,
    set_title,
    warn_if_circular,
    width_of,
)
from biscef_plots.statistics.bin_axes import as_text, axes_of
from biscef_plots.statistics.binned import (
    MAP_CELL_KM,
    Binned,
    BinnedCount,
    Binning,
    SomeBinned,
    along_time,
    captions_of,
    times_counted_in,
)
from biscef_plots.statistics.cells import EqualAreaCells
from biscef_plots.statistics.climatologies import Climatology
from biscef_plots.statistics.occurrences import (
    Occurrence,
    OccurrenceCount,
)
from biscef_plots.statistics.rows_and_ranges import checked_limits

_ARC_PARTS = 8  # a polar cell is drawn in parts, so that its edges are round
_LEAST_HEIGHT = 2.5  # inches, so that the title and legend do not squash a narrow figure
# For each dial, the edges of its bins: around it, and from its middle outwards.
_DIALS = {
    "azimuth-elevation": (np.arange(0.0, 361, 15), np.arange(0.0, 91, 10)),
    "magnetic": (np.arange(0, 24.1, 0.5), np.arange(-90.0, 91, 2)),
}


def _words_for(result: Binned) -> tuple[str, str]:
    """Return what the values are, and the label of their axis or colour bar."""
    caption = result.caption
    if isinstance(result, Climatology):
        label = aggregate_label(caption, result.aggregate)
        return label, label
    assert isinstance(result, Occurrence)
    words = own_label(caption.variable.name, caption.symbol)
    if not (caption.variable.family == "LockLoss#" and 0 <= result.threshold < 1):
        words += f" above {amount(result.threshold, caption.unit)}"
    return words, f"{words} (% of records)"


def check_is_curve(by: str) -> None:
    """Raise an `OptionError` unless these bins give curves."""
    if by == "map" or len(axes_of(by)) > 1:
        raise OptionError(
            f"an error band, a colour and a label are for curves, such as by LocalTime, not by {by}"
        )


def _band_keys(result: Binned) -> list[Artist]:
    if isinstance(result, Climatology) and result.q1 is not None:
        return [Patch(color=ink(), alpha=BAND_ALPHA, linewidth=0, label="Between the quartiles")]
    if result.standard_error is None:
        return []
    label = "± standard error over days"
    if np.isnan(result.standard_error).all():
        label = "No error band: under five days"
    elif np.isnan(result.standard_error).any():
        label += ", where there are five"
    return [Patch(color=ink(), alpha=BAND_ALPHA, linewidth=0, label=label)]


def _latitudes_of(dial: Binned) -> Floats:
    middles: Floats = (dial.bins["magnetic_latitude_from"] + dial.bins["magnetic_latitude_to"]) / 2
    return middles


def _top_for(values: Floats, least: float) -> float:
    """Return a round top for the colours. It holds every value, unless a few are far too high."""
    positive = np.append(values[values > 0], 0)
    most = min(positive.max(), 4 * np.quantile(positive, 0.99, method="higher"))
    step = round_step(max(most, least) / 10)
    return float(np.ceil(max(most, least) / step) * step)


@dataclass(frozen=True, kw_only=True)
class BinnedLook:
    """The options for drawing bins. `plot_occurrence` explains them."""

    min_count: int = MIN_CELL_COUNT
    layers: Layers = field(default_factory=Layers)
    sky_view: SkyView = "down"
    limits: Limits | None = None
    cmap: str | Colormap | None = None
    norm: Normalize | str | None = None
    colorbar: bool = True
    notes: bool = True
    oval: Oval | None = None
    curve: CurveLook = NO_LOOK
    has_own_bins: bool = True  # False if the user has left the bins to the default

    def wants_one_curve(self, results: Sequence[Binned]) -> bool:
        """Return whether these are the default bins of at most 24 hours, which make a poor grid."""
        first = results[0]
        if self.has_own_bins or self.cmap or self.norm or first.day_start or first.local_time:
            return False
        times = [time for each in results for time in each.caption.span or ()]
        return bool(times and max(times) - min(times) <= DAY)


def traits_of_binned(kind: str) -> Traits:
    """Return the traits of `plot_occurrence` or `plot_climatology`."""

    def by_of(options: Options) -> str:
        return as_text(options.get("by") or "hour-day")

    def shape(obs: Observations, variable: str, options: Options) -> Shape:
        binning = Binning(by_of(options), **among(options, "cell_size", "local_time", "day_start"))
        with quietly():
            result = OccurrenceCount(variable, binning, 0).over(obs)
        layers = Layers(**among(options, "region", "extent"))
        look = BinnedLook(
            layers=layers, has_own_bins=bool(options.get("by")), **among(options, "cmap", "norm")
        )
        return BinnedDrawing.of(result, result, look).shape

    def view(variable: str, options: Options) -> ViewDefaults:
        return view_of_figure(kind, [variable, *(axis.source for axis in axes_of(by_of(options)))])

    return Traits(shape, view=view)


def plot_binned(
    count: BinnedCount[SomeBinned],
    tables: Tables,
    ax: Axes | None,
    look: BinnedLook,
    title: str | None,
) -> Axes:
    """Count the tables, and draw the result into the Axes or into a new figure."""
    result, whole = counted_for(ax, count, tables)
    drawing = BinnedDrawing.of(result, whole, look)
    footer, origin = footer_of(captions_of(result)), Origin.of(result.caption)
    with axes_for(ax, footer, drawing.shape.add_axes, origin=origin, notes=look.notes) as ax:
        drawing.draw(ax, title)
    return ax


@dataclass(frozen=True)
class BinnedDrawing:
    """A result that is already counted, and the options for drawing it."""

    result: Binned
    whole: Binned  # in a grid: the result of all panels, which the axes suit
    look: BinnedLook
    leader: Binned | None = None  # the first of several dials, which places their labels

    @classmethod
    def of(cls, result: Binned, whole: Binned, look: BinnedLook) -> "BinnedDrawing":
        """Check the options, and return the drawing."""
        if look.wants_one_curve([whole]):
            result, whole = along_time(result), along_time(whole)
        if look.oval and result.by != "magnetic":
            raise OptionError("among bins, only the magnetic dial shows the oval")
        if result.days is not None or look.curve != NO_LOOK:
            check_is_curve(result.by)
        return cls(result, whole, look)

    @property
    def shape(self) -> Shape:
        """The Axes that these bins need."""
        if self.result.by == "map":
            return self._map.shape
        if self.result.by in _DIALS:
            return Shape(add_polar_axes, aspect=1, against_time=False)
        is_calendar = axes_of(self.result.by)[0].is_calendar
        return Shape(against_time=is_calendar, least_height=_LEAST_HEIGHT)

    def draw(self, ax: Axes, title: str | None) -> None:
        """Draw the bins, the colour bar and the title."""
        result, caption = self.result, self.result.caption
        is_shown = np.ones(len(result.total), bool)
        if result.by == "magnetic":
            is_shown = self._hemisphere * _latitudes_of(result) > 0
        enough = is_shown & (result.total >= self.look.min_count)
        thin = is_shown & ~enough
        scale = self._scale(result.values[enough])
        layers = [
            (enough, scale.colors),
            (thin, THIN_ON_MAPS if result.by == "map" else THIN_CELLS),
        ]
        remarks = [f"grey: under {self.look.min_count} records"] if thin.any() else []
        heading = chosen_title(title, caption.title())
        _, label = _words_for(result)
        mappable = None
        if result.by == "map":
            mappable = self._map.draw(ax, layers, remarks if self.look.notes else None)
            set_title(ax, heading)
        elif result.by in _DIALS:
            mappable = self._draw_polar(ax, layers, remarks)
            set_title(ax, heading, pad=label_room())
        else:
            mappable = self._draw_on_plain_axes(ax, layers, title)
        if self.look.colorbar and mappable:
            add_colorbar(ax, mappable, scale, label, gap=label_room() if ax.name == "polar" else 0)
        if not len(result.total):
            say_no_data(ax)
        elif not is_shown.any():
            say_no_data(ax, "In the other hemisphere")

    def _draw_on_plain_axes(
        self, ax: Axes, layers: BinLayers, title: str | None
    ) -> ScalarMappable | None:
        """Draw a grid or curves, with their legend and title. Return a grid's coloured cells."""
        result, whole = self.result, self.whole
        (enough, _), (thin, _) = layers
        mappable, heading, thin_label = (
            None,
            result.caption.title(),
            f"Under {self.look.min_count} records",
        )
        thin_key: Artist
        if len(axes_of(result.by)) == 2:
            mappable = draw_grid(ax, result, whole, layers)
            keys, thin_key = draw_sunset(ax, result), Patch(color=THIN, linewidth=0)
        else:
            shared = draw_curves(
                ax, result, whole, enough, self.look.limits, _words_for(result), self.look.curve
            )
            shared.share_footer(ax, footer_of(captions_of(result)))
            heading = shared.title(heading, facts_of(result.caption, ""))
            keys, thin_key = (
                [*shared.keys(), *_band_keys(result)],
                Line2D([], [], ls="", marker="o"),
            )
            thin_key.set(**THIN_MARKS)
        thin_key.set_label(thin_label)
        if thin.any():
            keys.append(thin_key)
        warn_if_circular(ax, captions_of(result))
        finish_panel(ax, title, heading, keys if self.look.notes or self.look.curve.label else [])
        return mappable

    @property
    def _hemisphere(self) -> int:
        """1 if the north has more records, or -1 if the south has. All panels get the same sign."""
        whole = self.whole
        is_north = _latitudes_of(whole) > 0
        return 1 if whole.total[is_north].sum() >= whole.total[~is_north].sum() else -1

    def _scale(self, values: Floats) -> Scale:
        """Return the colours for these bins' values."""
        result, look = self.result, self.look
        variable = result.caption.variable
        if isinstance(result, Climatology):
            # An index starts at 0, and reaches at least its threshold, so that quiet stays pale.
            own_range = (0, _top_for(values, variable.threshold)) if variable.threshold else None
            variable = replace(variable, color_range=own_range)
            scale = aggregate_scale(variable, values, result.aggregate, look.limits, look.cmap)
        else:
            low, high = checked_limits(look.limits or (0, _top_for(values, 1)))
            scale = Scale(low, high, cmap=checked_cmap(look.cmap or "disturbance"))
        return scale.with_arrows_for(values).with_norm(look.norm, values)

    def _draw_polar(self, ax: Axes, layers: BinLayers, remarks: list[str]) -> ScalarMappable:
        around, outward = _DIALS[self.result.by]
        if self.result.by == "magnetic":
            sign, hidden = self._set_magnetic_dial(ax)
            meaning = ["Magnetic local time (h) and AACGM latitude", *self._draw_oval(ax)]
        else:
            sign, hidden = 1, 0
            meaning = set_sky(ax, self.look.sky_view, np.degrees(self._quietest_angle()))
        if self.look.notes:
            explain_dial(
                ax, [*meaning, *remarks], {"records of the other hemisphere not shown": hidden}
            )
        angles = np.linspace(0, 2 * np.pi, (len(around) - 1) * _ARC_PARTS + 1)

        def grid(rows: Mask) -> Floats:
            return grid_of(self.result, rows, around, outward).repeat(_ARC_PARTS, axis=1)

        mesh = draw_meshes(ax, angles, 90 - sign * outward, layers, grid)
        ax.grid(color=INK, alpha=0.25, linewidth=0.4)
        ax.set_axisbelow(False)  # cells would hide the rings that the labels are for
        return mesh

    def _draw_oval(self, ax: Axes) -> list[str]:
        """Draw the oval on the magnetic dial, and return the remarks that explain it."""
        if self.look.oval is None or not len(self.result.total):
            return []
        times = times_counted_in(self.result)
        median, legend = self.look.oval.over(times), self.look.oval.legend(times)
        if median is None:
            return ["no oval: the series do not cover these records"]
        angles = 2 * np.pi * AROUND / 24
        add_oval_line(ax).set_data(one_line_of(angles, angles), one_line_of(90 - median.edges))
        if not median.activity:
            return [legend]
        grid_panel = grid_panel_of(ax)
        if grid_panel is None:
            return [legend, f"at the records' median, {median.words}"]
        grid_panel.remark = median.activity
        notes = [f"{legend}, at each panel's median"]
        if median.is_beyond_model:
            notes.append(AT_THE_LIMIT)
        return notes

    def _quietest_angle(self) -> float:
        """Return the direction, in radians, in which the rings' labels hide the least activity."""
        result = self.leader or self.result
        around, _ = _DIALS[result.by]
        sectors = len(around) - 1
        sector = np.searchsorted(around, result.bins[f"{axes_of(result.by)[0].name}_from"])
        values = np.where(result.total >= self.look.min_count, result.values, 0)
        has_data = result.total > 0  # an empty sector is better still than a quiet one
        activity = np.bincount(sector, values**2 + has_data, sectors)
        reach = sectors // 12
        nearby = sum(np.roll(activity, shift) for shift in range(-reach, reach + 1))
        angles = 2 * np.pi * (np.arange(sectors) + 0.5) / sectors
        # Labels are wider than high, and would run into each other along a horizontal line.
        steep = np.abs(np.cos(angles)) > 0.6
        return float(angles[steep][np.argmin(np.asarray(nearby)[steep])])

    def _set_magnetic_dial(self, ax: Axes) -> tuple[int, int]:
        """Set up the dial for the hemisphere with more data.

        Return its sign, and the number of records in the other hemisphere.
        """
        middle, total = _latitudes_of(self.result), self.result.total
        sign, latitudes = self._hemisphere, _latitudes_of(self.whole)
        if hidden := int(total[sign * middle < 0].sum()):
            warn(
                "other_hemisphere",
                "the dial shows one hemisphere, and not the {hidden:,} records of the other",
                hidden=hidden,
            )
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
    def _map(self) -> "BinnedMap":
        # Only a map needs cartopy, which is slow to import.

        return BinnedMap(self.result, self.look.layers)


class BinnedMap:
    """The view that fits a result's cells, and the drawing of those cells."""

    def __init__(self, result: Binned, layers: Layers) -> None:
        self._result = result
        self._layers = layers
        bins = result.bins
        latitude = np.concatenate([bins["latitude_from"], bins["latitude_to"]] * 2)
        longitude = np.repeat([bins["longitude_from"], bins["longitude_to"]], 2, axis=0).ravel()
        self._view = choose_view(latitude, longitude, layers.region, layers.extent)
        self.shape = map_shape(self._view)

    def draw(self, ax: Axes, colored: BinLayers, remarks: list[str] | None) -> ScalarMappable:
        """Draw the base map and the cells, and return what the colour bar is to show.

        Args:
            ax: Axes of this map's `shape`.
            colored: Which bins get which colours.
            remarks: Further words for the footer, or None for a map without notes.
        """
        bins, caption = self._result.bins, self._result.caption
        cells = EqualAreaCells(self._result.cell_size or MAP_CELL_KM)
        index = cells.index(
            (bins["latitude_from"] + bins["latitude_to"]) / 2,
            (bins["longitude_from"] + bins["longitude_to"]) / 2,
        )
        basemap = Basemap(ax, self._view, self._layers, caption.receivers, caption.span)
        if remarks is not None:
            basemap.set_remarks([], [f"Equal-area cells of {cells.size:g} km", *remarks])
        images = [CellImage(ax, cells, colored[0][1])]
        images += [images[0].twin(ax, colors) for _, colors in colored[1:]]
        for image, (rows, _) in zip(images, colored, strict=True):
            image.show(index[rows], self._result.values[rows])
        return images[0].artist
