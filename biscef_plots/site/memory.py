"""Loading and saving a quick-look site's folder `state`, which holds its memory and its cache.

The "memory" is what cannot be made again once the input files are gone: a JSON file for each day, a
JSON file for the whole site, and "kept records", which are copies of the recent days' records. The
"cache" only saves time. `stored` has the memory's types, and the manual describes its format.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import filelock
import msgspec

from biscef_plots.archive.paths import stamp_of
from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import write_if_changed, writing_to
from biscef_plots.errors import OutputError, note
from biscef_plots.site.stored import FORMAT_VERSION, StoredDay, StoredSite
from biscef_plots.version import __version__

STATE_FOLDER = "state"
SITE_FILE = "inputs.json"  # where every release looks for the folder's format
DAY_FILES = "????-??-??.json"
# The exceptions that loading a damaged file may raise.
DAMAGE = (ValueError, TypeError, LookupError, RecursionError, msgspec.DecodeError)

Stored = TypeVar("Stored")


class Memory:
    """A site's memory. A day is loaded from its file each time it is asked for.

    If a day cannot be written, the error is reported, and the run goes on with the unsaved day.
    """

    def __init__(self, site: Path, report: Report) -> None:
        self.folder = site / STATE_FOLDER
        self.records_folder = self.folder.absolute() / "records"
        self._report = report
        self._dates = {path.stem for path in self.folder.glob(DAY_FILES)}
        self._unsaved: dict[str, StoredDay] = {}
        self.site = self._loaded(self.folder / SITE_FILE, StoredSite) or StoredSite()

    @property
    def dates(self) -> list[str]:
        """The dates of all days in the memory, in order."""
        return sorted(self._dates)

    def day(self, date: str) -> StoredDay:
        """Return a day, which is empty if it is unknown. To keep changes, call `save_day`."""
        if date in self._unsaved:
            return self._unsaved[date]
        if date not in self._dates:
            return StoredDay()
        return self._loaded(self.folder / f"{date}.json", StoredDay) or StoredDay()

    def save_day(self, date: str, day: StoredDay) -> None:
        """Store a day, and delete any of its files of kept records that it does not name."""
        if not (day.receivers or date in self._dates):
            return
        self._dates.add(date)
        try:
            write_if_changed(self.folder / f"{date}.json", as_text(day))
        except OutputError as error:
            self._report.error(error)
            self._unsaved[date] = day
            return
        self._unsaved.pop(date, None)
        self._remove_records(date, but={each.records for each in day.receivers.values()})

    def save_site(self) -> None:
        """Store `site`, the part of the memory that belongs to no single day."""
        try:
            write_if_changed(self.folder / SITE_FILE, as_text(self.site))
        except OutputError as error:
            self._report.error(error)

    def mark_of(self, date: str) -> str:
        """Return a short text that changes whenever the day changes. The day is not loaded."""
        if date in self._unsaved:
            return digest_of(self._unsaved[date])
        return str(stamp_of(os.path.join(self.folder, f"{date}.json")))  # noqa: PTH118 (for speed)

    def dates_with_records(self) -> set[str]:
        """Return the dates whose records are kept.

        If the operator has deleted a day's JSON file, that day's kept records are deleted here.
        """
        dates = {path.name[:10] for path in self.records_folder.glob("????-??-??_*")}
        for date in dates - self._dates:
            self._remove_records(date, but=set())
        return dates & self._dates

    def _remove_records(self, date: str, but: set[str]) -> None:
        # The kept records may be all that is left of a day whose file is damaged.
        if (self.folder / f"{date}.json.damaged").exists():
            return
        for path in self.records_folder.glob(f"{date}_*"):
            if path.name not in but:
                with contextlib.suppress(OSError):
                    path.unlink()

    def _loaded(self, path: Path, kind: type[Stored]) -> Stored | None:
        """Return a file's content, or None if it is missing or damaged.

        A damaged file is renamed.
        """
        try:
            return _from_text(_checked_bytes(path), kind)
        except FileNotFoundError:
            return None
        except DAMAGE as error:
            put_aside(path, error, self._report)
            return None


class _Format(msgspec.Struct):
    format: int


def is_a_memory(folder: Path) -> bool:
    """Return whether the folder holds a site's memory, of any format."""
    for path in [folder / SITE_FILE, *folder.glob(DAY_FILES)]:
        with contextlib.suppress(OSError, *DAMAGE):
            keys = set(json.loads(path.read_bytes()))
            if "format" in keys and keys & {"inputs", "products", "set_aside", "receivers"}:
                return True
    return False


def stored_content(path: Path) -> dict[str, object]:
    """Return what a file of the memory holds, in the current format or any earlier format.

    Raises:
        FileNotFoundError: If there is no such file.
        OutputError: If the file cannot be read, or is of a newer format.
    """
    content: dict[str, object] = json.loads(_checked_bytes(path))
    return content


def _checked_bytes(path: Path) -> bytes:
    """Return a file's bytes, after checking that no newer release has written it."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise
    except OSError as error:
        raise OutputError(f"{path}: cannot be read: {error.strerror}") from error
    if (number := _from_text(data, _Format).format) > FORMAT_VERSION:
        raise OutputError(
            f"{path}: a newer biscef-plots wrote this folder (format {number}; this one knows "
            f"{FORMAT_VERSION}); upgrade, or choose another folder"
        )
    return data


def put_aside(path: Path, cause: Exception, report: Report) -> None:
    """Rename a damaged file of the memory, so that it is not overwritten, and report it."""
    with writing_to(path):
        aside = path.replace(f"{path}.damaged")
    report.error(
        f"{path} is damaged ({cause}), and is now {aside.name}; restore the file from a backup, "
        "or name its inputs again"
    )


def as_text(stored: object) -> str:
    """Return a value of the stored types as JSON, with the keys in a fixed order."""
    try:
        return msgspec.json.encode(stored, order="deterministic").decode()
    except UnicodeEncodeError:  # a path need not be valid Unicode, and then msgspec refuses it
        return json.dumps(msgspec.to_builtins(stored), sort_keys=True)


def _from_text(text: bytes, kind: type[Stored]) -> Stored:
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.DecodeError:  # the text is damaged, or has a path that is not valid Unicode
        return msgspec.convert(json.loads(text), kind)


def digest_of(content: object) -> str:
    """Return a short digest of any stored types, or of what JSON can hold."""
    return hashlib.sha256(as_text(content).encode()).hexdigest()[:20]


class Cache:
    """Files that can be made again from the memory and the inputs, so they may be deleted."""

    def __init__(self, site: Path) -> None:
        self._folder = site / STATE_FOLDER / "cache"

    def load(self, name: str, kind: type[Stored]) -> Stored | None:
        """Return what is saved under `name`.

        Return None if it is missing or damaged, or if another version of biscef-plots saved it.
        """
        with contextlib.suppress(OSError, *DAMAGE):
            version, _, text = (self._folder / f"{name}.txt").read_bytes().partition(b"\n")
            if version == __version__.encode():
                return _from_text(text, kind)
        return None

    def save(self, name: str, content: object) -> None:
        """Save content under `name`. If that fails, any older content is removed."""
        try:
            write_if_changed(self._folder / f"{name}.txt", f"{__version__}\n{as_text(content)}")
        except OutputError:
            self.drop(name)

    def drop(self, name: str) -> None:
        """Remove what is saved under a name."""
        with contextlib.suppress(OSError):
            (self._folder / f"{name}.txt").unlink()


@contextlib.contextmanager
def locked(site: Path, report: Report) -> Iterator[None]:
    """Lock the site for the `with` block, after waiting for any other run to finish.

    The operating system frees the lock of a run that has crashed.
    """
    lock = filelock.FileLock(site / STATE_FOLDER / "lock")
    with writing_to(site):
        (site / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            note("waiting", "waiting for another run to finish", path=site)
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
