"""Calibrated and detrended TEC, which come from all of a receiver's records of one day.

A table keeps a `DayOfTec` for each day that its rows came from. A value is worked out only when it
is asked for, and it does not depend on which rows have been selected by then. This module chooses
the source of TEC and finds its arcs. The mathematics is in `physics.tec_calibration`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.base.remembering import remembered
from biscef_plots.errors import AND_ITS_LIKE, warn
from biscef_plots.physics import tec_calibration as method
from biscef_plots.physics.roti import untracked_minutes
from biscef_plots.physics.satellites import is_of, record_keys
from biscef_plots.physics.times import MINUTE, cadence_of
from biscef_plots.receivers import Receiver, is_same_receiver
from biscef_plots.variables import ARC_START, DETRENDED_TEC, TEC_CHANGES, TEC_KIND

# The values of the hidden column `TEC_KIND`, by which a reader says what its TEC is.
LEVELLED = 1  # `TECtow_uncal` is phase TEC shifted to match code TEC: one offset per satellite
NOT_CALIBRATED = 2  # `TECtow` is of a format that does not promise a calibration

# What a footer says of the values.
OUR_CALIBRATION = f"TEC calibrated by biscef-plots, for a shell at {method.SHELL_KM:g} km"
SHORT_CALIBRATION = f"calibrated from under {method.AMPLE_HOURS} hours of data"
PRODUCERS_CALIBRATION = "TEC as its producer calibrated it"
DETRENDING = f"TEC detrended by biscef-plots, and made vertical at {method.SHELL_KM:g} km"
# What a label says of stored TEC.
UNCALIBRATED, SIGN_REVERSED, SIGN_UNCHECKED = "uncalibrated", "sign reversed", "sign unchecked"

_LEAST_SHARE = 0.5  # a source is used only if it has this share of the largest source's records
_LARGEST_STEP = 20  # TECU from one epoch to the next, within an arc


@dataclass(frozen=True)
class _Measured:
    """One source of TEC in a day, sorted into arcs. An arc is an unbroken run of records."""

    rows: Ints  # the day's rows, in the order of `arcs`
    arcs: method.Arcs
    groups: Ints  # the same number for the records that share an offset
    has_known_sign: bool
    is_calibrated: bool = False


@dataclass(frozen=True, eq=False)
class DayOfTec:
    """The columns of one receiver's day that calibrated and detrended TEC are derived from."""

    source: str  # a file, for messages
    receiver: Receiver
    date: np.datetime64
    time: Times
    svid: Ints
    columns: Mapping[str, Floats]  # those of `TEC_INGREDIENTS` that the day has

    def values_at(self, name: str, keys: Ints) -> Floats:
        """Return a variable for the records with these `record_keys`; NaN for any other record."""
        values = self._values(name)
        if self._measured is None:
            return np.full(len(keys), np.nan)
        own_keys, order = self._sorted_keys
        place = np.minimum(np.searchsorted(own_keys, keys), len(own_keys) - 1)
        return np.where(own_keys[place] == keys, values[order[place]], np.nan)

    def notes_on(self, name: str) -> list[str]:
        """Return what a footer says of a variable's values."""
        if name in DETRENDED_TEC:
            return [DETRENDING]
        if self._measured and self._measured.is_calibrated:
            return [PRODUCERS_CALIBRATION]
        if self._hours < method.AMPLE_HOURS:
            return [OUR_CALIBRATION, SHORT_CALIBRATION]
        return [OUR_CALIBRATION]

    @property
    def is_reversed(self) -> bool:
        """Whether the stored TEC is upside down, so that it falls towards the horizon."""
        measured = self._measured
        if measured is None or measured.has_known_sign or self._hours < method.LEAST_HOURS:
            return False
        return method.falls_towards_horizon(measured.arcs, self._fitted)

    @property
    def note_on_sign(self) -> str:
        """What a label must say of the sign of `TECtow_uncal`, or "" if the sign is right."""
        if self._measured is None or self._measured.has_known_sign:
            return ""
        if self._hours < method.LEAST_HOURS:
            return SIGN_UNCHECKED
        return SIGN_REVERSED if self.is_reversed else ""

    def _values(self, name: str) -> Floats:
        """Return a variable in the order of the arcs. If it has no values, warn of the cause."""
        measured = self._measured
        if measured is None:
            return np.empty(0)
        values = (
            self._detrended(measured, name)
            if name in DETRENDED_TEC
            else self._slant(measured, name)
        )
        if values is None:
            return np.full(len(measured.rows), np.nan)
        if name == "VTEC":
            return values / method.slant_factor(measured.arcs.elevation)
        return values

    def _detrended(self, measured: _Measured, name: str) -> Floats | None:
        if not measured.has_known_sign and self._hours < method.LEAST_HOURS:
            need = f"telling its sign needs {method.LEAST_HOURS} hours"
            self._warn_of_hours(f"{need}, so there is no {name}")
            return None
        values = method.detrended(measured.arcs, DETRENDED_TEC[name])
        if np.isnan(values).all():
            self._warn(
                f"has no satellite with {DETRENDED_TEC[name]} unbroken minutes of TEC on "
                f"{self.date}, so there is no {name}"
            )
        return -values if self.is_reversed else values

    def _slant(self, measured: _Measured, name: str) -> Floats | None:
        if measured.is_calibrated:
            return measured.arcs.tec
        if self._hours < method.LEAST_HOURS:
            self._warn_of_hours(
                f"a calibration needs {method.LEAST_HOURS} hours, so there is no {name}"
            )
            return None
        if self._offsets is None:
            self._warn(
                f"has too few satellites, or only high ones, to calibrate its TEC on {self.date}, "
                f"so there is no {name}"
            )
            return None
        if self._hours < method.AMPLE_HOURS:
            self._warn_of_hours(
                f"a calibration from under {method.AMPLE_HOURS} hours may be 10 TECU off, and near "
                "the equator 30"
            )
        slant = measured.arcs.tec - self._offsets
        return -slant if self.is_reversed else slant

    def _warn_of_hours(self, result: str) -> None:
        usable = "usable TEC is in unbroken arcs of 20 minutes or more, from 20° up"
        self._warn(f"has {self._hours:.1f} hours of usable TEC on {self.date}; {result} ({usable})")

    def _warn(self, about_receiver: str) -> None:
        warn(f"{self.source}{AND_ITS_LIKE}{self.receiver.code} {about_receiver}")

    @remembered
    def _fitted(self) -> Mask:
        return method.fitted_rows(self._measured.arcs) if self._measured else np.empty(0, bool)

    @remembered
    def _hours(self) -> float:
        return method.hours_in(self._measured.arcs.time[self._fitted]) if self._measured else 0.0

    @remembered
    def _offsets(self) -> Floats | None:
        assert self._measured
        return method.offsets_of(self._measured.arcs, self._measured.groups, self._fitted)

    @remembered
    def _sorted_keys(self) -> tuple[Ints, Ints]:
        """The keys of the measured records, ascending, and each one's place in the arcs."""
        assert self._measured
        keys = record_keys(self.time, self.svid)[self._measured.rows]
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def _column(self, name: str) -> Floats:
        return self.columns.get(name, np.full(len(self.time), np.nan)).astype(float)

    @remembered
    def _measured(self) -> _Measured | None:
        """The first source in order of preference that covers enough of the day.

        If that source is too short to calibrate, a `TECtow` that its producer calibrated is used
        instead.
        """
        sources = list(self._sources())
        if len(sources) < 2:
            return next(iter(sources), None)
        most = max(len(each.rows) for each in sources)
        best = next(each for each in sources if len(each.rows) >= _LEAST_SHARE * most)
        hours = method.hours_in(best.arcs.time[method.fitted_rows(best.arcs)])
        if hours < method.LEAST_HOURS and sources[-1].is_calibrated:
            return sources[-1]
        return best

    def _sources(self) -> Iterator[_Measured]:
        """Yield the day's sources of TEC, in order of preference.

        They are `TECtow_uncal`, the running sum of the changes of TEC, and `TECtow`.
        """
        kind = self._column(TEC_KIND)
        if len(rows := self._rows_with(tec := self._column("TECtow_uncal"))):
            arcs = self._arcs_of(rows, tec)
            groups = self.svid[rows] if (kind[rows] == LEVELLED).all() else arcs.numbers
            # Only RINEX and GTEX mark their arcs, and their specifications fix the sign of TEC.
            has_known_sign = bool(np.isfinite(self._column(ARC_START)[rows]).all())
            yield _Measured(rows, arcs, groups, has_known_sign)
        if len(rows := self._rows_with(changes := self._changes_in_a_minute())):
            arcs = self._summed_arcs(rows, changes)
            yield _Measured(rows, arcs, arcs.numbers, has_known_sign=True)
        if len(rows := self._rows_with(tec := self._column("TECtow"))):
            arcs, is_calibrated = self._arcs_of(rows, tec), not (kind == NOT_CALIBRATED).any()
            yield _Measured(rows, arcs, arcs.numbers, True, is_calibrated)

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


def tec_of_rows(
    days: Sequence[DayOfTec],
    name: str,
    keys: Ints,
    receivers: Sequence[Receiver],
    receiver_index: Ints,
) -> tuple[Floats, dict[str, Mask]]:
    """Return a derived TEC variable for a table's rows, and the notes for its footer.

    Args:
        days: The days that the table's rows came from.
        name: The variable, such as "VTEC".
        keys: The rows' `record_keys`.
        receivers: The table's receivers.
        receiver_index: Each row's index in `receivers`.

    Returns:
        The values, and for each note a mask of the rows that the note applies to.
    """
    values = np.full(len(keys), np.nan, np.float32)
    notes: dict[str, Mask] = {}
    for index, receiver in enumerate(receivers):
        rows = np.flatnonzero(receiver_index == index)
        rows = rows[np.argsort(keys[rows], kind="stable")]
        sorted_keys = keys[rows]
        for day in (each for each in days if is_same_receiver(each.receiver, receiver)):
            day_keys = record_keys(day.time, day.svid)
            first, end = np.searchsorted(sorted_keys, [day_keys.min(), day_keys.max() + 1])
            if first == end:
                continue
            found = day.values_at(name, sorted_keys[first:end])
            own = rows[first:end][np.isfinite(found)]
            values[own] = found[np.isfinite(found)]
            for words in day.notes_on(name):
                notes.setdefault(words, np.zeros(len(keys), bool))[own] = True
    return values, notes
