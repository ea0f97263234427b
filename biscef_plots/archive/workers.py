"""Running a command's tasks: in this process, in a pool of processes, or on a cluster."""

import contextlib
import gc
import itertools
import math
import multiprocessing
import multiprocessing.util
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Generic, TypeVar

from biscef_plots.archive.cluster import Cluster
from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import remove_unfinished
from biscef_plots.errors import (
    DataError,
    Notice,
    OutputError,
    collecting,
    go_on_after,
    note,
    tell,
    telling_warnings,
)
from biscef_plots.formats.common.guard import guarded_as_a_whole, guarding, stop_helper

T = TypeVar("T")

_MOST_DEFAULT_JOBS = 8  # each worker takes about 200 MB
_WORTH_A_POOL = 1.5  # seconds of work
_MOST_ON_WINDOWS = 61  # Windows cannot wait for more processes than this
# Two threads must not use matplotlib's settings at once, and a cluster's worker has many threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task(Generic[T]):
    """A piece of work for a worker.

    Attributes:
        call: The function to call. It must be possible to pickle it.
        seconds: About how long the call takes. This decides whether a pool is worth starting.
        progress: How far the task advances the progress bar.
        opens_hdf5: Whether the call may open an HDF5 file, whose damage could crash the process.
    """

    call: Callable[[], T]
    seconds: float
    progress: float = 1
    opens_hdf5: bool = False


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """What a task gave: its value, or None if it failed, and all that the user must be told."""

    value: T | None
    notices: list[Notice]


def perform(task: Task[T]) -> Outcome[T]:
    """Carry out a task, and return its value and its notices as an `Outcome`."""
    value = None
    with _ONE_AT_A_TIME, guarding(), collecting(errors=True) as notices, telling_warnings():
        try:
            value = guarded_as_a_whole(task.call) if task.opens_hdf5 else task.call()
        except (DataError, OutputError) as error:
            go_on_after(error)
    if not task.opens_hdf5:
        gc.collect()  # a finished figure holds megabytes of pixels in reference cycles
    return Outcome(value, notices)


def default_jobs() -> int:
    """Return the number of cores that this process may use, but at most 8."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):  # a container's quota, if it has one
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return min(cores, _MOST_DEFAULT_JOBS)


class Workers(contextlib.ExitStack):
    """Runs tasks. A pool starts only when there is enough work, and ends with the `with` block.

    Without a `report`, as in Python, tasks are plain calls in this process.
    """

    def __init__(
        self,
        report: Report | None = None,
        jobs: int | None = None,
        cluster: Cluster | None = None,
        executor: Executor | None = None,
    ) -> None:
        super().__init__()
        self.report = report
        self.jobs = (jobs or default_jobs()) if report else 1
        self._cluster = cluster
        self._executor = executor
        if sys.platform == "win32" and self.jobs > _MOST_ON_WINDOWS:
            note(
                "fewer_jobs",
                "Windows allows {count} processes, so that many are used",
                count=_MOST_ON_WINDOWS,
            )
            self.jobs = _MOST_ON_WINDOWS

    def saved(self, path: Path, what: str = "plot") -> None:
        """List a file that a task has written."""
        if self.report:
            self.report.saved(path, what)

    def run(self, tasks: Iterable[Task[T]], label: str, total: float) -> Iterator[T | None]:
        """Yield each task's value in order, or None if it failed, after telling its notices.

        Tasks are taken from `tasks` only as the workers have room for them. `label` and `total` are
        those of the progress bar.
        """
        if self.report is None:
            yield from (task.call() for task in tasks)
            return
        for outcome in self.outcomes(tasks, label, total):
            for notice in outcome.notices:
                tell(notice)
            yield outcome.value

    def outcomes(self, tasks: Iterable[Task[T]], label: str, total: float) -> Iterator[Outcome[T]]:
        """Like `run`, but yield each task's notices with its value, and do not tell them."""
        assert self.report
        with self.report.progress(label, total) as advance, _cheap_collection():
            for task, outcome in self._outcomes(iter(tasks)):
                yield outcome
                advance(task.progress)

    def _outcomes(self, tasks: Iterator[Task[T]]) -> Iterator[tuple[Task[T], Outcome[T]]]:
        if self._executor is None:
            first = _enough_to_judge(tasks)
            self._executor = self._executor_for(first)
            tasks = itertools.chain(first, tasks)
        if self._executor is None:
            return ((task, perform(task)) for task in tasks)
        return self._handed_out(self._executor, tasks)

    def _executor_for(self, first: list[Task[T]]) -> Executor | None:
        """Return the executor for a run with these first tasks, or None to use this process."""
        if first and self._cluster:
            executor = self.enter_context(self._cluster).connect()
            self.jobs = max(self.jobs, self._cluster.wait_for_workers())
            return executor
        if _is_worth_a_pool(first) and self.jobs > 1:
            return self.enter_context(_pool(self.jobs))
        return None

    def _handed_out(
        self, executor: Executor, tasks: Iterator[Task[T]]
    ) -> Iterator[tuple[Task[T], Outcome[T]]]:
        """Yield each task with its outcome, in order. Only a few tasks wait at a time."""
        waiting: deque[tuple[Task[T], Future[Outcome[T]]]] = deque()
        for task in tasks:
            with self._explaining():
                waiting.append((task, executor.submit(perform, task)))
            while waiting and (len(waiting) >= 6 * self.jobs or waiting[0][1].done()):
                oldest, future = waiting.popleft()
                yield oldest, self._result(future)
        while waiting:
            oldest, future = waiting.popleft()
            yield oldest, self._result(future)

    def _result(self, future: Future[Outcome[T]]) -> Outcome[T]:
        with self._explaining():
            if self._cluster:
                return self._cluster.result(future)
            return future.result()

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        """Turn the loss of a worker or a cluster into an `OutputError` with advice."""
        try:
            yield
        except OutputError:
            raise
        except Exception as error:
            if self._cluster and (cause := self._cluster.explain(error)):
                raise cause from error
            if isinstance(error, BrokenProcessPool | CancelledError):
                advice = "a worker died or was lost, perhaps for lack of memory; try fewer --jobs"
                raise OutputError(advice) from error
            raise


def _enough_to_judge(tasks: Iterator[Task[T]]) -> list[Task[T]]:
    """Take tasks until they are enough work to start a pool for, or until none is left."""
    first = []
    for task in tasks:
        first.append(task)
        if _is_worth_a_pool(first):
            break
    return first


def _is_worth_a_pool(tasks: list[Task[T]]) -> bool:
    return len(tasks) > 1 and sum(task.seconds for task in tasks) > _WORTH_A_POOL


@contextlib.contextmanager
def _cheap_collection() -> Iterator[None]:
    """Exempt the existing objects from the garbage collection that follows each task."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@contextlib.contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    """Yield a process pool, whose workers are stopped at once by an error or by Ctrl-C."""
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, initializer=_start_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    signal.signal(signal.SIGTERM, _stop_worker)
    multiprocessing.util.Finalize(None, stop_helper, exitpriority=0)  # a worker skips atexit
    threading.Thread(target=_stop_with_parent, daemon=True).start()


def _stop_worker(_signal: int, _frame: FrameType | None) -> None:
    remove_unfinished()
    os._exit(1)


def _stop_with_parent() -> None:
    """Wait for the parent process to end, and then stop this worker."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)  # handled in the thread that writes files
