"""The table of all file formats, and how a file's format is recognised from its content."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from biscef_plots.errors import DataError
from biscef_plots.formats import (
    bfiq,
    biscef,
    gfz,
    giro,
    gps_tec,
    gpstation,
    gtex,
    iaga,
    ionex,
    ismr,
    lisn,
    noaa_json,
    omni,
    saoxml,
    scintex,
    scintpi,
    series_csv,
    utc_table,
)
from biscef_plots.formats.common.containers import is_container
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import (
    Format,
    Head,
    RecordFormat,
    SeriesFormat,
    containing,
    starting_with,
)
from biscef_plots.formats.rinex import navigation, observation

SomeFormat = TypeVar("SomeFormat", bound=Format)

_LONGEST_USER_BLOCK = 4 * 1024**2

# Files that users may give by mistake. They are recognised only so that the error can name them.
_FOREIGN = (
    Format(
        "tar",
        "a tar archive (unpack it, and name the folder)",
        lambda head: head.data.startswith(b"ustar", 257),
    ),
    Format(
        "SP3",
        "a file of precise orbits in SP3 (use the day's RINEX navigation file instead)",
        containing(r"\A#[a-d][PV]\d{4} "),
    ),
    Format(
        "picture",
        "a picture or a PDF",
        starting_with(b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"%PDF"),
    ),
    Format("SBF", "a raw Septentrio SBF log (sbf2ismr converts it to ISMR)", starting_with(b"$@")),
    Format(
        "other RINEX",
        "a RINEX file of weather, clocks or other data",
        containing(r"RINEX *VERS(ION)? *[/ ] *TYPE"),
    ),
    Format(
        "HTML",
        "a web page, perhaps from a failed download",
        containing(r"\A\s*<(!doctype html|html|head|body|\?xml)"),
    ),
)

# A file has the first format that recognises it, so the least specific formats come last.
FORMATS = (
    biscef.FORMAT,
    bfiq.FORMAT,
    scintex.FORMAT,
    gtex.FORMAT,
    observation.FORMAT,
    navigation.FORMAT,
    ionex.FORMAT,
    omni.FORMAT,
    omni.BY_MINUTE,
    noaa_json.FORMAT,
    gfz.FORMAT,
    iaga.FORMAT,
    giro.FORMAT,
    saoxml.FORMAT,
    *_FOREIGN,
    gps_tec.FORMAT,
    scintpi.FORMAT,
    gpstation.FORMAT,
    utc_table.FORMAT,
    series_csv.FORMAT,
    ismr.FORMAT,
    lisn.FORMAT,
)
RECORD_FORMATS = tuple(each for each in FORMATS if isinstance(each, RecordFormat))
INPUT_FORMATS = (*RECORD_FORMATS, navigation.FORMAT)  # orbits may be among the inputs
SERIES_FORMATS = tuple(each for each in FORMATS if isinstance(each, SeriesFormat))


def format_of(content: Content, accepted: Sequence[SomeFormat], wanted: str = "") -> SomeFormat:
    """Return the file's format, which must be one of the accepted formats.

    Args:
        content: The file.
        accepted: The formats that the caller can read.
        wanted: Words for those formats in the error, such as "a time series".

    Raises:
        DataError: If the file has another format, or no known format.
    """
    path, head = content.path, Head(content.head())
    found: Format | None = ismr.FORMAT  # networks have thousands of these, so they go first
    if not ismr.starts_with_row(head):
        found = next((each for each in FORMATS if each.recognises(head)), None)
    # HDF5's 8-byte signature may come after a "user block", which can hold anything.
    if found is None and is_container(Head(content.head(_LONGEST_USER_BLOCK + 8))):
        found = biscef.FORMAT
    if found is None:
        raise DataError(f"{path}: the content is not {_names_of(accepted)}")
    for candidate in accepted:
        # Formats in one container, such as HDF5, are told apart by their readers.
        if candidate.recognises is found.recognises:
            return candidate
    raise DataError(f"{path}: this is {found.description}, not {wanted}")


def has_format(path: Path, formats: Sequence[Format]) -> bool:
    """Return whether the file can be opened, and has one of these formats."""
    try:
        format_of(Content(path), formats)
    except DataError:
        return False
    return True


def _names_of(formats: Sequence[Format]) -> str:
    *others, last = sorted(each.name for each in formats)
    return f"{', '.join(others)} or {last}" if others else last


def names_its_receiver(format_name: str) -> bool:
    """Return whether files of this format state a receiver's code or position."""
    return all(each.names_its_receiver for each in RECORD_FORMATS if each.name == format_name)
