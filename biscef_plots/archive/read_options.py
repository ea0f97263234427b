"""`ReadOptions`: what the user knows of the files, which the files themselves do not say."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from biscef_plots.archive.navigation import Navigation
from biscef_plots.archive.placement import Placement
from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import check_choice


@dataclass(frozen=True)
class ReadOptions:
    """The receivers' positions, the files of orbits, and whether stored S4 is corrected."""

    placement: Placement = field(default_factory=Placement)
    s4: StoredS4 = "auto"
    navigation: Navigation = field(default_factory=Navigation)
    folder: Path = Path()  # the files' names are relative to this folder

    def __post_init__(self) -> None:
        check_choice("s4", self.s4, get_args(StoredS4))
