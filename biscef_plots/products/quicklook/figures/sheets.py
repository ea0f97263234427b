"""A receiver's day: its sheet, its numbers, and the figures of MakeDataPlots."""

from dataclasses import replace

import numpy as np

from biscef_plots.base.arrays import Floats
from biscef_plots.captions import caption_of
from biscef_plots.errors import warn
from biscef_plots.inputs.selecting import select
from biscef_plots.observations import Observations, over_span
from biscef_plots.output.look import Look, Origin
from biscef_plots.output.writing import safe_name
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview
from biscef_plots.products.noise_watch import NoiseWatch, noise_note
from biscef_plots.products.quicklook.day_job import DayJob, selected
from biscef_plots.products.quicklook.figures.previews import (
    strip_png,
    thumbnail_of,
    write_thumbnail,
)
from biscef_plots.products.quicklook.state import Product
from biscef_plots.products.quicklook.stored_results import Counts, HealthFacts, SheetFacts
from biscef_plots.products.station import StationPlots
from biscef_plots.selection import masks_of
from biscef_plots.statistics.faults import Faults, faults_of
from biscef_plots.statistics.occurrences import threshold_for
from biscef_plots.statistics.receiver_health import Health, health_without_faults
from biscef_plots.statistics.tracking import completeness, tracked
from biscef_plots.tables.treatments.clock_noise import with_receiver_clock
from biscef_plots.tables.treatments.noise import Noise
from biscef_plots.variables import is_sigma_phi

_SHEET_LOOK = Look(dpi=160)


def draw_sheet(job: DayJob) -> Product:
    """The overview, which shows the values as measured, and the receiver's line on the page."""
    variables = job.settings.sheet_variables
    (whole,) = job.each_receiver(variables)
    whole = with_receiver_clock(whole)
    table = selected(whole, variables, job.settings.as_measured)
    stem = f"{safe_name(job.code)}_{job.stamp}"
    name = f"{stem}_Overview.png"
    if job.overview_until is None:
        with _SHEET_LOOK.settings():
            figure = _SHEET_LOOK.figure(SHEET_SIZE)
            draw_overview(figure, table, due=job.due_span)
            _SHEET_LOOK.save(figure, job.folder / name, Origin.of(table))
        write_thumbnail(figure, job.folder, name)
    product = Product(files=[name, thumbnail_of(name)], facts=_general_facts(job, whole, table))
    if variable := job.activity_variable(table):
        rated = _rate_activity(job, whole, table, variable, product.facts)
        strip = strip_png(rated, variable, job.first_minute, job.due.until if job.due else None)
        product.facts["strip"] = job.write_part(f"{stem}_Strip.png", strip)
        product.files.append(product.facts["strip"])
        product.version = job.version_of([product.facts["strip"]])
    elif len(table):
        wanted = " or ".join(job.settings.candidates)
        warn(f"{job.date}: {job.code} has no {wanted} to rate its activity by")
    return product


def _general_facts(job: DayJob, whole: Observations, table: Observations) -> SheetFacts:
    masks = masks_of(table.selection)
    if letters := table.selection.constellations:
        masks.insert(0, f"constellations {letters}")
    facts = SheetFacts(
        records=len(table),
        completeness=round(completeness(over_span(table, job.due_span)), 2),
        selection=", ".join(masks),
    )
    if position := table.receivers[0].position:
        facts["position"] = [round(degrees, 4) for degrees in position]
    if len(table):
        due = replace(table, selection=replace(table.selection, end=job.due_span[1]))
        facts["health"] = _health_facts(health_without_faults(due), faults_of(whole))
    if len(heard := tracked(whole).time):
        facts["last"] = str(heard.max().astype("datetime64[s]"))
    if job.due:
        facts["is_late"] = job.due.is_late
        facts["overview_until"] = job.overview_until or job.due.until
    return facts


def _health_facts(row: Health, faults: Faults) -> HealthFacts:
    losses, noisy = row.lock_losses[0], row.noisy_minutes[0]
    return HealthFacts(
        noisy_minutes=None if np.isnan(noisy) else round(float(noisy), 1),
        completeness={name: round(float(each[0]), 2) for name, each in row.completeness.items()},
        gaps=int(row.gaps[0]),
        gap_minutes=round(float(row.gap_minutes[0]), 1),
        lock_losses=None if np.isnan(losses) else int(losses),
        interference=None if faults.interference is None else list(faults.interference),
        unheld=list(faults.unheld),
        weak=faults.weak,
    )


def _rate_activity(
    job: DayJob, whole: Observations, table: Observations, variable: str, facts: SheetFacts
) -> Observations:
    """Add the counts to the facts, and return the table whose activity the page shows."""
    threshold = threshold_for(variable, job.settings.threshold)
    counts = _counts(table[variable], threshold)
    facts["variable"] = variable
    facts["unit"] = caption_of(table, variable).unit
    facts["threshold"] = threshold
    facts["measurements"] = counts["measurements"]
    facts["above"] = counts["above"]
    if not (job.settings.selection.remove_noise or whole.selection.remove_clock_noise):
        watch = NoiseWatch(advice="leave out --keep-noise")
        watch.add(noise_note(whole, table, [variable]))
        watch.warn()
        return table
    treated = select(whole, job.settings.selection)
    if is_sigma_phi(variable):
        facts["clock_free"] = _counts(treated[variable], threshold)
    elif treated.selection.remove_noise and Noise().changes(variable):
        facts["denoised"] = _counts(treated[variable], threshold)
    return treated


def _counts(values: Floats, threshold: float) -> Counts:
    return Counts(
        measurements=int(np.isfinite(values).sum()), above=int((values > threshold).sum())
    )


def draw_plots(job: DayJob) -> Product:
    """The receiver's figures as MakeDataPlots makes them."""
    plots = StationPlots()
    (whole,) = job.each_receiver(plots.needed)
    table = selected(whole, plots.needed, job.settings.as_measured)
    calls = plots.calls(table, job.folder / "plots", f"{safe_name(job.code)}_{job.stamp}")
    return Product(files=[f"plots/{path.name}" for call in calls for path in call()])
