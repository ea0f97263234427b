"""Converting a table to and from dicts, pandas and xarray. xarray is optional."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from biscef_plots.base.arrays import Array, Columns, Floats, Ints, Times
from biscef_plots.base.choices import StoredS4
from biscef_plots.data.across_epochs import derived_across
from biscef_plots.data.receivers import (
    Position,
    Receiver,
    attribute_text,
    check_shell_height,
    checked_position,
    moved_to,
    receiver_from_attributes,
)
from biscef_plots.data.records import Records, as_floats, table_from, with_time_offset
from biscef_plots.data.repairs import (
    in_standard_units,
    warn_of_repairs,
    with_corrected_s4,
    without_impossible_times,
)
from biscef_plots.data.table import Table, stack
from biscef_plots.data.variables import standard_name
from biscef_plots.errors import DataError, OptionError, each_cause_once, warn
from biscef_plots.physics.satellites import clean_svids, svid_of
from biscef_plots.physics.times import from_seconds, parse_times

if TYPE_CHECKING:
    import pandas
    import xarray

_SOURCE = "the given table"
_Arrays = Mapping[str, Array]
AnyTable = Any  # a dict, DataFrame or Dataset: they share no type, and the libraries are optional


def to_pandas(table: Table, selection: str) -> pandas.DataFrame:
    """Return the table as a DataFrame. `selection` is its selection, as JSON."""
    import pandas

    frame = pandas.DataFrame(_labels(table) | {name: table[name] for name in table.variables})
    frame.attrs.update(_attributes(table, selection), units=dict(table.units))
    return frame


def to_xarray(table: Table, selection: str) -> xarray.Dataset:
    """Return the table as a Dataset. `selection` is its selection, as JSON."""
    import xarray

    variables = {
        name: ("record", table[name].copy(), {"Unit": unit}) for name, unit in table.units.items()
    }
    labels = {name: ("record", values.copy()) for name, values in _labels(table).items()}
    return xarray.Dataset(variables, coords=labels, attrs=_attributes(table, selection))


def _labels(table: Table) -> Columns:
    return {
        "time": table.time,
        "receiver": table.receiver,
        "satellite": table.satellite,
        "constellation": table.constellation,
        "SVID": table.svid,
    }


def _attributes(table: Table, selection: str) -> dict[str, str]:
    """Return the attributes from which `table_from_columns` restores an exported table."""
    receivers = json.dumps([asdict(receiver) for receiver in table.receivers])
    return {"receivers": receivers, "selection": selection}


def filters_in(given: AnyTable) -> dict[str, object]:
    """Return the keywords of `select` that an exported table had, or {} for other data."""
    attributes = getattr(given, "attrs", {})
    if "receivers" not in attributes:
        return {}
    return dict(json.loads(attributes.get("selection", "{}")))


def table_from_columns(
    given: AnyTable,
    receiver: str | Receiver | None,
    position: Position | None,
    shell_height: float | None,
    units: Mapping[str, str],
    s4: StoredS4,
) -> Table:
    """Return a table of the user's columns, checked and repaired as a file's would be."""
    parts, order = _records_from(given, receiver, position, shell_height, units)
    recompute = position is not None or shell_height is not None
    tables = []
    with each_cause_once(set()):
        for part in parts:
            records = with_time_offset(without_impossible_times(in_standard_units(part)))
            records = with_corrected_s4(records, s4)
            warn_of_repairs(records)
            tables += derived_across([table_from(records, recompute=recompute)], [], ["ROTI"])
    receivers = [each.receivers[0] for each in tables]
    table = stack(tables, receivers, new_indices=[[n] for n in range(len(tables))])
    if len(table) < len(order):  # rows with impossible times were left out
        return table
    return table.take(order)


def _records_from(
    table: AnyTable,
    receiver: str | Receiver | None,
    position: Position | None,
    shell_height: float | None,
    units: Mapping[str, str],
) -> tuple[list[Records], Ints]:
    """Return each receiver's `Records`, and the order that restores the given rows."""
    arrays, stored_units = _arrays_of(table)
    time, svid = _take_time(arrays), _take_svid(arrays)
    attributes = getattr(table, "attrs", {})
    default = receiver_from_attributes(attributes, "unnamed")
    known = {each.code: each for each in _from_json(attributes.get("receivers", "[]"))}
    codes = arrays.pop("receiver", np.full(len(time), default.code)).astype(str)
    names = list(dict.fromkeys(codes.tolist())) or [default.code]
    if len(names) > 1 and (receiver is not None or position is not None):
        raise OptionError("one receiver or position was given for a table of several receivers")
    check_shell_height(shell_height)
    arrays.pop("constellation", None)  # it follows from the satellite
    columns = _numeric(arrays)
    is_treated = bool(filters_in(table).get("remove_clock_noise"))
    all_units = stored_units | {standard_name(name): unit for name, unit in units.items()}
    rows_of_parts = [np.flatnonzero(codes == code) for code in names]
    parts = []
    for code, rows in zip(names, rows_of_parts, strict=True):
        stored = known.get(code, replace(default, code=code))
        own = _overridden(stored, receiver, position, shell_height)
        # In a table of several receivers, an empty column is one that this receiver lacks.
        own_columns = {
            name: values[rows]
            for name, values in columns.items()
            if len(names) == 1 or np.isfinite(values[rows]).any()
        }
        records = Records(_SOURCE, "table", own, time[rows], svid[rows], own_columns, all_units)
        if "receivers" in attributes:  # we exported it, so its values have been checked
            records = replace(records, s4="corrected", has_negative_tec=True, is_treated=is_treated)
        parts.append(records)
    return parts, np.argsort(np.concatenate(rows_of_parts))


def _overridden(
    stored: Receiver,
    given: str | Receiver | None,
    position: Position | None,
    shell_height: float | None,
) -> Receiver:
    receiver = stored
    if isinstance(given, str):
        receiver = replace(stored, code=given)
    elif given is not None:
        receiver = given
    if position:
        receiver = moved_to(receiver, checked_position(position))
    if shell_height:
        receiver = replace(receiver, shell_height=shell_height)
    return receiver


def _arrays_of(table: AnyTable) -> tuple[dict[str, Array], dict[str, str]]:
    if hasattr(table, "columns") and any(table.index.names):
        table = table.reset_index()
    stored_units = getattr(table, "attrs", {}).get("units")
    units = dict(stored_units) if isinstance(stored_units, Mapping) else {}
    arrays = {}
    is_dataset = hasattr(table, "variables")  # an xarray Dataset's coordinates are columns too
    keys = table.variables if is_dataset else table
    for key in keys:
        name, column = standard_name(str(key)), table[key]
        arrays[name] = np.asanyarray(column)
        attributes = getattr(column, "attrs", {})
        if isinstance(unit := attributes.get("Unit", attributes.get("units")), str | bytes):
            units[name] = attribute_text(unit)
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        sizes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise DataError(f"{_SOURCE}: columns must be one-dimensional and of equal length: {sizes}")
    return arrays, units


def _take_either(arrays: dict[str, Array], *names: str) -> Array:
    found = [arrays.pop(name) for name in names if name in arrays]
    if not found:
        raise DataError(f"{_SOURCE}: there is no column {' or '.join(names)}")
    return found[0]


def _take_time(arrays: dict[str, Array]) -> Times:
    time = _take_either(arrays, "UNIXTime", "time")
    if time.dtype.kind in "iuf":
        return from_seconds(as_floats(time))
    return parse_times(time)


def _take_svid(arrays: dict[str, Array]) -> Ints:
    satellite = _take_either(arrays, "SVID", "satellite")
    if satellite.dtype.kind in "iuf":
        return clean_svids(as_floats(satellite))
    distinct, index = np.unique(satellite.astype(str), return_inverse=True)
    svids = [svid_of(code) for code in distinct]
    if not all(svids):
        raise DataError(f"{_SOURCE}: {str(distinct[svids.index(0)])!r} is not a satellite code")
    return clean_svids(svids)[index]


def _numeric(arrays: _Arrays) -> dict[str, Floats]:
    columns = {}
    for name, array in arrays.items():
        try:
            columns[name] = as_floats(array)
        except (TypeError, ValueError):
            warn(
                "odd_columns",
                "left out the column {name}, which is not numeric",
                path=_SOURCE,
                name=name,
            )
    return columns


def _from_json(text: str) -> list[Receiver]:
    return [
        replace(
            Receiver(**fields),
            position=fields["position"] and tuple(fields["position"]),
            signal_names=tuple(map(tuple, fields["signal_names"])),
        )
        for fields in json.loads(text)
    ]
