"""Reads text that names no format, telling a table of edges from a matrix or a METIS graph."""

from __future__ import annotations

from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.formats.counts_line import below_counts, leading_counts, without_counts_row
from hdc_server.formats.declarations import with_declarations
from hdc_server.formats.delimited import read_delimited
from hdc_server.formats.dense_matrix import read_if_matrix
from hdc_server.formats.doubtful_rows import check_are_edges
from hdc_server.formats.edge_list import read_edge_list
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.metis import read_if_metis
from hdc_server.formats.networkx_list import is_networkx_list, read_networkx_list
from hdc_server.formats.raw_table import RawTable
from hdc_server.formats.read_options import ReadOptions
from hdc_server.formats.text_layout import WHITE_SPACE, after_lines, find_delimiter, find_layout


def read_text_table(source: InputFile, kind: Kind, options: ReadOptions) -> RawTable:
    if kind is Kind.NODE:
        return _read_rows(source, kind, options)
    start, layout = after_lines(source, options.skip_lines), options.layout
    if layout is None and (options.from_column or options.to_column):
        layout = "edges"
    if layout in (None, "edges") and not options.header and is_networkx_list(source, start):
        return with_declarations(read_networkx_list(source, start))
    certain = layout is not None
    if layout in (None, "metis") and (metis := read_if_metis(source, start, certain=certain)):
        return metis
    if layout in (None, "matrix"):
        delimiter, top = find_delimiter(source, options)
        if matrix := read_if_matrix(source, top, delimiter, options.header, certain=certain):
            return matrix
    if options.layout is not None or options.header:
        return with_declarations(_read_rows(source, kind, options))
    if found := leading_counts(source, start):
        line = source.line_at(found[1]) - 1
        rows = _read_rows(source, kind, replace(options, skip_lines=line))
        rows = below_counts(rows, found[0], line)
        if layout is None:
            check_are_edges(rows)
        return with_declarations(rows)
    rows = _read_rows(source, kind, options)
    if layout is None:
        check_are_edges(rows)
    return with_declarations(without_counts_row(rows))


def _read_rows(source: InputFile, kind: Kind, options: ReadOptions) -> RawTable:
    layout = find_layout(source, kind, options)
    read = read_edge_list if layout.delimiter == WHITE_SPACE else read_delimited
    positional = not (layout.has_header or layout.in_comment)
    return replace(read(source, layout), positional=positional, named_in_comment=layout.in_comment)
