"""Calibrated and detrended TEC, which come from all of a receiver's day of measured TEC.

A table keeps a `DayOfTec` for each day that its rows came from. A value is worked out only when it
is asked for, and it does not depend on which rows have been selected by then.

An arc is an unbroken run of one satellite's records. It belongs to the day in which it starts, and
takes its offset from a fit of that day and the six hours on either side. So no arc is cut at
midnight. The mathematics is in `physics.tec_calibration`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.base.remembering import remembered
from biscef_plots.data.receivers import Receiver, is_same_receiver
from biscef_plots.data.variables import ARC_START, DETRENDED_TEC, TEC_CHANGES, TEC_KIND, TEC_SOURCES
from biscef_plots.errors import warn
from biscef_plots.physics import tec_calibration as method
from biscef_plots.physics.roti import untracked_minutes
from biscef_plots.physics.satellites import is_of, record_keys
from biscef_plots.physics.times import DAY, HOUR, MINUTE, cadence_of, ends_of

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


# What a footer says of the values.
OUR_CALIBRATION = f"TEC calibrated by biscef-plots, for a shell at {method.SHELL_KM:g} km"
SHORT_CALIBRATION = f"calibrated from under {method.AMPLE_HOURS} hours of data"
PRODUCERS_CALIBRATION = "TEC as its producer calibrated it"
DETRENDING = f"TEC detrended by biscef-plots, and made vertical at {method.SHELL_KM:g} km"
# What a label says of stored TEC.
UNCALIBRATED, SIGN_REVERSED, SIGN_UNCHECKED = "uncalibrated", "sign reversed", "sign unchecked"

_REACH = 6 * HOUR  # a day's fit has this much of the day before, and of the day after


@dataclass(frozen=True, eq=False)
class DayOfTec:
    """One receiver's day of TEC, from which calibrated and detrended TEC are derived."""

    source: str  # a file, for messages
    receiver: Receiver
    date: np.datetime64
    own: TecColumns
    # Returns the receiver's TEC of another date, or None if the inputs have none.
    neighbour: Callable[[np.datetime64], "DayOfTec | None"] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the days around this one too, so that the values do not depend on any file."""
        around = (self.neighbour(self.date + n * DAY) for n in (-2, -1, 1) if self.neighbour)
        days = [self, *filter(None, around)]
        return _first_of_linked, ([(d.source, d.receiver, d.date, d.own) for d in days],)

    def values_at(self, name: str, keys: Ints) -> Floats:
        """Return a variable for the records with these `record_keys`; NaN for any other record.

        If the day has no values of the variable, warn of the cause.
        """
        measured = self._measured
        if measured is None:
            return np.full(len(keys), np.nan)
        derive = self._detrended if name in DETRENDED_TEC else self._slant
        values = np.where(self._is_own, derive(measured, name), np.nan)
        if name == "VTEC":
            values /= method.slant_factor(measured.arcs.elevation)
        return measured.at(keys, values)

    def notes_on(self, name: str) -> list[str]:
        """Return what a footer says of a variable's values."""
        if name in DETRENDED_TEC:
            return [DETRENDING]
        if self._measured and self._measured.is_calibrated:
            return [PRODUCERS_CALIBRATION]
        if any(method.LEAST_HOURS <= hours < method.AMPLE_HOURS for hours in self._hours):
            return [OUR_CALIBRATION, SHORT_CALIBRATION]
        return [OUR_CALIBRATION]

    @property
    def is_reversed(self) -> bool:
        """Whether the stored TEC is upside down, so that it falls towards the horizon."""
        return bool(self.own.measured and self.own.measured.is_reversed)

    @property
    def note_on_sign(self) -> str:
        """What a label must say of the sign of `TECtow_uncal`, or "" if the sign is right."""
        if self.own.measured and not self.own.measured.can_tell_sign:
            return SIGN_UNCHECKED
        return SIGN_REVERSED if self.is_reversed else ""

    def _beside(self, days: int) -> "DayOfTec | None":
        """Return the day before or after this one, if its TEC is from the same source."""
        other = self.neighbour(self.date + days * DAY) if self.neighbour else None
        return other if other and other.own.source == self.own.source else None

    @remembered
    def _measured(self) -> Measured | None:
        """The arcs of the day, and of the hours on either side of it."""
        reach = self.date - _REACH, self.date + DAY + _REACH
        others = [each.own.within(*reach) for each in map(self._beside, (-1, 1)) if each]
        return (TecColumns.of_days([self.own, *others]) if others else self.own).measured

    @remembered
    def _is_own(self) -> Mask:
        """Which of the measured records lie in the day itself."""
        assert self._measured
        first, last = ends_of(self.own.time)
        return (self._measured.arcs.time >= first) & (self._measured.arcs.time <= last)

    @remembered
    def _hours(self) -> list[float]:
        """The hours of usable TEC in each run that reaches into the day, in ascending order."""
        hours = np.unique(self._measured.hours[self._is_own]) if self._measured else np.empty(0)
        return [float(each) for each in hours if each] or [0.0]

    @property
    def _is_wide(self) -> bool:
        return not self._is_own.all()

    def _detrended(self, measured: Measured, name: str) -> Floats:
        if not measured.can_tell_sign:
            need = f"telling its sign needs {method.LEAST_HOURS} hours"
            self._warn_of_hours(measured.most_hours, f"{need}, so there is no {name}")
            return np.full(len(measured.keys), np.nan)
        values = method.detrended(measured.arcs, DETRENDED_TEC[name])
        if np.isnan(values[self._is_own]).all():
            self._warn(
                f"has no satellite with {DETRENDED_TEC[name]} unbroken minutes of TEC on "
                f"{self.date}, so there is no {name}"
            )
        return -values if measured.is_reversed else values

    def _slant(self, measured: Measured, name: str) -> Floats:
        if measured.is_calibrated:
            return measured.arcs.tec
        too_short = [hours for hours in self._hours if hours < method.LEAST_HOURS]
        enough = [hours for hours in self._hours if hours >= method.LEAST_HOURS]
        if too_short:
            need = f"a calibration needs {method.LEAST_HOURS} hours"
            where = " in that run" if enough else ""
            self._warn_of_hours(max(too_short), f"{need}, so there is no {name}{where}")
        if measured.slant is None:
            if enough:
                self._warn(
                    "has too few satellites, or only high ones, to calibrate its TEC on "
                    f"{self.date}, so there is no {name}"
                )
            return np.full(len(measured.keys), np.nan)
        if enough and min(enough) < method.AMPLE_HOURS:
            self._warn_of_hours(
                min(enough),
                f"a calibration from under {method.AMPLE_HOURS} hours may be 10 TECU off, and near "
                "the equator 30",
            )
        return self._continuing_the_day_before(measured, measured.slant)

    def _continuing_the_day_before(self, measured: Measured, slant: Floats) -> Floats:
        """Return the slant TEC with that day's offsets for the arcs that started in it."""
        day_before = self._beside(-1)
        earlier = day_before._measured if day_before else None
        if earlier is None or earlier.slant is None:
            return slant
        arcs, first = measured.arcs, ends_of(self.own.time)[0]
        # Both fits have the last record of such an arc before the day starts.
        is_last = (arcs.time[:-1] < first) & (arcs.time[1:] >= first) & ~arcs.starts[1:]
        lasts = np.flatnonzero(is_last)
        levels = np.full(arcs.numbers[-1] + 1, np.nan)
        tec = -arcs.tec if measured.is_reversed else arcs.tec
        levels[arcs.numbers[lasts]] = earlier.at(measured.keys[lasts], earlier.slant) - tec[lasts]
        continued = np.where(self._is_own, tec + levels[arcs.numbers], np.nan)
        return np.where(np.isnan(continued), slant, method.never_negative(arcs, continued))

    def _warn_of_hours(self, hours: float, result: str) -> None:
        usable = "usable TEC is in unbroken arcs of 20 minutes or more, from 20° up"
        when = (
            f"on {self.date} and in the six hours around it" if self._is_wide else f"on {self.date}"
        )
        self._warn(f"has {hours:.1f} hours of usable TEC in a row {when}; {result} ({usable})")

    def _warn(self, about_receiver: str) -> None:
        warn(
            "tec_not_derived",
            "{code} {about_receiver}",
            path=self.source,
            is_common=True,
            code=self.receiver.code,
            about_receiver=about_receiver,
        )


def linked(days: Sequence[DayOfTec]) -> tuple[DayOfTec, ...]:
    """Return the days, each with its neighbours among the others."""
    by_date: dict[np.datetime64, list[DayOfTec]] = defaultdict(list)
    found = [replace(day, neighbour=partial(_among, by_date, day.receiver)) for day in days]
    for day in found:
        by_date[day.date].append(day)
    return tuple(found)


def _first_of_linked(days: list[tuple[str, Receiver, np.datetime64, TecColumns]]) -> DayOfTec:
    return linked([DayOfTec(*fields) for fields in days])[0]


def _among(
    days: Mapping[np.datetime64, list[DayOfTec]], receiver: Receiver, date: np.datetime64
) -> DayOfTec | None:
    own = (day for day in days.get(date, ()) if is_same_receiver(day.receiver, receiver))
    return next(own, None)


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
            day_keys = record_keys(day.own.time, day.own.svid)
            first, end = np.searchsorted(sorted_keys, [day_keys.min(), day_keys.max() + 1])
            if first == end:
                continue
            found = day.values_at(name, sorted_keys[first:end])
            own = rows[first:end][np.isfinite(found)]
            values[own] = found[np.isfinite(found)]
            for words in day.notes_on(name):
                notes.setdefault(words, np.zeros(len(keys), bool))[own] = True
    return values, notes
