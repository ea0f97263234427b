"""Option values that may name the variable that they are for, as in `--threshold S4s1=0.3`."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from biscef_plots.errors import OptionError

T = TypeVar("T")


@dataclass(frozen=True)
class PerVariable(Generic[T]):
    """Values, each with its variable's name, or with "" for all variables that have no other."""

    entries: tuple[tuple[str, T], ...] = ()

    @classmethod
    def parse(cls, texts: Iterable[str], convert: Callable[[str], T]) -> "PerVariable[T]":
        """The values that texts such as "0.3" and "S4s1=0.3" give."""
        parts = (text.rpartition("=") for text in texts)
        return cls(tuple((name.strip(), convert(value)) for name, _, value in parts))

    @property
    def names(self) -> list[str]:
        """The variables that are named."""
        return list(dict.fromkeys(name for name, _ in self.entries if name))

    def all_of(self, variable: str) -> list[T]:
        """The variable's own values, or else the general ones."""
        own = [value for name, value in self.entries if name.lower() == variable.lower()]
        return own or [value for name, value in self.entries if not name]

    def of(self, variable: str) -> T | None:
        """The last of those, if there is any."""
        values = self.all_of(variable)
        return values[-1] if values else None

    def check_names(self, option: str, shown: Collection[str]) -> None:
        """Raise an `OptionError` for a name that is not among those shown."""
        for name in self.names:
            if name.lower() not in map(str.lower, shown):
                there = f"; there is {', '.join(shown)}" if shown else ""
                raise OptionError(f"{option} names {name}, which is not shown{there}")
