"""An event in plain words."""

import math

from biscef_plots.captions import amount, format_position
from biscef_plots.output.report import one_line
from biscef_plots.output.writing import rows_of
from biscef_plots.physics.times import format_time
from biscef_plots.statistics.event_lists import as_columns, severity_of
from biscef_plots.statistics.spells import Area, Spell, time_of
from biscef_plots.variables import lookup

_HEADER = ("Start (UTC)", "End", "Index", "Severity", "Peak", "At", "By", "Receivers", "Where")


def subject_of(event: Spell) -> str:
    """Such as "Severe phase scintillation"."""
    quantity = lookup(event.variable).quantity
    if event.variable.startswith("ROTI"):
        quantity = "Irregularities"
    return f"{severity_of(event).capitalize()} {quantity[0].lower()}{quantity[1:]}"


def peak_of(event: Spell) -> str:
    """Such as "1.29 rad"."""
    return amount(float(f"{event.peak:.3g}"), lookup(event.variable).unit)


def clock_time(minute: int, date: str) -> str:
    """Such as "20:50", after its date if that is not this one."""
    return format_time(time_of(minute)).removeprefix(f"{date} ")


def place_of(area: Area) -> str:
    """Such as "72° N, 18° E"."""
    return format_position((area.latitude, area.longitude), decimals=0)


def as_table(found: list[Spell]) -> str:
    """The events as lines of aligned columns, under a header."""
    rows = [_HEADER, *map(_row, found)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _row(event: Spell) -> tuple[str, ...]:
    start = format_time(time_of(event.first))
    return (
        start,
        clock_time(event.last + 1, start[:10]),
        one_line(event.variable),
        severity_of(event),
        peak_of(event),
        clock_time(event.peak_minute, start[:10]),
        one_line(event.peak_receiver),
        str(len(event.receivers)),
        place_of(event.area) if event.area else "unknown",
    )


def event_rows(found: list[Spell], missing: str | None = "") -> list[list[object]]:
    """A header and a row of plain values for each event, with `missing` for an unknown place."""
    columns = as_columns(found).to_columns()
    rows: list[list[object]] = [list(columns)]
    for row in rows_of(columns):
        rows.append([missing if _is_nan(cell) else cell for cell in row])
    return rows


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)
