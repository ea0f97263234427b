"""A quick-look site's figures of all receivers on one day: its map, keograms and five-minute maps.

The module `drawing` lets the workers call `draw_network` and `draw_day_frames`. The "scrubber" is
the interactive map on a day's page. A day is "in progress" while it still gets records.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from biscef_plots.archive.archive import warn_of_receivers_without
from biscef_plots.base.choices import FRAME_MINUTES
from biscef_plots.data.captions import caption_of
from biscef_plots.data.columns import has_any
from biscef_plots.data.defaults import is_equatorial
from biscef_plots.data.joining import concatenate
from biscef_plots.data.observations import Observations, over_span
from biscef_plots.data.selection import needs_of
from biscef_plots.data.table import only
from biscef_plots.data.variables import PIERCE_POINT
from biscef_plots.errors import UnplacedError, quietly, warn
from biscef_plots.figures.context import Context
from biscef_plots.figures.frames.frame_plans import MapPlots, file_part
from biscef_plots.figures.frames.frame_renderer import draw_frames
from biscef_plots.figures.saving.look import Look
from biscef_plots.physics.tec_calibration import LEAST_ELEVATION
from biscef_plots.plots.binned import BinnedDrawing, BinnedLook
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.parts.layout import SERIES_INCHES, stack_panels
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.site.figures.job import DrawingJob
from biscef_plots.site.figures.previews import thumbnail_of, write_thumbnail
from biscef_plots.site.figures.scrubber import files_of, write_scrubber
from biscef_plots.site.stored import Drawn
from biscef_plots.statistics.occurrences import occurrence
from biscef_plots.statistics.rows_and_ranges import located

_LOOK = Look()
# All days share their scales, so that a calm day looks calm.
_PERCENT_RANGE = (0, 25)
_TEC_RANGE, _EQUATORIAL_TEC_RANGE = (0, 50), (0, 120)  # TECU


def draw_network(job: DrawingJob) -> Drawn:
    """Draw the day's map and keograms, and write the files of the page's interactive map."""
    table = network_table(job, job.settings.network_variables)
    variable = job.settings.activity_variable(table)
    rows = mappable(table, variable) if variable else None
    if variable is None or rows is None:
        return Drawn()
    context = _context(job)
    with _LOOK.settings():
        files = [*_draw_map(job, rows, variable), *_draw_keogram(job, rows, variable, context)]
        files += _draw_tec(job)
        scrubber = write_scrubber(job, table, variable, context)
    parts = files_of(scrubber)
    return Drawn(
        [*files, *parts],
        version=job.version_of(parts),
        overview_until=job.overview_until or job.until,
        scrubber=scrubber,
    )


def draw_day_frames(job: DrawingJob) -> Drawn:
    """Draw a map for every five minutes of the day."""
    table = network_table(job, job.activity_variables)
    variable = job.settings.activity_variable(table)
    if variable is None:
        return Drawn()
    try:
        run = MapPlots(FRAME_MINUTES, "Network").run_of(table, variable, file_part(variable))
    except UnplacedError as error:
        warn("no_position", str(error))
        return Drawn()
    if run is None:
        return Drawn()
    draw_frames(run.scene, run.frames(job.folder / "frames"))
    return Drawn([f"frames/{name}" for name in run.names])


def network_table(job: DrawingJob, variables: Sequence[str]) -> Observations:
    """Return the selected records of all the job's receivers."""

    def tables() -> Iterator[Observations]:
        for code in sorted(job.receivers):
            table = job.selected(code, job.records_of(code, variables))
            present = [name for name in variables if name in table]
            yield only(table, [*present, "Elevation", *PIERCE_POINT])

    with quietly():  # these warnings were given when the receivers' days were summarised
        return concatenate(tables())


def mappable(table: Observations, variable: str) -> Observations | None:
    """Return the measurements that have a pierce point, or None if there are none."""
    warn_of_receivers_without(table, variable)
    try:
        rows = located(table, variable)
    except UnplacedError as error:
        warn("no_position", str(error))
        return None
    return rows if len(rows) else None


def _context(job: DrawingJob) -> Context | None:
    """Return the time series, such as Kp, to show above the keogram, or None without any."""
    series = job.settings.series
    shown = [name for name in job.settings.shown_series if name in (series or ())]
    if lacking := [name for name in job.settings.shown_series if name not in shown]:
        warn(
            "no_series",
            "{date}: the series have no {names} for this day",
            date=job.date,
            names=" or ".join(lacking),
        )
    return Context(series, shown) if series else None


def _draw_map(job: DrawingJob, rows: Observations, variable: str) -> list[str]:
    """Draw a map of each cell's share of values above the threshold, and return its files."""
    if job.overview_until is not None:  # the map is not redrawn in this run
        name = f"Network_{job.stamp}_Map.png"
        return [name, thumbnail_of(name)]
    counts = occurrence(
        over_span(rows, job.due_span),
        variable,
        threshold=job.settings.threshold,
        by="map",
        keep_noise=True,
    )
    drawing = BinnedDrawing.of(counts, counts, BinnedLook(limits=_PERCENT_RANGE))
    figure = _look(job).figure(_LOOK.size())
    stack_panels(
        figure,
        [lambda ax, _: drawing.draw(ax, None)],
        counts.caption.footer,
        add_axes=drawing.shape.add_axes,
    )
    return _save(job, figure, "Map", rows)


def _draw_keogram(
    job: DrawingJob, rows: Observations, variable: str, context: Context | None
) -> list[str]:
    footer = caption_of(rows, variable).footer()
    above = []
    if context:
        above = context.panels()
        footer += context.footer(needs_of(rows.selection))
    width, height = _LOOK.size()
    figure = _look(job).figure((width, height + SERIES_INCHES * max(len(above) - 1, 0)))
    stack_panels(
        figure,
        [lambda ax, _: plot_keogram(rows, variable, ax=ax, keep_noise=True)],
        lambda: footer,
        share_time=True,
        above=above,
    )
    return _save(job, figure, "Keogram", rows)


def _draw_tec(job: DrawingJob) -> list[str]:
    """Draw the keogram of VTEC, if any receiver has enough TEC to calibrate."""
    name = f"Network_{job.stamp}_VTEC.png"
    if job.overview_until is not None:  # like the map, this figure is not redrawn in this run
        return [name, thumbnail_of(name)] if (job.folder / name).exists() else []
    table = network_table(job, ["VTEC"])
    rows = table.take(has_any(table, ["VTEC"]) & np.isfinite(table["Latitude"]))
    rows = over_span(rows.select(min_elevation=LEAST_ELEVATION), job.span)
    if not len(rows):
        return []
    figure = _look(job).figure(_LOOK.size())
    footer = caption_of(rows, "VTEC").footer
    limits = _EQUATORIAL_TEC_RANGE if is_equatorial(rows) else _TEC_RANGE
    stack_panels(
        figure,
        [lambda ax, _: plot_keogram(rows, "VTEC", ax=ax, keep_noise=True, limits=limits)],
        footer,
        share_time=True,
    )
    return _save(job, figure, "VTEC", rows)


def _look(job: DrawingJob) -> Look:
    """Return the figures' look. A day in progress is redrawn often, at half the resolution."""
    return replace(_LOOK, dpi=_LOOK.dpi // 2) if job.until else _LOOK


def _save(job: DrawingJob, figure: Figure, kind: str, rows: Observations) -> list[str]:
    """Write a figure and its thumbnail, and return their names."""
    name = f"Network_{job.stamp}_{kind}.png"
    _look(job).save(figure, job.folder / name, Origin.of(rows))
    return [name, write_thumbnail(figure, job.folder, name)]
