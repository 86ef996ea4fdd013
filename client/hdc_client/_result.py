"""One returned item, and its conversions."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hdc_client._python_values import is_composite, python_values

if TYPE_CHECKING:
    import pandas
    import polars

_PREVIEW_ROWS = 10
_PREVIEW_WIDTH = 80


@dataclass(frozen=True, repr=False)
class Result:
    """`shape` is "table", or with one column "values", "nodes", "edges" or "paths"."""

    name: str
    shape: str
    _table: pa.Table

    @property
    def columns(self) -> list[str]:
        return list(self._table.column_names)

    def __len__(self) -> int:
        return len(self._table)

    def head(self, count: int) -> Result:
        """The first `count` rows."""
        return Result(self.name, self.shape, self._table.slice(0, count))

    def to_arrow(self) -> pa.Table:
        return self._table

    def rows(self) -> list[tuple[Any, ...]]:
        """Plain Python values. Nodes, edges and paths are dictionaries."""
        return list(zip(*map(python_values, self._table.columns), strict=True))

    def to_pandas(self) -> pandas.DataFrame:
        """Nodes, edges, paths and values of mixed types are objects, as in `rows`."""
        import pandas

        series = [
            pandas.Series(python_values(column), dtype=object)
            if is_composite(column.type)
            else column.to_pandas()
            for column in self._table.columns
        ]
        return pandas.DataFrame(dict(enumerate(series))).set_axis(self.columns, axis="columns")

    def to_polars(self) -> polars.DataFrame:
        """The Arrow columns as they are."""
        import polars

        return polars.DataFrame(self._table)

    def __repr__(self) -> str:
        lines = [self.columns, *self._preview()]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self._caption(), *table])

    def _repr_html_(self) -> str:
        head = _html_row("th", self.columns)
        body = "".join(_html_row("td", row) for row in self._preview())
        caption = f"<caption>{escape(self._caption())}</caption>"
        return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"

    def _caption(self) -> str:
        count = f"{len(self):,} row{'' if len(self) == 1 else 's'}"
        shown = f", the first {_PREVIEW_ROWS} shown" if len(self) > _PREVIEW_ROWS else ""
        return f"{self.name}: {count}{shown}"

    def _preview(self) -> list[list[str]]:
        return [[_cut(str(value)) for value in row] for row in self.head(_PREVIEW_ROWS).rows()]


def _cut(text: str) -> str:
    return text if len(text) <= _PREVIEW_WIDTH else text[: _PREVIEW_WIDTH - 3] + "..."


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
