"""Events: when, where and how strongly a network was disturbed.

A spell is a run of disturbed minutes, and an event is a spell with five such minutes or more.
"""

import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Strings, Times
from biscef_plots.base.choices import VIEWS
from biscef_plots.base.display import Result
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.columns import first_measured
from biscef_plots.data.defaults import Tables, Viewing, with_variable_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.table import Mark, marks_of
from biscef_plots.data.treatments.clock_noise import LEFT_OUT
from biscef_plots.data.treatments.noise import FALSE_S4, MULTIPATH
from biscef_plots.data.variables import (
    INDICES,
    ROTI_INDICES,
    SCINTILLATION_INDICES,
    is_s4,
    lookup,
    standard_name,
    with_stand_ins,
)
from biscef_plots.errors import DataError, OptionError, UnknownVariableError, warn
from biscef_plots.physics.times import TIME_TYPE
from biscef_plots.statistics.spells import LEAST_MINUTES, Highest, Spell, SpellSearch

TELLING_MINUTES = 3  # a period is called severe only if at least this many minutes are severe


@dataclass(frozen=True, repr=False)
class Events(Result):
    """A list of events, as `events` returns it.

    Each attribute has an entry for each event, in order of its start.

    The place and the bounds are in degrees, and are NaN if no receiver's position is known.

    Attributes:
        variable: The variable in which the event was found.
        start: The start of its first disturbed minute, in UTC.
        end: The end of its last disturbed minute.
        minutes: The number of disturbed minutes between the start and the end.
        level: The word for the event in reports. It is "moderate" if at least five minutes are
            moderate or severe, and "severe" if at least three of those are severe. Otherwise it is
            "weak", or "quiet", which only a very low threshold can give.
        severe_minutes: The number of minutes that were severe at any receiver.
        threshold: The value above which a minute counted as disturbed.
        peak: The highest value at any receiver. Except for S4, two satellites must reach the value
            in the same minute.
        peak_time: The minute of the peak.
        peak_receiver: The code of the receiver that had the peak.
        receivers: The number of receivers that were disturbed.
        receiver_codes: The codes of those receivers, with spaces between them.
        satellites: The number of satellites that were above the threshold.
        latitude: The latitude of the peak's pierce point.
        longitude: The longitude of that point.
        south: The southern bound of the disturbed pierce points.
        north: Their northern bound.
        west: Their western bound.
        east: Their eastern bound.
    """

    variable: Strings
    start: Times
    end: Times
    minutes: Ints
    level: Strings
    threshold: Floats
    peak: Floats
    peak_time: Times
    peak_receiver: Strings
    receivers: Ints
    receiver_codes: Strings
    latitude: Floats
    longitude: Floats
    south: Floats
    north: Floats
    west: Floats
    east: Floats
    satellites: Ints
    severe_minutes: Ints

    def __len__(self) -> int:
        return len(self.start)

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each event."""
        return dict(vars(self))


def events(
    obs: Tables,
    variable: str | None = None,
    *,
    threshold: float | None = None,
    min_elevation: float | None = None,
    keep_noise: bool = False,
) -> Events:
    """Find the periods in which a variable was disturbed at any receiver.

    A receiver's level in a minute is the second highest of its satellites' values, or for S4 the
    highest. An event has five or more minutes with a level above the threshold, each within 20
    minutes of the one before.

    Args:
        obs: A table, or many in any order, such as `read_each` yields; one is held at a time.
        variable: The variable's name. By default each receiver's sigma-phi and S4, or else its
            ROTI. With a `threshold`, it is sigma-phi, or S4 near the equator, or ROTI if there is
            neither.
        threshold: By default 0.4 rad for sigma-phi, 0.5 for S4, and 7 or 1 TECU/min for `ROTI1Hz`
            or `ROTI`.
        min_elevation: The least elevation, in degrees. By default the table's own, or else 20.
        keep_noise: Use the values as they are in the table, and do not remove their noise.

    Returns:
        The events, in order of their start.

    Raises:
        DataError: If no table has the variable.
        ValueError: If the variable has no usual threshold, and none is given.

    Examples:
        >>> found = bp.statistics.events(bp.read("demo/data"), "Phi60s1")
        >>> found.level.tolist()
        ['severe']
    """
    tables, variables = tables_to_search(obs, variable, threshold, keep_noise, min_elevation)
    thresholds = thresholds_of(variables, threshold)
    found: dict[SpellSearch, list[Highest]] = defaultdict(list)
    for table in tables:
        for search, rows in searches_in(table, variables, thresholds):
            found[search].append(search.count(rows))
    spells = [spell for search, parts in found.items() for spell in search.result_of(parts)]
    return as_columns(events_among(spells))


def tables_to_search(
    obs: Tables,
    variable: str | None,
    threshold: float | None,
    keep_noise: bool,
    min_elevation: float | None,
) -> tuple[Iterator[Observations], list[str]]:
    """Return a user's tables with the defaults applied, and the variable to search them for.

    The list of variables is empty if each receiver is to be searched for those that suit it.
    """
    variables = []
    if variable is not None or threshold is not None:
        obs, variable = with_variable_for(obs, variable)
        variables = [standard_name(variable)]
    viewing = Viewing(VIEWS["events"], keep_noise, min_elevation)
    names = with_total_s4(variables or INDICES)
    return _checked(viewing.tables(obs, names), variables or names), variables


def _checked(tables: Iterable[Observations], variables: Sequence[str]) -> Iterator[Observations]:
    """Yield the tables, and then tell of any missing values that could hide an event."""
    losses, has_values = Losses(), False
    absence = DataError("there is no table to search")
    for table in tables:
        losses.add(Losses.of(table, variables))
        has_values |= any(name in table for name in variables)
        absence = UnknownVariableError(variables[0], table.sources[0], table.variables)
        yield table
    if not has_values:
        raise absence
    for sentence in losses.sentences():
        warn("mostly_noise", sentence)


def thresholds_of(variables: Sequence[str], threshold: float | None) -> PerVariable[float]:
    """Return a user's one threshold, after checking it, for any of these variables."""
    return PerVariable(tuple((name, event_threshold(name, threshold)) for name in variables))


def searches_in(
    table: Observations, variables: Sequence[str], thresholds: PerVariable[float]
) -> Iterator[tuple[SpellSearch, Observations]]:
    """Yield each search that a receiver of the table has values for, and that receiver's rows.

    Without `variables`, a receiver is searched for those that suit it.
    """
    for index in np.flatnonzero(np.bincount(table.receiver_index)):
        rows = table.take(table.receiver_index == index)
        names = _measured_among(rows, variables) if variables else event_variables(rows)
        for name in names:
            given = thresholds.of(name)
            if given is None:  # a threshold for corrected S4 also holds for total S4
                given = thresholds.of(name.replace("S4uncors", "S4s"))
            yield SpellSearch(name, event_threshold(name, given)), rows


def with_total_s4(variables: Iterable[str]) -> list[str]:
    """Return the variables, with total S4 after each corrected S4, for which it stands in."""
    return [each for n in variables for each in (with_stand_ins([n]) if is_s4(n) else [n])]


def _measured_among(table: Observations, variables: Iterable[str]) -> list[str]:
    """Return the variables that have a value, with total S4 in place of an absent corrected S4."""
    found = (first_measured(table, with_total_s4([name])) for name in variables)
    return list(dict.fromkeys(filter(None, found)))


@dataclass
class Losses:
    """Counts of the values that the removal of noise has left out, which could hide an event."""

    lost: Counter[tuple[str, str]] = field(default_factory=Counter)  # by receiver and sigma-phi
    kept: Counter[tuple[str, str]] = field(default_factory=Counter)
    false_s4: int = 0
    multipath: int = 0

    @classmethod
    def of(cls, table: Observations, variables: Iterable[str]) -> "Losses":
        """Count what one table has lost of these variables."""
        losses = cls()
        for name in variables:
            is_false = marks_of(table).get(Mark(name, FALSE_S4, is_left_out=True), False)
            losses.false_s4 += int(np.sum(is_false))
            is_reflected = marks_of(table).get(Mark(name, MULTIPATH, is_left_out=True), False)
            losses.multipath += int(np.sum(is_reflected))
            is_lost = marks_of(table).get(Mark(name, LEFT_OUT, is_left_out=True))
            if is_lost is None:
                continue
            for index, receiver in enumerate(table.receivers):
                is_own = table.receiver_index == index
                losses.lost[receiver.code, name] += int((is_own & is_lost).sum())
                losses.kept[receiver.code, name] += int(np.isfinite(table[name][is_own]).sum())
        return losses

    def add(self, other: "Losses") -> None:
        """Add another table's losses to these."""
        self.lost.update(other.lost)
        self.kept.update(other.kept)
        self.false_s4 += other.false_s4
        self.multipath += other.multipath

    def sentences(self) -> list[str]:
        """Return a warning for each receiver that has lost most of a sigma-phi, so that no event
        can show there.
        """
        sentences = []
        for (code, name), lost in sorted(self.lost.items()):
            kept = self.kept[code, name]
            if lost > kept:
                share = f"only {kept:,} of {lost + kept:,} values of" if kept else "no"
                sentences.append(
                    f"the removal of clock noise leaves {share} {name} at {code}, so events in "
                    "sigma-phi cannot be seen there"
                )
        return sentences


def event_threshold(variable: str, given: float | None = None) -> float:
    """Return the given threshold, or else the value above which the variable is moderate.

    Raise an `OptionError` if there is neither.
    """
    levels = lookup(variable).event_levels
    if given is None and levels:
        return float(levels[0])
    if given is None or not np.isfinite(given):
        raise OptionError(f"events in {variable} need a threshold, which must be a number")
    return float(given)


def event_variables(table: Observations) -> list[str]:
    """Return the variables in which to look for one receiver's events.

    They are sigma-phi and S4, whichever the table has. Total S4 stands in for corrected S4. If
    the table has neither index, ROTI is used.
    """
    if scintillation := _measured_among(table, SCINTILLATION_INDICES):
        return scintillation
    roti = first_measured(table, ROTI_INDICES)
    return [roti] if roti else []


def events_among(spells: Iterable[Spell]) -> list[Spell]:
    """Return the spells that are long enough to be events, in order of their start."""
    long_ones = [spell for spell in spells if spell.minutes >= LEAST_MINUTES]
    return sorted(long_ones, key=lambda spell: (spell.first, spell.variable))


def _level_of_peak(spell: Spell) -> str:
    """Return the word for a spell's peak, such as "severe".

    A variable without standard thresholds always gives "moderate".
    """
    row = lookup(spell.variable)
    if row.event_levels is None or row.threshold is None:
        return "moderate"
    limits = [row.threshold, *row.event_levels]
    return ("quiet", "weak", "moderate", "severe")[bisect.bisect_left(limits, spell.peak)]


def level_of(spell: Spell) -> str:
    """Return the word for a spell, such as "moderate".

    One or two severe minutes do not make it severe.
    """
    if spell.severe_minutes is None or spell.moderate_minutes is None:
        return _level_of_peak(spell)
    if spell.moderate_minutes < LEAST_MINUTES:
        return "quiet" if _level_of_peak(spell) == "quiet" else "weak"
    return "severe" if spell.severe_minutes >= TELLING_MINUTES else "moderate"


def weak_search(variable: str) -> SpellSearch | None:
    """Return a search at the variable's lowest standard threshold, above which activity is weak.

    A period is quiet only if this search finds no event. Return None for a variable without
    standard thresholds.
    """
    row = lookup(variable)
    return SpellSearch(row.name, row.threshold) if row.event_levels and row.threshold else None


def as_columns(found: list[Spell]) -> Events:
    """Turn a list of events into the arrays of `Events`."""

    def times(minutes: list[int]) -> Times:
        return np.array(minutes, "datetime64[m]").astype(TIME_TYPE)

    def degrees(name: str) -> Floats:
        return np.round([vars(each.area)[name] if each.area else np.nan for each in found], 2)

    return Events(
        variable=np.array([each.variable for each in found], str),
        start=times([each.first for each in found]),
        end=times([each.last + 1 for each in found]),
        minutes=np.array([each.minutes for each in found], int),
        level=np.array([level_of(each) for each in found], str),
        threshold=np.array([each.threshold for each in found], float),
        peak=np.array([each.peak for each in found], float),
        peak_time=times([each.peak_minute for each in found]),
        peak_receiver=np.array([each.peak_receiver for each in found], str),
        receivers=np.array([len(each.receivers) for each in found], int),
        receiver_codes=np.array([" ".join(each.receivers) for each in found], str),
        latitude=degrees("latitude"),
        longitude=degrees("longitude"),
        south=degrees("south"),
        north=degrees("north"),
        west=degrees("west"),
        east=degrees("east"),
        satellites=np.array([len(each.satellites) for each in found], int),
        severe_minutes=np.array([each.severe_minutes or 0 for each in found], int),
    )
