"""A statistic of many tables is a part from each, and a way to merge the parts."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

from biscef_plots.errors import DataError, UnknownVariableError, warn
from biscef_plots.observations import Observations
from biscef_plots.variables import LOCK_TIMES, PLACE, SPECTRAL_SLOPES

Part = TypeVar("Part")
Result = TypeVar("Result")
Tables = Observations | Iterable[Observations]


def each_table(tables: Tables) -> Iterable[Observations]:
    """One table as a stream of one."""
    if isinstance(tables, Observations):
        return [tables]
    return tables


@dataclass(frozen=True)
class Lacking:
    """The part of a table that has none of the variables."""

    sources: tuple[str, ...]
    variables: tuple[str, ...]  # that it has
    has_rows: bool


class Statistic(ABC, Generic[Part, Result]):
    """It and its parts can be pickled, so a worker may take the part of a file that it has read."""

    variable: str

    @property
    def needed(self) -> list[str]:
        """The variables of which a table must have at least one."""
        return [self.variable]

    @property
    def also(self) -> list[str]:
        """The further variables that it reads."""
        return []

    @property
    def uses_places(self) -> bool:
        """Whether it reads azimuths or pierce points that are not among its variables."""
        return True

    @property
    def unused(self) -> list[str]:
        """The columns that usually go with a variable, and that need not be read for it."""
        return [*LOCK_TIMES, *SPECTRAL_SLOPES, *(() if self.uses_places else PLACE)]

    @abstractmethod
    def count(self, table: Observations) -> Part:
        """What a table that has the variable contributes."""

    @abstractmethod
    def merge(self, parts: Iterator[Part]) -> Result:
        """The result of one part or more, in the order of their files."""

    def part_of(self, table: Observations) -> Part | Lacking:
        """What any table contributes."""
        if any(name in table for name in self.needed):
            return self.count(table)
        return Lacking(table.sources, table.variables, has_rows=bool(len(table)))

    def result_of(self, parts: Iterable[Part | Lacking]) -> Result:
        """The result, or an error if no table had the variable."""
        return self.merge(self._counted(parts))

    def over(self, tables: Tables) -> Result:
        """The result for tables in this process, of which one is held at a time."""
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
            warn(f"left out {len(lacking):,} file(s) without {name}, such as {next(iter(lacking))}")


class Sum(Statistic[Part, Result]):
    """A statistic whose parts add up in pairs, so that several sums can be kept at once."""

    def suited_to(self, whole: Part) -> Self:
        """The statistic for shares of these records, whose results are to be compared."""
        return self

    @abstractmethod
    def plus(self, one: Part, other: Part) -> Part:
        """The part of both. Neither is changed."""

    @abstractmethod
    def finish(self, part: Part) -> Result:
        """The result of this part alone."""

    def merge(self, parts: Iterator[Part]) -> Result:
        """The result of their sum."""
        return self.finish(functools.reduce(self.plus, parts))
