"""Statistics take one table, or a stream of many."""

from collections.abc import Iterable, Iterator

from biscef_plots.errors import DataError, UnknownVariableError, warn
from biscef_plots.observations import Observations

Tables = Observations | Iterable[Observations]


def each_table(tables: Tables) -> Iterable[Observations]:
    """One table as a stream of one."""
    if isinstance(tables, Observations):
        return [tables]
    return tables


def tables_with(tables: Tables, *names: str) -> Iterator[Observations]:
    """The tables that have any of these variables: at least one, or else an error."""
    lacking: list[str] = []
    found = False
    absence: DataError = DataError("there is no table to take statistics of")
    for table in each_table(tables):
        if any(name in table for name in names):
            found = True
            yield table
        elif len(table):
            lacking.append(table.sources[0])
            absence = UnknownVariableError(names[0], lacking[-1], table.variables)
    if not found:
        raise absence
    if lacking:
        warn(f"left out {len(lacking):,} file(s) without {names[0]}, such as {lacking[0]}")
