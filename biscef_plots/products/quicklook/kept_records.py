"""Each receiver's records of the last two days, kept between runs.

So an update reads only its new files, and one that is being written costs no earlier record.
"""

import contextlib
import pickle
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from biscef_plots.errors import quietly
from biscef_plots.observations import Observations
from biscef_plots.output.parallel import Task, Workers
from biscef_plots.output.writing import safe_name, write_bytes
from biscef_plots.products.quicklook.day_job import DayJob
from biscef_plots.products.quicklook.staleness import digest_of, file_marks, is_usable
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.repeats import without_repeats
from biscef_plots.version import __version__

_SECONDS_PER_RECEIVER = 0.16


def place_for(job: DayJob, folder: Path) -> Path:
    """Where one receiver's day is kept. The name changes with anything that the records do."""
    return folder / f"{job.date}_{safe_name(job.code)}.{digest_of(list(_marks(job).values()))}"


def _marks(job: DayJob) -> dict[str, str]:
    how = [__version__, job.kept_variables]
    return {path: digest_of([how, file_marks(path, entry)]) for path, entry in job.inputs.items()}


def keep(jobs: list[DayJob], folder: Path, workers: Workers) -> dict[tuple[str, str], Path]:
    """Bring these receivers' days up to date, drop all others, and return where they are."""
    places = {(job.date, job.code): place_for(job, folder) for job in jobs}
    lacking = [job for job in jobs if not places[job.date, job.code].exists()]
    tasks = (
        Task(partial(_keep, job, places[job.date, job.code]), _SECONDS_PER_RECEIVER)
        for job in lacking
    )
    for _ in workers.outcomes(tasks, "Reading", len(lacking)):
        pass  # a file that fails here is tried again, and reported, when it is drawn
    for path in set(folder.glob("*")) - set(places.values()):
        path.unlink(missing_ok=True)
    return {key: path for key, path in places.items() if path.exists()}


def _keep(job: DayJob, place: Path) -> None:
    marks = _marks(job)
    present = [path for path, entry in job.inputs.items() if is_usable(path, entry)]
    tables = []
    if present and (table := job.read(job.code, job.kept_variables, present)) is not None:
        tables.append(table)
    if len(present) < len(job.inputs):
        tables += [table for _, table in _earlier(place)]
    with quietly():
        table = concatenate(without_repeats(tables, [None] * len(tables))) if tables else None
    if table is not None:
        write_bytes(place, pickle.dumps((marks, table), protocol=pickle.HIGHEST_PROTOCOL))


def _earlier(place: Path) -> Iterator[tuple[dict[str, str], Observations]]:
    for path in place.parent.glob(f"{place.stem}.*"):
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            yield pickle.loads(path.read_bytes())
