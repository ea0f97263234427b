"""Records that were stamped well after their arrival, by a clock that is ahead.

They are known again by their values, so they stay set aside in whatever file they come, and the
true records of the same times do not.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Mask
from biscef_plots.products.quicklook.stored import SetAside
from biscef_plots.tables.table import Table, column_or_blank

MOST_AHEAD = 5  # minutes by which a sound record's time may lie after its arrival
MARKED_BY = ("Phi60s1", "AvgCN0s1", "S4s1", "S4uncors1")
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd number, whose products spread over all bits


def marks_of(table: Table) -> NDArray[np.uint64]:
    """Return a number for each record, from its time, its satellite and its measurements."""
    # --s4 decides under which of the two names a stored S4 stands, so the larger is taken.
    s4 = np.fmax(column_or_blank(table, "S4s1"), column_or_blank(table, "S4uncors1"))
    marks = table.time.astype(np.int64).astype("<u8")
    for values in (table.svid, s4, *(column_or_blank(table, name) for name in MARKED_BY[:2])):
        bits = np.nan_to_num(values.astype(np.float32), nan=-1).view(np.uint32)
        marks = marks * _MIXER + bits
    return marks


def is_set_aside(table: Table, known: Sequence[SetAside]) -> Mask:
    """Mark the records that an earlier run has set aside."""
    marks = np.frombuffer(b"".join(each.marks for each in known), "<u8")
    return np.isin(marks_of(table), marks)
