"""`read` and `read_each`, which read files of records in any format."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import DataError, OrderError, each_cause_once, warn
from biscef_plots.inputs.day_reader import DayReader, Reading
from biscef_plots.inputs.file_by_file import FileByFile
from biscef_plots.inputs.navigation import Navigation, is_navigation
from biscef_plots.inputs.one_file import request_for, stored_records
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.outlines import (
    Outline,
    outline_of_records,
    outlines_in,
    record_format_of,
    with_monuments_told_apart,
    with_position_assigned,
)
from biscef_plots.inputs.paths import Paths, find_files
from biscef_plots.inputs.placement import Placement, ReceiverList
from biscef_plots.inputs.receiver_days import batches_of, receiver_days
from biscef_plots.observations import Observations, apply_selection, as_part, with_lineage
from biscef_plots.readers.common.content import Content
from biscef_plots.receivers import Position
from biscef_plots.selection import Selection, parse_selection, treatments_of
from biscef_plots.tables.joining import concatenate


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
    files, options = without_navigation(
        find_files(paths), ReadOptions(placement, s4, Navigation.of(navigation))
    )
    names = _as_list(variables)
    with each_cause_once(set()):
        table = concatenate(_treated_alike(_all_days(files, options, names)))
    table = replace(table, sources=tuple(map(str, files)))
    if absent := [name for name in names or () if name not in table]:
        warn(f"{', '.join(table.sources[:3])}: there is no {' or '.join(absent)} to read")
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
    files, options = without_navigation(
        find_files(paths), ReadOptions(placement, s4, Navigation.of(navigation))
    )
    tables = _each_file(files, options, _as_list(variables))
    return map(as_part, tables) if len(files) > 1 else tables


def _as_list(variables: str | Iterable[str] | None) -> list[str] | None:
    if isinstance(variables, str):
        return [variables]
    return None if variables is None else list(variables)


def _all_days(
    files: Sequence[Path], options: ReadOptions, variables: Sequence[str] | None
) -> Iterator[Observations]:
    """Yield a table for each receiver and day.

    Every file will be read in full anyway. So most files are read first, and their outlines (their
    receivers and times) are taken from the records.
    """
    outlines = []
    already_read = {}
    for path in files:
        content = Content(path)
        file_format = record_format_of(content)
        if file_format.read_days:
            outlines += outlines_in(path)
            continue
        for member in file_format.members(content) or [""]:
            request = replace(request_for(variables, options), member=member)
            records = stored_records(path, file_format, options, request)
            outlines.append(outline_of_records(content, file_format.name, records))
            already_read[path, member] = records
    outlines = with_monuments_told_apart(outlines)
    options = with_position_assigned(options, outlines)
    reader = DayReader(Reading(options, variables, keeps_lock_losses=True), already_read)
    for batch in batches_of(receiver_days(outlines, options)):
        for _, table in reader.joined(batch):
            yield table


def _each_file(
    files: Sequence[Path], options: ReadOptions, variables: Sequence[str] | None
) -> Iterator[Observations]:
    outlines = []
    errors = {}
    for path in files:
        try:
            outlines += outlines_in(path)
        except DataError as error:
            errors[path] = error  # it is raised when the iterator reaches this file
    outlines = with_monuments_told_apart(outlines)
    options = with_position_assigned(options, outlines)
    reader = DayReader(Reading(options, variables, keeps_lock_losses=True))
    tables = FileByFile(receiver_days(outlines, options), reader, is_for_user=True)
    return _in_turn(files, outlines, tables, errors)


def _in_turn(
    files: Sequence[Path],
    outlines: Sequence[Outline],
    tables: FileByFile,
    errors: dict[Path, DataError],
) -> Iterator[Observations]:
    """Yield each file's table in the order of the files, or raise that file's error."""
    by_path = defaultdict(list)
    for outline in outlines:
        by_path[outline.path].append(outline)
    said: set[str] = set()
    for path in files:
        if path in errors:
            raise errors[path]
        with each_cause_once(said):
            own = [table for table in map(tables.table_of, by_path[path]) if table is not None]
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
                cause = f"since {done[each].sources[0]} holds {each.adjective} values"
                warn(f"{table.sources[0]} is treated alike, {cause}")
        yield treated_file(table, wanted) if lacking else table


def treated_file(table: Observations, selection: Selection) -> Observations:
    """Return a file's table with the selection applied.

    Raises:
        DataError: If noise is to be removed from indices that were scaled to a vertical path.
    """
    try:
        return apply_selection(table, selection)
    except OrderError as error:
        raise DataError(f"{table.sources[0]}: {error}") from None


def without_navigation(
    files: Iterable[Path], options: ReadOptions, *, may_be_empty: bool = False
) -> tuple[list[Path], ReadOptions]:
    """Separate RINEX navigation files from the files of records.

    Returns:
        The files of records, and the options with the navigation files added.
    """
    holds_orbits = {path: is_navigation(path) for path in files}
    orbits = [path for path in holds_orbits if holds_orbits[path]]
    others = [path for path in holds_orbits if not holds_orbits[path]]
    if orbits and not (others or may_be_empty):
        raise DataError(f"{orbits[0]}: this holds only orbits; name observation files too")
    return others, replace(options, navigation=options.navigation.including(orbits))
