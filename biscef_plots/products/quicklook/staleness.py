"""Which products of a quick-look folder have to be drawn."""

import itertools
import os
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.signatures import (
    signature,
    signature_in_format_1,
    signature_in_format_2,
)
from biscef_plots.products.quicklook.state import InputFile, Product, State
from biscef_plots.selection import is_chosen

_Files = dict[str, InputFile]


@dataclass(frozen=True)
class Stale:
    """A product to draw."""

    date: str
    kind: str  # "sheet", "plots", "network" or "frames"
    code: str  # of its receiver, if it has one
    inputs: _Files
    settings: Settings
    earlier: _Files  # of the day before, whose arcs the inputs continue

    @property
    def key(self) -> str:
        """The product's name in the state."""
        return f"{self.kind}:{self.code}" if self.code else self.kind

    @property
    def signature(self) -> str:
        """The digest of what it is to be drawn from."""
        return signature(self.earlier | self.inputs, self.settings)

    @property
    def usable(self) -> _Files:
        """The inputs that are still there, and can be read."""
        return {
            p: entry for p, entry in self.inputs.items() if not entry.problem and Path(p).exists()
        }


def find_stale(
    state: State,
    folder: Path,
    touched: set[tuple[str, str]],
    settings: Settings,
    extras: Collection[str],
) -> Iterator[Stale]:
    """The products of the `touched` days and receivers that are missing or out of date."""
    files_of_day = _files_by_day(state, settings)
    codes_of_day = defaultdict(set)
    for date, code in touched:
        if is_chosen(settings.selection, code):
            codes_of_day[date].add(code)
    for date, codes in sorted(codes_of_day.items()):
        day = state.days.get(date, {})
        present = _names_in(folder / date)
        files = files_of_day[date]
        earlier = _leading_into(files, files_of_day[str(np.datetime64(date) - 1)])
        for item in _possible_products(date, files, earlier, codes, settings):
            if item.key in day:  # an extra is kept current, even by a run that does not ask for it
                old = day[item.key]
                is_stale = not (present >= set(old.files) and _is_current(old, item))
            else:
                is_stale = bool(item.inputs) and item.kind in ("sheet", "network", *extras)
            if is_stale:
                yield item


def _is_current(old: Product, item: Stale) -> bool:
    if old.written_in > 2:
        return old.signature == item.signature
    # An upgrade alone is no reason to redraw a figure without some of its receivers.
    signature_then = signature_in_format_2 if old.written_in == 2 else signature_in_format_1
    is_unchanged = old.signature == signature_then(item.inputs, item.settings)
    return is_unchanged and item.usable != item.inputs


def _files_by_day(state: State, settings: Settings) -> dict[str, _Files]:
    files_of_day: dict[str, _Files] = defaultdict(dict)
    for path, entry in sorted(state.inputs.items()):
        if entry.code and is_chosen(settings.selection, entry.code):
            for date in entry.days:
                files_of_day[date][path] = entry
    return files_of_day


def _leading_into(files: _Files, day_before: _Files) -> _Files:
    codes = {entry.code for entry in files.values() if entry.has_arcs}
    return {path: each for path, each in day_before.items() if each.has_arcs and each.code in codes}


def _possible_products(
    date: str, files: _Files, earlier: _Files, codes: set[str], settings: Settings
) -> Iterator[Stale]:
    """The products that a day may have for these receivers, the slowest first."""
    by_code: dict[str, _Files] = defaultdict(dict)
    for path, entry in files.items():
        by_code[entry.code][path] = entry
    plain = settings.for_day(date, shows_series=False)
    yield Stale(date, "frames", "", files, plain, earlier)
    yield Stale(date, "network", "", files, settings.for_day(date, shows_series=True), earlier)
    for kind, code in itertools.product(("plots", "sheet"), sorted(codes)):
        yield Stale(date, kind, code, by_code[code], plain, _leading_into(by_code[code], earlier))


def _names_in(folder: Path) -> set[str]:
    names: set[str] = set()
    for parent, _, files in os.walk(folder):
        within = Path(parent).relative_to(folder).as_posix()
        names.update(f"{within}/{name}".removeprefix("./") for name in files)
    return names
