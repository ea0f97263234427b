"""Receivers on a map, with names that do not collide."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from biscef_plots.base.arrays import Floats
from biscef_plots.plots.map_parts.geography import OnViewChange, projection_of
from biscef_plots.plots.map_parts.graticule import GRID_LABEL
from biscef_plots.plots.map_parts.view import project
from biscef_plots.plots.parts.style import BACKING, INK, plain_font, printable, small_size
from biscef_plots.receivers import Receiver

_MARKER_SIZE = 4.5
_ORDER, _UNDER_DOTS = 4, 2.8
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
_STEPS_AWAY = (1.05, 3.5, 6.5)  # in marker radii; beyond the first, a line leads to the name


def add_receivers(
    ax: Axes, receivers: Sequence[Receiver], *, names: bool, dots: Floats | None
) -> list[Artist]:
    """Mark the receivers that have a position, and return the artists.

    Names lie on top, and keep clear of `dots` (rows of latitude and longitude) as well as they can.
    With None, the dots change from frame to frame, and the names lie under them so as to hide none.
    """
    placed = [receiver for receiver in receivers if receiver.position]
    if not placed:
        return []
    points = project(projection_of(ax), *np.transpose([each.position for each in placed]))
    markers = Line2D(*points.T, marker="^", markersize=_MARKER_SIZE, linestyle="", color=INK)
    markers.set(markeredgecolor="white", markeredgewidth=0.5, zorder=_ORDER, gid="receivers")
    ax.add_artist(markers).set_in_layout(False)
    look: dict[str, Any] = {
        "size": small_size(),
        "bbox": BACKING,
        "zorder": _UNDER_DOTS if dots is None else _ORDER,
        **plain_font(),
    }
    labels = [
        ax.annotate(
            printable(receiver.code[:12]), point, (0, 0), textcoords="offset points", **look
        )
        for receiver, point in zip(placed, points, strict=True)
        if names and np.isfinite(point).all()
    ]
    for label in labels:
        label.set(ha="center", va="center", in_layout=False, gid="receiver name")
    leaders = Line2D([], [], color=INK, linewidth=0.6, zorder=look["zorder"] - 0.1, in_layout=False)
    leaders.set_path_effects([withStroke(linewidth=1.5, foreground="white")])
    avoided = points[:0] if dots is None or not len(dots) else project(projection_of(ax), *dots.T)
    ax.add_artist(leaders)
    OnViewChange(ax, lambda: leaders.set_data(*_place(ax, labels, points, avoided).T))
    return [markers, leaders, *labels]


def _place(ax: Axes, labels: list[Annotation], markers: Floats, dots: Floats) -> Floats:
    """Give each name the best free spot near its marker, or hide it. Returns the leader lines."""
    per_point = ax.figure.dpi / 72
    radius = 0.5 * _MARKER_SIZE * per_point
    markers, dots = ax.transData.transform(markers), ax.transData.transform(dots)
    taken = [Bbox([marker - radius, marker + radius]) for marker in markers]
    taken += [
        t.get_window_extent() for t in ax.texts if t.get_gid() == GRID_LABEL and t.get_visible()
    ]
    leaders = np.empty((0, 2))
    for label in labels:
        label.set(visible=True, position=(0, 0))
        centred, own = (
            label.get_window_extent().padded(0.7 * per_point),
            ax.transData.transform(label.xy),
        )
        spots = []
        for away, direction in itertools.product(_STEPS_AWAY, np.array(_DIRECTIONS)):
            shift = direction * (np.divide(centred.size, 2) + away * radius)
            box = centred.translated(*shift)
            if ax.bbox.count_contains(box.get_points()) == 2 and not box.count_overlaps(taken):
                # Beside another receiver's marker, a name would be taken for that one's.
                strangers = box.padded(3 * radius).count_contains(
                    markers[(markers != own).any(axis=1)]
                )
                spots.append(((away, strangers, box.count_contains(dots)), shift, direction))
        label.set_visible(bool(spots))
        if spots:
            (away, _, _), shift, direction = min(spots, key=lambda spot: spot[0])
            label.set_position(tuple(shift / per_point))
            taken.append(centred.translated(*shift))
            if away > _STEPS_AWAY[0]:
                end = ax.transData.inverted().transform(own + direction * away * radius)
                leaders = np.vstack([leaders, label.xy, end, [np.nan, np.nan]])
    return leaders
