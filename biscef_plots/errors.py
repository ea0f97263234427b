"""The package's exceptions and its warning category."""

import contextlib
import importlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType

_NOT_THE_CALLERS = (str(Path(__file__).parent), contextlib.__file__)

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_listener: ContextVar[Callable[["DataError"], object] | None] = ContextVar("listener", default=None)

# In a warning, between a file's name and a cause that a command says for one file only.
AND_ITS_LIKE = ", and any file like it: "


class DataError(ValueError):
    """Input that cannot be used. The message names the file and the cause."""


class DataWarning(UserWarning):
    """Input that was skipped or repaired."""


class UnknownVariableError(DataError, KeyError):
    """A variable that the table does not hold."""

    def __init__(
        self, name: str, source: str, available: tuple[str, ...], advice: str = ""
    ) -> None:
        super().__init__(name, source, available, advice)

    def __str__(self) -> str:
        name, source, available, advice = self.args
        return f"{source} has no variable {name!r}; {advice}it has {', '.join(available)}"


class UnplacedError(DataError):
    """Measurements that no map can show, because their receiver has no position."""


class OptionError(ValueError):
    """An argument or option with a value that makes no sense."""


class OrderError(OptionError):
    """A treatment that comes too late, after another that has changed the values."""


class OutputError(Exception):
    """An output that could not be made or written."""


class ExistingFileError(OutputError, FileExistsError):
    """An output that exists, and that the user has not asked to replace."""


class MissingExtraError(ImportError):
    """An optional dependency is needed and absent."""


def warn(message: str) -> None:
    """Raise a `DataWarning` that points at the caller's own code."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def import_extra(module: str, *, extra: str, package: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra: run pip install \"biscef-plots[{extra}]\", "
            f"or pip install {package}"
        ) from error


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Raise an `OptionError` unless the value is one of the choices."""
    if value not in choices:
        raise OptionError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def cause_of(message: str) -> str:
    """What makes a message the same as one that has been said."""
    return message.rpartition(AND_ITS_LIKE)[2]


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """A list that gets the messages of `warn`, in place of the user."""
    messages: list[str] = []
    token = _collected.set(messages)  # unlike a warnings filter, this leaves other threads alone
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def each_cause_once(said: set[str]) -> Iterator[None]:
    """Drop each warning whose cause is `said`, and enter the new causes."""
    messages: list[str] = []
    try:
        with collecting_warnings() as messages:
            yield
    finally:
        for message in messages:
            if cause_of(message) not in said:
                warn(message)
                said.add(cause_of(message))


@contextlib.contextmanager
def passing_errors_to(listener: Callable[[DataError], object]) -> Iterator[None]:
    """Let `go_on_after` call this function, as the commands do."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def go_on_after(error: DataError) -> None:
    """For one bad file among several that are read as one: a command reports it, and goes on."""
    if (listener := _listener.get()) is None:
        raise error
    listener(error)


def quietly() -> contextlib.AbstractContextManager[object]:
    """For a second look at a file, whose warnings the first look gives."""
    return collecting_warnings()
