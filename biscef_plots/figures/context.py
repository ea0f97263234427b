"""Time series, such as Kp or AL, that the user gives with `--context`.

A series can get a panel above a figure of records. `--where` can also select records by its value.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.base.arrays import Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.data.series import Series, check_series_names, trace_of
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.times import format_span
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.plots.parts.time_axis import shown_span
from biscef_plots.plots.series import plot_series, runs_from, series_footer


@dataclass(frozen=True)
class Context:
    """The series that the user gave, and the names of its variables that get a panel."""

    series: Series
    shown: Sequence[str] = ()
    limits: PerVariable[Limits] = field(default_factory=PerVariable)
    # Names that options such as --where use; the footer credits their source.
    used: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_series_names(self.series, self.shown)

    def panels(self) -> list[Callable[[Axes], object]]:
        """Return a function for each panel, which draws it on the records' time axis."""
        return [partial(self._draw, name) for name in self.shown]

    def footer(self, also: Sequence[str] = ()) -> list[str]:
        """Return the credit for the series' variables that are in `shown`, `used` or `also`."""
        names = dict.fromkeys(
            [*self.shown, *(name for name in (*self.used, *also) if name in self.series)]
        )
        return series_footer(self.series, list(names))

    def _draw(self, name: str, ax: Axes) -> None:
        start, end = shown_span(ax)
        trace = trace_of(self.series, name)
        if not np.isfinite(trace.values[(trace.end > start) & (trace.start < end)]).any():
            warn(
                "absent_variable",
                "there is no {name} for {period}; {detail}",
                name=trace.name,
                period=format_span((start, end)),
                detail=runs_from(trace),
            )
        is_named = name.lower() in map(str.lower, self.limits.names)
        # A range without a variable's name is meant for the records, not for the series.
        limits = self.limits.of(name) if is_named else None
        plot_series(self.series, name, ax=ax, start=start, end=end, limits=limits, title="")


def oval_for(text: str | None, series: Series | None) -> Oval | None:
    """Return the auroral oval for the value of `--oval`, or None if the option was not given.

    The value is a Kp, or "auto" for an oval that follows the AL or Kp in `series`.
    """
    if text is None:
        return None
    if text == "auto":
        if series is None:
            raise OptionError("--oval auto needs --context, with a file of AL or Kp")
        return Oval.of(series)
    try:
        kp = float(text)
    except ValueError:
        raise OptionError(f"--oval takes a Kp from 0 to 9, or auto, not {text!r}") from None
    return Oval.of(kp)
