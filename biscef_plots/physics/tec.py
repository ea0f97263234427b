"""Slant TEC from two carriers: finding cycle slips, and levelling phase TEC to code TEC.

An arc is a run of one satellite's records without a gap or a cycle slip. The RINEX reader calls
this module. The tests for cycle slips and their thresholds are this project's own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, median_by, starts_of_runs

_SPEED_OF_LIGHT = 299.792458  # metres per microsecond, so that MHz give metres
_METRES_PER_TECU = 40.308e4  # of delay, times the frequency in MHz squared

_NEIGHBOURS = 5  # epochs on each side that a step is compared with
_ALWAYS_A_SLIP = 20.0  # TECU in one step
_LEAST_SLIP = 0.3  # TECU; a slip of one cycle on both GPS carriers is 0.5 TECU
_SLIP_TO_SCATTER = 6.0  # a slip exceeds the neighbouring steps' scatter by this factor
_LEAST_WIDE_LANE_SLIP, _WIDE_LANE_SIGMAS = 0.75, 5.0  # cycles, and multiples of the noise
_LARGE_JUMP, _LARGE_WIDE_LANE_STEP = 4.0, 2.5  # TECU and cycles; exceeding both is a slip
_CODE_OUTLIER = 50.0  # TECU; code minus phase TEC this far from its arc's median is an outlier


@dataclass(frozen=True)
class Tracks:
    """What arcs, ROTI and levelled TEC come from, for records in order of satellite and time."""

    time: Times
    svid: Ints
    phase_tec: Floats  # TECU
    code_tec: Floats
    wide_lane: Floats  # cycles
    lost_lock: Mask


@dataclass(frozen=True)
class Carriers:
    """Phase and code on two signals, for records in order of satellite and time.

    `phase`, `code` and `frequency` are indexed by signal and record.
    """

    time: Times
    svid: Ints
    phase: Floats  # cycles
    code: Floats  # metres
    frequency: Floats  # MHz
    lost_lock: Mask  # one value for each record

    @property
    def tracks(self) -> Tracks:
        """The combinations of the two signals."""
        code_tec = self.tec_of(self.code[1] - self.code[0])
        return Tracks(
            self.time, self.svid, self.phase_tec, code_tec, self.wide_lane, self.lost_lock
        )

    def tec_of(self, metres: Floats) -> Floats:
        """Return the TEC, in TECU, that delays the second signal by `metres` more than the first.

        TEC = metres / (40.308e16 (1 / f2² − 1 / f1²)), with the frequencies in Hz.
        """
        first, second = self.frequency
        return np.asarray(metres / (_METRES_PER_TECU * (1 / second**2 - 1 / first**2)))

    @property
    def phase_tec(self) -> Floats:
        """TEC from the two phases, in TECU. It is precise, but each arc has an unknown offset."""
        first, second = self.phase * _SPEED_OF_LIGHT / self.frequency
        return self.tec_of(first - second)

    @property
    def wide_lane(self) -> Floats:
        """The Melbourne-Wübbena combination, in cycles, which the ionosphere does not change.

        With the phases L in cycles and the codes P in metres, the combination is

            L1 − L2 − (f1 P1 + f2 P2) / (f1 + f2) × (f1 − f2) / c.
        """
        first, second = self.frequency
        narrow_code = (self.frequency * self.code).sum(axis=0) / (first + second)
        code_cycles = narrow_code * (first - second) / _SPEED_OF_LIGHT
        return np.asarray(self.phase[0] - self.phase[1] - code_cycles)


def arc_starts(tracks: Tracks, cadence: np.timedelta64) -> Mask:
    """Return a mask of the records that start an arc.

    An arc starts with each satellite, and after a gap, a loss of lock or a cycle slip. `cadence` is
    the usual time between epochs.
    """
    tec = tracks.phase_tec
    steps = np.diff(tec, prepend=np.nan)
    pauses = np.diff(tracks.time, prepend=tracks.time[:1])
    # Find the certain starts: a new satellite, a loss of lock, a gap or a very large step.
    starts = starts_of_runs(tracks.svid) | tracks.lost_lock | (pauses > cadence * 3 // 2)
    starts |= ~(np.abs(steps) < _ALWAYS_A_SLIP)  # also where either value is missing
    steps[starts] = np.nan
    arc = np.cumsum(starts.astype(int))
    # A step is judged against the trend, since TEC changes fast at low elevation.
    around = np.delete(_windows(steps, arc), _NEIGHBOURS, axis=1)
    trend = np.nan_to_num(_row_quantile(around, 0.5))
    jump = np.abs(steps - trend)
    neighbour_scatter = _row_quantile(np.abs(around - trend[:, None]), 0.85)
    # In a quiet ionosphere, a slip is much larger than the neighbouring steps. In a plasma bubble,
    # only the wide lane can distinguish a slip from a real change of TEC.
    has_neighbours = np.isfinite(around).sum(axis=1) > 2
    stands_out = (jump > _SLIP_TO_SCATTER * neighbour_scatter) & has_neighbours
    wide_lane = tracks.wide_lane
    is_slip = (jump > _LEAST_SLIP) & (stands_out | _wide_lane_jumps(wide_lane, arc))
    # Slips in quick succession escape both tests, so also count any large step in both series.
    wide_lane_step = np.abs(np.diff(wide_lane, prepend=np.nan))
    is_slip |= (jump > _LARGE_JUMP) & (wide_lane_step > _LARGE_WIDE_LANE_STEP)
    return np.asarray(starts | is_slip)


def _windows(values: Floats, arc: Ints) -> Floats:
    """Return a window of values centred on each record, with NaN outside the record's arc."""
    width = 2 * _NEIGHBOURS + 1
    near = sliding_window_view(np.pad(values, _NEIGHBOURS, constant_values=np.nan), width)
    arcs = sliding_window_view(np.pad(arc, _NEIGHBOURS), width)
    return np.where(arcs == arc[:, None], near, np.nan)


def _row_quantile(values: Floats, share: float) -> Floats:
    """Return the quantile `share` of each row, ignoring NaN. A row of only NaN gives NaN."""
    rank = (share * np.isfinite(values).sum(axis=1)).astype(int)
    return np.take_along_axis(np.sort(values), rank[:, None], axis=1)[:, 0]


def _wide_lane_jumps(wide_lane: Floats, arc: Ints) -> Mask:
    """Return a mask of the records where the wide lane steps to a new level.

    The change of level must be much larger than the noise around the record, and the record's own
    step must make up more than half of the change.
    """
    around = _windows(wide_lane, arc)
    level_after = _row_quantile(around[:, _NEIGHBOURS:-1], 0.5)
    level_before = _row_quantile(around[:, :_NEIGHBOURS], 0.5)
    shift = level_after - level_before
    steps = np.diff(around)
    own_step = steps[:, _NEIGHBOURS - 1]
    noise = _row_quantile(np.abs(steps), 0.5)
    least = np.maximum(_LEAST_WIDE_LANE_SLIP, _WIDE_LANE_SIGMAS * noise)
    return np.asarray((np.abs(shift) > least) & (own_step * np.sign(shift) > np.abs(shift) / 2))


def levelled_tec(tracks: Tracks, starts: Mask) -> Floats:
    """Return phase TEC, shifted in each arc so that its mean equals the mean of code TEC.

    Code TEC is noisy, and its outliers are left out of the mean. The result is NaN for an arc
    without code. `starts` marks the first record of each arc.
    """
    tec = tracks.phase_tec
    offset = tracks.code_tec - tec
    arc, arcs = np.cumsum(starts.astype(int)), int(starts.sum()) + 1
    known = np.isfinite(offset)
    is_inlier = np.abs(offset - median_by(arc[known], offset[known], arcs)[arc]) < _CODE_OUTLIER
    with np.errstate(invalid="ignore"):
        total = np.bincount(arc[is_inlier], offset[is_inlier], arcs)
        level = total / np.bincount(arc[is_inlier], minlength=arcs)
    return np.asarray(tec + level[arc])
