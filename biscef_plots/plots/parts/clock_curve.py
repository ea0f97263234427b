"""The curve of a receiver's clock noise, on a plot of measured sigma-phi against time.

A noisy clock lifts the sigma-phi of all satellites at once, and looks like a storm. The curve shows
how much of each value is the clock.
"""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from biscef_plots.base.arrays import Floats, Times, median_by
from biscef_plots.observations import Observations, unselected_rows
from biscef_plots.physics.clock_noise import NOISY_CLOCK
from biscef_plots.physics.times import MINUTE, cadence_of, floor_to, step_for
from biscef_plots.plots.parts.time_axis import draw_broken_line
from biscef_plots.statistics.receiver_health import is_noisy_clock
from biscef_plots.statistics.rows_and_ranges import span_of
from biscef_plots.tables.treatments.clock_noise import clock_in
from biscef_plots.variables import is_sigma_phi

_COLOR = "#000000"
_MOST_POINTS = 150
_STYLES = ("-", "--", ":", "-.")


def draw_clocks(
    ax: Axes, obs: Observations, variable: str, *, only_noisy: bool = True
) -> list[Artist]:
    """Draw a curve for each receiver whose clock is noisy, and return the curves for the legend.

    Nothing is drawn for another variable than sigma-phi, or if the clock noise has been removed.
    """
    if not is_sigma_phi(variable) or obs.selection.remove_clock_noise:
        return []
    whole, rows = unselected_rows(obs)
    clock = clock_in(whole, variable)[rows]
    is_known = np.isfinite(clock) & np.isfinite(obs[variable])
    curves: list[Artist] = []
    for index in np.unique(obs.receiver_index[is_known]):
        is_own = is_known & (obs.receiver_index == index)
        epochs, epoch_of_row = np.unique(obs.time[is_own], return_inverse=True)
        noise = median_by(epoch_of_row, clock[is_own], len(epochs))
        if only_noisy and not _is_noisy_on_any_day(epochs, noise):
            continue
        # A value for each minute of a day would hide the data, so the curve shows medians.
        cadence = cadence_of(epochs)
        step = step_for(span_of(obs), _MOST_POINTS, cadence)
        first = floor_to(epochs[0], step)
        starts, bin_of_epoch = np.unique(
            first + (epochs - first) // step * step, return_inverse=True
        )
        medians = median_by(bin_of_epoch, noise, len(starts))
        line = draw_broken_line(ax, starts + step // 2, medians, step)
        line.set(color=_COLOR, linewidth=0.9, zorder=2.8, gid="clock")
        line.set(linestyle=_STYLES[len(curves) % len(_STYLES)])
        line.set_path_effects([withStroke(linewidth=1.8, foreground="white")])
        line.set_label(f"Noise of {obs.receivers[index].code}'s clock")
        curves.append(line)
    return curves


def _is_noisy_on_any_day(epochs: Times, noise: Floats) -> bool:
    _, day = np.unique(epochs.astype("datetime64[D]"), return_inverse=True)
    minutes = cadence_of(epochs) / MINUTE
    noisy, measured = np.bincount(day, noise > NOISY_CLOCK), np.bincount(day)
    return bool(is_noisy_clock(minutes * noisy, minutes * measured).any())
