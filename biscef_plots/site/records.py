"""The records in a site's store: a BiScEF file for each receiver-day.

A delivery is joined record by record. A new record is added, and a known record takes the later
delivery's values. Nothing that depends on other records, such as ROTI, is taken from a delivery if
it can be derived when the whole day is read.

A record whose time lies far in the future when it arrives comes from a clock that is wrong. The
site remembers a "mark" of each such record, which is a fingerprint of its time and its values. So
these records are not used in whatever file they come later, while the true records of the same
times are.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from biscef_plots.archive.day_reader import DayReader, DayRecords, table_of
from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.receiver_days import Outline, ReceiverDay, Stretch, outline_of_records
from biscef_plots.archive.request import Request
from biscef_plots.base.arrays import Mask
from biscef_plots.base.safe_writing import safe_name, write_if_changed, writing_to
from biscef_plots.data.across_epochs import ingredients_in
from biscef_plots.data.joining import concatenate, warn_of_conflict, without_repeats
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import S4_CONTENT, UNKNOWN, is_same_receiver, with_details
from biscef_plots.data.records import Records, with_time_offset
from biscef_plots.data.table import Table, column_or_blank, covering, without_variable
from biscef_plots.errors import DataError, collecting, note, quietly, warn
from biscef_plots.formats.biscef import read_biscef
from biscef_plots.formats.biscef_files import file_bytes
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Wanted
from biscef_plots.formats.common.guard import guarded
from biscef_plots.physics.times import ALL_TIME, DAY, MIDNIGHT, TIME_TYPE
from biscef_plots.site.settings import Settings
from biscef_plots.site.store import RECORDS, SET_ASIDE, put_aside
from biscef_plots.site.stored import RecordFile, SetAside
from biscef_plots.statistics.spells import minute_of, time_of

_AS_STORED = ReadOptions(s4="corrected")  # reads a file of the store as it stands


def path_of(folder: Path, date: str, code: str) -> Path:
    """Return the file of a receiver's day. `folder` is the store's folder of records."""
    return folder / date / f"{safe_name(code)}.nc"


@dataclass(frozen=True)
class Joined:
    """What joining one receiver-day's delivery into the store has shown."""

    date: str
    code: str
    period: tuple[int, int]  # the first and the last minute that was delivered
    has_rivals: bool  # two files disagree, as if two receivers shared the code
    set_aside: SetAside | None  # the records whose times lie far in the future


@dataclass(frozen=True)
class Joining:
    """Joins the records of a delivery into the store. The workers call `join`."""

    folder: Path  # the store
    latest: int | None  # the last minute that a record may have; None for no such limit
    set_aside: Sequence[SetAside]  # by earlier runs

    def join(self, delivery: DayRecords) -> Joined:
        """Add one receiver-day's delivery to its file in the store."""
        date, code = str(delivery.day.date), delivery.day.receiver.code
        period = minute_of(np.array(delivery.day.span)).tolist()
        known = [each for each in self.set_aside if each.code == code]
        tables = [each.take(~is_set_aside(each, known)) for each in delivery.parts]
        latest = time_of(self.latest + 1) if self.latest else ALL_TIME[1]
        has_rivals, set_aside = False, None
        if early := list(filter(len, (each.take(each.time >= latest) for each in tables))):
            set_aside = self._set_aside(early, date, code)
        if timely := list(filter(len, (each.take(each.time < latest) for each in tables))):
            has_rivals = add_to(path_of(self.folder / RECORDS, date, code), timely)
        return Joined(date, code, (period[0], period[1]), has_rivals, set_aside)

    def _set_aside(self, tables: list[Observations], date: str, code: str) -> SetAside:
        name = f"{SET_ASIDE}/{date}_{safe_name(code)}.nc"
        with quietly():
            add_to(self.folder / name, tables)
        warn(
            "wrong_clock",
            "its records lie over an hour in the future, so a clock is wrong. They are not used, "
            "and are kept in {file}; if their times are right, move that file among the inputs",
            path=tables[0].sources[0],
            file=self.folder / name,
        )
        marks = b"".join(marks_of(each).tobytes() for each in tables)
        last = max(int(minute_of(each.time).max()) for each in tables)
        return SetAside(code, marks, last, noted=0, file=name)


def add_to(path: Path, delivered: Sequence[Observations]) -> bool:
    """Join tables into a file, and return whether two receivers seem to share their code.

    Of two tables that hold one record, the first wins, and the file's own records come last.
    """
    tables, has_rivals = list(delivered), False

    def on_conflict(unused: str, used: str, records: int, shared: int) -> None:
        nonlocal has_rivals
        if unused == str(path):
            words = "it corrects {records:,} records that were delivered earlier"
            note("correction", words, path=used, records=records)
        else:
            warn_of_conflict(unused, used, records, shared)
            has_rivals = True

    if (known := _read_or_put_aside(path)) is not None:
        tables.append(known)
    # A file from another site must not correct the records that are known.
    receiver = (tables[0] if known is None else known).receivers[0]
    strangers = [each for each in tables if not is_same_receiver(each.receivers[0], receiver)]
    if strangers:
        words = "two receivers at different sites are both called {code}"
        warn("shared_code", words, code=receiver.code)
        has_rivals = True
        tables = [each for each in tables if is_same_receiver(each.receivers[0], receiver)]
        tables += [replace(each, receivers=(receiver,)) for each in strangers]
    tables = list(map(without_derived, tables))
    write(path, concatenate(without_repeats(tables, [None] * len(tables), on_conflict)))
    return has_rivals


def without_derived(table: Observations) -> Observations:
    """Return the table without its ROTI, if that can be derived from the table's other columns."""
    return without_variable(table, "ROTI") if ingredients_in(table, ["ROTI"]) else table


def write(path: Path, table: Observations) -> None:
    """Write one receiver's records, unless the file holds just these already."""
    # Without S4uncors1, nothing says whether S4 is total or corrected. So --s4 can still say it.
    if "S4uncors1" not in table:
        table = replace(table, receivers=(with_details(table.receivers[0], {S4_CONTENT: UNKNOWN}),))
    with quietly():
        write_if_changed(path, file_bytes(table, quickly=True))


def read(path: Path) -> Observations:
    """Return all records of a file of the store, with nothing derived."""
    with quietly():  # the warnings were given when the records were delivered
        records = guarded(partial(_all_of, path), str(path))
        return table_of(with_time_offset(records), Request(_AS_STORED))


def _all_of(path: Path) -> Records:
    return read_biscef(Content(path), Wanted())


def _read_or_put_aside(path: Path) -> Observations | None:
    if not path.exists():
        return None
    try:
        return read(path)
    except DataError as error:
        _put_aside_unless_locked(path, error)
        return None


def _put_aside_unless_locked(path: Path, error: DataError) -> None:
    """Rename a damaged file. A file that merely cannot be opened gives an `OutputError`."""
    with writing_to(path), path.open("rb"):
        pass
    put_aside(path, error)


def files_in(folder: Path, known: Mapping[str, RecordFile]) -> Iterator[tuple[str, RecordFile]]:
    """Yield the receiver's code and the description of each file in a day's folder of records.

    `known` has earlier descriptions by code. A file that has not changed is not opened.
    """
    by_name = {f"{safe_name(code)}.nc": code for code in known}
    for path in sorted(folder.glob("*.nc")):
        code, stamp = by_name.get(path.name, ""), stamp_of(path)
        if code and known[code].stamp == stamp:
            yield code, known[code]
            continue
        try:
            outline, count = guarded(partial(_outline_and_count, path), str(path))
        except DataError as error:
            _put_aside_unless_locked(path, error)
            continue
        if outline.stretches and path.name == f"{safe_name(outline.code)}.nc":
            span = np.array([outline.stretches[0].first, outline.stretches[-1].last])
            first, last = span.astype(np.int64).tolist()
            digest = hashlib.sha256(path.read_bytes()).hexdigest()[:20]
            yield outline.code, RecordFile(stamp, digest, first, last, outline.position, count)


def _outline_and_count(path: Path) -> tuple[Outline, int]:
    with quietly():
        records = read_biscef(Content(path), Wanted.of([]))
    return outline_of_records(Content(path), "BiScEF", records), len(records.time)


def outline_of(folder: Path, date: str, code: str, file: RecordFile) -> Outline:
    """Return the outline of a file of the store, without opening the file."""
    stretch = Stretch(np.datetime64(date), *np.array([file.first, file.last], TIME_TYPE))
    path = path_of(folder, date, code)
    return Outline(path, "BiScEF", code, file.position, (stretch,), MIDNIGHT, is_one_day=True)


@dataclass(frozen=True)
class StoredRecords:
    """A receiver's day in the store, and how to read it."""

    day: ReceiverDay
    day_before: ReceiverDay | None  # the first arcs of TEC go on from that day
    options: ReadOptions

    def table(
        self, variables: Sequence[str], settings: Settings, end: int, *, is_lean: bool = False
    ) -> Observations:
        """Return the records before the minute `end`, with all that the selection needs.

        With `is_lean`, the variables come without their azimuths, pierce points and lock times.

        Raises:
            DataError: If the file is damaged.
        """
        request = Request(
            self.options, variables, settings.selection, series=settings.series, is_lean=is_lean
        )
        reader = DayReader(request, filter(None, [self.day_before]))
        with collecting(errors=True) as notices:  # the warnings were given on delivery
            found = next(reader.days([self.day]), None)
        if errors := [each for each in notices if each.level == "error"]:
            raise DataError(str(errors[0]))
        assert found
        name = f"{self.day.receiver.code} on {self.day.date}"
        found.parts = [replace(each, sources=(name,)) for each in found.parts]
        start = self.day.date.astype(TIME_TYPE)
        return covering(found.whole.take(found.whole.time < time_of(end)), (start, start + DAY))


_BESIDES_S4 = ("Phi60s1", "AvgCN0s1")
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd number, whose products spread over all bits


def marks_of(table: Table) -> NDArray[np.uint64]:
    """Return each record's mark, made from its time, its satellite and its measurements."""
    # The option --s4 decides whether a file's S4 is in S4s1 or S4uncors1. The mark must not depend
    # on that option, so the larger value is taken.
    s4 = np.fmax(column_or_blank(table, "S4s1"), column_or_blank(table, "S4uncors1"))
    marks = table.time.astype(np.int64).astype("<u8")
    for values in (table.svid, s4, *(column_or_blank(table, name) for name in _BESIDES_S4)):
        bits = np.nan_to_num(values.astype(np.float32), nan=-1).view(np.uint32)
        marks = marks * _MIXER + bits
    return marks


def is_set_aside(table: Table, known: Sequence[SetAside]) -> Mask:
    """Return a mask of the records that an earlier run has set aside."""
    if not known:
        return np.zeros(len(table), bool)
    marks = np.frombuffer(b"".join(each.marks for each in known), "<u8")
    return np.isin(marks_of(table), marks)
