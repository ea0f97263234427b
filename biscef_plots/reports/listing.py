"""Finding the events in a command's input, one receiver-day at a time, and printing their table.

A spell is a run of minutes in which an index is above its threshold, and an event is a spell with
enough such minutes. A worker reduces each receiver-day to a `Lead`, which holds only the values
above the thresholds. `Search` collects the leads and finds the spells in them.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.request import Request
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.base.report import Report, one_line
from biscef_plots.base.safe_writing import csv_text, write_bytes
from biscef_plots.data.captions import (
    amount,
    counted_as,
    has_noise_to_remove,
    is_untreated,
    joined_words,
)
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import with_noise
from biscef_plots.data.variables import (
    INDICES,
    PLACE,
    ROTI_INDICES,
    SCINTILLATION_INDICES,
    lookup,
    standard_name,
    with_stand_ins,
)
from biscef_plots.errors import GIVE_A_POSITION, DataError, UnplacedError, warn
from biscef_plots.physics.sun import solar_minutes_ahead
from biscef_plots.physics.times import format_span
from biscef_plots.reports.words import (
    Clocks,
    as_table,
    event_rows,
    peak_of,
    strongest_first,
    subject_of,
)
from biscef_plots.statistics.event_lists import (
    Losses,
    event_threshold,
    events_among,
    searches_in,
    weak_search,
    with_total_s4,
)
from biscef_plots.statistics.spells import (
    LEAST_MINUTES,
    Highest,
    Spell,
    SpellSearch,
    satellites_for,
)


@dataclass(frozen=True)
class Lead:
    """What the search needs of one receiver-day's records."""

    highest: dict[SpellSearch, Highest]  # each variable's values above its threshold
    losses: Losses  # counts of the values that were left out as noise
    # The values above the threshold of weak activity. None if this receiver-day has an event.
    weak: dict[SpellSearch, Highest] | None
    untreated: dict[str, str]  # see `untreated_in`


@dataclass
class Search:
    """Collects the leads of all receiver-days, and finds the spells in them."""

    variables: Sequence[str] = ()  # if empty, the indices that suit each receiver
    thresholds: PerVariable[float] = field(default_factory=PerVariable)
    losses: Losses = field(default_factory=Losses, init=False)
    # By variable, the receivers at which its noise could not be removed on some day.
    untreated: dict[str, set[str]] = field(default_factory=dict, init=False)
    treated: set[str] = field(default_factory=set, init=False)  # the variables that lost noise
    _highest: dict[SpellSearch, list[Highest]] = field(default_factory=dict, init=False)
    _weak: dict[SpellSearch, list[Highest]] | None = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        variables: Sequence[str],
        thresholds: PerVariable[float],
        default: str = INDICES[0],
    ) -> "Search":
        """Return a search with the user's options, after checking them.

        If the user gives no variable, a threshold without a variable's name applies to `default`.
        """
        names = [standard_name(name) for name in variables]
        if not names and thresholds.of("") is not None:
            names = [default, *map(standard_name, thresholds.names)]
        thresholds.check_names("--threshold", names or with_stand_ins(INDICES))
        for name in names:
            event_threshold(name, thresholds.of(name))
        return cls(list(dict.fromkeys(names)), thresholds)

    @property
    def lead_in(self) -> Callable[[Observations], Lead]:
        """The function that a worker calls to find the `Lead` in a day's selected records."""
        return partial(_lead_of, self.variables, self.thresholds)

    def add(self, lead: Lead) -> None:
        """Add the next receiver-day's lead to the search."""
        for search, highest in lead.highest.items():
            self._highest.setdefault(search, []).append(highest)
        if lead.weak is None:
            self._weak = None
        for search, highest in (lead.weak or {}).items():
            if self._weak is not None:
                self._weak.setdefault(search, []).append(highest)
        self.losses.add(lead.losses)
        self.note_treatment([search.variable for search in lead.highest], lead.untreated)

    def note_treatment(self, variables: Iterable[str], untreated: Mapping[str, str]) -> None:
        """Note which of a receiver-day's variables had their noise removed."""
        self.treated.update(n for n in variables if has_noise_to_remove(n) and n not in untreated)
        for name, code in untreated.items():
            self.untreated.setdefault(name, set()).add(code)

    @property
    def searched(self) -> list[str]:
        """The variables that had measurements."""
        return [search.variable for search in self._highest]

    def spells(self) -> list[Spell]:
        """Return the spells of all variables, including those that are too short to be events."""
        return [spell for each, parts in self._highest.items() for spell in each.result_of(parts)]

    def weak_spells(self) -> list[Spell]:
        """Return the spells above the lower threshold of weak activity.

        These spells matter only if there is no event. So the list is empty if any one receiver-day
        had an event by itself.
        """
        parts = (self._weak or {}).items()
        return [spell for each, own in parts for spell in each.result_of(own)]


def _lead_of(variables: Sequence[str], thresholds: PerVariable[float], table: Observations) -> Lead:
    searches = [search for search, _ in searches_in(table, variables, thresholds)]
    names = [search.variable for search in searches]
    highest = {each: each.count(table) for each in searches}
    weak = None
    if all(each.most_minutes_in(part) < LEAST_MINUTES for each, part in highest.items()):
        weak = {each: each.count(table) for each in filter(None, map(weak_search, names))}
    losses = Losses.of(table, variables or INDICES)
    return Lead(highest, losses, weak, untreated_in(table, names))


def untreated_in(table: Observations, variables: Iterable[str]) -> dict[str, str]:
    """Return the receiver's code for each variable whose noise could not be removed that day."""
    code = table.receivers[0].code
    return {name: code for name in variables if is_untreated(table, name)}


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
