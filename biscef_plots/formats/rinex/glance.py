"""A quick look at a RINEX observation file: its station and epochs, without their values."""

import contextlib
import re

import numpy as np

from biscef_plots.base.arrays import Ints
from biscef_plots.formats.common import rinex_style
from biscef_plots.formats.common.content import Content
from biscef_plots.formats.common.format import Glance
from biscef_plots.formats.common.rinex_style import Header
from biscef_plots.formats.rinex.epochs import epochs_among
from biscef_plots.formats.rinex.header import (
    FIRST,
    SYSTEMS,
    VERSION,
    monument_of,
    station_of,
    take_header,
    types_of,
    version_of,
    without_damaged_position,
)
from biscef_plots.formats.rinex.lines import Lines


def glance_at_rinex(content: Content) -> Glance:
    """Return the file's station and epochs, from its header and its epoch lines.

    The period that the header states is not used, because it is often wrong.
    """
    with contextlib.closing(Lines(content)) as lines:
        header = without_damaged_position(take_header(lines), lines.flaws)
        stamps = _stamps_in(lines, is_version_2=version_of(header) < 3)
    epochs = rinex_style.utc_of(header, stamps, systems_of(header))
    return Glance(
        station_of(header),
        epochs,
        rinex_style.day_start_of(stamps, epochs),
        monument_of(header),
        _layout_of(header),
    )


def systems_of(header: Header) -> set[str]:
    """Return the letters of the systems that the header says the file holds."""
    letter = header.content(VERSION)[40:41]
    if letter.strip() and letter in SYSTEMS:
        return {letter}
    return set(types_of(header, version_of(header))) & set(SYSTEMS)


def _stamps_in(lines: Lines, *, is_version_2: bool) -> Ints:
    """Return the milliseconds of all epochs, rounded to seconds, since time tags may drift."""
    stamps: list[int] = []
    while lines.waiting or lines.more():
        stamps += epochs_among(lines.waiting, is_version_2=is_version_2)
        lines.use(len(lines.waiting))
    return np.array(stamps, np.int64).round(-3)


def _layout_of(header: Header) -> str:
    """Return a key that is equal for files that can be joined and read together.

    Such files have the same position (rounded to 0.1°), the same phase types and the same time
    system.
    """
    site = [round(degrees, 1) for degrees in station_of(header).position or ()]
    time_system = re.findall("[A-Za-z]+", header.content(FIRST))
    types = types_of(header, version_of(header))
    phases = {
        (letter, name) for letter in SYSTEMS for name in types.get(letter, ()) if name[0] == "L"
    }
    return str([site, sorted(phases), time_system])
