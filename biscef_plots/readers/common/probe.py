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
def probing() -> Iterator[None]:
    """Let `survives` really try its calls, where a process can be forked safely."""
    token = _is_probing.set(
        hasattr(os, "fork") and threading.current_thread() is threading.main_thread()
    )
    try:
        yield
    finally:
        _is_probing.reset(token)


def survives(call: Callable[[], object], cpu_seconds: float) -> bool:
    """False if the call crashes or does not end in time. An exception counts as surviving."""
    if not _is_probing.get():
        return True
    try:
        with warnings.catch_warnings():
            # Python warns of other threads, whose work the child never touches.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
    except OSError:
        return True
    if child == 0:
        try:
            _prepare_child(cpu_seconds)
            call()
        finally:
            os._exit(0)
    return not os.WIFSIGNALED(os.waitpid(child, 0)[1])


def _prepare_child(cpu_seconds: float) -> None:
    import resource

    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
