"""HDF5 and classic netCDF content, as groups of datasets with attributes.

The libraries get bytes and never a path. So they cannot fetch a URL, meet a writer's lock or
stumble on a path's encoding, and netCDF does not pad a truncated classic file with zeros.
"""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from isal import isal_zlib

from biscef_plots.base.arrays import Array
from biscef_plots.base.hdf5_lock import HDF5_LOCK
from biscef_plots.errors import DataError
from biscef_plots.readers.common.content import Content, head_of
from biscef_plots.readers.common.format import Head
from biscef_plots.readers.common.probe import Trial, is_probing
from biscef_plots.receivers import attribute_text

_HDF5 = b"\x89HDF\r\n\x1a\n"
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_SECONDS = 2  # and one more per megabyte; a sound file's structure takes about 0.01 s
_HEADER_CHUNK = 8192  # netCDF reads a classic header in pieces, even past the end of a tiny file
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError)

_LARGEST_EARLY = 32 * 1024**2  # bytes
_early_trials: dict[tuple[int, int], Trial] = {}
if hasattr(os, "register_at_fork"):  # a worker must not take an answer that is its parent's
    os.register_at_fork(after_in_child=_early_trials.clear)

Attributes = dict[str, object]  # under their names in lower case


class UnknownFilterError(Exception):
    """A dataset is compressed in a way that the libraries lack."""


@dataclass(frozen=True)
class Dataset:
    """An array in a file. Its values are read only when asked for, and as they are stored."""

    name: str
    shape: tuple[int, ...]
    kind: str  # numpy's letter for its type
    attributes: Attributes
    read: Callable[[int | tuple[()]], Array]  # one row, or with () everything
    may_grow: bool = False  # along an unlimited dimension, where it may lag behind the others


@dataclass(frozen=True)
class Group:
    """A file, or a group in it."""

    attributes: Attributes
    datasets: dict[str, Dataset]
    groups: list[Group]


# netCDF's own attributes, which say nothing to us and are slow to read.
_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST", "CLASS", "_Netcdf4Coordinates", "_Netcdf4Dimid")


def is_container(head: Head) -> bool:
    """Whether a file is netCDF or HDF5. The latter may start with a block of its user's own."""
    starts = [0, *(512 * 2**power for power in range(16))]
    return head.data.startswith(_CLASSIC) or any(head.data.startswith(_HDF5, at) for at in starts)


@contextmanager
def opened(content: Content) -> Iterator[Group]:
    """The content's root group. The libraries' errors, on opening or later, become DataErrors."""
    with HDF5_LOCK:
        trial = _early_trials.pop(_key(content.data), None) or _trial_of(content.data)
        if not trial.survives():
            raise DataError(f"{content.source}: the file's HDF5 structure is damaged")
        try:
            with _root(content.data) as root:
                yield root
        except DataError:
            raise
        except UnknownFilterError as error:
            raise DataError(f"{content.source}: {error}") from error
        except _LIBRARY_ERRORS as error:
            detail = getattr(error, "strerror", None) or error
            cause = f"the file is truncated, damaged or still being written ({detail})"
            raise DataError(f"{content.source}: {cause}") from error


def try_early(path: Path) -> None:
    """Start trying a file that is to be opened soon, while this process is busy with another."""
    with contextlib.suppress(DataError, OSError):  # which reading it will report
        is_worth_it = is_probing() and path.stat().st_size < _LARGEST_EARLY
        if is_worth_it and is_container(Head(head_of(path))):
            data = Content(path).data
            while len(_early_trials) > 1:  # of a file that was never opened
                _early_trials.pop(next(iter(_early_trials))).survives()
            if _key(data) not in _early_trials:
                _early_trials[_key(data)] = _trial_of(data)


def _key(data: bytes) -> tuple[int, int]:
    """A trial counts only for the same bytes."""
    return len(data), isal_zlib.crc32(data)


def _trial_of(data: bytes) -> Trial:
    def read_structure() -> None:
        with _root(data):
            pass

    return Trial(read_structure, _SECONDS + len(data) / 1e6)


def _root(data: bytes) -> AbstractContextManager[Group]:
    return _classic_root(data) if data.startswith(_CLASSIC) else _hdf5_root(data)


@contextmanager
def _hdf5_root(data: bytes) -> Iterator[Group]:
    with h5py.File(io.BytesIO(data), "r") as file:
        yield _hdf5_group(file, data, is_root=True)


def _hdf5_group(group: h5py.Group, data: bytes, *, is_root: bool) -> Group:
    datasets = {}
    groups = []
    for name in group:
        # What lies in other files is never followed.
        if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
            continue
        item = group.get(name)
        if isinstance(item, h5py.Group) and is_root:
            groups.append(_hdf5_group(item, data, is_root=False))
        elif isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
            dataset = _hdf5_dataset(name, item, data)
            if not attribute_text(dataset.attributes.get("name")).startswith(_BARE_DIMENSION):
                datasets[dataset.name] = dataset
    return Group(_hdf5_attributes(group), datasets, groups)


def _hdf5_dataset(name: str, dataset: h5py.Dataset, data: bytes) -> Dataset:
    return Dataset(
        name=name.removeprefix("_nc4_non_coord_"),
        shape=dataset.shape or (),
        kind=dataset.dtype.kind,
        attributes=_hdf5_attributes(dataset),
        read=partial(_read_hdf5, dataset, data),
        may_grow=dataset.maxshape == (None,) and len(dataset.dims[0]) > 0,
    )


def _hdf5_attributes(item: h5py.Group | h5py.Dataset) -> Attributes:
    stored = item.attrs
    values = {str(name).lower(): stored[name] for name in stored if name not in _BOOKKEEPING}
    return {name: value for name, value in values.items() if not isinstance(value, h5py.Empty)}


def _read_hdf5(dataset: h5py.Dataset, data: bytes, index: int | tuple[()]) -> Array:
    storage = dataset.id.get_create_plist()
    filters = [storage.get_filter(n)[0] for n in range(storage.get_nfilters())]
    if all(map(h5py.h5z.filter_avail, filters)):
        return np.asarray(dataset[index])
    try:  # netCDF brings filters of its own, such as Zstandard
        with netCDF4.Dataset("in-memory", memory=data) as file:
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
                _lower(each.__dict__),
                partial(_read_netcdf, each),
            )
            for name, each in file.variables.items()
        }
        yield Group(_lower(file.__dict__), datasets, [])


def _padded(data: bytes) -> netCDF4.Dataset:
    """A tiny classic file. It is whole if no value depends on what it is padded with."""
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


def _lower(attributes: Attributes) -> Attributes:
    return {name.lower(): value for name, value in attributes.items()}


def borealis_product(root: Group) -> str | None:
    """Which product of a Borealis radar the file is, if it is one."""
    record = root.groups[0] if root.groups else root
    if "borealis_git_hash" not in record.attributes:
        return None
    if "main_acfs" in record.datasets:
        return "rawacf"
    if "beam_nums" not in record.datasets:
        return "rawrf"
    return "bfiq" if "first_range_rtt" in record.attributes else "antennas_iq"
