"""Which records a table has been narrowed to."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.satellites import in_usual_order, satellite_codes
from biscef_plots.physics.times import Span, format_time
from biscef_plots.tables.clocks import with_losses_counted
from biscef_plots.tables.filters.base import AnyFilter, Present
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
    remove_clock_noise: bool = False
    vertical: bool = False
    exclude_receivers: tuple[str, ...] | None = None
    exclude_satellites: tuple[str, ...] | None = None
    where: tuple[str, ...] | None = None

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
            value = each.parse(given[each.keyword])
            if value or not each.is_off_when_empty:
                values[each.keyword] = value
    selection = Selection(**values)
    start, end = selection.start, selection.end
    if start is not None and end is not None and start >= end:
        raise OptionError(f"the start, {format_time(start)}, is not before the end")
    return selection


def apply_selection(obs: Observations, selection: Selection) -> Observations:
    """`Observations.select` for a selection that is already parsed."""
    for each, value in filters_of(selection):
        obs = apply_filter(obs, each, value)
    return with_losses_counted(obs)


def apply_filter(obs: Observations, each: AnyFilter, value: object) -> Observations:
    """The table narrowed by one filter, which its selection then remembers."""
    earlier = getattr(obs.selection, each.keyword)
    narrowed = each.apply(obs, value)
    if _is_in_use(earlier):
        value = each.combine(earlier, value)
    remembered = vars(obs.selection).copy()
    remembered[each.keyword] = value
    return replace(narrowed, selection=Selection(**remembered))


def needs_of(selection: Selection) -> list[str]:
    """The variables that the filters ask for by name."""
    return [name for each, value in filters_of(selection) for name in each.needs(value)]


def is_chosen(selection: Selection, code: str) -> bool:
    """Whether the selection keeps a receiver."""
    only_these = [each.upper() for each in selection.receivers or ()]
    if selection.receivers is not None and code.upper() not in only_these:
        return False
    return code.upper() not in [each.upper() for each in selection.exclude_receivers or ()]


def warn_of_absent_codes(selection: Selection, receivers: Iterable[str], svids: Ints) -> None:
    """Name the receivers and satellites that the selection names and the input lacks."""
    satellites = satellite_codes(np.flatnonzero(np.bincount(svids))).tolist()
    present = Present(list(dict.fromkeys(receivers)), in_usual_order(filter(None, satellites)))
    for each, value in filters_of(selection):
        if message := each.absent(value, present):
            warn(message)


def as_json(selection: Selection) -> str:
    """The filters in use, in a form that `parse_selection` takes back."""
    return json.dumps({each.keyword: value for each, value in filters_of(selection)}, default=str)


def within_period(span: Span, selection: Selection) -> Span:
    """What the selection's start and end leave of a span."""
    start, end = span
    if selection.start is not None:
        start = max(start, selection.start)
    if selection.end is not None:
        end = min(end, selection.end)
    return start, end
