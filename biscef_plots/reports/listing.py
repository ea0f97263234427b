"""Finding the events in a command's input, and printing their table, for `biscef-plots events`.

A `Spell` is a run of minutes in which an index is above its threshold. An event is a spell that has
enough such minutes.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.request import Request
from biscef_plots.base.report import Report, one_line
from biscef_plots.base.safe_writing import csv_text, write_bytes
from biscef_plots.data.captions import amount, counted_as, joined_words
from biscef_plots.data.selection import with_noise
from biscef_plots.data.variables import (
    INDICES,
    PLACE,
    ROTI_INDICES,
    SCINTILLATION_INDICES,
    lookup,
    with_stand_ins,
)
from biscef_plots.errors import GIVE_A_POSITION, DataError, UnplacedError, warn
from biscef_plots.physics.sun import solar_minutes_ahead
from biscef_plots.physics.times import format_span
from biscef_plots.reports.search import Search
from biscef_plots.reports.words import (
    Clocks,
    as_table,
    event_rows,
    peak_of,
    strongest_first,
    subject_of,
)
from biscef_plots.statistics.event_lists import event_threshold, events_among, with_total_s4
from biscef_plots.statistics.spells import Spell, satellites_for


@dataclass(frozen=True)
class Outputs:
    """Where the table goes: to the terminal as text or JSON, and perhaps to a CSV file."""

    csv: Path | None
    as_json: bool
    report: Report

    def write(self, text: str, rows: Callable[[str | None], list[list[object]]]) -> None:
        """Print the table as `text` or as JSON, and write the CSV file if one is wanted.

        `rows` returns the header and the rows. The argument of `rows` is what to put in place of a
        missing value.
        """
        if self.as_json:
            header, *values = rows(None)
            objects = [dict(zip(map(str, header), row, strict=True)) for row in values]
            print(json.dumps(objects, indent=2))
            self.report.lists_files = False  # so that the output is JSON and nothing else
        else:
            print(text)
        if self.csv:
            write_bytes(self.csv, csv_text(rows("")).encode("utf-8", "replace"))
            self.report.saved(self.csv, "table")


def list_events(
    archive: Archive, search: Search, outputs: Outputs, *, local_time: bool
) -> list[Spell]:
    """Find the events, write their table, and return them."""
    found = find_events(archive, search)
    if found is None:
        return []
    clocks = local_clocks(found, archive) if local_time else None
    rows = partial(event_rows, found, archive.options.placement.regions, clocks=clocks)
    outputs.write(events_as_text(found, search, archive, clocks), rows)
    return found


def find_events(archive: Archive, search: Search) -> list[Spell] | None:
    """Return the events in all files, or None if there is no measurement to search."""
    # A "lead" holds the values above the thresholds of one receiver-day. `search.lead_in` makes it.
    for lead in archive.results(search.lead_in, request_for_indices(archive, search.variables)):
        search.add(lead)
    archive.survey.require(search.variables)
    for sentence in search.losses.sentences():
        warn("blind_spot", sentence)
    if search.searched:
        return events_among(search.spells())
    if not archive.has_failed:
        wanted = " or ".join(search.variables or INDICES)
        raise DataError(f"there is no selected {wanted} to look for events in")
    return None


def request_for_indices(archive: Archive, variables: Sequence[str]) -> Request:
    """Return the request for these variables, or else for the indices that suit each day."""
    if variables:
        return replace(
            archive.request(variables, [*PLACE, *with_total_s4(variables)]), is_lean=True
        )
    request = archive.request(with_stand_ins(SCINTILLATION_INDICES), PLACE)
    return replace(request, fallback=ROTI_INDICES, is_lean=True)


def events_as_text(
    found: list[Spell], search: Search, archive: Archive, clocks: Clocks | None = None
) -> str:
    """Return the table of events as text, followed by what was looked for and what was left out.

    If there is no event, the text says so, and mentions any weaker activity.
    """
    # Say what was looked for, and how to read the table.
    criteria = [one_line(f"Looked for {thresholds_in_words(search.searched, search, archive)}.")]
    criteria += [*about_unsearched(search, archive), *about_untreated(search)]
    if false := search.losses.false_s4:
        criteria.append(f"Left out {counted_as(false, 'false value')} of S4.")
    if reflected := search.losses.multipath:
        criteria.append(f"Left out {counted_as(reflected, 'value')} of S4 as multipath.")
    if any(satellites_for(each.variable) > 1 for each in found):
        criteria.append(
            "A peak of sigma-phi or ROTI is that of a receiver's second highest satellite."
        )
    if clocks and found:
        criteria.append("Times are local solar time at the receiver that had the peak.")
    # Say where the removal of noise has left out so much that it could hide an event.
    blind_spots = [one_line(f"T{sentence[1:]}.") for sentence in search.losses.sentences()]
    if found:
        return "\n".join(
            [as_table(found, archive.options.placement.regions, clocks), *criteria, *blind_spots]
        )
    verdict = "Nothing was found in the rest." if blind_spots else "No events."
    if weak := events_among(search.weak_spells()):
        verdict += f" It was not quiet, though: {_about_weak_runs(weak)}."
    return "\n".join([*blind_spots, verdict, *criteria])


def thresholds_in_words(variables: Iterable[str], search: Search, archive: Archive) -> str:
    """Return the variables' thresholds and the selection, as in "S4s1 above 0.5 (...)"."""
    thresholds = []
    for name in variables:
        threshold = event_threshold(name, search.thresholds.of(name))
        thresholds.append(f"{name} above {amount(threshold, lookup(name).unit)}")
    selection = archive.survey.selection
    if search.untreated or not search.treated:  # `about_untreated` then says what was done
        selection = with_noise(selection)
    return f"{' or '.join(thresholds)} ({selection})"


def about_untreated(search: Search) -> list[str]:
    """Return a sentence for each variable whose noise could not be removed at some receiver."""
    sentences = []
    for name, codes in search.untreated.items():
        where = joined_words(sorted(codes))
        sentences.append(
            one_line(
                f"At {where}, the noise of {name} could not be removed without a second frequency."
            )
        )
    if sentences and search.treated:
        sentences.append(
            f"Elsewhere, {joined_words(sorted(search.treated))} had the noise removed."
        )
    return sentences


def about_unsearched(search: Search, archive: Archive) -> list[str]:
    """Return a list with a sentence that says why only one index was searched, or else no sentence.

    That is so when the user gives a threshold but no variable.
    """
    if archive.guess is None or len(search.variables) > 1:
        return []
    return [
        f"Only {archive.guess} was searched, since a threshold is for one index; see --variable."
    ]


def _about_weak_runs(runs: list[Spell]) -> str:
    """Return text that describes the strongest of these weak spells, and counts the others."""
    run = strongest_first(runs)[0]
    words = f"{subject_of(run).lower()} on {format_span(run.span)}, up to {peak_of(run)}"
    if len(runs) > 1:
        words += f", and {counted_as(len(runs) - 1, 'more such period')}"
    return words


def local_clocks(found: list[Spell], archive: Archive) -> Clocks:
    """Return the minutes by which each receiver's solar time is ahead of UTC.

    Raises:
        UnplacedError: If a receiver that had an event's peak has no position.
    """
    sites = {day.receiver.code: day.receiver.position for day in archive.days}
    clocks = {code: solar_minutes_ahead(site[1]) for code, site in sites.items() if site}
    if unplaced := sorted({event.peak_receiver for event in found} - clocks.keys()):
        raise UnplacedError(
            f"local time needs the position of {', '.join(unplaced)}; {GIVE_A_POSITION}"
        )
    return clocks
