"""Each receiver's health, day by day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Strings, Times, starts_of_runs
from biscef_plots.observations import Observations
from biscef_plots.physics.clock_noise import NOISY_CLOCK
from biscef_plots.physics.times import DAY, MINUTE, TIME_TYPE, Span, cadence_of, days_of
from biscef_plots.selection import Selection, within_period
from biscef_plots.statistics.streams import Tables, each_table
from biscef_plots.statistics.tracking import tracked
from biscef_plots.tables.columns import has_any, with_lock_losses
from biscef_plots.tables.table import Table
from biscef_plots.tables.treatments.clock_noise import receiver_clock, with_receiver_clock
from biscef_plots.variables import INDICES, SIGNALS

NOISY_FROM_MINUTES = 60  # a day with more has a noisy clock
_ANY, _NOISY = "any measurement", "noisy clock"


@dataclass(frozen=True)
class Health:
    """A row for each receiver and UTC day with records.

    `noisy_minutes` counts the minutes in which the receiver's clock adds more than 0.1 rad to
    sigma-phi. `completeness` has, for each index, the per cent of the day's epochs in which that
    index has a measurement. A gap is a run of epochs without any measurement. `lock_losses`
    counts the records in which a signal had lost its lock, and is NaN without lock times.
    """

    receiver: Strings
    day: Times
    noisy_minutes: Floats
    completeness: dict[str, Floats]
    gaps: Ints
    gap_minutes: Floats
    lock_losses: Floats

    @property
    def noisy_clock(self) -> Mask:
        """Whether the clock is noisy for more than 60 minutes of the day."""
        return self.noisy_minutes > NOISY_FROM_MINUTES

    def to_columns(self) -> Columns:
        """The numbers as equal columns, as `pandas.DataFrame` takes them."""
        return {
            "receiver": self.receiver,
            "day": self.day,
            "noisy_minutes": self.noisy_minutes,
            "noisy_clock": self.noisy_clock,
            **{f"completeness_{name}": each for name, each in self.completeness.items()},
            "gaps": self.gaps,
            "gap_minutes": self.gap_minutes,
            "lock_losses": self.lock_losses,
        }


@dataclass(frozen=True)
class _Seen:
    """What one table shows of a receiver's day."""

    code: str
    date: np.datetime64
    span: Span
    cadence: np.timedelta64
    epochs: dict[str, Times]  # for each thing, those that have it
    lock_losses: float


@dataclass
class _Day:
    """One receiver's day, as its files come in."""

    span: Span
    cadence: np.timedelta64
    filled: dict[str, Mask] = field(default_factory=dict)  # for each thing, the epochs that have it
    lock_losses: float = np.nan

    def enter(self, seen: _Seen) -> None:
        start, end = self.span
        count = max(round((end - start) / self.cadence), 1)
        for what, times in seen.epochs.items():
            epochs = self.filled.setdefault(what, np.zeros(count, bool))
            # A file that stamps epochs at their end lacks the day's first, and spills one over.
            epochs[(times - start) // self.cadence % count] = True
        if not np.isnan(seen.lock_losses):
            self.lock_losses = np.nan_to_num(self.lock_losses) + seen.lock_losses

    def percent(self, what: str) -> float:
        return 100 * float(self.filled[what].mean()) if what in self.filled else np.nan

    def minutes(self, epochs: Mask) -> float:
        return float(np.count_nonzero(epochs) * (self.cadence / MINUTE))

    def gaps(self) -> int:
        is_empty = ~self.filled[_ANY]
        return int(np.count_nonzero(starts_of_runs(is_empty) & is_empty))


def health(obs: Tables) -> Health:
    """The state of each receiver's clock, the completeness of its indices, and its interruptions.

    Args:
        obs: A table, or many, such as `read_each` yields; only one is held at a time. A day runs
            from 00 to 24 UTC, or from the selection's start to its end.
    """
    return _merged(seen for table in each_table(obs) for seen in _days_in(table))


def _merged(parts: Iterable[_Seen]) -> Health:
    days: dict[tuple[str, np.datetime64], _Day] = {}
    for seen in parts:
        days.setdefault((seen.code, seen.date), _Day(seen.span, seen.cadence)).enter(seen)
    keys = sorted(days)
    found = [days[key] for key in keys]
    names = [name for name in INDICES if any(name in day.filled for day in found)]
    return Health(
        receiver=np.array([code for code, _ in keys], str),
        day=np.array([date for _, date in keys], "datetime64[D]"),
        noisy_minutes=np.array([day.minutes(day.filled[_NOISY]) for day in found]),
        completeness={name: np.array([day.percent(name) for day in found]) for name in names},
        gaps=np.array([day.gaps() for day in found], int),
        gap_minutes=np.array([day.minutes(~day.filled[_ANY]) for day in found]),
        lock_losses=np.array([day.lock_losses for day in found]),
    )


def _days_in(table: Observations) -> Iterator[_Seen]:
    table = with_receiver_clock(with_lock_losses(table))
    for index in np.unique(table.receiver_index):
        own = table.take(table.receiver_index == index)
        dates = days_of(own.time)
        for date in np.unique(dates):
            yield _seen(table.receivers[index].code, date, own.take(dates == date))


def _span_of_day(date: np.datetime64, selection: Selection) -> Span:
    start = date.astype(TIME_TYPE)
    narrowed = within_period((start, start + DAY), selection)
    return narrowed if narrowed[0] < narrowed[1] else (start, start + DAY)


def _seen(code: str, date: np.datetime64, rows: Observations) -> _Seen:
    epochs = {_NOISY: rows.time[receiver_clock(rows) > NOISY_CLOCK], _ANY: tracked(rows).time}
    epochs |= {name: rows.time[np.isfinite(rows[name])] for name in INDICES if name in rows}
    losses = np.nan
    if signals := [n for n in SIGNALS if has_any(rows, [f"lockts{n}"]).any()]:
        losses = float(np.any([rows[f"LockLoss{n}"] == 1 for n in signals], axis=0).sum())
    span = _span_of_day(date, rows.selection)
    return _Seen(code, date, span, cadence_of(rows.time), epochs, losses)


def noisy_minutes(table: Table) -> dict[str, float]:
    """By day, the minutes in which one receiver's clock is noisy."""
    is_noisy = receiver_clock(table) > NOISY_CLOCK
    if not is_noisy.any():
        return {}
    _, first = np.unique(table.time[is_noisy].astype(np.int64), return_index=True)
    dates, counts = np.unique(days_of(table.time)[is_noisy][first], return_counts=True)
    minutes = counts * (cadence_of(table.time) / MINUTE)
    return dict(zip(dates.astype(str).tolist(), minutes.tolist(), strict=True))
