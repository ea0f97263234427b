"""The user's options that decide what a quick-look site's numbers and figures show.

A receiver's "activity" is the share of its measurements that are above a threshold. Its "sheet" is
the one-page overview of its day. A "series" is a time series, such as Kp, from `--context`. A day's
"numbers" are its stored summary: its counts, faults and levels of disturbance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biscef_plots.archive.instruments import read_series, with_epochs
from biscef_plots.base.choices import VIEWS
from biscef_plots.data.columns import first_measured
from biscef_plots.data.defaults import default_variable, with_defaults
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import Selection, as_json, filters_of, needs_of, with_noise
from biscef_plots.data.series import Series, check_series_names, series_within, trace_of
from biscef_plots.data.variables import INDICES, OVERVIEW_PANELS, with_stand_ins
from biscef_plots.errors import OptionError
from biscef_plots.physics.times import DAY
from biscef_plots.site.store import digest_of


@dataclass(frozen=True)
class Settings:
    """The options for a day's numbers and figures."""

    chosen: Selection  # the user's own, with the removal of noise but no default of elevation
    variable: str | None = None  # for activity and maps; if None, the first index with data
    threshold: float | None = None
    series: Series | None = None
    shown_series: tuple[str, ...] = ()  # the series' variables that get a panel above the keogram

    @property
    def selection(self) -> Selection:
        """The selection for activity, levels, events and the network's figures."""
        return with_defaults(self.chosen, VIEWS["quicklook"], keep_noise=True)

    @property
    def as_measured(self) -> Selection:
        """The selection for a receiver's own figures and health."""
        return with_defaults(with_noise(self.chosen), VIEWS["overview"])

    @property
    def in_words(self) -> str:
        """The options as a day's page names them."""
        return options_in_words(self.for_any_receiver.selection)

    @property
    def digest(self) -> str:
        """A digest of all the settings, except for the choice of receivers."""
        chosen, traces = as_json(self.for_any_receiver.chosen), []
        if self.series:
            for trace in (trace_of(self.series, name) for name in self.series.variables):
                traces.append([trace.name, trace.start.astype(int).tolist(), trace.values.tolist()])
        return digest_of([chosen, self.variable, self.threshold, self.shown_series, traces])

    @property
    def for_any_receiver(self) -> "Settings":
        """The settings without the choice of receivers. Use them once a receiver is chosen."""
        return replace(self, chosen=replace(self.chosen, receivers=None, exclude_receivers=None))

    def activity_variable(self, table: Observations) -> str | None:
        """Return the user's variable or else the default one, or None if it has no measurement."""
        return first_measured(table, [self.variable]) if self.variable else default_variable(table)

    @property
    def candidates(self) -> list[str]:
        """The variables that may measure activity."""
        return [self.variable] if self.variable else with_stand_ins(INDICES)

    @property
    def network_variables(self) -> list[str]:
        """The variables to read for the figures of all receivers together."""
        return list(dict.fromkeys([*self.candidates, *INDICES]))

    @property
    def sheet_variables(self) -> list[str]:
        """The variables to read for a receiver's sheet and numbers."""
        return [*self.candidates, *(name for kind in OVERVIEW_PANELS for name in kind)]

    def with_context(self, files: Sequence[str], names: Sequence[str]) -> "Settings":
        """Return the settings with the series in these files, of which `names` get a panel.

        Without `names`, Kp gets a panel, or the series' first variable if there is no Kp.
        """
        if not files:
            if names:
                raise OptionError("--series needs a file to take it from; give --context FILE")
            return self
        series = read_series(files)
        check_series_names(series, names)
        usual = "Kp" if "Kp" in series else series.variables[0]
        return replace(self, series=series, shown_series=tuple(names) or (usual,))

    def with_epochs(self, epochs: Path | None) -> "Settings":
        """Return the settings with the `EpochHours` of this file, for `--where`."""
        return replace(self, series=with_epochs(self.series, epochs, needs_of(self.chosen)))

    def for_day(self, date: str, *, shows_series: bool) -> "Settings":
        """Return the settings with only that part of the series which is used on `date`.

        A file of Kp that grows every day then does not change the `digest` of earlier days, so
        those are not made again. Without `shows_series`, only the variables that `--where` compares
        are kept.
        """
        if self.series is None:
            return self
        shown = self.shown_series if shows_series else ()
        day = np.datetime64(date, "ms")
        series = series_within(self.series, [*shown, *needs_of(self.selection)], (day, day + DAY))
        return replace(self, series=series, shown_series=shown)


def options_in_words(selection: Selection) -> str:
    """Return the options that were given. "Noise removed" would claim that this has succeeded."""
    filters = with_noise(selection)
    words = ["noise removal"] if selection.remove_noise else []
    return "; ".join([*words, str(filters)] if filters_of(filters) or not words else words)
