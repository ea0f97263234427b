"""What a quick-look folder remembers between runs. docs/daily-operation.md gives the format."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import OutputError, warn
from biscef_plots.inputs.navigation import Navigation
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.placement import Placement
from biscef_plots.output.writing import write_if_changed
from biscef_plots.products.quicklook.facts import NetworkFacts, SheetFacts
from biscef_plots.readers.rinex import observation

FORMAT_VERSION = 3  # each field that a later format added has a default that suits the earlier
STATE_FOLDER = "state"
PAGE_PARTS = "page/"  # within a day's folder: files that only its page has a use for


@dataclass
class InputFile:
    """An input as it was when last read."""

    size: int = -1
    modified: int = -1  # nanoseconds
    format: str = ""
    stored_code: str = ""
    has_position: bool = False
    days: list[str] = field(default_factory=list)
    monument: str = ""  # the digits in a RINEX station's long name
    problem: str = ""  # from the latest attempt to read it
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


Day = dict[str, Product]  # by "sheet:CODE", "plots:CODE", "network" or "frames"
_Item = TypeVar("_Item", InputFile, Product)


class State:
    """The inputs and the days of a quick-look folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / STATE_FOLDER
        inputs = self._load(self._folder / "inputs.json", "inputs", InputFile)
        self.inputs: dict[str, InputFile] = inputs or {}
        paths = sorted(self._folder.glob("????-??-??.json"))
        days = {path.stem: self._load(path, "products", Product) for path in paths}
        self.days: dict[str, Day] = {date: day for date, day in days.items() if day}

    def save_inputs(self) -> None:
        """Store the list of inputs."""
        self._save("inputs.json", "inputs", self.inputs)

    def save_day(self, date: str) -> None:
        """Store one day's products."""
        self._save(f"{date}.json", "products", self.days[date])

    def _save(self, name: str, key: str, items: Mapping[str, InputFile | Product]) -> None:
        content = {"format": FORMAT_VERSION, key: {n: vars(item) for n, item in items.items()}}
        write_if_changed(self._folder / name, json.dumps(content, sort_keys=True))

    def _load(self, path: Path, key: str, kind: type[_Item]) -> dict[str, _Item] | None:
        try:
            content = json.loads(path.read_bytes())
            if content["format"] > FORMAT_VERSION:
                raise OutputError(
                    f"{path}: a newer biscef-plots wrote this folder (format {content['format']}; "
                    f"this one knows {FORMAT_VERSION}); upgrade, or choose another folder"
                )
            return {name: kind(**fields) for name, fields in content[key].items()}
        except FileNotFoundError:
            return None
        except OSError as error:
            raise OutputError(f"{path}: cannot be read: {error.strerror}") from error
        except (ValueError, LookupError, TypeError, AttributeError):
            warn(f"{path} is damaged; name its inputs again to rebuild what it remembered")
            return None
