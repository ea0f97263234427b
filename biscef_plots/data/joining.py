"""Joining tables: each receiver is listed once, and each record is kept once."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, first_of_run, starts_of_runs
from biscef_plots.data.columns import blanked, epoch_numbers, has_any
from biscef_plots.data.receivers import (
    Receiver,
    is_same_receiver,
    merged_receiver,
)
from biscef_plots.data.table import (
    SomeTable,
    Table,
    column_or_blank,
    reserve_of,
    stack,
    time_offset_of,
    with_reserve,
    with_values,
)
from biscef_plots.data.variables import ANGLES, PIERCE_POINT
from biscef_plots.errors import warn
from biscef_plots.physics.satellites import SVID_COUNT, record_keys


def concatenate(tables: Iterable[SomeTable]) -> SomeTable:
    """Return all rows of the tables in order of time, with each receiver listed once."""
    table = _stack(list(tables))  # the parts can be freed before the sorting
    # One key sorts several times as fast as three.
    keys = epoch_numbers(table) * SVID_COUNT + table.svid
    return table.take(np.argsort(keys, kind="stable")) if (np.diff(keys) < 0).any() else table


def _stack(tables: list[SomeTable]) -> SomeTable:
    receivers: list[Receiver] = []
    new_indices = [[enrol(receivers, each) for each in table.receivers] for table in tables]
    units: dict[str, str] = {}
    for table in tables:
        for name, unit in table.units.items():
            if units.setdefault(name, unit) != unit and name not in PIERCE_POINT:
                warn(
                    "other_unit",
                    "{name} is in {unit!r}, but in {detail!r} in an earlier file; its values are "
                    "not converted",
                    path=table.sources[0],
                    name=name,
                    unit=unit,
                    detail=units[name],
                )
    return stack(tables, receivers, new_indices)


def enrol(receivers: list[Receiver], new: Receiver) -> int:
    """Return a receiver's index in the list, and add the receiver to the list if it is new."""
    for index, known in enumerate(receivers):
        if is_same_receiver(known, new):
            receivers[index] = merged_receiver(known, new)
            return index
    if any(known.code == new.code for known in receivers):
        warn(
            "shared_code", "two receivers at different sites are both called {code}", code=new.code
        )
    receivers.append(new)
    return len(receivers) - 1


_ROUNDING = 2e-3  # two copies of a value may differ by this, plus a thousandth of the value
_ANGLE_ROUNDING = 1.5  # degrees; some receivers give whole degrees
_NEAR_ZENITH = 80  # degrees; above this elevation, azimuths are not compared
_MOST_TWINS = 1024  # twins are records of one file with the same time and satellite

# Called with the file whose values are not used, the file whose values are used, the number of
# records that differ, and the number that both files hold.
OnConflict = Callable[[str, str, int, int], None]


def warn_of_conflict(unused_source: str, used_source: str, records: int, shared: int = 0) -> None:
    """Warn that two files give different values for the same records.

    Args:
        unused_source: The file whose values are not used.
        used_source: The file whose values are used.
        records: The number of records that differ.
        shared: The number of records that both files hold, or 0 if it is not known.
    """
    cause = "Either one file is outdated, or two receivers share a code"
    if records == shared > 1:
        cause = "All their common records differ, so probably two receivers share a code"
    warn(
        "conflict",
        "{records:,} records are also in {used_source}, with other values; that file's are used, "
        "as it is not older. {cause}; then give each its own, in the file's ReceiverCode or at "
        "the start of the file's name",
        path=unused_source,
        records=records,
        used_source=used_source,
        cause=cause,
    )


def without_repeats(
    tables: Sequence[SomeTable],
    groups: Sequence[object],
    on_conflict: OnConflict = warn_of_conflict,
) -> list[SomeTable]:
    """Return one receiver's tables, with each record only in the first table that holds it.

    Args:
        tables: The table of each file, in order of precedence.
        groups: A key for each table. If a later table has further variables for a record, and the
            two tables' keys are equal, those variables move to the first table. Otherwise they stay
            in the later table.
        on_conflict: Called for any two files that give different values for the same record.
    """
    kept = list(tables)
    firsts, lasts = np.reshape(list(map(_reach_of, tables)), (-1, 2)).T
    for later in range(1, len(kept)):
        overlaps = (firsts[:later] <= lasts[later]) & (lasts[:later] >= firsts[later])
        for earlier in np.flatnonzero(overlaps).tolist():
            is_alike = groups[earlier] == groups[later]
            kept[earlier], kept[later] = _merged(
                kept[earlier], kept[later], on_conflict, is_alike=is_alike
            )
    return kept


def without_records_of(others: Sequence[Table], table: SomeTable) -> SomeTable:
    """Return the table without the records that any of the other tables holds."""
    for other in others:
        if _reach_of(other)[1] >= _reach_of(table)[0]:
            _, repeats = _shared_rows(other, table)
            table = table.take(np.delete(np.arange(len(table)), repeats))
    return table


def _reach_of(table: Table) -> tuple[float, float]:
    """Return a range of milliseconds that covers the table's stored times and its true UTC."""
    if not len(table):
        return np.inf, -np.inf
    milliseconds = table.time.view(np.int64)
    first, last, offset = milliseconds.min(), milliseconds.max(), _offset(table).astype(int)
    return min(first, first - offset), max(last, last - offset)


def _merged(
    earlier: SomeTable, later: SomeTable, on_conflict: OnConflict, *, is_alike: bool
) -> tuple[SomeTable, SomeTable]:
    """Return both tables, with the records that they share taken out of the later table.

    Variables that only the later table has move to the earlier table if `is_alike`. Otherwise the
    shared rows stay in the later table, with only those variables, the angles and the pierce
    points.
    """
    earlier_rows, later_rows = _shared_rows(earlier, later)
    if not len(later_rows):
        return earlier, later
    used, unused = earlier.take(earlier_rows), later.take(later_rows)
    news = [
        name
        for name in later.variables
        if has_any(unused, [name]).any() and not has_any(used, [name]).any()
    ]
    if conflicts := np.count_nonzero(_differences(used, unused, news)):
        on_conflict(later.sources[0], earlier.sources[0], int(conflicts), len(later_rows))
    is_repeat = np.zeros(len(later), bool)
    is_repeat[later_rows] = True
    if news and not is_alike:
        repeated = set(later.variables) - {*news, *ANGLES, *PIERCE_POINT}
        return earlier, blanked(later, repeated, is_repeat)
    return _with_news(earlier, earlier_rows, unused, news), later.take(~is_repeat)


def _with_news(table: SomeTable, rows: Ints, other: Table, names: list[str]) -> SomeTable:
    """Return the table with the named variables of `other` filled into these rows.

    The table also gets any hidden columns of `other` that it lacks.
    """
    columns = {}
    for name in names:
        columns[name] = column_or_blank(table, name).astype(other[name].dtype)
        columns[name][rows] = other[name]
    reserve: dict[str, Floats] = {}
    for name in reserve_of(other).keys() - reserve_of(table).keys():
        reserve[name] = np.full(len(table), np.nan, reserve_of(other)[name].dtype)
        reserve[name][rows] = reserve_of(other)[name]
    return with_reserve(with_values(table, columns), reserve)


def _differences(used: Table, unused: Table, news: list[str]) -> Mask:
    """Return a mask of the records whose two copies disagree, beyond rounding."""
    differs = np.zeros(len(used), bool)
    record = record_keys(used.time, used.svid)
    for name in set(used.variables) & set(unused.variables) - {*PIERCE_POINT, *news}:
        if not np.any((used[name] != unused[name]) & ~np.isnan(unused[name])):  # the usual case
            continue
        # Sorted, because a file's twins of one time and satellite may be stored in either order.
        one, other = (each[name][np.lexsort((each[name], record))] for each in (used, unused))
        if name == "Azimuth":
            turn = np.abs((one - other + 180) % 360 - 180)
            differs |= (turn > _ANGLE_ROUNDING) & (used["Elevation"] < _NEAR_ZENITH)
        elif name == "Elevation":
            differs |= np.abs(one - other) > _ANGLE_ROUNDING
        elif name == "ROTI":  # a file lacks ROTI for its first minutes, so NaN is no conflict
            differs |= np.abs(one - other) > _ROUNDING + np.abs(other) / 1000
        else:
            is_equal = np.isclose(one, other, rtol=1e-3, atol=_ROUNDING)
            is_equal |= np.isnan(one) & (other == 0)  # some producers write 0 for a missing value
            differs |= np.isfinite(other) & ~is_equal
    return differs


def _shared_rows(earlier: Table, later: Table) -> tuple[Ints, Ints]:
    """Return the rows of each table that describe the same satellite at the same time."""
    one, other = _matches(
        earlier, earlier.time - _offset(earlier), later, later.time - _offset(later)
    )
    if not len(one) and None in (time_offset_of(earlier), time_offset_of(later)):
        # A file without GPSWeek and TOW may have the other file's offset of time, which is unknown.
        return _matches(earlier, earlier.time, later, later.time)
    return one, other


def _offset(table: Table) -> np.timedelta64:
    """Return the offset from UTC that one file's producer gave its times."""
    return np.timedelta64(round(1000 * (time_offset_of(table) or 0)), "ms")


def _matches(one: Table, its_times: Times, other: Table, other_times: Times) -> tuple[Ints, Ints]:
    keys = _keys(its_times, one.svid), _keys(other_times, other.svid)
    _, rows, other_rows = np.intersect1d(*keys, return_indices=True)
    return rows, other_rows


def _keys(time: Times, svid: Ints) -> Ints:
    """Return a distinct number for each record.

    Real files hold some pairs of time and SVID twice. Such twins are numbered in their order.
    """
    pairs = record_keys(time, svid)
    order = np.argsort(pairs, kind="stable")
    twin = np.empty(len(pairs), np.int64)
    twin[order] = np.arange(len(pairs)) - first_of_run(starts_of_runs(pairs[order]))
    keys: Ints = pairs * _MOST_TWINS + np.minimum(twin, _MOST_TWINS - 1)
    return keys
