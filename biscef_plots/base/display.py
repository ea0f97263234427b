"""How results show themselves: a short text, a table in a notebook, and a DataFrame."""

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
    """Numbers that can be laid out as columns."""

    @abstractmethod
    def to_columns(self) -> Columns:
        """The numbers as equal columns, as `pandas.DataFrame` takes them."""

    def to_pandas(self) -> pandas.DataFrame:
        """The same as a DataFrame. Install pandas yourself to use it."""
        import pandas

        return pandas.DataFrame(self.to_columns())

    def to_xarray(self) -> xarray.Dataset:
        """Return the columns as a Dataset along the dimension `row`. It needs xarray."""
        import xarray

        return xarray.Dataset({name: ("row", each) for name, each in self.to_columns().items()})

    def _about(self) -> str:
        """What its heading says after its size."""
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
    """The first and the last few of so many rows."""
    if count <= 2 * _ROWS_AT_EACH_END + 2:
        return list(range(count))
    return [*range(_ROWS_AT_EACH_END), *range(count - _ROWS_AT_EACH_END, count)]


def html_table(lines: list[str], columns: Columns, rows: list[int] | None = None) -> str:
    """Lines of text above a table. If `rows` is given, the columns hold only those."""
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
