"""Aligned columns, printed a batch at a time so that a long result needs no more memory."""

from __future__ import annotations

import sys
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.cli.cells import for_people
from hdc_server.cli.terminal import styled
from hdc_server.core.arrow_types import is_number
from hdc_server.core.printable import CONTROLS, REPLACEMENT
from hdc_server.core.rows import Rows
from hdc_server.formats.strings import is_ascii, text_bytes

_GAP = "  "
_ESCAPES = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}
#: A longer cell pushes its neighbours aside, so that it does not widen every other line.
_MAX_PADDING = 80


def write_aligned(rows: Rows, sink: IO[bytes]) -> None:
    """Widths come from the first batch. A later one may widen them."""
    batches = (batch for batch in rows.batches if len(batch))
    first = next(batches, None)
    names = [printable_cells(pa.array([name])) for name in rows.schema.names]
    columns = _Columns(rows.schema)
    columns.fit(names)
    cells = None if first is None else columns.fit(_cells(first))
    heading = _GAP.join(name[0].as_py() for name in columns.padded(names))
    rule = _GAP.join("-" * width for width in columns.widths)
    sink.write(f"{styled(heading, sys.stdout, bold=True)}\n{rule}\n".encode())
    if cells is not None:
        sink.write(_lines(columns.padded(cells)))
    for batch in batches:
        sink.write(_lines(columns.padded(columns.fit(_cells(batch)))))


def printable_cells(texts: pa.Array) -> pa.Array:
    """Keep each cell on its line, and keep control characters from the terminal."""
    if not pc.match_substring_regex(texts, rf"[\t\n]|{CONTROLS}").true_count:
        return texts
    for character, escape in _ESCAPES.items():
        texts = pc.replace_substring(texts, character, escape)
    return pc.replace_substring_regex(texts, CONTROLS, REPLACEMENT)


def _cells(batch: pa.RecordBatch) -> list[pa.Array]:
    return [printable_cells(for_people(column)) for column in batch.columns]


def _lines(cells: list[pa.Array]) -> memoryview:
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, _GAP), "\n", "")
    return text_bytes(lines)[0]


class _Columns:
    def __init__(self, schema: pa.Schema) -> None:
        self.widths = [0] * len(schema)
        self._to_the_right = [is_number(kind) for kind in schema.types]

    def fit(self, cells: list[pa.Array]) -> list[pa.Array]:
        """Widen the columns for these cells, and hand them back."""
        needed = (min(pc.max(_widths(texts)).as_py(), _MAX_PADDING) for texts in cells)
        self.widths = list(map(max, self.widths, needed))
        return cells

    def padded(self, cells: list[pa.Array]) -> list[pa.Array]:
        lines = list(map(_pad, cells, self.widths, self._to_the_right))
        if not self._to_the_right[-1]:
            lines[-1] = cells[-1]
        return lines


def _pad(texts: pa.Array, width: int, to_the_right: bool) -> pa.Array:
    if is_ascii(texts):
        return (pc.ascii_lpad if to_the_right else pc.ascii_rpad)(texts, width)
    spaces = pc.binary_repeat(" ", pc.max_element_wise(pc.subtract(width, _widths(texts)), 0))
    parts = (spaces, texts) if to_the_right else (texts, spaces)
    return pc.binary_join_element_wise(*parts, "")


def _widths(texts: pa.Array) -> pa.Array:
    """How many of the terminal's cells each text fills."""
    if is_ascii(texts):
        return pc.binary_length(texts)
    from rich.cells import cell_len

    return pa.array(map(cell_len, texts.to_pylist()), pa.int32())
