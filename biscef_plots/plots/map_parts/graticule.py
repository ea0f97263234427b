"""Labelled lines of latitude and longitude, and of magnetic latitude.

A "grid panel" is one map in a figure of many small maps. The seam is the meridian at which a map of
the world is cut open.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from biscef_plots.base.arrays import Floats
from biscef_plots.data.receivers import Receiver
from biscef_plots.physics.geometry import wrap_longitude
from biscef_plots.physics.magnetic import (
    LOWEST_AACGM,
    dip_parallel,
    magnetic_coordinates,
    magnetic_parallel,
)
from biscef_plots.plots.map_parts.geography import (
    OnViewChange,
    broken_at_cuts,
    pixel_places,
    projection_of,
)
from biscef_plots.plots.map_parts.view import View, is_within, project
from biscef_plots.plots.parts.multiples_panel import PANEL_NAME, grid_panel_of
from biscef_plots.plots.parts.style import HALO, MUTED, muted, small_size
from biscef_plots.plots.parts.titles_and_legends import LETTER

GRID_LABEL = "grid label"
_GRID_COLOR, _GRID_WIDTH, _GRID_ORDER = "#c9ccd0", 0.35, 0.9
_MAGNETIC = "#7b4fa6"  # unlike the green of the auroral oval
_DIP_LATITUDES = range(-25, 26, 5)
_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_EDGE = 1e-6  # degrees inside the seam, so that a line's ends stay on their sides
_LEFT, _BOTTOM = 0, 1  # edges, as the axis that crosses them

_Lines = dict[float, Floats]  # projected points, by latitude or longitude


def add_graticule(ax: Axes, view: View | None) -> list[Artist]:
    """Draw the lines of latitude and longitude, and return the artists that lie within the frame.

    On the user's own Axes, which have no `view`, cartopy draws and labels the lines.
    """
    if view is None:
        _add_cartopy_graticule(ax)
        return []
    lat, lon = (each[np.isfinite(each)] for each in pixel_places(ax, 60))
    parallels, meridians = _lines(view, lat, lon)
    grid_panel = grid_panel_of(ax)  # in a grid, only the outer panels have labels
    labels = []
    if grid_panel is None or grid_panel.is_bottom:
        labels += [_label_meridian(ax, view, *line) for line in _every_other_first(meridians)]
    if grid_panel is None or grid_panel.is_left:
        labels += [_label_parallel(ax, view, *line) for line in parallels.items()]
    grid = _add_lines(ax, [*parallels.values(), *meridians.values()])
    grid.set(gid="graticule", color=_GRID_COLOR, linewidth=_GRID_WIDTH, zorder=_GRID_ORDER)
    inside = [label for label in labels if label and not label.get_in_layout()]
    return [grid, *inside]


def _add_cartopy_graticule(ax: Axes) -> None:
    lines = ax.gridlines(  # type: ignore[attr-defined]
        draw_labels=["bottom", "left"], color=_GRID_COLOR, linewidth=_GRID_WIDTH, zorder=_GRID_ORDER
    )
    lines.xlabel_style = lines.ylabel_style = {"size": small_size(), "color": muted()}
    lines.rotate_labels = False


def _lines(view: View, lat: Floats, lon: Floats) -> tuple[_Lines, _Lines]:
    """Return the parallels and the meridians for a view that shows these places."""
    east = wrap_longitude(lon - view.longitude)
    lat_step = _step(lat, 6.5)
    lon_step = _step(east, 9)
    highest = 90.0
    if view.kind == "azimuthal":
        lon_step = min(lon_step, 30)
        highest = max(90 - lat_step / 2, 85)  # stop before the pole, where meridians crowd
    along = _samples(east, 180 - _EDGE) + view.longitude
    upward = _samples(lat, highest)
    parallels = {n: project(view.projection, n, along) for n in _multiples(lat_step, lat, 89.9)}
    longitudes = [each for each in _multiples(lon_step, lon, 180) if each > -180]
    meridians = {each: project(view.projection, upward, each) for each in longitudes}
    return parallels, meridians


def _step(seen: Floats, most_lines: float) -> float:
    width = np.ptp(seen)
    return next((step for step in _STEPS if width / step <= most_lines), _STEPS[-1])


def _every_other_first(lines: _Lines) -> list[tuple[float, Floats]]:
    """Put every other line first.

    If labels must be hidden for lack of room, those that remain are then evenly spaced.
    """
    step = np.diff(list(lines)).min(initial=360)
    return sorted(lines.items(), key=lambda line: round(line[0] / step) % 2)


def add_magnetic_parallels(
    ax: Axes, time: np.datetime64, height: float, receivers: Sequence[Receiver]
) -> tuple[list[Artist], str]:
    """Draw and label AACGM latitudes, or near the equator dip latitudes.

    Returns:
        The artists, and the words that explain them below the map.
    """
    view = [each[np.isfinite(each)] for each in pixel_places(ax, 15)]
    sites = np.reshape([each.position for each in receivers if each.position], (-1, 2))
    in_view = sites[is_within(project(projection_of(ax), *sites.T), ax.viewLim)]
    of_view, of_sites = (_from_equator(each, time, height) for each in (view, list(in_view.T)))
    if _are_equatorial(of_view) or _are_equatorial(of_sites):
        name, parallels = "dip latitude", {n: dip_parallel(n, time, height) for n in _DIP_LATITUDES}
    else:
        lowest = of_view.min(initial=90) - 5  # the low parallels are slow to compute
        latitudes = [n for n in (*range(-80, -19, 10), *range(20, 81, 10)) if abs(n) >= lowest]
        name, parallels = "AACGM lat.", {n: magnetic_parallel(n, time, height) for n in latitudes}
    lines = {n: project(projection_of(ax), *places) for n, places in parallels.items()}
    if not any(is_within(points, ax.viewLim).any() for points in lines.values()):
        return [], f"no line of {name} is in view"
    return _add_parallels(ax, lines), f"dashed: {name} at {height:g} km"


def _from_equator(places: Sequence[Floats], time: np.datetime64, height: float) -> Floats:
    """Return the degrees from the AACGM equator, with 0 where those coordinates are not defined."""
    latitude, longitude = places
    times, heights = np.full(len(latitude), time), np.full(len(latitude), height)
    aacgm, _ = magnetic_coordinates(times, latitude, longitude, heights)
    return np.nan_to_num(np.abs(aacgm))


def _are_equatorial(degrees: Floats) -> bool:
    """Whether most of these results of `_from_equator` lie where AACGM is of no use."""
    return bool(len(degrees) and np.mean(degrees >= LOWEST_AACGM) < 0.5)


def _add_parallels(ax: Axes, lines: dict[int, Floats]) -> list[Artist]:
    dashes = _add_lines(ax, [points for n, points in lines.items() if n])
    dashes.set(gid="magnetic", color=_MAGNETIC, linewidth=0.6, linestyle=(0, (5, 2.5)), zorder=1.1)
    artists: list[Artist] = [dashes]
    if 0 in lines:
        equator = _add_lines(ax, [lines[0]])
        equator.set(
            gid="dip equator", color=_MAGNETIC, linewidth=1.1, linestyle=(0, (5, 1.2)), zorder=1.1
        )
        artists.append(equator)
    best_x = ax.viewLim.x0 + 0.8 * ax.viewLim.width
    grid_panel = grid_panel_of(ax)
    if grid_panel and not grid_panel.is_first:
        return artists
    for latitude, points in lines.items():
        inside = _well_inside(ax, points)
        if len(inside):
            place = inside[np.argmin(np.abs(inside[:, 0] - best_x))]
            artists.append(_label_inside(ax, f"{latitude}°".replace("-", "−"), place, _MAGNETIC))
    return artists


def _samples(seen: Floats, limit: float) -> Floats:
    margin = 0.1 * np.ptp(seen)
    return np.linspace(max(seen.min() - margin, -limit), min(seen.max() + margin, limit), 361)


def _multiples(step: float, seen: Floats, limit: float) -> list[float]:
    first, last = np.floor(seen.min() / step), np.ceil(seen.max() / step)
    return [round(n * step, 6) for n in np.arange(first, last + 1) if abs(n * step) <= limit]


def _add_lines(ax: Axes, lines: Iterable[Floats]) -> Line2D:
    points = np.concatenate([np.vstack([line, [np.nan, np.nan]]) for line in lines])
    line = Line2D(*broken_at_cuts(projection_of(ax), points).T, in_layout=False)
    ax.add_artist(line)
    return line


def _degrees(angle: float, letters: str) -> str:
    if angle % 180 == 0:
        return f"{abs(angle):g}°"
    positive, negative = letters[0], letters[1]
    return f"{abs(angle):g}°{negative if angle < 0 else positive}"


def _crossing(points: Floats, axis: int, view: View) -> Floats | None:
    """Return where a line crosses the view's left or bottom edge, or None if it does not cross it
    steeply.
    """
    if view.kind == "world":
        return np.asarray(points[0])
    points = broken_at_cuts(view.projection, points)  # a jump across the seam crosses no edge
    limits = np.reshape(view.limits, (2, 2))
    along = 1 - axis
    offset = points[:, axis] - limits[axis, 0] - 1e-7 * np.ptp(limits[axis])
    for n in np.flatnonzero(offset[:-1] * offset[1:] < 0):
        step = points[n + 1] - points[n]
        point: Floats = points[n] + step * offset[n] / (offset[n] - offset[n + 1])
        is_steep = abs(step[axis]) > 0.35 * abs(step[along])  # a grazing line's label misleads
        if is_steep and limits[along, 0] <= point[along] <= limits[along, 1]:
            return point
    return None


def _label(ax: Axes, text: str, place: Floats, shift: tuple[float, float]) -> Annotation:
    return ax.annotate(
        text,
        (place[0], place[1]),
        shift,
        textcoords="offset points",
        annotation_clip=False,
        size=small_size(),
        color=MUTED,
        gid=GRID_LABEL,
    )


def _label_meridian(ax: Axes, view: View, longitude: float, points: Floats) -> Annotation | None:
    place = _crossing(points, _BOTTOM, view)
    is_outline = view.kind == "world" and (longitude - view.longitude) % 360 == 180
    if place is None or is_outline:
        return None
    label = _label(ax, _degrees(longitude, "EW"), place, (0, -3))
    label.set(ha="center", va="top")
    return label


def _label_parallel(ax: Axes, view: View, latitude: float, points: Floats) -> Annotation | None:
    text = _degrees(latitude, "NS")
    place = _crossing(points, _LEFT, view)
    if place is not None:
        shift = -3.0
        if view.kind == "world":
            shift -= abs(latitude) / 10  # clear of the curved outline
        label = _label(ax, text, place, (shift, 0))
        label.set(ha="right", va="center")
        return label
    # Near a pole, parallels may meet no edge. They are labelled where they are furthest left.
    is_polar = view.kind == "azimuthal" and abs(view.latitude) >= 45
    inside = _well_inside(ax, points)
    grid_panel = grid_panel_of(ax)
    if is_polar and len(inside) and (grid_panel is None or grid_panel.is_first):
        return _label_inside(ax, text, inside[np.argmin(inside[:, 0])], MUTED)
    return None


def _well_inside(ax: Axes, points: Floats) -> Floats:
    box = ax.viewLim.frozen().expanded(0.9, 0.93)
    inside: Floats = points[((points > box.min) & (points < box.max)).all(axis=1)]
    return inside


def _label_inside(ax: Axes, text: str, place: Floats, color: str) -> Annotation:
    label = _label(ax, text, place, (0, 0))
    label.set(ha="center", va="center", color=color, path_effects=HALO, zorder=1.2, in_layout=False)
    return label


def hide_colliding_labels(ax: Axes) -> None:
    """Whenever the map is drawn, hide each label that would touch an earlier one."""
    labels = [text for text in ax.texts if text.get_gid() == GRID_LABEL]
    limits = ax.viewLim.bounds

    def thin_out(renderer: RendererBase) -> None:
        is_zoomed = ax.viewLim.bounds != limits  # then the labels are no longer on the frame
        names = [text for text in ax.texts if text.get_gid() in (PANEL_NAME, LETTER)]
        taken = [text.get_window_extent(renderer) for text in names]
        for label in labels:
            label.set_visible(True)
            box = label.get_window_extent(renderer).padded(1.5 * ax.figure.dpi / 72)
            if is_zoomed or box.count_overlaps(taken):
                label.set_visible(False)
            else:
                taken.append(box)

    OnViewChange(ax, thin_out)
