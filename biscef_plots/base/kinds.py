"""The table of kinds of figure.

Each row defines a command `biscef-plots figure KIND` and a public function `biscef_plots.plot_...`.
The rows name their modules and do not import them, so that `--help` does not wait for matplotlib.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

from biscef_plots.errors import OptionError

# Groups of command-line options that several kinds share.
_RECORDS = ("filters", "period", "reading", "context", "epochs", "work")
_VALUES = ("variables", *_RECORDS, "panels", "limits")
_IN_TIME = ("local_time", "series", "marks")
_IN_BINS = (
    *("occurrence_by", "compare", "cmap", "min_count", "step", "day_start", "bin_width"),
    *("error_band", "sky_view", "layers", "cell_size", "oval"),
)


@dataclass(frozen=True)
class Kind:
    """A kind of figure: its plot function, its help and its command-line options."""

    name: str
    plot: str  # the public plot function, as module:function below biscef_plots.plots
    summary: str
    example: str
    options: tuple[str, ...]  # keys of cli.options.catalogue.CATALOGUE
    maker: str = "of_records:draw_variables"  # module:function below biscef_plots.figures.kinds

    @property
    def plot_name(self) -> str:
        """The name of the plot function."""
        return self.plot.partition(":")[2]

    @property
    def plot_home(self) -> str:
        """The module of the plot function."""
        return f"biscef_plots.plots.{self.plot.partition(':')[0]}"

    def load_maker(self) -> Callable[..., object]:
        """Import and return the function that draws this kind for the `figure` command."""
        name = f"biscef_plots.figures.kinds.{self.maker}"
        maker: Callable[..., object] = pkgutil.resolve_name(name)
        return maker


_ROWS = (
    Kind(
        "timeseries",
        "timeseries:plot_timeseries",
        "Every measurement against time.",
        "day.nc --variable Phi60s1 --variable S4s1 -o day.png",
        (*_VALUES, *_IN_TIME, "thresholds", "color_by", "lines"),
    ),
    Kind(
        "boxes",
        "boxes:plot_boxes",
        "Quartiles, whiskers and outliers against time.",
        "day.nc -G -o boxes.png",
        (*_VALUES, *_IN_TIME, "step"),
    ),
    Kind(
        "heatmap",
        "heatmap:plot_heatmap",
        "The number of measurements by time and value, under their mean.",
        "day.nc -G -o heatmap.png",
        (*_VALUES, *_IN_TIME, "cmap", "step"),
        "of_counts:draw_heatmaps",
    ),
    Kind(
        "sky",
        "sky:plot_sky",
        "Measurements by their direction in the sky.",
        "day.nc -G --sky-view up -o sky.png",
        (*_VALUES, "cmap", "sky_view", "labels"),
    ),
    Kind(
        "map",
        "map:plot_map",
        "Measurements at their pierce points.",
        '"data/*.nc" --start 2023-01-14T20:50 --end 2023-01-14T20:55 -o map.png',
        (*_VALUES, "map_options", "oval"),
        "maps:draw_maps",
    ),
    Kind(
        "satellites",
        "satellites:plot_satellites",
        "A row for each satellite, against time.",
        "day.nc -o satellites.png",
        (*_VALUES, *_IN_TIME, "cmap", "aggregate", "step"),
    ),
    Kind(
        "keogram",
        "keogram:plot_keogram",
        "Pierce-point latitude, magnetic or dip latitude, or longitude against time.",
        '"data/*.nc" --aggregate max -o keogram.png',
        (*_VALUES, *_IN_TIME, "cmap", "aggregate", "over", "oval", "step"),
        "of_counts:draw_keograms",
    ),
    Kind(
        "occurrence",
        "occurrence:plot_occurrence",
        "The per cent of measurements above a threshold, in bins.",
        "archive --by month-hour --threshold 0.25 --csv year.csv -o year.png",
        (*_VALUES, *_IN_TIME, "thresholds", *_IN_BINS),
        "binned:draw_occurrences",
    ),
    Kind(
        "climatology",
        "climatology:plot_climatology",
        "The mean, median or maximum of a variable, in bins.",
        "archive --variable ROTI1Hz --by magnetic -o dial.png",
        (*_VALUES, *_IN_TIME, "aggregate", *_IN_BINS),
        "binned:draw_climatologies",
    ),
    Kind(
        "exceedance",
        "exceedance:plot_exceedance",
        "The probability of exceeding each level.",
        "archive --variable S4s1 --by signal -o s4.png",
        (*_VALUES, "exceedance_by", "compare"),
        "of_counts:draw_exceedances",
    ),
    Kind(
        "joint",
        "joint:plot_joint",
        "One variable against another, with quartiles and their correlation.",
        "archive --variable ROTI1Hz --against Phi60s1 -o joint.png",
        (*_VALUES, "against", "day_start", "cmap"),
        "of_counts:draw_joints",
    ),
    Kind(
        "overview",
        "overview:plot_overview",
        "One receiver's day on one page.",
        "day.nc -o overview.png",
        (*_RECORDS, *_IN_TIME),
        "of_records:draw_sheet",
    ),
    Kind(
        "tec",
        "tec_map:plot_tec_map",
        "Vertical TEC from IONEX maps.",
        "jplg3190.15i --time 2015-11-15T23:07 --rotate -o tec.png",
        ("times", "rotate", "rms", "view", "limits", "cmap"),
        "of_instruments:draw_tec_maps",
    ),
    Kind(
        "radar",
        "range_time:plot_range_time",
        "Radar power by range and time, from Borealis bfiq.",
        "bfiq.hdf5 --beam 7 -o radar.png",
        (
            "beams",
            "arrays",
            "frequencies",
            "period",
            "context",
            "series",
            "marks",
            "limits",
            "cmap",
        ),
        "of_instruments:draw_radar",
    ),
    Kind(
        "series",
        "series:plot_series",
        "The solar wind, geomagnetic indices or an ionosonde's characteristics.",
        "omni2_2023.dat --series Bz --series Kp --start 2023-01-13 --end 2023-01-16 -o wind.png",
        ("series", "period", "marks", "limits"),
        "of_instruments:draw_series",
    ),
)
KINDS = {kind.name: kind for kind in _ROWS}


def not_applicable(option: str, kind: Kind) -> OptionError:
    """Return the error for an option that this kind of figure would ignore."""
    return OptionError(f"{option} does not apply to this {kind.name} figure")
