"""The curve of a receiver's clock noise, on a plot of measured sigma-phi against time.

A noisy clock lifts the sigma-phi of all satellites at once, and looks like a storm. The curve shows
how much of each value is the clock.
"""

from collections.abc import Iterable

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from biscef_plots.data.clocks import ClockCurve, clock_curves_of
from biscef_plots.data.observations import Observations
from biscef_plots.plots.parts.time_axis import draw_broken_line

_COLOR = "#000000"
_STYLES = ("-", "--", ":", "-.")


def draw_clocks(
    ax: Axes, obs: Observations, variable: str, *, only_noisy: bool = True
) -> list[Artist]:
    """Draw a curve for each receiver whose clock is noisy, and return the curves for the legend.

    Nothing is drawn for another variable than sigma-phi, or if the clock noise has been removed.
    """
    clocks = clock_curves_of(obs, variable)
    return draw_clock_curves(ax, [each for each in clocks if each.is_noisy or not only_noisy])


def draw_clock_curves(ax: Axes, clocks: Iterable[ClockCurve]) -> list[Artist]:
    """Draw these curves, and return them for the legend."""
    curves: list[Artist] = []
    for clock in clocks:
        line = draw_broken_line(ax, clock.starts + clock.step // 2, clock.noise, clock.step)
        line.set(color=_COLOR, linewidth=0.9, zorder=2.8, gid="clock")
        line.set(linestyle=_STYLES[len(curves) % len(_STYLES)])
        line.set_path_effects([withStroke(linewidth=1.8, foreground="white")])
        line.set_label(f"Noise of {clock.code}'s clock")
        curves.append(line)
    return curves
