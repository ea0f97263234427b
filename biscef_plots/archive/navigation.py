"""The RINEX navigation files that the user gave. They hold the satellites' orbits.

An archive has a navigation file for each day, so of many files only those near a period are read.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biscef_plots.archive.paths import Paths, find_files, is_named_like, stamp_of
from biscef_plots.base.arrays import Times
from biscef_plots.errors import DataError, Notice, collecting, go_on_after, tell
from biscef_plots.formats.catalogue import RECORD_FORMATS, format_of, has_format
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.text import decode
from biscef_plots.formats.rinex import navigation
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.times import Span

_HEAD_BYTES = 65_536
_FEW = 3  # with this many files or fewer, all are read, since a single file may hold weeks
_DAYS_BEFORE, _DAYS_AFTER = np.timedelta64(1, "D"), np.timedelta64(2, "D")


@dataclass(frozen=True)
class Navigation:
    """Navigation files, by their full paths."""

    files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, paths: Paths | None) -> "Navigation":
        """Return the navigation files at these paths. Raise a `DataError` for other files."""
        if not paths:
            return cls()
        files = find_files(paths, formats=[navigation.FORMAT])
        for path in files:
            format_of(Content(path), [navigation.FORMAT], "a navigation file")
        return cls().including(files)

    def including(self, files: Iterable[Path]) -> "Navigation":
        """Return a `Navigation` with these files added."""
        return Navigation(tuple(dict.fromkeys([*self.files, *(path.absolute() for path in files)])))

    def near(self, span: Span) -> list[Path]:
        """Return the files whose first orbits are within a day or two of the period."""
        return [path for path in self.files if _seems_to_cover(path, span)]

    def orbits_for(self, span: Span) -> Orbits:
        """Read and return the orbits for a period.

        An unreadable file raises its error in Python. A command reports it, and goes on without it.
        """
        files = self.files if len(self.files) <= _FEW else self.near(span)
        parts = []
        for path in files:
            orbits, notices = _orbits_in(path, stamp_of(path))
            for notice in notices:
                tell(notice)
            if isinstance(orbits, DataError):
                go_on_after(orbits)
            else:
                parts.append(orbits)
        return Orbits.joined(parts)


def _seems_to_cover(path: Path, span: Span) -> bool:
    days = _first_days(path, stamp_of(path))
    start, end = span
    return bool(len(days) and days.min() - _DAYS_BEFORE < end and start < days.max() + _DAYS_AFTER)


@functools.cache
def _first_days(path: Path, _stamp: tuple[int, int]) -> Times:
    """Return the dates of the orbits at the start of a file.

    `_stamp` is part of the cache's key, so that a changed file is read again.
    """
    try:
        return navigation.days_in(decode(Content(path).head(_HEAD_BYTES)))
    except DataError as error:
        go_on_after(error)
        return np.empty(0, "datetime64[D]")


@functools.lru_cache(maxsize=8)
def _orbits_in(path: Path, _stamp: tuple[int, int]) -> tuple[Orbits | DataError, list[Notice]]:
    """Return a file's orbits or its error, and the warnings from reading the file.

    The result is cached, since all receivers of a network need the same orbits.
    """
    with collecting() as messages:
        try:
            return navigation.read_navigation(Content(path)), messages
        except DataError as error:
            return error, messages


def is_navigation(path: Path) -> bool:
    """Return whether a file is a navigation file.

    A file with the extension of a record format, such as `.nc`, gives False without being opened.
    """
    return not is_named_like(path, RECORD_FORMATS) and has_format(path, [navigation.FORMAT])
