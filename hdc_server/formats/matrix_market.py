"""MatrixMarket coordinate files, whose nodes are numbered from 1."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import IO

import pyarrow as pa

from hdc_server.formats.edge_list import check_declared_size, read_words
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable
from hdc_server.formats.strings import as_text
from hdc_server.formats.writers import write_joined

_BANNER = re.compile(rb"\s*%+[ \t]*matrix[ _-]?market([^\r\n]*)", re.IGNORECASE)
_MATRIX_SIZE = re.compile(
    rb"(?:\s|%[^\r\n]*+)*+(?:(\d{1,18})[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*(?![^\r\n]))?"
)
_FIRST_ENTRY = re.compile(rb"(?:\s|%[^\r\n]*+)*+([^\r\n]*)")
_SYMMETRIES = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_FIELDS = {"real": "weight:double", "double": "weight:double", "integer": "weight:int64"}
_BANNER_WORDS = {"matrix", "coordinate", "pattern", *_SYMMETRIES, *_FIELDS}


def is_matrix_market(source: InputFile) -> bool:
    """Without a banner, only the name tells the size line from an edge."""
    named = re.search(r"\.(mtx|mm)(\.\w+)?$", source.name, re.IGNORECASE)
    return bool(_BANNER.match(source.data) or named)


def read_matrix_market(source: InputFile) -> RawTable:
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
    raw = read_words(source, size.end(), names, "MatrixMarket")
    symmetric = next((_SYMMETRIES[word] for word in words if word in _SYMMETRIES), 0)
    return replace(check_declared_size(raw, rows, entries, size_line), symmetric=symmetric)


def write_matrix_market(node_count: int, entries: pa.Table, sink: IO[bytes]) -> None:
    """`entries` has the row and the column, from 1, and perhaps a value."""
    field = "pattern"
    if entries.num_columns > 2:
        field = "integer" if pa.types.is_integer(entries.field(2).type) else "real"
    sink.write(f"%%MatrixMarket matrix coordinate {field} general\n".encode())
    sink.write(f"{node_count} {node_count} {entries.num_rows}\n".encode())
    for batch in entries.to_batches(1 << 16):
        write_joined([as_text(column) for column in batch.columns], " ", sink)


def _banner_words(source: InputFile) -> list[str]:
    banner = _BANNER.match(source.data)
    words = re.findall(r"[\w-]+", banner[1].decode().lower()) if banner else []
    for word in words:
        if word not in _BANNER_WORDS:
            problem = f"only real, integer and pattern coordinate matrices are read, not {word!r}"
            raise source.error(problem, f"line {source.line_at(banner.end() if banner else 0)}")
    return words


def _value_column(source: InputFile, words: list[str], start: int) -> list[str]:
    """Values are read even where the banner says `pattern`, or nothing."""
    stated = [_FIELDS[word] for word in words if word in _FIELDS][:1]
    first = _FIRST_ENTRY.match(source.data, start)
    has_value = first and len(first[1].split()) == 3
    return [_FIELDS["real"]] if has_value and not stated else stated
