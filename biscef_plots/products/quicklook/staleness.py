"""Which products of a quick-look folder have to be drawn."""

import hashlib
import itertools
import json
import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biscef_plots.base.remembering import remembered
from biscef_plots.products.quicklook.due import Clock, Due, date_of
from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.state import InputFile, Product, State
from biscef_plots.selection import as_json, is_chosen
from biscef_plots.series import track_of

Files = dict[str, InputFile]


@dataclass(frozen=True)
class Stale:
    """A product to draw."""

    date: str
    kind: str  # "sheet", "plots", "network" or "frames"
    code: str  # of its receiver, if it has one
    inputs: Files
    settings: Settings
    earlier: Files  # of the day before, whose arcs the inputs continue
    due: Due | None

    @property
    def key(self) -> str:
        """The product's name in the state."""
        return f"{self.kind}:{self.code}" if self.code else self.kind

    @remembered
    def signature(self) -> str:
        """The digest of what it is to be drawn from."""
        whole = _signature(self.earlier | self.inputs, self.settings)
        return digest_of([whole, vars(self.due)]) if self.due else whole


def is_usable(path: str, entry: InputFile) -> bool:
    """Whether a file is still there, and can be read."""
    return not entry.problem and Path(path).exists()


class Schedule:
    """The products that each day should have, by the files that are known at the time of a run."""

    def __init__(self, state: State, settings: Settings, clock: Clock) -> None:
        self._settings, self._clock = settings, clock
        self._files: dict[str, Files] = defaultdict(dict)  # by day
        for path, entry in sorted(state.inputs.items()):
            if entry.code and is_chosen(settings.selection, entry.code) and clock.has_begun(entry):
                for date in entry.days:
                    self._files[date][path] = entry
        self.end = clock.end_of(each for own in self._files.values() for each in own.values())

    def products(self, date: str, codes: Collection[str] | None = None) -> Iterator[Stale]:
        """Those of the network and of these receivers, or all, with the slowest first."""
        files, day_before = self._files[date], self._files[str(np.datetime64(date) - 1)]
        by_code: dict[str, Files] = defaultdict(dict)
        for path, entry in files.items():
            by_code[entry.code][path] = entry
        plain = self._settings.for_day(date, shows_series=False)
        with_series = self._settings.for_day(date, shows_series=True)
        wanted = [("frames", "", files, plain), ("network", "", files, with_series)]
        for kind, code in itertools.product(("plots", "sheet"), sorted(codes or by_code)):
            wanted.append((kind, code, by_code[code], plain))
        for kind, code, own, settings in wanted:
            due = self._clock.due_of(date, own, self.end)
            yield Stale(date, kind, code, own, settings, _leading_into(own, day_before), due)

    def stale(
        self, state: State, folder: Path, touched: set[tuple[str, str]], extras: Collection[str]
    ) -> Iterator[Stale]:
        """The products of the `touched` days and receivers that are missing or out of date."""
        codes_of_day = defaultdict(set)
        today = date_of(self._clock.minute - 1)
        for date, code in touched:
            if is_chosen(self._settings.selection, code) and date <= today:
                codes_of_day[date].add(code)
        for date, codes in sorted(codes_of_day.items()):
            day = state.days.get(date, {})
            present = _names_in(folder / date)
            for item in self.products(date, codes):
                if item.key in day:  # an extra is kept current, even by a run that does not ask
                    old = day[item.key]
                    is_stale = not (present >= set(old.files) and _is_current(old, item))
                else:
                    is_stale = bool(item.inputs) and item.kind in ("sheet", "network", *extras)
                if is_stale:
                    yield item


def _leading_into(files: Files, day_before: Files) -> Files:
    codes = {entry.code for entry in files.values() if entry.has_arcs}
    return {path: each for path, each in day_before.items() if each.has_arcs and each.code in codes}


def _names_in(folder: Path) -> set[str]:
    names: set[str] = set()
    for parent, _, files in os.walk(folder):
        within = Path(parent).relative_to(folder).as_posix()
        names.update(f"{within}/{name}".removeprefix("./") for name in files)
    return names


def _is_current(old: Product, item: Stale) -> bool:
    if old.written_in > 2:
        return old.signature == item.signature
    # An upgrade alone is no reason to redraw a figure without some of its receivers.
    signature_then = _signature_in_format_2 if old.written_in == 2 else _signature_in_format_1
    is_unchanged = old.signature == signature_then(item.inputs, item.settings)
    return is_unchanged and not all(itertools.starmap(is_usable, item.inputs.items()))


def _signature(inputs: Mapping[str, InputFile], settings: Settings) -> str:
    """The digest of these files, and of the settings for one day."""
    files = [file_marks(path, entry) for path, entry in inputs.items()]
    options = [as_json(settings.selection), settings.variable, settings.threshold]
    series = []
    if settings.series:
        for track in (track_of(settings.series, name) for name in settings.series.variables):
            series.append([track.name, track.start.astype(int).tolist(), track.values.tolist()])
    return digest_of([options, files, settings.shown_series, series])


def _signature_in_format_2(inputs: Mapping[str, InputFile], settings: Settings) -> str:
    """The digest that a folder of format 2 holds if nothing has changed since it was drawn."""
    selection = replace(settings.selection, remove_noise=False)
    return _signature(inputs, replace(settings, selection=selection))


def _signature_in_format_1(inputs: Mapping[str, InputFile], settings: Settings) -> str:
    """The digest that a folder of format 1 holds if nothing has changed since it was drawn."""
    selection = settings.selection
    options = [
        selection.constellations,
        selection.satellites,
        selection.min_elevation,
        selection.min_lock_time,
        selection.drop_zero_s4,
        settings.variable,
        settings.threshold,
    ]
    return digest_of([options, [_described(path, entry) for path, entry in inputs.items()]])


def file_marks(path: str, entry: InputFile) -> list[object]:
    """All that a file's records depend on."""
    return [*_described(path, entry), entry.s4, sorted(entry.navigation.items())]


def _described(path: str, entry: InputFile) -> list[object]:
    return [path, entry.size, entry.modified, entry.code, entry.position, entry.shell_height]


def digest_of(content: object) -> str:
    """A short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:20]
