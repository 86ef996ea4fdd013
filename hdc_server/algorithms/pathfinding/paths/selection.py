"""Choosing the shortest or cheapest matches of any pattern, where no one search can find them.

For one pair of ends this is iterative deepening on cost (IDA*: Korf, "Depth-first
iterative-deepening", 1985). Its lower bounds are distances in the graph of all the arcs that some
step of the pattern may follow. Otherwise every match is listed, and the best are kept.
"""

from __future__ import annotations

import math
from collections import deque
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
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Mask
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr

#: Sums of the same costs in different orders differ by less than this share.
_ROUNDING = 1e-12

#: With costs that all differ, an iteration for each would find only one path more than the last.
_SLACK_GROWTH = 1.5

#: Between two selections, the matches grow to about this many times those that are kept.
_COPIES_HELD = 4


@dataclass
class _Iteration:
    """One round of iterative deepening.

    Paths up to `threshold` are followed. Once enough are found, none beyond `cutoff` is.
    """

    remaining: Doubles
    threshold: float
    cutoff: float = np.inf
    least_pruned: float = np.inf

    def wanted(self, paths: PartialPaths) -> Mask:
        estimates = paths.costs + self.remaining[paths.ends]
        return self._within(estimates - _ROUNDING * abs(self.threshold)) & (
            estimates <= self.cutoff
        )

    def arrivals(self, matches: Iterable[PartialPaths], target: int) -> Iterator[PartialPaths]:
        for paths in matches:
            arrived = paths.where(paths.ends == target)
            if len(arrived := arrived.where(self._within(arrived.costs))):
                yield arrived

    def _within(self, costs: Doubles) -> Mask:
        passes = costs <= self.threshold
        self.least_pruned = min(self.least_pruned, costs[~passes].min(initial=np.inf))
        return passes


@dataclass(frozen=True)
class Selector:
    """Keeps the best matches for each origin and end, holding no more than the budget allows."""

    shortest: Shortest
    memory_bytes: int

    def best(self, matches: Iterable[PartialPaths]) -> list[PartialPaths]:
        return deque(self._selections(matches), maxlen=1)[0]

    def best_to(
        self,
        match: Callable[[Wanted], Iterator[PartialPaths]],
        target: int,
        remaining: Doubles,
        least: float,
    ) -> Iterator[PartialPaths]:
        """The best matches from one source to `target`, cheapest first.

        `remaining` bounds each node's cost to `target`, and no match costs less than `least`.
        """
        held: list[PartialPaths] = []
        threshold = least
        while threshold < np.inf:
            iteration = _Iteration(remaining, threshold)
            for held in self._selections(iteration.arrivals(match(iteration.wanted), target)):
                iteration.cutoff = self._cutoff(held)
                if iteration.cutoff < least:
                    break
            if iteration.cutoff < np.inf:
                break
            next_cost = iteration.least_pruned + _ROUNDING * abs(threshold)
            threshold = max(next_cost, least + _SLACK_GROWTH * (threshold - least))
        for cost in sorted({cost for paths in held for cost in np.unique(paths.costs).tolist()}):
            yield from filter(len, (paths.where(paths.costs == cost) for paths in held))

    def _selections(self, matches: Iterable[PartialPaths]) -> Iterator[list[PartialPaths]]:
        """The best so far, each time that the matches held have doubled, and at the end."""
        held: list[PartialPaths] = []
        count = kept = 0
        for paths in matches:
            held.append(paths)
            if (count := count + len(paths)) >= 2 * kept:
                held = self._kept(held)
                count = kept = sum(map(len, held))
                yield held
        yield self._kept(held)

    def _cutoff(self, held: list[PartialPaths]) -> float:
        """The greatest cost that is still of use. Unwanted ties are not: they may be countless."""
        costs = np.concatenate([np.empty(0), *(paths.costs for paths in held)])
        if len(np.unique(costs) if self.shortest.groups else costs) < self.shortest.count:
            return np.inf
        worst = float(costs.max())
        if self.shortest.groups:
            return worst + _ROUNDING * abs(worst)
        return math.nextafter(worst - _ROUNDING * abs(worst), -math.inf)

    def _kept(self, batches: list[PartialPaths]) -> list[PartialPaths]:
        if not batches:
            return []
        pairs = np.concatenate([paths.origins << 32 | paths.ends for paths in batches])
        costs = np.concatenate([paths.costs for paths in batches])
        order = np.lexsort((costs, pairs))
        pairs, costs = pairs[order], costs[order]
        counts = np.ones(len(order), np.bool_)
        if self.shortest.groups:
            counts[1:] = costs[1:] != costs[:-1]
        numbers, passes = np.cumsum(counts), np.empty(len(order), np.bool_)
        passes[order] = numbers - numbers[pairs.searchsorted(pairs)] < self.shortest.count
        masks = np.split(passes, np.cumsum([len(paths) for paths in batches[:-1]], dtype=np.int64))
        kept = [paths.where(mask) for paths, mask in zip(batches, masks, strict=True) if mask.any()]
        if _COPIES_HELD * sum(paths.nbytes for paths in kept) > self.memory_bytes:
            what = "the memory for the paths that tie for best"
            raise exceeded("memory_bytes", self.memory_bytes, what, "ask for ANY, or for k of them")
        return kept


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
