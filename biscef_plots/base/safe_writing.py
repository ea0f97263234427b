"""Writing files whole or not at all, and never over a file that biscef-plots did not write."""

import contextlib
import csv
import io
import mmap
import re
import secrets
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Columns
from biscef_plots.errors import OptionError, OutputError

PICTURE_MARK = b"Made with biscef-plots"  # in the comment of a GIF, WebP or MP4 file
# The header of each CSV file that `--csv` writes. A user's added column makes the file the user's.
_HEADERS_OF_CSV_OPTION = re.compile(
    rb"(variable,start,end,minutes,[a-z_,]+,(east|regions|level|local_peak_time)"  # events
    rb"|receiver,night,level,onset,[a-z_,]+,end_is_seen"  # nights
    # The numbers behind a figure
    rb"|variable,[^\r\n]*(_to|level),[^\r\n]*?"
    rb"\b(measurements|outliers|value|percent|standard_error|probability|signal_name|q3)"
    rb"|variable,[^\r\n]*(_to|level|time,receiver,satellite|time,latitude|time,beam),[^\r\n]*unit"
    rb")\r\n"
)
_HEADERS_OF_A_SITE = re.compile(
    rb"date,receiver,records,completeness_percent,|month,receiver,first_day,"
)
_FOOTER_OF_A_PAGE = b"<footer>Made with biscef-plots. Times are UTC.</footer>"
# What our other files contain.
_MARKS = re.compile(
    rb"iTXtSoftware\0+biscef-plots "  # PNG
    rb"|%%Creator: biscef-plots "  # EPS
    rb"|\0biscef-plots \d[\w.+]*\0"  # TIFF, and a PNG that matplotlib has encoded
    rb"|/Creator \(biscef-plots "  # PDF
    rb"|<dc:creator>\s*<cc:Agent>\s*<dc:title>biscef-plots "  # SVG
    rb"|<main>\s*<h1>[^<]*</h1>\s*<\w+ [^>]*\bplayer\b"  # the player of an animation
)
_ANIMATIONS = (".gif", ".webp", ".mp4")
_HEADER_BYTES = 1000


def _head_of(path: Path) -> bytes:
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return b""
        with path.open("rb") as file:
            return file.read(_HEADER_BYTES)
    except OSError:
        return b""


def is_our_table(path: Path) -> bool:
    """Return whether the file is a CSV file that biscef-plots wrote."""
    head = _head_of(path)
    return bool(_HEADERS_OF_CSV_OPTION.match(head) or _HEADERS_OF_A_SITE.match(head))


def is_our_page(path: Path) -> bool:
    """Return whether the file is a web page that biscef-plots wrote."""
    return path.is_file() and _FOOTER_OF_A_PAGE in path.read_bytes()


def is_our_output(path: Path) -> bool:
    """Return whether `--csv`, `-o` or `--animate` wrote this file, which must not be empty.

    Raises:
        OSError: If the file cannot be read.
    """
    if _HEADERS_OF_CSV_OPTION.match(_head_of(path)):
        return True
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if path.suffix.lower() in _ANIMATIONS:
            return content.find(PICTURE_MARK) >= 0
        return bool(_MARKS.search(content))


PARTIAL_PATTERN = ".*.partial"
_PAUSES = (0.05, 0.15, 0.3, 0.5)  # seconds, between the attempts to rename a file
_unfinished: set[Path] = set()


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn any `OSError` in the block into an `OutputError` that names this file or folder."""
    try:
        yield
    except OSError as error:
        is_file = isinstance(error, FileExistsError)
        cause = "a file stands where its folder should be" if is_file else error.strerror or error
        raise OutputError(f"{path}: cannot be written: {cause}") from error


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` if the block succeeds."""
    temporary = _temporary_in(path.parent)
    _unfinished.add(temporary)
    try:
        with writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            _rename(temporary, path)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
        _unfinished.discard(temporary)


def _rename(temporary: Path, path: Path) -> None:
    """Rename the file, and try again for a second if that is refused.

    On Windows, a file cannot be replaced while another program has it open.
    """
    for seconds in _PAUSES:
        with contextlib.suppress(PermissionError):
            temporary.replace(path)
            return
        time.sleep(seconds)
    temporary.replace(path)


def check_writable(folder: Path) -> None:
    """Make the folder, and raise an `OutputError` if a file cannot be written there.

    A read-only folder then gives one error, and not an error for each figure.
    """
    probe = _temporary_in(folder)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"")
        probe.unlink()


def check_none_is_replaced(inputs: Iterable[Path], outputs: Sequence[Path]) -> None:
    """Raise an `OptionError` if an output is one of the inputs, under any name."""
    for source in inputs:
        for target in outputs:
            with contextlib.suppress(OSError):
                if target.samefile(source):
                    raise OptionError(f"{target} is an input, and is not overwritten")


def check_outputs(inputs: Iterable[Path], outputs: Sequence[Path]) -> None:
    """Raise an `OptionError` if an output would replace an input, or any other file of the user."""
    check_none_is_replaced(inputs, outputs)
    for target in outputs:
        check_is_replaceable(target)


def check_is_replaceable(path: Path) -> None:
    """Raise an `OptionError` if there is a file at `path` that biscef-plots did not write.

    An empty file, as `mktemp` makes one, may be replaced.
    """
    with writing_to(path):
        if not path.exists() or path.is_dir():  # writing to a folder fails by itself
            return
        if not path.is_file() or (path.stat().st_size and not is_our_output(path)):
            raise OptionError(
                f"{path} exists, and is not what this command wrote, so it is not overwritten; "
                "choose another name, or delete it first"
            )


def _temporary_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(6)}.partial"


def remove_unfinished() -> None:
    """Remove this process's temporary files, when it is about to be ended abruptly."""
    for path in list(_unfinished):
        with contextlib.suppress(OSError):
            path.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file whole. If that fails, any old file stays as it was."""
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_if_changed(path: Path, content: str | bytes) -> bool:
    """Write bytes or UTF-8 text unless the file holds them, and return whether it was written."""
    data = content if isinstance(content, bytes) else content.encode("utf-8", "replace")
    with contextlib.suppress(OSError):
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return False
    write_bytes(path, data)
    return True


def rows_of(columns: Columns) -> list[tuple[object, ...]]:
    """Return the columns as rows of plain Python values, with times as ISO 8601 text."""
    lists = []
    for values in columns.values():
        if values.dtype == "M8[ms]" and not (values[~np.isnat(values)].astype(int) % 1000).any():
            values = values.astype("datetime64[s]")
        is_time = values.dtype.kind == "M"
        lists.append(values.astype(str).tolist() if is_time else values.tolist())
    return list(zip(*lists, strict=True))


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return the rows as CSV.

    An apostrophe is put before any text that a spreadsheet would run as a formula.
    """
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # Also after a semicolon or tab, where some spreadsheets start a new cell.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", cell)


def safe_name(text: str) -> str:
    """Return the text in a form that is safe in a file name.

    A text that had to be changed gets a checksum added, so that similar texts get different names.
    """
    safe = re.sub(r"[^A-Za-z0-9_]", "_", text)[:60]
    return safe if safe == text and text else f"{safe}-{zlib.crc32(ascii(text).encode()):08x}"
