"""A shortest-path forest from known distances, by breadth-first search along tight arcs.

An arc is tight if its tail's distance plus its weight is its head's. The sources take turns, in the
order given, and each claims all that it can reach and that no earlier one has. So the first listed
wins a tie, and the forest depends only on the distances, not on how they were found.

Invariant: a node is claimed once, from a node claimed before it, so zero weights make no cycle.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.single_source.near_far import Workspace
from hdc_server.kernels.runtime.heap import heap_clear
from hdc_server.kernels.runtime.jit import kernel

NO_NODE = 0xFFFFFFFF

_CLAIMED = 255  # A status that no search leaves.


@kernel(allocates=False)
def claim_nodes(csr: Csr, sources: Positions, space: Workspace) -> None:
    """After a search from `sources`, find each reached node's predecessor and its source's index.

    They go by position, in `space.near` and `space.frontier`, which the search has done with. If
    it stopped early, nodes that it had not settled may be left out.
    """
    distances, status, queue = space.distances, space.status, space.heap.nodes
    predecessors, origins = space.near, space.frontier
    heap_clear(space.heap)
    first = end = 0
    for origin in range(len(sources)):
        source = sources[origin]
        if status[source] != _CLAIMED:
            status[source], predecessors[source], queue[end] = _CLAIMED, NO_NODE, source
            end += 1
        while first < end:
            node = queue[first]
            first += 1
            origins[node] = origin
            for arc in range(csr.offsets[node], csr.offsets[node + 1]):
                head, cost = csr.heads[arc], distances[node] + csr.weights[arc]
                if cost == distances[head] and cost < np.inf and status[head] != _CLAIMED:
                    status[head], predecessors[head], queue[end] = _CLAIMED, node, head
                    end += 1


@kernel(allocates=False)
def trace_back(predecessors: Positions, node: int, path: Positions) -> int:
    """List the nodes from `node` back to its root, and count them."""
    count = 0
    while node != NO_NODE:
        path[count] = node
        node = predecessors[node]
        count += 1
    return count
