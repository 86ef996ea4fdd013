"""The Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008).

It raises the modularity of a partition,

    Q = sum over communities c of inner(c) / total - (volume(c) / total) ** 2

where inner(c) is the weight of the arcs within c, volume(c) that of all arcs that leave its nodes,
and total that of all arcs. Each level has two phases. Local moving sweeps over the nodes, and puts
each in the neighbouring community that gains most. Aggregation then makes each community one node.

Invariants:
- The graph is undirected, with an arc each way for an edge and one arc for a loop. No weight is
  negative.
- Aggregation keeps every volume and inner weight, so Q is the same before and after it.
- A node moves only for a gain, so Q never falls.
- Nodes are visited in order, on one thread, and a tie goes to the community met first. So the
  result is the same on every run.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.kernels.csr import PADDING, Csr, Positions, sum_rows
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import inline, kernel

Doubles = NDArray[np.float64]

_UNSEEN = -1.0


@dataclass(frozen=True)
class Partition:
    """A community for each node. They are numbered from 0, in the order of their first nodes."""

    communities: Positions
    count: int
    modularity: float
    levels: int


class _Accumulator(NamedTuple):
    """Sparse sums of weight by community. `weights` is `_UNSEEN` but for those in `seen`."""

    weights: Doubles
    seen: Positions


def louvain(
    graph: Csr,
    cancellation: Cancellation,
    progress: Callable[[int, int], object],
    *,
    max_sweeps: int,
    min_gain: float,
    max_levels: int,
) -> Partition:
    """Partition the nodes. Local moving ends once a sweep adds no more than `min_gain` to Q."""
    node_count, levels = graph.node_count, 0
    communities = np.arange(node_count, dtype=np.uint32)
    degrees = np.empty(node_count)
    sum_rows(graph, degrees)
    with np.errstate(over="ignore"):
        total = float(degrees.sum())
    if total == 0:
        return Partition(communities, node_count, 0.0, levels)
    if total == np.inf:
        raise InvalidArgumentError("the sum of the weights overflows a double")

    sums = _Accumulator(np.full(node_count, _UNSEEN), np.empty(node_count, np.uint32))
    while levels < max_levels:
        moved, volumes = np.arange(graph.node_count, dtype=np.uint32), degrees.copy()
        for _ in range(max_sweeps):
            gain = _sweep(graph, degrees, total, moved, volumes, sums, cancellation.flag)
            cancellation.check()
            if gain <= min_gain:
                break
        count = _renumber(moved)
        if count == graph.node_count:
            break
        graph = _aggregate(graph, moved, count, sums, cancellation.flag)
        cancellation.check()
        communities, degrees = moved[communities], np.bincount(moved, degrees).astype(float)
        levels += 1
        progress(node_count - count, node_count)
    modularity = _loop_weight(graph) / total - float(np.square(degrees / total).sum())
    return Partition(communities, graph.node_count, modularity, levels)


@kernel(allocates=False)
def _sweep(
    graph: Csr,
    degrees: Doubles,
    total: float,
    communities: Positions,
    volumes: Doubles,
    sums: _Accumulator,
    cancelled: NDArray[np.int64],
) -> float:
    """Move each node in turn to its best community. Return the gain in modularity."""
    gain = 0.0
    for node in range(len(communities)):
        if atomic_load(cancelled, 0):
            break
        own = communities[node]
        seen_count = _add(sums, 0, own, 0.0)
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            if graph.heads[arc] != node:  # A loop stays inner wherever the node goes.
                community = communities[graph.heads[arc]]
                seen_count = _add(sums, seen_count, community, graph.weights[arc])

        # With the node taken out, joining c adds 2 * score(c) / total to Q.
        volumes[own] -= degrees[node]
        share = degrees[node] / total
        own_score = sums.weights[own] - share * volumes[own]
        best, best_score = own, own_score
        for community in sums.seen[:seen_count]:
            score = sums.weights[community] - share * volumes[community]
            sums.weights[community] = _UNSEEN
            if score > best_score:
                best, best_score = community, score
        communities[node] = best
        volumes[best] += degrees[node]
        gain += (best_score - own_score) / total * 2
    return gain


@kernel
def _renumber(communities: Positions) -> int:
    """Number the communities from 0, in the order of their first nodes. Return how many."""
    numbers = np.full(len(communities), -1)
    count = 0
    for node in range(len(communities)):
        if numbers[communities[node]] < 0:
            numbers[communities[node]] = count
            count += 1
        communities[node] = numbers[communities[node]]
    return count


def _aggregate(
    graph: Csr, communities: Positions, count: int, sums: _Accumulator, cancelled: NDArray[np.int64]
) -> Csr:
    """The graph of the communities. The arcs within one become its loop."""
    slots = min(graph.arc_count, count * count) + PADDING
    offsets, no_edges = np.zeros(count + 1, np.uint32), np.empty(0, np.uint32)
    coarse = Csr(offsets, np.empty(slots, np.uint32), np.empty(slots), no_edges)
    _merge_rows(graph, communities, communities.argsort(kind="stable"), sums, coarse, cancelled)
    return coarse


@kernel(allocates=False)
def _merge_rows(
    graph: Csr,
    communities: Positions,
    by_community: NDArray[np.intp],
    sums: _Accumulator,
    coarse: Csr,
    cancelled: NDArray[np.int64],
) -> None:
    """Fill each row of `coarse` with the sum of the rows of that community's nodes."""
    index = slot = 0
    for row in range(len(coarse.offsets) - 1):
        seen_count = 0
        while index < len(by_community) and communities[by_community[index]] == row:
            if atomic_load(cancelled, 0):
                return
            node = by_community[index]
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                community = communities[graph.heads[arc]]
                seen_count = _add(sums, seen_count, community, graph.weights[arc])
            index += 1
        for community in sums.seen[:seen_count]:
            coarse.heads[slot], coarse.weights[slot] = community, sums.weights[community]
            sums.weights[community] = _UNSEEN
            slot += 1
        coarse.offsets[row + 1] = slot


@inline
def _add(sums: _Accumulator, seen_count: int, community: int, weight: float) -> int:
    """Add weight to a community's sum. Return the new number of communities seen."""
    if sums.weights[community] == _UNSEEN:
        sums.weights[community] = 0.0
        sums.seen[seen_count] = community
        seen_count += 1
    sums.weights[community] += weight
    return seen_count


@kernel(allocates=False)
def _loop_weight(graph: Csr) -> float:
    weight = 0.0
    for node in range(len(graph.offsets) - 1):
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            if graph.heads[arc] == node:
                weight += graph.weights[arc]
    return weight
