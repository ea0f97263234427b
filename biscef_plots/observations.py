"""`Observations`: the one table that every reader fills and every plot draws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from biscef_plots.base.arrays import Floats, Ints, Mask, Times
from biscef_plots.errors import UnknownVariableError, warn
from biscef_plots.physics.satellites import (
    constellation_letters,
    constellations_among,
    satellite_codes,
    svid_of,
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
from biscef_plots.selection import Selection, both, parse_selection
from biscef_plots.tables import interchange
from biscef_plots.tables.records import (
    Records,
    measurements_of,
    with_pierce_points,
    without_implausible_times,
)
from biscef_plots.variables import SIGNALS, lookup, standard_name, standard_unit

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

    def __post_init__(self) -> None:
        for array in (self.time, self.svid, self.receiver_index, *self._columns.values()):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.time)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._find(name) is not None

    def __getitem__(self, name: str) -> Floats:
        found = self._find(name)
        if found is None:
            where = self.sources[0] if len(self.sources) == 1 else "the input"
            raise UnknownVariableError(name, where, self.variables)
        if found == "UNIXTime":
            return unix_seconds(self.time)
        return self.svid.astype(float) if found == "SVID" else self._columns[found]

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
        return next((each for each in self._columns if each.lower() == name.lower()), None)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables."""
        return tuple(self._columns)

    @property
    def units(self) -> Mapping[str, str]:
        """Each variable's unit: the file's if it gives one, else the spec's."""
        return MappingProxyType(
            {name: self._units.get(name, lookup(name).unit) for name in self._columns}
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
        if self._coverage is None:
            return None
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
        min_elevation: float | None = None,
        min_lock_time: float | None = None,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        drop_zero_s4: bool = False,
    ) -> Observations:
        """Return the records that pass every filter given, in a table that remembers them.

        `constellations` takes letters ("GE") or names, `satellites` RINEX codes, `receivers`
        codes. `min_elevation` (degrees) and `start` are inclusive, `end` is exclusive.
        `min_lock_time` (seconds) and `drop_zero_s4` blank values rather than remove rows.
        """
        selection = parse_selection(
            constellations=constellations,
            satellites=satellites,
            receivers=receivers,
            min_elevation=min_elevation,
            min_lock_time=min_lock_time,
            start=start,
            end=end,
            drop_zero_s4=drop_zero_s4,
        )
        return apply_selection(self, selection)

    def take(self, rows: ArrayLike | slice) -> Observations:
        """Return the rows that a boolean mask, an array of indices or a slice picks."""
        index: Any = rows if isinstance(rows, slice) else np.asarray(rows)
        if isinstance(index, np.ndarray) and not index.size:
            index = slice(0)
        elif (
            isinstance(index, np.ndarray) and index.dtype == bool and index.shape == self.time.shape
        ):
            if index.all():
                return self
            index = np.flatnonzero(index)
        return replace(
            self,
            time=self.time[index],
            svid=self.svid[index],
            receiver_index=self.receiver_index[index],
            _columns={name: values[index] for name, values in self._columns.items()},
        )

    @classmethod
    def from_columns(
        cls,
        columns: Any,
        *,
        receiver: str | Receiver | None = None,
        receiver_position: Position | None = None,
        shell_height: float | None = None,
        units: Mapping[str, str] | None = None,
    ) -> Observations:
        """Make a table from a dict, DataFrame or xarray Dataset with BiScEF names.

        Time is `UNIXTime` or `time`; the satellite is `SVID` or `satellite`; a `receiver` column
        may tell receivers apart. Values are checked as a file's would be.
        """
        parts, order = interchange.records_from(
            columns, receiver, receiver_position, shell_height, units or {}
        )
        recompute = receiver_position is not None or shell_height is not None
        tables = [table_from(part, recompute=recompute) for part in parts]
        table = stack(
            tables, [each.receivers[0] for each in tables], [[n] for n in range(len(tables))]
        )
        return table.take(order) if len(order) == len(table) else table

    def to_pandas(self) -> pandas.DataFrame:
        """A DataFrame with `time`, `receiver`, `satellite`, `SVID` and every variable."""
        return interchange.to_pandas(self._labels(), self._columns, self.units, self.receivers)

    def to_xarray(self) -> xarray.Dataset:
        """A Dataset along the dimension `record`, with the columns of `to_pandas`."""
        return interchange.to_xarray(self._labels(), self._columns, self.units, self.receivers)

    def _labels(self) -> dict[str, NDArray[Any]]:
        labels = {"time": self.time, "receiver": self.receiver, "satellite": self.satellite}
        return {**labels, "SVID": self.svid}


def table_from(records: Records, *, recompute: bool = False) -> Observations:
    """Apply the rules for times, missing values and pierce points to one receiver's records."""
    records = without_implausible_times(records)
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
    )


def stack(
    tables: list[Observations], receivers: list[Receiver], new_indices: list[list[int]]
) -> Observations:
    """The tables' rows one after another; `new_indices` renumbers each table's receivers."""
    names = dict.fromkeys(name for table in tables for name in table.variables)
    coverage = [time for table in tables for time in table._coverage or ()]
    indices = zip(tables, new_indices, strict=True)
    return Observations(
        time=np.concatenate([table.time for table in tables]),
        svid=np.concatenate([table.svid for table in tables]),
        receiver_index=np.concatenate(
            [np.array(i, np.int16)[t.receiver_index] for t, i in indices]
        ),
        receivers=tuple(receivers),
        _columns={name: np.concatenate([_or_blank(t, name) for t in tables]) for name in names},
        _units={name: unit for table in reversed(tables) for name, unit in table._units.items()},
        sources=tuple(dict.fromkeys(source for table in tables for source in table.sources)),
        _coverage=(min(coverage), max(coverage)) if coverage else None,
        selection=tables[0].selection,
    )


def apply_selection(obs: Observations, selection: Selection) -> Observations:
    """`Observations.select` for a selection that is already parsed."""
    keep = np.ones(len(obs), bool)
    if selection.constellations is not None:
        keep &= np.isin(obs.constellation, list(selection.constellations))
    if selection.satellites is not None:
        keep &= np.isin(obs.svid, [svid_of(code) for code in selection.satellites])
    if selection.min_elevation is not None:
        keep &= obs["Elevation"] >= selection.min_elevation
    if selection.start is not None:
        keep &= obs.time >= selection.start
    if selection.end is not None:
        keep &= obs.time < selection.end
    if selection.receivers is not None:
        wanted = {code.upper() for code in selection.receivers}
        chosen = np.array([each.code.upper() in wanted for each in obs.receivers], bool)
        keep &= chosen[obs.receiver_index]
        receivers = tuple(each for each, yes in zip(obs.receivers, chosen, strict=True) if yes)
        renumbered = (np.cumsum(chosen) - 1).astype(np.int16)[obs.receiver_index]
        obs = replace(obs, receivers=receivers, receiver_index=renumbered)
    obs = obs.take(keep)
    if selection.min_lock_time:
        obs = _without_fresh_locks(obs, selection.min_lock_time)
    if selection.drop_zero_s4:
        for name in {f"S4s{n}" for n in SIGNALS}.intersection(obs.variables):
            obs = blanked(obs, [name], obs[name] == 0)
    return replace(obs, selection=both(obs.selection, selection))


def _without_fresh_locks(obs: Observations, seconds: float) -> Observations:
    for signal in SIGNALS:
        lock_name = f"lockts{signal}"
        names = [n for n in obs.variables if lookup(n).signal == signal and n != lock_name]
        lock_time = _or_blank(obs, lock_name)
        has_locks = np.zeros(len(obs.receivers), bool)
        has_locks[obs.receiver_index[np.isfinite(lock_time)]] = True
        checked = has_locks[obs.receiver_index]
        for index in np.unique(obs.receiver_index[~checked & has_any(obs, names)]):
            warn(
                f"{obs.receivers[index].code} has no lock time for signal {signal}, so the "
                "lock-time filter is not applied to it"
            )
        obs = blanked(obs, names, checked & ~(lock_time >= seconds))
    return obs


def has_any(obs: Observations, names: Iterable[str]) -> Mask:
    """Mark the rows that hold a measurement of at least one of the variables."""
    found = np.zeros(len(obs), bool)
    for name in names:
        if name in obs:
            found |= np.isfinite(obs[name])
    return found


def first_measured(obs: Observations, names: Iterable[str]) -> str | None:
    """The first of these variables that has a measurement."""
    return next((name for name in names if has_any(obs, [name]).any()), None)


def blanked(obs: Observations, names: Iterable[str], rows: Mask) -> Observations:
    """The table with NaN in these variables on these rows."""
    return with_values(obs, {name: np.where(rows, np.nan, obs[name]) for name in names})


def with_values(obs: Observations, columns: Mapping[str, Floats]) -> Observations:
    """The table with these columns added or replaced."""
    return replace(obs, _columns=obs._columns | dict(columns))


def only(obs: Observations, names: Iterable[str]) -> Observations:
    """The table with exactly these variables; one that it lacks is added, all NaN."""
    found = [obs._find(name) or standard_name(name) for name in names]
    return replace(obs, _columns={name: _or_blank(obs, name) for name in found})


def covering(obs: Observations, span: Span) -> Observations:
    """The same rows, to be shown over this span."""
    return replace(obs, _coverage=span)


def _or_blank(obs: Observations, name: str) -> Floats:
    return obs[name] if name in obs else np.full(len(obs), np.nan, np.float32)
