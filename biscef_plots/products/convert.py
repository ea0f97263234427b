"""Files of any record format into BiScEF files, one receiver's day in memory at a time."""

import pickle
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

from biscef_plots.errors import DataError, OptionError, OutputError
from biscef_plots.inputs.chains import Chain
from biscef_plots.inputs.one_file import read_file
from biscef_plots.inputs.options import ReadOptions
from biscef_plots.observations import apply_selection
from biscef_plots.output.biscef_files import check_may_be_written, daily_files, write_file
from biscef_plots.output.parallel import Task
from biscef_plots.output.writing import check_writable, write_bytes
from biscef_plots.products.archive import Archive
from biscef_plots.receivers import Details
from biscef_plots.selection import Selection
from biscef_plots.tables.joining import join

_SECONDS_TO_READ, _SECONDS_TO_WRITE = 0.6, 0.5


def convert(archive: Archive, folder: Path, given: Details, *, overwrite: bool) -> None:
    """Cut each input into days, which wait on disk, since any later input may add to a day."""
    report, workers = archive.report, archive.workers
    check_writable(folder)
    with tempfile.TemporaryDirectory(prefix=".convert-", dir=folder) as waiting:
        cut = partial(_cut, archive.options, archive.selection, given, Path(waiting).absolute())
        tasks = (
            Task(partial(cut, number, chain), _SECONDS_TO_READ)
            for number, chain in enumerate(archive.chains)
        )
        pieces: dict[str, list[Path]] = defaultdict(list)
        for outcome in workers.run(tasks, "Reading", len(archive.chains)):
            for name, piece in (outcome.value or {}).items():
                pieces[name].append(piece)
        if not pieces and not report.failed:
            report.error("no input holds a record to convert")
        names = [name for name in sorted(pieces) if _is_free(folder / name, archive, overwrite)]
        writes = (
            Task(partial(_write, folder.absolute() / name, pieces[name]), _SECONDS_TO_WRITE)
            for name in names
        )
        for name, written in zip(names, workers.run(writes, "Writing", len(names)), strict=True):
            if not written.error:
                report.saved(folder / name, "records")


def _cut(
    options: ReadOptions, period: Selection, given: Details, folder: Path, number: int, chain: Chain
) -> dict[str, Path]:
    """Store one input's days, and return where, by the name of the file that each is for."""
    table = apply_selection(read_file(chain, options), period)
    pieces = {}
    for name, day in daily_files(table, given):
        pieces[name] = folder / f"{number}_{name}.pickle"
        write_bytes(pieces[name], pickle.dumps(day))
    return pieces


def _is_free(path: Path, archive: Archive, overwrite: bool) -> bool:
    try:
        check_may_be_written(path, archive.files, overwrite=overwrite)
    except (OptionError, OutputError) as error:
        archive.report.error(error)
        return False
    return True


def _write(path: Path, pieces: list[Path]) -> None:
    table = join(pickle.loads(piece.read_bytes()) for piece in pieces)
    if len(table.receivers) > 1:
        raise DataError(f"{path}: two receivers at different sites would share this file")
    write_file(path, table)
