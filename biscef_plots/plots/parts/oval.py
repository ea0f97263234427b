"""The model of the auroral oval: for which activity it is drawn, and how."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.series import Series, series_of
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.auroral_oval import MODELLED_AL, al_for_kp, oval_latitudes
from biscef_plots.physics.magnetic import require_aacgm
from biscef_plots.physics.times import Span

AROUND = np.linspace(0, 24, 145)  # hours of magnetic local time
AT_THE_LIMIT = f"the model stops at −{-MODELLED_AL[0]} nT"
_COLOR = "#00875a"


@dataclass(frozen=True)
class MedianOval:
    """The oval for one level of activity."""

    edges: Floats  # the magnetic latitudes of both edges, at the hours in `AROUND`
    activity: str = ""  # such as "AL −300 nT", if it comes from series
    is_beyond_model: bool = False

    @property
    def words(self) -> str:
        """The activity in words, with the model's limit if the activity is beyond that limit."""
        if self.is_beyond_model:
            return f"{self.activity} ({AT_THE_LIMIT})"
        return self.activity


@dataclass(frozen=True)
class Oval:
    """The activity that the oval is drawn for: a fixed Kp, or series.

    From series it takes AL, and Kp where AL is missing.
    """

    activity: float | Series

    @classmethod
    def of(cls, given: float | Series | Oval | None) -> Oval | None:
        """Check the user's `oval` option, and return it as an `Oval`; None stays None."""
        if given is None or isinstance(given, Oval):
            return given
        if isinstance(given, Series):
            given = series_of(given, ["AL", "Kp"])
            if not given.variables:
                raise OptionError("the oval follows AL or Kp, and the series have neither")
        elif isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= 9:
            raise OptionError(
                f"the oval takes a Kp from 0 to 9, or series with AL or Kp, not {given!r}"
            )
        require_aacgm()
        return cls(given)

    def legend(self, times: Times | None = None) -> str:
        """Return the words that explain the oval at these times, or without `times` at any time."""
        return f"green: model of the auroral oval (Starkov 1994), {self._basis(times)}"

    def key(self, times: Times) -> str:
        """Return the label of the oval's line in a legend."""
        return f"Model of the auroral oval (Starkov 1994), {self._basis(times)}"

    def _basis(self, times: Times | None) -> str:
        series = self.activity
        if not isinstance(series, Series):
            return f"for Kp {series:.3g}"
        if "AL" not in series or "Kp" not in series:
            return "following AL" if "AL" in series else "following Kp"
        if times is not None:
            has_al = np.isfinite(series.at("AL", times))
            if not has_al.any():
                return "following Kp"
            if np.isnan(series.at("Kp", times[~has_al])).all():
                return "following AL"
        return "following AL, and Kp where AL is missing"

    def al_at(self, times: Times) -> Floats:
        """Return the AL index that drives the model at each time, or NaN where the series have no
        value.
        """
        if not isinstance(self.activity, Series):
            return al_for_kp(np.full(len(times), float(self.activity)))
        al = np.full(len(times), np.nan)
        if "Kp" in self.activity:
            al = al_for_kp(self.activity.at("Kp", times))
        if "AL" in self.activity:
            measured = self.activity.at("AL", times)
            al = np.where(np.isnan(measured), al, measured)
        if np.isnan(al).any():
            warn(
                "no_oval",
                "the series lack AL and Kp for some of the time, and the oval is left out there",
            )
        return al

    def over(self, times: Times) -> MedianOval | None:
        """Return the oval for the median activity at these times, or None if the series have no
        value then.
        """
        al = self.al_at(times)
        if np.isnan(al).all():
            return None
        level = float(np.nanmedian(al))
        edges = oval_latitudes(AROUND, level)
        if not isinstance(self.activity, Series):
            return MedianOval(edges)
        if "AL" not in self.activity or np.isnan(self.activity.at("AL", times)).all():
            return MedianOval(edges, f"Kp {np.nanmedian(self.activity.at('Kp', times)):.1f}")
        activity = f"AL {level:.0f} nT".replace("-", "−")
        return MedianOval(edges, activity, is_beyond_model=level < MODELLED_AL[0])


def times_across(span: Span, count: int) -> Times:
    """Return `count` evenly spaced times within the span, beginning at its start."""
    length = (span[1] - span[0]).astype("m8[ms]")
    times: Times = span[0] + length * np.linspace(0, 1, count, endpoint=False)
    return times


def add_oval_line(ax: Axes) -> Line2D:
    """Add an empty line above the data, which will hold both edges of the oval, and return it."""
    line = Line2D([], [], color=_COLOR, linewidth=0.9, zorder=3.4, gid="oval", in_layout=False)
    line.set_path_effects(
        [withStroke(linewidth=2.5, foreground="white")]
    )  # it must show on any colour
    ax.add_artist(line)
    return line


def one_line_of(*lines: Floats) -> Floats:
    """Join the rows of these arrays into one array, with NaN between the rows so that a line breaks
    there.
    """
    return np.concatenate([np.append(row, np.nan) for each in lines for row in np.atleast_2d(each)])
