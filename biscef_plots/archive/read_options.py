"""What the user knows of the files and they do not say: positions, shell heights and orbits.

An archive has a navigation file for each day, so of many files only those near a period are read.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

import numpy as np

from biscef_plots.archive.paths import PathLike, Paths, find_files, is_named_like, stamp_of
from biscef_plots.base.arrays import Times
from biscef_plots.base.choices import StoredS4
from biscef_plots.data.receivers import (
    Details,
    Position,
    Receiver,
    check_shell_height,
    checked_position,
    moved_to,
    with_details,
)
from biscef_plots.data.records import Records, table_from
from biscef_plots.data.table import Table
from biscef_plots.errors import (
    DataError,
    Notice,
    OptionError,
    check_choice,
    collecting,
    go_on_after,
    tell,
    warn,
)
from biscef_plots.formats.catalogue import RECORD_FORMATS, format_of, has_format, names_its_receiver
from biscef_plots.formats.common.content import Content, without_leading_date
from biscef_plots.formats.common.text import decode
from biscef_plots.formats.receiver_list import Listing, read_receiver_list
from biscef_plots.formats.rinex import navigation
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.times import Span

ReceiverList = PathLike | Mapping[str, Position]


@dataclass(frozen=True)
class Placement:
    """What the user has said about where the receivers and their pierce points are.

    Attributes:
        positions: Latitude and longitude, by receiver code.
        lone_position: A position that was given without a code, as by `--receiver-position`.
        shell_height: The height of the pierce points, in km.
        details: Further attributes from the list of receivers, by code in upper case.
        regions: Each receiver's region, by code in upper case.
        only_names: The positions only give receivers their codes, and move no receiver.
    """

    positions: Mapping[str, Position] = field(default_factory=dict)
    lone_position: Position | None = None
    shell_height: float | None = None
    details: Mapping[str, Details] = field(default_factory=dict)
    regions: Mapping[str, str] = field(default_factory=dict)
    only_names: bool = False

    @classmethod
    def of(
        cls, position: Position | None, receivers: ReceiverList | None, shell_height: float | None
    ) -> Placement:
        """Check the user's values, and read the list of receivers if it is a file."""
        check_shell_height(shell_height)
        listing = Listing()
        if isinstance(receivers, str | os.PathLike):
            listing = read_receiver_list(Path(receivers))
            receivers = listing.positions
        positions = {code: checked_position(each) for code, each in (receivers or {}).items()}
        if position is not None:
            position = checked_position(position)
        return cls(positions, position, shell_height, listing.details, listing.regions)

    def position_of(self, code: str) -> Position | None:
        """Return the position that the user gave for a receiver, or None."""
        listed = {each.upper(): position for each, position in self.positions.items()}
        return self.lone_position or listed.get(code.upper())

    def owner_of_lone_position(self, has_position: Mapping[str, bool]) -> str:
        """Return the code of the receiver that `lone_position` is for.

        That is the only receiver, or else the only receiver without a position. If there is no such
        receiver, raise an `OptionError`.
        """
        if len(has_position) == 1:
            return next(iter(has_position))
        codes = [code for code, is_placed in has_position.items() if not is_placed]
        if len(codes) != 1:
            raise OptionError(
                f"one receiver position was given for {len(has_position)} receivers, of which "
                f"{len(codes)} lack one; list positions by code with --receivers FILE.csv"
            )
        return codes[0]

    def placed(self, receiver: Receiver, file_name: str) -> Receiver:
        """Return a receiver with the code, position and details that the user has for it."""
        code, listed = self.look_up(receiver.code, file_name)
        position = None if self.only_names else self.lone_position or listed
        receiver = moved_to(replace(receiver, code=code), position)
        return with_details(receiver, self.details.get(code.upper(), {}))

    def apply(self, records: Records) -> Table:
        """Return the records' table, with new pierce points if the user has moved them."""
        receiver = self.placed(records.receiver, _naming_file_of(records))
        if self.shell_height and receiver.position:
            receiver = replace(receiver, shell_height=self.shell_height)
        elif self.shell_height and "Latitude" in records.columns:
            warn(
                "shell_height_unused",
                "the shell height is not changed, since the position is unknown",
                path=records.source,
            )
        return table_from(replace(records, receiver=receiver), recompute=self.moves(records))

    def moves(self, records: Records) -> bool:
        """Return whether the user gave a position or a height for these records."""
        _, listed = self.look_up(records.receiver.code, _naming_file_of(records))
        return bool(self.lone_position or listed or self.shell_height) and not self.only_names

    def look_up(self, own_code: str, file_name: str) -> tuple[str, Position | None]:
        """Return a receiver's code, and its listed position if it has one.

        Args:
            own_code: The code that the reader gave the receiver.
            file_name: The file's name, or "" if the content names the receiver. The longest
                listed code with which this name starts is taken.
        """
        matches = [code for code in self.positions if code.upper() == own_code.upper()]
        if not file_name:
            position = self.positions[matches[-1]] if matches else None
            return own_code, position
        names = file_name.upper(), without_leading_date(file_name).upper()
        if matches and not any(name.startswith(own_code.upper()) for name in names):
            return matches[-1], self.positions[matches[-1]]  # the content has named the receiver
        matches += [
            code for code in self.positions if any(n.startswith(code.upper()) for n in names)
        ]
        if not matches:
            return own_code, None
        longest = max(reversed(matches), key=len)
        return longest, self.positions[longest]


def naming_file(source: str, file_format: str, *, is_member: bool) -> str:
    """Return the file's name if the receiver's code must come from that name, otherwise ""."""
    if is_member or names_its_receiver(file_format):
        return ""
    return Path(source).name


def _naming_file_of(records: Records) -> str:
    return naming_file(records.source, records.format, is_member=records.is_member)


_HEAD_BYTES = 65_536
_FEW = 3  # with this many files or fewer, all are read, since a single file may hold weeks
_DAYS_BEFORE, _DAYS_AFTER = np.timedelta64(1, "D"), np.timedelta64(2, "D")


@dataclass(frozen=True)
class Navigation:
    """Navigation files, by their full paths."""

    files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, paths: Paths | None) -> Navigation:
        """Return the navigation files at these paths. Raise a `DataError` for other files."""
        if not paths:
            return cls()
        files = find_files(paths, formats=[navigation.FORMAT])
        for path in files:
            format_of(Content(path), [navigation.FORMAT], "a navigation file")
        return cls().including(files)

    def including(self, files: Iterable[Path]) -> Navigation:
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


@dataclass(frozen=True)
class ReadOptions:
    """The receivers' positions, the files of orbits, and whether stored S4 is corrected."""

    placement: Placement = field(default_factory=Placement)
    s4: StoredS4 = "auto"
    navigation: Navigation = field(default_factory=Navigation)
    folder: Path = Path()  # the files' names are relative to this folder

    def __post_init__(self) -> None:
        check_choice("s4", self.s4, get_args(StoredS4))
