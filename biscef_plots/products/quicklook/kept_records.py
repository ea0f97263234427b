"""Each receiver's records of the last two days, kept between runs.

So an update reads only its new files, and one that is being written costs no earlier record.
"""

import contextlib
import pickle
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from biscef_plots.observations import Observations
from biscef_plots.output.parallel import Task, Workers
from biscef_plots.output.writing import safe_name, write_bytes
from biscef_plots.products.quicklook.day_job import DayJob, as_one_file
from biscef_plots.products.quicklook.staleness import digest_of, file_marks
from biscef_plots.tables.table import reserve_of, with_reserve
from biscef_plots.version import __version__

_SECONDS_PER_RECEIVER = 0.16
_FILE = "FileNumber"  # in the reserve, so that a changed file's rows can be replaced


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
    known: set[str] = set()
    tables = []
    for earlier_marks, table in _earlier(place):
        known = {path for path, mark in earlier_marks.items() if marks.get(path) == mark}
        tables = [table.take(np.isin(reserve_of(table)[_FILE], list(map(_number_of, known))))]
    for chain in job.chains_of(job.code, apart=True):
        if str(chain.path) not in known:
            table = job.read(chain, job.kept_variables)
            tables.append(
                with_reserve(table, {_FILE: np.full(len(table), _number_of(str(chain.path)))})
            )
    table = as_one_file(tables)
    write_bytes(place, pickle.dumps((marks, table), protocol=pickle.HIGHEST_PROTOCOL))


def _number_of(path: str) -> float:
    return float(int(digest_of(path)[:12], 16))


def _earlier(place: Path) -> Iterator[tuple[dict[str, str], Observations]]:
    for path in place.parent.glob(f"{place.stem}.*"):
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            yield pickle.loads(path.read_bytes())
