"""The HDF5 library in a process that can be replaced.

Some damage to an HDF5 file's structure makes that library loop for ever, or crash. That must not
end an unattended run. So a command lets a helper read such files, and forks another if it dies.
The library does not fork unasked.
"""

import contextlib
import faulthandler
import os
import signal
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import NoReturn, TypeVar

from biscef_plots.errors import DataError, collecting_warnings, go_on_after, passing_errors_to, warn

T = TypeVar("T")

_SECONDS = 2  # and one more per megabyte; a sound file's structure takes about 0.01 s
_is_guarding = ContextVar("is_guarding", default=False)


@contextlib.contextmanager
def guarding() -> Iterator[None]:
    """Let `guarded` use a helper, on systems that can fork. Only one thread may do so at a time."""
    token = _is_guarding.set(hasattr(os, "fork"))
    try:
        yield
    finally:
        _is_guarding.reset(token)


def guarded(call: Callable[[], T], source: str) -> T:
    """Make a call that opens an HDF5 file. The call and its value must be fit for pickling."""
    if _helper.is_this_process or not _is_guarding.get() or not _helper.start():
        return call()
    try:
        answer = _helper.ask(call)
    except (EOFError, ConnectionError):
        raise DataError(f"{source}: the file's HDF5 structure is damaged") from None
    if answer.error or answer.bad_files:
        _helper.stop()  # the file may have left the library in disorder
    for message in answer.warnings:
        warn(message)
    for error in answer.bad_files:
        go_on_after(error)
    if answer.error:
        raise answer.error
    return answer.value  # type: ignore[return-value]


@contextlib.contextmanager
def time_limit_for(size: int) -> Iterator[None]:
    """In a helper: die if the block takes more processor time than this many bytes should."""
    if not _helper.is_this_process:
        yield
        return
    outer, _ = signal.setitimer(signal.ITIMER_PROF, _SECONDS + size / 1e6)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, outer)


def stop_helper() -> None:
    """End this process's helper, if it has one."""
    _helper.stop()


@dataclass
class _Answer:
    """A call's value or its error, its warnings, and the errors that it went on after."""

    value: object = None
    error: Exception | None = None
    warnings: list[str] = field(default_factory=list)
    bad_files: list[DataError] = field(default_factory=list)


class _Helper:
    def __init__(self) -> None:
        self.is_this_process = False
        self._pid = 0
        self._line: Connection | None = None

    def start(self) -> bool:
        """Have a helper waiting. False if the system allows no further process."""
        if self._line and self._line.poll():  # an idle one has nothing to say, unless it has died
            self.stop()
        if self._line:
            return True
        ours, its = Pipe()
        with its, warnings.catch_warnings():
            # Python warns of other threads, whose work the child never touches.
            warnings.simplefilter("ignore", DeprecationWarning)
            try:
                self._pid = os.fork()
            except OSError:
                ours.close()
                return False
            if self._pid == 0:
                ours.close()
                self.is_this_process = True
                _serve(its)
        self._line = ours
        return True

    def ask(self, call: Callable[[], object]) -> _Answer:
        assert self._line
        try:
            self._line.send(call)
            answer: _Answer = self._line.recv()
        except BaseException:  # also Ctrl-C, after which its answer must not pass for the next one
            self.stop()
            raise
        return answer

    def stop(self) -> None:
        if self._line:
            self.forget()
            with contextlib.suppress(OSError):  # where SIGCHLD is ignored, it is gone at once
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)

    def forget(self) -> None:
        if self._line:
            self._line.close()
        self._line = None


_helper = _Helper()
if hasattr(os, "register_at_fork"):  # a worker must not talk to its parent's helper
    os.register_at_fork(after_in_child=_helper.forget)


def _serve(line: Connection) -> NoReturn:
    """Answer calls until the parent has gone."""
    try:
        _detach()
        while True:
            line.send(_answer(line.recv()))
    finally:
        os._exit(0)


def _detach() -> None:
    """Leave no trace of a crash, and leave signals to the parent."""
    import resource

    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGPROF, signal.SIG_DFL)


def _answer(call: Callable[[], object]) -> _Answer:
    answer = _Answer()
    with collecting_warnings() as answer.warnings, passing_errors_to(answer.bad_files.append):
        try:
            answer.value = call()
        except Exception as error:
            answer.error = error
    return answer
