"""Receivers on a map, with names that do not collide."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from biscef_plots.arrays import Floats
from biscef_plots.plots.maps.geography import OnViewChange, projection_of
from biscef_plots.plots.maps.graticule import GRID_LABEL
from biscef_plots.plots.maps.view import project
from biscef_plots.plots.style import BACKING, INK, plain_font, printable, small_size
from biscef_plots.receivers import Receiver

_MARKER_SIZE = 4.5
_ORDER, _UNDER_DOTS = 4, 2.8
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
_STEPS_AWAY = (1.05, 4, 7)  # in marker radii; beyond the first, a line leads to the name


def add_receivers(
    ax: Axes, receivers: Sequence[Receiver], *, names: bool, names_on_top: bool
) -> list[Artist]:
    """Mark the receivers that have a position, and return the artists."""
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
        "zorder": _ORDER if names_on_top else _UNDER_DOTS,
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
    leaders = Line2D([], [], color=INK, linewidth=0.4, zorder=look["zorder"] - 0.1, in_layout=False)
    ax.add_artist(leaders)
    OnViewChange(ax, lambda: leaders.set_data(*_place(ax, labels, points).T))
    return [markers, leaders, *labels]


def _place(ax: Axes, labels: list[Annotation], points: Floats) -> Floats:
    """Give each name the first free spot near its marker, or hide it. Returns the leader lines."""
    dots_per_point = ax.figure.dpi / 72
    reach = 0.5 * _MARKER_SIZE * dots_per_point
    taken = [Bbox([point - reach, point + reach]) for point in ax.transData.transform(points)]
    taken += [
        t.get_window_extent() for t in ax.texts if t.get_gid() == GRID_LABEL and t.get_visible()
    ]
    leaders = np.empty((0, 2))
    for label in labels:
        label.set(visible=True, position=(0, 0))
        centred, marker = (
            label.get_window_extent().padded(0.7 * dots_per_point),
            ax.transData.transform(label.xy),
        )
        label.set_visible(False)
        for away, direction in itertools.product(_STEPS_AWAY, np.array(_DIRECTIONS)):
            shift = direction * (np.divide(centred.size, 2) + away * reach)
            box = centred.translated(*shift)
            inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
            if inside and not box.count_overlaps(taken):
                label.set(visible=True, position=tuple(shift / dots_per_point))
                taken.append(box)
                if away > _STEPS_AWAY[0]:
                    end = ax.transData.inverted().transform(marker + direction * away * reach)
                    leaders = np.vstack([leaders, label.xy, end, [np.nan, np.nan]])
                break
    return leaders
