"""METIS graphs: a line of counts, then a line for each node from 1 that lists its neighbours."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.errors import BadFileError
from hdc_server.formats.edge_list import content_lines
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import Cells, RawTable

# Nodes, edges, three flags (node sizes, node weights, edge weights), and weights a node.
_HEADER = re.compile(
    rb"(?:\s|%[^\r\n]*+)*+(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,4}))?)?"
    rb"[ \t]*(?:\r\n?|\n|\Z)"
)


def read_if_metis(source: InputFile, start: int, *, certain: bool) -> RawTable | None:
    """None for an edge list. METIS has no mark of its own, so the whole file must fit it."""
    header = _HEADER.match(source.data, start)
    if header is None and certain:
        raise source.error("a METIS file begins with the numbers of nodes and edges")
    named = bool(re.search(r"\.(graph|metis)(\.\w+)?$", source.name, re.IGNORECASE))
    if header is None or not (certain or named or _has_a_line_a_node(source, header)):
        return None
    lines, numbers = content_lines(source, header.end(), ("%",), keep_empty=True)
    filled = pc.not_equal(lines, "")
    words = pc.ascii_split_whitespace(pc.if_else(filled, lines, pa.scalar(None, pa.string())))
    widths = pc.list_value_length(words).fill_null(0).to_numpy()
    is_table = len(set(widths[widths > 0].tolist())) <= 1 and widths.max(initial=0) > 1
    try:
        raw = _read(source, header, pc.list_flatten(words), widths, numbers)
    except BadFileError:
        if is_table and not certain:
            return None
        raise
    if is_table and not certain:
        if not _is_symmetric(raw):
            return None
        if widths.max() <= 3 and not named:
            problem = "this could be a METIS graph or an edge list; pass --layout metis or edges"
            raise source.error(problem, f"line {source.line_at(header.start(1))}")
    if (header[3] or b"").zfill(3)[:2] != b"00":
        source.note("its nodes have weights or sizes, which are left out")
    return raw


def _has_a_line_a_node(source: InputFile, header: re.Match[bytes]) -> bool:
    """Roughly, without splitting a large file into lines."""
    data, start, nodes = source.data, header.end(), int(header[1])
    lines = data.count(b"\n", start) or data.count(b"\r", start)
    tail = data[-200:]
    spare = data.count(b"%", start) + len(tail) - len(tail.rstrip())
    return nodes > 0 and nodes - 1 <= lines <= nodes + spare


def _read(
    source: InputFile,
    header: re.Match[bytes],
    words: pa.ChunkedArray,
    widths: NDArray[np.int32],
    numbers: NDArray[np.uint32],
) -> RawTable:
    def error(row: int | None, problem: str) -> BadFileError:
        line = source.line_at(header.start(1)) if row is None else numbers[row]
        advice = "if it is an edge list, pass --layout edges"
        return source.error(f"this seems to be METIS, but {problem}; {advice}", f"line {line}")

    nodes, edges = int(header[1]), int(header[2])
    sized, weighted_nodes, weighted = (flag == ord("1") for flag in (header[3] or b"").zfill(3))
    skipped, step = sized + weighted_nodes * int(header[4] or 1), 1 + weighted
    if widths[nodes:].any():
        raise error(None, f"more lines follow than its {nodes:,} nodes")
    for row in np.flatnonzero(
        (widths > 0) & ((widths < skipped) | ((widths - skipped) % step > 0))
    ):
        raise error(int(row), "a weight is missing")
    rows = np.repeat(np.arange(len(widths)), widths)
    places = np.arange(len(rows)) - (np.cumsum(widths) - widths)[rows] - skipped
    at = np.flatnonzero((places >= 0) & (places % step == 0))
    rows, heads = rows[at], words.take(at)
    is_number = pc.match_substring_regex(heads, r"^[0-9]{1,18}$")
    ends = pc.if_else(is_number, heads, "0").cast(pa.int64()).to_numpy()
    for index in np.flatnonzero((ends < 1) | (ends > nodes)):
        raise error(
            int(rows[index]), f"{heads[index].as_py()[:40]!r} is not a node from 1 to {nodes}"
        )
    if len(at) not in (2 * edges, edges):  # GAP writes directed graphs, with each edge once.
        raise error(None, f"{edges:,} edges need {2 * edges:,} neighbours, and it has {len(at):,}")
    columns = {"from": rows + 1, "to": ends} | ({"weight": words.take(at + 1)} if weighted else {})
    return RawTable(
        source=source,
        format="METIS",
        table=pa.table(columns),
        cells=Cells.WRITTEN,
        place=lambda row: f"line {numbers[rows[row]]}",
        node_count=nodes,
        lists_each_way=len(at) == 2 * edges,
    )


def _is_symmetric(raw: RawTable) -> bool:
    """Whether each edge is listed at both its ends, and none is a loop."""
    arcs = raw.table.select(["from", "to"])
    there, back = (
        arcs.rename_columns(names).sort_by([("a", "ascending"), ("b", "ascending")])
        for names in (["a", "b"], ["b", "a"])
    )
    return there.equals(back.select(["a", "b"])) and not pc.any(pc.equal(*arcs.columns)).as_py()
