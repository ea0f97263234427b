"""The small pictures on a day's page, and their colours: one for each level.

A "strip" is a bar chart without labels, which shows how disturbed a receiver was through the day.
"""

import io
import math
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from PIL import Image

from biscef_plots.base.arrays import Floats
from biscef_plots.base.png import encode_png
from biscef_plots.base.safe_writing import write_bytes
from biscef_plots.data.observations import Observations
from biscef_plots.data.treatments.clock_noise import receiver_clock
from biscef_plots.data.variables import Variable, lookup
from biscef_plots.physics.clock_noise import NOISY_CLOCK
from biscef_plots.plots.parts.plot_figure import pixels_of
from biscef_plots.plots.parts.scales import Scale, axis_scale, color_scale
from biscef_plots.statistics.spells import MINUTES_A_DAY, levels_by_minute, minute_of

LEVEL_COLORS = ("#ffffff", "#efebdf", "#e7a56d", "#c53a6b", "#3b265f")  # from unknown to severe
# The first and the last colour of each level, from quiet to severe. The colour darkens a little
# within a level, and changes clearly between levels.
_RAMPS = (
    ("#ece7d8", "#dccfae"),
    ("#edb377", "#e8945c"),
    ("#d64c62", "#b4316e"),
    ("#55296b", "#1a1a41"),
)
# With this number of colours, the limits of every index's levels fall exactly between two colours.
_STEPS = 200
_TOPS = (1, 5, 20)  # a scale ends at the first of these that is above the severe limit


def limits_of_levels(variable: Variable) -> list[float]:
    """Return the values above which a variable is weak, moderate and severe, or [] without any."""
    if variable.threshold is None or variable.event_levels is None:
        return []
    return [variable.threshold, *variable.event_levels]


def level_scale(variable: Variable, values: Floats) -> Scale:
    """Return a scale with a colour for each level, or the usual scale if there are no levels."""
    limits = limits_of_levels(variable)
    if not limits:
        return color_scale(variable, values, None, None)
    top = next(each for each in _TOPS if each > limits[-1])
    lengths = np.diff(np.round(np.array([0, *limits, top]) * _STEPS / top)).astype(int)
    colors = [
        LinearSegmentedColormap.from_list("", ramp)(np.linspace(0, 1, length))
        for ramp, length in zip(_RAMPS, lengths, strict=True)
    ]
    return color_scale(variable, values, (0, top), ListedColormap(np.concatenate(colors)))


_BINS, _BIN_WIDTH, _HEIGHT = 288, 4, 80  # bins of five minutes; sizes in pixels
_NO_DATA, _LINE, _CLOCK = (198, 198, 198, 255), (90, 90, 90, 255), (230, 159, 0, 255)
_CLOCK_ROWS = 7  # the height of the marks of clock noise, in pixels
_THUMBNAIL_WIDTH = 440


def strip_png(table: Observations, variable: str, first_minute: int, until: int | None) -> bytes:
    """Return a receiver's strip as a PNG file.

    The bars show the value that events are judged by, and a dashed line shows the threshold of
    events. Periods without data are grey, and clock noise is marked in orange along the top.

    Args:
        table: The receiver's records of the day.
        variable: The variable to show.
        first_minute: The day's 00:00, in minutes since 1970.
        until: If the day still gets records, the minute of the day after which the strip is left
            white.
    """
    row = lookup(variable)
    levels = _bar_values(table, variable, first_minute)
    axis = axis_scale(row, table[variable], None)
    colors = ScalarMappable(**level_scale(row, table[variable]).colors)

    def heights(values: Floats) -> Floats:
        return np.clip(_HEIGHT * (values - axis.low) / (axis.high - axis.low), 2, _HEIGHT)

    pixels = np.full((_HEIGHT, _BINS, 4), 255, np.uint8)  # row 0 is the bottom
    is_bar = np.arange(_HEIGHT)[:, None] < heights(levels)
    pixels = np.where(is_bar[..., None], colors.to_rgba(levels, bytes=True), pixels)
    if row.event_levels:
        line = int(heights(np.array(row.event_levels[0])))
        pixels[line : line + 2, ::2] = _LINE
    pixels[:, np.isnan(levels)] = _NO_DATA
    is_noisy = receiver_clock(table) > NOISY_CLOCK
    minutes = np.clip(minute_of(table.time[is_noisy]) - first_minute, 0, MINUTES_A_DAY - 1)
    pixels[-_CLOCK_ROWS:, np.unique(minutes * _BINS // MINUTES_A_DAY)] = _CLOCK
    if until is not None:
        pixels[:, math.ceil(until * _BINS / MINUTES_A_DAY) :] = 255
    return encode_png(pixels[::-1].repeat(_BIN_WIDTH, axis=1), 96, {})


def _bar_values(table: Observations, variable: str, first_minute: int) -> Floats:
    """Return the highest value in each five-minute bin, of the values that events are judged by.

    In each minute, that is the highest satellite's value for S4, and the second highest for other
    variables. A minute with only one satellite gets that satellite's value.
    """
    levels = levels_by_minute(table, variable, first_minute)
    levels = np.where(np.isnan(levels), levels_by_minute(table, variable, first_minute, 1), levels)
    highest: Floats = np.fmax.reduce(levels.reshape(_BINS, -1), axis=1)
    return highest


def write_thumbnail(figure: Figure, folder: Path, name: str) -> str:
    """Write a small copy of the figure that was saved as `name`, and return the copy's name."""
    image = Image.fromarray(pixels_of(figure)).convert("RGB")
    image.thumbnail((_THUMBNAIL_WIDTH, 2 * _THUMBNAIL_WIDTH), Image.Resampling.HAMMING)
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=82, subsampling=0)
    write_bytes(folder / thumbnail_of(name), buffer.getvalue())
    return thumbnail_of(name)


def thumbnail_of(name: str) -> str:
    """Return the name of the thumbnail of the figure `name`."""
    return f"thumbnails/{Path(name).stem}.jpg"
