"""Quantities against time in a table of titles and rows, as CSV and JSON hold one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Mask, Times
from biscef_plots.errors import DataError, warn
from biscef_plots.physics.times import HOUR, MINUTE, SECOND, format_time, from_seconds
from biscef_plots.readers.common.delimited import BLANKS, header_key
from biscef_plots.readers.common.text import Text, to_number
from biscef_plots.readers.common.word_tables import (
    days_of_year,
    numbers_in_column,
    times_in_column,
    within,
)
from biscef_plots.series import Track, in_thirds
from biscef_plots.tables.tracks import open_ends, rows_at
from biscef_plots.variables import standard_unit

_CDAWEB = "yyyymmddthhmmss"  # in the title of its times
# By the part of a time, what its column is called. The letters of a title are in lower case.
_TIME_TITLES = {
    "time": rf"(date)?time(stamp|tag)?(utc|ut)?|utc|ut|epoch|\w*{_CDAWEB}\w*",
    "date": "date(utc|ut)?",
    "year": "year|yyyy|yr",
    "month": "month|mo|mon|mm",
    "day": "day|dd|dom",
    "day of the year": "doy|dayofyear|ddd|yday",
    "hour": "(hours?|hr|hh)(utc|ut)?",
    "minute": "minutes?|min|mn|mm",
    "second": "seconds?|sec|ss",
}
_OF_THE_DAY = ((HOUR, 24), (MINUTE, 60), (SECOND, 61))
_STATION_TITLES = ("station", "iaga", "site", "observatory", "source")
_THIRDS = {"-": -1, "m": -1, "o": 0, "z": 0, "+": 1, "p": 1}  # as in 5-, and NOAA's 5M


def time_columns(titles: Sequence[str]) -> dict[str, int]:
    """The column of each part of a time; none unless they give at least a day."""
    keys = [header_key(re.sub(r"\((UTC?|GMT)\)", "", title, flags=re.I)) for title in titles]
    places: dict[str, int] = {}
    for part, pattern in _TIME_TITLES.items():
        found = [n for n, key in enumerate(keys) if re.fullmatch(pattern, key)]
        if part == "month":  # an MM after the hour is the minute
            hours = [n for n, key in enumerate(keys) if re.fullmatch(_TIME_TITLES["hour"], key)]
            found = [n for n in found if keys[n] != "mm" or n < min(hours, default=len(keys))]
        if free := [n for n in found if n not in places.values()]:
            places[part] = free[0]
    has_day = "year" in places and ("day" in places or "day of the year" in places)
    return places if has_day or "time" in places or "date" in places else {}


def tracks_of(text: Text, titles: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Track]:
    """Each column of numbers. The text has a line for each row, for messages."""
    places = time_columns(titles)
    start, used = times_of(text, {part: [row[n] for row in rows] for part, n in places.items()})
    time_title = header_key(titles[places["time"]]) if "time" in places else ""
    if "centerofhour" in time_title:
        start = start - 30 * MINUTE
    tracks: dict[str, Track] = {}
    labels: dict[str, list[str]] = {}
    for place, title in enumerate(titles):
        if place in (places[part] for part in used) or not title:
            continue
        name, unit = _name_and_unit(title, is_cdaweb=_CDAWEB in time_title)
        if name in tracks:
            raise DataError(f"{text.source}: two columns are called {name}")
        fields = [row[place] for row in rows]
        if (values := _values(text, fields, name)) is None:
            labels[name] = fields
        else:
            tracks[name] = Track(name, unit, start, open_ends(start), values)
    if not tracks:
        raise DataError(f"{text.source}: there is no column of numbers")
    return _by_station(text, list(tracks.values()), labels)


def times_of(text: Text, parts: dict[str, list[str]]) -> tuple[Times, set[str]]:
    """The times, and the parts that are no quantities."""
    if "time" in parts and _is_date(parts["time"][0]):
        time, used = times_in_column(text, parts["time"]), {"time", "date"} & parts.keys()
    else:
        time, used = _days(text, parts)
    if any(":" in parts[part][0] for part in used):
        return time, used
    clock = next((part for part in ("time", "hour") if part in parts.keys() - used), None)
    if clock and _is_clock_time(parts[clock], is_titled_time=clock == "time"):
        stamps = ["1970-01-01T" + re.sub(r"^(?=\d:)", "0", each) for each in parts[clock]]
        return time + (times_in_column(text, stamps) - np.datetime64(0, "ms")), used | {clock}
    # Without an hour, a column such as "min" is a quantity.
    for part, (unit, most) in zip((clock, "minute", "second"), _OF_THE_DAY, strict=True):
        if part is None or part not in parts:
            break
        fields = [field.replace(",", ".") for field in parts[part]]
        count = within(text, numbers_in_column(text, fields, part), 0, most, f"the {part}")
        time = time + (from_seconds(count * (unit / SECOND)) - np.datetime64(0, "ms"))
        used.add(part)
    return time, used


def _is_date(field: str) -> bool:
    return len(field) >= 8 and not re.match(r"\d\d?[:.]", field)


def _is_clock_time(fields: list[str], *, is_titled_time: bool) -> bool:
    """Such as 20:30 or 2030, and no number of hours."""
    is_compact = all(re.fullmatch(r"\d{4}(\d\d)?", field) for field in fields)
    return ":" in fields[0] or (is_titled_time and is_compact)


def _days(text: Text, parts: dict[str, list[str]]) -> tuple[Times, set[str]]:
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


def _name_and_unit(title: str, *, is_cdaweb: bool) -> tuple[str, str]:
    if is_cdaweb and "_" in title:  # such as BZ__GSM_nT, or DAILY_F10.7_ without a unit
        name, _, unit = title.rpartition("_")
        return re.sub("_+", "_", name).strip("_"), standard_unit(unit)
    if match := re.fullmatch(r"(.+?)\s+[(\[](.*)[)\]]|(.+?)\[(.*)\]", title):
        return match[1] or match[3], standard_unit(match[2] or match[4] or "")
    return title, ""


def _values(text: Text, fields: list[str], name: str) -> Floats | None:
    """A column's numbers, or None for a column of words."""
    is_blank = np.array([field.lower() in BLANKS or field.lower() == "nan" for field in fields])
    plain = [field.replace("−", "-") for field in fields]
    is_kp = bool(re.search(r"(^|[^a-z])kp(?![a-z])", name.lower())) and "sum" not in name.lower()
    if is_kp:
        plain = list(map(_without_sign_of_thirds, plain))
    if not is_blank.all() and all(to_number(field) is None for field in plain):
        return None
    filled = ["0" if blank else field for field, blank in zip(plain, is_blank, strict=True)]
    values = np.where(is_blank, np.nan, numbers_in_column(text, filled, name))
    is_fill = _is_fill(values) | (is_kp & ((values >= 99) | (values == -1)))
    if is_fill.any():
        fills = " and ".join(f"{each:.7g}" for each in np.unique(values[is_fill]))
        warn(f"{text.source}: {is_fill.sum():,} value(s) of {name} are {fills}, taken as missing")
        values[is_fill] = np.nan
    return _as_kp(text, name, values) if is_kp else values


def _without_sign_of_thirds(field: str) -> str:
    if field[1:].lower() in _THIRDS and to_number(field[:1]) is not None:
        return str(float(field[0]) + _THIRDS[field[1:].lower()] / 3)
    return field


def _is_fill(values: Floats) -> Mask:
    """Huge numbers, and rows of nines that stand apart. A real 999 is rare, and has neighbours."""
    is_fill = np.abs(values) >= 1e20
    large = np.unique(values[np.abs(values) >= 99])
    digits = {each: f"{abs(each):.7g}".replace(".", "") for each in large.tolist()}
    nines = {each: len(text) for each, text in digits.items() if set(text) == {"9"}}
    sound = values[np.isfinite(values) & ~is_fill & ~np.isin(values, list(nines))]
    for candidate, length in nines.items():
        is_it = values == candidate
        distance = np.abs(sound - candidate).min(initial=np.inf) / abs(candidate)
        is_far = distance > 1 / 3 and (length >= 4 or candidate == -999)
        is_repeated = distance > 0.9 and is_it.sum() > 1
        is_frequent = distance > 0.02 and is_it.sum() >= max(5, len(values) / 100)
        if is_far or (len(sound) and (is_repeated or is_frequent)):
            is_fill |= is_it
    return is_fill


def _as_kp(text: Text, name: str, values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    is_tenfold = known.max(initial=0) > 9.5 or name.endswith("10")
    if is_tenfold and np.isin(known % 10, (0, 3, 7)).all():
        warn(f"{text.source}: {name} is ten times Kp, such as 47 for 5−, so it is divided")
        values, known = values / 10, known / 10
    is_in_thirds = (np.abs(known - in_thirds(known)) < 0.04).all()
    return in_thirds(values) if is_in_thirds else values


def _by_station(text: Text, tracks: list[Track], labels: dict[str, list[str]]) -> list[Track]:
    """Rows are of several stations if a column of words is called so, or tells repeats apart."""
    start = tracks[0].start
    distinct = len(np.unique(start))
    names = sorted(labels, key=lambda name: header_key(name) not in _STATION_TITLES)
    told_apart = {name: len(set(zip(start, labels[name], strict=True))) for name in names}
    station = max(told_apart, key=told_apart.__getitem__, default=None)
    if station:
        is_called_so = header_key(station) in _STATION_TITLES[:-1] and len(set(labels[station])) > 1
        if not (is_called_so or told_apart[station] > 1.25 * distinct):
            station = None
    for name in (name for name in labels if name != station):
        warn(f"{text.source}: left out the column {name}, which holds no numbers")
    if station is None:
        _check_repeats(text, tracks)
        return tracks
    words = np.array(labels[station])
    return [
        replace(rows_at(track, words == word), name=f"{word}_{track.name}")
        for word in dict.fromkeys(labels[station])
        for track in tracks
    ]


def _check_repeats(text: Text, tracks: list[Track]) -> None:
    """A few repeated times get a warning when the tracks are joined. Many mean another layout."""
    start = tracks[0].start
    _, first, inverse = np.unique(start, return_index=True, return_inverse=True)
    differs = np.any([np.abs(t.values - t.values[first[inverse]]) > 0 for t in tracks], axis=0)
    if 4 * differs.sum() > len(start):
        index = int(np.argmax(differs))
        cause = (
            f"{differs.sum():,} rows repeat an earlier time with other values, such as "
            f"{format_time(start[index])}; give each row its own time, or a column of stations"
        )
        raise text.error(index, cause)
