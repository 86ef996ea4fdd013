"""From a source to distances, by the method asked for. Every method finds the same ones."""

from __future__ import annotations

import math
import mmap
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.single_source.bounds import step_within_bounds
from hdc_server.algorithms.pathfinding.single_source.distances import (
    Costs,
    DenseDistances,
    Distances,
    SparseDistances,
    new_labels,
    unreached,
)
from hdc_server.algorithms.pathfinding.single_source.hops import count_hops
from hdc_server.algorithms.pathfinding.single_source.stepper import Stepper
from hdc_server.algorithms.pathfinding.single_source.trace import Trace
from hdc_server.algorithms.pathfinding.sssp_rows import summary_table
from hdc_server.core.enums import Direction
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graph.arcs import ArcView, arc_view
from hdc_server.graph.projection import Projection
from hdc_server.graph.weights import Columns, refuse_negative
from hdc_server.kernels.pathfinding.single_source import dijkstra, spfa
from hdc_server.kernels.pathfinding.single_source.arcs import Positions

_TINY = 2048  # With fewer arcs, setting up buckets takes longer than a whole search on a heap.
_HEAP_COST = 32  # About how many times as long an arc takes on a heap as in buckets.
_CHAIN_BRANCHING = 1.6  # A graph that branches less may be mostly chains, which suit a heap...
_NARROW = 64  # ...for as long as it holds no more nodes than this.
_BEYOND_THE_CACHE = 1 << 18  # Nodes whose labels fill the cache that a core has to itself.
_NO_LIMIT = 1 << 62


class Method(StrEnum):
    DELTA_STEPPING = "delta_stepping"
    DIJKSTRA = "dijkstra"
    SPFA = "spfa"
    BETA = "beta"


class NegativeCycleError(InvalidArgumentError):
    """Going round a cycle lowers the cost without end, so there is no shortest path."""


@dataclass(frozen=True)
class Search:
    """One search of one graph. `source` is a position, and `direction` the one followed."""

    projection: Projection
    source: int
    direction: Direction
    columns: Columns
    run: Context
    trace: Trace | None = None

    def distances(
        self, method: Method, *, delta: float | None = None, nearest: int | None = None
    ) -> Distances:
        """Given `nearest`, it may stop once it has that many nodes and all that tie with them."""
        view = self._view(self.direction)
        if method is Method.SPFA and self.columns:
            return self.tree()[0]
        if view.lowest < 0:
            raise self._negative_weight(self.projection)
        if found := self._try_heap(view, method, delta, nearest):
            return found
        if view.lowest == view.highest == 1 and self.trace is None:
            return count_hops(view, self.source, self._inward, self.run)
        if view.node_count < _BEYOND_THE_CACHE:
            return self._step(view, delta)
        with self.run.runtime.thread_pool.turn():
            return self._step(view, delta)

    def stats(self, method: Method, *, delta: float | None, traced: bool) -> pa.Table:
        trace = Trace() if traced else None
        count, greatest = replace(self, trace=trace).distances(method, delta=delta).summary()
        return summary_table(count, greatest, None if trace is None else trace.table())

    def holding_paths(self, costs: Costs) -> Projection:
        """A projection with every node, and at least the edges of the paths with these costs."""
        return self.projection

    def tree(self) -> tuple[SparseDistances, Positions]:
        """Run SPFA. Return the distances, and by position the node before each on a best path."""
        view = self._view(self.direction)
        count = view.node_count
        tree = spfa.Tree(np.full(count, np.inf), *np.zeros((4, count), np.uint32))
        queue = np.empty(count, np.uint32), np.zeros(count, np.bool_)
        on_cycle = spfa.correct_labels(
            view.arcs, self.source, tree, *queue, self.run.cancellation.flag
        )
        self.run.cancellation.check()
        if on_cycle >= 0:
            raise self._negative_cycle(on_cycle)
        nodes = np.flatnonzero(tree.depths).astype(np.uint32)
        return self._finite(SparseDistances(count, nodes, tree.labels[nodes])), tree.parents

    def count_reachable(self) -> int:
        """The nodes that some path leads to, whatever it costs."""
        view = self._view(self.direction)
        return len(cast(SparseDistances, self._settle(view.without_weights(), None)).nodes)

    def _view(self, direction: Direction) -> ArcView:
        return arc_view(self.projection, direction, self.columns, self.run.runtime.thread_pool)

    def _inward(self) -> ArcView:
        return self._view(self.direction.reversed)

    def _step(self, view: ArcView, delta: float | None) -> Distances:
        """Use 32-bit labels for whole weights, and start again if the costs outgrow them."""
        for dtype in dict.fromkeys([view.arcs.weights.dtype, np.dtype(float)]):
            labels = new_labels(view.node_count, dtype)
            stepper = Stepper(view, labels, self.source, delta, self.run, self.trace)
            step_within_bounds(stepper, view, self._inward)
            found = DenseDistances(labels)
            if found.summary()[1] + view.highest < float(unreached(labels)):
                return found
        return self.tree()[0]  # It can tell a cost that overflows from a node that is not reached.

    def _try_heap(
        self, view: ArcView, method: Method, delta: float | None, nearest: int | None
    ) -> SparseDistances | None:
        """Run Dijkstra's algorithm if it was asked for, or for as long as it is the fastest.

        It is delta-stepping with the narrowest buckets, so it may stand in when no delta is given.
        """
        is_our_choice = delta is None and self.trace is None
        if method is Method.DIJKSTRA and self.columns:
            return self._settle(view, nearest)
        if is_our_choice and view.arc_count < _TINY:
            return self._settle(view, nearest)
        if nearest is not None and nearest < view.node_count // _HEAP_COST:
            return self._settle(view, nearest, budget=view.arc_count // _HEAP_COST)
        if is_our_choice and view.branching < _CHAIN_BRANCHING:
            return self._settle(view, nearest, widest=_NARROW)
        return None

    def _settle(
        self, view: ArcView, nearest: int | None, budget: int = _NO_LIMIT, widest: int = _NO_LIMIT
    ) -> SparseDistances | None:
        """Run Dijkstra's algorithm, unless it needs over `budget` arcs or `widest` nodes queued."""
        count = view.node_count
        allocate = _on_demand if budget < _NO_LIMIT else np.zeros
        heap = dijkstra.Heap(*(allocate(count + 1, dtype) for dtype in ("u4", "f8", "u4")))
        limits = nearest or count, budget, widest
        settled = dijkstra.settle(view.arcs, self.source, heap, *limits, self.run.cancellation.flag)
        self.run.cancellation.check()
        if settled < 0:
            return None
        return self._finite(SparseDistances(count, heap.nodes[-settled:], heap.costs[-settled:]))

    def _finite(self, found: SparseDistances) -> SparseDistances:
        worst = np.abs(found.costs).argmax()
        if not math.isfinite(found.costs[worst]):
            raise self._overflow(int(found.nodes[worst]))
        return found

    def _overflow(self, position: int) -> InvalidArgumentError:
        node = self.projection.describe_node(position)
        return InvalidArgumentError(f"the cost of reaching node {node} overflows a double")

    def _negative_weight(self, holder: Projection) -> InvalidArgumentError:
        return refuse_negative(holder, self.columns, "only spfa takes negative weights")

    def _negative_cycle(self, node: int) -> NegativeCycleError:
        source, member = map(self.projection.describe_node, (self.source, node))
        message = f"a negative cycle through node {member} can be reached from node {source}"
        if self.direction is Direction.BOTH:
            message += "; a negative edge that is followed both ways is one, so give a direction"
        return NegativeCycleError(message)


def _on_demand(count: int, dtype: str) -> NDArray[Any]:
    """Zeros that cost nothing until they are touched. numpy may clear the whole array at once."""
    return np.frombuffer(mmap.mmap(-1, count * np.dtype(dtype).itemsize, mmap.MAP_PRIVATE), dtype)
