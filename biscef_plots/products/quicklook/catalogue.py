"""Which receiver and which days each input holds. A file is read again only if it has changed."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from biscef_plots.errors import warn
from biscef_plots.inputs.one_file import request_for, stored_records, table_of
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.outlines import first_monuments_among, outline_of
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.inputs.receiver_days import receiver_days
from biscef_plots.output.parallel import Outcome, Task, Workers
from biscef_plots.physics.times import DAY
from biscef_plots.products.quicklook.due import Clock
from biscef_plots.products.quicklook.state import FORMAT_VERSION, InputFile, State
from biscef_plots.products.visits import seconds_to_read
from biscef_plots.statistics.spells import minute_of
from biscef_plots.tables.table import days_in

_MOST_AHEAD = 5  # minutes
_LIVE_MINUTES = 180  # a site whose data is no older may be getting a file just now


def scan(path: str, variables: Sequence[str], options: ReadOptions) -> InputFile:
    """Read all that drawing will read, so that a bad file is found here."""
    size, modified = stamp_of(path)  # first, so that a change during the reading is seen next time
    outline = outline_of(Path(path))
    records = stored_records(Path(path), outline.format, options, request_for(variables, options))
    table = table_of(records, options)
    receiver = records.receiver
    dates = days_in(table)
    days = [
        str(day.date)
        for day in receiver_days([outline], options)
        if np.isin(dates, day.dates).any()
    ]
    entry = InputFile(size, modified, records.format, receiver.code, bool(receiver.position), days)
    if len(table):
        times = np.array([table.time.min(), table.time.max(), np.datetime64("now")])
        first, last, read_at = minute_of(times).tolist()
        entry.minutes = [first, last]
        if last > read_at + _MOST_AHEAD:  # which would keep a dead feed looking alive
            warn(f"{path}: its records reach into the future, so the receiver's clock is wrong")
            entry.minutes = [min(first, read_at), read_at]
    return replace(entry, monument=outline.monument, written_in=FORMAT_VERSION)


def update_catalogue(
    state: State,
    paths: list[str],
    variables: Sequence[str],
    options: ReadOptions,
    workers: Workers,
    clock: Clock,
) -> set[tuple[str, str]]:
    """Enter the named files, and return the days and receivers that they hold."""
    stamps = {path: stamp_of(path) for path in paths}
    state.recall_files(time for path, (_, time) in stamps.items() if path not in state.inputs)
    before = {path: state.inputs[path].code for path in paths if path in state.inputs}
    stale = [path for path in paths if _is_stale(stamps[path], state.inputs.get(path))]
    tasks = (
        Task(partial(scan, path, variables, options), seconds_to_read([Path(path)]))
        for path in stale
    )
    has_changed = bool(stale)
    try:
        setbacks = {}
        for path, outcome in zip(
            stale, workers.outcomes(tasks, "Reading", len(stale)), strict=True
        ):
            known = state.inputs.get(path, InputFile())
            if outcome.value is None or _has_shrunk(known, outcome.value):
                setbacks[path] = outcome
            else:
                _enter(state, path, outcome, workers)
        is_live = clock.minute - clock.end_of(state.inputs.values()) <= _LIVE_MINUTES
        for path, outcome in setbacks.items():
            known = state.inputs.setdefault(path, InputFile())
            if is_live and known.doubted != list(stamps[path]):
                known.doubted = list(stamps[path])
                warn(f"{path} seems to be still being written; the next run reads it again")
            else:
                if outcome.value:
                    warn(f"{path} has shrunk, and its last records are taken off the site")
                _enter(state, path, outcome, workers)
        state.recall_days({day for path in stale for day in state.inputs[path].days})
        has_changed |= _note_options(state, paths, options)
        has_changed |= _forget_what_has_moved(state, paths, stale)
    finally:
        if has_changed:
            state.save_inputs()
    # A receiver's earlier code counts too, so that its figures under that code are replaced.
    return {
        (day, code)
        for path in paths
        for day in _days_touched_by(state.inputs[path])
        for code in filter(None, (state.inputs[path].code, before.get(path)))
    }


def _has_shrunk(known: InputFile, found: InputFile) -> bool:
    """As a growing file does while it is copied anew."""
    if not known.minutes:
        return False
    return not found.minutes or (found.days == known.days and found.minutes[1] < known.minutes[1])


def _enter(state: State, path: str, outcome: Outcome[InputFile], workers: Workers) -> None:
    """A file that has gone bad keeps its entry, and so its figures."""
    known = state.inputs.get(path, InputFile())
    state.inputs[path] = workers.told(outcome) or replace(known, problem=outcome.error or "")


def _days_touched_by(entry: InputFile) -> list[str]:
    if entry.has_arcs and entry.days:  # which go on into the next day
        return [*entry.days, str(np.datetime64(entry.days[-1]) + 1)]
    return entry.days


def _is_stale(stamp: tuple[int, int], entry: InputFile | None) -> bool:
    if entry is None or entry.problem or entry.written_in < FORMAT_VERSION:
        return True
    return (entry.size, entry.modified) != stamp


def _note_options(state: State, paths: list[str], options: ReadOptions) -> bool:
    """Note how each named file is to be read, for runs that do not name it. True if that is new."""
    placement = options.placement

    @functools.cache
    def orbits_of(first_day: str, last_day: str) -> dict[str, list[int]]:
        span = np.datetime64(first_day, "ms"), np.datetime64(last_day, "ms") + DAY
        return {str(path): list(stamp_of(path)) for path in options.navigation.near(span)}

    entries = {path: state.inputs[path] for path in paths if state.inputs[path].days}
    first_monuments = first_monuments_among(
        (e.stored_code, e.monument) for e in state.inputs.values()
    )
    before = [vars(entry).copy() for entry in entries.values()]
    for path, entry in entries.items():
        code = entry.stored_code
        if entry.monument and entry.monument != first_monuments[code]:
            code += entry.monument
        entry.code, position = placement.look_up(path, code, entry.format)
        entry.position = list(position) if position else None
        entry.shell_height = placement.shell_height
        entry.s4 = options.s4
        if entry.has_arcs:
            # Orbits that come late redraw the day, and those that are not named again are kept.
            entry.navigation = entry.navigation | orbits_of(entry.days[0], entry.days[-1])
    if placement.lone_position and entries:
        placed = {e.code: bool(e.has_position or e.position) for e in entries.values()}
        owner = placement.owner_of_lone_position(placed)
        for entry in entries.values():
            if entry.code == owner:
                entry.position = list(placement.lone_position)
    return before != [vars(entry) for entry in entries.values()]


def _forget_what_has_moved(state: State, paths: list[str], new: list[str]) -> bool:
    """Drop a vanished file's entry if it held nothing, or has been moved, renamed or gzipped."""

    def identities(path: str) -> set[tuple[object, ...]]:
        entry = state.inputs[path]
        marks = Path(path).name.removesuffix(".gz"), (entry.size, entry.modified)
        return {(mark, entry.stored_code, *entry.days) for mark in marks}

    arrived, count = set().union(*map(identities, new)), len(state.inputs)
    for path in state.inputs.keys() - set(paths):
        replaced = not state.inputs[path].days or (arrived and identities(path) & arrived)
        if replaced and stamp_of(path)[0] < 0:
            del state.inputs[path]
    return len(state.inputs) < count
