"""Slant TEC from two carriers: its arcs between cycle slips, and their level."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, median_by, starts_of_runs

_LIGHT = 299.792458  # metres per microsecond, so that MHz give metres
_METRES_PER_TECU = 40.308e4  # of delay, times the frequency in MHz squared

_NEIGHBOURS = 5  # epochs on each side that a step is compared with
_ALWAYS_A_SLIP = 20.0  # TECU in one step
_LEAST_SLIP = 0.3  # TECU; a cycle on both of GPS's carriers is 0.5
_STANDS_OUT = 6.0  # times the neighbours' unrest
_LEAST_WIDE_LANE_SLIP, _WIDE_LANE_SIGMAS = 0.75, 5.0  # cycles
_LARGE_JUMP, _LARGE_WIDE_LANE_STEP = 4.0, 2.5  # TECU and cycles, which together are a slip
_WILD_CODE = 50.0  # TECU from the arc's median


@dataclass(frozen=True)
class Carriers:
    """Two signals of each record, in order of satellite and time. Arrays are by signal and row."""

    time: Times
    svid: Ints
    phase: Floats  # cycles
    code: Floats  # metres
    frequency: Floats  # MHz
    lost_lock: Mask  # by row

    def tec_of(self, metres: Floats) -> Floats:
        """The TEC that makes the second signal this much later than the first."""
        first, second = self.frequency
        return np.asarray(metres / (_METRES_PER_TECU * (1 / second**2 - 1 / first**2)))

    @property
    def phase_tec(self) -> Floats:
        """Precise, but with an unknown offset in each arc."""
        first, second = self.phase * _LIGHT / self.frequency
        return self.tec_of(first - second)

    @property
    def wide_lane(self) -> Floats:
        """Melbourne and Wübbena's combination, in cycles. The ionosphere leaves it constant."""
        first, second = self.frequency
        narrow_code = (self.frequency * self.code).sum(axis=0) / (first + second)
        return np.asarray(self.phase[0] - self.phase[1] - narrow_code * (first - second) / _LIGHT)


def arc_starts(carriers: Carriers, cadence: np.timedelta64) -> Mask:
    """Mark each record that does not continue the one before it: after a gap, or a slip."""
    tec = carriers.phase_tec
    steps = np.diff(tec, prepend=np.nan)
    pauses = np.diff(carriers.time, prepend=carriers.time[:1])
    starts = starts_of_runs(carriers.svid) | carriers.lost_lock | (pauses > cadence * 3 // 2)
    starts |= ~(np.abs(steps) < _ALWAYS_A_SLIP)  # also where either value is missing
    steps[starts] = np.nan
    arc = np.cumsum(starts.astype(int))
    # A step is judged against the trend, since TEC changes fast at low elevation.
    around = np.delete(_around(steps, arc), _NEIGHBOURS, axis=1)
    trend = np.nan_to_num(_ranked(around, 0.5))
    jump = np.abs(steps - trend)
    unrest = _ranked(np.abs(around - trend[:, None]), 0.85)
    # In a quiet sky a jump stands out. In a bubble, only the wide lane can tell it from the sky.
    stands_out = (jump > _STANDS_OUT * unrest) & (np.isfinite(around).sum(axis=1) > 2)
    wide_lane = carriers.wide_lane
    is_slip = (jump > _LEAST_SLIP) & (stands_out | _wide_lane_jumps(wide_lane, arc))
    # Slips that follow each other closely hide each other from both tests.
    wide_lane_step = np.abs(np.diff(wide_lane, prepend=np.nan))
    is_slip |= (jump > _LARGE_JUMP) & (wide_lane_step > _LARGE_WIDE_LANE_STEP)
    return np.asarray(starts | is_slip)


def _around(values: Floats, arc: Ints) -> Floats:
    """For each row, its neighbours' values and in the middle its own; NaN outside its arc."""
    width = 2 * _NEIGHBOURS + 1
    near = sliding_window_view(np.pad(values, _NEIGHBOURS, constant_values=np.nan), width)
    arcs = sliding_window_view(np.pad(arc, _NEIGHBOURS), width)
    return np.where(arcs == arc[:, None], near, np.nan)


def _ranked(values: Floats, share: float) -> Floats:
    """Each row's number that this share of its numbers is below; NaN for a row without any."""
    rank = (share * np.isfinite(values).sum(axis=1)).astype(int)
    return np.take_along_axis(np.sort(values), rank[:, None], axis=1)[:, 0]


def _wide_lane_jumps(wide_lane: Floats, arc: Ints) -> Mask:
    """Where it steps to a new level, by much more than its noise on either side."""
    around = _around(wide_lane, arc)
    shift = _ranked(around[:, _NEIGHBOURS:-1], 0.5) - _ranked(around[:, :_NEIGHBOURS], 0.5)
    steps = np.diff(around)
    own = steps[:, _NEIGHBOURS - 1]
    noise = _ranked(np.abs(steps), 0.5)
    least = np.maximum(_LEAST_WIDE_LANE_SLIP, _WIDE_LANE_SIGMAS * noise)
    return np.asarray((np.abs(shift) > least) & (own * np.sign(shift) > np.abs(shift) / 2))


def levelled_tec(carriers: Carriers, starts: Mask) -> Floats:
    """Phase TEC, raised in each arc to the mean of the noisy TEC from code; NaN without code."""
    tec = carriers.phase_tec
    offset = carriers.tec_of(carriers.code[1] - carriers.code[0]) - tec
    arc, arcs = np.cumsum(starts.astype(int)), int(starts.sum()) + 1
    known = np.isfinite(offset)
    is_sound = np.abs(offset - median_by(arc[known], offset[known], arcs)[arc]) < _WILD_CODE
    with np.errstate(invalid="ignore"):
        total = np.bincount(arc[is_sound], offset[is_sound], arcs)
        level = total / np.bincount(arc[is_sound], minlength=arcs)
    return np.asarray(tec + level[arc])
