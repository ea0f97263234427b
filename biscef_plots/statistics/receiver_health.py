"""Each receiver's health, day by day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Strings, Times, starts_of_runs
from biscef_plots.base.display import Result
from biscef_plots.observations import Observations
from biscef_plots.physics.clock_noise import NOISY_CLOCK
from biscef_plots.physics.satellites import SVID_COUNT
from biscef_plots.physics.times import DAY, MINUTE, TIME_TYPE, Span, cadence_of
from biscef_plots.selection import Selection, treatments_of, within_period
from biscef_plots.statistics.faults import Faults, evidence_in, faults_of, periods_of
from biscef_plots.statistics.streams import Tables, each_table
from biscef_plots.statistics.tracking import tracked
from biscef_plots.tables.columns import has_any, ingredient, with_lock_losses, with_receivers
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.table import Table, column_or_blank, days_in
from biscef_plots.tables.treatments.clock_noise import receiver_clock, with_receiver_clock
from biscef_plots.variables import INDICES, SIGNALS

_NOISY_FROM_MINUTES = 60  # a day with more has a noisy clock
_NOISY_SHARE, _LEAST_NOISY_MINUTES = 0.25, 5  # and so has a part of a day, with this much
_ANY, _NOISY = "any measurement", "noisy clock"


@dataclass(frozen=True, repr=False)
class Health(Result):
    """A row for each receiver and UTC day with records.

    `noisy_minutes` counts the minutes in which the receiver's clock adds more than 0.1 rad to
    sigma-phi, and is NaN for treated values that no longer show the clock. `completeness` has, for
    each index, the per cent of the day's epochs in which that index has a measurement. A gap is a
    run of epochs without any measurement, and `measured_minutes` are the rest. `lock_losses`
    counts the records in which a signal had lost its lock, and is NaN without lock times.

    `interference_minutes` counts the minutes in which C/N0 dropped on most satellites at once, and
    is NaN without C/N0; `interference_times` lists them. `unheld_satellites` names those that lose
    lock all the time, such as "G04 G11", and `weak_signals` those far below signal 1, such as
    "GPS L5, Galileo E5a". All three are empty where there are none.
    """

    receiver: Strings
    day: Times
    noisy_minutes: Floats
    completeness: dict[str, Floats]
    gaps: Ints
    gap_minutes: Floats
    lock_losses: Floats
    # These are None only in a result that an earlier release has pickled.
    measured_minutes: Floats | None = None
    interference_minutes: Floats | None = None
    interference_times: Strings | None = None
    unheld_satellites: Strings | None = None
    weak_signals: Strings | None = None

    @property
    def noisy_clock(self) -> Mask:
        """Whether the clock is noisy for more than 60 minutes, or a quarter of those measured."""
        measured = np.inf if self.measured_minutes is None else self.measured_minutes
        return is_noisy_clock(self.noisy_minutes, measured)

    def to_columns(self) -> Columns:
        """The numbers as equal columns, as `pandas.DataFrame` takes them."""
        names = ("interference_minutes", "interference_times", "unheld_satellites", "weak_signals")
        faults = {name: values for name in names if (values := vars(self).get(name)) is not None}
        return {
            "receiver": self.receiver,
            "day": self.day,
            "noisy_minutes": self.noisy_minutes,
            "noisy_clock": self.noisy_clock,
            **{f"completeness_{name}": each for name, each in self.completeness.items()},
            "gaps": self.gaps,
            "gap_minutes": self.gap_minutes,
            "lock_losses": self.lock_losses,
            **faults,
        }


def is_noisy_clock(noisy_minutes: ArrayLike, measured_minutes: ArrayLike) -> Mask:
    """Whether so many of a day's minutes make its clock a noisy one."""
    noisy = np.asarray(noisy_minutes)
    is_large_share: Mask = noisy > _NOISY_SHARE * np.asarray(measured_minutes)
    is_long: Mask = noisy > _NOISY_FROM_MINUTES
    is_enough: Mask = noisy >= _LEAST_NOISY_MINUTES
    return is_long | (is_large_share & is_enough)


@dataclass(frozen=True)
class _Edge:
    """The lock times of a table's first or last epoch, by signal and row."""

    time: np.datetime64
    svid: Ints
    lock_times: Floats

    @classmethod
    def of(cls, rows: Table, time: np.datetime64) -> "_Edge":
        own = rows.take(rows.time == time)
        return cls(time, own.svid, np.array([column_or_blank(own, f"lockts{n}") for n in SIGNALS]))


@dataclass(frozen=True)
class _Seen:
    """What one table shows of a receiver's day."""

    code: str
    date: np.datetime64
    span: Span
    cadence: np.timedelta64
    epochs: dict[str, Times]  # for each thing, those that have it
    lock_losses: float
    first: _Edge  # without the rows that are known to have lost their lock
    last: _Edge
    evidence: Table | None  # of faults


@dataclass
class _Day:
    """One receiver's day, as its files come in."""

    span: Span
    cadence: np.timedelta64
    filled: dict[str, Mask] = field(default_factory=dict)  # for each thing, the epochs that have it
    lock_losses: float = np.nan
    faults: Faults = field(default_factory=Faults)
    evidence: list[Table] = field(default_factory=list)  # that is yet to be judged

    def enter(self, seen: _Seen) -> None:
        if seen.evidence is not None:
            self.evidence.append(seen.evidence)
        start, end = self.span
        count = max(round((end - start) / self.cadence), 1)
        for what, times in seen.epochs.items():
            epochs = self.filled.setdefault(what, np.zeros(count, bool))
            # A file that stamps epochs at their end lacks the day's first, and spills one over.
            epochs[(times - start) // self.cadence % count] = True
        if not np.isnan(seen.lock_losses):
            self.lock_losses = np.nan_to_num(self.lock_losses) + seen.lock_losses

    def judge(self) -> None:
        """Find the faults, and let go of the records."""
        if self.evidence:
            self.faults = self.faults.including(faults_of(concatenate(self.evidence)))
            self.evidence.clear()

    def interference_minutes(self) -> float:
        return np.nan if self.faults.interference is None else len(self.faults.interference)

    def percent(self, what: str) -> float:
        return 100 * float(self.filled[what].mean()) if what in self.filled else np.nan

    def minutes(self, epochs: Mask) -> float:
        return float(np.count_nonzero(epochs) * (self.cadence / MINUTE))

    def noisy_minutes(self) -> float:
        return self.minutes(self.filled[_NOISY]) if _NOISY in self.filled else np.nan

    def gaps(self) -> int:
        is_empty = ~self.filled[_ANY]
        return int(np.count_nonzero(starts_of_runs(is_empty) & is_empty))


def health(obs: Tables) -> Health:
    """The state of each receiver's clock, the completeness of its indices, its gaps and faults.

    Args:
        obs: A table, or many, such as `read_each` yields; best with a day's files together.
            A day runs from 00 to 24 UTC, or from the selection's start to its end.
    """
    return _merged(seen for table in each_table(obs) for seen in _days_in(table))


def health_without_faults(obs: Observations) -> Health:
    """The same with blank faults, for a caller that finds those itself."""
    return _merged(replace(seen, evidence=None) for seen in _days_in(obs))


def _merged(parts: Iterable[_Seen]) -> Health:
    days: dict[tuple[str, np.datetime64], _Day] = {}
    seams = _Seams()
    open_days: dict[str, _Day] = {}  # a receiver's day is judged when its files go on to another
    for seen in parts:
        day = days.setdefault((seen.code, seen.date), _Day(seen.span, seen.cadence))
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
    names = [name for name in INDICES if any(name in day.filled for day in found)]
    return Health(
        receiver=np.array([code for code, _ in keys], str),
        day=np.array([date for _, date in keys], "datetime64[D]"),
        noisy_minutes=np.array([day.noisy_minutes() for day in found]),
        completeness={name: np.array([day.percent(name) for day in found]) for name in names},
        gaps=np.array([day.gaps() for day in found], int),
        gap_minutes=np.array([day.minutes(~day.filled[_ANY]) for day in found]),
        lock_losses=np.array([day.lock_losses for day in found]),
        measured_minutes=np.array([day.minutes(day.filled[_ANY]) for day in found]),
        interference_minutes=np.array([day.interference_minutes() for day in found], float),
        interference_times=np.array(
            [periods_of(day.faults.interference or (), most=None) for day in found], str
        ),
        unheld_satellites=np.array([" ".join(day.faults.unheld) for day in found], str),
        weak_signals=np.array([", ".join(day.faults.weak) for day in found], str),
    )


class _Seams:
    """Finds the losses of lock between files, in any order. It holds only the open ends."""

    def __init__(self) -> None:
        self._firsts: dict[tuple[str, np.datetime64], tuple[np.datetime64, _Edge]] = {}
        self._lasts: dict[tuple[str, np.datetime64], _Edge] = {}  # by the epoch that would follow

    def add(self, seen: _Seen) -> Iterator[tuple[np.datetime64, int]]:
        """The day and the losses of each seam that this part closes."""
        start, end = (seen.code, seen.first.time), (seen.code, seen.last.time + seen.cadence)
        self._firsts[start] = seen.date, seen.first
        self._lasts[end] = seen.last
        for key in (start, end):
            if key in self._firsts and key in self._lasts:
                (date, after), before = self._firsts.pop(key), self._lasts.pop(key)
                earlier = np.full((len(SIGNALS), SVID_COUNT), np.nan)
                earlier[:, before.svid] = before.lock_times
                yield date, int((after.lock_times < earlier[:, after.svid]).any(axis=0).sum())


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
    epochs = {_ANY: tracked(rows).time}
    epochs |= {name: rows.time[np.isfinite(rows[name])] for name in INDICES if name in rows}
    if not _hides_its_clock(rows):
        epochs[_NOISY] = rows.time[receiver_clock(rows) > NOISY_CLOCK]
    is_loss = np.zeros(len(rows), bool)
    signals = [n for n in SIGNALS if has_any(rows, [f"lockts{n}"]).any()]
    for n in signals:
        is_loss |= rows[f"LockLoss{n}"] == 1
    return _Seen(
        code,
        date,
        _span_of_day(date, rows.selection),
        cadence_of(rows.time),
        epochs,
        lock_losses=float(is_loss.sum()) if signals else np.nan,
        first=_Edge.of(rows.take(~is_loss), rows.time.min()),
        last=_Edge.of(rows, rows.time.max()),
        evidence=evidence_in(with_receivers(rows, [each.code == code for each in rows.receivers])),
    )


def _hides_its_clock(rows: Observations) -> bool:
    """Whether two frequencies would have shown the clock, had they not been treated."""
    if not treatments_of(rows.selection) or np.isfinite(receiver_clock(rows)).any():
        return False
    return any(np.isfinite(ingredient(rows, name)).any() for name in ("Phi60s2", "Phi60s3"))


def clock_minutes(table: Table) -> dict[str, tuple[float, float]]:
    """By day, the minutes in which one receiver's clock is noisy, and all that have records."""
    if not len(table):
        return {}
    order = np.argsort(table.time.view(np.int64), kind="stable")
    firsts = np.flatnonzero(starts_of_runs(table.time[order]))
    is_noisy = np.logical_or.reduceat(receiver_clock(table)[order] > NOISY_CLOCK, firsts)
    epochs = table.time[order[firsts]]
    dates, each = days_in(table)[order[firsts]], float(cadence_of(epochs) / MINUTE)
    return {
        str(date): (each * int(is_noisy[dates == date].sum()), each * int((dates == date).sum()))
        for date in np.unique(dates)
    }
