"""Events: when, where and how strongly a network was disturbed.

A spell is a run of disturbed minutes, and an event is a spell with five such minutes or more.
"""

import bisect
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.arrays import Columns, Floats, Ints, Strings, Times
from biscef_plots.base.choices import EVENT_ELEVATION
from biscef_plots.base.display import Result
from biscef_plots.errors import OptionError, warn
from biscef_plots.observations import Observations, apply_selection
from biscef_plots.physics.times import TIME_TYPE
from biscef_plots.selection import parse_selection
from biscef_plots.statistics.over_many_tables import Tables, each_table
from biscef_plots.statistics.spells import LEAST_MINUTES, Spell, SpellSearch
from biscef_plots.tables.columns import first_measured, has_any
from biscef_plots.tables.table import Mark, marks_of
from biscef_plots.tables.treatments.clock_noise import LEFT_OUT
from biscef_plots.tables.treatments.noise import ALL_ROTI, FALSE_S4, MULTIPATH, Noise
from biscef_plots.variables import (
    ROTI_INDICES,
    SCINTILLATION_INDICES,
    is_sigma_phi,
    lookup,
    standard_name,
)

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
        severity: One of the same four words, judged by the peak alone.
        severe_minutes: The number of minutes that were severe at any receiver.
        threshold: The value above which a minute counted as disturbed.
        peak: The highest value at any receiver. Except for S4, two satellites must reach the value
            in the same minute.
        peak_time: The minute of the peak.
        peak_receiver: The code of the receiver that had the peak.
        receivers: The number of receivers that were disturbed.
        receiver_codes: The codes of those receivers, with spaces between them.
        satellites: The number of satellites that were above the threshold.
        latitude: The latitude of a place that was disturbed.
        longitude: The longitude of that place.
        south: The southern bound of the disturbed pierce points.
        north: Their northern bound.
        west: Their western bound.
        east: Their eastern bound.
    """

    variable: Strings
    start: Times
    end: Times
    minutes: Ints
    severity: Strings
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
    # These are None only in a result that an earlier release has pickled.
    satellites: Ints | None = None
    severe_minutes: Ints | None = None
    level: Strings | None = None

    def __len__(self) -> int:
        return len(self.start)

    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, with an entry for each event."""
        return dict(vars(self))


def events(
    obs: Tables,
    variable: str,
    *,
    threshold: float | None = None,
    min_elevation: float = EVENT_ELEVATION,
    keep_noise: bool = False,
    keep_clock_noise: bool = False,
) -> Events:
    """Find the periods in which a variable was disturbed at any receiver.

    A receiver's level in a minute is the second highest of its satellites' values, or for S4 the
    highest. An event has five or more minutes with a level above the threshold, each within 20
    minutes of the one before.

    Args:
        obs: A table, or many in any order, such as `read_each` yields; one is held at a time.
        variable: The variable's name.
        threshold: By default 0.4 rad for sigma-phi, 0.5 for S4, and 7 or 1 TECU/min for `ROTI1Hz`
            or `ROTI`.
        min_elevation: Lower satellites are left out, whatever the table holds.
        keep_noise: Use the values as they are in the table, and do not remove their noise.
        keep_clock_noise: Another name for `keep_noise`.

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
    search = SpellSearch(standard_name(variable), event_threshold(variable, threshold))
    keeps = keep_noise or keep_clock_noise
    spells = search.over(tables_to_search(obs, search.variable, min_elevation, keep_noise=keeps))
    return as_columns(events_among(spells))


def tables_to_search(
    obs: Tables, variable: str, min_elevation: float, *, keep_noise: bool
) -> Iterator[Observations]:
    """Yield each table without its low satellites, and without its noise unless `keep_noise`.

    At the end, warn of each receiver that lost most of its sigma-phi to the removal of clock noise.
    """
    selection = parse_selection(
        min_elevation=min_elevation, remove_clock_noise=not keep_noise and is_sigma_phi(variable)
    )
    noise, losses = Noise(), Losses()
    has_method = noise.changes(variable) or variable in ALL_ROTI
    for table in each_table(obs):
        if has_method and not (keep_noise or table.selection.remove_noise):
            # Applied directly, since `remove_noise` would also remove clock noise, and that is an
            # error for a table of vertical values.
            table = noise.apply(table, True)
        table = apply_selection(table, selection)
        losses.add(Losses.of(table, [variable]))
        yield table
    for sentence in losses.sentences():
        warn(sentence)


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

    They are sigma-phi and S4, whichever the table has. If it has neither, ROTI is used.
    """
    scintillation = [name for name in SCINTILLATION_INDICES if has_any(table, [name]).any()]
    if scintillation:
        return scintillation
    roti = first_measured(table, ROTI_INDICES)
    return [roti] if roti else []


def events_among(spells: Iterable[Spell]) -> list[Spell]:
    """Return the spells that are long enough to be events, in order of their start."""
    long_ones = [spell for spell in spells if spell.minutes >= LEAST_MINUTES]
    return sorted(long_ones, key=lambda spell: (spell.first, spell.variable))


def severity_of(spell: Spell) -> str:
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
        return severity_of(spell)
    if spell.moderate_minutes < LEAST_MINUTES:
        return "quiet" if severity_of(spell) == "quiet" else "weak"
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
        severity=np.array([severity_of(each) for each in found], str),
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
        level=np.array([level_of(each) for each in found], str),
    )
