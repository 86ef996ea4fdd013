"""The triangles of the whole graph, counted or listed, as v4 and v5 have them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.blocks import RUN_ADVICE, block_rows, may_not_fit, require_rows
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    Algorithm,
    Output,
    Spelling,
    Switch,
    summary,
)
from hdc_server.algorithms.framework.parameters import LIMIT, RETURN_ID_UUID, Parameter, coded
from hdc_server.algorithms.framework.result import Holds, Result, Table, TableRequest, TableValues
from hdc_server.algorithms.structure.triangle_counts import (
    BYTES_PER_EDGE,
    count_triangles,
    marks_bytes,
    oriented,
    require_countable,
)
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.graphs.simple import SimpleGraph, simple_graph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.structure.triangles import list_triangles

_TRIANGLES = "triangles"
_ROWS_PER_BLOCK = 1 << 15
_NODES, _EDGES = (["node1", "node2", "node3"], ["edge1", "edge2", "edge3"])


@dataclass(frozen=True)
class TriangleParams:
    by_edges: bool
    is_listed: bool


@dataclass(frozen=True)
class _Triangles(Table):
    """A row is the nodes a, b, c by falling uuid, or the edges ab, bc, ca."""

    graph: SimpleGraph
    by_edges: bool
    context: Context

    @cached_property
    def count(self) -> int:
        weights = self.graph.multiplicities if self.by_edges else None
        return count_triangles(self.graph, weights, self.context)

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        if may_not_fit(request, self.context.runtime.limits):
            require_rows(self.count, self.context.runtime.limits, RUN_ADVICE)

        def block(triples: Positions) -> TableValues:
            if self.by_edges:
                return _columns(_EDGES, "edges", projection.edge_uuids.at(triples))
            return _columns(_NODES, "nodes", triples)

        empty = block(np.empty((0, 3), np.uint32))
        return block_rows(empty, map(block, self._triples()), projection, request)

    def _triples(self) -> Iterator[Positions]:
        graph, context = self.graph, self.context
        for sides in list_triangles(oriented(graph, context), context.parallel, context.progress):
            bc, ca, ab = np.sort(sides).T  # The simple graph's edges go by their ends.
            if self.by_edges:
                yield from self._parallel_edges(np.column_stack([ab, bc, ca]))
            else:
                yield np.column_stack([graph.highs[ab], graph.lows[ab], graph.lows[bc]])

    def _parallel_edges(self, sides: Positions) -> Iterator[Positions]:
        """Every choice of one edge from each side. One triangle's may fill many blocks."""
        firsts = self.graph.firsts[sides].astype(np.int64)
        counts = self.graph.firsts[1:][sides] - firsts
        require_countable(counts.prod(axis=1, dtype=float).sum())
        ends = counts.prod(axis=1).cumsum()
        total = int(ends[-1]) if len(ends) else 0
        for start in range(0, total, _ROWS_PER_BLOCK):
            self.context.cancellation.check()
            rows = np.arange(start, min(start + _ROWS_PER_BLOCK, total))
            owners = ends.searchsorted(rows, "right")
            slots, own = firsts[owners], counts[owners]
            rest = rows - ends[owners] + own.prod(axis=1)
            for side in (2, 1, 0):
                rest, choice = np.divmod(rest, own[:, side])
                slots[:, side] += choice
            yield self.graph.merged[slots]


def _columns(names: list[str], list_name: str, triples: NDArray[np.unsignedinteger]) -> TableValues:
    def lists() -> pa.Array:
        offsets = np.arange(0, triples.size + 1, 3, dtype=np.int32)
        return pa.ListArray.from_arrays(offsets, triples.ravel())

    return {**dict(zip(names, triples.T, strict=True)), list_name: lists}


def _compute(graph: GraphView, params: TriangleParams, context: Context) -> Result:
    table = _Triangles(simple_graph(graph.projection, context.parallel), params.by_edges, context)
    return Result({_TRIANGLES: table}, lambda: {"count": table.count})


_COUNT = summary(triangle_count="count")


def _outputs(of_edges: Output, of_nodes: Output) -> Switch:
    return Switch(
        "is_listed", {False: _COUNT, True: Switch("by_edges", {True: of_edges, False: of_nodes})}
    )


def _listing(columns: dict[str, str], header: tuple[str, ...] | None = None) -> Output:
    return Output(columns, table=_TRIANGLES, header=header)


_EDGE_COLUMNS = {name: name for name in _EDGES}
_V4_SPELLING = Spelling(
    "triangle_counting",
    (
        Parameter(
            "type",
            coded({1: True, 2: False}),
            "1 for triples of edges, which parallel edges multiply; 2 for triples of nodes.",
            1,
            field="by_edges",
        ),
        Parameter(
            "result_type",
            coded({1: False, 2: True}),
            "1 counts the triangles, and 2 lists them.",
            1,
            field="is_listed",
        ),
        LIMIT,
    ),
    rows=_outputs(_listing(_EDGE_COLUMNS), _listing({name: name for name in _NODES})),
    stats=_COUNT,
    page="connectivity-and-compactness/triangle-counting",
)
_V5_FILE = _outputs(
    _listing(_EDGE_COLUMNS, ("_edge_uuids",)),
    _listing({f"_{{id}}{i}": name for i, name in enumerate(_NODES, 1)}, ("_node_{id}s",)),
)

TRIANGLE_COUNTING = Algorithm(
    description="Counts or lists the triangles.",
    compute=_compute,
    params=TriangleParams,
    columns=dict.fromkeys(_NODES, Holds.NODE)
    | dict.fromkeys(_EDGES, pa.uint64())
    | {"nodes": Holds.NODE_LIST, "edges": pa.list_(pa.uint64())},
    stats={"count": pa.int64()},
    bytes_per_node=48,
    bytes_per_edge=BYTES_PER_EDGE,
    more_bytes=marks_bytes,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(RETURN_ID_UUID),
            rows=_outputs(_listing({"_edge_uuids": "edges"}), _listing({"_{id}s": "nodes"})),
            files={"filename": _V5_FILE},
            note="A CSV file of triangles has a header of one word, over three fields.",
            page="connectivity-compactness/triangle-counting",
        ),
    },
)
