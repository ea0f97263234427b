"""The parts of a file that cannot be read: their log, and parsing a text without them."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from biscef_plots.data.records import Records
from biscef_plots.errors import DataError, Notice, collecting, tell
from biscef_plots.formats.common.text import DamagedRowsError, Text, numbered_lines

EPOCHS, LINES, FIELDS = "unreadable_epochs", "unreadable_lines", "unreadable_fields"
ORBITS, HEADER, END = "unreadable_orbits", "odd_header", "unreadable_end"
_NOUNS = {EPOCHS: "epoch(s)", LINES: "line(s)", FIELDS: "field(s)", ORBITS: "orbit(s)"}
_MOST_NAMED = 12


class Flaws:
    """The flaws of one file: a count for each kind, and the line and cause of the first few.

    `place` turns a line number into text for a message, such as "a.rnx, line 7".
    """

    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place
        self._firsts: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self.counts: Counter[str] = Counter()

    @classmethod
    def of_file(cls, source: str) -> "Flaws":
        """Return an empty log whose messages give places as "<source>, line <number>"."""
        return cls(lambda number: f"{source}, line {number}")

    def add(self, kind: str, line: int, cause: str, count: int = 1) -> None:
        """Log `count` flaws of one kind, which start at the line with the number `line`."""
        self.counts[kind] += count
        if len(self._firsts[kind]) < _MOST_NAMED:
            self._firsts[kind].append((line, cause))

    def refusal(self) -> DataError:
        """Return the error for a mostly unreadable file. It names the first unreadable line."""
        losses = [flaw for kind in _NOUNS.keys() | {END} for flaw in self._firsts.get(kind, ())]
        line, cause = min(losses)
        return DataError(f"{self._place(line)}: {cause}, and most of the file is as unreadable")

    def findings(self) -> list[Notice]:
        """Return the flaws as findings, which are messages for the user.

        Unreadable epochs, lines, fields and orbits give one finding for each kind. Each other
        logged flaw gives a finding of its own.
        """
        found = []
        for kind, flaws in self._firsts.items():
            if kind not in _NOUNS:
                found += [Notice(kind, cause, path=self._place(line)) for line, cause in flaws]
                continue
            (line, cause), *others = sorted(flaws)
            message = f"{cause}; left out {self.counts[kind]:,} {_NOUNS[kind]}"
            if further := sorted({number for number, _ in others} - {line}):
                message += f", also at line {', '.join(map(str, further))}"
            found.append(Notice(kind, message, self.counts[kind], self._place(line)))
        return found


Parsed = TypeVar("Parsed")


def read_sound_lines(source: str, data: bytes, parse: Callable[[Text], Records]) -> Records:
    """Like `from_sound_lines`, for records. Their `repairs` name the lines that were left out."""
    records, findings = from_sound_lines(source, data, parse)
    return replace(records, repairs=(*findings, *records.repairs))


def from_sound_lines(
    source: str, data: bytes, parse: Callable[[Text], Parsed]
) -> tuple[Parsed, list[Notice]]:
    """Parse the file, and parse it again without the lines that `parse` finds damaged.

    Each check in `parse` must report all its damaged lines at once, so that a few attempts are
    enough.

    Returns:
        What `parse` returned, and findings that give the numbers of the lines that were left out.

    Raises:
        DataError: If more than half of the rows are damaged.
    """
    text = numbered_lines(source, data)
    flaws = Flaws.of_file(source)
    while True:
        try:
            with collecting() as notices:  # only the last attempt's warnings apply
                text.check_lengths()
                parsed = parse(text)
            break
        except DamagedRowsError as error:
            for number, cause in sorted(error.causes.items()):
                flaws.add(LINES, number, cause)
            if flaws.counts[LINES] > error.rows - len(error.causes):
                raise flaws.refusal() from None
            text = text.only([n for n, line in enumerate(text.numbers) if line not in error.causes])
    for notice in notices:
        tell(notice)
    return parsed, flaws.findings()
