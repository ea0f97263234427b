"""A station's files as one stream of epochs, so that its arcs go on from each into the next."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from biscef_plots.base.arrays import Ints, starts_of_runs
from biscef_plots.errors import DataError, go_on_after, quietly
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.rinex import thinning
from biscef_plots.readers.rinex.body import Body, Rows, read_body
from biscef_plots.tables.records import Finding
from biscef_plots.tables.repairs import ODD_STEP

LEAD_IN = 10 * 60_000  # milliseconds: the window of ROTI, and the epochs that a slip is judged by
_MOST_NAMED = 8
_TELLING_EPOCHS = 4  # fewer do not show a step


@dataclass(frozen=True)
class Stream:
    """Each system's records, in order of satellite and time."""

    bodies: list[Body]  # of the files that could be read
    systems: dict[str, Rows]
    start: int  # earlier records only lead into these files' own
    epochs: Ints  # that are used


def read_streams(files: Sequence[Content], lead_in: Sequence[Content]) -> list[Stream]:
    """Read these files, after the last minutes of the ones before. A new step starts a stream."""
    runs: list[list[Body]] = []
    for body in _readable(files):
        if runs and _have_one_step(runs[-1], [body]):
            runs[-1].append(body)
        else:
            runs.append([body])
    return [_stream_of(runs[0], lead_in), *(_stream_of(run, ()) for run in runs[1:])]


def _have_one_step(some: list[Body], others: list[Body]) -> bool:
    epochs = _epochs_of(some[-2:]), _epochs_of(others)
    if min(map(len, epochs)) < _TELLING_EPOCHS:
        return True
    return thinning.interval_of(epochs[0]) == thinning.interval_of(epochs[1])


def _stream_of(bodies: list[Body], lead_in: Sequence[Content]) -> Stream:
    epochs = thinning.evenly_spaced(_epochs_of(bodies))
    start = int(epochs[0]) if len(epochs) else 0
    before = []
    for content in lead_in if len(epochs) else ():
        with quietly(), contextlib.suppress(DataError):  # which its own reading reports
            before.append(read_body(content, start - LEAD_IN))
    if not _have_one_step(before, bodies[:2]):
        before = []
    earlier = _epochs_of(before)
    earlier = thinning.evenly_spaced(earlier[(earlier >= start - LEAD_IN) & (earlier < start)])
    parts: dict[str, list[Rows]] = defaultdict(list)
    for body in bodies:
        for letter, own in body.parts.items():
            parts[letter] += own
    for letter, own in parts.items():
        for part in (part for body in before for part in body.parts.get(letter, ())):
            own.append(_rows_at(part, np.flatnonzero(np.isin(part.time, earlier))))
    used = np.append(earlier, epochs)
    systems = {letter: _in_order(_joined(own), used) for letter, own in parts.items()}
    return Stream(bodies, systems, start, epochs)


def _readable(files: Sequence[Content]) -> list[Body]:
    bodies = []
    errors = []
    for content in files:
        try:
            bodies.append(read_body(content))
        except DataError as error:
            errors.append(error)
    last_word = None if bodies else errors.pop()
    for each in errors:
        go_on_after(each)
    if last_word:
        raise last_word
    return bodies


def _epochs_of(bodies: list[Body]) -> Ints:
    times = [part.time for body in bodies for own in body.parts.values() for part in own]
    return np.unique(np.concatenate([np.empty(0, int), *map(np.unique, times)]))


def _joined(parts: list[Rows]) -> Rows:
    """An event may have changed the types, so a part may lack some."""
    values = {}
    for name in dict.fromkeys(name for part in parts for name in part.values):
        columns = [part.values.pop(name, np.full(len(part.time), np.nan)) for part in parts]
        values[name] = np.concatenate(columns)
    slips = {}
    for name in {name for part in parts for name in part.slips}:
        times, svids = zip(*(part.slips[name] for part in parts if name in part.slips), strict=True)
        slips[name] = np.concatenate(times), np.concatenate(svids)
    time = np.concatenate([part.time for part in parts])
    return Rows(time, np.concatenate([part.svid for part in parts]), values, slips)


def _in_order(rows: Rows, epochs: Ints) -> Rows:
    """Sorted, and with each of these epochs once."""
    order = np.lexsort((rows.time, rows.svid))
    order = order[starts_of_runs(rows.svid[order], rows.time[order])]
    return _rows_at(rows, order[np.isin(rows.time[order], epochs)])


def _rows_at(rows: Rows, index: Ints) -> Rows:
    values = {name: column[index] for name, column in rows.values.items()}
    return Rows(rows.time[index], rows.svid[index], values, rows.slips)


def step_findings(stream: Stream) -> list[Finding]:
    """A remark if the rates of TEC are not over 30 s."""
    step = thinning.interval_of(stream.epochs)
    if step in (None, thinning.USUAL_STEP) or len(stream.epochs) < 3:
        return []
    seconds = step / 1000
    message = f"ROTI is from rates over {seconds:g} s, and not over the usual 30 s"
    if seconds > 120:
        message = f"its epochs are {seconds:g} s apart, which is too far for ROTI"
    return [Finding(ODD_STEP, message, seconds, stream.bodies[0].header.text.source)]


def unused(stream: Stream) -> list[Finding]:
    """The sound epochs and records that are not in the table."""
    findings = []
    epochs = sum(body.epochs for body in stream.bodies)
    if thinned := epochs - len(stream.epochs):
        message = (
            f"{thinned:,} of {epochs:,} epochs are not used: they lie between the steps of ROTI, "
            "repeat an earlier one, or hold no satellite that is read"
        )
        findings.append(Finding("unused_epochs", message, thinned))
    kept = sum(np.count_nonzero(rows.time >= stream.start) for rows in stream.systems.values())
    parts = (part for body in stream.bodies for own in body.parts.values() for part in own)
    if repeats := sum(int(np.isin(part.time, stream.epochs).sum()) for part in parts) - int(kept):
        message = f"{repeats:,} records repeat an earlier time and satellite, and are not used"
        findings.append(Finding("repeated_records", message, repeats))
    if others := sum((body.others for body in stream.bodies), Counter[str]()):
        codes = ", ".join(sorted(others)[:_MOST_NAMED])
        message = (
            f"{others.total():,} records are of satellites that give no TEC here, such as {codes}"
        )
        findings.append(Finding("unread_satellites", message, others.total()))
    return findings
