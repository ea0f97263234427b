"""The "kept records": a quick-look site's own copy of each receiver's records of a recent day.

A receiver's day is kept in a BiScEF file, as measured and with all its columns. So the input files
may be deleted, a run reads only its new files, and other options can be applied later. The site's
figures are drawn from these files alone.

Each record is marked with its "source", which is the version of the input file that it came from.
The mark is in the table's "reserve": the columns that a table stores but does not list as
variables.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from biscef_plots.archive.one_file import table_of
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.request import Request
from biscef_plots.base.safe_writing import safe_name, write_bytes
from biscef_plots.data.across_epochs import UNROUNDED_TEC
from biscef_plots.data.filters.order import reserves_for
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import S4_CONTENT, UNKNOWN, with_details
from biscef_plots.data.repairs import repaired
from biscef_plots.data.table import (
    on_days,
    only,
    reserve_of,
    with_reserve,
    with_values,
)
from biscef_plots.data.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.data.variables import (
    ARC_START,
    LOCK_LOSSES,
    TEC_KIND,
    with_companions,
    with_ingredients,
)
from biscef_plots.errors import quietly
from biscef_plots.formats.biscef import read_biscef
from biscef_plots.formats.biscef_files import file_bytes
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Wanted
from biscef_plots.site.memory import digest_of
from biscef_plots.site.stored import Source

SOURCE = "SourceNumber"  # the column that identifies each record's source; see `number_of`
# Columns of the reserve that are written too. No other BiScEF file holds them.
_RESERVES = (SOURCE, UNROUNDED_TEC, *LOCK_LOSSES)


def number_of(source: Source) -> float:
    """Return the number that marks a source's records."""
    return float(int(digest_of([source.path, source.stamp])[:12], 16))


def marked(table: Observations, source: Source) -> Observations:
    """Return the table with all its records marked as coming from this source."""
    return with_reserve(table, {SOURCE: np.full(len(table), number_of(source))})


def write_records(table: Observations, date: str, signature: str, folder: Path) -> str:
    """Write a receiver's day, and return the new file's name. Any earlier file stays."""
    name = f"{date}_{safe_name(table.receivers[0].code)}_{signature[:10]}.nc"
    # Without S4uncors1, the file does not say whether its S4 is total or corrected. So a later run
    # with --s4 total can still have the S4 corrected.
    if "S4uncors1" not in table:
        table = replace(table, receivers=(with_details(table.receivers[0], {S4_CONTENT: UNKNOWN}),))
    reserve = reserve_of(table)
    table = with_values(table, {each: reserve[each] for each in _RESERVES if each in reserve})
    with quietly():
        write_bytes(folder / name, file_bytes(table, quickly=True))
    return name


def read_records(
    path: Path, date: str, options: ReadOptions, variables: Sequence[str] | None = None
) -> Observations:
    """Return kept records with `variables` and the columns that they are derived from.

    `variables` may also name columns of the reserve. If it is None, every column is read.

    Raises:
        DataError: If the file is missing or damaged.
    """
    request = Request(options, variables)
    wanted = (
        Wanted()
        if variables is None
        else Wanted.of(
            with_ingredients(with_companions(variables), reserves_for(with_companions(variables)))
        )
    )
    with quietly():  # the warnings were given when the input files were read
        table = table_of(repaired(read_biscef(Content(path), wanted), options.s4), request)
    names = [name for name in table.variables if name not in _RESERVES]
    table = only(table, names, [*_RESERVES, ARC_START, TEC_KIND, RECEIVER_CLOCK])
    return on_days(table, np.full(len(table), np.datetime64(date)))
