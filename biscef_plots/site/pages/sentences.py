"""The sentences on a quick-look page that say what happened on a day, and what needs attention.

A "weak run" is like an event, but for the lower threshold of weak activity. A day is "in progress"
while it still gets records.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

from biscef_plots.data.captions import counted_as, joined_words, minutes_in_words
from biscef_plots.data.variables import lookup
from biscef_plots.physics.signal_noise import STRONG_S4
from biscef_plots.reports.words import (
    height_of,
    strongest_first,
)
from biscef_plots.site import levels
from biscef_plots.site.due import days_after, time_of_day
from biscef_plots.site.now import Now
from biscef_plots.site.pages.days import RANKS, SILENCE, SiteDay
from biscef_plots.site.pages.event_texts import EventText, text_on

_MOST_WEAK_RUNS = 4  # this many are shown at first; a visitor can click to see the others


@dataclass(frozen=True)
class Summary:
    """The texts at the top of a day's page."""

    events: list[EventText]  # on a day without events, the strongest weak runs
    more_events: list[EventText]  # the other weak runs
    opening: str  # a link to the time that the day's map shows first
    remark: str
    attention: dict[str, list[str]]  # the sentences about faults, under each of `RANKS`

    @property
    def remark_in_past(self) -> str:
        """The remark in the past tense, for a day in progress whose data has stopped coming."""
        remark = self.remark.replace("This is the day so far, until", "This day's data ends at")
        return remark.replace("has been quiet", "was quiet").replace(" so far", " until then")


def summary_of(day: SiteDay, now: Now) -> Summary:
    """Return the sentences about a day."""
    parts = {event: day.part_of(event) for event in day.events or day.weak_runs}
    texts = {event: text_on(day, event, now) for event in parts}
    shown = day.events or strongest_first(list(texts))[:_MOST_WEAK_RUNS]
    opening = ""
    if day.until:
        opening = f"#time={time_of_day(day.due_minutes - 1)}"
    elif parts:
        opening = texts[max(parts, key=lambda event: height_of(parts[event]))].link
    return Summary(
        events=[text for event, text in texts.items() if event in shown],
        more_events=[text for event, text in texts.items() if event not in shown],
        opening=opening,
        remark=_remark(day),
        attention=_attention(day),
    )


def _remark(day: SiteDay) -> str:
    """Return the general sentences about a day: how far it goes, if it was quiet, and its noise."""
    found = day.stored.events
    if found.caveat and not found.searched:
        return found.caveat
    if not found.searched:
        return "There are no measurements to look for events in."
    sentences = []
    if day.until:
        sentences.append(f"This is the day so far, until {day.until} UTC.")
    if not day.events:
        sentences.append(_without_events(day))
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


def _without_events(day: SiteDay) -> str:
    """Return the sentences for a day without events: whether it was quiet, or cannot be judged."""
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
    return "Too few satellites were measured high enough to tell how the day was."


def _attention(day: SiteDay) -> dict[str, list[str]]:
    """Return the sentences about faults, by rank. Receivers with equal faults share a sentence."""
    codes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for code, faults in day.faults.items():
        for fault in faults:
            words = fault.words
            if fault is SILENCE and day.missing[code] != days_after(day.date, -1):
                words += f" since {day.missing[code]}"
            codes[day.rank_of(code, fault), words].append(code)
    sentences: dict[str, list[str]] = {rank: [] for rank in RANKS}
    for (rank, words), own in codes.items():
        fitting = re.sub("^has ", "have ", words) if len(own) > 1 else words
        sentences[rank].append(f"{joined_words(own)} {fitting}")
    return sentences
