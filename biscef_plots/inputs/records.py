"""Files of any record format into `Observations`."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from biscef_plots.errors import DataError, quietly, warn
from biscef_plots.inputs.formats import RECORD_FORMATS, format_of
from biscef_plots.inputs.paths import OnError, Paths, find_files, raise_error
from biscef_plots.inputs.placement import Placement, ReceiverList
from biscef_plots.observations import Observations
from biscef_plots.readers.common.content import load
from biscef_plots.readers.common.format import Request
from biscef_plots.receivers import Position
from biscef_plots.tables.columns import only
from biscef_plots.tables.joining import OverlapFinder, join, without_repeats
from biscef_plots.tables.records import Records
from biscef_plots.variables import with_companions, with_ingredients

NO_RECORDS = "the file holds no records"


def read(
    paths: Paths,
    *,
    variables: str | Iterable[str] | None = None,
    receiver_position: Position | None = None,
    receivers: ReceiverList | None = None,
    shell_height: float | None = None,
) -> Observations:
    """Read BiScEF, ISMR, SCINTEX and GTEX files into one table, sorted by time.

    `paths` is a path, a pattern, a folder, or a list of them. Nothing is filtered, and a record
    that several files hold counts once. `variables` reads only these, with the angles, pierce
    points and lock times that go with them.

    `receiver_position` (latitude, longitude) places the only receiver, or the only one that has
    no position. `receivers` places many: a dict by code, or a CSV file of code, latitude and
    longitude. With these or `shell_height` (km), pierce points are computed anew.
    """
    placement = Placement.of(receiver_position, receivers, shell_height)
    source = Source.of(find_files(paths), variables, placement)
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
) -> Iterator[Observations]:
    """Like `read`, but yield a table per file, for statistics over more than fits in memory."""
    placement = Placement.of(receiver_position, receivers, shell_height)
    return Source.of(find_files(paths), variables, placement).distinct_tables()


def read_records(path: Path, names: Collection[str] | None = None) -> Records:
    """One file's records as stored: the named columns, or all."""
    file_format = format_of(path, RECORD_FORMATS, "scintillation records")
    request = Request() if names is None else Request.of(names)
    return file_format.read(load(path), request)


@dataclass(frozen=True)
class Source:
    """Files, with what to read from them."""

    files: tuple[Path, ...]
    variables: tuple[str, ...] | None = None
    placement: Placement = field(default_factory=Placement)

    @classmethod
    def of(
        cls, paths: Iterable[Path], variables: str | Iterable[str] | None, placement: Placement
    ) -> Source:
        """A source whose lone receiver position, if there is one, has found its receiver."""
        if isinstance(variables, str):
            variables = [variables]
        names = None if variables is None else tuple(variables)
        source = cls(tuple(paths), names, placement)
        if placement.lone_position is None or len(source.files) <= 1:
            return source
        survey = replace(source, variables=(), placement=replace(placement, lone_position=None))
        with quietly():
            found = [table.receivers[0] for table in survey.tables(lambda _: None)]
        if not found:
            return source
        owner = placement.owner_of_lone_position({each.code: bool(each.position) for each in found})
        positions = {**placement.positions, owner: placement.lone_position}
        return replace(source, placement=Placement(positions, None, placement.shell_height))

    def read_file(self, path: Path) -> Observations:
        """One file's table."""
        if self.variables is None:
            table = self.placement.apply(read_records(path))
        else:
            kept = with_companions(self.variables)
            table = self.placement.apply(read_records(path, with_ingredients(kept)))
            table = only(table, filter(Request.of(kept).wants, table.variables))
        if not len(table):
            warn(f"{path}: {NO_RECORDS}")
        return table

    def tables(self, on_error: OnError = raise_error) -> Iterator[Observations]:
        """Each readable file's table."""
        for path in self.files:
            try:
                yield self.read_file(path)
            except DataError as error:
                on_error(error)

    def distinct_tables(self, on_error: OnError = raise_error) -> Iterator[Observations]:
        """Each readable file's table, less what earlier files gave. One file is held at a time."""
        overlaps = OverlapFinder()
        earlier = []
        for table in self.tables(on_error):
            earlier.append(Path(table.sources[0]))
            for index in overlaps.add(table):
                with quietly():
                    peer = self.read_file(earlier[index])
                table = without_repeats(peer, table)
            yield table
