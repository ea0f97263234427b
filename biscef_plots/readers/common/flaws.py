"""What could not be read of one file, and where."""

from collections import Counter, defaultdict
from collections.abc import Callable

from biscef_plots.errors import DataError
from biscef_plots.tables.records import Finding

EPOCHS, LINES, FIELDS = "unreadable_epochs", "unreadable_lines", "unreadable_fields"
ORBITS, HEADER, END = "unreadable_orbits", "odd_header", "unreadable_end"
_NOUNS = {EPOCHS: "epoch(s)", LINES: "line(s)", FIELDS: "field(s)", ORBITS: "orbit(s)"}
_MOST_NAMED = 12


class Flaws:
    """Counts them by kind, and keeps the first few of each. `place` words a line's number."""

    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place
        self._firsts: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self.counts: Counter[str] = Counter()

    @classmethod
    def of_file(cls, source: str) -> "Flaws":
        """Return an empty list of flaws for a file whose lines need no further explanation."""
        return cls(lambda number: f"{source}, line {number}")

    def add(self, kind: str, line: int, cause: str, count: int = 1) -> None:
        """Enter so many things of one kind, from this line on."""
        self.counts[kind] += count
        if len(self._firsts[kind]) < _MOST_NAMED:
            self._firsts[kind].append((line, cause))

    def refusal(self) -> DataError:
        """The error for a file that is mostly unreadable."""
        losses = [flaw for kind in _NOUNS.keys() | {END} for flaw in self._firsts.get(kind, ())]
        line, cause = min(losses)
        return DataError(f"{self._place(line)}: {cause}, and most of the file is as unreadable")

    def findings(self) -> list[Finding]:
        """One for each kind of loss, and for each other remark."""
        found = []
        for kind, flaws in self._firsts.items():
            if kind not in _NOUNS:
                found += [Finding(kind, cause, place=self._place(line)) for line, cause in flaws]
                continue
            (line, cause), *others = sorted(flaws)
            message = f"{cause}; left out {self.counts[kind]:,} {_NOUNS[kind]}"
            if further := sorted({number for number, _ in others} - {line}):
                message += f", also at line {', '.join(map(str, further))}"
            found.append(Finding(kind, message, self.counts[kind], self._place(line)))
        return found
