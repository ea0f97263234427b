"""Reader of IONEX 1.0 and 1.1, the text format for maps of vertical TEC.

The header defines a grid. Each map has an epoch, and a row of integers for each latitude and
height. The integers are scaled by a power of ten, and 9999 marks a missing value.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.tec_maps import TecMaps
from biscef_plots.errors import DataError, warn
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Format, containing
from biscef_plots.formats.common.rinex_style import Header, Labels, split_numbers
from biscef_plots.formats.common.text import Text, split_lines, to_number
from biscef_plots.physics.times import HOUR, SECOND, TIME_TYPE

_LATITUDES, _LONGITUDES, _HEIGHTS = "LAT1 / LAT2 / DLAT", "LON1 / LON2 / DLON", "HGT1 / HGT2 / DHGT"
_ROW, _EPOCH, _EXPONENT = "LAT/LON1/LON2/DLON/H", "EPOCH OF CURRENT MAP", "EXPONENT"
_STARTS = {f"START OF {kind} MAP": kind for kind in ("TEC", "RMS", "HEIGHT")}
_ENDS = tuple(label.replace("START", "END") for label in _STARTS)
_AUX_START, _AUX_END, _MAP_COUNT = "START OF AUX DATA", "END OF AUX DATA", "# OF MAPS IN FILE"
_LABELS = Labels(
    *(_ROW, _EPOCH, _EXPONENT, _LATITUDES, _LONGITUDES, _HEIGHTS, *_STARTS, *_ENDS),
    *(_AUX_START, _AUX_END, _MAP_COUNT, "INTERVAL", "END OF FILE"),
)
_WIDTH, _PER_LINE, _MISSING = 5, 16, 9999

_LONGEST_USUAL_INTERVAL = 2 * HOUR


@dataclass
class _Map:
    """A map that is being read.

    `rows` maps the indices of a height and a latitude to the index of the row's first line, the
    row's values as text, and the exponent.
    """

    kind: str
    start: int
    epoch: int | None = None
    rows: dict[tuple[int, int], tuple[int, bytes, float]] = field(default_factory=dict)


class _CutOffError(Exception):
    """The file ends in an unfinished line. The maps before that line are valid."""

    pass


class _Parser:
    """Collects a file's maps in `maps`, by kind (TEC, RMS or HEIGHT) and by epoch."""

    def __init__(self, header: Header) -> None:
        self.text = header.text
        self.latitudes, self.longitudes, self.heights = (
            _axis(header, label) for label in (_LATITUDES, _LONGITUDES, _HEIGHTS)
        )
        self.exponent = -1.0
        if _EXPONENT in header.records:
            self._set_exponent(*header.records[_EXPONENT][0])
        self.maps: dict[str, dict[int, Floats]] = {kind: {} for kind in _STARTS.values()}
        self._known_rows: dict[str, tuple[int, int]] = {}

    def parse(self, index: int) -> None:
        text, in_aux = self.text, False
        while index < len(text.lines):
            label, content = _LABELS.split(text.lines[index])
            in_aux = (in_aux or label == _AUX_START) and label != _AUX_END
            if label == "END OF FILE":
                return
            if label in _STARTS:
                index = self._read_map(_Map(_STARTS[label], index))
            elif label == _EXPONENT:
                self._set_exponent(index, content)
            elif not in_aux and label not in ("COMMENT", _AUX_END):
                raise self._damage(index, "the start of a map should be here")
            index += 1

    def _damage(self, index: int, cause: str) -> Exception:
        """Return the exception for a bad line: `_CutOffError` if the file is cut off there."""
        return _CutOffError() if self.text.may_be_cut(index) else self.text.error(index, cause)

    def _set_exponent(self, index: int, content: str) -> None:
        self.exponent = self.text.number(index, content, "the exponent")
        if abs(self.exponent) > 20:
            raise self.text.error(index, "the exponent is impossible")

    def _read_map(self, current: _Map) -> int:
        """Read one map, and return the index of its last line."""
        text, index = self.text, current.start + 1
        while index < len(text.lines):
            label, content = _LABELS.split(text.lines[index])
            if label == _ROW:
                index = self._read_row(current, index, content)
            elif label == _EPOCH:
                current.epoch = rinex_style.epoch_milliseconds(text, index, content.split())
            elif label == _EXPONENT:
                self._set_exponent(index, content)
            elif label in _ENDS:
                self._finish(current, index)
                return index
            elif label != "COMMENT":
                raise self._damage(index, "a row of the map, or its end, should be here")
            index += 1
        raise self._damage(index, "the file ends within a map")

    def _read_row(self, current: _Map, start: int, content: str) -> int:
        """Read one latitude's row into `current`, and return the index of the row's last line."""
        text, index, fields = self.text, start, []
        for done in range(0, len(self.longitudes), _PER_LINE):
            index, count = index + 1, min(_PER_LINE, len(self.longitudes) - done)
            line = text.lines[index].rstrip() if index < len(text.lines) else ""
            if len(line) != count * _WIDTH:
                words = line.split()
                fits = len(words) == count and all(len(word) <= _WIDTH for word in words)
                if not fits or text.may_be_cut(index):
                    raise self._damage(index, f"{count} values should be here")
                line = "".join(word.rjust(_WIDTH) for word in words)
            fields.append(line)
        place = self._known_rows.get(content) or self._place_of_row(start, content)
        current.rows[place] = (start, "".join(fields).encode("ascii", "replace"), self.exponent)
        return index

    def _place_of_row(self, index: int, content: str) -> tuple[int, int]:
        """Return the indices of a row's height and latitude in the grid."""
        lat, first, last, _, height = self.text.numbers_in(index, _fields(content), 5, _ROW)
        # The file gives degrees to one decimal, so they may be rounded by up to 0.05.
        rows = np.flatnonzero(np.abs(self.latitudes - lat) < 0.051)
        ends = self.longitudes[[0, -1]]
        if not len(rows) or np.abs(ends - (first, last)).max() > 0.051:
            raise self.text.error(index, "this row is not on the grid that the header describes")
        self._known_rows[content] = int(np.abs(self.heights - height).argmin()), int(rows[0])
        return self._known_rows[content]

    def _finish(self, current: _Map, index: int) -> None:
        """Check that a map is complete, and store it with its height layers combined."""
        shape = len(self.heights), len(self.latitudes), len(self.longitudes)
        if current.epoch is None or len(current.rows) != shape[0] * shape[1]:
            cause = f"the map has {len(current.rows)} of {shape[0] * shape[1]} rows"
            raise self.text.error(index, "the map has no epoch" if current.epoch is None else cause)
        starts, rows, exponents = zip(
            *(row for _, row in sorted(current.rows.items())), strict=True
        )
        values = _numbers(self.text, starts, rows).reshape(len(rows), -1)
        values[(values == _MISSING) | np.isinf(values)] = np.nan
        # Dividing by 10 gives the decimal that was written; multiplying by 0.1 does not.
        layers = (values / 10.0 ** -np.array(exponents)[:, None]).reshape(shape)
        total = np.hypot.reduce(layers) if current.kind == "RMS" else layers.sum(axis=0)
        self.maps[current.kind][current.epoch] = total


def _numbers(text: Text, starts: tuple[int, ...], rows: tuple[bytes, ...]) -> Floats:
    """Return the fixed-width values of all rows. A slow second pass locates any damaged value."""
    joined = b"".join(rows)
    if not joined.translate(None, b" 0123456789-+.naNA"):
        try:
            return np.frombuffer(joined, f"S{_WIDTH}").astype(float)
        except ValueError:
            pass
    values = []
    for start, row in zip(starts, rows, strict=True):
        for n in range(len(row) // _WIDTH):
            word = row[n * _WIDTH : (n + 1) * _WIDTH].decode()
            if (value := to_number(word)) is None:
                raise text.error(start + 1 + n // _PER_LINE, f"{word.strip()!r} is not a number")
            values.append(value)
    return np.array(values)


def _fields(content: str) -> list[str]:
    """Split the numbers that define a grid. With one decimal each, they may touch each other."""
    fields = []
    for word in split_numbers(content):
        if re.fullmatch(r"(-?\d*\.\d){2,}", word):
            fields += re.findall(r"-?\d*\.\d", word)
        else:
            fields.append(word)
    return fields


def _interval(header: Header, time: Times) -> np.timedelta64:
    """Return the longest step between the file's maps, or the stated interval for a single map."""
    if len(time) > 1:
        longest: np.timedelta64 = np.diff(time).max()
        return longest
    stated = to_number(header.content("INTERVAL")) or 0
    return round(stated) * SECOND if 0 < stated <= 86_400 else 0 * SECOND


def _axis(header: Header, label: str) -> Floats:
    """Return a grid axis from the header line that gives its first value, last value and step."""
    if not header.content(label).strip():
        raise header.text.error(header.end - 1, f"the header has no {label}")
    index, content = header.records[label][0]
    first, last, step = header.text.numbers_in(index, _fields(content), 3, label)
    steps = (last - first) / step if step else 0
    has_whole_steps = 0 <= steps <= 10_000 and abs(steps - round(steps)) <= 1e-3
    if not has_whole_steps or (first != last and not step) or abs(first) > 1e6:
        raise header.text.error(index, f"{label} does not make a grid")
    return np.linspace(first, last, round(steps) + 1)


def read_maps(content: Content) -> TecMaps:
    """Return one file's TEC maps, with latitudes and longitudes in ascending order."""
    path = content.source
    text = split_lines(content.source, content.data)
    header = rinex_style.read_header(text, _LABELS)
    parser = _Parser(header)
    try:
        parser.parse(header.end)
    except _CutOffError:
        text.warn_of_cut("any map that it belongs to")
    tec, rms = parser.maps["TEC"], parser.maps["RMS"]
    if not tec:
        raise DataError(f"{path}: the file holds no TEC map")
    # Warn of what is unusual about the maps.
    (announced,) = header.numbers(_MAP_COUNT, 1) or [0]
    if len(tec) < announced:
        warn(
            "missing_maps",
            "the header announces {announced:g} maps, and the file has {count}",
            path=path,
            announced=announced,
            count=len(tec),
        )
    if len(parser.heights) > 1:
        warn(
            "summed_layers",
            "the {count} height layers are summed to vertical TEC",
            path=path,
            count=len(parser.heights),
        )
    if all(np.isnan(values).all() for values in tec.values()):
        warn("no_values", "every value in its TEC maps is missing", path=path)
    # Stack the maps in order of time.
    epochs = sorted(tec)
    time = np.array(epochs, np.int64).astype(TIME_TYPE)
    rows, columns = np.argsort(parser.latitudes), np.argsort(parser.longitudes)
    blank = np.full_like(tec[epochs[0]], np.nan)

    def stacked(maps: dict[int, Floats]) -> Floats:
        return np.array([maps.get(epoch, blank) for epoch in epochs])[:, rows][:, :, columns]

    return TecMaps(
        time=time,
        latitude=parser.latitudes[rows],
        longitude=parser.longitudes[columns],
        tec=stacked(tec),
        rms=stacked(rms) if rms else None,
        height=float(parser.heights.mean()),
        interval=_interval(header, time),
        agency=rinex_style.receiver_of(header).agency,
        sources=(path,),
    )


def join_maps(files: list[TecMaps]) -> TecMaps:
    """Return the maps of several files as one sequence in time.

    If two files have a map for one time, the map of the file that starts later is used. Files with
    different grids raise a `DataError`.
    """
    files = sorted(files, key=lambda maps: maps.time[0])
    first = files[0]
    for maps in files:
        same_rows = np.array_equal(maps.latitude, first.latitude)
        if not (same_rows and np.array_equal(maps.longitude, first.longitude)):
            raise DataError(f"{maps.sources[0]}: its grid is not that of {first.sources[0]}")
    latest_first = files[::-1]
    time, chosen = np.unique(np.concatenate([m.time for m in latest_first]), return_index=True)
    rms_maps = [np.full_like(m.tec, np.nan) if m.rms is None else m.rms for m in latest_first]
    interval = np.max([maps.interval for maps in files])
    if not interval and len(time) > 1:  # single maps that state no interval
        interval = min(np.diff(time).min(), _LONGEST_USUAL_INTERVAL)
    return replace(
        first,
        time=time,
        tec=np.concatenate([maps.tec for maps in latest_first])[chosen],
        rms=np.concatenate(rms_maps)[chosen] if any(m.rms is not None for m in files) else None,
        interval=interval,
        agency=", ".join(dict.fromkeys(maps.agency for maps in files if maps.agency)),
        sources=tuple(maps.sources[0] for maps in files),
    )


FORMAT = Format(
    "IONEX",
    "an IONEX file of TEC maps (see 'figure tec', --tec-background and read_ionex)",
    containing(r"IONEX *VERSION */ *TYPE"),
)
