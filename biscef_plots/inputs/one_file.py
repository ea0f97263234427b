"""One file of any record format: a glance at it, its records as stored, and its table.

A file comes as a `Chain`, since those of a RINEX station's day count as one.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from biscef_plots.errors import quietly, warn
from biscef_plots.inputs.chains import Chain
from biscef_plots.inputs.formats import RECORD_FORMATS, format_of
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.observations import Observations, observations_of
from biscef_plots.physics.times import Span
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import Coverage, RecordFormat, Request
from biscef_plots.readers.common.guard import guarded
from biscef_plots.receivers import Position, Receiver
from biscef_plots.selection import stored_selection
from biscef_plots.tables.filters.order import reserves_for
from biscef_plots.tables.joining import with_losses_after, without_repeats
from biscef_plots.tables.records import Records
from biscef_plots.tables.repairs import DOUBTFUL_S4, MISPLACED, TOTAL_S4, repaired, warn_of_repairs
from biscef_plots.tables.table import only
from biscef_plots.tables.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.variables import is_s4, lookup, with_companions, with_ingredients

T = TypeVar("T")

NO_RECORDS = "the file holds no records"


def glance_at(chain: Chain, options: ReadOptions, period: Span) -> Coverage | None:
    """The receiver, and whether the files miss a period; None if only reading can tell."""
    coverage = None
    for path in reversed(chain.files):  # since those that start too late cost least
        content, file_format = _opened(path, options)
        with quietly():
            seen = safely(chain, options, partial(file_format.glance, content, period))
        if seen is None:
            return None
        receiver = _named(seen.receiver, chain)
        receiver = options.placement.placed(receiver, content.source, file_format.name)
        coverage = Coverage(receiver, seen.is_outside)
        if not seen.is_outside:
            break
    return coverage


def stored_records(
    chain: Chain, options: ReadOptions, names: Collection[str] | None = None
) -> Records:
    """The records as their reader finds them: the named columns, or all."""
    content, file_format = _opened(chain.path, options)
    request = replace(
        Request() if names is None else Request.of(names),
        orbits_for=options.navigation.orbits_for,
        position_of=partial(_position_of, options, chain.monument),
        further=tuple(Content(path, options.folder) for path in chain.files[1:]),
        lead_in=tuple(Content(path, options.folder) for path in chain.lead_in),
    )
    records = safely(chain, options, partial(file_format.read, content, request))
    return replace(records, receiver=_named(records.receiver, chain))


def _named(receiver: Receiver, chain: Chain) -> Receiver:
    return replace(receiver, code=receiver.code + chain.monument)


def _position_of(options: ReadOptions, monument: str, code: str) -> Position | None:
    return options.placement.position_of(code + monument)


def _opened(path: Path, options: ReadOptions) -> tuple[Content, RecordFormat]:
    content = Content(path, options.folder)
    return content, format_of(content, RECORD_FORMATS, "scintillation records")


def safely(chain: Chain, options: ReadOptions, call: Callable[[], T]) -> T:
    """Make a call that reads this file, where a hang or a crash of HDF5 can be survived."""
    _, file_format = _opened(chain.path, options)
    return guarded(call, str(chain.path)) if file_format.is_guarded else call()


def table_of(stored: Records, options: ReadOptions, needless: Iterable[str] = ()) -> Observations:
    """The records repaired and placed, with a warning of each repair that is not `needless`."""
    records = repaired(stored, options.s4)
    if options.placement.moves(records):  # then no stored pierce point is used
        needless = [*needless, MISPLACED]
    warn_of_repairs(records, set(needless))
    return observations_of(options.placement.apply(records), stored_selection(records))


def read_file(
    chain: Chain, options: ReadOptions, variables: Sequence[str] | None = None
) -> Observations:
    """The file's table: these variables with what goes with them, or all."""
    if variables is None:
        table = table_of(stored_records(chain, options), options)
    else:
        table = _read_some(chain, options, with_companions(variables))
    if not len(table):
        warn(f"{chain.path}: {NO_RECORDS}")
    return table


def _read_some(chain: Chain, options: ReadOptions, kept: set[str]) -> Observations:
    reserves = reserves_for(kept)
    records = stored_records(chain, options, with_ingredients(kept, reserves))
    # Without S4 it matters little what the file's S4 is.
    table = table_of(records, options, () if any(map(is_s4, kept)) else (TOTAL_S4, DOUBTFUL_S4))
    # A loss of lock is found now, while the record before it is sure to be there.
    losses = [name for name in sorted(kept) if lookup(name).family == "LockLoss#" and name in table]
    return only(
        table,
        [*filter(Request.of(kept).wants, table.variables), *losses],
        [*reserves, RECEIVER_CLOCK],
    )


def less_earlier(
    table: Observations,
    earlier: Iterable[Chain],
    options: ReadOptions,
    variables: Sequence[str] | None,
) -> Observations:
    """A file's table without what these earlier files gave. They are read again, one at a time."""
    for chain in earlier:
        with quietly():
            peer = read_file(chain, options, variables)
        table = without_repeats(peer, with_losses_after(peer, table))
    return table
