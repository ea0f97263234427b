"""A table's times, from one column or several. Every part of a time is used, or it is refused."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.errors import DataError
from biscef_plots.physics.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from biscef_plots.readers.common.dates import times_in_column
from biscef_plots.readers.common.delimited import header_key
from biscef_plots.readers.common.text import Text
from biscef_plots.readers.common.word_tables import days_of_year, numbers_in_column, within

CDAWEB_TIME = "yyyymmddthhmmss"  # in the title of its times
_OF_THE_DAY = "(of|in|into)(the)?day|(since|from|after)midnight"
# By the part of a time, what its column is called, as `header_key` gives it.
_TITLES = {
    "time": rf"(utc|ut)?(date)?time(stamp|tag)?(utc|ut)?|utc|ut|epoch|\w*{CDAWEB_TIME}\w*",
    "date": "date(utc|ut)?",
    "year": "year|yyyy|yr",
    "month": "month|mo|mon|mm",
    "day": "day|dd|dom",
    "day of the year": "doy|dayof(the)?year|ddd|yday",
    "hour": "(hours?|hr|hh)(utc|ut)?",
    "minute": "minutes?|min|mn|mm",
    "second": "seconds?|secs?|ss",
    "millisecond": "milliseconds?|msec",
    "minute of the day": f"min(ute)?s?({_OF_THE_DAY})",
    "second of the day": f"sod|sec(ond)?s?({_OF_THE_DAY})|utc?sec(ond)?s?",
    "time zone": "timezone|tz|(utc|gmt)offset",
    "half of the day": "ampm|meridiem",
}
# Each part of a time of day, with its unit and the period in which it starts again from zero.
_CLOCK_PARTS = {
    "hour": (HOUR, DAY),
    "minute of the day": (MINUTE, DAY),
    "second of the day": (SECOND, DAY),
    "minute": (MINUTE, HOUR),
    "second": (SECOND, MINUTE),
    "millisecond": (MILLISECOND, SECOND),
}
_UTC = re.compile(r"(utc?|gmt|z)?[+-]?[0:.]*", re.IGNORECASE)
_EPOCH = np.datetime64(0, "ms")

Parts = Mapping[str, Sequence[str]]  # by the part of a time, its field in each row


def time_columns(titles: Sequence[str]) -> dict[str, int]:
    """Return the column of each part of a time; none unless they give at least a day."""
    keys = [header_key(re.sub(r"\((UTC?|GMT)\)", "", title, flags=re.I)) for title in titles]
    places: dict[str, int] = {}
    for part, pattern in _TITLES.items():
        found = [n for n, key in enumerate(keys) if re.fullmatch(pattern, key)]
        if part == "month":  # an MM after the hour is the minute
            hours = [n for n, key in enumerate(keys) if re.fullmatch(_TITLES["hour"], key)]
            found = [n for n in found if keys[n] != "mm" or n < min(hours, default=len(keys))]
        if part == "minute" and "hour" not in places:  # then these may be a minimum or millimetres
            found = [n for n in found if keys[n] not in ("min", "mm")]
        if free := [n for n in found if n not in places.values()]:
            places[part] = free[0]
    has_day = "year" in places and ("day" in places or "day of the year" in places)
    if has_day or "time" in places or "date" in places:
        return places
    if "dt" in keys:  # eSWua's title, which beside another time would be a step
        return places | {"time": keys.index("dt")}
    return {}


def times_of(text: Text, parts: Parts) -> tuple[Times, set[str]]:
    """Return each row's time, and the parts that went into it.

    Raises:
        DataError: If a part can neither be added to the time nor merely repeats it.
    """
    _check_zone(text, parts)
    if "time" in parts and _is_date(parts["time"][0]):
        time, used = times_in_column(text, parts["time"]), {"time", "date"} & parts.keys()
    else:
        time, used = _days(text, parts)
    clock = next((part for part in ("time", "hour") if part in parts.keys() - used), None)
    counts = {part: parts[part] for part in _CLOCK_PARTS if part in parts}
    if clock and _is_clock_time(parts[clock], is_titled_time=clock == "time"):
        stamps = ["1970-01-01 " + each for each in parts[clock]]
        time = _with_part(text, time, times_in_column(text, stamps) - _EPOCH, DAY, clock)
        counts.pop(clock, None)
        used.add(clock)
    elif clock == "time":  # which then holds hours
        counts = {"time": parts["time"]} | counts
    has_clock = any(":" in parts[part][0] for part in used) or clock in used
    time, counted = _with_counts(text, time, counts, finest=MINUTE if has_clock else DAY)
    return time, used | counted | ({"time zone"} & parts.keys())


def _check_zone(text: Text, parts: Parts) -> None:
    if "half of the day" in parts:
        raise DataError(f"{text.source}: AM and PM have their own column; use a 24-hour clock")
    if odd := [zone for zone in set(parts.get("time zone", ())) if not _UTC.fullmatch(zone)]:
        raise DataError(f"{text.source}: the time zone is {min(odd)!r}; give the times in UTC")


def _with_counts(
    text: Text, time: Times, counts: Parts, finest: np.timedelta64
) -> tuple[Times, set[str]]:
    """Add columns of hours, minutes and seconds to times that are known to the unit `finest`."""
    used = set()
    for part, fields in counts.items():
        period: np.timedelta64
        unit, period = _CLOCK_PARTS.get(part, (HOUR, DAY))
        numbers = numbers_in_column(text, [field.replace(",", ".") for field in fields], part)
        if part == "second" and np.median(numbers) > 61:
            period = DAY
        elif period < finest:
            period = _period_without_hours(text, part, numbers, finest)
        within(text, numbers, 0, period / unit + (unit == SECOND), f"the {part}")
        step = np.round(numbers * (unit / MILLISECOND)).astype("timedelta64[ms]")
        if unit < finest or not ((time - _EPOCH) % period).any():
            used.add(part)
        time = _with_part(text, time, step, period, part, unit)
        finest = min(finest, unit)
    return time, used


def _period_without_hours(
    text: Text, part: str, numbers: Floats, finest: np.timedelta64
) -> np.timedelta64:
    """Minutes or seconds that follow the date at once count through the whole day."""
    if finest == DAY and part != "millisecond" and numbers.max() >= 60:
        return DAY
    raise DataError(
        f"{text.source}: there is a column of {part}s, but none for the larger part of the time; "
        "title the columns hour, minute and second, or seconds of the day sod"
    )


def _with_part(
    text: Text,
    time: Times,
    step: NDArray[np.timedelta64],
    period: np.timedelta64,
    part: str,
    unit: np.timedelta64 = MINUTE,
) -> Times:
    """Add a part that the times lack. If they have it already, the two must agree."""
    own = (time - _EPOCH) % period
    if not own.any():
        with_step: Times = time + step
        return with_step
    differing = np.flatnonzero(np.abs(own - step) >= unit).tolist()
    cause = f"the {part} differs from the row's time; rename its column if it is no part of UTC"
    text.check_rows(dict.fromkeys(differing, cause))
    return time


def _is_date(field: str) -> bool:
    has_dotted_date = re.match(r"\d\d?\.\d\d?\.\d{4}", field)
    return bool(has_dotted_date) or (len(field) >= 8 and not re.match(r"\d\d?[:.]", field))


def _is_clock_time(fields: Sequence[str], *, is_titled_time: bool) -> bool:
    """Such as 20:30 or 2030, and no number of hours."""
    is_compact = all(re.fullmatch(r"\d{4}(\d\d)?", field) for field in fields)
    return ":" in fields[0] or (is_titled_time and is_compact)


def _days(text: Text, parts: Parts) -> tuple[Times, set[str]]:
    if "date" in parts:
        return times_in_column(text, parts["date"]), {"date"}
    if {"year", "month", "day"} <= parts.keys():
        dates = zip(parts["year"], parts["month"], parts["day"], strict=True)
        days = times_in_column(text, ["{}-{:0>2}-{:0>2}".format(*date) for date in dates])
        return days, {"year", "month", "day"}
    part = "day of the year" if "day of the year" in parts else "day"
    if not {"year", part} <= parts.keys():
        return times_in_column(text, parts["time"]), {"time"}  # which says what is wrong with it
    year = within(text, numbers_in_column(text, parts["year"], "the year"), 1800, 2100, "the year")
    return days_of_year(text, year, numbers_in_column(text, parts[part], "the day")), {"year", part}
