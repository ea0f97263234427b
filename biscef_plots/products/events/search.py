"""Looking for events file by file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from biscef_plots.base.choices import DEFAULT_VARIABLE
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.observations import Observations
from biscef_plots.physics.times import Span
from biscef_plots.statistics.event_lists import event_threshold, event_variables
from biscef_plots.statistics.spells import Spell, SpellFinder
from biscef_plots.tables.columns import has_any
from biscef_plots.variables import INDICES, standard_name


@dataclass
class Search:
    """Finds the spells in tables of one receiver each, and notes what each file covers."""

    variables: Sequence[str] = ()  # by default, those that suit each receiver
    thresholds: PerVariable[float] = field(default_factory=PerVariable)
    spans: dict[Path, Span] = field(default_factory=dict, init=False)
    _finders: dict[str, SpellFinder] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, variables: Sequence[str], thresholds: PerVariable[float]) -> "Search":
        """A search with the user's options. A bare threshold alone is one for sigma-phi."""
        names = [standard_name(name) for name in variables]
        if not names and thresholds.of("") is not None:
            names = [DEFAULT_VARIABLE, *map(standard_name, thresholds.names)]
        thresholds.check_names("--threshold", names or INDICES)
        for name in names:
            event_threshold(name, thresholds.of(name))
        return cls(list(dict.fromkeys(names)), thresholds)

    def add(self, table: Observations) -> None:
        """Enter a table's selected records."""
        if self.variables:
            names = [name for name in self.variables if has_any(table, [name]).any()]
        else:
            names = event_variables(table)
        for name in names:
            if name not in self._finders:
                threshold = event_threshold(name, self.thresholds.of(name))
                self._finders[name] = SpellFinder(name, threshold)
            self._finders[name].add(table)
            self.spans[Path(table.sources[0])] = table.time.min(), table.time.max()

    @property
    def searched(self) -> list[str]:
        """The variables that had measurements."""
        return list(self._finders)

    def spells(self) -> list[Spell]:
        """The spells of all variables."""
        return [spell for finder in self._finders.values() for spell in finder.spells()]

    def files_within(self, span: Span) -> list[Path]:
        """The files that have measurements in this period."""
        start, end = span
        return [path for path, (first, last) in self.spans.items() if first < end and last >= start]
