"""Finding faults in one receiver's day: interference, multipath, unheld satellites, weak signals.

An unheld satellite is one on which the receiver loses lock very often.
"""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from biscef_plots.base.arrays import Floats, Ints, distinct_among, group_numbers, median_by
from biscef_plots.base.choices import ABOVE_MULTIPATH
from biscef_plots.data.captions import joined_words, minutes_in_words
from biscef_plots.data.columns import has_any, ingredient
from biscef_plots.data.receivers import signal_name
from biscef_plots.data.table import SomeTable, Table, only, with_values
from biscef_plots.data.treatments.noise import judge_locks, multipath_in
from biscef_plots.data.variables import INDICES, on_all_signals
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellations_among,
    in_usual_order,
    is_of,
    satellite_codes,
    usual_name_of,
)

STRENGTHS, LOCK_TIMES = on_all_signals("AvgCN0s1"), on_all_signals("lockts1")
_EITHER_SIDE = 15  # minutes over which a satellite's usual C/N0 is taken
_LEAST_SATELLITES, _DROP_DB = 5, -3
_LEAST_RECORDS, _WEAK_DB = 10, -10
# GPS signals that are, or may be, weak by design.
_SEMICODELESS = re.compile(r"L2 ?[PYW].*|L2", re.IGNORECASE)
_MOST_PERIODS = 6
# Repeated values count as stuck if a minute has this many different ones, or if the receiver's
# values changed in each of this many minutes just before.
_LEAST_STUCK_VALUES, _LEAST_VARIED_MINUTES = 10, 5
_LEAST_REFLECTED = 5  # values of S4 in a day, for multipath to count as a fault


@dataclass(frozen=True)
class Faults:
    """What is wrong with a receiver on one day."""

    interference: tuple[int, ...] | None = None  # minutes since 1970; None if there is no C/N0
    unheld: tuple[str, ...] = ()  # the satellites on which lock is lost very often
    weak: dict[str, float] = field(default_factory=dict)  # by signal, dB against signal 1
    multipath: int = 0  # the values of S4 that are reflections; 0 unless there are five or more

    def including(self, other: "Faults") -> "Faults":
        """Return these faults together with the faults of another part of the same day."""
        known = [each.interference for each in (self, other) if each.interference is not None]
        return Faults(
            tuple(sorted(set().union(*known))) if known else None,
            tuple(in_usual_order({*self.unheld, *other.unheld})),
            other.weak | self.weak,
            self.multipath + other.multipath,
        )

    @property
    def phrases(self) -> dict[str, str]:
        """For each kind of fault, the words that follow the receiver's code in a sentence."""
        phrases = {}
        if self.interference:
            length = minutes_in_words(len(self.interference))
            phrases["interference"] = (
                f"had interference for {length}: {periods_of(self.interference)}"
            )
        if self.unheld:
            phrases["unheld_satellites"] = f"cannot hold {joined_words(self.unheld)}"
        if self.weak:
            signals = (f"{name} is {-level:.0f} dB" for name, level in self.weak.items())
            phrases["weak_signals"] = f"has a weak band: {joined_words(signals)} below signal 1"
        if self.multipath:
            phrases["multipath"] = (
                f"has multipath, which gives {self.multipath:,} false values of S4"
            )
        return phrases


def periods_of(minutes: tuple[int, ...], most: int | None = _MOST_PERIODS) -> str:
    """Return minutes since 1970 as times of day, such as "09:22 to 09:24, 15:22".

    List at most `most` periods.
    """
    runs = np.split(minutes, np.flatnonzero(np.diff(minutes) > 1) + 1) if minutes else []
    periods = []
    for run in runs[:most]:
        ends = dict.fromkeys(f"{each // 60 % 24:02d}:{each % 60:02d}" for each in run[[0, -1]])
        periods.append(" to ".join(ends))
    if len(runs) > len(periods):
        periods.append(f"and {len(runs) - len(periods)} more")
    return ", ".join(periods)


def evidence_in(table: SomeTable) -> SomeTable:
    """Return the table with only the columns that `faults_of` needs."""
    names = [*STRENGTHS, *LOCK_TIMES]
    if np.isfinite(ingredient(table, "SigmaCCDs1")).any():
        names += ["SigmaCCDs1", *on_all_signals("S4s1")]
    columns = {name: ingredient(table, name) for name in names}
    return only(with_values(table, columns), ["Elevation", *columns])


def faults_of(table: Table) -> Faults:
    """Return the faults of one receiver's day, judged by its satellites from 20 degrees up."""
    table = evidence_in(table)
    table = table.take(is_of(table.svid, "".join(CONSTELLATIONS)))
    unheld = satellite_codes(distinct_among(table.svid[judge_locks(table)[0]]))
    high = table.take(table["Elevation"] >= ABOVE_MULTIPATH)
    interference = None
    if has_any(high, STRENGTHS).any():
        minutes = np.concatenate([_interference(high, name) for name in STRENGTHS])
        interference = tuple(distinct_among(minutes).tolist())
    reflected = int(np.count_nonzero(multipath_in(high)))
    return Faults(
        interference,
        tuple(in_usual_order(unheld.tolist())),
        _weak_signals(high),
        reflected if reflected >= _LEAST_REFLECTED else 0,
    )


def _interference(table: Table, name: str) -> Ints:
    """Return the minutes in which C/N0 drops on most satellites at once.

    A satellite's drop is measured from its own median over the 15 minutes on either side. A minute
    counts if it has five satellites or more, and their median drop exceeds 3 dB.
    """
    rows = table.take(np.isfinite(table[name]))
    if not len(rows):
        return np.empty(0, int)
    minute = rows.time.astype("datetime64[m]").astype(int)
    first = minute.min()
    width = minute.max() - first + 1 + 2 * _EITHER_SIDE  # minutes for each satellite, with margins
    # The satellites' minutes are laid end to end in one array, so one sliding window serves all.
    cell = group_numbers(rows.svid) * width + minute - first
    counts = np.bincount(cell)
    cells = np.flatnonzero(counts)
    strength = np.bincount(cell, rows[name])[cells] / counts[cells]
    lines = np.full(cells[-1] + 2 * _EITHER_SIDE + 1, np.nan, np.float32)
    lines[cells + _EITHER_SIDE] = strength
    change = strength - _medians(sliding_window_view(lines, 2 * _EITHER_SIDE + 1)[cells])
    is_seen = np.bincount(cells % width, minlength=width) >= _LEAST_SATELLITES
    has_dropped = median_by(cells % width, change, width) < _DROP_DB
    minutes: Ints = first + np.flatnonzero(is_seen & has_dropped)
    return minutes


def _medians(windows: Floats) -> Floats:
    """Return the median of each row, ignoring NaN. `np.nanmedian` takes ten times as long."""
    ordered, count = np.sort(windows), np.isfinite(windows).sum(axis=1)
    rows = np.arange(len(windows))
    medians: Floats = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
    return medians


def _weak_signals(table: Table) -> dict[str, float]:
    """Return the signals whose C/N0 is usually over 10 dB below that of signal 1, with that
    difference.
    """
    weak = {}
    for letter in constellations_among(table.svid):
        own = table.take(is_of(table.svid, letter))
        for signal in (2, 3):
            stated = signal_name(table.receivers[0], signal, letter)
            if letter == "G" and _SEMICODELESS.fullmatch(stated):
                continue
            levels = own[f"AvgCN0s{signal}"] - own["AvgCN0s1"]
            levels = levels[np.isfinite(levels)]
            if len(levels) >= _LEAST_RECORDS and (level := np.median(levels)) < _WEAK_DB:
                name = stated or usual_name_of(letter, signal) or f"signal {signal}"
                weak[f"{CONSTELLATIONS[letter]} {name}"] = round(float(level), 1)
    return weak


def stuck_minutes(table: Table, minutes: Ints) -> Ints:
    """Return the minutes in which a receiver only repeats the values of its minute before.

    That is a logger that hangs, since no real signal is so steady. A quiet receiver that rounds
    coarsely can repeat a few values by chance, so that alone does not count.

    Args:
        table: One receiver's records.
        minutes: Each record's minute, counted from 0.
    """
    names = [
        name
        for name in (*INDICES, *STRENGTHS, "Phi60s2", "S4s2")
        if name in table and name != "ROTI"
    ]
    if not names or not len(table):
        return np.empty(0, int)
    order = np.lexsort((table.time.view(np.int64), table.svid))
    values, minute = np.array([table[name][order] for name in names]), minutes[order]
    now, before = values[:, 1:], values[:, :-1]
    follows = (np.diff(table.svid[order]) == 0) & np.isin(np.diff(minute), (0, 1))
    is_compared = follows & np.isfinite(now + before).any(axis=0)
    has_changed = is_compared & (np.abs(now - before) > 0).any(axis=0)
    size = minute.max() + 1
    compared, changed = (
        np.bincount(minute[1:][rows], minlength=size) for rows in (is_compared, has_changed)
    )
    repeated = np.flatnonzero((compared > 1) & (changed == 0))
    stuck = []
    for run in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
        if len(run) > 1:
            own = values[:, minute == run[0]]
            is_varied = len(distinct_among(own[np.isfinite(own)])) >= _LEAST_STUCK_VALUES
            just_before = changed[: run[0]][-_LEAST_VARIED_MINUTES:]
            if is_varied or np.count_nonzero(just_before) == _LEAST_VARIED_MINUTES:
                stuck += run.tolist()
    return np.array(stuck, int)
