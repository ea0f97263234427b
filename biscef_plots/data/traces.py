"""Joining the traces of several files into one `Series`.

A trace is one quantity of a time series, such as Kp. Each of its values holds for an interval.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Ints, Mask, Times, starts_of_runs
from biscef_plots.data.series import Series, Trace, trace_of
from biscef_plots.errors import DataError, warn
from biscef_plots.physics.times import HOUR, MINUTE, TIME_TYPE, Span, format_time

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
