"""Turning the files, patterns and folders that the user names into a list of files."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from biscef_plots.base.safe_writing import is_our_table
from biscef_plots.errors import DataError, go_on_after, warn
from biscef_plots.formats.catalogue import INPUT_FORMATS, has_format
from biscef_plots.formats.common.format import Format, RecordFormat

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]

_PICTURES_AND_PAGES = (".png", ".jpg", ".pdf", ".svg", ".gif", ".webp", ".mp4", ".html")
_PARTS_OF_A_SITE = ("status.json", "records.js")


class _NothingThereError(DataError):
    """The folder exists, but holds no matching file."""


def find_files(
    paths: Paths,
    *,
    formats: Sequence[Format] = INPUT_FORMATS,
    exclude: Collection[Path] = (),
    may_be_empty: bool = False,
    newest_first: bool = False,
) -> list[Path]:
    """Return each named file once. Folders are searched recursively for files of these formats.

    Each error is passed to `go_on_after`. A folder without such files, or a pattern without a
    match, is an error unless `may_be_empty`. The files of one pattern or folder come in the order
    of their names, or else `newest_first`.
    """
    found: dict[str, Path] = {}
    names = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not names:
        go_on_after(DataError("no input file was named"))
    for name in names:
        files = []
        try:
            for path in _matches(os.fspath(name)):
                if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
                    files += _search(path, formats, exclude)
                else:
                    files.append(path)
        except DataError as error:
            if not (may_be_empty and isinstance(error, _NothingThereError)):
                go_on_after(error)
        if newest_first:
            files.sort(key=lambda file: -stamp_of(file)[1])
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def _matches(name: str) -> list[Path]:
    """Return the paths that match a name or a pattern. Raise a `DataError` if none does."""
    if re.match(r"(\[.*\])?[A-Za-z][A-Za-z0-9+.-]+://", name):
        raise DataError(f"{name}: this looks like a URL; download the file, and name the copy")
    name = os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises without a home)
    if not name or "\0" in name:
        raise DataError(f"{name!r} is not a file name")
    if os.path.lexists(name) or not re.search(r"[*?\[]", name):
        return [Path(name)]
    # Brackets in a folder's name are more often meant literally than as a set of characters.
    folder, pattern = os.path.split(name)
    literal_folder = os.path.join(folder.replace("[", "[[]"), pattern)  # noqa: PTH118
    for attempt in (literal_folder, name, name.replace("[", "[[]")):
        if matches := glob.glob(attempt, recursive=True):  # noqa: PTH207
            return [Path(match) for match in sorted(matches)]
    # A missing folder may be a disk that is not mounted. That is an error even if `may_be_empty`.
    fixed_part = re.split(r"[*?\[]", name)[0]
    # The added "x" makes `parent` the folder, also if the fixed part ends in a slash.
    kind = _NothingThereError if Path(f"{fixed_part}x").parent.is_dir() else DataError
    raise kind(f"{name}: no file matches this pattern")


def _search(folder: Path, formats: Sequence[Format], exclude: Collection[Path]) -> list[Path]:
    """Return the data files in a folder and below it, and warn of any other files."""
    files, skipped = [], []
    for path in _walk(folder, exclude):
        if is_named_like(path, formats):
            files.append(path)
        elif is_our_table(path):
            continue
        elif has_format(path, formats):
            files.append(path)
        elif path.name not in _PARTS_OF_A_SITE:
            skipped.append(path.name)
    if skipped:
        examples = ", ".join(skipped[:3]) + (", …" if len(skipped) > 3 else "")
        warn(
            "skipped_files",
            "skipped {count:,} file(s) of other kinds: {examples}",
            path=folder,
            count=len(skipped),
            examples=examples,
        )
    if not files:
        raise _NothingThereError(f"{folder}: the folder holds no data files")
    return files


def is_named_like(path: Path, formats: Sequence[Format]) -> bool:
    """Return whether a file's extension is that of one of these record formats.

    Such a file is always read, so that it is reported if it is damaged.
    """
    for each in formats:
        if isinstance(each, RecordFormat) and each.suffixes:
            pattern = rf"\.({each.suffixes})(\.(gz|z|bz2|zip))?$"
            if re.search(pattern, path.name, re.IGNORECASE):
                return True
    return False


def _walk(folder: Path, exclude: Collection[Path]) -> Iterator[Path]:
    """Yield the files below a folder, except hidden files, pictures and web pages."""

    def unreadable(error: OSError) -> None:
        go_on_after(DataError(f"{error.filename}: cannot be read: {error.strerror}"))

    seen = {each.resolve() for each in exclude}
    seen.discard(folder.resolve())
    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith(".") and not name.lower().endswith(_PICTURES_AND_PAGES):
                yield Path(parent, name)


def stamp_of(path: PathLike) -> tuple[int, int]:
    """Return a file's size and modification time in nanoseconds, or (-1, -1) if it is gone."""
    try:
        status = os.stat(path)  # noqa: PTH116 (an archive has many files, and Path is slow)
    except OSError:
        return -1, -1
    return status.st_size, status.st_mtime_ns
