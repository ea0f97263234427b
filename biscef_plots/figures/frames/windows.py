"""The windows of time that successive maps show, and the dates and times in their file names."""

from dataclasses import dataclass

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Times
from biscef_plots.errors import OptionError
from biscef_plots.physics.times import DAY, HOUR, MINUTE, Span, floor_to, format_time


@dataclass(frozen=True)
class Windows:
    """Successive windows of time, and the records in each."""

    spans: list[Span]  # each includes its start, but not its end
    rows: list[slice]  # for each window, its slice of the sorted times
    skipped: list[Span]  # the long gaps, which have no windows


def windows_of(times: Times, minutes: int) -> Windows:
    """Return windows that are `minutes` long, from the first of these sorted times to the last.

    The first window starts at a multiple of `minutes` within its hour. A gap of more than a day
    between two times gets no windows.
    """
    step = minutes * MINUTE
    hour = floor_to(times[0], HOUR)
    origin = hour + (times[0] - hour) // step * step
    # Number the windows from `origin`, and find the first and last window of each stretch of data.
    gaps = np.flatnonzero(np.diff(times) > DAY)
    firsts = (times[np.append(0, gaps + 1)] - origin) // step
    lasts = (times[np.append(gaps, len(times) - 1)] - origin) // step
    if (count := int((lasts - firsts + 1).sum())) > limits.MAX_FRAMES:
        raise OptionError(
            f"{count:,} frames are more than the limit of {limits.MAX_FRAMES:,}; raise "
            "--minutesPerPlot, or narrow the run with --start and --end"
        )
    numbers = np.unique(
        np.concatenate([np.arange(a, b + 1) for a, b in zip(firsts, lasts, strict=True)])
    )
    starts = origin + numbers * step
    begins, ends = np.searchsorted(times, starts), np.searchsorted(times, starts + step)
    return Windows(
        spans=list(zip(starts, starts + step, strict=True)),
        rows=list(map(slice, begins.tolist(), ends.tolist())),
        skipped=[(starts[n] + step, starts[n + 1]) for n in np.flatnonzero(np.diff(numbers) > 1)],
    )


def window_stamp(start: np.datetime64) -> str:
    """Return a window's start as it is written in a file name, such as "20230114_2050"."""
    return format_time(start).replace("-", "").replace(":", "").replace(" ", "_")[:13]


def dates_stamp(times: Times) -> str:
    """Return the dates of sorted times for a file name: "20230114" or "20230113to20230115"."""
    return "to".join(dict.fromkeys(window_stamp(time)[:8] for time in (times[0], times[-1])))
