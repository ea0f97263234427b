"""How a statistic is computed over more tables than fit in memory, and for each panel of a grid.

Each table is reduced to a small "part", such as its counts. The parts are then merged into the
result. A command lets its workers compute the parts.

A grid is a figure of many small panels. A window is the period that one panel shows. "The whole" is
the records of all panels together.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Self, TypeVar, get_args

import numpy as np

from biscef_plots.base import limits
from biscef_plots.base.arrays import Mask, Times
from biscef_plots.base.choices import PanelsBy, ViewDefaults
from biscef_plots.data.defaults import Tables, Viewing, each_table, view_of_figure
from biscef_plots.data.filters.where import WhereFilter
from biscef_plots.data.joining import enrol
from biscef_plots.data.observations import Observations, over_span
from biscef_plots.data.receivers import Receiver
from biscef_plots.data.table import column_or_blank, with_values
from biscef_plots.errors import (
    DataError,
    OptionError,
    UnknownVariableError,
    check_choice,
    quietly,
    warn,
)
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellations_among,
    svid_of,
)
from biscef_plots.physics.times import (
    DAY,
    Duration,
    Span,
    floor_to,
    format_span,
    parse_duration,
    step_for,
)
from biscef_plots.statistics.rows_and_ranges import span_of

Part = TypeVar("Part")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Lacking:
    """Stands in for the part of a table that has none of the needed variables."""

    sources: tuple[str, ...]
    variables: tuple[str, ...]  # the variables that the table does have
    has_rows: bool


class Statistic(ABC, Generic[Part, Result]):
    """The base class of statistics over many tables.

    A statistic and its parts can be pickled, for the workers.
    """

    variable: str
    kind: ClassVar[str] = "events"  # its key in the table of defaults, `VIEWS`

    @property
    def view(self) -> ViewDefaults:
        """What the statistic does by default about noise and low satellites."""
        return view_of_figure(self.kind, [*self.needed, *self.also])

    def viewed(self, tables: Tables, keep_noise: bool, min_elevation: float | None) -> Tables:
        """Return a user's tables with the defaults applied, apart from these two choices."""
        return Viewing(self.view, keep_noise, min_elevation).tables(tables, self.needed)

    @property
    def needed(self) -> list[str]:
        """The variables of which a table must have at least one."""
        return [self.variable]

    @property
    def also(self) -> list[str]:
        """The further variables that the statistic reads."""
        return []

    @property
    def uses_places(self) -> bool:
        """Whether the statistic reads azimuths or pierce points besides its own variables."""
        return True

    @abstractmethod
    def count(self, table: Observations) -> Part:
        """Return the part of a table that has the needed variable."""

    @abstractmethod
    def merge(self, parts: Iterator[Part]) -> Result:
        """Return the result of one part or more. The parts come in the order of their files."""

    def part_of(self, table: Observations) -> Part | Lacking:
        """Return the part of any table, which is `Lacking` if the table has no needed variable."""
        if any(name in table for name in self.needed):
            return self.count(table)
        return Lacking(table.sources, table.variables, has_rows=bool(len(table)))

    def result_of(self, parts: Iterable[Part | Lacking]) -> Result:
        """Merge the parts.

        Warn of tables that lack the variable, and raise a `DataError` if all do.
        """
        return self.merge(self._counted(parts))

    def over(self, tables: Tables) -> Result:
        """Compute the result of these tables in this process. Only one table is held at a time."""
        return self.result_of(map(self.part_of, each_table(tables)))

    def _counted(self, parts: Iterable[Part | Lacking]) -> Iterator[Part]:
        name = self.needed[0]
        lacking: dict[str, None] = {}  # the files, in order
        found = False
        absence = DataError("there is no table to take statistics of")
        for part in parts:
            if not isinstance(part, Lacking):
                found = True
                yield part
            elif part.has_rows:
                lacking |= dict.fromkeys(part.sources)
                absence = UnknownVariableError(name, part.sources[0], part.variables)
        if not found:
            raise absence
        if lacking:
            warn(
                "files_without_variable",
                "left out records without {name} from {count:,} file(s), such as {example}",
                count=len(lacking),
                name=name,
                example=next(iter(lacking)),
            )


class Sum(Statistic[Part, Result]):
    """A statistic whose parts can be added two at a time.

    In a figure of many panels, each panel can then have a running sum of its own.
    """

    def suited_to(self, whole: Part) -> Self:
        """Return the statistic with the bins that suit `whole`, the part of all panels together.

        Panels that are counted with those bins can be compared.
        """
        return self

    @abstractmethod
    def plus(self, one: Part, other: Part) -> Part:
        """Return the sum of two parts, and change neither."""

    @abstractmethod
    def finish(self, part: Part) -> Result:
        """Turn a part, or a sum of parts, into the result."""

    def merge(self, parts: Iterator[Part]) -> Result:
        """Add up the parts, and return their result."""
        return self.finish(functools.reduce(self.plus, parts))


_USUAL_WINDOWS = 6
_MILLISECOND = np.timedelta64(1, "ms")

Key = tuple[float, str]  # a rank that orders the parts, and a part's short name
Cut = Callable[[Observations], list[tuple[Key, Observations]]]  # a table into its panels' rows


@dataclass(frozen=True)
class PanelWindows:
    """The windows of time for the panels of a grid.

    A record just outside the period counts in the nearest window.
    """

    period: Span
    spans: Sequence[Span]

    @classmethod
    def of(
        cls, period: Span, shown: Times, step: Duration | None, *, has_start: bool
    ) -> "PanelWindows":
        """Return consecutive windows from the earliest to the latest of the times in `shown`.

        The windows start at round times, unless the user has chosen the period's start
        (`has_start`).
        """
        start, end = period
        step = step_for(period, _USUAL_WINDOWS) if step is None else parse_duration(step)
        if not has_start:
            start = floor_to(start, min(step, DAY))
        ends = np.clip([shown.min(), shown.max()], start, end - _MILLISECOND)
        first, last = (ends - start) // step
        check_panel_count(last - first + 1, "time")
        starts = start + np.arange(first, last + 1) * step
        return cls((start, end), [(each, min(each + step, end)) for each in starts])

    def cut(self, obs: Observations) -> list[tuple[Key, Observations]]:
        """Return each window's key and its rows."""
        time = np.clip(obs.time, self.period[0], self.period[1] - _MILLISECOND)
        is_one_day = bool(self.spans[-1][1] <= floor_to(self.spans[0][0], DAY) + DAY)
        parts: list[tuple[Key, Observations]] = []
        for number, span in enumerate(self.spans):
            rows = obs.take((time >= span[0]) & (time < span[1]))
            parts.append(((number, _name_of(span, is_one_day)), over_span(rows, span)))
        return parts


def check_panels(by: PanelsBy, step: Duration | None) -> None:
    """Raise an `OptionError` for an unknown `by`, or for a step with panels not split by time."""
    check_choice("by", by, get_args(PanelsBy))
    if by != "time" and step is not None:
        raise OptionError("a step is for panels by time")


def check_panel_count(count: int, by: str) -> None:
    """Raise an `OptionError` for more panels than a figure can hold."""
    if count > limits.MAX_PANELS:
        raise OptionError(
            f"panels by {by} would be {count:,}, and a figure holds {limits.MAX_PANELS}; choose "
            "fewer, or a longer step of time"
        )


def parts_of(
    obs: Observations, shown: Mask, by: PanelsBy, step: Duration | None = None
) -> list[tuple[str, Observations]]:
    """Return each panel's name and rows.

    A receiver, satellite or constellation gets a panel only if it has a row in `shown`.
    """
    if not shown.any():
        return []
    if by == "time":
        has_start = obs.selection.start is not None
        windows = PanelWindows.of(span_of(obs), obs.time[shown], step, has_start=has_start)
        return [(name, rows) for (_, name), rows in windows.cut(obs)]
    groups = [(key, rows) for key, rows in _groups(obs, by) if shown[rows].any()]
    check_panel_count(len(groups), by)
    groups.sort(key=lambda group: group[0])
    # Each part spans the whole table's period, so that all get the same bins of time.
    return [(name, over_span(obs.take(rows), span_of(obs))) for (_, name), rows in groups]


def cut_by(by: PanelsBy, obs: Observations) -> list[tuple[Key, Observations]]:
    """Return the rows of each receiver, each satellite or each constellation."""
    return [(key, obs.take(rows)) for key, rows in _groups(obs, by)]


def cut_by_tests(tests: Sequence[str], obs: Observations) -> list[tuple[Key, Observations]]:
    """Return the rows that pass each test. The tests are those of `--where`, and may overlap."""
    where = WhereFilter()
    absent = [name for name in where.needs(tuple(tests)) if name not in obs]
    obs = with_values(obs, {name: column_or_blank(obs, name) for name in absent})
    return [((n, where.words((test,))), where.apply(obs, (test,))) for n, test in enumerate(tests)]


def north_to_south(latitude: float | None, code: str) -> Key:
    """Return a key that sorts receivers from north to south, with unknown positions last."""
    return (np.inf if latitude is None else -latitude), code


def _groups(obs: Observations, by: PanelsBy) -> Iterator[tuple[Key, Mask]]:
    order = list(CONSTELLATIONS)
    if by == "receiver":
        for index, each in enumerate(obs.receivers):
            yield north_to_south(each.latitude, each.code), obs.receiver_index == index
    elif by == "satellite":
        for code in set(obs.satellite.tolist()) - {""}:
            yield (order.index(code[0]), code), obs.svid == svid_of(code)
    else:
        for letter in constellations_among(obs.svid):
            yield (order.index(letter), CONSTELLATIONS[letter]), obs.constellation == letter


def _name_of(span: Span, is_one_day: bool) -> str:
    """Return a window's name, such as "20:50–21:00".

    The name also has the date, unless all windows lie in one day.
    """
    text = format_span(span)
    date, _, times = text.partition(" ")
    if not times or times.startswith("to "):  # whole days
        return text
    times = times.replace(" to ", "–")
    return times if is_one_day else f"{date[5:]} {times}"


@dataclass(frozen=True)
class Split(Generic[Part]):
    """A statistic's counts or its result: for all records together, and for each panel."""

    whole: Part
    panels: list[tuple[Key, Part]]  # two receivers at different places may have the same key


@dataclass(frozen=True)
class _FileSplit(Split[Part]):
    receivers: tuple[Receiver, ...]  # of its panels, if they are by receiver


@dataclass(frozen=True)
class InPanels(Statistic[_FileSplit[Part], Split[Result]]):
    """A statistic that is counted for each panel of a grid.

    All panels get the bins that suit the whole.
    """

    statistic: Sum[Part, Result]
    cut: Cut
    is_by_receiver: bool = False  # then `cut` gives a panel for each of a table's receivers
    compared: Sequence[str] = ()  # the variables that `cut` reads

    @property
    def needed(self) -> list[str]:
        """The variables that the inner statistic needs."""
        return self.statistic.needed

    @property
    def also(self) -> list[str]:
        """The further variables that the inner statistic reads."""
        return [*self.statistic.also, *self.compared]

    @property
    def uses_places(self) -> bool:
        """Whether the inner statistic reads azimuths or pierce points.

        Cutting into panels does not.
        """
        return self.statistic.uses_places

    def count(self, table: Observations) -> _FileSplit[Part]:
        """Return one table's counts: of all its rows, and of each panel's rows."""
        whole = self.statistic.count(table)
        own = self.statistic.suited_to(whole)
        with quietly():  # counting all rows, above, has already given the warnings
            panels = [(key, own.count(rows)) for key, rows in self.cut(table)]
        return _FileSplit(whole, panels, table.receivers if self.is_by_receiver else ())

    def merge(self, parts: Iterator[_FileSplit[Part]]) -> Split[Result]:
        """Return the result for the whole, and the results of the panels in their order."""
        statistic = self.statistic
        sums = _PanelSums(statistic)
        first = next(parts)
        sums.add(first)
        whole = first.whole
        for file in parts:
            sums.add(file)
            whole = statistic.plus(whole, file.whole)
        result = statistic.finish(whole)
        suited = statistic.suited_to(whole)
        with quietly():
            return Split(result, [(key, suited.finish(counts)) for key, counts in sums.in_order()])


class _PanelSums(Generic[Part, Result]):
    """The sum of each panel's counts so far.

    Two receivers with one code get a panel each if their sites differ.
    """

    def __init__(self, statistic: Sum[Part, Result]) -> None:
        self._statistic = statistic
        self._receivers: list[Receiver] = []
        self._sums: dict[Key | int, tuple[Key, Part]] = {}

    def add(self, file: _FileSplit[Part]) -> None:
        for number, (key, counts) in enumerate(file.panels):
            panel: Key | int = key
            if file.receivers:
                panel = enrol(self._receivers, file.receivers[number])
            if panel in self._sums:
                key, earlier = self._sums[panel]
                counts = self._statistic.plus(earlier, counts)
            self._sums[panel] = key, counts

    def in_order(self) -> list[tuple[Key, Part]]:
        return sorted(self._sums.values(), key=lambda each: each[0])
