"""The filter of `--where`, which compares variables with numbers, as in "MLT > 22 or MLT < 2"."""

from __future__ import annotations

import math
import operator
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Mask
from biscef_plots.data.filters.base import Codes, Filter, Names
from biscef_plots.data.series import in_thirds, is_kp
from biscef_plots.data.table import SomeTable, Table
from biscef_plots.data.variables import VARIABLES, standard_name
from biscef_plots.errors import OptionError, UnknownVariableError

_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_OTHER_SPELLINGS = {"=": "==", "≥": ">=", "≤": "<=", "≠": "!="}
_COMPARISON = re.compile(r"\s*([^<>=!≥≤≠]+?)\s*([<>=!]=|[<>=≥≤≠])\s*([^<>=!\s]+)\s*")


@dataclass(frozen=True)
class _Comparison:
    name: str
    sign: str
    number: float

    @classmethod
    def of(cls, text: str) -> _Comparison:
        """Return the comparison that a text states. The text is never run as code."""
        match = _COMPARISON.fullmatch(text)
        try:
            number = float(match[3].replace("−", "-")) if match else math.nan
        except ValueError:
            number = math.nan
        if match is None or not math.isfinite(number):
            raise OptionError(
                f"{text!r} is not a comparison; write a name, one of {' '.join(_OPERATORS)} and "
                "a number, such as 'MLT > 20'; join alternatives with 'or', and give each further "
                "condition by itself"
            )
        return cls(standard_name(match[1]), _OTHER_SPELLINGS.get(match[2], match[2]), number)

    def __str__(self) -> str:
        return f"{self.name} {self.sign} {self.number:.15g}"

    def holds(self, table: Table) -> Mask:
        """Return a mask of the rows where the comparison is true. For NaN it is false."""
        if self.name not in table and self.name not in VARIABLES:
            advice = (
                f'if it is a series, add it with obs.with_variable("{self.name}", '
                f'series.at("{self.name}", obs.time)), where series is from read_series; '
            )
            raise UnknownVariableError(self.name, "the table", table.variables, advice)
        values = table[self.name]
        number = self.number
        if is_kp(self.name):  # 4.7 and 4.667 both mean 5−
            values, number = _nearest_third(values), float(_nearest_third(number))
        is_true: Mask = _OPERATORS[self.sign](values, number) & np.isfinite(values)
        return is_true


def _alternatives(text: str) -> list[_Comparison]:
    return [_Comparison.of(part) for part in re.split(r"\s+or\s+", text, flags=re.IGNORECASE)]


def elevations_that_pass(conditions: Codes) -> Floats:
    """Return the whole degrees of elevation that pass the conditions on elevation alone."""
    degrees = np.arange(91.0)
    for alternatives in map(_alternatives, conditions):
        if all(each.name == "Elevation" for each in alternatives):
            passes = [_OPERATORS[each.sign](degrees, each.number) for each in alternatives]
            degrees = degrees[np.logical_or.reduce(passes)]
    return degrees


def has_alternatives(conditions: Codes) -> bool:
    """Return whether any of the conditions has several comparisons, of which one must hold."""
    return any(len(_alternatives(text)) > 1 for text in conditions)


def _nearest_third(values: ArrayLike) -> Floats:
    """Return the values with rounded thirds, such as 4.7, made exact."""
    thirds = in_thirds(values)
    return np.where(np.abs(thirds - np.asarray(values)) < 0.04, thirds, values)


class WhereFilter(Filter[Names, Codes]):
    keyword = "where"
    option = "--where"
    is_off_when_empty = True
    depends_on_order = True

    def parse(self, given: Names) -> Codes:
        texts = [given] if isinstance(given, str) else given
        return tuple(" or ".join(map(str, _alternatives(text))) for text in texts)

    def combine(self, earlier: Codes, later: Codes) -> Codes:
        return tuple(dict.fromkeys(earlier + later))

    def apply(self, table: SomeTable, value: Codes) -> SomeTable:
        is_kept = np.ones(len(table), bool)
        for text in value:
            is_kept &= np.logical_or.reduce([each.holds(table) for each in _alternatives(text)])
        return table.take(is_kept)

    def words(self, value: Codes) -> str:
        texts = [
            f"({text})" if len(value) > 1 and has_alternatives((text,)) else text for text in value
        ]
        return ", ".join(texts).replace(">=", "≥").replace("<=", "≤")

    def common(self, one: Codes, other: Codes) -> Codes | None:
        return tuple(text for text in one if text in other) or None

    def needs(self, value: Codes) -> list[str]:
        return list(dict.fromkeys(each.name for text in value for each in _alternatives(text)))

    def what_is_there(self, table: Table, value: Codes) -> str:
        return ", and ".join(_range_of(table, name) for name in self.needs(value))


def _range_of(table: Table, name: str) -> str:
    values = table[name][np.isfinite(table[name])]
    if not len(values):
        return f"there is no value of {name}"
    return f"{name} runs from {values.min():.4g} to {values.max():.4g}"
