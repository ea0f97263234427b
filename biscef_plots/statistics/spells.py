"""Spells of disturbed minutes, of which the long ones are events."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import first_of_run, starts_of_runs
from biscef_plots.observations import Observations
from biscef_plots.physics.geometry import coordinates_of, unit_vectors, wrap_longitude
from biscef_plots.physics.times import MINUTE, Span
from biscef_plots.statistics.streams import Statistic

LONGEST_PAUSE = 20  # minutes from one disturbed minute of a spell to the next
LEAST_MINUTES = 5  # that are disturbed, for a spell to be an event

Peaks = NDArray[np.void]  # rows of _PEAK: a satellite's highest value in a minute at a receiver
_PEAK = np.dtype(
    [
        ("receiver", "i4"),
        ("minute", "i4"),  # since 1970
        ("svid", "i2"),
        ("value", "f8"),
        ("latitude", "f4"),
        ("longitude", "f4"),
    ]
)


@dataclass(frozen=True)
class Area:
    """The middle and the bounds of some pierce points, in degrees. It runs east from `west`."""

    latitude: float
    longitude: float
    south: float
    north: float
    west: float
    east: float
    points: int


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

    @property
    def span(self) -> Span:
        """From the start of the first minute to the end of the last."""
        return time_of(self.first), time_of(self.last + 1)


def time_of(minute: int) -> np.datetime64:
    """The start of a minute that is counted from 1970."""
    return np.datetime64(60_000 * minute, "ms")


@dataclass(frozen=True)
class Highest:
    """For each receiver and minute of a table, its two highest values above the threshold."""

    codes: list[str]  # by the peaks' numbers of receivers
    peaks: Peaks


@dataclass(frozen=True)
class SpellSearch(Statistic[Highest, list[Spell]]):
    """Finds one variable's spells, in tables that come in any order."""

    variable: str
    threshold: float

    def count(self, table: Observations) -> Highest:
        """All of a table that may matter."""
        rows = table.take(table[self.variable] > self.threshold)
        codes = list(dict.fromkeys(each.code for each in rows.receivers))
        numbers = np.array([codes.index(each.code) for each in rows.receivers], int)
        peaks = np.empty(len(rows), _PEAK)
        peaks["receiver"] = numbers[rows.receiver_index]
        peaks["minute"] = (rows.time - np.datetime64(0, "ms")) // MINUTE
        peaks["svid"] = rows.svid
        peaks["value"] = rows[self.variable]
        peaks["latitude"] = rows["Latitude"]
        peaks["longitude"] = rows["Longitude"]
        return Highest(codes, _two_highest(peaks))

    def merge(self, parts: Iterator[Highest]) -> list[Spell]:
        """The spells, in order of time."""
        number_of: dict[str, int] = {}
        renumbered = []
        for part in parts:
            numbers = [number_of.setdefault(code, len(number_of)) for code in part.codes]
            renumbered.append(part.peaks.copy())
            renumbered[-1]["receiver"] = np.array(numbers, int)[part.peaks["receiver"]]
        peaks = _two_highest(np.concatenate(renumbered))
        is_second = ~starts_of_runs(peaks["minute"], peaks["receiver"])
        seconds = np.flatnonzero(is_second)
        if not len(seconds):
            return []
        breaks = np.flatnonzero(np.diff(peaks["minute"][seconds]) > LONGEST_PAUSE) + 1
        codes = list(number_of)
        return [self._spell(peaks[n - 1], peaks[n], codes) for n in np.split(seconds, breaks)]

    def _spell(self, highest: Peaks, levels: Peaks, codes: list[str]) -> Spell:
        peak = levels[np.argmax(levels["value"])]
        return Spell(
            variable=self.variable,
            threshold=self.threshold,
            first=int(levels["minute"][0]),
            last=int(levels["minute"][-1]),
            minutes=len(np.unique(levels["minute"])),
            peak=float(f"{peak['value']:.7g}"),  # files hold no more digits
            peak_minute=int(peak["minute"]),
            peak_receiver=codes[peak["receiver"]],
            receivers=tuple(sorted(codes[number] for number in np.unique(levels["receiver"]))),
            area=_area_of(np.concatenate([highest, levels])),
        )


def _two_highest(peaks: Peaks) -> Peaks:
    """For each minute and receiver, the two satellites with the highest values, highest first."""
    peaks = peaks[np.lexsort((-peaks["value"], peaks["svid"], peaks["receiver"], peaks["minute"]))]
    peaks = peaks[starts_of_runs(peaks["minute"], peaks["receiver"], peaks["svid"])]
    peaks = peaks[np.lexsort((-peaks["value"], peaks["receiver"], peaks["minute"]))]
    rank = np.arange(len(peaks)) - first_of_run(starts_of_runs(peaks["minute"], peaks["receiver"]))
    return peaks[rank < 2]


def _area_of(peaks: Peaks) -> Area | None:
    placed = peaks[np.isfinite(peaks["latitude"])]
    places = zip(placed["latitude"].tolist(), placed["longitude"].tolist(), strict=True)
    return _around([Area(north, east, north, north, east, east, 1) for north, east in places])


def _around(areas: Sequence[Area]) -> Area | None:
    """The area that holds all these."""
    if not areas:
        return None
    latitude, longitude, south, north, west, east, points = np.transpose(
        [list(vars(area).values()) for area in areas]
    )
    middle_north, middle_east = coordinates_of(points @ unit_vectors(latitude, longitude))
    eastward = wrap_longitude(np.append(west, east) - middle_east)
    return Area(
        latitude=float(middle_north),
        longitude=float(middle_east),
        south=float(south.min()),
        north=float(north.max()),
        west=float(wrap_longitude(middle_east + eastward.min())),
        east=float(wrap_longitude(middle_east + eastward.max())),
        points=int(points.sum()),
    )


def joined(spells: Iterable[Spell]) -> list[Spell]:
    """The spells of separate periods, with those that go on across a boundary made one."""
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
    stronger = max(earlier, later, key=lambda spell: spell.peak)
    return replace(
        stronger,
        first=earlier.first,
        last=later.last,
        minutes=earlier.minutes + later.minutes,
        receivers=tuple(sorted({*earlier.receivers, *later.receivers})),
        area=_around([spell.area for spell in (earlier, later) if spell.area]),
    )
