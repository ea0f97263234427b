"""Reader of time series in a table: columns of UTC time, and a column for each quantity.

A "trace" is one quantity of a time series, such as Kp. A "fill value" is a number such as 999.9
that stands for a missing value.
"""

import re
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats, Mask
from biscef_plots.data.series import Trace, in_thirds, open_ends, rows_at
from biscef_plots.data.variables import standard_unit
from biscef_plots.errors import DataError, warn
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import SeriesFormat
from biscef_plots.formats.common.sheets import Numbers, Sheet, header_in, read_sheet
from biscef_plots.formats.common.text import Text, split_lines
from biscef_plots.formats.common.time_columns import CDAWEB_TIME, time_columns, times_of
from biscef_plots.formats.common.titles import title_key
from biscef_plots.physics.times import MINUTE, format_time

_ISMR_TITLES = {"svid", "prn", "tow", "wn"}


def _is_header(titles: list[str]) -> bool:
    is_of_records = bool(_ISMR_TITLES.intersection(map(title_key, titles)))
    return len(titles) >= 2 and bool(time_columns(titles)) and not is_of_records


def read_series_csv(content: Content) -> list[Trace]:
    """Return a trace for each numeric column.

    A unit may follow the column's title in brackets, or be in a row below the titles.
    """
    sheet = read_sheet(split_lines(content.source, content.data), _is_header)
    if sheet is None:
        raise DataError(f"{content.source}: there is no header with a column time")
    if not len(sheet):
        raise DataError(f"{content.source}: the file holds no values")
    return traces_of(sheet)


FORMAT = SeriesFormat(
    "CSV",
    "a table of time series (see 'figure series', --context and read_series)",
    lambda head: bool(header_in(head, _is_header)),
    read_series_csv,
)


_STATION_TITLES = ("station", "iaga", "site", "observatory", "source")
_NINES = r"9+|9{5,}0+|9{5,}e\+\d+"  # a fill's digits, perhaps cut short as in 9.99999e+06
# A fill value of nines becomes a power of ten if the file rounds it to fewer digits.
_LEAST_ROUNDED_UP, _LEAST_OF_CDAWEB = 1e7, 1e4
# The thirds that a suffix adds to Kp, as in 5- and NOAA's 5M.
_THIRDS = {"-": -1, "m": -1, "o": 0, "z": 0, "+": 1, "p": 1}


def traces_of(sheet: Sheet) -> list[Trace]:
    """Return a trace for each numeric column, or for each station's part of such a column."""
    sheet = _measurements_among(sheet)
    text, titles = sheet.text, sheet.titles

    # Read the times.
    places = time_columns(titles)
    start, used = times_of(sheet, is_series=True)
    time_title = title_key(titles[places["time"]]) if "time" in places else ""
    if "centerofhour" in time_title:
        start = start - 30 * MINUTE
    # Sort the other columns into traces and columns of words, which may name stations.
    traces: dict[str, Trace] = {}
    labels: dict[str, list[str]] = {}
    is_cdaweb = CDAWEB_TIME in time_title
    time_places = [places[part] for part in used]
    parsed = sheet.parse([n for n, title in enumerate(titles) if title and n not in time_places])
    for place, column in parsed.items():
        name, unit = _name_and_unit(titles[place], is_cdaweb=is_cdaweb)
        if name in traces:
            raise DataError(f"{text.source}: two columns are called {name}")
        if _is_kp(name) and len(column.word_rows):
            column = _with_thirds(column, sheet.words(place))
        if len(column.word_rows) and np.isnan(column.values).all():
            labels[name] = sheet.words(place)
            continue
        sheet.check_numbers({place: column})
        values = _without_fills(text, name, column.values, is_cdaweb=is_cdaweb)
        unit = unit or standard_unit(sheet.units[place].removeprefix("-"))
        traces[name] = Trace(name, unit, start, open_ends(start), values)
    if not traces:
        raise DataError(f"{text.source}: there is no column of numbers")
    return _by_station(text, list(traces.values()), labels)


def _measurements_among(sheet: Sheet) -> Sheet:
    """Return the sheet without NOAA's forecasts and inactive spacecraft.

    The columns that mark such rows get empty titles, so that they are not read.
    """
    source = sheet.text.source
    words = {
        title: [word.lower() for word in sheet.words(place)]
        for place, title in enumerate(sheet.titles)
        if title in ("active", "observed")
    }
    if "source" in sheet.titles and set(words.get("active", "?")) <= {"true", "false", ""}:
        marks, keep = {"active", "source"}, np.array(words["active"]) == "true"
    elif {"observed", "estimated", "predicted"}.intersection(words.get("observed", ())):
        marks, keep = {"observed", "noaa_scale"}, np.array(words["observed"]) == "observed"
        if not keep.all():
            message = "left out {count:,} row(s) of forecasts and estimates"
            warn("forecasts", message, path=source, count=np.sum(~keep))
    else:
        return sheet
    if not keep.any():
        raise DataError(f"{source}: it holds only forecasts, or a spare spacecraft's values")
    untitled = ["" if title in marks else title for title in sheet.titles]
    return replace(sheet, titles=untitled).only(np.flatnonzero(keep).tolist())


def _without_remark(title: str) -> str:
    """Return a CDAWeb title without its final remark, as in ION_N_#/cc_(w/o_error_bars)."""
    plain = re.sub(r"_\([^()]*_[^()]*\)$", "", title)
    return plain if "_" in plain else f"{plain}_"


def _name_and_unit(title: str, *, is_cdaweb: bool) -> tuple[str, str]:
    if is_cdaweb and "_" in title:  # such as BZ__GSM_nT, or DAILY_F10.7_ without a unit
        name, _, unit = _without_remark(title).rpartition("_")
        return re.sub("_+", "_", name).strip("_"), standard_unit(unit)
    if match := re.fullmatch(r"(.+?)\s+[(\[](.*)[)\]]|(.+?)\[(.*)\]", title):
        return match[1] or match[3], standard_unit(match[2] or match[4] or "")
    return title, ""


def _is_kp(name: str) -> bool:
    return bool(re.search(r"(^|[^a-z])kp(?![a-z])", name.lower())) and "sum" not in name.lower()


def _without_fills(text: Text, name: str, numbers: Floats, *, is_cdaweb: bool) -> Floats:
    """Return a column's numbers with NaN for its fill values, and Kp on its own scale."""
    values, is_kp = numbers.copy(), _is_kp(name)
    is_fill = _is_fill(values, is_cdaweb=is_cdaweb) | (is_kp & ((values >= 99) | (values == -1)))
    if is_fill.any():
        fills = " and ".join(f"{each:.7g}" for each in np.unique(values[is_fill]))
        warn(
            "fill_values",
            "{count:,} value(s) of {name} are {fills}, taken as missing",
            path=text.source,
            count=is_fill.sum(),
            name=name,
            fills=fills,
        )
        values[is_fill] = np.nan
    return _as_kp(text, name, values) if is_kp else values


def _with_thirds(column: Numbers, words: list[str]) -> Numbers:
    """Return a column of Kp in which words such as "5-" and "5M" are numbers too."""
    values = column.values.copy()
    for row in column.word_rows:
        whole, sign = words[row][:1], words[row][1:].lower().replace("−", "-")
        if whole.isdecimal() and sign in _THIRDS:
            values[row] = int(whole) + _THIRDS[sign] / 3
    return Numbers(values, column.word_rows[np.isnan(values[column.word_rows])])


def _is_fill(values: Floats, *, is_cdaweb: bool) -> Mask:
    """Return a mask of the fill values: huge numbers, and numbers like 999.9 far from the data.

    A real 999 is rare, and has other values near it.
    """
    is_fill = np.abs(values) >= 1e20
    # Collect the candidates, each with its number of digits: nines, and nines that were rounded up.
    large = np.unique(values[np.abs(values) >= 99])
    digits = {each: f"{abs(each):.7g}".replace(".", "") for each in large.tolist()}
    nines = {each: len(text) for each, text in digits.items() if re.fullmatch(_NINES, text)}
    least = _LEAST_OF_CDAWEB if is_cdaweb else _LEAST_ROUNDED_UP
    for each in large[(large >= least) & (np.log10(np.abs(large)) % 1 == 0)].tolist():
        others = np.abs(values[np.isfinite(values) & ~is_fill & (values != each)])
        if is_cdaweb or (len(others) and others.max() < each / 10):
            nines[each] = 7
    # A candidate is a fill value if it is far from the other values. The more often a candidate
    # occurs, the nearer it may be. `distance` is a fraction of the candidate's size.
    sound = values[np.isfinite(values) & ~is_fill & ~np.isin(values, list(nines))]
    for candidate, length in nines.items():
        is_candidate = values == candidate
        distance = np.abs(sound - candidate).min(initial=np.inf) / abs(candidate)
        is_far = distance > 1 / 3 and (length >= 4 or candidate == -999)
        is_repeated = distance > 0.9 and is_candidate.sum() > 1
        is_frequent = distance > 0.02 and is_candidate.sum() >= max(5, len(values) / 100)
        if is_far or (len(sound) and (is_repeated or is_frequent)):
            is_fill |= is_candidate
    return is_fill


def _as_kp(text: Text, name: str, values: Floats) -> Floats:
    """Return Kp on its scale from 0 to 9, with rounded thirds made exact.

    Values that are ten times Kp are divided, with a warning.
    """
    known = values[np.isfinite(values)]
    # Ten times Kp ends in 0, 3 or 7, since Kp comes in thirds.
    is_tenfold = known.max(initial=0) > 9.5 or name.endswith("10")
    if is_tenfold and np.isin(known % 10, (0, 3, 7)).all():
        warn(
            "kp_times_ten",
            "{name} is ten times Kp, such as 47 for 5−, so it is divided",
            path=text.source,
            name=name,
        )
        values, known = values / 10, known / 10
    is_in_thirds = (np.abs(known - in_thirds(known)) < 0.04).all()
    return in_thirds(values) if is_in_thirds else values


def _by_station(text: Text, traces: list[Trace], labels: dict[str, list[str]]) -> list[Trace]:
    """Return the traces, split by station if a column of words in `labels` names stations.

    A column names stations if its title says so, or if it distinguishes rows with equal times.
    """
    start = traces[0].start
    distinct = len(np.unique(start))
    names = sorted(labels, key=lambda name: title_key(name) not in _STATION_TITLES)
    distinct_rows = {name: len(set(zip(start, labels[name], strict=True))) for name in names}
    station = max(distinct_rows, key=distinct_rows.__getitem__, default=None)
    if station:
        # The last title, "source", is too general to show by itself that a column names stations.
        has_station_title = (
            title_key(station) in _STATION_TITLES[:-1] and len(set(labels[station])) > 1
        )
        if not (has_station_title or distinct_rows[station] > 1.25 * distinct):
            station = None
    for name in (name for name in labels if name != station):
        warn(
            "odd_columns",
            "left out the column {name}, which holds no numbers",
            path=text.source,
            name=name,
        )
    if station is None:
        _check_repeats(text, traces)
        return traces
    words = np.array(labels[station])
    return [
        replace(rows_at(trace, words == word), name=f"{word}_{trace.name}")
        for word in dict.fromkeys(labels[station])
        for trace in traces
    ]


def _check_repeats(text: Text, traces: list[Trace]) -> None:
    """Raise an error if over a quarter of the rows repeat a time with different values.

    So many repeats mean that the table has another layout. A few repeats only get a warning, when
    the traces are joined.
    """
    start = traces[0].start
    _, first, inverse = np.unique(start, return_index=True, return_inverse=True)
    differs = np.any([np.abs(t.values - t.values[first[inverse]]) > 0 for t in traces], axis=0)
    if 4 * differs.sum() > len(start):
        index = int(np.argmax(differs))
        cause = (
            f"{differs.sum():,} rows repeat an earlier time with other values, such as "
            f"{format_time(start[index])}; give each row its own time, or a column of stations"
        )
        raise text.error(index, cause)
