"""A quick-look site's figures of one receiver's day.

The "sheet" is a one-page overview of the day, and the "strip" is a small bar chart on the day's
page. The optional "plots" are the figures of MakeDataPlots.
"""

from biscef_plots.archive.survey import select
from biscef_plots.base.safe_writing import safe_name
from biscef_plots.data.observations import Observations
from biscef_plots.data.treatments.clock_noise import with_receiver_clock
from biscef_plots.errors import quietly
from biscef_plots.figures.saving.look import Look
from biscef_plots.figures.station import StationPlots
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview
from biscef_plots.plots.parts.plot_figure import Origin
from biscef_plots.site.figures.job import DrawingJob
from biscef_plots.site.figures.previews import (
    strip_png,
    thumbnail_of,
    write_thumbnail,
)
from biscef_plots.site.stored import Drawn

_SHEET_LOOK = Look(dpi=160)


def draw_sheet(job: DrawingJob) -> Drawn:
    """Draw the sheet, which shows the values as measured, and the strip for the day's page."""
    ((code, receiver),) = job.receivers.items()
    activity = receiver.numbers.activity if receiver.numbers else None
    variables = job.settings.sheet_variables
    # If the sheet is not redrawn in this run, read only what the strip needs.
    if job.overview_until is not None:
        variables = [activity.variable, "Phi60s1"] if activity else []
    with quietly():  # these warnings were given when the day was summarised
        unselected = job.records_of(code, variables, is_lean=job.overview_until is not None)
    unselected = with_receiver_clock(unselected)
    stem = f"{safe_name(code)}_{job.stamp}"
    name = f"{stem}_Overview.png"
    if job.overview_until is None:
        _draw_overview(job, unselected, name)
    drawn = Drawn([name, thumbnail_of(name)], overview_until=job.overview_until or job.until)
    if activity:
        with quietly():
            selected = job.selected(code, unselected)
        strip = strip_png(selected, activity.variable, job.first_minute, job.until)
        drawn.strip = job.write_part(f"{stem}_Strip.png", strip)
        drawn.files.append(drawn.strip)
        drawn.version = job.version_of([drawn.strip])
    return drawn


def _draw_overview(job: DrawingJob, unselected: Observations, name: str) -> None:
    with quietly():
        measured = select(unselected, job.settings.as_measured)
    with _SHEET_LOOK.settings():
        figure = _SHEET_LOOK.figure(SHEET_SIZE)
        draw_overview(figure, measured, due=job.due_span)
        _SHEET_LOOK.save(figure, job.folder / name, Origin.of(measured))
    write_thumbnail(figure, job.folder, name)


def draw_plots(job: DrawingJob) -> Drawn:
    """Draw the receiver's figures as MakeDataPlots makes them."""
    (code,) = job.receivers
    plots = StationPlots()
    with quietly():
        unselected = job.records_of(code, plots.needed)
        table = select(unselected, job.settings.as_measured)
    calls = plots.calls(table, job.folder / "plots", f"{safe_name(code)}_{job.stamp}")
    return Drawn([f"plots/{path.name}" for call in calls for path in call()])
