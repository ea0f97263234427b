"""The sentences on a quick-look page that say what happened on a day, and what needs attention.

A "weak run" is like an event, but for the lower threshold of weak activity. A day is "in progress"
while it still gets records.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from biscef_plots.data.captions import counted_as, joined_words, minutes_in_words
from biscef_plots.data.variables import lookup
from biscef_plots.physics.signal_noise import STRONG_S4
from biscef_plots.reports.words import (
    clock_time,
    height_of,
    strongest_first,
)
from biscef_plots.site import levels
from biscef_plots.site.due import days_after, time_of_day
from biscef_plots.site.now import Now
from biscef_plots.site.pages.days import RANKS, SILENCE, Calm, SiteDay
from biscef_plots.site.pages.event_texts import EventText, Phrase, text_on
from biscef_plots.site.pages.receiver_days import Fault
from biscef_plots.statistics.event_lists import level_of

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
