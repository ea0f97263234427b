"""An observation file's epochs as arrays, thinned to one in 30 s."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Floats, Ints, starts_of_runs
from biscef_plots.errors import DataError, warn
from biscef_plots.physics.satellites import svid_of
from biscef_plots.readers.rinex import fields
from biscef_plots.readers.rinex.epochs import STEP, Batch, EpochFinder
from biscef_plots.readers.rinex.header import SYSTEMS
from biscef_plots.readers.rinex.lines import Lines

_CODE = re.compile(r"[A-Z ][ 0-9][0-9]")
_USED_KINDS = "CPLS"  # code, P code in version 2, phase and strength; not Doppler


@dataclass
class Rows:
    """One system's records. For each phase, `slips` has the records that flag a loss of lock."""

    time: Ints  # milliseconds, in the file's own system
    svid: Ints
    values: dict[str, Floats]
    slips: dict[str, tuple[Ints, Ints]]  # time and SVID, also of epochs that are not used


@dataclass
class Body:
    """All that is kept of the epochs."""

    parts: dict[str, list[Rows]] = field(default_factory=lambda: defaultdict(list))
    others: Counter[str] = field(
        default_factory=Counter
    )  # records, by a satellite that is not read
    shortest_step: float = np.inf  # milliseconds
    count: int = 0

    def systems(self) -> dict[str, Rows]:
        """Each system's records, in order of satellite and time."""
        joined = {letter: _joined(parts) for letter, parts in self.parts.items()}
        times = np.concatenate([np.empty(0, int), *(rows.time for rows in joined.values())])
        usual = None
        if self.shortest_step < STEP and len(times):
            # After a gap in a fast file, the first epoch of a step is not at its start.
            usual = np.bincount(times % STEP).argmax()
        return {letter: _in_order(rows, usual) for letter, rows in joined.items()}


def read_body(lines: Lines, finder: EpochFinder) -> Body:
    """Read to the end of the file. An epoch that is cut off is left out, with a warning."""
    body = Body()
    while True:
        batch = finder.batch()
        if batch.rows:
            _enter(body, batch, lines, finder.is_version_2)
        lines.use(batch.end)
        if body.count > limits.MAX_RECORDS:
            raise lines.error(0, f"more records than the limit of {limits.MAX_RECORDS:,}")
        if not (batch.end or lines.more() or lines.finish_last_line()):
            break
    if lines.waiting or lines.unfinished.strip():
        place = lines.place(len(lines.waiting) - (not lines.unfinished))
        warn(f"{place}: the file is cut off; its last epoch is left out")
    return body


def _enter(body: Body, batch: Batch, lines: Lines, is_version_2: bool) -> None:
    steps = np.diff(batch.times).astype(float)
    body.shortest_step = float(steps[steps > 0].min(initial=body.shortest_step))
    time, is_used, after_failure = (
        np.repeat(each, batch.counts) for each in (batch.times, batch.is_used, batch.after_failure)
    )
    width = 3 + fields.WIDTH * max(map(len, batch.types.values()))
    characters = fields.characters_of(batch.rows, width)
    codes, code_of_row = _satellites(characters, batch, lines)
    svid = np.array([svid_of(code) for code in codes], np.int16)[code_of_row]
    letter = np.array([code[0] for code in codes])[code_of_row]
    is_read = (svid > 0) & np.isin(letter, [each for each in SYSTEMS if each in batch.types])
    body.others.update(np.array(codes)[code_of_row[is_used & ~is_read]].tolist())
    for system in np.unique(letter[is_read]).tolist():
        rows = np.flatnonzero(is_read & (letter == system))
        types = batch.types[system]
        own = characters[rows, 3 : 3 + fields.WIDTH * len(types)]
        own = own.reshape(len(rows), len(types), fields.WIDTH)
        flagged = fields.lost_lock(own) | after_failure[rows, None]
        used = rows[is_used[rows]]
        own = own[is_used[rows]]
        values = fields.values_of(own, partial(_refusal, lines, batch, types, used, is_version_2))
        part = Rows(time[used], svid[used], values={}, slips={})
        for place, name in enumerate(types):
            if name[0] in _USED_KINDS:
                part.values[name] = values[:, place].copy()
            if name[0] == "L":
                slipped = rows[flagged[:, place]]
                part.slips[name] = time[slipped], svid[slipped]
        body.parts[system].append(part)
        body.count += len(used)


def _satellites(
    characters: fields.Characters, batch: Batch, lines: Lines
) -> tuple[list[str], Ints]:
    """The codes that occur, and each row's index among them. In version 2, a blank is GPS."""
    stored = np.ascontiguousarray(characters[:, :3]).view("S3")[:, 0]
    distinct, first, inverse = np.unique(stored, return_index=True, return_inverse=True)
    codes = [code.decode("latin-1") for code in distinct]
    bad = [row for row, code in zip(first, codes, strict=True) if not _CODE.fullmatch(code)]
    if bad:
        raise lines.error(batch.places[min(bad)], "a satellite's record should be here")
    return [code[0].replace(" ", "G") + code[1:].replace(" ", "0") for code in codes], inverse


def _refusal(
    lines: Lines,
    batch: Batch,
    types: list[str],
    rows: Ints,
    is_version_2: bool,
    row: int,
    place: int,
) -> DataError:
    start = 3 + place * fields.WIDTH
    text = batch.rows[rows[row]][start : start + 14].decode("latin-1").strip()
    index = batch.places[rows[row]] + (place // 5 if is_version_2 else 0)
    return lines.error(index, f"{types[place]} is {text!r}, which is not a number in its columns")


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


def _in_order(rows: Rows, offset: np.intp | None) -> Rows:
    """Sorted, with each epoch once, and only those at this offset within their step."""
    order = np.lexsort((rows.time, rows.svid))
    order = order[starts_of_runs(rows.svid[order], rows.time[order])]
    if offset is not None:
        order = order[rows.time[order] % STEP == offset]
    values = {name: column[order] for name, column in rows.values.items()}
    return Rows(rows.time[order], rows.svid[order], values, rows.slips)
