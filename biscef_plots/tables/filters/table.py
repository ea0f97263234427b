"""The table of filters."""

from biscef_plots.tables.filters.base import AnyFilter
from biscef_plots.tables.filters.rows import (
    ConstellationsFilter,
    EndFilter,
    MinElevationFilter,
    ReceiversFilter,
    SatellitesFilter,
    StartFilter,
)
from biscef_plots.tables.filters.values import DropZeroS4Filter, MinLockTimeFilter

# In the order in which they act and are worded.
FILTERS: tuple[AnyFilter, ...] = (
    ConstellationsFilter(),
    ReceiversFilter(),
    StartFilter(),
    EndFilter(),
    MinElevationFilter(),
    MinLockTimeFilter(),
    SatellitesFilter(),
    DropZeroS4Filter(),
)
