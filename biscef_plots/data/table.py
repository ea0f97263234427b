"""The plain table: arrays with a row for each satellite and epoch, and where they came from.

Only this module knows how a table is stored. `Observations` adds the methods that users call.
Besides its variables, a table holds two things:

- The reserve is a set of hidden columns. They are needed later, to derive variables or to treat
  them. A treatment is a change of values, such as removing the clock noise of signal 1, which needs
  sigma-phi on signal 2.
- A mark flags some rows of a variable, such as the values that noise removal left out. A figure's
  footer counts the marks.

A table never changes, so the functions here return new tables.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import NamedTuple, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Array, Floats, Ints, Mask, Strings, Times
from biscef_plots.base.remembering import remembered
from biscef_plots.data.day_of_tec import (
    NOT_CALIBRATED,
    UNCALIBRATED,
    DayOfTec,
    TecColumns,
    linked,
    tec_of_rows,
)
from biscef_plots.data.derived import DERIVED
from biscef_plots.data.receivers import Receiver, is_same_receiver
from biscef_plots.data.variables import (
    DERIVED_TEC,
    SLANT_TEC,
    TEC_INGREDIENTS,
    TEC_KIND,
    TEC_SOURCES,
    Variable,
    lookup,
    source_of,
    standard_name,
)
from biscef_plots.errors import UnknownVariableError
from biscef_plots.physics.satellites import constellation_letters, record_keys, satellite_codes
from biscef_plots.physics.times import Span, days_of, ends_of, unix_seconds

Key = TypeVar("Key")
Rows = Mask | Ints | Sequence[int] | slice


class Mark(NamedTuple):
    """A note on some values of a variable, such as "left out as multipath"."""

    variable: str
    words: str  # they follow the number of values in a footer
    is_left_out: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Rows from one receiver or many. Each variable is an array of floats, with NaN if missing."""

    time: Times
    svid: Ints
    receiver_index: Ints
    receivers: tuple[Receiver, ...]
    _columns: dict[str, Floats]
    _units: dict[str, str]
    sources: tuple[str, ...]
    _coverage: Span | None  # the first and last record before any selection
    # The seconds by which its times are ahead of UTC, if that is known and the same for all rows.
    _time_offset: float | None = field(default=None, kw_only=True)
    # The day that each row belongs to. None in a table that was not read from files.
    _days: Times | None = field(default=None, kw_only=True)
    # Hidden columns, which are kept in case a treatment or a derived variable needs them.
    _reserve: dict[str, Floats] = field(default_factory=dict, kw_only=True)
    _marks: dict[Mark, Mask] = field(default_factory=dict, kw_only=True)
    # How many values were left out, by mark. It is stored, since figures drop those rows.
    _left_out: Counter[Mark] = field(default_factory=Counter, kw_only=True)
    # The unfiltered TEC of the days that its rows came from. Calibrated TEC is derived from it.
    _days_of_tec: tuple[DayOfTec, ...] = field(default=(), kw_only=True)
    # The user's own variables, as `with_variable` has described them.
    _own_rows: tuple[Variable, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for array in (self.time, self.svid, self.receiver_index, *self._columns.values()):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.time)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name_in(self, name) is not None

    @overload
    def __getitem__(self, key: str) -> Floats: ...

    @overload
    def __getitem__(self, key: Rows) -> Self: ...

    def __getitem__(self, key: str | Rows) -> Floats | Self:
        if isinstance(key, str):
            return self._column(key)
        if isinstance(key, slice):
            return self.take(key)
        rows = np.asarray(key)
        if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "biu"):
            raise TypeError(
                "obs[...] takes a variable's name, or a mask, indices or a slice of rows"
            )
        return self.take(rows)

    def _column(self, name: str) -> Floats:
        found = name_in(self, name)
        if found is None:
            where = self.sources[0] if len(self.sources) == 1 else "the input"
            raise UnknownVariableError(name, where, self.variables)
        if found == "UNIXTime":
            return unix_seconds(self.time)
        if found == "SVID":
            return self.svid.astype(float)
        if found in self._columns:
            return self._columns[found]
        if found in self._reserve:  # it was derived while all rows were there
            self._derived[found] = self._reserve[found]
        elif found in DERIVED_TEC and found not in self._derived:
            self._derive_tec(found)
        elif found not in self._derived:
            self._derived.update(DERIVED[found].compute(self))
        self._derived[found].flags.writeable = False
        return self._derived[found]

    def _derive_tec(self, name: str) -> None:
        keys = record_keys(self.time, self.svid)
        values, notes = tec_of_rows(
            self._days_of_tec, name, keys, self.receivers, self.receiver_index
        )
        self._derived[name] = values
        self._derived_marks.update({Mark(name, words): rows for words, rows in notes.items()})

    @remembered
    def _derived(self) -> dict[str, Floats]:
        return {}

    @remembered
    def _derived_marks(self) -> dict[Mark, Mask]:
        return {}

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the stored variables. Derived ones, such as `MLAT`, are not listed."""
        return tuple(self._columns)

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each variable, as the file gives it, or else as the BiScEF spec does."""
        return MappingProxyType(
            {name: self._units.get(name, lookup(name).unit) for name in self.variables}
        )

    @property
    def satellite(self) -> Strings:
        """Each row's RINEX code, such as "G05"; empty for an SVID outside the spec's table."""
        return satellite_codes(self.svid)

    @property
    def constellation(self) -> Strings:
        """Each row's constellation letter, such as "G"."""
        return constellation_letters(self.svid)

    @property
    def receiver(self) -> Strings:
        """Each row's receiver code."""
        return np.array([each.code for each in self.receivers], str)[self.receiver_index]

    def take(self, rows: ArrayLike | slice) -> Self:
        """Return some of the rows. A figure's footer will not mention this choice.

        Args:
            rows: A boolean mask, an array of indices, or a slice.
        """
        if isinstance(rows, slice):
            return self._rows(rows)
        index = np.asarray(rows)
        if not index.size:
            return self._rows(slice(0))
        if index.dtype == bool and index.shape == self.time.shape:
            if index.all():
                return self
            index = np.flatnonzero(index)  # several times as fast for each column
        return self._rows(index)

    def _standing_for(self, parts: Sequence[Self]) -> Self:
        """Return the table whose other fields a join of `parts` takes.

        `Observations` overrides this method to merge the parts' selections.
        """
        return self

    def _rows(self, index: slice | Ints) -> Self:
        def cut(columns: Mapping[Key, Array]) -> dict[Key, Array]:
            return {key: values[index] for key, values in columns.items()}

        rows = replace(
            self,
            time=self.time[index],
            svid=self.svid[index],
            receiver_index=self.receiver_index[index],
            _days=None if self._days is None else self._days[index],
            _columns=cut(self._columns),
            _reserve=cut(self._reserve),
            _marks=cut(self._marks),
        )
        rows._derived.update(cut(self._derived))
        rows._derived_marks.update(cut(self._derived_marks))
        return rows


SomeTable = TypeVar("SomeTable", bound=Table)  # an `Observations` stays an `Observations`


def new_table(
    sources: tuple[str, ...],
    receiver: Receiver,
    time: Times,
    svid: Ints,
    columns: dict[str, Floats],
    units: dict[str, str],
    offset: float | None,
) -> Table:
    """Return one receiver's table, whose times are `offset` seconds ahead of UTC."""
    index = np.zeros(len(time), np.int16)
    span = ends_of(time) if len(time) else None
    return Table(time, svid, index, (receiver,), columns, units, sources, span, _time_offset=offset)


def name_in(table: Table, name: str) -> str | None:
    """Return the table's spelling of a variable that it has or can derive, or else None."""
    name = standard_name(name)
    if name in table._columns or name in ("UNIXTime", "SVID"):
        return name
    if name in DERIVED and DERIVED[name].needs in table._columns:
        return name
    stored = next((each for each in table._columns if each.lower() == name.lower()), None)
    if stored is None and name in DERIVED_TEC and table._days_of_tec:
        return name
    return stored


def column_or_blank(table: Table, name: str) -> Floats:
    """Return the variable's values, or all NaN if the table lacks it."""
    if name in table:
        return table[name]
    return np.full(len(table), np.nan, np.float32)


def computed_once(table: Table, key: str, compute: Callable[[], Floats]) -> Floats:
    """Return a column that is derived from the table, and compute it only the first time."""
    if key not in table._derived:
        table._derived[key] = compute()
    return table._derived[key]


def unit_in(table: Table, name: str) -> str:
    """Return the unit of any variable, also of a derived one."""
    return table.units.get(name_in(table, name) or name, lookup(name).unit)


def with_values(table: SomeTable, columns: Mapping[str, Floats]) -> SomeTable:
    """Return the table with these variables added or replaced."""
    return replace(table, _columns=table._columns | dict(columns))


def described(table: SomeTable, row: Variable) -> SomeTable:
    """Return the table with this label, unit and look for one of its variables."""
    others = tuple(each for each in table._own_rows if each.name != row.name)
    return with_unit(replace(table, _own_rows=(*others, row)), row.name, row.unit)


def row_in(table: Table, name: str) -> Variable:
    """Return a variable's label and look: the user's own, or else the standard ones."""
    found = name_in(table, name) or name
    return next((each for each in table._own_rows if each.name == found), lookup(found))


def without_variable(table: SomeTable, name: str) -> SomeTable:
    """Return the table without this variable, if it has it."""
    return replace(
        table, _columns={key: each for key, each in table._columns.items() if key != name}
    )


def with_unit(table: SomeTable, name: str, unit: str) -> SomeTable:
    """Return the table with this unit for a variable."""
    return replace(table, _units=table._units | {name: unit})


def only(table: SomeTable, names: Iterable[str], reserves: Iterable[str] = ()) -> SomeTable:
    """Return the table with exactly the variables in `names`.

    A variable that the table lacks is added, with NaN in all rows. The columns named in `reserves`
    are kept as hidden columns, if the table has them.
    """
    found = [name_in(table, name) or standard_name(name) for name in names]
    sources = set(map(source_of, found))
    at_hand = table._reserve | table._columns
    columns = {name: column_or_blank(table, name) for name in found}
    marks = table._marks | table._derived_marks
    for name in found:
        marks |= marks_on_stored_tec(table, name)
    # A sigma-phi keeps the hidden column of its clock noise.
    reserves = [*reserves, *map(clock_column_of, found)]
    return replace(
        table,
        _columns=columns,
        _days_of_tec=(),
        _reserve={name: at_hand[name] for name in reserves if name in at_hand.keys() - found},
        _marks={mark: rows for mark, rows in marks.items() if mark.variable in sources},
    )


def reserve_of(table: Table) -> Mapping[str, Floats]:
    """Return the table's hidden columns."""
    return table._reserve


def with_reserve(table: SomeTable, columns: Mapping[str, Floats]) -> SomeTable:
    """Return the table with these hidden columns added or replaced."""
    return replace(table, _reserve=table._reserve | dict(columns))


def without_reserve(table: SomeTable, names: Collection[str]) -> SomeTable:
    """Return the table without these hidden columns."""
    kept = {name: values for name, values in table._reserve.items() if name not in names}
    return replace(table, _reserve=kept)


def marks_of(table: Table) -> Mapping[Mark, Mask]:
    """Return a mask of rows for each of the table's marks."""
    return table._marks


def with_marks(table: SomeTable, marks: Mapping[Mark, Mask]) -> SomeTable:
    """Return the table with these rows marked."""
    return replace(table, _marks=table._marks | dict(marks))


def with_marks_counted(table: SomeTable) -> SomeTable:
    """Return the table with a stored count of the values that treatments left out."""
    marks = {mark: rows for mark, rows in table._marks.items() if mark.is_left_out}
    counts = {mark: int(np.count_nonzero(rows)) for mark, rows in marks.items()}
    return replace(table, _left_out=Counter(counts))


def marks_among(table: Table, variable: str, shown: Mask) -> dict[str, int]:
    """Return the counts for a variable's footer, by the words of each mark.

    A mark on values that were kept is counted among the `shown` rows. Values that were left out
    have their stored count.
    """
    variable, counts = source_of(variable), {}
    if variable in DERIVED_TEC:
        column_or_blank(table, variable)  # deriving the variable also makes its marks
    marks = table._marks | table._derived_marks | marks_on_stored_tec(table, variable)
    for mark, rows in marks.items():
        if mark.variable == variable and mark.is_left_out:
            counts[mark.words] = table._left_out[mark]
        elif mark.variable == variable:
            counts[mark.words] = int(np.count_nonzero(rows & shown))
    return counts


def marks_on_stored_tec(table: Table, name: str) -> dict[Mark, Mask]:
    """Return marks on the values of a stored TEC that are not calibrated, or are upside down."""
    if name in SLANT_TEC and TEC_KIND in table._reserve:
        return {Mark(name, UNCALIBRATED): table._reserve[TEC_KIND] == NOT_CALIBRATED}
    marks: dict[Mark, Mask] = {}
    for day in table._days_of_tec if name == "TECtow_uncal" else ():
        if day.note_on_sign:
            is_own = np.array([is_same_receiver(each, day.receiver) for each in table.receivers])
            rows = is_own[table.receiver_index] & (days_in(table) == day.date)
            mark = Mark(name, day.note_on_sign)
            marks[mark] = rows | marks.get(mark, False)
    return marks


def clock_column_of(variable: str) -> str:
    """Return the name of the hidden column with the receiver's clock noise in this sigma-phi."""
    return f"{variable} of the clock"


def days_of_tec_in(table: Table) -> tuple[DayOfTec, ...]:
    """Return a `DayOfTec` for each receiver and day of the table, or () if it has no TEC."""
    at_hand = table._reserve | table._columns
    if not (len(table) and at_hand.keys() & TEC_SOURCES):
        return ()
    dates, found = days_in(table), []
    groups = dates.view(np.int64) * len(table.receivers) + table.receiver_index
    for rows in _rows_by_group(groups):
        columns = {name: at_hand[name][rows] for name in TEC_INGREDIENTS if name in at_hand}
        day = DayOfTec(
            source=table.sources[0],
            receiver=table.receivers[table.receiver_index[rows][0]],
            date=dates[rows][0],
            own=TecColumns(table.time[rows], table.svid[rows], columns),
        )
        found.append(day)
    return linked(found)


def _rows_by_group(groups: Ints) -> Sequence[Ints | slice]:
    if (groups == groups[0]).all():
        return [slice(None)]  # a slice copies nothing
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)


def with_days_of_tec(table: SomeTable, days: tuple[DayOfTec, ...] | None = None) -> SomeTable:
    """Return the table, set up to derive TEC from these days or else from its own rows."""
    return replace(table, _days_of_tec=days_of_tec_in(table) if days is None else days)


def with_tec_linked(table: SomeTable) -> SomeTable:
    """Return the table, set up to derive each day's TEC with its own other days, and no file."""
    return with_days_of_tec(table, linked(table._days_of_tec))


def with_derived(table: SomeTable, names: Iterable[str]) -> SomeTable:
    """Return the table with these derived variables computed and stored as columns."""
    columns = {found: table[found] for name in names if (found := name_in(table, name))}
    marks = {mark: rows for mark, rows in table._derived_marks.items() if mark.variable in columns}
    return with_marks(with_values(table, columns), marks)


def days_in(table: Table) -> Times:
    """Return the day of each row. Within a minute of midnight, it may differ from the date."""
    if table._days is not None:
        return table._days
    return days_of(table.time) if len(table) else table.time.astype("datetime64[D]")


def on_days(table: SomeTable, days: Times) -> SomeTable:
    """Return the table with these days, one for each row."""
    return replace(table, _days=days)


def time_offset_of(table: Table) -> float | None:
    """Return the seconds by which the table's times are ahead of UTC, or None."""
    return table._time_offset


def at_times(table: SomeTable, utc: Times) -> SomeTable:
    """Return the table with its times replaced by these times in true UTC."""
    return replace(table, time=utc, _time_offset=None)


def coverage_of(table: Table) -> Span | None:
    """Return the times of the first and last record before any selection, or None."""
    return table._coverage


def covering(table: SomeTable, span: Span | None) -> SomeTable:
    """Return the table with this span as the period that its files covered."""
    return replace(table, _coverage=span)


def stack(
    tables: Sequence[SomeTable], receivers: Sequence[Receiver], new_indices: list[list[int]]
) -> SomeTable:
    """Return one table with the rows of all tables, in the order of the tables.

    Args:
        tables: The tables.
        receivers: The receivers of the result.
        new_indices: For each table, the indices of its receivers in `receivers`.
    """

    def stacked(parts: Sequence[Mapping[Key, Array]], filler: np.generic) -> dict[Key, Array]:
        blanks = [np.broadcast_to(filler, len(table)) for table in tables]
        return {
            key: np.concatenate([each.get(key, b) for each, b in zip(parts, blanks, strict=True)])
            for key in dict.fromkeys(key for each in parts for key in each)
        }

    names = dict.fromkeys(name for table in tables for name in table.variables)
    coverage = [time for table in tables for time in table._coverage or ()]
    offsets = {table._time_offset for table in tables if len(table)}
    has_days = any(table._days is not None for table in tables)
    renumbered = [
        np.array(numbers, np.int16)[table.receiver_index]
        for table, numbers in zip(tables, new_indices, strict=True)
    ]
    return replace(
        tables[0]._standing_for(tables),
        time=np.concatenate([table.time for table in tables]),
        svid=np.concatenate([table.svid for table in tables]),
        receiver_index=np.concatenate(renumbered),
        receivers=tuple(receivers),
        _columns={
            name: np.concatenate([column_or_blank(t, name) for t in tables]) for name in names
        },
        _units={name: unit for table in reversed(tables) for name, unit in table._units.items()},
        sources=tuple(dict.fromkeys(source for table in tables for source in table.sources)),
        _coverage=(min(coverage), max(coverage)) if coverage else None,
        _time_offset=offsets.pop() if len(offsets) == 1 else None,
        _days=np.concatenate(list(map(days_in, tables))) if has_days else None,
        _reserve=stacked([table._reserve for table in tables], np.float32(np.nan)),
        _marks=stacked([table._marks for table in tables], np.False_),
        _days_of_tec=tuple(dict.fromkeys(day for table in tables for day in table._days_of_tec)),
        _own_rows=tuple(dict.fromkeys(row for table in tables for row in table._own_rows)),
        _left_out=sum((table._left_out for table in tables), Counter()),
    )
