"""Choices and defaults that the library and the commands share.

This module imports nothing heavy, so that `--help` can use it and stay fast.
"""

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
