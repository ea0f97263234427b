"""Reading the files of other instruments: TEC maps, radar, and time series."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from biscef_plots.archive.paths import Paths, find_files
from biscef_plots.data.radar import RadarPower
from biscef_plots.data.series import EPOCH_HOURS, Series, Trace, join_traces, with_trace
from biscef_plots.data.tec_maps import TecMaps
from biscef_plots.errors import DataError, OptionError, go_on_after
from biscef_plots.formats import bfiq, ionex
from biscef_plots.formats.catalogue import SERIES_FORMATS, format_of
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Format
from biscef_plots.formats.common.guard import guarded
from biscef_plots.formats.epochs import read_epochs

Result = TypeVar("Result")


def read_ionex(paths: Paths) -> TecMaps:
    """Read IONEX maps from a file, or from several on one grid, such as consecutive days.

    Args:
        paths: A path, a pattern, a folder, or a list of them. Where two files hold the same epoch,
            as at midnight, the later file's map is used.

    Returns:
        The maps of all files, in order of time.

    Raises:
        DataError: If a file cannot be read, or if the files' grids differ.
    """
    return ionex.join_maps(ionex_files(find_files(paths, formats=[ionex.FORMAT])))


def read_bfiq(paths: Paths) -> RadarPower:
    """Read the power of Borealis bfiq files: 10 log10 of the mean I² + Q² of each integration.

    Args:
        paths: A path, a pattern, a folder, or a list of them.

    Returns:
        The soundings of all files, in order of time.

    Raises:
        DataError: If a file cannot be read, or if the files cannot be joined.
    """
    return bfiq.join_soundings(bfiq_files(find_files(paths, formats=[bfiq.FORMAT])))


def read_series(paths: Paths) -> Series:
    """Read time series to show beside the records, or to choose records by.

    The formats are OMNI's files, GFZ's Kp and Hp30, IAGA-2002, SAOXML 5, GIRO's export, NOAA's
    JSON, and CSV with times, such as CDAWeb's. They may be mixed.

    Args:
        paths: A path, a pattern, a folder, or a list of them. Where several files have a value
            for one time, the first in the list is used, and of a pattern or a folder the newest.

    Returns:
        One `Series` with the variables of all files.

    Raises:
        DataError: If a file cannot be read, or holds no values.
    """
    return join_traces(series_files(find_files(paths, formats=SERIES_FORMATS, newest_first=True)))


def series_for(paths: Sequence[str] | None, names: Iterable[str]) -> Series | None:
    """Return the series in the files of `--context`, or None without such files.

    Raises:
        OptionError: If the series have none of `names`, so that the command would not use them.
    """
    if not paths:
        return None
    series = read_series(paths)
    if series.variables and not any(name in series for name in names):
        raise OptionError(
            f"nothing uses --context; name one of {', '.join(series.variables)} in --where"
        )
    return series


def series_files(files: Iterable[Path]) -> list[tuple[str, list[Trace]]]:
    """Return the name and the traces of each readable file of time series.

    A trace is one quantity, such as Kp. The error of an unreadable file goes to `go_on_after`.
    """
    results = []
    for path in files:
        try:
            file_format = format_of(Content(path), SERIES_FORMATS, "a time series")
            traces = file_format.read(Content(path))
            if not traces:
                raise DataError(f"{path}: the file holds no values")
            results.append((str(path), traces))
        except DataError as error:
            go_on_after(error, path)
    return results


def ionex_files(files: Iterable[Path]) -> list[TecMaps]:
    """Return the maps of each IONEX file. An unreadable file's error goes to `go_on_after`."""
    return _read_each(files, ionex.FORMAT, ionex.read_maps)


def bfiq_files(files: Iterable[Path]) -> list[RadarPower]:
    """Return the soundings of each bfiq file. An unreadable file's error goes to `go_on_after`."""

    def read(content: Content) -> RadarPower:
        return guarded(partial(bfiq.read_soundings, content), content.source)

    return _read_each(files, bfiq.FORMAT, read)


def _read_each(
    files: Iterable[Path],
    file_format: Format,
    read: Callable[[Content], Result],
) -> list[Result]:
    results = []
    for path in files:
        try:
            format_of(Content(path), [file_format], file_format.name)
            results.append(read(Content(path)))
        except DataError as error:
            go_on_after(error, path)
    return results


def with_epochs(series: Series | None, epochs: Path | None, used: Iterable[str]) -> Series | None:
    """Return the series with the `EpochHours` of the file of `--epochs`, if there is such a file.

    `used` has the variables that the other options name.
    """
    is_used = EPOCH_HOURS in used
    if epochs and not is_used:
        raise OptionError(f"--epochs gives {EPOCH_HOURS}; use that in --where or --by")
    if is_used and not epochs:
        raise OptionError(f"{EPOCH_HOURS} needs --epochs FILE, with a list of moments")
    return with_trace(series, read_epochs(epochs), str(epochs)) if epochs else series
