"""The commands `data` and `map`, which replace the scripts MakeDataPlots and MakeMapPlots."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from biscef_plots.base import choices
from biscef_plots.base.choices import VIEWS
from biscef_plots.cli.options.declaring import output, what
from biscef_plots.cli.options.drawing import (
    ContextFiles,
    EpochsFile,
    LimitsOption,
    MapDrawingOptions,
    OvalOption,
    SkyViewOption,
    Title,
    Variables,
    parse_limits,
)
from biscef_plots.cli.options.records import Files, Period, PlotFilters, ReadingOptions
from biscef_plots.cli.options.running import OUTPUT_PATH, Paper, Version, Work
from biscef_plots.cli.running import reporting
from biscef_plots.errors import OptionError

if TYPE_CHECKING:
    from biscef_plots.base.arrays import Limits


@dataclass(frozen=True)
class StationKinds:
    """The flags that choose the kinds of station figure."""

    timeseries: Annotated[bool, what("Time series.", "--plot_ts_simple", "--plot-ts-simple")] = (
        False
    )
    boxes: Annotated[bool, what("Boxes and whiskers.", "--plot_ts_box", "--plot-ts-box")] = False
    sky: Annotated[bool, what("Skyplots.", "--plot_sky", "--plot-sky")] = False
    heatmap: Annotated[
        bool, what("Heat map with mean.", "--plot_heat_sigPhi", "--plot-heat-sig-phi")
    ] = False


@dataclass(frozen=True)
class MapVariables:
    """The flags that choose a map's variables. Each field has its variable's name."""

    Phi60s1: Annotated[bool, what("Sigma-phi, signal 1.", "--sigmaPhi_1", "--sigma-phi-1")] = False
    Phi60s2: Annotated[bool, what("Sigma-phi, signal 2.", "--sigmaPhi_2", "--sigma-phi-2")] = False
    S4s1: Annotated[bool, what("S4, signal 1.", "--S4_1", "--s4-1")] = False
    S4s2: Annotated[bool, what("S4, signal 2.", "--S4_2", "--s4-2")] = False
    AvgCN0s1: Annotated[bool, what("C/N0, signal 1.", "--CN0_1", "--cn0-1")] = False
    AvgCN0s2: Annotated[bool, what("C/N0, signal 2.", "--CN0_2", "--cn0-2")] = False
    ROTI1Hz: Annotated[bool, what("ROTI.", "--ROTI", "--roti")] = False
    TECtow: Annotated[
        bool, what("Calibrated TEC: the file's own, or else VTEC.", "--TEC", "--tec")
    ] = False


@dataclass(frozen=True)
class Frames:
    """The options for a sequence of maps: the minutes in each map, the files and the animation."""

    variables: Variables = None
    minutes: Annotated[
        int,
        output(
            "Minutes in each map; 0 for one map of all.",
            "--minutesPerPlot",
            "--minutes-per-plot",
            least=0,
            most=10**7,
            metavar="N",
        ),
    ] = choices.FRAME_MINUTES
    folder: Annotated[Path, OUTPUT_PATH] = Path()
    base: Annotated[
        str,
        output(
            "Start of the file names.",
            "--outputFilenameBase",
            "--output-filename-base",
            metavar="TEXT",
        ),
    ] = "Plot"
    animate: Annotated[
        Path | None,
        output(
            "Also join the frames into a .gif, .webp, .mp4 or .html.", "--animate", metavar="FILE"
        ),
    ] = None
    fps: Annotated[
        float | None,
        output(
            f"Frames per second; {choices.FRAMES_PER_SECOND:g} by default.", "--fps", metavar="N"
        ),
    ] = None


def data(
    files: Files,
    *,
    kinds: StationKinds,
    variables: Variables = None,
    sky_view: SkyViewOption = "down",
    filters: PlotFilters,
    period: Period,
    folder: Annotated[Path | None, OUTPUT_PATH] = None,
    paper: Paper,
    reading_options: ReadingOptions,
    work: Work,
    version: Version = False,
) -> None:
    """Time series, boxes, skyplots and heat maps, for each file and constellation.

    Without a plot flag, all four kinds. Figures go beside the file, or into --outputPath. By
    default it takes the values as measured, from 5° up.
    """
    from biscef_plots.archive.archive import Archive
    from biscef_plots.figures.station import StationPlots, make_station_plots

    with reporting() as report, work.workers(report) as workers:
        chosen = _chosen(kinds) or list(vars(kinds))
        if sky_view != "down" and "sky" not in chosen:
            raise OptionError("--sky-view needs sky plots; give --plot_sky")
        plots = StationPlots(chosen, variables or (), paper.look(), sky_view)
        selection = filters.with_defaults(period, VIEWS["MakeDataPlots"])
        options = reading_options.checked()
        make_station_plots(Archive.of(files, selection, options, workers), plots, folder)


def map_command(summary: str, s4_limits: "Limits | None" = None) -> Callable[..., None]:
    """Return the map command, with `summary` as its help.

    `s4_limits` is for MakeInterpolatedMapPlots, whose colours for S4 have a narrower range.
    """

    def maps(
        files: Files,
        *,
        flags: MapVariables,
        filters: PlotFilters,
        period: Period,
        frames: Frames,
        paper: Paper,
        drawing: MapDrawingOptions,
        oval: OvalOption = None,
        context: ContextFiles = None,
        epochs: EpochsFile = None,
        limits: LimitsOption = None,
        title: Title = None,
        reading_options: ReadingOptions,
        work: Work,
        version: Version = False,
    ) -> None:
        from biscef_plots.archive.archive import Archive, with_default_variable
        from biscef_plots.archive.instruments import series_for, with_epochs
        from biscef_plots.data.selection import needs_of
        from biscef_plots.figures.context import oval_for
        from biscef_plots.figures.frames.frame_plans import MapPlots
        from biscef_plots.figures.frames.map_command import make_maps
        from biscef_plots.figures.saving.animation import Animation

        with reporting() as report, work.workers(report) as workers:
            look = paper.look()
            if frames.animate and look.format != "png":
                raise OptionError("--animate needs PNG frames; leave out --format")
            if frames.fps is not None and not frames.animate:
                raise OptionError("--fps needs an animation; give --animate FILE")
            fps = choices.FRAMES_PER_SECOND if frames.fps is None else frames.fps
            animation = Animation(frames.animate, fps) if frames.animate else None
            selection = filters.with_defaults(period, VIEWS["MakeMapPlots"])
            standard, others = _chosen(flags), frames.variables or []
            of_oval = ["AL", "Kp"] if oval == "auto" else []
            used = [*others, *needs_of(selection), *of_oval]
            series = with_epochs(series_for(context, used), epochs, used)
            options = replace(drawing.map_options(title), oval=oval_for(oval, series))
            options.check_cell_size()
            plots = MapPlots(
                frames.minutes, frames.base, options, look, s4_limits, parse_limits(limits)
            )
            archive = Archive.of(files, selection, reading_options.checked(), workers)
            archive.series = series
            make = partial(
                make_maps, archive, plots=plots, folder=frames.folder, animation=animation
            )
            if standard or others:
                make(standard, others)
            else:
                with_default_variable(lambda variable: make([variable], []), archive)

    maps.__doc__ = f"{summary} {VIEWS['MakeMapPlots'].in_words}"
    return maps


def _chosen(flags: object) -> list[str]:
    return [name for name, is_set in vars(flags).items() if is_set]
