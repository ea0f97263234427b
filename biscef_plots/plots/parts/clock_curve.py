"""The curve of a receiver's clock noise, on a plot of measured sigma-phi against time.

A noisy clock lifts the sigma-phi of all satellites at once, and looks like a storm. The curve shows
how much of each value is the clock.
"""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from biscef_plots.base.arrays import median_by
from biscef_plots.data.clocks import clocks_of
from biscef_plots.data.observations import Observations
from biscef_plots.physics.times import cadence_of, floor_to, step_for
from biscef_plots.plots.parts.time_axis import draw_broken_line
from biscef_plots.statistics.rows_and_ranges import span_of

_COLOR = "#000000"
_MOST_POINTS = 150
_STYLES = ("-", "--", ":", "-.")


def draw_clocks(
    ax: Axes, obs: Observations, variable: str, *, only_noisy: bool = True
) -> list[Artist]:
    """Draw a curve for each receiver whose clock is noisy, and return the curves for the legend.

    Nothing is drawn for another variable than sigma-phi, or if the clock noise has been removed.
    """
    curves: list[Artist] = []
    for clock in clocks_of(obs, variable):
        if only_noisy and not clock.is_noisy:
            continue
        epochs = clock.epochs
        # A value for each minute of a day would hide the data, so the curve shows medians.
        cadence = cadence_of(epochs)
        step = step_for(span_of(obs), _MOST_POINTS, cadence)
        first = floor_to(epochs[0], step)
        starts, bin_of_epoch = np.unique(
            first + (epochs - first) // step * step, return_inverse=True
        )
        medians = median_by(bin_of_epoch, clock.noise, len(starts))
        line = draw_broken_line(ax, starts + step // 2, medians, step)
        line.set(color=_COLOR, linewidth=0.9, zorder=2.8, gid="clock")
        line.set(linestyle=_STYLES[len(curves) % len(_STYLES)])
        line.set_path_effects([withStroke(linewidth=1.8, foreground="white")])
        line.set_label(f"Noise of {clock.code}'s clock")
        curves.append(line)
    return curves
