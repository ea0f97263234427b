"""An event in plain sentences, as one day's page or a month's page tells of it."""

from dataclasses import dataclass, replace

from biscef_plots.captions import joined_words, minutes_in_words
from biscef_plots.products.events.words import (
    Regions,
    clock_time,
    peak_of,
    places_of,
    regions_of,
    subject_of,
)
from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.due import date_of, first_minute_of, time_of_day
from biscef_plots.products.quicklook.now import Now, highest_level
from biscef_plots.products.quicklook.site.days import SiteDay
from biscef_plots.statistics.event_lists import level_of
from biscef_plots.statistics.spells import LEAST_MINUTES, MINUTES_A_DAY, Spell, satellites_for
from biscef_plots.statistics.tracking import EQUATORIAL_UP_TO

_MINUTES_PER_DEGREE = 4  # of longitude


@dataclass(frozen=True)
class Phrase:
    """Words that hold while the data is fresh, and words for the time after that."""

    present: str
    past: str


@dataclass(frozen=True)
class EventText:
    """An event, as seen from one day."""

    subject: Phrase
    rest: str
    state: Phrase  # of an event that has not ended; empty for any other
    level: str
    date: str
    link: str  # to the event's strongest moment on that day's map
    start: float  # as shares of that day
    end: float


def text_on(day: SiteDay, event: Spell, now: Now) -> EventText:
    """Return the words for an event or a weak run, as seen from one of its days."""
    is_open = bool(day.until) and event in now.ongoing
    text = text_of(event, day.part_of(event), now.regions, now if is_open else None)
    if not is_open and day.cuts_off(event):
        words = "Its data ends there, so it may have lasted longer."
        return replace(text, state=Phrase(words, words))
    return text


def text_of(event: Spell, part: Spell, regions: Regions, now: Now | None = None) -> EventText:
    """Return the words for an event.

    Args:
        event: The whole event.
        part: Its part on the day that the words are for; the event itself if it has no other.
        regions: The receivers' regions.
        now: The network's state, if the event has not ended.
    """
    date = date_of(part.peak_minute)
    midnight = first_minute_of(date)
    start, end = clock_time(event.first, date), clock_time(event.last + 1, date)
    past = (
        f"{subject_of(event)} from {start} to {end} UTC{_local(event, event.first, event.last + 1)}"
    )
    subject, state = Phrase(past, past), Phrase("", "")
    if now:
        since = f"{subject_of(event)} since {start} UTC{_local(event, event.first)}"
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


def _local(event: Spell, *minutes: int) -> str:
    """Near the equator, where scintillation follows the sunset, return the local solar times."""
    if event.area is None or abs(event.area.latitude) >= EQUATORIAL_UP_TO:
        return ""
    ahead = round(_MINUTES_PER_DEGREE * event.area.longitude)
    times = (time_of_day((minute + ahead) % MINUTES_A_DAY) for minute in minutes)
    return f" ({' to '.join(times)} local solar time)"


def _state_of(event: Spell, date: str, now: Now) -> Phrase:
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
    # A receiver's level is that of any index, so another index may be keeping it high.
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
    return ", ".join(parts)


def _how_strong(event: Spell, part: Spell, date: str) -> str:
    text = (
        f"{part.peak_receiver} reached {peak_of(part)} at {clock_time(part.peak_minute, date)} UTC"
    )
    if satellites_for(event.variable) > 1:
        text += ", on its second highest satellite"
    text += "."
    if event.peak_minute != part.peak_minute:
        text = f"On this day, {text} The whole event's peak was {peak_of(event)}, at "
        text += f"{event.peak_receiver} on {clock_time(event.peak_minute, date)} UTC."
    if len(event.satellites) == 1:
        text += f" This rests on a single satellite, {event.satellites[0]}."
    return text
