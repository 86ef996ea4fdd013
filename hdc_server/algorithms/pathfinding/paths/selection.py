"""Choosing the shortest or cheapest matches of any pattern, where no one search can find them.

For one pair of ends this is iterative deepening on cost (IDA*: Korf, "Depth-first
iterative-deepening", 1985). Its lower bounds are distances in the graph of all the edges that some
step of the pattern may follow. Otherwise every match is listed, and the best are kept.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, Wanted
from hdc_server.core.enums import Shortest
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.limits import exceeded
from hdc_server.kernels.pathfinding.paths.bidirectional_dijkstra import (
    DijkstraState,
    settle_targets,
)
from hdc_server.kernels.pathfinding.paths.buffer import BATCH_NODES, Doubles, Mask
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr

#: Sums of the same costs in different orders differ by less than this share.
_ROUNDING = 1e-12


def best_matches(
    matches: Iterable[PartialPaths], shortest: Shortest, memory_bytes: int
) -> list[PartialPaths]:
    """The best for each origin and end. The others are dropped whenever they have piled up."""
    held: list[PartialPaths] = []
    size = kept = 0
    for paths in matches:
        held.append(paths)
        size += paths.nbytes
        if size > 2 * kept + BATCH_NODES:
            held = _best(held, shortest)
            size = kept = _require_room(held, memory_bytes)
    return _best(held, shortest)


def _require_room(held: list[PartialPaths], memory_bytes: int) -> int:
    size = sum(paths.nbytes for paths in held)
    if 4 * size > memory_bytes:
        raise exceeded("memory_bytes", memory_bytes, "the memory for the paths that tie for best")
    return size


def _best(batches: list[PartialPaths], shortest: Shortest) -> list[PartialPaths]:
    if not batches:
        return []
    pairs = np.concatenate([paths.origins << 32 | paths.ends for paths in batches])
    costs = np.concatenate([paths.costs for paths in batches])
    order = np.lexsort((costs, pairs))
    pairs, costs = pairs[order], costs[order]
    counts = np.ones(len(order), np.bool_)
    if shortest.groups:
        counts[1:] = costs[1:] != costs[:-1]
    numbers, passes = np.cumsum(counts), np.empty(len(order), np.bool_)
    passes[order] = numbers - numbers[pairs.searchsorted(pairs)] < shortest.count
    masks = np.split(passes, np.cumsum([len(paths) for paths in batches[:-1]], dtype=np.int64))
    return [paths.where(mask) for paths, mask in zip(batches, masks, strict=True) if mask.any()]


@dataclass
class _Iteration:
    """Paths up to `threshold` are followed. Once enough are found, none beyond `cutoff` is."""

    remaining: Doubles
    threshold: float
    cutoff: float = np.inf
    least_pruned: float = np.inf

    def wanted(self, paths: PartialPaths) -> Mask:
        estimates = paths.costs + self.remaining[paths.ends]
        return self.within(estimates - _ROUNDING * abs(self.threshold)) & (estimates <= self.cutoff)

    def within(self, costs: Doubles) -> Mask:
        passes = costs <= self.threshold
        self.least_pruned = min(self.least_pruned, costs[~passes].min(initial=np.inf))
        return passes


def best_matches_of_pair(
    match: Callable[[Wanted], Iterator[PartialPaths]],
    source: int,
    target: int,
    remaining: Doubles,
    shortest: Shortest,
    memory_bytes: int,
) -> list[PartialPaths]:
    """`match` lists the matches from `source`. `remaining` bounds each node's cost to `target`."""
    held: list[PartialPaths] = []
    least = threshold = float(remaining[source])
    while threshold < np.inf:
        iteration, held = _Iteration(remaining, threshold), []
        for found in match(iteration.wanted):
            arrived = found.where(found.ends == target)
            if not len(arrived := arrived.where(iteration.within(arrived.costs))):
                continue
            held = _best([*held, arrived], shortest)
            _require_room(held, memory_bytes)
            costs = np.concatenate([paths.costs for paths in held])
            if len(np.unique(costs) if shortest.groups else costs) == shortest.count:
                margin = _ROUNDING * abs(worst := costs.max())
                # Unless they are wanted, ties are pruned: there may be exponentially many.
                cutoff = (
                    worst + margin if shortest.groups else np.nextafter(worst - margin, -np.inf)
                )
                iteration.cutoff = cutoff
        if iteration.cutoff < np.inf or iteration.least_pruned == np.inf:
            break
        slack = 1.5 * (threshold - least)
        threshold = max(iteration.least_pruned + _ROUNDING * abs(threshold), least + slack)
    return held


def distances(graph: FilteredGraph, csr: FilteredCsr, origin: int, weights: Doubles) -> Doubles:
    """The cost from `origin` to every node, by Dijkstra's search. NaN leaves an edge out."""
    every, cancellation = np.arange(graph.node_count, dtype=np.uint32), graph.context.cancellation
    with (
        graph.scratch.node_map(np.array([origin], np.uint32)) as found,
        graph.scratch.node_map(every[:0]) as unused,
        graph.scratch.heap(origin) as heap,
    ):
        state = DijkstraState(csr, found, heap)
        settle_targets(state, unused, 0.0, np.inf, weights, every, cancellation.flag)
        cancellation.check()
        return found.values.copy()


def signed_distances(graph: FilteredGraph, target: int, weights: Doubles, usable: Mask) -> Doubles:
    """The cost to `target` through the `usable` nodes, by Bellman-Ford, for negative weights."""
    csr = graph.forward
    tails = np.repeat(np.arange(graph.node_count), np.diff(csr.offsets))
    heads, costs = csr.heads[: len(tails)], weights[csr.edges[: len(tails)]]
    kept = usable[tails] & ~np.isnan(costs)
    tails, heads, costs = tails[kept], heads[kept], costs[kept]
    remaining = np.full(graph.node_count, np.inf)
    remaining[target] = 0.0
    for _ in range(np.count_nonzero(usable) + 1):
        graph.context.cancellation.check()
        through = costs + remaining[heads]
        if (through >= remaining[tails]).all():
            return remaining
        np.minimum.at(remaining, tails, through)
    raise InvalidArgumentError("there is no cheapest path: a cycle of negative COST is on the way")
