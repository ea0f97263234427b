"""What the conversions of all old formats share."""

import itertools
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from biscef_plots.base.safe_writing import write_bytes
from biscef_plots.errors import OutputError, go_on_after
from biscef_plots.site.store import checked_bytes

OLD_SITE_FILE = "inputs.json"
# Matches a command-line option, or the start of a clause that tells the operator what to do.
_ADVICE = re.compile(r"(^|[\s(])--?[A-Za-z]|^(give|use|name|run|try|pip) ")
_LOOKED_FOR_LESS = (
    "An earlier release drew this day. It did not look for weak activity or for S4 on single "
    "satellites, and removed no noise from S4 or ROTI."
)
_DID_NOT_LOOK = (
    "An earlier release drew this day, and did not look for events. Its network figures show "
    "sigma-phi as measured, with any clock noise."
)

Content = dict[str, Any]


def content_of(path: Path) -> Content:
    """Return what an old JSON file holds, after checking that no newer release has written it."""
    content: Content = json.loads(checked_bytes(path))
    return content


def keep_damaged(path: Path, cause: Exception, store: Path) -> None:
    """Copy an old file that cannot be converted into the store, and report it."""
    copy = store / "damaged" / path.name
    write_bytes(copy, path.read_bytes())
    go_on_after(OutputError(f"{path} is damaged ({cause}), and is now {copy}"))


def public_notes(warnings: Iterable[str]) -> list[str]:
    """Return stored warnings without their advice, which only the operator can follow."""
    notes = []
    for message in warnings:
        statement, *clauses = message.split("; ")
        if _ADVICE.search(statement):
            statement = f"{statement.partition(':')[0]}: no measurement passes this site's filters"
        kept = itertools.takewhile(lambda clause: not _ADVICE.search(clause), clauses)
        notes.append("; ".join([statement, *kept]))
    return notes


def caveat_for(made_in: int, searched: list[str], *, is_clock_free: bool) -> str:
    """Return the sentences on how the search for events differed in the format `made_in`."""
    if made_in == 1 and not searched:
        return _DID_NOT_LOOK
    if made_in >= 3 or not searched:
        return ""
    if "Phi60s1" not in searched:
        return _LOOKED_FOR_LESS
    noise = (
        "leave out the receivers' clock noise" if is_clock_free else "include the receivers' noise"
    )
    return f"{_LOOKED_FOR_LESS} Events, activity and maps {noise}."


def looks_of(drawn_in: int) -> Content:
    """Return the fields of `Drawn` that say what the pictures of this format show."""
    return {"strip_shows_second": drawn_in < 3, "bands_show_means": drawn_in < 4}
