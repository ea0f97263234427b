"""The warning that a figure shows a receiver's clock, and not the sky."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from biscef_plots.base.arrays import starts_of_runs
from biscef_plots.errors import warn
from biscef_plots.observations import Observations
from biscef_plots.statistics.receiver_health import clock_minutes, is_noisy_clock
from biscef_plots.tables.columns import has_any


@dataclass(frozen=True)
class ClockNote:
    """What one file says of its receiver's clock."""

    code: str
    minutes: dict[str, tuple[float, float]]  # by day: those that are noisy, and all
    shown_days: set[str]  # of the selected sigma-phi


def clock_note(whole: Observations, selected: Observations, phases: Sequence[str]) -> ClockNote:
    """The whole table shows the clock, whatever is selected."""
    shown = selected.time[has_any(selected, phases)].astype("datetime64[D]")
    days = shown[starts_of_runs(shown)].astype(str)
    return ClockNote(whole.receivers[0].code, clock_minutes(whole), set(days))


class ClockWatch:
    """Warns, once for each receiver, when sigma-phi is used as measured under a noisy clock."""

    def __init__(self, advice: str = "use --remove-clock-noise") -> None:
        self._advice = advice
        self._noisy: dict[tuple[str, str], float] = defaultdict(float)  # by receiver and day
        self._measured: dict[tuple[str, str], float] = defaultdict(float)
        self._shown: set[tuple[str, str]] = set()

    def add(self, note: ClockNote) -> None:
        """Enter a file's note."""
        for day, (noisy, measured) in note.minutes.items():
            self._noisy[note.code, day] += noisy
            self._measured[note.code, day] += measured
        self._shown.update((note.code, day) for day in note.shown_days)

    def warn(self) -> None:
        """Give the warnings, once all files are entered."""
        first_days: dict[str, str] = {}
        for code, day in sorted(self._shown):
            if is_noisy_clock(self._noisy[code, day], self._measured[code, day]):
                first_days.setdefault(code, day)
        for code, day in first_days.items():
            warn(
                f"{code} has a noisy clock on {day}, so much of its sigma-phi is not the "
                f"ionosphere; {self._advice}, or --exclude-receivers {code}"
            )
