"""The options that decide what a quick-look shows."""

from dataclasses import dataclass

from biscef_plots.selection import Selection, as_json
from biscef_plots.variables import OVERVIEW_PANELS


@dataclass(frozen=True)
class Settings:
    """A change in any of these makes the figures stale."""

    selection: Selection
    variable: str | None = None  # for activity and maps; else the first index that there is
    threshold: float | None = None

    @property
    def candidates(self) -> list[str]:
        """The variables that may measure activity, in order of preference."""
        return [self.variable] if self.variable else ["Phi60s1", "S4s1", "ROTI1Hz", "ROTI"]

    @property
    def sheet_variables(self) -> list[str]:
        """The variables that a sheet reads."""
        return [*self.candidates, *(name for kind in OVERVIEW_PANELS for name in kind)]

    def digest_input(self) -> list[object]:
        """The settings in a form that stays the same from release to release."""
        return [as_json(self.selection), self.variable, self.threshold]
