"""The options that a kind of figure can have, by the names that `base.kinds` lists.

Each option has a function that converts its value for the code that draws the figure.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, get_args

from biscef_plots.base import choices
from biscef_plots.cli.options.declaring import what
from biscef_plots.cli.options.drawing import (
    AggregateOption,
    CellSize,
    Cmap,
    ContextFiles,
    EpochsFile,
    LayerOptions,
    LimitsOption,
    LocalTime,
    MapDrawingOptions,
    OvalOption,
    PanelOptions,
    SeriesNames,
    SkyViewOption,
    Thresholds,
    Variables,
    ViewOptions,
    parse_bin_widths,
    parse_limits,
    parse_step,
    parse_thresholds,
)
from biscef_plots.cli.options.records import Period, PlotFilters, ReadingOptions
from biscef_plots.cli.options.running import Work
from biscef_plots.errors import check_choice


@dataclass(frozen=True)
class Offer:
    """An option or a group of options, with its default and the converter of its value."""

    annotation: object
    default: object = inspect.Parameter.empty
    convert: Callable[[Any], object] = lambda value: value


def _variables(names: list[str] | None) -> list[str]:
    """Return the names in their standard spelling. With no names, the input decides later."""
    from biscef_plots.data.variables import standard_name

    return [standard_name(name) for name in names or []]


def _standard_name(name: str | None) -> str | None:
    return None if name is None else _variables([name])[0]


def _tests(texts: list[str] | None) -> tuple[str, ...] | None:
    from biscef_plots.data.selection import parse_selection

    return parse_selection(where=texts).where


def _cmap(name: str | None) -> object:
    from biscef_plots.plots.parts.scales import checked_cmap

    return None if name is None else checked_cmap(name)


def _one_of(flag: str, allowed: tuple[str, ...], value: str | None) -> str | None:
    if value is not None:
        check_choice(flag, value, allowed)
    return value


def _by(text: str, literal: object, default: str) -> Offer:
    """Return a `--by` option that accepts the values of the `Literal` type `literal`."""
    allowed = get_args(literal)
    by = what(f"{text} {', '.join(allowed)}; {default} by default.", "--by", metavar="WHAT")
    return Offer(Annotated[str | None, by], None, partial(_one_of, "--by", allowed))


_ColorBy = Annotated[
    choices.ColorBy,
    what("Colour by constellation, satellite or receiver.", "--color-by", metavar="WHAT"),
]
_OccurrenceBy = Annotated[
    str | None,
    what(
        f"The bins: {', '.join(get_args(choices.OccurrenceBy))}; hour-day by default. Or any "
        "one or two names, each a variable or month, day or hour: Elevation, or month,MLAT. "
        "LocalTime,receiver and LocalTime,constellation give a curve for each.",
        "--by",
        metavar="WHAT",
    ),
]
_Against = Annotated[
    str | None,
    what("The variable or series on the horizontal axis. [required]", "--against", metavar="NAME"),
]
_MinCount = Annotated[
    int, what("Bins with fewer records are grey.", "--min-count", least=1, metavar="N")
]

_Times = Annotated[
    list[str] | None, what("UTC time of a map. Repeatable.", "--time", metavar="TIME")
]
_Rotate = Annotated[bool, what("Between two maps, shift both to follow the Sun.", "--rotate")]
_Rms = Annotated[bool, what("Map the RMS error of TEC.", "--rms")]
_Beams = Annotated[
    list[int] | None, what("Radar beam; all by default. Repeatable.", "--beam", metavar="N")
]
_Arrays = Annotated[
    list[str] | None, what("Antenna array, main or intf. Repeatable.", "--array", metavar="NAME")
]

_Frequencies = Annotated[
    list[float] | None,
    what("Radar frequency; a panel for each by default. Repeatable.", "--frequency", metavar="KHZ"),
]

_DayStart = Annotated[
    float,
    what("The hour at which days start; 12 keeps a night whole.", "--day-start", metavar="HOUR"),
]
_BinWidths = Annotated[
    list[str] | None,
    what("The width of a variable's bins. Repeatable.", "--bin-width", metavar="NAME=WIDTH"),
]
_ErrorBand = Annotated[
    bool, what("A curve's standard error, from day-to-day scatter.", "--error-band")
]
_Marks = Annotated[
    list[str] | None,
    what("A line at a UTC time; =TEXT names it. Repeatable.", "--mark", metavar="TIME=TEXT"),
]
_Step = Annotated[str | None, what("The length of the bins of time.", "--step", metavar="MINUTES")]
_Over = Annotated[
    choices.KeogramOver,
    what("latitude, magnetic (AACGM), dip (latitude) or longitude.", "--over", metavar="WHAT"),
]
_Compare = Annotated[
    list[str] | None,
    what("A curve or a panel for a test, as in --where. Repeatable.", "--compare", metavar="TEST"),
]
_Lines = Annotated[bool, what("A line for each satellite, and no dots.", "--lines")]
_Labels = Annotated[bool, what("Name the satellites, even if they are many.", "--labels")]

CATALOGUE = {
    "filters": Offer(PlotFilters),
    "period": Offer(Period),
    "reading": Offer(ReadingOptions),
    "work": Offer(Work),
    "variables": Offer(Variables, None, _variables),
    "thresholds": Offer(Thresholds, None, parse_thresholds),
    "limits": Offer(LimitsOption, None, parse_limits),
    "context": Offer(ContextFiles, None),
    "epochs": Offer(EpochsFile, None),
    "compare": Offer(_Compare, None, _tests),
    "series": Offer(SeriesNames, None),
    "panels": Offer(PanelOptions, convert=PanelOptions.panels),
    "local_time": Offer(LocalTime, False),
    "day_start": Offer(_DayStart, 0),
    "bin_width": Offer(_BinWidths, None, parse_bin_widths),
    "error_band": Offer(_ErrorBand, False),
    "marks": Offer(_Marks, None),
    "step": Offer(_Step, None, parse_step),
    "over": Offer(_Over, "latitude"),
    "lines": Offer(_Lines, False),
    "labels": Offer(_Labels, False, lambda asked: asked or None),  # None lets the plot decide
    "cmap": Offer(Cmap, None, _cmap),
    "color_by": Offer(_ColorBy, "constellation"),
    "sky_view": Offer(SkyViewOption, "down"),
    "aggregate": Offer(AggregateOption, None),
    "oval": Offer(OvalOption, None),
    "against": Offer(_Against, None, _standard_name),
    "occurrence_by": Offer(_OccurrenceBy, None),
    "exceedance_by": _by("A curve for each", choices.ExceedanceBy, "constellation"),
    "min_count": Offer(_MinCount, choices.MIN_CELL_COUNT),
    "view": Offer(ViewOptions, convert=ViewOptions.layers),
    "layers": Offer(LayerOptions, convert=LayerOptions.layers),
    "cell_size": Offer(CellSize, None),
    "map_options": Offer(MapDrawingOptions, convert=MapDrawingOptions.map_options),
    "times": Offer(_Times, None),
    "rotate": Offer(_Rotate, False),
    "rms": Offer(_Rms, False),
    "beams": Offer(_Beams, None),
    "arrays": Offer(_Arrays, None),
    "frequencies": Offer(_Frequencies, None),
}
