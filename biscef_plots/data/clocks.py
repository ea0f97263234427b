"""The noise of each receiver's clock in a table of measured sigma-phi, for curves and footers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times, median_by
from biscef_plots.data.observations import Observations, unselected_rows
from biscef_plots.data.table import clock_column_of, computed_once
from biscef_plots.data.treatments.clock_noise import clock_in
from biscef_plots.data.variables import is_sigma_phi, standard_name
from biscef_plots.physics.clock_noise import NOISY_CLOCK, is_noisy_clock
from biscef_plots.physics.times import MINUTE, TIME_TYPE, Span, cadence_of, floor_to, step_for

_MOST_POINTS = 150  # of a curve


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


@dataclass(frozen=True)
class ClockCurve:
    """The median noise of one receiver's clock, in steps of time."""

    code: str
    is_noisy: bool
    starts: Times
    noise: Floats
    step: np.timedelta64

    def over(self, span: Span) -> "ClockCurve":
        """Return the curve in steps that suit a figure of this period.

        A value for each minute of a day would hide the data.
        """
        step = step_for(span, _MOST_POINTS, self.step)
        first = floor_to(self.starts.min(), step)
        starts, index = np.unique(first + (self.starts - first) // step * step, return_inverse=True)
        return replace(
            self, starts=starts, noise=median_by(index, self.noise, len(starts)), step=step
        )


def clock_curves_of(obs: Observations, variable: str) -> list[ClockCurve]:
    """Return a curve for each of the clocks that `clocks_of` yields."""
    if obs.span is None:
        return []
    return [
        ClockCurve(each.code, each.is_noisy, each.epochs, each.noise, cadence_of(each.epochs)).over(
            obs.span
        )
        for each in clocks_of(obs, variable)
    ]


def joined_curves(curves: Sequence[ClockCurve], span: Span) -> Iterator[ClockCurve]:
    """Yield one curve for each receiver, from the curves of its days."""
    for code in dict.fromkeys(each.code for each in curves):
        own = [each for each in curves if each.code == code]
        starts, noise = (
            np.hstack([each.starts for each in own]),
            np.hstack([each.noise for each in own]),
        )
        is_noisy, step = any(each.is_noisy for each in own), max(each.step for each in own)
        yield ClockCurve(code, is_noisy, starts, noise, step).over(span)
