"""A day of all receivers: its events, its map and keogram, and its frames."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from biscef_plots.base.choices import EVENT_ELEVATION, FRAME_MINUTES
from biscef_plots.captions import caption_of
from biscef_plots.errors import UnplacedError, warn
from biscef_plots.inputs.selecting import select
from biscef_plots.observations import Observations, over_span
from biscef_plots.output.look import Look, Origin
from biscef_plots.physics.times import MINUTE, Span
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.occurrence import OccurrenceDrawing
from biscef_plots.plots.parts.stacking import SERIES_INCHES, stack_panels
from biscef_plots.products.archive import warn_of_receivers_without
from biscef_plots.products.context import Context
from biscef_plots.products.events.search import Search
from biscef_plots.products.maps.frames import draw_frames
from biscef_plots.products.maps.runs import MapPlots, file_part
from biscef_plots.products.quicklook import levels
from biscef_plots.products.quicklook.day_job import DayJob
from biscef_plots.products.quicklook.figures.previews import thumbnail_of, write_thumbnail
from biscef_plots.products.quicklook.figures.scrubber import files_of, write_scrubber
from biscef_plots.products.quicklook.state import Product
from biscef_plots.products.quicklook.stored_results import NetworkFacts, facts_of
from biscef_plots.selection import needs_of
from biscef_plots.statistics.basics import located
from biscef_plots.statistics.occurrences import occurrence
from biscef_plots.statistics.spells import LEAST_MINUTES, LONGEST_PAUSE, MINUTES_A_DAY, Spell
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.table import only
from biscef_plots.variables import PIERCE_POINT

_LOOK = Look()


def draw_network(job: DayJob) -> Product:
    """The events, the day's two figures, and the map to scrub."""
    search = Search()
    classes = {}
    is_judged = np.zeros(MINUTES_A_DAY, bool)

    def look_at(own: Observations) -> None:
        high = own.take(own["Elevation"] >= EVENT_ELEVATION)
        search.add(search.lead_in(high))
        classes[own.receivers[0].code] = levels.as_text(levels.classes_of(high, job.first_minute))
        is_judged[:] |= levels.judged(high, job.first_minute)

    table = network_table(job, look_at)
    for sentence in search.losses.sentences():
        warn(f"{job.date}: {sentence}")
    facts = NetworkFacts(
        searched=search.searched,
        spells=[facts_of(spell) for spell in search.spells() if _may_be_an_event(spell, job.span)],
        clock_free=job.settings.selection.remove_clock_noise,
        weak=[facts_of(each) for each in search.weak_spells() if _may_be_an_event(each, job.span)],
        judged_minutes=int(is_judged.sum()),
        levels=classes,
        is_blind=bool(search.losses.sentences()),
    )
    variable = job.activity_variable(table)
    rows = mappable(table, variable) if variable else None
    if variable is None or rows is None:
        return Product(network=facts)
    context = _context(job)
    with _LOOK.settings():
        files = [*_draw_map(job, rows, variable), *_draw_keogram(job, rows, variable, context)]
        facts["scrubber"] = write_scrubber(job, table, variable, context)
    parts = files_of(facts["scrubber"])
    product = Product(files=[*files, *parts], network=facts, version=job.version_of(parts))
    if job.due:
        product.facts["overview_until"] = job.overview_until or job.due.until
    return product


def draw_day_frames(job: DayJob) -> Product:
    """The five-minute maps."""
    table = network_table(job)
    variable = job.activity_variable(table)
    if variable is None:
        return Product()
    try:
        run = MapPlots(FRAME_MINUTES, "Network").run_of(table, variable, file_part(variable))
    except UnplacedError as error:
        warn(str(error))
        return Product()
    if run is None:
        return Product()
    draw_frames(run.scene, run.frames(job.folder / "frames"))
    return Product(files=[f"frames/{name}" for name in run.names])


def network_table(
    job: DayJob, look_at: Callable[[Observations], None] = lambda _: None
) -> Observations:
    """The selected records of all receivers. Each receiver's are also given to `look_at`."""
    variables = job.settings.network_variables

    def tables() -> Iterator[Observations]:
        for whole in job.each_receiver(variables):
            table = select(whole, job.settings.selection)
            look_at(table)
            present = [name for name in variables if name in table]
            yield only(table, [*present, "Elevation", *PIERCE_POINT])

    return concatenate(tables())


def _may_be_an_event(spell: Spell, day: Span) -> bool:
    """A short spell may go on in the day before or after."""
    start, end = spell.span
    is_near_midnight = min(start - day[0], day[1] - end) < LONGEST_PAUSE * MINUTE
    return spell.minutes >= LEAST_MINUTES or bool(is_near_midnight)


def mappable(table: Observations, variable: str) -> Observations | None:
    """The measurements that have a pierce point, if there are any."""
    warn_of_receivers_without(table, variable)
    try:
        rows = located(table, variable)
    except UnplacedError as error:
        warn(str(error))
        return None
    return rows if len(rows) else None


def _context(job: DayJob) -> Context | None:
    series = job.settings.series
    shown = [name for name in job.settings.shown_series if name in (series or ())]
    if lacking := [name for name in job.settings.shown_series if name not in shown]:
        warn(f"{job.date}: the series have no {' or '.join(lacking)} for this day")
    return Context(series, shown) if series else None


def _draw_map(job: DayJob, rows: Observations, variable: str) -> list[str]:
    """Where it was disturbed, as the share of each cell's measurements above the threshold."""
    if job.overview_until is not None:  # it waits for its turn
        name = f"Network_{job.stamp}_Map.png"
        return [name, thumbnail_of(name)]
    if (rows["Elevation"] >= EVENT_ELEVATION).any():  # else multipath would ring the network
        rows = rows.select(min_elevation=EVENT_ELEVATION)
    counts = occurrence(
        over_span(rows, job.due_span), variable, threshold=job.settings.threshold, by="map"
    )
    drawing = OccurrenceDrawing(counts)
    figure = _look(job).figure(_LOOK.size())
    stack_panels(
        figure,
        [lambda ax, _: drawing.draw(ax, None)],
        counts.caption.footer,
        add_axes=drawing.shape.add_axes,
    )
    return _save(job, figure, "Map", rows)


def _draw_keogram(
    job: DayJob, rows: Observations, variable: str, context: Context | None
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
        [lambda ax, _: plot_keogram(rows, variable, ax=ax)],
        lambda: footer,
        share_time=True,
        above=above,
    )
    return _save(job, figure, "Keogram", rows)


def _look(job: DayJob) -> Look:
    """Until a day is over, its figures are only for the screen."""
    return replace(_LOOK, dpi=_LOOK.dpi // 2) if job.due else _LOOK


def _save(job: DayJob, figure: Figure, kind: str, rows: Observations) -> list[str]:
    name = f"Network_{job.stamp}_{kind}.png"
    _look(job).save(figure, job.folder / name, Origin.of(rows))
    return [name, write_thumbnail(figure, job.folder, name)]
