"""Edge lists that begin with the numbers of their nodes and edges, as contests and courses have."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import takewhile

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable, all_match

_COUNT = r"0|[1-9][0-9]{0,17}"
# Lines of whole numbers, the counts, and then the first edge.
_TOP = re.compile(
    rb"(?:\s|[#%][^\r\n]*+)*+(?P<counts>\d{1,18}(?:(?:[ \t,;]++\d{1,18}){1,3}"
    rb"|[ \t]*+[\r\n]\s*+\d{1,18}(?=[ \t]*[\r\n]))?)[ \t,;]*+(?:\r\n?|\n)"
    rb"(?=(?:\s|[#%][^\r\n]*+)*+(?P<edge>[^\r\n]+))"
)
# With fewer edges than these, a first edge may well match the counts by chance.
_FEW, _MANY = 3, 10


def leading_counts(source: InputFile, start: int) -> tuple[list[int], int] | None:
    """Numbers at the top that cannot be an edge like the next, and the offset after them."""
    top = _TOP.match(source.data, start)
    if top is None:
        return None
    counts = [int(word) for word in re.findall(rb"\d+", top["counts"])]
    words = re.findall(rb"[^\s,;|]+", top["edge"].partition(b" #")[0])
    is_one_line = not re.search(rb"[\r\n]", top["counts"])
    # Under a delimiter, a row may have empty cells, and a cell spaces or a decimal comma.
    cells = {len(top["edge"].split(mark)) for mark in (b",", b";", b"\t", None)} - {1}
    own = {len(top[0].splitlines()[-1].split(mark)) for mark in (b",", b";", b"\t", None)}
    if len(words) < 2 or (is_one_line and (len(words) == len(counts) or cells & own)):
        return None
    return counts, top.end()


def below_counts(raw: RawTable, counts: list[int], line: int) -> RawTable:
    """The edges under `leading_counts`, which must bear them out."""
    edges = raw.table.num_rows
    if not raw.positional and edges not in counts:
        raw.source.note(f"skipped what stands above the header, up to line {line}")
        return raw
    if len(counts) == 1:
        nodes = None if counts[0] == edges else counts[0]
    else:
        nodes = _nodes_counted(counts, edges) or 0
    if nodes is not None and (nodes == 0 or (raw.positional and len(_ids(raw)) > nodes)):
        problem = (
            f"this is unlike the {edges:,} edges below, and does not count them or their nodes; "
            f"mend it, or pass --skip-lines {line}"
        )
        raise raw.source.error(problem, f"line {line}")
    raw.source.note(f"line {line} is a count of nodes or edges, and no edge")
    return _with_nodes(raw, nodes) if nodes and raw.positional else raw


def without_counts_row(raw: RawTable) -> RawTable:
    """Drop a first row that looks like an edge, but matches the counts of the rest."""
    edges = raw.table.num_rows - 1
    if not raw.positional or edges < 1:
        return raw
    first = (column[0].as_py() or "" for column in raw.table.columns[:3])
    counts = [int(cell) for cell in takewhile(re.compile(_COUNT).fullmatch, first)]
    if len(counts) < 2 or not (nodes := _nodes_counted(counts, edges)):
        return raw
    rest = replace(raw, table=raw.table[1:], place=lambda row: raw.place(row + 1))
    ids, span = _ids(rest), _span(rest)
    if len(ids) > nodes or (span and span[1] > nodes):
        return raw
    line = raw.place(0)
    if edges < (_FEW if nodes in (len(ids), span and span[1]) else _MANY):
        advice = f"if it counts the nodes and edges, pass --skip-lines {line.split()[-1]}"
        raw.source.note(f"{line} was taken as an edge; {advice}")
        return raw
    advice = "--layout edges makes it one"
    raw.source.note(f"{line} matches the counts of nodes and edges, so it is no edge; {advice}")
    return _with_nodes(rest, nodes)


def _nodes_counted(counts: list[int], edges: int) -> int | None:
    """The nodes in `nodes edges ...`, `nodes nodes edges` or `edges nodes`, if the edges match."""
    if counts[1] == edges or counts[1:3] == [counts[0], edges]:
        return counts[0]
    return counts[1] if counts[0] == edges >= _MANY else None


def _with_nodes(raw: RawTable, count: int) -> RawTable:
    """Declare the nodes, if the ids show whether they are numbered from 0 or from 1."""
    span = _span(raw)
    if span is None or (span[0] == 0) == (span[1] == count) or span[1] > count:
        return raw
    return replace(raw, node_count=count, first_node=min(span[0], 1))


def _ids(raw: RawTable) -> pa.Array:
    chunks = [chunk for end in raw.table.columns[:2] for chunk in end.chunks]
    return pa.chunked_array(chunks, pa.string()).unique().drop_null()


def _span(raw: RawTable) -> tuple[int, int] | None:
    """The lowest and the highest id, if all are whole numbers."""
    ids = _ids(raw)
    if not len(ids) or not all_match(ids, _COUNT):
        return None
    span = pc.min_max(ids.cast(pa.int64())).as_py()
    return span["min"], span["max"]
