"""What happened on a day, and what needs attention, in plain sentences."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from biscef_plots.captions import joined_words, minutes_in_words
from biscef_plots.products.events.words import (
    clock_time,
    peak_of,
    places_of,
    strongest_first,
    subject_of,
)
from biscef_plots.products.quicklook.facts import NetworkFacts
from biscef_plots.products.quicklook.site.days import RANKS, SILENCE, SiteDay
from biscef_plots.statistics.event_lists import level_of
from biscef_plots.statistics.spells import MINUTES_A_DAY, Spell
from biscef_plots.variables import lookup

_MOST_EVENTS = 4  # that get a sentence each


@dataclass(frozen=True)
class Told:
    """An event as one day's page tells of it. `start` and `end` are shares of that day."""

    subject: str
    rest: str
    level: str
    link: str  # to its strongest moment on the day's map
    start: float
    end: float


@dataclass(frozen=True)
class Summary:
    """The top of a day's page."""

    events: list[Told]  # or on a day without any, its weak runs
    strongest: list[Told]
    opening: str  # the link to the moment at which the map opens
    remark: str
    attention: dict[str, list[str]]  # by rank


def summary_of(day: SiteDay) -> Summary:
    """The sentences about a day."""
    told = {event: _told(event, day.date) for event in day.events or day.weak_runs}
    strongest = strongest_first(list(told))[:_MOST_EVENTS]
    return Summary(
        events=list(told.values()),
        strongest=[told[event] for event in told if event in strongest],
        opening=told[strongest[0]].link if told else "",
        remark=_remark(day),
        attention=_attention(day),
    )


def _told(event: Spell, date: str) -> Told:
    start = clock_time(event.first, date)
    end = clock_time(event.last + 1, date)
    midnight = int(np.datetime64(date, "m").astype(int))
    moment = event.peak_minute - midnight
    if not 0 <= moment < MINUTES_A_DAY:
        moment = max(event.first - midnight, 0)
    return Told(
        subject=f"{subject_of(event)} from {start} to {end}",
        rest=_where_and_how_strong(event, date),
        level=level_of(event),
        link=f"#time={moment // 60:02d}:{moment % 60:02d}&variable={event.variable}",
        start=max(event.first - midnight, 0) / MINUTES_A_DAY,
        end=min((event.last + 1 - midnight) / MINUTES_A_DAY, 1),
    )


def _where_and_how_strong(event: Spell, date: str) -> str:
    is_alone = len(event.receivers) == 1
    parts = [f" at {event.peak_receiver}" if is_alone else f" at {len(event.receivers)} receivers"]
    places = places_of(event)
    if len(places) == 1:
        parts.append(f"around {places[0]}")
    elif places and is_alone:  # whose satellites come and go
        parts.append(f"first around {places[0]} and last around {places[1]}")
    elif places:
        parts.append(f"moving from {places[0]} to {places[1]}")
    if event.severe_minutes:
        parts.append(f"severe for {minutes_in_words(event.severe_minutes)}")
    who = "It" if is_alone else event.peak_receiver
    text = f"{', '.join(parts)}. {who} reached {peak_of(event)} at "
    text += f"{clock_time(event.peak_minute, date)}."
    if len(event.satellites) == 1:
        text += f" This rests on a single satellite, {event.satellites[0]}."
    return text


def _remark(day: SiteDay) -> str:
    facts = day.network.network
    if facts is None and day.network.files:
        return (
            "An earlier release drew this day, and did not look for events. Its network figures "
            "show sigma-phi as measured, with any clock noise."
        )
    if facts is None or not facts["searched"]:
        return "There are no measurements to look for events in."
    sentences = []
    if not day.events:
        sentences.append(_without_events(day, facts))
    if (count := len(day.events or day.weak_runs)) > _MOST_EVENTS:
        kind = "events" if day.events else "such periods"
        sentences.append(f"Those are the strongest of {count} {kind}.")
    if "levels" not in facts:
        sentences.append(
            "An earlier release drew this day. It did not look for weak activity or for S4 on "
            "single satellites, and removed no noise from S4 or ROTI."
        )
    if "levels" in facts or "Phi60s1" in facts["searched"]:
        treatment = "leave out" if facts["clock_free"] else "include"
        noise = "noise" if "levels" in facts else "clock noise"
        sentences.append(f"Events, activity and maps {treatment} the receivers' {noise}.")
    return " ".join(sentences)


def _without_events(day: SiteDay, facts: NetworkFacts) -> str:
    symbols = " or ".join(lookup(name).symbol for name in facts["searched"])
    if day.weak_runs or day.calm == "no event":
        return f"No event was found in {symbols}."
    if day.calm == "quiet":
        return f"The day was quiet, with no event in {symbols}."
    if day.calm == "quiet in part":
        measured = minutes_in_words(day.judged_minutes)
        return (
            f"There was no activity in {symbols} in the {measured} with data. The rest is unknown."
        )
    if day.judged_minutes:
        return f"No event was found in {symbols}, but clock noise hides much of the sigma-phi."
    return "Too few satellites were measured from 20° up to tell how the day was."


def _attention(day: SiteDay) -> dict[str, list[str]]:
    """Receivers with the same fault share a sentence."""
    codes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for code, faults in day.faults.items():
        for fault in faults:
            words, age = fault.words, day.age_of(code, fault)
            if fault is SILENCE and age:
                words += f" for {age + 1} days"
            codes[day.rank_of(code, fault), words].append(code)
    sentences: dict[str, list[str]] = {rank: [] for rank in RANKS}
    for (rank, words), own in codes.items():
        fitting = re.sub("^has ", "have ", words) if len(own) > 1 else words
        sentences[rank].append(f"{joined_words(own)} {fitting}")
    return sentences
