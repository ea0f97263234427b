"""The work of `biscef-plots status`: judging a quick-look site by its status.json.

The site is the folder of web pages that `biscef-plots quicklook` writes. Its "level" is the
strength of scintillation: quiet, weak, moderate or severe.

The result is one line and an exit status, as the Monitoring Plugins guidelines ask. This module
imports nothing heavy, since a monitor may call it every minute.
"""

import datetime as dt
import json
from dataclasses import dataclass
from pathlib import Path
from typing import NotRequired, TypedDict

from biscef_plots.base.choices import MAX_AGE_MINUTES

STATUS_FILE, STATUS_FORMAT = "status.json", 1
# The file says when each level last occurred. It looks back at most this number of minutes.
LONGEST_LOOK_BACK = 7 * 1440
OK, WARNING, CRITICAL, UNKNOWN = range(4)
WORDS = ("OK", "WARNING", "CRITICAL", "UNKNOWN")
_LEVELS = ("quiet", "weak", "moderate", "severe")  # numbered from 0 in the performance data
_BY_LEVEL = {"quiet": OK, "weak": OK, "moderate": WARNING, "severe": CRITICAL, "unknown": UNKNOWN}
_MINUTE = dt.timedelta(minutes=1)
_MOST_NAMED = 3  # names in one list of the message


class _Receiver(TypedDict):
    last_record: str
    late: bool
    last_at: NotRequired[dict[str, str | None]]


class _Region(TypedDict):
    level: str


class _Event(TypedDict):
    variable: str
    start: str
    peak: float


class _Status(TypedDict):
    format: int
    updated: str
    data_until: str | None
    max_age_minutes: NotRequired[float]
    level: str
    problems: NotRequired[dict[str, list[str]]]
    ongoing: list[_Event]
    regions: dict[str, _Region]
    receivers: dict[str, _Receiver]


@dataclass(frozen=True)
class Verdict:
    """The result of a check: an exit status, a message, and any performance data."""

    code: int
    text: str
    performance: str = ""

    @property
    def line(self) -> str:
        """The line to print. A vertical bar starts the performance data, so the text has none."""
        text = f"{WORDS[self.code]}: {self.text}".replace("|", "/")
        return f"{text} | {self.performance}" if self.performance else text


def utc(text: str) -> dt.datetime:
    """Return the time in ISO 8601 text, in UTC. Text without a time zone is taken as UTC."""
    time = dt.datetime.fromisoformat(text)
    return time.astimezone(dt.UTC) if time.tzinfo else time.replace(tzinfo=dt.UTC)


def check(site: Path, now: dt.datetime, max_age: float | None, last: float | None) -> Verdict:
    """Return the verdict on a site.

    It is OK only if every expected receiver has fresh, usable data.

    Args:
        site: The site's folder, or its status.json.
        now: The time of the check.
        max_age: The minutes after which data is too old. If None, the site's own limit is used.
        last: If given, judge by the worst level of the last `last` minutes, not the latest level.
    """
    path = site if site.name == STATUS_FILE else site / STATUS_FILE
    try:
        return _judged(json.loads(path.read_bytes()), now, max_age, last)
    except OSError as error:
        return Verdict(UNKNOWN, f"{path}: cannot be read: {error.strerror}")
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return Verdict(UNKNOWN, f"{path}: damaged, or no status of a quick-look site")


def _judged(
    status: _Status, now: dt.datetime, max_age: float | None, last: float | None
) -> Verdict:
    """Return the verdict on the content of a status.json. The other arguments are as in `check`."""
    if status["format"] > STATUS_FORMAT:
        return Verdict(
            UNKNOWN, f"a newer biscef-plots wrote this status (format {status['format']})"
        )
    age_limit = status.get("max_age_minutes", MAX_AGE_MINUTES) if max_age is None else max_age
    problems = [f"{code} {own[0]}" for code, own in status.get("problems", {}).items()]
    # A site without data is UNKNOWN, or WARNING if a recent update has named the problems.
    if status["data_until"] is None:
        is_explained = problems and (now - utc(status["updated"])) / _MINUTE <= age_limit
        text = "; ".join(["the site has no data", *_shortened(problems)])
        return Verdict(WARNING if is_explained else UNKNOWN, text)
    # Check the age of the newest data, and of each receiver's data.
    until = utc(status["data_until"])
    age = (now - until) / _MINUTE
    data_until = f"data until {until:%Y-%m-%d %H:%M} UTC"
    if age < -age_limit:
        return Verdict(UNKNOWN, f"{data_until}, which is in the future")
    last_records = {code: utc(each["last_record"]) for code, each in status["receivers"].items()}
    if "problems" not in status and max_age is None:  # such a file names its late receivers itself
        late = [code for code, each in status["receivers"].items() if each["late"]]
    else:
        late = [code for code, time in last_records.items() if (now - time) / _MINUTE > age_limit]
    if age > age_limit:
        text = "; ".join([f"stale: {data_until}, {age:,.0f} min ago", *_shortened(problems)])
        return Verdict(UNKNOWN, text, _performance(age, "unknown", len(late)))
    # Find the level to judge by.
    level, words = status["level"], _words_for_now(status)
    if last is not None:
        if not all("last_at" in each for each in status["receivers"].values()):
            return Verdict(UNKNOWN, "--last needs a status.json from this version's quicklook")
        level, words = _worst_in(status, now, last, late) or (level, words)
    # Put the message together.
    parts = [words, *_shortened(problems)]
    if late:
        since = [f"{code} since {last_records[code]:%Y-%m-%d %H:%M}" for code in late]
        parts.append(f"late: {', '.join(_shortened(since))}")
    code = _exit_status(level, has_problems=bool(problems), has_late_receivers=bool(late))
    performance = _performance(age, level, len(late))
    return Verdict(code, "; ".join([*parts, data_until]), performance)


def _exit_status(level: str, *, has_problems: bool, has_late_receivers: bool) -> int:
    """Return the exit status for a level, given the state of the receivers."""
    code = _BY_LEVEL[level]
    if code == OK and (has_problems or has_late_receivers):
        return WARNING
    if code == UNKNOWN and has_problems:  # the problems explain why the level is unknown
        return WARNING
    return code


def _words_for_now(status: _Status) -> str:
    """Return text that gives the latest level, any disturbed regions, and the ongoing events."""
    level = status["level"]
    parts = [f"level {level}"]
    regions = [name for name, each in status["regions"].items() if each["level"] == level]
    if regions and _BY_LEVEL[level] in (WARNING, CRITICAL):
        parts[0] += f" in {', '.join(_shortened(regions))}"
    for event in status["ongoing"]:
        start = utc(event["start"])
        parts.append(f"event in {event['variable']} since {start:%H:%M}, peak {event['peak']:g}")
    return "; ".join(parts)


def _worst_in(
    status: _Status, now: dt.datetime, minutes: float, late: list[str]
) -> tuple[str, str] | None:
    """Return the worst level of the last `minutes`, and text that describes it.

    Return None if that level is no worse than the latest level. For a receiver that is not `late`,
    the minutes are counted back from its last record and not from `now`. So a storm is not missed
    because its records had not yet arrived at the previous check.
    """
    for level in reversed(_LEVELS[1:]):
        if level == status["level"] or (level == "weak" and status["level"] == "unknown"):
            return None
        reached = {}
        for code, each in status["receivers"].items():
            end = now if code in late else min(utc(each["last_record"]), now)
            time = each["last_at"][level]
            if time and (end - utc(time)) / _MINUTE <= minutes:
                reached[code] = utc(time)
        if reached:
            codes = ", ".join(_shortened(list(reached)))
            words = f"level {level} until {max(reached.values()):%H:%M} at {codes}"
            return level, f"{words}, now {status['level']}"
    return None


def _shortened(names: list[str]) -> list[str]:
    """Return the first few names, followed by "and N more" if any are left out."""
    if len(names) <= _MOST_NAMED:
        return names
    return [*names[:_MOST_NAMED], f"and {len(names) - _MOST_NAMED} more"]


def _performance(age: float, level: str, late: int) -> str:
    """Return the performance data, whose items have the form label=value;warning;critical;min;max.

    A monitor raises an alarm for a value above its warning or critical limit. The age has no such
    limit, since a stale site is UNKNOWN.
    """
    number = _LEVELS.index(level) if level in _LEVELS else "U"
    seconds = max(round(60 * age), 0)
    return f"age={seconds}s;;;0 level={number};1;2;0;3 late={late};0;;0"
