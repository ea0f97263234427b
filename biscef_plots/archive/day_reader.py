"""Reading the files of one receiver's day, and joining them into one table.

Each record is kept once. ROTI, losses of lock and arcs of TEC are worked out across the seams,
which are the borders between files and between days. All records are read through this module, so
the values are the same whether a day comes as one file, as 96 files, or as a part of a longer file.
"""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.receiver_days import (
    LONGEST_LEAD_IN,
    FileKey,
    Outline,
    ReceiverDay,
    dates_of,
    newest_first,
)
from biscef_plots.archive.request import Request
from biscef_plots.archive.survey import select
from biscef_plots.base.remembering import remembered
from biscef_plots.data.across_epochs import (
    derived_across,
    has_tracks,
    ingredients_in,
    with_arcs_found,
)
from biscef_plots.data.day_of_tec import DayOfTec
from biscef_plots.data.filters.base import Treatment
from biscef_plots.data.joining import (
    concatenate,
    without_records_of,
    without_repeats,
)
from biscef_plots.data.observations import Observations, observations_of
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.records import Records
from biscef_plots.data.repairs import DOUBTFUL_S4, MISPLACED, TOTAL_S4, repaired, warn_of_repairs
from biscef_plots.data.selection import stored_selection, treatments_of
from biscef_plots.data.table import (
    coverage_of,
    covering,
    days_in,
    days_of_tec_in,
    on_days,
    only,
    reserve_of,
    stack,
    with_days_of_tec,
    without_reserve,
)
from biscef_plots.data.variables import TEC_INGREDIENTS, TEC_SOURCES, TRACKS, is_s4, with_companions
from biscef_plots.errors import DataError, Notice, go_on_after, listening, quietly, tell, warn
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import FILE_NUMBER, DayFiles, Wanted
from biscef_plots.formats.common.guard import guarded
from biscef_plots.physics.times import MINUTE, ends_of

_DAYS_OF_TEC_KEPT = 4  # a day's TEC needs the two days before it and the day after it


@dataclass
class FileRead:
    """What reading one file gave."""

    tables: list[Observations] = field(default_factory=list)  # none if it could not be read
    records: list[Records] = field(default_factory=list)  # those that the tables were made of
    notices: list[Notice] = field(default_factory=list)
    # It was read together with the day's other files, so it is of no use for another day.
    is_for_one_day: bool = False


@dataclass
class DayRecords:
    """The records of a receiver-day, as a function of `Archive.map_days` is given them."""

    day: ReceiverDay
    request: Request
    parts: list[Observations]  # one for each file, with the values that need other epochs
    files: list[FileRead]

    @remembered
    def whole(self) -> Observations:
        """All the day's records, before the selection."""
        table = self.parts[0] if len(self.parts) == 1 else concatenate(self.parts)
        table = self.request.finished(table)
        if self.request.period_with_lead_in is None:
            return table
        # A figure's time axis must not depend on which records were skipped.
        times = [*self.day.span, *(coverage_of(table) or ())]
        return covering(table, (min(times), max(times)))

    @remembered
    def selected(self) -> Observations:
        """The records that the request's selection leaves."""
        return select(self.whole, self.request.selection)

    @property
    def by_file(self) -> list[Observations]:
        """A table for each file, before the selection. Derived values come from the whole day."""
        return list(map(self.request.finished, self.parts))

    @property
    def offered(self) -> list[str]:
        """The variables that the day's files have, also those that were not read."""
        names = [name for file in self.files for each in file.records for name in each.offered]
        return list(dict.fromkeys(names))


class DayReader:
    """Reads receiver-days. A file that cannot be read is passed to `go_on_after`.

    `nearby` has the days that those days' TEC may reach into.
    """

    def __init__(self, request: Request, nearby: Iterable[ReceiverDay] = ()) -> None:
        self.request = request
        self._nearby = {(day.receiver, day.date): day for day in nearby}
        # The latest files are kept, since the next day may need them or has had them read ahead.
        self._files: dict[FileKey, FileRead] = {}
        self._days_of_tec: dict[tuple[Receiver, np.datetime64], DayOfTec | None] = {}
        self._read_ahead: dict[tuple[Receiver, np.datetime64], dict[FileKey, FileRead]] = {}

    def days(self, batch: Sequence[ReceiverDay]) -> Iterator[DayRecords]:
        """Yield the records of each day of a batch, such as `batches_of` yields.

        A day is yielded several times only if some of its files hold treated values and others do
        not, since those are never mixed.
        """
        self._load(batch)
        for day in batch:
            files = [self._files[each.key] for each in self.request.files_of(day)]
            parts = self._parts_of(day, files)
            if self.request.needs_days_tec:
                tec = self._with_neighbours(day, day_of_tec_in(parts))
                parts = [with_days_of_tec(part, (tec,) if tec else ()) for part in parts]
            for alike in _by_treatment(parts):
                yield DayRecords(day, self.request, alike, files)

    def _load(self, batch: Sequence[ReceiverDay]) -> None:
        """Read the batch's files, tell their notices, and forget the files of earlier batches."""
        own = {each.key: each for day in batch for each in self.request.files_of(day)}
        needed = [*own.values(), *batch[0].earlier]
        kept = {each.key: self._files[each.key] for each in needed if each.key in self._files}
        self._files = {key: file for key, file in kept.items() if not file.is_for_one_day}
        read = (
            self._read_ahead.pop((batch[0].receiver, batch[0].date), {}) if len(batch) == 1 else {}
        )
        read = read or self._read(batch)
        for key, file in read.items():
            for notice in file.notices:
                if notice.level == "error" or not self.request.describes_files:
                    tell(notice)
            if not self.request.describes_files:
                file.notices.clear()
            self._files[key] = file

    def _read(self, batch: Sequence[ReceiverDay]) -> dict[FileKey, FileRead]:
        """Return what each file of the batch gives. A file that is loaded is not read again."""
        outlines = {each.key: each for day in batch for each in self.request.files_of(day)}
        if len(batch) == 1 and (joined := self._read_joined(list(outlines.values()))):
            return joined
        files = {}
        by_layout = defaultdict(list)
        for key, outline in outlines.items():
            if outline.format.read_days:
                by_layout[outline.layout].append(outline)
            else:
                files[key] = self._files.get(key) or self._read_by_itself(outline, self.request)
        for alike in by_layout.values():
            files |= self._read_together(newest_first(alike), batch)
        return files

    def _read_by_itself(
        self,
        outline: Outline,
        request: Request,
        since: np.datetime64 | None = None,
        followed_by: Sequence[Path] = (),
    ) -> FileRead:
        file, options = FileRead(), request.options
        with _noting_for(file, outline):
            content = Content(outline.path, options.folder, followed_by)
            stored = stored_records(outline, replace(request.wanted(outline), since=since), content)
            records = repaired(stored, options.s4)
            table = table_of(records, request)
            if outline.is_one_day:
                table = on_days(table, np.full(len(table), outline.stretches[0].date))
            file.tables, file.records = [table], [records]
            if not len(records.time) and not request.describes_files:
                warn("no_records", NO_RECORDS, path=outline.path)
        return file

    def _read_joined(self, outlines: list[Outline]) -> dict[FileKey, FileRead] | None:
        """Read many short ISMR files as one file, which is several times as fast.

        Return None if they must be read one by one, so that each can have its own table, or so that
        a message can name the right file.
        """
        request = self.request
        is_by_file = request.is_by_file or request.is_for_store or request.describes_files
        if is_by_file or not _can_be_joined(outlines):
            return None
        first, *others = _in_order_of_time(outlines)
        file = self._read_by_itself(first, request, followed_by=[each.path for each in others])
        if file.notices:
            return None
        sources = tuple(str(each.path) for each in outlines)
        tables = [replace(table, sources=sources) for table in file.tables]
        files = {each.key: FileRead(is_for_one_day=True) for each in others}
        return files | {first.key: FileRead(tables, file.records, is_for_one_day=True)}

    def _read_together(
        self, outlines: list[Outline], batch: Sequence[ReceiverDay]
    ) -> dict[FileKey, FileRead]:
        """Read RINEX files of one layout, whose reader needs the whole day to find its arcs."""
        request, options, first = self.request, self.request.options, outlines[0]
        assert first.format.read_days
        own_paths = {each.path for each in outlines}
        earlier = [each for each in batch[0].earlier if each.layout == first.layout]
        day_files = DayFiles(
            own=_contents(outlines, options),
            precedence=[str(each.path) for each in outlines],
            earlier=_contents([each for each in earlier if each.path not in own_paths], options),
            days={date: day.date for day in batch for date in day.dates},
            # Of the values from RINEX, only TEC depends on the whole day.
            period=None if request.needs_days_tec else request.period_with_lead_in,
            are_in_order=all(each.is_in_order for each in outlines),
        )
        files = {each.key: FileRead(is_for_one_day=True) for each in outlines}
        with _noting_for(files[first.key], first):
            wanted = request.wanted(first)
            for stored in first.format.read_days(day_files, wanted):
                records = with_code_suffix(with_offered(stored, wanted), first.code_suffix)
                records = repaired(records, options.s4)
                for outline, part in _shared_out(table_of(records, request), outlines):
                    files[outline.key].tables.append(part)
                    files[outline.key].records.append(records)
            for outline in outlines:
                if not (outline.stretches or request.describes_files):
                    warn("no_records", NO_RECORDS, path=outline.path)
        return files

    def _parts_of(self, day: ReceiverDay, files: Sequence[FileRead]) -> list[Observations]:
        """Return the day's records from each file, after `_across_seams`."""
        parts = [_rows_of_day(table, day) for file in files for table in file.tables]
        if self.request.is_for_store:
            return _in_order_of(newest_first(day.files), parts)
        group_of = _files_in if self.request.is_by_file else _treatments_in
        lead_in = self._lead_in(day, parts)
        parts = [with_arcs_found(each, lead_in) if has_tracks(each) else each for each in parts]
        parts = _in_order_of(newest_first(day.files), parts)
        parts = _across_seams(parts, lead_in, self.request.across_epochs, group_of)
        return _in_order_of(day.files, parts)

    def _lead_in(self, day: ReceiverDay, parts: Sequence[Observations]) -> list[Observations]:
        """Return the records of the minutes before the day, if any of its values depend on them."""
        request = self.request
        first, _ = day.span
        # A file's description does not need the losses of lock at its first epoch.
        derived = ["ROTI"] if request.describes_files else request.across_epochs
        has_ingredients = any(ingredients_in(part, derived) for part in parts)
        has_ingredients |= any(map(has_tracks, parts))
        if not (has_ingredients or day.may_repeat_the_day_before):
            return []
        needed_from = request.period[0] - request.surroundings.minutes_before * MINUTE
        if needed_from > first and not request.surroundings.whole_day:
            return []
        since = first - LONGEST_LEAD_IN
        wanted = [*request.across_epochs, *(TRACKS if any(map(has_tracks, parts)) else ())]
        tables = []
        for outline in newest_first(day.earlier):
            if outline.format.read_days:  # the RINEX reader reads the day before by itself
                continue
            # The file's notices are told when its own day is read.
            file = self._files.get(outline.key) or self._read_by_itself(
                outline, Request(request.options, wanted, is_lean=True), since
            )
            for table in file.tables:
                is_earlier = (days_in(table) < day.dates[0]) | (table.time < first)
                tables.append(table.take((table.time >= since) & is_earlier))
        with quietly():
            return without_repeats(tables, list(map(_treatments_in, tables)))

    def _with_neighbours(self, day: ReceiverDay, tec: DayOfTec | None) -> DayOfTec | None:
        """Return a day's TEC, set up to get the TEC of the days beside it when it needs that."""
        if tec is not None:
            tec = replace(tec, date=day.date, neighbour=partial(self._tec_on, day.receiver))
        self._days_of_tec.pop((day.receiver, day.date), None)
        self._days_of_tec[day.receiver, day.date] = tec
        while len(self._days_of_tec) > _DAYS_OF_TEC_KEPT:
            del self._days_of_tec[next(iter(self._days_of_tec))]
        return tec

    def _tec_on(self, receiver: Receiver, date: np.datetime64) -> DayOfTec | None:
        """Return the TEC of a nearby day, or None if the inputs have none."""
        if (receiver, date) in self._days_of_tec:
            return self._days_of_tec[receiver, date]
        if (day := self._nearby.get((receiver, date))) is None:
            return None
        files = self._read([day])
        self._read_ahead = {(receiver, date): files}
        for error in (n for file in files.values() for n in file.notices if n.level == "error"):
            words = "{error}; without that day, the TEC of the day beside it may be some TECU off"
            warn("tec_without_neighbour", words, error=error)
        with quietly():
            return self._with_neighbours(day, day_of_tec_in(self._parts_of(day, [*files.values()])))


@contextlib.contextmanager
def _noting_for(file: FileRead, outline: Outline) -> Iterator[None]:
    """Keep the notices of the block with the file, and also any error that ends the block."""
    with listening(file.notices.append):
        try:
            yield
        except DataError as error:
            go_on_after(error, outline.path)


def day_of_tec_in(parts: Sequence[Observations]) -> DayOfTec | None:
    """Return the TEC of the parts of one receiver-day, or None if they have none."""
    with_tec = [part for part in parts if set(part.variables).intersection(TEC_SOURCES)]
    if len(with_tec) > 1:
        slim = [
            only(part, set(part.variables).intersection(TEC_INGREDIENTS), TEC_INGREDIENTS)
            for part in with_tec
        ]
        with_tec = [stack(slim, slim[0].receivers, [[0]] * len(slim))]
    return next((day for table in with_tec for day in days_of_tec_in(table)), None)


def _treatments_in(table: Observations) -> tuple[Treatment, ...]:
    return tuple(treatments_of(table.selection))


def _by_treatment(parts: Sequence[Observations]) -> list[list[Observations]]:
    """Return the tables in groups that have had the same treatments."""
    groups = defaultdict(list)
    for part in parts:
        groups[_treatments_in(part)].append(part)
    return list(groups.values())


def _in_order_of(files: Sequence[Outline], parts: Sequence[Observations]) -> list[Observations]:
    """Return the tables of these files, in the order of the files."""
    places = {str(each.path): place for place, each in enumerate(files)}
    return sorted(parts, key=lambda part: places[part.sources[0]])


def _across_seams(
    parts: Sequence[Observations],
    lead_in: Sequence[Observations],
    derived: Collection[str],
    group_of: Callable[[Observations], object] = _treatments_in,
) -> list[Observations]:
    """Return a day's parts with each record once, and with the values that need other epochs.

    Args:
        parts: The day's records from each file, in order of precedence.
        lead_in: The last records of the day before.
        derived: The variables of `ACROSS_EPOCHS` to derive.
        group_of: Returns a part's group. A repeated record takes the variables that it lacks only
            from parts of its own group.
    """
    distinct = without_repeats(parts, list(map(group_of, parts)))
    # Two files whose times have different offsets may put one record on either side of midnight.
    distinct = [without_records_of(lead_in, part) for part in distinct]
    return derived_across(distinct, lead_in, derived)


def _files_in(table: Observations) -> tuple[str, ...]:
    return table.sources


def _rows_of_day(table: Observations, day: ReceiverDay) -> Observations:
    """Return the rows of a file's table that belong to this day."""
    dates = days_in(table)
    is_own = dates == day.date
    if is_own.all():
        return table
    for date in day.dates:
        is_own |= dates == date
    rows = table.take(is_own)
    return _covering_itself(on_days(rows, np.full(len(rows), day.date)))


def _covering_itself(table: Observations) -> Observations:
    """Return the table with the period from its first record to its last."""
    return covering(table, ends_of(table.time) if len(table) else None)


def _in_order_of_time(files: Sequence[Outline]) -> list[Outline]:
    return sorted(files, key=lambda each: [stretch.first for stretch in each.stretches])


def _can_be_joined(files: Sequence[Outline]) -> bool:
    """Return whether there are several files, which have only rows and do not overlap in time."""
    if len(files) < 2 or not all(each.can_be_joined and each.stretches for each in files):
        return False
    pairs = itertools.pairwise(_in_order_of_time(files))
    return all(one.stretches[-1].last < other.stretches[0].first for one, other in pairs)


def _contents(files: Sequence[Outline], options: ReadOptions) -> list[Content]:
    """Return the files' contents, in order of time."""
    return [Content(each.path, options.folder) for each in _in_order_of_time(files)]


def _shared_out(
    table: Observations, files: list[Outline]
) -> Iterator[tuple[Outline, Observations]]:
    """Yield each of the files that were read together, with the rows that came from it."""
    # A file of the day before may hold a few rows of this date. They count as the last file's.
    numbers = np.minimum(reserve_of(table)[FILE_NUMBER], len(files) - 1)
    table = without_reserve(table, [FILE_NUMBER])
    for number, outline in enumerate(files):
        part = _covering_itself(table.take(numbers == number))
        yield outline, replace(part, sources=(str(outline.path),))


NO_RECORDS = "the file holds no records"


def stored_records(outline: Outline, wanted: Wanted, content: Content) -> Records:
    """Return a file's records as its reader finds them, without any repair.

    In a command, HDF5 files are read in a helper process, since a damaged file can crash HDF5.
    """
    read = partial(_read, outline, wanted, content)
    return guarded(read, str(outline.path)) if outline.format.is_guarded else read()


def _read(outline: Outline, wanted: Wanted, content: Content) -> Records:
    return with_offered(outline.format.read(content, wanted), wanted)


def with_offered(records: Records, wanted: Wanted) -> Records:
    """Return the records with the names of all variables that their reader has come across."""
    return replace(records, offered=tuple(dict.fromkeys([*wanted.offered, *records.columns])))


def with_code_suffix(records: Records, code_suffix: str) -> Records:
    """Return the records with these characters added to their receiver's code."""
    receiver = replace(records.receiver, code=records.receiver.code + code_suffix)
    return replace(records, receiver=receiver)


def table_of(records: Records, request: Request) -> Observations:
    """Return the table of a file's repaired records, with pierce points and each row's date.

    Each repair gives a warning, unless the repair does not affect the requested variables.
    """
    warn_of_repairs(records, set(_needless_warnings(records, request)))
    table = observations_of(request.options.placement.apply(records), stored_selection(records))
    return on_days(table, dates_of(table.time, records.day_start))


def _needless_warnings(records: Records, request: Request) -> Iterable[str]:
    """Yield the kinds of repair that do not affect what the user will see."""
    if request.describes_files:  # the description has them all
        yield from (each.kind for each in records.repairs)
    if request.options.placement.moves(records):  # then no stored pierce point is used
        yield MISPLACED
    if request.variables is not None and not any(map(is_s4, with_companions(request.names))):
        yield from (TOTAL_S4, DOUBTFUL_S4)
