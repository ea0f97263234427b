"""Which files are read as one: those of a RINEX station's day, since its arcs run through them."""

import bisect
import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biscef_plots.errors import DataError
from biscef_plots.inputs.formats import RECORD_FORMATS, has_format
from biscef_plots.inputs.paths import is_named_like
from biscef_plots.physics.times import DAY, MINUTE
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.rinex import observation
from biscef_plots.readers.rinex.glance import Opening, opening_of
from biscef_plots.readers.rinex.stream import LEAD_IN

_OTHER_FORMATS = [each for each in RECORD_FORMATS if each is not observation.FORMAT]
_Start = tuple[np.datetime64, Path]


@dataclass(frozen=True)
class Chain:
    """One file, unless it is RINEX."""

    files: tuple[Path, ...]  # in order of time
    lead_in: tuple[Path, ...] = ()  # the files before, of which only the last minutes are read
    monument: str = ""  # its digits, if they are needed to tell it from another of its site

    @property
    def path(self) -> Path:
        """The file that stands for all in messages."""
        return self.files[0]


def chains_of(files: Sequence[Path], *, apart: bool = False) -> list[Chain]:
    """Each file in one chain, in the order of the files. Those that are taken `apart` are alone."""
    openings = {path: found for path in files if (found := opening_in(path))}
    first_monuments = first_monuments_among(
        (each.receiver.code, each.monument) for each in openings.values()
    )
    chain_of: dict[Path, Chain] = {}
    for starts in _stations(openings, first_monuments):
        opening = openings[starts[0][1]]
        is_first = opening.monument in ("", first_monuments.get(opening.receiver.code))
        for group in _groups(starts, apart=apart):
            paths = tuple(path for _, path in group)
            chain = Chain(
                paths, _lead_in(starts, group[0][0]), "" if is_first else opening.monument
            )
            chain_of |= dict.fromkeys(paths, chain)
    return list(dict.fromkeys(chain_of.get(path) or Chain((path,)) for path in files))


def opening_in(path: Path) -> Opening | None:
    """The start of a RINEX file. None for any other, and for one whose reading will fail."""
    if is_named_like(path, _OTHER_FORMATS) or not has_format(path, [observation.FORMAT]):
        return None
    with contextlib.suppress(DataError):
        return opening_of(Content(path))
    return None


def first_monuments_among(stations: Iterable[tuple[str, str]]) -> dict[str, str]:
    """By code, the monument that goes by that code alone."""
    return {code: monument for code, monument in sorted(stations, reverse=True) if monument}


def _stations(
    openings: dict[Path, Opening], first_monuments: dict[str, str]
) -> Iterable[list[_Start]]:
    """The files that can continue each other. Two that start together are copies, and cannot."""
    stations = defaultdict(list)
    copies: Counter[object] = Counter()
    for path, each in openings.items():
        if each.first is not None:
            site = tuple(round(degrees, 1) for degrees in each.receiver.position or ())
            monument = each.monument or first_monuments.get(each.receiver.code)
            station = each.receiver.code, monument, site, each.layout
            copies[station, each.first] += 1
            stations[station, copies[station, each.first]].append((each.first, path))
    return map(sorted, stations.values())


def _groups(starts: list[_Start], *, apart: bool) -> Iterable[list[_Start]]:
    if apart:
        return ([start] for start in starts)
    days = defaultdict(list)
    for first, path in starts:
        days[(first + MINUTE).astype("datetime64[D]")].append((first, path))
    return days.values()


def _lead_in(starts: list[_Start], first: np.datetime64) -> tuple[Path, ...]:
    """The files that start just before this time, and the one that they follow."""
    since = first - np.timedelta64(LEAD_IN, "ms")
    begin = max(bisect.bisect_right(starts, since, key=lambda start: start[0]) - 1, 0)
    end = bisect.bisect_left(starts, first, key=lambda start: start[0])
    return tuple(path for time, path in starts[begin:end] if time > since - DAY)
