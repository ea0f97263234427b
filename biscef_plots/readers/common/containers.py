"""Opening netCDF and HDF5 content."""

from collections.abc import Iterator
from contextlib import contextmanager

import netCDF4

from biscef_plots.errors import DataError
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import starting_with
from biscef_plots.readers.common.probe import survives

_SECONDS = 2  # and one more per megabyte; a sound file's structure takes about 0.01 s

is_netcdf = starting_with(b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")


@contextmanager
def opened(content: Content) -> Iterator[netCDF4.Dataset]:
    """The content as a Dataset. The library's errors, on opening or later, become DataErrors.

    netCDF4 gets bytes and never a path. So it cannot fetch a URL, meet a writer's lock or
    stumble on a path's encoding, and it does not pad a truncated classic file with zeros.
    """
    if not survives(lambda: _read_structure(content.data), _SECONDS + len(content.data) / 1e6):
        raise DataError(f"{content.source}: the file's HDF5 structure is damaged")
    try:
        with netCDF4.Dataset("in-memory", memory=content.data) as dataset:
            yield dataset
    except DataError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError) as error:
        detail = getattr(error, "strerror", None) or error
        raise DataError(
            f"{content.source}: the file is truncated, damaged or still being written ({detail})"
        ) from error


def _read_structure(data: bytes) -> None:
    with netCDF4.Dataset("in-memory", memory=data) as dataset:
        for item in (dataset, *dataset.variables.values(), *dataset.groups.values()):
            attributes_of(item)


def attributes_of(item: object) -> dict[str, object]:
    """The attributes of a dataset, group or variable, under their names in lower case."""
    return {name.lower(): value for name, value in item.__dict__.items()}


def borealis_product(dataset: netCDF4.Dataset) -> str | None:
    """Which product of a Borealis radar the file is, if it is one."""
    record = next(iter(dataset.groups.values()), dataset)
    if "borealis_git_hash" not in record.ncattrs():
        return None
    if "main_acfs" in record.variables:
        return "rawacf"
    if "beam_nums" not in record.variables:
        return "rawrf"
    return "bfiq" if "first_range_rtt" in record.ncattrs() else "antennas_iq"
