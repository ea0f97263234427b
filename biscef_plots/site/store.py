"""Loading and saving a site's store, which is a private folder beside the public site.

It has the records (see `records`), a JSON file for each day, one for the whole site, and the ledger
of input files. `stored` has their types. Its "cache" only saves time, and may be deleted.
"""

import contextlib
import hashlib
import itertools
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import filelock
import msgspec

from biscef_plots.archive.paths import stamp_of
from biscef_plots.base.safe_writing import check_writable, write_if_changed, writing_to
from biscef_plots.errors import OutputError, go_on_after, note
from biscef_plots.site.stored import FORMAT_VERSION, StoredDay, StoredSite
from biscef_plots.version import __version__

SITE_FILE, LEDGER_FILE = "site.json", "inputs.json"
RECORDS, SET_ASIDE = "records", "set_aside"  # folders
DAY_FILES = "????-??-??.json"
# The exceptions that loading a damaged file may raise.
DAMAGE = (ValueError, TypeError, LookupError, RecursionError, msgspec.DecodeError)

Stored = TypeVar("Stored")


class Store:
    """A site's store. A day is loaded from its file each time it is asked for.

    If a day cannot be written, the error is reported, and the run goes on with the unsaved day.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.records_folder = folder.absolute() / RECORDS
        self._dates = {path.stem for path in folder.glob(DAY_FILES)}
        self._unsaved: dict[str, StoredDay] = {}
        self.site = self.load(SITE_FILE, StoredSite) or StoredSite()

    @property
    def dates(self) -> list[str]:
        """The dates of all days that have been made, in order."""
        return sorted(self._dates)

    def dates_with_records(self) -> list[str]:
        """Return the dates that have a folder of records, in order."""
        return sorted(path.name for path in self.records_folder.glob("[12]???-??-??"))

    def day(self, date: str) -> StoredDay:
        """Return a day, which is empty if it is unknown. To keep changes, call `save_day`."""
        if date in self._unsaved:
            return self._unsaved[date]
        if date not in self._dates:
            return StoredDay()
        return self.load(f"{date}.json", StoredDay) or StoredDay()

    def save_day(self, date: str, day: StoredDay) -> bool:
        """Store a day, and return whether that has succeeded."""
        if not (day.receivers or date in self._dates):
            return True
        self._dates.add(date)
        self._unsaved.pop(date, None)
        if not self.save(f"{date}.json", day):
            self._unsaved[date] = day
        return date not in self._unsaved

    def save_site(self) -> bool:
        """Store `site`, which belongs to no single day. Return whether that has succeeded."""
        return self.save(SITE_FILE, self.site)

    def mark_of(self, date: str) -> str:
        """Return a short text that changes whenever the day changes. The day is not loaded."""
        if date in self._unsaved:
            return digest_of(self._unsaved[date])
        return str(stamp_of(f"{self.folder}/{date}.json"))

    def load(self, name: str, kind: type[Stored]) -> Stored | None:
        """Return a file's content, or None if it is missing. A damaged file is renamed."""
        try:
            return _from_text(checked_bytes(self.folder / name), kind)
        except FileNotFoundError:
            return None
        except DAMAGE as error:
            put_aside(self.folder / name, error)
            return None

    def save(self, name: str, content: object) -> bool:
        """Write a file, and return whether that has succeeded. A failure is reported."""
        try:
            write_if_changed(self.folder / name, as_text(content))
        except OutputError as error:
            go_on_after(error)
            return False
        return True


class _Format(msgspec.Struct):
    format: int


def is_a_store(folder: Path) -> bool:
    """Return whether the folder is a site's store, also if it is damaged or being upgraded."""
    marks = (f"{SITE_FILE}.damaged", "upgrading")
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        text = (folder / SITE_FILE).read_bytes()
        return b'"format"' in text or (folder / RECORDS).exists()
    return any((folder / name).exists() for name in marks)


def checked_bytes(path: Path) -> bytes:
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


def put_aside(path: Path, cause: Exception) -> None:
    """Rename a damaged file of the store, so that it is not overwritten, and report it."""
    names = (f"{path}{f'.{n}' if n else ''}.damaged" for n in itertools.count())
    with writing_to(path):
        aside = path.replace(next(name for name in names if not os.path.lexists(name)))
    advice = "restore the file from a backup, or deliver its records again"
    go_on_after(OutputError(f"{path} is damaged ({cause}), and is now {aside.name}; {advice}"))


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
    """Files that can be made again from the rest of the store, so they may be deleted."""

    def __init__(self, store: Path) -> None:
        self._folder = store / "cache"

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
def locked(store: Path) -> Iterator[None]:
    """Make the store if it is new, and lock it after waiting for any other run to finish.

    The operating system frees the lock of a run that has crashed.
    """
    lock = filelock.FileLock(store / "lock")
    try:
        if not is_a_store(store):
            store.mkdir(mode=0o700, parents=True, exist_ok=True)
            store.chmod(0o700)  # only its owner may read the records and the inputs' paths
        check_writable(store)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            note("waiting", "waiting for another run to finish", path=store)
            lock.acquire()
    except (OSError, OutputError) as error:
        raise OutputError(
            f"{store}: the site's store cannot be written; make that folder for this user, or name "
            "another with --state-path, outside the folder that is served"
        ) from error
    try:
        yield
    finally:
        lock.release()
