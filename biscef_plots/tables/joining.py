"""Many tables into one, with a record that several files hold counted once."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, first_of_run, starts_of_runs
from biscef_plots.errors import warn
from biscef_plots.physics.satellites import SVID_COUNT
from biscef_plots.physics.times import Span, cadence_of
from biscef_plots.receivers import Receiver, is_same_receiver, signal_names_of_both
from biscef_plots.tables.columns import blanked, has_any, with_lock_losses
from biscef_plots.tables.table import (
    SomeTable,
    Table,
    column_or_blank,
    reserve_of,
    stack,
    time_offset_of,
    with_reserve,
    with_values,
)
from biscef_plots.variables import ANGLES, PIERCE_POINT, SIGNALS


def concatenate(tables: Iterable[SomeTable]) -> SomeTable:
    """All rows in order of time, with each receiver listed once."""
    table = _stack(list(tables))  # a generator lets go of the parts before the sorting
    return table.take(np.lexsort((table.svid, table.receiver_index, table.time.view(np.int64))))


class OverlapFinder:
    """Tells which earlier one-receiver tables may share records with the next, without rows."""

    def __init__(self) -> None:
        self._count = 0
        self._by_day: dict[tuple[str, object], list[tuple[int, Receiver, Span]]] = {}

    def add(self, receiver: Receiver, reach: Span | None) -> list[int]:
        """Enter a table's reach, and return the numbers of the earlier ones that it overlaps."""
        number, found = self._count, set()
        self._count += 1
        if reach is None:
            return []
        first, last = reach
        for day in np.arange(first.astype("M8[D]"), last.astype("M8[D]") + 1).tolist():
            peers = self._by_day.setdefault((receiver.code, day), [])
            found |= {
                peer
                for peer, its_receiver, (start, end) in peers
                if start <= last and first <= end and is_same_receiver(receiver, its_receiver)
            }
            peers.append((number, receiver, reach))
        return sorted(found)


def reach_of(table: Table) -> Span | None:
    """One file's first and last time, both as it is stored and in true UTC."""
    if not len(table):
        return None
    stored = np.array([table.time.min(), table.time.max()])
    times = np.append(stored, stored - _offset(table))
    return times.min(), times.max()


def join(tables: Iterable[SomeTable]) -> SomeTable:
    """Concatenate one-receiver tables. Of a record in several, the first table's is kept."""
    kept: list[SomeTable] = []
    overlaps = OverlapFinder()
    for table in tables:
        for index in overlaps.add(table.receivers[0], reach_of(table)):
            kept[index], table = _merge(kept[index], table)
        kept.append(table)
    return concatenate(kept)


def without_repeats(earlier: Table, later: SomeTable) -> SomeTable:
    """The later table without the values that the earlier one already gave."""
    earlier_rows, later_rows = _shared_rows(earlier, later)
    repeated = _mask(len(later), later_rows)
    news = _news(earlier, later, earlier_rows, later_rows)
    if not news:
        return later.take(~repeated)
    return blanked(later, set(later.variables) - {*news, *ANGLES, *PIERCE_POINT}, repeated)


def last_epoch_of(table: SomeTable) -> SomeTable:
    """The rows that the next file's first ones follow."""
    return table.take(table.time == table.time.max())


def with_losses_after(earlier: Table, table: SomeTable) -> SomeTable:
    """One receiver's table, with the losses of lock since the last epoch of the file before."""
    signals = [n for n in SIGNALS if f"lockts{n}" in table and f"lockts{n}" in earlier]
    if not (signals and len(table) and len(earlier)):
        return table
    first = table.time.min()
    before = earlier.take(earlier.time == earlier.time.max())
    if not before.time[0] < first <= before.time[0] + cadence_of(table.time) * 3 // 2:
        return table
    table = with_lock_losses(table)
    losses = {}
    for n in signals:
        locks = np.full(SVID_COUNT, np.nan)
        locks[before.svid] = before[f"lockts{n}"]
        is_loss = (table.time == first) & (table[f"lockts{n}"] < locks[table.svid])
        losses[f"LockLoss{n}"] = np.maximum(table[f"LockLoss{n}"], is_loss)
    shown = {name: losses[name] for name in losses if name in table.variables}
    return with_values(with_reserve(table, losses), shown)


def _merge(earlier: SomeTable, later: SomeTable) -> tuple[SomeTable, SomeTable]:
    """Give the earlier table's rows what only the later has, and drop the repeats."""
    earlier_rows, later_rows = _shared_rows(earlier, later)
    added = {}
    for name in _news(earlier, later, earlier_rows, later_rows):
        added[name] = column_or_blank(earlier, name).astype(later[name].dtype)
        added[name][earlier_rows] = later[name][later_rows]
    reserve: dict[str, Floats] = {}
    for name in reserve_of(later).keys() - reserve_of(earlier).keys():
        reserve[name] = np.full(len(earlier), np.nan, np.float32)
        reserve[name][earlier_rows] = reserve_of(later)[name][later_rows]
    return with_reserve(with_values(earlier, added), reserve), later.take(
        ~_mask(len(later), later_rows)
    )


def _news(earlier: Table, later: Table, earlier_rows: Ints, later_rows: Ints) -> list[str]:
    """The variables that only the later table has measurements of, in the rows that both have."""
    return [
        name
        for name in later.variables
        if has_any(later, [name])[later_rows].any()
        and not has_any(earlier, [name])[earlier_rows].any()
    ]


def _shared_rows(earlier: Table, later: Table) -> tuple[Ints, Ints]:
    """The rows of each table that describe the same satellite at the same time."""
    one, other = _matches(
        earlier, earlier.time - _offset(earlier), later, later.time - _offset(later)
    )
    if not len(one) and None in (time_offset_of(earlier), time_offset_of(later)):
        # A file without week and time of week may have the other's offset, and not show it.
        one, other = _matches(earlier, earlier.time, later, later.time)
    for name in set(earlier.variables) & set(later.variables) - {*ANGLES, *PIERCE_POINT}:
        # Sorted, because the twins of one (time, SVID) may be stored in either order.
        first, second = earlier[name][one], later[name][other]
        both = np.isfinite(first + second)
        if not np.allclose(np.sort(first[both]), np.sort(second[both]), rtol=1e-3, atol=2e-3):
            warn(
                f"{later.sources[0]}: {len(one):,} records are also in {earlier.sources[0]}, "
                "with other values; that file's are used"
            )
            break
    return one, other


def _offset(table: Table) -> np.timedelta64:
    """The offset from UTC that one file's producer gave its times."""
    return np.timedelta64(round(1000 * (time_offset_of(table) or 0)), "ms")


def _matches(one: Table, its_times: Times, other: Table, other_times: Times) -> tuple[Ints, Ints]:
    keys = _keys(its_times, one.svid), _keys(other_times, other.svid)
    _, rows, other_rows = np.intersect1d(*keys, return_indices=True)
    return rows, other_rows


def _keys(time: Times, svid: Ints) -> Ints:
    """A number per record. Real files hold some (time, SVID) pairs twice; those are numbered."""
    pairs = time.astype(np.int64) * SVID_COUNT + svid
    order = np.argsort(pairs, kind="stable")
    twin = np.empty(len(pairs), np.int64)
    twin[order] = np.arange(len(pairs)) - first_of_run(starts_of_runs(pairs[order]))
    keys: Ints = pairs * 1024 + np.minimum(twin, 1023)
    return keys


def _mask(length: int, rows: Ints) -> Mask:
    mask = np.zeros(length, bool)
    mask[rows] = True
    return mask


def _stack(tables: list[SomeTable]) -> SomeTable:
    receivers: list[Receiver] = []
    new_indices = [[enrol(receivers, each) for each in table.receivers] for table in tables]
    units: dict[str, str] = {}
    for table in tables:
        for name, unit in table.units.items():
            if units.setdefault(name, unit) != unit and name not in PIERCE_POINT:
                warn(
                    f"{table.sources[0]}: {name} is in {unit!r}, but in {units[name]!r} in an "
                    "earlier file; its values are not converted"
                )
    return stack(tables, receivers, new_indices)


def enrol(receivers: list[Receiver], new: Receiver) -> int:
    """The receiver's index in the list, to which it is added if it is new."""
    for index, known in enumerate(receivers):
        if is_same_receiver(known, new):
            names = signal_names_of_both(known, new)
            receivers[index] = replace(known if known.position else new, signal_names=names)
            return index
    if any(known.code == new.code for known in receivers):
        warn(f"two receivers at different sites are both called {new.code}")
    receivers.append(new)
    return len(receivers) - 1
