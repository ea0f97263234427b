"""Reading of one RINEX observation file into arrays, thinned to about one epoch in 30 s."""

import contextlib
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Floats, Ints, Mask, distinct_among
from biscef_plots.errors import Notice
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.flaws import END, FIELDS, LINES
from biscef_plots.formats.common.rinex_style import Header
from biscef_plots.formats.rinex import fields, thinning
from biscef_plots.formats.rinex.epochs import Batch, EpochFinder
from biscef_plots.formats.rinex.header import (
    SYSTEMS,
    scales_of,
    take_header,
    without_damaged_position,
)
from biscef_plots.formats.rinex.lines import Lines
from biscef_plots.physics.satellites import svid_of

_CODE = re.compile(r"[A-Z ][ 0-9][0-9]")
_USED_KINDS = "CPLS"  # code, P code in version 2, phase and strength; not Doppler


Period = tuple[int, int]  # milliseconds in the files' own time system
ANY_TIME: Period = (0, 2**62)


@dataclass
class Rows:
    """The records of one satellite system.

    `values` has an array for each observation type. `slips` has, for each phase type, the records
    that flag a loss of lock.
    """

    time: Ints  # milliseconds, in the file's own time system
    svid: Ints
    values: dict[str, Floats]
    slips: dict[str, tuple[Ints, Ints]]  # times and SVIDs, also from epochs that are thinned out


@dataclass
class Body:
    """The header and the thinned records of one file. `parts` has the records by system."""

    header: Header
    parts: dict[str, list[Rows]] = field(default_factory=lambda: defaultdict(list))
    others: Counter[str] = field(default_factory=Counter)  # records of unread satellites, by code
    interval: int | None = None  # milliseconds between the epochs that were read last
    epochs: int = 0
    records: int = 0
    numbers: int = 0  # the count of fields that hold a number
    findings: list[Notice] = field(default_factory=list)

    @property
    def source(self) -> str:
        """The file's name, for messages."""
        return self.header.text.source


def read_body(content: Content, period: Period = ANY_TIME, *, is_in_order: bool = False) -> Body:
    """Return the body of an observation file. Raise a `DataError` if most of it is unreadable.

    Batches of epochs outside the period are skipped. If the file's epochs are known to be in order,
    the reading ends after the period.
    """
    start, end = period
    with contextlib.closing(Lines(content)) as lines:
        body = Body(without_damaged_position(take_header(lines), lines.flaws))
        finder = EpochFinder(lines, body.header)
        first_line, is_whole = lines.first, True
        for batch in finder.batches():
            is_late = bool(batch.rows) and min(batch.times) >= end
            if is_late or (batch.rows and max(batch.times) < start):
                is_whole = False
            elif batch.rows:
                _add_batch(body, batch, lines, finder.is_version_2)
            if is_late and is_in_order:
                lines.skip_the_rest()
                break
            if body.records > limits.MAX_RECORDS:
                raise lines.error(0, f"more records than the limit of {limits.MAX_RECORDS:,}")
    # Report what could not be read.
    flaws = lines.flaws
    if (lines.waiting or lines.unfinished.strip()) and not flaws.counts[END]:
        # The index of the last line. An unfinished line comes after the waiting lines.
        last = len(lines.waiting) - (not lines.unfinished)
        lines.note(END, last, "the file is cut off; its last epoch is left out")
    # Refuse the file if over half of its lines are lost, or if bad fields outnumber good ones.
    is_mostly_lost = 2 * finder.lost_lines > lines.first - first_line
    if is_whole and (is_mostly_lost or flaws.counts[FIELDS] > body.numbers):
        raise flaws.refusal()
    body.findings = flaws.findings()
    _undo_scale_factors(body)
    return body


def _undo_scale_factors(body: Body) -> None:
    for (letter, name), factor in scales_of(body.header).items():
        for part in body.parts.get(letter, ()):
            if name in part.values:
                part.values[name] /= factor


def _add_batch(body: Body, batch: Batch, lines: Lines, is_version_2: bool) -> None:
    """Parse a batch of epochs, and add the records that survive thinning to `body`."""
    # Choose the epochs to keep, and round their times to whole seconds.
    epochs = np.array(batch.times)
    if len(epochs) > 2 or body.interval is None:
        body.interval = thinning.interval_of(epochs) or body.interval
    on_step = thinning.on_steps(epochs, body.interval or thinning.USUAL_STEP)
    epochs = np.where(on_step, np.round(epochs, -3), epochs)
    body.epochs += len(epochs)
    time, is_used, after_failure = (
        np.repeat(each, batch.counts) for each in (epochs, on_step, batch.after_failure)
    )
    # Identify each row's satellite.
    width = 3 + fields.WIDTH * max(map(len, batch.types.values()))
    characters = fields.characters_of(batch.rows, width)
    codes, code_of_row = _satellites(characters, batch, lines)
    svid = np.array([svid_of(code) for code in codes], np.int16)[code_of_row]
    letter = np.array([code[:1] for code in codes])[code_of_row]
    is_read = (svid > 0) & np.isin(letter, [each for each in SYSTEMS if each in batch.types])
    body.others.update(np.array(codes)[code_of_row[is_used & ~is_read & (letter != "")]].tolist())
    # Parse the fields system by system, since each system has its own observation types.
    for system in distinct_among(letter[is_read]).tolist():
        rows = np.flatnonzero(is_read & (letter == system))
        types = batch.types[system]
        own = characters[rows, 3 : 3 + fields.WIDTH * len(types)]
        own = own.reshape(len(rows), len(types), fields.WIDTH)
        flagged = fields.lost_lock(own) | after_failure[rows, None]
        used = rows[is_used[rows]]
        values, is_bad = fields.values_of(own[is_used[rows]])
        _note_fields(lines, batch, types, used, is_bad, is_version_2)
        part = Rows(time[used], svid[used], values={}, slips={})
        for place, name in enumerate(types):
            if name[0] in _USED_KINDS:
                part.values[name] = values[:, place].copy()
            if name[0] == "L":
                slipped = rows[flagged[:, place]]
                part.slips[name] = time[slipped], svid[slipped]
        body.parts[system].append(part)
        body.records += len(used)
        body.numbers += int(np.count_nonzero(np.isfinite(values)))


def _satellites(
    characters: fields.Characters, batch: Batch, lines: Lines
) -> tuple[list[str], Ints]:
    """Return the distinct satellite codes, with "" for a bad code, and each row's index in them."""
    stored = np.ascontiguousarray(characters[:, :3]).view("S3")[:, 0]
    distinct, first, inverse, counts = np.unique_all(stored)
    codes = []
    for text, row, count in zip(distinct.tolist(), first, counts.tolist(), strict=True):
        code = text.decode("latin-1")
        if _CODE.fullmatch(code):  # in version 2, a blank is GPS
            codes.append(code[0].replace(" ", "G") + code[1:].replace(" ", "0"))
        else:
            lines.note(LINES, batch.places[row], "a satellite's record should be here", count)
            codes.append("")
    return codes, inverse


def _note_fields(
    lines: Lines, batch: Batch, types: list[str], rows: Ints, is_bad: Mask, is_version_2: bool
) -> None:
    """Log a flaw for each field in `is_bad`, which is indexed by row and observation type."""
    for row, place in np.argwhere(is_bad).tolist():
        start = 3 + place * fields.WIDTH
        text = batch.rows[rows[row]][start : start + 14].decode("latin-1").strip()
        # RINEX 2 has five fields on each line.
        index = batch.places[rows[row]] + (place // 5 if is_version_2 else 0)
        lines.note(
            FIELDS, index, f"{types[place]} is {text!r}, which is not a number in its columns"
        )
