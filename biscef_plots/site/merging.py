"""Joining a receiver's new files with the kept records of its day, and making the day's numbers.

A worker calls `merged` for each job from `remaking`. The "kept records" are the site's own copy of
the day's records, and the "numbers" are the day's summary: its counts, faults and levels of
disturbance. The "lead-in" is the records just before the new ones, which variables such as ROTI
need. A "source" is one version of an input file, and is "gone" once that file is deleted or
changed.

These rules decide which copy of a record counts:

- A changed file replaces its earlier records from its new first record on. Older records stay.
- A file that is present wins over a file that is gone.
- Of two files that are present, the file whose path sorts first wins.
"""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from biscef_plots.archive.day_reader import across_seams
from biscef_plots.data.across_epochs import ACROSS_EPOCHS, ingredients_in
from biscef_plots.data.columns import has_any
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import Receiver, is_same_receiver
from biscef_plots.data.repeats import warn_of_conflict
from biscef_plots.data.table import reserve_of, without_variable
from biscef_plots.errors import DataError, OutputError, quietly, warn
from biscef_plots.physics.satellites import constellations_among
from biscef_plots.physics.times import ends_of
from biscef_plots.site import kept_records
from biscef_plots.site.levels import minutes_in
from biscef_plots.site.numbers import added, minutes_of_day, numbers_of
from biscef_plots.site.receiver_job import ReceiverJob, SourceReader
from biscef_plots.site.stored import Numbers, Source, StoredReceiver
from biscef_plots.statistics.spells import time_of


@dataclass(frozen=True)
class Merged:
    """The result of a job: the receiver's updated day, and any errors."""

    receiver: StoredReceiver
    unreadable: Mapping[str, str]  # by path, the error
    write_error: str = ""  # why the kept records could not be written


def merged(job: ReceiverJob) -> Merged:
    """Read the job's files, write the day's kept records, and return the day with its numbers."""
    reader = SourceReader(job)
    to_read = _sources_to_read(job)
    # Read the files. If none of them is new, an earlier run has given their warnings.
    with contextlib.nullcontext() if job.arrivals else quietly():
        found = reader.tables_of(to_read)
    tables = [
        kept_records.marked(table, source)
        for source in to_read
        for table in found.get(source.path, ())
        if len(table)
    ]
    # Add the kept records of the sources that were not read again.
    fresh = [_as_read(source, found[source.path]) for source in to_read if source.path in found]
    others = _what_remains(job.known.sources, fresh, {table.sources[0] for table in tables})
    if others and job.known.records:
        try:
            tables += _kept_tables(job, others)
        except DataError as error:
            warn(
                "site",
                "{error}; the day goes on from its numbers, and from the files that remain",
                error=error,
            )
            return merged(replace(job, known=structs.replace(job.known, records="")))
    if not tables:
        return Merged(_without_new_records(job, fresh, others), reader.unreadable)
    # Join all the records.
    table, rivals = _joined(tables, reader.lead_in_of(tables), fresh)
    fresh = [structs.replace(each, rival=rivals.get(each.path, "")) for each in fresh]
    # If earlier records are lost for ever, the old numbers can only be added to.
    old = job.known.numbers
    if old and others and not job.known.records and not _can_replace(job, old, table):
        numbers = _with_further_minutes(job, old, table)
        return Merged(_stored(job, [*fresh, *others], numbers), reader.unreadable)
    # Otherwise make the numbers from all the records, and keep the records.
    sources = [*fresh, *_still_of_use(others, table)]
    receiver = _stored(job, sources, _numbers_until_now(job, table))
    try:
        receiver.records = kept_records.write_records(
            table, job.date, receiver.signature, job.folder
        )
    except OutputError as error:
        # The old kept records stay, and the next run reads the new files again.
        if job.known.records:
            receiver = structs.replace(job.known, numbers=receiver.numbers, signature="")
        return Merged(receiver, reader.unreadable, str(error))
    return Merged(receiver, reader.unreadable)


def _sources_to_read(job: ReceiverJob) -> list[Source]:
    """Return the new files, and any known files whose kept records cannot be used instead."""
    known = job.known.sources
    new_paths = {each.path for each in job.arrivals}
    present = [each for each in known if not each.is_gone and each.path not in new_paths]
    if not job.can_read_again:
        present = []
    is_whole_rinex = job.is_past_rinex_day and not any(each.is_gone for each in known)
    # Kept records without a signature come from an earlier release, which kept only some columns.
    has_all_records = job.known.records and job.known.signature
    if not has_all_records or job.read_with != job.known.read_with or is_whole_rinex:
        return _newest_first([*job.arrivals, *present])
    # Where files overlap, the kept records hold only the winning copy, and the winner may change.
    # So read each file that overlaps a new or gone file, and each file that overlaps such a file.
    to_read = list(job.arrivals)
    changes = [*job.arrivals, *(each for each in known if each.is_gone)]
    while changes := [each for each in present if any(map(each.overlaps, changes))]:
        present = [each for each in present if each not in changes]
        to_read += changes
    return _newest_first(to_read)


def _newest_first(sources: list[Source]) -> list[Source]:
    """Return the sources in order of precedence: of two that differ, the newer one is used."""
    return sorted(sources, key=lambda each: (-each.stamp[1], each.path))


def _as_read(source: Source, tables: Sequence[Observations]) -> Source:
    """Return the source with the times of the first and the last record in these tables."""
    ends = [
        int(time.astype(np.int64)) for each in tables if len(each) for time in ends_of(each.time)
    ]
    if not ends:
        return source
    return structs.replace(source, first=min(ends), last=max(ends))


def _what_remains(known: list[Source], fresh: list[Source], with_records: set[str]) -> list[Source]:
    """Return the known sources that were not read again, each ending where its new version starts.

    `fresh` are the sources that have just been read, and `with_records` has the paths of those that
    gave any record.
    """
    by_path = {each.path: each for each in fresh}
    remaining = []
    for old in known:
        new = by_path.get(old.path)
        if new and new.stamp == old.stamp:
            continue
        # If a file's name is reused for another period, the new file does not correct the old one.
        if new and new.path in with_records and new.overlaps(old):
            old = structs.replace(old, last=new.first - 1)
        if old.first <= old.last:
            remaining.append(old)
    return remaining


def _kept_tables(job: ReceiverJob, sources: Sequence[Source]) -> list[Observations]:
    """Return the kept records of these sources as one table, or no table if there are none."""
    table = kept_records.read_records(job.folder / job.known.records, job.date, job.options)
    numbers, row_sources = np.unique(reserve_of(table)[kept_records.SOURCE], return_inverse=True)
    last_times = {kept_records.number_of(each): each.last for each in sources}
    last = np.array([last_times.get(number, -1) for number in numbers.tolist()], np.int64)
    table = table.take(table.time.view(np.int64) <= last[row_sources])
    if ingredients_in(table, ["ROTI"]):  # ROTI is derived again, together with the new records
        table = without_variable(table, "ROTI")
    return [table] if len(table) else []


def _joined(
    tables: list[Observations], lead_in: list[Observations], fresh: Sequence[Source]
) -> tuple[Observations, dict[str, str]]:
    """Return the day's records as one table, and the rivals.

    The rivals are a dictionary. Each key is the path of a file, and its value is the path of
    another file that contradicts that file and is used instead.
    """
    paths = {each.path for each in fresh}
    rivals = {}

    def on_conflict(unused: str, used: str, records: int, shared: int) -> None:
        if unused in paths:
            warn_of_conflict(unused, used, records, shared)
            rivals[unused] = used
        else:
            warn(
                "site",
                "it corrects {records:,} records of a file that is gone",
                path=used,
                records=records,
            )

    # The last table may be the kept records. A file from a receiver at another position must not
    # win over them, so such files are moved to the end.
    if tables[-1].sources[0] not in paths:
        kept_receiver = tables[-1].receivers[0]
        tables.sort(key=lambda each: not is_same_receiver(each.receivers[0], kept_receiver))
    # The day has one receiver, so all tables take the receiver of the first.
    first = tables[0]
    for number, table in enumerate(tables):
        if not is_same_receiver(first.receivers[0], table.receivers[0]):
            tables[number] = replace(table, receivers=first.receivers)
            if table.sources[0] in paths:
                warn(
                    "shared_code",
                    "two receivers at different sites are both called {code}",
                    code=first.receivers[0].code,
                )
                rivals[table.sources[0]] = first.sources[0]
    parts = across_seams(tables, lead_in, ACROSS_EPOCHS, on_conflict=on_conflict)
    return concatenate(parts), rivals


def _can_replace(job: ReceiverJob, old: Numbers, table: Observations) -> bool:
    """Return whether the table has every minute, constellation and index of the old numbers."""
    has_minutes = np.isin(minutes_in(old.recorded), minutes_of_day(table, job.date)).all()
    has_systems = set(old.constellations) <= set(constellations_among(table.svid))
    indices = (
        [name for name in old.health.index_minutes if name in old.judged] if old.health else []
    )
    if not is_same_receiver(table.receivers[0], Receiver(job.code, old.position)):
        return False
    return bool(has_minutes and has_systems and all(has_any(table, [n]).any() for n in indices))


def _with_further_minutes(job: ReceiverJob, old: Numbers, table: Observations) -> Numbers:
    """Return the old numbers, with the table's records added for the minutes that they lack.

    This is for a day whose earlier records are gone, so that its numbers cannot be made again.
    """
    is_counted = np.isin(minutes_of_day(table, job.date), minutes_in(old.recorded))
    new_sources = list(map(kept_records.number_of, job.arrivals))
    is_new = np.isin(reserve_of(table)[kept_records.SOURCE], new_sources)
    if unused := np.count_nonzero(is_counted & is_new):
        warn(
            "site",
            "{date}: {unused:,} records of {code} are for minutes that the site has counted "
            "already, from files that are gone; any correction in them takes effect only if the "
            "receiver's whole day is delivered",
            date=job.date,
            unused=unused,
            code=job.code,
        )
    further = _numbers_until_now(job, table.take(~is_counted))
    return added(old, further) if further else old


def _numbers_until_now(job: ReceiverJob, table: Observations) -> Numbers | None:
    """Return the numbers of the records before the current minute, or None if there are none."""
    table = table.take(table.time < time_of(job.now))
    if not len(table):
        return None
    named = replace(table, sources=(f"{job.code} on {job.date}",))
    return numbers_of(named, job.date, job.settings)


def _still_of_use(sources: Sequence[Source], table: Observations) -> list[Source]:
    """Return the sources, except those that are gone and have no record left in the table."""
    numbers = set(np.unique(reserve_of(table)[kept_records.SOURCE]).tolist())
    return [each for each in sources if not each.is_gone or kept_records.number_of(each) in numbers]


def _without_new_records(
    job: ReceiverJob, fresh: list[Source], others: list[Source]
) -> StoredReceiver:
    """Return the receiver's day for a job that has found no records.

    The old numbers stay if they were made from other files whose records are not kept.
    """
    has_only_numbers = bool(others) and not job.known.records
    return _stored(job, [*fresh, *others], job.known.numbers if has_only_numbers else None)


def _stored(job: ReceiverJob, sources: list[Source], numbers: Numbers | None) -> StoredReceiver:
    """Return the receiver's day with these sources and numbers, and without kept records."""
    return structs.replace(
        job.known,
        sources=sorted(sources, key=lambda each: (each.first, each.path)),
        read_with=job.read_with,
        records="",
        arrived=job.now if job.arrivals else job.known.arrived,
        signature=job.signature_of(sources),
        numbers=numbers,
    )
