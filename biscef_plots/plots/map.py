"""Measurements on a map.

A run is a sequence of maps, called frames, each for one period, called its window. `plot_map` draws
a single map with the same code. A grid is a figure of many small maps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Colormap, Normalize
from matplotlib.image import PcolorImage
from matplotlib.transforms import Bbox

from biscef_plots.base.arrays import Floats, Limits, Mask, round_step
from biscef_plots.base.choices import (
    INTERPOLATION_DISTANCE_KM,
    VIEWS,
    Background,
    MapAggregate,
    Region,
)
from biscef_plots.base.markup import own_label, own_words
from biscef_plots.data.captions import Caption, caption_of, counted_as
from biscef_plots.data.defaults import Viewing, variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.series import Series
from biscef_plots.data.tec_maps import TecMaps, weights_at
from biscef_plots.data.variables import PIERCE_POINT
from biscef_plots.errors import warn
from biscef_plots.physics.magnetic import places_at
from biscef_plots.physics.tec_calibration import LEAST_ELEVATION
from biscef_plots.physics.times import HOUR, Span, format_span, format_time, middle_of
from biscef_plots.plots.map_parts.basemap import Basemap, map_axes_adder, map_shape, view_of
from biscef_plots.plots.map_parts.geography import broken_at_cuts, projection_of
from biscef_plots.plots.map_parts.options import Extent, Layers, MapOptions, TecBackground
from biscef_plots.plots.map_parts.raster import CellImage, ViewImage
from biscef_plots.plots.map_parts.view import View, choose_view, is_within, project
from biscef_plots.plots.parts.figure_and_footer import axes_for
from biscef_plots.plots.parts.multiples_panel import grid_panel_of, share_of, whole_of
from biscef_plots.plots.parts.oval import AROUND, Oval, add_oval_line, one_line_of, times_across
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.plot_traits import Options, Shape, Traits, among, with_traits
from biscef_plots.plots.parts.scale_axes import add_colorbar, add_colorbar_below
from biscef_plots.plots.parts.scales import (
    ColorKey,
    Scale,
    aggregate_label,
    aggregate_scale,
    color_scale,
    for_largest,
)
from biscef_plots.plots.parts.style import DOT, RASTERIZE_FROM, dot_area, font_size
from biscef_plots.plots.parts.titles_and_legends import say_no_data, set_title, width_of
from biscef_plots.plots.tec_map import TEC_LABEL, tec_scale
from biscef_plots.statistics.cells import EqualAreaCells, in_cells
from biscef_plots.statistics.interpolation import Interpolator
from biscef_plots.statistics.rows_and_ranges import located, measured

Window = tuple[Span | None, slice]  # a period, and its rows in the table
_LEAST_WIDTH_FOR_TWO_BARS = 250  # points
_LONGEST_WITH_DOTS = 2 * HOUR
_TIMES_OF_THE_OVAL = 2000  # the oval is drawn for the median activity at this number of times


def _shape(obs: Observations, variable: str, options: Options) -> Shape:
    """Return the shape of the Axes that a map of these records needs."""
    rows = measured(obs, variable, "Latitude")
    return map_shape(view_for(rows, Layers(**among(options, "region", "extent"))))


def _shared(panels: Sequence[Observations], options: Options) -> Options:
    """Return the options with one choice of dots or cells for all panels."""
    given = options.get("aggregate")
    return {**options, "aggregate": aggregate_for(panels, given, options.get("interpolate", False))}


def aggregate_for(
    maps: Sequence[Observations], given: MapAggregate | None, interpolate: bool
) -> MapAggregate:
    """Return the user's choice of dots or cells, or else the one that suits these maps' records.

    The dots of many hours hide each other, and only the strongest would show.
    """
    is_long = any(len(rows) and np.ptp(rows.time) > _LONGEST_WITH_DOTS for rows in maps)
    return given or ("mean" if is_long and not interpolate else "none")


@with_traits(Traits(_shape, needs=PIERCE_POINT, view=lambda *_: VIEWS["map"], shared=_shared))
def plot_map(
    obs: Observations,
    variable: str | None = None,
    *,
    ax: Axes | None = None,
    region: Region = "auto",
    extent: Extent | None = None,
    names: bool = True,
    borders: bool = True,
    night: bool = False,
    magnetic: bool = False,
    oval: float | Series | None = None,
    background: Background = "plain",
    tec_background: TecBackground | None = None,
    aggregate: MapAggregate | None = None,
    cell_size: float | None = None,
    interpolate: bool = False,
    max_distance: float = INTERPOLATION_DISTANCE_KM,
    s: float | None = None,
    markersize: float | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | str | None = None,
    colorbar: bool = True,
    notes: bool = True,
    title: str | None = None,
    keep_noise: bool = False,
    min_elevation: float | None = None,
) -> Axes:
    """Map the measurements at their pierce points, with the strongest values on top.

    Args:
        obs: The table.
        variable: The variable's name. By default sigma-phi, or S4 near the equator, or ROTI if
            there is neither.
        ax: Any cartopy GeoAxes; by default those of a new figure with a footer.
        region: "auto" fits the data; or "nordic", "arctic", "antarctic" or "world".
        extent: West, east, south and north in degrees, instead of a region.
        names: Whether to name the receivers.
        borders: Whether to draw borders.
        night: Shade the night at the middle of the table's span.
        magnetic: Draw AACGM latitudes, or near the equator dip latitudes
            (needs the pip extra `magnetic`).
        oval: Draw a model of the auroral oval: for this Kp, or following AL or Kp in these series
            from `read_series` (needs the pip extra `magnetic`).
        background: "plain", or shaded "relief" (needs the pip extra `relief`).
        tec_background: Maps from `read_ionex` to draw under the data, or "own" for the table's
            own `VTEC`.
        aggregate: Draw the "mean", "median", "max" or "count" of equal-area cells, or "none"
            for dots. By default more than two hours get the mean, and a shorter period gets dots.
        cell_size: The width of those cells in km; by default to suit the view.
        interpolate: Draw a smooth field under the dots.
        max_distance: The interpolated field and the "own" TEC are blank beyond this many
            km from the nearest record.
        s: The area of each dot, in square points, as in matplotlib's `scatter`.
        markersize: The width of each dot in points, instead of `s`.
        limits: The range of the colours.
        cmap: The colour map.
        norm: Your own mapping of values to colours, as in matplotlib.
        colorbar: Whether to draw the colour bar.
        notes: Whether to write the text below the map, and a new figure's footer.
        title: Your own title, or "" for none.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.

    Returns:
        The cartopy GeoAxes.

    Raises:
        DataError: If the table lacks the variable, or if no receiver has a position.
        ValueError: If an argument has a value that makes no sense.
        TypeError: If `ax` is not a GeoAxes.
        ImportError: If a layer needs an extra that is not installed.

    Examples:
        >>> obs = bp.read("demo/data")
        >>> event = obs.select(start="2024-03-15T21:00", end="2024-03-15T21:10")
        >>> bp.plot_map(event, "Phi60s1", night=True).figure.savefig("event.png")
    """
    variable = variable_for(obs, variable)
    obs = Viewing(VIEWS["map"], keep_noise, min_elevation).table(obs, variable)
    options = MapOptions(
        layers=Layers(region, extent, names, borders, night, magnetic, background),
        tec_background=tec_background,
        aggregate=aggregate_for([measured(obs, variable)], aggregate, interpolate),
        cell_size=cell_size,
        interpolate=interpolate,
        max_distance=max_distance,
        limits=limits,
        cmap=cmap,
        norm=norm,
        dot_area=dot_area(s, markersize),
        title=title,
        colorbar=colorbar,
        notes=notes,
        oval=Oval.of(oval),
    )
    rows = rows_to_map(obs, variable, options)
    plan = plan_one_map(rows, variable, options, ax)
    add_axes = map_axes_adder(plan.view)
    with axes_for(ax, plan.footer, add_axes, origin=Origin.of(rows), notes=notes) as ax:
        MapDrawing(ax, plan).show(rows, rows.span)
    return ax


@dataclass(frozen=True)
class MapPlan:
    """What all frames of a run of maps share, such as their view and their colours.

    A single map has one too.
    """

    caption: Caption
    options: MapOptions
    view: View
    scale: Scale
    tec_scale: Scale | None
    cell_size: float
    most_points: int  # in one frame
    dots: Floats | None  # the dots' latitudes and longitudes, which receivers' names avoid
    is_run: bool = False  # of several frames
    tec_notes: tuple[str, ...] = ()  # how the records' own TEC was calibrated

    @property
    def is_crowded(self) -> bool:
        """Whether dots may cover much of a frame."""
        return self.most_points > RASTERIZE_FROM

    @property
    def footer(self) -> list[str]:
        """The parts of the footer.

        The number of records is not among them, since it varies by frame.
        """
        tec = self.options.tec_background
        credit = [f"TEC: {tec.agency}"] if isinstance(tec, TecMaps) and tec.agency else []
        credit += self.tec_notes
        return self.caption.footer(*credit, counted=False)

    def title(self, span: Span | None) -> str:
        """Return the title for a period. In a run, the user's own title is followed by the time."""
        caption, given = self.caption, self.options.title
        if given is None:
            return caption.map_title(span)
        if not given or span == caption.span:
            return own_words(given)
        return f"{own_words(given)}, {caption.map_title(span)}"


def rows_to_map(obs: Observations, variable: str, options: MapOptions) -> Observations:
    """Return the measurements that have a pierce point, and any rows that the background needs."""
    rows = located(obs, variable)
    if not options.has_own_tec:
        return rows
    is_needed = np.isfinite(obs[variable]) | _is_background(obs)
    return obs.take(is_needed & np.isfinite(obs["Latitude"]))


def _is_background(obs: Observations) -> Mask:
    """Return a mask of the rows whose VTEC is drawn. At low elevations VTEC is too inaccurate."""
    return np.isfinite(obs["VTEC"]) & (obs["Elevation"] >= LEAST_ELEVATION)


def view_for(rows: Observations, layers: Layers) -> View:
    """Return the view that the layers ask for, or else a view that holds these rows and their
    receivers.
    """
    present = [rows.receivers[index] for index in np.flatnonzero(np.bincount(rows.receiver_index))]
    positions = [each.position for each in present or rows.receivers if each.position]
    sites = np.reshape(positions, (-1, 2)).astype(np.float32)
    view = choose_view(
        np.append(rows["Latitude"], sites[:, 0]),
        np.append(rows["Longitude"], sites[:, 1]),
        layers.region,
        layers.extent,
    )
    if len(rows) and layers.extent and not _shows_any(view, rows):
        warn("empty_extent", "no record lies within the extent, which is west, east, south, north")
    return view


def plan_one_map(
    rows: Observations, variable: str, options: MapOptions, ax: Axes | None = None
) -> MapPlan:
    """Return the plan for a single map.

    In a grid, its colours and the size of its dots suit all panels.
    """
    windows: list[Window] = [(rows.span, slice(None))]
    if grid_panel_of(ax) is None:
        return plan_map(rows, variable, options, windows, view_of(ax))
    plan = plan_map(rows, variable, options, windows, view_of(ax), whole_of(ax, rows))
    values = measured(whole_of(ax, rows), variable, "Latitude")[variable]
    plan = replace(plan, most_points=round(share_of(ax, len(values))))
    if options.cells:
        return plan  # the grid brings the cells of all panels to one scale
    scale = color_scale(plan.caption.variable, values, options.limits, options.cmap)
    return replace(plan, scale=scale.with_norm(options.norm, values))


def plan_map(
    rows: Observations,
    variable: str,
    options: MapOptions,
    windows: Sequence[Window],
    view: View | None = None,
    all_panels: Observations | None = None,
) -> MapPlan:
    """Choose one view and one colour scale for all windows of these located measurements.

    In a grid, `all_panels` has the rows of every panel, so that all share the colours of their TEC.
    """
    caption = caption_of(rows, variable)
    view = view or view_for(rows, options.layers)
    cell_size = options.cell_size or max(round_step(view.width_km / 80), 5)
    values = rows[variable]
    options.check_cell_size()
    how = options.cells
    if how:
        frames = (rows.take(window) for _, window in windows)
        values = np.concatenate(
            [in_cells(frame, variable, how, cell_size).values for frame in frames]
        )
    row = for_largest(caption.variable) if how == "max" else caption.variable
    scale = aggregate_scale(row, values, how, options.limits, options.cmap)
    scale = scale.with_norm(options.norm, values)
    most = max(len(rows.time[window]) for _, window in windows)
    tec, tec_notes = None, []
    if isinstance(options.tec_background, TecMaps):
        tec = _tec_scale(options.tec_background, view, windows)
    elif options.has_own_tec:
        whole = rows if all_panels is None else all_panels
        is_background = _is_background(whole)
        if is_background.any():
            tec = _own_tec_scale(whole["VTEC"][is_background])
            tec_notes = caption_of(whole, "VTEC", is_background).marks_in_words
        else:
            warn(
                "no_tec_background",
                "the records give no VTEC from 20° up, so the map has no background of TEC",
            )
    dots = None
    # Names can avoid only a few fixed dots.
    if len(windows) == 1 and most <= RASTERIZE_FROM and not how:
        dots = np.column_stack([rows["Latitude"], rows["Longitude"]])
    return MapPlan(
        caption,
        options,
        view,
        scale,
        tec,
        cell_size,
        most,
        dots,
        len(windows) > 1,
        tuple(tec_notes),
    )


def _shows_any(view: View, rows: Observations) -> bool:
    box = Bbox(np.reshape(view.limits, (2, 2)).T)
    return bool(is_within(project(view.projection, rows["Latitude"], rows["Longitude"]), box).any())


def _own_tec_scale(vtec: Floats) -> Scale:
    """Return the colours for the records' own TEC.

    The range leaves out the highest 1 % of the values, since the map shows means, which are lower.
    """
    usual = vtec[vtec <= np.percentile(vtec, 99)] if len(vtec) else vtec
    return tec_scale(usual, None, "backdrop")


def _tec_scale(maps: TecMaps, view: View, windows: Sequence[Window]) -> Scale:
    """Return one scale for all the TEC that a run shows.

    Raise a `DataError` if the maps do not cover the run.
    """
    middles = [middle_of(span) for span, _ in windows if span]
    used = {index for middle in middles for index, _ in weights_at(maps, middle)}
    places = view.sampled(120, 90)
    values = np.array([maps.at(maps.time[index], *places) for index in sorted(used)])
    return tec_scale(values, None, "backdrop")


class MapDrawing:
    """A map whose fixed parts are drawn once, and whose data `show` replaces."""

    def __init__(self, ax: Axes, plan: MapPlan) -> None:
        self._ax, self._plan = ax, plan
        caption, options = plan.caption, plan.options
        self._basemap = Basemap(
            ax,
            plan.view,
            options.layers,
            caption.receivers,
            caption.span,
            dots=plan.dots,
        )
        self._tec = self._field = None
        if plan.tec_scale:
            self._tec = ViewImage(ax, 300, plan.tec_scale.colors, zorder=0.4)
        if options.interpolate:
            self._field = ViewImage(ax, 300, plan.scale.colors)
        if field := self._tec if options.has_own_tec else self._field:
            self._interpolator = Interpolator(field.latitude, field.longitude, options.max_distance)
        self._data: CellImage | PathCollection
        if options.cells:
            self._data = CellImage(ax, EqualAreaCells(plan.cell_size), plan.scale.colors)
        else:
            self._data = self._add_points()
        self._oval = add_oval_line(ax) if options.oval else None
        if view_of(ax):  # in our own Axes, images end at the outline, and clipping is slow
            for image in ax.images:
                image.set_clip_on(False)
        if options.colorbar:
            self._add_colorbars()
        self._basemap.remarks.set_visible(options.notes)

    def _add_colorbars(self) -> None:
        ax, plan = self._ax, self._plan
        label = aggregate_label(plan.caption, plan.options.cells, f"{plan.cell_size:g} km cell")
        add_colorbar(ax, self._mappable, plan.scale, label)
        if not (self._tec and plan.tec_scale):
            return
        key = ColorKey(self._tec.artist, plan.tec_scale, own_label("VTEC", TEC_LABEL))
        size = font_size("axes.labelsize")
        if grid_panel_of(ax) or width_of(ax) > _LEAST_WIDTH_FOR_TWO_BARS:
            add_colorbar(ax, key.mappable, key.scale, key.label, gap=12 + 4.6 * size)
            return
        # A second bar beside a narrow map would leave it little room. The remarks move down.
        x, y = self._basemap.remarks.get_position()
        add_colorbar_below(ax, key, -y)
        self._basemap.remarks.set_position((x, y - 4.6 * size))

    @property
    def small_print(self) -> list[str]:
        """The parts of the text below the map."""
        return self._basemap.small_print

    @property
    def _mappable(self) -> PcolorImage | PathCollection:
        return self._data.artist if isinstance(self._data, CellImage) else self._data

    def _add_points(self) -> PathCollection:
        plan = self._plan
        area = np.clip(330 / np.sqrt(plan.most_points + 1), 1.5, 20)
        area *= np.clip(width_of(self._ax) / 350, 0.45, 1)
        area = plan.options.dot_area or area
        points = Axes.scatter(
            self._ax, [], [], s=area, c=[], marker=DOT, zorder=3, **plan.scale.colors
        )
        if (self._field or self._tec) and not plan.is_crowded:
            points.set(linewidth=0.25, edgecolor="#333333")
        else:
            points.set(linewidth=0, edgecolor="none")
        points.set(rasterized=plan.is_crowded, in_layout=False, gid="measurements")
        # Smoothed edges show nothing among this many dots, and double the size of a PDF.
        points.set_antialiased(plan.most_points < 100_000)
        return points

    @property
    def changing_artists(self) -> list[Artist]:
        """The artists that `show` changes from frame to frame."""
        return [*self._layers_of_data, self._ax.title, self._basemap.remarks]

    @property
    def covering_artists(self) -> list[Artist]:
        """The artists that never change, but lie on top of some that do."""
        lowest = min(artist.get_zorder() for artist in self._layers_of_data)
        return [artist for artist in self._basemap.artists if artist.get_zorder() >= lowest]

    @property
    def _layers_of_data(self) -> list[Artist]:
        images = [image.artist for image in (self._tec, self._field) if image]
        night = self._basemap.night.artists if self._basemap.night else []
        return [self._mappable, *images, *night, *filter(None, [self._oval])]

    def show(self, rows: Observations, span: Span | None) -> None:
        """Draw these measurements as the data of the period `span`.

        They must all have a pierce point.
        """
        plan = self._plan
        options = plan.options
        name = plan.caption.variable.name
        notes = self._show_tec(rows, span)
        if options.has_own_tec:
            rows = measured(rows, name)
        points = project(projection_of(self._ax), rows["Latitude"], rows["Longitude"])
        remarks = [counted_as(len(rows), "record") if len(rows) else "No data"]
        tally: dict[str, int] = {}
        if isinstance(self._data, CellImage):
            assert options.cells
            cells = in_cells(rows, name, options.cells, plan.cell_size)
            self._data.show(cells.index, cells.values)
        else:
            order = plan.scale.strongest_last(rows[name])
            self._data.set(offsets=points[order], array=rows[name][order])
            tally = plan.scale.beyond(rows[name], plan.caption.unit)
        if self._field:
            self._field.set_values(self._interpolator(rows, name))
            notes.append(f"field: blank beyond {options.max_distance:g} km from a record")
        if span and self._basemap.night:
            self._basemap.night.show(middle_of(span))
        if span and options.oval:
            about, is_seen = self._show_oval(options.oval, span)
            remarks += about
            if plan.is_run:  # the note is the same in all frames; `remarks` has each one's AL or Kp
                notes.append(options.oval.legend())
            elif is_seen:
                notes.append(options.oval.legend(times_across(span, _TIMES_OF_THE_OVAL)))
            elif grid_panel_of(self._ax):
                notes += about
        tally["outside the view"] = int(np.count_nonzero(~is_within(points, self._ax.viewLim)))
        self._basemap.set_remarks(remarks, notes, tally, fixed_lines=plan.is_run)
        if not len(rows) and grid_panel_of(self._ax):
            say_no_data(self._ax)
        set_title(self._ax, self._plan.title(span), room=self._basemap.room)

    def _show_tec(self, rows: Observations, span: Span | None) -> list[str]:
        """Show the background of TEC, if there is one. Return the notes on it for below the map."""
        options = self._plan.options
        if self._tec is None:
            return []
        if options.has_own_tec:
            self._tec.set_values(self._interpolator(rows.take(_is_background(rows)), "VTEC"))
            reach = f"blank beyond {options.max_distance:g} km from a record"
            selection = self._plan.caption.selection
            lowest = max(LEAST_ELEVATION, selection.min_elevation or 0)
            mean = "the selected records' mean" if selection.where else "the period's mean"
            # A grid has no footer from the plan.
            calibration = self._plan.tec_notes if grid_panel_of(self._ax) else ()
            return [f"TEC: {mean} from {lowest:g}° up, {reach}", *calibration]
        if span and isinstance(options.tec_background, TecMaps):
            places = self._tec.latitude, self._tec.longitude
            self._tec.set_values(options.tec_background.at(middle_of(span), *places))
        return []

    def _show_oval(self, oval: Oval, span: Span) -> tuple[list[str], bool]:
        """Draw both hemispheres' ovals for the period's middle.

        Return remarks on them, and whether they are in view.
        """
        assert self._oval
        median = oval.over(times_across(span, _TIMES_OF_THE_OVAL))
        if median is None:
            self._oval.set_data([], [])
            return [f"no oval for {format_span(span)}"], False
        middle, projection = middle_of(span), projection_of(self._ax)
        height = self._plan.caption.receivers[0].shell_height
        edges = (*median.edges, *-median.edges)
        places = [places_at(latitude, AROUND, middle, height) for latitude in edges]
        points = project(projection, *(one_line_of(*each) for each in zip(*places, strict=True)))
        self._oval.set_data(*broken_at_cuts(projection, points).T)
        if not is_within(points, self._ax.viewLim).any():
            return ["the oval is outside the view"], False
        about = []
        if span[1] - span[0] > HOUR:
            about.append(f"at {format_time(middle.astype('datetime64[m]'))}")
        if median.activity:
            about.append(f"for the median {median.words}")
        if not about:
            return [], True
        return [f"oval {' '.join(about)}"], True
