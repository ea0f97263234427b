"""A worker's visit to each of a command's files, and the plain data that it brings back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from biscef_plots.inputs.chains import Chain
from biscef_plots.inputs.one_file import glance_at, safely
from biscef_plots.inputs.paths import stamp_of
from biscef_plots.inputs.selecting import FileRecords, Query, records_in
from biscef_plots.output.parallel import Task, Workers
from biscef_plots.physics.times import ALL_TIME, MINUTE, Span
from biscef_plots.products.noise_watch import NoiseNote, noise_note
from biscef_plots.readers.common.content import COMPRESSION_SUFFIXES
from biscef_plots.receivers import Receiver
from biscef_plots.selection import Selection, is_chosen, within_period
from biscef_plots.tables.columns import has_any
from biscef_plots.tables.joining import OverlapFinder

Part = TypeVar("Part")

_MARGIN = 3 * MINUTE  # more than any producer's times are off
_FEW = 3  # files that are read although they miss the period, to say what there is instead
_SECONDS_PER_BYTE = 0.07e-6
_COMPRESSION = 5


@dataclass(frozen=True)
class Visit(Generic[Part]):
    """What is learnt of a file. Of one that a glance has ruled out, only its receiver."""

    chain: Chain
    receiver: Receiver
    was_read: bool = False
    reach: Span | None = None
    svids: set[int] = field(default_factory=set)
    found: set[str] = field(default_factory=set)  # the wanted variables that it has
    has_measurements: bool = False  # after the selection
    selection: Selection = field(default_factory=Selection)  # with what the file had had done
    noise: NoiseNote | None = None
    part: Part | None = None


def reading_task(call: Callable[[], Part], chain: Chain) -> Task[Part]:
    """A call that reads this file, with a guess of its time."""
    size = sum(stamp_of(each)[0] for each in chain.files)
    if chain.path.suffix.lower() in COMPRESSION_SUFFIXES:
        size *= _COMPRESSION
    return Task(call, size * _SECONDS_PER_BYTE)


def visits(
    chains: Sequence[Chain],
    query: Query,
    part_of: Callable[[FileRecords], Part],
    workers: Workers,
    *,
    apart: bool = False,
) -> Iterator[Visit[Part]]:
    """A visit to each file that holds records, in order.

    Files seldom overlap, so each is read as if none did, and read again if it turns out that one
    does. Files that are taken `apart` keep the records that they share, whatever their period.
    """
    visit = partial(_safe_visit, query, part_of)
    period = ALL_TIME if apart else _period_of(query)
    tasks = (reading_task(partial(visit, chain, period), chain) for chain in chains)
    overlaps = OverlapFinder()
    entered: list[Chain] = []
    spares = _Spares[Part](query)
    for outcome in workers.outcomes(tasks, "Reading", len(chains)):
        if (seen := outcome.value) and seen.was_read and not apart:
            earlier = [entered[number] for number in overlaps.add(seen.receiver, seen.reach)]
            entered.append(seen.chain)
            if earlier:
                outcome = workers.outcome_of(partial(visit, seen.chain, ALL_TIME, earlier))
        if (seen := workers.told(outcome)) and (seen.svids or not seen.was_read):
            spares.note(seen)
            yield seen
    for chain in spares.worth_reading():
        if seen := workers.told(workers.outcome_of(partial(visit, chain, ALL_TIME))):
            spares.note(seen)
            yield seen


class _Spares(Generic[Part]):
    """The files that miss the period. They tell a variable that is absent then from a wrong one."""

    def __init__(self, query: Query) -> None:
        self._selection = query.selection
        self._unseen = set(query.wanted)
        self._read_codes: set[str] = set()
        self._missed: dict[Chain, str] = {}

    def note(self, visit: Visit[Part]) -> None:
        code = visit.receiver.code
        if is_chosen(self._selection, code) and visit.was_read:
            self._read_codes.add(code)
            self._unseen -= visit.found
        elif is_chosen(self._selection, code):
            self._missed[visit.chain] = code

    def worth_reading(self) -> Iterator[Chain]:
        """A few if none was read. Then, while a variable is unseen, one of each other receiver."""
        if not self._read_codes:
            yield from list(self._missed)[:_FEW]
        for chain, code in self._missed.items():
            if self._unseen and code not in self._read_codes:
                yield chain


def _period_of(query: Query) -> Span:
    """The period outside which no record matters."""
    start, end = within_period(ALL_TIME, query.selection)
    if (start, end) == ALL_TIME:
        return ALL_TIME
    return start - _MARGIN, end + _MARGIN


def _safe_visit(
    query: Query,
    part_of: Callable[[FileRecords], Part],
    chain: Chain,
    period: Span,
    earlier: Sequence[Chain] = (),
) -> Visit[Part]:
    """Guarded as a whole, so that only the small part, and no column, has to leave the helper."""
    return safely(chain, query.options, partial(_visit, query, part_of, chain, period, earlier))


def _visit(
    query: Query,
    part_of: Callable[[FileRecords], Part],
    chain: Chain,
    period: Span,
    earlier: Sequence[Chain],
) -> Visit[Part]:
    selection = query.selection
    if period != ALL_TIME or selection.receivers is not None or selection.exclude_receivers:
        seen = glance_at(chain, query.options, period)
        if seen and (seen.is_outside or not is_chosen(selection, seen.receiver.code)):
            return Visit(chain, seen.receiver)
    records = records_in(chain, query, earlier)
    whole, selected = records.whole, records.selected
    is_wanted = len(whole) and is_chosen(selection, whole.receivers[0].code)
    return Visit(
        chain,
        whole.receivers[0],
        was_read=True,
        reach=records.reach,
        svids=set(np.flatnonzero(np.bincount(whole.svid)).tolist()),
        found={name for name in query.wanted if name in whole},
        has_measurements=bool(has_any(selected, query.variables).any()),
        selection=selected.selection,
        noise=noise_note(whole, selected, [*query.variables, *query.also]),
        part=part_of(records) if is_wanted else None,
    )
