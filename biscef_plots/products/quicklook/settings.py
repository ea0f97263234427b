"""The options that decide what a quick-look shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.errors import OptionError
from biscef_plots.inputs.instruments import read_series
from biscef_plots.physics.times import DAY
from biscef_plots.selection import Selection, needs_of, with_noise
from biscef_plots.series import Series, check_series_names
from biscef_plots.tables.tracks import series_within
from biscef_plots.variables import INDICES, OVERVIEW_PANELS


@dataclass(frozen=True)
class Settings:
    """A change in any of these makes the figures stale."""

    selection: Selection
    variable: str | None = None  # for activity and maps; else the first index that there is
    threshold: float | None = None
    series: Series | None = None
    shown_series: tuple[str, ...] = ()  # above the keogram

    @property
    def as_measured(self) -> Selection:
        """The selection with the noise left in, which is what a receiver's own figures show."""
        return with_noise(self.selection)

    @property
    def candidates(self) -> list[str]:
        """The variables that may measure activity, in order of preference."""
        return [self.variable] if self.variable else list(INDICES)

    @property
    def network_variables(self) -> list[str]:
        """The variables that the network's figures and events read."""
        return list(dict.fromkeys([*self.candidates, *INDICES]))

    @property
    def sheet_variables(self) -> list[str]:
        """The variables that a sheet reads."""
        return [*self.candidates, *(name for kind in OVERVIEW_PANELS for name in kind)]

    def with_context(self, files: Sequence[str], names: Sequence[str]) -> "Settings":
        """The settings with the series in these files. Without names, Kp is shown, or the first."""
        if not files:
            if names:
                raise OptionError("--series needs a file to take it from; give --context FILE")
            return self
        series = read_series(files)
        check_series_names(series, names)
        usual = "Kp" if "Kp" in series else series.variables[0]
        return replace(self, series=series, shown_series=tuple(names) or (usual,))

    def for_day(self, date: str, *, shows_series: bool) -> "Settings":
        """The settings with only that part of the series which one of a day's products uses.

        So a file of Kp that grows every day leaves the earlier days as they are.
        """
        if self.series is None:
            return self
        shown = self.shown_series if shows_series else ()
        day = np.datetime64(date, "ms")
        series = series_within(self.series, [*shown, *needs_of(self.selection)], (day, day + DAY))
        return replace(self, series=series, shown_series=shown)
