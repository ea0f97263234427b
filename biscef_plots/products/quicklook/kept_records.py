"""A receiver's records of a recent day, kept as measured in a BiScEF file with all their columns.

So the input files may be deleted, an update reads only its new files, and other options can be
applied later. Figures are drawn from these files alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from biscef_plots.errors import quietly
from biscef_plots.inputs.day_reader import Reading
from biscef_plots.inputs.one_file import table_of
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.observations import Observations
from biscef_plots.output.biscef_files import file_bytes
from biscef_plots.output.safe_writing import safe_name, write_bytes
from biscef_plots.products.quicklook.memory import digest_of
from biscef_plots.products.quicklook.stored import Source
from biscef_plots.readers.biscef import read_biscef
from biscef_plots.readers.common.content import Content
from biscef_plots.receivers import S4_CONTENT, UNKNOWN, with_details
from biscef_plots.tables.across_epochs import UNROUNDED_TEC
from biscef_plots.tables.table import (
    on_days,
    only,
    reserve_of,
    with_reserve,
    with_values,
)
from biscef_plots.tables.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.variables import ARC_START, LOCK_LOSSES, TEC_KIND

SOURCE = "SourceNumber"  # in a table's reserve: the `number_of` each record's source
_RESERVES = (SOURCE, UNROUNDED_TEC, *LOCK_LOSSES)  # which no other BiScEF file holds


def number_of(source: Source) -> float:
    """Return the number that marks a source's records."""
    return float(int(digest_of([source.path, source.stamp])[:12], 16))


def marked(table: Observations, source: Source) -> Observations:
    """Return the table with all its records marked as coming from this source."""
    return with_reserve(table, {SOURCE: np.full(len(table), number_of(source))})


def write_records(table: Observations, date: str, signature: str, folder: Path) -> str:
    """Write a receiver's day beside any earlier version, and return the new file's name."""
    name = f"{date}_{safe_name(table.receivers[0].code)}_{signature[:10]}.nc"
    if "S4uncors1" not in table:  # then --s4 total may yet say that its S4 needs correcting
        table = replace(table, receivers=(with_details(table.receivers[0], {S4_CONTENT: UNKNOWN}),))
    reserve = reserve_of(table)
    table = with_values(table, {each: reserve[each] for each in _RESERVES if each in reserve})
    with quietly():
        write_bytes(folder / name, file_bytes(table, quickly=True))
    return name


def read_records(
    path: Path, date: str, options: ReadOptions, variables: Sequence[str] | None = None
) -> Observations:
    """Return kept records with these variables and all that goes into them, or with every column.

    `variables` may also name columns of the reserve.

    Raises:
        DataError: If the file is missing or damaged.
    """
    request = Reading(options, variables).request()
    with quietly():  # the input files have given their warnings
        table = table_of(read_biscef(Content(path), request), options)
    names = [name for name in table.variables if name not in _RESERVES]
    table = only(table, names, [*_RESERVES, ARC_START, TEC_KIND, RECEIVER_CLOCK])
    return on_days(table, np.full(len(table), np.datetime64(date)))
