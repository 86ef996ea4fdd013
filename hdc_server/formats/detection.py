"""Detects a file's format, and hands it to that format's reader."""

from __future__ import annotations

import re

from hdc_server.core.enums import Kind
from hdc_server.formats import dimacs, matrix_market
from hdc_server.formats.columnar import is_columnar, read_columnar
from hdc_server.formats.declarations import with_declarations
from hdc_server.formats.decoding import decode
from hdc_server.formats.delimited import read_delimited
from hdc_server.formats.edge_list import read_edge_list
from hdc_server.formats.input_file import InputFile, read_source
from hdc_server.formats.json_lines import is_json_lines, read_json_lines
from hdc_server.formats.raw_table import RawTable
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.text_layout import WHITE_SPACE, find_layout

# Some of these could pass for an edge list, so they are refused by name.
_OTHER_FORMATS = (
    (rb"PK\x03\x04", "a ZIP archive or a workbook"),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (rb"(?s)FEA1.*FEA1\Z", "Feather version 1"),
    (rb"Obj\x01", "Avro"),
    (rb"SQLite format 3\0", "an SQLite database"),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive"),
    (rb"(?i)\s*<(\?xml|!doctype|html|graphml|gexf)", "XML or HTML"),
    (rb'\s*\[\s*[{\["\]]', "a JSON array"),
    (rb"(Creator[^\n]*\n)?(Version[^\n]*\n)?\s*graph\s*\[", "GML"),
    (rb"\s*(strict\s+)?(di)?graph\b[^\n,;]*\{", "Graphviz DOT"),
    (rb"(?i)\s*\*(vertices|network)\s", "a Pajek network"),
    (rb"version https://git-lfs", "a Git LFS pointer"),
)
# One set of options serves two files, which may differ in format, so these are not errors.
_LAYOUT_OPTIONS = ("delimiter", "header", "skip_lines", "date_order")
_UNUSED_OPTIONS = {
    **dict.fromkeys(("JSON Lines", "MatrixMarket", "DIMACS"), _LAYOUT_OPTIONS),
    **dict.fromkeys(("Parquet", "Arrow"), (*_LAYOUT_OPTIONS, "encoding")),
}


def read_raw_table(path: str, kind: Kind, options: ReadOptions) -> RawTable:
    raw = _read(path, kind, options)
    for name in _UNUSED_OPTIONS.get(raw.format, ()):
        if getattr(options, name) != getattr(ReadOptions, name):
            flag = "--no-header" if getattr(options, name) is False else f"--{name}"
            raw.source.note(f"is {raw.format}, so {flag.replace('_', '-')} has no effect on it")
    return raw


def _read(path: str, kind: Kind, options: ReadOptions) -> RawTable:
    source = read_source(path, options.max_decompressed_bytes)
    if is_columnar(source):
        return read_columnar(source, options.max_decompressed_bytes)
    _refuse_other_formats(source)
    source = decode(source, options.encoding)
    _refuse_other_formats(source)
    if is_json_lines(source):
        return read_json_lines(source)
    if kind is Kind.EDGE and matrix_market.is_matrix_market(source):
        return matrix_market.read_matrix_market(source)
    if kind is Kind.EDGE and dimacs.is_dimacs(source):
        return dimacs.read_dimacs(source)
    layout = find_layout(source, kind, options)
    read = read_edge_list if layout.delimiter == WHITE_SPACE else read_delimited
    return with_declarations(read(source, layout), layout.start)


def _refuse_other_formats(source: InputFile) -> None:
    for pattern, name in _OTHER_FORMATS:
        if re.match(pattern, source.data):
            raise source.error(f"this is {name}, which is not read; save the graph as CSV")
