"""Polar panels: the sky, and the dial of magnetic local time."""

from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from biscef_plots.base.choices import SkyView
from biscef_plots.errors import check_choice
from biscef_plots.plots.parts.page import Place
from biscef_plots.plots.parts.panel import set_label, width_of
from biscef_plots.plots.parts.style import BACKING, MUTED, font_size, small_size

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def add_polar_axes(figure: Figure, place: Place) -> Axes:
    """Polar Axes."""
    return figure.add_subplot(place, projection="polar")


def label_room() -> float:
    """How many points the labels around a polar panel take."""
    return 2.3 * font_size("xtick.labelsize")


def set_dial(ax: Axes, zero: Literal["N", "S"], clockwise: bool, labels: tuple[str, ...]) -> None:
    """Orient a polar panel, and put evenly spaced labels around it."""
    if not isinstance(ax, PolarAxes):
        raise TypeError("this plot needs polar Axes: fig.add_subplot(projection='polar')")
    ax.set_theta_zero_location(zero)
    ax.set_theta_direction(-1 if clockwise else 1)
    ax.set_xticks(np.linspace(0, 2 * np.pi, len(labels), endpoint=False), labels)
    ax.tick_params(axis="x", pad=-1)
    ax.grid(color="#d6d6d6", linewidth=0.5)
    ax.set_axisbelow(True)


def set_rings(ax: Axes, radius: float, rings: dict[float, str], angle: float, meaning: str) -> None:
    """Draw rings, label them above the data at `angle` (radians), and say what they are."""
    ax.set_ylim(0, radius)
    ax.set_yticks(list(rings), [])
    for ring, label in rings.items():
        text = ax.text(angle, ring, label, ha="center", va="center")
        text.set(size=small_size(), color=MUTED, bbox=BACKING, zorder=5)
    set_label(ax.xaxis, meaning, room=1.1 * width_of(ax))
    ax.xaxis.label.set(size=small_size(), color=MUTED)


def set_sky(ax: Axes, view: SkyView, ring_azimuth: float, remarks: list[str]) -> None:
    """Make a polar panel the sky: azimuth around, and zenith in the middle."""
    check_choice("sky_view", view, get_args(SkyView))
    set_dial(ax, "N", view == "down", _COMPASS)
    if view == "up":
        remarks = ["looking up", *remarks]
    meaning = ", ".join(["Azimuth and elevation", *remarks])
    set_rings(ax, 90, {30: "60°", 60: "30°"}, np.radians(ring_azimuth), meaning)
