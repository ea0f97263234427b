"""`Observations`: the one table that every reader fills and every plot draws."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Times
from biscef_plots.base.choices import StoredS4
from biscef_plots.base.remembering import remembered
from biscef_plots.errors import OptionError, UnknownVariableError, check_choice
from biscef_plots.physics.satellites import (
    constellation_letters,
    constellations_among,
    satellite_codes,
)
from biscef_plots.physics.times import (
    DAY,
    Span,
    TimeLike,
    enclosing,
    format_time,
    natural_span,
    unix_seconds,
)
from biscef_plots.receivers import Position, Receiver
from biscef_plots.selection import Selection, apply_selection, parse_selection, warn_of_absent_codes
from biscef_plots.tables import interchange
from biscef_plots.tables.columns import HIDDEN, column_or_blank, with_values
from biscef_plots.tables.derived import DERIVED, with_lock_losses_in_reserve
from biscef_plots.tables.records import (
    Records,
    as_column,
    measurements_of,
    time_offset,
    with_pierce_points,
)
from biscef_plots.tables.repairs import warn_of_repairs, with_corrected_s4, without_impossible_times
from biscef_plots.variables import lookup, standard_name, standard_unit

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """An immutable table with one row per satellite and epoch, from one receiver or many.

    Make one with `biscef_plots.read` or `Observations.from_columns`. `obs["Phi60s1"]` gives a
    variable as floats, with NaN wherever there is no measurement.
    """

    time: Times
    svid: Ints
    receiver_index: Ints
    receivers: tuple[Receiver, ...]
    _columns: dict[str, Floats]
    _units: dict[str, str]
    sources: tuple[str, ...]
    _coverage: Span | None  # the first and last record before any selection
    selection: Selection = field(default_factory=Selection)
    _time_offset: float | None = None  # in one file's table: seconds ahead of UTC, if known
    _lost_to_clocks: Mapping[str, int] | None = None  # values left out, by variable
    _fixed_span: Span | None = None  # of a panel
    _is_part: bool = False  # of a larger input, whose other parts have other receivers

    def __post_init__(self) -> None:
        for array in (self.time, self.svid, self.receiver_index, *self._columns.values()):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.time)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._find(name) is not None

    @overload
    def __getitem__(self, key: str) -> Floats: ...

    @overload
    def __getitem__(self, key: Mask | Ints | Sequence[int] | slice) -> Observations: ...

    def __getitem__(self, key: str | Mask | Ints | Sequence[int] | slice) -> Floats | Observations:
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
        found = self._find(name)
        if found is None:
            where = self.sources[0] if len(self.sources) == 1 else "the input"
            raise UnknownVariableError(name, where, self.variables)
        if found == "UNIXTime":
            return unix_seconds(self.time)
        if found == "SVID":
            return self.svid.astype(float)
        if found in self._columns:
            return self._columns[found]
        if found not in self._derived:
            self._derived.update(DERIVED[found].compute(self))
        self._derived[found].flags.writeable = False
        return self._derived[found]

    @remembered
    def _derived(self) -> dict[str, Floats]:
        return {}

    def __repr__(self) -> str:
        codes = ", ".join(receiver.code for receiver in self.receivers) or "no receiver"
        lines = [f"<Observations: {len(self):,} records from {codes}"]
        if len(self):
            lines.append(f"{format_time(self.time.min())} to {format_time(self.time.max())} UTC")
            lines.append(f"constellations: {constellations_among(self.svid)}")
        lines += [f"selection: {self.selection}", f"variables: {', '.join(self.variables)}>"]
        return "\n  ".join(lines)

    def _find(self, name: str) -> str | None:
        name = standard_name(name)
        if name in self._columns or name in ("UNIXTime", "SVID"):
            return name
        if name in DERIVED and DERIVED[name].needs in self._columns:
            return name
        return next((each for each in self._columns if each.lower() == name.lower()), None)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the stored variables. Derived ones, such as `MLAT`, are not listed."""
        return tuple(name for name in self._columns if not name.startswith(HIDDEN))

    @property
    def units(self) -> Mapping[str, str]:
        """Each variable's unit: the file's if it gives one, else the spec's."""
        return MappingProxyType(
            {name: self._units.get(name, lookup(name).unit) for name in self.variables}
        )

    @property
    def satellite(self) -> NDArray[np.str_]:
        """Each row's RINEX code, such as "G05"; empty for an SVID outside the spec's table."""
        return satellite_codes(self.svid)

    @property
    def constellation(self) -> NDArray[np.str_]:
        """Each row's constellation letter, such as "G"."""
        return constellation_letters(self.svid)

    @property
    def receiver(self) -> NDArray[np.str_]:
        """Each row's receiver code."""
        return np.array([each.code for each in self.receivers], str)[self.receiver_index]

    @property
    def span(self) -> Span | None:
        """The period that figures show: whole hours or days, or the selected start and end."""
        if self._fixed_span or self._coverage is None:
            return self._fixed_span
        first, last = self._coverage
        if len(self):  # days at either end that a selection has emptied are not shown
            own_start, own_end = enclosing(self.time.min(), self.time.max(), DAY)
            if max(first, own_start) <= min(last, own_end):
                first, last = max(first, own_start), min(last, own_end)
        start, end = natural_span(first, last)
        first_midnight, last_midnight = enclosing(first, last, DAY)
        if self.selection.start is not None:
            start = max(self.selection.start, first_midnight)
        if self.selection.end is not None:
            end = min(self.selection.end, last_midnight)
        if start < end:
            return start, end
        return natural_span(self.time.min(), self.time.max()) if len(self) else None

    def select(
        self,
        *,
        constellations: str | Iterable[str] | None = None,
        satellites: str | Iterable[str] | None = None,
        receivers: str | Iterable[str] | None = None,
        exclude_satellites: str | Iterable[str] | None = None,
        exclude_receivers: str | Iterable[str] | None = None,
        min_elevation: float | None = None,
        min_lock_time: float | None = None,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        where: str | Iterable[str] | None = None,
        drop_zero_s4: bool = False,
        remove_clock_noise: bool = False,
        vertical: bool = False,
    ) -> Observations:
        """Return the records that pass every filter given, in a table that remembers them.

        Args:
            constellations: Letters ("GE") or names.
            satellites: RINEX codes, such as "G05", to keep.
            receivers: Codes of the receivers to keep.
            exclude_satellites: RINEX codes to leave out.
            exclude_receivers: Codes of the receivers to leave out.
            min_elevation: The least elevation, in degrees.
            min_lock_time: Blank a signal's values until it has been locked this many seconds.
            start: The first UTC time.
            end: The first UTC time that is left out.
            where: Comparisons such as "MLT > 20", all of which must hold.
            drop_zero_s4: Blank each S4 of 0.
            remove_clock_noise: Replace sigma-phi by an estimate of the ionosphere's part of it.
                This acts before the other filters, since it needs all satellites.
            vertical: Project sigma-phi and S4 to a vertical path.
        """
        selection = parse_selection(
            constellations=constellations,
            satellites=satellites,
            receivers=receivers,
            exclude_satellites=exclude_satellites,
            exclude_receivers=exclude_receivers,
            min_elevation=min_elevation,
            min_lock_time=min_lock_time,
            start=start,
            end=end,
            where=where,
            drop_zero_s4=drop_zero_s4,
            remove_clock_noise=remove_clock_noise,
            vertical=vertical,
        )
        if not self._is_part:
            warn_of_absent_codes(selection, [each.code for each in self.receivers], self.svid)
        return apply_selection(self._with_lock_losses, selection)

    @remembered
    def _with_lock_losses(self) -> Observations:
        return with_lock_losses_in_reserve(self)

    def assign(self, **variables: ArrayLike) -> Observations:
        """Return the table with further variables or new values, and the same selection.

        Args:
            **variables: Each keyword is a variable's name. Its value has one number for each row,
                or one for all. NaN marks a missing value.
        """
        columns = {}
        for given, values in variables.items():
            name = self._find(given) or standard_name(given)
            if name in ("UNIXTime", "SVID", "time", "receiver", "satellite", "constellation"):
                raise OptionError(f"{name} says which record a row is, and cannot be assigned")
            columns[name] = as_column(name, values, len(self))
        return with_values(self, columns)

    def take(self, rows: ArrayLike | slice) -> Observations:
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

    def _rows(self, index: slice | Ints) -> Observations:
        rows = replace(
            self,
            time=self.time[index],
            svid=self.svid[index],
            receiver_index=self.receiver_index[index],
            _columns={name: values[index] for name, values in self._columns.items()},
        )
        rows._derived.update({name: values[index] for name, values in self._derived.items()})
        return rows

    @classmethod
    def from_columns(
        cls,
        columns: interchange.AnyTable,
        *,
        receiver: str | Receiver | None = None,
        receiver_position: Position | None = None,
        shell_height: float | None = None,
        units: Mapping[str, str] | None = None,
        s4: StoredS4 = "auto",
    ) -> Observations:
        """Make a table from your own data. Its values are checked as a file's would be.

        Args:
            columns: A dict, DataFrame or xarray Dataset with BiScEF's names. Time is `UNIXTime` or
                `time`, and the satellite is `SVID` or `satellite`. A column `receiver` may tell
                several receivers apart.
            receiver: The receiver's code, or a `Receiver`.
            receiver_position: Its latitude and longitude, from which pierce points are computed.
            shell_height: The height of those pierce points, in km.
            units: The units of variables that BiScEF does not define, by name.
            s4: What `S4s#` holds: "total", "corrected", or "auto" to tell from the values.
        """
        parts, order = interchange.records_from(
            columns, receiver, receiver_position, shell_height, units or {}
        )
        recompute = receiver_position is not None or shell_height is not None
        check_choice("s4", s4, get_args(StoredS4))
        said: set[str] = set()
        tables = []
        for part in parts:
            records = with_corrected_s4(without_impossible_times(part), s4)
            warn_of_repairs(records, said)
            tables.append(table_from(records, recompute=recompute))
        receivers = [each.receivers[0] for each in tables]
        table = stack(tables, receivers, new_indices=[[n] for n in range(len(tables))])
        table = replace(table, selection=interchange.selection_of(columns))
        if len(table) < len(order):  # rows with impossible times were left out
            return table
        return table.take(order)

    def to_pandas(self) -> pandas.DataFrame:
        """A DataFrame with `time`, `receiver`, `satellite`, `constellation` and the rest."""
        return interchange.to_pandas(self._export())

    def to_xarray(self) -> xarray.Dataset:
        """A Dataset along the dimension `record`, with the columns of `to_pandas`."""
        return interchange.to_xarray(self._export())

    def _export(self) -> interchange.Export:
        columns = {name: self._columns[name] for name in self.variables}
        return interchange.Export(
            self._labels(), columns, self.units, self.receivers, self.selection
        )

    def _labels(self) -> Columns:
        return {
            "time": self.time,
            "receiver": self.receiver,
            "satellite": self.satellite,
            "constellation": self.constellation,
            "SVID": self.svid,
        }


def table_from(records: Records, *, recompute: bool = False) -> Observations:
    """Apply the rules for missing values and pierce points to one receiver's repaired records."""
    time = records.time
    columns = with_pierce_points(measurements_of(records), records.receiver, recompute=recompute)
    return Observations(
        time=time,
        svid=records.svid,
        receiver_index=np.zeros(len(time), np.int16),
        receivers=(records.receiver,),
        _columns=columns,
        _units={name: standard_unit(unit) for name, unit in records.units.items() if unit},
        sources=(records.source,),
        _coverage=(time.min(), time.max()) if len(time) else None,
        _time_offset=time_offset(records),
    )


def stack(
    tables: list[Observations], receivers: list[Receiver], new_indices: list[list[int]]
) -> Observations:
    """The tables' rows one after another; `new_indices` renumbers each table's receivers."""
    names = dict.fromkeys(name for table in tables for name in table._columns)
    lost: Counter[str] = Counter()
    for table in tables:
        lost.update(table._lost_to_clocks or {})
    coverage = [time for table in tables for time in table._coverage or ()]
    renumbered = [
        np.array(numbers, np.int16)[table.receiver_index]
        for table, numbers in zip(tables, new_indices, strict=True)
    ]
    return Observations(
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
        selection=tables[0].selection,
        _lost_to_clocks=dict(lost) or None,
    )
