"""The user's word on how files are to be read."""

from dataclasses import dataclass, field, replace
from typing import get_args

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import check_choice
from biscef_plots.inputs.placement import Placement
from biscef_plots.observations import Observations
from biscef_plots.tables.records import Records
from biscef_plots.tables.repairs import MISPLACED, repaired, warn_of_repairs


@dataclass(frozen=True)
class Reading:
    """Where the receivers are, and what a file's S4 is."""

    placement: Placement = field(default_factory=Placement)
    s4: StoredS4 = "auto"

    def __post_init__(self) -> None:
        check_choice("s4", self.s4, get_args(StoredS4))

    def table_of(self, stored: Records, said: set[str]) -> Observations:
        """One file's table, with a warning of each repair that is not yet `said`."""
        records = repaired(stored, self.s4)
        if self.placement.moves(records):  # then no stored pierce point is used
            others = tuple(each for each in records.repairs if each.kind != MISPLACED)
            records = replace(records, repairs=others)
        warn_of_repairs(records, said)
        return self.placement.apply(records)
