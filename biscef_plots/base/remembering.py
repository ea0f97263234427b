"""A property that is computed once for each object."""

from collections.abc import Callable
from typing import Generic, TypeVar

Owner = TypeVar("Owner")
Value = TypeVar("Value")


class remembered(Generic[Owner, Value]):
    """`functools.cached_property` without the lock that it has in Python 3.11.

    That lock is shared by all objects, and a fork while a thread holds it leaves the child stuck.
    """

    def __init__(self, compute: Callable[[Owner], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, owner: Owner, _: type | None = None) -> Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = vars(owner)[self._compute.__name__] = self._compute(owner)
        return value
