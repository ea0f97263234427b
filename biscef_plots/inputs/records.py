"""Files of any record format into `Observations`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import DataError, each_cause_once, quietly, warn
from biscef_plots.inputs.navigation import Navigation
from biscef_plots.inputs.paths import OnError, Paths, find_files, raise_error
from biscef_plots.inputs.placement import Placement, ReceiverList
from biscef_plots.inputs.reading import Reading
from biscef_plots.observations import Observations, as_part
from biscef_plots.readers.common.format import Request
from biscef_plots.receivers import Position
from biscef_plots.tables.filters.order import reserves_for
from biscef_plots.tables.joining import OverlapFinder, join, reach_of, without_repeats
from biscef_plots.tables.repairs import DOUBTFUL_S4, TOTAL_S4
from biscef_plots.tables.table import only
from biscef_plots.variables import is_s4, lookup, with_companions, with_ingredients

NO_RECORDS = "the file holds no records"


def read(
    paths: Paths,
    *,
    variables: str | Iterable[str] | None = None,
    receiver_position: Position | None = None,
    receivers: ReceiverList | None = None,
    shell_height: float | None = None,
    s4: StoredS4 = "auto",
    navigation: Paths | None = None,
) -> Observations:
    """Read BiScEF, ISMR, RINEX, SCINTEX and GTEX files into one table, sorted by time.

    Nothing is filtered, and a record that several files hold counts once.

    Args:
        paths: A path, a pattern, a folder, or a list of them.
        variables: Read only these, with the angles, pierce points and lock times that go with them.
        receiver_position: The latitude and longitude of the only receiver, or of the only one
            that has no position. Its pierce points are computed anew.
        receivers: The same for many: a dict by code, or a CSV file of code, latitude and longitude.
        shell_height: Compute the pierce points at this height, in km.
        s4: What a BiScEF file's `S4s#` holds: "total", which is then corrected, "corrected", or
            "auto" to tell from the file.
        navigation: RINEX navigation files, which give RINEX observations their angles. Any that
            are among `paths` are used too.
    """
    placement = Placement.of(receiver_position, receivers, shell_height)
    source = _source_for(paths, variables, Reading(placement, s4, Navigation.of(navigation)))
    table = join(source.tables())
    if absent := [name for name in source.variables or () if name not in table]:
        warn(f"{', '.join(table.sources[:3])}: there is no {' or '.join(absent)} to read")
    return table


def read_each(
    paths: Paths,
    *,
    variables: str | Iterable[str] | None = None,
    receiver_position: Position | None = None,
    receivers: ReceiverList | None = None,
    shell_height: float | None = None,
    s4: StoredS4 = "auto",
    navigation: Paths | None = None,
) -> Iterator[Observations]:
    """Yield a table for each file, for statistics over more than fits in memory.

    A record that an earlier file gave is left out.

    Args:
        paths: A path, a pattern, a folder, or a list of them.
        variables: Read only these, as in `read`.
        receiver_position: The latitude and longitude of the one receiver that needs them.
        receivers: Positions for many: a dict by code, or a CSV file.
        shell_height: Compute the pierce points at this height, in km.
        s4: What a BiScEF file's `S4s#` holds: "total", "corrected" or "auto".
        navigation: RINEX navigation files, besides any among `paths`.
    """
    placement = Placement.of(receiver_position, receivers, shell_height)
    source = _source_for(paths, variables, Reading(placement, s4, Navigation.of(navigation)))
    if len(source.files) > 1:
        return map(as_part, source.distinct_tables())
    return source.distinct_tables()


def _source_for(paths: Paths, variables: str | Iterable[str] | None, reading: Reading) -> Source:
    reading, files = reading.sorting_out(find_files(paths))
    return Source.of(files, variables, reading)


@dataclass(frozen=True)
class Source:
    """Files, with what to read from them."""

    files: tuple[Path, ...]
    variables: tuple[str, ...] | None = None
    reading: Reading = field(default_factory=Reading)
    _said: set[str] = field(default_factory=set, init=False)

    @classmethod
    def of(
        cls, paths: Iterable[Path], variables: str | Iterable[str] | None, reading: Reading
    ) -> Source:
        """A source whose lone receiver position, if there is one, has found its receiver."""
        if isinstance(variables, str):
            variables = [variables]
        names = None if variables is None else tuple(variables)
        files = tuple(paths)
        return cls(files, names, with_lone_position_placed(reading, files))

    def read_file(self, path: Path) -> Observations:
        """One file's table."""
        if self.variables is None:
            table = self.reading.table_of(self.reading.records_of(path))
        else:
            table = self._read_some(path, self.variables)
        if not len(table):
            warn(f"{path}: {NO_RECORDS}")
        return table

    def _read_some(self, path: Path, variables: tuple[str, ...]) -> Observations:
        kept = with_companions(variables)
        reserves = reserves_for(kept)
        # Without S4 it matters little what the file's S4 is.
        needless = () if any(map(is_s4, kept)) else (TOTAL_S4, DOUBTFUL_S4)
        records = self.reading.records_of(path, with_ingredients(kept, reserves))
        table = self.reading.table_of(records, needless)
        # A loss of lock is found now, while the record before it is sure to be there.
        losses = [name for name in kept if lookup(name).family == "LockLoss#" and name in table]
        return only(table, [*filter(Request.of(kept).wants, table.variables), *losses], reserves)

    def tables(self, on_error: OnError = raise_error) -> Iterator[Observations]:
        """Each readable file's table."""
        for path in self.files:
            try:
                with each_cause_once(self._said):
                    table = self.read_file(path)
                yield table
            except DataError as error:
                on_error(error)

    def distinct_tables(self, on_error: OnError = raise_error) -> Iterator[Observations]:
        """Each readable file's table, less what earlier files gave. One file is held at a time."""
        overlaps = OverlapFinder()
        earlier = []
        for table in self.tables(on_error):
            earlier.append(Path(table.sources[0]))
            for index in overlaps.add(table.receivers[0], reach_of(table)):
                with quietly():
                    peer = self.read_file(earlier[index])
                table = without_repeats(peer, table)
            yield table


def with_lone_position_placed(reading: Reading, files: tuple[Path, ...]) -> Reading:
    """The reading with its lone position listed under the code of the receiver that it is for."""
    placement = reading.placement
    if placement.lone_position is None or len(files) <= 1:
        return reading
    survey = Source(files, (), Reading(replace(placement, lone_position=None)))
    with quietly():
        found = [table.receivers[0] for table in survey.tables(lambda _: None)]
    if not found:
        return reading
    owner = placement.owner_of_lone_position({each.code: bool(each.position) for each in found})
    positions = {**placement.positions, owner: placement.lone_position}
    return replace(reading, placement=replace(placement, positions=positions, lone_position=None))
