"""A row for each receiver and night, quiet ones too, as equatorial papers count scintillation.

"Level" has two meanings here. A night's level is a word, such as "moderate". A minute's level is
the second highest of the satellites' values, or for S4 the highest. A spell is a run of minutes
whose level is above a threshold, and an event is a spell with five such minutes or more.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.arrays import Array, Columns, Floats, Ints, Mask, Strings, Times
from biscef_plots.base.display import Result
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import EQUATORIAL_UP_TO, Tables
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.variables import INDICES, is_s4, with_stand_ins
from biscef_plots.errors import GIVE_A_POSITION, UnplacedError, warn
from biscef_plots.physics.sun import solar_minutes_ahead, sunsets
from biscef_plots.physics.times import MINUTE
from biscef_plots.statistics.event_lists import (
    event_threshold,
    event_variables,
    events_among,
    level_of,
    tables_to_search,
    thresholds_of,
    weak_search,
)
from biscef_plots.statistics.over_many_tables import Statistic
from biscef_plots.statistics.spells import (
    MINUTES_A_DAY,
    Highest,
    Spell,
    SpellSearch,
    levels_by_minute,
    minute_of,
)

_NOON = 720  # minutes
_EVENING = range(420, 840)  # 19:00 to 02:00, in minutes after noon
_LEAST_SHARE = 0.8  # of the evening that must have data, for a night without an event to count
_AROUND_EVENTS = 20  # minutes before an onset and after an end, which need data at any hour
_MOST_MISSING = 10  # an onset or an end counts as seen if at most this number of minutes lack data
_LEVELS = ("quiet", "weak", "moderate", "severe")
_HALF_A_MINUTE = np.timedelta64(30, "s")
_COLUMN_TYPES = {
    **dict.fromkeys(["receiver", "level", "variable"], "str"),
    **dict.fromkeys(["onset", "end", "sunset", "ground_sunset"], "datetime64[ms]"),
    **dict.fromkeys(["onset_after_sunset", "peak"], "float"),
    **dict.fromkeys(["disturbed_minutes", "minutes_with_data"], "int"),
    **dict.fromkeys(["onset_is_seen", "end_is_seen"], "bool"),
    "night": "datetime64[D]",
}


@dataclass(frozen=True, repr=False)
class Nights(Result):
    """A table of nights, as `nights` returns it.

    Each attribute has an entry for each receiver and night.

    A night runs from noon to noon. All times are local solar time at the receiver.

    Attributes:
        receiver: The receiver's code.
        night: The date of the night's evening.
        level: The word for the night's strongest event, such as "moderate" or "severe". A night
            without an event is "unknown" if it has data for under 80 % of 19:00 to 02:00.
            Otherwise it is "weak" if a lower threshold (0.3 for S4) would give an event, or
            "quiet" if not.
        onset: The first minute of the first event, or NaT without an event.
        end: The end of the last event, or NaT without an event.
        onset_after_sunset: The minutes from `sunset` to the onset. It is NaN unless
            `onset_is_seen`.
        variable: The variable whose peak was highest in proportion to its threshold.
        peak: The night's highest value of that variable. Except for S4, two satellites must reach
            the value in the same minute.
        disturbed_minutes: The disturbed minutes of the night's events.
        minutes_with_data: The minutes that have a measurement.
        sunset: The sunset at the height of the pierce points.
        ground_sunset: The sunset at the receiver.
        onset_is_seen: False if data is missing between 19:00 and the onset, so that the true onset
            may be earlier.
        end_is_seen: False if data is missing between the end and 02:00.
    """

    receiver: Strings
    night: Times
    level: Strings
    onset: Times
    end: Times
    onset_after_sunset: Floats
    variable: Strings
    peak: Floats
    disturbed_minutes: Ints
    minutes_with_data: Ints
    sunset: Times
    ground_sunset: Times
    onset_is_seen: Mask
    end_is_seen: Mask

    def __len__(self) -> int:
        return len(self.night)

    @property
    def disturbed_percent(self) -> float:
        """The per cent of the nights that had an event. Unknown nights do not count."""
        known = np.count_nonzero(self.level != "unknown")
        return 100 * np.count_nonzero(self.disturbed_minutes) / known if known else np.nan

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each receiver and night."""
        return dict(vars(self))


def nights(
    obs: Tables,
    variable: str | None = None,
    *,
    threshold: float | None = None,
    min_elevation: float | None = None,
    keep_noise: bool = False,
) -> Nights:
    """Judge each receiver's local nights, from its first night with data to its last.

    A night's events are the receiver's own, by the rule of `events`.

    Args:
        obs: A table, or many in any order, such as `read_each` yields; one is held at a time.
        variable: The variable's name, such as "S4s1". By default those of `events`.
        threshold: By default that of `events`, such as 0.5 for S4.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.
        keep_noise: Use the values as they are in the table, and do not remove their noise.

    Raises:
        DataError: If no receiver has a position, which local time needs.

    Returns:
        An entry for each receiver and night, quiet nights too.
    """
    tables, variables = tables_to_search(obs, variable, threshold, keep_noise, min_elevation)
    return NightSearch(variables, thresholds_of(variables, threshold)).over(tables)


@dataclass(frozen=True)
class _Piece:
    """One table's part of one receiver's night, in one variable."""

    receiver: Receiver
    night: int  # its evening's date, in days since 1970
    variable: str
    levels: Floats  # in each minute from noon; NaN without one
    highest: Highest  # the values above the lower of the event's threshold and the weak one


@dataclass(frozen=True)
class NightPieces:
    """What one table contributes to the table of nights."""

    pieces: list[_Piece] = field(default_factory=list)
    unplaced: set[str] = field(default_factory=set)  # the codes of receivers without a position


@dataclass(frozen=True)
class NightSearch(Statistic[NightPieces, Nights]):
    """The statistic behind `nights`.

    If it is given no variables, it takes those that suit each receiver.
    """

    variables: Sequence[str]
    thresholds: PerVariable[float]

    @property
    def needed(self) -> list[str]:
        """The variables of which a table must have at least one."""
        return list(self.variables or with_stand_ins(INDICES))

    def _searches(self, name: str) -> list[SpellSearch]:
        """Return the search for events, and after it any search for weak activity."""
        search, weak = (
            SpellSearch(name, event_threshold(name, self.thresholds.of(name))),
            weak_search(name),
        )
        return [search, weak] if weak and weak.threshold < search.threshold else [search]

    def count(self, table: Observations) -> NightPieces:
        """Return a table's pieces of nights."""
        part = NightPieces()
        for index in np.unique(table.receiver_index).tolist():
            receiver, rows = table.receivers[index], table.take(table.receiver_index == index)
            if receiver.position is None:
                part.unplaced.add(receiver.code)
                continue
            ahead = solar_minutes_ahead(receiver.position[1])
            night_of_row = (minute_of(rows.time) + ahead - _NOON) // MINUTES_A_DAY
            names = [name for name in self.variables if has_any(rows, [name]).any()]
            for night in np.unique(night_of_row).tolist():
                own, noon = rows.take(night_of_row == night), night * MINUTES_A_DAY + _NOON - ahead
                for name in names if self.variables else event_variables(rows):
                    levels, highest = (
                        levels_by_minute(own, name, noon),
                        self._searches(name)[-1].count(own),
                    )
                    part.pieces.append(_Piece(receiver, night, name, levels, highest))
        return part

    def merge(self, parts: Iterator[NightPieces]) -> Nights:
        """Return the nights, by receiver and date."""
        pieces: dict[str, dict[int, list[_Piece]]] = defaultdict(lambda: defaultdict(list))
        unplaced: set[str] = set()
        for part in parts:
            unplaced |= part.unplaced
            for piece in part.pieces:
                pieces[piece.receiver.code][piece.night].append(piece)
        if unplaced:
            cause = (
                f"local nights need the position of {', '.join(sorted(unplaced))}; "
                f"{GIVE_A_POSITION}"
            )
            if not pieces:
                raise UnplacedError(cause)
            warn("no_position", cause)
        rows = []
        for _, by_night in sorted(pieces.items()):
            receiver = next(iter(by_night.values()))[0].receiver
            for night in range(min(by_night), max(by_night) + 1):
                rows.append(self._row(receiver, night, by_night.get(night, [])))
        return Nights(**{name: _column(name, rows) for name in Nights.__dataclass_fields__})

    def _row(self, receiver: Receiver, night: int, pieces: list[_Piece]) -> dict[str, object]:
        assert receiver.position
        by_variable = defaultdict(list)
        for piece in pieces:
            by_variable[piece.variable].append(piece)
        levels = {n: np.fmax.reduce([p.levels for p in own]) for n, own in by_variable.items()}
        events, weak = self._runs_in(by_variable)
        has_data = np.isfinite(
            levels.get(_leading_among(list(levels), receiver), np.full(MINUTES_A_DAY, np.nan))
        )
        level = "weak" if weak else "quiet"
        if events:
            level = max(map(level_of, events), key=_LEVELS.index)
        elif has_data[_EVENING].mean() < _LEAST_SHARE:
            level = "unknown"
        date, ahead = np.datetime64(night, "D"), solar_minutes_ahead(receiver.position[1])
        sunset, ground_sunset = (
            sunsets(np.array([date]), *receiver.position, height)[0] + ahead * MINUTE
            for height in (receiver.shell_height, 0)
        )
        onset: np.datetime64 = np.datetime64("NaT", "m")
        end = onset
        noon = night * MINUTES_A_DAY + _NOON - ahead
        onset_is_seen = end_is_seen = False
        if events:
            onset_is_seen, end_is_seen = _are_ends_seen(events, levels, noon)
            onset = np.datetime64(min(each.first for each in events) + ahead, "m")
            end = np.datetime64(max(each.last for each in events) + ahead + 1, "m")
        variable, peak = _peak_among(levels, self._searches)
        return {
            "receiver": receiver.code,
            "night": date,
            "level": level,
            "onset": onset,
            "end": end,
            "onset_after_sunset": np.round((onset - sunset) / MINUTE) if onset_is_seen else np.nan,
            "onset_is_seen": onset_is_seen,
            "end_is_seen": end_is_seen,
            "variable": variable,
            "peak": peak,
            "disturbed_minutes": _disturbed_minutes(events, levels, noon),
            "minutes_with_data": has_data.sum(),
            "sunset": (sunset + _HALF_A_MINUTE).astype("datetime64[m]"),
            "ground_sunset": (ground_sunset + _HALF_A_MINUTE).astype("datetime64[m]"),
        }

    def _runs_in(self, by_variable: dict[str, list[_Piece]]) -> tuple[list[Spell], list[Spell]]:
        """Return a night's events, and what would be events at the weak threshold."""
        events: list[Spell] = []
        weak: list[Spell] = []
        for name, own in by_variable.items():
            for search, found in zip(self._searches(name), (events, weak), strict=False):
                parts = (
                    Highest(each.codes, each.peaks[each.peaks["value"] > search.threshold])
                    for each in (piece.highest for piece in own)
                )
                found += events_among(search.merge(parts))
        return events, weak


def _leading_among(names: list[str], receiver: Receiver) -> str:
    """Return the variable by which the night's data coverage is judged, or "" if there is none.

    Near the equator that is S4, since scintillation there shows mostly in the amplitude.
    """
    if abs(receiver.latitude or 0) < EQUATORIAL_UP_TO:
        names = sorted(names, key=lambda name: not is_s4(name))
    return next(iter(names), "")


def _peak_among(
    levels: dict[str, Floats], searches: Callable[[str], list[SpellSearch]]
) -> tuple[str, float]:
    """Return the variable whose peak is highest in proportion to its threshold, and that peak."""
    peaks = {name: float(np.nanmax(own)) for name, own in levels.items() if np.isfinite(own).any()}
    if not peaks:
        return "", np.nan
    name = max(peaks, key=lambda each: peaks[each] / (searches(each)[0].threshold or 1))
    return name, float(f"{peaks[name]:.7g}")  # files hold no more digits


def _are_ends_seen(events: list[Spell], levels: dict[str, Floats], noon: int) -> tuple[bool, bool]:
    """Return whether the evening has data before the first event, and after the last event."""
    first, last = min(events, key=lambda each: each.first), max(events, key=lambda each: each.last)
    onset, end = first.first - noon, last.last + 1 - noon
    before = levels[first.variable][max(min(_EVENING.start, onset - _AROUND_EVENTS), 0) : onset]
    after = levels[last.variable][end : max(_EVENING.stop, end + _AROUND_EVENTS)]
    missing_before, missing_after = np.isnan(before).sum(), np.isnan(after).sum()
    return bool(missing_before <= _MOST_MISSING), bool(missing_after <= _MOST_MISSING)


def _disturbed_minutes(events: list[Spell], levels: dict[str, Floats], noon: int) -> int:
    """Return in how many minutes any of the events was above its threshold."""
    is_disturbed = np.zeros(MINUTES_A_DAY, bool)
    for event in events:
        minutes = slice(event.first - noon, event.last + 1 - noon)
        is_disturbed[minutes] |= levels[event.variable][minutes] > event.threshold
    return int(is_disturbed.sum())


def _column(name: str, rows: list[dict[str, object]]) -> Array:
    return np.array([row[name] for row in rows], _COLUMN_TYPES[name])
