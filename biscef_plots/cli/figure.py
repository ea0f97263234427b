"""`biscef-plots figure`."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from biscef_plots.base import choices
from biscef_plots.cli.groups import given_options
from biscef_plots.cli.options import (
    Drawing,
    Files,
    Filters,
    Paper,
    Period,
    Sites,
    SkyView,
    Thresholds,
    Variables,
    option,
    output,
    what,
)
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError, check_choice

_BY = {"occurrence": get_args(choices.OccurrenceBy), "exceedance": get_args(choices.ExceedanceBy)}
_BY_HELP = " ".join(f"For {kind}: {', '.join(values)}." for kind, values in _BY.items())
_STATISTICS, _OTHERS = "Occurrence and exceedance", "TEC maps and radar"


@dataclass(frozen=True)
class FigureContent:
    """What only some kinds of figure take."""

    variables: Variables = None
    thresholds: Thresholds = None
    color_by: Annotated[
        choices.ColorBy, what("constellation, satellite or receiver.", "--color-by", metavar="WHAT")
    ] = "constellation"
    sky_view: SkyView = "down"
    by: Annotated[str | None, option(_STATISTICS, _BY_HELP, "--by", metavar="WHAT")] = None
    min_count: Annotated[
        int,
        option(_STATISTICS, "Bins with fewer records are grey.", "--min-count", min=1, metavar="N"),
    ] = choices.MIN_CELL_COUNT
    csv: Annotated[
        Path | None, option(_STATISTICS, "Also write the numbers.", "--csv", metavar="FILE")
    ] = None
    times: Annotated[
        list[str] | None,
        option(_OTHERS, "UTC time of a TEC map. Repeatable.", "--time", metavar="TIME"),
    ] = None
    rotate: Annotated[
        bool, option(_OTHERS, "Between two maps, turn them with the Sun.", "--rotate")
    ] = False
    rms: Annotated[bool, option(_OTHERS, "Map the RMS error of TEC.", "--rms")] = False
    beams: Annotated[
        list[int] | None,
        option(_OTHERS, "Radar beam; all by default. Repeatable.", "--beam", metavar="N"),
    ] = None
    arrays: Annotated[
        list[str] | None,
        option(_OTHERS, "Antenna array, main or intf. Repeatable.", "--array", metavar="NAME"),
    ] = None


_RECORDS = {*vars(Filters()), *vars(Period()), *vars(Sites())}
_VALUES = _RECORDS | {"variables", "limits"}
_LAYERS = {"region", "extent", "no_names", "no_borders", "night", "magnetic", "background"}
# The fields that each kind uses, besides the title. Any other is refused rather than ignored.
_FIELDS = {
    "timeseries": _VALUES | {"thresholds", "color_by"},
    "boxes": _VALUES,
    "heatmap": _VALUES | {"cmap"},
    "sky": _VALUES | {"cmap", "sky_view"},
    "map": _VALUES | (set(vars(Drawing())) - {"cell_size", "max_distance"}),
    "satellites": _VALUES | {"cmap", "aggregate"},
    "keogram": _VALUES | {"cmap", "aggregate"},
    "occurrence": _VALUES | {"cmap", "thresholds", "by", "min_count", "csv"},
    "exceedance": _VALUES | {"by", "csv"},
    "overview": _RECORDS,
    "tec": (_LAYERS - {"background"}) | {"limits", "cmap", "times", "rotate", "rms"},
    "radar": {*vars(Period()), "limits", "cmap", "beams", "arrays"},
}


def figure(
    kind: Annotated[
        choices.FigureKind,
        typer.Argument(metavar="KIND", help=", ".join(get_args(choices.FigureKind)) + "."),
    ],
    files: Files,
    *,
    path: Annotated[
        Path, output("The figure: a .png, .pdf or .svg.", "-o", "--output", metavar="FILE")
    ],
    content: FigureContent,
    filters: Filters,
    period: Period,
    paper: Paper,
    drawing: Drawing,
    sites: Sites,
) -> None:
    """Any one figure, of all the files together.

    The variable is Phi60s1 unless --variable says otherwise; several give lettered panels.
    """
    from biscef_plots.inputs.formats import RECORD_FORMATS
    from biscef_plots.products.figures.making import make_figure
    from biscef_plots.products.figures.request import FigureRequest
    from biscef_plots.products.inputs import Inputs
    from biscef_plots.readers import bfiq, ionex
    from biscef_plots.variables import standard_name

    with reporting() as report:
        for field, name in given_options(content, filters, period, drawing, sites).items():
            if field not in _fields_used(kind, content, drawing):
                raise OptionError(f"{name} does not apply to this {kind} figure")
        if content.by is not None:
            check_choice("--by", content.by, _BY[kind])
        path, file_format = _with_format(path, paper.format)
        if content.csv and content.csv.resolve() == path.resolve():
            raise OptionError(f"{path} cannot be both the figure and the table")
        values = dict(vars(content))
        values |= {name: values[name] or () for name in ("thresholds", "times", "beams", "arrays")}
        values["variables"] = [*map(standard_name, content.variables or [choices.DEFAULT_VARIABLE])]
        request = FigureRequest(
            kind,
            path,
            replace(paper, format=file_format).look(),
            options=drawing.map_options(),
            **values,
        )
        in_folders = {"tec": (ionex.FORMAT,), "radar": (bfiq.FORMAT,)}.get(kind, RECORD_FORMATS)
        inputs = Inputs.of(files, filters.selection(period), sites.placement(), report, in_folders)
        _check_no_input_is_replaced([path, content.csv], [*inputs.files, sites.receivers])
        make_figure(request, inputs)


def _fields_used(kind: str, content: FigureContent, drawing: Drawing) -> set[str]:
    further = (
        (content.by == "map", _LAYERS | {"cell_size"}),
        (content.by == "azimuth-elevation", {"sky_view"}),
        (kind == "map" and drawing.aggregate, {"cell_size"}),
        (kind == "map" and drawing.interpolate, {"max_distance"}),
    )
    return _FIELDS[kind].union({"title"}, *(fields for applies, fields in further if applies))


def _with_format(path: Path, asked: choices.FileFormat | None) -> tuple[Path, Any]:
    suffix = path.suffix.lower().removeprefix(".")
    if asked and path.name and not suffix:
        return path.with_suffix(f".{asked}"), asked
    if suffix not in ([asked] if asked else get_args(choices.FileFormat)):
        raise OptionError(f"{path}: the name must end in .{asked or 'png, .pdf or .svg'}")
    return path, suffix


def _check_no_input_is_replaced(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    for target in filter(None, outputs):
        for source in filter(None, inputs):
            with contextlib.suppress(OSError):
                if target.samefile(source):
                    raise OptionError(f"{target} is an input, and is not overwritten")
