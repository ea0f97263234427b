"""Everything on a map except the data, such as the receivers and their names."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from biscef_plots.base.arrays import Floats
from biscef_plots.base.choices import SHELL_HEIGHT_KM
from biscef_plots.base.markup import printable
from biscef_plots.data.receivers import Receiver
from biscef_plots.physics.times import Span, middle_of
from biscef_plots.plots.map_parts.geography import Geography, OnViewChange, projection_of
from biscef_plots.plots.map_parts.graticule import (
    GRID_LABEL,
    add_graticule,
    add_magnetic_parallels,
    hide_colliding_labels,
)
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.map_parts.raster import Night, add_relief
from biscef_plots.plots.map_parts.view import View, project
from biscef_plots.plots.parts.figure_and_footer import AddAxes, Place
from biscef_plots.plots.parts.multiples_panel import PANEL_NAME, grid_panel_of
from biscef_plots.plots.parts.plot_traits import Shape
from biscef_plots.plots.parts.style import (
    HALO,
    INK,
    SEPARATOR,
    muted,
    plain_font,
    small_size,
    wrapped,
)
from biscef_plots.plots.parts.titles_and_legends import LETTER, counted_notes, width_of

_VIEWS: WeakKeyDictionary[Axes, View] = WeakKeyDictionary()  # of the Axes that we made
_LEAST_WIDTH_FOR_NAMES = 150  # points, of a panel in a grid


def map_axes_adder(view: View) -> AddAxes:
    """Return a function that adds GeoAxes with this view to a figure."""

    def add_axes(figure: Figure, place: Place) -> Axes:
        ax: Axes = figure.add_subplot(place, projection=view.projection)
        ax.set(xlim=view.limits[:2], ylim=view.limits[2:])
        _VIEWS[ax] = view
        return ax

    return add_axes


def map_shape(view: View) -> Shape:
    """Return the shape of the Axes for this view."""
    return Shape(map_axes_adder(view), view.aspect, against_time=False)


def view_of(ax: Axes | None) -> View | None:
    """Return the view of Axes that biscef-plots has made, or None for Axes of the user's own."""
    return None if ax is None else _VIEWS.get(ax)


class Basemap:
    """Draws a map's fixed layers, such as coasts and receivers.

    The GeoAxes may be the user's own, in any projection.
    """

    def __init__(
        self,
        ax: Axes,
        view: View,
        layers: Layers,
        receivers: Sequence[Receiver],
        span: Span | None,
        *,
        dots: Floats | None = None,
    ) -> None:
        self.room = width_of(ax)  # fixed now, so that text breaks alike in every frame
        self._grid_panel = grid_panel_of(ax)
        is_ours = ax in _VIEWS
        projection_of(ax)  # refuses plain Axes
        asks_for_view = layers.region != "auto" or layers.extent is not None
        if not is_ours and (asks_for_view or ax.get_autoscalex_on()):
            _show_view(ax, view)
        ax.set_autoscale_on(False)
        geography = Geography(ax, filled=layers.background == "plain", borders=layers.borders)
        if layers.background == "relief":
            add_relief(ax)
        self.artists: list[Artist] = [
            *add_graticule(ax, view_of(ax)),
            *geography.lines.values(),
            ax.spines["geo"],
        ]
        self._legends = []
        if layers.magnetic and span:
            height = receivers[0].shell_height if receivers else SHELL_HEIGHT_KM
            parallels, legend = add_magnetic_parallels(ax, middle_of(span), height, receivers)
            self.artists += parallels
            self._legends.append(legend)
        hide_colliding_labels(ax)
        names = layers.names
        if self._grid_panel:
            names &= self._grid_panel.is_first and self.room >= _LEAST_WIDTH_FOR_NAMES
        self.receivers = add_receivers(ax, receivers, names=names, dots=dots)
        self.artists += self.receivers
        self.night_legend = "shaded: night; dotted: sunrise and sunset"
        self.small_print: list[str] = []
        self.night = None
        if layers.night and span:
            self.night = Night(ax)
            self.night.show(middle_of(span))
        below = (0, -1.9 * small_size())
        self.remarks = ax.annotate("", (0.5, 0), below, "axes fraction", "offset points")
        # The lines below the remarks that are the same in all frames, and so are drawn only once.
        gap = (0, -0.2 * small_size())
        self._fixed_lines = ax.annotate("", (0.5, 0), gap, self.remarks, "offset points")
        for text in (self.remarks, self._fixed_lines):
            text.set(ha="center", va="top", size=small_size(), color=muted(), **plain_font())

    def set_remarks(
        self,
        contents: Sequence[str],
        notes: Sequence[str] = (),
        tally: Mapping[str, int] | None = None,
        *,
        fixed_lines: bool = False,
    ) -> None:
        """Write the text below the map.

        The text first says what the map holds (`contents`, and the counts in `tally`), and then how
        to read it (`notes`). With `fixed_lines`, the notes start a new line, so that they do not
        move between the frames of an animation.
        """
        notes = [*notes, *self._legends]
        if self.night:
            notes.append(self.night_legend)
        if self._grid_panel:
            self._grid_panel.notes += notes
            self._grid_panel.tally.update(tally or {})
            return
        contents = [*contents, *counted_notes(tally or {})]
        self.small_print = [*contents, *notes]
        room = 1.12 * self.room  # which includes the margins beside the map
        if fixed_lines:
            self.remarks.set_text(printable(SEPARATOR.join(contents)))
            self._fixed_lines.set_text(wrapped(notes, SEPARATOR, room, small_size()))
            self._fixed_lines.set_visible(self.remarks.get_visible())
        else:
            self.remarks.set_text(wrapped(self.small_print, SEPARATOR, room, small_size()))


def _show_view(ax: Axes, view: View) -> None:
    """Set the user's Axes to show about as much as our view would."""
    projection = projection_of(ax)
    points = project(projection, *view.sampled(41, 41)).reshape(-1, 2)
    limits = np.array([projection.x_limits, projection.y_limits])
    if view.bounds and np.isfinite(points).any():
        seen = np.column_stack([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])
        seen = np.clip(seen, limits[:, :1], limits[:, 1:])
        if np.ptp(seen, axis=1).all():
            limits = seen
    ax.set(xlim=limits[0], ylim=limits[1])


_MARKER_SIZE = 4.5
_ORDER = 4  # above the dots
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
_CLEARANCE = 2.4  # in marker radii; a name that is nearer a marker seems to belong to it
_STEPS_AWAY = (1.05, 3.5, 6.5, 10)  # in marker radii; beyond the first, a line leads to the name


def add_receivers(
    ax: Axes, receivers: Sequence[Receiver], *, names: bool, dots: Floats | None = None
) -> list[Artist]:
    """Mark the receivers that have a position, and return the artists.

    Names lie on top, and keep clear of `dots` (rows of latitude and longitude) as well as they can.
    """
    placed = [receiver for receiver in receivers if receiver.position]
    if not placed:
        return []
    points = project(projection_of(ax), *np.transpose([each.position for each in placed]))
    markers = Line2D(*points.T, marker="^", markersize=_MARKER_SIZE, linestyle="", color=INK)
    markers.set(markeredgecolor="white", markeredgewidth=0.5, zorder=_ORDER, gid="receivers")
    ax.add_artist(markers).set_in_layout(False)
    labels = [
        _add_name(ax, receiver.code, point)
        for receiver, point in zip(placed, points, strict=True)
        if names and np.isfinite(point).all()
    ]
    leaders = Line2D([], [], color=INK, linewidth=0.6, zorder=_ORDER - 0.1, in_layout=False)
    leaders.set_path_effects([withStroke(linewidth=1.5, foreground="white")])
    ax.add_artist(leaders)
    avoided: Floats = np.empty((0, 2))
    if dots is not None and len(dots):
        avoided = project(projection_of(ax), *dots.T)

    def place_names(renderer: RendererBase) -> None:
        leaders.set_data(*_Placer(ax, points, avoided, renderer).place(labels).T)

    OnViewChange(ax, place_names)
    return [markers, leaders, *labels]


def _add_name(ax: Axes, code: str, point: Floats) -> Annotation:
    label = ax.annotate(printable(code[:12]), tuple(point), (0, 0), textcoords="offset points")
    label.set(ha="center", va="center", size=small_size(), path_effects=HALO, **plain_font())
    label.set(color=INK, zorder=_ORDER, in_layout=False, gid="receiver name")
    return label


@dataclass(frozen=True)
class _Spot:
    """Where a name could stand, in pixels."""

    box: Bbox
    shift: Floats
    leader: Floats | None  # from the marker to the name, if they are apart
    cost: tuple[float, ...]


class _Placer:
    """Gives each name the best free spot near its marker, or hides it."""

    def __init__(self, ax: Axes, markers: Floats, dots: Floats, renderer: RendererBase) -> None:
        self._ax, self._renderer = ax, renderer
        self._per_point = ax.figure.dpi / 72
        self._radius = 0.5 * _MARKER_SIZE * self._per_point
        self._markers = ax.transData.transform(markers)
        self._dots = ax.transData.transform(dots)
        self._taken = [Bbox([each - self._radius, each + self._radius]) for each in self._markers]
        for text in ax.texts:
            if text.get_gid() in (GRID_LABEL, PANEL_NAME, LETTER) and text.get_visible():
                self._taken.append(text.get_window_extent(renderer))

    def place(self, labels: list[Annotation]) -> Floats:
        """Move the labels, and return the lines that lead to those that stand apart."""
        leaders = np.empty((0, 2))
        for label in labels:
            label.set(visible=True, position=(0, 0))
            own = self._ax.transData.transform(label.xy)
            best = min(self._free_spots(label, own), key=lambda spot: spot.cost, default=None)
            if best is None:
                label.set_visible(False)
                continue
            label.set_position(tuple(best.shift / self._per_point))
            self._taken.append(best.box)
            if best.leader is not None:
                end = self._ax.transData.inverted().transform(own + best.leader)
                leaders = np.vstack([leaders, label.xy, end, [np.nan, np.nan]])
        return leaders

    def _free_spots(self, label: Annotation, own: Floats) -> Iterator[_Spot]:
        centred = label.get_window_extent(self._renderer).padded(0.7 * self._per_point)
        others = self._markers[(self._markers != own).any(axis=1)]
        for away, direction in itertools.product(_STEPS_AWAY, np.array(_DIRECTIONS)):
            shift = direction * (np.divide(centred.size, 2) + away * self._radius)
            box = centred.translated(*shift)
            is_inside = self._ax.bbox.count_contains(box.get_points()) == 2
            is_beside_another = box.padded(_CLEARANCE * self._radius).count_contains(others)
            if not is_inside or is_beside_another or box.count_overlaps(self._taken):
                continue
            leader = direction * away * self._radius if away > _STEPS_AWAY[0] else None
            misleads = _is_nearer_another(box, own, others)
            if misleads and leader is None:
                continue
            cost = (misleads, away, box.count_contains(self._dots))
            yield _Spot(box, shift, leader, cost)


def _is_nearer_another(box: Bbox, own: Floats, others: Floats) -> bool:
    """Whether a name's middle or its edge is nearer another marker than its own."""
    markers = np.vstack([own, others])
    to_middle = np.hypot(*(markers - box.get_points().mean(axis=0)).T)
    to_edge = np.hypot(*(markers - np.clip(markers, box.min, box.max)).T)
    return bool(np.nanargmin(to_middle) or np.nanargmin(to_edge))
