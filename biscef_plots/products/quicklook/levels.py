"""A receiver's class in each minute of a day, and how the state stores that."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from biscef_plots.base.arrays import Ints, Mask, starts_of_runs
from biscef_plots.observations import Observations
from biscef_plots.statistics.event_lists import TELLING_MINUTES, event_variables
from biscef_plots.statistics.spells import MINUTES_A_DAY, levels_by_minute
from biscef_plots.statistics.tracking import is_equatorial
from biscef_plots.variables import lookup

NAMES = ("unknown", "quiet", "weak", "moderate", "severe")
UNKNOWN, QUIET, WEAK, MODERATE, SEVERE = range(len(NAMES))
NOW_MINUTES = 15
_LETTERS = "".join(name[0] for name in NAMES)


def classes_of(table: Observations, first: int) -> Ints:
    """For each minute of the day that starts at `first`, the highest class of any index."""
    classes = np.full(MINUTES_A_DAY, UNKNOWN)
    for name in event_variables(table):
        row, levels = lookup(name), levels_by_minute(table, name, first)
        limits = np.array([row.threshold, *(row.event_levels or ())], levels.dtype)
        own = np.where(np.isnan(levels), UNKNOWN, QUIET + np.searchsorted(limits, levels))
        classes = np.maximum(classes, own)
    return classes


def judged(table: Observations, first: int) -> Mask:
    """The minutes with a level in the index that leads there. In the north, S4 misses storms."""
    names = event_variables(table)
    if not names:
        return np.zeros(MINUTES_A_DAY, bool)
    leading = names[-1] if is_equatorial(table) else names[0]
    return np.isfinite(levels_by_minute(table, leading, first))


def sustained(classes: Ints) -> Ints:
    """The level at each minute: the highest class that three of the last 15 minutes reach."""
    windows = sliding_window_view(np.pad(classes, (NOW_MINUTES - 1, 0)), NOW_MINUTES)
    return np.sort(windows)[:, -TELLING_MINUTES]


def as_text(classes: Ints) -> str:
    """Each run's first letter and length, such as "q1200w15u225"."""
    starts = np.flatnonzero(starts_of_runs(classes))
    runs = zip(classes[starts], np.diff(starts, append=len(classes)), strict=True)
    return "".join(f"{_LETTERS[number]}{length}" for number, length in runs)


def from_text(text: str) -> Ints:
    """The reverse."""
    runs = re.findall(r"(\D)(\d+)", text)
    return np.repeat([_LETTERS.index(letter) for letter, _ in runs], [int(n) for _, n in runs])
