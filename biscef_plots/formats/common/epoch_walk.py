"""Iteration over the epochs of SCINTEX and GTEX files, which continues after a damaged line.

An epoch is a line with the time and a count, followed by that many records.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from biscef_plots.base import limits
from biscef_plots.errors import Notice
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.flaws import LINES, Flaws
from biscef_plots.formats.common.rinex_style import Header
from biscef_plots.formats.common.text import LineError, Text, numbered_lines


def lines_of(content: Content) -> Text:
    """Return the file's lines. An overlong line is replaced by "…", which fails to parse."""
    text = numbered_lines(content.source, content.data)
    lines = [line if len(line) <= limits.MAX_LINE_LENGTH else "…" for line in text.lines]
    return replace(text, lines=lines)


class EpochWalk:
    """Goes through a file's epochs, in `epochs`, and counts the lines that cannot be used.

    The three groups of `pattern` are an epoch's time, its flag, and its number of records.
    """

    def __init__(self, header: Header, pattern: re.Pattern[str]) -> None:
        self._text, self._pattern = header.text, pattern
        self._first = header.end
        self._flaws = Flaws.of_file(header.text.source)

    def epochs(self) -> Iterator[tuple[re.Match[str], range]]:
        """Yield the match of each epoch line, and the indices of the epoch's lines.

        The indices run from the epoch line itself up to the next epoch line.
        """
        text = self._text
        start = self._first
        while start < len(text.lines):
            end = self._next_epoch(start + 1)
            match = self._epoch_on(start)
            if text.may_be_cut(start) and not (match and int(match[3]) == 0):
                text.warn_of_cut()
            elif match is None:
                self.leave_out(text.error(start, "an epoch line should be here"), end - start)
            else:
                yield match, range(start, end)
            start = end

    def _epoch_on(self, index: int) -> re.Match[str] | None:
        match = self._pattern.match(self._text.lines[index])
        # An epoch that marks an event, such as a new header, may leave its time blank. So the
        # digits of a damaged line could be mistaken for such an epoch's flag and count.
        if match and not match[1] and match.end(2) == match.start(3):
            return None
        return match

    def _next_epoch(self, start: int) -> int:
        end = len(self._text.lines)
        return next((index for index in range(start, end) if self._epoch_on(index)), end)

    def attempt(self, read_epoch: Callable[[], None], lines: range) -> None:
        """Call `read_epoch`. If it raises a `LineError`, count all `lines` as left out."""
        try:
            read_epoch()
        except LineError as error:
            self.leave_out(error, len(lines))

    def leave_out(self, error: LineError, count: int = 1) -> None:
        """Count `count` lines as left out because of `error`."""
        self._flaws.add(LINES, error.line, error.cause, count)

    def leave_out_surplus(self, surplus: range) -> None:
        """Count the lines between an epoch's last record and the next epoch as left out."""
        if not surplus:
            return
        if self._text.may_be_cut(surplus.start):
            self._text.warn_of_cut()
        else:
            error = self._text.error(surplus.start, "an epoch line should be here")
            self.leave_out(error, len(surplus))

    def findings(self) -> tuple[Notice, ...]:
        """Return findings about the lines that were left out.

        Raises:
            DataError: If more than half of the lines after the header were left out.
        """
        if 2 * self._flaws.counts[LINES] > len(self._text.lines) - self._first:
            raise self._flaws.refusal()
        return tuple(self._flaws.findings())
