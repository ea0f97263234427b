"""Grouping files into receiver-days, which are one receiver's records of one day.

A record's day never depends on the file that holds it. The day is the record's date, counted from
the time at which the file's producer starts a day. There is one exception, called a spill: if a
date's only records lie within a minute of midnight, they join the day on the other side of that
midnight.

An `Outline` gives a file's receiver and times, and a `Stretch` is a file's records of one date.

Outlines are used to group files by receiver and day before any file is read in full. Most formats
give an outline from a glance, which reads only the header and the times.

A site is a place with a four-character RINEX code, such as BELE. A monument is one of several
antennas at a site. A member is one receiver in a file that holds several.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.read_options import ReadOptions, naming_file
from biscef_plots.base.arrays import Times, distinct_among, starts_of_runs
from biscef_plots.data.receivers import Position, Receiver, is_same_receiver
from biscef_plots.data.records import Records
from biscef_plots.errors import quietly, warn
from biscef_plots.formats.catalogue import RECORD_FORMATS, format_of
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Glance, RecordFormat, Wanted
from biscef_plots.formats.common.guard import guarded
from biscef_plots.physics.times import DAY, MINUTE, SECOND, Span, ends_of, plausible_times

_FORMATS_BY_NAME = {each.name: each for each in RECORD_FORMATS}


FileKey = tuple[Path, str]  # a file, and the receiver's code if the file holds several


class Stretch(NamedTuple):
    """A file's records of one date: the times of the first and the last."""

    date: np.datetime64
    first: np.datetime64
    last: np.datetime64


@dataclass(frozen=True, slots=True)
class Outline:
    """What is known of a file before it is read. It is small, since an archive has many files."""

    path: Path
    format_name: str
    code: str  # as the file, or its name, gives it
    position: Position | None
    stretches: tuple[Stretch, ...]  # in order of time; none if the file holds no records
    day_start: np.timedelta64
    monument: str = ""  # the digits in a RINEX station's long name
    layout: str = ""  # equal for RINEX files that can be read as one stream
    code_suffix: str = ""  # the monument, if it is needed to distinguish two antennas of a site
    member: str = ""  # the code again, if the file holds several receivers, each with an outline
    modified: int = 0  # the time of the file's last change, in nanoseconds
    can_be_joined: bool = False  # as in `Glance`
    is_in_order: bool = False  # whether its epochs are in order of time
    is_one_day: bool = False  # all records belong to the date of its stretch, as in a site's store

    @property
    def key(self) -> FileKey:
        """The path and the member, which together identify the outline."""
        return self.path, self.member

    @property
    def format(self) -> RecordFormat:
        """The file's format."""
        return _FORMATS_BY_NAME[self.format_name]


def newest_first(files: Iterable[Outline]) -> list[Outline]:
    """Return the files in order of precedence: of two that differ, the newer one is used."""
    return sorted(files, key=lambda each: -each.modified)


def dates_of(times: Times, day_start: np.timedelta64) -> Times:
    """Return each record's date, for days that start `day_start` after midnight in UTC."""
    if len(times):  # most files hold one date
        first, last = (np.array(ends_of(times)) - day_start).astype("datetime64[D]")
        if first == last:
            return np.full(len(times), first)
    dates: Times = (times - day_start).astype("datetime64[D]")
    return dates


def record_format_of(content: Content) -> RecordFormat:
    """Return the format of a file of records. Raise a `DataError` for any other file."""
    return format_of(content, RECORD_FORMATS, "scintillation records")


def outlines_in(path: Path, folder: Path = Path(), member: str = "") -> list[Outline]:
    """Return a file's outline, or one for each of its receivers. No warnings are given.

    Args:
        path: The file, as the user named it.
        folder: The folder that `path` is relative to.
        member: Of a file of several receivers, outline only the one with this code.
    """
    content = Content(path, folder)
    file_format = record_format_of(content)
    members = file_format.members(content)
    if not members:
        find = partial(_outline_by_glance, content, file_format.name)
        return [guarded(find, content.source) if file_format.is_guarded else find()]
    wanted = [each for each in members if member in ("", each)]
    return [_outline_by_glance(content, file_format.name, each) for each in wanted]


def _outline_by_glance(content: Content, format_name: str, member: str = "") -> Outline:
    file_format = _FORMATS_BY_NAME[format_name]
    with quietly():
        if glance := file_format.glance(content):
            return _outline(content, format_name, glance)
        records = file_format.read(content, replace(Wanted.of([]), member=member))
    return outline_of_records(content, format_name, records)


def outline_of_records(content: Content, format_name: str, records: Records) -> Outline:
    """Return the outline of a file that has been read already."""
    outline = _outline(
        content, format_name, Glance(records.receiver, records.time, records.day_start)
    )
    return replace(outline, member=outline.code) if records.is_member else outline


def _outline(content: Content, format_name: str, glance: Glance) -> Outline:
    _, modified = stamp_of(content.folder / content.path)
    return Outline(
        content.path,
        format_name,
        sys.intern(glance.receiver.code),
        glance.receiver.position,
        _stretches(glance.epochs[plausible_times(glance.epochs)], glance.day_start),
        glance.day_start,
        glance.monument,
        sys.intern(glance.layout),
        modified=modified,
        can_be_joined=glance.can_be_joined,
        is_in_order=bool((glance.epochs[1:] >= glance.epochs[:-1]).all()),
    )


def _stretches(times: Times, day_start: np.timedelta64) -> tuple[Stretch, ...]:
    """Return the first and the last of these times on each date."""
    if not len(times):
        return ()
    ends = ends_of(times)
    first_date, last_date = dates_of(np.array(ends), day_start)
    if first_date == last_date:
        return (Stretch(first_date, *ends),)
    times = distinct_among(times)
    dates = dates_of(times, day_start)
    firsts = np.flatnonzero(starts_of_runs(dates))
    lasts = np.append(firsts[1:], len(times)) - 1
    return tuple(map(Stretch, dates[firsts], times[firsts], times[lasts]))


def placed_receiver(outline: Outline, options: ReadOptions) -> Receiver:
    """Return a file's receiver, with any code and position that the user gave for it."""
    receiver = Receiver(outline.code + outline.code_suffix, outline.position)
    name = naming_file(str(outline.path), outline.format_name, is_member=bool(outline.member))
    return options.placement.placed(receiver, name)


def first_monuments_among(stations: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return each site's first monument, from pairs of a code and a monument.

    That monument keeps the site's plain code, such as BELE.
    """
    return {code: monument for code, monument in sorted(stations, reverse=True) if monument}


def with_monuments_told_apart(outlines: Sequence[Outline]) -> list[Outline]:
    """Return the outlines with a code of its own for each monument of a site.

    The first monument keeps the site's code, and the others get their digits added, as in BELE01.
    """
    first_monuments = first_monuments_among({(each.code, each.monument) for each in outlines})
    named = []
    for outline in outlines:
        if outline.monument not in ("", first_monuments.get(outline.code)):
            outline = replace(outline, code_suffix=outline.monument)
        named.append(outline)
    return named


def with_position_assigned(options: ReadOptions, outlines: Sequence[Outline]) -> ReadOptions:
    """Return the options with `--receiver-position` assigned to one receiver.

    Raises:
        OptionError: If it is not clear which of the receivers the position is for.
    """
    placement = options.placement
    if placement.lone_position is None or len(outlines) <= 1:
        return options
    listed = replace(placement, lone_position=None)
    receivers = [placed_receiver(each, replace(options, placement=listed)) for each in outlines]
    owner = placement.owner_of_lone_position({each.code: bool(each.position) for each in receivers})
    positions = {**listed.positions, owner: placement.lone_position}
    return replace(options, placement=replace(listed, positions=positions))


LONGEST_LEAD_IN = 10 * MINUTE  # at most this much of the end of the day before is ever needed
NO_DATE = np.datetime64("1970-01-01")  # the date of files that hold no records
_SPILL = MINUTE
_LARGEST_OFFSET = 28 * SECOND  # between two producers' times for one record
_NEAR_MIDNIGHT = 15 * MINUTE  # a spill joins a day whose own records come this close to midnight

_Entry = tuple[Outline, Stretch]


@dataclass(frozen=True)
class ReceiverDay:
    """The files that hold one receiver's records of one day."""

    receiver: Receiver  # its code and position
    date: np.datetime64
    dates: tuple[np.datetime64, ...]  # `date`, and any date whose spill joins this day
    span: Span  # the times of its first and last record
    files: tuple[Outline, ...]  # in the order in which they were named
    earlier: tuple[Outline, ...]  # the files with the last minutes of the day before

    @property
    def may_repeat_the_day_before(self) -> bool:
        """Whether a file of the day before may repeat the day's first record.

        Producers' times differ by up to 27 s, so two files can put one record on different dates.
        """
        first, _ = self.span
        return any(
            stretch.date < self.dates[0] and first - stretch.last <= _LARGEST_OFFSET
            for outline in self.earlier
            if self.files != (outline,)
            for stretch in outline.stretches
        )

    def span_in(self, outline: Outline) -> Span:
        """Return the times of the first and last record that one of its files has for the day."""
        own = [each for each in outline.stretches if each.date in self.dates]
        return (own[0].first, own[-1].last) if own else self.span

    def reaches(self, period: Span) -> bool:
        """Return whether the day may have records in this period.

        This is always True for files without records, so that they are read and reported.
        """
        first, last = self.span
        start, end = period
        return bool(self.date == NO_DATE or (first < end and last >= start))


def receiver_days(outlines: Sequence[Outline], options: ReadOptions) -> list[ReceiverDay]:
    """Return each receiver's days in order of time, and the receivers in the order of the files."""
    return [
        day for receiver, own in _by_receiver(outlines, options) for day in _days_of(receiver, own)
    ]


def receiver_days_of_copies(outlines: Sequence[Outline], options: ReadOptions) -> list[ReceiverDay]:
    """Like `receiver_days`, but give files that overlap in time separate `ReceiverDay` objects.

    This is for the figures of single files, which must show each file's own values.
    """
    return [
        day
        for receiver, own in _by_receiver(outlines, options)
        for copy in _copies(own)
        for day in _days_of(receiver, copy)
    ]


def days_of_single_files(outlines: Sequence[Outline], options: ReadOptions) -> list[ReceiverDay]:
    """Return a `ReceiverDay` for each file, which holds all of that file's dates.

    Its `earlier` files are those of its receiver that end in the minutes before it.
    """
    found = {}
    for day in receiver_days_of_copies(outlines, options):
        for outline in day.files:
            if outline.key in found:
                continue
            first, last = day.span_in(outline)
            dates = tuple(each.date for each in outline.stretches) or day.dates
            last = outline.stretches[-1].last if outline.stretches else last
            earlier = tuple(
                other
                for other in dict.fromkeys([*day.earlier, *day.files])
                if other.stretches and first - LONGEST_LEAD_IN <= other.stretches[-1].last < first
            )
            found[outline.key] = ReceiverDay(
                day.receiver, dates[0], dates, (first, last), (outline,), earlier
            )
    return [found[outline.key] for outline in outlines]


def batches_of(days: Sequence[ReceiverDay]) -> Iterator[list[ReceiverDay]]:
    """Yield the days in batches. Days that lie in one file share a batch.

    Each file is then read only once.
    """
    batch: list[ReceiverDay] = []
    files: set[FileKey] = set()
    for day in days:
        own_files = {each.key for each in day.files}
        if batch and not own_files <= files:
            yield batch
            batch = []
        if not batch:
            files = own_files
        batch.append(day)
    if batch:
        yield batch


def _by_receiver(
    outlines: Sequence[Outline], options: ReadOptions
) -> list[tuple[Receiver, list[Outline]]]:
    """Return each receiver with its files. A code used at two sites is two receivers."""
    receivers: list[Receiver] = []
    files: list[list[Outline]] = []
    numbers_by_code: dict[str, list[int]] = defaultdict(list)
    for outline in outlines:
        receiver = placed_receiver(outline, options)
        namesakes = numbers_by_code[receiver.code]
        number = next((n for n in namesakes if is_same_receiver(receivers[n], receiver)), None)
        if number is None:
            if namesakes:
                warn(
                    "shared_code",
                    "two receivers at different sites are both called {code}",
                    code=receiver.code,
                )
            number = len(receivers)
            namesakes.append(number)
            receivers.append(receiver)
            files.append([])
        if receivers[number].position is None:
            receivers[number] = receiver
        files[number].append(outline)
    return list(zip(receivers, files, strict=True))


def _copies(outlines: list[Outline]) -> list[list[Outline]]:
    """Split one receiver's files into lists, so that no two files in a list overlap in time."""
    copies = [[each for each in outlines if not each.stretches]]
    ends = [NO_DATE]
    with_records = [each for each in outlines if each.stretches]
    for outline in sorted(with_records, key=lambda each: each.stretches[0].first):
        first, last = outline.stretches[0].first, outline.stretches[-1].last
        number = next((n for n, end in enumerate(ends) if end < first), len(ends))
        if number == len(ends):
            copies.append([])
            ends.append(last)
        copies[number].append(outline)
        ends[number] = last
    return copies


def _days_of(receiver: Receiver, outlines: list[Outline]) -> Iterator[ReceiverDay]:
    """Yield one receiver's days. Files without records make a day of their own, `NO_DATE`."""
    if empty := tuple(each for each in outlines if not each.stretches):
        yield ReceiverDay(receiver, NO_DATE, (NO_DATE,), (NO_DATE, NO_DATE), empty, ())
    by_date: dict[np.datetime64, list[_Entry]] = defaultdict(list)
    for outline in outlines:
        for stretch in outline.stretches:
            by_date[stretch.date].append((outline, stretch))
    dates_of_day: dict[np.datetime64, list[np.datetime64]] = defaultdict(list)
    for date in sorted(by_date):
        dates_of_day[_day_that_takes(date, by_date)].append(date)
    rank = {outline.key: number for number, outline in enumerate(outlines)}
    for day, dates in dates_of_day.items():
        entries = [entry for date in dates for entry in by_date[date]]
        files = {outline.key: outline for outline, _ in entries}
        first, last = _span_of(entries)
        day_before = by_date.get(dates[0] - DAY, [])
        earlier = [each for each, stretch in day_before if stretch.last >= first - LONGEST_LEAD_IN]
        in_order = sorted(files.values(), key=lambda each: rank[each.key])
        yield ReceiverDay(
            receiver, day, tuple(dates), (first, last), tuple(in_order), tuple(earlier)
        )


def _span_of(entries: Sequence[_Entry]) -> Span:
    return min(each.first for _, each in entries), max(each.last for _, each in entries)


def _day_that_takes(
    date: np.datetime64, by_date: dict[np.datetime64, list[_Entry]]
) -> np.datetime64:
    """Return the day of a date's records: the date itself, unless they are a spill."""
    side = _side_of_spill(date, by_date[date])
    neighbour = date + side * DAY
    if not side or neighbour not in by_date or _side_of_spill(neighbour, by_date[neighbour]):
        return date
    midnight = max(date, neighbour)
    distance = min(abs(time - midnight) for time in _span_of(by_date[neighbour]))
    return neighbour if distance <= _NEAR_MIDNIGHT else date


def _side_of_spill(date: np.datetime64, entries: Sequence[_Entry]) -> int:
    """Return -1 if all records lie in the date's first minute, 1 if in its last, otherwise 0."""
    first, last = _span_of(entries)
    if last <= date + _SPILL:
        return -1
    if first >= date + DAY - _SPILL:
        return 1
    return 0
