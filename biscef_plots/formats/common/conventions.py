"""The netCDF conventions for stored numbers: fill values, valid ranges, packing and time units."""

import netCDF4
import numpy as np

from biscef_plots.base.arrays import Array, Floats, Mask
from biscef_plots.data.receivers import attribute_text
from biscef_plots.data.records import as_floats
from biscef_plots.errors import DataError
from biscef_plots.formats.common.containers import Dataset
from biscef_plots.physics.times import SECOND


def decoded(dataset: Dataset) -> Floats:
    """Return the dataset's unpacked numbers, with NaN for fill values and invalid values."""
    stored = dataset.read(())
    is_missing = _is_fill(stored, dataset)
    if any(name in dataset.attributes for name in ("valid_range", "valid_min", "valid_max")):
        is_missing |= _is_invalid(stored, dataset)
    if stored.dtype.kind == "i" and attribute_text(dataset.attributes.get("_unsigned")) == "true":
        stored = stored.astype(f"u{stored.dtype.itemsize}")
    values = stored if stored.dtype in (np.float32, np.float64) else as_floats(stored)
    for factor in _numbers(dataset, "scale_factor")[:1]:
        values = as_floats(stored * factor)
    for offset in _numbers(dataset, "add_offset")[:1]:
        values = values + offset
    values[is_missing] = np.nan
    return values


def _numbers(dataset: Dataset, attribute: str) -> Floats:
    """Return an attribute's numbers, or an empty array if the attribute is absent or is text."""
    if attribute not in dataset.attributes:
        return np.empty(0)
    numbers = np.ravel(np.asarray(dataset.attributes[attribute]))
    return as_floats(numbers) if numbers.dtype.kind in "iuf" else np.empty(0)


def _as_stored(numbers: Floats, stored: Array) -> Array:
    """Return an attribute's numbers in the float type of the dataset, so that they compare equal.

    For example, h5py writes 9999.9 as a float64 attribute, which no float32 value equals.
    """
    if stored.dtype.kind != "f":
        return numbers
    with np.errstate(over="ignore"):
        return numbers.astype(stored.dtype)


def _is_fill(stored: Array, dataset: Dataset) -> Mask:
    fills = _numbers(dataset, "_fillvalue")
    type_code = stored.dtype.str[1:]
    if not len(fills) and stored.dtype.itemsize > 1 and type_code in netCDF4.default_fillvals:
        fills = np.array([netCDF4.default_fillvals[type_code]], float)
    is_fill = np.zeros(stored.shape, bool)
    for fill in _as_stored(np.append(fills, _numbers(dataset, "missing_value")), stored):
        is_fill |= stored == fill
    return is_fill


def _is_invalid(stored: Array, dataset: Dataset) -> Mask:
    both = _numbers(dataset, "valid_range")
    is_invalid = np.zeros(stored.shape, bool)
    for least in _as_stored(np.append(both[:1], _numbers(dataset, "valid_min")), stored):
        is_invalid |= stored < least
    for most in _as_stored(np.append(both[1:2], _numbers(dataset, "valid_max")), stored):
        is_invalid |= stored > most
    return is_invalid


def time_scale(source: str, dataset: Dataset) -> tuple[np.datetime64 | None, float]:
    """Return the origin of a time dataset, and the seconds in its unit.

    Tools such as xarray rewrite times with CF `units`, such as "minutes since 2023-01-14". Without
    such units, the result is (None, 1), which means seconds since 1970.
    """
    units = attribute_text(dataset.attributes.get("units"))
    unit, since, origin = units.partition(" since ")
    if not since:
        return None, 1
    nanoseconds = unit.strip().lower() == "nanoseconds"  # which xarray writes and cftime lacks
    try:
        dates = netCDF4.num2date(
            [0, 1],
            f"seconds since {origin}" if nanoseconds else units,
            only_use_cftime_datetimes=False,
            only_use_python_datetimes=True,
        )
    except ValueError:
        raise DataError(f"{source}: UNIXTime has the unknown units {units!r}") from None
    zero, one = np.array(dates, "datetime64[us]")
    seconds_per_unit = 1e-9 if nanoseconds else float((one - zero) / SECOND)
    return zero.astype("datetime64[ms]"), seconds_per_unit
