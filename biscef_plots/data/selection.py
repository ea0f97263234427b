"""`Selection`: the filters and treatments that a table has had, in the order in which they act.

A treatment is a filter that changes values: noise removal, or the projection to the vertical.

A treatment changes values, as noise removal does. Other filters only leave rows or values out. A
treatment is a kind of filter, so `FILTERS` starts with the treatments.
"""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.data.filters.base import AnyFilter, Present, Treatment
from biscef_plots.data.filters.rows import (
    ConstellationsFilter,
    DropZeroS4Filter,
    EndFilter,
    ExcludeReceiversFilter,
    ExcludeSatellitesFilter,
    MinElevationFilter,
    MinLockTimeFilter,
    ReceiversFilter,
    SatellitesFilter,
    StartFilter,
)
from biscef_plots.data.filters.where import WhereFilter
from biscef_plots.data.records import Records
from biscef_plots.data.treatments.clock_noise import ClockNoise
from biscef_plots.data.treatments.noise import Noise
from biscef_plots.data.treatments.vertical import Vertical
from biscef_plots.data.variables import NO_SURROUNDINGS, Surroundings, lookup, source_of
from biscef_plots.errors import DataError, OptionError, warn
from biscef_plots.physics.satellites import in_usual_order, satellite_codes
from biscef_plots.physics.times import Span, format_time

TREATMENTS: tuple[Treatment, ...] = (ClockNoise(), Noise(), Vertical())
FILTERS: tuple[AnyFilter, ...] = (
    *TREATMENTS,
    ConstellationsFilter(),
    ReceiversFilter(),
    ExcludeReceiversFilter(),
    StartFilter(),
    EndFilter(),
    MinElevationFilter(),
    MinLockTimeFilter(),
    SatellitesFilter(),
    ExcludeSatellitesFilter(),
    WhereFilter(),
    DropZeroS4Filter(),
)


def reserves_for(variables: Iterable[str]) -> list[str]:
    """Return the extra columns that must be read in case these variables are treated later."""
    needs = (
        each.ingredients(name) for name in variables for each in TREATMENTS if each.changes(name)
    )
    return sorted({name for names in needs for name in names})


_SHOWN_BY_RECORDS = ("constellations", "receivers", "exclude_receivers", "start", "end")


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
    remove_noise: bool = False

    def __post_init__(self) -> None:
        for keyword in _included_in(self):
            object.__setattr__(self, keyword, True)

    def __str__(self) -> str:
        parts = [each.words(value) for each, value in _worded(self)]
        return "; ".join(parts) or "all records"


def filters_of(selection: Selection) -> list[tuple[AnyFilter, object]]:
    """Return each filter that is in use with its value, in the order in which the filters act."""
    values = [(each, getattr(selection, each.keyword)) for each in FILTERS]
    return [(each, value) for each, value in values if _is_in_use(value)]


def _included_in(selection: Selection) -> list[str]:
    """Return the keywords that the treatments imply, such as `remove_clock_noise`."""
    return [keyword for each in treatments_of(selection) for keyword in each.includes]


def _worded(selection: Selection) -> list[tuple[AnyFilter, object]]:
    """Return the filters that need words of their own, since no other filter implies them."""
    included = _included_in(selection)
    return [(each, value) for each, value in filters_of(selection) if each.keyword not in included]


def with_noise(selection: Selection) -> Selection:
    """Return the selection without its removal of noise."""
    return replace(selection, remove_noise=False, remove_clock_noise=False)


def _is_in_use(value: object) -> bool:
    return value is not None and value is not False


def masks_of(selection: Selection) -> list[str]:
    """Return in words the filters that a footer must state, since a title does not show them."""
    return [each.words(value) for each, value in _worded(selection) if each.in_footer]


def parse_selection(**given: object) -> Selection:
    """Check the keywords of `Observations.select`, and return them as a `Selection`."""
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


def followed_by(selection: Selection, each: AnyFilter, value: object) -> Selection:
    """Return the selection that results when one more filter is applied after this selection."""
    values = vars(selection).copy()
    if _is_in_use(earlier := getattr(selection, each.keyword)):
        value = each.combine(earlier, value)
    values[each.keyword] = value
    return Selection(**values)


def stored_selection(records: Records) -> Selection:
    """Return what had been done to a file's records before biscef-plots wrote them.

    The period, the constellations and the receivers are left out. The records show those, and they
    do not hold for other files that are read with this one.

    Raises:
        DataError: If the stored selection is damaged, or has a filter that this version lacks.
    """
    known = [each.keyword for each in FILTERS]
    if unknown := [keyword for keyword in records.filters if keyword not in known]:
        raise DataError(
            f"{records.source}: it was written with the unknown filter {unknown[0]!r}; look for a "
            "newer biscef-plots"
        )
    filters = {key: value for key, value in records.filters.items() if key not in _SHOWN_BY_RECORDS}
    try:
        return parse_selection(**filters)
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise DataError(f"{records.source}: its stored selection is damaged: {error}") from error


def common_to(one: Selection, other: Selection) -> Selection:
    """Return the selection that holds for two tables together.

    The caller must check that their treatments agree.
    """
    if one == other:
        return one
    shared = Selection()
    for each in FILTERS:
        first, second = getattr(one, each.keyword), getattr(other, each.keyword)
        if isinstance(each, Treatment) and (first or second):
            shared = followed_by(shared, each, True)
        elif _is_in_use(first) and _is_in_use(second):
            shared = followed_by(shared, each, each.common(first, second))
    return shared


class TreatmentCheck:
    """Refuses to join treated and untreated values, since no label would be true of both."""

    def __init__(self) -> None:
        self._sources: dict[tuple[Treatment, bool], str] = {}

    def add(self, source: str, selection: Selection, variables: Collection[str]) -> None:
        """Note a table's treatments.

        Raise a `DataError` if an earlier table was treated differently.
        """
        for each in TREATMENTS:
            if not any(each.changes(source_of(name)) for name in variables):
                continue
            self._sources.setdefault((each, each in treatments_of(selection)), source)
            if (each, True) in self._sources and (each, False) in self._sources:
                raise DataError(
                    f"{self._sources[each, True]} holds {each.adjective} values, and "
                    f"{self._sources[each, False]} does not; keep them apart, or treat both "
                    f"alike, as {each.option} does in figures and maps"
                )


def treatments_of(selection: Selection) -> list[Treatment]:
    """Return the treatments that are in use, in the order in which they act."""
    return [each for each in TREATMENTS if getattr(selection, each.keyword)]


def needs_of(selection: Selection) -> list[str]:
    """Return the variables that the filters name, such as those in a `where`."""
    return [name for each, value in filters_of(selection) for name in each.needs(value)]


def is_chosen(selection: Selection, code: str) -> bool:
    """Return whether the selection keeps the receiver with this code."""
    only_these = [each.upper() for each in selection.receivers or ()]
    if selection.receivers is not None and code.upper() not in only_these:
        return False
    return code.upper() not in [each.upper() for each in selection.exclude_receivers or ()]


def warn_of_absent_codes(
    selection: Selection, receivers: Iterable[str], svids: Ints, *, is_whole: bool = True
) -> None:
    """Warn of each receiver or satellite that the selection names and the input lacks.

    `is_whole` is False if some of the input's files were not read.
    """
    satellites = satellite_codes(np.flatnonzero(np.bincount(svids))).tolist()
    codes = list(dict.fromkeys(receivers))
    present = Present(codes, in_usual_order(filter(None, satellites)), is_whole)
    for each, value in filters_of(selection):
        if message := each.absent(value, present):
            warn("absent_code", message)


def as_json(selection: Selection) -> str:
    """Return the filters in use as JSON, whose keys and values `parse_selection` takes back."""
    return json.dumps({each.keyword: value for each, value in filters_of(selection)}, default=str)


def within_period(span: Span, selection: Selection) -> Span:
    """Return the part of a span that lies between the selection's start and end."""
    start, end = span
    if selection.start is not None:
        start = max(start, selection.start)
    if selection.end is not None:
        end = min(end, selection.end)
    return start, end


def surroundings_for(variables: Iterable[str], selection: Selection) -> Surroundings:
    """Return how much of the surrounding time is needed to derive and treat these variables."""
    needed = NO_SURROUNDINGS
    for name in variables:
        needed = needed.including(lookup(name).surroundings)
        for treatment in treatments_of(selection):
            if treatment.changes(source_of(name)):
                needed = needed.including(treatment.surroundings(source_of(name)))
    return needed
