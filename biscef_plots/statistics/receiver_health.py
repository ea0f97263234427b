"""Each receiver's health, day by day, and how many satellites it tracked."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Strings, Times, starts_of_runs
from biscef_plots.base.display import Result
from biscef_plots.base.remembering import remembered
from biscef_plots.data.across_epochs import derived_across
from biscef_plots.data.columns import (
    has_any,
    ingredient,
    with_lock_losses,
    with_receivers,
)
from biscef_plots.data.defaults import Tables, each_table
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import Selection, treatments_of, within_period
from biscef_plots.data.table import Table, column_or_blank, days_in, only
from biscef_plots.data.treatments.clock_noise import receiver_clock, with_receiver_clock
from biscef_plots.data.variables import INDICES, LOCK_LOSSES, LOCK_TIMES, is_signal_measurement
from biscef_plots.physics.clock_noise import NOISY_CLOCK, is_noisy_clock
from biscef_plots.physics.satellites import SVID_COUNT, constellation_letters, constellations_among
from biscef_plots.physics.times import DAY, MINUTE, TIME_TYPE, Span, cadence_of, longest_interval_of
from biscef_plots.statistics.faults import Faults, evidence_in, faults_of, periods_of
from biscef_plots.statistics.rows_and_ranges import span_of

_ANY, _NOISY = "any measurement", "noisy clock"


@dataclass(frozen=True, repr=False)
class Health(Result):
    """The health of receivers, as `health` returns it.

    Each attribute has an entry for each receiver and UTC day with records.

    Attributes:
        receiver: The receiver's code.
        day: The date.
        noisy_minutes: The minutes in which the receiver's clock adds more than 0.1 rad to
            sigma-phi. It is NaN if the clock noise was removed earlier and not stored.
        completeness: For each index, the per cent of the day's epochs in which that index has a
            measurement.
        gaps: The number of runs of epochs without any measurement.
        gap_minutes: The length of all gaps together.
        measured_minutes: The minutes outside the gaps.
        lock_losses: The number of records in which a signal had lost its lock. It is NaN without
            lock times.
        interference_minutes: The minutes in which C/N0 dropped on most satellites at once. It is
            NaN without C/N0.
        interference_times: Those minutes as text, or "".
        unheld_satellites: The satellites on which lock is lost very often, such as "G04 G11", or
            "".
        weak_signals: The signals that are far weaker than signal 1, such as "GPS L5, Galileo E5a",
            or "".
        multipath_records: The number of values of S4 from 20 degrees up that are reflections. It is
            0 on a day with fewer than five.
    """

    receiver: Strings
    day: Times
    noisy_minutes: Floats
    completeness: dict[str, Floats]
    gaps: Ints
    gap_minutes: Floats
    lock_losses: Floats
    measured_minutes: Floats
    interference_minutes: Floats
    interference_times: Strings
    unheld_satellites: Strings
    weak_signals: Strings
    multipath_records: Ints

    @property
    def noisy_clock(self) -> Mask:
        """Whether the day has a noisy clock.

        That takes more than 60 noisy minutes, or at least five that are more than a quarter of the
        measured minutes.
        """
        return is_noisy_clock(self.noisy_minutes, self.measured_minutes)

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each receiver and day."""
        return {
            "receiver": self.receiver,
            "day": self.day,
            "noisy_minutes": self.noisy_minutes,
            "noisy_clock": self.noisy_clock,
            **{f"completeness_{name}": each for name, each in self.completeness.items()},
            "gaps": self.gaps,
            "gap_minutes": self.gap_minutes,
            "lock_losses": self.lock_losses,
            "interference_minutes": self.interference_minutes,
            "interference_times": self.interference_times,
            "unheld_satellites": self.unheld_satellites,
            "weak_signals": self.weak_signals,
            "multipath_records": self.multipath_records,
        }


@dataclass(frozen=True)
class _Seen:
    """What one table shows of a receiver's day."""

    code: str
    date: np.datetime64
    span: Span
    epochs: Times  # of all its records, sorted
    times: dict[str, Times]  # for each index, for `_ANY` and for `_NOISY`: the times that have it
    lock_losses: float
    first: Table  # the first epoch's lock times, without the rows that are known to be losses
    last: Table  # the last epoch's lock times
    evidence: Table | None  # the columns from which faults are found


@dataclass
class _Day:
    """One receiver's day, as its tables come in."""

    span: Span
    epochs: Times = field(default_factory=lambda: np.empty(0, TIME_TYPE))
    has: dict[str, Mask] = field(default_factory=dict)  # the keys are those of `_Seen.times`
    lock_losses: float = np.nan
    faults: Faults = field(default_factory=Faults)
    evidence: list[Table] = field(default_factory=list)  # kept until `judge` is called

    def enter(self, seen: _Seen) -> None:
        if seen.evidence is not None:
            self.evidence.append(seen.evidence)
        epochs = np.union1d(self.epochs, seen.epochs)
        for what in {*self.has, *seen.times}:
            has = np.zeros(len(epochs), bool)
            if what in self.has:
                has[np.searchsorted(epochs, self.epochs)] = self.has[what]
            if what in seen.times:
                has[np.searchsorted(epochs, seen.times[what])] = True
            self.has[what] = has
        self.epochs = epochs
        if not np.isnan(seen.lock_losses):
            self.lock_losses = np.nan_to_num(self.lock_losses) + seen.lock_losses

    def judge(self) -> None:
        """Find the day's faults, and then free the records that showed them."""
        if self.evidence:
            self.faults = self.faults.including(faults_of(concatenate(self.evidence)))
            self.evidence.clear()

    @remembered
    def interval(self) -> np.timedelta64:
        """The length of the equal slots into which the day is cut.

        Use it only after all tables are entered.
        """
        return longest_interval_of(self.epochs)

    def filled(self, what: str) -> Mask:
        """Mark the day's slots that have an index, any measurement (`_ANY`), or a noisy clock
        (`_NOISY`).
        """
        start, end = self.span
        slots = np.zeros(max(round((end - start) / self.interval), 1), bool)
        # If a file gives each epoch the time of its end, the last epoch falls at 24:00. The `%`
        # puts that epoch into the first slot, which such a file leaves empty.
        slots[(self.epochs[self.has[what]] - start) // self.interval % len(slots)] = True
        return slots

    def interference_minutes(self) -> float:
        return np.nan if self.faults.interference is None else len(self.faults.interference)

    def percent(self, what: str) -> float:
        return 100 * float(self.filled(what).mean()) if what in self.has else np.nan

    def minutes(self, slots: Mask) -> float:
        return float(np.count_nonzero(slots) * (self.interval / MINUTE))

    def noisy_minutes(self) -> float:
        return self.minutes(self.filled(_NOISY)) if _NOISY in self.has else np.nan

    def gaps(self) -> int:
        is_empty = ~self.filled(_ANY)
        return int(np.count_nonzero(starts_of_runs(is_empty) & is_empty))


def health(obs: Tables) -> Health:
    """Judge each receiver's days: its clock, the completeness of its indices, its gaps and its
    faults.

    Args:
        obs: A table, or many, such as `read_each` yields; best with a day's files together.
            A day runs from 00 to 24 UTC, or from the selection's start to its end.

    Returns:
        An entry for each receiver and UTC day with records.

    Examples:
        >>> found = bp.statistics.health(bp.read_each("demo/data"))
        >>> found.receiver[found.noisy_clock].tolist()
        ['SIM4']
    """
    return _merged(seen for table in each_table(obs) for seen in _days_in(table))


def health_without_faults(obs: Observations) -> Health:
    """Like `health`, but leave the faults blank, for a caller that finds the faults itself."""
    return _merged(replace(seen, evidence=None) for seen in _days_in(obs))


def _merged(parts: Iterable[_Seen]) -> Health:
    days: dict[tuple[str, np.datetime64], _Day] = {}
    seams = _Seams()
    open_days: dict[str, _Day] = {}  # a receiver's day is judged when its files go on to another
    for seen in parts:
        day = days.setdefault((seen.code, seen.date), _Day(seen.span))
        if open_days.setdefault(seen.code, day) is not day:
            open_days[seen.code].judge()
            open_days[seen.code] = day
        day.enter(seen)
        for date, losses in seams.add(seen):
            days[seen.code, date].lock_losses += losses
    for day in open_days.values():
        day.judge()
    keys = sorted(days)
    found = [days[key] for key in keys]
    names = [name for name in INDICES if any(name in day.has for day in found)]
    return Health(
        receiver=np.array([code for code, _ in keys], str),
        day=np.array([date for _, date in keys], "datetime64[D]"),
        noisy_minutes=np.array([day.noisy_minutes() for day in found]),
        completeness={name: np.array([day.percent(name) for day in found]) for name in names},
        gaps=np.array([day.gaps() for day in found], int),
        gap_minutes=np.array([day.minutes(~day.filled(_ANY)) for day in found]),
        lock_losses=np.array([day.lock_losses for day in found]),
        measured_minutes=np.array([day.minutes(day.filled(_ANY)) for day in found]),
        interference_minutes=np.array([day.interference_minutes() for day in found], float),
        interference_times=np.array(
            [periods_of(day.faults.interference or (), most=None) for day in found], str
        ),
        unheld_satellites=np.array([" ".join(day.faults.unheld) for day in found], str),
        weak_signals=np.array([", ".join(day.faults.weak) for day in found], str),
        multipath_records=np.array([day.faults.multipath for day in found], int),
    )


class _Seams:
    """Finds the losses of lock at the seams, where one table ends and the next begins.

    A table that was read by itself cannot show those losses. The tables may come in any order. A
    table's first and last epoch are held only until the neighbouring table has come.
    """

    def __init__(self) -> None:
        self._firsts: dict[tuple[str, np.datetime64], tuple[np.datetime64, Table]] = {}
        self._lasts: dict[tuple[str, np.datetime64], Table] = {}  # by the epoch that would follow

    def add(self, seen: _Seen) -> Iterator[tuple[np.datetime64, int]]:
        """Note a table's ends.

        For each seam with an earlier table, yield its day and its losses of lock.
        """
        start = seen.code, seen.epochs[0]
        end = seen.code, seen.epochs[-1] + cadence_of(seen.epochs)
        self._firsts[start] = seen.date, seen.first
        self._lasts[end] = seen.last
        for key in (start, end):
            if key in self._firsts and key in self._lasts:
                (date, after), before = self._firsts.pop(key), self._lasts.pop(key)
                (after,) = derived_across([after], [before], LOCK_LOSSES)
                yield date, int(_is_loss(after).sum())


def _is_loss(table: Table) -> Mask:
    """Mark the records in which any signal has lost its lock."""
    is_loss = np.zeros(len(table), bool)
    for name in LOCK_LOSSES:
        is_loss |= column_or_blank(table, name) == 1
    return is_loss


def _days_in(table: Observations) -> Iterator[_Seen]:
    table = with_receiver_clock(with_lock_losses(table))
    for index in np.unique(table.receiver_index):
        own = table.take(table.receiver_index == index)
        dates = days_in(own)
        for date in np.unique(dates):
            yield _seen(table.receivers[index].code, date, own.take(dates == date))


def _span_of_day(date: np.datetime64, selection: Selection) -> Span:
    start = date.astype(TIME_TYPE)
    narrowed = within_period((start, start + DAY), selection)
    return narrowed if narrowed[0] < narrowed[1] else (start, start + DAY)


def _seen(code: str, date: np.datetime64, rows: Observations) -> _Seen:
    times = {_ANY: tracked(rows).time}
    times |= {name: rows.time[np.isfinite(rows[name])] for name in INDICES if name in rows}
    if not _hides_its_clock(rows):
        times[_NOISY] = rows.time[receiver_clock(rows) > NOISY_CLOCK]
    epochs = np.unique(rows.time.view(np.int64)).view(TIME_TYPE)  # integers sort faster
    is_loss = _is_loss(rows)
    own = with_receivers(rows, [each.code == code for each in rows.receivers])
    lock_times = only(own, [name for name in LOCK_TIMES if name in rows])
    return _Seen(
        code,
        date,
        _span_of_day(date, rows.selection),
        epochs,
        times,
        lock_losses=float(is_loss.sum()) if has_any(rows, LOCK_TIMES).any() else np.nan,
        first=lock_times.take((rows.time == epochs[0]) & ~is_loss),
        last=lock_times.take(rows.time == epochs[-1]),
        evidence=evidence_in(own),
    )


def _hides_its_clock(rows: Observations) -> bool:
    """Return whether the rows have two frequencies, but their clock noise was removed."""
    if not treatments_of(rows.selection) or np.isfinite(receiver_clock(rows)).any():
        return False
    return any(np.isfinite(ingredient(rows, name)).any() for name in ("Phi60s2", "Phi60s3"))


def clock_minutes(table: Table) -> dict[str, tuple[float, float]]:
    """Return for each day of one receiver its minutes with a noisy clock, and with records."""
    if not len(table):
        return {}
    epochs, rows = np.unique(table.time, return_index=True)
    is_noisy, dates = receiver_clock(table)[rows] > NOISY_CLOCK, days_in(table)[rows]
    minutes = float(cadence_of(epochs) / MINUTE)
    return {
        str(date): (
            minutes * int(is_noisy[dates == date].sum()),
            minutes * int((dates == date).sum()),
        )
        for date in np.unique(dates)
    }


def tracked(obs: Observations) -> Observations:
    """Return the rows that have a measurement of a signal, and not only their satellite's
    direction.
    """
    return obs.take(has_any(obs, filter(is_signal_measurement, obs.variables)))


def tracked_satellites(obs: Observations) -> tuple[Times, dict[str, Ints]]:
    """Count the satellites that gave a measurement at each epoch.

    Args:
        obs: The table of one receiver.

    Returns:
        The epochs in UTC, and a dict that has an array of counts for each constellation's letter.
    """
    rows = tracked(obs)
    epochs, epoch_of_row = np.unique(rows.time, return_inverse=True)
    epoch, svid = np.divmod(np.unique(epoch_of_row * SVID_COUNT + rows.svid), SVID_COUNT)
    letters = constellation_letters(svid)
    return epochs, {
        letter: np.bincount(epoch[letters == letter], minlength=len(epochs))
        for letter in constellations_among(rows.svid)
    }


def data_gaps(obs: Observations) -> list[Span]:
    """Find the parts of the table's span in which there is no measurement.

    Args:
        obs: The table of one receiver.

    Returns:
        The start and the end of each gap, in UTC.

    Raises:
        DataError: If the table has no records.
    """
    start, end = span_of(obs)
    epochs, cadence = np.unique(tracked(obs).time), cadence_of(obs.time)
    starts = np.append(start, epochs + cadence // 2)
    ends = np.append(epochs - cadence // 2, end)
    is_gap = ends - starts > cadence * 3 // 4
    return list(zip(starts[is_gap], ends[is_gap], strict=True))


def completeness(obs: Observations) -> float:
    """Compute how much of the table's span has measurements.

    Args:
        obs: The table of one receiver.

    Returns:
        The per cent of the span's epochs, at the table's own cadence, that have a measurement.

    Raises:
        DataError: If the table has no records.
    """
    start, end = span_of(obs)
    cadence = cadence_of(obs.time)
    slots = np.unique((tracked(obs).time - start) // cadence)
    return min(100.0, 100 * len(slots) / float((end - start) / cadence))
