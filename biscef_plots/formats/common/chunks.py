"""A fast path for reading a gzip-compressed HDF5 column, used by `containers`.

The package isal decompresses the chunks twice as fast as HDF5's own zlib.
"""

import h5py
import numpy as np
from isal import isal_zlib

from biscef_plots.base.arrays import Array
from biscef_plots.formats.common.content import ISAL_ERROR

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
