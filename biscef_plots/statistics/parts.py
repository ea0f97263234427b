"""A table in parts, for small multiples."""

from typing import get_args

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Mask
from biscef_plots.base.choices import PanelsBy
from biscef_plots.errors import OptionError, check_choice
from biscef_plots.observations import Observations, over_span
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellations_among,
    in_usual_order,
    svid_of,
)
from biscef_plots.physics.times import DAY, Span, floor_to, format_span, step_for
from biscef_plots.statistics.basics import checked_step, span_of

_USUAL_WINDOWS = 6


def parts_of(
    obs: Observations, shown: Mask, by: PanelsBy, step: np.timedelta64 | None = None
) -> list[tuple[str, Observations]]:
    """Each part's short name and its rows. Only what has a row among `shown` gets a part."""
    check_choice("by", by, get_args(PanelsBy))
    if by == "time":
        return _windows(obs, shown, step)
    if step is not None:
        raise OptionError("a step is for panels by time")
    if by == "receiver":
        groups = _receivers(obs, shown)
    elif by == "satellite":
        codes = in_usual_order(set(obs.satellite[shown].tolist()) - {""})
        groups = [(code, obs.svid == svid_of(code)) for code in codes]
    else:
        letters = constellations_among(obs.svid[shown])
        groups = [(CONSTELLATIONS[letter], obs.constellation == letter) for letter in letters]
    _check_count(len(groups), by)
    # Each part spans the whole table's period, so that all get the same bins of time.
    return [(name, over_span(obs.take(rows), span_of(obs))) for name, rows in groups]


def north_to_south(latitude: float | None, code: str) -> tuple[float, str]:
    """A key that sorts receivers, with those of unknown position last."""
    return (np.inf if latitude is None else -latitude), code


def _receivers(obs: Observations, shown: Mask) -> list[tuple[str, Mask]]:
    present = {index: obs.receivers[index] for index in np.unique(obs.receiver_index[shown])}
    order = sorted(present, key=lambda n: north_to_south(present[n].latitude, present[n].code))
    return [(present[index].code, obs.receiver_index == index) for index in order]


def _check_count(count: int, by: str) -> None:
    if count > limits.MAX_PANELS:
        raise OptionError(
            f"panels by {by} would be {count:,}, and a figure holds {limits.MAX_PANELS}; choose "
            "fewer, or a longer step of time"
        )


def _windows(
    obs: Observations, shown: Mask, step: np.timedelta64 | None
) -> list[tuple[str, Observations]]:
    if not shown.any():
        return []
    start, end = span_of(obs)
    step = step_for((start, end), _USUAL_WINDOWS) if step is None else checked_step(step)
    if obs.selection.start is None:
        start = floor_to(start, min(step, DAY))
    number = np.clip((obs.time - start) // step, 0, int(np.ceil((end - start) / step)) - 1)
    numbers = range(number[shown].min(), number[shown].max() + 1)
    _check_count(len(numbers), "time")
    spans = [(start + n * step, min(start + (n + 1) * step, end)) for n in numbers]
    is_one_day = bool(spans[-1][1] <= floor_to(spans[0][0], DAY) + DAY)
    return [
        (_name_of(span, is_one_day), over_span(obs.take(number == n), span))
        for n, span in zip(numbers, spans, strict=True)
    ]


def _name_of(span: Span, is_one_day: bool) -> str:
    """Such as "20:50–21:00", with the date only where the title cannot tell it."""
    text = format_span(span)
    date, _, times = text.partition(" ")
    if not times or times.startswith("to "):  # whole days
        return text
    times = times.replace(" to ", "–")
    return times if is_one_day else f"{date[5:]} {times}"
