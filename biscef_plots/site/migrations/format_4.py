"""Converting format 4, which kept five days of records, and a list of each day's input files.

Its days may have come from earlier formats. Their parts say so in `written_in`.
"""

import contextlib
import json
from pathlib import Path

import msgspec

from biscef_plots.archive.paths import stamp_of
from biscef_plots.base.choices import HORIZON
from biscef_plots.data.selection import Selection, as_json, parse_selection, with_noise
from biscef_plots.data.table import without_variable
from biscef_plots.data.variables import LOCK_LOSSES
from biscef_plots.errors import DataError
from biscef_plots.site import records
from biscef_plots.site.migrations.old_files import (
    OLD_SITE_FILE,
    Content,
    caveat_for,
    content_of,
    keep_damaged,
    looks_of,
    public_notes,
)
from biscef_plots.site.settings import options_in_words
from biscef_plots.site.store import DAMAGE, RECORDS
from biscef_plots.site.stored import FORMAT_VERSION, StoredDay, StoredSite

_SOURCE = "SourceNumber"  # a column that told which input file each record came from


def site_in(old: Path, store: Path) -> StoredSite | None:
    """Return what belongs to no single day, or None unless the old folder is of format 4."""
    with contextlib.suppress(FileNotFoundError, *DAMAGE):
        content = content_of(old / OLD_SITE_FILE)
        if content["format"] == 4:
            return msgspec.convert(content | {"format": FORMAT_VERSION}, StoredSite)
    return None


def day_of(content: Content) -> tuple[StoredDay, list[str]]:
    """Return a day in today's format with all receivers frozen, and its files of records."""
    names = []
    selection = Selection(min_elevation=HORIZON)
    if content["made_with"]:
        selection = parse_selection(**json.loads(content["made_with"]["selection"]))
        content["options"] = options_in_words(selection)
    for receiver in content["receivers"].values():
        names.append(receiver.pop("records"))
        receiver |= {"is_frozen": True, "counted_with": as_json(with_noise(selection))}
        if numbers := receiver["numbers"]:
            numbers["has_details"] = numbers["written_in"] == 4
            numbers["notes"] = public_notes(numbers["notes"])
    for place in (content, *content["receivers"].values()):
        for drawn in place["figures"].values():
            drawn |= looks_of(drawn["written_in"]) | {"notes": public_notes(drawn["notes"])}
    for events in filter(None, [content["events"], content["inherited"]]):
        made_in, searched = events["written_in"], events["searched"]
        events["caveat"] = caveat_for(made_in, searched, is_clock_free=events["is_clock_free"])
    return msgspec.convert(content | {"format": FORMAT_VERSION}, StoredDay), names


def copy_records(old: Path, named: set[str], store: Path) -> None:
    """Write the old folder's records into the store.

    An interrupted run may have left two files of one day. The one that the day names then wins.
    """
    files = old.glob("records/????-??-??_*.nc")
    for path in sorted(files, key=lambda path: (path.name in named, stamp_of(path)[1])):
        try:
            table = records.read(path)
        except DataError as error:
            keep_damaged(path, error, store)
            continue
        for name in (_SOURCE, *LOCK_LOSSES):
            table = without_variable(table, name)
        target = records.path_of(store / RECORDS, path.name[:10], table.receivers[0].code)
        records.write(target, records.without_derived(table))
