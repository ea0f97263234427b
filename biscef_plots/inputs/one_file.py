"""Reading one file of any record format: first its `Records` as stored, and then its table."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.outlines import Outline, dates_of
from biscef_plots.observations import Observations, observations_of
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import RecordFormat, Request
from biscef_plots.readers.common.guard import guarded
from biscef_plots.receivers import Position
from biscef_plots.selection import stored_selection
from biscef_plots.tables.filters.order import reserves_for
from biscef_plots.tables.records import Records
from biscef_plots.tables.repairs import DOUBTFUL_S4, MISPLACED, TOTAL_S4, repaired, warn_of_repairs
from biscef_plots.tables.table import on_days
from biscef_plots.variables import is_s4, on_all_signals, with_companions, with_ingredients

NO_RECORDS = "the file holds no records"


def request_for(
    variables: Sequence[str] | None, options: ReadOptions, code_suffix: str = ""
) -> Request:
    """Return a reader's request for these variables and the columns that they need.

    If `variables` is None, the request is for every column.
    """
    request = Request()
    if variables is not None:
        kept = with_companions(variables)
        request = Request.of(with_ingredients(kept, reserves_for(kept)))
        if options.s4 != "total":
            corrections = frozenset(on_all_signals("S4cors1"))
            request = replace(request, spare_corrections=corrections - kept)
    return replace(
        request,
        orbits_for=options.navigation.orbits_for,
        position_of=partial(_position_of, options, code_suffix),
    )


def _position_of(options: ReadOptions, code_suffix: str, code: str) -> Position | None:
    return options.placement.position_of(code + code_suffix)


def stored_records(
    path: Path, file_format: RecordFormat, options: ReadOptions, request: Request
) -> Records:
    """Return a file's records as its reader finds them, without any repair.

    In a command, HDF5 files are read in a helper process, since a damaged file can crash HDF5.
    """
    read = partial(file_format.read, Content(path, options.folder), request)
    return guarded(read, str(path)) if file_format.is_guarded else read()


def outlined_records(outline: Outline, options: ReadOptions, request: Request) -> Records:
    """Return the stored records of the file and the receiver that `outline` names."""
    own_request = replace(request, member=outline.member)
    return stored_records(outline.path, outline.format, options, own_request)


def with_code_suffix(records: Records, code_suffix: str) -> Records:
    """Return the records with these characters added to their receiver's code."""
    receiver = replace(records.receiver, code=records.receiver.code + code_suffix)
    return replace(records, receiver=receiver)


def table_of(
    stored: Records, options: ReadOptions, variables: Collection[str] | None = None
) -> Observations:
    """Return the table of a file's records, with repairs, pierce points and each row's date.

    Each repair gives a warning, unless the repair does not affect these variables.
    """
    records = repaired(stored, options.s4)
    warn_of_repairs(records, set(_needless_warnings(records, options, variables)))
    return placed_table(records, options)


def placed_table(records: Records, options: ReadOptions) -> Observations:
    """Return the table of repaired records, with pierce points and each row's date."""
    table = observations_of(options.placement.apply(records), stored_selection(records))
    return on_days(table, dates_of(table.time, records.day_start))


def _needless_warnings(
    records: Records, options: ReadOptions, variables: Collection[str] | None
) -> Iterable[str]:
    """Yield the kinds of repair that do not affect what the user will see."""
    if options.placement.moves(records):  # then no stored pierce point is used
        yield MISPLACED
    if variables is not None and not any(map(is_s4, with_companions(variables))):
        yield from (TOTAL_S4, DOUBTFUL_S4)
