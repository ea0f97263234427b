"""The base classes of filters, which remove rows or values, and treatments, which change values."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Generic, TypeVar

from biscef_plots.data.table import SomeTable, Table
from biscef_plots.data.variables import NO_SURROUNDINGS, Surroundings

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
    """One way to narrow a table, such as by elevation.

    `Given` is the type that the user gives, and `Value` is the checked type that a `Selection`
    stores.
    """

    keyword: str  # the keyword of `Observations.select`, and the field of `Selection`
    option: str  # the command-line option
    in_footer = True  # False if a figure's title shows it
    is_off_when_empty = False  # True if an empty list means no filter, rather than no records
    # True if it changes or compares measurements, so that it matters which filters came before.
    depends_on_order = False

    @abstractmethod
    def parse(self, given: Given) -> Value:
        """Check what the user gave, and return it in its standard form."""

    @abstractmethod
    def combine(self, earlier: Value, later: Value) -> Value:
        """Return the one value that has the effect of applying these two values in turn."""

    @abstractmethod
    def apply(self, table: SomeTable, value: Value) -> SomeTable:
        """Return the table with the filter applied."""

    @abstractmethod
    def words(self, value: Value) -> str:
        """Return the words for the filter in footers and metadata."""

    @abstractmethod
    def what_is_there(self, table: Table, value: Value) -> str:
        """Return words for what the table holds, for when the filter leaves nothing."""

    def prepared(self, table: SomeTable, value: Value) -> SomeTable:
        """Return the table with what the filter must work out before any row is removed."""
        return table

    def common(self, one: Value, other: Value) -> Value | None:
        """Return a value that is true of two joined tables, which had these two values.

        The result is None if no value is true of both tables.
        """
        return one if one == other else None

    def needs(self, value: Value) -> list[str]:
        """Return the variables that the filter's value names, which must be read too."""
        return []

    def absent(self, value: Value, present: Present) -> str:
        """Return a message if the value names something that the input lacks, or else ""."""
        return ""

    def blamed_as(self, value: Value) -> str:
        """Return the filter's name in the message that nothing is left to draw."""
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
    """A switch that changes values, such as noise removal. It acts before any row is removed.

    Its `apply` flags with a `Mark` the values that it left out or could not change. Footers count
    those values.
    """

    depends_on_order = True
    adjective: str  # such as "denoised", for the labels of the changed variables
    includes: tuple[str, ...] = ()  # the keywords of the treatments that this one switches on
    # An error message, by the keyword of a treatment that must not come first.
    cannot_follow: Mapping[str, str] = MappingProxyType({})

    @abstractmethod
    def changes(self, variable: str) -> bool:
        """Return whether the treatment changes this variable's values."""

    @abstractmethod
    def ingredients(self, variable: str) -> list[str]:
        """Return the other columns that are needed to treat this variable."""

    def surroundings(self, variable: str) -> Surroundings:
        """Return how much of the surrounding time is needed to treat this variable."""
        return NO_SURROUNDINGS


AnyFilter = Filter[Any, Any]
