"""Options for what a figure shows."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from biscef_plots.base import choices
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.cli.options.declaring import option, what
from biscef_plots.errors import OptionError

if TYPE_CHECKING:
    import numpy as np

    from biscef_plots.plots.map_parts.options import Layers, MapOptions
    from biscef_plots.plots.panels import Panels

_layer = partial(option, "Map")
_panel = partial(option, "Panels")
_color = partial(option, "Colours and words")

LimitsOption = Annotated[
    list[str] | None,
    _color(
        "Range of the value axis or colours. NAME=LOW HIGH is for one variable. Repeatable.",
        "--limits",
        metavar="LOW HIGH",
    ),
]
Cmap = Annotated[str | None, _color("A matplotlib colour map.", "--cmap", metavar="NAME")]
Title = Annotated[str | None, _color('Your own title; "" for none.', "--title", metavar="TEXT")]
OwnLabels = Annotated[
    list[str] | None,
    _color("A variable's label; $…$ is mathtext. Repeatable.", "--label", metavar="NAME=TEXT"),
]
Letters = Annotated[
    bool | None,
    _panel("Letter the panels; by default if there are several.", "--letters/--no-letters"),
]
CellSize = Annotated[
    float | None, _layer("Width of the equal-area cells.", "--cell-size", metavar="KM")
]
AggregateOption = Annotated[
    choices.Aggregate | None,
    what(
        "Colour cells by the mean, median, max or count of their values.",
        "--aggregate",
        metavar="HOW",
    ),
]


SkyViewOption = Annotated[
    choices.SkyView,
    what(
        "The sky as on a map (down), or as seen from the ground (up).", "--sky-view", metavar="VIEW"
    ),
]


Thresholds = Annotated[
    list[str] | None,
    what(
        "A level that counts as disturbed. NAME=LEVEL is for one variable. Repeatable.",
        "--threshold",
        metavar="LEVEL",
    ),
]
ContextFiles = Annotated[
    list[str] | None,
    what(
        "Series, such as OMNI or Kp, to draw, select or bin by. Repeatable.",
        "--context",
        metavar="FILE",
    ),
]
EpochsFile = Annotated[
    Path | None,
    what("A list of moments, which gives the variable EpochHours.", "--epochs", metavar="FILE"),
]
OvalOption = Annotated[
    str | None,
    what(
        "A model of the auroral oval; auto follows AL or Kp in --context.", "--oval", metavar="KP"
    ),
]
LocalTime = Annotated[bool, what("Local solar time instead of UTC.", "--local-time")]
SeriesNames = Annotated[
    list[str] | None, what("A series to draw, such as Bz. Repeatable.", "--series", metavar="NAME")
]


def parse_limits(texts: list[str] | None) -> "PerVariable[tuple[float, float]]":
    """Return the pairs of `--limits` by variable. Raise an `OptionError` for a wrong pair."""
    from biscef_plots.statistics.rows_and_ranges import checked_limits

    def pair(text: str) -> tuple[float, float]:
        words = re.split(r"[\s,:]+", text.strip())
        if len(words) != 2:
            raise OptionError(f"--limits takes two numbers, not {text!r}")
        return checked_limits((_number("--limits", words[0]), _number("--limits", words[1])))

    return PerVariable.parse(texts or (), pair)


def parse_thresholds(texts: list[str] | None) -> PerVariable[float]:
    """Return the numbers of `--threshold` by variable."""
    return PerVariable.parse(texts or (), partial(_number, "--threshold"))


def parse_bin_widths(texts: list[str] | None) -> dict[str, float]:
    """Return the values of --bin-width by variable. A number without a name has the key ""."""
    return dict(PerVariable.parse(texts or (), partial(_number, "--bin-width")).entries)


def parse_labels(texts: list[str] | None) -> dict[str, str]:
    """Return the texts of `--label` by variable."""
    from biscef_plots.data.variables import standard_name

    labels = {}
    for text in texts or ():
        name, equals, label = text.partition("=")
        if not (name and equals):
            raise OptionError(f"--label takes NAME=TEXT, such as S4s1=Amplitude, not {text!r}")
        labels[standard_name(name.strip())] = label
    return labels


def parse_marks(texts: list[str]) -> "dict[np.datetime64, str]":
    """Return the name of each time of `--mark`, which is "" if it has none."""
    from biscef_plots.physics.times import parse_time

    parts = (text.partition("=") for text in texts)
    return {parse_time(time.strip()): name for time, _, name in parts}


def parse_step(text: str | None) -> "np.timedelta64 | None":
    """Return the length of time of `--step`. A bare number is in minutes."""
    from biscef_plots.physics.times import parse_duration

    if text is None:
        return None
    return parse_duration(text if text[-1:].isalpha() else f"{text} min")


def _number(option_name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise OptionError(f"{option_name} needs a number, not {text!r}") from None


@dataclass(frozen=True)
class PanelOptions:
    """The options that split a figure into small panels, such as one for each receiver."""

    panels_by: Annotated[
        choices.PanelsBy | None,
        _panel(
            "A panel for each receiver, satellite, constellation or time.",
            "--panels",
            metavar="WHAT",
        ),
    ] = None
    columns: Annotated[
        int | None, _panel("Panels side by side.", "--columns", least=1, metavar="N")
    ] = None
    minutes: Annotated[
        int | None,
        _panel(
            "Minutes in each panel by time.",
            "--minutes-per-plot",
            "--minutesPerPlot",
            least=1,
            most=10**7,
            metavar="N",
        ),
    ] = None

    def panels(self) -> "Panels | None":
        """Check the options, and return the `Panels`, or None without `--panels`."""
        from biscef_plots.physics.times import MINUTE
        from biscef_plots.plots.panels import Panels

        if self.minutes and self.panels_by != "time":
            raise OptionError("--minutes-per-plot needs --panels time")
        if self.panels_by is None:
            if self.columns:
                raise OptionError("--columns needs --panels")
            return None
        step = self.minutes * MINUTE if self.minutes else None
        return Panels(self.panels_by, step, self.columns)


Variables = Annotated[
    list[str] | None,
    what(
        "A stored variable such as S4s1, or a derived variable such as VTEC. Repeatable.",
        "--variable",
        metavar="NAME",
    ),
]


@dataclass(frozen=True)
class ViewOptions:
    """The options for a map's view, and for the lines and names on the map."""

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
    magnetic: Annotated[bool, _layer("AACGM or dip latitudes (extra: magnetic).", "--magnetic")] = (
        False
    )

    def layers(self) -> "Layers":
        """Check the options, and return them as `Layers`."""
        from biscef_plots.plots.map_parts.options import Layers

        return Layers(
            region=self.region,
            extent=self.extent,
            names=not self.no_names,
            borders=not self.no_borders,
            night=self.night,
            magnetic=self.magnetic,
        )


@dataclass(frozen=True)
class LayerOptions(ViewOptions):
    """The options for a map's view, and `--background` too."""

    background: Annotated[
        choices.Background,
        _layer("plain, or relief (extra: relief).", "--background", metavar="NAME"),
    ] = "plain"

    def layers(self) -> "Layers":
        """Check the options, and return them as `Layers`."""
        return replace(super().layers(), background=self.background)


@dataclass(frozen=True)
class MapDrawingOptions(LayerOptions):
    """All options for a map of records."""

    tec_background: Annotated[
        list[str] | None,
        _layer(
            "IONEX maps to draw under the data, or own for the records' VTEC. Repeatable.",
            "--tec-background",
            metavar="FILE",
        ),
    ] = None
    aggregate: Annotated[
        choices.MapAggregate | None,
        what(
            "Cells with the mean, median, max or count of their values, or none for dots. In a "
            "figure of more than two hours it is mean by default.",
            "--aggregate",
            metavar="HOW",
        ),
    ] = None
    cell_size: CellSize = None
    interpolate: Annotated[
        bool, _layer("Draw a smooth field under the dots.", "--interpolate", "--InterpolateData")
    ] = False
    max_distance: Annotated[
        float,
        _layer("The field is blank this far from any record.", "--max-distance", metavar="KM"),
    ] = choices.INTERPOLATION_DISTANCE_KM
    cmap: Cmap = None

    def map_options(self, title: str | None = None) -> "MapOptions":
        """Check the options, read any TEC maps, and return the `MapOptions`."""
        from biscef_plots.archive.instruments import read_ionex
        from biscef_plots.data.tec_maps import TecMaps
        from biscef_plots.plots.map_parts.options import MapOptions, TecBackground

        tec: TecBackground | None = None
        given: object = self.tec_background
        if isinstance(given, TecMaps):  # from `biscef_plots.figure`
            tec = given
        elif self.tec_background == ["own"]:
            tec = "own"
        elif self.tec_background:
            tec = read_ionex(self.tec_background)
        return MapOptions(
            layers=self.layers(),
            tec_background=tec,
            aggregate=self.aggregate,
            cell_size=self.cell_size,
            interpolate=self.interpolate,
            max_distance=self.max_distance,
            cmap=self.cmap,
            title=title,
        )
