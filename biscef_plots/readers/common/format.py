"""How a format's module says what it can open."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.base.arrays import Times
from biscef_plots.base.remembering import remembered
from biscef_plots.physics.orbits import Orbits
from biscef_plots.physics.times import MIDNIGHT, Span
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.text import decode
from biscef_plots.receivers import Position, Receiver
from biscef_plots.series import Trace
from biscef_plots.tables.records import Records

# A column that `read_days` puts in reserve: the place of each record's file in `precedence`.
FILE_NUMBER = "FileNumber"


@dataclass(frozen=True)
class Head:
    """The first few thousand bytes of a file, decompressed."""

    data: bytes

    @remembered
    def text(self) -> str:
        """The bytes as text."""
        return decode(self.data)


Recogniser = Callable[[Head], bool]


@dataclass(frozen=True)
class Request:
    """What is asked of a file of records."""

    names: frozenset[str] | None = None  # in lower case; None for every variable
    # For a format that holds no angles: the orbits of a period, and where the user puts a receiver.
    orbits_for: Callable[[Span], Orbits] = lambda _: Orbits.joined([])
    position_of: Callable[[str], Position | None] = lambda _: None
    # Corrections of S4 among `names` that are of no use if the stored S4 is corrected already.
    spare_corrections: frozenset[str] = frozenset()
    since: np.datetime64 | None = None  # a reader may skip the records before this time
    member: str = ""  # in a file of several receivers, the code of the one to read

    @classmethod
    def of(cls, names: Iterable[str]) -> "Request":
        """The request for these variables."""
        return cls(frozenset(name.lower() for name in names))

    def without(self, names: Iterable[str]) -> "Request":
        """Return the request less these variables, unless it is for every variable."""
        if self.names is None:
            return self
        return replace(self, names=self.names - {name.lower() for name in names})

    def wants(self, name: str) -> bool:
        """Whether this variable is asked for."""
        return self.names is None or name.lower() in self.names


@dataclass(frozen=True)
class Glance:
    """Whose records a file holds, and for which times."""

    receiver: Receiver  # of which only the code and the position are needed
    epochs: Times  # in any order. They may include some that reading leaves out, but miss none.
    day_start: np.timedelta64 = MIDNIGHT  # as `Records` has it
    monument: str = ""  # the digits in a RINEX station's long name
    layout: str = ""  # the same for the files that `read_days` can take together


@dataclass(frozen=True)
class DayFiles:
    """One receiver's files of one layout, for one day or more."""

    own: Sequence[Content]  # in order of time
    precedence: Sequence[str]  # their names; of a repeated record, the earliest one's copy counts
    earlier: Sequence[Content]  # of which only the last minutes are needed
    # The dates to read, each with the day that its records belong to. That is mostly itself.
    days: Mapping[np.datetime64, np.datetime64]


@dataclass(frozen=True)
class Format:
    """A kind of file, and how to tell it from its content."""

    name: str
    description: str  # completes "this is ..."
    recognises: Recogniser


@dataclass(frozen=True)
class RecordFormat(Format):
    """A format whose files become `Observations`."""

    read: Callable[[Content, Request], Records]
    suffixes: str = ""  # a pattern; in a folder, a file that is so named is always tried
    names_its_receiver: bool = True  # otherwise the code is the start of the file's name
    has_scintillation: bool = True  # whether its files can hold S4 or sigma-phi
    is_guarded: bool = False  # damage to a file may hang or crash the library that reads it
    glance: Callable[[Content], Glance | None] = lambda _: None  # far cheaper than reading
    # The codes in a file of several receivers, each of which is read by itself; else none.
    members: Callable[[Content], list[str]] = lambda _: []
    # For a format whose values come from all of a day's files together, as RINEX's arcs do.
    read_days: Callable[[DayFiles, Request], list[Records]] | None = None


@dataclass(frozen=True)
class SeriesFormat(Format):
    """A format whose files become a `Series`."""

    read: Callable[[Content], list[Trace]]


def starting_with(*signatures: bytes) -> Recogniser:
    """Recognise a binary format by its first bytes."""
    return lambda head: head.data.startswith(signatures)


def containing(pattern: str) -> Recogniser:
    """Recognise a text format by a pattern, in any letter case and on any line of its head."""
    return lambda head: bool(re.search(pattern, head.text, re.MULTILINE | re.IGNORECASE))
