"""`Series`: quantities against time, such as the solar wind, joined from the files' traces.

A trace is one quantity of a time series, such as Kp. Each of its values holds for an interval.
"""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from biscef_plots.base.arrays import Columns, Floats, Ints, Mask, Times, starts_of_runs
from biscef_plots.base.display import html_table
from biscef_plots.errors import DataError, OptionError, UnknownVariableError, warn
from biscef_plots.physics.times import (
    HOUR,
    MINUTE,
    TIME_TYPE,
    Span,
    TimeLike,
    format_time,
    parse_times,
    unix_seconds,
)

if TYPE_CHECKING:
    import pandas
    import xarray


EPOCH_HOURS = "EpochHours"  # the time from the nearest of the user's moments


@dataclass(frozen=True, eq=False)
class Trace:
    """One quantity of a `Series`.

    Each value holds from its start up to, but not including, its end.
    """

    name: str
    unit: str
    start: Times  # ascending
    end: Times
    values: Floats  # NaN where it is missing
    agency: str = ""
    station: str = ""  # where it was measured, if it is local
    is_sampled: bool = False  # each value is measured at an instant, and is not a mean
    is_centred: bool = False  # each value belongs to the middle of its interval
    frame: str = ""  # the coordinates of a vector's component, such as "GSM"
    # Each value is a moment, in hours since 1970. The quantity is the time from that moment.
    is_elapsed: bool = False

    @property
    def full_name(self) -> str:
        """The name with any coordinates, such as "Bz GSM"."""
        return f"{self.name} {self.frame}".strip()


def is_kp(name: str) -> bool:
    """Return whether this is Kp, Hp30 or a similar index whose values come in thirds."""
    return bool(re.fullmatch(r"Kp|Hp\d+", name, re.IGNORECASE))


def in_thirds(values: ArrayLike) -> Floats:
    """Round the values to the nearest third."""
    thirds: Floats = np.round(3 * np.asarray(values, float)) / 3
    return thirds


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """Quantities against time, such as the solar wind or Kp.

    Make one with `biscef_plots.read_series`.

    Each variable has its own cadence. `series["Kp"]` gives a variable's values, with NaN for
    missing values, and `intervals` gives their times.

    Attributes:
        sources: The names of the files that were read.
    """

    _traces: dict[str, Trace]
    sources: tuple[str, ...]

    def __repr__(self) -> str:
        start, end = self.span
        return (
            f"<Series: {', '.join(self.variables)}; {format_time(start)} to {format_time(end)} UTC>"
        )

    def _repr_html_(self) -> str:
        traces = self._traces.values()
        columns: Columns = {
            "variable": np.array(self.variables, str),
            "unit": np.array([each.unit for each in traces], str),
            "values": np.array([np.isfinite(each.values).sum() for each in traces]),
            "from": np.array([each.start[0] for each in traces]),
            "to": np.array([each.end[-1] for each in traces]),
            "lowest": np.array([np.fmin.reduce(each.values) for each in traces]),
            "highest": np.array([np.fmax.reduce(each.values) for each in traces]),
        }
        return html_table([f"Series: {len(traces)} variables"], columns)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self.variables)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and _find(self, name) is not None

    def __getitem__(self, name: str) -> Floats:
        return trace_of(self, name).values.copy()

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables."""
        return tuple(self._traces)

    @property
    def units(self) -> Mapping[str, str]:
        """Each variable's unit."""
        return MappingProxyType({name: trace.unit for name, trace in self._traces.items()})

    @property
    def span(self) -> Span:
        """The period from the start of the first value to the end of the last value, in UTC."""
        traces = self._traces.values()
        return min(each.start[0] for each in traces), max(each.end[-1] for each in traces)

    def intervals(self, name: str) -> tuple[Times, Times]:
        """Find the interval of time for which each of a variable's values holds.

        Args:
            name: The variable, such as "Kp".

        Returns:
            Two arrays of UTC times: where each interval starts, and where it ends.

        Raises:
            DataError: If there is no such variable.
        """
        trace = trace_of(self, name)
        return trace.start.copy(), trace.end.copy()

    def at(self, name: str, times: TimeLike | ArrayLike) -> Floats:
        """Look up a variable at any times.

        Args:
            name: The variable, such as "Kp".
            times: One UTC time or many, such as a table's `time`.

        Returns:
            The value whose interval holds each time. It is NaN in a gap and outside the series.

        Raises:
            DataError: If there is no such variable.
        """
        trace = trace_of(self, name)
        moments = parse_times(times)
        index = np.searchsorted(trace.start, moments, side="right") - 1
        is_within = (index >= 0) & (moments < trace.end[index])
        found = trace.values[index]
        if trace.is_elapsed:
            found = np.round(unix_seconds(moments) / 3600 - found, 8)
        values: Floats = np.where(is_within, found, np.nan)[()]
        return values

    def to_pandas(self) -> pandas.DataFrame:
        """Return a DataFrame with `time` and the variables.

        There is a row for each time at which some value starts. A variable of a slower cadence
        repeats its value for as long as that holds.
        """
        import pandas

        frame = pandas.DataFrame(self._columns())
        frame.attrs["units"] = dict(self.units)
        return frame

    def to_xarray(self) -> xarray.Dataset:
        """Return a Dataset along `time`, with the rows of `to_pandas`. It needs xarray."""
        import xarray

        columns = self._columns()
        time = columns.pop("time")
        variables = {n: ("time", each, {"units": self.units[n]}) for n, each in columns.items()}
        return xarray.Dataset(variables, coords={"time": time})

    def _columns(self) -> Columns:
        time = np.unique(np.concatenate([trace.start for trace in self._traces.values()]))
        return {"time": time, **{name: self.at(name, time) for name in self.variables}}


def _find(series: Series, name: str) -> Trace | None:
    """Return the trace with this name, in any letter case or as CDAWeb titles it; None if there is
    none.
    """
    if name in series._traces:  # first, since ap and Ap are different indices
        return series._traces[name]
    for spelling in (str.lower, _as_an_index):
        for trace in series._traces.values():
            if spelling(trace.name) == name.lower():
                return trace
    return None


def _as_an_index(title: str) -> str:
    """Return "al" for CDAWeb's 5-M_AL-INDEX, "kp" for its 3-H_KP*10, and "bz" for bz_gsm."""
    return re.sub(r"^\d+-[mh]_|[-_]index$|\*10$|_gsm$", "", title.lower()).replace("/", "-")


def trace_of(series: Series, name: str) -> Trace:
    """Return a variable's trace, or raise an error that lists the variables of the series."""
    trace = _find(series, name)
    if trace is None:
        where = series.sources[0] if len(series.sources) == 1 else "the series"
        raise UnknownVariableError(name, where, series.variables)
    return trace


def series_of(series: Series, names: Iterable[str]) -> Series:
    """Return the series with only these variables. A name that the series lacks is ignored."""
    traces = filter(None, (_find(series, name) for name in names))
    return Series({trace.name: trace for trace in traces}, series.sources)


def with_trace(series: Series | None, trace: Trace, source: str) -> Series:
    """Return the series, which may be None, with one more trace from this file."""
    series = series or Series({}, ())
    return Series({**series._traces, trace.name: trace}, (*series.sources, source))


def check_series_names(series: Series, names: Iterable[str]) -> None:
    """Raise an `OptionError` for a name that the user gave and no file has."""
    for name in names:
        if name.lower() == EPOCH_HOURS.lower():
            raise OptionError(f"{EPOCH_HOURS} is no series to draw; use it in --where or --by")
        if name not in series:
            there = ", ".join(series.variables)
            raise OptionError(f"there is no series {name}; the files have {there}")


# How long a value of an instant, such as an ionosonde's sounding, holds: at most, and by default.
_LONGEST_SOUNDING, _USUAL_SOUNDING = HOUR, 15 * MINUTE


def open_ends(start: Times) -> Times:
    """Return placeholder ends, for values whose file does not say how long they hold.

    `join_traces` fills them in.
    """
    return np.full(len(start), np.datetime64("NaT", "ms"), TIME_TYPE)


def join_traces(files: Sequence[tuple[str, Sequence[Trace]]]) -> Series:
    """Return a `Series` of all files' traces. Where files overlap, the first file is used."""
    by_name: dict[str, list[tuple[str, Trace]]] = defaultdict(list)
    for source, traces in files:
        for trace in traces:
            by_name[trace.name].append((source, trace))
    joined = {name: _joined(parts) for name, parts in by_name.items()}
    return Series(joined, tuple(source for source, _ in files))


def _joined(parts: list[tuple[str, Trace]]) -> Trace:
    first_source, first = parts[0]
    for source, trace in parts:
        for what, own, other in (
            ("unit", trace.unit, first.unit),
            ("station", trace.station, first.station),
        ):
            if own and other and own != other:
                raise DataError(
                    f"{source}: its {trace.name} has the {what} {own}, and that of {first_source} "
                    f"has {other}; read them one at a time"
                )
    for source, trace in parts:
        _warn_of_repeats(source, trace)
    whole, *rest = _with_ends([trace for _, trace in parts])
    for (source, _), trace in zip(parts[1:], rest, strict=True):
        whole = _merged(whole, trace, source)
    agencies = dict.fromkeys(trace.agency for _, trace in parts if trace.agency)
    return replace(whole, agency=", ".join(agencies))


def _warn_of_repeats(source: str, trace: Trace) -> None:
    known = rows_at(trace, np.isfinite(trace.values))
    _, first, inverse = np.unique(known.start, return_index=True, return_inverse=True)
    differs = known.values != known.values[first[inverse]]
    if differs.any():
        warn(
            "repeated_times",
            "left out {count:,} value(s) of {name} that repeat an earlier time, such as {time}",
            path=source,
            count=differs.sum(),
            name=trace.name,
            time=format_time(known.start[differs][0]),
        )


def _with_ends(traces: list[Trace]) -> list[Trace]:
    """Return the traces sorted, with their placeholder ends filled in.

    Such a value holds until the next value, unless that comes more than 1.5 usual steps later.
    """
    is_open = [bool(np.isnat(trace.end[0])) for trace in traces]
    if not any(is_open):
        return [_sorted(trace) for trace in traces]
    starts = np.unique(np.concatenate([t.start for t in itertools.compress(traces, is_open)]))
    usual = _usual_step(starts, is_sampled=traces[0].is_sampled)
    steps = np.diff(starts, append=starts[-1] + usual)
    ends = starts + np.where(steps <= usual * 3 // 2, steps, usual)
    closed = []
    for trace, has_open_ends in zip(traces, is_open, strict=True):
        if has_open_ends:
            trace = replace(trace, end=ends[np.searchsorted(starts, trace.start)])
        closed.append(_sorted(trace))
    return closed


def _usual_step(starts: Times, *, is_sampled: bool) -> np.timedelta64:
    steps = np.sort(np.diff(starts))
    if not len(steps):
        return _USUAL_SOUNDING if is_sampled else MINUTE
    usual: np.timedelta64 = steps[(len(steps) - 1) // 2]
    return min(usual, _LONGEST_SOUNDING) if is_sampled else usual


def rows_at(trace: Trace, rows: Ints | Mask) -> Trace:
    """Return the trace with only these values."""
    return replace(trace, start=trace.start[rows], end=trace.end[rows], values=trace.values[rows])


def series_within(series: Series, names: Sequence[str], span: Span) -> Series | None:
    """Return the named variables that have a value in the period, cut to that period.

    The result is None if no variable has a value there.
    """
    start, end = span
    traces = {}
    for trace in (trace_of(series, name) for name in names if name in series):
        part = rows_at(trace, (trace.end > start) & (trace.start < end))
        if np.isfinite(part.values).any():
            traces[part.name] = part
    return Series(traces, series.sources) if traces else None


def _sorted(trace: Trace) -> Trace:
    """Return the trace in order of time, with the first real value of each start time."""
    order = np.lexsort((np.isnan(trace.values), trace.start))
    return rows_at(trace, order[starts_of_runs(trace.start[order])])


def _merged(earlier: Trace, later: Trace, source: str) -> Trace:
    """Return the earlier trace, with the later trace's values wherever the earlier has none."""
    known = rows_at(earlier, np.isfinite(earlier.values))
    _, one, other = np.intersect1d(known.start, later.start, return_indices=True)
    differs = np.abs(known.values[one] - later.values[other]) > 1e-3
    if (differs & (known.end[one] == later.end[other])).any():
        warn(
            "conflict",
            "its {name} differs from an earlier file's, which is used",
            path=source,
            name=later.name,
        )
    news = rows_at(later, ~_overlaps(later, known))
    kept = rows_at(earlier, ~_overlaps(earlier, news))
    both = replace(
        earlier,
        start=np.concatenate([kept.start, news.start]),
        end=np.concatenate([kept.end, news.end]),
        values=np.concatenate([kept.values, news.values]),
    )
    return _sorted(both)


def _overlaps(trace: Trace, other: Trace) -> Mask:
    """Return a mask of the trace's intervals that overlap any interval of the other trace."""
    begun = np.searchsorted(other.start, trace.end, side="left")
    ended = np.searchsorted(other.end, trace.start, side="right")
    return begun > ended
