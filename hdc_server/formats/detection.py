"""Detects a file's format, and hands it to that format's reader."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.core.errors import BadFileError
from hdc_server.formats import dimacs, matrix_market
from hdc_server.formats.archives import is_zip, unzipped
from hdc_server.formats.columnar import is_columnar, read_columnar
from hdc_server.formats.decoding import decode
from hdc_server.formats.documents.gexf import read_gexf
from hdc_server.formats.documents.gml import is_gml, read_gml
from hdc_server.formats.documents.graphml import read_graphml
from hdc_server.formats.documents.node_link import is_json_document, read_json_document
from hdc_server.formats.documents.pajek import is_pajek, read_pajek
from hdc_server.formats.documents.xml_stream import root_tag
from hdc_server.formats.input_file import InputFile, read_source
from hdc_server.formats.json_lines import is_json_lines, read_json_lines
from hdc_server.formats.raw_table import RawTable
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.text_tables import read_text_table
from hdc_server.formats.workbooks import sheet_as_csv

_WORKBOOK = "workbook"
# How to recognise each text format that has marks of its own, and how to read it.
_DOCUMENTS: tuple[tuple[Callable[[InputFile], bool], Callable[[InputFile], RawTable]], ...] = (
    (lambda source: root_tag(source.data) == "graphml", read_graphml),
    (lambda source: root_tag(source.data) == "gexf", read_gexf),
    (is_json_document, read_json_document),
    (is_json_lines, read_json_lines),
    (is_gml, read_gml),
    (is_pajek, read_pajek),
)
# Some of these could pass for an edge list, so they are refused by name.
_OTHER_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook of the old kind (.xls), or one with a password"),
    (rb"(?s)FEA1.*FEA1\Z", "Feather version 1"),
    (rb"Obj\x01", "Avro"),
    (rb"SQLite format 3\0", "an SQLite database"),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive"),
)
_OTHER_TEXT = (
    (rb"(?i)\s*<(\?xml|!doctype|!--|html)", "XML or HTML other than GraphML and GEXF"),
    (rb'\s*\[\s*[\["]', "a JSON array of other things than objects"),
    (rb"(\s|//[^\n]*+|/\*(?s:.*?)\*/)*+(strict\s+)?(di)?graph\b[^\n,;]*\{", "Graphviz DOT"),
    (rb"(?i)\s*dl[\s,]+n\s*=", "UCINET's DL"),
    (rb"(\s|#[^\r\n]*+)*+LEDA\.GRAPH\s", "LEDA's format"),
    (rb"nodedef>", "GUESS's GDF"),
    (rb"version https://git-lfs", "a Git LFS pointer"),
)
# JSON Lines may have comments, so an object is told from it by its list of nodes.
_COMMENTED_JSON = (
    (rb'(\s*(#|//)[^\r\n]*+)++\s*(\[\s*\{|\{[^\[]*"nodes": ?\[\s*\{)', "JSON under a comment"),
)
_APOC = (
    (
        rb'"?_id"?,"?_labels"?,[^\r\n]*_start"?,"?_end[^\r\n]*+\s+"?\d',
        "Neo4j's APOC export, with nodes and relationships in one table",
    ),
    (
        rb'[\s\[]*+\{(?="(type|id)")(?=[^\r\n]*?"type": ?"(node|relationship)")'
        rb'[^\r\n]*?("id": ?"\d+", ?"labels": ?\[|"start": ?\{"id")',
        "Neo4j's APOC export as JSON",
    ),
)
_APOC_ADVICE = (
    "run apoc.export.csv.all with {bulkImport: true}, and give a file of relationships as the "
    "edges and a file of nodes as --nodes"
)
# `1: 2 3`. A list with no colons is named when its lines turn out to differ in length.
_ADJACENCY_LISTS = (
    (
        rb"(\s|#[^\r\n]*+)*+(\w+ ?:([ \t][\w \t,]*+)?([\r\n]\s*+|\Z)){2,20}+(\Z|\w+ ?:)",
        "an adjacency list",
    ),
)
# One set of options serves two files, which may differ in format, so these are not errors.
_LAYOUT_OPTIONS = ("delimiter", "header", "skip_lines", "layout")
_UNUSED_OPTIONS = {
    **dict.fromkeys(("GraphML", "GEXF", "GML", "Pajek"), _LAYOUT_OPTIONS),
    **dict.fromkeys(
        ("JSON Lines", "JSON array", "node-link JSON", "MatrixMarket", "DIMACS"),
        (*_LAYOUT_OPTIONS, "date_order"),
    ),
    **dict.fromkeys(("Parquet", "Arrow"), (*_LAYOUT_OPTIONS, "date_order", "encoding")),
    _WORKBOOK: ("delimiter", "encoding"),
}


def read_raw_table(path: str, kind: Kind, options: ReadOptions) -> RawTable:
    raw = _read(path, kind, options)
    sheet = "sheet" if kind is Kind.EDGE else "node_sheet"
    for name in (*_UNUSED_OPTIONS.get(raw.format, ()), *[sheet] * (raw.format != _WORKBOOK)):
        if getattr(options, name) != getattr(ReadOptions, name):
            flag = "--no-header" if getattr(options, name) is False else f"--{name}"
            raw.source.note(f"is {raw.format}, so {flag.replace('_', '-')} has no effect on it")
    return raw.nodes if kind is Kind.NODE and raw.nodes else raw


def _read(path: str, kind: Kind, options: ReadOptions) -> RawTable:
    source = read_source(path, options.max_decompressed_bytes)
    if is_zip(source):
        source = unzipped(source, options.max_decompressed_bytes)
    if is_zip(source):
        return _read_sheet(source, kind, options)
    if is_columnar(source):
        return read_columnar(source, options.max_decompressed_bytes)
    _refuse(source, _OTHER_BINARY)
    source = _unfenced(decode(source, options.encoding))
    if kind is Kind.EDGE:
        _refuse(source, _APOC, _APOC_ADVICE)
    _refuse(source, _COMMENTED_JSON, "remove the comment")
    for is_in_format, read in _DOCUMENTS:
        if is_in_format(source):
            return read(source)
    _refuse(source, _OTHER_TEXT)
    if re.search(r"(?i)\.lgl(\.\w+)?$", source.name):  # Its content alone passes for edges.
        _refuse(source, ((rb"\s*#", "LGL"),))
    if kind is Kind.EDGE and options.delimiter is None and options.layout is None:
        _refuse(source, _ADJACENCY_LISTS, "write one edge a line, or see --delimiter")
    if kind is Kind.EDGE and matrix_market.is_matrix_market(source):
        return matrix_market.read_matrix_market(source)
    is_weight_named = not re.fullmatch(r"(?i)\d*|weight", options.weight or "")
    is_table = options.layout or options.from_column or options.to_column or is_weight_named
    if kind is Kind.EDGE and (
        dimacs.is_dimacs(source) or (not is_table and dimacs.has_lettered_lines(source))
    ):
        return dimacs.read_dimacs(source)
    return read_text_table(source, kind, options)


def _read_sheet(workbook: InputFile, kind: Kind, options: ReadOptions) -> RawTable:
    sheet = sheet_as_csv(workbook, kind, options)
    choice = [note.removeprefix(f"{sheet.name}: ") for note in sheet.notes]
    try:
        raw = read_text_table(sheet, kind, replace(options, delimiter=","))
    except BadFileError as error:  # The fault may be in our choice of sheet.
        raise BadFileError("; ".join((str(error), *choice))) from None
    return replace(raw, format=_WORKBOOK)


def _unfenced(source: InputFile) -> InputFile:
    """Text that was copied with its Markdown fence. The lines keep their numbers."""
    if not source.data.startswith(b"```"):
        return source
    return replace(source, data=re.sub(rb"\A```[^\r\n]*|```\s*\Z", b"", source.data))


def _refuse(
    source: InputFile, formats: tuple[tuple[bytes, str], ...], advice: str = "save the graph as CSV"
) -> None:
    for pattern, name in formats:
        if re.match(pattern, source.data):
            raise source.error(f"this is {name}, which is not read; {advice}")
