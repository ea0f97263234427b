"""The package's exceptions and notices, and the way in which they reach the user."""

import contextlib
import importlib
import sys
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Literal

_NOT_THE_CALLERS = (str(Path(__file__).parent), contextlib.__file__)

_listener: ContextVar[Callable[["Notice"], object] | None] = ContextVar("listener", default=None)

# The advice that ends a message about a receiver whose position is unknown.
GIVE_A_POSITION = "give it with --receiver-position LAT LON or --receivers FILE.csv"


class DataError(ValueError):
    """Input that cannot be used. The message names the file and the cause."""


class DataWarning(UserWarning):
    """A warning that some input was skipped or repaired, or that a figure may mislead."""

    def __init__(self, *args: object, notice: "Notice | None" = None) -> None:
        super().__init__(*args)
        self.notice = notice  # the facts behind the words


@dataclass(frozen=True)
class Notice:
    """Something that the user should know. Code looks at its kind and its facts, not its words."""

    kind: str  # such as "no_records"
    words: str  # a template, which `facts` fills
    value: float | None = None  # the one number that `info --json` gives
    path: str = ""  # the file that it is about, perhaps with a line, as in "a.rnx, line 7"
    facts: Mapping[str, object] = field(default_factory=dict, hash=False)
    # A note only informs. An error costs a part of the result, and Python raises it.
    level: Literal["note", "warning", "error"] = "warning"
    is_common: bool = False  # it usually holds for all files of an archive, and is told only once
    error: Exception | None = field(default=None, compare=False)

    @property
    def message(self) -> str:
        """The notice in English, without its path."""
        return self.words.format_map(self.facts) if self.facts else self.words

    @property
    def cause(self) -> Hashable:
        """What is equal for the notices of which the user needs only one."""
        return self.level, self.message, "" if self.is_common or self.error else self.path

    def __str__(self) -> str:
        if not self.path or self.error:  # an error's own message names its file
            return self.message
        others = ", and any file like it" if self.is_common else ""
        return f"{self.path}{others}: {self.message}"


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


def tell(notice: Notice) -> None:
    """Pass a notice to whoever is `listening`, as a command is.

    If nobody is, as in Python, an error is raised, a warning becomes a `DataWarning` that points at
    the user's own code, and a note is dropped.
    """
    if listener := _listener.get():
        listener(notice)
    elif notice.level == "error":
        raise notice.error or DataError(str(notice))
    elif notice.level == "warning":
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLERS):
            frame, level = frame.f_back, level + 1
        warnings.warn(DataWarning(str(notice), notice=notice), stacklevel=level)


def warn(
    kind: str, words: str, *, path: object = "", is_common: bool = False, **facts: object
) -> None:
    """Tell the user of something that was skipped or repaired. See `Notice`."""
    tell(Notice(kind, words, path=str(path), facts=facts, is_common=is_common))


def note(kind: str, words: str, *, path: object = "", **facts: object) -> None:
    """Tell a command's user something that is no fault. See `Notice`."""
    tell(Notice(kind, words, path=str(path), facts=facts, level="note"))


def go_on_after(error: Exception, path: object = "") -> None:
    """Deal with the error of one file among several. A command reports it, and Python raises it."""
    tell(Notice("error", str(error), path=str(path), level="error", error=error))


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


@contextlib.contextmanager
def listening(listener: Callable[[Notice], object], *, to_errors: bool = True) -> Iterator[None]:
    """Within this block, pass each notice to `listener` and not to the user.

    The listener may `tell` a notice on. Without `to_errors`, errors go on by themselves.
    """
    outer = _listener.get()

    def hear(notice: Notice) -> None:
        own = _listener.set(outer)
        try:
            if to_errors or notice.level != "error":
                listener(notice)
            else:
                tell(notice)
        finally:
            _listener.reset(own)

    token = _listener.set(hear)  # unlike a warnings filter, this leaves other threads alone
    try:
        yield
    finally:
        _listener.reset(token)


@contextlib.contextmanager
def telling_warnings() -> Iterator[None]:
    """Within this block, make a notice of each warning that a library gives."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(Notice("library", str(message)))
        yield


@contextlib.contextmanager
def collecting(*, errors: bool = False) -> Iterator[list[Notice]]:
    """Yield a list that receives the warnings and notes, and the `errors` too if that is set."""
    notices: list[Notice] = []
    with listening(notices.append, to_errors=errors):
        yield notices


def quietly(*, errors: bool = False) -> contextlib.AbstractContextManager[object]:
    """Hide the warnings, and the `errors` too if that is set. Use it for work that is repeated."""
    return collecting(errors=errors)


def each_cause_once(said: set[Hashable]) -> contextlib.AbstractContextManager[None]:
    """Drop each warning whose cause is in the set `said`, and add the new causes to that set."""

    def once(notice: Notice) -> None:
        if notice.cause not in said:
            said.add(notice.cause)
            tell(notice)

    return listening(once, to_errors=False)
