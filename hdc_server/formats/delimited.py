"""Reads delimited text, such as CSV and TSV."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import reduce
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from hdc_server.core.limits import MIB
from hdc_server.formats.csv_records import CsvRecord, records
from hdc_server.formats.headers import is_export
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import ADJACENCY_ADVICE, Cells, RawTable
from hdc_server.formats.strings import text_bytes
from hdc_server.formats.text_layout import TextLayout

_FORMATS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV"}
_BLOCK_BYTES = MIB
_MAX_BLOCK_BYTES = 2**31 - 1
_NULL = pa.scalar(None, pa.string())


def read_delimited(source: InputFile, layout: TextLayout) -> RawTable:
    """Every column as text. An empty cell is null, and empty rows are left out."""
    exported = is_export(layout.names)
    table = _parse_clean(source, layout, exported)
    if table is None:
        mended = _mend(source, layout)
        block = min(len(mended) + 1, _MAX_BLOCK_BYTES)
        table = _parse(pa.py_buffer(mended), layout, exported, quoted=True, block_bytes=block)
    names = layout.names
    if not exported:
        names = [" ".join(name.split()) for name in names]
        table = pa.table([_trim(column) for column in table.columns], table.column_names)
    if not (layout.has_header or layout.in_comment):
        names = _without_trailing_names(names, table)

    def place(row: int) -> str:
        record = next(islice(_rows(source, layout), row, None))
        return f"line {source.line_at(record.start)}"

    raw = RawTable(
        source=source,
        format=_FORMATS.get(layout.delimiter, "delimited text"),
        table=_without_empty_rows(table).rename_columns(names),
        cells=Cells.EXPORTED if exported else Cells.WRITTEN,
        place=place,
        delimiter=layout.delimiter,
    )
    if layout.has_header and len(names) > 1:
        _refuse_repeated_header(raw)
    return raw


def _without_trailing_names(names: list[str], table: pa.Table) -> list[str]:
    """A separator at the end of every row makes no column: `1,2,` has no weight to be missing."""
    width = len(names)
    while width > 2 and table[width - 1].null_count == len(table):
        width -= 1
    return names[:width] + [""] * (len(names) - width)


def _refuse_repeated_header(raw: RawTable) -> None:
    """Files that were joined end to end would gain an edge from "source" to "target"."""
    names, columns = raw.table.column_names, raw.table.columns
    if pc.index(columns[0], names[0]).as_py() >= 0:
        same = reduce(pc.and_, map(pc.equal, columns, names))
        raw.column(0).refuse(same, "the header is repeated; remove this line")


def _parse_clean(source: InputFile, layout: TextLayout, exported: bool) -> pa.Table | None:
    """Arrow's reading, or None if the file needs mending first."""
    body = pa.py_buffer(source.data)[layout.start :]
    quoted = source.data.find(b'"', layout.start) >= 0
    if quoted and not _is_well_quoted(body, layout.delimiter):
        return None
    if not layout.has_header and any(source.data.find(m, layout.start) >= 0 for m in b"#%"):
        return None
    try:
        return _parse(body, layout, exported, quoted=quoted, block_bytes=_BLOCK_BYTES)
    except pa.ArrowInvalid:
        return None


def _is_well_quoted(body: pa.Buffer, delimiter: str) -> bool:
    """Arrow would take the rest of the file as one cell after a quote that is never closed."""
    ends = re.escape(delimiter) + r"\r\n"
    cell = rf'(?:"(?:[^"]|"")*"|[ \t]*(?:[^"{ends} \t][^{ends}]*)?)'
    offsets = pa.py_buffer(np.array([0, body.size], np.int64))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, body])
    return bool(pc.match_substring_regex(whole, rf"\A{cell}(?:[{ends}]{cell})*\z")[0].as_py())


def _parse(
    body: pa.Buffer, layout: TextLayout, exported: bool, *, quoted: bool, block_bytes: int
) -> pa.Table:
    schema = pa.schema((str(index), pa.string()) for index in range(len(layout.names)))
    if not body.size:
        return schema.empty_table()
    return csv.read_csv(
        body,
        csv.ReadOptions(column_names=schema.names, block_size=block_bytes),
        csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=quoted),
        csv.ConvertOptions(
            column_types=schema,
            check_utf8=False,
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=not exported,
        ),
    )


def _rows(source: InputFile, layout: TextLayout) -> Iterator[CsvRecord]:
    """Under a header, a full row that starts with `#` is a row: ids may be hashtags."""
    for record in records(source, layout.delimiter, layout.start):
        is_row = layout.has_header and len(record.cells) == len(layout.names)
        if not record.is_blank and (is_row or not record.is_comment):
            yield record


def _mend(source: InputFile, layout: TextLayout) -> bytearray:
    """The rows again, strictly quoted and of one width."""
    width = len(layout.names)
    needed = len(layout.names) - next(
        (count for count, name in enumerate(reversed(layout.names)) if name.strip()), 0
    )
    mended = bytearray()
    for cells, start, _ in _rows(source, layout):
        if len(cells) < needed or "".join(cells[width:]).strip():
            expected = "the header" if layout.has_header else "the first row"
            advice = f"; quote a value that holds {layout.delimiter!r}" * (len(cells) > width)
            if not layout.has_header and layout.names[0] == "from":
                advice += f"; {ADJACENCY_ADVICE}"
            raise source.error(
                f"{expected} has {needed} cells, but this row has {len(cells)}{advice}",
                f"line {source.line_at(start)}",
                f"column {min(len(cells), width) + 1}",
            )
        quoted = [cell and '"' + cell.replace('"', '""') + '"' for cell in cells[:width]]
        mended += (layout.delimiter.join(quoted + [""] * (width - len(cells))) + "\n").encode()
    return mended


def _trim(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array([_trim_chunk(chunk) for chunk in column.chunks], pa.string())


def _trim_chunk(texts: pa.Array) -> pa.Array:
    # As signed bytes, everything beyond ASCII is negative.
    if np.frombuffer(text_bytes(texts)[0], np.int8).min(initial=127) > ord(" "):
        return texts
    trimmed = pc.utf8_trim_whitespace(texts)
    return pc.if_else(pc.equal(trimmed, ""), _NULL, trimmed)


def _without_empty_rows(table: pa.Table) -> pa.Table:
    if not all(column.null_count for column in table.columns):
        return table
    return table.filter(reduce(pc.or_, (column.is_valid() for column in table.columns)))
