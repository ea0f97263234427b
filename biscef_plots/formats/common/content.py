"""Access to a file's decompressed bytes, with a limit on their size, and to parts of its name.

The first bytes of a file show whether it is compressed with gzip, Unix compress, bzip2 or zip.
"""

import bz2
import contextlib
import io
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

import ncompress
from isal import igzip, isal_zlib

from biscef_plots.base import limits
from biscef_plots.base.remembering import remembered
from biscef_plots.errors import DataError
from biscef_plots.formats.common.text import decode

COMPRESSION_SUFFIXES = (".gz", ".z", ".bz2", ".zip")

_HEAD_BYTES = 16_384
# Content up to this size is read into memory without measuring its size first.
_TRUSTED_BYTES = 128 * 1024**2
BLOCK_BYTES = 2 * 1024**2
_PIECE_BYTES = 4096  # about this much is lost where compressed data is cut off
_GZIP, _UNIX, _BZIP2, _ZIP = b"\x1f\x8b", b"\x1f\x9d", b"BZh", b"PK\x03\x04"
_DAMAGED = "the compressed data is damaged or cut off"
ISAL_ERROR: type[Exception] = isal_zlib.error  # type: ignore[assignment]
_DECOMPRESSION_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    ISAL_ERROR,
    zlib.error,
    zipfile.BadZipFile,
)


class CutOffError(DataError):
    """The data ends too early. What was read before this error is valid."""

    def __init__(self, source: object, cause: str) -> None:
        super().__init__(source, cause)
        self.cause = cause

    def __str__(self) -> str:
        return "{}: {}".format(*self.args)


@dataclass(frozen=True)
class Content:
    """A file whose decompressed bytes are read on demand."""

    path: Path  # as the user named it
    # The folder that `path` is relative to. A worker on a cluster starts in another folder.
    folder: Path = Path()
    followed_by: Sequence[Path] = ()  # files whose bytes `data` has after this file's

    @property
    def source(self) -> str:
        """The file's name, for messages."""
        return str(self.path)

    @property
    def size(self) -> int:
        """The number of bytes on disk."""
        return (self.folder / self.path).stat().st_size

    @remembered
    def data(self) -> bytes:
        """All decompressed bytes of the file."""
        data, is_whole = _read(self, _TRUSTED_BYTES)
        if not is_whole:
            # A small file can expand to a huge size, so measure large content before keeping it.
            _check_size(self)
            data, _ = _read(self, limits.MAX_FILE_BYTES)
        return b"".join([data, *(Content(path, self.folder).data for path in self.followed_by)])

    def stream(self) -> BinaryIO:
        """Open the decompressed content for seeking. A plain file is then not read as a whole."""
        start, _ = _read(self, len(_ZIP))
        file = (self.folder / self.path).open("rb")
        if file.read(len(start)) == start:
            return file
        file.close()
        return io.BytesIO(self.data)

    def blocks(self) -> Iterator[bytes]:
        """Yield the decompressed bytes in blocks of about `BLOCK_BYTES`.

        Only a Unix .Z file is held in memory as a whole, because its decompression cannot pause.
        """
        try:
            with (self.folder / self.path).open("rb") as file:
                magic = file.read(4)
                file.seek(0)
                if magic.startswith(_UNIX):
                    yield from self._blocks_of(io.BytesIO(self.data))
                else:
                    yield from self._blocks_of(_stream(self.path, file, magic))
        except DataError:
            raise
        except _DECOMPRESSION_ERRORS as error:
            raise DataError(f"{self.path}: {_DAMAGED}") from error

    def _blocks_of(self, stream: BinaryIO) -> Iterator[bytes]:
        block = bytearray()
        try:
            while piece := stream.read(min(_PIECE_BYTES, BLOCK_BYTES)):
                block += piece
                if len(block) >= BLOCK_BYTES:
                    yield bytes(block)
                    block.clear()
        except EOFError:
            yield bytes(block)
            raise CutOffError(self.path, "the compressed data is cut off") from None
        yield bytes(block)

    def head(self, size: int = _HEAD_BYTES) -> bytes:
        """Return the first `size` decompressed bytes, by default enough to detect the format."""
        head, _ = _read(self, size)
        if not head.strip():
            raise DataError(f"{self.path}: the file is empty")
        return head


def _check_size(content: Content) -> None:
    most = max(limits.MAX_EXPANSION * content.size, limits.ANY_EXPANSION_BYTES)
    most = min(most, limits.MAX_FILE_BYTES)
    _, fits = _read(content, most, keep=False)
    if not fits and most < limits.MAX_FILE_BYTES:
        raise DataError(
            f"{content.path}: the content expands more than the limit of {limits.MAX_EXPANSION} "
            "times"
        )
    if not fits:
        limit = f"{limits.MAX_FILE_BYTES / 1024**3:g} GiB"
        raise DataError(f"{content.path}: the content is larger than the limit of {limit}")


def small_file(path: Path) -> bytes:
    """Return the bytes of a short text file, such as a list of receivers.

    A binary or very large file raises a `DataError`.
    """
    data, is_whole = _read(Content(path), _TRUSTED_BYTES)
    if not is_whole or "\0" in decode(data[:_HEAD_BYTES]):
        raise DataError(f"{path}: this is not a short text file")
    return data


def stem_of(path: Path) -> str:
    """Return the file's name without its extension and without a suffix such as ".gz"."""
    if path.suffix.lower() in COMPRESSION_SUFFIXES:
        return Path(path.stem).stem
    return path.stem


class _FullError(Exception):
    """A `_BoundedSink` was given more bytes than it has room for."""

    pass


class _BoundedSink(io.BytesIO):
    """A buffer that raises `_FullError` once it has been given more than `room` bytes.

    If `keep` is False, the bytes are only counted.
    """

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


def _read(content: Content, most: int, *, keep: bool = True) -> tuple[bytes, bool]:
    """Return up to `most` decompressed bytes, and whether the file has no further bytes.

    If `keep` is False, the size is only checked, and no bytes are returned.
    """
    path, full_path = content.path, content.folder / content.path
    sink = _BoundedSink(most, keep)
    try:
        status = full_path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise DataError(f"{path}: this is not a regular file")
        with full_path.open("rb") as file, contextlib.suppress(_FullError):
            magic = file.read(4)
            file.seek(0)
            if not magic.startswith((_GZIP, _UNIX, _BZIP2, _ZIP)):
                data = file.read(min(most, status.st_size)) if keep else b""
                return data, status.st_size <= most
            _decompress(path, file, magic, sink)
    except FileNotFoundError:
        raise DataError(f"{path}: there is no such file") from None
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from error
    return sink.getvalue(), sink.room >= 0


def _stream(path: Path, file: BinaryIO, magic: bytes) -> BinaryIO:
    """Return a stream of the content of a plain, gzip, bzip2 or zip file."""
    if magic.startswith(_GZIP):
        return cast("BinaryIO", igzip.open(file))
    if magic.startswith(_BZIP2):
        return cast("BinaryIO", bz2.open(file))
    if magic == _ZIP:
        return _only_member(path, zipfile.ZipFile(file))
    return file


def _only_member(path: Path, archive: zipfile.ZipFile) -> BinaryIO:
    """Open the single file in a zip archive. Any other zip archive raises a `DataError`."""
    members = [each for each in archive.infolist() if not each.is_dir()]
    members = [each for each in members if not each.filename.startswith("__MACOSX/")]
    if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
        raise DataError(f"{path}: this is a spreadsheet or a document; save a table as CSV")
    if len(members) != 1:
        cause = f"this is a zip archive of {len(members):,} files; unpack it, and name the folder"
        raise DataError(f"{path}: {cause}")
    return cast("BinaryIO", archive.open(members[0]))


def _decompress(path: Path, file: BinaryIO, magic: bytes, sink: _BoundedSink) -> None:
    try:
        if magic.startswith(_UNIX):
            ncompress.decompress(file, sink)
        else:
            shutil.copyfileobj(_stream(path, file, magic), sink, _HEAD_BYTES)
    except DataError:
        raise
    except _DECOMPRESSION_ERRORS as error:
        if sink.room >= 0:
            raise DataError(f"{path}: {_DAMAGED}") from error


def without_leading_date(name: str) -> str:
    """Return AAA_gps.txt for a name such as 20200822_AAA_gps.txt, and any other name as it is."""
    date = r"(19|20)\d\d([-_]?\d\d[-_]?\d\d|[-_]?\d{3})"
    time = r"[-_T]?\d\d([-_]?\d\d){0,2}Z?"
    return re.sub(rf"^{date}({time})?[-_ ]+(?=[A-Za-z])", "", name)


def code_in_name(source: str) -> str:
    """Return the receiver's code that a file's name starts with.

    The code is the first four characters of a name like PRU1305C or PRU1_any. In other names, it is
    everything before the date or the first dot. A date at the start of the name is skipped.
    """
    stem = without_leading_date(stem_of(Path(source)))
    start = re.match(r"[A-Za-z0-9]{4}(?=\d{3}|[^A-Za-z0-9]|$)|.+?(?=[_ -]?\d{6}|\.|$)", stem)
    return start[0] if start else stem
