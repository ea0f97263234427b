"""The numbers behind the figures. Nothing here imports matplotlib.

Most functions return a result class with arrays. Every result class has `to_columns`, `to_pandas`
and `to_xarray`.
"""

from biscef_plots.statistics.cells import CellValues, EqualAreaCells, cell_values
from biscef_plots.statistics.climatologies import Climatology, climatology
from biscef_plots.statistics.event_lists import Events, events
from biscef_plots.statistics.exceedances import Exceedance, exceedance
from biscef_plots.statistics.interpolation import interpolate
from biscef_plots.statistics.joints import Joint, joint
from biscef_plots.statistics.night_lists import Nights, nights
from biscef_plots.statistics.occurrences import Occurrence, occurrence
from biscef_plots.statistics.over_time import (
    Boxes,
    LatitudeGrid,
    LongitudeGrid,
    SatelliteGrid,
    TimeHistogram,
    box_statistics,
    epoch_means,
    latitude_grid,
    longitude_grid,
    satellite_grid,
    time_histogram,
)
from biscef_plots.statistics.receiver_health import (
    Health,
    completeness,
    data_gaps,
    health,
    tracked_satellites,
)

__all__ = [
    "Boxes",
    "CellValues",
    "Climatology",
    "EqualAreaCells",
    "Events",
    "Exceedance",
    "Health",
    "Joint",
    "LatitudeGrid",
    "LongitudeGrid",
    "Nights",
    "Occurrence",
    "SatelliteGrid",
    "TimeHistogram",
    "box_statistics",
    "cell_values",
    "climatology",
    "completeness",
    "data_gaps",
    "epoch_means",
    "events",
    "exceedance",
    "health",
    "interpolate",
    "joint",
    "latitude_grid",
    "longitude_grid",
    "nights",
    "occurrence",
    "satellite_grid",
    "time_histogram",
    "tracked_satellites",
]
