"""The interface between the readers and the code that calls them.

Each reader's module defines a `Format`, which says how to recognise its files and, for records and
time series, how to read them.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.arrays import Times
from biscef_plots.base.remembering import remembered
from biscef_plots.data.receivers import Position, Receiver
from biscef_plots.data.records import Records
from biscef_plots.data.series import Trace
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.text import decode
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.times import MIDNIGHT, Span

# The name of a column that `read_days` adds to the hidden columns, `Records.reserve`. For each
# record, it holds the index of the record's file in `DayFiles.precedence`.
FILE_NUMBER = "FileNumber"


@dataclass(frozen=True)
class Head:
    """The first few thousand bytes of a file, decompressed."""

    data: bytes

    @remembered
    def text(self) -> str:
        """The bytes, decoded as text."""
        return decode(self.data)


Recogniser = Callable[[Head], bool]


@dataclass(frozen=True)
class Wanted:
    """The variables and records that a caller wants from a file, and what the reader may need."""

    names: frozenset[str] | None = None  # the wanted variables in lower case; None means all
    # For a format without angles, two look-ups: the orbits for a period, and the position that the
    # user gave for a receiver's code.
    orbits_for: Callable[[Span], Orbits] = lambda _: Orbits.joined([])
    position_of: Callable[[str], Position | None] = lambda _: None
    # The S4 corrections in `names` that are not needed if the stored S4 is already corrected.
    spare_corrections: frozenset[str] = frozenset()
    since: np.datetime64 | None = None  # a reader may skip the records before this time
    member: str = ""  # in a file of several receivers, the code of the receiver to read
    keeps_tracks: bool = False  # RINEX also gives the hidden columns that its TEC comes from
    # The variables that the reader has asked about, which are those that the file has.
    offered: dict[str, None] = field(default_factory=dict)

    @classmethod
    def of(cls, names: Iterable[str]) -> "Wanted":
        """Return what a caller of only these variables wants."""
        return cls(frozenset(name.lower() for name in names))

    def wants(self, name: str) -> bool:
        """Return whether the variable `name` is wanted, and note that the file offers it."""
        self.offered[name] = None
        return self.names is None or name.lower() in self.names


@dataclass(frozen=True)
class Glance:
    """A file's receiver and epochs, found without reading its measurements."""

    receiver: Receiver  # only the code and the position are needed
    epochs: Times  # In any order. It has every epoch that a full read gives, and may have more.
    day_start: np.timedelta64 = MIDNIGHT  # when the producer's days start, after 00:00 UTC
    monument: str = ""  # the digits in a RINEX station's long name, which identify its antenna
    layout: str = ""  # a key that is equal for the files that `read_days` can read together
    # It has only rows, so it can be read as one file with the next such file.
    can_be_joined: bool = False


@dataclass(frozen=True)
class DayFiles:
    """One receiver's files with one `Glance.layout`, to be read together for one or more days."""

    own: Sequence[Content]  # the files of these days, in order of time
    # The names of the files. If several files hold a record, the file that is listed first wins.
    precedence: Sequence[str]
    earlier: Sequence[Content]  # files before these days; only their last minutes are needed
    # The dates to read. Each maps to the day that its records belong to, usually the same date.
    days: Mapping[np.datetime64, np.datetime64]
    period: Span | None = None  # if given, the records outside it are not needed
    are_in_order: bool = False  # whether each file's epochs are in order of time


@dataclass(frozen=True)
class Format:
    """A file format, and a test that recognises the format from the start of a file."""

    name: str
    description: str  # completes "this is ..."
    recognises: Recogniser


@dataclass(frozen=True)
class RecordFormat(Format):
    """A format whose files become `Observations`."""

    read: Callable[[Content, Wanted], Records]
    # A regular expression; a file in a folder with such a suffix is always tried.
    suffixes: str = ""
    names_its_receiver: bool = True  # if False, the receiver's code is the start of the file's name
    has_scintillation: bool = True  # whether its files can hold S4 or sigma-phi
    is_guarded: bool = False  # damage to a file may hang or crash the library that reads it
    glance: Callable[[Content], Glance | None] = lambda _: None  # far faster than `read`
    # Returns the receivers' codes if a file holds several receivers, and else an empty list. Each
    # receiver is then read separately.
    members: Callable[[Content], list[str]] = lambda _: []
    # For a format whose values come from all of a day's files together, as RINEX's arcs do.
    read_days: Callable[[DayFiles, Wanted], list[Records]] | None = None


@dataclass(frozen=True)
class SeriesFormat(Format):
    """A format whose files become a `Series`."""

    read: Callable[[Content], list[Trace]]


def starting_with(*signatures: bytes) -> Recogniser:
    """Return a recogniser for a binary format that starts with one of these signatures."""
    return lambda head: head.data.startswith(signatures)


def containing(pattern: str) -> Recogniser:
    """Return a recogniser that searches a file's head for a regular expression.

    The search ignores letter case, and ^ and $ match on every line.
    """
    return lambda head: bool(re.search(pattern, head.text, re.MULTILINE | re.IGNORECASE))
