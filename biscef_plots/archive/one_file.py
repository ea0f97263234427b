"""Reading one file of any record format: first its `Records` as stored, and then its table."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from biscef_plots.archive.outlines import Outline, dates_of
from biscef_plots.archive.request import Request
from biscef_plots.data.observations import Observations, observations_of
from biscef_plots.data.records import Records
from biscef_plots.data.repairs import DOUBTFUL_S4, MISPLACED, TOTAL_S4, warn_of_repairs
from biscef_plots.data.selection import stored_selection
from biscef_plots.data.table import on_days
from biscef_plots.data.variables import is_s4, with_companions
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Wanted
from biscef_plots.formats.common.guard import guarded

NO_RECORDS = "the file holds no records"


def stored_records(outline: Outline, wanted: Wanted, content: Content) -> Records:
    """Return a file's records as its reader finds them, without any repair.

    In a command, HDF5 files are read in a helper process, since a damaged file can crash HDF5.
    """
    read = partial(_read, outline, wanted, content)
    return guarded(read, str(outline.path)) if outline.format.is_guarded else read()


def _read(outline: Outline, wanted: Wanted, content: Content) -> Records:
    return with_offered(outline.format.read(content, wanted), wanted)


def with_offered(records: Records, wanted: Wanted) -> Records:
    """Return the records with the names of all variables that their reader has come across."""
    return replace(records, offered=tuple(dict.fromkeys([*wanted.offered, *records.columns])))


def with_code_suffix(records: Records, code_suffix: str) -> Records:
    """Return the records with these characters added to their receiver's code."""
    receiver = replace(records.receiver, code=records.receiver.code + code_suffix)
    return replace(records, receiver=receiver)


def table_of(records: Records, request: Request) -> Observations:
    """Return the table of a file's repaired records, with pierce points and each row's date.

    Each repair gives a warning, unless the repair does not affect the requested variables.
    """
    warn_of_repairs(records, set(_needless_warnings(records, request)))
    table = observations_of(request.options.placement.apply(records), stored_selection(records))
    return on_days(table, dates_of(table.time, records.day_start))


def _needless_warnings(records: Records, request: Request) -> Iterable[str]:
    """Yield the kinds of repair that do not affect what the user will see."""
    if request.describes_files:  # the description has them all
        yield from (each.kind for each in records.repairs)
    if request.options.placement.moves(records):  # then no stored pierce point is used
        yield MISPLACED
    if request.variables is not None and not any(map(is_s4, with_companions(request.names))):
        yield from (TOTAL_S4, DOUBTFUL_S4)
