"""Reader of SCINTEX 0.x and its draft of 2013, a text format for scintillation indices.

The format follows RINEX 3. The header lists the observation types of each satellite system, and
each epoch line is followed by a record for each satellite. Zero marks a missing value.

A code is a type (W), a band (1) and a tracking mode (C). The band and the mode form a channel.
"""

import re
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.data.records import Records, measurements_of
from biscef_plots.errors import Notice
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import RecordFormat, Wanted, containing
from biscef_plots.formats.common.rinex_style import EpochWalk, Header, Labels, lines_of
from biscef_plots.formats.common.text import LineError, Text
from biscef_plots.physics.satellites import CONSTELLATIONS, constellation_letter

# Per system and band: the BiScEF signal, the band's name, and the recommended tracking modes.
_L1, _L2, _L5 = (1, "L1", "C"), (2, "L2", "LSXC"), (3, "L5", "QXI")
_BANDS = {
    "G": {"1": _L1, "2": _L2, "5": _L5},
    "J": {"1": _L1, "2": _L2, "5": _L5},
    "R": {"1": (1, "G1", "C"), "2": (2, "G2", "C")},
    "E": {"1": (1, "E1", "CXB"), "5": (2, "E5a", "QXI"), "7": (3, "E5b", "QXI")},
    "S": {"1": _L1, "5": (2, "L5", "IXQ")},
    "C": {"1": (1, "B1", "I"), "2": (1, "B1", "I"), "7": (2, "B2", "I")},
    "I": {"5": (1, "L5", "A"), "9": (2, "S", "A")},
}
# Per type: the BiScEF name, with # for the signal's number, and the factor by which a SCINTEX 0.x
# file has multiplied the value. The draft of 2013 has no factors.
_PER_SIGNAL = {
    "W": ("S4s#", 1),
    "V": ("S4cors#", 1),
    "Y": ("Phi60s#", 1),
    "S": ("AvgCN0s#", 1),
    "T": ("lockts#", 1),
    "M": ("AvgCCDs#", 10),
    "N": ("SigmaCCDs#", 10),
}
_DRAFT_TYPES = {"SS4": "W", "S4C": "V", "SPH": "Y", "CN0": "S", "LKT": "T", "CCD": "M", "SCD": "N"}
_WITHOUT_BAND = {
    "TEC": ("TECtow", 1e3),
    "DEC": ("dTEC", 1e3),
    "ELE": ("Elevation", 1e6),
    "AZI": ("Azimuth", 1e6),
    "TECI": ("TECtow", 1),
    "DTEC": ("dTEC", 1),
    "ELEV": ("Elevation", 1),
    "AZIM": ("Azimuth", 1),
}


@dataclass(frozen=True)
class Column:
    """The meaning of one observation code.

    `name` is the variable, and stored values must be divided by `scale`. `signal` is the BiScEF
    number and the name of the signal, or None if the code has no BiScEF signal.
    """

    name: str
    scale: float = 1
    signal: tuple[int, str] | None = None


def columns_for(letter: str, codes: list[str], *, raw_tec: bool) -> list[Column]:
    """Return a `Column` for each observation code of the system `letter`.

    A code without a BiScEF variable keeps the code as its name. `raw_tec` says that the file's TEC
    is not calibrated.
    """
    # Translate the four-character codes of the 2013 draft.
    plain = [
        _DRAFT_TYPES[c[:3]] + c[3:] if len(c) == 4 and c[:3] in _DRAFT_TYPES else c for c in codes
    ]
    signals = _signal_of_channel(letter, [code[1:] for code in plain if code[0] in _PER_SIGNAL])
    # The observation type R is ROTI.
    first_roti = next((code for code in plain if code[0] == "R"), None)
    columns = []
    for original, code in zip(codes, plain, strict=True):
        name, scale = _WITHOUT_BAND.get(code) or _PER_SIGNAL.get(code[0]) or (code, 1)
        scale = scale if original == code else 1
        if code[0] == "W" and f"V{code[1:]}" in plain:  # an S4 beside its correction is total S4
            name = "S4uncors#"
        if "#" in name and (signal := signals.get(code[1:])):
            columns.append(Column(name.replace("#", str(signal[0])), scale, signal))
        elif "#" in name:
            columns.append(Column(original, scale))
        elif name == "TECtow" and raw_tec:
            columns.append(Column("TECtow_uncal", scale))
        else:
            columns.append(Column("ROTI" if code == first_roti else name, scale))
    return columns


def signal_names(letter: str, columns: list[Column]) -> list[tuple[int, str, str]]:
    """Return each signal's number, system letter and name, for `Receiver.signal_names`."""
    return [(each.signal[0], letter, each.signal[1]) for each in columns if each.signal]


def _signal_of_channel(letter: str, channels: list[str]) -> dict[str, tuple[int, str]]:
    """Choose one channel, such as "2L", for each BiScEF signal.

    A channel with a recommended tracking mode is preferred. Among equals, the first channel listed
    wins. The result maps each chosen channel to its signal's number and name.
    """
    bands = _BANDS.get(letter, {})
    known = [channel for channel in channels if channel[:1] in bands]
    chosen: dict[int, str] = {}
    for channel in sorted(known, key=lambda each: each[1:] not in bands[each[0]][2]):
        chosen.setdefault(bands[channel[0]][0], channel)
    return {channel: bands[channel[0]][:2] for channel in chosen.values()}


_TYPES, _SCALE = "SYS / # / OBS TYPES", "SYS / SCALE FACTOR"
_LABELS = Labels(_TYPES, _SCALE)
_MIXED = "M"
_FIELD_WIDTH = 14
_SATELLITE = re.compile(r"\s*([A-Z])([ 0-9][0-9])(?![0-9.])")
_EPOCH = re.compile(r"\s*>(.*?)\s([0-6])\s*(\d{1,3})(\s+[-+]?\d*\.\d+)?\s*$")


@dataclass
class _Block:
    """The records of one system under one list of observation types."""

    letter: str
    codes: list[str]
    factors: dict[str, float]
    is_mixed: bool  # the types were listed for all systems at once
    rows: list[int] = field(default_factory=list)
    values: list[list[float]] = field(default_factory=list)


class _Parser:
    """Collects each record's epoch and satellite, and puts its values in its system's block."""

    def __init__(self, header: Header) -> None:
        self.header, self.text = header, header.text
        self._walk = EpochWalk(header, _EPOCH)
        self.blocks: list[_Block] = []
        self.current: dict[str, _Block] = {}
        self.epochs: list[int] = []
        self.satellites: list[str] = []
        self._declare(header)
        if not self.current:
            raise self.text.error(header.end - 1, f"the header has no {_TYPES}")

    def _declare(self, header: Header) -> None:
        """Start new blocks for the observation types and scale factors in a header or an event."""
        for index, letter, (count, *codes) in _per_system(header, _TYPES):
            if self.text.number(index, count, "the number of types") != len(codes):
                raise self.text.error(index, f"{count} types are announced, {len(codes)} listed")
            for each in self._systems_of(letter):
                factors = self.current[each].factors if each in self.current else {}
                self._start(_Block(each, codes, factors, is_mixed=letter == _MIXED))
        for index, letter, (factor, *rest) in _per_system(header, _SCALE):
            blocks = [block for block in self.current.values() if letter in (block.letter, _MIXED)]
            if not blocks or factor not in ("1", "10", "100", "1000"):
                raise self.text.error(index, "this scale factor is not understood")
            for old in blocks:
                factors = old.factors | dict.fromkeys(rest[1:] or old.codes, float(factor))
                self._start(_Block(old.letter, old.codes, factors, old.is_mixed))

    def _systems_of(self, letter: str) -> list[str]:
        """Return the systems that a list of types applies to.

        The letter M, for mixed, applies to every system that has no list of its own.
        """
        if letter != _MIXED:
            return [letter]
        own = {block.letter for block in self.current.values() if not block.is_mixed}
        return [each for each in CONSTELLATIONS if each not in own]

    def _start(self, block: _Block) -> None:
        self.blocks.append(block)
        self.current[block.letter] = block

    def parse(self) -> tuple[Notice, ...]:
        """Read all epochs, and return findings about the lines that could not be read."""
        for match, lines in self._walk.epochs():
            flag, count = int(match[2]), int(match[3])
            if flag <= 1:
                self._walk.attempt(partial(self._epoch, lines, match[1].split(), count), lines)
                continue
            if flag <= 5:  # flag 6 lists cycle slips, which are not observations
                self._declare(rinex_style.read_event(self.header, _LABELS, lines.start, count))
            self._walk.leave_out_surplus(lines[1 + count :])
        return self._walk.findings()

    def _epoch(self, lines: range, fields: list[str], count: int) -> None:
        text, index = self.text, lines.start + 1
        epoch = rinex_style.epoch_milliseconds(text, lines.start, fields)
        for found in range(count):
            index = self._after_stray_lines(range(index, lines.stop), count - found)
            if text.may_be_cut(index) and not _SATELLITE.match("".join(text.lines[index:])):
                text.warn_of_cut("the rest of its epoch")
                return
            if index >= lines.stop:
                cause = f"the epoch announces {count} satellites, and only {found} follow"
                self._walk.leave_out(text.error(lines.start, cause), count - found)
                return
            try:
                index = self._record(epoch, index)
            except LineError as error:
                later = [n for n in range(index + 1, lines.stop) if _SATELLITE.match(text.lines[n])]
                # The damage may have destroyed the next epoch line. So use the later records
                # only if they are as many as this epoch still needs.
                is_rest_intact = len(later) == count - found - 1 and later
                end = later[0] if is_rest_intact else lines.stop
                self._walk.leave_out(error, end - index)
                if not is_rest_intact:
                    return
                index = end
        self._walk.leave_out_surplus(range(index, lines.stop))

    def _after_stray_lines(self, rest: range, records: int) -> int:
        """Return the index of the line from which to read the epoch's next record.

        Stray lines are skipped only if exactly the expected number of `records` follows them.
        """
        if not rest or _SATELLITE.match(self.text.lines[rest.start]):
            return rest.start
        starts = [index for index in rest if _SATELLITE.match(self.text.lines[index])]
        if len(starts) != records:
            return rest.start
        error = self.text.error(rest.start, "a satellite's record should be here")
        self._walk.leave_out(error, starts[0] - rest.start)
        return starts[0]

    def _record(self, epoch: int, start: int) -> int:
        """Store the record that starts at the line `start`, and return the next line's index."""
        text = self.text
        match = _SATELLITE.match(text.lines[start])
        if match is None:
            raise text.error(start, "a satellite's record should be here")
        block = self.current.get(constellation_letter(match[1]) or match[1])
        if block is None:
            raise text.error(start, f"the header lists no types for system {match[1]}")
        values, end = _values(text, start, match.end(), len(block.codes))
        if values is None or (text.may_be_cut(end - 1) and self._ends_early(block, match, values)):
            text.warn_of_cut()
            return end
        block.rows.append(len(self.epochs))
        block.values.append(values)
        self.epochs.append(epoch)
        self.satellites.append(match[1] + match[2])
        return end

    def _ends_early(self, block: _Block, match: re.Match[str], values: list[float]) -> bool:
        """Return whether a record lacks a last value that its satellite's previous record had."""
        earlier = zip(reversed(block.rows), reversed(block.values), strict=True)
        before = next(
            (v for row, v in earlier if self.satellites[row] == match[1] + match[2]), values
        )
        return bool(np.isnan(values[-1]) and not np.isnan(before[-1]))


def _per_system(header: Header, label: str) -> list[tuple[int, str, list[str]]]:
    """Return the line index, system letter and words of each header entry with this label.

    The words of continuation lines are included.
    """
    records: list[tuple[int, str, list[str]]] = []
    for index, content in header.records.get(label, []):
        if start := re.match(r"\s*([A-Z])\s+(\d.*)", content):
            records.append((index, constellation_letter(start[1]) or start[1], start[2].split()))
        elif records:
            records[-1][2].extend(content.split())
        else:
            raise header.text.error(index, f"{label} does not start with a system and a number")
    return records


def _values(text: Text, index: int, start: int, count: int) -> tuple[list[float] | None, int]:
    """Return a record's values, or None if it is cut off, and the index of the line after it.

    The record is at the line `index`, and its `count` values begin at the character `start`.
    """
    body = text.lines[index][start:].rstrip()
    fields = body.split()
    if len(fields) != count:
        fields = rinex_style.split_numbers(body)
        while len(fields) < count and _continues(text, index + 1):
            index += 1
            fields += rinex_style.split_numbers(text.lines[index])
    if len(fields) != count:
        fields = _fixed_fields(body, count) or fields
    if text.may_be_cut(index) and (len(fields) < count or _is_unfinished(fields)):
        return None, index + 1
    if len(fields) != count:
        raise text.error(index, f"{len(fields)} values, where the header lists {count} types")
    if _is_cut_in_last_field(body, fields):
        raise text.error(index, f"the last value, {fields[-1]!r}, is cut off")
    try:
        return list(map(float, fields)), index + 1
    except ValueError:
        return text.numbers_in(index, fields, count, "a value"), index + 1


def _continues(text: Text, index: int) -> bool:
    return index < len(text.lines) and text.lines[index].lstrip()[0] in "0123456789-+."


def _fixed_fields(body: str, count: int) -> list[str] | None:
    """Return the fields of a record in fixed columns, with "nan" for blanks.

    Return None if the record is not in fixed columns.
    """
    fields = [body[n : n + _FIELD_WIDTH] for n in range(0, len(body), _FIELD_WIDTH)]
    aligned = all(f.isspace() or re.fullmatch(r" *-?\d*\.\d{3}", f) for f in fields)
    if len(body) % _FIELD_WIDTH or len(fields) > count or not aligned:
        return None
    return [each.strip() or "nan" for each in fields] + ["nan"] * (count - len(fields))


def _is_cut_in_last_field(body: str, fields: list[str]) -> bool:
    """Return whether a record is in fixed columns, and is cut off within the last column."""
    whole_fields, rest = divmod(len(body), _FIELD_WIDTH)
    if not rest or whole_fields != len(fields) - 1 or not _is_unfinished(fields):
        return False
    return _fixed_fields(body[:-rest], whole_fields) is not None


def _is_unfinished(fields: list[str]) -> bool:
    """Return whether the last field has fewer decimals than every other field."""
    decimals = [len(each.partition(".")[2]) for each in fields if each != "nan"]
    return len(decimals) > 1 and decimals[-1] < min(decimals[:-1])


def read_scintex(content: Content, wanted: Wanted) -> Records:
    """Return the records of a SCINTEX file, with the requested variables."""
    header = rinex_style.read_header(lines_of(content), _LABELS)
    parser = _Parser(header)
    damage = parser.parse()
    # Only a comment in the header can say that TEC is not calibrated.
    comments = " ".join(line for _, line in header.records.get("COMMENT", []))
    is_raw = bool(
        re.search(r"\b(raw|uncalibrated)\b.{0,12}TEC|TEC.{0,20}\b(raw|uncal)", comments, re.I)
    )
    time = rinex_style.utc_of(header, parser.epochs, set(parser.current))
    records = Records(
        source=content.source,
        format=FORMAT.name,
        receiver=rinex_style.receiver_of(header),
        time=time,
        day_start=rinex_style.day_start_of(parser.epochs, time),
        svid=rinex_style.svids_of(content.source, parser.satellites),
        columns={},
        repairs=damage,
        zero_s4_checked=True,
        s4="corrected",
        has_negative_tec=True,
    )
    # Fill in the columns block by block, since each block has its own observation types.
    columns: dict[str, Floats] = {}
    names: list[tuple[int, str, str]] = []
    for block in parser.blocks:
        if block.is_mixed and not block.rows:
            continue
        meanings = columns_for(block.letter, block.codes, raw_tec=is_raw)
        names += signal_names(block.letter, meanings)
        for name, values in _block_columns(records, block, meanings).items():
            if wanted.wants(name):
                columns.setdefault(name, np.full(len(records.time), np.nan, np.float32))
                columns[name][block.rows] = values
    receiver = replace(records.receiver, signal_names=tuple(dict.fromkeys(names)))
    return replace(records, receiver=receiver, columns=columns)


def _block_columns(records: Records, block: _Block, meanings: list[Column]) -> dict[str, Floats]:
    """Return a block's measurements by variable.

    Systems differ in their observation types, so S4 is derived for each block separately.
    """
    table = np.array(block.values, float).reshape(len(block.rows), len(block.codes))
    is_missing, names = table == 0, [meaning.name for meaning in meanings]
    if {"Azimuth", "Elevation"} <= set(names):  # an azimuth of 0 is north if there is an elevation
        is_missing[:, names.index("Azimuth")] &= ~(table[:, names.index("Elevation")] > 0)
    table[is_missing] = np.nan
    with np.errstate(over="ignore"):
        stored: dict[str, Floats] = {
            meaning.name: (values / meaning.scale / block.factors.get(code, 1)).astype(np.float32)
            for code, meaning, values in zip(block.codes, meanings, table.T, strict=True)
        }
    own = replace(records, time=records.time[block.rows], columns=stored, zero_s4_checked=False)
    return measurements_of(own)


FORMAT: RecordFormat = RecordFormat(
    "SCINTEX",
    "a SCINTEX file of scintillation records",
    containing(r"SCINT(EX)? *VERSION */ *TYPE"),
    read_scintex,
)
