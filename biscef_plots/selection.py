"""Which records a table has been narrowed to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from biscef_plots.errors import OptionError
from biscef_plots.physics.satellites import parse_constellations, parse_satellites
from biscef_plots.physics.times import TimeLike, format_time, parse_time

_Bound = TypeVar("_Bound", float, np.datetime64)


@dataclass(frozen=True)
class Selection:
    """The filters that `Observations.select` has applied. None means no such filter."""

    constellations: str | None = None
    satellites: tuple[str, ...] | None = None
    receivers: tuple[str, ...] | None = None
    min_elevation: float | None = None
    min_lock_time: float | None = None
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    drop_zero_s4: bool = False

    def __str__(self) -> str:
        parts = [
            f"constellations {self.constellations}" if self.constellations is not None else "",
            f"receivers {', '.join(self.receivers)}" if self.receivers is not None else "",
            f"from {format_time(self.start)}" if self.start is not None else "",
            f"before {format_time(self.end)}" if self.end is not None else "",
        ]
        return "; ".join(filter(None, [*parts, *masks_of(self)])) or "all records"


def masks_of(selection: Selection) -> list[str]:
    """The filters that a figure's title does not show, in words."""
    masks = []
    if selection.min_elevation is not None:
        masks.append(f"elevation ≥ {selection.min_elevation:g}°")
    if selection.min_lock_time is not None:
        masks.append(f"lock time ≥ {selection.min_lock_time:g} s")
    if selection.satellites is not None:
        masks.append(f"satellites {', '.join(selection.satellites)}")
    if selection.drop_zero_s4:
        masks.append("S4 of 0 left out")
    return masks


def parse_selection(
    *,
    constellations: str | Iterable[str] | None = None,
    satellites: str | Iterable[str] | None = None,
    receivers: str | Iterable[str] | None = None,
    min_elevation: float | None = None,
    min_lock_time: float | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    drop_zero_s4: bool = False,
) -> Selection:
    """Check the arguments of `Observations.select` and put them in one form."""
    if min_elevation is not None and not math.isfinite(min_elevation):
        raise OptionError(f"the elevation cutoff must be a number, not {min_elevation}")
    if min_lock_time is not None and not 0 <= min_lock_time < math.inf:
        raise OptionError(f"the least lock time must be 0 s or more, not {min_lock_time:g}")
    first, last = (None if time is None else parse_time(time) for time in (start, end))
    if first is not None and last is not None and first >= last:
        raise OptionError(f"the start, {format_time(first)}, is not before the end")
    codes = [receivers] if isinstance(receivers, str) else receivers
    return Selection(
        constellations=None if constellations is None else parse_constellations(constellations),
        satellites=None if satellites is None else parse_satellites(satellites),
        receivers=None if codes is None else tuple(codes),
        min_elevation=None if min_elevation is None else float(min_elevation),
        min_lock_time=None if min_lock_time is None else float(min_lock_time),
        start=first,
        end=last,
        drop_zero_s4=drop_zero_s4,
    )


def both(one: Selection, other: Selection) -> Selection:
    """The selection that one filter after the other amounts to."""
    letters = _common(one.constellations, other.constellations)
    return Selection(
        constellations=None if letters is None else "".join(letters),
        satellites=_common(one.satellites, other.satellites),
        receivers=_common(one.receivers, other.receivers),
        min_elevation=max(_given(one.min_elevation, other.min_elevation), default=None),
        min_lock_time=max(_given(one.min_lock_time, other.min_lock_time), default=None),
        start=max(_given(one.start, other.start), default=None),
        end=min(_given(one.end, other.end), default=None),
        drop_zero_s4=one.drop_zero_s4 or other.drop_zero_s4,
    )


def _given(*bounds: _Bound | None) -> list[_Bound]:
    return [bound for bound in bounds if bound is not None]


def _common(one: Iterable[str] | None, other: Iterable[str] | None) -> tuple[str, ...] | None:
    if one is None:
        return None if other is None else tuple(other)
    return tuple(each for each in one if other is None or each in other)
