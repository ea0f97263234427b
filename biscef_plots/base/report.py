"""What a command tells its user, and the exit status that follows from it."""

import contextlib
import re
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

from biscef_plots.errors import Notice

_PROGRESS_DELAY = 1.0  # seconds before a run counts as long


class Report:
    """A command's messages. `failed` is set once an error has been reported.

    Written files are listed on standard output. Notes, warnings, errors and progress go to standard
    error, and each cause is reported only once.
    """

    def __init__(self) -> None:
        self.failed = False
        self.lists_files = True
        self._said: set[Hashable] = set()
        self._has_bar = False

    def saved(self, path: Path, what: str = "plot") -> None:
        """List a file that was written."""
        if self.lists_files:
            print(f"Saved {what} to {path}", flush=True)

    def caption(self, text: str) -> None:
        """Print the text of a footer that was left out of a figure."""
        print(f"Footer: {one_line(text)}", flush=True)

    def tell(self, notice: Notice) -> None:
        """Print a notice, unless its cause has been told. An error makes the exit status 1."""
        self.failed |= notice.level == "error"
        if notice.cause not in self._said:
            self._said.add(notice.cause)
            print(one_line(f"{notice.level}: {notice}"), file=sys.stderr, flush=True)

    def error(self, message: object) -> None:
        """Print an error. The command goes on, and will end with status 1."""
        self.tell(Notice("error", str(message), level="error"))

    @contextlib.contextmanager
    def progress(self, label: str, total: float) -> Iterator[Callable[[float], None]]:
        """Yield a function that advances a progress bar.

        The bar is shown only on a terminal, and only after the work has taken a second.
        """
        if self._has_bar or not sys.stderr.isatty():
            yield lambda _: None
            return
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(
            console=Console(stderr=True, soft_wrap=True),
            auto_refresh=False,  # a thread would make forking workers unsafe
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        task, started = bar.add_task(label, total=total), time.monotonic()

        def advance(amount: float) -> None:
            bar.advance(task, amount)
            if time.monotonic() - started > _PROGRESS_DELAY:
                bar.start()
                bar.refresh()

        self._has_bar = True
        try:
            yield advance
        finally:
            self._has_bar = False
            bar.stop()


def one_line(text: str) -> str:
    """Return the text without line breaks and other control characters."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
