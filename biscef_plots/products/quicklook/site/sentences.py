"""What happened on a day, and what needs attention, in plain sentences."""

from dataclasses import dataclass

import numpy as np

from biscef_plots.products.events.words import clock_time, peak_of, place_of, subject_of
from biscef_plots.products.quicklook.site.days import SiteDay
from biscef_plots.statistics.event_lists import severity_of
from biscef_plots.statistics.spells import Spell
from biscef_plots.variables import lookup

_MOST_EVENTS = 4  # that get a sentence each
_MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class Told:
    """An event as one day's page tells of it. `start` and `end` are shares of that day."""

    subject: str
    rest: str
    severity: str
    link: str  # to its strongest moment on the day's map
    start: float
    end: float


@dataclass(frozen=True)
class Summary:
    """The top of a day's page."""

    events: list[Told]
    strongest: list[Told]
    opening: str  # the link to the moment at which the map opens
    remark: str
    attention: list[str]


def summary_of(day: SiteDay) -> Summary:
    """The sentences about a day."""
    told = {event: _told(event, day.date) for event in day.events}
    strongest = sorted(told, key=_weight, reverse=True)[:_MOST_EVENTS]
    return Summary(
        events=list(told.values()),
        strongest=[told[event] for event in told if event in strongest],
        opening=told[strongest[0]].link if told else "",
        remark=_remark(day),
        attention=_attention(day),
    )


def _weight(event: Spell) -> float:
    return event.minutes * event.peak / event.threshold


def _told(event: Spell, date: str) -> Told:
    start = clock_time(event.first, date)
    end = clock_time(event.last + 1, date)
    midnight = int(np.datetime64(date, "m").astype(int))
    moment = event.peak_minute - midnight
    if not 0 <= moment < _MINUTES_A_DAY:
        moment = max(event.first - midnight, 0)
    return Told(
        subject=f"{subject_of(event)} from {start} to {end}",
        rest=_where_and_how_strong(event, date),
        severity=severity_of(event),
        link=f"#time={moment // 60:02d}:{moment % 60:02d}&variable={event.variable}",
        start=max(event.first - midnight, 0) / _MINUTES_A_DAY,
        end=min((event.last + 1 - midnight) / _MINUTES_A_DAY, 1),
    )


def _where_and_how_strong(event: Spell, date: str) -> str:
    place = f", around {place_of(event.area)}" if event.area else ""
    peak = f"{peak_of(event)} at {clock_time(event.peak_minute, date)}"
    if len(event.receivers) == 1:
        return f" at {event.peak_receiver}{place}. It reached {peak}."
    return f" at {len(event.receivers)} receivers{place}. {event.peak_receiver} reached {peak}."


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
        symbols = " or ".join(lookup(name).symbol for name in facts["searched"])
        sentences.append(f"The day was quiet, with no event in {symbols}.")
    elif len(day.events) > _MOST_EVENTS:
        sentences.append(f"Those are the strongest of {len(day.events)} events.")
    if "Phi60s1" in facts["searched"]:
        treatment = "leave out" if facts["clock_free"] else "include"
        sentences.append(f"Events, activity and maps {treatment} the receivers' clock noise.")
    return " ".join(sentences)


def _attention(day: SiteDay) -> list[str]:
    sentences = [
        f"{code} {', and '.join(each.faults)}."
        for code, each in day.receivers.items()
        if each.faults
    ]
    if day.missing:
        sentences.insert(0, f"{', '.join(day.missing)} sent nothing.")
    return sentences
