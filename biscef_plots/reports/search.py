"""The search for events, one receiver-day at a time.

A spell is a run of minutes in which an index is above its threshold, and an event is a spell with
enough such minutes. A worker reduces each receiver-day to a `Lead`, which holds only the values
above the thresholds. `Search` collects the leads and finds the spells in them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.captions import has_noise_to_remove, is_untreated
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import INDICES, standard_name, with_stand_ins
from biscef_plots.statistics.event_lists import (
    Losses,
    event_threshold,
    searches_in,
    weak_search,
)
from biscef_plots.statistics.spells import LEAST_MINUTES, Highest, Spell, SpellSearch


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
