"""The treatment that scales sigma-phi and S4 to the values of a vertical path.

Let F be the obliquity factor of the path at the shell's height, and p the magnitude of the spectral
slope. Sigma-phi is divided by sqrt(F), and S4 by F^((p + 1) / 4). These are the rules of INGV's
eSWua database.
"""

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.data.columns import ingredient
from biscef_plots.data.derived import shell_heights
from biscef_plots.data.filters.base import Treatment
from biscef_plots.data.table import SomeTable, Table, reserve_of, with_reserve, with_values
from biscef_plots.data.treatments.clock_noise import (
    RECEIVER_CLOCK,
    receiver_clock,
    with_receiver_clock,
)
from biscef_plots.data.variables import is_scintillation, is_sigma_phi, lookup, on_all_signals
from biscef_plots.physics.geometry import obliquity

_USUAL_SLOPE = 2.6


class Vertical(Treatment):
    """Divides each value by a power of its path's obliquity."""

    keyword = "vertical"
    option = "--vertical"
    adjective = "vertical"

    def changes(self, variable: str) -> bool:
        return is_scintillation(variable)

    def ingredients(self, variable: str) -> list[str]:
        return [] if is_sigma_phi(variable) else [f"ps{lookup(variable).signal}"]

    def apply(self, table: SomeTable, value: bool) -> SomeTable:
        factor = obliquity(table["Elevation"], shell_heights(table))
        columns = {}
        for name in filter(self.changes, table.variables):
            projected = table[name] / factor ** self._exponent(table, name)
            columns[name] = projected.astype(table[name].dtype)
        # The receivers' clock noise is stored first, since it cannot be found from projected
        # values.
        return with_values(with_receiver_clock(table), columns)

    def _exponent(self, table: Table, name: str) -> Floats | float:
        if is_sigma_phi(name):
            return 0.5
        slope = np.abs(ingredient(table, *self.ingredients(name)))  # producers differ in its sign
        exponent: Floats = (np.where(np.isnan(slope), _USUAL_SLOPE, slope) + 1) / 4
        return exponent

    def words(self, value: bool) -> str:
        return "projected to the vertical"

    def what_is_there(self, table: Table, value: bool) -> str:
        return "no record has an elevation"


def with_clock_of_slant_paths(table: SomeTable) -> SomeTable:
    """Return the table with its receivers' clock noise as a hidden column.

    This is for values that were projected to the vertical earlier. The clock noise is found from a
    copy in which the projection is undone.
    """
    if RECEIVER_CLOCK in reserve_of(table):
        return table
    factor = np.sqrt(obliquity(table["Elevation"], shell_heights(table)))
    slant = {name: factor * ingredient(table, name) for name in on_all_signals("Phi60s1")}
    return with_reserve(table, {RECEIVER_CLOCK: receiver_clock(with_values(table, slant))})
