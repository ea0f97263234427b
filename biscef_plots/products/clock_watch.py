"""The warning that a figure shows a receiver's clock, and not the sky."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.errors import warn
from biscef_plots.observations import Observations
from biscef_plots.statistics.receiver_health import NOISY_FROM_MINUTES, noisy_minutes
from biscef_plots.tables.columns import has_any


@dataclass(frozen=True)
class ClockNote:
    """What one file says of its receiver's clock."""

    code: str
    minutes: dict[str, float]  # that are noisy, by day
    shown_days: set[str]  # of the selected sigma-phi


def clock_note(whole: Observations, selected: Observations, phases: Sequence[str]) -> ClockNote:
    """The whole table shows the clock, whatever is selected."""
    minutes = noisy_minutes(whole)
    shown = selected.time[has_any(selected, phases)] if minutes else selected.time[:0]
    days = np.unique(shown.astype("datetime64[D]")).astype(str)
    return ClockNote(whole.receivers[0].code, minutes, set(days))


class ClockWatch:
    """Warns, once for each receiver, when sigma-phi is used as measured under a noisy clock."""

    def __init__(self, advice: str = "use --remove-clock-noise") -> None:
        self._advice = advice
        self._minutes: dict[tuple[str, str], float] = defaultdict(float)
        self._warned: set[str] = set()

    def add(self, note: ClockNote) -> None:
        """Enter the next file's note."""
        code = note.code
        for day, minutes in note.minutes.items():
            self._minutes[code, day] += minutes
            is_noisy = self._minutes[code, day] > NOISY_FROM_MINUTES
            if is_noisy and day in note.shown_days and code not in self._warned:
                self._warned.add(code)
                warn(
                    f"{code} has a noisy clock on {day}, so much of its sigma-phi is not the "
                    f"ionosphere; {self._advice}, or --exclude-receivers {code}"
                )
