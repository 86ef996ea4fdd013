"""The graph files of the DIMACS challenges, whose nodes are numbered from 1, or by some from 0."""

from __future__ import annotations

import re
from dataclasses import replace

import pyarrow.compute as pc

from hdc_server.formats.edge_list import check_declared_size, read_words
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable

_PROBLEM = re.compile(
    rb"(?:\s|c[^\r\n]*+)*+p[ \t]+(sp|edge|col)[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*(?![^\r\n])"
)
# With no `p` line, it takes several arcs to tell them from the edges of a node named `a`.
_ARCS = re.compile(
    rb"(?:(?:\s|c(?![^\s])[^\r\n]*+)*+a[ \t]+\d+[ \t]+\d+[ \t]+[-+.\deE]+[ \t]*(?![^\r\n])){1,20}+"
    rb"(?:\s|c(?![^\s])[^\r\n]*+)*+(?:\Z|a[ \t])"
)
_OTHER_PROBLEM = re.compile(rb"(?:\s|c[^\r\n]*+)*+p[ \t]+([a-z]+)[ \t]+\d+[ \t]+\d+\s*[\r\n][an] ")
_WEIGHTED_EDGE = re.compile(rb"(?:\s|c[^\r\n]*+)*+e(?:[ \t]+[^\s#]+){3}")
_COMMENTS = ("c", "```")


def is_dimacs(source: InputFile) -> bool:
    named = re.search(r"\.gr(\.\w+)?$", source.name, re.IGNORECASE)
    has_its_lines = named and re.match(rb"\s*[cpa]\s", source.data)
    patterns = (_PROBLEM, _ARCS, _OTHER_PROBLEM)
    return bool(has_its_lines or any(pattern.match(source.data) for pattern in patterns))


def read_dimacs(source: InputFile) -> RawTable:
    """Shortest-path files (`p sp`, lines `a`), and undirected ones (`p edge`, lines `e`)."""
    problem = _PROBLEM.match(source.data)
    if problem is None:
        return _read_bare_arcs(source)
    directed = problem[1] == b"sp"
    raw = _read_lines(source, problem.end(), directed=directed)
    if any(pc.index(end, "0").as_py() >= 0 for end in raw.table.columns[1:3]):
        source.note("has a node 0, so its nodes are numbered from 0")
        raw = replace(raw, first_node=0)
    size_line = f"line {source.line_at(problem.end())}"
    raw = check_declared_size(raw, int(problem[2]), int(problem[3]), size_line)
    return replace(raw, symmetric=int(not directed))


def _read_bare_arcs(source: InputFile) -> RawTable:
    if other := re.search(rb"(?:\A|[\r\n])[ \t]*(p)[ \t]", source.data):
        problem = "of DIMACS files, only 'p sp NODES ARCS' and 'p edge NODES EDGES' are read"
        raise source.error(f"{problem}, at the top", f"line {source.line_at(other.start(1))}")
    source.note("has no 'p' line, so its nodes are those that its arcs name")
    return _read_lines(source, 0, directed=True)


def _read_lines(source: InputFile, start: int, *, directed: bool) -> RawTable:
    letter, names = "a" if directed else "e", ["from", "to", "weight"]
    if not directed and not _WEIGHTED_EDGE.match(source.data, start):
        names.pop()
    raw = read_words(source, start, [":IGNORE", *names], "DIMACS", _COMMENTS)
    letters = raw.column(0)
    letters.refuse(pc.not_equal(letters.values, letter), f"expected {letter!r}, not {{}}")
    return raw
