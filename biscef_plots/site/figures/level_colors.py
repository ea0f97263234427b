"""Colour scales with a distinct colour for each level, from quiet to severe, as on the pages."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, ListedColormap

from biscef_plots.base.arrays import Floats
from biscef_plots.data.variables import Variable
from biscef_plots.plots.parts.scales import Scale, color_scale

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
