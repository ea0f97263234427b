"""The noise of each receiver's clock in a table of measured sigma-phi, for curves and footers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.observations import Observations, unselected_rows
from biscef_plots.data.table import clock_column_of, computed_once
from biscef_plots.data.treatments.clock_noise import clock_in
from biscef_plots.data.variables import is_sigma_phi, standard_name
from biscef_plots.physics.clock_noise import NOISY_CLOCK, is_noisy_clock
from biscef_plots.physics.times import MINUTE, TIME_TYPE, cadence_of


@dataclass(frozen=True)
class ClockOfReceiver:
    """What one receiver's clock adds to sigma-phi, in radians, at each epoch where it is known."""

    code: str
    epochs: Times
    noise: Floats

    @property
    def is_noisy(self) -> bool:
        """Whether the clock is noisy on any of these days."""
        _, day = np.unique(self.epochs.astype("datetime64[D]"), return_inverse=True)
        minutes = cadence_of(self.epochs) / MINUTE
        noisy, measured = np.bincount(day, self.noise > NOISY_CLOCK), np.bincount(day)
        return bool(is_noisy_clock(minutes * noisy, minutes * measured).any())


def clocks_of(obs: Observations, variable: str) -> Iterator[ClockOfReceiver]:
    """Yield the clock of each receiver that has values of the variable.

    Nothing is yielded for another variable than sigma-phi, or if the clock noise has been removed.
    """
    if not is_sigma_phi(variable) or obs.selection.remove_clock_noise:
        return
    whole, rows = unselected_rows(obs)
    if variable not in whole:  # a panel without data
        return
    name = clock_column_of(standard_name(variable))
    clock = computed_once(whole, name, lambda: clock_in(whole, standard_name(variable)))[rows]
    is_known = np.isfinite(clock) & np.isfinite(obs[variable])
    for index in np.flatnonzero(np.bincount(obs.receiver_index[is_known])):
        is_own = is_known & (obs.receiver_index == index)
        epochs, first_rows = np.unique(obs.time[is_own].view(np.int64), return_index=True)
        noise = clock[is_own][first_rows]
        yield ClockOfReceiver(obs.receivers[index].code, epochs.view(TIME_TYPE), noise)
