"""The graph files of the DIMACS challenges, whose nodes are numbered from 1."""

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


def is_dimacs(source: InputFile) -> bool:
    named = re.search(r"\.gr(\.\w+)?$", source.name, re.IGNORECASE)
    has_its_lines = named and re.match(rb"\s*[cpa]\s", source.data)
    return bool(_PROBLEM.match(source.data) or has_its_lines)


def read_dimacs(source: InputFile) -> RawTable:
    """Shortest-path files (`p sp`, lines `a`), and undirected ones (`p edge`, lines `e`)."""
    problem = _PROBLEM.match(source.data)
    if problem is None:
        raise source.error("expected the line 'p sp NODES ARCS' before the first arc")
    directed = problem[1] == b"sp"
    letter, names = ("a", ["from", "to", "weight"]) if directed else ("e", ["from", "to"])
    raw = read_words(source, problem.end(), [":IGNORE", *names], "DIMACS", comments=("c", "```"))
    letters = raw.column(0)
    letters.refuse(pc.not_equal(letters.values, letter), f"expected {letter!r}, not {{}}")
    size_line = f"line {source.line_at(problem.end())}"
    raw = check_declared_size(raw, int(problem[2]), int(problem[3]), size_line)
    return replace(raw, symmetric=int(not directed))
