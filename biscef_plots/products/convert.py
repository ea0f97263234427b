"""Files of any record format into BiScEF files, one receiver-day at a time."""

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

_SECONDS_TO_COMPRESS = 0.5  # a day


@dataclass(frozen=True)
class _Converted:
    """A day's file. It has no data if a file of that name exists, and is to be kept."""

    day: ReceiverDay
    name: str
    data: bytes | None


def convert(
    archive: Archive, folder: Path, given: Details, *, overwrite: bool, derived: Sequence[str] = ()
) -> None:
    """Write a file for each receiver and day.

    `given` has the attributes that the user supplies, and `derived` the variables to add.
    """
    for name in derived:
        if standard_name(name) not in {*DERIVED, *DERIVED_TEC, *VARIABLES}:
            choices = ", ".join([*DERIVED_TEC, *DERIVED])
            raise OptionError(f"--variable {name} is no derived variable; choose from {choices}")
    check_writable(folder)
    query = archive.query([])
    needs_whole_days = surroundings_for(derived, Selection()).whole_day
    reading = Reading(archive.options, period=ALL_TIME if needs_whole_days else query.period)
    days = [day for day in archive.days if day.reaches(query.period)]
    claims = Counter((day.receiver.code, day.date) for day in days)
    existing = None if overwrite else folder.absolute()
    convert_batch = partial(_converted, reading, archive.selection, derived, given, existing)
    tasks = (
        reading_task(partial(convert_batch, batch), batch, reading, _SECONDS_TO_COMPRESS)
        for batch in batches_of(days)
    )
    contested: dict[str, list[_Converted]] = defaultdict(list)  # of receivers that share a code
    has_records = False
    for outcome in archive.workers.run(tasks, "Converting", len(days)):
        for file in outcome.value or ():
            has_records = True
            if claims[file.day.receiver.code, file.day.date] > 1:
                contested[file.name].append(file)
            else:
                _write(folder / file.name, file.data, archive, overwrite=overwrite)
    for name, files in contested.items():
        if len(files) > 1:
            cause = "two receivers at different sites would share this file"
            archive.report.error(f"{folder / name}: {cause}")
        else:
            _write(folder / name, files[0].data, archive, overwrite=overwrite)
    if not has_records and not archive.report.failed:
        archive.report.error("no input holds a record to convert")


def _converted(
    reading: Reading,
    period: Selection,
    derived: Sequence[str],
    given: Details,
    existing: Path | None,
    batch: Sequence[ReceiverDay],
) -> list[_Converted]:
    """Make the days' files, except those that the folder `existing` has already."""
    tables: dict[ReceiverDay, list[Observations]] = defaultdict(list)
    for day, table in DayReader(reading).joined(batch):
        if absent := [name for name in derived if name not in table]:
            warn(f"{table.sources[0]}{AND_ITS_LIKE}it cannot give {' or '.join(absent)}")
        tables[day].append(apply_selection(with_derived(table, derived), period))
    files = []
    for day, own in tables.items():
        whole = own[0] if len(own) == 1 else concatenate(own)  # which refuses a mix of treatments
        for name, table in daily_files(whole, given):
            is_kept = existing is not None and (existing / name).exists()
            files.append(_Converted(day, name, None if is_kept else warned_file_bytes(name, table)))
    return files


def _write(path: Path, data: bytes | None, archive: Archive, *, overwrite: bool) -> None:
    try:
        check_may_be_written(path, archive.files, overwrite=overwrite)
        if data is not None:
            write_bytes(path, data)
            archive.report.saved(path, "records")
    except (OptionError, OutputError) as error:
        archive.report.error(error)
