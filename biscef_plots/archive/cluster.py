"""Running tasks on a Dask cluster, with checks so that a command never waits for ever."""

import concurrent.futures
import contextlib
import logging
import pkgutil
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from types import ModuleType
from typing import TypeVar

from biscef_plots.errors import OutputError, import_extra, note
from biscef_plots.version import __version__

T = TypeVar("T")

_ANSWER_SECONDS = 15
_LOOK_EVERY_SECONDS = 1
# A worker's version is asked for with `pkgutil.resolve_name`, which works without our package.
_VERSION = "biscef_plots:__version__"


def require_distributed() -> ModuleType:
    """Return Dask's module, or raise an error that says how to install it."""
    return import_extra(
        "distributed", extra="cluster", package="distributed", purpose="--scheduler"
    )


class Cluster(contextlib.ExitStack):
    """A connection to a scheduler, which ends with the `with` block."""

    def __init__(self, address: str, wait_seconds: float) -> None:
        super().__init__()
        self._address = address
        self._wait_seconds = wait_seconds
        self._checked: set[str] = set()

    def connect(self) -> Executor:
        """Check the scheduler, wait for a worker, and return an executor for the cluster."""
        self.enter_context(_without_dask_logs())
        try:
            self._client = require_distributed().Client(
                self._address, timeout=_ANSWER_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise OutputError(f"{self._address}: no Dask scheduler answers: {error}") from error
        self.callback(self._close)
        with self._talking():
            self._check_version("the scheduler", self._scheduler_version())
        self.wait_for_workers()
        executor: Executor = self._client.get_executor(pure=False)
        return executor

    def _close(self) -> None:
        with contextlib.suppress(OSError):  # the scheduler may be gone
            self._client.close(timeout=_LOOK_EVERY_SECONDS)

    def _scheduler_version(self) -> object:
        try:
            return self._client.run_on_scheduler(
                pkgutil.resolve_name, _VERSION, callback_timeout=_ANSWER_SECONDS
            )
        except (ImportError, AttributeError) as error:
            return error

    def _check_version(self, who: str, version: object) -> None:
        if version == __version__:
            return
        has = f"has biscef-plots {version}" if isinstance(version, str) else "lacks biscef-plots"
        raise OutputError(
            f"{self._address}: {who} {has}; the scheduler and every worker need {__version__}"
        )

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        """Turn a failed connection in the block into an `OutputError`."""
        try:
            yield
        except (OSError, CancelledError) as error:
            raise self._scheduler_lost() from error

    def _scheduler_lost(self) -> OutputError:
        return OutputError(f"{self._address}: the connection to the scheduler was lost")

    def _checked_workers(self) -> int:
        """Return the number of workers, after checking the version of any new one."""
        if self._client.status != "running":
            raise self._scheduler_lost()
        with self._talking():
            workers = set(self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
            if new := sorted(workers - self._checked):
                self._check_workers(new)
        return len(workers)

    def _check_workers(self, workers: list[str]) -> None:
        answers = self._client.run(
            pkgutil.resolve_name, _VERSION, workers=workers, on_error="return"
        )
        for worker, answer in answers.items():
            if not isinstance(answer, OSError):  # an OSError means that the worker has just left
                self._check_version(f"the worker {worker}", answer)
                self._checked.add(worker)

    def wait_for_workers(self) -> int:
        """Wait until the cluster has a worker, and return the number of workers."""
        deadline = time.monotonic() + self._wait_seconds
        while not (count := self._checked_workers()):
            if time.monotonic() >= deadline:
                cause = "the last worker was lost, and none" if self._checked else "no worker"
                raise OutputError(
                    f"{self._address}: {cause} came within {self._wait_seconds:g} s; "
                    "--worker-wait sets how long to wait"
                )
            words = "waiting up to {seconds:g} s for a worker"
            note("no_worker_yet", words, path=self._address, seconds=self._wait_seconds)
            time.sleep(min(_LOOK_EVERY_SECONDS, self._wait_seconds))
        return count

    def result(self, future: Future[T]) -> T:
        """Wait for a task's result. Raise an `OutputError` if the cluster is lost meanwhile."""
        while not future.done():
            concurrent.futures.wait([future], timeout=_LOOK_EVERY_SECONDS)
            if not future.done():
                self.wait_for_workers()
        return future.result()

    def explain(self, error: Exception) -> OutputError | None:
        """Return an error with the cluster's failure, or None if the task's own code failed."""
        self._checked_workers()  # an error if the scheduler is lost, or a worker's version differs
        if isinstance(error, require_distributed().KilledWorker):
            cause = "every worker that tried one task died, perhaps for lack of memory"
            return OutputError(f"{self._address}: {cause}")
        if isinstance(error, OSError | CancelledError | ImportError):
            return OutputError(f"{self._address}: a task failed on the cluster: {error!r}")
        return None


@contextlib.contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Silence logging, since Dask logs tracebacks for failures that we report in a line."""
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
