"""What a quick-look folder remembers between runs. docs/daily-operation.md gives the format."""

import bisect
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import OutputError, warn
from biscef_plots.inputs.navigation import Navigation
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.inputs.placement import Placement
from biscef_plots.output.writing import write_if_changed
from biscef_plots.products.quicklook.stored_results import NetworkFacts, SheetFacts
from biscef_plots.readers.rinex import observation

FORMAT_VERSION = 3  # each field that a later format added has a default that suits the earlier
STATE_FOLDER = "state"
PAGE_PARTS = "page/"  # within a day's folder: files that only its page has a use for
LATEST_FIGURES = {name: f"latest/{name}.png" for name in ("map", "keogram", "levels")}
LATEST_MARK = "latest.txt"  # in the state: a digest of what they show, and their names
_MOST_INPUTS_AT_HAND = 2000


@dataclass
class InputFile:
    """An input as it was when last read."""

    size: int = -1
    modified: int = -1  # nanoseconds
    format: str = ""
    stored_code: str = ""
    has_position: bool = False
    days: list[str] = field(default_factory=list)
    minutes: list[int] = field(default_factory=list)  # of its first and last record, since 1970
    monument: str = ""  # the digits in a RINEX station's long name
    problem: str = ""  # from the latest attempt to read it
    doubted: list[int] = field(default_factory=list)  # its size and time when it seemed unfinished
    # As the user's options made them in the latest run that named the file:
    code: str = ""
    position: list[float] | None = None
    shell_height: float | None = None
    s4: StoredS4 = "auto"
    navigation: dict[str, list[int]] = field(default_factory=dict)  # sizes and times, by path
    written_in: int = 1  # the format of the release that read the file

    @property
    def has_arcs(self) -> bool:
        """Whether its values depend on the file before it."""
        return self.format.startswith(observation.NAME)

    @property
    def options(self) -> ReadOptions:
        """How the file is to be read."""
        positions = {}
        if self.position:
            positions[self.code] = self.position[0], self.position[1]
        orbits = Navigation(tuple(filter(Path.exists, map(Path, self.navigation))))
        return ReadOptions(Placement(positions, None, self.shell_height), self.s4, orbits)


@dataclass
class Product:
    """A group of files that are drawn together, and a digest of what they were drawn from."""

    signature: str = ""  # empty while it is being redrawn
    files: list[str] = field(default_factory=list)  # relative to the day's folder
    facts: SheetFacts = field(default_factory=SheetFacts)
    notes: list[str] = field(default_factory=list)
    network: NetworkFacts | None = None
    written_in: int = 1  # the format of the release that drew it
    until: int | None = None  # on a day in progress: how many of its minutes are due
    version: str = ""  # a digest of what a page shows of it, so that browsers drop the old


@dataclass
class _Shelf:
    last_day: str
    oldest: int
    newest: int


Day = dict[str, Product]  # by "sheet:CODE", "plots:CODE", "network" or "frames"
_Item = TypeVar("_Item", InputFile, Product, _Shelf)


class Days(MutableMapping[str, Day]):
    """The days, in order. Each is read when it is first asked for; a damaged one is empty."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._days: dict[str, Day | None] = {
            path.stem: None for path in folder.glob("????-??-??.json")
        }

    def __getitem__(self, date: str) -> Day:
        day = self._days[date]
        if day is None:
            day = self._days[date] = _items(self._folder / f"{date}.json", "products", Product)
        return day

    def __setitem__(self, date: str, day: Day) -> None:
        self._days[date] = day

    def __delitem__(self, date: str) -> None:
        del self._days[date]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._days))

    def __len__(self) -> int:
        return len(self._days)

    def stamp(self, date: str) -> tuple[int, int]:
        """What changes whenever the day is saved."""
        return stamp_of(os.path.join(self._folder, f"{date}.json"))  # noqa: PTH118 (Path is slow)


class State:
    """The inputs and the days of a quick-look folder.

    Where the inputs are many, those of older days lie on shelves, and are recalled when needed.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder / STATE_FOLDER
        self.days = Days(self.folder)
        self.inputs = _items(self.folder / "inputs.json", "inputs", InputFile)
        # By the first day of a shelf's files: their last day, and when they were changed.
        self._shelves = _items(self.folder / "inputs" / "index.json", "shelves", _Shelf)
        self._recalled: set[str] = set()

    def recall_files(self, times_of_change: Iterable[int]) -> None:
        """Add to `inputs` all that may be unchanged files with these times."""
        times = sorted(times_of_change)
        for name, shelf in self._shelves.items():
            if bisect.bisect_left(times, shelf.oldest) < bisect.bisect_right(times, shelf.newest):
                self._recall(name)

    def recall_days(self, dates: Iterable[str]) -> None:
        """Add to `inputs` all files of these days."""
        ordered = sorted(dates)
        for name, shelf in self._shelves.items():
            if bisect.bisect_left(ordered, name) < bisect.bisect_right(ordered, shelf.last_day):
                self._recall(name)

    def _recall(self, name: str) -> None:
        if name in self._recalled:
            return
        self._recalled.add(name)
        for path, entry in _items(self._shelf(name), "inputs", InputFile).items():
            known = self.inputs.setdefault(path, entry)
            if known.problem and not known.days:  # it has gone bad since it was shelved
                self.inputs[path] = replace(entry, problem=known.problem)

    def _shelf(self, name: str) -> Path:
        return self.folder / "inputs" / f"{name}.json"

    def save_inputs(self) -> None:
        """Store the list of inputs."""
        shelved = self._to_be_shelved()
        if shelved.keys() & self._shelves.keys() - self._recalled:
            self.recall_days(shelved)
            self.save_inputs()
            return
        at_hand = dict(self.inputs)
        for name in sorted(shelved.keys() | self._recalled):
            entries = {path: at_hand.pop(path) for path in shelved[name]}
            _save(self._shelf(name), "inputs", entries)
            times = [entry.modified for entry in entries.values()] or [-1]
            last_day = max((entry.days[-1] for entry in entries.values()), default=name)
            self._shelves[name] = _Shelf(last_day, min(times), max(times))
            self._recalled.add(name)
        if self._shelves:
            _save(self._shelf("index"), "shelves", self._shelves)
        _save(self.folder / "inputs.json", "inputs", at_hand)

    def _to_be_shelved(self) -> dict[str, list[str]]:
        shelved: dict[str, list[str]] = defaultdict(list)
        if self._shelves or len(self.inputs) > _MOST_INPUTS_AT_HAND:
            latest = sorted({day for entry in self.inputs.values() for day in entry.days})[-2:]
            for path, entry in self.inputs.items():
                if entry.days and not entry.problem and entry.days[-1] < latest[0]:
                    shelved[entry.days[0]].append(path)
        return shelved

    def save_day(self, date: str) -> None:
        """Store one day's products."""
        _save(self.folder / f"{date}.json", "products", self.days[date])


def _save(path: Path, key: str, items: Mapping[str, _Item]) -> None:
    content = {"format": FORMAT_VERSION, key: {name: vars(item) for name, item in items.items()}}
    write_if_changed(path, json.dumps(content, sort_keys=True))


def _items(path: Path, key: str, kind: type[_Item]) -> dict[str, _Item]:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT_VERSION:
            raise OutputError(
                f"{path}: a newer biscef-plots wrote this folder (format {content['format']}; "
                f"this one knows {FORMAT_VERSION}); upgrade, or choose another folder"
            )
        return {name: kind(**fields) for name, fields in content[key].items()}
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise OutputError(f"{path}: cannot be read: {error.strerror}") from error
    except (ValueError, LookupError, TypeError, AttributeError):
        warn(f"{path} is damaged; name its inputs again to rebuild what it remembered")
        return {}
