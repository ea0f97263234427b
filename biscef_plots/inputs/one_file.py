"""One file of any record format: a glance at it, its records as stored, and its table."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from biscef_plots.errors import quietly, warn
from biscef_plots.inputs.formats import RECORD_FORMATS, format_of
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.observations import Observations, observations_of
from biscef_plots.physics.times import Span
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import Coverage, RecordFormat, Request
from biscef_plots.readers.common.guard import guarded
from biscef_plots.tables.filters.order import reserves_for
from biscef_plots.tables.joining import without_repeats
from biscef_plots.tables.records import Records
from biscef_plots.tables.repairs import DOUBTFUL_S4, MISPLACED, TOTAL_S4, repaired, warn_of_repairs
from biscef_plots.tables.table import only
from biscef_plots.variables import is_s4, lookup, with_companions, with_ingredients

T = TypeVar("T")

NO_RECORDS = "the file holds no records"


def glance_at(path: Path, options: ReadOptions, period: Span) -> Coverage | None:
    """The file's receiver, and whether it misses a period; None if only reading can tell."""
    content, file_format = _opened(path, options)
    with quietly():
        seen = safely(path, options, partial(file_format.glance, content, period))
    if seen is None:
        return None
    receiver = options.placement.placed(seen.receiver, content.source, file_format.name)
    return replace(seen, receiver=receiver)


def stored_records(
    path: Path, options: ReadOptions, names: Collection[str] | None = None
) -> Records:
    """The file's records as its reader finds them: the named columns, or all."""
    content, file_format = _opened(path, options)
    request = replace(
        Request() if names is None else Request.of(names),
        orbits_for=options.navigation.orbits_for,
        position_of=options.placement.position_of,
    )
    return safely(path, options, partial(file_format.read, content, request))


def _opened(path: Path, options: ReadOptions) -> tuple[Content, RecordFormat]:
    content = Content(path, options.folder)
    return content, format_of(content, RECORD_FORMATS, "scintillation records")


def safely(path: Path, options: ReadOptions, call: Callable[[], T]) -> T:
    """Make a call that reads this file, where a hang or a crash of HDF5 can be survived."""
    _, file_format = _opened(path, options)
    return guarded(call, str(path)) if file_format.is_guarded else call()


def table_of(stored: Records, options: ReadOptions, needless: Iterable[str] = ()) -> Observations:
    """The records repaired and placed, with a warning of each repair that is not `needless`."""
    records = repaired(stored, options.s4)
    if options.placement.moves(records):  # then no stored pierce point is used
        needless = [*needless, MISPLACED]
    warn_of_repairs(records, set(needless))
    return observations_of(options.placement.apply(records))


def read_file(
    path: Path, options: ReadOptions, variables: Sequence[str] | None = None
) -> Observations:
    """The file's table: these variables with what goes with them, or all."""
    if variables is None:
        table = table_of(stored_records(path, options), options)
    else:
        table = _read_some(path, options, with_companions(variables))
    if not len(table):
        warn(f"{path}: {NO_RECORDS}")
    return table


def _read_some(path: Path, options: ReadOptions, kept: set[str]) -> Observations:
    reserves = reserves_for(kept)
    records = stored_records(path, options, with_ingredients(kept, reserves))
    # Without S4 it matters little what the file's S4 is.
    table = table_of(records, options, () if any(map(is_s4, kept)) else (TOTAL_S4, DOUBTFUL_S4))
    # A loss of lock is found now, while the record before it is sure to be there.
    losses = [name for name in sorted(kept) if lookup(name).family == "LockLoss#" and name in table]
    return only(table, [*filter(Request.of(kept).wants, table.variables), *losses], reserves)


def less_earlier(
    table: Observations,
    earlier: Iterable[Path],
    options: ReadOptions,
    variables: Sequence[str] | None,
) -> Observations:
    """A file's table without what these earlier files gave. They are read again, one at a time."""
    for path in earlier:
        with quietly():
            peer = read_file(path, options, variables)
        table = without_repeats(peer, table)
    return table
