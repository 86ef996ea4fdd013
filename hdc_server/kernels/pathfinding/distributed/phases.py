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

from hdc_server.kernels.pathfinding.distributed.pending import Pending, lower, take_below
from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Positions
from hdc_server.kernels.runtime.intrinsics import lowest_bit, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

Costs = NDArray[np.float64]
Words = NDArray[np.int64]

#: What one rank asks of another: to lower the label of its node with this index.
REQUEST = np.dtype([("node", np.uint32), ("cost", np.float64)])

_CANDIDATES = 512
_LOOK_AHEAD = 8
_LINES_OF_A_ROW, _ARCS_A_LINE = 5, 8  # How much of a row is fetched ahead, in cache lines.


class Ghosts(NamedTuple):
    """Each ghost's index on its owner. Those of rank `r` are at `starts[r]:starts[r + 1]`."""

    nodes: Positions
    starts: Words


class Labels(NamedTuple):
    """`changed` has a bit for each slot whose cost fell in this phase, and `summary` a bit for
    each word of those that is not 0. The candidates are scratch.
    """

    costs: Costs
    changed: Words
    summary: Words
    candidate_slots: Positions
    candidate_costs: Costs


class Bucket(NamedTuple):
    """The nodes that have been scanned in this bucket, and whose heavy arcs are still to do."""

    nodes: Positions
    is_member: NDArray[np.bool_]


def new_labels(slot_count: int) -> Labels:
    changed, summary = (np.zeros(slot_count // span + 1, np.int64) for span in (64, 64 * 64))
    candidates = np.empty(_CANDIDATES, np.uint32), np.empty(_CANDIDATES)
    return Labels(np.full(slot_count, np.inf), changed, summary, *candidates)


@kernel
def take_frontier(pending: Pending, bound: float, bucket: Bucket, size: int) -> tuple[int, ...]:
    """`take_below`, adding to a bucket of `size` nodes. Return that range, and the new size."""
    start, end = take_below(pending, bound)
    for index in range(start, end):
        node = pending.found[index]
        if not bucket.is_member[node]:
            bucket.is_member[node] = True
            bucket.nodes[size] = node
            size += 1
    return start, end, size


@kernel
def relax(arcs: Arcs, nodes: Positions, above: float, up_to: float, labels: Labels) -> int:
    """Relax and count the arcs of `nodes` whose weights are in a range. Rows go by weight."""
    relaxed = held = 0
    lines = _LINES_OF_A_ROW if up_to == np.inf else 1
    for index in range(len(nodes)):
        _look_ahead(arcs, nodes, index, labels.costs, lines)
        node = nodes[index]
        row = np.int64(arcs.offsets[node]), np.int64(arcs.offsets[node + 1])
        first, end = _first_above(arcs, row, above), _first_above(arcs, row, up_to)
        relaxed += end - first
        while first < end:
            count = min(end - first, _CANDIDATES - held)
            _offer(arcs, first, count, labels.costs[node], labels, held)
            first, held = first + count, held + count
            if held == _CANDIDATES:
                _admit(labels, held)
                held = 0
    _admit(labels, held)
    return relaxed


@inline
def _first_above(arcs: Arcs, row: tuple[Any, Any], weight: float) -> int:
    arc, end = int(row[0]), int(row[1])
    if weight == np.inf:
        return end
    while arc < end and arcs.weights[np.uint64(arc)] <= weight:
        arc += 1
    return arc


@inline
def _offer(arcs: Arcs, first: int, count: int, at_tail: float, labels: Labels, held: int) -> None:
    """Note where some arcs lead. Labels are compared only later, so that cache misses overlap."""
    for place in range(count):
        arc, index = np.uint64(first + place), np.uint64(held + place)
        head = arcs.heads[arc]
        prefetch(labels.costs, head)
        labels.candidate_slots[index] = head
        labels.candidate_costs[index] = at_tail + arcs.weights[arc]


@inline
def _look_ahead(arcs: Arcs, nodes: Positions, index: int, costs: Costs, lines: int) -> None:
    last = len(nodes) - 1
    soon, later = nodes[min(index + _LOOK_AHEAD, last)], nodes[min(index + 2 * _LOOK_AHEAD, last)]
    prefetch(arcs.offsets, later)
    prefetch(costs, later)
    for line in range(lines):
        prefetch(arcs.heads, arcs.offsets[soon] + _ARCS_A_LINE * line)


@inline
def _admit(labels: Labels, held: int) -> None:
    """Lower the labels that the candidates beat. Few do, so they are sifted without a branch."""
    costs, changed, summary, slots, offers = labels
    for first in range(0, held, 64):
        better = np.int64(0)
        for place in range(min(64, held - first)):
            index = np.uint64(first + place)
            better |= np.int64(offers[index] < costs[slots[index]]) << place
        while better:
            index = np.uint64(first + lowest_bit(better))
            better &= better - 1
            slot = slots[index]
            costs[slot] = min(costs[slot], offers[index])
            changed[slot >> 6] |= 1 << (slot & 63)
            summary[slot >> 12] |= 1 << (slot >> 6 & 63)


@kernel
def post_changes(
    labels: Labels, pending: Pending, ghosts: Ghosts, outbox: NDArray[Any], counts: Words
) -> None:
    """Make the changed nodes pending, and fill `outbox` with a request for each changed ghost.

    Slots are met in order, so requests come out by owner. They are added to the owner's count.
    """
    owned = len(labels.costs) - len(ghosts.nodes)
    owner = posted = 0
    for group in range(len(labels.summary)):
        while labels.summary[group]:
            word = _pop_bit(labels.summary, group)
            while labels.changed[word]:
                slot = _pop_bit(labels.changed, word)
                if slot < owned:
                    lower(pending.cells, pending.first_leaf + slot, labels.costs[slot])
                    continue
                while slot - owned >= ghosts.starts[owner + 1]:
                    owner += 1
                request = outbox[posted]
                request["node"], request["cost"] = ghosts.nodes[slot - owned], labels.costs[slot]
                counts[owner] += 1
                posted += 1


@inline
def _pop_bit(words: Words, index: int) -> int:
    """Clear the lowest bit of a word, and return its number among the bits of all the words."""
    word = words[index]
    words[index] = word & (word - 1)
    return 64 * index + int(lowest_bit(word))


@kernel
def accept(requests: NDArray[Any], costs: Costs, pending: Pending) -> None:
    for index in range(len(requests)):
        later = requests[min(index + 4 * _LOOK_AHEAD, len(requests) - 1)]["node"]
        prefetch(costs, later)
        prefetch(pending.cells, pending.first_leaf + later)
        node, cost = requests[index]["node"], requests[index]["cost"]
        if cost < costs[node]:
            costs[node] = cost
            lower(pending.cells, pending.first_leaf + node, cost)
