"""An event's "sheet": a one-page figure with maps at successive times, above a keogram."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.workers import Task
from biscef_plots.base.safe_writing import check_is_replaceable, safe_name
from biscef_plots.data.captions import caption_of
from biscef_plots.data.columns import has_any
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations, over_span
from biscef_plots.data.selection import within_period
from biscef_plots.data.variables import PIERCE_POINT, lookup
from biscef_plots.errors import quietly, warn
from biscef_plots.figures.frames.frame_plans import window_stamp
from biscef_plots.figures.saving.look import Look
from biscef_plots.physics.geometry import distance_km
from biscef_plots.physics.times import MINUTE, Span, floor_to, format_span, step_for
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.map import plot_map, view_for
from biscef_plots.plots.map_parts.basemap import map_shape
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.panels import Panels, multiples_of
from biscef_plots.plots.parts.multiples_grid import finish_grids
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.plots.parts.style import INK
from biscef_plots.plots.parts.time_axis import date_numbers, set_time_axis
from biscef_plots.reports.words import peak_of, subject_of
from biscef_plots.statistics.rows_and_ranges import located, robust_limits
from biscef_plots.statistics.spells import Spell, satellites_for

_MAPS = 6
_SECONDS_PER_SHEET = 2.0
_KEOGRAM_INCHES = 1.7
_FARTHEST_KM = 3000  # a receiver that is further from the event's receivers is left off the maps
_MARGIN = 30 * MINUTE  # the keogram shows this much before and after the maps' period


def period_around(event: Spell) -> Span:
    """Return the period that an event's sheet shows."""
    start, end = _mapped_period(event)[0]
    return start - _MARGIN, end + _MARGIN


def _mapped_period(event: Spell) -> tuple[Span, np.timedelta64]:
    """Return the period that the maps cover, and the length of time that each map shows.

    The length is a round number, chosen so that the six maps together cover the event.
    """
    start, end = event.span
    rounding = step_for((start, end), 10 * _MAPS)
    start = floor_to(start, rounding)
    step = int(np.ceil((end - start) / _MAPS / rounding)) * rounding
    return (start, start + _MAPS * step), step


def draw_sheets(
    found: list[Spell], archive: Archive, look: Look, folder: Path, *, local_time: bool = False
) -> Iterator[Path]:
    """Write a sheet for each event whose place is known, and yield the paths."""
    jobs = []
    for event in found:
        if event.area is None:
            warn(
                "unplaced_event",
                f"the event of {format_span(event.span)} gets no sheet, since its place is "
                "unknown; give --receiver-position LAT LON or --receivers FILE.csv",
            )
            continue
        name = f"Event_{window_stamp(event.span[0])}_{safe_name(event.variable)}.{look.format}"
        path = folder.absolute() / name
        check_is_replaceable(path)
        jobs.append(SheetJob(event, look, path, local_time))
    tasks = (
        Task(partial(job.draw, _records_around(job.event, archive)), _SECONDS_PER_SHEET)
        for job in jobs
    )
    for written in archive.workers.run(tasks, "Drawing", len(jobs)):
        if written:
            yield folder / written.name


def _records_around(event: Spell, archive: Archive) -> list[Observations]:
    """Return each receiver-day's selected records in the period of the event's sheet."""
    start, end = within_period(period_around(event), archive.selection)
    selection = replace(archive.selection, start=start, end=end)
    request = replace(archive.request([event.variable], also=["VTEC"]), selection=selection)
    with quietly(errors=True):  # the search for events has told of these files
        tables = archive.map_days(attrgetter("selected"), request, is_here=True)
        return [table for table in tables if table.span]


@dataclass(frozen=True)
class SheetJob:
    """One sheet: the event and the options."""

    event: Spell
    look: Look
    path: Path
    local_time: bool

    def draw(self, parts: list[Observations]) -> Path:
        """Draw and write the sheet, and return its path."""
        with self.look.settings():
            table, tec = self._tables(parts)
            figure = self.look.figure(self.look.size())
            _draw_sheet(figure, table, tec, self.event, local_time=self.local_time)
            self.look.save(figure, self.path, Origin.of(table))
        return self.path

    def _tables(self, parts: list[Observations]) -> tuple[Observations, Observations | None]:
        """Return the measurements that have a pierce point: those of the index, and any of VTEC."""
        name = self.event.variable
        with quietly():
            table = located(concatenate(part for part in parts if name in part), name)
            tec = _near(concatenate(parts), self.event)
        tec = tec.take(has_any(tec, ["VTEC"]) & np.isfinite(tec["Latitude"]))
        return _near(table, self.event), tec if len(tec) else None


def _near(table: Observations, event: Spell) -> Observations:
    """Return the table without the receivers that are far from every receiver of the event.

    A map that included those receivers would shrink the event to a dot.
    """
    sites = {each.code: each.position for each in table.receivers if each.position}
    disturbed = np.reshape([sites[code] for code in event.receivers if code in sites], (-1, 2))
    distances = {code: distance_km(*site, *disturbed.T) for code, site in sites.items()}
    far = [code for code, km in distances.items() if len(km) and km.min() > _FARTHEST_KM]
    return table.select(exclude_receivers=far) if far else table


def _draw_sheet(
    figure: Figure, table: Observations, tec: Observations | None, event: Spell, *, local_time: bool
) -> None:
    name = event.variable
    (start, end), step = _mapped_period(event)
    levels = lookup(name).event_levels
    # `levels[1]` is the value above which an event is severe.
    limits = (0, max(levels[1], 1.5 * event.threshold)) if levels else robust_limits(table[name])
    # Draw the maps.
    mapped = table.select(start=start, end=end)
    multiples = multiples_of(mapped, name, PIERCE_POINT, Panels("time", step, columns=3))
    shape = map_shape(view_for(mapped, Layers()))
    # The table has had the command's selection, and the plots must not treat it again.
    draw_map = partial(plot_map, aggregate="none", keep_noise=True, limits=limits, title="")
    grid = multiples.draw(figure, shape, lambda part, ax: draw_map(part, name, ax=ax))
    draw_keogram = partial(plot_keogram, keep_noise=True, title="")
    # Draw the keogram of the index below the maps, and then a keogram of any VTEC.
    below = grid.add_below(_KEOGRAM_INCHES)
    draw_keogram(table, name, ax=below, aggregate="max", limits=limits, colorbar=False)
    keograms, tec_notes = [below], []
    if tec is not None and table.span:
        keograms.append(grid.add_below(_KEOGRAM_INCHES))
        draw_keogram(over_span(tec, table.span), "VTEC", ax=keograms[1])
        keograms[1].set_ylim(below.get_ylim())
        below.set_xlabel("")
        tec_notes = caption_of(tec, "VTEC").marks_in_words
    # Set the keograms' time axes, and mark the event's start and end.
    period = format_span(event.span)
    if local_time:
        (lon,) = {each.longitude for each in table.receivers if each.code == event.peak_receiver}
        for ax in keograms:
            set_time_axis(ax, table.span, lon)
            ax.xaxis.label.set_visible(ax is keograms[-1])
        period += " UTC"
        tec_notes.append("the maps are named in UTC")
    for ax, edge in itertools.product(keograms, date_numbers(event.span)):
        ax.axvline(edge, color=INK, linewidth=0.7, linestyle=(0, (4, 2)), gid="event")
    # Write the title and the footer.
    peak = f"peak {peak_of(event)} at {event.peak_receiver}"
    if event.severe_minutes:
        peak = f"severe for {event.severe_minutes} min, {peak}"
    title = multiples.caption.flagged([subject_of(event), period, peak])
    note = f"keogram of {lookup(name).symbol}: each cell's largest value"
    notes = [*grid.notes(), note, "dashed: the event's start and end", *tec_notes]
    if satellites_for(name) > 1:
        notes.append("the peak is that of a receiver's second highest satellite")
    if len(event.satellites) == 1:
        notes.append(f"the event rests on {event.satellites[0]} alone")
    finish_grids(
        figure, [grid], title, multiples.caption.footer(*notes), in_turn=True, lettered=True
    )
