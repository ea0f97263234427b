"""Describing an event in plain sentences, for the pages of a quick-look site.

A "weak run" is like an event, but for the lower threshold of weak activity, and is described in the
same way. Times are in minutes since 1970.
"""

from dataclasses import dataclass, replace

from biscef_plots.data.captions import joined_words, minutes_in_words
from biscef_plots.data.defaults import EQUATORIAL_UP_TO
from biscef_plots.data.variables import lookup
from biscef_plots.physics.sun import solar_minutes_ahead
from biscef_plots.reports.words import (
    Regions,
    clock_time,
    peak_of,
    place_of,
    regions_of,
    subject_of,
)
from biscef_plots.site import levels
from biscef_plots.site.due import date_of, first_minute_of, time_of_day
from biscef_plots.site.now import Now, highest_level
from biscef_plots.site.pages.days import SiteDay
from biscef_plots.statistics.event_lists import TELLING_MINUTES, level_of
from biscef_plots.statistics.spells import LEAST_MINUTES, MINUTES_A_DAY, Spell, satellites_for


@dataclass(frozen=True)
class Phrase:
    """Text in two tenses: for while the data is fresh, and for when the data has become old."""

    present: str
    past: str


@dataclass(frozen=True)
class EventText:
    """The sentences about an event, its link and its place in time, for one day's page."""

    subject: Phrase  # the start of the first sentence: what happened, and when
    rest: str  # where it happened, and how strong it was
    state: Phrase  # a sentence if the event has not ended or may have gone on; else empty
    level: str
    date: str
    link: str  # to the event's strongest moment on that day's map
    start: float  # `start` and `end` are fractions of the day, from 0 to 1
    end: float


def text_on(day: SiteDay, event: Spell, now: Now) -> EventText:
    """Return the text of an event or a weak run, for one of the days that it overlaps."""
    is_open = bool(day.until) and event in now.ongoing
    text = text_of(event, day.part_of(event), now.regions, now if is_open else None)
    if not is_open and day.cuts_off(event):
        words = "Its data ends there, so it may have lasted longer."
        return replace(text, state=Phrase(words, words))
    return text


def text_of(event: Spell, part: Spell, regions: Regions, now: Now | None = None) -> EventText:
    """Return the text of an event.

    Args:
        event: The whole event.
        part: The event's part on the day that the text is for. It may be the whole event.
        regions: The receivers' regions.
        now: The network's state, if the event has not ended.
    """
    date = date_of(part.peak_minute)
    midnight = first_minute_of(date)
    start, end = clock_time(event.first, date), clock_time(event.last + 1, date)
    local = _local(event, date, event.first, event.last + 1)
    past = f"{subject_of(event)} from {start} to {end} UTC{local}"
    subject, state = Phrase(past, past), Phrase("", "")
    if now:
        since = f"{subject_of(event)} since {start} UTC{_local(event, date, event.first)}"
        subject, state = Phrase(since, past), _state_of(event, date, now)
    return EventText(
        subject=subject,
        rest=f"{_where(event, regions)}. {_how_strong(event, part, date)}",
        state=state,
        level=level_of(event),
        date=date,
        link=f"#time={time_of_day(part.peak_minute - midnight)}&variable={event.variable}",
        start=max(event.first - midnight, 0) / MINUTES_A_DAY,
        end=min((event.last + 1 - midnight) / MINUTES_A_DAY, 1),
    )


def _local(event: Spell, date: str, *minutes: int) -> str:
    """Return these minutes as local solar times in parentheses, or "" far from the equator.

    Local time matters near the equator, where scintillation follows the sunset.
    """
    if event.area is None or abs(event.area.latitude) >= EQUATORIAL_UP_TO:
        return ""
    ahead = solar_minutes_ahead(event.area.longitude)
    # A time has its date if that is not the date of the page, or of the time before it.
    dates = [date, *(date_of(minute + ahead) for minute in minutes)]
    times = map(clock_time, (minute + ahead for minute in minutes), dates)
    return f" ({' to '.join(times)} local solar time)"


def _state_of(event: Spell, date: str, now: Now) -> Phrase:
    """Return a sentence that says whether an event that has not ended is easing or going on."""
    receivers = [now.receivers[code] for code in event.receivers if code in now.receivers]
    level = highest_level(receivers)
    last = f"{clock_time(event.last, date)} UTC"
    if level == "unknown":
        words = f"It was last seen at {last}, and the data since cannot tell whether it goes on."
        return Phrase(words, words)
    if levels.NAMES.index(level) < levels.NAMES.index(level_of(event)):
        return Phrase(
            f"It has eased: the level there is now {level}. Its last disturbed minute was {last}.",
            f"It had eased by the end of the data, when the level there was {level}.",
        )
    # A receiver's level is the highest of all its indices, so another index may be keeping it high.
    if max(each.minute for each in receivers) - event.last >= LEAST_MINUTES:
        return Phrase(
            f"It has eased: its last disturbed minute was {last}.",
            "It had eased by the end of the data.",
        )
    return Phrase(
        f"It is still going on, and was last seen at {last}.",
        "It had not ended by the end of the data.",
    )


def _where(event: Spell, regions: Regions) -> str:
    """Return the clauses about an event's receivers, its place and its severe minutes."""
    is_alone = len(event.receivers) == 1
    parts = [f" at {event.peak_receiver}" if is_alone else f" at {len(event.receivers)} receivers"]
    if touched := regions_of(event, regions):
        parts[0] += f" in {joined_words(touched)}"
    if place := place_of(event):
        parts.append(f"strongest at {place}")
    if event.severe_minutes:
        parts.append(f"severe for {minutes_in_words(event.severe_minutes)}")
    return ", ".join(parts)


def _how_strong(event: Spell, part: Spell, date: str) -> str:
    """Return sentences about the peak of `part`, which is the event's part on this day.

    If the whole event has its peak on another day, that peak is described too.
    """
    text = (
        f"{part.peak_receiver} reached {peak_of(part)} at {clock_time(part.peak_minute, date)} UTC"
    )
    if satellites_for(event.variable) > 1:
        text += ", on its second highest satellite"
    text += "."
    if event.peak_minute != part.peak_minute:
        text = f"On this day, {text} The whole event's peak was {peak_of(event)}, at "
        text += f"{event.peak_receiver} on {clock_time(event.peak_minute, date)} UTC."
    text += _why_not_higher(event)
    if len(event.satellites) == 1:
        text += f" This rests on a single satellite, {event.satellites[0]}."
    return text


def _why_not_higher(event: Spell) -> str:
    """Return a sentence that explains why the event's level is lower than its peak's, or ""."""
    level, limits = level_of(event), lookup(event.variable).event_levels
    if not limits or level not in ("weak", "moderate"):
        return ""
    limit, minutes = (limits[0], LEAST_MINUTES) if level == "weak" else (limits[1], TELLING_MINUTES)
    if event.peak <= limit:
        return ""
    return f" It counts as {level}, since it was above {limit:g} for under {minutes} minutes."
