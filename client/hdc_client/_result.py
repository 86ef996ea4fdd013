"""One returned item, its conversions and its display, and several of them side by side."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hdc_client._errors import FailedPreconditionError
from hdc_client._python_values import is_composite, python_values

if TYPE_CHECKING:
    import pandas
    import polars

_PREVIEW_ROWS = 10
_PREVIEW_WIDTH = 80
#: What a terminal would obey, or what would reorder a line.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
_ESCAPES = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}


@dataclass(frozen=True, repr=False)
class Result:
    """One returned item of a statement, as a table.

    `shape` is "table", or with one column "values", "nodes", "edges" or "paths".

    >>> result = client.query("FOR km IN [2, 3, 9] RETURN km")["km"]
    >>> result.shape, result.columns, len(result)
    ('values', ['km'], 3)
    """

    name: str
    shape: str
    _table: pa.Table

    @property
    def columns(self) -> list[str]:
        return list(self._table.column_names)

    def __len__(self) -> int:
        return len(self._table)

    def head(self, count: int) -> Result:
        """The first `count` rows.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km")["km"].head(2).rows()
        [(2,), (3,)]
        """
        return replace(self, _table=self._table.slice(0, count))

    def to_arrow(self) -> pa.Table:
        """The rows as an Arrow table, with no copy.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km")["km"].to_arrow().to_pydict()
        {'km': [2, 3, 9]}
        """
        return self._table

    def rows(self) -> list[tuple[Any, ...]]:
        """The rows as tuples of Python values. Nodes, edges and paths are dictionaries.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km")["km"].rows()
        [(2,), (3,), (9,)]
        """
        return list(zip(*map(python_values, self._table.columns), strict=True))

    def to_pandas(self) -> pandas.DataFrame:
        """The rows as a pandas frame. Nested and mixed values are objects, as in `rows`.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km")["km"].to_pandas()["km"].tolist()
        [2, 3, 9]
        """
        import pandas

        series = [
            pandas.Series(python_values(column), dtype=object)
            if is_composite(column.type)
            else self._series(column)
            for column in self._table.columns
        ]
        return pandas.DataFrame(dict(enumerate(series))).set_axis(self.columns, axis="columns")

    def to_polars(self) -> polars.DataFrame:
        """The rows as a Polars frame, with the Arrow columns as they are.

        >>> client.query("FOR km IN [2, 3, 9] RETURN km")["km"].to_polars().shape
        (3, 1)
        """
        import polars

        return polars.DataFrame(self._table)

    def __repr__(self) -> str:
        lines = [self._headings(), *self._preview()]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self._caption(), *table])

    def _repr_html_(self) -> str:
        head = _html_row("th", self._headings())
        body = "".join(_html_row("td", row) for row in self._preview())
        caption = f"<caption>{escape(self._caption())}</caption>"
        return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"

    def _series(self, column: pa.ChunkedArray) -> pandas.Series:
        return column.to_pandas()

    def _caption(self) -> str:
        count = f"{len(self):,} row{'' if len(self) == 1 else 's'}"
        shown = f", the first {_PREVIEW_ROWS} shown" if len(self) > _PREVIEW_ROWS else ""
        return f"{_printable(self.name)}: {count}{shown}"

    def _headings(self) -> list[str]:
        return [_printable(name) for name in self.columns]

    def _preview(self) -> list[list[str]]:
        rows = self.head(_PREVIEW_ROWS).rows()
        return [[_printable(_cut(str(value))) for value in row] for row in rows]


class GraphResult(Result):
    """The result of a call of a `Graph`, whose integers may be ids."""

    def _series(self, column: pa.ChunkedArray) -> pandas.Series:
        """Beside a null, pandas would make integers floats, which round ids above 2^53."""
        if column.null_count and pa.types.is_integer(column.type):
            integers = column.fill_null(0).to_pandas().convert_dtypes()
            return integers.mask(column.is_null().to_numpy())
        return column.to_pandas()


def concatenated(parts: Iterable[Sequence[Result]]) -> tuple[Result, ...]:
    """Whole results, from parts that each hold the next rows of every result."""
    return tuple(
        Result(pieces[0].name, pieces[0].shape, pa.concat_tables(p.to_arrow() for p in pieces))
        for pieces in zip(*parts, strict=True)
    )


def are_separate_tables(results: Sequence[Result]) -> bool:
    """Whether several results, such as a listing's, have rows that do not belong together."""
    return len(set(map(len, results))) > 1 or {result.shape for result in results} == {"table"}


def side_by_side(results: Sequence[Result]) -> Result:
    """The columns of all the results in one table, a row for each record of the query."""
    if len(results) == 1:
        return results[0]
    if are_separate_tables(results):
        raise FailedPreconditionError(
            f"the results {[result.name for result in results]} are separate tables, "
            "whose rows do not belong together; take each by its name"
        )
    uses = Counter(name for result in results for name in result.columns)
    fields, columns = [], []
    for result in results:
        table = result.to_arrow()
        for field in table.schema:
            clashes = result.shape == "table" and uses[field.name] > 1
            fields.append(field.with_name(f"{result.name}.{field.name}") if clashes else field)
        columns += table.columns
    return Result("result", "table", pa.table(columns, schema=pa.schema(fields)))


def as_shown(results: Sequence[Result]) -> Sequence[Result]:
    """The tables in which a reply is shown. A result that is itself a table stands alone."""
    has_table = any(result.shape == "table" for result in results)
    return results if has_table or len(set(map(len, results))) != 1 else [side_by_side(results)]


def _printable(text: str) -> str:
    return _CONTROLS.sub(lambda found: _ESCAPES.get(found[0], "\N{REPLACEMENT CHARACTER}"), text)


def _cut(text: str) -> str:
    return text if len(text) <= _PREVIEW_WIDTH else text[: _PREVIEW_WIDTH - 3] + "..."


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
