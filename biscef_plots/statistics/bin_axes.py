"""What an occurrence is binned by: its axes, their widths, and the hour at which a day starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biscef_plots.base.arrays import Floats, Times
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import lookup, standard_name
from biscef_plots.errors import OptionError
from biscef_plots.physics.geometry import wrap_longitude
from biscef_plots.physics.times import (
    HOUR,
    MILLISECOND,
    Duration,
    from_seconds,
    parse_duration,
    unix_seconds,
)
from biscef_plots.statistics.bin_counts import Steps, steps_for

CALENDAR_UNITS = {"day": "D", "month": "M"}
HOURS = ("hour", "LocalTime", "MLT")  # the axes that run round the clock
GROUPS = ("receiver", "constellation")  # each receiver or constellation can get its own curve

BinWidths = Mapping[str, float]


@dataclass(frozen=True)
class BinAxis:
    """One axis of an occurrence.

    Its source is a variable, "hour", "day", "month", or a map's "cell".
    """

    source: str
    name: str  # the start of its columns' names in the result
    steps: Steps | None = None  # None for the bins that suit the variable

    @property
    def is_calendar(self) -> bool:
        """Whether its bins are days or months."""
        return self.source in CALENDAR_UNITS


TIMES = {name: BinAxis(name, name, Steps(1)) for name in ("day", "month", "hour")}
NAMED_AXES = {
    "hour-day": (TIMES["day"], TIMES["hour"]),
    "month-hour": (TIMES["month"], TIMES["hour"]),
    "azimuth-elevation": (
        BinAxis("Azimuth", "azimuth", Steps(15)),
        BinAxis("Elevation", "elevation", Steps(10, top=90)),
    ),
    "magnetic": (BinAxis("MLT", "mlt"), BinAxis("MLAT", "magnetic_latitude")),
    "map": (BinAxis("cell", "cell", Steps(1)),),
}
# Bins on a polar plot or a map. `bin_width` and `day_start` do not apply to them.
ROUND_BINS = ("azimuth-elevation", "magnetic", "map")


def as_text(by: str | Sequence[str]) -> str:
    """Return "LocalTime,receiver" for ["LocalTime", "receiver"], and any text as it is."""
    return by if isinstance(by, str) else ",".join(by)


def group_of(by: str) -> str | None:
    """Return "receiver" or "constellation" if `by` asks for a curve of each."""
    words = [word.strip().lower() for word in by.split(",")]
    return next((word for word in words if word in GROUPS), None)


def axes_of(by: str) -> tuple[BinAxis, ...]:
    """Return the one or two axes that `by` names, without its group. Days or months come first.

    Raises:
        OptionError: If `by` names no such axes.
    """
    if by in NAMED_AXES:
        return NAMED_AXES[by]
    names = [standard_name(word.strip()) for word in str(by).split(",")]
    axes = [TIMES.get(n.lower()) or BinAxis(n, n) for n in names if n.lower() not in GROUPS]
    is_sound = all(names) and len(names) <= 2 and 1 <= len(axes) == len(set(axes))
    is_sound &= not set(names) & {*NAMED_AXES, "cell"}
    if not is_sound or sum(axis.is_calendar for axis in axes) > 1:
        raise OptionError(
            f"the bins must be one of {', '.join(NAMED_AXES)}, or one or two variables such as "
            f"'Elevation', 'month,MLAT' or 'LocalTime,receiver', not {by!r}"
        )
    return tuple(sorted(axes, key=lambda axis: not axis.is_calendar))


def with_widths(by: str, widths: BinWidths) -> tuple[BinAxis, ...]:
    """Return the axes of `by`, with the user's widths. The name "" is for a lone variable."""
    axes = list(axes_of(by))
    free = [n for n, axis in enumerate(axes) if not (axis.is_calendar or by in ROUND_BINS)]
    for name, width in widths.items():
        places = [n for n in free if axes[n].source.lower() == name.lower() or not name]
        if len(places) != 1 or lookup(axes[places[0]].source).log:
            raise OptionError(
                f"a bin width must name one linear variable among the bins {by!r}, as in "
                f"DipLatitude=1, and {name or 'a bare number'} does not"
            )
        if not 0 < width < np.inf:
            raise OptionError(f"a bin width must be a positive number, not {width:g}")
        axis = axes[places[0]]
        if axis.source in HOURS and abs(24 / width - round(24 / width)) > 1e-3:
            raise OptionError(f"a bin width of {width:g} hours does not divide the day")
        top = steps_for(axis.source, np.empty(0), 1).top
        axes[places[0]] = replace(axis, steps=Steps(width, top=top if top % width == 0 else np.inf))
    return tuple(axes)


def with_step(by: str, widths: BinWidths | None, step: Duration | None) -> BinWidths:
    """Return the user's widths of bins, with `step` as the width on the axis of hours."""
    if step is None:
        return widths or {}
    for axis in axes_of(by):
        if axis.source in HOURS and by not in ROUND_BINS:
            return {**(widths or {}), axis.source: float(parse_duration(step) / HOUR)}
    raise OptionError(f"a step is for bins of hours, and not for {by!r}")


def check_day_start(day_start: float) -> None:
    """Raise an `OptionError` unless this is an hour of the day."""
    if not 0 <= day_start < 24:
        raise OptionError(f"a day must start at an hour from 0 to 23, not at {day_start:g}")


def unwrapped(hours: Floats, day_start: float, *, is_end: bool = False) -> Floats:
    """Return clock hours as positions on an axis that starts at `day_start`.

    With a start of 12, 01:00 lies at 25.
    """
    is_after_midnight = hours <= day_start if is_end else hours < day_start
    return np.where(is_after_midnight, hours + 24, hours)


def wrapped(hours: Floats, *, is_end: bool = False) -> Floats:
    """Turn positions from `unwrapped` back into clock hours.

    At midnight, a bin ends at 24 and starts at 0.
    """
    return np.round(np.where(hours > 24 if is_end else hours >= 24, hours - 24, hours), 9)


def day_times(rows: Observations, day_start: float, *, is_local: bool) -> Times:
    """Return each record's time minus `day_start` hours, so that its date names the record's day.

    Local time is solar time at the pierce point, and is NaT without a pierce point. In UTC, a
    record just outside the table's span counts at the nearest end of the span.
    """
    time = rows.time
    if is_local:
        # A receiver near 180° sees both sides of the date line, and its night must stay one night.
        site = np.array([each.longitude or 0.0 for each in rows.receivers])[rows.receiver_index]
        longitude = site + wrap_longitude(rows["Longitude"].astype(float) - site)
        time = from_seconds(unix_seconds(time) + 240 * longitude)  # 240 s for each degree
    elif span := rows.span:
        time = np.clip(time, span[0], span[1] - MILLISECOND)
    shifted: Times = time - round(day_start * (HOUR / MILLISECOND)) * MILLISECOND
    return shifted
