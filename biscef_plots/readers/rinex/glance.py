"""Whose observations a file holds, and from when, without reading them."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from biscef_plots.errors import DataError
from biscef_plots.physics.times import DAY, TIME_TYPE, Span, lie_outside
from biscef_plots.readers.common import rinex_style
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.flaws import Flaws
from biscef_plots.readers.common.format import Coverage
from biscef_plots.readers.common.rinex_style import END_OF_HEADER, Header
from biscef_plots.readers.common.text import decode, split_lines
from biscef_plots.readers.rinex.epochs import epochs_among
from biscef_plots.readers.rinex.header import (
    FIRST,
    LABELS,
    LAST,
    SYSTEMS,
    monument_of,
    station_of,
    take_header,
    types_of,
    version_of,
    without_damaged_position,
)
from biscef_plots.readers.rinex.lines import Lines
from biscef_plots.receivers import Receiver

_AFTER_HEADER = 4000  # characters, among which the first epoch is looked for
_LONGEST_HEADER = 2 * 1024**2


@dataclass(frozen=True)
class Opening:
    """What the start of a file shows."""

    receiver: Receiver
    monument: str
    first: np.datetime64 | None  # the first epoch, in the file's own time system
    stated_last: np.datetime64 | None
    layout: str  # the same for files whose rows can be joined


def opening_of(content: Content) -> Opening:
    """Even Hatanaka's compression leaves the header and the first epoch as they are."""
    head = content.head()
    if END_OF_HEADER.encode() not in head[:-_AFTER_HEADER]:
        head = content.head(_LONGEST_HEADER)
    above, label, below = decode(head).partition(END_OF_HEADER)
    header = rinex_style.read_header(
        split_lines(content.source, f"{above}{label}\n".encode()), LABELS
    )
    header = without_damaged_position(header, Flaws(str))
    lines = below[:_AFTER_HEADER].replace("\n&", "\n ").encode().split(b"\n")
    first = next(iter(np.array(epochs_among(lines), TIME_TYPE)), None)
    system = re.findall("[A-Za-z]+", header.content(FIRST))
    types = types_of(header, version_of(header))
    phases = {
        (letter, name) for letter in SYSTEMS for name in types.get(letter, ()) if name[0] == "L"
    }
    layout = str([sorted(phases), system])
    return Opening(station_of(header), monument_of(header), first, _stated_last(header), layout)


def _stated_last(header: Header) -> np.datetime64 | None:
    with contextlib.suppress(DataError):
        words = header.content(LAST).split()
        return np.datetime64(rinex_style.epoch_milliseconds(header.text, 0, words), "ms")
    return None


def glance_at_rinex(content: Content, period: Span) -> Coverage | None:
    """A header's word on the end only says whether a look at the epochs is worth its time."""
    opening = opening_of(content)
    if opening.first is None:
        return None
    start, end = period
    seems_over = (opening.stated_last or opening.first + DAY) < start
    is_outside = opening.first >= end or (seems_over and _misses(content, period))
    return Coverage(opening.receiver, bool(is_outside))


def _misses(content: Content, period: Span) -> bool:
    """Epochs come in order of time, so the first that is not before the period decides."""
    start, _ = period
    with contextlib.closing(Lines(content)) as lines:
        take_header(lines)
        times = np.empty(0, TIME_TYPE)
        for block in _blocks(lines):
            times = np.append(times[-1:], np.array(epochs_among(block), TIME_TYPE))
            if (times >= start).any():
                break
    return lie_outside(times, period)


def _blocks(lines: Lines) -> Iterator[list[bytes]]:
    while lines.waiting or lines.more():
        yield lines.waiting
        lines.use(len(lines.waiting))
