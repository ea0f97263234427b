"""`Observations`: the table that users hold, which remembers how it was selected."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Columns, Floats, Ints
from biscef_plots.base.choices import StoredS4
from biscef_plots.base.display import html_table, shown_rows
from biscef_plots.base.remembering import remembered
from biscef_plots.data import interchange
from biscef_plots.data.columns import with_lock_losses
from biscef_plots.data.derived import DERIVED
from biscef_plots.data.filters.base import AnyFilter, Treatment
from biscef_plots.data.receivers import Position, Receiver
from biscef_plots.data.records import as_column
from biscef_plots.data.selection import (
    Selection,
    TreatmentCheck,
    as_json,
    common_to,
    filters_of,
    followed_by,
    needs_of,
    parse_selection,
    treatments_of,
    warn_of_absent_codes,
)
from biscef_plots.data.table import (
    Table,
    coverage_of,
    covering,
    described,
    name_in,
    row_in,
    stack,
    unit_in,
    with_days_of_tec,
    with_derived,
    with_marks_counted,
    with_values,
    without_reserve,
)
from biscef_plots.data.treatments.clock_noise import with_unknown_clock
from biscef_plots.data.treatments.noise import without_unheld
from biscef_plots.data.treatments.vertical import with_clock_of_slant_paths
from biscef_plots.data.variables import DERIVED_TEC, INDICES, TEC_SOURCES, VARIABLES, standard_name
from biscef_plots.errors import OptionError, OrderError, check_choice
from biscef_plots.physics.satellites import constellations_among
from biscef_plots.physics.times import (
    DAY,
    Span,
    TimeLike,
    enclosing,
    ends_of,
    format_time,
    natural_span,
)

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True)
class _Lineage:
    """How a user's table came from the records that were read.

    Noise is found by comparing all satellites. So when a table that has lost some rows is to be
    treated, all its filters are applied anew, to all the records.
    """

    whole: Observations  # the records, before any `select` or `take`
    rows: Ints  # each of the table's rows, as an index into `whole`
    selection: Selection = field(default_factory=Selection)  # all that `select` was given since
    is_picked: bool = False  # `take` has chosen among the rows that the selection left
    # The treated copies of `whole`. All tables that come from it share this dict.
    treated: dict[Selection, Observations] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Observations(Table):
    """A table of records, with one row for each satellite and epoch, from one receiver or many.

    Make a table with `biscef_plots.read` or `Observations.from_columns`. A table never changes; its
    methods return new tables.

    `obs["Phi60s1"]` gives a variable as floats, with NaN wherever there is no measurement. `"S4s1"
    in obs` says whether the table has a variable, and `len(obs)` counts the rows. `obs[rows]` does
    what `take` does.

    Attributes:
        time: Each row's time in UTC, as `datetime64[ms]`.
        svid: Each row's satellite, by its number in BiScEF's table.
        receivers: Each `Receiver` that the table has.
        receiver_index: Each row's index in `receivers`.
        sources: The names of the files that were read.
        selection: The filters that `select` has applied so far. `str(obs.selection)` lists them.

    Examples:
        >>> obs = bp.read("demo/data/XXXSIM120240315.nc")
        >>> "Phi60s1" in obs
        True
        >>> obs.units["Phi60s1"]
        'rad'
    """

    selection: Selection = field(default_factory=Selection)
    _fixed_span: Span | None = None  # set for a panel, which must show exactly this period
    _is_part: bool = False  # true for one of the many tables that `read_each` yields
    _lineage: _Lineage | None = None  # None in the commands' own tables, which are selected once

    def __repr__(self) -> str:
        return "<" + "\n  ".join(self._summary()) + ">"

    def _summary(self) -> list[str]:
        codes = _some([receiver.code for receiver in self.receivers], 12) or "no receiver"
        lines = [f"Observations: {len(self):,} records from {codes}"]
        if len(self):
            lines.append(f"{format_time(self.time.min())} to {format_time(self.time.max())} UTC")
            lines.append(f"constellations: {constellations_among(self.svid)}")
        return [*lines, f"selection: {self.selection}", f"variables: {_some(self._names(), 40)}"]

    def _names(self) -> list[str]:
        """Return the variables' names, with the disturbance indices first."""
        return sorted(self.variables, key=lambda name: name not in INDICES)

    def _repr_html_(self) -> str:
        rows = shown_rows(len(self))
        shown = self.take(rows)
        labels: Columns = {
            "time": shown.time,
            "receiver": shown.receiver,
            "satellite": shown.satellite,
        }
        return html_table(self._summary(), labels | {n: shown[n] for n in self._names()[:9]}, rows)

    def _ipython_key_completions_(self) -> list[str]:
        derived = [name for name in (*DERIVED, *DERIVED_TEC) if name in self]
        return list(dict.fromkeys([*self.variables, *derived, "UNIXTime", "SVID"]))

    @remembered
    def span(self) -> Span | None:
        """The period that figures show. It is whole hours or days, or the selected period."""
        if self._fixed_span or self._coverage is None:
            return self._fixed_span
        first, last = self._coverage
        if len(self):  # days at either end that a selection has emptied are not shown
            own_start, own_end = enclosing(*ends_of(self.time), DAY)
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
        remove_noise: bool = False,
        remove_clock_noise: bool = False,
        vertical: bool = False,
    ) -> Observations:
        """Choose records, and perhaps remove their noise.

        Several calls give the same table as one call with all their keywords, in any order. For
        that, the new table keeps the records that it was chosen from in memory.

        Args:
            constellations: Letters ("GE") or names.
            satellites: RINEX codes, such as "G05", to keep.
            receivers: Codes of the receivers to keep.
            exclude_satellites: RINEX codes to leave out.
            exclude_receivers: Codes of the receivers to leave out.
            min_elevation: The least elevation, in degrees. A negative one also keeps the records
                whose elevation is unknown.
            min_lock_time: Set a signal's values to NaN where its lock time is under this number of
                seconds.
            start: The first UTC time.
            end: The first UTC time that is left out.
            where: Conditions such as "MLT > 22 or MLT < 2", all of which must hold.
            drop_zero_s4: Set each S4 of 0 to NaN.
            remove_noise: Remove clock noise, false S4, the thermal noise of `ROTI1Hz`, and the
                losses of lock of satellites on which a receiver loses lock very often.
            remove_clock_noise: Remove only clock noise: replace sigma-phi by an estimate of the
                ionosphere's part of it.
            vertical: Project sigma-phi and S4 to a vertical path.

        Returns:
            A table of the records that pass every filter. It remembers the filters, so that the
            footers of its figures can state them.

        Raises:
            ValueError: If a filter makes no sense, or if noise is to be removed from a file's
                values that are already vertical.
            DataError: If `where` names a variable that the table lacks.

        Examples:
            >>> obs = bp.read("demo/data")
            >>> evening = obs.select(constellations="G", min_elevation=20, start="2024-03-15T18:00")
            >>> print(evening.selection)
            constellations G; from 2024-03-15 18:00; elevation ≥ 20°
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
            remove_noise=remove_noise,
            remove_clock_noise=remove_clock_noise,
            vertical=vertical,
        )
        if not self._is_part:
            warn_of_absent_codes(selection, [each.code for each in self.receivers], self.svid)
        return reselected(self, selection)

    def _rows(self, index: slice | Ints) -> Self:
        rows = super()._rows(index)
        if self._lineage is None:
            return rows
        lineage = replace(self._lineage, rows=self._lineage.rows[index], is_picked=True)
        object.__setattr__(rows, "_lineage", lineage)  # `replace` would lose its derived variables
        return rows

    def _standing_for(self, parts: Sequence[Self]) -> Self:
        """Return this table with the selection that is true of all these parts together."""
        check = TreatmentCheck()
        for part in filter(len, parts):
            check.add(part.sources[0], part.selection, part.variables)
        selections = [part.selection for part in parts if len(part)] or [self.selection]
        return replace(self, selection=functools.reduce(common_to, selections), _lineage=None)

    @remembered
    def _with_lock_losses(self) -> Observations:
        return with_lock_losses(self)

    def assign(self, **variables: ArrayLike) -> Observations:
        """Add variables, or give existing variables new values.

        Args:
            **variables: Each keyword is a variable's name. Its value has one number for each row,
                or one for all. NaN marks a missing value.

        Returns:
            A table with these variables, and with the same selection.

        Raises:
            ValueError: If the number of values is not that of the rows, or if a name is that of the
                time, the satellite or the receiver.
        """
        columns = {}
        for given, values in variables.items():
            name = name_in(self, given) or standard_name(given)
            if name in ("UNIXTime", "SVID", "time", "receiver", "satellite", "constellation"):
                raise OptionError(f"{name} says which record a row is, and cannot be assigned")
            columns[name] = as_column(name, values, len(self))
        outdated = [name for name, each in DERIVED.items() if each.needs in columns]
        table = with_values(without_reserve(self, outdated), columns)
        table = _with_lineage_of_assigned(table, columns)
        best_source = next((name for name in TEC_SOURCES if name in table), None)
        if columns.keys() & TEC_SOURCES and (best_source in columns or "TECtow" not in columns):
            # TEC is derived anew, from the rows that are left.
            return with_lineage(with_days_of_tec(table))
        return table

    def with_variable(
        self,
        name: str,
        values: ArrayLike,
        *,
        label: str | None = None,
        unit: str | None = None,
        signed: bool = False,
    ) -> Observations:
        """Add a variable of your own, with the label and the unit that figures give it.

        Args:
            name: The variable's name, as in `obs[name]` and `where`.
            values: One number for each row, or one for all. NaN marks a missing value.
            label: What axes, colour bars and titles call it; by default its name.
            unit: Its unit, such as "TECU".
            signed: Whether it swings about zero. It then gets blue and red colours around zero.

        Returns:
            A table with the variable, and with the same selection.

        Raises:
            ValueError: If the number of values is not that of the rows.

        Examples:
            >>> obs = bp.read("demo/data/XXXSIM120240315.nc")
            >>> degrees = obs["Phi60s1"] * 57.3
            >>> obs = obs.with_variable("PhaseDeg", degrees, label="Phase", unit="deg")
            >>> bp.plot_timeseries(obs, "PhaseDeg").get_ylabel()
            'Phase (deg)'
        """
        table = self.assign(**{name: values})
        row = row_in(table, name)
        row = replace(
            row,
            quantity=label or row.quantity,
            symbol=label or row.symbol,
            unit=unit_in(table, name) if unit is None else unit,
            is_signed=signed or row.is_signed,
        )
        if lineage := table._lineage:
            lineage = replace(lineage, whole=described(lineage.whole, row), treated={})
        return replace(described(table, row), _lineage=lineage)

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
            s4: What `S4s#` holds: "total", "corrected", or "auto" to decide from the values.

        Returns:
            A table of these records.

        Raises:
            DataError: If the time or the satellite is missing, or if the columns differ in length.
            ValueError: If an argument has a value that makes no sense.

        Examples:
            >>> columns = {
            ...     "time": ["2024-03-15T21:00:30", "2024-03-15T21:01:30"],
            ...     "satellite": ["G05", "G05"],
            ...     "Azimuth": [140.0, 140.4],
            ...     "Elevation": [30.0, 30.3],
            ...     "Phi60s1": [0.08, 0.41],
            ... }
            >>> obs = bp.Observations.from_columns(columns, receiver_position=(69.5, 18.9))
            >>> len(obs)
            2
        """
        check_choice("s4", s4, get_args(StoredS4))
        table = interchange.table_from_columns(
            columns, receiver, receiver_position, shell_height, units or {}, s4
        )
        selection = parse_selection(**interchange.filters_in(columns))
        return with_lineage(observations_of(with_days_of_tec(table), selection))

    def to_pandas(self, *, derived: str | Iterable[str] = ()) -> pandas.DataFrame:
        """Convert the table to a pandas DataFrame.

        Args:
            derived: Derived variables to add to the stored ones, such as "MLAT" or "VTEC".

        Returns:
            A DataFrame with the columns `time`, `receiver`, `satellite`, `constellation` and
            `SVID`, and a column for each variable. `from_columns` turns it back into a table.

        Raises:
            DataError: If the table cannot derive one of these variables.
        """
        return interchange.to_pandas(self._with_stored(derived), as_json(self.selection))

    def to_xarray(self, *, derived: str | Iterable[str] = ()) -> xarray.Dataset:
        """Convert the table to an xarray Dataset. You must install xarray yourself.

        Args:
            derived: Derived variables to add to the stored ones, such as "MLAT" or "VTEC".

        Returns:
            A Dataset along the dimension `record`, with the columns of `to_pandas`.

        Raises:
            DataError: If the table cannot derive one of these variables.
        """
        return interchange.to_xarray(self._with_stored(derived), as_json(self.selection))

    def _with_stored(self, derived: str | Iterable[str]) -> Observations:
        names = [derived] if isinstance(derived, str) else list(derived)
        for name in names:
            self[name]  # this raises an error if the table cannot derive the variable
        return with_derived(self, names)


def _some(names: list[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def observations_of(table: Table, selection: Selection | None = None) -> Observations:
    """Turn a plain table into `Observations`.

    `selection` says what has already been done to its records.
    """
    selection = selection or Selection()
    if selection.remove_clock_noise:
        table = with_unknown_clock(table)
    elif selection.vertical:
        table = with_clock_of_slant_paths(table)
    if selection.remove_noise:  # losses of lock are not stored, and are found anew
        table = with_marks_counted(without_unheld(with_lock_losses(table)))
    stored = {each.name: getattr(table, each.name) for each in fields(Table)}
    return Observations(**stored, selection=selection)


def with_lineage(obs: Observations) -> Observations:
    """Return the table for a user to hold. Later treatments will see all its present rows."""
    whole = replace(obs, _lineage=None)
    return replace(whole, _lineage=_Lineage(whole, np.arange(len(obs))))


def as_parts_of_one(parts: Sequence[Observations]) -> list[Observations]:
    """Like `with_lineage`, but let the treatments see the rows of all these tables.

    The tables are of one receiver, and have had the same treatments.
    """
    if len(parts) == 1:
        return [with_lineage(parts[0])]
    lineage = _Lineage(stack(parts, parts[0].receivers, [[0]] * len(parts)), np.empty(0, int))
    ends = np.cumsum([len(part) for part in parts])
    return [
        replace(
            part, _lineage=replace(lineage, rows=np.arange(end - len(part), end), is_picked=True)
        )
        for part, end in zip(parts, ends, strict=True)
    ]


def _with_lineage_of_assigned(table: Observations, columns: Mapping[str, Floats]) -> Observations:
    """Return the table with the columns that the user has assigned also among its whole records."""
    lineage = table._lineage
    # If the user has replaced a measurement, the other rows of `whole` no longer fit these rows.
    if lineage is None or columns.keys() & VARIABLES:
        return with_lineage(table)
    spread = {}
    for name, values in columns.items():
        spread[name] = np.full(len(lineage.whole), np.nan, values.dtype)
        spread[name][lineage.rows] = values
    is_compared = bool(columns.keys() & needs_of(lineage.selection))
    if is_compared:  # an earlier `where` has compared the values that are replaced
        return with_lineage(table)
    whole = with_values(lineage.whole, spread)
    return replace(table, _lineage=replace(lineage, whole=whole, is_picked=True, treated={}))


def unselected_rows(obs: Observations) -> tuple[Observations, Ints | slice]:
    """Return all the records that a table was chosen from, and the table's rows among them."""
    if obs._lineage is None:
        return obs, slice(None)
    return obs._lineage.whole, obs._lineage.rows


def own_selection_of(obs: Observations) -> Selection:
    """Return the filters that the user has applied, without any that a file was written with."""
    return obs._lineage.selection if obs._lineage else obs.selection


def reselected(obs: Observations, selection: Selection) -> Observations:
    """Do what `Observations.select` does, for a selection that is already parsed."""
    filters, lineage = filters_of(selection), obs._lineage
    if not filters:
        return obs
    if lineage is None:
        return apply_selection(obs._with_lock_losses, selection)
    everything = lineage.selection
    for each, value in filters:
        everything = followed_by(everything, each, value)
    if any(each.depends_on_order for each, _ in filters):
        result = _selected_anew(obs, lineage, everything)
    else:
        result = apply_selection(obs._with_lock_losses, selection)
    assert result._lineage
    return replace(
        result, _lineage=replace(lineage, rows=result._lineage.rows, selection=everything)
    )


def _selected_anew(obs: Observations, lineage: _Lineage, selection: Selection) -> Observations:
    """Return what the selection leaves of the whole records, among any rows that were picked."""
    treatments = parse_selection(**{each.keyword: True for each in treatments_of(selection)})
    if treatments not in lineage.treated:
        treated = apply_selection(lineage.whole._with_lock_losses, treatments)
        lineage.treated[treatments] = with_lineage(treated)
    result = apply_selection(lineage.treated[treatments], selection)
    if lineage.is_picked:
        assert result._lineage
        places = np.full(len(lineage.whole), -1)
        places[result._lineage.rows] = np.arange(len(result))
        picked = places[lineage.rows]
        result = with_marks_counted(result.take(picked[picked >= 0]))
    result = replace(
        result, sources=obs.sources, _fixed_span=obs._fixed_span, _is_part=obs._is_part
    )
    return covering(result, coverage_of(obs))


def apply_selection(obs: Observations, selection: Selection) -> Observations:
    """Return the table after the filters, which see only the rows that it has now."""
    filters = filters_of(selection)
    for each, value in filters:
        obs = each.prepared(obs, value)
    for each, value in filters:
        obs = apply_filter(obs, each, value)
    return with_marks_counted(obs)


def apply_filter(obs: Observations, each: AnyFilter, value: object) -> Observations:
    """Return the table after one filter, with that filter added to its selection."""
    if isinstance(each, Treatment):
        done = treatments_of(obs.selection)
        if each in done:
            return obs
        for earlier in done:
            if earlier.keyword in each.cannot_follow:
                raise OrderError(each.cannot_follow[earlier.keyword])
    return replace(each.apply(obs, value), selection=followed_by(obs.selection, each, value))


def over_span(obs: Observations, span: Span) -> Observations:
    """Return the table with a fixed `span`, so that its figures show exactly this period."""
    return replace(obs, _fixed_span=span)


def as_part(obs: Observations) -> Observations:
    """Flag the table as one of many that `read_each` yields.

    `select` then does not warn of a receiver or satellite that this one table lacks.
    """
    return replace(obs, _is_part=True)
