"""Rows to CSV, Parquet or Arrow, one batch at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from hdc_server.core.arrow_lists import with_items
from hdc_server.core.rows import Rows
from hdc_server.formats.strings import as_text, holds_any, text_bytes

#: A spreadsheet runs a cell that starts with one of these, unless it is a plain number.
FORMULA_STARTS = "=+-@\t\r"
_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Written:
    rows: int
    guarded_cells: int = 0


def write_table(
    rows: Rows,
    path: Path,
    *,
    name: str,
    header: bool | Sequence[str] = True,
    guard_formulas: bool = True,
    item_terminator: str | None = None,
) -> Written:
    """Write to `path` in the format that the ending of `name` asks for; CSV unless it says."""
    with path.open("wb") as sink:
        if name.lower().endswith(".parquet"):
            return write_parquet(rows, sink)
        if name.lower().endswith(".arrow"):
            return _drain(rows, pa.ipc.new_file(sink, rows.schema))
        return write_csv(
            rows,
            sink,
            header=header,
            guard_formulas=guard_formulas,
            item_terminator=item_terminator,
        )


def write_parquet(rows: Rows, sink: IO[bytes]) -> Written:
    import pyarrow.parquet as pq  # Slow to import, and rarely needed.

    return _drain(rows, pq.ParquetWriter(sink, rows.schema))


def write_csv(
    rows: Rows,
    sink: IO[bytes],
    *,
    header: bool | Sequence[str] = True,
    guard_formulas: bool = True,
    item_terminator: str | None = None,
) -> Written:
    """Write RFC 4180 with LF. A null is an empty cell, and empty text is `""`.

    With an `item_terminator`, a list is written as its items, each followed by that: `B;G;` is one
    cell, and `B,G,` has a cell for each item. A `header` of names stands for the columns' own.
    """
    count = guarded = 0
    if header and rows.schema.names:
        names = [pa.array([name]) for name in (rows.schema.names if header is True else header)]
        guarded += _write_lines(names, sink, guard_formulas)
    for batch in rows.batches:
        count += batch.num_rows
        for start in range(0, batch.num_rows, _ROWS_AT_ONCE):
            columns = batch.slice(start, _ROWS_AT_ONCE).columns
            guarded += _write_lines(columns, sink, guard_formulas, item_terminator)
    return Written(count, guarded)


def write_joined(
    columns: list[pa.Array], separator: str, sink: IO[bytes], *, is_ragged: bool = False
) -> None:
    """Write a line for each row of the text columns, which are already quoted where needed.

    If `is_ragged`, a column may hold several cells, with the separators between them.
    """
    if is_ragged or any(holds_any(column, b'"') for column in columns):  # Arrow would refuse.
        parts = [part for column in columns for part in (column, separator)]
        lines = pc.binary_join_element_wise(*parts[:-1], "\n", "", null_handling="replace")
        sink.write(text_bytes(lines)[0])
        return
    options = csv.WriteOptions(
        include_header=False, batch_size=4096, delimiter=separator, quoting_style="none"
    )
    buffer = pa.BufferOutputStream()
    csv.write_csv(pa.record_batch(columns, [""] * len(columns)), buffer, options)
    sink.write(buffer.getvalue())


def _drain(rows: Rows, writer: pa.ipc.RecordBatchFileWriter) -> Written:
    count = 0
    with writer:
        for batch in rows.batches:
            writer.write_batch(batch)
            count += batch.num_rows
    return Written(count)


def _write_lines(
    columns: list[pa.Array], sink: IO[bytes], guard: bool, item_terminator: str | None = None
) -> int:
    """Return how many cells were guarded."""
    cells, guarded, is_ragged = [], 0, False
    for column in columns:
        if item_terminator is None or not pa.types.is_list(column.type):
            texts, count = _cells(column, guard)
        elif item_terminator == ",":
            items, count = _cells(column.flatten(), guard)
            texts, is_ragged = _terminated(column, items, ","), True
        else:
            joined = _terminated(column, as_text(column.flatten()), item_terminator)
            texts, count = _cells(joined, guard)
        cells.append(texts)
        guarded += count
    if len(cells) == 1:  # An empty line would be no row at all.
        cells = [cells[0].fill_null('""')]
    write_joined(cells, ",", sink, is_ragged=is_ragged)
    return guarded


def _cells(column: pa.Array, guard: bool) -> tuple[pa.Array, int]:
    """The values as they stand in the file, and how many of them were guarded."""
    texts = as_text(column)
    if pa.types.is_primitive(column.type):
        return texts, 0
    texts, guarded = _guard(texts) if guard else (texts, 0)
    return _quote(texts), guarded


def _terminated(lists: pa.Array, items: pa.Array, terminator: str) -> pa.Array:
    """The text of each list, given that of all their `items`."""
    ended = pc.binary_join_element_wise(items, terminator, "")
    return pc.binary_join(with_items(lists, ended), "")


def _guard(texts: pa.Array) -> tuple[pa.Array, int]:
    if not holds_any(texts, FORMULA_STARTS.encode()):
        return texts, 0
    starts = pc.is_in(pc.utf8_slice_codeunits(texts, 0, 1), pa.array(list(FORMULA_STARTS)))
    if not starts.true_count:
        return texts, 0
    risky = pc.and_not(starts, pc.match_substring_regex(texts, _PLAIN_NUMBER))
    return pc.if_else(risky, pc.binary_join_element_wise("'", texts, ""), texts), risky.true_count


def _quote(texts: pa.Array) -> pa.Array:
    if not holds_any(texts, b',"\r\n') and np.diff(text_bytes(texts)[1]).all():
        return texts
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, '^$|[,"\r\n]'), quoted, texts)
