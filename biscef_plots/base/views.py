"""The one table of defaults for noise and elevation, for the commands, Python and the site.

Every figure and statistic is one of two kinds of view. It shows either what a receiver recorded, or
what the ionosphere did. This module imports nothing heavy, so that `--help` can use it.
"""

from dataclasses import dataclass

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
