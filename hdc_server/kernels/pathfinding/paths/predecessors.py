"""The shortest-path subgraph of a finished search: every edge that is on some shortest path.

An edge u -> v is *tight* if distance(u) + weight == distance(v), compared exactly as doubles. The
shortest paths are the simple paths of tight edges, so no search has to record predecessors.

There are two ways to find them. `tight_arcs` reads every edge once, which suits paths to all
nodes. `collect_predecessors` goes back from a few targets, and touches only their paths' nodes.

Invariants:
- A self-loop is never tight, nor is an edge with no weight (NaN) or with an unreached end.
- Zero-weight cycles are tight, so the subgraph need not be acyclic.
- Empty `weights` mean that every edge weighs 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.core.enums import Direction
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles
from hdc_server.kernels.pathfinding.paths.search_state import (
    SIZE,
    FilteredCsr,
    NodeMap,
    allows,
    clear,
    put,
)
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

_PREFETCH_DISTANCE = 32


class Predecessors(NamedTuple):
    """Slots `offsets[v]:offsets[v + 1]` hold the tight edges into `v`, by edge position."""

    offsets: Positions
    tails: Positions
    edges: Positions


def tight_arcs(
    tails: Positions, heads: Positions, direction: Direction, weights: Doubles, distances: Doubles
) -> tuple[Positions, Positions, Positions]:
    """The tails, heads and edge positions of the tight arcs, in order of edge position.

    An arc is an edge as a search in `direction` follows it, so its tail is nearer the source.
    """
    if direction is Direction.IN:
        tails, heads = heads, tails
    both_ways = direction is Direction.BOTH
    out = np.empty((3, len(tails) * (1 + both_ways)), np.uint32)  # Only written pages take memory.
    count = _scan_edges(tails, heads, both_ways, weights, distances, out)
    return out[0, :count], out[1, :count], out[2, :count]


@kernel(allocates=False)
def _scan_edges(
    tails: Positions,
    heads: Positions,
    both_ways: bool,
    weights: Doubles,
    distances: Doubles,
    out: Positions,
) -> int:
    count = 0
    for edge in range(len(tails)):
        later = min(edge + _PREFETCH_DISTANCE, len(tails) - 1)
        prefetch(distances, tails[later])
        prefetch(distances, heads[later])
        tail, head = tails[edge], heads[edge]
        at_tail, at_head = distances[tail], distances[head]
        if at_tail == np.inf or at_head == np.inf or tail == head:
            continue
        if _is_tight(at_tail, weights, edge, at_head):
            out[0, count], out[1, count], out[2, count] = tail, head, edge
            count += 1
        if both_ways and _is_tight(at_head, weights, edge, at_tail):
            out[0, count], out[1, count], out[2, count] = head, tail, edge
            count += 1
    return count


@kernel(allocates=False)
def collect_predecessors(
    reverse: FilteredCsr,
    weights: Doubles,
    distances: NodeMap,
    targets: Positions,
    local_ids: NodeMap,
    out: Predecessors,
) -> int:
    """Follow tight edges back from `targets`, breadth-first, and return how many there are.

    The nodes met are numbered from 0, the source, in `local_ids`, and `out` uses those numbers.
    It is complete only if it has room for all the edges, and for two more offsets than edges.
    """
    source = distances.nodes[0]
    clear(local_ids)
    _assign_id(local_ids, source)
    for index in range(len(targets)):
        _assign_id(local_ids, targets[index])
    out.offsets[0] = out.offsets[1] = count = 0  # A simple path never returns to the source.
    next_id = 1
    while next_id < local_ids.state[SIZE]:
        head = local_ids.nodes[next_id]
        next_id += 1
        for slot in range(reverse.offsets[head], reverse.offsets[head + 1]):
            tail, edge = reverse.heads[slot], reverse.edges[slot]
            if distances.values[tail] == np.inf or tail == head:
                continue
            is_tight = _is_tight(distances.values[tail], weights, edge, distances.values[head])
            may_pass = tail == source or allows(reverse.node_mask, tail)
            if is_tight and may_pass and allows(reverse.edge_mask, edge):
                _assign_id(local_ids, tail)
                if count < len(out.tails):
                    out.tails[count], out.edges[count] = local_ids.values[tail], edge
                count += 1
        if next_id < len(out.offsets):
            out.offsets[next_id] = count
    return count


@inline
def _is_tight(at_tail: float, weights: Doubles, edge: int, at_head: float) -> bool:
    return bool(at_tail + (weights[edge] if len(weights) else 1.0) == at_head)


@inline
def _assign_id(local_ids: NodeMap, node: int) -> None:
    if local_ids.values[node] == np.inf:
        put(local_ids, node, float(local_ids.state[SIZE]))
