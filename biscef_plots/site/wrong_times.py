"""Fingerprints by which a site recognises the records that it has set aside.

A record whose time lies far in the future when it arrives comes from a clock that is wrong. The
site remembers a "mark" of each such record, which is a fingerprint of its time and its values. So
these records are not used in whatever file they come later, while the true records of the same
times are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Mask
from biscef_plots.data.table import Table, column_or_blank
from biscef_plots.site.stored import SetAside

_BESIDES_S4 = ("Phi60s1", "AvgCN0s1")
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd number, whose products spread over all bits


def marks_of(table: Table) -> NDArray[np.uint64]:
    """Return each record's mark, made from its time, its satellite and its measurements."""
    # The option --s4 decides whether a file's S4 is in S4s1 or S4uncors1. The mark must not depend
    # on that option, so the larger value is taken.
    s4 = np.fmax(column_or_blank(table, "S4s1"), column_or_blank(table, "S4uncors1"))
    marks = table.time.astype(np.int64).astype("<u8")
    for values in (table.svid, s4, *(column_or_blank(table, name) for name in _BESIDES_S4)):
        bits = np.nan_to_num(values.astype(np.float32), nan=-1).view(np.uint32)
        marks = marks * _MIXER + bits
    return marks


def is_set_aside(table: Table, known: Sequence[SetAside]) -> Mask:
    """Return a mask of the records that an earlier run has set aside."""
    if not known:
        return np.zeros(len(table), bool)
    marks = np.frombuffer(b"".join(each.marks for each in known), "<u8")
    return np.isin(marks_of(table), marks)
