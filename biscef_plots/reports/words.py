"""Describing events in words, as a text table, and as rows for CSV and JSON.

An event is a `Spell`: a run of minutes in which an index is above its threshold. Its times are in
minutes since 1970. Both `biscef-plots events` and the quick-look site use this module. An event's
"level" is a word for its strength, such as "moderate" or "severe".
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from biscef_plots.base.report import one_line
from biscef_plots.base.safe_writing import rows_of
from biscef_plots.data.captions import amount, format_position
from biscef_plots.data.variables import lookup
from biscef_plots.physics.times import format_time
from biscef_plots.statistics.event_lists import as_columns, level_of
from biscef_plots.statistics.spells import Spell, time_of

_HEADER = (
    "Start (UTC)",
    "End",
    "Index",
    "Level",
    "Peak",
    "At",
    "By",
    "Receivers",
    "Satellites",
    "Where",
)
_LOCAL_COLUMNS = ("local_start", "local_end", "local_peak_time")
Regions = Mapping[str, str]  # each receiver's region, by its code in upper case
# By a receiver's code, the minutes by which its solar time is ahead of UTC.
Clocks = Mapping[str, int]


def subject_of(event: Spell) -> str:
    """Return the event's level and kind, such as "Severe phase scintillation"."""
    quantity = lookup(event.variable).quantity
    if event.variable.startswith("ROTI"):
        quantity = "Irregularities"
    # A "quiet" event is found only if the user has set a low threshold.
    if level_of(event) == "quiet":
        return f"Faint {quantity[0].lower()}{quantity[1:]}"
    return f"{level_of(event).capitalize()} {quantity[0].lower()}{quantity[1:]}"


def peak_of(event: Spell) -> str:
    """Return the event's peak with its unit, such as "1.29 rad"."""
    return amount(float(f"{event.peak:.3g}"), lookup(event.variable).unit)


def clock_time(minute: int, date: str) -> str:
    """Return a minute since 1970 as text such as "20:50", with its date unless that is `date`."""
    return format_time(time_of(minute)).removeprefix(f"{date} ")


def place_of(event: Spell) -> str:
    """Return the pierce point of the event's peak, such as "72° N, 18° E", or "" if unknown."""
    if event.area is None:
        return ""
    return format_position((event.area.latitude, event.area.longitude), decimals=0)


def height_of(event: Spell) -> float:
    """Return an event's peak divided by the limit for "severe", to compare different variables.

    For a variable without such a limit, the peak is divided by the event's threshold.
    """
    levels = lookup(event.variable).event_levels
    return event.peak / (levels[1] if levels else event.threshold)


def strongest_first(found: list[Spell]) -> list[Spell]:
    """Return the events sorted by their severe minutes, and then by their peaks.

    The event with the highest peak is moved up to second place, unless it is first already.
    """
    ranked = sorted(
        found, key=lambda each: (each.severe_minutes or 0, height_of(each)), reverse=True
    )
    return list(dict.fromkeys([*ranked[:1], *sorted(found, key=height_of)[-1:], *ranked]))


def regions_of(event: Spell, regions: Regions) -> list[str]:
    """Return the regions of the event's receivers, in the order in which `regions` has them."""
    touched = {regions.get(code.upper()) for code in event.receivers}
    return [name for name in dict.fromkeys(regions.values()) if name in touched]


def as_table(found: list[Spell], regions: Regions, clocks: Clocks | None = None) -> str:
    """Return the events as aligned columns under a header. With `clocks`, times are local."""
    header = _HEADER if clocks is None else ("Start (local solar)", *_HEADER[1:])
    rows = [header, *(_row(each, clocks[each.peak_receiver] if clocks else 0) for each in found)]
    if regions:
        names = ["Regions", *(one_line(", ".join(regions_of(each, regions))) for each in found)]
        rows = [(*row, name) for row, name in zip(rows, names, strict=True)]
    return aligned(rows)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as lines, with each column as wide as its longest cell."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _row(event: Spell, ahead: int) -> tuple[str, ...]:
    """Return an event's cells in the text table, with times that are `ahead` minutes from UTC."""
    start = format_time(time_of(event.first + ahead))
    return (
        start,
        clock_time(event.last + 1 + ahead, start[:10]),
        one_line(event.variable),
        _level_in_words(event),
        peak_of(event),
        clock_time(event.peak_minute + ahead, start[:10]),
        one_line(event.peak_receiver),
        str(len(event.receivers)),
        str(len(event.satellites)),
        place_of(event) or "unknown",
    )


def _level_in_words(event: Spell) -> str:
    """Return the event's level, with the number of its severe minutes if it has any."""
    if not event.severe_minutes:
        return level_of(event)
    if level_of(event) == "severe":
        return f"severe for {event.severe_minutes} min"
    return f"{level_of(event)}, {event.severe_minutes} min severe"


def event_rows(
    found: list[Spell], regions: Regions, missing: str | None = "", clocks: Clocks | None = None
) -> list[list[object]]:
    """Return a header and a row of plain values for each event, with `missing` for unknown values.

    With `clocks`, further columns give the times in local solar time.
    """
    columns = as_columns(found).to_columns()
    rows: list[list[object]] = [[*columns, "regions", *(_LOCAL_COLUMNS if clocks else ())]]
    for event, row in zip(found, rows_of(columns), strict=True):
        cells = dict(zip(columns, row, strict=True))
        cells["regions"] = "; ".join(regions_of(event, regions))
        if clocks:
            minutes = np.add(
                [event.first, event.last + 1, event.peak_minute], clocks[event.peak_receiver]
            )
            cells |= dict(
                zip(
                    _LOCAL_COLUMNS,
                    minutes.astype("M8[m]").astype("M8[s]").astype(str).tolist(),
                    strict=True,
                )
            )
        if event.severe_minutes is None:  # an earlier release has stored this event
            cells |= {"satellites": missing, "severe_minutes": missing}
        rows.append([missing if _is_nan(cell) else cell for cell in cells.values()])
    return rows


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)
