"""The k cheapest simple paths between two nodes, by Yen's algorithm (1971).

Each path that is found is the root of more candidates: for each of its nodes, the *spur*, the
cheapest path that follows it that far and then turns off. As in Lawler's version (1972), spurs
start where the path itself turned off. So the candidates stand for disjoint sets of paths, and none
comes twice. A spur's search is the one from both ends that `shortestpath` runs, with masks.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Output, Spelling, summary
from hdc_server.algorithms.framework.parameters import V6_DIRECTION, WEIGHT, Parameter
from hdc_server.algorithms.framework.result import NODES, ArrayTable, Holds, Result
from hdc_server.algorithms.pathfinding.parameters import SOURCE, TARGET, require_summable_weights
from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.one_to_many import first_shortest_path
from hdc_server.core.limits import exceeded
from hdc_server.core.options import integer
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions

_SPURS_PER_BLOCK = 4
_BYTES_PER_PATH, _BYTES_PER_STEP = 500, 8
_NO_PATH = -1


@dataclass(frozen=True)
class YensParams:
    source: int
    target: int
    k: int


@dataclass(frozen=True)
class _Path:
    """The cheapest path that starts with `nodes[: spur + 1]`, and next goes to none of `banned`."""

    nodes: Positions
    edges: Positions
    cost: float
    spur: int
    banned: tuple[int, ...]

    @property
    def nbytes(self) -> int:
        return _BYTES_PER_PATH + _BYTES_PER_STEP * len(self.nodes)


def _cheapest(
    graph: FilteredGraph, root: _Path, spur: int, banned: tuple[int, ...], target: int
) -> _Path | None:
    node, csr = int(root.nodes[spur]), graph.forward
    arcs = slice(csr.offsets[node], csr.offsets[node + 1])
    banned_edges = csr.edges[arcs][np.isin(csr.heads[arcs], banned)]
    with graph.scratch.masks() as (node_mask, edge_mask):
        forward, reverse = (
            each._replace(node_mask=node_mask, edge_mask=edge_mask) for each in (csr, graph.reverse)
        )
        rest = replace(graph, forward=forward, reverse=reverse)
        try:
            node_mask[root.nodes[:spur]] = edge_mask[banned_edges] = False
            found, _ = first_shortest_path(rest, node, target, graph.node_count)
        finally:
            node_mask[root.nodes[:spur]] = edge_mask[banned_edges] = True
    if found is None:
        return None
    edges = np.append(root.edges[:spur], found.edges)
    cost = graph.weights[edges].cumsum()[-1] if graph.is_weighted and len(edges) else len(edges)
    return _Path(np.append(root.nodes[:spur], found.nodes), edges, float(cost), spur, banned)


def _deviations(graph: FilteredGraph, path: _Path) -> list[_Path]:
    def search(start: int, end: int) -> list[_Path | None]:
        found = []
        for spur in range(path.spur + start, path.spur + end):
            banned = (*(path.banned if spur == path.spur else ()), int(path.nodes[spur + 1]))
            found.append(_cheapest(graph, path, spur, banned, int(path.nodes[-1])))
        return found

    spurs = len(path.edges) - path.spur
    blocks = graph.context.parallel.for_blocks(search, spurs, block_size=_SPURS_PER_BLOCK)
    return [each for block in blocks for each in block if each]


def _cheapest_paths(graph: FilteredGraph, params: YensParams) -> list[_Path]:
    context, limits = graph.context, graph.context.runtime.limits
    start = _Path(np.array([params.source], np.uint32), np.empty(0, np.uint32), 0, 0, ())
    first = _cheapest(graph, start, 0, (), params.target)
    paths: list[_Path] = []
    candidates = [(first.cost, 0, first)] if first else []  # Ties go by the order of finding.
    serial = held_bytes = 0
    while candidates:
        paths.append(heapq.heappop(candidates)[-1])
        context.progress(len(paths), params.k)
        if len(paths) > limits.result_paths:
            raise exceeded("result_paths", limits.result_paths, "the number of paths", "lower k")
        if not (wanted := params.k - len(paths)):
            break
        for path in _deviations(graph, paths[-1]):
            serial, held_bytes = serial + 1, held_bytes + path.nbytes
            heapq.heappush(candidates, (path.cost, serial, path))
        if len(candidates) > 2 * wanted:
            candidates.sort()
            held_bytes -= sum(path.nbytes for *_, path in candidates[wanted:])
            del candidates[wanted:]
        if held_bytes > limits.memory_bytes:
            raise exceeded("memory_bytes", limits.memory_bytes, "the memory for k paths", "lower k")
    return sorted(paths, key=attrgetter("cost"))  # A spur's own sum may round another way.


def _compute(graph: GraphView, params: YensParams, context: Context) -> Result:
    paths = _cheapest_paths(FilteredGraph.of(graph, context), params)
    costs = [path.cost for path in paths]
    columns = {
        "path": pa.array([path.nodes for path in paths], pa.list_(pa.uint32())),
        "cost": np.array(costs, float),
        "rank": np.arange(1, len(paths) + 1),
    }
    ends = {"min": min(costs, default=_NO_PATH), "max": max(costs, default=_NO_PATH)}
    return Result({NODES: ArrayTable(lambda: columns)}, lambda: {"count": len(paths), **ends})


YENS = Algorithm(
    description="The k cheapest paths between two nodes that repeat no node, cheapest first.",
    compute=_compute,
    validate=require_summable_weights,
    params=YensParams,
    columns={"path": Holds.NODE_LIST, "cost": pa.float64(), "rank": pa.int64()},
    stats={"count": pa.int64(), "min": pa.float64(), "max": pa.float64()},
    dialects={
        V6: Spelling(
            "yens",
            (
                SOURCE,
                TARGET,
                Parameter("k", integer(1), "The most paths.", 3),
                V6_DIRECTION,
                WEIGHT,
            ),
            rows=Output({"path": "path", "cost": "cost", "rank": "rank"}),
            stats=summary(pathsFound="count", minCost="min", maxCost="max"),
            note="Of parallel edges only the lightest counts. With no path, both costs are -1.",
            page="pathfinding/yens",
        )
    },
)
