"""The work of `biscef-plots events --nights`: a table of how disturbed each night was.

The table has a row for each receiver and night. A night's "level" is a word such as "severe".
"""

import math
from functools import partial

import numpy as np

from biscef_plots.archive.archive import Archive
from biscef_plots.base.arrays import Mask
from biscef_plots.base.report import one_line
from biscef_plots.base.safe_writing import rows_of
from biscef_plots.data.captions import amount, counted_as
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import lookup
from biscef_plots.errors import DataError, warn
from biscef_plots.reports.listing import (
    Outputs,
    Search,
    about_unsearched,
    about_untreated,
    request_for_indices,
    thresholds_in_words,
    untreated_in,
)
from biscef_plots.reports.words import aligned
from biscef_plots.statistics.event_lists import searches_in
from biscef_plots.statistics.night_lists import NightPieces, Nights, NightSearch
from biscef_plots.statistics.over_many_tables import Lacking

_HEADER = (
    *("Receiver", "Night", "Level", "Onset", "End", "After sunset", "Peak"),
    *("Disturbed", "With data"),
)


def list_nights(archive: Archive, search: Search, outputs: Outputs) -> None:
    """Find how disturbed each receiver's nights were, and write their table."""
    if found := find_nights(archive, search):
        outputs.write(nights_as_text(found, search, archive), partial(night_rows, found))


def find_nights(archive: Archive, search: Search) -> Nights | None:
    """Return the nights in all files, or None if there is no measurement to judge them by."""
    night_search = NightSearch(search.variables, search.thresholds)
    part_of = partial(_part_and_treatment, night_search)
    parts = archive.results(part_of, request_for_indices(archive, search.variables))
    all_parts = []
    for part, variables, untreated in parts:
        all_parts.append(part)
        search.note_treatment(variables, untreated)
    found = night_search.merge(part for part in all_parts if not isinstance(part, Lacking))
    lacking = [part.sources[0] for part in all_parts if isinstance(part, Lacking) and part.has_rows]
    if lacking and len(found):
        warn(
            "absent_variable",
            f"left out {counted_as(len(lacking), 'receiver-day')} without "
            f"{' or '.join(night_search.needed)}, such as {lacking[0]}",
        )
    archive.survey.require(search.variables)
    if len(found):
        return found
    if not archive.has_failed:
        raise DataError(f"there is no selected {' or '.join(night_search.needed)} to judge by")
    return None


def _part_and_treatment(
    search: NightSearch, table: Observations
) -> tuple[NightPieces | Lacking, list[str], dict[str, str]]:
    """Return a receiver-day's part, the variables in it, and those that keep their noise."""
    found = searches_in(table, search.variables, search.thresholds)
    variables = [each.variable for each, _ in found]
    return search.part_of(table), variables, untreated_in(table, variables)


def night_rows(found: Nights, missing: str | None = "") -> list[list[object]]:
    """Return a header and a row of plain values for each night, with `missing` for no value."""
    columns = found.to_columns()
    rows: list[list[object]] = [list(columns)]
    for row in rows_of(columns):
        is_missing = (
            c in (None, "NaT", "") or (isinstance(c, float) and math.isnan(c)) for c in row
        )
        rows.append([missing if lacks else c for c, lacks in zip(row, is_missing, strict=True)])
    return rows


def nights_as_text(found: Nights, search: Search, archive: Archive) -> str:
    """Return the table as text, then what was looked for, then the share of disturbed nights."""
    variables = filter(None, dict.fromkeys(found.variable.tolist()))
    thresholds = thresholds_in_words(variables, search, archive)
    lines = [
        aligned([_HEADER, *(_row(found, n) for n in range(len(found)))]),
        "Times are local solar time, and the sunset is that at the pierce points' height.",
        one_line(f"A disturbed night has an event of {thresholds}."),
    ]
    if (~np.isnat(found.onset) & ~(found.onset_is_seen & found.end_is_seen)).any():
        lines.append("< and > mark an onset or an end that missing data may hide.")
    lines += [*about_unsearched(search, archive), *about_untreated(search)]
    codes = list(dict.fromkeys(found.receiver.tolist()))
    if len(codes) > 1:
        lines += [one_line(f"{code}: {_share(found, found.receiver == code)}") for code in codes]
    whole = _share(found, np.ones(len(found), bool))
    return "\n".join([*lines, f"In all, {whole}" if len(codes) > 1 else whole])


def _row(found: Nights, n: int) -> tuple[str, ...]:
    """Return the cells of the text table for night number `n`."""
    has_event = not np.isnat(found.onset[n])
    onset = end = ""
    if has_event:
        onset = ("" if found.onset_is_seen[n] else "<") + str(found.onset[n])[11:16]
        end = ("" if found.end_is_seen[n] else ">") + str(found.end[n])[11:16]
    after_sunset, peak = found.onset_after_sunset[n], found.peak[n]
    unit = lookup(str(found.variable[n])).unit
    return (
        one_line(str(found.receiver[n])),
        str(found.night[n]),
        str(found.level[n]),
        onset,
        end,
        f"{after_sunset:+.0f} min" if np.isfinite(after_sunset) else "",
        amount(float(f"{peak:.3g}"), unit) if np.isfinite(peak) else "",
        f"{found.disturbed_minutes[n]} min",
        f"{found.minutes_with_data[n]} min",
    )


def _share(found: Nights, rows: Mask) -> str:
    """Return a sentence that says how many of the nights in `rows` were disturbed."""
    unknown = np.count_nonzero(found.level[rows] == "unknown")
    known, disturbed = rows.sum() - unknown, np.count_nonzero(found.disturbed_minutes[rows])
    if not known:
        return "No night has enough data to tell whether it was disturbed."
    words = f"{disturbed} of {known} nights ({100 * disturbed / known:.0f} %) were disturbed"
    return f"{words}, not counting {unknown} with too little data." if unknown else f"{words}."
