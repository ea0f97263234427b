"""The choices and defaults that the library and the commands share, such as those for noise.

Every figure and statistic is one of two kinds of view. It shows either what a receiver recorded, or
what the ionosphere did. This module imports nothing heavy, so that `--help` can use it.
"""

from dataclasses import dataclass
from typing import Literal

Aggregate = Literal["mean", "median", "max", "count"]
MapAggregate = Literal[Aggregate, "none"]  # "none" draws dots, and no cells
Background = Literal["plain", "relief"]
ColorBy = Literal["constellation", "satellite", "receiver"]
ExceedanceBy = Literal["signal", "constellation", "receiver", "elevation"]
OccurrenceBy = Literal["hour-day", "month-hour", "azimuth-elevation", "map", "magnetic"]
KeogramOver = Literal["latitude", "magnetic", "dip", "longitude"]
PanelsBy = Literal["receiver", "satellite", "constellation", "time"]
Region = Literal["auto", "nordic", "arctic", "antarctic", "world"]
StoredS4 = Literal["auto", "total", "corrected"]
SkyView = Literal["down", "up"]

FileFormat = Literal["png", "pdf", "svg", "eps", "tiff"]

SHELL_HEIGHT_KM = 350.0
INTERPOLATION_DISTANCE_KM = 300.0
MIN_CELL_COUNT = 20
FRAME_MINUTES = 5
FRAMES_PER_SECOND = 8.0
DPI = 300
WORKER_WAIT_SECONDS = 60.0
MAX_AGE_MINUTES = 90.0


HORIZON = 5.0  # degrees; the original scripts leave out lower satellites
ABOVE_MULTIPATH = 20.0  # degrees; lower down, reflections look like scintillation


@dataclass(frozen=True)
class ViewDefaults:
    """What a figure or a statistic does with the records, unless the user says otherwise."""

    removes_noise: bool
    min_elevation: float  # in Python, a view of the receiver applies no cutoff

    @property
    def in_words(self) -> str:
        """A sentence for a command's help."""
        values = "without noise" if self.removes_noise else "as measured"
        return f"By default it takes the values {values}, from {self.min_elevation:g}° up."


RECEIVER = ViewDefaults(removes_noise=False, min_elevation=HORIZON)
IONOSPHERE = ViewDefaults(removes_noise=True, min_elevation=ABOVE_MULTIPATH)
WHOLE_SKY = ViewDefaults(removes_noise=True, min_elevation=HORIZON)

# By kind of figure, or by command. `defaults.view_of_figure` has the two exceptions.
VIEWS = {
    "timeseries": RECEIVER,
    "boxes": RECEIVER,
    "heatmap": RECEIVER,
    "sky": RECEIVER,
    "satellites": RECEIVER,
    "overview": RECEIVER,
    "MakeDataPlots": RECEIVER,
    "map": IONOSPHERE,
    "keogram": IONOSPHERE,
    "occurrence": IONOSPHERE,
    "climatology": IONOSPHERE,
    "exceedance": IONOSPHERE,
    "joint": IONOSPHERE,
    "events": IONOSPHERE,
    "quicklook": IONOSPHERE,
    "MakeMapPlots": WHOLE_SKY,
}
