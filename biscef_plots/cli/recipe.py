"""Turning the values of options into the words of a command line.

This serves two purposes. `biscef_plots.figure` has its keywords parsed as the command's options.
And a figure's metadata holds its "recipe", the command that makes the figure again.
"""

import datetime as dt
import inspect
import numbers
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import get_args, get_origin

from biscef_plots.cli.options.declaring import flag_of, flags_of
from biscef_plots.errors import OptionError, quietly

# These options do not change the figure, and may name the user's folders or machines.
_NOT_IN_A_RECIPE = ("path", "csv", "format", "jobs", "scheduler", "worker_wait")
_NAMING_FILES = ("context", "epochs", "receiver_list", "navigation", "tec_background", "style")
_MOST_FILES = 200


def words_for(option: inspect.Parameter, value: object) -> list[str]:
    """Return the words that give an option this value."""
    flag = flag_of(option)
    if value is None:
        return []
    if isinstance(value, bool):
        if not _takes(option, bool):
            raise OptionError(f"{flag} takes a value, and not {value}")
        negations = [name for name in flags_of(option) if name == f"--no-{flag[2:]}"]
        return [flag] if value else negations
    if isinstance(value, Mapping):
        pairs = ((name, "" if each is None else each) for name, each in value.items())
        return [f"{flag}={_as_text(name)}={_as_text(each)}" for name, each in pairs]
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [f"{flag}={_as_text(value)}"]
    values = list(value)
    if _takes(option, tuple):
        return [flag, *map(_as_text, values)]
    if flag == "--limits" and all(isinstance(each, numbers.Real) for each in values):
        return [f"{flag}={_as_text(values)}"]
    if _takes(option, list):
        return [f"{flag}={_as_text(each)}" for each in values]
    return [f"{flag}={','.join(map(_as_text, values))}"]


def _takes(option: inspect.Parameter, kind: type) -> bool:
    """Return whether the option takes this kind: `bool` for a flag, `list` if it is repeatable."""
    hint = get_args(option.annotation)[0]
    return any(kind in (each, get_origin(each)) for each in (hint, *get_args(hint)))


def _as_text(value: object) -> str:
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds()} seconds"
    if isinstance(value, Iterable) and not isinstance(value, str):
        return " ".join(map(_as_text, value))
    return str(value)


def recipe(
    kind: str,
    files: Sequence[Path],
    options: Iterable[inspect.Parameter],
    values: Mapping[str, object],
) -> list[str]:
    """Return the command that makes a figure again, in a folder that holds all of its inputs.

    There is no such command if two inputs have the same name.
    """
    if len({file.name for file in files}) < len(files):
        return []
    words = ["biscef-plots", "figure", kind, *_file_names(files)]
    for option in options:
        value = values[option.name]
        if option.name in _NOT_IN_A_RECIPE or value == option.default:
            continue
        value = getattr(value, "sources", value)  # series or maps that were read in Python
        if option.name in _NAMING_FILES:
            paths = value if isinstance(value, list | tuple) else [value]
            value = _file_names(
                [file for path in paths for file in _files_in(option.name, str(path))]
            )
        words += words_for(option, getattr(value, "name", value))  # a colour map has a name
    return words


def _files_in(option: str, name: str) -> list[Path]:
    """Return the files that an option reads from a folder. Any other name stays as it is."""
    from biscef_plots.archive.paths import find_files
    from biscef_plots.archive.read_options import Navigation
    from biscef_plots.formats import catalogue, ionex

    if not Path(name).is_dir() or option == "style":
        return [Path(name)]
    if option == "navigation":
        return list(Navigation.of([name]).files)
    formats = catalogue.SERIES_FORMATS if option == "context" else [ionex.FORMAT]
    with quietly(errors=True):
        return find_files([name], formats=formats, newest_first=option == "context")


def _file_names(files: Sequence[Path]) -> list[str]:
    """Return the files' names without their folders, or for very many files a few patterns."""
    names = [file.name if len(files) <= _MOST_FILES else f"*{file.suffix}" for file in files]
    return [f"./{name}" if name.startswith("-") else name for name in dict.fromkeys(names)]
