"""Reader of GTEX 1.0, a text format for slant TEC in the style of RINEX 2.

Each epoch line lists its satellites, and a row of values follows for each satellite. The header
lists the types of the values: R1 is raw TEC, A1 absolute TEC, 1F a status flag, ZN the zenith
angle, and AZ the azimuth.
"""

import re
from functools import partial

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.data.records import Records
from biscef_plots.data.variables import ARC_START, UNROUNDED_TEC
from biscef_plots.errors import Notice
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import RecordFormat, Wanted, containing
from biscef_plots.formats.common.rinex_style import EpochWalk, Header, Labels, lines_of
from biscef_plots.formats.common.text import LineError, to_number

_TYPES, _EXPONENT = "# / TYPES OF DATA", "EXPONENT OF TECU"
_LABELS = Labels(_TYPES, _EXPONENT)
_TEC_TYPES = {"R1": "TECtow_uncal", "A1": "TECtow"}
_OBSERVABLES = "1O"  # text, such as L1L2C1P2
_NO_TEC = 999
_FLAGS_WITHOUT_TEC, _FLAGS_OF_NEW_ARC = (1, 2), (4, 5, 6)
_SATELLITES = r"((?:[A-Z ][ \d]\d)*)"
_EPOCH = re.compile(
    rf"\s*((?:\d{{1,4}} +){{5}}\d{{1,2}}\.\d+)? +([0-6]) {{0,2}}(\d{{1,3}}){_SATELLITES}"
    r"(?: +-?\d*\.\d{9})? *$"
)
_MORE_SATELLITES = re.compile(rf"(?: {{32}}|\s*(?=[A-Z])){_SATELLITES} *$")


class _Parser:
    """Collects the epoch, the satellite and the values of each record, in three parallel lists."""

    def __init__(self, header: Header) -> None:
        self.header, self.text = header, header.text
        self._walk = EpochWalk(header, _EPOCH)
        self.types = _types_of(header)
        self.numeric = [name for name in self.types if name != _OBSERVABLES]
        self.epochs: list[int] = []
        self.satellites: list[str] = []
        self.values: list[list[float]] = []
        self._last_field = ""

    def parse(self) -> tuple[Notice, ...]:
        """Read all epochs, and return findings about the lines that could not be read."""
        for match, lines in self._walk.epochs():
            flag, count = int(match[2]), int(match[3])
            if flag <= 1:
                self._walk.attempt(partial(self._epoch, lines, match, count), lines)
            elif flag <= 5:  # flag 6 lists cycle slips, which are not observations
                event = rinex_style.read_event(self.header, _LABELS, lines.start, count)
                if event.records.keys() & {_TYPES, _EXPONENT}:
                    cause = "the types or the exponent change; split the file"
                    raise self.text.error(lines.start, cause)
                self._walk.leave_out_surplus(lines[1 + count :])
        return self._walk.findings()

    def _epoch(self, lines: range, match: re.Match[str], count: int) -> None:
        text = self.text
        epoch = rinex_style.epoch_milliseconds(text, lines.start, (match[1] or "").split())
        listed, rows = self._satellites(lines, match[4], count)
        # Only a row's position identifies its satellite, so a missing or extra row spoils the
        # epoch.
        if len(rows) < count and not text.may_be_cut(lines.stop - 1):
            raise text.error(lines.start, f"{count} satellites are announced, {len(rows)} follow")
        if len(rows) > count and all(map(self._is_row, rows[: count + 1])):
            raise text.error(lines.start, f"{count} satellites are announced, {len(rows)} follow")
        for n in range(count):
            try:
                values = self._row(rows.start + n)
            except LineError as error:
                if len(rows) == count:
                    self._walk.leave_out(error)
                    continue
                # The damage has destroyed the next epoch line, so the later rows belong to
                # another epoch.
                self._walk.leave_out(error, len(rows) - n)
                return
            if values is None:
                text.warn_of_cut("the rest of its epoch")
                return
            code = listed[3 * n : 3 * n + 3]
            self.epochs.append(epoch)
            self.satellites.append(code[0].replace(" ", "G") + code[1:])
            self.values.append(values)
        self._walk.leave_out_surplus(rows[count:])

    def _satellites(self, lines: range, listed: str, count: int) -> tuple[str, range]:
        """Return an epoch's satellite codes as one string, and the indices of the lines after them.

        The list of codes may continue over several lines.
        """
        text, index = self.text, lines.start + 1
        while len(listed) < 3 * count and index < lines.stop:
            if not (more := _MORE_SATELLITES.match(text.lines[index])):
                break
            listed, index = listed + more[1], index + 1
        if len(listed) != 3 * count and not text.may_be_cut(index):
            cause = f"{count} satellites are announced, {len(listed) // 3} listed"
            raise text.error(lines.start, cause)
        return listed, range(index, lines.stop)

    def _is_row(self, index: int) -> bool:
        try:
            return self._row(index) is not None
        except LineError:
            return False

    def _row(self, index: int) -> list[float] | None:
        """Return the numbers of one satellite's row, or None if the file is cut off at this row."""
        text = self.text
        fields = text.lines[index].split() if index < len(text.lines) else []
        if _OBSERVABLES in self.types:
            # The field is blank where the receiver had no observables.
            place = self.types.index(_OBSERVABLES)
            if fields[place : place + 1] and re.fullmatch(r"([A-Z]\d[A-Z]?)+", fields[place]):
                del fields[place]
        if text.may_be_cut(index) and (len(fields) < len(self.numeric) or self._is_short(fields)):
            return None
        if len(fields) != len(self.numeric):
            cause = f"{len(fields)} numbers, where the types {' '.join(self.types)} need"
            raise text.error(index, f"{cause} {len(self.numeric)}")
        self._last_field = fields[-1]
        return text.numbers_in(index, fields, len(fields), "a value")

    def _is_short(self, fields: list[str]) -> bool:
        """Return whether the last field is cut off, judged by the decimals of the row before."""
        decimals, usual = (len(each.partition(".")[2]) for each in (fields[-1], self._last_field))
        return decimals < usual or to_number(fields[-1]) is None


def _types_of(header: Header) -> list[str]:
    lines = header.records.get(_TYPES, [])
    count, *types = " ".join(content for _, content in lines).split() or ["0"]
    index = lines[0][0] if lines else header.end - 1
    if header.text.number(index, count, "the number of types") != len(types):
        raise header.text.error(index, f"{count} types are announced, {len(types)} listed")
    if not _TEC_TYPES.keys() & types:
        raise header.text.error(index, f"{_TYPES} lists neither R1 nor A1")
    return types


def read_gtex(content: Content, wanted: Wanted) -> Records:
    """Return the records of a GTEX file, with the requested variables."""
    header = rinex_style.read_header(lines_of(content), _LABELS)
    (exponent,) = header.numbers(_EXPONENT, 1) or [0]
    if abs(exponent) > 20:
        raise header.text.error(header.records[_EXPONENT][0][0], "the exponent is impossible")
    parser = _Parser(header)
    damage = parser.parse()
    # Turn the parser's lists into arrays.
    table = np.array(parser.values, float).reshape(len(parser.epochs), len(parser.numeric))
    stored = dict(zip(parser.numeric, np.where(np.abs(table) < 1e12, table, np.nan).T, strict=True))
    time = rinex_style.utc_of(header, parser.epochs, {code[0] for code in parser.satellites})
    svid = rinex_style.svids_of(content.source, parser.satellites)
    # The status flag marks missing TEC, and the start of an arc.
    flag = stored.get("1F", np.zeros(len(time)))
    lacking = np.isin(flag, _FLAGS_WITHOUT_TEC)
    columns: dict[str, Floats] = {
        name: np.where(lacking | (stored[key] == _NO_TEC), np.nan, stored[key] * 10**exponent)
        for key, name in _TEC_TYPES.items()
        if key in stored
    }
    # The reserve holds hidden columns, from which other variables are derived later.
    reserve: dict[str, Floats] = {ARC_START: np.isin(flag, _FLAGS_OF_NEW_ARC).astype(np.float32)}
    if wanted.wants("ROTI"):
        reserve[UNROUNDED_TEC] = np.where(svid > 0, next(iter(columns.values())), np.nan)
    if "ZN" in stored:
        columns["Elevation"] = 90 - stored["ZN"]
    if "AZ" in stored:
        columns["Azimuth"] = stored["AZ"]
    return Records(
        source=content.source,
        format=FORMAT.name,
        receiver=rinex_style.receiver_of(header),
        time=time,
        svid=svid,
        repairs=damage,
        reserve=reserve,
        day_start=rinex_style.day_start_of(parser.epochs, time),
        has_negative_tec=True,
        columns={name: columns[name].astype(np.float32) for name in filter(wanted.wants, columns)},
    )


FORMAT: RecordFormat = RecordFormat(
    "GTEX",
    "a GTEX file of slant TEC records",
    containing(r"GTEX *VERSION */ *TYPE"),
    read_gtex,
    suffixes=r"\d\d_TEC",
    has_scintillation=False,
)
