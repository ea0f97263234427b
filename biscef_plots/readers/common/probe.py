"""Trying a file in a child process first.

Some damage to an HDF5 file's structure makes the HDF5 library loop for ever, or crash. That must
not end an unattended run. The commands switch probing on; the library does not fork unasked.
"""

import contextlib
import faulthandler
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_is_probing = ContextVar("is_probing", default=False)


@contextlib.contextmanager
def probing(is_wanted: bool = True) -> Iterator[None]:
    """Let each `Trial` really try its call, where a process can be forked safely."""
    can_fork = hasattr(os, "fork") and threading.current_thread() is threading.main_thread()
    token = _is_probing.set(is_wanted and can_fork)
    try:
        yield
    finally:
        _is_probing.reset(token)


def is_probing() -> bool:
    """Whether a `Trial` really tries its call."""
    return _is_probing.get()


class Trial:
    """A call that starts in a child process, and runs there while this one goes on."""

    def __init__(self, call: Callable[[], object], cpu_seconds: float) -> None:
        self._child: int | None = None
        if not is_probing():
            return
        # The child answers through a pipe: where SIGCHLD is ignored, its status cannot be had.
        self._answer, answer_end = os.pipe()
        try:
            self._child = _fork()
            if self._child == 0:
                _try_in_child(call, cpu_seconds, answer_end)
        except OSError:
            os.close(self._answer)
        finally:
            os.close(answer_end)

    def survives(self) -> bool:
        """Wait, once. False if the call crashes or does not end in time, but not if it raises."""
        if self._child is None:
            return True
        with open(self._answer, "rb") as pipe:  # noqa: PTH123 (it is a descriptor)
            has_survived = bool(pipe.read(1))
        with contextlib.suppress(ChildProcessError):
            os.waitpid(self._child, 0)
        return has_survived


def _fork() -> int:
    with warnings.catch_warnings():
        # Python warns of other threads, whose work the child never touches.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


def _try_in_child(call: Callable[[], object], cpu_seconds: float, answer_end: int) -> None:
    try:
        _prepare_child(cpu_seconds)
        call()
    finally:
        with contextlib.suppress(OSError):
            os.write(answer_end, b"!")
        os._exit(0)


def _prepare_child(cpu_seconds: float) -> None:
    import resource

    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
