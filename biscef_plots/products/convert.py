"""The work of `biscef-plots convert`: writing records of any format as BiScEF files.

Each receiver-day, which is one receiver's records of one day, becomes one file.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from biscef_plots.errors import AND_ITS_LIKE, OptionError, OutputError, warn
from biscef_plots.inputs.day_reader import DayReader, Reading
from biscef_plots.inputs.receiver_days import ReceiverDay, batches_of
from biscef_plots.observations import Observations, apply_selection
from biscef_plots.output.biscef_files import check_may_be_written, daily_files, warned_file_bytes
from biscef_plots.output.safe_writing import check_writable, write_bytes
from biscef_plots.physics.times import ALL_TIME
from biscef_plots.products.archive import Archive
from biscef_plots.products.reading_tasks import reading_task
from biscef_plots.receivers import Details
from biscef_plots.selection import Selection, surroundings_for
from biscef_plots.tables.derived import DERIVED
from biscef_plots.tables.joining import concatenate
from biscef_plots.tables.table import with_derived
from biscef_plots.variables import DERIVED_TEC, VARIABLES, standard_name

_SECONDS_TO_COMPRESS = 0.5  # for each day


@dataclass(frozen=True)
class _Converted:
    """The name and the bytes of a day's file. `data` is None if an existing file is to be kept."""

    day: ReceiverDay
    name: str
    data: bytes | None


def convert(
    archive: Archive, folder: Path, given: Details, *, overwrite: bool, derived: Sequence[str] = ()
) -> None:
    """Write a BiScEF file into `folder` for each receiver and day.

    Args:
        archive: The input files, and the selection to apply.
        folder: The folder to write into.
        given: The file attributes that the user supplies.
        overwrite: Whether to replace files that exist.
        derived: The derived variables to add to the files.
    """
    for name in derived:
        if standard_name(name) not in {*DERIVED, *DERIVED_TEC, *VARIABLES}:
            choices = ", ".join([*DERIVED_TEC, *DERIVED])
            raise OptionError(f"--variable {name} is no derived variable; choose from {choices}")
    check_writable(folder)
    # Make a task for each batch of days. Some derived variables need the whole day to be read.
    query = archive.query([])
    needs_whole_days = surroundings_for(derived, Selection()).whole_day
    reading = Reading(archive.options, period=ALL_TIME if needs_whole_days else query.period)
    days = [day for day in archive.days if day.reaches(query.period)]
    receivers_by_day = Counter((day.receiver.code, day.date) for day in days)
    existing = None if overwrite else folder.absolute()
    convert_batch = partial(_converted, reading, archive.selection, derived, given, existing)
    tasks = (
        reading_task(partial(convert_batch, batch), batch, reading, _SECONDS_TO_COMPRESS)
        for batch in batches_of(days)
    )
    # Receivers at different places may share a code, and so a file name. Their files are held back
    # until it is known whether more than one of them has records.
    held_back: dict[str, list[_Converted]] = defaultdict(list)
    has_records = False
    for outcome in archive.workers.run(tasks, "Converting", len(days)):
        for file in outcome.value or ():
            has_records = True
            if receivers_by_day[file.day.receiver.code, file.day.date] > 1:
                held_back[file.name].append(file)
            else:
                _write(folder / file.name, file.data, archive, overwrite=overwrite)
    for name, files in held_back.items():
        if len(files) > 1:
            cause = "two receivers at different sites would share this file"
            archive.report.error(f"{folder / name}: {cause}")
        else:
            _write(folder / name, files[0].data, archive, overwrite=overwrite)
    if not has_records and not archive.report.failed:
        archive.report.error("no input holds a record to convert")


def _converted(
    reading: Reading,
    selection: Selection,
    derived: Sequence[str],
    given: Details,
    existing: Path | None,
    batch: Sequence[ReceiverDay],
) -> list[_Converted]:
    """Return the files for a batch of days. This runs in a worker.

    If the folder `existing` already has a file of a day's name, that day's bytes are not made.
    """
    tables: dict[ReceiverDay, list[Observations]] = defaultdict(list)
    for day, table in DayReader(reading).joined(batch):
        if absent := [name for name in derived if name not in table]:
            warn(f"{table.sources[0]}{AND_ITS_LIKE}it cannot give {' or '.join(absent)}")
        tables[day].append(apply_selection(with_derived(table, derived), selection))
    files = []
    for day, day_tables in tables.items():
        # `concatenate` refuses tables that were treated differently, as by --remove-noise.
        day_table = day_tables[0] if len(day_tables) == 1 else concatenate(day_tables)
        for name, table in daily_files(day_table, given):
            is_kept = existing is not None and (existing / name).exists()
            files.append(_Converted(day, name, None if is_kept else warned_file_bytes(name, table)))
    return files


def _write(path: Path, data: bytes | None, archive: Archive, *, overwrite: bool) -> None:
    """Write one file, or report why it cannot be written."""
    try:
        check_may_be_written(path, archive.files, overwrite=overwrite)
        if data is not None:
            write_bytes(path, data)
            archive.report.saved(path, "records")
    except (OptionError, OutputError) as error:
        archive.report.error(error)
