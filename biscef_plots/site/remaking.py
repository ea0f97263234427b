"""Bringing the numbers of a quick-look site's days up to date.

A receiver-day's "numbers" are its stored summary: its counts, faults and levels of disturbance.
This module decides which receiver-days must be made again, gives them to the workers, and then
finds each day's events. A "source" is one version of an input file. The site's "memory" is what it
stores on disk between runs.

A receiver's records are "at hand" if the site has kept a copy of them, or if all their files still
exist. A day whose records are all at hand follows the run's options. Any other day keeps the
options that it was made with, even for a receiver whose files arrive later.
"""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from msgspec import structs

from biscef_plots.archive.paths import stamp_of
from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.workers import Task, Workers
from biscef_plots.base.report import Report
from biscef_plots.data.receivers import Receiver, is_same_receiver
from biscef_plots.data.selection import is_chosen
from biscef_plots.site.deliveries import Deliveries, Delivery
from biscef_plots.site.due import (
    MILLISECONDS_A_MINUTE,
    Clock,
    days_after,
    end_of,
    first_minute_of,
)
from biscef_plots.site.memory import Memory
from biscef_plots.site.merging import merged
from biscef_plots.site.numbers import events_of
from biscef_plots.site.receiver_job import LEAD_IN_MILLISECONDS, ReceiverJob
from biscef_plots.site.settings import Settings
from biscef_plots.site.stored import (
    FORMAT_VERSION,
    ReadWith,
    Source,
    Stamp,
    StoredDay,
    StoredReceiver,
)

_SECONDS_PER_JOB = 0.3


@dataclass
class OpenDay:
    """A day that a run works on, and the settings that apply to it."""

    date: str
    stored: StoredDay
    settings: Settings


@dataclass
class Remaking:
    """Updates the days in the site's memory, for one run."""

    memory: Memory
    deliveries: Deliveries
    settings: Settings
    options: ReadOptions
    clock: Clock
    workers: Workers
    report: Report
    network_end: int = 0  # the minute after the latest record of any chosen receiver
    # Versions of files that a shorter version replaces, each with the shorter version's last date.
    _cut_short: dict[tuple[str, Stamp], str] = field(default_factory=dict)

    def dates_to_visit(self) -> list[str]:
        """Return the dates that this run may change, the latest first."""
        # Start with the days that have input files or kept records, or that were unfinished.
        in_progress = [each for each in self.memory.dates[-2:] if self.memory.day(each).until]
        dates = {*self.deliveries.by_date, *self.memory.dates_with_records(), *in_progress}
        known = set(self.memory.dates)
        # Add the days that left out a receiver which is chosen again.
        for code, left_out in self.memory.site.left_out.items():
            if self._is_chosen(code):
                dates |= left_out & known
        # Add the later days that a changed file affects.
        for date, delivered in self.deliveries.by_date.items():
            sources = [each for own in delivered.values() for each in own.sources]
            if changed := [each for each in sources if each.path in self.deliveries.changed]:
                last = self._note_files_cut_short(date, changed)
                # The next day's first minutes depend on this day's last ones.
                dates |= {each for each in known if date < each <= max(last, days_after(date, 1))}
        begun = (
            each for each in dates if each <= self.clock.today or each in self.deliveries.by_date
        )
        return sorted(begun, reverse=True)

    def remake(self, dates: Sequence[str], *, are_old: bool) -> list[OpenDay]:
        """Bring these days' numbers and events up to date, save the days, and return them.

        `dates` must have the latest date first. If `are_old` is True, the days' kept records are
        about to be deleted, and do not count as being at hand. Otherwise new options would be
        applied to those records, and could not be undone after the records are deleted.
        """
        # Make the numbers of the receivers that have changed.
        days, jobs, numbers_before = [], [], {}
        for date in dates:
            stored = self.memory.day(date)
            numbers_before[date] = stored.network
            day = OpenDay(date, stored, self._settings_for(date, stored, is_old=are_old))
            days.append(day)
            codes = sorted({*stored.receivers, *self._delivered(date)})
            jobs += [(day, job) for job in self._jobs_for(day, codes) if _is_needed(job)]
        self._carry_out(jobs)
        # Find how far the network's data goes, which decides whether a receiver is late.
        for day in days:
            for code, numbers in day.stored.numbers.items():
                if self._is_chosen(code):
                    self.network_end = max(self.network_end, end_of(day.date, numbers))
        self.network_end = min(self.network_end, self.clock.minute)
        for day in days:
            if day.stored.network != numbers_before[day.date]:
                _find_events(day)
            self._note_what_is_due(day)
            self.memory.save_day(day.date, day.stored)
        self.memory.save_site()
        return days

    def recall(self, wanted: Iterable[tuple[OpenDay, Sequence[str]]]) -> None:
        """Make the kept records again from the input files, so that figures can be drawn.

        `wanted` has pairs of a day and its receivers' codes. A receiver is skipped if its records
        are kept already, or if any of its files is gone.
        """
        jobs = [
            (day, job)
            for day, codes in wanted
            for job in self._jobs_for(day, codes)
            if not job.known.records and _is_at_hand(job.known)
        ]
        self._carry_out(jobs)
        for day in {day.date: day for day, _ in jobs}.values():
            _find_events(day)
            self.memory.save_day(day.date, day.stored)

    def _carry_out(self, jobs: list[tuple[OpenDay, ReceiverJob]]) -> None:
        """Let the workers do the jobs, and put each result into its day."""
        tasks = (Task(partial(merged, job), _SECONDS_PER_JOB) for _, job in jobs)
        outcomes = self.workers.run(tasks, "Reading", len(jobs))
        for (day, job), outcome in zip(jobs, outcomes, strict=True):
            if outcome is None:
                continue
            day.stored.receivers[job.code] = outcome.receiver
            for path, error in outcome.unreadable.items():
                self.deliveries.report_unusable(path, error)
            if outcome.write_error:
                self.report.error(outcome.write_error)

    def _is_chosen(self, code: str) -> bool:
        return is_chosen(self.settings.selection, code)

    def _delivered(self, date: str) -> dict[str, Delivery]:
        return self.deliveries.by_date.get(date, {})

    def _note_files_cut_short(self, date: str, changed: list[Source]) -> str:
        """Note in `_cut_short` the changed files that end on `date`, but went further before.

        Return the last date on which any of their earlier versions had records, or `date` if there
        are none.
        """
        ending = {each.path: each for each in changed if each.last_date == date}
        last = date
        for receiver in self.memory.day(date).receivers.values():
            for old in receiver.sources:
                new = ending.get(old.path)
                if new and new.stamp != old.stamp and new.overlaps(old) and old.last_date > date:
                    self._cut_short[old.path, old.stamp] = date
                    last = max(last, old.last_date)
        return last

    def _settings_for(self, date: str, day: StoredDay, *, is_old: bool) -> Settings:
        """Return the settings that apply to a day, and prepare the day for its jobs.

        The day loses the sources that have been replaced. The day also stores which receivers the
        user's options leave out, and the options that the day is made with.
        """
        delivered = self._delivered(date)
        owners = {
            each.path: (code, each) for code, own in delivered.items() for each in own.sources
        }
        # Find whether all the day's records are at hand.
        is_at_hand = True
        for code, receiver in day.receivers.items():
            if receiver.records and not (self.memory.records_folder / receiver.records).exists():
                receiver.records = ""
            self._drop_replaced_sources(date, code, receiver, owners)
            lasting = _with_presence(
                receiver, [s for s in receiver.sources if s.path not in owners]
            )
            if is_old and day.made_with:
                lasting.records = ""
            is_at_hand &= receiver.is_left_out or not receiver.numbers or _is_at_hand(lasting)
        # A receiver that the options exclude keeps its events on earlier days. It is left out of a
        # day only if this run names its files of that day, and the day can be made again.
        for code, receiver in day.receivers.items():
            if self._is_chosen(code):
                receiver.is_left_out = False
                self.memory.site.left_out.get(code, set()).discard(date)
            elif is_at_hand and code in delivered:
                receiver.is_left_out = True
                self.memory.site.left_out.setdefault(code, set()).add(date)
        if not is_at_hand:
            return self.settings.as_made(day.made_with)
        day.made_with = self.settings.for_any_receiver.made_with
        return self.settings

    def _drop_replaced_sources(
        self, date: str, code: str, receiver: StoredReceiver, owners: dict[str, tuple[str, Source]]
    ) -> None:
        """Drop each source whose file ends before `date` in its new version, or has a new code.

        `owners` has the receiver's code and the source for each of this run's files of the day.
        """
        old_receiver = Receiver("", receiver.numbers.position if receiver.numbers else None)
        remaining = []
        for old in receiver.sources:
            owner, new = owners.get(old.path, (code, old))
            is_renamed = owner != code and new.overlaps(old)
            # The file has changed, so its name may have been reused by another receiver.
            if is_renamed and new.stamp != old.stamp:
                is_renamed = is_same_receiver(
                    old_receiver, Receiver("", self._delivered(date)[owner].position)
                )
            if not (is_renamed or self._cut_short.get((old.path, old.stamp), date) < date):
                remaining.append(old)
        if receiver.sources and not remaining:
            receiver.numbers, receiver.records = None, ""
        receiver.sources = remaining

    def _jobs_for(self, day: OpenDay, codes: Iterable[str]) -> list[ReceiverJob]:
        """Return a job for each of these receivers, whether or not it is needed."""
        date_before = days_after(day.date, -1)
        day_before = self.memory.day(date_before)
        lead_in_from = first_minute_of(day.date) * MILLISECONDS_A_MINUTE - LEAD_IN_MILLISECONDS
        settings = day.settings.for_any_receiver.for_day(day.date, shows_series=False)
        jobs = []
        for code in codes:
            known = day.stored.receivers.get(code, StoredReceiver())
            if known.is_left_out:
                continue
            delivery = self._delivered(day.date).get(code)
            if delivery is None or not self._is_chosen(code):
                delivery = Delivery(self._with_given_options(code, known.read_with))
            entered = {_version_of(each) for each in known.sources if not each.is_gone}
            # Files of orbits from earlier runs are still used, even if this run does not name them.
            orbits = known.read_with.navigation | delivery.read_with.navigation
            before = day_before.receivers.get(code, StoredReceiver())
            earlier = _sources_after(before, self._delivered(date_before).get(code))
            job = ReceiverJob(
                date=day.date,
                code=code,
                known=_with_presence(known, known.sources),
                arrivals=[each for each in delivery.sources if _version_of(each) not in entered],
                read_with=structs.replace(delivery.read_with, navigation=orbits),
                earlier=[
                    _checked_against_file(each) for each in earlier if each.last >= lead_in_from
                ],
                earlier_records=before.records,
                set_aside=self.memory.site.set_aside,
                settings=settings,
                now=self.clock.minute,
                folder=self.memory.records_folder,
            )
            jobs.append(job)
        return jobs

    def _with_given_options(self, code: str, known: ReadWith) -> ReadWith:
        """Return the options for reading a receiver's files that are not among this run's inputs.

        These are the `known` options, changed by any that this run gives.
        """
        placement = self.options.placement
        return structs.replace(
            known,
            position=replace(placement, lone_position=None).position_of(code) or known.position,
            shell_height=placement.shell_height or known.shell_height,
            s4=known.s4 if self.options.s4 == "auto" else self.options.s4,
        )

    def _note_what_is_due(self, day: OpenDay) -> None:
        """Note how many minutes should have records, for each receiver and for the day."""
        ends = {code: end_of(day.date, each) for code, each in day.stored.numbers.items()}
        for code, end in ends.items():
            awaited_until = self.network_end if self._is_chosen(code) else end
            day.stored.receivers[code].due = self.clock.due_of(day.date, end, awaited_until)
        due = ends and self.clock.due_of(day.date, max(ends.values()), self.network_end)
        day.stored.until = due.until if due else None


def _version_of(source: Source) -> tuple[str, Stamp, int]:
    return source.path, source.stamp, source.set_aside


def _checked_against_file(source: Source) -> Source:
    """Return the source with `is_gone` set by whether its file is deleted or changed."""
    is_gone = stamp_of(source.path) != source.stamp
    return source if is_gone == source.is_gone else structs.replace(source, is_gone=is_gone)


def _with_presence(receiver: StoredReceiver, sources: list[Source]) -> StoredReceiver:
    """Return a copy of the receiver's day with these sources, each checked against its file."""
    return structs.replace(receiver, sources=list(map(_checked_against_file, sources)))


def _sources_after(receiver: StoredReceiver, delivery: Delivery | None) -> list[Source]:
    """Return the sources that a receiver's day will have once the delivery is added to it."""
    new = {each.path: each for each in delivery.sources} if delivery else {}
    lasting = [
        each
        for each in receiver.sources
        if not (each.path in new and each.overlaps(new[each.path]))
    ]
    return [*lasting, *new.values()]


def _is_at_hand(receiver: StoredReceiver) -> bool:
    """Return whether the receiver's records are kept, or can all be read again from files."""
    has_orbits = all(map(os.path.exists, receiver.read_with.navigation))
    has_files = has_orbits and not any(each.is_gone for each in receiver.sources)
    return bool(receiver.records) or has_files


def _is_needed(job: ReceiverJob) -> bool:
    """Return whether a job has new files, or outdated numbers that can be made again."""
    known = job.known
    if job.arrivals:
        return True
    is_outdated = job.signature_of(known.sources) != known.signature
    return bool(known.sources) and is_outdated and _is_at_hand(known)


def _find_events(day: OpenDay) -> None:
    """Find the day's events from its receivers' numbers, and store them in the day.

    An event that an earlier release found stays until the numbers of all its receivers have been
    made again.
    """
    stored = day.stored
    old_codes = {code for code, each in stored.network.items() if each.written_in < FORMAT_VERSION}
    if stored.inherited and old_codes:
        stored.inherited = structs.replace(
            stored.inherited,
            spells=[each for each in stored.inherited.spells if old_codes & {*each.receivers}],
            weak=[each for each in stored.inherited.weak if old_codes & {*each.receivers}],
        )
    else:
        stored.inherited = None
    stored.events = events_of(day.date, stored.network, stored.inherited)
