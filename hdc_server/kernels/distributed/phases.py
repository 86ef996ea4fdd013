"""The phases of Meyer and Sanders' delta-stepping (2003), on the nodes that one rank owns.

A rank has a label for each *slot*: first its own nodes, then the *ghosts*, the nodes of other ranks
that its arcs lead to. A ghost's label is only the least cost that this rank has requested for it.
So the requests of a phase are combined by target, and none is sent that an earlier one beats.

Whenever a node's label falls, the node becomes pending. Rounding can therefore put a cost in the
wrong bucket, or a heavy arc's end in the same one, and the labels still come out exact.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.distributed.pending import Pending, lower, take_below
from hdc_server.kernels.intrinsics import prefetch
from hdc_server.kernels.jit import kernel, step
from hdc_server.kernels.search.arcs import Arcs, Positions

#: What one rank asks of another: to lower the label of its node with this index.
REQUEST = np.dtype([("node", np.uint32), ("cost", np.float64)])

CANDIDATES = 512

_LOOK_AHEAD = 8


class Ghosts(NamedTuple):
    """The owner of each ghost, and its index there. They are sorted by owner."""

    owners: Positions
    nodes: Positions


class Labels(NamedTuple):
    """`changed` lists the slots whose cost fell in this phase, and `is_changed` marks them."""

    costs: NDArray[np.float64]
    is_changed: NDArray[np.bool_]
    changed: Positions
    candidates: NDArray[Any]


class Bucket(NamedTuple):
    """The nodes that have been scanned in this bucket, and whose heavy arcs are still to do."""

    nodes: Positions
    is_member: NDArray[np.bool_]


@kernel
def take_frontier(pending: Pending, bound: float, bucket: Bucket, size: int) -> tuple[int, ...]:
    """`take_below`, adding to a bucket of `size` nodes. Return that range, and the new size."""
    start, end = take_below(pending, bound)
    for index in range(start, end):
        node = pending.found[index]
        bucket.nodes[size] = node
        size += not bucket.is_member[node]
        bucket.is_member[node] = True
    return start, end, size


@kernel
def relax(
    arcs: Arcs, nodes: Positions, above: float, up_to: float, labels: Labels
) -> tuple[int, int]:
    """Relax the arcs of `nodes` whose weights are in a range. Rows must be sorted by weight.

    Return the number of arcs, and of changed slots.
    """
    costs, candidates = labels.costs, labels.candidates
    relaxed = changed = held = 0
    for index in range(len(nodes)):
        _look_ahead(arcs, nodes, index, costs)
        node = nodes[index]
        first, end = np.int64(arcs.offsets[node]), np.int64(arcs.offsets[node + 1])
        while first < end and arcs.weights[np.uint64(first)] <= above:
            first += 1
        at_tail, arc = costs[node], first
        while arc < end and arcs.weights[np.uint64(arc)] <= up_to:
            head, cost = arcs.heads[np.uint64(arc)], at_tail + arcs.weights[np.uint64(arc)]
            # No branch on the label, so that many of these cache misses overlap.
            candidate = candidates[np.uint64(held)]
            candidate["node"], candidate["cost"] = head, cost
            held += cost < costs[head]
            arc += 1
            if held == CANDIDATES:
                changed, held = _admit(labels, held, changed), 0
        relaxed += arc - first
    return relaxed, _admit(labels, held, changed)


@step
def _look_ahead(arcs: Arcs, nodes: Positions, index: int, costs: NDArray[np.float64]) -> None:
    last = len(nodes) - 1
    soon, later = nodes[min(index + _LOOK_AHEAD, last)], nodes[min(index + 2 * _LOOK_AHEAD, last)]
    prefetch(arcs.offsets, later)
    prefetch(costs, later)
    for line in range(4):
        prefetch(arcs.heads, arcs.offsets[soon] + 8 * line)


@step
def _admit(labels: Labels, held: int, changed: int) -> int:
    for index in range(held):
        slot, cost = labels.candidates[index]["node"], labels.candidates[index]["cost"]
        labels.costs[slot] = min(labels.costs[slot], cost)
        labels.changed[np.uint64(changed)] = slot
        changed += not labels.is_changed[slot]
        labels.is_changed[slot] = True
    return changed


@kernel
def post_changes(
    labels: Labels,
    changed: int,
    pending: Pending,
    ghosts: Ghosts,
    outbox: NDArray[Any],
    cursors: NDArray[np.int64],
) -> None:
    """Make changed nodes pending. For each changed ghost, put a request at its owner's cursor."""
    owned = len(labels.costs) - len(ghosts.nodes)
    for index in range(changed):
        slot = np.int64(labels.changed[index])
        labels.is_changed[slot] = False
        if slot < owned:
            lower(pending.cells, pending.first_leaf + slot, labels.costs[slot])
        else:
            owner = ghosts.owners[slot - owned]
            request = outbox[cursors[owner]]
            request["node"], request["cost"] = ghosts.nodes[slot - owned], labels.costs[slot]
            cursors[owner] += 1


@kernel
def accept(requests: NDArray[Any], costs: NDArray[np.float64], pending: Pending) -> None:
    for index in range(len(requests)):
        later = requests[min(index + 2 * _LOOK_AHEAD, len(requests) - 1)]["node"]
        prefetch(costs, later)
        prefetch(pending.cells, pending.first_leaf + later)
        node, cost = requests[index]["node"], requests[index]["cost"]
        if cost < costs[node]:
            costs[node] = cost
            lower(pending.cells, pending.first_leaf + node, cost)
