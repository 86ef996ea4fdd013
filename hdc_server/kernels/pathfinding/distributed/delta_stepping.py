"""One rank's part of a round of delta-stepping (Meyer and Sanders, 2003).

A rank has a cost for each *slot*: first its own nodes, then the *ghosts*, the nodes of other ranks
that its arcs lead to. A round is `take_frontier`, `relax_arcs`, `post_changes`, an exchange of
requests between the ranks, and `apply_requests`.

Invariants:
- Every cost is that of a real path, summed from the source, and costs only fall.
- A ghost's cost is the least that this rank has requested for it. So a round sends at most one
  request for a node, and none that an earlier one beats.
- Whenever an owned node's cost falls, the node is queued again. Rounding can therefore put a cost
  in the wrong bucket, or a heavy arc's head in the current one, and the result is still exact.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.distributed.min_tree import MinTree, decrease_key, take_below
from hdc_server.kernels.runtime.intrinsics import lowest_bit, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

Costs = NDArray[np.float64]
Integers = NDArray[np.int64]

#: What one rank asks of another: to lower the cost of its node with this index.
REQUEST = np.dtype([("node", np.uint32), ("cost", np.float64)])

_MAX_CANDIDATES = 512
_PREFETCH_DISTANCE = 8
_PREFETCHED_LINES, _ARCS_PER_CACHE_LINE = 5, 8


class Ghosts(NamedTuple):
    """Each ghost's index on its owner. Those of rank `r` are at `starts[r]:starts[r + 1]`."""

    nodes: Positions
    starts: Integers


class SlotCosts(NamedTuple):
    """The cost of each slot, and which have fallen in this round.

    `changed` has a bit for each slot, and `summary` a bit for each word of `changed` that is not 0.
    The candidates are relaxations that have yet to be compared with `costs`.
    """

    costs: Costs
    changed: Integers
    summary: Integers
    candidate_slots: Positions
    candidate_costs: Costs


class ScannedNodes(NamedTuple):
    """The nodes that the current bucket has scanned, whose heavy arcs are still to be relaxed."""

    nodes: Positions
    is_listed: NDArray[np.bool_]


def new_slot_costs(slot_count: int) -> SlotCosts:
    changed, summary = (np.zeros(slot_count // span + 1, np.int64) for span in (64, 64 * 64))
    candidates = np.empty(_MAX_CANDIDATES, np.uint32), np.empty(_MAX_CANDIDATES)
    return SlotCosts(np.full(slot_count, np.inf), changed, summary, *candidates)


@kernel(allocates=False)
def take_frontier(
    pending: MinTree, bound: float, scanned: ScannedNodes, size: int
) -> tuple[int, ...]:
    """Dequeue the nodes below `bound`, and add them to the `size` nodes in `scanned`.

    Return their range in `pending.taken`, and the new size.
    """
    start, end = take_below(pending, bound)
    for index in range(start, end):
        node = pending.taken[index]
        if not scanned.is_listed[node]:
            scanned.is_listed[node] = True
            scanned.nodes[size] = node
            size += 1
    return start, end, size


@kernel(allocates=False)
def relax_arcs(csr: Csr, nodes: Positions, above: float, up_to: float, slots: SlotCosts) -> int:
    """Relax and count the arcs of `nodes` with weights in (above, up_to]. Rows must be sorted."""
    relaxed = buffered = 0
    lines = _PREFETCHED_LINES if up_to == np.inf else 1
    for index in range(len(nodes)):
        _prefetch_rows(csr, nodes, index, slots.costs, lines)
        node = nodes[index]
        row = np.int64(csr.offsets[node]), np.int64(csr.offsets[node + 1])
        first, end = _first_above(csr, row, above), _first_above(csr, row, up_to)
        relaxed += end - first
        while first < end:
            count = min(end - first, _MAX_CANDIDATES - buffered)
            _buffer_candidates(csr, first, count, slots.costs[node], slots, buffered)
            first, buffered = first + count, buffered + count
            if buffered == _MAX_CANDIDATES:
                _apply_candidates(slots, buffered)
                buffered = 0
    _apply_candidates(slots, buffered)
    return relaxed


@inline
def _first_above(csr: Csr, row: tuple[Any, Any], weight: float) -> int:
    """The first arc of a row that is heavier than `weight`, or the row's end."""
    arc, end = int(row[0]), int(row[1])
    if weight == np.inf:
        return end
    while arc < end and csr.weights[np.uint64(arc)] <= weight:
        arc += 1
    return arc


@inline
def _buffer_candidates(
    csr: Csr, first: int, count: int, at_tail: float, slots: SlotCosts, buffered: int
) -> None:
    """Buffer some arcs' heads and costs. They are compared later, so that cache misses overlap."""
    for place in range(count):
        arc, index = np.uint64(first + place), np.uint64(buffered + place)
        head = csr.heads[arc]
        prefetch(slots.costs, head)
        slots.candidate_slots[index] = head
        slots.candidate_costs[index] = at_tail + csr.weights[arc]


@inline
def _prefetch_rows(csr: Csr, nodes: Positions, index: int, costs: Costs, lines: int) -> None:
    last = len(nodes) - 1
    soon, later = (
        nodes[min(index + _PREFETCH_DISTANCE, last)],
        nodes[min(index + 2 * _PREFETCH_DISTANCE, last)],
    )
    prefetch(csr.offsets, later)
    prefetch(costs, later)
    for line in range(lines):
        prefetch(csr.heads, csr.offsets[soon] + _ARCS_PER_CACHE_LINE * line)


@inline
def _apply_candidates(slots: SlotCosts, buffered: int) -> None:
    """Lower the costs that the candidates beat. Few do, so they are picked without a branch."""
    costs, changed, summary, heads, offers = slots
    for first in range(0, buffered, 64):
        better = np.int64(0)
        for place in range(min(64, buffered - first)):
            index = np.uint64(first + place)
            better |= np.int64(offers[index] < costs[heads[index]]) << place
        while better:
            index = np.uint64(first + lowest_bit(better))
            better &= better - 1
            slot = heads[index]
            costs[slot] = min(costs[slot], offers[index])
            changed[slot >> 6] |= 1 << (slot & 63)
            summary[slot >> 12] |= 1 << (slot >> 6 & 63)


@kernel(allocates=False)
def post_changes(
    slots: SlotCosts, pending: MinTree, ghosts: Ghosts, outbox: NDArray[Any], counts: Integers
) -> None:
    """Queue the owned nodes that changed, and put a request for each changed ghost in `outbox`.

    Slots are visited in order, so requests come out grouped by owner. `counts` gets each owner's.
    """
    owned = len(slots.costs) - len(ghosts.nodes)
    owner = posted = 0
    for group in range(len(slots.summary)):
        while slots.summary[group]:
            word = _pop_bit(slots.summary, group)
            while slots.changed[word]:
                slot = _pop_bit(slots.changed, word)
                if slot < owned:
                    decrease_key(pending.cells, pending.first_leaf + slot, slots.costs[slot])
                    continue
                while slot - owned >= ghosts.starts[owner + 1]:
                    owner += 1
                request = outbox[posted]
                request["node"], request["cost"] = ghosts.nodes[slot - owned], slots.costs[slot]
                counts[owner] += 1
                posted += 1


@inline
def _pop_bit(words: Integers, index: int) -> int:
    """Clear the lowest bit of a word, and return its number among the bits of all the words."""
    word = words[index]
    words[index] = word & (word - 1)
    return 64 * index + int(lowest_bit(word))


@kernel(allocates=False)
def apply_requests(requests: NDArray[Any], costs: Costs, pending: MinTree) -> None:
    """Lower the costs of owned nodes as other ranks ask, and queue those that fall."""
    for index in range(len(requests)):
        later = requests[min(index + 4 * _PREFETCH_DISTANCE, len(requests) - 1)]["node"]
        prefetch(costs, later)
        prefetch(pending.cells, pending.first_leaf + later)
        node, cost = requests[index]["node"], requests[index]["cost"]
        if cost < costs[node]:
            costs[node] = cost
            decrease_key(pending.cells, pending.first_leaf + node, cost)
