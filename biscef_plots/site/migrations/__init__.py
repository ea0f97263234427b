"""Converting the sites of earlier releases. No other part of the package knows an old format.

Formats 1 to 4 kept what they stored in the subfolder `state` of the public site. An upgrade writes
a new store from that folder, which it does not change. It then writes the store's own file, and
only after that deletes the old folder. So a run that is killed at any point loses nothing, and the
next run finishes the upgrade.
"""

import contextlib
import json
import shutil
from pathlib import Path

from biscef_plots.base.safe_writing import write_bytes, write_if_changed, writing_to
from biscef_plots.errors import OutputError
from biscef_plots.site.migrations import format_4, formats_1_to_3
from biscef_plots.site.migrations.old_files import OLD_SITE_FILE, content_of, keep_damaged
from biscef_plots.site.store import DAMAGE, DAY_FILES, SITE_FILE, as_text
from biscef_plots.site.stored import StoredSite

_UPGRADING = "upgrading"  # a file in the new store, from an upgrade's start to its end


def has_old_store(site: Path) -> bool:
    """Return whether a site has the folder `state` of an earlier release."""
    old = site / "state"
    for path in [old / OLD_SITE_FILE, *old.glob(DAY_FILES)]:
        with contextlib.suppress(OSError, *DAMAGE):
            if "format" in json.loads(path.read_bytes()):
                return True
    return False


def upgrade(site: Path, store: Path) -> None:
    """Move the folder `state` of an earlier release, if the site has one, into the store.

    Raises:
        OutputError: If that folder is of a newer format, or the upgrade cannot be written.
    """
    old, mark = site / "state", store / _UPGRADING
    if not (mark.exists() or has_old_store(site)):
        return
    if not (store / SITE_FILE).exists():
        write_bytes(mark, b"")
        write_if_changed(store / SITE_FILE, as_text(_converted(old, store)))
    elif not mark.exists():
        raise OutputError(
            f"{site} has the folder state of an earlier release, and also the store {store}; move "
            "away the one that you do not want"
        )
    with writing_to(old):
        if old.exists():
            shutil.rmtree(old.resolve())
        old.unlink(missing_ok=True)  # it may have been a link
        mark.unlink()


def _converted(old: Path, store: Path) -> StoredSite:
    """Write the old folder's days and records into the store, and return what belongs to no day."""
    for path in old.rglob("*.damaged"):
        write_bytes(store / "damaged" / path.name, path.read_bytes())
    inputs = formats_1_to_3.inputs_in(old, store)
    site = format_4.site_in(old, store) or formats_1_to_3.site_of(old, inputs)
    named_records = set()
    for file in sorted(old.glob(DAY_FILES)):
        try:
            content = content_of(file)
            if content["format"] == 4:
                day, names = format_4.day_of(content)
                named_records.update(names)
            else:
                day = formats_1_to_3.day_of(file, content, inputs, store)
        except DAMAGE as error:
            keep_damaged(file, error, store)
            continue
        site.receivers.update(day.receivers)
        write_if_changed(store / file.name, as_text(day))
    format_4.copy_records(old, named_records, store)
    return site
