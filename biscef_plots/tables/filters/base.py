"""What every filter says of itself."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Generic, TypeVar

from biscef_plots.tables.table import SomeTable, Table
from biscef_plots.variables import NO_SURROUNDINGS, Surroundings

Given = TypeVar("Given")
Value = TypeVar("Value")
Names = str | Iterable[str]
Codes = tuple[str, ...]


@dataclass(frozen=True)
class Present:
    """The receivers and satellites that an input has, as codes."""

    receivers: Collection[str]
    satellites: Collection[str]
    is_whole: bool = True  # False if some files were not read, whose satellites are unknown


class Filter(ABC, Generic[Given, Value]):
    """One way to narrow a table. The user gives a `Given`, and a `Selection` holds a `Value`."""

    keyword: str  # of `Observations.select`, and the field of `Selection`
    option: str  # of the commands
    in_footer = True  # False if a figure's title shows it
    is_off_when_empty = False  # True if an empty list means no filter, rather than no records

    @abstractmethod
    def parse(self, given: Given) -> Value:
        """Check what the user gave, and put it in one form."""

    @abstractmethod
    def combine(self, earlier: Value, later: Value) -> Value:
        """What one such filter after another amounts to."""

    @abstractmethod
    def apply(self, table: SomeTable, value: Value) -> SomeTable:
        """The narrowed table."""

    @abstractmethod
    def words(self, value: Value) -> str:
        """What footers and metadata say."""

    @abstractmethod
    def what_is_there(self, table: Table, value: Value) -> str:
        """What a table holds, for a user whom this filter has left nothing of it."""

    def common(self, one: Value, other: Value) -> Value | None:
        """What holds for two tables together that have had this filter."""
        return one if one == other else None

    def needs(self, value: Value) -> list[str]:
        """The variables that it asks for by name."""
        return []

    def absent(self, value: Value, present: Present) -> str:
        """A message if the filter names something that the input lacks."""
        return ""

    def blamed_as(self, value: Value) -> str:
        """How that message names the filter."""
        return self.option


class Switch(Filter[bool, bool]):
    """A filter that is on or off."""

    def parse(self, given: bool) -> bool:
        return bool(given)

    def combine(self, earlier: bool, later: bool) -> bool:
        return earlier or later


class Least(Filter[float, float]):
    """A filter that is a lower bound."""

    def combine(self, earlier: float, later: float) -> float:
        return max(earlier, later)

    def common(self, one: float, other: float) -> float:
        return min(one, other)


class Treatment(Switch):
    """A switch that changes values. It acts once, before any row is left out.

    Its `apply` marks the values that it left out or could not treat, and footers count those.
    """

    adjective: str  # in the label of a variable that it changes
    includes: tuple[str, ...] = ()  # the keywords of treatments that come with it
    cannot_follow: Mapping[str, str] = MappingProxyType({})  # why not, by the other's keyword

    @abstractmethod
    def changes(self, variable: str) -> bool:
        """Whether it changes this variable's values."""

    @abstractmethod
    def ingredients(self, variable: str) -> list[str]:
        """The further columns that it needs to treat a variable that it changes."""

    def surroundings(self, variable: str) -> Surroundings:
        """The records of other epochs that it needs to treat a variable that it changes."""
        return NO_SURROUNDINGS


AnyFilter = Filter[Any, Any]
