"""The k-hop neighbours of a node: a breadth-first search whose filters may change with the depth.

A node is visited at the first level at which some step's filters let it pass, and never again. One
that they reject is not visited, and so may still turn up further away.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from hdc_server.core.cancellation import Cancellation
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.khop import reach_neighbors, reach_nodes
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr, NodeMap, reset

#: From some nodes to those of them that pass.
NodeFilter = Callable[[Positions], Positions]

#: The stamp of a node that was reached, but not visited. It is above all others.
_REJECTED = sys.float_info.max


@dataclass(frozen=True)
class NeighborStep:
    """Some hops along `csr`. With a filter on the edges, `heads` follows them from a frontier.

    Every node that is reached must pass `each`. It must also pass `inner` to take another hop of
    this step, and `last` to end the step.
    """

    csr: FilteredCsr
    min_hops: int
    max_hops: int
    heads: Callable[[Positions], Iterable[Positions]] | None = None
    each: NodeFilter | None = None
    inner: NodeFilter | None = None
    last: NodeFilter | None = None


@dataclass
class _Level:
    """The nodes at one distance from the source.

    `frontiers` are keyed by the step that their nodes are in, and the hops taken within it.
    """

    frontiers: dict[tuple[int, int], list[Positions]] = field(
        default_factory=lambda: defaultdict(list)
    )
    ends: list[Positions] = field(default_factory=list)

    def begin_step(self, steps: Sequence[NeighborStep], first: int, nodes: Positions) -> None:
        """Let `nodes` begin a step, and skip those steps that allow no hops."""
        for index, step in enumerate(steps[first:], first):
            if step.max_hops:
                self.frontiers[index, 0].append(nodes)
            if step.min_hops:
                return
            nodes = _passing(step.last, nodes)
        self.ends.append(nodes)


class NeighborSearch:
    """Searches from one source at a time, on a borrowed map."""

    def __init__(self, stamps: NodeMap, cancellation: Cancellation) -> None:
        self._stamps, self._cancellation = stamps, cancellation
        self._out = np.empty(len(stamps.nodes), np.uint32)

    def levels(self, source: int, steps: Sequence[NeighborStep]) -> Iterator[Positions]:
        """For each distance from 0 on, the nodes at which the last step ends."""
        start, level, stamp = np.array([source], np.uint32), _Level(), 0
        reset(self._stamps, start)
        level.begin_step(steps, 0, start)
        yield _union(level.ends)
        while frontiers := level.frontiers:
            self._cancellation.check()
            level, level_stamp, reached, visited = _Level(), stamp + 1, [], []
            for (index, hops), parts in frontiers.items():
                step, stamp = steps[index], stamp + 1
                reached.append(self._reach(step, _union(parts), level_stamp, stamp))
                nodes = _passing(step.each, reached[-1])
                if hops + 1 < step.max_hops and len(inner := _passing(step.inner, nodes)):
                    level.frontiers[index, hops + 1].append(inner)
                    visited.append(inner)
                if hops + 1 >= step.min_hops and len(last := _passing(step.last, nodes)):
                    level.begin_step(steps, index + 1, last)
                    visited.append(last)
            if any(step.each or step.inner or step.last for step in steps):
                for groups, value in ((reached, _REJECTED), (visited, level_stamp)):
                    for nodes in groups:
                        self._stamps.values[nodes] = value
            yield _union(level.ends)

    def _reach(
        self, step: NeighborStep, frontier: Positions, level_stamp: int, stamp: int
    ) -> Positions:
        count, marks = 0, (self._stamps, level_stamp, stamp)
        if step.heads is None:
            count = reach_neighbors(step.csr, frontier, *marks, self._out)
        else:
            for heads in step.heads(frontier):
                count += reach_nodes(heads.copy(), *marks, self._out[count:])
        return self._out[:count].copy()


def _passing(test: NodeFilter | None, nodes: Positions) -> Positions:
    return test(nodes) if test and len(nodes) else nodes


def _union(parts: Sequence[Positions]) -> Positions:
    if len(parts) == 1:
        return np.ascontiguousarray(parts[0])
    return np.unique(np.concatenate([np.empty(0, np.uint32), *parts]))
