"""What happened on a day, and what needs attention, in plain sentences."""

import re
from collections import defaultdict
from dataclasses import dataclass

from biscef_plots.captions import joined_words, minutes_in_words
from biscef_plots.physics.times import MINUTE, format_time
from biscef_plots.products.events.words import (
    Regions,
    clock_time,
    peak_of,
    places_of,
    regions_of,
    strongest_first,
    subject_of,
)
from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.due import date_of, first_minute_of
from biscef_plots.products.quicklook.now import Now, ReceiverStatus, data_until_of, highest_level
from biscef_plots.products.quicklook.site.days import RANKS, SILENCE, SiteDay
from biscef_plots.statistics.event_lists import level_of
from biscef_plots.statistics.spells import MINUTES_A_DAY, Spell
from biscef_plots.variables import lookup

_MOST_EVENTS = 4  # that get a sentence each
_DAILY_PATIENCE = 36 * 60  # minutes, for a site that gets a whole day each morning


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


@dataclass(frozen=True)
class Level:
    """The level of the network or of a region, and how far the data goes that it rests on."""

    name: str
    level: str
    stamp: str  # in ISO 8601; empty without any data
    until: str  # such as "19:35" if that is well before the network's latest data, and else empty


@dataclass(frozen=True)
class Top:
    """The top of the index, while the data is less than a day old."""

    heading: str
    until: str  # such as "20:59"
    stamp: str  # the same in ISO 8601, for the browser to count from
    patience: float  # minutes after which the data is too old
    is_stale: bool
    levels: list[Level]  # of the network, and of each region
    events: list[tuple[str, Told]]  # that are going on, each with its day's page
    late: list[str]


def top_of(now: Now, *, is_daily: bool) -> Top:
    """The words for the state of the network."""
    assert now.data_until is not None
    date, until = format_time(now.data_until.astype("datetime64[m]")).split()
    today = str(now.clock.time.astype("datetime64[D]"))
    events = []
    for event in now.ongoing:
        its_date = date_of(event.last)
        told = _told(event, its_date, now.regions, is_going_on=not now.is_stale)
        events.append((f"{its_date}/index.html", told))
    return Top(
        heading="At the end of the latest day" if is_daily and now.is_stale else "Now",
        until=until if date == today else f"{date} {until}",
        stamp=f"{now.data_until}Z",
        patience=max(_DAILY_PATIENCE if is_daily else 0, now.clock.max_age),
        is_stale=now.is_stale and not is_daily,
        levels=[
            _level_of(name, members, now)
            for name, members in [("Network", list(now.receivers.values())), *now.by_region.items()]
        ],
        events=events,
        late=[
            f"{code} is late, last heard at {clock_time(each.minute, today)}"
            for code, each in now.late.items()
        ]
        + [f"{code} {words}" for code, own in now.problems.items() for words in own],
    )


def _level_of(name: str, members: list[ReceiverStatus], now: Now) -> Level:
    last = data_until_of(members)
    if last is None or now.data_until is None:
        return Level(name, "unknown", "", "")
    until = ""
    if now.data_until - last > levels.NOW_MINUTES * MINUTE:
        minute = int(last.astype("datetime64[m]").astype(int))
        until = clock_time(minute, str(now.data_until)[:10])
    return Level(name, highest_level(members), f"{last}Z", until)


def summary_of(day: SiteDay, now: Now) -> Summary:
    """The sentences about a day."""
    told = {
        event: _told(
            event, day.date, now.regions, is_going_on=bool(day.until) and event in now.ongoing
        )
        for event in day.events or day.weak_runs
    }
    strongest = strongest_first(list(told))[:_MOST_EVENTS]
    opening = told[strongest[0]].link if told else ""
    if day.until:
        opening = "#time={:02d}:{:02d}".format(*divmod(day.due_minutes - 1, 60))
    return Summary(
        events=list(told.values()),
        strongest=[told[event] for event in told if event in strongest],
        opening=opening,
        remark=_remark(day),
        attention=_attention(day),
    )


def _told(event: Spell, date: str, regions: Regions, *, is_going_on: bool) -> Told:
    start = clock_time(event.first, date)
    period = f"from {start} to {clock_time(event.last + 1, date)}"
    rest = _where_and_how_strong(event, date, regions)
    if is_going_on:
        period = f"since {start}"
        rest += f" It is still going on, and was last seen at {clock_time(event.last, date)}."
    midnight = first_minute_of(date)
    moment = event.peak_minute - midnight
    if not 0 <= moment < MINUTES_A_DAY:
        moment = max(event.first - midnight, 0)
    return Told(
        subject=f"{subject_of(event)} {period}",
        rest=rest,
        level=level_of(event),
        link=f"#time={moment // 60:02d}:{moment % 60:02d}&variable={event.variable}",
        start=max(event.first - midnight, 0) / MINUTES_A_DAY,
        end=min((event.last + 1 - midnight) / MINUTES_A_DAY, 1),
    )


def _where_and_how_strong(event: Spell, date: str, regions: Regions) -> str:
    is_alone = len(event.receivers) == 1
    parts = [f" at {event.peak_receiver}" if is_alone else f" at {len(event.receivers)} receivers"]
    if touched := regions_of(event, regions):
        parts[0] += f" in {joined_words(touched)}"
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
    found = day.stored.events
    if found.written_in == 1 and not found.searched:
        return (
            "An earlier release drew this day, and did not look for events. Its network figures "
            "show sigma-phi as measured, with any clock noise."
        )
    if not found.searched:
        return "There are no measurements to look for events in."
    sentences = []
    if day.until:
        sentences.append(f"This is the day so far, until {day.until}.")
    if not day.events:
        sentences.append(_without_events(day))
    if (count := len(day.events or day.weak_runs)) > _MOST_EVENTS:
        kind = "events" if day.events else "such periods"
        sentences.append(f"Those are the strongest of {count} {kind}{' so far' * bool(day.until)}.")
    if found.written_in < 3:
        sentences.append(
            "An earlier release drew this day. It did not look for weak activity or for S4 on "
            "single satellites, and removed no noise from S4 or ROTI."
        )
    if found.written_in >= 3 or "Phi60s1" in found.searched:
        treatment = "leave out" if found.is_clock_free else "include"
        noise = "noise" if found.written_in >= 3 else "clock noise"
        sentences.append(f"Events, activity and maps {treatment} the receivers' {noise}.")
    return " ".join(sentences)


def _without_events(day: SiteDay) -> str:
    symbols = " or ".join(lookup(name).symbol for name in day.stored.events.searched)
    so_far = " so far" if day.until else ""
    if day.weak_runs or day.calm == "no event":
        return f"No event was found in {symbols}{so_far}."
    spikes = ""
    if count := sum(day.brief.minutes_by_level[levels.MODERATE :]):
        spikes = f" Strong values came only briefly, in {minutes_in_words(count)}."
    if day.calm == "quiet":
        return f"The day was quiet, with no event in {symbols}.{spikes}"
    if day.calm == "quiet so far":
        return f"It has been quiet so far, with no event in {symbols}.{spikes}"
    if day.calm == "quiet in part":
        measured = f"the {minutes_in_words(day.judged_minutes)} with data{so_far}"
        return f"There was no activity in {symbols} in {measured}. The rest is unknown.{spikes}"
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
                words += f" since {day.missing[code]}"
            codes[day.rank_of(code, fault), words].append(code)
    sentences: dict[str, list[str]] = {rank: [] for rank in RANKS}
    for (rank, words), own in codes.items():
        fitting = re.sub("^has ", "have ", words) if len(own) > 1 else words
        sentences[rank].append(f"{joined_words(own)} {fitting}")
    return sentences
