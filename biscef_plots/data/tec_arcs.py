"""One receiver's measured TEC: choosing among its sources, and sorting it into arcs.

An arc is an unbroken run of one satellite's records.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.base.remembering import remembered
from biscef_plots.data.variables import ARC_START, TEC_CHANGES, TEC_KIND, TEC_SOURCES
from biscef_plots.physics import tec_calibration as method
from biscef_plots.physics.roti import untracked_minutes
from biscef_plots.physics.satellites import is_of, record_keys
from biscef_plots.physics.times import MINUTE, cadence_of

# The values of the hidden column `TEC_KIND`, by which a reader says what its TEC is.
LEVELLED = 1  # `TECtow_uncal` is phase TEC shifted to match code TEC: one offset per satellite
NOT_CALIBRATED = 2  # `TECtow` is of a format that does not promise a calibration
DAY_NUMBER = "DayNumber"  # the column that tells the days apart, in records of several days

_LEAST_SHARE = 0.5  # a source is used only if it has this share of the largest source's records
_LARGEST_STEP = 20  # TECU from one epoch to the next, within an arc


@dataclass(frozen=True, eq=False)
class Measured:
    """One source of TEC, sorted into arcs. All arrays are in the order of the arcs."""

    keys: Ints  # the records' `record_keys`
    arcs: method.Arcs
    groups: Ints  # the same number for the records that share an offset
    has_known_sign: bool
    is_calibrated: bool = False

    def at(self, keys: Ints, values: Floats) -> Floats:
        """Return those of `values` that belong to these `record_keys`; NaN for any other key."""
        order = self._order
        place = order[np.minimum(np.searchsorted(self.keys[order], keys), len(order) - 1)]
        return np.where(self.keys[place] == keys, values[place], np.nan)

    @remembered
    def _order(self) -> Ints:
        return np.argsort(self.keys, kind="stable")

    @remembered
    def _fitted(self) -> Mask:
        return method.fitted_rows(self.arcs)

    @remembered
    def hours(self) -> Floats:
        """For each record, the hours of the longest run in which its offset is fitted, or 0."""
        by_group = np.zeros(self.groups.max() + 1)
        hours = method.hours_of_runs(self.arcs.time[self._fitted])
        np.maximum.at(by_group, self.groups[self._fitted], hours)
        return by_group[self.groups]

    @property
    def most_hours(self) -> float:
        """The hours of usable TEC in the longest run."""
        return float(self.hours.max())

    @property
    def can_tell_sign(self) -> bool:
        """Whether it is known which way up the stored TEC is."""
        return self.has_known_sign or self.most_hours >= method.LEAST_HOURS

    @remembered
    def is_reversed(self) -> bool:
        """Whether the stored TEC is upside down, so that it falls towards the horizon."""
        if self.has_known_sign or not self.can_tell_sign:
            return False
        return method.falls_towards_horizon(self.arcs, self._fitted)

    @remembered
    def slant(self) -> Floats | None:
        """Slant TEC from a fit of these records. None if they are too few for any calibration."""
        rows = self._fitted & (self.hours >= method.LEAST_HOURS)
        offsets = method.offsets_of(self.arcs, self.groups, rows) if rows.any() else None
        if offsets is None:
            return None
        slant = self.arcs.tec - offsets
        return method.never_negative(self.arcs, -slant if self.is_reversed else slant)


@dataclass(frozen=True, eq=False)
class TecColumns:
    """The columns of one receiver's records that its TEC is derived from."""

    time: Times
    svid: Ints
    columns: Mapping[str, Floats]  # those of `TEC_INGREDIENTS` that the records have

    @remembered
    def source(self) -> str:
        """The first column of TEC, in order of preference, that has enough of the values."""
        counts = {name: np.isfinite(self._column(name)).sum() for name in TEC_SOURCES}
        least = _LEAST_SHARE * max(counts.values())
        return next(name for name in TEC_SOURCES if counts[name] >= least)

    def within(self, start: np.datetime64, end: np.datetime64) -> "TecColumns":
        """Return the records from `start` to before `end`."""
        rows = np.flatnonzero((self.time >= start) & (self.time < end))
        columns = {name: values[rows] for name, values in self.columns.items()}
        return TecColumns(self.time[rows], self.svid[rows], columns)

    @classmethod
    def of_days(cls, days: Sequence["TecColumns"]) -> "TecColumns":
        """Return the records of several days together."""
        names = {name for day in days for name in day.columns}
        columns = {name: np.concatenate([day._column(name) for day in days]) for name in names}
        columns[DAY_NUMBER] = np.repeat(
            np.arange(float(len(days))), [len(each.time) for each in days]
        )
        time = np.concatenate([day.time for day in days])
        return cls(time, np.concatenate([day.svid for day in days]), columns)

    @remembered
    def _keys(self) -> Ints:
        return record_keys(self.time, self.svid)

    def _column(self, name: str) -> Floats:
        if name not in self.columns:
            return np.full(len(self.time), np.nan)
        return self.columns[name].astype(float, copy=False)

    @remembered
    def measured(self) -> Measured | None:
        """The first source in order of preference that covers enough of the records.

        If that source is too short to calibrate, a `TECtow` that its producer calibrated is used
        instead.
        """
        sources = list(self._sources())
        if len(sources) < 2:
            return next(iter(sources), None)
        most = max(len(each.keys) for each in sources)
        best = next(each for each in sources if len(each.keys) >= _LEAST_SHARE * most)
        if best.most_hours < method.LEAST_HOURS and sources[-1].is_calibrated:
            return sources[-1]
        return best

    def _sources(self) -> Iterator[Measured]:
        """Yield the sources of TEC, in order of preference.

        They are `TECtow_uncal`, the running sum of the changes of TEC, and `TECtow`.
        """
        kind = self._column(TEC_KIND)
        if len(rows := self._rows_with(tec := self._column("TECtow_uncal"))):
            arcs = self._arcs_of(rows, tec)
            groups = arcs.numbers
            if (kind[rows] == LEVELLED).all():
                # Each day was levelled by itself, so an arc has a step where the next day starts.
                days = np.nan_to_num(self._column(DAY_NUMBER)[rows])
                arcs = method.without_steps(arcs, starts_of_runs(days))
                groups = self.svid[rows]
            # Only RINEX and GTEX mark their arcs, and their specifications fix the sign of TEC.
            has_known_sign = bool(np.isfinite(self._column(ARC_START)[rows]).all())
            yield Measured(self._keys[rows], arcs, groups, has_known_sign)
        if len(rows := self._rows_with(changes := self._changes_in_a_minute())):
            arcs = self._summed_arcs(rows, changes)
            yield Measured(self._keys[rows], arcs, arcs.numbers, has_known_sign=True)
        if len(rows := self._rows_with(tec := self._column("TECtow"))):
            arcs, is_calibrated = self._arcs_of(rows, tec), not (kind == NOT_CALIBRATED).any()
            yield Measured(self._keys[rows], arcs, arcs.numbers, True, is_calibrated)

    def _rows_with(self, tec: Floats) -> Ints:
        """Return the rows with this TEC and with angles, each record once, by satellite and time.

        SBAS is left out, since its phase wanders under any sky.
        """
        if np.isnan(tec).all():
            return np.empty(0, int)
        is_known = np.isfinite(tec + self._column("Azimuth") + self._column("Elevation"))
        rows = np.flatnonzero(is_known & is_of(self.svid, "GRECJI"))
        rows = rows[np.lexsort((tec[rows], self.time[rows].view(np.int64), self.svid[rows]))]
        return rows[starts_of_runs(self.svid[rows], self.time[rows])]

    def _changes_in_a_minute(self) -> Floats:
        quarters = np.array([self._column(name) for name in TEC_CHANGES])
        is_untracked = untracked_minutes(quarters, self._column("lockTEC"))
        return np.where(is_untracked, np.nan, quarters.sum(axis=0))

    def _breaks(self, rows: Ints, longest_pause: np.timedelta64, locks: Sequence[str]) -> Mask:
        """Return a mask of the rows that start an arc.

        An arc starts after a gap, after a loss of lock, and where the reader marked a start.
        """
        time = self.time[rows]
        starts: Mask = starts_of_runs(self.svid[rows]) | (self._column(ARC_START)[rows] == 1)
        starts[1:] |= np.diff(time) > longest_pause
        for name in locks:
            starts[1:] |= np.diff(self._column(name)[rows]) < 0
        return starts

    def _arcs_of(self, rows: Ints, tec: Floats) -> method.Arcs:
        longest_pause = cadence_of(self.time[rows]) * 3 // 2
        starts = self._breaks(rows, longest_pause, ("lockts1", "lockts2", "lockTEC"))
        starts[1:] |= np.abs(np.diff(tec[rows])) > _LARGEST_STEP
        return self._with_angles(rows, tec[rows], starts)

    def _summed_arcs(self, rows: Ints, changes: Floats) -> method.Arcs:
        """Return arcs of the running sum of the changes of TEC.

        Each record holds one minute's changes, so only records that are a minute apart can be
        summed.
        """
        starts = self._breaks(rows, MINUTE, ("lockts1", "lockTEC"))
        starts[1:] |= np.diff(self.time[rows]) < MINUTE
        starts |= np.abs(changes[rows]) > _LARGEST_STEP
        return self._with_angles(rows, np.cumsum(np.where(starts, 0, changes[rows])), starts)

    def _with_angles(self, rows: Ints, tec: Floats, starts: Mask) -> method.Arcs:
        azimuth, elevation = (self._column(name)[rows] for name in ("Azimuth", "Elevation"))
        return method.Arcs(self.time[rows], azimuth, elevation, tec, starts)
