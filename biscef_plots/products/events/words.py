"""An event in plain words."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from biscef_plots.captions import amount, format_position
from biscef_plots.output.report import one_line
from biscef_plots.output.safe_writing import rows_of
from biscef_plots.physics.geometry import distance_km
from biscef_plots.physics.times import format_time
from biscef_plots.statistics.event_lists import as_columns, level_of
from biscef_plots.statistics.spells import Spell, time_of
from biscef_plots.variables import lookup

_HEADER = (
    "Start (UTC)",
    "End",
    "Index",
    "Severity",
    "Peak",
    "At",
    "By",
    "Receivers",
    "Satellites",
    "Where",
)
_LOCAL_COLUMNS = ("local_start", "local_end", "local_peak_time")
Regions = Mapping[str, str]  # by a receiver's code in upper case
Clocks = Mapping[str, int]  # by a receiver's code, the minutes by which its solar time leads UTC
_LONG_MINUTES, _FAR_KM = 90, 350  # for an event to have moved


def subject_of(event: Spell) -> str:
    """Such as "Severe phase scintillation"."""
    quantity = lookup(event.variable).quantity
    if event.variable.startswith("ROTI"):
        quantity = "Irregularities"
    if level_of(event) == "quiet":  # which only a user's own low threshold finds
        return f"Faint {quantity[0].lower()}{quantity[1:]}"
    return f"{level_of(event).capitalize()} {quantity[0].lower()}{quantity[1:]}"


def peak_of(event: Spell) -> str:
    """Such as "1.29 rad"."""
    return amount(float(f"{event.peak:.3g}"), lookup(event.variable).unit)


def clock_time(minute: int, date: str) -> str:
    """Such as "20:50", after its date if that is not this one."""
    return format_time(time_of(minute)).removeprefix(f"{date} ")


def places_of(event: Spell) -> list[str]:
    """Its place, such as "72° N, 18° E"; or its first and its last, if it is long and has moved."""
    areas = [event.area]
    first, last = event.first_area, event.last_area
    if first and last and event.last - event.first >= _LONG_MINUTES:
        moved = distance_km(first.latitude, first.longitude, last.latitude, last.longitude)
        if moved >= _FAR_KM:
            areas = [first, last]
    return [format_position((each.latitude, each.longitude), decimals=0) for each in areas if each]


def height_of(event: Spell) -> float:
    """Return an event's peak in units of the severe level, so that variables can be compared."""
    levels = lookup(event.variable).event_levels
    return event.peak / (levels[1] if levels else event.threshold)


def strongest_first(found: list[Spell]) -> list[Spell]:
    """By severe minutes and then by peak, except that the highest peak of all comes second."""
    ranked = sorted(
        found, key=lambda each: (each.severe_minutes or 0, height_of(each)), reverse=True
    )
    return list(dict.fromkeys([*ranked[:1], *sorted(found, key=height_of)[-1:], *ranked]))


def regions_of(event: Spell, regions: Regions) -> list[str]:
    """Those of its receivers, in the order of the list."""
    touched = {regions.get(code.upper()) for code in event.receivers}
    return [name for name in dict.fromkeys(regions.values()) if name in touched]


def as_table(found: list[Spell], regions: Regions, clocks: Clocks | None = None) -> str:
    """Return the events as aligned columns under a header, in UTC or by these local clocks."""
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
    start = format_time(time_of(event.first + ahead))
    return (
        start,
        clock_time(event.last + 1 + ahead, start[:10]),
        one_line(event.variable),
        _severity(event),
        peak_of(event),
        clock_time(event.peak_minute + ahead, start[:10]),
        one_line(event.peak_receiver),
        str(len(event.receivers)),
        str(len(event.satellites)),
        " to ".join(places_of(event)) or "unknown",
    )


def _severity(event: Spell) -> str:
    if not event.severe_minutes:
        return level_of(event)
    if level_of(event) == "severe":
        return f"severe for {event.severe_minutes} min"
    return f"{level_of(event)}, {event.severe_minutes} min severe"


def event_rows(
    found: list[Spell], regions: Regions, missing: str | None = "", clocks: Clocks | None = None
) -> list[list[object]]:
    """A header and a row of plain values for each event, with `missing` for an unknown place.

    With `clocks`, further columns give the times in local solar time.
    """
    columns = as_columns(found).to_columns()
    del columns["level"]  # it comes last, so that the released columns keep their places
    rows: list[list[object]] = [[*columns, "regions", "level", *(_LOCAL_COLUMNS if clocks else ())]]
    for event, row in zip(found, rows_of(columns), strict=True):
        cells = dict(zip(columns, row, strict=True))
        cells["regions"] = "; ".join(regions_of(event, regions))
        cells["level"] = level_of(event)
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
        if event.severe_minutes is None:  # an earlier release has stored it
            cells |= {"satellites": missing, "severe_minutes": missing}
        rows.append([missing if _is_nan(cell) else cell for cell in cells.values()])
    return rows


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)
