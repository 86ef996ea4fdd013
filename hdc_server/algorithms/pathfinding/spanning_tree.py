"""The minimum spanning tree, or forest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Output,
    Spelling,
    summary,
)
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    IDS,
    LIMIT,
    RETURN_ID_UUID,
    UUIDS,
    WEIGHT,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    ArrayTable,
    Holds,
    Result,
    TableValues,
    is_named,
)
from hdc_server.algorithms.pathfinding.path_table import PATH_COLUMNS, PATHS, edge_paths
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.csr import CsrOptions
from hdc_server.graphs.view import GraphView
from hdc_server.graphs.weights import Columns, weigh
from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.pathfinding.prim import EDGES, new_forest, prim
from hdc_server.kernels.structure.slices import run_in_slices


@dataclass(frozen=True)
class SpanningParams:
    roots: Positions | None = None


def _least_weights(graph: GraphView) -> Doubles:
    """Each edge's weight, which here is the least of the listed properties and not their sum."""
    columns: list[Columns] = [(column,) for column in graph.columns] or [graph.columns]
    return reduce(np.fmin, (weigh(graph.projection, each).values for each in columns))


def _spanning_edges(
    graph: GraphView, weights: Doubles, roots: Positions | None, context: Context
) -> Positions:
    if not len(weights):
        return np.empty(0, np.uint32)
    if not is_named(roots):
        roots = np.arange(graph.node_count, dtype=np.uint32)
    csr = graph.unweighted().csr(CsrOptions(edge_ids=True))
    arc_weights = np.empty(len(csr.edges))

    def gather(start: int, end: int) -> None:
        weights.take(csr.edges[start:end], out=arc_weights[start:end], mode="clip")

    context.parallel.for_blocks(gather, len(arc_weights))
    forest = new_forest(graph.node_count)
    advance = partial(prim, csr, arc_weights, roots, forest)
    run_in_slices(advance, graph.node_count, context.parallel, context.progress)
    return forest.edges[: forest.counts[EDGES]]


def _compute(graph: GraphView, params: SpanningParams, context: Context) -> Result:
    projection, all_weights = graph.projection, _least_weights(graph)
    edges = _spanning_edges(graph, all_weights, params.roots, context)
    weights = all_weights.take(edges)

    def total() -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isfinite(weight := weights.sum()):
                raise InvalidArgumentError("the total weight overflows a double; scale the weights")
        return float(weight)

    def rows() -> TableValues:
        tails, heads = projection.tails.take(edges), projection.heads.take(edges)
        return {"tail": tails, "head": heads, "cost": weights, "total": total}

    tables = {NODES: ArrayTable(rows), PATHS: edge_paths(projection, edges)}
    return Result(tables, lambda: {"count": len(edges), "total": total()})


def _require_finite_weights(graph: GraphView, _params: SpanningParams, _context: Context) -> None:
    for column in graph.columns:
        replace(graph, columns=(column,)).min_weight()


_EDGES = Output({"path": "path"}, table=PATHS, whole_paths=True)
_V4_SPELLING = Spelling(
    "mst",
    (
        replace(IDS, description="Span only their components, from these nodes.", field="roots"),
        replace(UUIDS, field="roots"),
        replace(
            EDGE_SCHEMA_PROPERTY,
            description="The numeric properties whose least is an edge's weight.",
            required=True,
        ),
        LIMIT,
    ),
    rows=_EDGES,
    note="A row is a path of one edge.",
    page="pathfinding/mst",
)

MST = Algorithm(
    description="The lightest set of edges that connects each component, whichever way they point.",
    compute=_compute,
    validate=_require_finite_weights,
    params=SpanningParams,
    columns=PATH_COLUMNS | {"tail": Holds.NODE, "head": Holds.NODE, "total": pa.float64()},
    stats={"count": pa.int64(), "total": pa.float64()},
    bytes_per_node=60,
    bytes_per_edge=48,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(RETURN_ID_UUID),
            files={"filename": replace(_EDGES, header=())},
            note="A row is a path of one edge. The file has no header.",
            page="pathfinding/minimum-spanning-tree",
        ),
        V6: Spelling(
            "mst",
            (WEIGHT,),
            rows=Output(
                {"sourceId": "tail", "targetId": "head", "weight": "cost", "totalWeight": "total"}
            ),
            stats=summary(edgeCount="count", totalWeight="total"),
            note="Every row has the whole forest's `totalWeight`.",
            page="pathfinding/mst",
        ),
    },
)
