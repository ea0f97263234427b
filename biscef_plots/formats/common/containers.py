"""One interface to HDF5 and classic netCDF files: groups of datasets with attributes.

The libraries h5py and netCDF4 are given bytes, and never a path. So they cannot fetch a URL, be
blocked by a writer's file lock or fail on a path's encoding, and netCDF does not pad a truncated
classic file with zeros.
"""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import h5py
import netCDF4
import numpy as np

from biscef_plots.base.arrays import Array
from biscef_plots.base.hdf5_lock import HDF5_LOCK
from biscef_plots.data.receivers import attribute_text
from biscef_plots.errors import DataError
from biscef_plots.formats.common.chunks import inflated
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Head
from biscef_plots.formats.common.guard import time_limit_for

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
