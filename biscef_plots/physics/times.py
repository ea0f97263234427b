"""Times: conversion between UTC and the GNSS time scales, parsing, formatting and binning.

Times are numpy datetime64 values in milliseconds. A span is a pair of a start and an end.
"""

import datetime as dt
import re

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.errors import OptionError

TimeLike = str | dt.date | np.datetime64
Duration = str | dt.timedelta | np.timedelta64
Span = tuple[np.datetime64, np.datetime64]

TIME_TYPE = "datetime64[ms]"
MILLISECOND = np.timedelta64(1, "ms")
SECOND = np.timedelta64(1, "s")
MINUTE = np.timedelta64(1, "m")
HOUR = np.timedelta64(1, "h")
DAY = np.timedelta64(1, "D")
_SECONDS_IN = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60}
_SECONDS_IN |= {"h": 3600, "hour": 3600, "d": 86_400, "day": 86_400}
_MOST_BINS = 20_000  # of time; a page is far fewer pixels wide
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

# This many equal steps in a row show the receiver's interval, rather than lost epochs.
_STEPS_OF_AN_INTERVAL = 15
_LONGEST_INTERVAL = 60 * SECOND

# The lengths that a bin of time may have, in ascending order.
ROUND_STEPS = (
    *(n * SECOND for n in (1, 2, 5, 10, 15, 30)),
    *(n * MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
    *(n * DAY for n in (1, 2, 7, 14, 28, 91, 364, 1820)),
)


def in_year(year: Floats, seconds: Floats) -> Times:
    """Return the times that lie `seconds` after the start of `year`, rounded to whole seconds."""
    new_year = (year - 1970).astype(int).astype("datetime64[Y]").astype(TIME_TYPE)
    times: Times = new_year + np.round(seconds).astype(int) * SECOND
    return times


def from_seconds(seconds: ArrayLike, origin: np.datetime64 | None = None) -> Times:
    """Return the times that lie `seconds` after `origin`, which is 1970 by default.

    NaN and impossibly large numbers give NaT.
    """
    numbers = np.asarray(seconds, float)
    usable = np.abs(numbers) < 1e12
    offsets = np.round(np.where(usable, numbers, 0) * 1000).astype("timedelta64[ms]")
    start = np.datetime64(0, "ms") if origin is None else origin
    return np.where(usable, start + offsets, np.datetime64("NaT", "ms"))


def unix_seconds(times: Times) -> Floats:
    """Return the times as seconds since 1970."""
    seconds: Floats = (times - np.datetime64(0, "ms")) / SECOND
    return seconds


def to_utc(times: Times, system: str) -> Times:
    """Convert times from `system`, one of `TIME_SYSTEMS`, to UTC.

    Each time gets the leap seconds of its own date. Times in "GLO" and "UTC" are unchanged.
    """
    if system not in _SECONDS_BEHIND_GPS:
        return times
    gps = times + _SECONDS_BEHIND_GPS[system] * SECOND
    utc: Times = gps - np.searchsorted(_LEAPS_IN_GPS_TIME, gps, side="right") * SECOND
    return utc


def utc_from_gps_week(week: ArrayLike, time_of_week: ArrayLike) -> Times:
    """Return UTC for full GPS week numbers and the seconds into those weeks."""
    seconds = np.asarray(week, float) * _SECONDS_IN_WEEK + np.asarray(time_of_week, float)
    return to_utc(from_seconds(seconds, GPS_EPOCH), "GPS")


def gps_week_from_utc(times: Times) -> tuple[Floats, Floats]:
    """Return the GPS weeks of UTC times, and the seconds into those weeks."""
    seconds = (times - GPS_EPOCH) / SECOND + np.searchsorted(_LEAPS, times, side="right")
    return np.divmod(seconds, _SECONDS_IN_WEEK)


def gps_seconds(times: Times) -> Floats:
    """Return UTC times as seconds of GPS time since the GPS epoch."""
    week, seconds = gps_week_from_utc(times)
    return week * _SECONDS_IN_WEEK + seconds


def leap_seconds_at(time: np.datetime64) -> int:
    """Return by how many seconds GPS time is ahead of UTC at `time`."""
    return int(np.searchsorted(_LEAPS, time, side="right"))


def parse_time(given: TimeLike) -> np.datetime64:
    """Return a UTC time from ISO 8601 text, a date, a datetime or a datetime64.

    Text may give the end of a day as 24:00. Input that is not a time raises an `OptionError`.
    """
    if isinstance(given, str):
        text, is_hour_24 = without_hour_24(given)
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


def without_hour_24(text: str) -> tuple[str, bool]:
    """Return a time's text with 00:00 in place of 24:00, and whether a day must then be added."""
    plain, count = re.subn(r"(?<=\d[T ])24(?=(:00){0,2}Z?$)", "00", text.strip())
    return plain, bool(count)


def parse_times(given: TimeLike | ArrayLike) -> Times:
    """Return an array of UTC times, by applying `parse_time` to an array of any shape."""
    times = np.asarray(given)
    if times.dtype.kind == "M":
        return times.astype(TIME_TYPE)
    distinct, index = np.unique(times, return_inverse=True)
    parsed = np.array([parse_time(each) for each in distinct.tolist()], TIME_TYPE)
    return np.reshape(parsed[index], times.shape)


def parse_duration(given: Duration) -> np.timedelta64:
    """Return a positive length of time in milliseconds, from a timedelta or a text such as "5min".

    Raises:
        OptionError: If it is no such length.
    """
    length = np.timedelta64(0, "ms")
    if isinstance(given, dt.timedelta | np.timedelta64):
        length = np.timedelta64(given, "ms")
    elif match := re.fullmatch(r"(\d{0,9}\.?\d+|) *([a-z]+?)s?", str(given).strip().lower()):
        length = round(float(match[1] or 1) * _SECONDS_IN.get(match[2], 0) * 1000) * MILLISECOND
    if not length > np.timedelta64(0, "ms"):
        raise OptionError(
            f'the step must be a positive length of time, such as "5min", not {given}'
        )
    return length


def ends_of(times: Times) -> Span:
    """Return the earliest and the latest time. `times` must not be empty or contain NaT."""
    numbers = times.view(np.int64)  # numpy compares integers several times as fast as times
    first, last = np.array([numbers.min(), numbers.max()]).view(times.dtype)
    return first, last


def plausible_times(times: Times) -> Mask:
    """Return a mask of the times that can be right.

    The mask is False up to a day after the GPS epoch, and from 2100 on. It is also False for a
    group of under a tenth of the times that lies more than a year from the other times.
    """
    plausible = (times > GPS_EPOCH + DAY) & (times < _FAR_FUTURE)
    candidates = times[plausible]
    year = 366 * DAY
    if len(candidates) and np.ptp(ends_of(candidates)) > year:
        days = np.unique(candidates.astype("datetime64[D]"))
        cluster = np.searchsorted(days[1:][np.diff(days) > year], candidates, side="right")
        plausible[plausible] = np.bincount(cluster)[cluster] >= 0.1 * len(candidates)
    return plausible


def floor_to(time: np.datetime64, step: np.timedelta64) -> np.datetime64:
    """Return `time` rounded down to a multiple of `step` since 1970."""
    origin = np.datetime64(0, "ms")
    return origin + (time - origin) // step * step


def ceil_to(time: np.datetime64, step: np.timedelta64) -> np.datetime64:
    """Return `time` rounded up to a multiple of `step` since 1970."""
    floor = floor_to(time, step)
    return floor if floor == time else floor + step


def enclosing(first: np.datetime64, last: np.datetime64, step: np.timedelta64) -> Span:
    """Return the span of whole steps that holds the records from `first` to `last`.

    Records may lie up to a minute outside the span at either end.
    """
    start, end = floor_to(first + _SPILL, step), ceil_to(last - _SPILL, step)
    if end <= start:
        start = floor_to(first + (last - first) // 2, step)
        return start, start + step
    return start, end


def natural_span(first: np.datetime64, last: np.datetime64) -> Span:
    """Return the span of a time axis for the records from `first` to `last`.

    The span is of whole days if the records cover more than half of those days, and else of whole
    hours.
    """
    start, end = enclosing(first, last, DAY)
    if last - first > (end - start) / 2:
        return start, end
    return enclosing(first, last, HOUR)


def days_of(times: Times) -> Times:
    """Return the UTC day of each time.

    Times up to a minute before the first day, or after the last day, are assigned to that day.
    """
    start, end = enclosing(*ends_of(times), DAY)
    days: Times = np.clip(times, start, end - DAY).astype("datetime64[D]")
    return days


def cadence_of(times: Times, least_steps: int = 3) -> np.timedelta64:
    """Return the median time between epochs, or a minute if there are under `least_steps` steps."""
    steps = np.diff(np.sort(times.view(np.int64)).view(times.dtype))  # integers sort faster
    steps = steps[steps > 0 * SECOND]
    if len(steps) < least_steps:
        return 60 * SECOND
    cadence: np.timedelta64 = np.sort(steps)[len(steps) // 2]
    return cadence


def longest_interval_of(epochs: Times) -> np.timedelta64:
    """Return the usual time between sorted epochs, or a longer interval that was also used.

    A longer interval counts if it lasts for 15 steps in a row, and is at most a minute. If a
    receiver has changed its interval, time slots of the shorter interval would be partly empty even
    though no record is lost.
    """
    steps = np.diff(epochs)
    firsts = np.flatnonzero(starts_of_runs(steps))
    lengths = np.diff(firsts, append=len(steps))
    sustained = steps[firsts[lengths >= _STEPS_OF_AN_INTERVAL]]
    return max([cadence_of(epochs), *sustained[sustained <= _LONGEST_INTERVAL]])


def step_for(span: Span, most: float, at_least: np.timedelta64 = MINUTE) -> np.timedelta64:
    """Return the smallest of `ROUND_STEPS` that divides the span into at most `most` parts.

    The step is not shorter than `at_least`. If no step fits, the longest step is returned.
    """
    length = span[1] - span[0]
    fitting = (step for step in ROUND_STEPS if step >= at_least and length / step <= most)
    return next(fitting, ROUND_STEPS[-1])


def edges_for(span: Span, step: np.timedelta64) -> Times:
    """Return the edges of bins of length `step` that cover the span, aligned to the clock."""
    start = floor_to(span[0], min(step, DAY))
    count = max(1, int(np.ceil((span[1] - start) / step)))
    if count > _MOST_BINS:
        raise OptionError(
            f"this step gives {count:,} bins of time, and the limit is {_MOST_BINS:,}"
        )
    edges: Times = start + np.arange(count + 1) * step
    return edges


def bin_of(times: Times, edges: Times) -> Ints:
    """Return the index of each time's bin. A time outside the edges gets the nearest bin."""
    return np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 2)


def format_time(time: np.datetime64) -> str:
    """Return text such as "2023-01-14 20:50". Seconds are shown only if they are not zero."""
    return str(np.datetime_as_string(time, "s")).replace("T", " ").removesuffix(":00")


def format_span(span: Span) -> str:
    """Return a span as text.

    Examples are "2023-01-14", "2023-01-13 to 2023-01-15" and "2023-01-14 20:50 to 20:55".
    """
    start, end = span
    first, last = format_time(start), format_time(end)
    if len(first) != len(last):  # only one of the two times has seconds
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
    """Return text such as "30 s", "5 min", "3 h" or "7 d"."""
    for unit, symbol in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if duration >= unit and not duration % unit:
            return f"{duration // unit} {symbol}"
    return f"{duration / SECOND:g} s"


def middle_of(span: Span) -> np.datetime64:
    """Return the time halfway through a span."""
    middle: np.datetime64 = span[0] + (span[1] - span[0]).astype("timedelta64[ms]") // 2
    return middle
