"""Many files of any record format, into one table or into one for each."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from biscef_plots.base.choices import StoredS4
from biscef_plots.errors import DataError, OrderError, each_cause_once, quietly, warn
from biscef_plots.inputs.chains import Chain, chains_of
from biscef_plots.inputs.navigation import Navigation, is_navigation
from biscef_plots.inputs.one_file import glance_at, less_earlier, read_file
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.paths import Paths, find_files
from biscef_plots.inputs.placement import Placement, ReceiverList
from biscef_plots.observations import Observations, apply_selection, as_part
from biscef_plots.physics.times import ALL_TIME
from biscef_plots.receivers import Position, Receiver
from biscef_plots.selection import Selection, parse_selection, treatments_of
from biscef_plots.tables.columns import with_losses_found_anew
from biscef_plots.tables.joining import (
    OverlapFinder,
    join,
    last_epoch_of,
    reach_of,
    with_losses_after,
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
    files, options = settled(
        find_files(paths), ReadOptions(placement, s4, Navigation.of(navigation))
    )
    names = _as_list(variables)
    table = with_losses_found_anew(join(_treated_alike(_tables(chains_of(files), options, names))))
    if absent := [name for name in names or () if name not in table]:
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
    files, options = settled(
        find_files(paths), ReadOptions(placement, s4, Navigation.of(navigation))
    )
    tables = distinct_tables(chains_of(files, apart=True), options, _as_list(variables))
    return map(as_part, tables) if len(files) > 1 else tables


def _as_list(variables: str | Iterable[str] | None) -> list[str] | None:
    if isinstance(variables, str):
        return [variables]
    return None if variables is None else list(variables)


def _tables(
    chains: Sequence[Chain], options: ReadOptions, variables: Sequence[str] | None
) -> Iterator[Observations]:
    said: set[str] = set()
    for chain in chains:
        with each_cause_once(said):
            table = read_file(chain, options, variables)
        yield table


def _treated_alike(tables: Iterable[Observations]) -> Iterator[Observations]:
    """Files that we wrote may hold treated values. Then the others get the same treatment."""
    waiting = list(tables)
    done = {each: table for table in waiting for each in treatments_of(table.selection)}
    wanted = parse_selection(**{each.keyword: True for each in done})
    while waiting:  # which lets go of each table once it is joined
        table = waiting.pop(0)
        lacking = [each for each in done if each not in treatments_of(table.selection)]
        for each in lacking:
            if any(map(each.changes, table.variables)):
                cause = f"since {done[each].sources[0]} holds {each.adjective} values"
                warn(f"{table.sources[0]} is treated alike, {cause}")
        yield treated_file(table, wanted) if lacking else table


def treated_file(table: Observations, selection: Selection) -> Observations:
    """Apply a selection to a file's table, which may have been written too late for it."""
    try:
        return apply_selection(table, selection)
    except OrderError:
        raise DataError(
            f"{table.sources[0]}: its values are vertical, so their noise can no longer be "
            "removed; use the original file, or --keep-noise in events and quicklook"
        ) from None


def distinct_tables(
    chains: Sequence[Chain], options: ReadOptions, variables: Sequence[str] | None
) -> Iterator[Observations]:
    """Each file's table, less what earlier files gave."""
    overlaps = OverlapFinder()
    ends: dict[str, Observations] = {}
    for table in _tables(chains, options, variables):
        earlier = [chains[n] for n in overlaps.add(table.receivers[0], reach_of(table))]
        code = table.receivers[0].code
        if code in ends:
            table = with_losses_after(ends[code], table)
        if len(table):
            ends[code] = last_epoch_of(table)
        yield less_earlier(table, earlier, options, variables)


def settled(files: Iterable[Path], options: ReadOptions) -> tuple[list[Path], ReadOptions]:
    """The files of records, and options with which each can be read without knowing the others."""
    files, options = without_navigation(files, options)
    placement = options.placement
    if placement.lone_position is None or len(files) <= 1:
        return files, options
    listed = replace(placement, lone_position=None)
    found = list(_receivers_of(files, ReadOptions(listed)))
    if not found:
        return files, options
    owner = placement.owner_of_lone_position({each.code: bool(each.position) for each in found})
    placement = replace(listed, positions={**listed.positions, owner: placement.lone_position})
    return files, replace(options, placement=placement)


def without_navigation(
    files: Iterable[Path], options: ReadOptions
) -> tuple[list[Path], ReadOptions]:
    """The files of records, and the options with the navigation files among the rest."""
    holds_orbits = {path: is_navigation(path) for path in files}
    orbits = [path for path in holds_orbits if holds_orbits[path]]
    others = [path for path in holds_orbits if not holds_orbits[path]]
    if orbits and not others:
        raise DataError(f"{orbits[0]}: this holds only orbits; name observation files too")
    return others, replace(options, navigation=options.navigation.including(orbits))


def _receivers_of(files: list[Path], options: ReadOptions) -> Iterator[Receiver]:
    for chain in chains_of(files):
        with contextlib.suppress(DataError):  # which reading the file will report
            with quietly():
                seen = glance_at(chain, options, ALL_TIME)
                receiver = seen.receiver if seen else read_file(chain, options, ()).receivers[0]
            yield receiver
