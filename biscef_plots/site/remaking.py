"""Bringing the numbers and the events of a site's days up to date with the store and the options.

A receiver-day is "frozen" if the store lacks the records that its numbers were made from. That is
so for a day from an earlier release, and after `--keep-days`. Its numbers and figures then stay.
Records that come for it replace its numbers only once they are at least as many as it had, and
cover the same minutes.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec import structs

from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.receiver_days import receiver_days
from biscef_plots.archive.survey import select
from biscef_plots.archive.workers import Task, Workers
from biscef_plots.data.selection import Selection, as_json, is_chosen, parse_selection
from biscef_plots.data.variables import LOCK_LOSSES
from biscef_plots.errors import note, quietly
from biscef_plots.physics.times import format_time
from biscef_plots.site import records
from biscef_plots.site.due import Clock, days_after, end_of
from biscef_plots.site.levels import minutes_in
from biscef_plots.site.numbers import events_of, numbers_of
from biscef_plots.site.records import Joined, StoredRecords
from biscef_plots.site.settings import Settings
from biscef_plots.site.store import Store, digest_of
from biscef_plots.site.stored import Numbers, StoredDay, StoredReceiver
from biscef_plots.statistics.spells import time_of

# Increase this when the same records and options would give other numbers or figures.
EDITION = 3
_MINUTES_OF_OTHER_DAYS = 2  # a day's first and last minute may come from the files beside it
_SECONDS_PER_JOB = 0.2


@dataclass
class OpenDay:
    """A day that a run works on, and the records of each receiver that is not frozen."""

    date: str
    stored: StoredDay
    records: dict[str, StoredRecords] = field(default_factory=dict)


@dataclass
class Remaking:
    """Updates the days in the site's store, for one run."""

    store: Store
    settings: Settings
    options: ReadOptions
    clock: Clock
    workers: Workers
    expected: Selection  # it chooses the receivers that the status speaks of
    named: Collection[tuple[str, str]]  # the code and the date of each day in the run's files
    joined: Sequence[Joined]
    network_end: int = 0  # the minute after the latest record of any expected receiver

    def remake(self, dates: Sequence[str]) -> list[OpenDay]:
        """Bring these days' numbers and events up to date, save the days, and return them."""
        around = {days_after(date, shift) for date in dates for shift in (-1, 0, 1)}
        stored = {date: self._with_its_files(date) for date in around}
        days = [OpenDay(date, stored[date]) for date in dates]
        networks = [day.stored.network for day in days]
        jobs = [(day, job) for day in days for job in self._jobs_for(day, stored)]
        tasks = (Task(job.run, _SECONDS_PER_JOB, opens_hdf5=True) for _, job in jobs)
        for (day, job), made in zip(
            jobs, self.workers.run(tasks, "Reading", len(jobs)), strict=True
        ):
            day.stored.receivers[job.code] = made or job.known
        # Find how far the network's data goes, which decides whether a receiver is late.
        for day in days:
            for code, numbers in day.stored.numbers.items():
                if is_chosen(self.expected, code):
                    self.network_end = max(self.network_end, end_of(day.date, numbers))
        self.network_end = min(self.network_end, self.clock.minute)
        for day, network in zip(days, networks, strict=True):
            receivers = day.stored.receivers
            day.records = {c: each for c, each in day.records.items() if not receivers[c].is_frozen}
            if day.records.keys() & day.stored.network:
                day.stored.options = self.settings.in_words
            if day.stored.network != network:
                _find_events(day)
            self._note_what_is_due(day)
            self.store.save_day(day.date, day.stored)
        return days

    def _with_its_files(self, date: str) -> StoredDay:
        """Load a day, and enter the files of records that the store has for it now."""
        day = self.store.day(date)
        joined = {each.code: each for each in self.joined if each.date == date}
        known = {
            c: each.records for c, each in day.receivers.items() if each.records and c not in joined
        }
        files = dict(records.files_in(self.store.records_folder / date, known))
        for code in files.keys() | day.receivers.keys():
            receiver = day.receivers.setdefault(code, StoredReceiver())
            file = files.get(code)
            # A file that has lost records was damaged or deleted, and has been started anew.
            if receiver.numbers and (file is None or file.is_less_than(receiver.records)):
                receiver.is_frozen = True
            receiver.records = file
            receiver.content = file.digest if file else receiver.content
            if code in joined:
                first, last = joined[code].period
                if joined[code].has_rivals:
                    receiver.rivals_until = last
                elif first <= receiver.rivals_until <= last:
                    receiver.rivals_until = 0
        return day

    def _jobs_for(self, day: OpenDay, stored: Mapping[str, StoredDay]) -> Iterator["_Job"]:
        """Yield a job for each receiver whose numbers are out of date, and fill `day.records`."""
        settings = self.settings.for_any_receiver.for_day(day.date, shows_series=False)
        options = settings.digest
        for code, receiver in sorted(day.stored.receivers.items()):
            self._note_whether_left_out(day.date, code, receiver)
            if not (receiver.records and (receiver.numbers or is_chosen(self.expected, code))):
                continue
            found = self._records_of(day.date, code, stored)
            if found is None:  # its only minute counts towards the day beside it
                receiver.numbers = receiver.numbers if receiver.is_frozen else None
                receiver.signature = receiver.tried = ""
                continue
            day.records[code] = found
            dates = dict.fromkeys([days_after(day.date, -1), *map(str, found.day.dates)])
            contents = [
                stored[date].receivers.get(code, StoredReceiver()).content for date in dates
            ]
            waits = bool(found.day.span[1] >= time_of(self.clock.minute))
            if waits:
                now = format_time(time_of(self.clock.minute))
                note("early", "the records from {now} on wait for their time", now=now)
            reading = (
                found.day.receiver.position,
                self.options.placement.shell_height,
                self.options.s4,
            )
            signature = digest_of(
                [EDITION, contents, reading, options, waits and self.clock.minute]
            )
            if signature != receiver.tried:
                yield _Job(code, receiver, found, settings, self.clock.minute, signature)

    def _note_whether_left_out(self, date: str, code: str, receiver: StoredReceiver) -> None:
        """A receiver that is not chosen is left out of new days, and of the days that are named.

        So retiring a receiver takes none of its earlier events off the site.
        """
        if is_chosen(self.settings.selection, code):
            receiver.is_left_out = False
        elif (code, date) in self.named or not receiver.numbers:
            receiver.is_left_out = True

    def _records_of(
        self, date: str, code: str, stored: Mapping[str, StoredDay]
    ) -> StoredRecords | None:
        outlines = []
        for each in (days_after(date, -1), date, days_after(date, 1)):
            if file := stored[each].receivers.get(code, StoredReceiver()).records:
                outlines.append(records.outline_of(self.store.records_folder, each, code, file))
        with quietly():
            days = {str(day.date): day for day in receiver_days(outlines, self.options)}
        if date not in days:
            return None
        return StoredRecords(days[date], days.get(days_after(date, -1)), self.options)

    def _note_what_is_due(self, day: OpenDay) -> None:
        """Note how many minutes should have records, for each receiver and for the day."""
        ends = {code: end_of(day.date, each) for code, each in day.stored.numbers.items()}
        for code, end in ends.items():
            awaited_until = self.network_end if is_chosen(self.expected, code) else end
            day.stored.receivers[code].due = self.clock.due_of(day.date, end, awaited_until)
        due = ends and self.clock.due_of(day.date, max(ends.values()), self.network_end)
        day.stored.until = due.until if due else None


@dataclass(frozen=True)
class _Job:
    """Makes one receiver-day's numbers, in a worker."""

    code: str
    known: StoredReceiver
    records: StoredRecords
    settings: Settings
    now: int  # the current minute; records from then on wait for a later run
    signature: str

    def run(self) -> StoredReceiver:
        """Return the receiver's day with new numbers, or with its old ones if it stays frozen."""
        date, known = str(self.records.day.date), self.known
        whole = self.records.table(
            [*self.settings.sheet_variables, *LOCK_LOSSES], self.settings, self.now
        )
        numbers = numbers_of(whole, date, self.settings) if len(whole) else None
        if known.is_frozen and known.numbers:
            # The old records were counted with the filters of their time. Any --where is dropped,
            # since this run may lack the series that it compares.
            with quietly():
                count = len(
                    select(
                        whole, parse_selection(**json.loads(known.counted_with) | {"where": None})
                    )
                )
            if count < known.numbers.records or not _covers(numbers, known.numbers):
                return structs.replace(known, tried=self.signature, uncounted=count)
        return structs.replace(
            known,
            numbers=numbers,
            counted_with=as_json(self.settings.as_measured),
            signature=self.signature,
            tried=self.signature,
            is_frozen=False,
            uncounted=0,
        )


def _covers(new: Numbers | None, old: Numbers) -> bool:
    """Return whether the new numbers have records in the minutes in which the old ones had."""
    if not old.has_details:  # an early release did not store its minutes
        return True
    lacking = np.setdiff1d(minutes_in(old.recorded), minutes_in(new.recorded if new else []))
    return len(lacking) <= _MINUTES_OF_OTHER_DAYS


def _find_events(day: OpenDay) -> None:
    """Find the day's events from its receivers' numbers, and store them in the day.

    An inherited event stays until all its receivers have numbers that events can be found in.
    """
    stored = day.stored
    old_codes = {code for code, each in stored.network.items() if not each.has_details}
    older = None
    if stored.inherited and any(not each.has_details for each in stored.numbers.values()):
        older = structs.replace(
            stored.inherited,
            spells=[each for each in stored.inherited.spells if old_codes & {*each.receivers}],
            weak=[each for each in stored.inherited.weak if old_codes & {*each.receivers}],
        )
    else:
        stored.inherited = None
    stored.events = events_of(day.date, stored.network, older)
