"""The top of a quick-look site's index page: the data's age, the levels, and ongoing events."""

from dataclasses import dataclass

import numpy as np

from biscef_plots.physics.times import DAY, MINUTE, format_time
from biscef_plots.site import levels
from biscef_plots.site.now import (
    MISSED_FOR,
    Now,
    ReceiverStatus,
    data_until_of,
    highest_level,
)
from biscef_plots.site.pages.event_texts import EventText, text_of

# If a site gets a whole day each morning, its data may be this many minutes old without a fault.
_DAILY_PATIENCE = 36 * 60


@dataclass(frozen=True)
class Age:
    """How old the data was when a page was written. In the browser, age.js keeps it up to date."""

    until: str  # the time of the last measurement, such as "2023-01-14 20:59"
    stamp: str  # that time in ISO 8601
    fresh_for: float  # up to this age in minutes, the page uses the present tense
    patience: float  # the minutes after which the lack of new data is a fault
    is_past: bool  # the data was already older than `fresh_for`
    stale_for: str  # such as "3 days"; empty while the age is no fault


@dataclass(frozen=True)
class Level:
    """The level (quiet to severe) of the network or a region, and the data's time if it is old."""

    name: str
    level: str
    stamp: str = ""  # the time of `until` in ISO 8601
    until: str = ""  # such as "19:35", if that is well before the network's latest data


@dataclass(frozen=True)
class Top:
    """What the index page shows above its latest day."""

    levels: list[Level]  # the network's level, and then each region's
    events: list[EventText]  # the events that have not ended
    problems: list[str]  # a sentence for each late receiver, and for each other problem


def age_of(now: Now, *, is_daily: bool, has_been_live: bool) -> Age | None:
    """Return the data's age, or None if the page should not show an age.

    No age is shown if there is no data, or if the site was made from an old archive and has never
    had live data.
    """
    if now.data_until is None:
        return None
    age = now.clock.time - now.data_until
    if age > MISSED_FOR * DAY and not has_been_live:
        return None
    patience = max(_DAILY_PATIENCE if is_daily else 0, now.clock.max_age)
    minutes = int(age // MINUTE)
    return Age(
        until=_to_the_minute(now.data_until),
        stamp=f"{now.data_until}Z",
        fresh_for=now.clock.max_age,
        patience=patience,
        is_past=now.is_stale,
        stale_for=_in_words(minutes) if age / MINUTE > patience else "",
    )


def _in_words(minutes: int) -> str:
    """Return an age in minutes, hours or days. `inWords` in age.js must follow the same rule."""
    if minutes >= 2 * 1440:
        return f"{minutes // 1440} days"
    return f"{minutes // 60} hours" if minutes >= 120 else f"{minutes} min"


def _to_the_minute(time: np.datetime64) -> str:
    return format_time(time.astype("datetime64[m]"))


def top_of(now: Now) -> Top:
    """Return the levels, the ongoing events and the problems, in words for the index page."""
    members = [("Network", list(now.receivers.values())), *now.by_region.items()]
    late = [
        f"{code} is late, last heard at {_to_the_minute(each.last)} UTC"
        for code, each in now.late.items()
    ]
    return Top(
        levels=[_level_of(name, own, now) for name, own in members],
        events=[text_of(event, event, now.regions, now) for event in now.ongoing],
        problems=late + [f"{code} {words}" for code, own in now.problems.items() for words in own],
    )


def _level_of(name: str, members: list[ReceiverStatus], now: Now) -> Level:
    last, level = data_until_of(members), highest_level(members)
    if last is None or now.data_until is None:
        return Level(name, level)
    if level == "unknown" or now.data_until - last <= levels.NOW_MINUTES * MINUTE:
        return Level(name, level)
    until = _to_the_minute(last).removeprefix(f"{_to_the_minute(now.data_until)[:10]} ")
    return Level(name, level, f"{last}Z", until)
