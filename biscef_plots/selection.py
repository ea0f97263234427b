"""Which records a table has been narrowed to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.times import format_time
from biscef_plots.receivers import Receiver
from biscef_plots.tables.filters.base import AnyFilter
from biscef_plots.tables.filters.table import FILTERS

if TYPE_CHECKING:
    from biscef_plots.observations import Observations


@dataclass(frozen=True)
class Selection:
    """The filters that `Observations.select` has applied. None means no such filter."""

    constellations: str | None = None
    satellites: tuple[str, ...] | None = None
    receivers: tuple[str, ...] | None = None
    min_elevation: float | None = None
    min_lock_time: float | None = None
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    drop_zero_s4: bool = False

    def __str__(self) -> str:
        parts = [each.words(value) for each, value in filters_of(self)]
        return "; ".join(parts) or "all records"


def filters_of(selection: Selection) -> list[tuple[AnyFilter, object]]:
    """The filters that are in use, in the order in which they act, each with its value."""
    values = [(each, getattr(selection, each.keyword)) for each in FILTERS]
    return [(each, value) for each, value in values if _is_in_use(value)]


def _is_in_use(value: object) -> bool:
    return value is not None and value is not False


def masks_of(selection: Selection) -> list[str]:
    """The filters that a figure's title does not show, in words."""
    return [each.words(value) for each, value in filters_of(selection) if each.in_footer]


def parse_selection(**given: object) -> Selection:
    """Check the keywords of `Observations.select` and put them in one form."""
    values = {}
    for each in FILTERS:
        if _is_in_use(given.get(each.keyword)):
            values[each.keyword] = each.parse(given[each.keyword])
    selection = Selection(**values)
    start, end = selection.start, selection.end
    if start is not None and end is not None and start >= end:
        raise OptionError(f"the start, {format_time(start)}, is not before the end")
    return selection


def apply_selection(obs: Observations, selection: Selection) -> Observations:
    """`Observations.select` for a selection that is already parsed."""
    for each, value in filters_of(selection):
        obs = apply_filter(obs, each, value)
    return obs


def apply_filter(obs: Observations, each: AnyFilter, value: object) -> Observations:
    """The table narrowed by one filter, which its selection then remembers."""
    earlier = getattr(obs.selection, each.keyword)
    narrowed = each.apply(obs, value)
    if _is_in_use(earlier):
        value = each.combine(earlier, value)
    remembered = vars(obs.selection).copy()
    remembered[each.keyword] = value
    return replace(narrowed, selection=Selection(**remembered))


def warn_of_absent_codes(selection: Selection, receivers: Iterable[Receiver]) -> None:
    """Name the chosen receivers that the input lacks, and those that it has."""
    present = list(dict.fromkeys(receiver.code for receiver in receivers))
    known = {code.upper() for code in present}
    absent = [code for code in selection.receivers or () if code.upper() not in known]
    if absent:
        warn(f"there is no receiver {' or '.join(absent)}; the input has {', '.join(present)}")
