"""The tracks of several files into one `Series`."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Ints, Mask, Times, starts_of_runs
from biscef_plots.errors import DataError, warn
from biscef_plots.physics.times import HOUR, MINUTE, TIME_TYPE, Span, format_time
from biscef_plots.series import Series, Track, track_of

_LONGEST_SOUNDING, _USUAL_SOUNDING = HOUR, 15 * MINUTE


def open_ends(start: Times) -> Times:
    """The ends for values whose file does not say how long they hold. Joining fills them in."""
    return np.full(len(start), np.datetime64("NaT"), TIME_TYPE)


def join_tracks(files: Sequence[tuple[str, Sequence[Track]]]) -> Series:
    """Each variable's values in order of time. Where files overlap, the first one's are used."""
    by_name: dict[str, list[tuple[str, Track]]] = defaultdict(list)
    for source, tracks in files:
        for track in tracks:
            by_name[track.name].append((source, track))
    joined = {name: _joined(parts) for name, parts in by_name.items()}
    return Series(joined, tuple(source for source, _ in files))


def _joined(parts: list[tuple[str, Track]]) -> Track:
    first_source, first = parts[0]
    for source, track in parts:
        for what, own, other in (
            ("unit", track.unit, first.unit),
            ("station", track.station, first.station),
        ):
            if own and other and own != other:
                raise DataError(
                    f"{source}: its {track.name} has the {what} {own}, and that of {first_source} "
                    f"has {other}; read them one at a time"
                )
    for source, track in parts:
        _warn_of_repeats(source, track)
    whole, *rest = _with_ends([track for _, track in parts])
    for (source, _), track in zip(parts[1:], rest, strict=True):
        whole = _merged(whole, track, source)
    agencies = dict.fromkeys(track.agency for _, track in parts if track.agency)
    return replace(whole, agency=", ".join(agencies))


def _warn_of_repeats(source: str, track: Track) -> None:
    known = rows_at(track, np.isfinite(track.values))
    _, first, inverse = np.unique(known.start, return_index=True, return_inverse=True)
    differs = known.values != known.values[first[inverse]]
    if differs.any():
        warn(
            f"{source}: left out {differs.sum():,} value(s) of {track.name} that repeat an earlier "
            f"time, such as {format_time(known.start[differs][0])}"
        )


def _with_ends(tracks: list[Track]) -> list[Track]:
    """Sort each track. An open value holds until the next, unless that comes unusually late."""
    is_open = [bool(np.isnat(track.end[0])) for track in tracks]
    if not any(is_open):
        return [_sorted(track) for track in tracks]
    starts = np.unique(np.concatenate([t.start for t in itertools.compress(tracks, is_open)]))
    usual = _usual_step(starts, is_sampled=tracks[0].is_sampled)
    steps = np.diff(starts, append=starts[-1] + usual)
    ends = starts + np.where(steps <= usual * 3 // 2, steps, usual)
    closed = []
    for track, has_open_ends in zip(tracks, is_open, strict=True):
        if has_open_ends:
            track = replace(track, end=ends[np.searchsorted(starts, track.start)])
        closed.append(_sorted(track))
    return closed


def _usual_step(starts: Times, *, is_sampled: bool) -> np.timedelta64:
    steps = np.sort(np.diff(starts))
    if not len(steps):
        return _USUAL_SOUNDING if is_sampled else MINUTE
    usual: np.timedelta64 = steps[(len(steps) - 1) // 2]
    return min(usual, _LONGEST_SOUNDING) if is_sampled else usual


def rows_at(track: Track, rows: Ints | Mask) -> Track:
    """The track with only these values."""
    return replace(track, start=track.start[rows], end=track.end[rows], values=track.values[rows])


def series_within(series: Series, names: Sequence[str], span: Span) -> Series | None:
    """Those of these variables that have a value in the period, cut to it; None if none has."""
    start, end = span
    tracks = {}
    for track in (track_of(series, name) for name in names if name in series):
        part = rows_at(track, (track.end > start) & (track.start < end))
        if np.isfinite(part.values).any():
            tracks[part.name] = part
    return Series(tracks, series.sources) if tracks else None


def _sorted(track: Track) -> Track:
    """In order of time. Of values with one start, the first that is not missing is kept."""
    order = np.lexsort((np.isnan(track.values), track.start))
    return rows_at(track, order[starts_of_runs(track.start[order])])


def _merged(earlier: Track, later: Track, source: str) -> Track:
    """The earlier track, with the later one's values wherever it has none."""
    known = rows_at(earlier, np.isfinite(earlier.values))
    _, one, other = np.intersect1d(known.start, later.start, return_indices=True)
    differs = np.abs(known.values[one] - later.values[other]) > 1e-3
    if (differs & (known.end[one] == later.end[other])).any():
        warn(f"{source}: its {later.name} differs from an earlier file's, which is used")
    news = rows_at(later, ~_overlaps(later, known))
    kept = rows_at(earlier, ~_overlaps(earlier, news))
    both = replace(
        earlier,
        start=np.concatenate([kept.start, news.start]),
        end=np.concatenate([kept.end, news.end]),
        values=np.concatenate([kept.values, news.values]),
    )
    return _sorted(both)


def _overlaps(track: Track, other: Track) -> Mask:
    """Mark the track's intervals that share time with any of the other's."""
    begun = np.searchsorted(other.start, track.end, side="left")
    ended = np.searchsorted(other.end, track.start, side="right")
    return begun > ended
