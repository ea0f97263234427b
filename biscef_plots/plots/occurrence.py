"""The per cent of measurements above a threshold, in bins.

A dial is a polar plot: of the sky, or of magnetic local time and latitude. `whole` is the result of
all panels together, in a figure of many panels. A thin bin has too few records, and is grey.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from biscef_plots.base.arrays import Floats, Limits, Mask, round_step
from biscef_plots.base.choices import MIN_CELL_COUNT, OccurrenceBy, Region, SkyView
from biscef_plots.base.markup import chosen_title, own_label
from biscef_plots.base.remembering import remembered
from biscef_plots.base.views import ViewDefaults
from biscef_plots.data.captions import amount, footer_of
from biscef_plots.data.defaults import Tables, view_of_figure, with_variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.series import Series
from biscef_plots.errors import OptionError, quietly, warn
from biscef_plots.plots.map_parts.options import Extent, Layers
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import counted_for, grid_panel_of
from biscef_plots.plots.parts.occurrence_bins import (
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
from biscef_plots.plots.parts.oval import AROUND, AT_THE_LIMIT, Oval, add_oval_line, one_line_of
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Shape, Traits, among, with_traits
from biscef_plots.plots.parts.polar import (
    add_polar_axes,
    explain_dial,
    label_room,
    set_dial,
    set_rings,
    set_sky,
)
from biscef_plots.plots.parts.scale_axes import add_colorbar
from biscef_plots.plots.parts.scales import Scale, checked_cmap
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
from biscef_plots.statistics.bin_axes import BinWidths, as_text, axes_of
from biscef_plots.statistics.occurrences import (
    MAP_CELL_KM,
    Occurrence,
    OccurrenceCount,
    by_hour_alone,
    captions_of,
    occurrence,
    threshold_for,
    times_counted_in,
)
from biscef_plots.statistics.rows_and_ranges import checked_limits

if TYPE_CHECKING:
    from biscef_plots.plots.occurrence_map import OccurrenceMap

_ARC_PARTS = 8  # a polar cell is drawn in parts, so that its edges are round
_LEAST_HEIGHT = 2.5  # inches, so that the title and legend do not squash a narrow figure
# For each dial, the edges of its bins: around it, and from its middle outwards.
_DIALS = {
    "azimuth-elevation": (np.arange(0.0, 361, 15), np.arange(0.0, 91, 10)),
    "magnetic": (np.arange(0, 24.1, 0.5), np.arange(-90.0, 91, 2)),
}


def _label(result: Occurrence) -> str:
    caption = result.caption
    if caption.variable.family == "LockLoss#" and 0 <= result.threshold < 1:
        return own_label(caption.variable.name, f"{caption.symbol} (% of records)")
    symbol = own_label(caption.variable.name, caption.symbol)
    return f"{symbol} above {amount(result.threshold, caption.unit)} (% of records)"


def check_is_curve(by: str) -> None:
    """Raise an `OptionError` unless these bins give curves."""
    if by == "map" or len(axes_of(by)) > 1:
        raise OptionError(
            f"an error band, a colour and a label are for curves, such as by LocalTime, not by {by}"
        )


def _band_keys(result: Occurrence) -> list[Artist]:
    if result.standard_error is None:
        return []
    label = "± standard error over days"
    if np.isnan(result.standard_error).all():
        label = "No error band: under five days"
    elif np.isnan(result.standard_error).any():
        label += ", where there are five"
    return [Patch(color=ink(), alpha=BAND_ALPHA, linewidth=0, label=label)]


def _latitudes_of(dial: Occurrence) -> Floats:
    middles: Floats = (dial.bins["magnetic_latitude_from"] + dial.bins["magnetic_latitude_to"]) / 2
    return middles


def _shape(obs: Observations, variable: str, options: Options) -> Shape:
    with quietly():
        result = occurrence(
            obs, variable, threshold=0, keep_noise=True, **among(options, "by", "cell_size")
        )
    if (
        not any(among(options, "by", "cmap", "norm", "day_start").values())
        and len(result.caption.days) == 1
    ):
        result = by_hour_alone(result)
    return OccurrenceDrawing(result, layers=Layers(**among(options, "region", "extent"))).shape


def _view(variable: str, options: Options) -> ViewDefaults:
    axes = axes_of(as_text(options.get("by") or "hour-day"))
    return view_of_figure("occurrence", [variable, *(axis.source for axis in axes)])


@with_traits(Traits(_shape, view=_view))
def plot_occurrence(
    obs: Tables,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    threshold: float | None = None,
    by: OccurrenceBy | str | Sequence[str] | None = None,
    local_time: bool = False,
    day_start: float = 0,
    bin_width: BinWidths | None = None,
    error_band: bool = False,
    color: ColorType | None = None,
    label: str | None = None,
    min_count: int = MIN_CELL_COUNT,
    cell_size: float = MAP_CELL_KM,
    region: Region = "auto",
    extent: Extent | None = None,
    sky_view: SkyView = "down",
    oval: float | Series | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Axes:
    """Plot the per cent of all measurements that are above a threshold.

    A second curve in the same Axes takes the next colour, widens the limits and joins the legend.

    Args:
        obs: A table, or many, such as `read_each` yields.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: The Axes to draw into: GeoAxes for a map, and polar Axes for "azimuth-elevation" or
            "magnetic". By default they are those of a new figure with a footer.
        threshold: By default the usual one of an index, such as 0.25 rad for sigma-phi.
        by: The bins: "hour-day", "month-hour", "azimuth-elevation", "map" or "magnetic". Or one
            or two of the table's variables, "hour", "day" and "month": "Elevation" gives a curve,
            "month,MLAT" a grid, and ["LocalTime", "receiver"] a curve for each receiver, or
            likewise for each "constellation". By default "hour-day", or a curve for a single day.
        local_time: Bin hours, days and months by solar time at the pierce point, and not by UTC.
        day_start: The hour at which days and axes of hours start. With 12, a night is not cut
            at midnight, and "hour-day" shows the sunset at the pierce points' height.
        bin_width: The width of a variable's bins, such as {"DipLatitude": 1}.
        error_band: Draw a curve's standard error, with days as the independent units.
        color: A curve's colour.
        label: A curve's name in the legend.
        min_count: Bins with fewer measurements are grey.
        cell_size: The width of a map's equal-area cells, in km.
        region: A map's view, as in `plot_map`.
        extent: A map's west, east, south and north edges in degrees, instead of a region.
        sky_view: "down" or "up", as in `plot_sky`.
        oval: With `by="magnetic"`, draw a model of the auroral oval. Give a Kp, or series from
            `read_series`. From series, the median AL or Kp of the records' minutes is used.
        limits: The range of the colours, or of a curve, in per cent.
        cmap: The colour map.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to explain the plot beside it, and write a new figure's footer.
        title: Your own title, or "" for none.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20. With
            bins of elevation it is 5.

    Returns:
        The Axes.

    Raises:
        DataError: If no table has the variable.
        ValueError: If `by` names no bins, if an option does not suit the bins, or if `ax` already
            has a curve against something else.

    Examples:
        >>> obs = bp.read("demo/data")
        >>> ax = bp.plot_occurrence(obs, "Phi60s1", by=["LocalTime", "receiver"], day_start=12)
    """
    obs, variable = with_variable_for(obs, variable)
    options = cell_size, local_time, day_start, bin_width or {}, error_band
    count = OccurrenceCount(
        variable, threshold_for(variable, threshold), as_text(by or "hour-day"), *options
    )
    result, whole = counted_for(ax, count, count.viewed(obs, keep_noise, min_elevation))
    if not (by or cmap or norm or day_start) and len(whole.caption.days) == 1:
        result, whole = by_hour_alone(result), by_hour_alone(whole)
    drawing = OccurrenceDrawing(
        result,
        min_count,
        Layers(region, extent),
        sky_view,
        limits,
        cmap,
        colorbar,
        notes,
        Oval.of(oval),
        whole,
        look=CurveLook(color, label),
        norm=norm,
    )
    footer, origin = footer_of(captions_of(result)), Origin.of(result.caption)
    with axes_for(ax, footer, drawing.shape.add_axes, origin=origin, notes=notes) as ax:
        drawing.draw(ax, title)
    return ax


@dataclass(frozen=True)
class OccurrenceDrawing:
    """An occurrence that is already counted, and the options for drawing it."""

    result: Occurrence
    min_count: int = MIN_CELL_COUNT
    layers: Layers = field(default_factory=Layers)
    sky_view: SkyView = "down"
    limits: Limits | None = None
    cmap: str | Colormap | None = None
    colorbar: bool = True
    notes: bool = True
    oval: Oval | None = None
    whole: Occurrence | None = None  # in a grid: the result of all panels, which the axes suit
    leader: Occurrence | None = None  # the first of several dials, which places their labels
    look: CurveLook = NO_LOOK
    norm: Normalize | str | None = None

    def __post_init__(self) -> None:
        if self.oval and self.result.by != "magnetic":
            raise OptionError("occurrence shows the oval only on the magnetic dial")
        if self.result.days is not None or self.look != NO_LOOK:
            check_is_curve(self.result.by)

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
        enough = is_shown & (result.total >= self.min_count)
        thin = is_shown & ~enough
        scale = self._scale(result.percent[enough])
        layers = [
            (enough, scale.colors),
            (thin, THIN_ON_MAPS if result.by == "map" else THIN_CELLS),
        ]
        remarks = [f"grey: under {self.min_count} records"] if thin.any() else []
        heading = chosen_title(title, caption.title())
        label = _label(result)
        mappable = None
        if result.by == "map":
            mappable = self._map.draw(ax, layers, remarks if self.notes else None)
            set_title(ax, heading)
        elif result.by in _DIALS:
            mappable = self._draw_polar(ax, layers, remarks)
            set_title(ax, heading, pad=label_room())
        else:
            mappable = self._draw_on_plain_axes(ax, layers, title)
        if self.colorbar and mappable:
            add_colorbar(ax, mappable, scale, label, gap=label_room() if ax.name == "polar" else 0)
        if not len(result.total):
            say_no_data(ax)
        elif not is_shown.any():
            say_no_data(ax, "In the other hemisphere")

    def _draw_on_plain_axes(
        self, ax: Axes, layers: BinLayers, title: str | None
    ) -> ScalarMappable | None:
        """Draw a grid or curves, with their legend and title. Return a grid's coloured cells."""
        result, whole = self.result, self.whole or self.result
        (enough, _), (thin, _) = layers
        mappable, heading, thin_label = (
            None,
            result.caption.title(),
            f"Under {self.min_count} records",
        )
        thin_key: Artist
        if len(axes_of(result.by)) == 2:
            mappable = draw_grid(ax, result, whole, layers)
            keys, thin_key = draw_sunset(ax, result), Patch(color=THIN, linewidth=0)
        else:
            shared = draw_curves(ax, result, whole, enough, self.limits, _label(result), self.look)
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
        finish_panel(ax, title, heading, keys if self.notes or self.look.label else [])
        return mappable

    @property
    def _hemisphere(self) -> int:
        """1 if the north has more records, or -1 if the south has. All panels get the same sign."""
        whole = self.whole or self.result
        is_north = _latitudes_of(whole) > 0
        return 1 if whole.total[is_north].sum() >= whole.total[~is_north].sum() else -1

    def _scale(self, percent: Floats) -> Scale:
        most = max(float(np.quantile(np.append(percent, 0), 0.99, method="higher")), 1)
        step = round_step(most / 10)
        low, high = checked_limits(self.limits or (0, np.ceil(most / step) * step))
        scale = Scale(low, high, cmap=checked_cmap(self.cmap or "disturbance"))
        return scale.with_arrows_for(percent).with_norm(self.norm, percent)

    def _draw_polar(self, ax: Axes, layers: BinLayers, remarks: list[str]) -> ScalarMappable:
        around, outward = _DIALS[self.result.by]
        if self.result.by == "magnetic":
            sign, hidden = self._set_magnetic_dial(ax)
            meaning = ["Magnetic local time (h) and AACGM latitude", *self._draw_oval(ax)]
        else:
            sign, hidden = 1, 0
            meaning = set_sky(ax, self.sky_view, np.degrees(self._quietest_angle()))
        if self.notes:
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
        if self.oval is None or not len(self.result.total):
            return []
        times = times_counted_in(self.result)
        median, legend = self.oval.over(times), self.oval.legend(times)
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
        percent = np.where(result.total >= self.min_count, result.percent, 0)
        has_data = result.total > 0  # an empty sector is better still than a quiet one
        activity = np.bincount(sector, percent**2 + has_data, sectors)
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
        sign, latitudes = self._hemisphere, _latitudes_of(self.whole or self.result)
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
    def _map(self) -> "OccurrenceMap":
        # Only a map needs cartopy, which is slow to import.
        from biscef_plots.plots.occurrence_map import OccurrenceMap

        return OccurrenceMap(self.result, self.layers)
