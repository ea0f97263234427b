"""UTC, the GNSS time scales, and the spans and steps of time axes."""

import datetime as dt
import re

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.errors import OptionError

TimeLike = str | dt.date | np.datetime64
Span = tuple[np.datetime64, np.datetime64]

TIME_TYPE = "datetime64[ms]"
MILLISECOND = np.timedelta64(1, "ms")
SECOND = np.timedelta64(1, "s")
MINUTE = np.timedelta64(1, "m")
HOUR = np.timedelta64(1, "h")
DAY = np.timedelta64(1, "D")
MIDNIGHT = np.timedelta64(0, "s")  # as a time of day
GPS_EPOCH = np.datetime64("1980-01-06", "ms")
_FAR_FUTURE = np.datetime64("2100-01-01", "ms")
ALL_TIME: Span = GPS_EPOCH, _FAR_FUTURE
_SECONDS_IN_WEEK = 604_800

# The months that began just after a leap second (IERS Bulletin C).
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 "
    "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS = np.array(_LEAP_MONTHS.split(), TIME_TYPE)
_LEAPS_IN_GPS_TIME = _LEAPS + np.arange(1, len(_LEAPS) + 1) * SECOND
_SECONDS_BEHIND_GPS = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14, "BDS": 14}
TIME_SYSTEMS = (*_SECONDS_BEHIND_GPS, "GLO", "UTC")

# Producers stamp a minute's record at its end, or in GPS time, so a daily file may
# spill this far into the day before or after. It is still a one-day file.
_SPILL = 60 * SECOND

# So many equal steps in a row are a receiver's setting, and not epochs that were lost.
_STEPS_OF_AN_INTERVAL = 15
_LONGEST_INTERVAL = 60 * SECOND

ROUND_STEPS = (
    *(n * SECOND for n in (1, 2, 5, 10, 15, 30)),
    *(n * MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
    *(n * DAY for n in (1, 2, 7, 14, 28, 91, 364, 1820)),
)


def in_year(year: Floats, seconds: Floats) -> Times:
    """The times so many whole seconds after each New Year."""
    new_year = (year - 1970).astype(int).astype("datetime64[Y]").astype(TIME_TYPE)
    times: Times = new_year + np.round(seconds).astype(int) * SECOND
    return times


def from_seconds(seconds: ArrayLike, origin: np.datetime64 | None = None) -> Times:
    """Times from seconds since `origin` (1970 by default); NaT for impossible numbers."""
    numbers = np.asarray(seconds, float)
    usable = np.abs(numbers) < 1e12
    offsets = np.round(np.where(usable, numbers, 0) * 1000).astype("timedelta64[ms]")
    start = np.datetime64(0, "ms") if origin is None else origin
    return np.where(usable, start + offsets, np.datetime64("NaT", "ms"))


def unix_seconds(times: Times) -> Floats:
    """Seconds since 1970."""
    seconds: Floats = (times - np.datetime64(0, "ms")) / SECOND
    return seconds


def to_utc(times: Times, system: str) -> Times:
    """Convert from one of `TIME_SYSTEMS`, with the leap seconds of each date."""
    if system not in _SECONDS_BEHIND_GPS:
        return times
    gps = times + _SECONDS_BEHIND_GPS[system] * SECOND
    utc: Times = gps - np.searchsorted(_LEAPS_IN_GPS_TIME, gps, side="right") * SECOND
    return utc


def utc_from_gps_week(week: ArrayLike, time_of_week: ArrayLike) -> Times:
    """UTC for a full GPS week number and the seconds into that week."""
    seconds = np.asarray(week, float) * _SECONDS_IN_WEEK + np.asarray(time_of_week, float)
    return to_utc(from_seconds(seconds, GPS_EPOCH), "GPS")


def gps_week_from_utc(times: Times) -> tuple[Floats, Floats]:
    """The GPS week and the seconds into it."""
    seconds = (times - GPS_EPOCH) / SECOND + np.searchsorted(_LEAPS, times, side="right")
    return np.divmod(seconds, _SECONDS_IN_WEEK)


def gps_seconds(times: Times) -> Floats:
    """UTC times as seconds of GPS time since its epoch."""
    week, seconds = gps_week_from_utc(times)
    return week * _SECONDS_IN_WEEK + seconds


def leap_seconds_at(time: np.datetime64) -> int:
    """By how many seconds GPS time is ahead of UTC."""
    return int(np.searchsorted(_LEAPS, time, side="right"))


def parse_time(given: TimeLike) -> np.datetime64:
    """A UTC time from ISO 8601 text, a date, a datetime or a datetime64."""
    if isinstance(given, str):
        text, is_hour_24 = re.subn(r"(?<=\d[T ])24(?=(:00){0,2}Z?$)", "00", given.strip())
        try:
            given = dt.datetime.fromisoformat(text) + dt.timedelta(days=is_hour_24)
        except (ValueError, OverflowError):
            raise OptionError(
                f"{given!r} is not a time; write it like 2023-01-14 or 2023-01-14T20:50"
            ) from None
    if isinstance(given, dt.datetime) and given.tzinfo is not None:
        given = given.astimezone(dt.UTC).replace(tzinfo=None)
    if not isinstance(given, dt.date | np.datetime64) or np.isnat(np.datetime64(given)):
        raise OptionError(f"{given!r} is not a time")
    time: np.datetime64 = np.datetime64(given).astype(TIME_TYPE)
    return time


def parse_times(given: TimeLike | ArrayLike) -> Times:
    """`parse_time` for an array of any shape."""
    times = np.asarray(given)
    if times.dtype.kind == "M":
        return times.astype(TIME_TYPE)
    distinct, index = np.unique(times, return_inverse=True)
    parsed = np.array([parse_time(each) for each in distinct.tolist()], TIME_TYPE)
    return np.reshape(parsed[index], times.shape)


def ends_of(times: Times) -> Span:
    """Return the earliest and the latest of some times. There must be one, and none may be NaT."""
    numbers = times.view(np.int64)  # which numpy compares several times as fast
    first, last = np.array([numbers.min(), numbers.max()]).view(times.dtype)
    return first, last


def plausible_times(times: Times) -> Mask:
    """False for times before GPS or after 2100, and for a few that lie a year from the rest."""
    plausible = (times > GPS_EPOCH + DAY) & (times < _FAR_FUTURE)
    candidates = times[plausible]
    year = 366 * DAY
    if len(candidates) and np.ptp(ends_of(candidates)) > year:
        days = np.unique(candidates.astype("datetime64[D]"))
        cluster = np.searchsorted(days[1:][np.diff(days) > year], candidates, side="right")
        plausible[plausible] = np.bincount(cluster)[cluster] >= 0.1 * len(candidates)
    return plausible


def lie_outside(times: Times, period: Span) -> bool:
    """Whether there are times, and none of them is within the period."""
    start, end = period
    return bool(len(times) and not np.any((times >= start) & (times < end)))


def floor_to(time: np.datetime64, step: np.timedelta64) -> np.datetime64:
    """The last multiple of `step` since 1970 that is not after `time`."""
    origin = np.datetime64(0, "ms")
    return origin + (time - origin) // step * step


def ceil_to(time: np.datetime64, step: np.timedelta64) -> np.datetime64:
    """The first multiple of `step` since 1970 that is not before `time`."""
    floor = floor_to(time, step)
    return floor if floor == time else floor + step


def enclosing(first: np.datetime64, last: np.datetime64, step: np.timedelta64) -> Span:
    """The whole steps that hold records from `first` to `last`, forgiving a minute's spill."""
    start, end = floor_to(first + _SPILL, step), ceil_to(last - _SPILL, step)
    if end <= start:
        start = floor_to(first + (last - first) // 2, step)
        return start, start + step
    return start, end


def natural_span(first: np.datetime64, last: np.datetime64) -> Span:
    """Whole days if the records fill more than half of them, else whole hours."""
    start, end = enclosing(first, last, DAY)
    if last - first > (end - start) / 2:
        return start, end
    return enclosing(first, last, HOUR)


def days_of(times: Times) -> Times:
    """The UTC day of each time. A minute's spill at either end stays with the day beside it."""
    start, end = enclosing(*ends_of(times), DAY)
    days: Times = np.clip(times, start, end - DAY).astype("datetime64[D]")
    return days


def cadence_of(times: Times, least_steps: int = 3) -> np.timedelta64:
    """The usual time between epochs; a minute if there are too few to tell."""
    steps = np.diff(np.sort(times.view(np.int64)).view(times.dtype))  # integers sort faster
    steps = steps[steps > np.timedelta64(0)]
    if len(steps) < least_steps:
        return 60 * SECOND
    cadence: np.timedelta64 = np.sort(steps)[len(steps) // 2]
    return cadence


def longest_interval_of(epochs: Times) -> np.timedelta64:
    """Return the usual time between sorted epochs, or a longer one that is kept up for a while.

    Where a receiver has changed its interval, only slots of the longer one can all be filled.
    """
    steps = np.diff(epochs)
    firsts = np.flatnonzero(starts_of_runs(steps))
    lengths = np.diff(firsts, append=len(steps))
    kept_up = steps[firsts[lengths >= _STEPS_OF_AN_INTERVAL]]
    return max([cadence_of(epochs), *kept_up[kept_up <= _LONGEST_INTERVAL]])


def step_for(span: Span, most: float, at_least: np.timedelta64 = MINUTE) -> np.timedelta64:
    """The smallest round step that cuts the span into at most `most` parts."""
    length = span[1] - span[0]
    fitting = (step for step in ROUND_STEPS if step >= at_least and length / step <= most)
    return next(fitting, ROUND_STEPS[-1])


def edges_for(span: Span, step: np.timedelta64) -> Times:
    """Edges of bins that cover the span, aligned to the clock."""
    start = floor_to(span[0], min(step, DAY))
    count = max(1, int(np.ceil((span[1] - start) / step)))
    edges: Times = start + np.arange(count + 1) * step
    return edges


def bin_of(times: Times, edges: Times) -> Ints:
    """The bin of each time. A record that spills past the ends joins the nearest bin."""
    return np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 2)


def format_time(time: np.datetime64) -> str:
    """Such as "2023-01-14 20:50", with seconds only where they are not zero."""
    return str(np.datetime_as_string(time, "s")).replace("T", " ").removesuffix(":00")


def format_span(span: Span) -> str:
    """Such as "2023-01-14", "2023-01-13 to 2023-01-15" or "2023-01-14 20:50 to 20:55"."""
    start, end = span
    first, last = format_time(start), format_time(end)
    if len(first) != len(last):  # one has seconds
        first, last = (f"{text}:00"[:19] for text in (first, last))
    if floor_to(start, DAY) == start and floor_to(end, DAY) == end:
        last_day = format_time(end - DAY)[:10]
        return last_day if last_day == first[:10] else f"{first[:10]} to {last_day}"
    if end == floor_to(start, DAY) + DAY:
        return f"{first} to 24:00"
    if last[:10] == first[:10]:
        return f"{first} to {last[11:]}"
    return f"{first} to {last}"


def format_duration(duration: np.timedelta64) -> str:
    """Such as "30 s", "5 min", "3 h" or "7 d"."""
    for unit, symbol in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if duration >= unit and not duration % unit:
            return f"{duration // unit} {symbol}"
    return f"{duration / SECOND:g} s"


def middle_of(span: Span) -> np.datetime64:
    """The time halfway through a span."""
    middle: np.datetime64 = span[0] + (span[1] - span[0]).astype("timedelta64[ms]") // 2
    return middle
