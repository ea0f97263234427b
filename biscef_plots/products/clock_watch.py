"""The warning that a figure shows a receiver's clock, and not the sky."""

from collections.abc import Sequence

import numpy as np

from biscef_plots.errors import warn
from biscef_plots.observations import Observations
from biscef_plots.selection import Selection
from biscef_plots.statistics.receiver_health import NoisyMinutes
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.treatments.clock_noise import with_receiver_clock
from biscef_plots.variables import is_sigma_phi


class ClockWatch:
    """Warns, once for each receiver, when sigma-phi is used as measured under a noisy clock."""

    def __init__(self, advice: str = "use --remove-clock-noise") -> None:
        self._advice = advice
        self._minutes = NoisyMinutes()
        self._warned: set[str] = set()

    def prepared(
        self, whole: Observations, selection: Selection, variables: Sequence[str]
    ) -> Observations:
        """The table with its receiver's clock found, if its sigma-phi is to be used as measured."""
        if selection.remove_clock_noise or not _phases(whole, variables):
            return whole
        return with_receiver_clock(whole)

    def look_at(
        self, whole: Observations, selected: Observations, variables: Sequence[str]
    ) -> None:
        """Enter one file's table. The whole of it shows the clock, whatever is selected."""
        phases = _phases(whole, variables)
        code = whole.receivers[0].code
        if not phases or selected.selection.remove_clock_noise or code in self._warned:
            return
        noisy_days = self._minutes.add(whole)
        if not noisy_days:
            return
        shown = selected.time[has_any(selected, phases)]
        shown_days = set(np.unique(shown.astype("datetime64[D]")).astype(str))
        if days := sorted(shown_days & noisy_days.keys()):
            self._warned.add(code)
            warn(
                f"{code} has a noisy clock on {days[0]}, so much of its sigma-phi is not the "
                f"ionosphere; {self._advice}, or --exclude-receivers {code}"
            )


def _phases(table: Observations, variables: Sequence[str]) -> list[str]:
    return [name for name in variables if is_sigma_phi(name) and name in table]
