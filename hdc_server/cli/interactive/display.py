"""Results as the shell shows them: fitted to the terminal, and cut short when long."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator

import pyarrow as pa
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from hdc_server.cli.aligned import printable_cells
from hdc_server.cli.cells import for_people
from hdc_server.cli.output import Part, whole_tables
from hdc_server.cli.terminal import counted, has_colour
from hdc_server.core.arrow_types import is_number

_MAX_CELL_CHARACTERS = 400
_MANY_COLUMNS = 5


def show_tables(parts: Iterable[Part], max_rows: int) -> None:
    """Rows past the cut are not fetched, so the server stops making them."""
    console = Console(color_system="auto" if has_colour(sys.stdout) else None)
    for table in whole_tables(_enough(parts, max_rows)):
        console.print(_framed(table.slice(0, max_rows), console))
        if len(table) > max_rows:
            summary = f"the first {counted(max_rows, 'row')}; \\rows N shows more"
        else:
            summary = counted(len(table), "row")
        console.print(Text(summary, "dim"))


def _enough(parts: Iterable[Part], max_rows: int) -> Iterator[Part]:
    """Parts until every result has a row to spare, with at most that one row too many."""
    wanted: list[int] = []
    for part in parts:
        wanted = wanted or [max_rows + 1] * len(part)
        yield [result.head(count) for result, count in zip(part, wanted, strict=True)]
        wanted = [max(count - len(result), 0) for result, count in zip(part, wanted, strict=True)]
        if not any(wanted):
            return


def _framed(table: pa.Table, console: Console) -> Table:
    """Many columns that do not fit side by side are shown one under another."""
    names = _texts(pa.array(table.column_names))
    rows = [
        row
        for batch in table.to_batches()
        for row in zip(*(_texts(for_people(column)) for column in batch.columns), strict=True)
    ]
    across = Table(box=box.ROUNDED, border_style="dim")
    for name, kind in zip(names, table.schema.types, strict=True):
        across.add_column(name, justify="right" if is_number(kind) else "left", overflow="fold")
    for row in rows:
        across.add_row(*row)
    needed = console.measure(across, options=console.options.update_width(console.width * 2))
    if rows and len(names) >= _MANY_COLUMNS and needed.maximum > console.width:
        return _records(names, rows)
    return across


def _records(names: list[Text], rows: list[tuple[Text, ...]]) -> Table:
    columns = Column(style="bold"), Column(overflow="fold")
    records = Table(*columns, box=box.ROUNDED, border_style="dim", show_header=False)
    for row in rows:
        for name, cell in zip(names, row, strict=True):
            records.add_row(name, cell)
        records.add_section()
    return records


def _texts(cells: pa.Array) -> list[Text]:
    texts = [Text(cell) for cell in printable_cells(cells).to_pylist()]
    for text in texts:
        text.truncate(_MAX_CELL_CHARACTERS, overflow="ellipsis")
    return texts
