"""Bringing a quick-look folder up to date."""

import contextlib
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import filelock
import numpy as np

from biscef_plots.errors import AND_ITS_LIKE, DataError, OptionError, quietly
from biscef_plots.inputs.many_files import read
from biscef_plots.inputs.one_file import NO_RECORDS
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.output.parallel import Workers
from biscef_plots.output.report import Report
from biscef_plots.output.writing import writing_to
from biscef_plots.physics.times import format_time
from biscef_plots.products.quicklook.catalogue import update_catalogue
from biscef_plots.products.quicklook.due import Clock
from biscef_plots.products.quicklook.redrawing import Redrawing, latest_of
from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.site.pages import check_folder_is_ours, write_site
from biscef_plots.products.quicklook.staleness import Schedule
from biscef_plots.products.quicklook.state import (
    STATE_FOLDER,
    InputFile,
    State,
)
from biscef_plots.selection import Selection, needs_of, warn_of_absent_codes
from biscef_plots.statistics.spells import time_of
from biscef_plots.variables import VARIABLES


@dataclass(frozen=True)
class Run:
    """What a call of `quicklook` asks for."""

    folder: Path
    settings: Settings
    options: ReadOptions
    extras: Collection[str]  # among "plots" and "frames"
    clock: Clock


def update_quicklook(files: list[Path], run: Run, workers: Workers, report: Report) -> None:
    """Draw what these files make new or stale, then the site."""
    folder, settings = run.folder, run.settings
    paths = [os.path.abspath(file) for file in files]  # noqa: PTH100 (resolving is slow)
    compared = [
        name for name in needs_of(settings.selection) if name not in (settings.series or ())
    ]
    for name in filter(None, [settings.variable, *compared]):
        _check_variable(name, files)
    check_folder_is_ours(folder)
    with _locked(folder, report):
        state = State(folder)
        variables = settings.sheet_variables
        touched = update_catalogue(state, paths, variables, run.options, workers, run.clock)
        _check_inputs({path: state.inputs[path] for path in paths}, run, report)
        touched |= _in_progress(state)
        dates = {np.datetime64(date) for date, _ in touched}
        state.recall_days(str(each) for date in dates for each in (date - 1, date))
        schedule = Schedule(state, settings, run.clock)
        stale = list(schedule.stale(state, folder, touched, run.extras))
        Redrawing(state, run.folder, workers, report).carry_out(
            stale, latest_of(schedule, run.clock, run.options.placement.regions)
        )
        for page in write_site(state, folder, run.clock, run.options.placement.regions):
            report.saved(page, "table" if page.suffix == ".csv" else "page")


def _in_progress(state: State) -> set[tuple[str, str]]:
    """The days and receivers that may be due further now, whether or not their files are named."""
    return {
        (date, key.partition(":")[2])
        for date in list(state.days)[-2:]
        for key, product in state.days[date].items()
        if product.until is not None and ":" in key
    }


def _check_inputs(entries: dict[str, InputFile], run: Run, report: Report) -> None:
    for path, entry in entries.items():
        if not (entry.days or entry.problem or entry.doubted):
            report.warning(f"{path}: {NO_RECORDS}")
        if entry.minutes and entry.minutes[1] > run.clock.minute + 1:
            now = format_time(time_of(run.clock.minute))
            report.note(f"{path}{AND_ITS_LIKE}its records from {now} on wait for their time")
    if not any(entry.days or entry.doubted for entry in entries.values()) and not report.failed:
        report.error("no input holds a record")
    _check_receivers(run.settings.selection, [entry.code for entry in entries.values()])


def _check_variable(name: str, files: list[Path]) -> None:
    """Refuse a mistyped name before it blanks the site."""
    if name in VARIABLES:
        return
    for path in files:
        with contextlib.suppress(DataError), quietly():
            if name in read(path, variables=name):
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
