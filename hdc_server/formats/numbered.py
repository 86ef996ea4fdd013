"""MatrixMarket and DIMACS: formats that count their nodes and edges, and number nodes from 1."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.sheet import Column, Sheet
from hdc_server.formats.source import Source
from hdc_server.formats.spaced import read_words
from hdc_server.formats.strings import as_text
from hdc_server.formats.writers import write_joined

_BANNER = re.compile(rb"\s*%+[ \t]*matrix[ _-]?market([^\r\n]*)", re.IGNORECASE)
_MATRIX_SIZE = re.compile(
    rb"(?:\s|%[^\r\n]*+)*+(?:(\d{1,18})[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*(?![^\r\n]))?"
)
_FIRST_ENTRY = re.compile(rb"(?:\s|%[^\r\n]*+)*+([^\r\n]*)")
_PROBLEM = re.compile(
    rb"(?:\s|c[^\r\n]*+)*+p[ \t]+(sp|edge|col)[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*(?![^\r\n])"
)
_SYMMETRIES = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_FIELDS = {"real": "weight:double", "double": "weight:double", "integer": "weight:int64"}
_BANNER_WORDS = {"matrix", "coordinate", "pattern", *_SYMMETRIES, *_FIELDS}


def is_matrix_market(source: Source) -> bool:
    """Without a banner, only the name tells the size line from an edge."""
    named = re.search(r"\.(mtx|mm)(\.\w+)?$", source.name, re.IGNORECASE)
    return bool(_BANNER.match(source.data) or named)


def is_dimacs(source: Source) -> bool:
    named = re.search(r"\.gr(\.\w+)?$", source.name, re.IGNORECASE)
    has_its_lines = named and re.match(rb"\s*[cpa]\s", source.data)
    return bool(_PROBLEM.match(source.data) or has_its_lines)


def read_matrix_market(source: Source) -> Sheet:
    words = _banner_words(source)
    size = _MATRIX_SIZE.match(source.data)
    assert size, "the pattern matches any text"
    size_line = f"line {source.line_at(size.end())}"
    if size[1] is None:
        raise source.error("expected the numbers of rows, columns and entries", size_line)
    rows, columns, entries = map(int, size.groups())
    if rows != columns:
        raise source.error(f"a graph's matrix is square, not {rows} by {columns}", size_line)
    names = ["from", "to", *_value_column(source, words, size.end())]
    sheet = read_words(source, size.end(), names, "MatrixMarket")
    symmetric = next((_SYMMETRIES[word] for word in words if word in _SYMMETRIES), 0)
    return replace(_checked(sheet, rows, entries, size_line), symmetric=symmetric)


def read_dimacs(source: Source) -> Sheet:
    """Shortest-path files (`p sp`, lines `a`), and undirected ones (`p edge`, lines `e`)."""
    problem = _PROBLEM.match(source.data)
    if problem is None:
        raise source.error("expected the line 'p sp NODES ARCS' before the first arc")
    directed = problem[1] == b"sp"
    letter, names = ("a", ["from", "to", "weight"]) if directed else ("e", ["from", "to"])
    sheet = read_words(source, problem.end(), [":IGNORE", *names], "DIMACS", comments=("c", "```"))
    letters = sheet.column(0)
    letters.refuse(pc.not_equal(letters.values, letter), f"expected {letter!r}, not {{}}")
    size_line = f"line {source.line_at(problem.end())}"
    sheet = _checked(sheet, int(problem[2]), int(problem[3]), size_line)
    return replace(sheet, symmetric=int(not directed))


def write_matrix_market(node_count: int, entries: pa.Table, sink: IO[bytes]) -> None:
    """`entries` has the row and the column, from 1, and perhaps a value."""
    field = "pattern"
    if entries.num_columns > 2:
        field = "integer" if pa.types.is_integer(entries.field(2).type) else "real"
    sink.write(f"%%MatrixMarket matrix coordinate {field} general\n".encode())
    sink.write(f"{node_count} {node_count} {entries.num_rows}\n".encode())
    for batch in entries.to_batches(1 << 16):
        write_joined([as_text(column) for column in batch.columns], " ", sink)


def _banner_words(source: Source) -> list[str]:
    banner = _BANNER.match(source.data)
    words = re.findall(r"[\w-]+", banner[1].decode().lower()) if banner else []
    for word in words:
        if word not in _BANNER_WORDS:
            problem = f"only real, integer and pattern coordinate matrices are read, not {word!r}"
            raise source.error(problem, f"line {source.line_at(banner.end() if banner else 0)}")
    return words


def _value_column(source: Source, words: list[str], start: int) -> list[str]:
    """Values are read even where the banner says `pattern`, or nothing."""
    stated = [_FIELDS[word] for word in words if word in _FIELDS][:1]
    first = _FIRST_ENTRY.match(source.data, start)
    has_value = first and len(first[1].split()) == 3
    return [_FIELDS["real"]] if has_value and not stated else stated


def _checked(sheet: Sheet, nodes: int, edges: int, size_line: str) -> Sheet:
    """Hold the rows to what the size line promises, and make the ends numbers."""
    if sheet.table.num_rows != edges:
        problem = f"{edges:,} entries are promised, but {sheet.table.num_rows:,} follow"
        raise sheet.source.error(problem, size_line)
    table = sheet.table
    for name in ("from", "to"):
        index = table.column_names.index(name)
        table = table.set_column(index, name, _node_numbers(sheet.column(index), nodes))
    return replace(sheet, table=table, node_count=nodes)


def _node_numbers(column: Column, nodes: int) -> pa.ChunkedArray:
    problem = f"{{}} is not a node number from 1 to {nodes}"
    column.refuse(pc.invert(pc.ascii_is_decimal(column.values)), problem)
    numbers = column.cast(column.values, pa.int64(), problem)
    column.refuse(pc.or_(pc.less(numbers, 1), pc.greater(numbers, nodes)), problem)
    return numbers
