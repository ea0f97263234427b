"""Receivers on a map, with names that do not collide."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from biscef_plots.base.arrays import Floats
from biscef_plots.base.markup import printable
from biscef_plots.data.receivers import Receiver
from biscef_plots.plots.map_parts.geography import OnViewChange, projection_of
from biscef_plots.plots.map_parts.graticule import GRID_LABEL
from biscef_plots.plots.map_parts.view import project
from biscef_plots.plots.parts.multiples_panel import PANEL_NAME
from biscef_plots.plots.parts.style import HALO, INK, plain_font, small_size
from biscef_plots.plots.parts.titles_and_legends import LETTER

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
