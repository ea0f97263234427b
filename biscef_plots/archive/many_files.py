"""`read` and `read_each`, which read files of records in any format."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from biscef_plots.archive.archive import Archive, without_navigation
from biscef_plots.archive.day_reader import DayRecords
from biscef_plots.archive.file_by_file import FileByFile
from biscef_plots.archive.paths import Paths, find_files
from biscef_plots.archive.read_options import Navigation, Placement, ReadOptions, ReceiverList
from biscef_plots.archive.survey import treated_file
from biscef_plots.base.choices import StoredS4
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import (
    Observations,
    as_part,
    as_parts_of_one,
    with_lineage,
)
from biscef_plots.data.receivers import Position
from biscef_plots.data.selection import Selection, parse_selection, treatments_of
from biscef_plots.data.table import with_tec_linked
from biscef_plots.errors import (
    Notice,
    collecting,
    each_cause_once,
    tell,
    warn,
)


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
    """Read files of records, such as BiScEF, ISMR or RINEX, into one table.

    Nothing is filtered, and a record that several files hold counts once. The table is the same
    however the records are cut into files. If one file was written with its noise removed, the
    other files get the same treatment, with a warning.

    Args:
        paths: A path, a pattern, a folder, or a list of them.
        variables: Read only these, with the angles, pierce points and lock times that go with them.
        receiver_position: The latitude and longitude of the only receiver, or of the only one
            that has no position. Its pierce points are computed anew.
        receivers: Positions of many receivers: a dict by code, or a CSV file of such a list.
        shell_height: Compute the pierce points at this height, in km.
        s4: What a BiScEF file's `S4s#` holds: "total", which is then corrected, "corrected", or
            "auto" to decide from the file.
        navigation: RINEX navigation files, which give RINEX observations their angles. Any that
            are among `paths` are used too.

    Returns:
        A table of all records, sorted by time.

    Raises:
        DataError: If a path matches no file, or if a file cannot be read. The message names the
            file and the cause.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> obs = bp.read("demo/data/*.nc")
        >>> [receiver.code for receiver in obs.receivers]
        ['SIM1', 'SIM2', 'SIM3', 'SIM4', 'SIM5']
    """
    placement = Placement.of(receiver_position, receivers, shell_height)
    archive = Archive(
        find_files(paths), Selection(), ReadOptions(placement, s4, Navigation.of(navigation))
    )
    names = _as_list(variables)
    with each_cause_once(set()):
        days = archive.map_days(_whole, replace(archive.request(names), is_for_user=True))
        table = with_tec_linked(concatenate(_treated_alike(days)))
    table = replace(table, sources=tuple(map(str, archive.files)))
    if absent := [name for name in names or () if name not in table]:
        warn(
            "absent_variable",
            "there is no {names} to read",
            path=", ".join(table.sources[:3]),
            names=" or ".join(absent),
        )
    return with_lineage(table)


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
    """Read files one at a time, for statistics over more records than fit in memory.

    A record that several files hold is given only once. ROTI and losses of lock are worked out
    across the files, as `read` does.

    Args:
        paths: A path, a pattern, a folder, or a list of them.
        variables: Read only these, as in `read`.
        receiver_position: The latitude and longitude of the one receiver that needs them.
        receivers: Positions for many: a dict by code, or a CSV file.
        shell_height: Compute the pierce points at this height, in km.
        s4: What a BiScEF file's `S4s#` holds: "total", "corrected" or "auto".
        navigation: RINEX navigation files, besides any among `paths`.

    Returns:
        An iterator that gives a table for each file of records, in the order of the files. A file
        of orbits gives no table, so use each table's `sources` to tell which file it is from.

    Raises:
        DataError: If a path matches no file, or when the iterator reaches a file that cannot be
            read.
        ValueError: If an argument has a value that makes no sense.

    Examples:
        >>> tables = bp.read_each("demo/data", variables="S4s1")
        >>> result = bp.statistics.occurrence(tables, "S4s1", by="Elevation")
    """
    placement = Placement.of(receiver_position, receivers, shell_height)
    options = ReadOptions(placement, s4, Navigation.of(navigation))
    files, options = without_navigation(find_files(paths), options)
    with collecting(errors=True) as notices:  # an error is raised when its file's turn comes
        archive = Archive(files, Selection(), options)
    tables = _each_file(archive, _as_list(variables), notices)
    return map(as_part, tables) if len(files) > 1 else tables


def _as_list(variables: str | Iterable[str] | None) -> list[str] | None:
    if isinstance(variables, str):
        return [variables]
    return None if variables is None else list(variables)


def _whole(records: DayRecords) -> Observations:
    return records.whole


def _for_user(records: DayRecords) -> list[Observations]:
    return as_parts_of_one(records.by_file)


def _each_file(
    archive: Archive, variables: Sequence[str] | None, notices: Sequence[Notice]
) -> Iterator[Observations]:
    """Yield each file's table in the order of the files, after telling that file's `notices`."""
    request = replace(archive.request(variables), is_for_user=True, is_by_file=True)
    tables = FileByFile(archive, request, archive.days, _for_user)
    by_path = defaultdict(list)
    for outline in archive.outlines:
        by_path[outline.path].append(outline)
    said: set[Hashable] = set()
    for path in archive.files:
        with each_cause_once(said):
            for notice in notices:
                if notice.path == str(path):
                    tell(notice)
            own = [part for outline in by_path[path] for part in tables.parts_of(outline)]
        if own:
            yield own[0] if len(own) == 1 else with_lineage(concatenate(own))


def _treated_alike(tables: Iterable[Observations]) -> Iterator[Observations]:
    """Yield the tables, each with all the treatments that any of them has had.

    A treatment is a change of values, such as noise removal. A file that `convert` wrote may hold
    treated values, and those must not be mixed with measured values.
    """
    waiting = list(tables)
    done = {each: table for table in waiting for each in treatments_of(table.selection)}
    wanted = parse_selection(**{each.keyword: True for each in done})
    while waiting:  # popping frees each table once the caller has joined it
        table = waiting.pop(0)
        lacking = [each for each in done if each not in treatments_of(table.selection)]
        for each in lacking:
            if any(map(each.changes, table.variables)):
                warn(
                    "treated_alike",
                    "{file} is treated alike, since {other} holds {adjective} values",
                    file=table.sources[0],
                    other=done[each].sources[0],
                    adjective=each.adjective,
                )
        yield treated_file(table, wanted) if lacking else table
