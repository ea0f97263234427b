"""Polar panels, called dials: of the sky, or of magnetic local time and latitude.

A "grid panel" is one panel in a figure of many small panels.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from biscef_plots.base.choices import SkyView
from biscef_plots.errors import check_choice
from biscef_plots.plots.parts.figure_and_footer import Place
from biscef_plots.plots.parts.multiples_panel import GridPanel, grid_panel_of
from biscef_plots.plots.parts.style import HALO, MUTED, font_size, muted, small_size, suited
from biscef_plots.plots.parts.titles_and_legends import counted_notes, set_label, width_of

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def add_polar_axes(figure: Figure, place: Place) -> Axes:
    """Add polar Axes at this place in the figure."""
    return figure.add_subplot(place, projection="polar")


def label_room() -> float:
    """Return the room that the labels around a polar panel take, in points."""
    return 2.3 * font_size("xtick.labelsize")


def set_dial(ax: Axes, zero: Literal["N", "S"], clockwise: bool, labels: tuple[str, ...]) -> None:
    """Orient a polar panel, and put evenly spaced labels around it."""
    if not isinstance(ax, PolarAxes):
        raise TypeError("this plot needs polar Axes: fig.add_subplot(projection='polar')")
    ax.set_theta_zero_location(zero)
    ax.set_theta_direction(-1 if clockwise else 1)
    angles = np.linspace(0, 2 * np.pi, len(labels), endpoint=False)
    if grid_panel := grid_panel_of(ax):
        on_page = ax.get_theta_offset() + ax.get_theta_direction() * angles
        labels = tuple(
            label if _faces_outward(grid_panel, angle) else ""
            for label, angle in zip(labels, on_page, strict=True)
        )
    ax.set_xticks(angles, labels)
    ax.tick_params(axis="x", pad=-1)
    ax.grid(color=suited("#d6d6d6", "#444444"), linewidth=0.5)
    ax.set_axisbelow(True)


def _faces_outward(grid_panel: GridPanel, angle: float) -> bool:
    """Return whether a direction points right, up, left or down, to a side with no other panel."""
    eighth = round(angle / (np.pi / 4)) % 8
    sides = {
        0: grid_panel.is_right,
        2: grid_panel.is_top,
        4: grid_panel.is_left,
        6: grid_panel.is_bottom,
    }
    return sides.get(eighth, False)


def set_rings(ax: Axes, radius: float, rings: dict[float, str], angle: float) -> None:
    """Draw rings, and label them above the data at `angle` (radians)."""
    ax.set_ylim(0, radius)
    ax.set_yticks(list(rings), [])
    grid_panel = grid_panel_of(ax)
    if grid_panel and not grid_panel.is_first:
        return
    for ring, label in rings.items():
        text = ax.text(angle, ring, label, ha="center", va="center")
        text.set(size=small_size(), color=MUTED, path_effects=HALO, zorder=5)


def explain_dial(ax: Axes, notes: Sequence[str], tally: Mapping[str, int] | None = None) -> None:
    """Say below a polar panel what its coordinates are, and what it does not show."""
    if grid_panel := grid_panel_of(ax):
        grid_panel.notes += notes
        grid_panel.tally.update(tally or {})
        return
    set_label(ax.xaxis, ", ".join([*notes, *counted_notes(tally or {})]), room=1.1 * width_of(ax))
    ax.xaxis.label.set(size=small_size(), color=muted())


def set_sky(ax: Axes, view: SkyView, ring_azimuth: float) -> list[str]:
    """Make a polar panel show the sky, with the zenith in the middle.

    Return the notes that explain its coordinates.
    """
    check_choice("sky_view", view, get_args(SkyView))
    set_dial(ax, "N", view == "down", _COMPASS)
    set_rings(ax, 90, {30: "60°", 60: "30°"}, np.radians(ring_azimuth))
    if view == "up":
        return ["Azimuth and elevation", "looking up"]
    return ["Azimuth and elevation"]
