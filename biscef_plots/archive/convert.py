"""The work of `biscef-plots convert`: writing records of any format as BiScEF files.

Each receiver-day, which is one receiver's records of one day, becomes one file.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from biscef_plots.archive.archive import Archive
from biscef_plots.archive.day_reader import DayRecords
from biscef_plots.archive.receiver_days import ReceiverDay
from biscef_plots.archive.survey import wanted_days
from biscef_plots.base.report import Report
from biscef_plots.base.safe_writing import check_writable, write_bytes
from biscef_plots.data.derived import DERIVED
from biscef_plots.data.observations import apply_selection
from biscef_plots.data.receivers import Details
from biscef_plots.data.selection import TreatmentCheck
from biscef_plots.data.table import with_derived
from biscef_plots.data.variables import DERIVED_TEC, VARIABLES, standard_name
from biscef_plots.errors import OptionError, OutputError, warn
from biscef_plots.formats.biscef_files import check_may_be_written, daily_files, warned_file_bytes

_SECONDS_TO_COMPRESS = 0.5  # for each day


@dataclass(frozen=True)
class _Converted:
    """The name and the bytes of a day's file. `data` is None if an existing file is to be kept."""

    day: ReceiverDay
    name: str
    data: bytes | None


def convert(
    archive: Archive,
    folder: Path,
    given: Details,
    report: Report,
    *,
    overwrite: bool,
    derived: Sequence[str] = (),
) -> None:
    """Write a BiScEF file into `folder` for each receiver and day.

    Args:
        archive: The input files, and the selection to apply.
        folder: The folder to write into.
        given: The file attributes that the user supplies.
        report: Lists the files that are written.
        overwrite: Whether to replace files that exist.
        derived: The derived variables to add to the files.
    """
    for name in derived:
        if standard_name(name) not in {*DERIVED, *DERIVED_TEC, *VARIABLES}:
            choices = ", ".join([*DERIVED_TEC, *DERIVED])
            raise OptionError(f"--variable {name} is no derived variable; choose from {choices}")
    check_writable(folder)
    # A day with no variable named has all of them. Derived TEC needs the whole day to be read.
    request = archive.request(None, also=derived)
    days = wanted_days(archive.days, request)
    receivers_by_day = Counter((day.receiver.code, day.date) for day in days)
    existing = None if overwrite else folder.absolute()
    files_of = partial(_converted, derived, given, existing)
    converted = archive.map_days(
        files_of, request, label="Converting", seconds_per_day=_SECONDS_TO_COMPRESS
    )
    # Receivers at different places may share a code, and so a file name. Their files are held back
    # until it is known whether more than one of them has records.
    held_back: dict[str, list[_Converted]] = defaultdict(list)
    has_records = False
    write = partial(_write, inputs=archive.files, report=report, overwrite=overwrite)
    for files in converted:
        for file in files:
            has_records = True
            if receivers_by_day[file.day.receiver.code, file.day.date] > 1:
                held_back[file.name].append(file)
            else:
                write(folder / file.name, file.data)
    for name, files in held_back.items():
        if len(files) == 1:
            write(folder / name, files[0].data)
        else:
            report.error(f"{folder / name}: two receivers at different sites would share this file")
    if not has_records and not report.failed:
        report.error("no input holds a record to convert")


def _converted(
    derived: Sequence[str], given: Details, existing: Path | None, records: DayRecords
) -> list[_Converted]:
    """Return the file of a receiver-day, if it has records. This runs in a worker.

    If the folder `existing` already has a file of that name, its bytes are not made.

    Raises:
        DataError: If only some of the day's files hold treated values, as after --remove-noise.
    """
    whole, treatments = records.whole, TreatmentCheck()
    for table in (each for file in records.files for each in file.tables):
        treatments.add(table.sources[0], table.selection, records.offered)
    if absent := [name for name in derived if name not in whole]:
        words, names = "it cannot give {names}", " or ".join(absent)
        warn("underivable", words, path=whole.sources[0], is_common=True, names=names)
    selected = apply_selection(with_derived(whole, derived), records.request.selection)
    files = []
    for name, table in daily_files(selected, given):
        is_kept = existing is not None and (existing / name).exists()
        data = None if is_kept else warned_file_bytes(name, table)
        files.append(_Converted(records.day, name, data))
    return files


def _write(
    path: Path, data: bytes | None, *, inputs: list[Path], report: Report, overwrite: bool
) -> None:
    """Write one file, or report why it cannot be written."""
    try:
        check_may_be_written(path, inputs, overwrite=overwrite)
        if data is not None:
            write_bytes(path, data)
            report.saved(path, "records")
    except (OptionError, OutputError) as error:
        report.error(error)
