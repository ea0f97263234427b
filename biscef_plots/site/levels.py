"""How disturbed each minute of a receiver's day is, and how the site stores sets of minutes.

A minute's "class" is a number from `UNKNOWN` to `SEVERE`, found by comparing the receiver's value
in that minute with the thresholds of an index, such as S4 or sigma-phi. The "level" that the status
reports is steadier: see `sustained`.
"""

import re
from collections.abc import Collection, Iterable

import numpy as np

from biscef_plots.base.arrays import Ints, starts_of_runs
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import ROTI_INDICES, SCINTILLATION_INDICES, lookup, with_stand_ins
from biscef_plots.site.stored import Periods
from biscef_plots.statistics.event_lists import TELLING_MINUTES, event_variables
from biscef_plots.statistics.spells import MINUTES_A_DAY, levels_by_minute

NAMES = ("unknown", "quiet", "weak", "moderate", "severe")
UNKNOWN, QUIET, WEAK, MODERATE, SEVERE = range(len(NAMES))
NOW_MINUTES = 15  # the period that "now" stands for
_LETTERS = "".join(name[0] for name in NAMES)


def classes_by_index(table: Observations, first: int) -> dict[str, Ints]:
    """Return each index's class in each minute of a day.

    `first` is the day's 00:00, in minutes since 1970.
    """
    classes = {}
    for name in event_variables(table):
        row, levels = lookup(name), levels_by_minute(table, name, first)
        limits = np.array([row.threshold, *(row.event_levels or ())], levels.dtype)
        classes[name] = np.where(np.isnan(levels), UNKNOWN, QUIET + np.searchsorted(limits, levels))
    return classes


def highest_of(classes: Iterable[Ints]) -> Ints:
    """Return each minute's highest class in these arrays, or `UNKNOWN` if there are none."""
    highest: Ints = np.max([np.full(MINUTES_A_DAY, UNKNOWN), *classes], axis=0)
    return highest


def leading_index(indices: Collection[str], *, is_equatorial: bool) -> str | None:
    """Return the index among `indices` that best shows a receiver's storms, or None.

    That is S4 near the equator, and sigma-phi elsewhere, since S4 misses storms at high latitudes.
    ROTI is the last choice.
    """
    scintillation = SCINTILLATION_INDICES[::-1] if is_equatorial else SCINTILLATION_INDICES
    in_order = with_stand_ins([*scintillation, *ROTI_INDICES])
    return next((name for name in in_order if name in indices), None)


def sustained(classes: Ints) -> Ints:
    """Return each minute's level: the third highest of the classes of the last 15 minutes."""
    level = np.zeros(len(classes), np.int8)
    for number in range(QUIET, SEVERE + 1):
        so_far = np.cumsum(np.pad(classes >= number, (NOW_MINUTES, 0)))
        level += so_far[NOW_MINUTES:] - so_far[:-NOW_MINUTES] >= TELLING_MINUTES
    return level


def as_text(classes: Ints) -> str:
    """Return the first letter and the length of each run of a class, such as "q1200w15u225"."""
    starts = np.flatnonzero(starts_of_runs(classes))
    runs = zip(classes[starts], np.diff(starts, append=len(classes)), strict=True)
    return "".join(f"{_LETTERS[number]}{length}" for number, length in runs)


def from_text(text: str) -> Ints:
    """Return a day's classes from what `as_text` wrote. Minutes that it lacks are unknown."""
    runs = re.findall(r"(\D)(\d+)", f"{text}u{MINUTES_A_DAY}")
    classes = np.repeat([_LETTERS.index(letter) for letter, _ in runs], [int(n) for _, n in runs])
    return classes[:MINUTES_A_DAY]


def periods_of(minutes: Ints) -> Periods:
    """Return the unbroken periods in these minutes, which may repeat and be in any order."""
    minutes = np.unique(minutes)
    runs = np.split(minutes, np.flatnonzero(np.diff(minutes) > 1) + 1)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def minutes_in(periods: Periods) -> Ints:
    """Return every minute of these periods."""
    return np.concatenate([np.empty(0, int), *(np.arange(*period) for period in periods)])
