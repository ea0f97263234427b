"""The user's word on how files are to be read."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import get_args

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import DataError, check_choice
from biscef_plots.inputs.formats import RECORD_FORMATS, format_of
from biscef_plots.inputs.navigation import Navigation, is_navigation
from biscef_plots.inputs.placement import Placement
from biscef_plots.observations import Observations, observations_of
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import Request
from biscef_plots.readers.common.guard import guarded
from biscef_plots.tables.records import Records
from biscef_plots.tables.repairs import MISPLACED, repaired, warn_of_repairs


@dataclass(frozen=True)
class Reading:
    """Where the receivers and the satellites are, and what a file's S4 is."""

    placement: Placement = field(default_factory=Placement)
    s4: StoredS4 = "auto"
    navigation: Navigation = field(default_factory=Navigation)

    def __post_init__(self) -> None:
        check_choice("s4", self.s4, get_args(StoredS4))

    def sorting_out(self, files: Iterable[Path]) -> tuple["Reading", list[Path]]:
        """The reading with the navigation files among these inputs, and the other inputs."""
        orbits: list[Path] = []
        others: list[Path] = []
        for path in files:
            if is_navigation(path):
                orbits.append(path)
            else:
                others.append(path)
        if not orbits:
            return self, others
        if not others:
            raise DataError(f"{orbits[0]}: this holds only orbits; name observation files too")
        return replace(self, navigation=self.navigation.including(orbits)), others

    def records_of(self, path: Path, names: Collection[str] | None = None) -> Records:
        """One file's records as stored: the named columns, or all."""
        file_format = format_of(path, RECORD_FORMATS, "scintillation records")
        request = replace(
            Request() if names is None else Request.of(names),
            orbits_for=self.navigation.orbits_for,
            position_of=self.placement.position_of,
        )
        read = partial(file_format.read, Content(path), request)
        return guarded(read, str(path)) if file_format.is_guarded else read()

    def table_of(self, stored: Records, needless: Collection[str] = ()) -> Observations:
        """One file's table, with a warning of each repair that is not `needless`."""
        records = repaired(stored, self.s4)
        if self.placement.moves(records):  # then no stored pierce point is used
            needless = [*needless, MISPLACED]
        warn_of_repairs(records, needless)
        return observations_of(self.placement.apply(records))
