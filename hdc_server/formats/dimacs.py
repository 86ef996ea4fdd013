"""The graph files of the DIMACS and PACE challenges, with nodes numbered from 1, or else from 0."""

from __future__ import annotations

import re
from dataclasses import replace

import pyarrow.compute as pc

from hdc_server.formats.csv_records import COMMENT_STARTS
from hdc_server.formats.edge_list import check_declared_size, read_words
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable

_PROBLEM = re.compile(
    rb"(?:\s|[c#%][^\r\n]*+)*+p[ \t]+(?P<kind>sp|edges?|col|tw|tww|td|tdp|cep|ds)"
    rb"[ \t]+(?P<nodes>\d{1,18})[ \t]+(?P<edges>\d{1,18})[ \t]*(?![^\r\n])"
)
# What each edge's line begins with. PACE's problems have bare pairs.
_LETTERS = {b"sp": "a", b"edge": "e", b"edges": "e", b"col": "e"}
_GAP = rb"(?:\s|c(?![^\s])[^\r\n]*+)*+"
_ANY_GAP = rb"(?:%b[#%%][^\r\n]*+)*+%b" % (_GAP, _GAP)
_ENDS, _WEIGHT = rb"[ \t]+\d+[ \t]+\d+", rb"[ \t]+[-+.\deE]+"
_LINE_END = rb"[ \t]*(?![^\r\n])"
# With no `p` line, it takes several arcs to tell them from the edges of a node named `a`.
_ARCS = re.compile(rb"(?:%ba%b){1,20}+%b(?:\Z|a[ \t])" % (_GAP, _ENDS + _WEIGHT + _LINE_END, _GAP))
# An arc has a weight, so `a 1 2` is an edge of the node `a`.
_LETTERED = re.compile(
    rb"%b(a(?=%b)|e)%b(?:%b)?%b" % (_ANY_GAP, _ENDS + _WEIGHT, _ENDS, _WEIGHT, _LINE_END)
)
# Among the edges of a node named `e`, this is no comment.
_EDGE_OF_C = re.compile(rb"(?:\A|[\r\n])c%b%b" % (_ENDS, _LINE_END))
_COUNTS = re.compile(rb"%b(?P<nodes>\d{1,18})(?:\s+(?P<edges>\d{1,18}))?%b" % (_ANY_GAP, _LINE_END))
_OTHER_PROBLEM = re.compile(rb"(?:\s|c[^\r\n]*+)*+p[ \t]+([a-z]+)[ \t]+\d+[ \t]+\d+\s*[\r\n][an] ")
_WEIGHTED_EDGE = re.compile(rb"(?:\s|[c#%][^\r\n]*+)*+e(?:[ \t]+[^\s#]+){3}")
_COMMENTS = ("c", *COMMENT_STARTS)


def is_dimacs(source: InputFile) -> bool:
    named = re.search(r"\.gr(\.\w+)?$", source.name, re.IGNORECASE)
    has_its_lines = named and re.match(rb"\s*[cpa]\s", source.data)
    patterns = (_PROBLEM, _ARCS, _OTHER_PROBLEM)
    return bool(has_its_lines or any(pattern.match(source.data) for pattern in patterns))


def has_lettered_lines(source: InputFile) -> bool:
    """Whether all lines are `e` lines, or all `a` lines, perhaps under a bare line of counts."""
    counts = _COUNTS.match(source.data)
    first = _LETTERED.match(source.data, counts.end() if counts else 0)
    if first is None:
        return False
    other_line = re.compile(rb"[\r\n][ \t]*+(?![c%b]\s|c\Z|[#%%])\S" % first[1])
    return not other_line.search(source.data, first.end()) and not _EDGE_OF_C.search(source.data)


def read_dimacs(source: InputFile) -> RawTable:
    """Shortest-path files (`p sp`, lines `a`), and undirected ones (lines `e`, or bare pairs)."""
    problem = _PROBLEM.match(source.data)
    if problem is None:
        return _read_without_problem(source)
    return _with_size(_read_lines(source, problem.end(), _LETTERS.get(problem["kind"])), problem)


def _read_without_problem(source: InputFile) -> RawTable:
    if other := re.search(rb"(?:\A|[\r\n])[ \t]*(p)[ \t]", source.data):
        problem = "of DIMACS files, only 'p sp', 'p edge' and PACE's 'p tw' are read"
        place = f"line {source.line_at(other.start(1))}"
        raise source.error(f"{problem}, at the top and with two counts", place)
    counts = _COUNTS.match(source.data)
    start = counts.end() if counts else 0
    first = _LETTERED.match(source.data, start)
    letter = first[1].decode() if first else "a"
    if not is_dimacs(source):
        advice = f"if {letter!r} is a node, pass --layout edges"
        source.note(f"its lines begin with {letter!r}, so it is read as DIMACS; {advice}")
    raw = _read_lines(source, start, letter)
    if counts:
        source.note(f"line {source.line_at(start)} is a count of nodes or edges, and no edge")
    if counts and counts["edges"]:
        return _with_size(raw, counts)
    source.note("has no 'p' line, so its nodes are those that its arcs name")
    return raw


def _with_size(raw: RawTable, size: re.Match[bytes]) -> RawTable:
    if any(pc.index(raw.table[end], "0").as_py() >= 0 for end in ("from", "to")):
        raw.source.note("has a node 0, so its nodes are numbered from 0")
        raw = replace(raw, first_node=0)
    size_line = f"line {raw.source.line_at(size.end())}"
    return check_declared_size(raw, int(size["nodes"]), int(size["edges"]), size_line)


def _read_lines(source: InputFile, start: int, letter: str | None) -> RawTable:
    names = ["from", "to"]
    if letter is None:
        return replace(read_words(source, start, names, "DIMACS", _COMMENTS), symmetric=1)
    if letter == "a" or _WEIGHTED_EDGE.match(source.data, start):
        names.append("weight")
    raw = read_words(source, start, [":IGNORE", *names], "DIMACS", _COMMENTS)
    letters = raw.column(0)
    letters.refuse(pc.not_equal(letters.values, letter), f"expected {letter!r}, not {{}}")
    return replace(raw, symmetric=int(letter == "e"))
