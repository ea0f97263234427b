"""The user's word on how files are to be read."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import check_choice
from biscef_plots.inputs.navigation import Navigation
from biscef_plots.inputs.placement import Placement


@dataclass(frozen=True)
class ReadOptions:
    """Where the receivers and the satellites are, and what a file's S4 is."""

    placement: Placement = field(default_factory=Placement)
    s4: StoredS4 = "auto"
    navigation: Navigation = field(default_factory=Navigation)
    folder: Path = Path()  # that the files' names are relative to

    def __post_init__(self) -> None:
        check_choice("s4", self.s4, get_args(StoredS4))
