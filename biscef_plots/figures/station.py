"""The station figures of MakeDataPlots: which figures there are, their names, and their drawing.

Each input file gets time series, box plots, sky plots and heat maps, for each constellation.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.file_by_file import each_file_of
from biscef_plots.archive.survey import why_empty
from biscef_plots.archive.workers import Task
from biscef_plots.base.choices import SkyView
from biscef_plots.base.safe_writing import check_writable, safe_name
from biscef_plots.data.captions import caption_of, footer_of
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import NoiseLosses
from biscef_plots.data.observations import Observations, apply_selection
from biscef_plots.data.selection import Selection
from biscef_plots.data.table import only
from biscef_plots.data.variables import lookup, stand_in, standard_name, with_stand_ins
from biscef_plots.errors import DataError, Notice, OutputError, go_on_after, note, tell
from biscef_plots.figures.saving.look import Look
from biscef_plots.formats.common.content import stem_of
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellation_names,
    constellations_among,
)
from biscef_plots.plots.boxes import plot_boxes
from biscef_plots.plots.heatmap import plot_heatmap
from biscef_plots.plots.parts.figure_and_footer import reusing
from biscef_plots.plots.parts.layout import stack_panels
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Plot, Shape, traits_of
from biscef_plots.plots.sky import plot_sky
from biscef_plots.plots.timeseries import plot_timeseries

_PHASE, _AMPLITUDE, _CN0 = ("Phi60s1", "Phi60s2"), ("S4s1", "S4s2"), ("AvgCN0s1", "AvgCN0s2")
_ROTI = ("ROTI1Hz",)
# The variables of each figure that is made both as a time series and as a box plot.
_BOXED = (
    *(_PHASE, _AMPLITUDE, _CN0, ("Ts1", "Ts2"), ("ps1", "ps2")),
    *(("phighs1", "pmids1", "plows1"), ("TECtow",), _ROTI),
)
_SECONDS_PER_CALL = 0.35  # an estimate of the time to draw one figure for all constellations


@dataclass(frozen=True)
class _Kind:
    """A kind of station figure: its plot function, its file name, and its standard figures."""

    plot: Plot
    # The file name's part between the stem and the constellation. {} stands for the variable.
    name: str
    figures: tuple[tuple[str, ...], ...]  # the variables of each figure's panels, top to bottom


_STATION_KINDS = {
    "timeseries": _Kind(plot_timeseries, "{}", (*_BOXED, ("TECtow_uncal",))),
    "boxes": _Kind(plot_boxes, "BoxPlot_{}", _BOXED),
    "sky": _Kind(plot_sky, "SkyPlot_{}", (_PHASE[:1], _AMPLITUDE[:1], _CN0[:1], _ROTI)),
    "heatmap": _Kind(plot_heatmap, "{}HeatMap", (_PHASE,)),
}


@dataclass(frozen=True)
class StationPlots:
    """Which figures to make of each file: the standard figures, or figures of `variables`."""

    kinds: Collection[str] = tuple(_STATION_KINDS)
    variables: Sequence[str] = ()
    look: Look = field(default_factory=Look)
    sky_view: SkyView = "down"

    def figures(self) -> Iterator[tuple[str, str, tuple[str, ...]]]:
        """Yield each figure's kind, its part of the file name, and its panels' variables."""
        chosen_names = dict.fromkeys(map(standard_name, self.variables))
        for kind in self.kinds:
            pattern = _STATION_KINDS[kind].name
            if chosen_names:
                for name in chosen_names:
                    yield kind, pattern.format(safe_name(name)), (name,)
            else:
                for panels in _STATION_KINDS[kind].figures:
                    yield kind, pattern.format(lookup(panels[0]).file_part), panels

    @property
    def needed(self) -> list[str]:
        """The variables to read, with any that may be plotted in place of a missing variable."""
        return with_stand_ins(dict.fromkeys(n for _, _, panels in self.figures() for n in panels))

    def calls(self, table: Observations, folder: Path, stem: str) -> list[Callable[[], list[Path]]]:
        """Return a call for each figure that has data. The workers make these calls.

        A call writes its figure once for each constellation that has data, and returns the paths.
        """
        letters = constellations_among(table.svid)
        by_constellation = {
            each: apply_selection(table, Selection(constellations=each)) for each in letters
        }
        calls: list[Callable[[], list[Path]]] = []
        for kind, part, panels in self.figures():
            names = list(panels)
            if not self.variables:
                names = [stand_in(name, table.variables) for name in panels]
            needed = [*names, *traits_of(_STATION_KINDS[kind].plot).needs]
            tables = {}
            for letter, rows in by_constellation.items():
                if has_any(rows, names).any():
                    path = folder / f"{stem}_{part}_{CONSTELLATIONS[letter]}.{self.look.format}"
                    tables[path] = only(rows, needed)
            if tables:
                calls.append(partial(self.draw, kind, names, tables))
        return calls

    def draw(self, kind: str, names: Sequence[str], tables: dict[Path, Observations]) -> list[Path]:
        """Write one figure for each path in `tables`, and return the paths.

        The figures differ only in their data, so the Axes are reused to save time.
        """
        shape = traits_of(_STATION_KINDS[kind].plot).shape(
            next(iter(tables.values())), names[0], {}
        )
        # Unless it must fit a journal's column, a figure has the size that the original
        # MakeDataPlots script gave it.
        size = self.look.size(len(names), shape.aspect if self.look.column else None)
        with self.look.settings():
            figure = self.look.figure(size)
            for path, table in tables.items():
                figure.set_size_inches(size)
                add_axes = reusing(figure.axes) if figure.axes else shape.add_axes
                self._draw_panels(figure, kind, names, table, replace(shape, add_axes=add_axes))
                self.look.save(figure, path, Origin.of(table))
        return list(tables)

    def _draw_panels(
        self, figure: Figure, kind: str, names: Sequence[str], table: Observations, shape: Shape
    ) -> None:
        plot = _STATION_KINDS[kind].plot
        if plot is plot_sky:
            plot = partial(plot_sky, sky_view=self.sky_view)

        def panel(name: str, ax: Axes, is_top: bool) -> None:
            plot(table, name, ax=ax, title=None if is_top else "")

        captions = [caption_of(table, name, has_any(table, names)) for name in names]
        stack_panels(
            figure,
            [partial(panel, name) for name in names],
            lambda: footer_of(captions),
            add_axes=shape.add_axes,
            share_time=shape.against_time,
            lettered=self.look.style == "paper" and len(names) > 1,
        )


def make_station_plots(archive: Archive, plots: StationPlots, folder: Path | None) -> None:
    """Write each input's figures into `folder`, or else beside the input."""
    # Workers get absolute paths, since they may have another working directory. Messages show each
    # folder as the user wrote it.
    shown: dict[Path, Path] = {}
    tasks = _tasks(archive, plots, folder, shown)
    for paths in archive.workers.run(tasks, "Plotting", len(archive.files)):
        for path in paths or ():
            archive.workers.saved(shown[path.parent] / path.name)
    for name in map(standard_name, plots.variables):
        if absence := archive.survey.explain_absent(name):
            note("absent_variable", absence)


def _tasks(
    archive: Archive, plots: StationPlots, folder: Path | None, shown: dict[Path, Path]
) -> Iterator[Task[list[Path]]]:
    """Read each file, and yield the tasks that draw its figures.

    `shown` is filled with each output folder as the user would write it, by its absolute path.
    """
    # For each folder and stem, the input file whose figures have that name.
    owners: dict[Path, Path] = {}
    of_several_receivers = {outline.path for outline in archive.outlines if outline.member}
    for whole, selected in each_file_of(archive, plots.needed):
        # Choose the folder and the stem of the figures' names.
        source = Path(whole.sources[0])
        target = (folder or source.parent).absolute()
        shown[target] = folder or source.parent
        stem = stem_of(source)
        if source in of_several_receivers:
            stem += f"_{safe_name(whole.receivers[0].code)}"
        if (owner := owners.setdefault(target / stem, source)) != source:
            go_on_after(
                OutputError(f"{source}: skipped, since its figures would replace those of {owner}")
            )
            continue
        # Plan the figures, and tell the user why any are missing.
        calls = plots.calls(selected, target, stem)
        try:
            NoiseLosses.of(selected, plots.needed).check(plots.variables or ["measurement"])
        except DataError as error:
            go_on_after(error)
            continue
        if remark := _remark(whole, archive, plots, has_figures=bool(calls)):
            tell(remark)
        if not calls:
            continue
        try:
            check_writable(shown[target])
        except OutputError as error:
            advice = "" if folder else "; choose another with --outputPath"
            go_on_after(OutputError(f"{error}{advice}"))
            continue
        for call in calls:
            yield Task(call, _SECONDS_PER_CALL, 1 / len(calls))


def _remark(
    table: Observations, archive: Archive, plots: StationPlots, *, has_figures: bool
) -> Notice | None:
    """Return a note on why a file gives no figures, or none for a wanted constellation."""
    source = table.sources[0]
    if has_figures:
        present = constellations_among(table.svid)
        asked = archive.selection.constellations or ""
        absent = constellation_names("".join(letter for letter in asked if letter not in present))
        if not absent:
            return None
        words = f"no {absent} records; it has {constellation_names(present)}"
        return Notice("absent_constellation", words, path=source, level="note")
    if not plots.variables or any(name in table for name in plots.variables):
        return why_empty(table, plots.needed, archive.selection)
    if len(archive.files) == 1:
        return None  # `make_station_plots` gives a fuller message at the end
    words = f"no {' or '.join(plots.variables)} to plot"
    return Notice("absent_variable", words, path=source, level="note")
