"""Finding which receivers and which days the input files of a quick-look run hold.

A "glance" is a quick read of a file that finds only its receiver and its times. The results are
cached, so only new and changed files are opened. A file's "stamp" is its size and its time of
change, and identifies one version of the file.

Records whose time is in the future come from a wrong clock. They are "set aside", which means that
they are never used. See `wrong_times`.

The "site" is the web site that the run updates, and its "memory" is what it stores on disk between
runs. A "monument" is one antenna of a RINEX station, named by two digits.
"""

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import Struct, structs

from biscef_plots.archive.archive import seconds_to_read
from biscef_plots.archive.one_file import NO_RECORDS, stored_records, table_of
from biscef_plots.archive.outlines import Outline, outline_of_records, outlines_in
from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.placement import naming_file
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.receiver_days import receiver_days
from biscef_plots.archive.request import Request
from biscef_plots.archive.workers import Task, Workers
from biscef_plots.base.report import Report
from biscef_plots.data.receivers import Position
from biscef_plots.data.repairs import repaired
from biscef_plots.errors import Notice, quietly, tell, warn
from biscef_plots.formats.common.content import Content
from biscef_plots.physics.times import DAY, format_time
from biscef_plots.site.due import MILLISECONDS_A_MINUTE, Clock, date_of
from biscef_plots.site.memory import Cache, Memory
from biscef_plots.site.stored import ReadWith, SetAside, Source, Stamp
from biscef_plots.site.wrong_times import (
    MARKED_BY,
    MOST_AHEAD,
    is_set_aside,
    marks_of,
)
from biscef_plots.statistics.spells import MINUTES_A_DAY, minute_of, time_of

# If the newest data is no older than this, the site is live: a file may be arriving just now.
_LIVE_MINUTES = 180
# Records that are set aside are remembered for this many minutes after their times. By then they
# cannot be mistaken for current data.
_SET_ASIDE_FOR = 90 * MINUTES_A_DAY
_CACHED_DAYS = 8  # a file stays in the cache for this many days after it was last an input


class _Holding(Struct):
    """What a file holds of one receiver. Few files hold more than one receiver."""

    naming_file: str  # the file's name, if the receiver's code comes from that name
    code: str  # the receiver's code, from the file's content or from its name
    position: Position | None
    monument: str  # the digits in a RINEX station's long name, which tell its antennas apart
    has_arcs: bool  # whether the format's files of a day must be read together, as for RINEX
    # For each date, the times of the first and the last record, in milliseconds since 1970.
    spans: dict[str, tuple[int, int]]
    set_aside: int  # how many of the records have a wrong time


class _File(Struct):
    """What a glance at one version of a file has shown."""

    holdings: list[_Holding]
    stamp: Stamp = (0, 0)  # by default, a stamp that no file has
    doubted: Stamp | None = None  # the stamp of a later version that seemed unfinished
    named_on: int = 0  # when the file was last an input, in days since 1970

    @property
    def has_records(self) -> bool:
        return any(each.spans for each in self.holdings)

    @property
    def has_wrong_times(self) -> bool:
        return any(each.set_aside for each in self.holdings)

    @property
    def ends(self) -> tuple[int, int]:
        """The times of the first and the last record, in milliseconds since 1970."""
        times = [time for each in self.holdings for span in each.spans.values() for time in span]
        return min(times, default=0), max(times, default=0)


_Key = tuple[str, int]  # a file's path, and the index of one of its holdings


@dataclass
class Delivery:
    """The run's input files that hold one receiver's day, and the options for reading them."""

    read_with: ReadWith
    position: Position | None = None  # of the receiver, if it is known
    sources: list[Source] = field(default_factory=list)


class Deliveries:
    """The run's input files, grouped by the date and the receiver that they hold."""

    def __init__(self, memory: Memory, cache: Cache, clock: Clock, report: Report) -> None:
        self._memory, self._cache, self._clock, self._report = memory, cache, clock, report
        self._files = cache.load("inputs", dict[str, _File]) or {}
        self._is_live = False
        self.by_date: dict[str, dict[str, Delivery]] = defaultdict(dict)
        # Whether a later run may get more: a file is being written, or has records from the future.
        self.is_waiting = False
        self.changed: set[str] = set()  # the paths that may have changed since the last run
        self.problems: dict[str, str] = {}  # by path, why a file cannot be used

    def look_at(self, paths: Sequence[str], options: ReadOptions, workers: Workers) -> None:
        """Fill `by_date` with these files, and set aside any records from the future."""
        stamps = {path: stamp_of(path) for path in paths}
        for path in paths:
            file = self._files.setdefault(path, _File([]))
            file.named_on = self._clock.minute // MINUTES_A_DAY
        changed = [path for path in paths if self._files[path].stamp != stamps[path]]
        self.changed = set(changed)
        set_aside = self._glance_at(changed, stamps, workers)
        usable = [path for path in paths if self._files[path].stamp == stamps[path]]
        self._enter(usable, options, set_aside)
        for path in dict.fromkeys(path for path, _ in set_aside):
            warn(
                "delivery",
                f"{path}: its records reach into the future, so the receiver's clock is wrong; "
                "those records are set aside",
            )

    def report_unusable(self, path: str, error: str) -> None:
        """Report a file that cannot be read. If it may still be being written, only warn."""
        if not self._seems_unfinished(path):
            self._report.error(error)
            self.problems[path] = error

    def save(self) -> None:
        """Save the results of the glances in the cache, for the next run."""
        since = self._clock.minute // MINUTES_A_DAY - _CACHED_DAYS
        recent = {path: file for path, file in self._files.items() if file.named_on >= since}
        self._cache.save("inputs", recent)

    def _glance_at(
        self, paths: list[str], stamps: Mapping[str, Stamp], workers: Workers
    ) -> dict[_Key, SetAside]:
        """Note what these files hold. Return the records to be newly set aside, by holding."""
        # Forget old records that were set aside. Then let the workers glance at the files.
        latest = None if self._clock.is_replay else self._clock.minute + MOST_AHEAD
        site, since = self._memory.site, self._clock.minute - _SET_ASIDE_FOR
        if latest:
            site.set_aside = [each for each in site.set_aside if each.last >= since]
        known = site.set_aside
        tasks = (
            Task(
                partial(_glance, path, latest, known), 0.001 + 0.05 * seconds_to_read([Path(path)])
            )
            for path in paths
        )
        outcomes = dict(
            zip(paths, workers.outcomes(tasks, "Sorting files", len(paths)), strict=True)
        )
        # The newest record in any file shows whether the site is live.
        seen = [each.value[0] for each in outcomes.values() if each.value]
        end = max((each.ends[1] for each in [*seen, *self._files.values()]), default=0)
        self._is_live = self._clock.minute - end // MILLISECONDS_A_MINUTE <= _LIVE_MINUTES
        # Accept each file's new version, unless it cannot be read or seems unfinished.
        set_aside: dict[_Key, SetAside] = {}
        for path, outcome in outcomes.items():
            if outcome.value is None:
                self.report_unusable(path, str(outcome.notices[-1]))
                continue
            (file, wrong), before = outcome.value, self._files[path]
            if _has_shrunk(before, file):
                if self._seems_unfinished(path):
                    continue
                if file.has_records:
                    warn("delivery", f"{path} has shrunk, and its last records are taken off")
            self._files[path] = structs.replace(file, stamp=stamps[path], named_on=before.named_on)
            set_aside |= {(path, place): each for place, each in wrong.items()}
        return set_aside

    def _seems_unfinished(self, path: str) -> bool:
        """Return whether a bad file may still be being written. If so, warn the user.

        That is assumed only while the site gets live data, and only once for each version of a
        file. If the file is unchanged at the next run, an unreadable file becomes an error, and a
        shorter file replaces the earlier records.
        """
        file, stamp = self._files.get(path), stamp_of(path)
        if file is None or not self._is_live or file.doubted == stamp:
            return False
        file.doubted, self.is_waiting = stamp, True
        warn("delivery", f"{path} seems to be still being written; the next run reads it again")
        return True

    def _enter(
        self, paths: list[str], options: ReadOptions, set_aside: Mapping[_Key, SetAside]
    ) -> None:
        """Add the files to `by_date`, and add the records in `set_aside` to the memory."""
        site = self._memory.site
        receivers = self._receivers_of(paths, options)

        @functools.cache
        def orbits_of(date: str) -> dict[str, Stamp]:
            start = np.datetime64(date, "ms")
            near = options.navigation.near((start, start + DAY))
            return {str(path): stamp_of(path) for path in near}

        last_date = date_of(self._clock.minute + MOST_AHEAD)
        for path in paths:
            self._report_empty_or_early(path, self._files[path])
        for (path, place), (code, read_with) in receivers.items():
            stamp, held = self._files[path].stamp, self._files[path].holdings[place]
            if wrong := set_aside.get((path, place)):
                site.set_aside.append(structs.replace(wrong, code=code, noted=self._clock.minute))
            position = read_with.position or held.position
            for date, (first, last) in held.spans.items():
                if date > last_date:
                    continue
                delivery = self.by_date[date].setdefault(code, Delivery(read_with, position))
                delivery.sources.append(
                    Source(path, stamp, first, last, max(held.spans), held.set_aside)
                )
                if held.has_arcs:
                    delivery.read_with = structs.replace(read_with, navigation=orbits_of(date))

    def _report_empty_or_early(self, path: str, file: _File) -> None:
        """Tell the user if a file has no records, or has records whose time has not yet come."""
        self.is_waiting |= file.has_wrong_times
        if not (file.has_records or file.has_wrong_times):
            self.problems[path] = f"{path}: {NO_RECORDS}"
            warn("delivery", self.problems[path])
        if file.ends[1] // MILLISECONDS_A_MINUTE > self._clock.minute + 1:
            self.is_waiting = True
            now = format_time(time_of(self._clock.minute))
            tell(
                Notice(
                    "early",
                    f"its records from {now} on wait for their time",
                    path=path,
                    level="note",
                    is_common=True,
                )
            )

    def _receivers_of(
        self, paths: list[str], options: ReadOptions
    ) -> dict[_Key, tuple[str, ReadWith]]:
        """Return each holding's receiver code, and the options for reading the holding.

        The user's list of receivers may give another code or position than the file does.
        """
        placement, monuments = options.placement, self._memory.site.first_monuments
        holdings = {
            (path, place): held
            for path in paths
            for place, held in enumerate(self._files[path].holdings)
        }
        # A RINEX station's lowest monument keeps the plain code. Others get their digits added.
        for held in holdings.values():
            if held.monument:
                monuments[held.code] = min(held.monument, monuments.get(held.code, held.monument))
        receivers, is_placed = {}, {}
        for key, held in holdings.items():
            monument = "" if held.monument == monuments.get(held.code) else held.monument
            code, position = placement.look_up(held.code + monument, held.naming_file)
            read_with = ReadWith(position, placement.shell_height, options.s4, monument=monument)
            receivers[key] = code, read_with
            is_placed[code] = bool(position or held.position)
        # --receiver-position names no receiver, so find the receiver that it is for.
        if placement.lone_position and receivers:
            owner = placement.owner_of_lone_position(is_placed)
            for key, (code, read_with) in receivers.items():
                if code == owner:
                    placed = structs.replace(read_with, position=placement.lone_position)
                    receivers[key] = code, placed
        return receivers


def _has_shrunk(before: _File, file: _File) -> bool:
    """Return whether a file has lost its last records.

    That happens to a growing file while a new copy of it is being written.
    """
    if not before.has_records or file.has_wrong_times:
        return False
    (old_first, old_last), (_, last) = before.ends, file.ends
    return not file.has_records or old_first <= last < old_last


def _glance(
    path: str, latest: int | None, known: Sequence[SetAside]
) -> tuple[_File, dict[int, SetAside]]:
    """Return what a file holds, and any records to be newly set aside, by the holding's index.

    Args:
        path: The file.
        latest: The last minute, since 1970, that a record may have. None means no such limit.
        known: The records that earlier runs have set aside.
    """
    found = [_holding_of(outline, latest, known) for outline in outlines_in(Path(path))]
    wrong = {place: each for place, (_, each) in enumerate(found) if each}
    return _File([held for held, _ in found]), wrong


def _holding_of(
    outline: Outline, latest: int | None, known: Sequence[SetAside]
) -> tuple[_Holding, SetAside | None]:
    """Return the holding for an outline, and any of its records to be newly set aside.

    An outline has one receiver's code and position, and the periods of its records in a file.
    """
    # If some times may be wrong, read the records, and make the outline from those with right
    # times.
    count, wrong = 0, None
    if outline.stretches and _may_have_wrong_times(outline, latest, known):
        with quietly():
            request = Request(ReadOptions(), MARKED_BY)
            records = stored_records(outline, request.wanted(outline), Path())
            table = table_of(repaired(records, "auto"), request)
        minutes, is_known = minute_of(table.time), is_set_aside(table, known)
        is_new = ~is_known & (minutes > (latest or minutes.max(initial=0)))
        if is_new.any():
            first, last = int(minutes[is_new].min()), int(minutes[is_new].max())
            wrong = SetAside("", marks_of(table.take(is_new)).tobytes(), first, last, 0)
        count = int(np.count_nonzero(is_known | is_new))
        sound = replace(records, time=table.time[~(is_known | is_new)])
        stretches = outline_of_records(Content(outline.path), outline.format_name, sound).stretches
        outline = replace(outline, stretches=stretches)
    held = _Holding(
        naming_file(str(outline.path), outline.format_name, is_member=bool(outline.member)),
        code=outline.code,
        position=outline.position,
        monument=outline.monument,
        has_arcs=outline.format.read_days is not None,
        spans={},
        set_aside=count,
    )
    for day in receiver_days([outline], ReadOptions()) if outline.stretches else ():
        first, last = np.array(day.span).astype(np.int64).tolist()
        held.spans[str(day.date)] = first, last
    return held, wrong


def _may_have_wrong_times(outline: Outline, latest: int | None, known: Sequence[SetAside]) -> bool:
    """Return whether a file has times after `latest`, or overlaps records that are set aside."""
    first, last = minute_of(np.array([outline.stretches[0].first, outline.stretches[-1].last]))
    if latest is not None and last > latest:
        return True
    return any(each.first <= last and first <= each.last for each in known)
