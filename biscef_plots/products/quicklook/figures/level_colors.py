"""Colours that tell the levels apart, as the pages' badges have them."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, ListedColormap

from biscef_plots.base.arrays import Floats
from biscef_plots.plots.parts.scales import Scale, color_scale
from biscef_plots.variables import Variable

LEVEL_COLORS = ("#ffffff", "#efebdf", "#e7a56d", "#c53a6b", "#3b265f")  # from unknown to severe
# From quiet to severe. Each darkens a little, and the next starts with a clear step.
_RAMPS = (
    ("#ece7d8", "#dccfae"),
    ("#edb377", "#e8945c"),
    ("#d64c62", "#b4316e"),
    ("#55296b", "#1a1a41"),
)
_STEPS = 200  # with which every index's limits fall on the edge of a step
_TOPS = (1, 5, 20)  # round ends for a scale


def limits_of_levels(variable: Variable) -> list[float]:
    """Return the values above which an index is weak, moderate and severe; none for another."""
    if variable.threshold is None or variable.event_levels is None:
        return []
    return [variable.threshold, *variable.event_levels]


def level_scale(variable: Variable, values: Floats) -> Scale:
    """Return a scale with a colour for each level, or the usual one for what is no index."""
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
