"""Upgrading the state of objects that an earlier release has pickled."""

from collections import Counter
from typing import cast

from biscef_plots.base.arrays import Floats, Mask
from biscef_plots.tables.table import Mark
from biscef_plots.tables.treatments.clock_noise import AS_MEASURED, LEFT_OUT, RECEIVER_CLOCK

State = dict[str, object]


def upgraded_table(state: State) -> State:
    """Return a pickled table's state in today's form.

    A table has hidden columns, called its reserve, and marks, which flag rows that noise removal
    left out or could not change. The first two releases stored both among the columns, under names
    such as "reserve/Phi60s2" and "clock state/Phi60s1".
    """
    if "_marks" in state:
        return state
    columns: dict[str, Floats] = {}
    reserve: dict[str, Floats] = {}
    marks: dict[Mark, Mask] = {}
    for name, values in cast("dict[str, Floats]", state["_columns"]).items():
        kind, _, variable = name.partition("/")
        if kind == "reserve":
            reserve[variable.replace("receiver clock", RECEIVER_CLOCK)] = values
        elif kind == "clock state":
            marks[Mark(variable, AS_MEASURED)] = values == 1
            marks[Mark(variable, LEFT_OUT, is_left_out=True)] = values == 2
        else:
            columns[name] = values
    lost = cast("dict[str, int]", state.pop("_lost_to_clocks", None) or {})
    left_out = Counter({Mark(name, LEFT_OUT, is_left_out=True): n for name, n in lost.items()})
    return state | {
        "_columns": columns,
        "_reserve": reserve,
        "_marks": marks,
        "_left_out": left_out,
    }


def upgraded_caption(state: State) -> State:
    """Return a pickled caption's state in today's form.

    The first two releases had a field for each count in the footer. Today one dict, `marks`, holds
    those counts.
    """
    if "marks" in state:
        return state
    as_measured, left_out = state.pop("with_clock_noise", 0), state.pop("lost_to_clocks", 0)
    return state | {"marks": {AS_MEASURED: as_measured, LEFT_OUT: left_out}}
