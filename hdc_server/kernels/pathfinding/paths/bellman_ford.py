"""Hop-limited Bellman-Ford: the least cost of reaching each node within each number of hops.

This is Bellman's recurrence ("On a routing problem", 1958), with one round for each hop. In place
of a table of nodes by hops it keeps only the *entries* at which a node's cost falls, so a round
relaxes only the nodes that improved in the round before.

Invariants:
- An entry (node, hops, cost) is the cost of a real walk, summed from the source.
- Entries are stored in order of hops, at most one for a node in a round. Entry 0 is the source's.
- Each entry is cheaper than the node's entries of fewer hops, and links to the last of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.bidirectional_bfs import BfsState, hops_lower_bound
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Integers
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr, NodeMap, allows, put
from hdc_server.kernels.runtime.jit import inline, kernel

_NO_ENTRY = -1


class HopCosts(NamedTuple):
    """The entries, as columns. `previous` is the index of the same node's entry before, or -1."""

    nodes: Positions
    hops: Positions
    costs: Doubles
    previous: Integers


def new_hop_costs(count: int) -> HopCosts:
    """Entries of no hops and no cost, with none before them."""
    nodes, hops = np.zeros((2, count), np.uint32)
    return HopCosts(nodes, hops, np.zeros(count), np.full(count, _NO_ENTRY, np.int64))


@kernel(allocates=False)
def relax_round(
    forward: FilteredCsr,
    weights: Doubles,
    entries: HopCosts,
    latest: NodeMap,
    first: int,
    end: int,
    from_targets: BfsState,
    hops_left: int,
) -> int:
    """Extend the last round's entries, `first:end`, by a hop. Return the new count of entries.

    `latest` maps each node to its last entry. Nodes that are more than `hops_left` from every
    target are skipped. `entries` must have room for all that the round adds.
    """
    count = end
    for entry in range(first, end):
        tail = entries.nodes[entry]
        is_source = entry == 0
        if not is_source and not allows(forward.node_mask, tail):
            continue
        for slot in range(forward.offsets[tail], forward.offsets[tail + 1]):
            head, edge = forward.heads[slot], forward.edges[slot]
            is_too_far = hops_lower_bound(from_targets, head) > hops_left
            if is_too_far or not allows(forward.edge_mask, edge):
                continue
            cost = entries.costs[entry] + weights[edge]
            last = _latest_entry(latest.values, head)
            # Negated, so that an edge with no weight (NaN) is skipped too.
            if not cost < (entries.costs[last] if last >= 0 else np.inf):
                continue
            if last < end:  # The head's first improvement in this round.
                entries.nodes[count], entries.hops[count] = head, entries.hops[entry] + 1
                entries.previous[count] = last
                put(latest, head, float(count))
                last, count = count, count + 1
            entries.costs[last] = cost
    return count


@inline
def min_cost_within(entries: HopCosts, latest: Doubles, node: int, hops: int) -> float:
    """The least cost from the source to `node` in at most `hops` edges, or infinity."""
    entry = _latest_entry(latest, node)
    while entry >= 0 and entries.hops[entry] > hops:
        entry = entries.previous[entry]
    return entries.costs[entry] if entry >= 0 else np.inf


@inline
def _latest_entry(latest: Doubles, node: int) -> int:
    return int(latest[node]) if latest[node] < np.inf else _NO_ENTRY
