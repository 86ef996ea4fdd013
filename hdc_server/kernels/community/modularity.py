"""The quality of a partition: modularity (Newman and Girvan, 2004) and conductance.

    Q = sum over communities c of inner(c) / total - resolution * (volume(c) / total) ** 2

where inner(c) is the weight of the arcs within c, volume(c) that of all arcs that leave its nodes,
and total that of all arcs. The graph is undirected, with an arc each way for an edge and one arc
for a loop. No weight is negative.
"""

from __future__ import annotations

import numpy as np

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel


def total_weight(degrees: Doubles) -> float:
    with np.errstate(over="ignore"):
        total = float(degrees.sum())
    if 2 * total == np.inf:
        raise InvalidArgumentError("the sum of the weights overflows a double")
    return total


def weigh_nodes(graph: Csr, communities: Positions, parallel: Parallel) -> Doubles:
    """Three rows: the weight of each node's arcs, of those that are cut, and of its loops."""
    sums = np.empty((3, graph.node_count))
    parallel.for_blocks(_weigh_rows, graph.node_count, graph, communities, sums)
    return sums


def modularity(
    graph: Csr, communities: Positions, parallel: Parallel, resolution: float = 1.0
) -> float:
    """0 if the graph has no weight."""
    degrees, cuts, _ = weigh_nodes(graph, communities, parallel)
    if not (total := total_weight(degrees)):
        return 0.0
    volumes = sum_by(communities, degrees)
    return float(1 - cuts.sum() / total - resolution * np.square(volumes / total).sum())


def conductance(
    graph: Csr, communities: Positions, parallel: Parallel
) -> tuple[Doubles, Doubles, Doubles]:
    """Each community's cut over the smaller of the volumes on its two sides, or 0 if that is.

    Its volume and its cut follow. Here a loop adds two ends to the volume.
    """
    degrees, node_cuts, loops = weigh_nodes(graph, communities, parallel)
    volumes, cuts = sum_by(communities, degrees + loops), sum_by(communities, node_cuts)
    smaller = np.minimum(volumes, volumes.sum() - volumes)
    return np.divide(cuts, smaller, out=np.zeros(len(cuts)), where=smaller > 0), volumes, cuts


def sum_by(communities: Positions, values: Doubles, count: int = 0) -> Doubles:
    """The total of the nodes' values in each community, for at least `count` communities."""
    return np.bincount(communities, values, count).astype(float, copy=False)


@kernel(allocates=False)
def _weigh_rows(start: int, end: int, graph: Csr, communities: Positions, sums: Doubles) -> None:
    offsets, heads, weights, _ = graph
    for node in range(start, end):
        first, last, own = np.uint64(offsets[node]), np.uint64(offsets[node + 1]), communities[node]
        degree, cut, loops = 0.0, 0.0, 0.0
        if weights.strides[0] == 0:  # Unweighted, and integers add faster than doubles.
            cut_arcs, loop_arcs = 0, 0
            for arc in range(first, last):
                cut_arcs += communities[heads[arc]] != own
                loop_arcs += heads[arc] == node
            degree, cut, loops = float(last - first), float(cut_arcs), float(loop_arcs)
        else:
            for arc in range(first, last):
                weight = float(weights[arc])
                degree += weight
                cut += weight * (communities[heads[arc]] != own)
                if heads[arc] == node:
                    loops += weight
        sums[0, node], sums[1, node], sums[2, node] = degree, cut, loops
