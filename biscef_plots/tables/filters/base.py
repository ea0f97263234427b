"""What every filter says of itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from biscef_plots.observations import Observations


Given = TypeVar("Given")


Value = TypeVar("Value")


Names = str | Iterable[str]


Codes = tuple[str, ...]


@dataclass(frozen=True)
class Present:
    """The receivers and satellites that an input has, as codes."""

    receivers: Collection[str]
    satellites: Collection[str]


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
    def apply(self, obs: Observations, value: Value) -> Observations:
        """The narrowed table."""

    @abstractmethod
    def words(self, value: Value) -> str:
        """What footers and metadata say."""

    @abstractmethod
    def what_is_there(self, obs: Observations, value: Value) -> str:
        """What a table holds, for a user whom this filter has left nothing of it."""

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


AnyFilter = Filter[Any, Any]
