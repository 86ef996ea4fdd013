"""Tables split at white space: edge lists, and the bodies of MatrixMarket and DIMACS files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.limits import MIB
from hdc_server.formats.csv_records import COMMENT_STARTS, LINE
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import ADJACENCY_ADVICE, Cells, RawColumn, RawTable
from hdc_server.formats.text_layout import TextLayout

_BLOCK_BYTES = 4 * MIB
_READ_AS = {"edge list": f"an edge list: see --skip-lines and --delimiter; {ADJACENCY_ADVICE}"}
_REMARK = r"(\S)[ \t]+#( .*)?$"


def read_edge_list(source: InputFile, layout: TextLayout) -> RawTable:
    width = len(layout.names)
    if not layout.has_header:  # Count the cells as the rows below will be counted.
        width = len(_words(next(_blocks(source.data, layout.start, 1)), COMMENT_STARTS)[0][0])
    return read_words(source, layout.start, layout.names[:width], "edge list")


def read_words(
    source: InputFile,
    start: int,
    names: list[str],
    format_name: str,
    comments: tuple[str, ...] = COMMENT_STARTS,
) -> RawTable:
    """A text column for each name, from byte `start` on. Every line must have a word for each."""
    width, next_line = len(names), source.line_at(start)
    listing = ", ".join(names).replace(":IGNORE", "a letter")[:200]
    batches, line_numbers = [], []
    for block in _blocks(source.data, start, _BLOCK_BYTES):
        words, kept = _words(block, comments)
        lines = (kept + next_line).astype(np.uint32)
        counts = pc.list_value_length(words).to_numpy()
        for row in np.flatnonzero(counts != width)[:1]:
            raise source.error(
                f"expected {width} values ({listing}), but found {counts[row]}; "
                f"this was read as {_READ_AS.get(format_name, format_name)}",
                f"line {lines[row]}",
                f"column {min(counts[row], width) + 1}",
            )
        batches.append(pa.record_batch([pc.list_element(words, i) for i in range(width)], names))
        line_numbers.append(lines)
        next_line += block.count(b"\n")
    return RawTable(
        source=source,
        format=format_name,
        table=pa.Table.from_batches(batches, pa.schema((name, pa.string()) for name in names)),
        cells=Cells.WRITTEN,
        place=lambda row: f"line {np.concatenate(line_numbers)[row]}",
    )


def content_lines(
    source: InputFile,
    start: int,
    comments: tuple[str, ...] = COMMENT_STARTS,
    *,
    keep_empty: bool = False,
) -> tuple[pa.ChunkedArray, NDArray[np.uint32]]:
    """The trimmed lines from byte `start` on that are not comments, and their numbers."""
    chunks, numbers, next_line = [], [np.empty(0, np.uint32)], source.line_at(start)
    for block in _blocks(source.data, start, _BLOCK_BYTES):
        lines, kept = _lines(block.removesuffix(b"\n"), comments, keep_empty=keep_empty)
        chunks.append(lines)
        numbers.append((kept + next_line).astype(np.uint32))
        next_line += block.count(b"\n")
    return pa.chunked_array(chunks, pa.string()), np.concatenate(numbers)


def check_declared_size(raw: RawTable, nodes: int, edges: int, size_line: str) -> RawTable:
    """Hold the rows to what the size line promises, and make the ends numbers."""
    if raw.table.num_rows != edges:
        problem = f"{edges:,} entries are promised, but {raw.table.num_rows:,} follow"
        raise raw.source.error(problem, size_line)
    table = raw.table
    for name in ("from", "to"):
        index = table.column_names.index(name)
        table = table.set_column(index, name, _node_numbers(raw.column(index), nodes))
    return replace(raw, table=table, node_count=nodes)


def _node_numbers(column: RawColumn, nodes: int) -> pa.ChunkedArray:
    first = column.raw.first_node
    last = first + nodes - 1
    problem = f"{{}} is not a node number from {first} to {last}"
    column.refuse(pc.invert(pc.ascii_is_decimal(column.values)), problem)
    numbers = column.cast(column.values, pa.int64(), problem)
    column.refuse(pc.or_(pc.less(numbers, first), pc.greater(numbers, last)), problem)
    return numbers


def _blocks(data: bytes, start: int, size: int) -> Iterator[bytes]:
    """Whole lines, ended by LF, about `size` bytes at a time."""
    while start < len(data) and (last := LINE.match(data, min(start + size, len(data)))):
        block = data[start : last.end()]
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
        start = last.end()


def _words(block: bytes, comments: tuple[str, ...]) -> tuple[pa.Array, NDArray[np.int64]]:
    """The words of each line that is neither empty nor a comment, and those lines' indexes."""
    lines, kept = _lines(block, comments)
    if b"#" in block:
        lines = pc.replace_substring_regex(lines, _REMARK, r"\1")
    return pc.ascii_split_whitespace(lines), kept


def _lines(
    block: bytes, comments: tuple[str, ...], *, keep_empty: bool = False
) -> tuple[pa.Array, NDArray[np.int64]]:
    lines = pc.split_pattern(pa.array([block], pa.string()), "\n").flatten()
    lines = pc.utf8_trim_whitespace(lines)
    kept = lines.is_valid() if keep_empty else pc.not_equal(lines, "")
    if any(comment.encode() in block for comment in comments):
        is_comment = pc.match_substring_regex(lines, f"^({'|'.join(map(re.escape, comments))})")
        kept = pc.and_not(kept, is_comment)
    return lines.filter(kept), np.flatnonzero(kept.to_numpy(zero_copy_only=False))
