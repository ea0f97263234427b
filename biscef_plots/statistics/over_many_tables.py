"""How a statistic is computed over more tables than fit in memory.

Each table is reduced to a small "part", such as its counts. The parts are then merged into the
result. A command lets its workers compute the parts.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, Self, TypeVar

from biscef_plots.base.views import ViewDefaults
from biscef_plots.data.defaults import Tables, Viewing, each_table, view_of_figure
from biscef_plots.data.observations import Observations
from biscef_plots.errors import DataError, UnknownVariableError, warn

Part = TypeVar("Part")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Lacking:
    """Stands in for the part of a table that has none of the needed variables."""

    sources: tuple[str, ...]
    variables: tuple[str, ...]  # the variables that the table does have
    has_rows: bool


class Statistic(ABC, Generic[Part, Result]):
    """The base class of statistics over many tables.

    A statistic and its parts can be pickled, for the workers.
    """

    variable: str
    kind: ClassVar[str] = "events"  # its key in the table of defaults, `VIEWS`

    @property
    def view(self) -> ViewDefaults:
        """What the statistic does by default about noise and low satellites."""
        return view_of_figure(self.kind, [*self.needed, *self.also])

    def viewed(self, tables: Tables, keep_noise: bool, min_elevation: float | None) -> Tables:
        """Return a user's tables with the defaults applied, apart from these two choices."""
        return Viewing(self.view, keep_noise, min_elevation).tables(tables, self.needed)

    @property
    def needed(self) -> list[str]:
        """The variables of which a table must have at least one."""
        return [self.variable]

    @property
    def also(self) -> list[str]:
        """The further variables that the statistic reads."""
        return []

    @property
    def uses_places(self) -> bool:
        """Whether the statistic reads azimuths or pierce points besides its own variables."""
        return True

    @abstractmethod
    def count(self, table: Observations) -> Part:
        """Return the part of a table that has the needed variable."""

    @abstractmethod
    def merge(self, parts: Iterator[Part]) -> Result:
        """Return the result of one part or more. The parts come in the order of their files."""

    def part_of(self, table: Observations) -> Part | Lacking:
        """Return the part of any table, which is `Lacking` if the table has no needed variable."""
        if any(name in table for name in self.needed):
            return self.count(table)
        return Lacking(table.sources, table.variables, has_rows=bool(len(table)))

    def result_of(self, parts: Iterable[Part | Lacking]) -> Result:
        """Merge the parts.

        Warn of tables that lack the variable, and raise a `DataError` if all do.
        """
        return self.merge(self._counted(parts))

    def over(self, tables: Tables) -> Result:
        """Compute the result of these tables in this process. Only one table is held at a time."""
        return self.result_of(map(self.part_of, each_table(tables)))

    def _counted(self, parts: Iterable[Part | Lacking]) -> Iterator[Part]:
        name = self.needed[0]
        lacking: dict[str, None] = {}  # the files, in order
        found = False
        absence = DataError("there is no table to take statistics of")
        for part in parts:
            if not isinstance(part, Lacking):
                found = True
                yield part
            elif part.has_rows:
                lacking |= dict.fromkeys(part.sources)
                absence = UnknownVariableError(name, part.sources[0], part.variables)
        if not found:
            raise absence
        if lacking:
            warn(
                "files_without_variable",
                "left out records without {name} from {count:,} file(s), such as {example}",
                count=len(lacking),
                name=name,
                example=next(iter(lacking)),
            )


class Sum(Statistic[Part, Result]):
    """A statistic whose parts can be added two at a time.

    In a figure of many panels, each panel can then have a running sum of its own.
    """

    def suited_to(self, whole: Part) -> Self:
        """Return the statistic with the bins that suit `whole`, the part of all panels together.

        Panels that are counted with those bins can be compared.
        """
        return self

    @abstractmethod
    def plus(self, one: Part, other: Part) -> Part:
        """Return the sum of two parts, and change neither."""

    @abstractmethod
    def finish(self, part: Part) -> Result:
        """Turn a part, or a sum of parts, into the result."""

    def merge(self, parts: Iterator[Part]) -> Result:
        """Add up the parts, and return their result."""
        return self.finish(functools.reduce(self.plus, parts))
