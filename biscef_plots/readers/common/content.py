"""A file's bytes, decompressed, and its format as its content shows it."""

import bz2
import contextlib
import io
import re
import shutil
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import ncompress
from isal import igzip, isal_zlib

from biscef_plots.base import limits
from biscef_plots.errors import DataError
from biscef_plots.readers.common.text import decode

NETCDF, ISMR, SCINTEX, GTEX, IONEX = "netCDF", "ISMR", "SCINTEX", "GTEX", "IONEX"
RECORD_FORMATS = (NETCDF, ISMR, SCINTEX, GTEX)
COMPRESSION_SUFFIXES = (".gz", ".z", ".bz2")

_HEAD_BYTES = 16_384
_TRUSTED_BYTES = 128 * 1024**2
_COMPRESSIONS = (b"\x1f\x8b", b"\x1f\x9d", b"BZh")
_DECOMPRESSION_ERRORS: Any = (OSError, EOFError, ValueError, RuntimeError, isal_zlib.error)
_BINARY_SIGNATURES = {
    (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05"): NETCDF,
    (b"PK\x03\x04",): "a zip archive or a spreadsheet",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"%PDF"): "a picture or a PDF",
    (b"$@",): "a raw Septentrio SBF log (sbf2ismr converts it to ISMR)",
}
_TEXT_SIGNATURES = {
    r"SCINT(EX)? *VERSION */ *TYPE": SCINTEX,
    r"GTEX *VERSION */ *TYPE": GTEX,
    r"IONEX *VERSION */ *TYPE": IONEX,
    r"RINEX *VERS(ION)? *[/ ] *TYPE": "a RINEX file, which holds raw observations or orbits",
    r"\A\s*<(!doctype html|html|head|body|\?xml)": "a web page, perhaps from a failed download",
    # A row that starts with week, time of week and SVID, or a header that names the SVID.
    r"^[ \"]*(\d{4}-[\d :T-]+\"?[,;\t][ \"]*)?\d{3,4}([.,]0+)?[ \"]*[,;\t][ \"]*\d{1,6}([.,]\d+)?"
    r"[ \"]*[,;\t][ \"]*\d{1,3}([.,]0+)?[ \"]*[,;\t]": ISMR,
    r"(^|[,;\t])[ \"]*svid[ \"]*([,;\t]|$)": ISMR,
}
_UNKNOWN = "not BiScEF, ISMR, SCINTEX, GTEX, IONEX or bfiq"
_DESCRIPTIONS = {
    NETCDF: "a netCDF or HDF5 file",
    IONEX: "an IONEX file of TEC maps (see 'figure tec', --tec-background and read_ionex)",
    ISMR: "an ISMR file of scintillation records",
    SCINTEX: "a SCINTEX file of scintillation records",
    GTEX: "a GTEX file of slant TEC records",
}


@dataclass(frozen=True)
class Content:
    """A file's decompressed bytes."""

    source: str
    format: str
    data: bytes


def load(path: Path, accepted: tuple[str, ...], wanted: str) -> Content:
    """Read a file of one of the accepted formats; `wanted` words them for the error otherwise."""
    found = format_of(path)
    if found == _UNKNOWN:
        raise DataError(f"{path}: the content is {_UNKNOWN}")
    if found not in accepted:
        raise DataError(f"{path}: this is {_DESCRIPTIONS.get(found, found)}, not {wanted}")
    # A small file can hold a huge one, so a large result is measured before it is kept.
    data, complete = _read(path, _TRUSTED_BYTES)
    if not complete:
        too_large = path.stat().st_size > limits.MAX_FILE_BYTES
        if too_large or not _read(path, limits.MAX_FILE_BYTES, keep=False)[1]:
            limit = f"{limits.MAX_FILE_BYTES / 1024**3:g} GiB"
            raise DataError(f"{path}: the content is larger than the limit of {limit}")
        data, _ = _read(path, limits.MAX_FILE_BYTES)
    return Content(str(path), found, data)


def small_file(path: Path) -> bytes:
    """The bytes of a short text file, such as a list of receivers."""
    data, complete = _read(path, _TRUSTED_BYTES)
    if not complete or data.startswith(tuple(s for each in _BINARY_SIGNATURES for s in each)):
        raise DataError(f"{path}: this is not a short text file")
    return data


def format_of(path: Path) -> str:
    """One of the format names above, or a description of what else the file is."""
    head, _ = _read(path, _HEAD_BYTES)
    if not head.strip():
        raise DataError(f"{path}: the file is empty")
    for signatures, name in _BINARY_SIGNATURES.items():
        if head.startswith(signatures):
            return name
    text = decode(head)
    flags = re.MULTILINE | re.IGNORECASE
    matches = (
        name for pattern, name in _TEXT_SIGNATURES.items() if re.search(pattern, text, flags)
    )
    return next(matches, _UNKNOWN)


def stem_of(path: Path) -> str:
    """The file's name without its extension, and without that of its compression."""
    return Path(path.stem).stem if path.suffix.lower() in COMPRESSION_SUFFIXES else path.stem


class _FullError(Exception):
    pass


class _BoundedSink(io.BytesIO):
    """Stops whatever writes to it once it has been given more than `room` bytes."""

    def __init__(self, room: int, keep: bool) -> None:
        super().__init__()
        self.room, self.keep = room, keep

    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        if self.keep:
            super().write(data[: max(self.room, 0)])
        self.room -= len(data)
        if self.room < 0:
            raise _FullError
        return len(data)


def _read(path: Path, most: int, *, keep: bool = True) -> tuple[bytes, bool]:
    """Up to `most` decompressed bytes, and whether they are all."""
    sink = _BoundedSink(most, keep)
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise DataError(f"{path}: this is not a regular file")
        with path.open("rb") as file, contextlib.suppress(_FullError):
            _copy(path, file, sink)
    except FileNotFoundError:
        raise DataError(f"{path}: there is no such file") from None
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from error
    return sink.getvalue(), sink.room >= 0


def _copy(path: Path, file: BinaryIO, sink: _BoundedSink) -> None:
    magic = file.read(3)
    file.seek(0)
    if not magic.startswith(_COMPRESSIONS):
        shutil.copyfileobj(file, sink)
        return
    try:
        if magic.startswith(b"\x1f\x9d"):
            ncompress.decompress(file, sink)
        else:
            opened = bz2.open(file) if magic == b"BZh" else igzip.open(file)  # noqa: SIM115
            with opened as stream:
                shutil.copyfileobj(stream, sink)
    except _DECOMPRESSION_ERRORS as error:
        if sink.room >= 0:
            raise DataError(f"{path}: the compressed data is damaged or cut off") from error
