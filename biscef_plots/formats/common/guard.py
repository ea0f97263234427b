"""Protection against hangs and crashes of the HDF5 library, by reading in a helper process.

Some damage to an HDF5 file's structure makes the HDF5 library loop for ever, or crash. That must
not end an unattended run. So a command reads such files in a helper process, and forks a new helper
if the helper dies. Outside a `guarding` block, as in calls of the Python API, no helper is forked.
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

from biscef_plots.errors import (
    DataError,
    Notice,
    listening,
    tell,
    telling_warnings,
)

T = TypeVar("T")

_SECONDS = 2  # the time limit, plus 1 s per megabyte; a valid file's structure takes about 0.01 s
_is_guarding = ContextVar("is_guarding", default=False)


@contextlib.contextmanager
def guarding() -> Iterator[None]:
    """Let `guarded` use a helper process within this block, if the system can fork.

    Only one thread at a time may use the helper.
    """
    token = _is_guarding.set(hasattr(os, "fork"))
    try:
        yield
    finally:
        _is_guarding.reset(token)


def guarded(call: Callable[[], T], source: str) -> T:
    """Return the result of `call`, which opens an HDF5 file. Use the helper process if allowed.

    The call and its result must be picklable. The helper's notices are told in this process.

    Raises:
        DataError: If the helper dies. It names the file `source`.
    """
    try:
        return _by_helper(call)
    except _HelperDiedError:
        raise DataError(f"{source}: the file's HDF5 structure is damaged") from None


def guarded_as_a_whole(call: Callable[[], T]) -> T:
    """Return the result of `call`, which opens any HDF5 files through `guarded`.

    The whole call is made in the helper, so that no columns are sent back. If the helper dies, the
    call is made again here. Each file then goes to the helper alone, and a damaged one costs only
    that file.
    """
    try:
        return _by_helper(call)
    except _HelperDiedError:
        return call()


class _HelperDiedError(Exception):
    pass


def _by_helper(call: Callable[[], T]) -> T:
    if _helper.is_this_process or not _is_guarding.get() or not _helper.start():
        return call()
    try:
        answer = _helper.ask(call)
    except (EOFError, ConnectionError):
        raise _HelperDiedError from None
    if answer.error or any(notice.level == "error" for notice in answer.notices):
        _helper.stop()  # the file may have corrupted the HDF5 library's state
    for notice in answer.notices:
        tell(notice)
    if answer.error:
        raise answer.error
    return answer.value  # type: ignore[return-value]


@contextlib.contextmanager
def time_limit_for(size: int) -> Iterator[None]:
    """Kill the helper process if the block uses too much processor time for `size` bytes.

    In any other process, there is no limit.
    """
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
    """The outcome of a call in the helper: its value or error, and its notices."""

    value: object = None
    error: Exception | None = None
    notices: list[Notice] = field(default_factory=list)


class _Helper:
    """The handle of the helper process. `is_this_process` is True only inside the helper."""

    def __init__(self) -> None:
        self.is_this_process = False
        self._pid = 0
        self._pipe: Connection | None = None

    def start(self) -> bool:
        """Start the helper unless it is running. Return False if the system refuses to fork."""
        # An idle helper's pipe is readable only if it has died.
        if self._pipe and self._pipe.poll():
            self.stop()
        if self._pipe:
            return True
        parent_end, helper_end = Pipe()
        with helper_end, warnings.catch_warnings():
            # Python warns against forking while other threads run. That is safe here, since the
            # child never uses those threads' data.
            warnings.simplefilter("ignore", DeprecationWarning)
            try:
                self._pid = os.fork()
            except OSError:
                parent_end.close()
                return False
            if self._pid == 0:
                parent_end.close()
                self.is_this_process = True
                _serve(helper_end)
        self._pipe = parent_end
        return True

    def ask(self, call: Callable[[], object]) -> _Answer:
        assert self._pipe
        try:
            self._pipe.send(call)
            answer: _Answer = self._pipe.recv()
        # Stop the helper even after Ctrl-C, or its late answer would be mistaken for the answer to
        # the next call.
        except BaseException:
            self.stop()
            raise
        return answer

    def stop(self) -> None:
        if self._pipe:
            self.forget()
            with contextlib.suppress(OSError):  # `waitpid` fails if SIGCHLD is ignored
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)

    def forget(self) -> None:
        """Close the pipe to the helper, without killing the helper."""
        if self._pipe:
            self._pipe.close()
        self._pipe = None


_helper = _Helper()
if hasattr(os, "register_at_fork"):  # a worker must not talk to its parent's helper
    os.register_at_fork(after_in_child=_helper.forget)


def _serve(pipe: Connection) -> NoReturn:
    """Run the helper's loop: answer calls until the parent closes the pipe."""
    try:
        _detach()
        while True:
            pipe.send(_answer(pipe.recv()))
    finally:
        os._exit(0)


def _detach() -> None:
    """Turn off the helper's output and core dumps, and leave Ctrl-C to the parent."""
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
    with listening(answer.notices.append), telling_warnings():
        try:
            answer.value = call()
        except Exception as error:
            answer.error = error
    return answer
