"""Applying a command's selection to a table that was read, and saying why it leaves nothing."""

from collections.abc import Sequence

import numpy as np

from biscef_plots.data.columns import has_any
from biscef_plots.data.observations import Observations, apply_filter, apply_selection
from biscef_plots.data.selection import Selection, filters_of, needs_of
from biscef_plots.data.table import column_or_blank, with_values
from biscef_plots.data.treatments.clock_noise import with_clocks_of_phases
from biscef_plots.errors import DataError, Notice, OrderError, quietly, warn
from biscef_plots.physics.satellites import CONSTELLATIONS, is_of


def select(table: Observations, selection: Selection) -> Observations:
    """Return the selected records, without those whose SVID is no navigation satellite."""
    if not selection.remove_clock_noise:
        table = with_clocks_of_phases(table)
    table = treated_file(_with_what_is_compared(table, selection), selection)
    unknown = ~is_of(table.svid, "".join(CONSTELLATIONS))
    if not unknown.any():
        return table
    svids = ", ".join(map(str, np.unique(table.svid[unknown])[:8]))
    warn(
        "unknown_satellites",
        "left out {count:,} records of no satellite (SVID {svids})",
        path=table.sources[0],
        count=unknown.sum(),
        svids=svids,
    )
    return table.take(~unknown)


def treated_file(table: Observations, selection: Selection) -> Observations:
    """Return a file's table with the selection applied.

    Raises:
        DataError: If noise is to be removed from indices that were scaled to a vertical path.
    """
    try:
        return apply_selection(table, selection)
    except OrderError as error:
        raise DataError(f"{table.sources[0]}: {error}") from None


def _with_what_is_compared(table: Observations, selection: Selection) -> Observations:
    """Return the table with NaN for any variable of `--where` that it lacks.

    None of the table's records then passes that comparison.
    """
    absent = [name for name in needs_of(selection) if name not in table]
    return with_values(table, {name: column_or_blank(table, name) for name in absent})


def why_empty(table: Observations, variables: Sequence[str], selection: Selection) -> Notice:
    """Return a note that names the filter which leaves no measurement of the variables.

    The note also says what the table held before that filter.
    """
    if has_any(table, variables).any():
        with quietly():
            table = _with_what_is_compared(table, selection)
            for each, value in filters_of(selection):
                narrowed = apply_filter(each.prepared(table, value), each, value)
                if not has_any(narrowed, variables).any():
                    there = each.what_is_there(table.take(has_any(table, variables)), value)
                    return emptied_by(each.blamed_as(value), there, table.sources)
                table = narrowed
    words = "nothing to draw: there is no measurement of {names}"
    facts = {"names": ", ".join(variables[:4])}
    return Notice("no_measurement", words, None, _some_of(table.sources), facts, "note")


def emptied_by(option: str, there: str, sources: Sequence[str]) -> Notice:
    """Return the note that an option leaves nothing of these files. `there` is what they hold."""
    words = "nothing to draw: {option} leaves no measurement; {there}"
    facts = {"option": option, "there": there}
    return Notice("emptied", words, None, _some_of(sources), facts, "note")


def _some_of(sources: Sequence[str]) -> str:
    first, *others = sources
    return f"{first} and {len(others):,} more" if others else first
