"""How a result is shown: as a short text, as a table in a notebook, and as a DataFrame."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from biscef_plots.base.arrays import Array, Columns

if TYPE_CHECKING:
    import pandas
    import xarray

_ROWS_AT_EACH_END, _MOST_COLUMNS, _LONGEST_CELL = 5, 22, 40


class Result(ABC):
    """The base class of statistical results whose numbers can be laid out as a table."""

    @abstractmethod
    def to_columns(self) -> Columns:
        """Return a dict of equally long arrays, as `pandas.DataFrame` takes them."""

    def to_pandas(self) -> pandas.DataFrame:
        """Return the columns of `to_columns` as a DataFrame."""
        import pandas

        return pandas.DataFrame(self.to_columns())

    def to_xarray(self) -> xarray.Dataset:
        """Return the columns as a Dataset along the dimension `row`. It needs xarray."""
        import xarray

        return xarray.Dataset({name: ("row", each) for name, each in self.to_columns().items()})

    def _about(self) -> str:
        """Return the words that follow the number of rows in the result's heading."""
        return ""

    def _heading(self, columns: Columns) -> str:
        rows = len(next(iter(columns.values())))
        return f"{type(self).__name__}: {rows:,} row{'' if rows == 1 else 's'}{self._about()}"

    def __repr__(self) -> str:
        columns = self.to_columns()
        return f"<{self._heading(columns)}\n  columns: {', '.join(columns)}>"

    def _repr_html_(self) -> str:
        columns = self.to_columns()
        return html_table([self._heading(columns)], columns)


def shown_rows(count: int) -> list[int]:
    """Return the indices of the first and last few rows of a table with `count` rows."""
    if count <= 2 * _ROWS_AT_EACH_END + 2:
        return list(range(count))
    return [*range(_ROWS_AT_EACH_END), *range(count - _ROWS_AT_EACH_END, count)]


def html_table(lines: list[str], columns: Columns, rows: list[int] | None = None) -> str:
    """Return HTML for a notebook: lines of text above the first and last rows of a table.

    Args:
        lines: The heading, and any further lines.
        columns: The table. If `rows` is given, the columns hold only those rows.
        rows: The rows' numbers in the whole table, as `shown_rows` returns them.
    """
    if rows is None:
        rows = shown_rows(len(next(iter(columns.values()))))
        columns = {name: values[rows] for name, values in columns.items()}
    names = list(columns)[:_MOST_COLUMNS]
    more = ["…"] * (len(columns) > len(names))
    body = []
    for place, row in enumerate(rows):
        if place and row > rows[place - 1] + 1:
            body.append(_line("td", ["…"] * (len(names) + 1)))
        body.append(
            _line("td", [str(row), *(_cell(columns[name], place) for name in names), *more])
        )
    heading, *others = map(html.escape, lines)
    return (
        f"<div><p>{'<br>'.join([f'<b>{heading}</b>', *others])}</p>"
        f'<table style="white-space: nowrap"><thead>{_line("th", ["", *names, *more])}</thead>'
        f"<tbody>{''.join(body)}</tbody></table></div>"
    )


def _line(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _cell(values: Array, row: int) -> str:
    value = values[row]
    if values.dtype.kind == "f":
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    if values.dtype.kind == "M":
        return str(np.datetime_as_string(value)).replace("T", " ").removesuffix(".000")
    text = str(value)
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"
