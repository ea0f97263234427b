"""Making a receiver-day's numbers from its records, and a day's events from those numbers.

The "numbers" are all that a quick-look site needs of a receiver's day once its records are gone:
its counts, its gaps and faults, the class (from quiet to severe) of each minute, and its "peaks",
which are its values above the threshold of events. "Activity" is the share of the measurements that
are above a threshold.

Three tables of a day's records are used here. `whole` is before any selection, `measured` is after
the selection but with the noise left in, and `treated` is after the selection with any removal of
noise.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from msgspec import structs

from biscef_plots.archive.read_options import ReadOptions
from biscef_plots.archive.request import Request
from biscef_plots.archive.selecting import select, why_empty
from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.data.captions import caption_of, is_untreated
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import is_equatorial
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import masks_of, with_noise
from biscef_plots.data.table import covering, marks_among, with_days_of_tec, with_reserve
from biscef_plots.data.treatments.clock_noise import with_receiver_clock
from biscef_plots.data.treatments.noise import ALL_ROTI, UNCHECKED_S4, Noise
from biscef_plots.data.variables import LOCK_LOSSES, is_sigma_phi
from biscef_plots.errors import collecting, tell, warn
from biscef_plots.physics.satellites import constellations_among
from biscef_plots.reports.search import Search
from biscef_plots.site import levels
from biscef_plots.site.due import first_minute_of
from biscef_plots.site.settings import Settings
from biscef_plots.site.stored import (
    Activity,
    Counts,
    DayEvents,
    Health,
    Numbers,
    Peaks,
    Periods,
)
from biscef_plots.statistics.event_lists import events_among
from biscef_plots.statistics.faults import Faults, faults_of
from biscef_plots.statistics.occurrences import threshold_for
from biscef_plots.statistics.receiver_health import health_without_faults
from biscef_plots.statistics.spells import (
    LEAST_MINUTES,
    LONGEST_PAUSE,
    MINUTES_A_DAY,
    Highest,
    Spell,
    SpellSearch,
    joined,
    minute_of,
    peaks_from_bytes,
    time_of,
)
from biscef_plots.statistics.tracking import tracked


def minutes_of_day(table: Observations, date: str) -> Ints:
    """Return each record's minute of the day. A record just outside gets the nearest minute."""
    return np.clip(minute_of(table.time) - first_minute_of(date), 0, MINUTES_A_DAY - 1)


def prepared(
    table: Observations, date: str, variables: Iterable[str], settings: Settings
) -> Observations:
    """Return a receiver's day with these variables, and with all that the selection needs."""
    request = Request(ReadOptions(), list(variables), settings.selection, series=settings.series)
    table = request.finished(with_days_of_tec(table) if request.needs_days_tec else table)
    first = first_minute_of(date)
    return covering(table, (time_of(first), time_of(first + MINUTES_A_DAY)))


def numbers_of(records: Observations, date: str, settings: Settings) -> Numbers:
    """Return the numbers of a receiver's day, which must have at least one record."""
    with collecting() as notes:
        whole = with_receiver_clock(prepared(records, date, settings.sheet_variables, settings))
        treated = select(whole, settings.selection)
        losses = {name: records[name] for name in LOCK_LOSSES if name in records}
        measured = select(with_reserve(whole, losses), settings.as_measured)
        if not len(measured):
            tell(
                replace(
                    why_empty(whole, settings.sheet_variables, settings.as_measured),
                    level="warning",
                )
            )
        numbers = _general_numbers(whole, measured, date)
        numbers = structs.replace(numbers, activity=_activity(whole, measured, treated, settings))
        numbers = _with_levels(numbers, treated, date)
    notes = list(dict.fromkeys(notes))
    for notice in notes:
        tell(notice)
    return structs.replace(numbers, notes=list(map(str, notes)))


def _general_numbers(whole: Observations, measured: Observations, date: str) -> Numbers:
    """Return the numbers without the activity, the classes and the peaks."""
    position = whole.receivers[0].position
    tracked_times = tracked(whole).time
    minutes, health = 0.0, None
    if len(measured):
        minutes, health = _health_of(measured, faults_of(whole))
    return Numbers(
        records=len(measured),
        measured_minutes=minutes,
        selection=_in_words(measured),
        recorded=levels.periods_of(minutes_of_day(whole, date)),
        constellations=constellations_among(whole.svid),
        position=position and (round(position[0], 4), round(position[1], 4)),
        last=str(tracked_times.max().astype("datetime64[s]")) if len(tracked_times) else None,
        health=health,
    )


def _health_of(table: Observations, faults: Faults) -> tuple[float, Health]:
    """Return the minutes with any measurement, and the day's gaps and faults."""
    row = health_without_faults(table)
    losses, noisy = row.lock_losses[0], row.noisy_minutes[0]
    health = Health(
        index_minutes={
            name: round(float(percent[0]) * MINUTES_A_DAY / 100, 3)
            for name, percent in row.completeness.items()
        },
        gaps=int(row.gaps[0]),
        noisy_minutes=None if np.isnan(noisy) else round(float(noisy), 1),
        lock_losses=None if np.isnan(losses) else int(losses),
        interference=None if faults.interference is None else list(faults.interference),
        unheld=list(faults.unheld),
        weak=faults.weak,
        multipath=faults.multipath,
    )
    return round(MINUTES_A_DAY - float(row.gap_minutes[0]), 3), health


def _activity(
    whole: Observations, measured: Observations, treated: Observations, settings: Settings
) -> Activity | None:
    """Return the receiver's activity, or None if it has no variable to rate the activity by."""
    variable = settings.activity_variable(measured)
    if variable is None:
        if len(measured):
            wanted = " or ".join(settings.candidates)
            warn(
                "site",
                "{example} has no {wanted} to rate its activity by",
                example=whole.sources[0],
                wanted=wanted,
            )
        return None
    threshold = threshold_for(variable, settings.threshold)
    unit = caption_of(measured, variable).unit
    as_measured, counts = (_counts(table[variable], threshold) for table in (measured, treated))
    activity = Activity(variable, unit, threshold, as_measured, selection=_in_words(treated))
    if treated.selection.remove_clock_noise and is_sigma_phi(variable):
        return structs.replace(activity, clock_free=counts)
    if treated.selection.remove_noise and (Noise().changes(variable) or variable in ALL_ROTI):
        return structs.replace(activity, denoised=counts)
    return structs.replace(activity, with_noise=counts)


def _in_words(table: Observations) -> str:
    """Return the table's filters in words, without any removal of noise."""
    masks = masks_of(with_noise(table.selection))
    if letters := table.selection.constellations:
        masks.insert(0, f"constellations {letters}")
    return ", ".join(masks)


def _counts(values: Floats, threshold: float) -> Counts:
    return Counts(int(np.isfinite(values).sum()), int((values > threshold).sum()))


def _with_levels(numbers: Numbers, treated: Observations, date: str) -> Numbers:
    """Return the numbers with the class of each minute and with the peaks added."""
    classes = levels.classes_by_index(treated, first_minute_of(date))
    # `lead` holds the values above the thresholds, and counts the values left out as noise.
    lead = Search().lead_in(treated)
    for sentence in lead.losses.sentences():
        warn("site", "{date}: {sentence}", date=date, sentence=sentence)
    return structs.replace(
        numbers,
        levels=levels.as_text(levels.highest_of(classes.values())),
        judged={name: levels.periods_of(np.flatnonzero(own)) for name, own in classes.items()},
        is_equatorial=is_equatorial(treated),
        is_blind=bool(lead.losses.sentences()),
        is_clock_free=treated.selection.remove_clock_noise,
        untreated=[name for name in classes if is_untreated(treated, name)],
        unchecked=marks_among(treated, "S4s1", has_any(treated, ["S4s1"])).get(UNCHECKED_S4, 0),
        peaks=_stored_peaks(lead.highest),
        weak_peaks=_stored_peaks(lead.weak or {}),
    )


def _stored_peaks(found: Mapping[SpellSearch, Highest]) -> list[Peaks]:
    return [
        Peaks(search.variable, search.threshold, search.disturbed(highest.peaks).tobytes())
        for search, highest in found.items()
    ]


def added(old: Numbers, new: Numbers) -> Numbers:
    """Return the sum of the numbers of two parts of a receiver's day that share no minute."""
    recorded = levels.periods_of(levels.minutes_in([*old.recorded, *new.recorded]))
    names = dict.fromkeys([*old.judged, *new.judged])
    return structs.replace(
        old,
        records=old.records + new.records,
        measured_minutes=old.measured_minutes + new.measured_minutes,
        recorded=recorded,
        constellations="".join(dict.fromkeys(old.constellations + new.constellations)),
        last=max(filter(None, [old.last, new.last]), default=None),
        activity=_added_activity(old.activity, new.activity),
        health=_added_health(old, new, _gaps_between(recorded)),
        levels=levels.as_text(levels.highest_of(map(levels.from_text, [old.levels, new.levels]))),
        judged={name: old.judged.get(name, []) + new.judged.get(name, []) for name in names},
        is_blind=old.is_blind or new.is_blind,
        unchecked=old.unchecked + new.unchecked,
        peaks=old.peaks + new.peaks,
        weak_peaks=old.weak_peaks + new.weak_peaks,
        notes=list(dict.fromkeys([*old.notes, *new.notes])),
    )


def _added_activity(old: Activity | None, new: Activity | None) -> Activity | None:
    """Return the sum of two activities, or `old` if their variables or thresholds differ.

    If one activity is None, return the other.
    """
    if not (old and new) or (old.variable, old.threshold) != (new.variable, new.threshold):
        return old or new

    def total(one: Counts, other: Counts) -> Counts:
        return Counts(one.measurements + other.measurements, one.above + other.above)

    return structs.replace(
        old,
        measured=total(old.measured, new.measured),
        clock_free=old.clock_free and new.clock_free and total(old.clock_free, new.clock_free),
        denoised=old.denoised and new.denoised and total(old.denoised, new.denoised),
        with_noise=old.with_noise and new.with_noise and total(old.with_noise, new.with_noise),
    )


def _gaps_between(recorded: Periods) -> int:
    """Return how many periods of the day have no record at all."""
    return len(recorded) + 1 - (recorded[0][0] == 0) - (recorded[-1][1] == MINUTES_A_DAY)


def _added_health(old: Numbers, new: Numbers, gaps_of_both: int) -> Health | None:
    """Return the gaps and faults of two parts of a day together.

    `gaps_of_both` is the number of periods in which neither part has a record.
    """
    one, other = old.health, new.health
    if not (one and other):
        return one
    # Besides the periods without records, there may be gaps in which records held no measurement.
    gaps_within = one.gaps + other.gaps - _gaps_between(old.recorded) - _gaps_between(new.recorded)
    faults = faults_in(one).including(faults_in(other))
    losses = [each.lock_losses for each in (one, other) if each.lock_losses is not None]
    noisy = [each.noisy_minutes for each in (one, other) if each.noisy_minutes is not None]
    return Health(
        index_minutes={
            name: one.index_minutes.get(name, 0) + other.index_minutes.get(name, 0)
            for name in one.index_minutes | other.index_minutes
        },
        gaps=gaps_of_both + max(gaps_within, 0),
        noisy_minutes=sum(noisy) if noisy else None,
        lock_losses=sum(losses) if losses else None,
        interference=None if faults.interference is None else list(faults.interference),
        unheld=list(faults.unheld),
        weak=faults.weak,
        multipath=faults.multipath,
    )


def faults_in(health: Health) -> Faults:
    """Return the faults that are stored in a day's health, as `Faults`."""
    interference = None if health.interference is None else tuple(health.interference)
    return Faults(interference, tuple(health.unheld), health.weak, health.multipath)


def events_of(date: str, network: Mapping[str, Numbers], inherited: DayEvents | None) -> DayEvents:
    """Return a day's events, found in its receivers' numbers.

    `network` has the numbers by receiver. `inherited` has any events that an earlier release found,
    which are included.
    """
    older = inherited or DayEvents()
    spells = _spells_in({code: each.peaks for code, each in network.items()})
    spells = _may_be_events([*older.spells, *spells], date)
    weak = []
    if not events_among(spells):
        weak = _spells_in({code: each.weak_peaks for code, each in network.items()})
    searched = [each.variable for numbers in network.values() for each in numbers.peaks]
    clock_free_flags = [each.is_clock_free for each in network.values() if each.peaks]
    if inherited:
        clock_free_flags.append(inherited.is_clock_free)
    return structs.replace(
        older,
        searched=list(dict.fromkeys([*older.searched, *searched])),
        spells=spells,
        weak=_may_be_events([*older.weak, *weak], date),
        is_clock_free=all(clock_free_flags),
        is_blind=older.is_blind or any(each.is_blind for each in network.values()),
    )


def _spells_in(peaks: Mapping[str, list[Peaks]]) -> list[Spell]:
    """Return the spells, which are runs of disturbed minutes, in these peaks by receiver."""
    parts = defaultdict(list)
    for code, own in peaks.items():
        for each in own:
            search = SpellSearch(each.variable, each.threshold)
            parts[search].append(Highest([code], peaks_from_bytes(each.rows)))
    return [spell for search, highest in parts.items() for spell in search.result_of(highest)]


def _may_be_events(spells: list[Spell], date: str) -> list[Spell]:
    """Return the events, and each short spell that may continue in the day before or after."""
    first = first_minute_of(date)
    last = first + MINUTES_A_DAY - 1
    return [
        spell
        for spell in joined(spells)
        if spell.minutes >= LEAST_MINUTES
        or min(spell.first - first, last - spell.last) < LONGEST_PAUSE
    ]
