"""What `biscef-plots events` does."""

import json

from biscef_plots.captions import amount, counted_as
from biscef_plots.errors import OutputError
from biscef_plots.output.report import one_line
from biscef_plots.physics.times import format_span
from biscef_plots.products.archive import Archive
from biscef_plots.products.events.search import Search
from biscef_plots.products.events.words import (
    Regions,
    as_table,
    event_rows,
    peak_of,
    strongest_first,
    subject_of,
)
from biscef_plots.statistics.event_lists import event_threshold, events_among
from biscef_plots.statistics.spells import Spell, satellites_for
from biscef_plots.variables import INDICES, LOCK_TIMES, SPECTRAL_SLOPES, lookup


def find_events(archive: Archive, search: Search) -> list[Spell] | None:
    """The events in all files, or None if there is no measurement to find them in."""
    leads = archive.parts(
        search.variables or INDICES,
        search.lead_in,
        scintillation_first=not search.variables,
        unused=[*LOCK_TIMES, *SPECTRAL_SLOPES],
    )
    for lead in leads:
        search.add(lead)
    for name in search.variables:
        if absence := archive.explain_absent(name):
            raise OutputError(absence)
    for sentence in search.losses.sentences():
        archive.report.warning(sentence)
    if search.searched:
        return events_among(search.spells())
    if not archive.report.failed:
        wanted = " or ".join(search.variables or INDICES)
        archive.report.error(f"there is no selected {wanted} to look for events in")
    return None


def events_as_text(found: list[Spell], search: Search, archive: Archive) -> str:
    """The table, or that there is no event, and then what was looked for."""
    levels = []
    for name in search.searched:
        threshold = event_threshold(name, search.thresholds.of(name))
        levels.append(f"{name} above {amount(threshold, lookup(name).unit)}")
    criteria = [one_line(f"Looked for {' or '.join(levels)} ({archive.full_selection}).")]
    if false := search.losses.false_s4:
        criteria.append(f"Left out {counted_as(false, 'false value')} of S4.")
    if reflected := search.losses.multipath:
        criteria.append(f"Left out {counted_as(reflected, 'value')} of S4 as multipath.")
    if any(satellites_for(each.variable) > 1 for each in found):
        criteria.append(
            "A peak of sigma-phi or ROTI is that of a receiver's second highest satellite."
        )
    blind_spots = [one_line(f"T{sentence[1:]}.") for sentence in search.losses.sentences()]
    if found:
        return "\n".join(
            [as_table(found, archive.options.placement.regions), *criteria, *blind_spots]
        )
    verdict = "Nothing was found in the rest." if blind_spots else "No events."
    if weak := events_among(search.weak_spells()):
        verdict += f" It was not quiet, though: {_about_weak_runs(weak)}."
    return "\n".join([*blind_spots, verdict, *criteria])


def _about_weak_runs(runs: list[Spell]) -> str:
    run = strongest_first(runs)[0]
    words = f"{subject_of(run).lower()} on {format_span(run.span)}, up to {peak_of(run)}"
    if len(runs) > 1:
        words += f", and {counted_as(len(runs) - 1, 'more such period')}"
    return words


def events_as_json(found: list[Spell], regions: Regions) -> str:
    """A list with an object for each event. An unknown place is null."""
    header, *rows = event_rows(found, regions, missing=None)
    return json.dumps([dict(zip(map(str, header), row, strict=True)) for row in rows], indent=2)
