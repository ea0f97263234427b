"""Whose observations a file holds, and whether they miss a period, without reading them."""

import contextlib
from collections.abc import Iterator

import numpy as np

from biscef_plots.errors import DataError
from biscef_plots.physics.times import DAY, TIME_TYPE, Span, lie_outside
from biscef_plots.readers.common import rinex_style
from biscef_plots.readers.common.content import Content
from biscef_plots.readers.common.format import Coverage
from biscef_plots.readers.common.rinex_style import Header
from biscef_plots.readers.common.text import split_lines
from biscef_plots.readers.rinex.epochs import epochs_among
from biscef_plots.readers.rinex.header import FIRST, LABELS, LAST, station_of, take_header
from biscef_plots.readers.rinex.lines import Lines


def glance_at_rinex(content: Content, period: Span) -> Coverage:
    """A header's word on the period only says whether a look at the epochs is worth its time."""
    header = header_of(content)
    start, end = period
    first, last = stated_time(header, FIRST), stated_time(header, LAST)
    is_outside = False
    if first is not None and (first >= end or (last or first + DAY) < start):
        is_outside = _misses(content, period)
    return Coverage(station_of(header), is_outside)


def header_of(content: Content) -> Header:
    """The header, which even Hatanaka's compression leaves as it is."""
    with contextlib.suppress(DataError):  # it may be longer than the head
        return rinex_style.read_header(split_lines(content.source, content.head()), LABELS)
    with contextlib.closing(Lines(content)) as lines:
        return take_header(lines)


def stated_time(header: Header, label: str) -> np.datetime64 | None:
    """The header's first or last time, in the file's own system, if it states one."""
    with contextlib.suppress(DataError):
        words = header.content(label).split()
        return np.datetime64(rinex_style.epoch_milliseconds(header.text, 0, words), "ms")
    return None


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
