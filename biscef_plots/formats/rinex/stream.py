"""Joining of a station's files into one stream of epochs for each day.

A `Body` holds the records of one file. In a stream, arcs (periods of unbroken phase tracking)
continue from file to file. A stream begins with a lead-in, which is the ten minutes before its own
first epoch.
"""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base.arrays import Ints, Mask, distinct_among, first_of_run, starts_of_runs
from biscef_plots.data.joining import warn_of_conflict
from biscef_plots.data.repairs import ODD_STEP
from biscef_plots.errors import DataError, Notice, go_on_after, quietly
from biscef_plots.formats.common.format import DayFiles
from biscef_plots.formats.rinex import thinning
from biscef_plots.formats.rinex.body import ANY_TIME, Body, Period, Rows, read_body
from biscef_plots.physics.times import TIME_TYPE

_LEAD_IN = 10 * 60_000  # milliseconds; enough for ROTI's window and for detecting slips
_DAY = 86_400_000
_MOST_NAMED = 8
_LEAST_EPOCHS_FOR_A_STEP = 4  # fewer epochs do not show the step between epochs
_ROUNDING = 0.0015  # values this close are equal, since a field has three decimals


@dataclass(frozen=True)
class Stream:
    """A station's records for one period, by system, in order of satellite and time."""

    bodies: list[Body]  # the files that have epochs in the period
    systems: dict[str, Rows]
    start: int  # the first epoch of the period; earlier records are the lead-in
    epochs: Ints  # the epochs that are used, without the lead-in
    # By system: for each of its records, the place of the record's file in the order of precedence.
    files: dict[str, Ints] = field(default_factory=dict)


def periods_of(files: DayFiles) -> list[Period]:
    """Return the start and end of each day that is asked for, within `files.period`."""
    starts = defaultdict(list)
    for date, day in files.days.items():
        starts[day].append(int(date.astype("datetime64[ms]").astype(np.int64)))
    first, last = _wanted_period(files)
    days = sorted((min(each), max(each) + _DAY) for each in starts.values())
    return [(max(start, first), min(end, last)) for start, end in days]


def _wanted_period(files: DayFiles) -> Period:
    """Return `files.period`, with a margin for the time system and for the detection of slips."""
    if files.period is None:
        return ANY_TIME
    start, end = (int(each.astype(TIME_TYPE).astype(np.int64)) for each in files.period)
    return start - _LEAD_IN, end + _LEAD_IN


def read_bodies(files: DayFiles) -> tuple[list[Body], list[Body]]:
    """Return the bodies of `files.earlier` and of `files.own`, without unreadable files."""
    period = periods_of(files)[0][0] - _LEAD_IN, _wanted_period(files)[1]
    earlier, own = [], []
    for content in files.earlier:
        with quietly(), contextlib.suppress(DataError):  # reported with the file's own day
            earlier.append(read_body(content, period))
    for content in files.own:
        try:
            own.append(read_body(content, period, is_in_order=files.are_in_order))
        except DataError as error:
            go_on_after(error, content.path)
    return earlier, own


def runs_of(bodies: Sequence[Body]) -> list[list[Body]]:
    """Split the files into "runs": consecutive files that have the same step between epochs."""
    runs: list[list[Body]] = []
    for body in bodies:
        if runs and _have_one_step(runs[-1][-2:], [body]):
            runs[-1].append(body)
        else:
            runs.append([body])
    return runs


def _have_one_step(some: list[Body], others: list[Body]) -> bool:
    """Return whether both groups have the same step between epochs, or too few epochs to know."""
    epochs = _epochs_of(some), _epochs_of(others)
    if min(map(len, epochs)) < _LEAST_EPOCHS_FOR_A_STEP:
        return True
    return thinning.interval_of(epochs[0]) == thinning.interval_of(epochs[1])


def stream_of(run: list[Body], period: Period, precedence: Sequence[str] = ()) -> Stream:
    """Return the stream of a run of files for `period`, with its lead-in.

    If several files hold a record, the file that comes first in `precedence` wins.
    """
    # Choose the epochs of the period and of the lead-in.
    every_epoch = _epochs_of(run)
    epochs = thinning.evenly_spaced(every_epoch[_within(every_epoch, period)])
    if not len(epochs):
        return Stream(run, {}, 0, epochs)
    start = int(epochs[0])
    lead_in = thinning.evenly_spaced(every_epoch[_within(every_epoch, (start - _LEAD_IN, start))])
    used = np.append(lead_in, epochs)
    bodies = [body for body in run if _within(_epochs_of([body]), period).any()]
    # Join the files system by system, and keep one copy of each record.
    rank_of = {source: rank for rank, source in enumerate(precedence)}
    ranks = np.array([rank_of.get(body.source, len(precedence)) for body in run])
    systems, ranks_of_rows = {}, {}
    conflicts: Counter[tuple[int, int]] = Counter()
    for letter in dict.fromkeys(letter for body in bodies for letter in body.parts):
        rows, files = _joined(run, ranks, letter, used)
        ranks_of_rows[letter] = ranks[files[starts_of_runs(rows.svid, rows.time)]]
        systems[letter] = _each_record_once(rows, files, start, conflicts)
    for (unused_file, used_file), records in sorted(conflicts.items()):
        warn_of_conflict(run[unused_file].source, run[used_file].source, records)
    return Stream(bodies, systems, start, epochs, ranks_of_rows)


def _within(times: Ints, period: Period) -> Mask:
    start, end = period
    return (times >= start) & (times < end)


def _epochs_of(bodies: list[Body]) -> Ints:
    times = [part.time for body in bodies for own in body.parts.values() for part in own]
    return distinct_among(np.concatenate([np.empty(0, int), *map(distinct_among, times)]))


def _joined(run: list[Body], ranks: Ints, letter: str, epochs: Ints) -> tuple[Rows, Ints]:
    """Return a system's records at `epochs`, and the index in `run` of each record's file.

    The records are sorted by satellite, by time, and by the rank of their file.
    """
    numbered = [(n, part) for n, body in enumerate(run) for part in body.parts.get(letter, ())]
    parts = [part for _, part in numbered]
    files = np.concatenate([np.full(len(part.time), n) for n, part in numbered])
    time = np.concatenate([part.time for part in parts])
    svid = np.concatenate([part.svid for part in parts])
    order = np.flatnonzero(np.isin(time, epochs))
    order = order[np.lexsort((ranks[files[order]], time[order], svid[order]))]
    values = {}
    for name in dict.fromkeys(name for part in parts for name in part.values):
        # An event may have changed the types, so a part may lack some.
        columns = [part.values.get(name, np.full(len(part.time), np.nan)) for part in parts]
        values[name] = np.concatenate(columns)[order]
    slips = {}
    for name in {name for part in parts for name in part.slips}:
        times, svids = zip(*(part.slips[name] for part in parts if name in part.slips), strict=True)
        slips[name] = np.concatenate(times), np.concatenate(svids)
    return Rows(time[order], svid[order], values, slips), files[order]


def _each_record_once(
    rows: Rows, files: Ints, start: int, conflicts: Counter[tuple[int, int]]
) -> Rows:
    """Return the records without repeats. The first copy is kept, and later copies fill its gaps.

    Copies from `start` on that differ between two files are counted in `conflicts`. Its keys are
    the indices of the unused file and the used file.
    """
    is_first = starts_of_runs(rows.svid, rows.time)
    if is_first.all():
        return rows
    copies = np.flatnonzero(~is_first)
    originals = first_of_run(is_first)[copies]
    differs = np.zeros(len(copies), bool)
    for column in rows.values.values():
        differs |= np.abs(column[copies] - column[originals]) > _ROUNDING
        is_lacking = np.isnan(column[originals]) & np.isfinite(column[copies])
        column[originals[is_lacking]] = column[copies[is_lacking]]
    differs &= (files[copies] != files[originals]) & (rows.time[copies] >= start)
    pairs = zip(files[copies[differs]].tolist(), files[originals[differs]].tolist(), strict=True)
    conflicts.update(pairs)
    values = {name: column[is_first] for name, column in rows.values.items()}
    return Rows(rows.time[is_first], rows.svid[is_first], values, rows.slips)


def step_findings(stream: Stream) -> list[Notice]:
    """Return a finding if the stream's epochs are not 30 s apart, because that affects ROTI."""
    step = thinning.interval_of(stream.epochs)
    if step in (None, thinning.USUAL_STEP) or len(stream.epochs) < 3:
        return []
    seconds = step / 1000
    message = f"ROTI is from rates over {seconds:g} s, and not over the usual 30 s"
    if seconds > 120:
        message = f"its epochs are {seconds:g} s apart, which is too far for ROTI"
    return [Notice(ODD_STEP, message, seconds, stream.bodies[0].source)]


def unused(stream: Stream) -> list[Notice]:
    """Return findings that count the readable epochs and records that are not in the stream."""
    findings = []
    epochs = sum(body.epochs for body in stream.bodies)
    if thinned := epochs - len(stream.epochs):
        message = (
            f"{thinned:,} of {epochs:,} epochs are not used: they lie between the steps of ROTI, "
            "repeat an earlier one, or hold no satellite that is read"
        )
        findings.append(Notice("unused_epochs", message, thinned))
    kept = sum(np.count_nonzero(rows.time >= stream.start) for rows in stream.systems.values())
    parts = (part for body in stream.bodies for own in body.parts.values() for part in own)
    if repeats := sum(int(np.isin(part.time, stream.epochs).sum()) for part in parts) - int(kept):
        message = f"{repeats:,} records repeat an earlier time and satellite, and are not used"
        findings.append(Notice("repeated_records", message, repeats))
    if others := sum((body.others for body in stream.bodies), Counter[str]()):
        codes = ", ".join(sorted(others)[:_MOST_NAMED])
        message = (
            f"{others.total():,} records are of satellites that give no TEC here, such as {codes}"
        )
        findings.append(Notice("unread_satellites", message, others.total()))
    return findings
