"""The selection stored in a BiScEF file that biscef-plots wrote, as keywords of `select`.

A file has the selection twice: `SelectionJSON` is for programs, and `Selection` for people. Files
from biscef-plots 1.0.0 have only `Selection`, so this module also parses that version's wording.
The patterns must stay as they are, even if later versions describe a selection in other words.
"""

import json
import re

from biscef_plots.data.receivers import attribute_text
from biscef_plots.errors import DataError
from biscef_plots.formats.common.containers import Attributes

AS_WORDS, AS_JSON = "Selection", "SelectionJSON"

_OLD_SWITCHES = {
    "clock noise removed": "remove_clock_noise",
    "noise removed": "remove_noise",
    "projected to the vertical": "vertical",
    "S4 of 0 left out": "drop_zero_s4",
}
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
_SATELLITES = r"[A-Z]\d\d(?:, [A-Z]\d\d)*"
_OLD_NUMBERS = {
    "min_elevation": rf"elevation ≥ ({_NUMBER})°",
    "min_lock_time": rf"lock time ≥ ({_NUMBER}) s",
}
_OLD_LISTS = {
    "satellites": rf"satellites ({_SATELLITES})",
    "exclude_satellites": rf"without ({_SATELLITES})",
    "where": rf"(.+ (?:[<>≥≤]|[=!]=) {_NUMBER}\)?)",
}


def stored_filters(source: str, attributes: Attributes) -> dict[str, object]:
    """Return the file's selection as keywords of `select`. The caller must check their values."""
    text = attribute_text(attributes.get(AS_JSON.lower()))
    if not text:
        return _filters_in_old_words(attribute_text(attributes.get(AS_WORDS.lower())))
    try:
        filters = json.loads(text)
    except (ValueError, RecursionError):
        filters = None
    if not isinstance(filters, dict):
        raise DataError(f"{source}: the attribute {AS_JSON} is damaged")
    return filters


def _filters_in_old_words(text: str) -> dict[str, object]:
    filters: dict[str, object] = {}
    for phrase in text.split("; "):
        filters |= _filter_in_old_phrase(phrase)
    return filters


def _filter_in_old_phrase(phrase: str) -> dict[str, object]:
    if phrase in _OLD_SWITCHES:
        return {_OLD_SWITCHES[phrase]: True}
    for keyword, pattern in _OLD_NUMBERS.items():
        if match := re.fullmatch(pattern, phrase):
            return {keyword: float(match[1])}
    for keyword, pattern in _OLD_LISTS.items():
        if match := re.fullmatch(pattern, phrase):
            return {keyword: [item.strip("()") for item in match[1].split(", ")]}
    return {}
