"""The options that several commands share, and what each group amounts to."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from biscef_plots.base import choices
from biscef_plots.version import __version__

if TYPE_CHECKING:
    from biscef_plots.inputs.placement import Placement
    from biscef_plots.output.look import Look
    from biscef_plots.output.parallel import Workers
    from biscef_plots.output.report import Report
    from biscef_plots.plots.map_parts.options import MapOptions
    from biscef_plots.selection import Selection


def option(panel: str, text: str, *names: str, **settings: Any) -> Any:
    """An option with its help, in a panel of the help page."""
    return typer.Option(*names, help=text, rich_help_panel=panel, **settings)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"biscef-plots {__version__}")
        raise typer.Exit


what = partial(option, "What to plot")
output = partial(option, "Output")
_system = partial(option, "Constellations (all, if none is chosen)")
_filter = partial(option, "Selection")
_site = partial(option, "Receivers")
_layer = partial(option, "Map")
_color = partial(option, "Colours and title")
_work = partial(option, "Speed")

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, patterns or folders.")]
Version = Annotated[
    bool,
    typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
]
Variables = Annotated[
    list[str] | None, what("Any dataset in the files. Repeatable.", "--variable", metavar="NAME")
]
OUTPUT_PATH = output("Folder for the output.", "--outputPath", "--output-path", metavar="DIR")
SkyView = Annotated[
    choices.SkyView,
    what(
        "The sky as on a map (down), or as seen from the ground (up).", "--sky-view", metavar="VIEW"
    ),
]
Thresholds = Annotated[
    list[float] | None,
    what(
        "A level that counts as disturbed. Repeatable in figures.", "--threshold", metavar="LEVEL"
    ),
]


@dataclass(frozen=True)
class Period:
    """Which times."""

    start: Annotated[
        str | None, _filter("From this UTC time, e.g. 2023-01-14T20:00.", "--start", metavar="TIME")
    ] = None
    end: Annotated[
        str | None, _filter("Up to, but not including, this time.", "--end", metavar="TIME")
    ] = None


@dataclass(frozen=True)
class Filters:
    """Which records."""

    gps: Annotated[bool, _system("GPS.", "-G", "--GPS", "--gps")] = False
    glonass: Annotated[bool, _system("GLONASS.", "-R", "--GLONASS", "--glonass")] = False
    galileo: Annotated[bool, _system("Galileo.", "-E", "--Galileo", "--galileo")] = False
    beidou: Annotated[bool, _system("BeiDou.", "-C", "--BeiDou", "--beidou")] = False
    sbas: Annotated[bool, _system("SBAS.", "-S", "--SBAS", "--sbas")] = False
    qzss: Annotated[bool, _system("QZSS.", "-J", "--QZSS", "--qzss")] = False
    navic: Annotated[bool, _system("NavIC.", "-I", "--NavIC", "--navic")] = False
    elevation_cutoff: Annotated[
        float, _filter("Least elevation.", "--elevationCutoff", "--elevation-cutoff", metavar="DEG")
    ] = choices.ELEVATION_CUTOFF
    satellites: Annotated[
        list[str] | None, _filter("Only these, e.g. G05,E11.", "--satellites", metavar="LIST")
    ] = None
    min_lock_time: Annotated[
        float | None,
        _filter(
            "Blank a signal until it has been locked this long.", "--min-lock-time", metavar="SEC"
        ),
    ] = None
    drop_zero_s4: Annotated[bool, _filter("Leave out S4 of 0.", "--drop-zero-s4")] = False

    def selection(self, period: Period) -> "Selection":
        """The filters, checked."""
        from biscef_plots.selection import parse_selection

        flags = (
            self.gps,
            self.glonass,
            self.galileo,
            self.beidou,
            self.sbas,
            self.qzss,
            self.navic,
        )
        return parse_selection(
            constellations=[c for c, flag in zip("GRECSJI", flags, strict=True) if flag] or None,
            satellites=self.satellites or None,
            min_elevation=self.elevation_cutoff,
            min_lock_time=self.min_lock_time,
            start=period.start,
            end=period.end,
            drop_zero_s4=self.drop_zero_s4,
        )


@dataclass(frozen=True)
class Sites:
    """Where the receivers and the ionosphere are."""

    receiver_position: Annotated[
        tuple[float, float] | None,
        _site(
            "Supply or override one receiver's position.", "--receiver-position", metavar="LAT LON"
        ),
    ] = None
    receivers: Annotated[
        Path | None,
        _site("Positions, as CSV: code, latitude, longitude.", "--receivers", metavar="FILE"),
    ] = None
    shell_height: Annotated[
        float | None, _site("Compute pierce points at this height.", "--shell-height", metavar="KM")
    ] = None

    def placement(self) -> "Placement":
        """The positions, checked."""
        from biscef_plots.inputs.placement import Placement

        return Placement.of(self.receiver_position, self.receivers, self.shell_height)


@dataclass(frozen=True)
class Paper:
    """The figures' format and style."""

    format: Annotated[
        choices.FileFormat | None, output("png (default), pdf or svg.", "--format", metavar="TYPE")
    ] = None
    dpi: Annotated[int, output("Dots per inch.", "--dpi", min=30, metavar="N")] = choices.DPI
    style: Annotated[
        choices.Style, output("default, or paper for journals.", "--style", metavar="NAME")
    ] = "default"
    width: Annotated[
        choices.Width | None,
        output("single (85 mm) or double (170 mm) column.", "--width", metavar="NAME"),
    ] = None

    def look(self) -> "Look":
        """The look, checked."""
        from biscef_plots.output.look import Look

        return Look(self.format or "png", self.dpi, self.style, self.width)


@dataclass(frozen=True)
class Drawing:
    """A map's view and layers, and any figure's colours and title."""

    region: Annotated[
        choices.Region,
        _layer("auto, nordic, arctic, antarctic or world.", "--region", metavar="NAME"),
    ] = "auto"
    extent: Annotated[
        tuple[float, float, float, float] | None,
        _layer("The view, in degrees; may cross 180.", "--extent", metavar="W E S N"),
    ] = None
    no_names: Annotated[bool, _layer("Leave out the receivers' names.", "--no-names")] = False
    no_borders: Annotated[bool, _layer("Leave out borders.", "--no-borders")] = False
    night: Annotated[bool, _layer("Shade night, at the window's middle.", "--night")] = False
    magnetic: Annotated[bool, _layer("Draw AACGM latitudes (extra: magnetic).", "--magnetic")] = (
        False
    )
    background: Annotated[
        choices.Background,
        _layer("plain, or relief (extra: relief).", "--background", metavar="NAME"),
    ] = "plain"
    tec_background: Annotated[
        list[str] | None,
        _layer(
            "IONEX maps to draw under the data. Repeatable.", "--tec-background", metavar="FILE"
        ),
    ] = None
    aggregate: Annotated[
        choices.Aggregate | None,
        _layer("Cells of mean, median, max or count.", "--aggregate", metavar="HOW"),
    ] = None
    cell_size: Annotated[
        float | None, _layer("Width of the equal-area cells.", "--cell-size", metavar="KM")
    ] = None
    interpolate: Annotated[
        bool, _layer("Draw a smooth field under the dots.", "--interpolate", "--InterpolateData")
    ] = False
    max_distance: Annotated[
        float,
        _layer("The field is blank this far from any record.", "--max-distance", metavar="KM"),
    ] = choices.INTERPOLATION_DISTANCE_KM
    limits: Annotated[
        tuple[float, float] | None,
        _color("Range of the value axis or colours.", "--limits", metavar="LOW HIGH"),
    ] = None
    cmap: Annotated[str | None, _color("A matplotlib colour map.", "--cmap", metavar="NAME")] = None
    title: Annotated[
        str | None, _color("Your own title; '' for none.", "--title", metavar="TEXT")
    ] = None

    def map_options(self) -> "MapOptions":
        """The options, checked, with the TEC maps read."""
        from biscef_plots.inputs.instruments import read_ionex
        from biscef_plots.plots.map_parts.options import Layers, MapOptions

        layers = Layers(
            self.region,
            self.extent,
            not self.no_names,
            not self.no_borders,
            self.night,
            self.magnetic,
            self.background,
        )
        return MapOptions(
            layers=layers,
            tec_background=read_ionex(self.tec_background) if self.tec_background else None,
            aggregate=self.aggregate,
            cell_size=self.cell_size,
            interpolate=self.interpolate,
            max_distance=self.max_distance,
            limits=self.limits,
            cmap=self.cmap,
            title=self.title,
        )


@dataclass(frozen=True)
class Work:
    """Where the drawing is done."""

    jobs: Annotated[
        int | None,
        _work(
            "Processes; by default one per core, up to 8.", "--jobs", min=1, max=256, metavar="N"
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        _work("A Dask cluster to use (extra: cluster).", "--scheduler", metavar="ADDRESS"),
    ] = None

    def workers(self, report: "Report") -> "Workers":
        """What runs the tasks."""
        from biscef_plots.output.parallel import Workers

        return Workers(report, self.jobs, self.scheduler)
