"""Reading HDF5 and classic netCDF files through one interface: groups of datasets of numbers.

The libraries h5py and netCDF4 are given bytes, and never a path. So they cannot fetch a URL, be
blocked by a writer's file lock or fail on a path's encoding, and netCDF does not pad a truncated
classic file with zeros.

The package isal decompresses a column's chunks twice as fast as HDF5's own zlib.
"""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import h5py
import netCDF4
import numpy as np

# h5py registers a lock of its own for forks, and Python runs such hooks in reverse order. So
# importing h5py first makes a fork take our lock first. A reading thread takes the two locks in
# that order too, so they cannot deadlock.
from isal import isal_zlib

from biscef_plots.base.arrays import Array, Floats, Mask
from biscef_plots.data.receivers import attribute_text
from biscef_plots.data.records import as_floats
from biscef_plots.errors import DataError
from biscef_plots.formats.common.content import ISAL_ERROR, Content
from biscef_plots.formats.common.format import Head
from biscef_plots.formats.common.guard import time_limit_for
from biscef_plots.physics.times import SECOND

_HDF5 = b"\x89HDF\r\n\x1a\n"
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HEADER_CHUNK = 8192  # netCDF reads a classic header in pieces, even past the end of a tiny file
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError)

Attributes = Mapping[str, object]  # the keys are in lower case
_Read = Callable[[h5py.Dataset, int | tuple[()]], Array]  # returns a dataset's values at an index


class UnknownFilterError(Exception):
    """A dataset is compressed with an HDF5 filter that is not installed."""


@dataclass(frozen=True)
class Dataset:
    """An array in a file. Its values are read on demand, without scaling or masking."""

    name: str
    shape: tuple[int, ...]
    kind: str  # numpy's letter for the data type, such as "f"
    attributes: Attributes
    read: Callable[[int | tuple[()]], Array]  # returns one row, or the whole array for the index ()
    # True if its dimension is unlimited, so it may be shorter than other datasets.
    may_grow: bool = False


@dataclass(frozen=True)
class Group:
    """The root of a file, or a group directly below the root."""

    attributes: Attributes
    datasets: dict[str, Dataset]
    groups: list[Group]


def is_container(head: Head) -> bool:
    """Return whether a file is netCDF or HDF5. An HDF5 file may start with a user block."""
    # The user block is free for any use, and has a length of 512 bytes times a power of two.
    starts = [0, *(512 * 2**power for power in range(16))]
    return head.data.startswith(_CLASSIC) or any(head.data.startswith(_HDF5, at) for at in starts)


@contextmanager
def opened(content: Content, skips: Callable[[str], bool] = lambda _: False) -> Iterator[Group]:
    """Open an HDF5 or netCDF file, and yield its root group.

    Args:
        content: The file.
        skips: Returns True for the name of a dataset that the caller does not need. Such a dataset
            may be left out, which saves time.

    Raises:
        DataError: In place of any error of the libraries, on opening or within the `with` block.
    """
    with content.stream() as stream, HDF5_LOCK, time_limit_for(size := stream.seek(0, io.SEEK_END)):
        stream.seek(0)
        try:
            if stream.read(4).startswith(_CLASSIC):
                with _classic_root(content.data) as root:
                    yield root
            else:
                with h5py.File(stream, "r") as file:
                    read = partial(_read_hdf5, content, size)
                    yield _hdf5_group(file["/"], read, skips, is_root=True)
        except DataError:
            raise
        except UnknownFilterError as error:
            raise DataError(f"{content.source}: {error}") from error
        except _LIBRARY_ERRORS as error:
            detail = getattr(error, "strerror", None) or error
            cause = f"the file is truncated, damaged or still being written ({detail})"
            raise DataError(f"{content.source}: {cause}") from error


class _Hdf5Attributes(Attributes):
    """HDF5 attributes that are read on demand, since most are never used. Empty values are None."""

    def __init__(self, item: h5py.Group | h5py.Dataset) -> None:
        names: list[bytes] = []
        h5py.h5a.iterate(item.id, names.append)  # several times as fast as a loop over `attrs`
        self._item = item
        self._names = {name.decode(errors="replace").lower(): name for name in names}

    def __getitem__(self, name: str) -> object:
        value = self._item.attrs[self._names[name]]
        return None if isinstance(value, h5py.Empty) else value

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _hdf5_group(
    group: h5py.Group, read: _Read, skips: Callable[[str], bool], *, is_root: bool
) -> Group:
    datasets = {}
    groups = []
    for name in group:
        item = None if skips(name) else _member(group, name)
        if isinstance(item, h5py.Group) and is_root:
            groups.append(_hdf5_group(item, read, skips, is_root=False))
        elif isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
            dataset = _hdf5_dataset(name, item, read)
            if not attribute_text(dataset.attributes.get("name")).startswith(_BARE_DIMENSION):
                datasets[dataset.name] = dataset
    return Group(_Hdf5Attributes(group), datasets, groups)


def _member(group: h5py.Group, name: str) -> object:
    """Return the group's member with this name, or None for a link to another file."""
    link = group.id.links.get_info(name.encode("utf-8", "surrogateescape"))
    if link.type == h5py.h5l.TYPE_EXTERNAL:
        return None
    if link.type == h5py.h5l.TYPE_HARD and name.isascii():
        try:
            item = h5py.h5o.open(group.id, name.encode())
        except _LIBRARY_ERRORS as error:
            raise OSError(f"{name} cannot be opened") from error
        if isinstance(item, h5py.h5d.DatasetID):  # this is twice as fast as `group.get`
            return h5py.Dataset(item, readonly=True)
    return group.get(name)


def _hdf5_dataset(name: str, dataset: h5py.Dataset, read: _Read) -> Dataset:
    attributes = _Hdf5Attributes(dataset)
    return Dataset(
        name=name.removeprefix("_nc4_non_coord_"),
        shape=dataset.shape or (),
        kind=dataset.dtype.kind,
        attributes=attributes,
        read=partial(read, dataset),
        may_grow="dimension_list" in attributes and dataset.maxshape == (None,),
    )


def _read_hdf5(content: Content, size: int, dataset: h5py.Dataset, index: int | tuple[()]) -> Array:
    with time_limit_for(size + dataset.nbytes // 10):
        return _filtered_values(dataset, content, index)


def _filtered_values(dataset: h5py.Dataset, content: Content, index: int | tuple[()]) -> Array:
    """Return a dataset's values, from the first library that can undo its compression."""
    storage = dataset.id.get_create_plist()
    filters = [storage.get_filter(n)[0] for n in range(storage.get_nfilters())]
    if index == () and (values := inflated(dataset.id, filters)) is not None:
        return values
    if all(map(h5py.h5z.filter_avail, filters)):
        return np.asarray(dataset[index])
    try:  # netCDF brings filters of its own, such as Zstandard
        with netCDF4.Dataset("in-memory", memory=content.data) as file:
            return _read_netcdf(file[dataset.name], index)
    except _LIBRARY_ERRORS as error:
        raise UnknownFilterError(
            f"the dataset {dataset.name[1:]} is compressed with an HDF5 filter that is not "
            f"installed (number {max(filters)}); store it with gzip"
        ) from error


@contextmanager
def _classic_root(data: bytes) -> Iterator[Group]:
    try:
        file = netCDF4.Dataset("in-memory", memory=data)
    except OSError:
        file = _padded(data)
    with file:
        datasets = {
            name: Dataset(
                name,
                each.shape,
                each.dtype.kind,
                _with_lower_case_names(each.__dict__),
                partial(_read_netcdf, each),
            )
            for name, each in file.variables.items()
        }
        yield Group(_with_lower_case_names(file.__dict__), datasets, [])


def _padded(data: bytes) -> netCDF4.Dataset:
    """Open a classic file that is too short for netCDF's header reads, by padding it.

    The file is complete if its values are equal under two different paddings. Otherwise an
    `OSError` is raised.
    """
    versions = set()
    for filler in (b"\x00", b"\x55"):
        with netCDF4.Dataset("in-memory", memory=data + filler * _HEADER_CHUNK) as file:
            if any(each.size > len(data) for each in file.variables.values()):
                raise OSError("it is shorter than its header says")
            versions.add(
                tuple(_read_netcdf(each, ()).tobytes() for each in file.variables.values())
            )
    if len(versions) > 1:
        raise OSError("it is shorter than its header says")
    return netCDF4.Dataset("in-memory", memory=data + bytes(_HEADER_CHUNK))


def _read_netcdf(variable: netCDF4.Variable[np.generic], index: int | tuple[()]) -> Array:
    variable.set_auto_maskandscale(False)
    return np.asarray(variable[...] if index == () else variable[index])


def _with_lower_case_names(attributes: Attributes) -> Attributes:
    return {name.lower(): value for name, value in attributes.items()}


def borealis_product(root: Group) -> str | None:
    """Return the file's Borealis radar product, such as "bfiq", or None for any other file."""
    record = root.groups[0] if root.groups else root
    if "borealis_git_hash" not in record.attributes:
        return None
    if "main_acfs" in record.datasets:
        return "rawacf"
    if "beam_nums" not in record.datasets:
        return "rawrf"
    return "bfiq" if "first_range_rtt" in record.attributes else "antennas_iq"


HDF5_LOCK = threading.RLock()

# A fork waits until no other thread is inside a library, so the child can use both libraries.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=HDF5_LOCK.acquire,
        after_in_parent=HDF5_LOCK.release,
        after_in_child=HDF5_LOCK.release,
    )


_GZIP = [h5py.h5z.FILTER_DEFLATE]
_SHUFFLED_GZIP = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]
_CHUNK_LENGTHS = range(500, 20_000_000)  # HDF5's own loop is faster for many small chunks


def inflated(dataset: h5py.h5d.DatasetID, filters: list[int]) -> Array | None:
    """Return all values of a one-dimensional numeric dataset, given its HDF5 filter numbers.

    Return None if the dataset is unusual or damaged. The caller must then read it through HDF5.
    """
    kind = dataset.dtype
    if filters not in (_GZIP, _SHUFFLED_GZIP) or dataset.rank != 1 or kind.kind not in "iuf":
        return None
    (length,), (chunk_length,) = dataset.shape, dataset.get_create_plist().get_chunk()
    is_plain_type = dataset.get_type() == h5py.h5t.py_create(kind)
    if not (length and is_plain_type and chunk_length in _CHUNK_LENGTHS):
        return None
    values = np.empty(length, kind)
    for start in range(0, length, chunk_length):
        data = _chunk_at(dataset, start, chunk_length * kind.itemsize)
        if data is None:
            return None
        own = values[start : start + chunk_length]
        if filters == _SHUFFLED_GZIP:  # the first bytes of all values, then the second, and so on
            planes = np.frombuffer(data, np.uint8).reshape(kind.itemsize, chunk_length)
            for place, plane in enumerate(planes):
                own.view(np.uint8)[place :: kind.itemsize] = plane[: len(own)]
        else:
            own[:] = np.frombuffer(data, kind, len(own))
    return values


def _chunk_at(dataset: h5py.h5d.DatasetID, start: int, size: int) -> bytes | None:
    """Return the `size` decompressed bytes of the chunk at `start`, or None if that fails."""
    inflater = isal_zlib.decompressobj()
    try:
        skipped_filters, stored = dataset.read_direct_chunk((start,))
        data = inflater.decompress(stored, size + 1)
    except (OSError, RuntimeError, ValueError, ISAL_ERROR):  # never written, or damaged
        return None
    if skipped_filters or len(data) != size or not inflater.eof:
        return None
    return data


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
