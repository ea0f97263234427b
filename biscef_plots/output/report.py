"""What a command tells its user, and the exit status that follows from it."""

import contextlib
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from biscef_plots.errors import cause_of

_PROGRESS_DELAY = 1.0  # seconds before a run counts as long


class Report:
    """Files written go to standard output. Notes, errors and progress go to standard error."""

    def __init__(self) -> None:
        self.failed = False
        self.lists_files = True
        self._said: set[str] = set()
        self._has_bar = False

    def saved(self, path: Path, what: str = "plot") -> None:
        """List a file that was written."""
        if self.lists_files:
            print(f"Saved {what} to {path}", flush=True)

    def caption(self, text: str) -> None:
        """Give the text of a footer that was left out."""
        print(f"Footer: {one_line(text)}", flush=True)

    def note(self, message: object) -> None:
        """Say something that is not a fault."""
        self._say(f"note: {message}")

    def warning(self, message: object) -> None:
        """Say what was skipped or repaired."""
        self._say(f"warning: {message}")

    def error(self, message: object) -> None:
        """Say what failed. The run goes on, and ends with status 1."""
        self.failed = True
        self._say(f"error: {message}")

    def _say(self, line: str) -> None:
        line = one_line(line)
        cause = cause_of(line)
        if cause not in self._said:
            self._said.add(cause)
            print(line, file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def progress(self, label: str, total: float) -> Iterator[Callable[[float], None]]:
        """A function that advances a bar, which shows on a terminal once the work is long."""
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
    """Text without line breaks or the control characters that steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
