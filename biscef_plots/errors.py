"""The package's exceptions and its warning category, and the ways to report both."""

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

# In a warning, this text is put between a file's name and the cause. A command gives such a warning
# only for the first file that has this cause.
AND_ITS_LIKE = ", and any file like it: "
# The advice that ends a message about a receiver whose position is unknown.
GIVE_A_POSITION = "give it with --receiver-position LAT LON or --receivers FILE.csv"


class DataError(ValueError):
    """Input that cannot be used. The message names the file and the cause."""


class DataWarning(UserWarning):
    """A warning that some input was skipped or repaired, or that a figure may mislead."""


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
    """A step that was asked for too late, such as noise removal after `vertical=True`."""


class OutputError(Exception):
    """An output that could not be made or written."""


class ExistingFileError(OutputError, FileExistsError):
    """An output that exists, and that the user has not asked to replace."""


class MissingExtraError(ImportError):
    """An optional dependency is needed and absent."""


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the user's own code, unless warnings are being
    collected.
    """
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def import_extra(module: str, *, extra: str, package: str, purpose: str) -> ModuleType:
    """Import and return an optional dependency, or raise an error that says how to install it."""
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
    """Return the part of a warning after `AND_ITS_LIKE`, or all of it if that text is absent.

    Warnings about different files then compare equal if they have the same cause.
    """
    return message.rpartition(AND_ITS_LIKE)[2]


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Yield a list that receives the messages of `warn`, so that the user does not see them."""
    messages: list[str] = []
    token = _collected.set(messages)  # unlike a warnings filter, this leaves other threads alone
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def each_cause_once(said: set[str]) -> Iterator[None]:
    """Drop each warning whose cause is in the set `said`, and add the new causes to that set."""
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
    """Within this block, let `go_on_after` hand its errors to `listener` and not raise them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def go_on_after(error: DataError) -> None:
    """Deal with the error of one bad file among several files that are read together.

    A command listens with `passing_errors_to`, so it reports the error and goes on. Without a
    listener, as in the library, the error is raised.
    """
    if (listener := _listener.get()) is None:
        raise error
    listener(error)


def quietly() -> contextlib.AbstractContextManager[object]:
    """Hide all warnings. Use it to repeat work whose warnings the user has already had."""
    return collecting_warnings()
