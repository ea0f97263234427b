"""Options for what a figure shows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from biscef_plots.base import choices
from biscef_plots.cli.options.declaring import option, what

if TYPE_CHECKING:
    from biscef_plots.plots.map_parts.options import Layers, MapOptions

_layer = partial(option, "Map")
_color = partial(option, "Colours and title")

LimitsOption = Annotated[
    tuple[float, float] | None,
    _color("Range of the value axis or colours.", "--limits", metavar="LOW HIGH"),
]
Cmap = Annotated[str | None, _color("A matplotlib colour map.", "--cmap", metavar="NAME")]
Title = Annotated[str | None, _color("Your own title; '' for none.", "--title", metavar="TEXT")]
CellSize = Annotated[
    float | None, _layer("Width of the equal-area cells.", "--cell-size", metavar="KM")
]
AggregateOption = Annotated[
    choices.Aggregate | None,
    what("Cells of mean, median, max or count.", "--aggregate", metavar="HOW"),
]


SkyViewOption = Annotated[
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


Variables = Annotated[
    list[str] | None, what("Any dataset in the files. Repeatable.", "--variable", metavar="NAME")
]


@dataclass(frozen=True)
class ViewOptions:
    """A map's view, and the lines and names on it."""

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
    magnetic: Annotated[bool, _layer("AACGM latitudes (extra: magnetic).", "--magnetic")] = False

    def layers(self) -> "Layers":
        """The layers, checked."""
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
    """The same, for a map whose background shows."""

    background: Annotated[
        choices.Background,
        _layer("plain, or relief (extra: relief).", "--background", metavar="NAME"),
    ] = "plain"

    def layers(self) -> "Layers":
        """The layers, checked."""
        return replace(super().layers(), background=self.background)


@dataclass(frozen=True)
class MapDrawingOptions(LayerOptions):
    """All that can be asked of a map of records."""

    tec_background: Annotated[
        list[str] | None,
        _layer(
            "IONEX maps to draw under the data. Repeatable.", "--tec-background", metavar="FILE"
        ),
    ] = None
    aggregate: AggregateOption = None
    cell_size: CellSize = None
    interpolate: Annotated[
        bool, _layer("Draw a smooth field under the dots.", "--interpolate", "--InterpolateData")
    ] = False
    max_distance: Annotated[
        float,
        _layer("The field is blank this far from any record.", "--max-distance", metavar="KM"),
    ] = choices.INTERPOLATION_DISTANCE_KM
    limits: LimitsOption = None
    cmap: Cmap = None

    def map_options(self, title: str | None = None) -> "MapOptions":
        """The options, checked, with the TEC maps read."""
        from biscef_plots.inputs.instruments import read_ionex
        from biscef_plots.plots.map_parts.options import MapOptions

        return MapOptions(
            layers=self.layers(),
            tec_background=read_ionex(self.tec_background) if self.tec_background else None,
            aggregate=self.aggregate,
            cell_size=self.cell_size,
            interpolate=self.interpolate,
            max_distance=self.max_distance,
            limits=self.limits,
            cmap=self.cmap,
            title=title,
        )
