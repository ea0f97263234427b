"""ROTI and loss of lock, which compare a record with the epochs before it.

They are worked out for all of a receiver's tables together, so that it does not matter where one
file ends and the next begins.
"""

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.data.columns import has_any
from biscef_plots.data.derived import lock_losses
from biscef_plots.data.table import (
    SomeTable,
    Table,
    column_or_blank,
    only,
    reserve_of,
    stack,
    with_reserve,
    with_values,
    without_reserve,
)
from biscef_plots.data.variables import (
    ARC_START,
    LOCK_LOSSES,
    SIGNALS,
    TEC_CHANGES,
    TRACKS,
    UNROUNDED_TEC,
)
from biscef_plots.physics.roti import WINDOW, five_minute_roti, roti_from_changes
from biscef_plots.physics.satellites import constellations_among, is_of
from biscef_plots.physics.tec import Tracks, arc_starts, levelled_tec
from biscef_plots.physics.times import cadence_of

ACROSS_EPOCHS = ("ROTI", *LOCK_LOSSES)


def ingredients_in(table: Table, wanted: Collection[str]) -> list[str]:
    """Return the table's columns from which any of the wanted variables would be derived."""
    names = [f"lockts{n}" for n in SIGNALS if f"LockLoss{n}" in wanted]
    if "ROTI" in wanted and _has_tec_changes(table):
        names += [*TEC_CHANGES, "lockTEC"]
    names = [name for name in names if name in table.variables]
    if "ROTI" in wanted and UNROUNDED_TEC in reserve_of(table):
        names += [UNROUNDED_TEC, ARC_START]
    return names


def derived_across(
    tables: Sequence[SomeTable], earlier: Sequence[Table], wanted: Collection[str]
) -> list[SomeTable]:
    """Return one receiver's tables with `ROTI` and `LockLoss#` derived.

    `ROTI` becomes a variable. `LockLoss#` goes into the reserve, which is the table's hidden
    columns.

    Args:
        tables: The tables, in any order. No variable of a record may be in two of them. Each table
            gets the derived variables that its own columns allow.
        earlier: The receiver's records just before those tables. They are used, but not returned.
        wanted: The variables of `ACROSS_EPOCHS` to derive.
    """
    if not any(ingredients_in(table, wanted) for table in tables):
        return list(tables)
    whole = _stacked([*earlier, *tables], wanted)
    signals = [n for n in SIGNALS if f"lockts{n}" in whole]
    losses = _lock_losses_in(whole, signals)
    roti = _roti_of(whole)
    result = []
    start = sum(map(len, earlier))
    for table in tables:
        rows = slice(start, start + len(table))
        start = rows.stop
        own_signals = [n for n in signals if f"lockts{n}" in table]
        own_losses = {f"LockLoss{n}": losses[f"LockLoss{n}"][rows] for n in own_signals}
        table = with_reserve(table, own_losses)
        if ingredients_in(table, {"ROTI"}.intersection(wanted)):
            table = _with_roti(table, roti[rows])
        result.append(table)
    return result


def _has_tec_changes(table: Table) -> bool:
    return set(TEC_CHANGES) <= set(table.variables)


def _stacked(tables: Sequence[Table], wanted: Collection[str]) -> Table:
    """Return one table with the needed columns of all tables, in the order of the tables."""
    slim = []
    for table in tables:
        names = ingredients_in(table, wanted)
        slim.append(only(table, [name for name in names if name in table.variables], names))
    only_receiver = [[0]] * len(tables)  # each table's one receiver is receiver 0 of the result
    return stack(slim, tables[0].receivers, only_receiver)


def _lock_losses_in(table: Table, signals: list[int]) -> dict[str, Floats]:
    """Return `LockLoss#` for these signals.

    Rows without a lock time are skipped. Such a row may repeat a record of another table, to add a
    variable that only its own file has.
    """
    rows = has_any(table, [f"lockts{n}" for n in signals])
    losses: dict[str, Floats] = {}
    for name, found in lock_losses(table.take(rows), signals).items():
        losses[name] = np.zeros(len(table), np.float32)
        losses[name][rows] = found
    return losses


def _roti_of(table: Table) -> Floats:
    """Return each row's ROTI, from whichever source the row's format has.

    ISMR has four changes of TEC in each record, one for every 15 s. RINEX and GTEX have TEC itself.
    """
    roti = np.full(len(table), np.nan, np.float32)
    if _has_tec_changes(table):
        rows = has_any(table, TEC_CHANGES)
        own = table.take(rows)
        changes = np.array([own[name] for name in TEC_CHANGES])
        roti[rows] = roti_from_changes(own.time, own.svid, changes, column_or_blank(own, "lockTEC"))
    reserve = reserve_of(table)
    if UNROUNDED_TEC in reserve:
        rows = np.isfinite(reserve[ARC_START])  # the other rows come from another format
        tec, starts = reserve[UNROUNDED_TEC][rows], reserve[ARC_START][rows] == 1
        roti[rows] = five_minute_roti(table.time[rows], table.svid[rows], tec, starts)
    return roti


def _with_roti(table: SomeTable, derived: Floats) -> SomeTable:
    """Return the table with the derived ROTI.

    If the file stores ROTI, its values are kept. Only the missing values of its first five minutes
    are filled in, since the file's producer did not have the previous file.
    """
    if "ROTI" not in table:
        return with_values(table, {"ROTI": derived})
    if not len(table):
        return table
    is_unfilled = np.isnan(table["ROTI"]) & (table.time < table.time.min() + WINDOW)
    return with_values(table, {"ROTI": np.where(is_unfilled, derived, table["ROTI"])})


def from_tracks(tracks: Tracks) -> dict[str, Floats]:
    """Return ROTI, levelled TEC and the starts of arcs, for one constellation's records."""
    starts = arc_starts(tracks, cadence_of(tracks.time, 1))
    return {
        "ROTI": five_minute_roti(tracks.time, tracks.svid, tracks.phase_tec, starts),
        "TECtow_uncal": levelled_tec(tracks, starts),
        ARC_START: starts.astype(float),
    }


def has_tracks(table: Table) -> bool:
    """Return whether the table has the hidden columns `TRACKS`."""
    return TRACKS[0] in reserve_of(table)


def with_arcs_found(table: SomeTable, earlier: Sequence[Table]) -> SomeTable:
    """Return the table with ROTI and TEC derived anew from its `TRACKS`, and without those.

    The values then do not depend on how the RINEX was cut into files. `earlier` has the receiver's
    records just before the table's.
    """
    parts: list[Table] = [table, *filter(has_tracks, earlier)]
    slim = [only(each, [], TRACKS) for each in parts]
    whole = stack(slim, table.receivers, [[0]] * len(slim))
    phase, code, wide_lane, lost_lock = (reserve_of(whole)[name] for name in TRACKS)
    found = {name: column_or_blank(table, name).copy() for name in ("ROTI", "TECtow_uncal")}
    found[ARC_START] = reserve_of(table)[ARC_START].copy()
    # Records are tracked together if they share their constellation and their step between epochs.
    epochs, epoch = np.unique(whole.time.view(np.int64), return_inverse=True)
    pauses = np.diff(epochs, prepend=0, append=2 * epochs[-1])
    step = np.minimum(pauses[:-1], pauses[1:])[epoch]
    order = np.lexsort((epoch, whole.svid))
    order = order[np.isfinite(lost_lock[order])]
    for letter, each_step in itertools.product(constellations_among(whole.svid), np.unique(step)):
        rows = order[is_of(whole.svid[order], letter) & (step[order] == each_step)]
        if len(rows):
            combinations = phase[rows], code[rows], wide_lane[rows], lost_lock[rows] == 1
            derived = from_tracks(Tracks(whole.time[rows], whole.svid[rows], *combinations))
            is_own = rows < len(table)
            for name, values in derived.items():
                found[name][rows[is_own]] = values[is_own]
    table = with_reserve(without_reserve(table, TRACKS), {ARC_START: found.pop(ARC_START)})
    return with_values(table, {name: found[name] for name in found if name in table})
