"""Labelled lines of latitude and longitude, and of magnetic latitude."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from biscef_plots.base.arrays import Floats
from biscef_plots.physics.geometry import wrap_longitude
from biscef_plots.physics.magnetic import magnetic_parallel
from biscef_plots.plots.map_parts.geography import (
    OnViewChange,
    broken_at_cuts,
    pixel_places,
    projection_of,
)
from biscef_plots.plots.map_parts.view import View, project
from biscef_plots.plots.parts.style import BACKING, MUTED, small_size

_LINE: dict[str, Any] = {"color": "#c9ccd0", "linewidth": 0.35, "zorder": 0.9}
GRID_LABEL = "grid label"
_MAGNETIC = "#1b8a6b"
_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_EDGE = 1e-6  # degrees inside the seam, so that a line's ends stay on their sides


def add_graticule(ax: Axes, view: View | None) -> list[Artist]:
    """Draw the graticule. Without a view of ours, the Axes' outline is cartopy's business."""
    if view is None:
        look = {"size": small_size(), "color": MUTED}
        lines = ax.gridlines(draw_labels=["bottom", "left"], **_LINE)  # type: ignore[attr-defined]
        lines.xlabel_style, lines.ylabel_style, lines.rotate_labels = look, look, False
        return []
    lat, lon = (each[np.isfinite(each)] for each in pixel_places(ax, 60))
    east = wrap_longitude(lon - view.longitude)
    lat_step = next(step for step in _STEPS if np.ptp(lat) / step <= 6.5)
    lon_step = next((step for step in _STEPS if np.ptp(east) / step <= 9), 60)
    lon_step = min(lon_step, 30) if view.kind == "azimuthal" else lon_step
    along = _samples(east, 180 - _EDGE) + view.longitude
    parallels = {n: project(view.projection, n, along) for n in _multiples(lat_step, lat, 89.9)}
    upward = _samples(lat, 90 if view.kind != "azimuthal" else max(90 - lat_step / 2, 85))
    meridians = {
        e: project(view.projection, upward, e) for e in _multiples(lon_step, lon, 180) if e > -180
    }
    # Every other one first, so that those which survive a lack of room are evenly spaced.
    in_turn = sorted(meridians, key=lambda longitude: round(longitude / lon_step) % 2)
    labels = [_label_meridian(ax, view, each, meridians[each]) for each in in_turn]
    labels += [_label_parallel(ax, view, *line) for line in parallels.items()]
    grid = _add_lines(ax, [*parallels.values(), *meridians.values()], gid="graticule", **_LINE)
    return [grid, *(label for label in labels if label and not label.get_in_layout())]


def add_magnetic_parallels(ax: Axes, time: np.datetime64, height: float) -> list[Any]:
    """Draw and label AACGM latitudes, every ten degrees from 20 up, and return the artists."""
    lines = {
        n: project(projection_of(ax), *magnetic_parallel(n, time, height))
        for n in (*range(-80, -19, 10), *range(20, 81, 10))
    }
    look = {"color": _MAGNETIC, "linewidth": 0.6, "linestyle": (0, (5, 2.5)), "zorder": 1.1}
    artists: list[Any] = [_add_lines(ax, list(lines.values()), gid="magnetic", **look)]
    for latitude, points in lines.items():
        if len(inside := _well_inside(ax, points)):
            place = inside[
                np.argmin(np.abs(inside[:, 0] - (ax.viewLim.x0 + 0.8 * ax.viewLim.width)))
            ]
            artists.append(_label_inside(ax, f"{latitude}°".replace("-", "−"), place, _MAGNETIC))
    return artists


def _samples(seen: Floats, limit: float) -> Floats:
    margin = 0.1 * np.ptp(seen)
    return np.linspace(max(seen.min() - margin, -limit), min(seen.max() + margin, limit), 361)


def _multiples(step: float, seen: Floats, limit: float) -> list[float]:
    first, last = np.floor(seen.min() / step), np.ceil(seen.max() / step)
    return [round(n * step, 6) for n in np.arange(first, last + 1) if abs(n * step) <= limit]


def _add_lines(ax: Axes, lines: list[Floats], **look: Any) -> Line2D:
    points = np.concatenate([np.vstack([line, [np.nan, np.nan]]) for line in lines])
    line = Line2D(*broken_at_cuts(projection_of(ax), points).T, in_layout=False, **look)
    ax.add_artist(line)
    return line


def _degrees(angle: float, letters: str) -> str:
    return f"{abs(angle):g}°{'' if angle % 180 == 0 else letters[int(angle < 0)]}"


def _crossing(points: Floats, axis: int, view: View) -> Floats | None:
    """Where a line crosses the view's left (axis 0) or bottom (axis 1) edge."""
    limits = np.reshape(view.limits, (2, 2))
    if view.kind == "world":
        return np.asarray(points[0])
    offset = points[:, axis] - limits[axis, 0] - 1e-7 * np.ptp(limits[axis])
    for n in np.flatnonzero(offset[:-1] * offset[1:] < 0):
        step = points[n + 1] - points[n]
        point: Floats = points[n] + step * offset[n] / (offset[n] - offset[n + 1])
        is_steep = abs(step[axis]) > 0.35 * abs(step[1 - axis])  # a grazing line's label misleads
        if is_steep and limits[1 - axis, 0] <= point[1 - axis] <= limits[1 - axis, 1]:
            return point
    return None


def _label(
    ax: Axes, text: str, place: Floats, shift: tuple[float, float], **look: Any
) -> Annotation:
    look = {
        "size": small_size(),
        "color": MUTED,
        "annotation_clip": False,
        "gid": GRID_LABEL,
        **look,
    }
    return ax.annotate(text, (place[0], place[1]), shift, textcoords="offset points", **look)


def _label_meridian(ax: Axes, view: View, longitude: float, points: Floats) -> Annotation | None:
    place = _crossing(points, 1, view)
    if place is None or (view.kind == "world" and (longitude - view.longitude) % 360 == 180):
        return None
    return _label(ax, _degrees(longitude, "EW"), place, (0, -3), ha="center", va="top")


def _label_parallel(ax: Axes, view: View, latitude: float, points: Floats) -> Annotation | None:
    text = _degrees(latitude, "NS")
    if (place := _crossing(points, 0, view)) is not None:
        # The world's outline is curved, and labels at high latitudes must stand clear of it.
        shift = -3 - (abs(latitude) / 10 if view.kind == "world" else 0)
        return _label(ax, text, place, (shift, 0), ha="right", va="center")
    if (
        view.kind != "azimuthal"
        or abs(view.latitude) < 45
        or not len(inside := _well_inside(ax, points))
    ):
        return None
    # Near a pole, parallels may meet no edge. They are labelled where they are furthest left.
    return _label_inside(ax, text, inside[np.argmin(inside[:, 0])], MUTED)


def _well_inside(ax: Axes, points: Floats) -> Floats:
    box = ax.viewLim.frozen().expanded(0.9, 0.93)
    inside: Floats = points[((points > box.min) & (points < box.max)).all(axis=1)]
    return inside


def _label_inside(ax: Axes, text: str, place: Floats, color: str) -> Annotation:
    look = {"color": color, "bbox": BACKING, "zorder": 1.2, "in_layout": False}
    return _label(ax, text, place, (0, 0), ha="center", va="center", **look)


def hide_colliding_labels(ax: Axes) -> None:
    """Whenever the map is drawn, hide each label that would touch an earlier one."""
    labels = [text for text in ax.texts if text.get_gid() == GRID_LABEL]
    limits = ax.viewLim.bounds

    def thin_out() -> None:
        taken: list[Any] = []
        for label in labels:
            label.set_visible(True)
            box = label.get_window_extent().padded(1.5 * ax.figure.dpi / 72)
            # After a zoom, the labels' places are no longer on the frame.
            label.set_visible(ax.viewLim.bounds == limits and not box.count_overlaps(taken))
            taken += [box] if label.get_visible() else []

    OnViewChange(ax, thin_out)
