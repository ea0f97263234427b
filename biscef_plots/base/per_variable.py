"""Option values that may name the variable that they are for, as in `--threshold S4s1=0.3`."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from biscef_plots.errors import OptionError

T = TypeVar("T")


@dataclass(frozen=True)
class PerVariable(Generic[T]):
    """The values of a repeated option, each with the name of the variable that it is for.

    A value with the name "" is general. It applies to every variable that has no value of its own.
    """

    entries: tuple[tuple[str, T], ...] = ()

    @classmethod
    def parse(cls, texts: Iterable[str], convert: Callable[[str], T]) -> "PerVariable[T]":
        """Return the values in texts such as "0.3" and "S4s1=0.3"."""
        parts = (text.rpartition("=") for text in texts)
        return cls(tuple((name.strip(), convert(value)) for name, _, value in parts))

    @property
    def names(self) -> list[str]:
        """The variables that have a value of their own."""
        return list(dict.fromkeys(name for name, _ in self.entries if name))

    def all_of(self, variable: str) -> list[T]:
        """Return the variable's own values, or else the general values."""
        own = [value for name, value in self.entries if name.lower() == variable.lower()]
        return own or [value for name, value in self.entries if not name]

    def of(self, variable: str) -> T | None:
        """Return the last value that applies to the variable, or None if no value applies."""
        values = self.all_of(variable)
        return values[-1] if values else None

    def check_names(self, option: str, shown: Collection[str]) -> None:
        """Raise an `OptionError` if a value names a variable that is not shown."""
        for name in self.names:
            if name.lower() not in map(str.lower, shown):
                there = f"; there is {', '.join(shown)}" if shown else ""
                raise OptionError(f"{option} names {name}, which is not shown{there}")
