"""The figures of one day. Each function is one task, and holds at most that day's data."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from biscef_plots.base.choices import FRAME_MINUTES
from biscef_plots.captions import caption_of
from biscef_plots.errors import UnplacedError, quietly, warn
from biscef_plots.inputs.records import Source
from biscef_plots.observations import Observations
from biscef_plots.output.look import Look, Origin, pixels_of
from biscef_plots.output.writing import safe_name, write_bytes
from biscef_plots.physics.times import DAY, days_of
from biscef_plots.plots.keogram import plot_keogram
from biscef_plots.plots.map_parts.options import MapOptions
from biscef_plots.plots.overview import SHEET_SIZE, draw_overview
from biscef_plots.plots.parts.stacking import stack_panels
from biscef_plots.products.inputs import select, why_empty
from biscef_plots.products.maps.frames import Frame, FrameRenderer, draw_frames
from biscef_plots.products.maps.runs import MapPlots, MapRun, file_part
from biscef_plots.products.quicklook.settings import Settings
from biscef_plots.products.quicklook.state import InputFile, Product
from biscef_plots.products.station import StationPlots
from biscef_plots.selection import masks_of, needs_of
from biscef_plots.statistics.occurrences import threshold_for
from biscef_plots.statistics.tracking import completeness
from biscef_plots.tables.columns import covering, first_measured
from biscef_plots.tables.joining import join

_SHEET_LOOK = Look(dpi=160)
_THUMBNAIL_WIDTH = 440


@dataclass(frozen=True)
class DayJob:
    """A day, its folder, and the files to draw it from."""

    date: str
    folder: Path
    inputs: Mapping[str, InputFile]
    settings: Settings

    @property
    def stamp(self) -> str:
        """The date as file names have it."""
        return self.date.replace("-", "")

    def table(self, variables: Sequence[str]) -> Observations:
        """The day's selected records, to be shown from 00:00 to 24:00."""
        day, tables = np.datetime64(self.date, "ms"), []
        for path, entry in self.inputs.items():
            source = Source((), (*variables, *needs_of(self.settings.selection)), entry.reading)
            with quietly():  # the scan has given this file's warnings
                table = source.read_file(Path(path))
            tables.append(table.take(days_of(table.time) == day) if len(table) else table)
        whole, selection = covering(join(tables), (day, day + DAY)), self.settings.selection
        if not len(selected := select(whole, selection)):
            warn(why_empty(whole, variables, selection))
        return selected

    def activity_variable(self, table: Observations) -> str | None:
        """The first candidate that has measurements."""
        return first_measured(table, self.settings.candidates)


def draw_sheet(job: DayJob, code: str) -> Product:
    """A receiver's overview, and its numbers for the table."""
    table, name = (
        job.table(job.settings.sheet_variables),
        f"{safe_name(code)}_{job.stamp}_Overview.png",
    )
    with _SHEET_LOOK.settings():
        figure = _SHEET_LOOK.figure(SHEET_SIZE)
        draw_overview(figure, table)
        _SHEET_LOOK.save(figure, job.folder / name, Origin.of(table))
    return Product(files=[name, _thumbnail(figure, job.folder, name)], facts=_facts(job, table))


def _facts(job: DayJob, table: Observations) -> dict[str, Any]:
    selection = table.selection
    letters = [f"constellations {selection.constellations}"] if selection.constellations else []
    facts = {
        "records": len(table),
        "completeness": round(completeness(table), 2),
        "selection": ", ".join([*letters, *masks_of(selection)]),
    }
    if (name := job.activity_variable(table)) is None:
        wanted = " or ".join(job.settings.candidates)
        if len(table):
            warn(f"{job.date}: {table.receivers[0].code} has no {wanted} to rate its activity by")
        return facts
    caption, threshold = caption_of(table, name), threshold_for(name, job.settings.threshold)
    above = int(np.count_nonzero(table[name] > threshold))
    counts = {"threshold": threshold, "measurements": caption.count, "above": above}
    return facts | {"variable": name, "unit": caption.unit, **counts}


def draw_plots(job: DayJob, code: str) -> Product:
    """A receiver's figures as MakeDataPlots makes them."""
    plots = StationPlots()
    calls = plots.calls(
        job.table(plots.needed), job.folder / "plots", f"{safe_name(code)}_{job.stamp}"
    )
    return Product(files=[f"plots/{call().name}" for call in calls])


def draw_network(job: DayJob, _: str) -> Product:
    """The map and the keogram of all receivers."""
    if (run := _map_run(job, minutes=0)) is None:
        return Product()
    look, variable = run.scene.look, run.scene.plan.caption.variable.name
    map_name, keogram_name = (f"Network_{job.stamp}_{kind}.png" for kind in ("Map", "Keogram"))
    with look.settings():
        renderer = FrameRenderer(run.scene, run.rows.take(slice(0)))
        renderer.save(Frame(run.rows, run.rows.span, job.folder / map_name))
        files = [map_name, _thumbnail(renderer.figure, job.folder, map_name)]
        figure = look.figure(look.size())
        footer = run.scene.plan.caption.footer()
        stack_panels(
            figure, [lambda ax, _: plot_keogram(run.rows, variable, ax=ax)], lambda: footer
        )
        look.save(figure, job.folder / keogram_name, run.scene.origin)
    return Product(files=[*files, keogram_name, _thumbnail(figure, job.folder, keogram_name)])


def draw_day_frames(job: DayJob, _: str) -> Product:
    """The five-minute maps."""
    if (run := _map_run(job, minutes=FRAME_MINUTES)) is None:
        return Product()
    draw_frames(run.scene, run.frames(job.folder / "frames"))
    return Product(files=[f"frames/{name}" for name in run.names])


def _map_run(job: DayJob, minutes: int) -> MapRun | None:
    table = job.table(job.settings.candidates)
    if (variable := job.activity_variable(table)) is None:
        return None
    options = MapOptions(aggregate=None if minutes else "mean")  # a day of dots is a tangle
    try:
        return MapPlots(minutes, "Network", options).run_of(table, variable, file_part(variable))
    except UnplacedError as error:
        warn(str(error))
        return None


def _thumbnail(figure: Figure, folder: Path, name: str) -> str:
    image = Image.fromarray(pixels_of(figure)).convert("RGB")
    image.thumbnail((_THUMBNAIL_WIDTH, 2 * _THUMBNAIL_WIDTH), Image.Resampling.LANCZOS)
    buffer, thumbnail = io.BytesIO(), f"thumbnails/{Path(name).stem}.jpg"
    image.save(buffer, "JPEG", quality=82, subsampling=0)
    write_bytes(folder / thumbnail, buffer.getvalue())
    return thumbnail


DRAWERS = {
    "sheet": draw_sheet,
    "plots": draw_plots,
    "network": draw_network,
    "frames": draw_day_frames,
}
