"""All treatments and filters, in the order in which they act and appear in a footer.

A treatment changes values, as noise removal does. Other filters only leave rows or values out. A
treatment is a kind of filter, so `FILTERS` starts with the treatments.
"""

from collections.abc import Iterable

from biscef_plots.data.filters.base import AnyFilter, Treatment
from biscef_plots.data.filters.rows import (
    ConstellationsFilter,
    EndFilter,
    ExcludeReceiversFilter,
    ExcludeSatellitesFilter,
    MinElevationFilter,
    ReceiversFilter,
    SatellitesFilter,
    StartFilter,
)
from biscef_plots.data.filters.values import DropZeroS4Filter, MinLockTimeFilter
from biscef_plots.data.filters.where import WhereFilter
from biscef_plots.data.treatments.clock_noise import ClockNoise
from biscef_plots.data.treatments.noise import Noise
from biscef_plots.data.treatments.vertical import Vertical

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
