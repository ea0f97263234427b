"""Receivers on a map, with names that do not collide."""

from collections.abc import Sequence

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
from biscef_plots.plots.style import INK, plain_font, printable, small_size
from biscef_plots.receivers import Receiver

_MARKER_SIZE = 4.5
_ORDER = 4  # above the data
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
_BACKING = {"boxstyle": "square,pad=0.08", "facecolor": "white", "alpha": 0.6, "linewidth": 0}


def add_receivers(ax: Axes, receivers: Sequence[Receiver], *, names: bool) -> list[Artist]:
    """Mark the receivers that have a position, and return the artists."""
    placed = [receiver for receiver in receivers if receiver.position]
    if not placed:
        return []
    points = project(projection_of(ax), *np.transpose([each.position for each in placed]))
    markers = Line2D(*points.T, marker="^", markersize=_MARKER_SIZE, linestyle="", color=INK)
    markers.set(markeredgecolor="white", markeredgewidth=0.5, zorder=_ORDER, gid="receivers")
    ax.add_artist(markers).set_in_layout(False)
    look = {"size": small_size(), "bbox": _BACKING, "zorder": _ORDER, **plain_font()}
    labels = [
        ax.annotate(
            printable(receiver.code[:12]), point, (0, 0), textcoords="offset points", **look
        )
        for receiver, point in zip(placed, points, strict=True)
        if names and np.isfinite(point).all()
    ]
    for label in labels:
        label.set(ha="center", va="center", in_layout=False, gid="receiver name")
    OnViewChange(ax, lambda: _place(ax, labels, points))
    return [markers, *labels]


def _place(ax: Axes, labels: list[Annotation], points: Floats) -> None:
    """Give each name the first free spot around its marker. A name with none is hidden."""
    dots_per_point = ax.figure.dpi / 72
    reach = 0.5 * _MARKER_SIZE * dots_per_point
    taken = [Bbox([point - reach, point + reach]) for point in ax.transData.transform(points)]
    taken += [
        t.get_window_extent() for t in ax.texts if t.get_gid() == GRID_LABEL and t.get_visible()
    ]
    for label in labels:
        label.set(visible=True, position=(0, 0))
        centred = label.get_window_extent().padded(0.7 * dots_per_point)
        label.set_visible(False)
        for direction in _DIRECTIONS:
            shift = direction * (centred.size / 2 + 1.05 * reach)
            box = centred.translated(*shift)
            inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
            if inside and not box.count_overlaps(taken):
                label.set(visible=True, position=tuple(shift / dots_per_point))
                taken.append(box)
                break
