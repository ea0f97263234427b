"""Series beside the records: as panels above a figure, and as variables to choose records by."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biscef_plots.base.arrays import Limits
from biscef_plots.base.per_variable import PerVariable
from biscef_plots.errors import OptionError, warn
from biscef_plots.physics.times import format_span
from biscef_plots.plots.parts.oval import Oval
from biscef_plots.plots.parts.time_axis import shown_span
from biscef_plots.plots.series import plot_series, runs_from, series_footer
from biscef_plots.series import Series, check_series_names, trace_of


@dataclass(frozen=True)
class Context:
    """The series that the user gave, and those of their variables that get a panel."""

    series: Series
    shown: Sequence[str] = ()
    limits: PerVariable[Limits] = field(default_factory=PerVariable)
    used: Sequence[str] = ()  # names that get credit if they are series

    def __post_init__(self) -> None:
        check_series_names(self.series, self.shown)

    def panels(self) -> list[Callable[[Axes], object]]:
        """What draws each series into Axes that share the records' time axis."""
        return [partial(self._draw, name) for name in self.shown]

    def footer(self, also: Sequence[str] = ()) -> list[str]:
        """The credit for the series that are shown, and for any among `also`."""
        names = dict.fromkeys(
            [*self.shown, *(name for name in (*self.used, *also) if name in self.series)]
        )
        return series_footer(self.series, list(names))

    def _draw(self, name: str, ax: Axes) -> None:
        start, end = shown_span(ax)
        trace = trace_of(self.series, name)
        if not np.isfinite(trace.values[(trace.end > start) & (trace.start < end)]).any():
            warn(f"there is no {trace.name} for {format_span((start, end))}; {runs_from(trace)}")
        is_named = name.lower() in map(str.lower, self.limits.names)
        limits = self.limits.of(name) if is_named else None  # a general range is the records'
        plot_series(self.series, name, ax=ax, start=start, end=end, limits=limits, title="")


def oval_for(text: str | None, series: Series | None) -> Oval | None:
    """The value of --oval, checked."""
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
