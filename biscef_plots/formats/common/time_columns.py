"""The UTC time of each row of a table, from one column or several.

A "part" is what one column gives of the time, such as "date", "hour" or "second of the day". Each
part must either add detail to the time, or agree with what the time already has. Any other part
causes an error. The exception is a time series, where such a column may hold data.

A column is refused if the order of day, month and year is ambiguous.
"""

import itertools
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from biscef_plots.base.arrays import Floats, Ints, Times
from biscef_plots.errors import DataError
from biscef_plots.formats.common.sheets import Sheet
from biscef_plots.formats.common.text import Text
from biscef_plots.formats.common.titles import keys_of, title_key
from biscef_plots.formats.common.word_tables import days_of_year, numbers_in_column, within
from biscef_plots.physics.times import (
    DAY,
    HOUR,
    MILLISECOND,
    MINUTE,
    SECOND,
    TIME_TYPE,
    without_hour_24,
)

CDAWEB_TIME = "yyyymmddthhmmss"  # CDAWeb puts this unit after the title of its time column
_OF_THE_DAY = (
    "of day | of the day | in day | in the day | into day | into the day | since midnight"
    " | from midnight | after midnight"
)
_IN_UTC = " | utc | ut"
# For each part, the keys of its column's titles.
_TITLES = {
    "time": (
        *keys_of(_IN_UTC, " | date", "time | time stamp | time tag", _IN_UTC),
        *keys_of("utc | ut | epoch | tod | time of day"),
    ),
    "date": keys_of("date", _IN_UTC),
    "year": keys_of("year | yyyy | yr"),
    "month": keys_of("month | mo | mon | mm"),
    "day": keys_of("day | dd | dom"),
    "day of the year": keys_of("doy | day of year | day of the year | ddd | yday"),
    "hour": (
        *keys_of("hour | hours | hr | hh", _IN_UTC),
        *keys_of("utc | ut", "h | hr | hour | hours"),
    ),
    "hhmm": keys_of(f"{_IN_UTC} | time", "hhmm", _IN_UTC),
    "hhmmss": keys_of(f"{_IN_UTC} | time", "hhmmss", _IN_UTC),
    "minute": keys_of("minute | minutes | min | mn | mm"),
    "second": keys_of("second | seconds | sec | secs | ss"),
    "millisecond": keys_of("millisecond | milliseconds | msec"),
    "minute of the day": keys_of("minute | minutes | min | mins", _OF_THE_DAY),
    "second of the day": (
        "sod",
        *keys_of("second | seconds | sec | secs", _OF_THE_DAY),
        *keys_of("utc | ut", "second | seconds | sec | secs"),
    ),
    "time zone": keys_of("time zone | tz | utc offset | gmt offset"),
    "half of the day": keys_of("am pm | meridiem"),
}
_ALL_TITLES = frozenset({"dt"}).union(*_TITLES.values())
# Each part of a time of day, with its unit and the period in which it starts again from zero.
_CLOCK_PARTS = {
    "hour": (HOUR, DAY),
    "minute of the day": (MINUTE, DAY),
    "second of the day": (SECOND, DAY),
    "minute": (MINUTE, HOUR),
    "second": (SECOND, MINUTE),
    "millisecond": (MILLISECOND, SECOND),
}
# Each row: a part, a short title that may follow its column, and the part that the title then
# means.
_AFTER_A_LARGER_PART = (
    ("hour", "m", "minute"),
    ("minute", "s", "second"),
    ("second", "ms", "millisecond"),
    ("time", "ms", "millisecond"),
)
_UTC = re.compile(r"(utc?|gmt|z)?[+-]?[0:.]*", re.IGNORECASE)
_EPOCH = np.datetime64(0, "ms")

Parts = Mapping[str, Sequence[str]]  # for each part, the field of each row


def time_columns(titles: Sequence[str]) -> dict[str, int]:
    """Return the index of each part's column, or an empty dict if the titles cannot give a date."""
    keys = [title_key(re.sub(r"\((UTC?|GMT)\)", "", title, flags=re.I)) for title in titles]
    keys = _spelled_out(["time" if CDAWEB_TIME in key else key for key in keys])
    if _ALL_TITLES.isdisjoint(keys):
        return {}
    places: dict[str, int] = {}
    for part, known in _TITLES.items():
        found = [n for n, key in enumerate(keys) if key in known]
        if part == "month":  # an MM after the hour is the minute
            hours = [n for n, key in enumerate(keys) if key in _TITLES["hour"]]
            found = [n for n in found if keys[n] != "mm" or n < min(hours, default=len(keys))]
        if part == "minute" and "hour" not in places:  # then these may be a minimum or millimetres
            found = [n for n in found if keys[n] not in ("min", "mm")]
        if part == "time":  # beside a column that says UTC, another may be local
            found.sort(key=lambda n: not re.search("ut|gmt", titles[n].lower()))
        if free := [n for n in found if n not in places.values()]:
            places[part] = free[0]
    has_day = "year" in places and ("day" in places or "day of the year" in places)
    if has_day or "time" in places or "date" in places:
        return places
    if "dt" in keys:  # eSWua's title for the time; next to another time column, "dt" is a time step
        return places | {"time": keys.index("dt")}
    return {}


def _spelled_out(keys: list[str]) -> list[str]:
    """Return the keys with "h", "m", "s" and "ms" spelled out where they mean parts of a time.

    Such short titles count only in a sequence, as in h, m, s.
    """
    keys = list(keys)
    for n in range(len(keys) - 1):
        if keys[n] == "h" and keys[n + 1] in ("m", *_TITLES["minute"]):
            keys[n] = "hour"
        for larger, letters, word in _AFTER_A_LARGER_PART:
            if keys[n + 1] == letters and keys[n] in _TITLES[larger]:
                keys[n + 1] = word
    return keys


def _check_units(sheet: Sheet) -> None:
    """Raise a `DataError` if a time column's unit is unexpected, such as local time or GPS time."""
    source, titles, units = sheet.text.source, sheet.titles, sheet.units
    for part, place in time_columns(titles).items():
        unit = units[place].lower()
        is_odd = bool(re.search(r"\blt\b|local|gps|[+-]\d", unit))
        if part == "time":
            is_odd = not re.fullmatch(r"(utc?|gmt|iso|[ymdhst]{2,}|z|\W)*", unit)
        if is_odd:
            raise DataError(f"{source}: {titles[place]} is in {units[place]!r}; give it in UTC")


def times_of(sheet: Sheet, *, is_series: bool = False) -> tuple[Times, set[str]]:
    """Return each row's time, and the parts that went into it.

    Args:
        sheet: The table. It has at least one row.
        is_series: If True, a column such as "minutes" next to a complete time is treated as data.

    Raises:
        DataError: If a part neither adds detail to the time nor agrees with the time.
    """
    _check_units(sheet)
    text = sheet.text
    parts = {part: sheet.words(place) for part, place in time_columns(sheet.titles).items()}
    _check_zone(text, parts)
    # Read the date, which may include a time of day, and find the smallest unit that it gives.
    if "time" in parts and _is_date(parts["time"][0]):
        time, used = times_in_column(text, parts["time"]), {"time", "date"} & parts.keys()
    else:
        time, used = _days(text, parts)
    finest = min(_finest_unit_in(parts[part][0]) for part in used)
    is_daily_series = is_series and 1 < len(time) == len(np.unique(time))
    if not (is_daily_series or ((time - _EPOCH) % DAY).any()):  # spreadsheets add 00:00 to a date
        finest = DAY
    counts = {part: parts[part] for part in _CLOCK_PARTS if part in parts}
    if "time" in parts.keys() - used:  # the column "time" then holds a clock time, or hours
        counts = {"time": parts["time"]} | counts
    # Add a clock time such as 20:30, or check it if the date already has a time of day.
    clock, stamps = _clock_times({part: parts[part] for part in parts.keys() - used})
    if clock:
        step = times_in_column(text, [f"1970-01-01 {each}" for each in stamps]) - _EPOCH
        if finest == DAY:
            time, finest = time + step, _finest_unit_in(stamps[0])
        else:
            _check_agreement(text, time, step, clock, (MINUTE, DAY))
        counts.pop(clock, None)
        used.add(clock)
    # Add the columns of hours, minutes and seconds.
    time, counted = _with_counts(text, time, counts, finest, is_series=is_series)
    return time, used | counted | ({"time zone"} & parts.keys())


def _finest_unit_in(field: str) -> np.timedelta64:
    """Return the smallest unit that a date or a time spells out."""
    if re.search(r"\d:\d\d:|[T ]\d{6}", field):
        return SECOND
    return MINUTE if re.search(r"\d:\d|T\d{4}", field) else DAY


def _clock_times(parts: Parts) -> tuple[str, Sequence[str]]:
    """Return the part that holds clock times such as 20:30 or 2030, and its times with colons.

    If no part holds clock times, return "" and an empty tuple.
    """
    for part in ("hhmm", "hhmmss", "time", "hour"):
        fields = parts.get(part, ())
        if fields and ":" in fields[0]:
            return part, fields
        is_compact = part == "time" and all(re.fullmatch(r"\d{4}(\d\d)?", each) for each in fields)
        if fields and (is_compact or part.startswith("hhmm")):
            digits = (each.zfill(len(part)) for each in fields)  # spreadsheets drop leading zeros
            return part, [
                ":".join(filter(None, (each[:2], each[2:4], each[4:]))) for each in digits
            ]
    return "", ()


def _check_zone(text: Text, parts: Parts) -> None:
    if "half of the day" in parts:
        raise DataError(f"{text.source}: AM and PM have their own column; use a 24-hour clock")
    if odd := [zone for zone in set(parts.get("time zone", ())) if not _UTC.fullmatch(zone)]:
        raise DataError(f"{text.source}: the time zone is {min(odd)!r}; give the times in UTC")


def _with_counts(
    text: Text, time: Times, counts: Parts, finest: np.timedelta64, *, is_series: bool
) -> tuple[Times, set[str]]:
    """Add columns of hours, minutes and seconds to times whose smallest unit is `finest`.

    Return the new times, and the parts that were added. A part that the times already include is
    only checked against them.
    """
    used = set()
    for part, fields in counts.items():
        period: np.timedelta64
        unit, period = _CLOCK_PARTS.get(part, (HOUR, DAY))
        if is_series and unit >= finest:
            continue
        numbers = numbers_in_column(text, [field.replace(",", ".") for field in fields], part)
        # Seconds that are mostly above 61 must count from midnight.
        if part == "second" and np.median(numbers) > 61:
            period = DAY
        elif period < finest:
            period = _period_without_hours(text, part, numbers, finest)
        # A column of seconds may go one higher, for a leap second.
        within(text, numbers, 0, period / unit + (unit == SECOND), f"the {part}")
        step = np.round(numbers * (unit / MILLISECOND)).astype("timedelta64[ms]")
        if period == finest:
            time, finest = time + step, unit
            used.add(part)
        else:
            _check_agreement(text, time, step, part, (max(unit, finest), period))
    return time, used


def _period_without_hours(
    text: Text, part: str, numbers: Floats, finest: np.timedelta64
) -> np.timedelta64:
    """Return `DAY`, the period of minutes or seconds in a table without a column of hours.

    Such numbers count from midnight. If they never reach 60, or the time has more than a date, a
    `DataError` is raised.
    """
    if finest == DAY and part != "millisecond" and numbers.max() >= 60:
        return DAY
    raise DataError(
        f"{text.source}: there is a column of {part}s, but none for the larger part of the time; "
        "title the columns hour, minute and second, or seconds of the day sod"
    )


def _check_agreement(
    text: Text,
    time: Times,
    step: NDArray[np.timedelta64],
    part: str,
    scale: tuple[np.timedelta64, np.timedelta64],
) -> None:
    """Raise a `DamagedRowsError` for the rows where a redundant part disagrees with the time.

    `step` holds the part's values as durations. `scale` is the part's unit and its period.
    """
    unit, period = scale
    differing = np.flatnonzero(np.abs((time - _EPOCH) % period - step) >= unit).tolist()
    cause = f"the {part} differs from the row's time; rename its column if it is no part of UTC"
    text.check_rows(dict.fromkeys(differing, cause))


def _is_date(field: str) -> bool:
    has_dotted_date = re.match(r"\d\d?\.\d\d?\.\d{4}", field)
    return bool(has_dotted_date) or (len(field) >= 8 and not re.match(r"\d\d?[:.]", field))


def _two_digits(field: str) -> str:
    """Return "03" for "3", and also for the "3.0" of a table of floats."""
    return field.removesuffix(".0").zfill(2)


def _days(text: Text, parts: Parts) -> tuple[Times, set[str]]:
    """Return each row's date, and the parts that went into it."""
    if "date" in parts:
        return times_in_column(text, parts["date"]), {"date"}
    if {"year", "month", "day"} <= parts.keys():
        dates = zip(parts["year"], parts["month"], parts["day"], strict=True)
        days = times_in_column(text, ["-".join(map(_two_digits, date)) for date in dates])
        return days, {"year", "month", "day"}
    part = "day of the year" if "day of the year" in parts else "day"
    if not {"year", part} <= parts.keys():
        # This raises an error that names the field.
        return times_in_column(text, parts["time"]), {"time"}
    year = within(text, numbers_in_column(text, parts["year"], "the year"), 1800, 2100, "the year")
    return days_of_year(text, year, numbers_in_column(text, parts[part], "the day")), {"year", part}


_WORD, _GAP = r"(\d{1,4}|[a-z]{3,9})", r"(?:\.? |[-/.]|, )"
_DATE_AND_CLOCK = re.compile(rf"{_WORD}{_GAP}{_WORD}{_GAP}{_WORD}(?:(?:t|,? +)(\d.*))?", re.I)
# pandas would also take "2020", "now" and a cut-off "2020-09-26 10:3" for ISO 8601.
_ISO_TIME = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d)([T ]\d\d(:?\d\d){0,2}(\.\d+)?(Z|[+-][\d:]+)?)?")
# The formats of a date, for each order of its year, month and day. 26-Sep-20 ends with its year.
_ORDERS = (
    ("%Y %m %d", "%y %m %d", "%Y %b %d", "%Y %B %d"),
    ("%d %m %Y", "%d %m %y", "%d %b %Y", "%d %b %y", "%d %B %Y", "%d %B %y"),
    ("%m %d %Y", "%m %d %y", "%b %d %Y", "%b %d %y", "%B %d %Y", "%B %d %y"),
)
_CLOCKS = (
    *("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M%p", "%I:%M:%S%p", "%I:%M:%S.%f%p"),
    *("%H:%M%z", "%H:%M:%S%z", "%H:%M:%S.%f%z"),
)
_DAY_OF_CLOCKS = np.datetime64("1900-01-01")  # the date that pandas gives a time of day


def times_in_column(text: Text, fields: Sequence[str]) -> Times:
    """Return the UTC times in `fields`, which has one field for each line of `text`.

    Raises:
        DamagedRowsError: For the fields that are not a time.
        DataError: If the column does not show whether its days or its months come first.
    """
    import pandas

    index, distinct = pandas.factorize(np.array(fields, object))
    # pandas knows no 24:00.
    ends = list(map(without_hour_24, distinct))
    spellings = [spelling for spelling, _ in ends]
    times = _parsed([each if _ISO_TIME.fullmatch(each) else "" for each in spellings], ["ISO8601"])
    if (is_other := np.isnat(times)).any():
        others = list(itertools.compress(spellings, is_other))
        times[is_other] = _in_one_order(text.source, others, np.bincount(index)[is_other])
    times += DAY * np.array([is_end for _, is_end in ends], int)
    damaged = np.flatnonzero(np.isnat(times[index])).tolist()
    advice = "is not a time; write it like 2023-01-14 or 2023-01-14T20:50"
    text.check_rows({n: f"{fields[n]!r} {advice}" for n in damaged})
    of_rows: Times = times[index]
    return of_rows


def _parsed(fields: Sequence[str], formats: Sequence[str]) -> Times:
    """Return each field's UTC time in the first of the formats that fits it, or else NaT."""
    import pandas

    times = np.full(len(fields), "NaT", TIME_TYPE)
    for each in formats:
        is_open = np.isnat(times)
        rest = np.array(fields, object)[is_open]
        found = pandas.to_datetime(rest, format=each, errors="coerce", utc=True)
        times[is_open] = found.tz_localize(None).to_numpy()
    return times


def _in_one_order(source: str, fields: list[str], rows_of_each: Ints) -> Times:
    """Return the times of distinct fields, in the order of day, month and year that fits most rows.

    `rows_of_each` says how many rows have each field. A field that does not fit gives NaT. An
    ambiguous or mixed order raises a `DataError`.
    """
    dates, clocks = zip(*map(_date_and_clock, fields), strict=True)
    time_of_day = _parsed(clocks, _CLOCKS) - _DAY_OF_CLOCKS
    readings = [_parsed(dates, formats) + time_of_day for formats in _ORDERS]
    best, *others = sorted(readings, key=lambda each: np.dot(np.isnat(each), rows_of_each))
    for other in others:
        differs = ~np.isnat(other) & (other != best)
        fits_as_well = np.dot(np.isnat(other), rows_of_each) == np.dot(np.isnat(best), rows_of_each)
        # One row that fits only the other order is damage. Several mean that orders are mixed.
        is_mixed = np.dot(~np.isnat(other) & np.isnat(best), rows_of_each) > 1
        if differs.any() and (fits_as_well or is_mixed):
            raise DataError(
                f"{source}: dates such as {fields[int(np.argmax(differs))]!r} do not show the "
                "order of day, month and year; write them like 2020-09-26"
            )
    return best


def _date_and_clock(field: str) -> tuple[str, str]:
    """Return a field's date and time of day, spelled as `_ORDERS` and `_CLOCKS` expect them."""
    match = _DATE_AND_CLOCK.fullmatch(field)
    if match is None or re.search(r":\d(?!\d)", field):  # minutes and seconds have two digits
        return "", ""
    date = " ".join(match.group(1, 2, 3)).lower().replace("sept ", "sep ")
    clock = re.sub(" |utc?|gmt", "", (match[4] or "00:00").lower())
    return date, clock.replace(",", ".").upper()
