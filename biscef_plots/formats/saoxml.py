"""Reader of SAOXML 5, the XML format for an ionosonde's scaled characteristics."""

import math
import re
from collections import defaultdict
from xml.parsers import expat

import numpy as np

from biscef_plots.base import limits
from biscef_plots.data.series import Trace, open_ends
from biscef_plots.errors import DataError, OptionError
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat, containing
from biscef_plots.formats.common.text import check_column_count, decode, to_number
from biscef_plots.physics.times import TIME_TYPE, parse_time

# The name and the unit of each characteristic, by its URSI number.
_CHARACTERISTICS = {
    **{0: ("foF2", "MHz"), 10: ("foF1", "MHz"), 20: ("foE", "MHz"), 30: ("foEs", "MHz")},
    **{42: ("fmin", "MHz"), 51: ("fxI", "MHz"), 7: ("MUF(D)", "MHz"), 86: ("FF", "MHz")},
    **{4: ("h'F2", "km"), 16: ("h'F", "km"), 24: ("h'E", "km"), 34: ("h'Es", "km")},
    **{84: ("QF", "km"), 92: ("hmF2", "km"), 71: ("TEC", "TECU")},
}


class _Parser:
    """Collects the values of each characteristic, by name and time.

    Expat is given no handler for external entities, so it opens no other file or URL. A declaration
    of an entity is refused before the entity can expand.
    """

    def __init__(self, source: str) -> None:
        self._source = source
        self._time: np.datetime64 | None = None
        self._depth = 0
        self.stations: set[str] = set()
        self.units: dict[str, str] = {}
        self.values: dict[str, dict[np.datetime64, float]] = defaultdict(dict)
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler = self._element
        self._expat.EndElementHandler = self._end
        self._expat.EntityDeclHandler = self._entity

    def parse(self, text: str) -> None:
        blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
        self._first_line = blank_lines  # XML allows nothing before its declaration
        try:
            self._expat.Parse(text.lstrip().encode("utf-8", "replace"), True)
        except expat.ExpatError as error:
            raise self._error(f"the XML is damaged: {expat.ErrorString(error.code)}") from None

    def _error(self, cause: str) -> DataError:
        line = self._first_line + self._expat.CurrentLineNumber
        return DataError(f"{self._source}, line {line}: {cause}")

    def _entity(self, name: str, *_: object) -> None:
        raise self._error(f"the XML declares the entity {name}, and entities are never expanded")

    def _end(self, _: str) -> None:
        self._depth -= 1

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.MAX_XML_DEPTH:
            raise self._error(f"the XML is nested deeper than the limit of {limits.MAX_XML_DEPTH}")
        if tag == "SAORecord":
            self._record(attributes)
        elif tag == "URSI" and self._time is not None:  # Modeled and Custom are not measurements
            self._characteristic(self._time, attributes)

    def _record(self, attributes: dict[str, str]) -> None:
        stamp = attributes.get("StartTimeUTC", "")
        try:
            self._time = parse_time(re.sub(r" +-?\d{3} +", " ", stamp))  # drops the day of the year
        except OptionError:
            raise self._error(f"StartTimeUTC is {stamp!r}, which is not a time") from None
        self.stations.add(attributes.get("URSICode", "").strip())

    def _characteristic(self, time: np.datetime64, attributes: dict[str, str]) -> None:
        number = attributes.get("ID", "").strip()
        as_in_file = (
            attributes.get("Name", f"URSI{number}").replace("`", "'"),
            attributes.get("Units", ""),
        )
        name, unit = (
            _CHARACTERISTICS.get(int(number), as_in_file) if number.isdecimal() else as_in_file
        )
        value = to_number(attributes.get("Val", ""))
        if value is None or math.isinf(value):
            raise self._error(f"{name} is {attributes.get('Val', '')!r}, which is not a number")
        self.units[name] = unit
        check_column_count(self._source, len(self.units))
        self.values[name][time] = value


def read_saoxml(content: Content) -> list[Trace]:
    """Return a trace (a time series) for each characteristic, such as foF2.

    A file of several stations raises a `DataError`.
    """
    parser = _Parser(content.source)
    parser.parse(decode(content.data))
    if len(parser.stations) > 1:
        raise DataError(f"{content.source}: it holds several stations; split the file")
    if not parser.values:
        raise DataError(f"{content.source}: the file holds no values")
    (station,) = parser.stations
    start = np.array(sorted(set().union(*parser.values.values())), TIME_TYPE)
    agency = f"ionosonde {station}".strip()
    traces = []
    for name, by_time in parser.values.items():
        values = np.array([by_time.get(time, np.nan) for time in start])
        unit = parser.units[name]
        traces.append(
            Trace(name, unit, start, open_ends(start), values, agency, station, is_sampled=True)
        )
    return traces


FORMAT = SeriesFormat(
    "SAOXML",
    "an ionosonde's SAOXML file (see 'figure series', --context and read_series)",
    containing(r"<(!DOCTYPE\s+)?SAORecord"),
    read_saoxml,
)
