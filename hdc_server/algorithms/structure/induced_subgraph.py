"""The subgraph that some nodes induce."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
from hdc_server.algorithms.framework.parameters import IDS, LIMIT, NODES_BY_COMMAS, UUIDS, Parameter
from hdc_server.algorithms.framework.result import (
    ArrayTable,
    Holds,
    Result,
    TableValues,
    is_named,
)
from hdc_server.algorithms.pathfinding.path_table import PATH_COLUMNS, PATHS, edge_paths
from hdc_server.algorithms.structure.element_sets import edge_set_spellings
from hdc_server.core.enums import Direction
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.csr import CsrOptions
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.structure.induced_edges import edges_to_members

_EDGES = "edges"


@dataclass(frozen=True)
class SubgraphParams:
    members: Positions | None = None
    needs_members: bool = False


def _validate(_graph: GraphView, params: SubgraphParams, _context: Context) -> None:
    if params.needs_members and not is_named(params.members):
        raise InvalidArgumentError("subgraph needs some nodes, in either 'ids' or 'uuids'")


def _compute(graph: GraphView, params: SubgraphParams, context: Context) -> Result:
    projection, is_member = graph.projection, np.zeros(graph.node_count, bool)
    is_member[params.members if is_named(params.members) else slice(None)] = True
    members = np.flatnonzero(is_member).astype(np.uint32)
    rows = replace(graph, direction=Direction.OUT).csr(CsrOptions(edge_ids=True))

    def edges_within(start: int, end: int) -> Positions:
        context.progress(start, len(members))
        return edges_to_members(rows, members[start:end], is_member)

    parts = context.parallel.for_blocks(edges_within, len(members))
    edges = np.sort(np.concatenate([np.empty(0, np.uint32), *parts]))

    def ends() -> TableValues:
        return {"tail": projection.tails[edges], "head": projection.heads[edges], "one": 1}

    pairs = len(members) * (len(members) - 1)
    stats = {"nodes": len(members), "edges": len(edges), "density": pairs and len(edges) / pairs}
    return Result({PATHS: edge_paths(projection, edges), _EDGES: ArrayTable(ends)}, lambda: stats)


_OLDER = edge_set_spellings(
    "subgraph",
    "induced-subgraph",
    replace(IDS, description="The nodes, which v4 needs. In v5, unset is all.", field="members"),
    replace(UUIDS, field="members"),
    LIMIT,
)

INDUCED_SUBGRAPH = Algorithm(
    description="The edges that have both ends among the given nodes.",
    compute=_compute,
    params=SubgraphParams,
    columns=PATH_COLUMNS | {"tail": Holds.NODE, "head": Holds.NODE, "one": pa.int64()},
    stats={"nodes": pa.int64(), "edges": pa.int64(), "density": pa.float64()},
    validate=_validate,
    bytes_per_node=24,
    bytes_per_edge=40,
    dialects={
        V4: replace(_OLDER[V4], fixed={"needs_members": True}),
        V5: _OLDER[V5],
        V6: Spelling(
            "inducedsubgraph",
            (Parameter("nodes", NODES_BY_COMMAS, "The nodes.", required=True, field="members"),),
            rows=Output(
                {"sourceId": "tail", "targetId": "head", "edgeExists": "one"}, table=_EDGES
            ),
            stats=summary(nodeCount="nodes", edgeCount="edges", density="density"),
            page="graph-structure/induced-subgraph",
        ),
    },
)
