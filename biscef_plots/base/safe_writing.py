"""Writing files whole or not at all, and making text safe for CSV files and file names."""

import contextlib
import csv
import io
import re
import secrets
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from biscef_plots.base.arrays import Columns
from biscef_plots.base.own_files import is_our_output
from biscef_plots.errors import OptionError, OutputError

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
