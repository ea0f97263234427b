"""Receiver positions and shell heights that the user supplies or overrides."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from biscef_plots.errors import OptionError, warn
from biscef_plots.observations import Observations, table_from
from biscef_plots.readers.files import ISMR
from biscef_plots.readers.paths import PathLike
from biscef_plots.readers.receiver_list import read_receiver_list
from biscef_plots.receivers import Position, Receiver, check_shell_height, checked_position
from biscef_plots.records import Records

ReceiverList = PathLike | Mapping[str, Position]


@dataclass(frozen=True)
class Placement:
    """Positions by receiver code, one position whose receiver is yet to be found, and a height."""

    positions: Mapping[str, Position] = field(default_factory=dict)
    lone_position: Position | None = None
    shell_height: float | None = None

    @classmethod
    def of(
        cls, position: Position | None, receivers: ReceiverList | None, shell_height: float | None
    ) -> Placement:
        """Check the user's values, and read the list of receivers if it is a file."""
        check_shell_height(shell_height)
        if isinstance(receivers, str | os.PathLike):
            receivers = read_receiver_list(Path(receivers))
        positions = {code: checked_position(each) for code, each in (receivers or {}).items()}
        return cls(positions, None if position is None else checked_position(position), shell_height)

    def among(self, receivers: Iterable[Receiver]) -> Placement:
        """Give the lone position to the only receiver, or else to the only one that has none."""
        if self.lone_position is None:
            return self
        everyone = list(receivers)
        codes = {each.code for each in everyone}
        if len(codes) > 1:
            placed = {each.code for each in everyone if each.position}
            codes -= placed
            if len(codes) != 1:
                raise OptionError(
                    f"one receiver position was given for {len(codes | placed)} receivers, of "
                    f"which {len(codes)} lack one; list positions by code with --receivers FILE.csv"
                )
        positions = {**self.positions, **dict.fromkeys(codes, self.lone_position)}
        return Placement(positions, None, self.shell_height)

    def apply(self, records: Records) -> Observations:
        """The table for these records, with pierce points recomputed if the user moved them."""
        receiver = records.receiver
        listed = self._listed_code(records)
        position = self.lone_position or (self.positions[listed] if listed else None)
        receiver = replace(
            receiver,
            code=listed if listed and records.format == ISMR else receiver.code,
            position=position or receiver.position,
        )
        if self.shell_height and receiver.position:
            receiver = replace(receiver, shell_height=self.shell_height)
        elif self.shell_height and "Latitude" in records.columns:
            warn(f"{records.source}: the shell height is not changed, since the position is unknown")
        recompute = bool(position or self.shell_height)
        return table_from(replace(records, receiver=receiver), recompute=recompute)

    def _listed_code(self, records: Records) -> str | None:
        """An ISMR file has no code but the start of its name, so the longest match counts."""
        name, own = Path(records.source).name.upper(), records.receiver.code.upper()
        matches = [
            code
            for code in self.positions
            if code.upper() == own or (records.format == ISMR and name.startswith(code.upper()))
        ]
        return max(reversed(matches), key=len, default=None)
