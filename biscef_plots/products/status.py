"""A site's status.json as one line and an exit status, as monitoring plugins give them.

It imports nothing heavy, since a monitor may call it every minute.
"""

import datetime as dt
import json
from pathlib import Path

from biscef_plots.base.choices import MAX_AGE_MINUTES

STATUS_FILE, STATUS_FORMAT = "status.json", 1
OK, WARNING, CRITICAL, UNKNOWN = range(4)
WORDS = ("OK", "WARNING", "CRITICAL", "UNKNOWN")
_BY_LEVEL = {"quiet": OK, "weak": OK, "moderate": WARNING, "severe": CRITICAL, "unknown": UNKNOWN}
_MINUTE = dt.timedelta(minutes=1)


def utc(text: str) -> dt.datetime:
    """A time in ISO 8601, which is UTC unless it says otherwise."""
    time = dt.datetime.fromisoformat(text)
    return time.astimezone(dt.UTC) if time.tzinfo else time.replace(tzinfo=dt.UTC)


def check(site: Path, now: dt.datetime, max_age: float | None) -> tuple[int, str]:
    """The exit status, and what follows its word. Without `max_age`, the site's own holds."""
    path = site if site.name == STATUS_FILE else site / STATUS_FILE
    try:
        return _judged(path.read_bytes(), now, max_age)
    except OSError as error:
        return UNKNOWN, f"{path}: cannot be read: {error.strerror}"
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return UNKNOWN, f"{path}: damaged, or no status of a quick-look site"


def _judged(data: bytes, now: dt.datetime, max_age: float | None) -> tuple[int, str]:
    status = json.loads(data)
    if status["format"] > STATUS_FORMAT:
        return UNKNOWN, f"a newer biscef-plots wrote this status (format {status['format']})"
    if status["data_until"] is None:
        return UNKNOWN, "the site has no data"
    until = utc(status["data_until"])
    age = (now - until) / _MINUTE
    data_until = f"data until {until:%Y-%m-%d %H:%M} UTC"
    patience = status.get("max_age_minutes", MAX_AGE_MINUTES) if max_age is None else max_age
    if age > patience:
        return UNKNOWN, f"stale: {data_until}, {age:,.0f} min ago"
    if age < -patience:
        return UNKNOWN, f"{data_until}, which is in the future"
    late = []
    for code, each in status["receivers"].items():
        last = utc(each["last_record"])
        is_late = each["late"] if max_age is None else (until - last) / _MINUTE > max_age
        if is_late:
            late.append(f"{code} since {last:%Y-%m-%d %H:%M}")
    level = status["level"]
    parts = [f"level {level}"]
    regions = [name for name, each in status["regions"].items() if each["level"] == level]
    if regions and _BY_LEVEL[level] in (WARNING, CRITICAL):
        parts[0] += f" in {', '.join(regions)}"
    for event in status["ongoing"]:
        start = utc(event["start"])
        parts.append(f"event in {event['variable']} since {start:%H:%M}, peak {event['peak']:g}")
    if late:
        parts.append(f"late: {', '.join(late)}")
    return max(_BY_LEVEL[level], WARNING if late else OK), "; ".join([*parts, data_until])
