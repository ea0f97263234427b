"""A file's outline: its receiver, and the times of its records on each date.

Outlines are used to group files by receiver and day before any file is read in full. Most formats
give an outline from a glance, which reads only the header and the times.

A site is a place with a four-character RINEX code, such as BELE. A monument is one of several
antennas at a site. A member is one receiver in a file that holds several.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.placement import naming_file
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.base.arrays import Times, starts_of_runs
from biscef_plots.data.receivers import Position, Receiver
from biscef_plots.data.records import Records
from biscef_plots.errors import quietly
from biscef_plots.formats.catalogue import RECORD_FORMATS, format_of
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Glance, RecordFormat, Wanted
from biscef_plots.formats.common.guard import guarded
from biscef_plots.physics.times import ends_of, plausible_times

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
    times = np.unique(times.view(np.int64)).view(times.dtype)  # integers sort faster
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
