"""What `biscef-plots events` does."""

import json
from collections.abc import Iterator
from pathlib import Path

from biscef_plots.captions import amount
from biscef_plots.errors import OutputError
from biscef_plots.inputs.records import with_lone_position_placed
from biscef_plots.output.look import Look
from biscef_plots.output.parallel import Task, Workers
from biscef_plots.output.report import one_line
from biscef_plots.output.writing import safe_name
from biscef_plots.physics.times import format_span
from biscef_plots.products.events.search import Search
from biscef_plots.products.events.words import as_table, event_rows
from biscef_plots.products.inputs import Inputs
from biscef_plots.products.maps.windows import window_stamp
from biscef_plots.selection import Selection
from biscef_plots.statistics.event_lists import event_threshold, events_among
from biscef_plots.statistics.spells import Spell
from biscef_plots.variables import INDICES, lookup

_SECONDS_PER_SHEET = 2.0


def find_events(inputs: Inputs, search: Search) -> list[Spell] | None:
    """The events in all files, or None if there is no measurement to find them in."""
    for table in inputs.stream(search.variables or INDICES):
        search.add(table)
    for name in search.variables:
        if absence := inputs.explain_absent(name):
            raise OutputError(absence)
    if search.searched:
        return events_among(search.spells())
    if not inputs.report.failed:
        wanted = " or ".join(search.variables or INDICES)
        inputs.report.error(f"there is no selected {wanted} to look for events in")
    return None


def events_as_text(found: list[Spell], search: Search, selection: Selection) -> str:
    """The table, or that there is no event, and then what was looked for."""
    levels = []
    for name in search.searched:
        threshold = event_threshold(name, search.thresholds.of(name))
        levels.append(f"{name} above {amount(threshold, lookup(name).unit)}")
    criteria = one_line(f"Looked for {' or '.join(levels)} ({selection}).")
    return f"{as_table(found) if found else 'No events.'}\n{criteria}"


def events_as_json(found: list[Spell]) -> str:
    """A list with an object for each event. An unknown place is null."""
    header, *rows = event_rows(found, missing=None)
    return json.dumps([dict(zip(map(str, header), row, strict=True)) for row in rows], indent=2)


def draw_sheets(
    found: list[Spell], search: Search, inputs: Inputs, look: Look, folder: Path, workers: Workers
) -> Iterator[Path]:
    """Write a sheet for each event that has a place, and yield the paths."""
    from biscef_plots.products.events.sheets import SheetJob, period_around  # matplotlib is slow

    reading = with_lone_position_placed(inputs.reading, tuple(inputs.files))
    jobs = []
    for event in found:
        if event.area is None:
            inputs.report.warning(
                f"the event of {format_span(event.span)} gets no sheet, since its place is "
                "unknown; give --receiver-position LAT LON or --receivers FILE.csv"
            )
            continue
        files = [path.absolute() for path in search.files_within(period_around(event))]
        name = f"Event_{window_stamp(event.span[0])}_{safe_name(event.variable)}.{look.format}"
        path = folder.absolute() / name

        jobs.append(SheetJob(event, files, inputs.selection, reading, inputs.series, look, path))
    tasks = (Task(job.draw, _SECONDS_PER_SHEET) for job in jobs)
    for outcome in workers.run(tasks, "Drawing", len(jobs)):
        if outcome.value:
            yield folder / outcome.value.name
