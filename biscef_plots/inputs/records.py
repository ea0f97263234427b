"""Files of any record format into `Observations`."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from biscef_plots.errors import DataError, DataWarning, warn
from biscef_plots.inputs.paths import OnError, Paths, find_files, raise_error
from biscef_plots.inputs.placement import Placement, ReceiverList
from biscef_plots.observations import Observations, only
from biscef_plots.readers.biscef import read_biscef
from biscef_plots.readers.common import content as files
from biscef_plots.readers.gtex import read_gtex
from biscef_plots.readers.ismr import read_ismr
from biscef_plots.readers.scintex import read_scintex
from biscef_plots.receivers import Position
from biscef_plots.tables.joining import OverlapFinder, join, without_repeats
from biscef_plots.tables.records import Records
from biscef_plots.variables import with_companions, with_ingredients

NO_RECORDS = "the file holds no records"
_READERS = {
    files.NETCDF: read_biscef,
    files.ISMR: read_ismr,
    files.SCINTEX: read_scintex,
    files.GTEX: read_gtex,
}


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
    content = files.load(path, files.RECORD_FORMATS, "scintillation records")
    return _READERS[content.format](content, names)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """For a second look at a file, whose warnings the first look gives."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        yield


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
        names = [variables] if isinstance(variables, str) else variables
        source = cls(tuple(paths), None if names is None else tuple(names), placement)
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
        kept = None if self.variables is None else with_companions(self.variables)
        table = self.placement.apply(read_records(path, kept and with_ingredients(kept)))
        if not len(table):
            warn(f"{path}: {NO_RECORDS}")
        if kept is None:
            return table
        keys = {name.lower() for name in kept}
        return only(table, [name for name in table.variables if name.lower() in keys])

    def tables(self, on_error: OnError = raise_error) -> Iterator[Observations]:
        """Each readable file's table."""
        for path in self.files:
            try:
                yield self.read_file(path)
            except DataError as error:
                on_error(error)

    def distinct_tables(self, on_error: OnError = raise_error) -> Iterator[Observations]:
        """Each readable file's table, less what earlier files gave. One file is held at a time."""
        overlaps, earlier = OverlapFinder(), []
        for table in self.tables(on_error):
            earlier.append(Path(table.sources[0]))
            for index in overlaps.add(table):
                with quietly():
                    peer = self.read_file(earlier[index])
                table = without_repeats(peer, table)
            yield table
