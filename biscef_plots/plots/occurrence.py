"""The per cent of measurements above a threshold, in bins."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.typing import ColorType

from biscef_plots.base.arrays import Limits
from biscef_plots.base.choices import MIN_CELL_COUNT, OccurrenceBy, Region, SkyView
from biscef_plots.data.defaults import Tables, with_variable_for
from biscef_plots.data.series import Series
from biscef_plots.physics.times import Duration
from biscef_plots.plots.binned import BinnedLook, plot_binned, traits_of_binned
from biscef_plots.plots.map_parts.options import Extent, Layers
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.plots.parts.plot_traits import with_traits
from biscef_plots.plots.parts.shared_axes import CurveLook
from biscef_plots.statistics.bin_axes import BinWidths, as_text, with_step
from biscef_plots.statistics.binned import (
    MAP_CELL_KM,
    Binning,
)
from biscef_plots.statistics.occurrences import (
    OccurrenceCount,
    threshold_for,
)


@with_traits(traits_of_binned("occurrence"))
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
    step: Duration | None = None,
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
        step: The length of the bins of hours, such as "30min".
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
    bins = as_text(by or "hour-day")
    widths = with_step(bins, bin_width, step)
    binning = Binning(bins, cell_size, local_time, day_start, widths, error_band)
    count = OccurrenceCount(variable, binning, threshold_for(variable, threshold))
    options = BinnedLook(
        min_count=min_count,
        layers=Layers(region, extent),
        sky_view=sky_view,
        limits=limits,
        cmap=cmap,
        norm=norm,
        colorbar=colorbar,
        notes=notes,
        oval=Oval.of(oval),
        curve=CurveLook(color, label),
        has_own_bins=bool(by),
    )
    return plot_binned(count, count.viewed(obs, keep_noise, min_elevation), ax, options, title)
