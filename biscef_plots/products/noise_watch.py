"""Warnings that a figure shows a receiver's noise rather than the ionosphere.

Two kinds of noise are watched for: a noisy receiver clock, which increases sigma-phi, and false
values of S4. A worker makes a `NoiseNote` of each table that it reads. A `NoiseWatch` adds the
notes up, so that each warning is given only once.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.arrays import starts_of_runs
from biscef_plots.captions import listed
from biscef_plots.errors import warn
from biscef_plots.observations import Observations
from biscef_plots.physics.satellites import record_keys
from biscef_plots.physics.signal_noise import STRONG_S4
from biscef_plots.statistics.receiver_health import clock_minutes, is_noisy_clock
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.treatments.noise import judge_s4, multipath_in
from biscef_plots.variables import is_sigma_phi, source_of

_FALSE_SHARE = 0.1  # warn if at least this share of the strong S4 is false


@dataclass
class NoiseNote:
    """The noise in one receiver's table, which holds a file or a day."""

    code: str
    # For each day: the minutes with a noisy clock, and the minutes with records.
    minutes: dict[str, tuple[float, float]] = field(default_factory=dict)
    shown_days: set[str] = field(default_factory=set)  # the days that have selected sigma-phi
    strong_s4: int = 0  # the number of selected values above STRONG_S4
    false_s4: int = 0  # how many of those values are false or multipath


def noise_note(whole: Observations, selected: Observations, variables: Sequence[str]) -> NoiseNote:
    """Return a note of the noise in `variables`, unless the user's options remove that noise.

    The noise is judged from `whole`, the table before the selection, since `selected` may lack the
    records that reveal it.
    """
    note = NoiseNote(whole.receivers[0].code)
    phases = [name for name in variables if is_sigma_phi(name) and name in whole]
    if phases and not selected.selection.remove_clock_noise:
        shown = selected.time[has_any(selected, phases)].astype("datetime64[D]")
        note.shown_days = set(shown[starts_of_runs(shown)].astype(str))
        note.minutes = clock_minutes(whole)
    if (
        "S4s1" in map(source_of, variables)
        and "S4s1" in whole
        and not selected.selection.remove_noise
    ):
        strong = selected.take(selected["S4s1"] > STRONG_S4)
        false = whole.take(judge_s4(whole)[0] | multipath_in(whole))
        keys = [record_keys(each.time, each.svid) for each in (strong, false)]
        note.strong_s4, note.false_s4 = len(strong), int(np.isin(keys[0], keys[1]).sum())
    return note


class NoiseWatch:
    """Adds up `NoiseNote`s. It gives one warning for each noisy clock, and one for all false S4.

    The warnings usually advise an option that removes the noise. If `advice` is given, it replaces
    that text.
    """

    def __init__(self, advice: str | None = None) -> None:
        self._advice = advice
        self._noisy: dict[tuple[str, str], float] = defaultdict(float)  # by receiver and day
        self._measured: dict[tuple[str, str], float] = defaultdict(float)
        self._shown: set[tuple[str, str]] = set()
        self._strong_s4 = 0
        self._false_s4: Counter[str] = Counter()

    def add(self, note: NoiseNote) -> None:
        """Add one table's note to the totals."""
        for day, (noisy, measured) in note.minutes.items():
            self._noisy[note.code, day] += noisy
            self._measured[note.code, day] += measured
        self._shown.update((note.code, day) for day in note.shown_days)
        self._strong_s4 += note.strong_s4
        self._false_s4[note.code] += note.false_s4

    def warn(self) -> None:
        """Give the warnings. Call it after all notes have been added."""
        first_days: dict[str, str] = {}
        for code, day in sorted(self._shown):
            if is_noisy_clock(self._noisy[code, day], self._measured[code, day]):
                first_days.setdefault(code, day)
        for code, day in first_days.items():
            warn(
                f"{code} has a noisy clock on {day}, so much of its sigma-phi is not the "
                f"ionosphere; {self._advice or 'use --remove-clock-noise'}, or "
                f"--exclude-receivers {code}"
            )
        false = self._false_s4.total()
        if false and false >= _FALSE_SHARE * self._strong_s4:
            # The unary + drops the receivers whose count is zero.
            warn(
                f"{false:,} of the {self._strong_s4:,} values of S4 above {STRONG_S4:g} are false, "
                f"at {listed(list(+self._false_s4), 'receivers')}: the second signal does not "
                f"show them, or they are multipath; {self._advice or 'use --remove-noise'}"
            )
