"""Making a receiver-day's numbers from its records, and a day's events from those numbers.

The "numbers" are all that the tables, the pages and the status need of a receiver's day:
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

from biscef_plots.archive.survey import select, why_empty
from biscef_plots.base.arrays import Floats, Ints
from biscef_plots.data.captions import caption_of, is_untreated
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import is_equatorial
from biscef_plots.data.observations import Observations
from biscef_plots.data.selection import masks_of, with_noise
from biscef_plots.data.table import marks_among
from biscef_plots.data.treatments.clock_noise import with_receiver_clock
from biscef_plots.data.treatments.noise import ALL_ROTI, UNCHECKED_S4, Noise
from biscef_plots.data.variables import is_sigma_phi
from biscef_plots.errors import Notice, collecting, tell, warn
from biscef_plots.physics.satellites import constellations_among
from biscef_plots.reports.listing import Search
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
from biscef_plots.statistics.faults import Faults, faults_of, stuck_minutes
from biscef_plots.statistics.occurrences import threshold_for
from biscef_plots.statistics.receiver_health import health_without_faults, tracked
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
)

_FOR_THE_PUBLIC = {
    "emptied": "{path}: no measurement passes this site's filters; {there}.",
    "no_measurement": "{path}: there is no measurement.",
    "no_activity": "{message}.",
    "blind_spot": "On {message}.",
    "series_gap": "{path}: records at times without a value of {name} are left out.",
    "no_series": "{names} is not known for this day.",
    "receiver_without_variable": "The maps lack {codes}, without any {variable}.",
    "no_position": "The maps lack the receivers whose position is unknown.",
}


def minutes_of_day(table: Observations, date: str) -> Ints:
    """Return each record's minute of the day. A record just outside gets the nearest minute."""
    return np.clip(minute_of(table.time) - first_minute_of(date), 0, MINUTES_A_DAY - 1)


def numbers_of(records: Observations, date: str, settings: Settings) -> Numbers:
    """Return the numbers of a receiver's day, which must have at least one record."""
    with collecting() as notices:
        whole = with_receiver_clock(records)
        stuck = levels.periods_of(stuck_minutes(whole, minutes_of_day(whole, date)))
        treated = without_minutes(select(whole, settings.selection), stuck, date)
        measured = select(whole, settings.as_measured)
        if not len(measured):
            cause = why_empty(whole, settings.sheet_variables, settings.as_measured)
            tell(replace(cause, level="warning"))
        numbers = _general_numbers(whole, measured, date)
        numbers = structs.replace(numbers, activity=_activity(whole, measured, treated, settings))
        numbers = _with_levels(numbers, treated, date)
    for notice in notices:
        tell(notice)
    return structs.replace(numbers, stuck=stuck, notes=public_notes(notices))


def without_minutes(table: Observations, periods: Periods, date: str) -> Observations:
    """Return the table without its records in these periods of the day."""
    if not periods:
        return table
    return table.take(~np.isin(minutes_of_day(table, date), levels.minutes_in(periods)))


def public_notes(notices: Iterable[Notice]) -> list[str]:
    """Return a sentence for the day's page for each notice that a visitor should know of."""
    shown = (each for each in notices if each.kind in _FOR_THE_PUBLIC)
    notes = (
        _FOR_THE_PUBLIC[n.kind].format(**n.facts, path=n.path, message=n.message) for n in shown
    )
    return list(dict.fromkeys(notes))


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
                "no_activity",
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
        warn("blind_spot", "{date}, {sentence}", date=date, sentence=sentence)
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
