"""The sentences on a quick-look page that say what happened on a day, and in each event.

A "weak run" is like an event, but for the lower threshold of weak activity. A day is "in progress"
while it still gets records.

Times are in minutes since 1970.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from biscef_plots.data.captions import counted_as, joined_words, minutes_in_words
from biscef_plots.data.defaults import EQUATORIAL_UP_TO
from biscef_plots.data.variables import lookup
from biscef_plots.physics.signal_noise import STRONG_S4
from biscef_plots.physics.sun import solar_minutes_ahead
from biscef_plots.reports.words import (
    Regions,
    clock_time,
    height_of,
    peak_of,
    place_of,
    regions_of,
    strongest_first,
    subject_of,
)
from biscef_plots.site import levels
from biscef_plots.site.due import date_of, days_after, first_minute_of, time_of_day
from biscef_plots.site.now import Now, highest_level
from biscef_plots.site.pages.days import RANKS, SILENCE, Calm, SiteDay
from biscef_plots.site.pages.receiver_days import Fault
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


_MOST_WEAK_RUNS = 4  # this many are shown at first; a visitor can click to see the others


_MOST_NAMED, _MOST_PERIODS = 4, 2  # receivers and periods of time, in the headline


@dataclass(frozen=True)
class Headline:
    """The line that sums up a day."""

    level: str  # which gives the verdict its colour
    verdict: Phrase  # such as "Severe"
    rest: str  # when that was, and the receivers that need attention


@dataclass(frozen=True)
class FaultText:
    """A sentence about a fault that one or more receivers have."""

    sheets: dict[str, str]  # by each receiver's code, the file of its sheet or ""
    words: Phrase  # they follow the codes


@dataclass(frozen=True)
class Summary:
    """The texts at the top of a day's page."""

    headline: Headline
    events: list[EventText]  # on a day without events, the strongest weak runs
    more_events: list[EventText]  # the other weak runs
    opening: str  # a link to the time that the day's map shows first
    remark: Phrase
    attention: dict[str, list[FaultText]]  # under each of `RANKS`


def summary_of(day: SiteDay, now: Now) -> Summary:
    """Return the sentences about a day."""
    parts = {event: day.part_of(event) for event in day.events or day.weak_runs}
    texts = {event: text_on(day, event, now) for event in parts}
    shown = day.events or strongest_first(list(texts))[:_MOST_WEAK_RUNS]
    opening = ""
    if day.until:
        opening = f"#time={time_of_day(day.due_minutes - 1)}"
    elif parts:
        highest = [event for event in parts if level_of(event) == day.level] or list(parts)
        opening = texts[max(highest, key=lambda event: height_of(parts[event]))].link
    return Summary(
        headline=_headline(day),
        events=[text for event, text in texts.items() if event in shown],
        more_events=[text for event, text in texts.items() if event not in shown],
        opening=opening,
        remark=Phrase(_remark(day, is_past=False), _remark(day, is_past=True)),
        attention=_attention(day),
    )


def _headline(day: SiteDay) -> Headline:
    rest = ""
    if runs := [each for each in day.events or day.weak_runs if level_of(each) == day.level]:
        shown = sorted(strongest_first(runs)[:_MOST_PERIODS], key=lambda each: each.first)
        periods = [
            f"{clock_time(each.first, day.date)} to {clock_time(each.last + 1, day.date)}"
            for each in shown
        ]
        what = "activity" if not day.events else "event" if len(runs) == 1 else "events"
        more = f", and {len(runs) - len(shown)} more" if len(runs) > len(shown) else ""
        level, rest = (
            day.level,
            f"{what} from {joined_words(list(dict.fromkeys(periods)))} UTC{more}. ",
        )
        verdict = Phrase(level.capitalize(), level.capitalize())
    else:
        level = "quiet" if day.calm in (Calm.QUIET, Calm.SO_FAR) else "unknown"
        verdict = Phrase(day.calm.capitalize(), day.calm_in_past.capitalize())
    codes = [code for code in day.faults if day.flag(code) == "urgent"]
    if len(codes) > _MOST_NAMED:
        rest += f"{len(codes)} receivers need attention."
    elif codes:
        rest += f"{joined_words(codes)} {'needs' if len(codes) == 1 else 'need'} attention."
    return Headline(level, verdict, rest)


def _remark(day: SiteDay, *, is_past: bool) -> str:
    """Return the general sentences about a day: how far it goes, if it was quiet, and its noise.

    `is_past` gives the words for a day in progress whose data has stopped coming.
    """
    found = day.stored.events
    if found.caveat and not found.searched:
        return found.caveat
    if not found.searched:
        return "There are no measurements to look for events in."
    sentences = []
    if day.until:
        start = "This day's data ends at" if is_past else "This is the day so far, until"
        sentences.append(f"{start} {day.until} UTC.")
    if left_out := sorted(day.stored.numbers.keys() - day.stored.network.keys()):
        sentences.append(f"This day's events and maps leave out {joined_words(left_out)}.")
    if not day.events:
        sentences.append(_without_events(day, is_past=is_past))
    return " ".join([*sentences, *([found.caveat] if found.caveat else _about_noise(day))])


def _about_noise(day: SiteDay) -> list[str]:
    """Return sentences that say which noise was removed, and where that could not be done."""
    found = day.stored.events
    if not found.is_clock_free:
        return ["Events, activity and maps include the receivers' noise."]
    network, sentences = day.stored.network, []
    if any(each.judged.keys() - each.untreated for each in network.values()):
        sentences.append("Events, activity and maps leave out the noise that could be recognised.")
    for name in found.searched:
        if codes := [code for code, each in network.items() if name in each.untreated]:
            where = joined_words(codes) if len(codes) < len(network) else "this site"
            cause = "no second frequency shows it" if name != "ROTI1Hz" else "its floor is unknown"
            symbol = lookup(name).symbol
            sentences.append(f"At {where}, {symbol} may hold noise, since {cause}.")
    if count := sum(each.unchecked for each in network.values() if "S4s1" not in each.untreated):
        sentences.append(
            f"S4 may hold noise in {counted_as(count, 'value')} above {STRONG_S4:g} that no second "
            "frequency could check."
        )
    return sentences


def _without_events(day: SiteDay, *, is_past: bool) -> str:
    """Return the sentences for a day without events: whether it was quiet, or cannot be judged."""
    symbols = " or ".join(lookup(name).symbol for name in day.stored.events.searched)
    so_far = ""
    if day.until:
        so_far = " until then" if is_past else " so far"
    if any(level_of(each) != "weak" for each in day.weak_runs):
        return (
            f"The minutes above the weak level were too scattered{so_far} to count as an event in "
            f"{symbols}."
        )
    if day.weak_runs or day.calm is Calm.NO_EVENT:
        return f"No event was found in {symbols}{so_far}."
    spikes = ""
    if count := sum(day.brief.minutes_by_level[levels.MODERATE :]):
        spikes = f" Strong values came only briefly, in {minutes_in_words(count)}."
    if day.calm is Calm.QUIET:
        return f"The day was quiet, with no event in {symbols}.{spikes}"
    if day.calm is Calm.SO_FAR:
        verb = "was" if is_past else "has been"
        return f"It {verb} quiet{so_far}, with no event in {symbols}.{spikes}"
    if day.calm is Calm.IN_PART:
        measured = f"the {minutes_in_words(day.judged_minutes)} with data{so_far}"
        return f"There was no activity in {symbols} in {measured}. The rest is unknown.{spikes}"
    if day.judged_minutes:
        return f"No event was found in {symbols}, but clock noise hides much of the sigma-phi."
    return "Too few satellites were measured high enough to tell how the day was."


def _attention(day: SiteDay) -> dict[str, list[FaultText]]:
    """Return the sentences about faults, by rank. Receivers with equal faults share a sentence."""
    groups: dict[tuple[str, Fault, str], dict[str, str]] = defaultdict(dict)
    for code, faults in day.faults.items():
        files = day.receivers[code].sheet.files if code in day.receivers else []
        for fault in faults:
            if fault is SILENCE and day.missing[code] != days_after(day.date, -1):
                words = f"{fault.words} since {day.missing[code]}"
                fault = replace(fault, words=words, plural=words)
            key = day.rank_of(code, fault), fault, "" if fault.plural else code
            groups[key][code] = files[0] if files else ""
    sentences: dict[str, list[FaultText]] = {rank: [] for rank in RANKS}
    for (rank, fault, _), sheets in groups.items():
        words = fault.plural if len(sheets) > 1 else fault.words
        phrase = Phrase(words, words)
        if fault.is_so_far:
            phrase = Phrase(f"{words} so far", f"{words} until the data ends")
        sentences[rank].append(FaultText(sheets, phrase))
    return sentences
