"""The filters that remove rows: by constellation, receiver, time, elevation or satellite."""

import math
from collections.abc import Iterable

import numpy as np

from biscef_plots.data.columns import with_receivers
from biscef_plots.data.filters.base import Codes, Filter, Least, Names, Present
from biscef_plots.data.table import SomeTable, Table
from biscef_plots.errors import OptionError
from biscef_plots.physics.satellites import (
    constellation_names,
    constellations_among,
    in_usual_order,
    parse_constellations,
    parse_satellites,
    svid_of,
)
from biscef_plots.physics.times import TimeLike, format_time, parse_time


class ConstellationsFilter(Filter[Names, str]):
    keyword = "constellations"
    option = "the choice of constellations"
    in_footer = False

    def parse(self, given: Names) -> str:
        return parse_constellations(given)

    def combine(self, earlier: str, later: str) -> str:
        return "".join(letter for letter in earlier if letter in later)

    def apply(self, table: SomeTable, value: str) -> SomeTable:
        return table.take(np.isin(table.constellation, list(value)))

    def words(self, value: str) -> str:
        return f"constellations {value}"

    def what_is_there(self, table: Table, value: str) -> str:
        names = constellation_names(constellations_among(table.svid))
        return f"there is {names or 'no constellation'}"

    def blamed_as(self, value: str) -> str:
        flags = " ".join(f"-{letter}" for letter in value)
        return f"{self.option} ({flags})"


class _ByReceiver(Filter[Names, Codes]):
    def parse(self, given: Names) -> Codes:
        text = given if isinstance(given, str) else ",".join(given)
        return tuple(dict.fromkeys(code.strip() for code in text.split(",") if code.strip()))

    def what_is_there(self, table: Table, value: Codes) -> str:
        return f"there is {', '.join(each.code for each in table.receivers)}"

    def absent(self, value: Codes, present: Present) -> str:
        codes = [code for code in value if not _is_among(code, present.receivers)]
        if not codes:
            return ""
        there = ", ".join(present.receivers)
        return f"there is no receiver {' or '.join(codes)}; the input has {there}"


def _is_among(code: str, codes: Iterable[str]) -> bool:
    return code.upper() in (each.upper() for each in codes)


class ReceiversFilter(_ByReceiver):
    keyword = "receivers"
    option = "--only-receivers"

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(code for code in earlier if _is_among(code, later))

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return with_receivers(table, [_is_among(each.code, value) for each in table.receivers])

    def words(self, value: Codes) -> str:
        return f"receivers {', '.join(value)}"


class ExcludeReceiversFilter(_ByReceiver):
    keyword = "exclude_receivers"
    option = "--exclude-receivers"
    is_off_when_empty = True

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(dict.fromkeys(earlier + later))

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return with_receivers(table, [not _is_among(each.code, value) for each in table.receivers])

    def words(self, value: Codes) -> str:
        return f"without {', '.join(value)}"


class _TimeBound(Filter[TimeLike, np.datetime64]):
    in_footer = False

    def parse(self, given: TimeLike) -> np.datetime64:
        return parse_time(given)

    def what_is_there(self, table: Table, value: np.datetime64) -> str:
        first, last = format_time(table.time.min()), format_time(table.time.max())
        return f"the records run from {first} to {last}"


class StartFilter(_TimeBound):
    keyword = "start"
    option = "--start"

    def combine(self, earlier: np.datetime64, later: np.datetime64) -> np.datetime64:
        return max(earlier, later)

    def apply(self, table: SomeTable, value: np.datetime64) -> SomeTable:
        return table.take(table.time >= value)

    def words(self, value: np.datetime64) -> str:
        return f"from {format_time(value)}"


class EndFilter(_TimeBound):
    keyword = "end"
    option = "--end"

    def combine(self, earlier: np.datetime64, later: np.datetime64) -> np.datetime64:
        return min(earlier, later)

    def apply(self, table: SomeTable, value: np.datetime64) -> SomeTable:
        return table.take(table.time < value)

    def words(self, value: np.datetime64) -> str:
        return f"before {format_time(value)}"


class MinElevationFilter(Least):
    keyword = "min_elevation"
    option = "--elevationCutoff"

    def parse(self, given: float) -> float:
        if not math.isfinite(given):
            raise OptionError(f"the elevation cutoff must be a number, not {given}")
        return float(given)

    def apply(self, table: SomeTable, value: float) -> SomeTable:
        return table if value < 0 else table.take(table["Elevation"] >= value)

    def words(self, value: float) -> str:
        return f"elevation ≥ {value:g}°"

    def what_is_there(self, table: Table, value: float) -> str:
        if np.isnan(table["Elevation"]).all():
            return "no record has an elevation, and only a negative cutoff keeps such records"
        return f"the highest elevation is {np.nanmax(table['Elevation']):g}°"


class SatellitesFilter(Filter[Names, Codes]):
    keyword = "satellites"
    option = "--satellites"

    def parse(self, given: Names) -> Codes:
        return parse_satellites(given)

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(code for code in earlier if code in later)

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return table.take(np.isin(table.svid, [svid_of(code) for code in value]))

    def words(self, value: Codes) -> str:
        return f"satellites {', '.join(value)}"

    def what_is_there(self, table: Table, value: Codes) -> str:
        return f"there are {' '.join(in_usual_order(set(table.satellite.tolist())))}"

    def absent(self, value: Codes, present: Present) -> str:
        codes = [code for code in value if code not in present.satellites]
        if not codes:
            return ""
        there = " ".join(present.satellites)
        if not present.is_whole:
            return f"the selected files have no satellite {' or '.join(codes)}; they have {there}"
        return f"there is no satellite {' or '.join(codes)}; the input has {there}"


class ExcludeSatellitesFilter(SatellitesFilter):
    keyword = "exclude_satellites"
    option = "--exclude-satellites"
    is_off_when_empty = True

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(in_usual_order({*earlier, *later}))

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        return table.take(~np.isin(table.svid, [svid_of(code) for code in value]))

    def words(self, value: Codes) -> str:
        return f"without {', '.join(value)}"
