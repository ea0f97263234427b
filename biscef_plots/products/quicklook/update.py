"""Bringing a quick-look folder up to date."""

import contextlib
import hashlib
import itertools
import json
import os
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import filelock

from biscef_plots.errors import DataError, OptionError, quietly
from biscef_plots.inputs.reading import Reading
from biscef_plots.inputs.records import NO_RECORDS, Source
from biscef_plots.output.parallel import Outcome, Task, Workers
from biscef_plots.output.report import Report
from biscef_plots.output.writing import PARTIAL_PATTERN, writing_to
from biscef_plots.products.quicklook.catalogue import update_catalogue
from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.site import check_folder_is_ours, write_site
from biscef_plots.products.quicklook.state import STATE_FOLDER, InputFile, Product, State
from biscef_plots.selection import is_chosen
from biscef_plots.variables import VARIABLES

_SECONDS = {"frames": 8.0, "network": 1.0, "plots": 10.0, "sheet": 1.0}
_Files = dict[str, InputFile]


@dataclass(frozen=True)
class _Stale:
    """A product to draw."""

    date: str
    key: str
    inputs: _Files
    signature: str


def update_quicklook(
    files: list[Path],
    folder: Path,
    settings: Settings,
    reading: Reading,
    extras: Collection[str],
    workers: Workers,
    report: Report,
) -> None:
    """Draw what these files make new or stale, then the site. `extras` are "plots" and "frames"."""
    paths = [os.path.abspath(file) for file in files]  # noqa: PTH100 (resolving is slow)
    _check_variable(settings.variable, files)
    check_folder_is_ours(folder)
    with _locked(folder, report):
        state = State(folder)
        touched = update_catalogue(state, paths, settings.sheet_variables, reading, workers)
        entries = {path: state.inputs[path] for path in paths}
        for path in (p for p, entry in entries.items() if not entry.days and not entry.problem):
            report.warning(f"{path}: {NO_RECORDS}")
        if not any(entry.days for entry in entries.values()) and not report.failed:
            report.error("no input holds a record")
        if stale := list(_find_stale(state, folder, touched, settings, extras)):
            _redraw(stale, state, folder, settings, workers, report)
        for page in write_site(state, folder):
            report.saved(page, "table" if page.suffix == ".csv" else "page")


def _check_variable(name: str | None, files: list[Path]) -> None:
    """Refuse a mistyped name before it blanks the site."""
    if name is None or name in VARIABLES:
        return
    for path in files:
        with contextlib.suppress(DataError), quietly():
            if name in Source((), (name,)).read_file(path):
                return
    raise OptionError(f"no input has a variable {name}; 'biscef-plots info' lists those there are")


@contextlib.contextmanager
def _locked(folder: Path, report: Report) -> Iterator[None]:
    """Wait for any other run. The system frees the lock of one that has crashed."""
    lock = filelock.FileLock(folder / STATE_FOLDER / "lock")
    with writing_to(folder):
        (folder / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            report.note(f"{folder}: waiting for another run to finish")
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _find_stale(
    state: State,
    folder: Path,
    touched: set[tuple[str, str]],
    settings: Settings,
    extras: Collection[str],
) -> Iterator[_Stale]:
    files_of_day = _files_by_day(state, settings)
    codes_of_day = defaultdict(set)
    for date, code in touched:
        if is_chosen(settings.selection, code):
            codes_of_day[date].add(code)
    for date, codes in sorted(codes_of_day.items()):
        day = state.days.get(date, {})
        present = _names_in(folder / date)
        for key, inputs in _inputs_by_product(files_of_day[date], codes).items():
            signature = _signature(inputs, settings)
            if key in day:  # an extra is kept current, even by a run that does not ask for it
                is_stale = day[key].signature != signature or not present >= {*day[key].files}
            else:
                is_stale = bool(inputs) and key.partition(":")[0] in ("sheet", "network", *extras)
            if is_stale:
                yield _Stale(date, key, inputs, signature)


def _files_by_day(state: State, settings: Settings) -> dict[str, _Files]:
    files_of_day: dict[str, _Files] = defaultdict(dict)
    for path, entry in sorted(state.inputs.items()):
        if entry.code and is_chosen(settings.selection, entry.code):
            for date in entry.days:
                files_of_day[date][path] = entry
    return files_of_day


def _inputs_by_product(files: _Files, codes: set[str]) -> dict[str, _Files]:
    """The products that a day may have for these receivers, each with its files."""
    by_code: dict[str, _Files] = defaultdict(dict)
    for path, entry in files.items():
        by_code[entry.code][path] = entry
    products = {"frames": files, "network": files}
    for kind, code in itertools.product(("plots", "sheet"), sorted(codes)):
        products[f"{kind}:{code}"] = by_code[code]
    return products


def _names_in(folder: Path) -> set[str]:
    return {
        f"{parent[len(str(folder)) + 1 :]}/{name}".lstrip("/")
        for parent, _, names in os.walk(folder)
        for name in names
    }


def _signature(inputs: _Files, settings: Settings) -> str:
    files = [
        (p, e.size, e.modified, e.code, e.position, e.shell_height, e.s4) for p, e in inputs.items()
    ]
    return hashlib.sha256(json.dumps([settings.digest_input(), files]).encode()).hexdigest()[:20]


def _redraw(
    stale: list[_Stale],
    state: State,
    folder: Path,
    settings: Settings,
    workers: Workers,
    report: Report,
) -> None:
    # Imported only now: a run with nothing new has no need of matplotlib.
    from biscef_plots.products.quicklook.drawing import DRAWERS, DayJob

    # Marked first, so that an interrupted redrawing is never taken for the old one.
    for item in stale:
        state.days.setdefault(item.date, {}).setdefault(item.key, Product()).signature = ""
    for date in dict.fromkeys(item.date for item in stale):
        state.save_day(date)
        for leftover in (folder / date).rglob(PARTIAL_PATTERN):
            leftover.unlink()
    jobs = []
    for item in stale:
        usable = {p: e for p, e in item.inputs.items() if not e.problem and Path(p).exists()}
        if usable:
            jobs.append((item, DayJob(item.date, folder.absolute() / item.date, usable, settings)))
        elif not item.inputs:
            _replace_product(state, folder, item, None)
    tasks = (
        Task(partial(DRAWERS[kind], job, code), _SECONDS[kind], _SECONDS[kind])
        for item, job in jobs
        for kind, _, code in [item.key.partition(":")]
    )
    total = sum(_SECONDS[item.key.partition(":")[0]] for item, _ in jobs)
    for (item, job), outcome in zip(jobs, workers.run(tasks, "Drawing", total), strict=True):
        lost = [path for path in item.inputs if path not in job.inputs]
        notes = [
            f"{item.date}: redrawn without {path}, which is gone or unreadable" for path in lost
        ]
        for note in notes:
            report.warning(note)
        _replace_product(
            state, folder, item, _product_of(outcome, state.days[item.date][item.key], item, notes)
        )
        for name in (outcome.value or Product()).files:
            what = "plot" if name.endswith(".png") else "thumbnail"
            report.saved(folder / item.date / name, what)


def _product_of(outcome: Outcome[Product], old: Product, item: _Stale, notes: list[str]) -> Product:
    """The new product, or after a failure the old one, still stale. Notes name no folders."""
    notes = [*notes, *outcome.warnings, *filter(None, [outcome.error])]
    for path in item.inputs:
        notes = [note.replace(path, Path(path).name) for note in notes]
    if outcome.value is None:
        return replace(old, notes=notes)
    return replace(outcome.value, signature=item.signature, notes=notes)


def _replace_product(state: State, folder: Path, item: _Stale, product: Product | None) -> None:
    day, day_folder = state.days[item.date], (folder / item.date).resolve()
    outdated = set(day.pop(item.key).files) - set(product.files if product else ())
    if product:
        day[item.key] = product
    state.save_day(item.date)
    for path in ((day_folder / name).resolve() for name in outdated):
        if path.is_relative_to(day_folder):
            path.unlink(missing_ok=True)
