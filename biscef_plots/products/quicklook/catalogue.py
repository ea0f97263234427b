"""Which receiver and which days each input holds. A file is read again only if it has changed."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from biscef_plots.inputs.chains import Chain, first_monuments_among, opening_in
from biscef_plots.inputs.one_file import stored_records, table_of
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.output.parallel import Task, Workers
from biscef_plots.physics.times import DAY, days_of
from biscef_plots.products.quicklook.state import FORMAT_VERSION, InputFile, State
from biscef_plots.variables import with_companions, with_ingredients

_SECONDS_PER_FILE = 0.16


def scan(path: str, variables: Sequence[str], options: ReadOptions) -> InputFile:
    """Read all that drawing will read, so that a bad file is found here."""
    size, modified = stamp_of(path)  # first, so that a change during the reading is seen next time
    records = stored_records(
        Chain((Path(path),)), options, with_ingredients(with_companions(variables))
    )
    table = table_of(records, options)
    receiver = records.receiver
    days = np.unique(days_of(table.time)).astype(str).tolist() if len(table) else []
    entry = InputFile(size, modified, records.format, receiver.code, bool(receiver.position), days)
    opening = opening_in(Path(path))
    return replace(entry, monument=opening.monument if opening else "", written_in=FORMAT_VERSION)


def update_catalogue(
    state: State, paths: list[str], variables: Sequence[str], options: ReadOptions, workers: Workers
) -> set[tuple[str, str]]:
    """Enter the named files, and return the days and receivers that they hold."""
    before = {path: state.inputs[path].code for path in paths if path in state.inputs}
    stale = [path for path in paths if _is_stale(path, state.inputs.get(path))]
    tasks = (Task(partial(scan, path, variables, options), _SECONDS_PER_FILE) for path in stale)
    try:
        for path, outcome in zip(stale, workers.run(tasks, "Reading", len(stale)), strict=True):
            # A file that has gone bad keeps its entry, and so its figures.
            known = state.inputs.get(path, InputFile())
            state.inputs[path] = outcome.value or replace(known, problem=outcome.error or "")
        _note_options(state, paths, options)
        _forget_what_has_moved(state, paths, stale)
    finally:
        if stale:
            state.save_inputs()
    # A receiver's earlier code counts too, so that its figures under that code are replaced.
    return {
        (day, code)
        for path in paths
        for day in _days_touched_by(state.inputs[path])
        for code in filter(None, (state.inputs[path].code, before.get(path)))
    }


def _days_touched_by(entry: InputFile) -> list[str]:
    if entry.has_arcs and entry.days:  # which go on into the next day
        return [*entry.days, str(np.datetime64(entry.days[-1]) + 1)]
    return entry.days


def _is_stale(path: str, entry: InputFile | None) -> bool:
    if entry is None or entry.problem or entry.written_in < FORMAT_VERSION:
        return True
    return (entry.size, entry.modified) != stamp_of(path)


def _note_options(state: State, paths: list[str], options: ReadOptions) -> None:
    """Note how each named file is to be read, for later runs that do not name it."""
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
    if before != [vars(entry) for entry in entries.values()]:
        state.save_inputs()


def _forget_what_has_moved(state: State, paths: list[str], new: list[str]) -> None:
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
    if len(state.inputs) < count:
        state.save_inputs()
