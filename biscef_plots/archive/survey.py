"""Applying a command's selection to its input, and telling the user what that has left.

A worker returns a `Seen` with each receiver-day's result. The `Survey` adds them up in the order of
the days, so that no message depends on which worker has read which day.
"""

import functools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from biscef_plots.archive.receiver_days import NO_DATE, ReceiverDay
from biscef_plots.archive.request import Request
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import NoiseLosses, Whereabouts
from biscef_plots.data.derived import DERIVED
from biscef_plots.data.filters.where import has_alternatives
from biscef_plots.data.observations import Observations, apply_filter, apply_selection
from biscef_plots.data.selection import (
    Selection,
    TreatmentCheck,
    common_to,
    filters_of,
    is_chosen,
    needs_of,
    warn_of_absent_codes,
    within_period,
)
from biscef_plots.data.table import column_or_blank, with_values
from biscef_plots.data.treatments.clock_noise import with_clocks_of_phases
from biscef_plots.data.variables import (
    ARC_START,
    DERIVED_TEC,
    SIGNALS,
    TEC_CHANGES,
    TEC_KIND,
    VARIABLES,
    is_scintillation,
    standard_name,
)
from biscef_plots.errors import (
    DataError,
    Notice,
    OptionError,
    OrderError,
    OutputError,
    note,
    quietly,
    tell,
    warn,
)
from biscef_plots.physics.satellites import CONSTELLATIONS, is_of
from biscef_plots.physics.times import ALL_TIME, format_time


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


_MOST_EXPLANATIONS = 3  # of why the selection has left nothing
# If the input lacks a variable, the user is told of a similar variable that the input has.
_ALTERNATIVES = {"TECtow": "TECtow_uncal", "ROTI1Hz": "ROTI", "S4s1": "S4uncors1"}


@dataclass(frozen=True)
class Seen:
    """The facts about one table that was read and selected."""

    sources: tuple[str, ...]
    svids: set[int]
    offered: list[str]  # all variables of its files
    found: set[str]  # the named variables that the table has
    measured: set[str]  # the wanted variables that have a value before the selection
    selection: Selection  # the user's, with any that the files were written with
    losses: NoiseLosses
    whereabouts: Whereabouts
    has_rows_in_period: bool
    why_empty: Notice | None  # if the table has a wanted variable, but no selected value of it

    @classmethod
    def of(
        cls, whole: Observations, selected: Observations, request: Request, offered: list[str]
    ) -> Self:
        """Look at a table before and after the request's selection."""
        variables = request.variables or ()
        losses = NoiseLosses.of(selected, variables)
        is_emptied = not losses.any_left and any(name in whole for name in variables)
        start, end = within_period(ALL_TIME, request.selection)
        return cls(
            sources=whole.sources,
            svids=set(np.flatnonzero(np.bincount(whole.svid)).tolist()),
            offered=offered,
            found={name for name in request.names if name in whole},
            measured={name for name in variables if has_any(whole, [name]).any()},
            selection=selected.selection,
            losses=losses,
            whereabouts=Whereabouts.of(whole),
            has_rows_in_period=bool(((whole.time >= start) & (whole.time < end)).any()),
            why_empty=why_empty(whole, variables, request.selection) if is_emptied else None,
        )


@dataclass
class Survey:
    """The sum of what was seen in one pass over the input."""

    days: Sequence[ReceiverDay]  # all days of the input, also those that were not read
    request: Request
    tables: int = 0
    svids: set[int] = field(default_factory=set)
    offered: dict[str, None] = field(default_factory=dict)
    found: set[str] = field(default_factory=set)  # also in earlier passes
    measured: set[str] = field(default_factory=set)
    losses: NoiseLosses = field(default_factory=NoiseLosses)
    whereabouts: Whereabouts = field(default_factory=Whereabouts)
    _has_rows_in_period: bool = False
    _selections: set[Selection] = field(default_factory=set)
    _treatments: TreatmentCheck = field(default_factory=TreatmentCheck)
    _explanations: list[Notice] = field(default_factory=list)
    # For each variable that --where compares, the files that lack the variable.
    _lacking: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, seen: Seen) -> None:
        """Add the next table's facts.

        Raises:
            DataError: If its values were treated otherwise than those of an earlier table.
        """
        self.tables += 1
        self._has_rows_in_period |= seen.has_rows_in_period
        self.svids |= seen.svids
        self.offered |= dict.fromkeys(seen.offered)
        self.found |= seen.found
        self.measured |= seen.measured
        self.losses.add(seen.losses)
        self.whereabouts.add(seen.whereabouts)
        if seen.losses.any_left and not self.request.is_by_file:
            self._treatments.add(seen.sources[0], seen.selection, seen.found)
            self._selections.add(seen.selection)
        if seen.why_empty and len(self._explanations) < _MOST_EXPLANATIONS:
            self._explanations.append(seen.why_empty)
        for name in set(needs_of(self.request.selection)) - seen.found:
            self._lacking[name] |= dict.fromkeys(seen.sources)

    @property
    def selection(self) -> Selection:
        """The user's selection, combined with any selection that the files were written with."""
        return functools.reduce(common_to, self._selections or [self.request.selection])

    @property
    def available(self) -> list[str]:
        """All variables that the files have, also those that were not read."""
        return _with_derivable(sorted(self.offered, key=str.lower))

    @property
    def _with_records(self) -> list[ReceiverDay]:
        return [day for day in self.days if day.date != NO_DATE]

    @property
    def _is_whole(self) -> bool:
        """Whether the selection has ruled out no day, and no part of a RINEX file."""
        files = (each for day in self.days for each in day.files)
        if self.request.period != ALL_TIME and any(each.format.read_days for each in files):
            return False
        return len(wanted_days(self.days, self.request)) == len(self.days)

    def check_selection(self) -> None:
        """Tell the user of any receiver, satellite or compared variable that the input lacks."""
        selection = self.request.selection
        codes = sorted({day.receiver.code for day in self._with_records})
        if not codes:
            return
        if not self.svids:
            selection = replace(selection, satellites=None, exclude_satellites=None)
        svids = np.array(list(self.svids), int)
        warn_of_absent_codes(selection, codes, svids, is_whole=self._is_whole)
        if not any(is_chosen(selection, code) for code in codes):
            note("emptied", "nothing to draw: the choice of receivers leaves none")
        for name, files in self._lacking.items():
            if absence := self.explain_absent(name):
                raise OutputError(absence)
            warn(
                "where_without_variable",
                "--where {effect} {count:,} file(s) without {name}, such as {example}",
                effect="is false for" if has_alternatives(selection.where or ()) else "leaves out",
                count=len(files),
                name=name,
                example=next(iter(files)),
            )

    def explain_emptiness(self) -> None:
        """If the selection has left no measurement, tell the user why.

        Raises:
            DataError: If the removal of noise is why.
        """
        selection = self.request.selection
        self.losses.check([*(self.request.variables or ()), *self.request.fallback])
        if self.losses.any_left:
            return
        chosen = [day for day in self._with_records if is_chosen(selection, day.receiver.code)]
        # What was read around the period does not show how far the records go. The outlines do.
        is_period_empty = self.request.period != ALL_TIME and not self._has_rows_in_period
        for explanation in () if is_period_empty else self._explanations:
            tell(explanation)
        if chosen and is_period_empty:
            first, last = min(day.span[0] for day in chosen), max(day.span[1] for day in chosen)
            is_too_late = selection.start is not None and selection.start > last
            there = f"the records run from {format_time(first)} to {format_time(last)}"
            if selection.start is not None and first < selection.start <= last:
                there += ", with a gap in that period"
            sources = list(dict.fromkeys(str(each.path) for day in chosen for each in day.files))
            tell(emptied_by("--start" if is_too_late else "--end", there, sources))

    def require(self, variables: Sequence[str]) -> None:
        """Raise an `OutputError` if no file that was read has one of these variables.

        If days were left unread, they may have it. Then it is enough that another one was found.
        """
        for name in variables:
            if absence := self.explain_absent(name):
                if self._is_whole or self.found.isdisjoint(variables):
                    raise OutputError(absence)
                warn("absent_variable", absence)

    def explain_absent(self, variable: str) -> str | None:
        """Return a message if no file that was read has `variable`, or else None.

        Raises:
            OptionError: If no file has the variable, and its name is not a known one either.
        """
        if variable in self.found or not self.tables:
            return None
        names = self.available
        files = {each.path for day in self.days for each in day.files}
        where = "the input" if self._is_whole else "the selected input"
        if len(files) == 1:
            where = str(*files)
        listing = f"{where} has no {variable}; it has {', '.join(names)}"
        if standard_name(variable) not in VARIABLES:
            raise OptionError(
                f"{listing}. Derived variables are {', '.join([*DERIVED_TEC, *DERIVED])}"
            )
        if (other := _ALTERNATIVES.get(standard_name(variable))) in names:
            return f"{where} has no {variable}, only {other}; plot that with --variable {other}"
        if "ROTI" in names and is_scintillation(variable):
            return f"{listing}; --variable ROTI is the usual stand-in for scintillation"
        return listing


def wanted_days(days: Sequence[ReceiverDay], request: Request) -> list[ReceiverDay]:
    """Return the days of the chosen receivers that may have records in the request's period."""
    period = request.period
    return [
        day
        for day in days
        if day.reaches(period) and is_chosen(request.selection, day.receiver.code)
    ]


def _with_derivable(stored: list[str]) -> list[str]:
    """Return a file's variables, with the corrected S4 and the ROTI that are derived from them."""
    names = [name for name in stored if name not in ("UNIXTime", "SVID", ARC_START, TEC_KIND)]
    for n in SIGNALS:
        if f"S4uncors{n}" in stored and {f"S4cors{n}", f"AvgCN0s{n}"} & set(stored):
            names.append(f"S4s{n}")
    if set(TEC_CHANGES) <= set(stored):
        names.append("ROTI")
    return list(dict.fromkeys(names))
