"""Reading the files of one receiver's day, and joining them into one table.

Each record is kept once. ROTI, losses of lock and arcs of TEC are worked out across the seams,
which are the borders between files. All records are read through this module, so the values are the
same whether a day comes as one file, as 96 files, or as a part of a longer file.

A treatment is a change of values, such as noise removal. A file that `convert` wrote may hold
treated values, and those are never mixed with measured values.
"""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from biscef_plots.errors import DataError, go_on_after, passing_errors_to, quietly, warn
from biscef_plots.inputs.one_file import (
    NO_RECORDS,
    outlined_records,
    request_for,
    table_of,
    with_code_suffix,
)
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.inputs.outlines import FileKey, Outline, newest_first
from biscef_plots.inputs.receiver_days import LONGEST_LEAD_IN, NO_DATE, ReceiverDay
from biscef_plots.observations import Observations
from biscef_plots.physics.times import ALL_TIME, DAY, MINUTE, Span, ends_of
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import FILE_NUMBER, DayFiles, Request
from biscef_plots.selection import Selection, surroundings_for, treatments_of
from biscef_plots.tables.across_epochs import (
    ACROSS_EPOCHS,
    UNROUNDED_TEC,
    derived_across,
    ingredients_in,
)
from biscef_plots.tables.filters.base import Treatment
from biscef_plots.tables.filters.order import reserves_for
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.records import Records
from biscef_plots.tables.repeats import (
    OnConflict,
    warn_of_conflict,
    without_records_of,
    without_repeats,
)
from biscef_plots.tables.table import (
    coverage_of,
    covering,
    days_in,
    days_of_tec_in,
    on_days,
    only,
    reserve_of,
    stack,
    with_days_of_tec,
    with_derived,
    with_marks_counted,
    with_values,
    without_reserve,
)
from biscef_plots.tables.treatments.clock_noise import RECEIVER_CLOCK
from biscef_plots.tables.treatments.noise import without_unheld
from biscef_plots.variables import (
    ARC_START,
    DERIVED_TEC,
    LOCK_LOSSES,
    TEC_INGREDIENTS,
    TEC_KIND,
    TEC_SOURCES,
    Surroundings,
    standard_name,
    with_companions,
)


@dataclass(frozen=True)
class Reading:
    """What to read of each receiver-day. It can be pickled, to be sent to a worker process."""

    options: ReadOptions
    variables: Sequence[str] | None = None  # angles are read too; None reads all
    period: Span = ALL_TIME  # a file is skipped if no value in this period depends on it
    treatments: Selection = field(default_factory=Selection)  # which the caller will apply
    keeps_lock_losses: bool = False  # keep them as hidden columns, for removing noise later
    # Columns that are usually read with the variables, but are not needed.
    unused: Collection[str] = ()

    def request(self, code_suffix: str = "") -> Request:
        """Return the request for a format's reader: the columns to read, and the orbits."""
        return request_for(self.variables, self.options, code_suffix).without(self.unused)

    @property
    def derived(self) -> list[str]:
        """The wanted variables that are derived from several epochs, such as ROTI."""
        if self.variables is None:
            return list(ACROSS_EPOCHS)
        wanted = set(map(standard_name, self.variables))
        if self.keeps_lock_losses:
            wanted.update(LOCK_LOSSES)
        return [name for name in ACROSS_EPOCHS if name in wanted]

    @property
    def derived_tec(self) -> list[str]:
        """The kinds of calibrated and detrended TEC that are asked for by name."""
        return [name for name in map(standard_name, self.variables or ()) if name in DERIVED_TEC]

    @property
    def needs_days_tec(self) -> bool:
        """Whether a wanted variable, or the sign of stored TEC, comes from the whole day's TEC."""
        return bool(self.derived_tec) or "TECtow_uncal" in map(standard_name, self.variables or ())

    @property
    def surroundings(self) -> Surroundings:
        """How much must be read outside the period, to get the values inside it."""
        return surroundings_for([*self.derived, *(self.variables or ())], self.treatments)

    def files_of(self, day: ReceiverDay) -> list[Outline]:
        """Return the day's files that the values in the period depend on."""
        surroundings = self.surroundings
        if self.period == ALL_TIME or surroundings.whole_day or day.date == NO_DATE:
            return list(day.files)
        start, end = self.period
        start -= surroundings.minutes_before * MINUTE
        needed = []
        for outline in day.files:
            first, last = day.span_in(outline)
            if outline.format.read_days or (first < end and last >= start):
                needed.append(outline)
        return needed

    def finished(self, table: Observations) -> Observations:
        """Return the table with only the wanted variables, and what their treatments may need."""
        table = without_reserve(table, [UNROUNDED_TEC])
        if table.selection.remove_noise:  # a treated file does not store its losses of lock
            table = without_unheld(table)
        table = with_marks_counted(table)
        if self.variables is None:
            return table
        table = with_derived(table, self.derived_tec)
        kept = with_companions(self.variables)
        losses = {name: table[name] for name in LOCK_LOSSES if name in kept and name in table}
        table = with_values(table, losses)
        reserves = [*reserves_for(kept), RECEIVER_CLOCK, ARC_START, TEC_KIND, *self.derived]
        return only(table, filter(Request.of(kept).wants, table.variables), reserves)


class DayReader:
    """Reads batches of receiver-days, such as `batches_of` yields.

    A receiver-day is one receiver's records of one day. An `Outline` describes one of its files. A
    file that cannot be read raises its `DataError` in the library. A command reports the error, and
    reads the day without that file.
    """

    def __init__(
        self, reading: Reading, already_read: dict[FileKey, Records] | None = None
    ) -> None:
        self._reading = reading
        self._already_read = already_read or {}
        # The latest batch's tables are kept, since the next day may need their last minutes.
        self._tables: dict[FileKey, list[Observations]] = {}

    def joined(self, batch: Sequence[ReceiverDay]) -> Iterator[tuple[ReceiverDay, Observations]]:
        """Yield each day of a batch, with the table of all its records.

        A day is yielded several times only if some of its files hold treated values and others do
        not.
        """
        for day, parts in self._parts_by_day(batch, _treatments_in):
            for alike in _by_treatment(parts):
                table = alike[0] if len(alike) == 1 else concatenate(alike)
                yield day, self._covering_unread_files(self._reading.finished(table), day)

    def by_file(
        self, batch: Sequence[ReceiverDay]
    ) -> Iterator[tuple[ReceiverDay, list[Observations]]]:
        """Like `joined`, but yield a table for each of the day's files.

        A table has only its file's records, but their derived values come from the whole day.
        """
        for day, parts in self._parts_by_day(batch, _files_in):
            for alike in _by_treatment(parts):
                yield day, list(map(self._reading.finished, alike))

    def _parts_by_day(
        self, batch: Sequence[ReceiverDay], group_of: Callable[[Observations], object]
    ) -> Iterator[tuple[ReceiverDay, list[Observations]]]:
        """Yield each day with a table for each file, after `across_seams`."""
        for day, parts in self.unjoined(batch):
            lead_in = self.lead_in(day, parts)
            parts = _in_order_of(newest_first(day.files), parts)
            parts = across_seams(parts, lead_in, self._reading.derived, group_of)
            parts = _in_order_of(day.files, parts)
            if self._reading.variables is None or self._reading.needs_days_tec:
                parts = _with_the_days_tec(parts)
            yield day, parts

    def unjoined(
        self, batch: Sequence[ReceiverDay]
    ) -> Iterator[tuple[ReceiverDay, list[Observations]]]:
        """Yield each day with a table for each of its files, for `across_seams`."""
        self._read(batch)
        for day in batch:
            tables = [
                table
                for outline in self._reading.files_of(day)
                for table in self._tables.get(outline.key, ())
            ]
            yield day, [_rows_of_day(table, day) for table in tables]

    def _read(self, batch: Sequence[ReceiverDay]) -> None:
        """Read the batch's files, and forget the tables that the batch does not need."""
        files = {each.key: each for day in batch for each in self._reading.files_of(day)}
        earlier = {each.key: each for each in batch[0].earlier}
        self._tables = {
            key: tables
            for key, tables in self._tables.items()
            if (outline := files.get(key) or earlier.get(key)) and not outline.format.read_days
        }
        by_layout = defaultdict(list)
        for outline in files.values():
            if outline.format.read_days:
                by_layout[outline.layout].append(outline)
            elif outline.key not in self._tables:
                self._read_by_itself(outline)
        for alike in by_layout.values():
            self._read_together(alike, batch)

    def _read_by_itself(self, outline: Outline) -> None:
        options, variables = self._reading.options, self._reading.variables
        try:
            records = self._already_read.pop(outline.key, None) or outlined_records(
                outline, options, self._reading.request()
            )
            table = table_of(records, options, variables)
        except DataError as error:
            go_on_after(error)
            return
        if not len(table):
            warn(f"{outline.path}: {NO_RECORDS}")
        self._tables[outline.key] = [table]

    def _read_together(self, files: list[Outline], batch: Sequence[ReceiverDay]) -> None:
        """Read RINEX files of one layout, whose reader needs the whole day to find its arcs."""
        options, variables = self._reading.options, self._reading.variables
        files = newest_first(files)
        first = files[0]
        read_days = first.format.read_days
        assert read_days
        own_paths = {each.path for each in files}
        earlier = [each for each in batch[0].earlier if each.layout == first.layout]
        day_files = DayFiles(
            own=_contents(files, options),
            precedence=[str(each.path) for each in files],
            earlier=_contents([each for each in earlier if each.path not in own_paths], options),
            days={date: day.date for day in batch for date in day.dates},
        )
        try:
            found = read_days(day_files, self._reading.request(first.code_suffix))
        except DataError as error:
            go_on_after(error)
            return
        for records in found:
            table = table_of(with_code_suffix(records, first.code_suffix), options, variables)
            for outline, part in _shared_out(table, files):
                self._tables.setdefault(outline.key, []).append(part)
        for outline in files if found else ():
            if not outline.stretches:
                warn(f"{outline.path}: {NO_RECORDS}")

    def lead_in(self, day: ReceiverDay, parts: Sequence[Observations]) -> list[Observations]:
        """Return the records of the minutes before the day, if any of its values depend on them."""
        reading = self._reading
        first, _ = day.span
        has_ingredients = any(ingredients_in(part, reading.derived) for part in parts)
        if not (has_ingredients or day.may_repeat_the_day_before):
            return []
        surroundings = reading.surroundings
        needed_from = reading.period[0] - surroundings.minutes_before * MINUTE
        if needed_from > first and not surroundings.whole_day:
            return []
        since = first - LONGEST_LEAD_IN
        # Warnings and errors are hidden here. They are reported when the day before is read.
        with quietly(), passing_errors_to(lambda _: None):
            tables = [
                table.take((table.time >= since) & (days_in(table) == day.dates[0] - DAY))
                for outline in newest_first(day.earlier)
                for table in self._tables.get(outline.key) or self._last_minutes(outline, since)
            ]
            return without_repeats(tables, list(map(_treatments_in, tables)))

    def _last_minutes(self, outline: Outline, since: np.datetime64) -> list[Observations]:
        """Return the tables of a file of the day before, read from `since` on."""
        if outline.format.read_days:  # the RINEX reader reads the day before by itself
            return []
        options = self._reading.options
        request = replace(request_for(self._reading.derived, options), since=since)
        with contextlib.suppress(DataError):
            return [table_of(outlined_records(outline, options, request), options)]
        return []

    def _covering_unread_files(self, table: Observations, day: ReceiverDay) -> Observations:
        """Return the table with the period of all the day's files.

        A figure's time axis then does not depend on which files were skipped.
        """
        if len(self._reading.files_of(day)) == len(day.files):
            return table
        times = [*day.span, *(coverage_of(table) or ())]
        return covering(table, (min(times), max(times)))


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


def across_seams(
    parts: Sequence[Observations],
    lead_in: Sequence[Observations],
    derived: Collection[str],
    group_of: Callable[[Observations], object] = _treatments_in,
    on_conflict: OnConflict = warn_of_conflict,
) -> list[Observations]:
    """Return a day's parts with each record once, and with the values that need other epochs.

    Args:
        parts: The day's records from each file, in order of precedence.
        lead_in: The last records of the day before.
        derived: The variables of `ACROSS_EPOCHS` to derive.
        group_of: Returns a part's group. A repeated record takes the variables that it lacks only
            from parts of its own group.
        on_conflict: Called for any two files that give different values for the same record.
    """
    distinct = without_repeats(parts, list(map(group_of, parts)), on_conflict)
    # Two files whose times have different offsets may put one record on either side of midnight.
    distinct = [without_records_of(lead_in, part) for part in distinct]
    return derived_across(distinct, lead_in, derived)


def _with_the_days_tec(parts: list[Observations]) -> list[Observations]:
    """Return the parts, each set up to calibrate its TEC from the whole day."""
    with_tec = [part for part in parts if set(part.variables).intersection(TEC_SOURCES)]
    if not with_tec:
        return parts
    whole = with_tec[0]
    if len(with_tec) > 1:
        slim = [
            only(part, set(part.variables).intersection(TEC_INGREDIENTS), TEC_INGREDIENTS)
            for part in with_tec
        ]
        whole = stack(slim, whole.receivers, [[0]] * len(slim))
    days = days_of_tec_in(whole)
    return [with_days_of_tec(part, days) for part in parts]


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


def _contents(files: Sequence[Outline], options: ReadOptions) -> list[Content]:
    """Return the files' contents, in order of time."""
    in_order = sorted(files, key=lambda each: [stretch.first for stretch in each.stretches])
    return [Content(each.path, options.folder) for each in in_order]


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
