"""The table of filters."""

from biscef_plots.tables.filters.base import AnyFilter
from biscef_plots.tables.filters.rows import (
    ConstellationsFilter,
    EndFilter,
    ExcludeReceiversFilter,
    ExcludeSatellitesFilter,
    MinElevationFilter,
    ReceiversFilter,
    SatellitesFilter,
    StartFilter,
)
from biscef_plots.tables.filters.values import (
    ClockNoiseFilter,
    DropZeroS4Filter,
    MinLockTimeFilter,
    VerticalFilter,
)
from biscef_plots.tables.filters.where import WhereFilter

# In the order in which they act and are worded.
FILTERS: tuple[AnyFilter, ...] = (
    ClockNoiseFilter(),
    VerticalFilter(),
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
