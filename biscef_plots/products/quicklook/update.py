"""Bringing a quick-look folder up to date."""

import contextlib
import os
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import filelock
import numpy as np

from biscef_plots.errors import DataError, OptionError, quietly
from biscef_plots.inputs.chains import Chain
from biscef_plots.inputs.one_file import NO_RECORDS, read_file
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.output.parallel import Outcome, Task, Workers
from biscef_plots.output.report import Report
from biscef_plots.output.writing import PARTIAL_PATTERN, writing_to
from biscef_plots.products.quicklook.catalogue import update_catalogue
from biscef_plots.products.quicklook.job import DayJob
from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.site.pages import check_folder_is_ours, write_site
from biscef_plots.products.quicklook.staleness import Stale, find_stale
from biscef_plots.products.quicklook.state import (
    FORMAT_VERSION,
    PAGE_PARTS,
    STATE_FOLDER,
    Product,
    State,
)
from biscef_plots.selection import Selection, needs_of, warn_of_absent_codes
from biscef_plots.variables import VARIABLES

_SECONDS = {"frames": 8.0, "network": 3.0, "plots": 10.0, "sheet": 1.0}


def update_quicklook(
    files: list[Path],
    folder: Path,
    settings: Settings,
    options: ReadOptions,
    extras: Collection[str],
    workers: Workers,
    report: Report,
) -> None:
    """Draw what these files make new or stale, then the site. `extras` are "plots" and "frames"."""
    paths = [os.path.abspath(file) for file in files]  # noqa: PTH100 (resolving is slow)
    compared = [
        name for name in needs_of(settings.selection) if name not in (settings.series or ())
    ]
    for name in filter(None, [settings.variable, *compared]):
        _check_variable(name, files)
    check_folder_is_ours(folder)
    with _locked(folder, report):
        state = State(folder)
        touched = update_catalogue(state, paths, settings.sheet_variables, options, workers)
        entries = {path: state.inputs[path] for path in paths}
        for path in (p for p, entry in entries.items() if not entry.days and not entry.problem):
            report.warning(f"{path}: {NO_RECORDS}")
        if not any(entry.days for entry in entries.values()) and not report.failed:
            report.error("no input holds a record")
        _check_receivers(settings.selection, [entry.code for entry in entries.values()])
        if stale := list(find_stale(state, folder, touched, settings, extras)):
            _redraw(stale, state, folder, workers, report)
        for page in write_site(state, folder):
            report.saved(page, "table" if page.suffix == ".csv" else "page")


def _check_variable(name: str, files: list[Path]) -> None:
    """Refuse a mistyped name before it blanks the site."""
    if name in VARIABLES:
        return
    for path in files:
        with contextlib.suppress(DataError), quietly():
            if name in read_file(Chain((path,)), ReadOptions(), [name]):
                return
    raise OptionError(f"no input has a variable {name}; 'biscef-plots info' lists those there are")


def _check_receivers(selection: Selection, codes: list[str]) -> None:
    """Name the receivers that the options name and the inputs lack."""
    of_receivers = replace(selection, satellites=None, exclude_satellites=None)
    if any(codes):
        warn_of_absent_codes(of_receivers, filter(None, codes), np.empty(0, int))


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


def _redraw(
    stale: list[Stale], state: State, folder: Path, workers: Workers, report: Report
) -> None:

    _mark_as_stale(stale, state, folder)
    jobs = []
    tasks = []
    for item in stale:
        if usable := item.usable:
            job = DayJob(
                item.date,
                folder.absolute() / item.date,
                item.code,
                usable,
                item.settings,
                item.earlier,
            )
            jobs.append((item, job))
            seconds = _SECONDS[item.kind]
            tasks.append(Task(partial(_draw, item.kind, job), seconds, seconds))
        elif not item.inputs:
            _replace_product(state, folder, item, None)
    outcomes = workers.run(tasks, "Drawing", sum(task.seconds for task in tasks))
    for (item, job), outcome in zip(jobs, outcomes, strict=True):
        lost = [path for path in item.inputs if path not in job.inputs]
        notes = [f"{item.date}: redrawn without {p}, which is gone or unreadable" for p in lost]
        for note in notes:
            report.warning(note)
        old = state.days[item.date][item.key]
        _replace_product(state, folder, item, _product_of(outcome, old, item, notes))
        for name in (outcome.value or Product()).files:
            if not name.startswith(PAGE_PARTS):
                what = "plot" if name.endswith(".png") else "thumbnail"
                report.saved(folder / item.date / name, what)


def _draw(kind: str, job: DayJob) -> Product:
    # Imported only where the drawing is done: a run with nothing new has no need of matplotlib.
    from biscef_plots.products.quicklook.drawing import DRAWERS

    return DRAWERS[kind](job)


def _mark_as_stale(stale: list[Stale], state: State, folder: Path) -> None:
    """Done first, so that an interrupted redrawing is never taken for the old one."""
    for item in stale:
        state.days.setdefault(item.date, {}).setdefault(item.key, Product()).signature = ""
    for date in dict.fromkeys(item.date for item in stale):
        state.save_day(date)
        for leftover in (folder / date).rglob(PARTIAL_PATTERN):
            leftover.unlink()


def _product_of(outcome: Outcome[Product], old: Product, item: Stale, notes: list[str]) -> Product:
    """The new product, or after a failure the old one, still stale. Notes name no folders."""
    notes = [*notes, *outcome.warnings, *outcome.bad_files, *filter(None, [outcome.error])]
    for path in item.inputs:
        notes = [note.replace(path, Path(path).name) for note in notes]
    if outcome.value is None:
        return replace(old, notes=notes)
    return replace(outcome.value, signature=item.signature, notes=notes, written_in=FORMAT_VERSION)


def _replace_product(state: State, folder: Path, item: Stale, product: Product | None) -> None:
    day, day_folder = state.days[item.date], (folder / item.date).resolve()
    outdated = set(day.pop(item.key).files) - set(product.files if product else ())
    if product:
        day[item.key] = product
    state.save_day(item.date)
    for path in ((day_folder / name).resolve() for name in outdated):
        if path.is_relative_to(day_folder):
            path.unlink(missing_ok=True)
