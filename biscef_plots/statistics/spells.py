"""Finding spells: runs of disturbed minutes. A spell with five such minutes or more is an event.

A receiver's level in a minute is the second highest of its satellites' values, or for S4 the
highest. A minute is disturbed if any receiver's level is above the threshold.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import (
    Floats,
    Ints,
    Mask,
    Times,
    first_of_run,
    group_numbers,
    starts_of_runs,
)
from biscef_plots.data.observations import Observations
from biscef_plots.data.table import Table
from biscef_plots.data.variables import is_s4, lookup
from biscef_plots.physics.geometry import (
    middle_of_places,
    wrap_longitude,
)
from biscef_plots.physics.satellites import SVID_COUNT, in_usual_order, satellite_codes
from biscef_plots.physics.times import Span
from biscef_plots.statistics.over_many_tables import Statistic

LONGEST_PAUSE = 20  # minutes from one disturbed minute of a spell to the next
LEAST_MINUTES = 5  # a spell with this many disturbed minutes is an event
MINUTES_A_DAY = 1440

Peaks = NDArray[np.void]  # rows of _PEAK: a satellite's value above the threshold
# The web sites of `quicklook` store these rows as raw bytes, so a change here changes their format.
_PEAK = np.dtype(
    [
        ("receiver", "<i2"),
        ("svid", "<i2"),
        ("minute", "<i4"),  # since 1970
        ("value", "<f4"),
        ("latitude", "<f4"),
        ("longitude", "<f4"),
    ]
)
PEAK_BYTES = _PEAK.itemsize


@dataclass(frozen=True)
class Area:
    """The pierce point of a spell's peak, and the bounds of its disturbed points, in degrees.

    The bounds run east from `west`.
    """

    latitude: float
    longitude: float
    south: float
    north: float
    west: float
    east: float


@dataclass(frozen=True)
class Spell:
    """Disturbed minutes that follow each other closely. Times are in minutes since 1970."""

    variable: str
    threshold: float
    first: int
    last: int
    minutes: int
    peak: float
    peak_minute: int
    peak_receiver: str
    receivers: tuple[str, ...]
    area: Area | None
    # These are unknown for a spell that an earlier release has stored.
    satellites: tuple[str, ...] = ()
    moderate_minutes: int | None = None  # the minutes that were moderate or severe
    severe_minutes: int | None = None

    @property
    def span(self) -> Span:
        """The period from the start of the first minute to the end of the last minute."""
        return time_of(self.first), time_of(self.last + 1)


def satellites_for(variable: str) -> int:
    """Return how many satellites must reach a value for it to be a receiver's level.

    For S4 it is one, since a plasma bubble is narrow.
    """
    return 1 if is_s4(variable) else 2


def minute_of(time: Times) -> Ints:
    """Return each time as whole minutes since 1970."""
    return time.astype("datetime64[m]").astype(int)


def levels_by_minute(table: Table, variable: str, first: int, rank: int | None = None) -> Floats:
    """Return one receiver's level in each of the 1440 minutes from the minute `first`; NaN without
    a level.

    With `rank`, the level is the highest (1) or second highest (2) value, whatever the variable.
    """
    rows = table.take(np.isfinite(table[variable]))
    column = group_numbers(rows.svid)
    values = np.full((MINUTES_A_DAY, column.max(initial=0) + 2), -np.inf, np.float32)
    minutes = np.clip(minute_of(rows.time) - first, 0, MINUTES_A_DAY - 1)
    cells = minutes * values.shape[1] + column  # one index is several times as fast as two
    np.maximum.at(values.reshape(-1), cells, rows[variable].astype(np.float32))
    levels = np.sort(values)[:, -(rank or satellites_for(variable))]
    return np.where(np.isfinite(levels), levels, np.nan)


def time_of(minute: int) -> np.datetime64:
    """Return the start of a minute that is counted from 1970."""
    return np.datetime64(60_000 * minute, "ms")


def peaks_from_bytes(data: bytes) -> Peaks:
    """Restore one receiver's peaks from `tobytes()`.

    Rows with an impossible receiver or SVID are dropped.
    """
    peaks = np.frombuffer(data, _PEAK)
    is_sound = (peaks["receiver"] == 0) & (peaks["svid"] >= 0) & (peaks["svid"] < SVID_COUNT)
    return np.compress(is_sound, peaks)


@dataclass(frozen=True)
class Highest:
    """A table's values above the threshold."""

    codes: list[str]  # the field "receiver" of a peak is an index into this list
    peaks: Peaks


@dataclass(frozen=True)
class SpellSearch(Statistic[Highest, list[Spell]]):
    """Finds one variable's spells, in tables that come in any order."""

    variable: str
    threshold: float

    def count(self, table: Observations) -> Highest:
        """Return the table's values above the threshold. The search needs no other values."""
        rows = table.take(table[self.variable] > self.threshold)
        codes = list(dict.fromkeys(each.code for each in rows.receivers))
        numbers = np.array([codes.index(each.code) for each in rows.receivers], int)
        peaks = np.empty(len(rows), _PEAK)
        peaks["receiver"] = numbers[rows.receiver_index]
        peaks["minute"] = minute_of(rows.time)
        peaks["svid"] = rows.svid
        peaks["value"] = rows[self.variable]
        peaks["latitude"] = rows["Latitude"]
        peaks["longitude"] = rows["Longitude"]
        return Highest(codes, peaks)

    def merge(self, parts: Iterator[Highest]) -> list[Spell]:
        """Return the spells in all the tables' values, in order of time."""
        number_of: dict[str, int] = {}
        days: dict[int, list[tuple[Ints, Peaks]]] = defaultdict(list)
        for part in parts:
            numbers = np.array([number_of.setdefault(code, len(number_of)) for code in part.codes])
            day = part.peaks["minute"] // MINUTES_A_DAY
            for each in np.unique(day).tolist():
                is_own = day == each
                days[each].append((numbers, part.peaks if is_own.all() else part.peaks[is_own]))
        codes = list(number_of)
        spells = []
        unfinished = np.empty(0, _PEAK)
        for _, own in sorted(days.items()):  # a day at a time, since sorting makes copies
            peaks = np.append(unfinished, self.disturbed(_renumbered(own)))
            breaks = np.flatnonzero(np.diff(peaks["minute"]) > LONGEST_PAUSE) + 1
            *finished, unfinished = np.split(peaks, breaks)
            spells += [self._spell(run, codes) for run in finished]
        if len(unfinished):
            spells.append(self._spell(unfinished, codes))
        return spells

    def most_minutes_in(self, part: Highest) -> int:
        """Return the largest number of disturbed minutes in any spell of this one table."""
        minutes = np.unique(self.disturbed(part.peaks)["minute"])
        spell = np.cumsum(np.diff(minutes, prepend=minutes[:1]) > LONGEST_PAUSE)
        return int(np.bincount(spell).max(initial=0))

    def disturbed(self, peaks: Peaks) -> Peaks:
        """Return the peaks of each receiver's disturbed minutes.

        Only a satellite's highest value in a minute is kept. The peaks are sorted by minute, then
        by receiver, and then by descending value.
        """
        keys = -peaks["value"], peaks["svid"], peaks["receiver"], peaks["minute"]
        peaks = peaks[np.lexsort(keys)]
        peaks = peaks[starts_of_runs(peaks["minute"], peaks["receiver"], peaks["svid"])]
        peaks = peaks[np.lexsort((-peaks["value"], peaks["receiver"], peaks["minute"]))]
        group = np.cumsum(_starts(peaks))
        return peaks[np.bincount(group)[group] >= satellites_for(self.variable)]

    def _spell(self, peaks: Peaks, codes: list[str]) -> Spell:
        """Describe the spell that these peaks make.

        They must be in the order that `disturbed` gives.
        """
        rank = 1 + np.arange(len(peaks)) - first_of_run(_starts(peaks))
        levels = peaks[rank == satellites_for(self.variable)]
        makers = peaks[rank <= satellites_for(self.variable)]
        peak = levels[np.argmax(levels["value"])]
        first, last = int(levels["minute"][0]), int(levels["minute"][-1])
        moderate, severe = lookup(self.variable).event_levels or (self.threshold, np.inf)
        return Spell(
            variable=self.variable,
            threshold=self.threshold,
            first=first,
            last=last,
            minutes=len(np.unique(levels["minute"])),
            peak=float(f"{peak['value']:.7g}"),  # files hold no more digits
            peak_minute=int(peak["minute"]),
            peak_receiver=codes[peak["receiver"]],
            receivers=tuple(sorted(codes[number] for number in np.unique(levels["receiver"]))),
            area=_area_of(levels, makers),
            satellites=tuple(in_usual_order(satellite_codes(np.unique(peaks["svid"])).tolist())),
            moderate_minutes=len(np.unique(levels["minute"][levels["value"] > moderate])),
            severe_minutes=len(np.unique(levels["minute"][levels["value"] > severe])),
        )


def _renumbered(parts: list[tuple[Ints, Peaks]]) -> Peaks:
    """Join several tables' peaks, with each table's receivers given their numbers in the common
    list.
    """
    peaks = np.concatenate([own for _, own in parts])
    peaks["receiver"] = np.concatenate([numbers[own["receiver"]] for numbers, own in parts])
    return peaks


def _starts(peaks: Peaks) -> Mask:
    return starts_of_runs(peaks["minute"], peaks["receiver"])


def _area_of(levels: Peaks, makers: Peaks) -> Area | None:
    """Return the place of the highest of `levels` that has one, and the bounds of `makers`."""
    levels, makers = (each[np.isfinite(each["latitude"])] for each in (levels, makers))
    if not len(levels):
        return None
    peak = levels[np.argmax(levels["value"])]
    place = float(peak["latitude"]), float(peak["longitude"])
    return _area_around(place, makers["latitude"], makers["longitude"])


def _area_of_both(stronger: Area | None, weaker: Area | None) -> Area | None:
    if not (stronger and weaker):
        return stronger or weaker
    latitudes = [stronger.south, stronger.north, weaker.south, weaker.north]
    longitudes = [stronger.west, stronger.east, weaker.west, weaker.east]
    place = stronger.latitude, stronger.longitude
    return _area_around(place, np.array(latitudes), np.array(longitudes))


def _area_around(place: tuple[float, float], latitudes: Floats, longitudes: Floats) -> Area:
    """Return the area with this place, and with bounds that hold these points."""
    _, middle = middle_of_places(latitudes, longitudes)
    eastward = wrap_longitude(longitudes.astype(float) - middle)
    west, east = wrap_longitude(middle + np.array([eastward.min(), eastward.max()])).tolist()
    return Area(*place, float(latitudes.min()), float(latitudes.max()), west, east)


def joined(spells: Iterable[Spell]) -> list[Spell]:
    """Return spells that were found in separate periods, with those that continue each other
    joined.
    """
    result: list[Spell] = []
    for spell in sorted(spells, key=lambda each: (each.variable, each.first)):
        if result and _goes_on(result[-1], spell):
            result[-1] = _as_one(result[-1], spell)
        else:
            result.append(spell)
    return result


def _goes_on(earlier: Spell, later: Spell) -> bool:
    return earlier.variable == later.variable and later.first - earlier.last <= LONGEST_PAUSE


def _as_one(earlier: Spell, later: Spell) -> Spell:
    stronger, weaker = sorted([earlier, later], key=lambda spell: -spell.peak)
    satellites = {*earlier.satellites, *later.satellites}
    if not (earlier.satellites and later.satellites):
        satellites = set()
    # Spells that overlap may share their minutes, so only the larger number is certain.
    combined = operator.add if later.first > earlier.last else max

    def of_both(one: int | None, other: int | None) -> int | None:
        return None if one is None or other is None else int(combined(one, other))

    return replace(
        stronger,
        first=earlier.first,
        last=max(earlier.last, later.last),
        minutes=combined(earlier.minutes, later.minutes),
        receivers=tuple(sorted({*earlier.receivers, *later.receivers})),
        area=_area_of_both(stronger.area, weaker.area),
        satellites=tuple(in_usual_order(satellites)),
        moderate_minutes=of_both(earlier.moderate_minutes, later.moderate_minutes),
        severe_minutes=of_both(earlier.severe_minutes, later.severe_minutes),
    )
