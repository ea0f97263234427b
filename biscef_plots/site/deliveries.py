"""Finding the input files that are new or have changed, and delivering them to the site's store.

The store has a "ledger" of the files that it has seen. A file's "stamp" is its size and its time of
change, and identifies one version of the file. Each version is delivered once.
"""

import functools
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.day_reader import NO_RECORDS
from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.read_options import ReadOptions, naming_file
from biscef_plots.archive.receiver_days import Outline, ReceiverDay, placed_receiver
from biscef_plots.archive.request import Request
from biscef_plots.archive.workers import Workers
from biscef_plots.data.receivers import Position
from biscef_plots.data.selection import Selection, is_chosen
from biscef_plots.errors import Notice, listening, tell, warn
from biscef_plots.physics.times import DAY
from biscef_plots.site.due import Clock
from biscef_plots.site.records import Joined, Joining
from biscef_plots.site.store import LEDGER_FILE, Store
from biscef_plots.site.stored import Holding, InputFile, Ledger, Stamp
from biscef_plots.statistics.spells import MINUTES_A_DAY, minute_of

_MOST_AHEAD = 60  # minutes; a record that is further in the future is set aside
# Records that are set aside are recognised for this many minutes after their times. By then they
# cannot be mistaken for current data.
_SET_ASIDE_FOR = 90 * MINUTES_A_DAY
# If the newest data is no older than this, the site is live: a file may be arriving just now.
_LIVE_MINUTES = 180
_SECONDS_TO_STORE = 0.15  # for each receiver-day


class Deliveries:
    """One run's input files."""

    def __init__(self, store: Store, options: ReadOptions, clock: Clock, chosen: Selection) -> None:
        self._store, self._clock, self._chosen = store, clock, chosen
        self._ledger = store.load(LEDGER_FILE, Ledger) or Ledger()
        self._paths: list[str] = []
        self.options = options  # after `deliver`, any --receiver-position has its receiver
        self.positions: dict[str, Position] = {}  # the user's, with those of earlier runs
        self.joined: list[Joined] = []
        self.problems: dict[str, str] = {}  # by a file's name, why it cannot be used

    def deliver(self, files: Sequence[Path], workers: Workers) -> None:
        """Join the records of each file that is not yet delivered into the store."""
        self._paths = [os.path.abspath(file) for file in files]  # noqa: PTH100 (resolving is slow)
        self._use_earlier_orbits()
        stamps = {path: stamp_of(path) for path in self._paths}
        new = [path for path in self._paths if not self._is_delivered(path, stamps[path])]
        errors: dict[str, Notice] = {}

        def hear(notice: Notice) -> None:
            if notice.level == "error" and notice.path in stamps:
                errors[notice.path] = notice
            else:
                tell(notice)

        with listening(hear):
            options = replace(
                self.options, placement=replace(self.options.placement, lone_position=None)
            )
            archive = Archive(list(map(Path, new)), Selection(), options, workers)
            self._enter(archive.outlines)
            self._assign_lone_position()
            self._join(archive)
        self._remember_positions()
        # A file counts as delivered only when all its days are stored.
        stored = {(each.code, each.date) for each in self.joined}
        for path in new:
            entry = self._ledger.files.setdefault(path, InputFile())
            if path in errors:
                self._report_unusable(path, stamps[path], errors[path])
            elif stored >= {
                (code, date) for code, date in self._days_in(entry) if self._is_taken(code)
            }:
                entry.stamp, entry.orbits, entry.doubted = (
                    stamps[path],
                    self._orbits_for(entry),
                    None,
                )
                entry.codes = [code for code in self._codes_in(entry) if self._is_taken(code)]
        for path in self._paths:
            if path not in errors and not any(self._days_in(self._ledger.files[path])):
                self.problems[Path(path).name] = "holds no records"
                warn("no_records", NO_RECORDS, path=path)

    def named_days(self) -> set[tuple[str, str]]:
        """Return the receiver's code and the date of each day that the run's files hold."""
        return {day for path in self._paths for day in self._days_in(self._ledger.files[path])}

    @property
    def is_waiting(self) -> bool:
        """Whether a later run may get more: a file is being written, or records are set aside."""
        entries = (self._ledger.files[path] for path in self._paths)
        return bool(self._store.site.set_aside) or any(each.doubted for each in entries)

    def save(self) -> None:
        """Save the ledger, without the files that are gone."""
        files = self._ledger.files
        for path in files.keys() - set(self._paths):
            if not os.path.lexists(path):
                del files[path]
        self._store.save(LEDGER_FILE, self._ledger)

    def _is_taken(self, code: str) -> bool:
        """Whether a receiver's records are stored. A receiver of the site never loses any."""
        return code in self._store.site.receivers or is_chosen(self._chosen, code)

    def _is_delivered(self, path: str, stamp: Stamp) -> bool:
        entry = self._ledger.files.get(path)
        if entry is None or entry.stamp != stamp:
            return False
        has_codes = all(
            code in entry.codes for code in self._codes_in(entry) if self._is_taken(code)
        )
        return has_codes and self._orbits_for(entry).items() <= entry.orbits.items()

    def _use_earlier_orbits(self) -> None:
        """Add the files of orbits that earlier runs have named, as long as they exist."""
        earlier = filter(Path.exists, map(Path, self._ledger.orbits))
        self.options = replace(self.options, navigation=self.options.navigation.including(earlier))
        self._ledger.orbits = list(map(str, self.options.navigation.files))
        self._orbits_on = functools.cache(self._find_orbits)

    def _find_orbits(self, date: str) -> dict[str, Stamp]:
        start = np.datetime64(date, "ms")
        return {
            str(path): stamp_of(path) for path in self.options.navigation.near((start, start + DAY))
        }

    def _orbits_for(self, entry: InputFile) -> dict[str, Stamp]:
        """Return the files of orbits that give a RINEX file its angles."""
        dates = (date for held in entry.holdings if held.needs_orbits for date in held.dates)
        return {path: stamp for date in dates for path, stamp in self._orbits_on(date).items()}

    def _enter(self, outlines: Sequence[Outline]) -> None:
        """Note in the ledger what these files hold."""
        holdings = defaultdict(list)
        for each in sorted(outlines, key=lambda each: each.monument):
            if each.monument:  # a RINEX station's first monument keeps the plain code
                self._store.site.first_monuments.setdefault(each.code, each.monument)
            held = Holding(
                code=each.code + self._suffix_of(each),
                naming_file=naming_file(
                    str(each.path), each.format_name, is_member=bool(each.member)
                ),
                has_position=each.position is not None,
                dates=[str(stretch.date) for stretch in each.stretches],
                needs_orbits=each.format.read_days is not None,
            )
            holdings[str(each.path)].append(held)
            if each.stretches:
                self._ledger.newest = max(
                    self._ledger.newest, int(minute_of(np.array([each.stretches[-1].last]))[0])
                )
        for path, own in holdings.items():
            self._ledger.files.setdefault(path, InputFile()).holdings = own

    def _suffix_of(self, outline: Outline) -> str:
        is_first = self._store.site.first_monuments.get(outline.code) == outline.monument
        return "" if is_first else outline.monument

    def _codes_in(self, entry: InputFile) -> list[str]:
        """Return each holding's code. The user's list of receivers may change what a name gives."""
        look_up = self.options.placement.look_up
        return [look_up(held.code, held.naming_file)[0] for held in entry.holdings]

    def _days_in(self, entry: InputFile) -> Iterator[tuple[str, str]]:
        for code, held in zip(self._codes_in(entry), entry.holdings, strict=True):
            yield from ((code, date) for date in held.dates)

    def _assign_lone_position(self) -> None:
        """Find the receiver that --receiver-position is for, among those of the run's files."""
        placement = self.options.placement
        if placement.lone_position is None:
            return
        is_placed = {}
        for entry in filter(None, map(self._ledger.files.get, self._paths)):
            for held in entry.holdings:
                code, position = placement.look_up(held.code, held.naming_file)
                is_placed[code] = bool(position) or held.has_position
        positions = dict(placement.positions)
        if is_placed:
            positions[placement.owner_of_lone_position(is_placed)] = placement.lone_position
        placement = replace(placement, positions=positions, lone_position=None)
        self.options = replace(self.options, placement=placement)

    def _remember_positions(self) -> None:
        """Keep the user's positions of receivers whose files have none, for runs that lack them."""
        placement, remembered = self.options.placement, self._store.site.positions
        for entry in filter(None, map(self._ledger.files.get, self._paths)):
            for held in entry.holdings:
                code, position = placement.look_up(held.code, held.naming_file)
                if held.has_position:
                    remembered.pop(code, None)
                elif position:
                    remembered[code] = position
        self.positions = {**remembered, **placement.positions}

    def _join(self, archive: Archive) -> None:
        """Let the workers join each receiver-day of these files into the store."""
        site, now = self._store.site, self._clock.minute
        site.set_aside = [
            each
            for each in site.set_aside
            if each.last >= now - _SET_ASIDE_FOR and (self._store.folder / each.file).exists()
        ]
        # The user's positions and shell height are applied when the store is read, so that a slip
        # can be taken back.
        placement = replace(self.options.placement, shell_height=None, only_names=True)
        options = replace(self.options, placement=placement)
        outlines = [replace(each, code_suffix=self._suffix_of(each)) for each in archive.outlines]
        days = [
            day for day in _days_by_code(outlines, options) if self._is_taken(day.receiver.code)
        ]
        latest = None if self._clock.is_replay else now + _MOST_AHEAD
        joining = Joining(self._store.folder.absolute(), latest, list(site.set_aside))
        request = Request(options, is_for_store=True)
        self.joined = list(
            archive.map_days(
                joining.join, request, days, label="Storing", seconds_per_day=_SECONDS_TO_STORE
            )
        )
        site.set_aside += [
            structs.replace(each.set_aside, noted=now) for each in self.joined if each.set_aside
        ]
        site.receivers |= {each.code for each in self.joined}

    def _report_unusable(self, path: str, stamp: Stamp, error: Notice) -> None:
        """Report a file that cannot be read. If it may still be being written, only warn.

        That is assumed only while the site gets live data, and only once for each version.
        """
        entry = self._ledger.files[path]
        if entry.doubted != stamp and self._clock.minute - self._ledger.newest <= _LIVE_MINUTES:
            entry.doubted = stamp
            words = "it seems to be still being written; the next run reads it again"
            warn("unfinished", words, path=path)
        else:
            self.problems[Path(path).name] = "cannot be read"
            tell(error)


def _days_by_code(outlines: Sequence[Outline], options: ReadOptions) -> Iterator[ReceiverDay]:
    """Yield a `ReceiverDay` for each file of the store that these files have records for.

    A record's date depends only on its own time and format, and never on what else a file holds.
    """
    groups = defaultdict(list)
    for outline in outlines:
        receiver = placed_receiver(outline, options)
        for stretch in outline.stretches:
            groups[receiver.code, stretch.date].append((receiver, outline, stretch))
    for (_, date), group in sorted(groups.items()):
        receivers, files, stretches = zip(*group, strict=True)
        span = min(each.first for each in stretches), max(each.last for each in stretches)
        yield ReceiverDay(receivers[0], date, (date,), span, files, earlier=())
